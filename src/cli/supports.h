/* Fixed components, and the constants or rigid motions that nothing holds. */
#pragma once
#include "problem.h"
#include "system.h"

/* After the matrix is assembled, which shows where a reaction or a spring acts. */
PetscErrorCode SupportsFindMotions(const ProblemData *problem, DM dm, Supports *supports);
/* Takes the values of the fixed components from u, and changes the system into one whose solution is 0 in the supported rows. */
PetscErrorCode SupportsImpose(const ProblemData *problem, DM dm, LinearSystem *system);
/* After the solve, gives u those values back, and the rigid motion of the exact solution, or none. */
PetscErrorCode SupportsRelease(ProblemData *problem, DM dm, LinearSystem *system);
PetscErrorCode SupportsFree(Supports *supports);
