/* The form is sampled on a batch of points at a time, so that g stays in cache; only C is kept for the whole grid. An entry of C gets
   memory when the first batch adds to it, so terms that are absent cost nothing from here on. */
#include "assembly/pullback.h"

/* Two coefficients that differ by this part of their size count as equal. */
#define ROUNDING (4 * PETSC_MACHINE_EPSILON)

PetscErrorCode PullBackCreate(const BilinearForm *form, PullBack *pullBack)
{
  const size_t blocks = (size_t)form->components * form->components;

  PetscFunctionBegin;
  *pullBack = (PullBack){.form = form, .symmetric = PETSC_TRUE, .chain.order = form->order};
  PetscCall(PetscCalloc2(blocks, &pullBack->block, blocks, &pullBack->sampled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PullBackFree(PullBack *pullBack)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < PetscSqr(pullBack->form->components); k++)
    for (PetscInt r = 0; r < PARTIALS; r++)
      for (PetscInt t = 0; t < PARTIALS; t++) PetscCall(BufferFree(&pullBack->block[k].memory[r][t]));
  PetscCall(PetscFree2(pullBack->block, pullBack->sampled));
  PetscCall(ChainRuleFree(&pullBack->chain));
  PetscCall(BufferFree(&pullBack->half));
  PetscFunctionReturn(PETSC_SUCCESS);
}

VECTORISED static PetscInt CountDifferences(PetscInt n, const PetscScalar x[], const PetscScalar y[])
{
  PetscInt count = 0;

  for (PetscInt k = 0; k < n; k++) count += PetscAbsScalar(x[k] - y[k]) > ROUNDING * PetscAbsScalar(x[k]);
  return count;
}

/* Whether g_ab[s][t] = g_ba[t][s] on the batch. */
static PetscBool BatchIsSymmetric(const PullBack *pullBack, PetscInt n)
{
  const PetscInt components = pullBack->form->components, derivatives = DERIVATIVES_UP_TO[pullBack->form->order];

  for (PetscInt a = 0; a < components; a++)
    for (PetscInt b = a; b < components; b++)
      for (PetscInt s = 0; s < derivatives; s++)
        for (PetscInt t = a == b ? s + 1 : 0; t < derivatives; t++) {
          const PetscScalar *x = pullBack->sampled[a * components + b].g[s][t], *y = pullBack->sampled[b * components + a].g[t][s];

          if (x != y && (!x || !y || CountDifferences(n, x, y))) return PETSC_FALSE;
        }
  return PETSC_TRUE;
}

/* Column t of g T on a batch. */
static void MultiplyColumn(const PullBack *pullBack, const FormBlock *sampled, PetscInt t, PetscInt first, PetscInt n,
                           const PetscScalar *column[])
{
  const PetscInt derivatives = DERIVATIVES_UP_TO[pullBack->form->order];

  for (PetscInt s = 0; s < derivatives; s++) {
    PetscScalar *out = (PetscScalar *)pullBack->half.data + (size_t)s * pullBack->form->batch;
    ProductSum   sum;

    sum.count = 0;
    for (PetscInt m = 0; m < derivatives; m++) ProductSumAdd(&sum, pullBack->chain.T[m][t], first, sampled->g[s][m]);
    if (sum.count) ProductSumEvaluate(&sum, n, NULL, out);
    column[s] = sum.count ? out : NULL;
  }
}

/* C of one block on a batch. In a block that is `symmetric` itself, C[t][r] is the same array as C[r][t]. */
static PetscErrorCode PullBatch(PullBack *pullBack, const Grid *grid, PetscInt number, PetscBool symmetric, PetscInt first, PetscInt n)
{
  const PetscInt order = pullBack->form->order;
  PulledBlock   *block = &pullBack->block[number];

  PetscFunctionBeginHot;
  for (PetscInt t = 0; t < PARTIALS_UP_TO[order]; t++) {
    const PetscScalar *column[DERIVATIVES] = {NULL};
    const PetscInt     rows                = symmetric ? t + 1 : PARTIALS_UP_TO[order];

    MultiplyColumn(pullBack, &pullBack->sampled[number], t, first, n, column);
    for (PetscInt r = 0; r < rows; r++) {
      ProductSum sum;

      sum.count = 0;
      for (PetscInt s = 0; s < DERIVATIVES_UP_TO[order]; s++) ProductSumAdd(&sum, pullBack->chain.T[s][r], first, column[s]);
      if (sum.count && !block->C[r][t]) {
        PetscCall(BufferGet(&block->memory[r][t], pullBack->chain.stride, &block->C[r][t]));
        PetscCall(PetscArrayzero(block->C[r][t], first));
        if (symmetric) block->C[t][r] = block->C[r][t];
        block->present = PETSC_TRUE;
      }
      if (block->C[r][t]) ProductSumEvaluate(&sum, n, grid->measure + first, block->C[r][t] + first);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pulls back all batches. It gives up at the first one that shows that the form is not symmetric after all. */
static PetscErrorCode PullBatches(PullBack *pullBack, Grid *grid)
{
  const BilinearForm *form       = pullBack->form;
  const PetscInt      components = form->components;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < components * components; k++) {
    PetscCall(PetscMemzero(pullBack->block[k].C, sizeof(pullBack->block[k].C)));
    pullBack->block[k].present = PETSC_FALSE;
  }
  for (PetscInt first = 0; first < grid->size; first += form->batch) {
    const PetscInt n = PetscMin(form->batch, grid->size - first);

    PetscCall(form->sample(form->context, grid, first, n, pullBack->sampled));
    if (grid->fault.code) break;
    if (pullBack->symmetric && !BatchIsSymmetric(pullBack, n)) {
      pullBack->symmetric = PETSC_FALSE;
      break;
    }
    for (PetscInt a = 0; a < components; a++)
      for (PetscInt b = pullBack->symmetric ? a : 0; b < components; b++)
        PetscCall(PullBatch(pullBack, grid, a * components + b, (PetscBool)(pullBack->symmetric && a == b), first, n));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PullBackSetGrid(PullBack *pullBack, Grid *grid)
{
  const BilinearForm *form         = pullBack->form;
  const PetscBool     wasSymmetric = pullBack->symmetric;
  PetscScalar        *half;

  PetscFunctionBegin;
  PetscCall(BufferGet(&pullBack->half, (size_t)form->batch * DERIVATIVES_UP_TO[form->order], &half));
  PetscCall(ChainRuleSetGrid(&pullBack->chain, grid));
  if (form->start) PetscCall(form->start(form->context, grid, &pullBack->chain));
  PetscCall(PullBatches(pullBack, grid));
  if (pullBack->symmetric != wasSymmetric) PetscCall(PullBatches(pullBack, grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}
