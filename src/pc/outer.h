/* All that touches the outer KSP, before and after its solve.

   The norm that a Krylov method monitors bounds the error only if the matrix is what the method assumes, and the preconditioner is close
   to its inverse in every direction. So when the default convergence test is met, the true residual must have fallen too. Otherwise the
   method goes on, and fails once that residual stops falling. */
#pragma once
#include <petscksp.h>

PetscErrorCode PCPreSolve_BPXTHB(PC pc, KSP ksp, Vec b, Vec x);
PetscErrorCode PCPostSolve_BPXTHB(PC pc, KSP ksp, Vec b, Vec x);
