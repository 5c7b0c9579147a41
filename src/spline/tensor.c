#include "spline/tensor.h"

Tensor TensorReference(const Tensor *tensor)
{
  for (PetscInt d = 0; d < 3; d++) tensor->knots[d]->references++;
  return *tensor;
}

PetscErrorCode TensorFree(Tensor *tensor)
{
  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) PetscCall(KnotsDestroy(&tensor->knots[d]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Box TensorCells(const Tensor *tensor, Index level)
{
  Box box = {0};

  for (PetscInt d = 0; d < 3; d++) box.hi[d] = KnotsCells(tensor->knots[d], level);
  return box;
}

Box TensorFunctionsOn(const Tensor *tensor, Index level, const Box *cells)
{
  Box box;

  for (PetscInt d = 0; d < 3; d++) {
    box.lo[d] = KnotsFirst(tensor->knots[d], level, cells->lo[d]);
    box.hi[d] = KnotsFirst(tensor->knots[d], level, cells->hi[d] - 1) + tensor->knots[d]->degree + 1;
  }
  return box;
}

Box TensorAnchoredIn(const Tensor *tensor, Index level, const Box *cells)
{
  Box box = TensorFunctionsOn(tensor, level, cells);

  for (PetscInt d = 0; d < 3; d++)
    if (cells->lo[d]) box.lo[d] = KnotsFirst(tensor->knots[d], level, cells->lo[d] - 1) + tensor->knots[d]->degree + 1;
  return box;
}

Box TensorAnchors(const Tensor *tensor, Index level, const Box *functions)
{
  Box box;

  for (PetscInt d = 0; d < 3; d++) {
    box.lo[d] = KnotsBreak(tensor->knots[d], level, functions->lo[d]);
    box.hi[d] = KnotsBreak(tensor->knots[d], level, functions->hi[d] - 1) + 1;
  }
  return box;
}

Box TensorSupport(const Tensor *tensor, Index level, const Box *functions)
{
  Box box;

  for (PetscInt d = 0; d < 3; d++) {
    box.lo[d] = KnotsBreak(tensor->knots[d], level, functions->lo[d]);
    box.hi[d] = KnotsBreak(tensor->knots[d], level, functions->hi[d] + tensor->knots[d]->degree);
  }
  return box;
}

Box TensorNeighbours(const Tensor *tensor, Index level, const Box *functions)
{
  const Box cells = TensorSupport(tensor, level, functions);

  return TensorFunctionsOn(tensor, level, &cells);
}

Box TensorParents(const Tensor *tensor, Index level, const Box *functions)
{
  Box box;

  for (PetscInt d = 0; d < 3; d++) {
    const Parents *last = KnotsParents(tensor->knots[d], level, functions->hi[d] - 1);

    box.hi[d] = last->first + last->count;
    box.lo[d] = KnotsParents(tensor->knots[d], level, functions->lo[d])->first;
  }
  return box;
}

/* Adds weight times `outer` runs of `inner` numbers. */
INLINED void AddRuns(PetscInt outer, PetscInt inner, PetscReal weight, const PetscScalar *restrict from, PetscInt fromStride,
                     PetscScalar *restrict to, PetscInt toStride)
{
  if (inner == 1) {
    for (size_t o = 0; o < (size_t)outer; o++) to[o * toStride] += weight * from[o * fromStride];
    return;
  }
  for (size_t o = 0; o < (size_t)outer; o++)
    for (PetscInt k = 0; k < inner; k++) to[o * toStride + k] += weight * from[o * fromStride + k];
}

/* The two-scale relation along direction d: fine[o][i][k] = sum over the parents j of i of weight(i, j) coarse[o][j][k], or its transpose.
   k runs over the earlier directions, which are fine, and o over the later ones, which are coarse. */
VECTORISED static PetscErrorCode TwoScale(const Knots *knots, Index level, const Box *fine, const Box *coarse, PetscInt d,
                                          PetscBool prolong, DoubleBuffer *work)
{
  const PetscScalar *from  = work->current.data;
  PetscInt           inner = 1, outer = 1, fineStride, coarseStride, size;
  PetscScalar       *to;

  PetscFunctionBeginHot;
  for (PetscInt e = 0; e < d; e++) inner *= BoxWidth(fine, e);
  for (PetscInt e = d + 1; e < 3; e++) outer *= BoxWidth(coarse, e);
  fineStride   = inner * BoxWidth(fine, d);
  coarseStride = inner * BoxWidth(coarse, d);
  size         = outer * (prolong ? fineStride : coarseStride);
  PetscCall(BufferGet(&work->next, size, &to));
  memset(to, 0, size * sizeof(*to));
  for (Index i = fine->lo[d]; i < fine->hi[d]; i++) {
    const Parents *parents = KnotsParents(knots, level, i);

    for (PetscInt k = 0; k < parents->count; k++) {
      const Index f = (i - fine->lo[d]) * inner, c = (parents->first + k - coarse->lo[d]) * inner;

      if (prolong) AddRuns(outer, inner, parents->weight[k], from + c, coarseStride, to + f, fineStride);
      else AddRuns(outer, inner, parents->weight[k], from + f, fineStride, to + c, coarseStride);
    }
  }
  DoubleBufferSwap(work);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TensorProlong(const Tensor *tensor, Index level, const Box *fine, DoubleBuffer *work)
{
  const Box coarse = TensorParents(tensor, level, fine);

  PetscFunctionBeginHot;
  for (PetscInt d = 0; d < 3; d++)
    if (tensor->knots[d]->degree) PetscCall(TwoScale(tensor->knots[d], level, fine, &coarse, d, PETSC_TRUE, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TensorRestrict(const Tensor *tensor, Index level, const Box *fine, DoubleBuffer *work)
{
  const Box coarse = TensorParents(tensor, level, fine);

  PetscFunctionBeginHot;
  for (PetscInt d = 2; d >= 0; d--)
    if (tensor->knots[d]->degree) PetscCall(TwoScale(tensor->knots[d], level, fine, &coarse, d, PETSC_FALSE, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
