/* A NURBS patch at single points. Vectors have three entries, which are 0 beyond the dimension. */
#pragma once
#include "geometry/nurbs.h"

/* The image of u, and unless it is NULL jacobian[c][a], the derivative of coordinate c by parameter a. */
void NurbsEvaluate(const Nurbs *nurbs, const PetscReal u[3], PetscReal x[3], PetscReal jacobian[3][3]);
/* The weight function at u. */
PetscReal NurbsWeight(const Nurbs *nurbs, const PetscReal u[3]);
/* x[r] is derivative r by parameter d, for r <= order <= MAX_GEOMETRY_DEGREE, of the piece of the map on the knot spans `first`, as
   NurbsFirst gives them. u may lie outside those spans, whose polynomials then go on. x[r][WEIGHT] is that of the weight function. */
void NurbsEvaluateAlong(const Nurbs *nurbs, const PetscInt first[3], const PetscReal u[3], PetscInt d, PetscInt order, PetscReal x[][4]);

static inline PetscReal PointDistance(const PetscReal a[3], const PetscReal b[3])
{
  return PetscSqrtReal(PetscSqr(a[0] - b[0]) + PetscSqr(a[1] - b[1]) + PetscSqr(a[2] - b[2]));
}

/* A box in space. */
typedef struct {
  PetscReal lower[3], upper[3];
} Bounds;

#define NO_BOUNDS ((Bounds){{PETSC_MAX_REAL, PETSC_MAX_REAL, PETSC_MAX_REAL}, {PETSC_MIN_REAL, PETSC_MIN_REAL, PETSC_MIN_REAL}})

static inline void BoundsInclude(Bounds *bounds, const PetscReal x[3])
{
  for (PetscInt c = 0; c < 3; c++) {
    bounds->lower[c] = PetscMin(bounds->lower[c], x[c]);
    bounds->upper[c] = PetscMax(bounds->upper[c], x[c]);
  }
}

/* The least box that holds another and the control points. */
Bounds NurbsWidenBounds(const Nurbs *nurbs, Bounds bounds);
/* The distance below which two points of the patch differ by no more than the rounding of a file. */
PetscReal NurbsResolution(const Nurbs *nurbs);
/* The diagonal of a box around the patch. */
PetscReal NurbsDiameter(const Nurbs *nurbs);
/* Whether two patches have the same degrees and control points. */
PetscBool NurbsHaveSamePoints(const Nurbs *a, const Nurbs *b);
/* Whether side 2d + e has shrunk to a point or a curve along one of its directions. */
PetscBool NurbsIsCollapsed(const Nurbs *nurbs, PetscInt side);
PetscBool NurbsIsCollapsedAlong(const Nurbs *nurbs, PetscInt side, PetscInt d);
