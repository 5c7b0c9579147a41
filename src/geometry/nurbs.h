/* One NURBS patch: the map from the parametric domain [0,1]^dim into the physical space, which has `coordinates` >= dim dimensions.

     x(u) = sum_i B_i(u) w_i x_i / sum_i B_i(u) w_i,

   where the B_i are tensor-product B-splines, the x_i control points and the w_i weights.

   Invariants: the knots are clamped, run from 0 to 1, and no interior knot is repeated more often than the degree; the weights
   are positive. A direction beyond the dimension has degree 0, one point and the knots 0, 1. Coordinates beyond the
   physical dimension are 0. */
#pragma once
#include "spline/box.h"

#define MAX_GEOMETRY_DEGREE 16
/* The place of the weight among the homogeneous coordinates w x, w y, w z and w. */
#define WEIGHT 3
/* Knots closer than this part of their range may be one knot that was written with six digits. */
#define NEAR_KNOTS 2e-6

typedef struct {
  PetscInt   references;
  char       name[256];        /* for messages: its file */
  PetscInt   dim, coordinates; /* the parametric and the physical dimension */
  PetscInt   degree[3], points[3];
  PetscReal *knots[3];   /* points + degree + 1 in each direction */
  PetscReal *control[4]; /* w x, w y, w z and w, with the first direction fastest */
} Nurbs;

/* The caller fills in the first dim knot vectors, the coordinates and the weights, which start as 1. */
PetscErrorCode NurbsCreate(PetscInt dim, PetscInt coordinates, const PetscInt degree[], const PetscInt points[], Nurbs **nurbs);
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

/* The indices of all control points. */
static inline Box NurbsNet(const Nurbs *nurbs)
{
  return (Box){{0, 0, 0}, {nurbs->points[0], nurbs->points[1], nurbs->points[2]}};
}

/* Whether some weight is not 1. */
PetscBool NurbsIsRational(const Nurbs *nurbs);
/* The first of the degree + 1 functions of direction d that do not vanish on the knot span that holds u. */
PetscInt NurbsFirst(const Nurbs *nurbs, PetscInt d, PetscReal u);
/* The Greville point of B-spline i of direction d: the mean of its inner knots. */
PetscReal NurbsGreville(const Nurbs *nurbs, PetscInt d, Index i);
