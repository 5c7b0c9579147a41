/* A row of a stiffness matrix sums to 0 only up to the rounding of its diagonal entry a. That acts as a load of about eps a |u|, which is
   not small where a is huge and u is not, as in the tiny cells of a deep mesh in 1D. The change of the solution is the response to it. */
#include "rounding.h"

/* The change matters beyond this share of the size of u. So does the range of the change beyond this share of the range of u, unless it
   is within the usual tolerance of a solve. */
#define SHARE     1e-3
#define TOLERANCE 1e-7
/* The response is computed only if that load does more than this share of the work of the real one. */
#define OF_WORK 1e-9

/* Replaces a load by its response. The user's solver is left alone, with its monitors and viewers. */
static PetscErrorCode Respond(KSP ksp, Vec load)
{
  KSP     rough;
  KSPType type;
  PC      pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)ksp), &rough));
  PetscCall(KSPSetOptionsPrefix(rough, "rounding_"));
  PetscCall(KSPSetPC(rough, pc));
  PetscCall(KSPGetType(ksp, &type));
  PetscCall(KSPSetType(rough, type));
  PetscCall(KSPSetTolerances(rough, 1e-6, 0, PETSC_MAX_REAL, PETSC_DEFAULT));
  PetscCall(KSPSolve(rough, load, load));
  PetscCall(KSPDestroy(&rough));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(Vec v, PetscReal *size, PetscReal *range)
{
  PetscReal least, most;

  PetscFunctionBegin;
  PetscCall(VecMin(v, NULL, &least));
  PetscCall(VecMax(v, NULL, &most));
  *size  = PetscMax(most, -least);
  *range = most - least;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RoundingFindShare(KSP ksp, Vec b, Vec u, PetscReal *share)
{
  PetscReal work, spuriousWork, size = 0, range = 0, change = 0, changeRange = 0;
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
    PetscCall(Measure(load, &change, &changeRange));
    PetscCall(Measure(u, &size, &range));
  }
  PetscCall(VecDestroy(&load));
  *share = 0;
  if (change > SHARE * size) *share = change / size;
  if (changeRange > SHARE * range && changeRange > TOLERANCE * size) *share = changeRange / PetscMax(range, changeRange);
  PetscFunctionReturn(PETSC_SUCCESS);
}
