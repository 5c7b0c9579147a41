/* A bilinear form on the B-splines of a box, stored so that it can be coarsened one direction at a time.

   Along a direction of degree p, the pair (i, j) with |j - i| <= p has the place (i - lo) (2p + 1) + j - i + p. The values are
   a dense array over the pairs of the three directions. Columns j may lie outside the box of the rows. */
#pragma once
#include "spline/kronecker.h"
#include "spline/tensor.h"

/* A zeroed Stencil is ready for StencilSetBox, which keeps its memory. */
typedef struct {
  Box           rows;
  PetscInt      degree[3], pairs[3];
  PetscScalar  *value;
  DoubleBuffer  memory;    /* `value` is the current one */
  Rows          factor[3]; /* for each direction, from the fine pairs to the coarse ones */
  Rows          spread;    /* the transpose of one of those */
  KroneckerWork work;
} Stencil;

/* Leaves the values unset. */
PetscErrorCode StencilSetBox(Stencil *stencil, const Tensor *tensor, const Box *rows);
PetscErrorCode StencilZero(Stencil *stencil);
/* Replaces K by R^T K R, R being the two-scale relation from the level below. */
PetscErrorCode StencilCoarsen(Stencil *stencil, const Tensor *tensor, Index level);
PetscErrorCode StencilFree(Stencil *stencil);

static inline PetscInt StencilPair(const Stencil *stencil, PetscInt d, Index i, Index j)
{
  return (PetscInt)((i - stencil->rows.lo[d]) * (2 * stencil->degree[d] + 1) + j - i + stencil->degree[d]);
}

/* Entry (i, j). Those of the next j along the first direction follow it. */
static inline PetscScalar *StencilEntry(const Stencil *stencil, const Index i[3], const Index j[3])
{
  const size_t line = (size_t)StencilPair(stencil, 2, i[2], j[2]) * stencil->pairs[1] + StencilPair(stencil, 1, i[1], j[1]);

  return stencil->value + line * stencil->pairs[0] + StencilPair(stencil, 0, i[0], j[0]);
}
