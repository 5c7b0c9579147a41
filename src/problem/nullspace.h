/* The functions that the stiffness matrix maps to zero. `piece` has the piece of each patch, or -1, as from DMTHBGetFreePieces(). Pieces
   share no unknown, so one vector holds a function on each of them. All is collective. */
#pragma once
#include <petscdm.h>

/* For each component, the vector that is 1 on the pieces where that is not fixed. */
PetscErrorCode DMTHBCreateFreeConstants(DM dm, PetscInt pieces, const PetscInt piece[], Vec *constants[]);
/* Turns n such vectors, which it destroys, into an orthonormal basis whose vectors each lie on one piece; or into NULL, if that is empty. */
PetscErrorCode DMTHBSplitMotions(DM dm, PetscInt pieces, const PetscInt piece[], PetscInt n, Vec *motions[], MatNullSpace *null);
