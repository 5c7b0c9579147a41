/* A NURBS patch at single points. Vectors have three entries, which are 0 beyond the dimension. */
#pragma once
#include "geometry/nurbs.h"

/* The image of u, and jacobian[c][a], the derivative of coordinate c by parameter a. */
void NurbsEvaluate(const Nurbs *nurbs, const PetscReal u[3], PetscReal x[3], PetscReal jacobian[3][3]);
/* The distance below which two points of the patch differ by no more than the rounding of a file. */
PetscReal NurbsResolution(const Nurbs *nurbs);
/* The diagonal of a box around the patch. */
PetscReal NurbsDiameter(const Nurbs *nurbs);
/* Whether side 2d + e has shrunk to a point or a curve along one of its directions. */
PetscBool NurbsIsCollapsed(const Nurbs *nurbs, PetscInt side);

/* inverse.c */
/* The parameters of n points, with dim entries each; for a point outside the patch, those of a nearby point of its boundary. */
PetscErrorCode NurbsInvert(const Nurbs *nurbs, PetscInt n, const PetscReal x[], PetscReal u[], PetscBool inside[]);
