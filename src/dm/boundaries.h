/* Which boundaries of a DMTHB are Dirichlet sides. */
#pragma once
#include <petscdm.h>

/* Refuses the first of some numbers from 1 that no outer side has. */
PetscErrorCode DMTHBCheckSupports(DM dm, PetscInt n, const PetscInt number[]);
/* Makes recipe.dirichlet once the domain is known. */
PetscErrorCode DMTHBFindDirichletSides(DM dm);
