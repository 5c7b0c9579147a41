/* One linear solve, with its figures. */
#include "cli.h"
#include <sys/resource.h>

typedef struct {
  Mat A;
  Vec b;
  KSP ksp;
} System;

PetscErrorCode Now(PetscLogDouble *time)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCall(PetscTime(time));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the time since *clock, and restarts it. */
static PetscErrorCode Lap(PetscLogDouble *clock, PetscLogDouble *seconds)
{
  const PetscLogDouble start = *clock;

  PetscFunctionBegin;
  PetscCall(Now(clock));
  *seconds = *clock - start;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TimeProduct(Mat A, Vec x, PetscLogDouble *best)
{
  PetscLogDouble clock, seconds = 0;
  Vec            y;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(x, &y));
  *best = PETSC_MAX_REAL;
  PetscCall(Now(&clock));
  for (PetscInt k = 0; k < 5; k++) {
    PetscCall(MatMult(A, x, y));
    PetscCall(Lap(&clock, &seconds));
    *best = PetscMin(*best, seconds);
  }
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Count(DM dm, const System *system, Result *result)
{
  PetscInt      dof;
  PetscBool     ours;
  PC            pc;
  MatInfo       info;
  struct rusage usage;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, &result->dim));
  PetscCall(DMTHBGetDof(dm, &dof));
  PetscCall(DMTHBGetNumLevels(dm, &result->levels));
  PetscCall(DMTHBGetNumCells(dm, NULL, &result->cells));
  PetscCall(DMTHBGetNumFunctions(dm, NULL, &result->functions));
  result->functions *= dof;
  PetscCall(VecGetSize(system->b, &result->unknowns));
  PetscCall(MatGetInfo(system->A, MAT_GLOBAL_SUM, &info));
  result->nonzeros = info.nz_used;
  PetscCall(KSPGetPC(system->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCBPXTHB, &ours));
  if (ours) PetscCall(PCBPXTHBGetNumLevels(pc, &result->subspaces));
  for (PetscInt l = 0; l < result->subspaces; l++) {
    IS subspace;

    PetscCall(PCBPXTHBGetSubspace(pc, l, &subspace));
    PetscCall(ISGetSize(subspace, &result->subspace[l]));
  }
  result->peakBytes = getrusage(RUSAGE_SELF, &usage) ? 0 : 1024 * (PetscReal)usage.ru_maxrss;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &result->peakBytes, 1, MPIU_REAL, MPIU_MAX, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleAndSolve(DM dm, PetscBool guess, PetscBool condition, Vec u, System *system, Result *result)
{
  PetscLogDouble     clock;
  KSPConvergedReason reason;
  PC                 pc;

  PetscFunctionBegin;
  PetscCall(Now(&clock));
  PetscCall(DMCreateMatrix(dm, &system->A));
  PetscCall(DMCreateGlobalVector(dm, &system->b));
  PetscCall(DMTHBAssembleStiffness(dm, system->A));
  PetscCall(DMTHBAssembleLoad(dm, NULL, system->b));
  PetscCall(Lap(&clock, &result->seconds.assemble));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &system->ksp));
  PetscCall(KSPSetOperators(system->ksp, system->A, system->A));
  PetscCall(KSPSetType(system->ksp, KSPCG));
  PetscCall(KSPSetTolerances(system->ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetInitialGuessNonzero(system->ksp, guess));
  PetscCall(KSPGetPC(system->ksp, &pc));
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(KSPSetFromOptions(system->ksp));
  PetscCall(Now(&clock));
  PetscCall(KSPSetUp(system->ksp));
  PetscCall(KSPSetUpOnBlocks(system->ksp));
  PetscCall(Lap(&clock, &result->seconds.setup));
  PetscCall(KSPSolve(system->ksp, system->b, u));
  PetscCall(Lap(&clock, &result->seconds.solve));

  PetscCall(KSPGetIterationNumber(system->ksp, &result->iterations));
  PetscCall(KSPGetConvergedReason(system->ksp, &reason));
  result->converged = (PetscBool)(reason > 0);
  PetscCall(VecDot(system->b, u, &result->energy));
  PetscCall(TimeProduct(system->A, system->b, &result->seconds.matvec));
  PetscCall(DMTHBComputeMeasure(dm, &result->measure));
  PetscCall(Count(dm, system, result));
  if (condition && result->unknowns) PetscCall(EstimateSpectrum(system->ksp, &result->lambdaMin, &result->lambdaMax));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Solve(DM dm, PetscBool guess, PetscBool condition, Vec u, Result *result)
{
  System         system = {0};
  PetscErrorCode error;

  PetscFunctionBegin;
  error = AssembleAndSolve(dm, guess, condition, u, &system, result);
  PetscCall(KSPDestroy(&system.ksp));
  PetscCall(MatDestroy(&system.A));
  PetscCall(VecDestroy(&system.b));
  PetscFunctionReturn(error);
}
