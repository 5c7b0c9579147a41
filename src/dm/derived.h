/* New DMs that are set up like another, whose traits they inherit. All is collective. */
#pragma once
#include "dm/thb.h"

/* A DM that is set up, with the traits of `like` but for the components, on a mesh whose reference it takes over. */
PetscErrorCode DMTHBCreateLike(DM like, Mesh **mesh, PetscInt dof, DM *dm);
/* The same space with n components. The coefficients that write a value for each component return to their defaults. */
PetscErrorCode DMTHBCreateWithComponents(DM dm, PetscInt n, DM *sub);
PetscErrorCode DMClone_THB(DM dm, DM *clone);
