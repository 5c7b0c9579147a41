/* The trial of a preconditioner B on a random system, in a way that does not depend on the scale of the unknowns.

   With D for the absolute diagonal of A, it runs GMRES on D^-1/2 A B D^1/2 and a random vector in [-1, 1]. The growth is the largest entry
   of their product. It is of order 1 for a sound preconditioner. GMRES would soon get over a large one here, and yet stop too early in
   the preconditioned norm of a real solve. */
#pragma once
#include "pc/preconditioner.h"

/* Collective. The iterations to 1e-5, extrapolated from the steps of the attempt. They are infinite if it grows too much or stalls. */
PetscErrorCode TrialCountIterations(const SetUpInput *input, const Attempt *attempt, const Preconditioner *B, PetscReal *iterations);
