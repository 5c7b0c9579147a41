/* The breaks of a map: its distinct knots along a direction, where it may be less smooth than elsewhere.

   CAD systems leave knots that nearly coincide. A cell between them would be so thin that the matrix is nearly singular, so a space
   takes them for one break. The map itself keeps all its knots. */
#pragma once
#include "geometry/nurbs.h"

typedef struct {
  PetscReal at;            /* of merged knots, the first of those that are repeated most often */
  PetscReal lower, upper;  /* the first and the last knot that it stands for */
  PetscInt  multiplicity;  /* of them all, but at most the degree; degree + 1 at the ends */
  PetscInt  before, after; /* NurbsFirst on the knot spans that end at `lower` and start at `upper` */
} MapBreak;

/* Whether a span is so much shorter than those next to it that it cannot be part of a graded mesh. */
static inline PetscBool SpanIsThin(PetscReal width, PetscReal left, PetscReal right)
{
  return (PetscBool)(width <= 1e-3 * PetscMin(left, right));
}

/* The breaks of direction d, from 0 to 1, which the caller frees. Knots are merged if they lie within NEAR_KNOTS of each other, the
   span that they cover is thin, and its image is thin as well. */
PetscErrorCode NurbsGetBreaks(const Nurbs *nurbs, PetscInt d, PetscInt *count, MapBreak *breaks[]);
/* The number of derivatives, up to `most`, that are continuous across an inner break. It exceeds degree - multiplicity where the knot
   was inserted into a smoother map. For a `rational` basis, those of the weight function count too. */
PetscInt NurbsContinuity(const Nurbs *nurbs, PetscInt d, const MapBreak *line, PetscBool rational, PetscInt most);
