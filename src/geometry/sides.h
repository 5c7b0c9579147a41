/* How well two sides of patches fit together.

   Gluing identifies the points that have the same parameters, up to the orientation. So the gap of an interface is the largest distance
   between two such points, and it is not enough that the sides have the same image. */
#pragma once
#include "geometry/parts.h"

/* Sides coincide if their gap is no more than this part of the size of the smaller, which a file of six digits explains. */
#define COINCIDING_GAP 1e-4

typedef struct {
  PetscReal centre[3]; /* the mean of the corners, which does not depend on the parametrisation */
  PetscReal size;      /* against which a gap is small: the extent of the side, or the depth of its patch if that is less */
} SideShape;

SideShape NurbsSideShape(const Nurbs *nurbs, PetscInt side);
/* The interface between the two ends of a direction of patch 0, and whether those of a patch coincide. */
Interface InterfaceOfEnds(PetscInt d);
PetscBool NurbsIsClosed(Nurbs *nurbs, PetscInt d);
/* The gap of an oriented interface. Once it is known to exceed `limit`, any value above that is returned. */
PetscReal InterfaceGap(Nurbs *const patch[], const Interface *interface, PetscReal limit);
/* Gives the interface the orientation with the least gap, and returns that as InterfaceGap does. */
PetscReal InterfaceOrient(Nurbs *const patch[], Interface *interface, PetscReal limit);
/* Whether each side lies within `tolerance` of the image of the other, whatever their parametrisations. */
PetscErrorCode InterfaceHasOneImage(Nurbs *const patch[], const Interface *interface, PetscReal tolerance, PetscBool *same);
