/* The same knots on both sides of every interface.

   An interface ties each direction along it to a direction of the other patch. That ties the opposite side of the patch too, so
   directions form chains that run through many patches. All directions of a chain get the union of their knots. */
#pragma once
#include "geometry/spline.h"
#include "spline/connectivity.h"

/* Level 0 along one direction of one patch. */
typedef struct {
  KnotVector vector; /* clamped, from 0 to 1, and of the degree of the space */
  PetscBool  periodic;
  PetscInt   cells; /* into which each of its spans is divided */
} Division;

/* The divisions are by patch and direction, and those that are tied have the same degree. Each gets every knot of its chain with the
   largest multiplicity, and the largest number of cells. Knots that nearly coincide count as one. */
PetscErrorCode DivisionsMerge(const Connectivity *connectivity, Division division[][3]);
