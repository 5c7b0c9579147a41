/* One NURBS patch: the map from the parametric domain [0,1]^dim to the physical one.

   Invariants: the knots are clamped, run from 0 to 1, and no interior knot is repeated more often than the degree; the weights
   are positive. A direction beyond the dimension has degree 0, one point and the knots 0, 1. */
#pragma once
#include "sys/sys.h"

#define MAX_GEOMETRY_DEGREE 16

typedef struct {
  PetscInt   references;
  char       name[256]; /* for messages: its file */
  PetscInt   dim, degree[3], points[3];
  PetscReal *knots[3];   /* points + degree + 1 in each direction */
  PetscReal *control[4]; /* w x, w y, w z and w, with the first direction fastest */
} Nurbs;

/* The caller fills in the first dim knot vectors, the first dim coordinates and the weights, which start as 1. */
PetscErrorCode NurbsCreate(PetscInt dim, const PetscInt degree[], const PetscInt points[], Nurbs **nurbs);
/* The affine map onto a box; the unit cube if the corners are NULL. */
PetscErrorCode NurbsCreateBox(PetscInt dim, const PetscReal lower[], const PetscReal upper[], Nurbs **nurbs);
PetscErrorCode NurbsDestroy(Nurbs **nurbs);

static inline Nurbs *NurbsReference(Nurbs *nurbs)
{
  if (nurbs) nurbs->references++;
  return nurbs;
}

static inline PetscInt NurbsSize(const Nurbs *nurbs)
{
  return nurbs->points[0] * nurbs->points[1] * nurbs->points[2];
}

/* The first of the degree + 1 functions of direction d that do not vanish on the knot span that holds u. */
PetscInt NurbsFirst(const Nurbs *nurbs, PetscInt d, PetscReal u);
