/* The two-scale relation R along one direction, in the forms in which regular.c and parents.c multiply by it. */
#pragma once
#include "spline/knots.h"

#define WIDEST_REACH (2 * MAX_DEGREE + 1) /* of a function along one direction, itself included */

/* The fine functions from `lo` to `hi`. Each has a strip with its weights on its parents, between zeros. So
   R(j, J) = weight[strip[j - lo].origin + J - base] for all J near the parents of j, and a vector instruction can load the weights of
   any four coarse functions. A zeroed one is ready for StripsLoad, which keeps its memory. */
typedef struct {
  const Knots *knots;
  Index        level, lo, hi, base;
  struct Strip {
    PetscInt first, end; /* of the parents, less `base` */
    PetscInt origin;
  } * strip;
  PetscReal *weight;
  Buffer     stripMemory, weightMemory;
} Strips;

/* What the row of a fine function reaches along one direction. */
typedef struct {
  uint32_t            lo, width;   /* its neighbours, modulo 2^32 */
  uint32_t            coarseLo;    /* likewise, the first of the coarse functions that do not vanish on its support */
  PetscInt            first, span; /* the same less the base of the strips, and how many they are */
  const struct Strip *neighbour, *self;
  const PetscReal    *weight; /* weight[neighbour[k].origin + m] is that of the k-th neighbour on the m-th of those coarse functions */
} Reach;

/* R on the first `fine` neighbours in a Reach, column by column. */
typedef struct {
  PetscInt fine, coarse; /* only the first `coarse` columns have entries */
  struct Children {
    PetscInt  first, count;
    PetscReal weight[WIDEST_REACH];
  } of[WIDEST_REACH];
} Coarsening;

/* The most quads that the coarse functions in a Reach take, at degree p. */
static inline PetscInt MostQuads(PetscInt p)
{
  return p / 2 + 1;
}

PetscErrorCode StripsLoad(Strips *strips, const Knots *knots, Index level, Index lo, Index hi);
PetscErrorCode StripsFree(Strips *strips);
void           CoarseningSet(const Reach *reach, PetscInt fine, Coarsening *coarsening);

/* Of function i, whose neighbours are those from `lo` to `hi`. */
INLINED Reach StripsGetReach(const Strips *strips, Index i, Index lo, Index hi)
{
  const struct Strip *neighbour = strips->strip + (lo - strips->lo);
  const PetscInt      first     = neighbour->first;

  return (Reach){.lo        = (uint32_t)lo,
                 .width     = (uint32_t)(hi - lo),
                 .coarseLo  = (uint32_t)(strips->base + first),
                 .first     = first,
                 .span      = neighbour[hi - lo - 1].end - first,
                 .neighbour = neighbour,
                 .self      = neighbour + (i - lo),
                 .weight    = strips->weight + first};
}

/* The weight of the function itself on its parent `parent`, which is counted from the base of the strips. */
INLINED PetscReal ReachWeightOn(const Reach *reach, PetscInt parent)
{
  return reach->weight[reach->self->origin + parent - reach->first];
}
