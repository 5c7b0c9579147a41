/* A file that is loaded decides the space, so options that ask for another one are refused. What a program has set by calls is only its
   default, and gives way. Both functions are collective. */
#pragma once
#include "dm/thb.h"

/* Before the description takes over the basis of the file, which has these knots in its first patch. */
PetscErrorCode LoadedCheckBasis(DM dm, const char name[], PetscInt dim, PetscBool truncated, const KnotVector knots[]);
/* Once recipe.multipatch has the knots of the file. */
PetscErrorCode LoadedCheckCells(DM dm, const char name[]);
