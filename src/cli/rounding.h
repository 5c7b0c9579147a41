/* Whether the rounding of a matrix has spoilt the solution, which no residual shows. */
#pragma once
#include "library.h"

/* Collective. How much rounding may have changed u, as a share of its size or its range; or 0 if that does not matter. The solver is set up. */
PetscErrorCode RoundingFindShare(KSP ksp, Vec b, Vec u, PetscReal *share);
