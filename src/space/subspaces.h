/* The subspaces of the decompositions; subspaces.c has their definitions. All is collective. */
#pragma once
#include "space/space.h"

/* tsupp or hsupp, according to the basis: for each owned slot, the last level whose subspace has its function. */
PetscErrorCode FindLastLevelsBySupport(const Space *space, PetscInt last[]);
/* The same for `all`. */
void FindLastLevelsOfAll(const Space *space, PetscInt last[]);
/* Widens the subspaces, if that adds at most the fraction `growth` to the sum of their dimensions. */
PetscErrorCode WidenSubspaces(const Space *space, PetscReal growth, PetscInt last[], PetscBool *widened);
/* Gives the subspaces so many rings, but no more than the degree. */
PetscErrorCode AddRingsToSubspaces(const Space *space, PetscInt rings, PetscInt last[]);
