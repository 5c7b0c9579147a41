/* A row of a stiffness matrix sums to 0 only up to the rounding of its diagonal entry a. That acts as a load of about eps a |u|, which is
   not small where a is huge and u is not, as in the tiny cells of a deep mesh in 1D. The change of the solution is the response to it. */
#include "rounding.h"

/* The change matters beyond this share of the range of u, unless it is within the usual tolerance of the size of u. */
#define OF_RANGE 1e-3
#define OF_SIZE  1e-7
/* The response is computed only if that load does more than this share of the work of the real one. */
#define OF_WORK 1e-9

/* Replaces a load by its response, to one digit. The user's solver is left alone, with its monitors and viewers. */
static PetscErrorCode Respond(KSP ksp, Vec load)
{
  KSP rough;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)ksp), &rough));
  PetscCall(KSPSetPC(rough, pc));
  PetscCall(KSPSetTolerances(rough, 1e-2, 0, PETSC_DEFAULT, 100));
  PetscCall(KSPSolve(rough, load, load));
  PetscCall(KSPDestroy(&rough));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RoundingFindShare(KSP ksp, Vec b, Vec u, PetscReal *share)
{
  PetscReal work, spuriousWork, change = 0, least, most;
  Mat       A;
  Vec       load;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(VecDuplicate(u, &load));
  PetscCall(MatGetDiagonal(A, load));
  PetscCall(VecPointwiseMult(load, load, u));
  PetscCall(VecScale(load, PETSC_MACHINE_EPSILON / 4));
  PetscCall(VecDot(load, u, &spuriousWork));
  PetscCall(VecDot(b, u, &work));
  if (spuriousWork > OF_WORK * PetscAbsReal(work)) {
    PetscCall(Respond(ksp, load));
    PetscCall(VecNorm(load, NORM_INFINITY, &change));
  }
  PetscCall(VecDestroy(&load));
  PetscCall(VecMin(u, NULL, &least));
  PetscCall(VecMax(u, NULL, &most));
  *share = 0;
  if (change > OF_RANGE * (most - least) && change > OF_SIZE * PetscMax(most, -least)) *share = change / PetscMax(most - least, change);
  PetscFunctionReturn(PETSC_SUCCESS);
}
