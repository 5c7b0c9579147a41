/* The residual, the Jacobian and integrals of the terms of a weak form.

   A term of the orders (m, n) has M derivatives of the test function and N of the trial function, and the number of its coefficient for
   the components a and b and the derivatives i and j is ((a dof + b) M + i) N + j. In a residual it is a M + i. */
#include "assembly/assembly.h"
#include "assembly/batch.h"
#include "assembly/batched.h"

static const char *const RESIDUAL_NAME[]    = {"residual term 0", "residual term 1", "residual term 2"};
static const char *const JACOBIAN_NAME[][3] = {{"Jacobian term (0, 0)", "Jacobian term (0, 1)", "Jacobian term (0, 2)"},
                                               {"Jacobian term (1, 0)", "Jacobian term (1, 1)", "Jacobian term (1, 2)"},
                                               {"Jacobian term (2, 0)", "Jacobian term (2, 1)", "Jacobian term (2, 2)"}};

/* The sides of a Region, which the caller frees. */
static PetscErrorCode FindSides(const FormState *state, PetscInt side, SideSet *sides[])
{
  PetscFunctionBegin;
  *sides = NULL;
  if (side == DMTHB_NEUMANN_SIDES) PetscCall(FindSidesOfKinds(state->field[SOLUTION].space, state->domain, NEUMANN_SIDES, sides));
  else if (side != DMTHB_DOMAIN) PetscCall(FindSidesOfBoundary(state->domain, side, sides));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool AnyIsBatched(const Term term[MAX_ORDER + 1])
{
  return (PetscBool)(TermIsBatched(&term[0]) || TermIsBatched(&term[1]) || TermIsBatched(&term[2]));
}

/* The loop over the parts of a region, for residuals and integrals. */
typedef struct {
  SideSet   *sides;
  Region     region;
  Grid       grid;
  ChainRule  chain;
  Batch     *batch;
  Extraction extraction;
  Buffer     values; /* for each component and derivative, an array over the points */
  Buffer     used;   /* for each of those, whether it is not zero */
} FormLoop;

static PetscErrorCode FormLoopBegin(const FormState *state, PetscInt side, PetscBool batched, FormLoop *loop)
{
  PetscFunctionBegin;
  *loop = (FormLoop){.chain.order = state->order};
  PetscCall(FindSides(state, side, &loop->sides));
  loop->region.sides = loop->sides;
  PetscCall(GridBegin(&loop->grid, state->field[SOLUTION].space->mesh, state->domain, 0));
  PetscCall(GridSetQuadrature(&loop->grid, state->order, state->points));
  PetscCall(BatchCreate(state, batched, &loop->batch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormLoopSetPart(FormLoop *loop)
{
  PetscFunctionBegin;
  PetscCall(GridSetPart(&loop->grid, &loop->region));
  PetscCall(ChainRuleSetGrid(&loop->chain, &loop->grid));
  PetscCall(BatchSetGrid(loop->batch, &loop->grid, &loop->chain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Raises the fault of any rank. */
static PetscErrorCode FormLoopEnd(FormLoop *loop)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(loop->sides));
  PetscCall(ChainRuleFree(&loop->chain));
  PetscCall(BatchDestroy(&loop->batch));
  PetscCall(ExtractionFree(&loop->extraction));
  PetscCall(BufferFree(&loop->values));
  PetscCall(BufferFree(&loop->used));
  PetscCall(GridEnd(&loop->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Calls the residual terms on the batch. Array a * derivatives + s gets the coefficient of D_s of component a. */
static PetscErrorCode SampleResidual(FormLoop *loop, const Term residual[], PetscScalar values[], PetscBool used[])
{
  Batch         *batch = loop->batch;
  const PetscInt dim = loop->grid.coordinates, dof = batch->point->dof, derivatives = DERIVATIVES_UP_TO[loop->chain.order];

  PetscFunctionBeginHot;
  for (PetscInt m = 0; m <= MAX_ORDER; m++) {
    const PetscInt M = CountDerivatives(dim, m);

    if (!residual[m].call) continue;
    PetscCall(BatchCall(batch, &loop->grid, &residual[m], RESIDUAL_NAME[m], dof * M));
    for (PetscInt k = 0; k < dof * M; k++) {
      const size_t array = k / M * derivatives + DerivativeNumber(dim, m, k % M);

      BatchGetNumber(batch, k, values + array * batch->stride + batch->first);
      if (batch->magnitude[k] != 0) used[array] = PETSC_TRUE;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddResidualOfPart(FormLoop *loop, const LocalField *solution, const Term residual[], PetscScalar local[])
{
  Grid        *grid        = &loop->grid;
  const size_t derivatives = DERIVATIVES_UP_TO[loop->chain.order], stride = loop->chain.stride;
  PetscScalar *values, *integral;
  PetscBool   *used;

  PetscFunctionBegin;
  PetscCall(BufferGet(&loop->values, solution->dof * derivatives * stride, &values));
  PetscCall(BufferGet(&loop->used, solution->dof * derivatives, &used));
  PetscCall(PetscArrayzero(used, solution->dof * derivatives));
  for (PetscInt first = 0; first < grid->size; first += loop->batch->capacity) {
    BatchSetPoints(loop->batch, grid, first, PetscMin(loop->batch->capacity, grid->size - first));
    PetscCall(SampleResidual(loop, residual, values, used));
    if (grid->fault.code) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ExtractionStart(&loop->extraction, solution->space, grid->patch, grid->level, &grid->functions));
  for (PetscInt a = 0; a < solution->dof; a++) {
    const PetscScalar *f[DERIVATIVES] = {NULL};

    for (size_t s = 0; s < derivatives; s++)
      if (used[a * derivatives + s]) f[s] = values + (a * derivatives + s) * stride;
    PetscCall(ExtractionGetInput(&loop->extraction, &grid->functions, &integral));
    PetscCall(ChainRuleIntegrate(&loop->chain, grid, f, integral));
    PetscCall(ExtractionAddToLocal(&loop->extraction, local + a, solution->dof));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddResidual(const FormState *state, const Integrand *integrand, PetscScalar local[])
{
  const Term *residual = integrand->residual;
  FormLoop    loop;

  PetscFunctionBegin;
  if (!residual[0].call && !residual[1].call && !residual[2].call) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FormLoopBegin(state, integrand->side, AnyIsBatched(residual), &loop));
  while (RegionNext(&loop.region, &loop.grid)) {
    PetscCall(FormLoopSetPart(&loop));
    PetscCall(AddResidualOfPart(&loop, &state->field[SOLUTION], residual, local));
  }
  PetscCall(FormLoopEnd(&loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the result of a batch to its places in an array. */
typedef void CollectFn(const Batch *batch, const PetscReal measure[], PetscScalar out[]);

static void AddToTotal(const Batch *batch, const PetscReal measure[], PetscScalar integral[])
{
  for (PetscInt j = 0; j < batch->numbers; j++) {
    PetscScalar sum = 0;

    for (PetscInt k = 0; k < batch->count; k++) sum += measure[k] * batch->result[k * batch->numbers + j];
    integral[j] += sum;
  }
}

static void AddToCells(const Batch *batch, const PetscReal measure[], PetscScalar integral[])
{
  const size_t n = batch->numbers;

  for (PetscInt k = 0; k < batch->count; k++)
    for (size_t j = 0; j < n && measure[k] != 0; j++)
      integral[batch->place[batch->first + k].cell * n + j] += measure[k] * batch->result[k * n + j];
}

static void AddToPoints(const Batch *batch, const PetscReal measure[], PetscScalar value[])
{
  const size_t n = batch->numbers;

  for (PetscInt k = 0; k < batch->count; k++)
    for (size_t j = 0; j < n && measure[k] != 0; j++) value[batch->place[batch->first + k].gauss * n + j] += batch->result[k * n + j];
}

static PetscErrorCode CollectTerm(const FormState *state, PetscInt side, const Term *term, const char name[], PetscInt n,
                                  CollectFn *collect, PetscScalar out[])
{
  FormLoop loop;

  PetscFunctionBegin;
  PetscCall(FormLoopBegin(state, side, TermIsBatched(term), &loop));
  if (collect != AddToTotal) loop.batch->placed = PETSC_TRUE;
  while (RegionNext(&loop.region, &loop.grid)) {
    PetscCall(FormLoopSetPart(&loop));
    for (PetscInt first = 0; first < loop.grid.size && !loop.grid.fault.code; first += loop.batch->capacity) {
      BatchSetPoints(loop.batch, &loop.grid, first, PetscMin(loop.batch->capacity, loop.grid.size - first));
      PetscCall(BatchCall(loop.batch, &loop.grid, term, name, n));
      collect(loop.batch, loop.grid.measure + first, out);
    }
  }
  PetscCall(FormLoopEnd(&loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IntegrateTerm(const FormState *state, PetscInt side, const Term *term, PetscInt n, PetscScalar integral[])
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(integral, n));
  PetscCall(CollectTerm(state, side, term, "integrand", n, AddToTotal, integral));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, integral, (PetscMPIInt)n, MPIU_SCALAR, MPIU_SUM, state->field[SOLUTION].space->mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IntegrateTermOnCells(const FormState *state, PetscInt side, const Term *term, PetscInt n, PetscScalar integral[])
{
  return CollectTerm(state, side, term, "integrand", n, AddToCells, integral);
}

PetscErrorCode SampleTerm(const FormState *state, const Term *term, PetscScalar value[])
{
  return CollectTerm(state, DMTHB_DOMAIN, term, "new state", state->states, AddToPoints, value);
}

/* The Jacobian as a BilinearForm. */
typedef struct {
  const Integrand *integrand;
  Batch           *batch;
  Buffer           values; /* for each coefficient that is not zero, an array over the batch */
  PetscInt         room;   /* how many coefficients the terms have */
} JacobianSamples;

static PetscErrorCode StartJacobian(void *context, Grid *grid, ChainRule *chain)
{
  return BatchSetGrid(((JacobianSamples *)context)->batch, grid, chain);
}

/* Hands the result of the term (m, n) to the blocks, in arrays from *next on. */
static void SetBlocks(const Batch *batch, PetscInt m, PetscInt n, FormBlock block[], PetscScalar *next[])
{
  const PetscInt dim = batch->point->dim, M = CountDerivatives(dim, m), N = CountDerivatives(dim, n);
  PetscInt       number = 0;

  for (PetscInt k = 0; k < PetscSqr(batch->point->dof); k++)
    for (PetscInt i = 0; i < M; i++)
      for (PetscInt j = 0; j < N; j++, number++) {
        const PetscBool zero = (PetscBool)(batch->magnitude[number] == 0);

        block[k].g[DerivativeNumber(dim, m, i)][DerivativeNumber(dim, n, j)] = zero ? NULL : *next;
        if (zero) continue;
        BatchGetNumber(batch, number, *next);
        *next += batch->capacity;
      }
}

static PetscErrorCode SampleJacobian(void *context, Grid *grid, PetscInt first, PetscInt count, FormBlock block[])
{
  JacobianSamples *samples = context;
  Batch           *batch   = samples->batch;
  const PetscInt   dim     = grid->coordinates;
  PetscScalar     *next;

  PetscFunctionBeginHot;
  PetscCall(BufferGet(&samples->values, (size_t)samples->room * batch->capacity, &next));
  BatchSetPoints(batch, grid, first, count);
  for (PetscInt m = 0; m <= MAX_ORDER; m++)
    for (PetscInt n = 0; n <= MAX_ORDER; n++) {
      const Term *term = &samples->integrand->jacobian[m][n];

      if (!term->call) continue;
      PetscCall(BatchCall(batch, grid, term, JACOBIAN_NAME[m][n],
                          PetscSqr(batch->point->dof) * CountDerivatives(dim, m) * CountDerivatives(dim, n)));
      SetBlocks(batch, m, n, block, &next);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddJacobian(const FormState *state, const Integrand *integrand, Mat A, PetscBool *symmetric)
{
  const Space    *space = state->field[SOLUTION].space;
  const PetscInt  dof = state->field[SOLUTION].dof, dim = state->domain->coordinates;
  JacobianSamples samples = {.integrand = integrand};
  PetscBool       batched = PETSC_FALSE;
  BilinearForm    form    = {dof, state->order, state->points, 0, StartJacobian, SampleJacobian, &samples};
  SideSet        *sides;
  PetscErrorCode  error;

  PetscFunctionBegin;
  for (PetscInt m = 0; m <= MAX_ORDER; m++)
    for (PetscInt n = 0; n <= MAX_ORDER; n++)
      if (integrand->jacobian[m][n].call) samples.room += dof * dof * CountDerivatives(dim, m) * CountDerivatives(dim, n);
  if (!samples.room) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindSides(state, integrand->side, &sides));
  for (PetscInt m = 0; m <= MAX_ORDER; m++) batched = (PetscBool)(batched || AnyIsBatched(integrand->jacobian[m]));
  PetscCall(BatchCreate(state, batched, &samples.batch));
  form.batch = samples.batch->capacity;
  error      = AddBilinearForm(space, state->domain, (Region){.sides = sides}, &form, &space->unknowns, dof, A, symmetric);
  PetscCall(BatchDestroy(&samples.batch));
  PetscCall(BufferFree(&samples.values));
  PetscCall(PetscFree(sides));
  PetscFunctionReturn(error);
}
