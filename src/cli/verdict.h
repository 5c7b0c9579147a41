/* Whether a solve has succeeded, and the likely cause if it has not. */
#pragma once
#include "report.h"
#include "system.h"

/* After KSPSolve(), fills in the result from its residual to its cause. */
PetscErrorCode VerdictReach(const LinearSystem *system, PetscBool negativeReaction, SolveResult *result);
/* Is an error, with the likely cause, unless the solve has converged. */
PetscErrorCode VerdictRaise(const SolveResult *result);
