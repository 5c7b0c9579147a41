#include "spline/stencil.h"

static size_t StencilSize(const Stencil *stencil)
{
  return (size_t)stencil->pairs[0] * stencil->pairs[1] * stencil->pairs[2];
}

PetscErrorCode StencilSetBox(Stencil *stencil, const Tensor *tensor, const Box *rows)
{
  PetscFunctionBegin;
  stencil->rows = *rows;
  for (PetscInt d = 0; d < 3; d++) {
    stencil->degree[d] = tensor->knots[d]->degree;
    stencil->pairs[d]  = BoxWidth(rows, d) * (2 * stencil->degree[d] + 1);
  }
  PetscCall(BufferGet(&stencil->memory.current, StencilSize(stencil), &stencil->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StencilZero(Stencil *stencil)
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(stencil->value, StencilSize(stencil)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For each fine pair along direction d, the coarse pairs that it adds to. */
static PetscErrorCode SpreadPairs(const Stencil *fine, const Knots *knots, Index level, const Box *coarse, PetscInt d, Rows *spread)
{
  const PetscInt p = knots->degree, width = 2 * p + 1;
  const Index    functions = KnotsFunctions(knots, level);

  PetscFunctionBegin;
  PetscCall(RowsReset(spread, fine->pairs[d], BoxWidth(coarse, d) * width, fine->pairs[d] * (p + 1) * (p + 1)));
  for (Index i = fine->rows.lo[d]; i < fine->rows.hi[d]; i++)
    for (Index j = i - p; j <= i + p; j++) {
      if (j >= 0 && j < functions) {
        const Parents *a = KnotsParents(knots, level, i), *b = KnotsParents(knots, level, j);

        for (PetscInt k = 0; k < a->count; k++)
          for (PetscInt m = 0; m < b->count; m++) {
            const Index offset = b->first + m - (a->first + k);

            if (offset >= -p && offset <= p)
              RowsPut(spread, (PetscInt)((a->first + k - coarse->lo[d]) * width + offset + p), a->weight[k] * b->weight[m]);
          }
      }
      RowsEnd(spread);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StencilCoarsen(Stencil *stencil, const Tensor *tensor, Index level)
{
  const Box          coarse   = TensorParents(tensor, level, &stencil->rows);
  const Rows *const  factor[] = {&stencil->factor[0], &stencil->factor[1], &stencil->factor[2]};
  const PetscScalar *fine     = stencil->value;

  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) {
    PetscCall(SpreadPairs(stencil, tensor->knots[d], level, &coarse, d, &stencil->spread));
    PetscCall(RowsTransposeInto(&stencil->spread, &stencil->factor[d]));
  }
  DoubleBufferSwap(&stencil->memory);
  PetscCall(StencilSetBox(stencil, tensor, &coarse));
  PetscCall(KroneckerApply(factor, fine, stencil->value, &stencil->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StencilFree(Stencil *stencil)
{
  PetscFunctionBegin;
  PetscCall(DoubleBufferFree(&stencil->memory));
  PetscCall(KroneckerWorkFree(&stencil->work));
  for (PetscInt d = 0; d < 3; d++) PetscCall(RowsFree(&stencil->factor[d]));
  PetscCall(RowsFree(&stencil->spread));
  PetscFunctionReturn(PETSC_SUCCESS);
}
