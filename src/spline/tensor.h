/* The tensor-product B-splines of one level, and their two-scale relation on boxes. */
#pragma once
#include "spline/knots.h"

typedef struct {
  Knots *knots[3];
} Tensor;

Tensor         TensorReference(const Tensor *tensor);
PetscErrorCode TensorFree(Tensor *tensor);

Box TensorCells(const Tensor *tensor, Index level);

static inline Box TensorFunctions(const Tensor *tensor, Index level)
{
  return (Box){{0},
               {KnotsFunctions(tensor->knots[0], level), KnotsFunctions(tensor->knots[1], level), KnotsFunctions(tensor->knots[2], level)}};
}

/* The functions that do not vanish on some of the cells. */
Box TensorFunctionsOn(const Tensor *tensor, Index level, const Box *cells);
/* The functions whose support starts in one of the cells. Each function is anchored in exactly one cell. */
Box TensorAnchoredIn(const Tensor *tensor, Index level, const Box *cells);
/* The cells in which the functions are anchored. */
Box TensorAnchors(const Tensor *tensor, Index level, const Box *functions);
/* The cells on which some of the functions do not vanish. */
Box TensorSupport(const Tensor *tensor, Index level, const Box *functions);
/* The functions that share a cell with some of the functions. */
Box TensorNeighbours(const Tensor *tensor, Index level, const Box *functions);
Box TensorParents(const Tensor *tensor, Index level, const Box *functions);

/* TensorNeighbours of one function. */
INLINED Box TensorNeighboursOf(const Tensor *tensor, Index level, const Index i[3])
{
  Box box;

  for (PetscInt d = 0; d < 3; d++) {
    const Knots *knots = tensor->knots[d];
    const Index  p     = knots->degree;

    if (PetscUnlikely(knots->surplus[knots->spans - 1])) {
      box.lo[d] = KnotsFirst(knots, level, KnotsBreak(knots, level, i[d]));
      box.hi[d] = KnotsFirst(knots, level, KnotsBreak(knots, level, i[d] + p + 1) - 1) + p + 1;
    } else {
      box.lo[d] = PetscMax(i[d] - p, 0);
      box.hi[d] = PetscMin(i[d] + 1, KnotsCells(knots, level)) + p;
    }
  }
  return box;
}

/* From coefficients on TensorParents(fine) to those of the same spline on `fine`, of the given level; and the transpose.
   Both take their argument in work->current and leave their result there. */
PetscErrorCode TensorProlong(const Tensor *tensor, Index level, const Box *fine, DoubleBuffer *work);
PetscErrorCode TensorRestrict(const Tensor *tensor, Index level, const Box *fine, DoubleBuffer *work);
