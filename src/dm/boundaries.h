/* Which boundaries of a DMTHB are Dirichlet sides. */
#pragma once
#include <petscdm.h>

/* Makes recipe.dirichlet once the domain is known. */
PetscErrorCode DMTHBFindDirichletSides(DM dm);
