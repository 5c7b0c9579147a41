/* One linear solve, with its figures. */
#include "cli.h"
#include <sys/resource.h>

typedef struct {
  Mat A;
  Vec b, u;
  KSP ksp;
} System;

PetscErrorCode Now(PetscLogDouble *time)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCall(PetscTime(time));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Lap(PetscLogDouble *clock, PetscLogDouble *seconds)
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

PetscErrorCode SolverCreate(Mat A, Guess guess, KSP *ksp)
{
  PC        pc;
  PetscBool direct = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  if (A) PetscCall(KSPSetOperators(*ksp, A, A));
  PetscCall(KSPSetType(*ksp, KSPCG));
  PetscCall(KSPSetTolerances(*ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(KSPSetFromOptions(*ksp));
  if (guess) PetscCall(PetscObjectTypeCompare((PetscObject)*ksp, KSPPREONLY, &direct));
  if (guess && !direct) PetscCall(KSPSetInitialGuessNonzero(*ksp, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a fine mesh the solution before is nearly within the tolerance, and what CG leaves would then decide which cells are marked.
   So the tolerance shrinks until the residual has to fall by six of its eight digits, as far as rounding allows. */
static PetscErrorCode Tighten(const System *system)
{
  PetscReal rtol, norm[2];
  PetscBool iterates;
  PC        pc;
  Vec       residual, z;

  PetscFunctionBegin;
  PetscCall(KSPGetInitialGuessNonzero(system->ksp, &iterates));
  if (!iterates) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(system->ksp, &pc));
  PetscCall(MatCreateVecs(system->A, &z, &residual));
  PetscCall(MatResidual(system->A, system->b, system->u, residual));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(PCApply(pc, k ? residual : system->b, z));
    PetscCall(VecNorm(z, NORM_2, &norm[k]));
  }
  PetscCall(KSPGetTolerances(system->ksp, &rtol, NULL, NULL, NULL));
  if (norm[0] > 0) rtol = PetscMin(rtol, PetscMax(100 * rtol * norm[1] / norm[0], 1e-14));
  PetscCall(KSPSetTolerances(system->ksp, rtol, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(VecDestroy(&residual));
  PetscCall(VecDestroy(&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(Problem *problem, DM dm, Vec solution, System *system)
{
  PetscFunctionBegin;
  PetscCall(DMTHBProjectBoundary(dm, solution));
  PetscCall(DMCreateMatrix(dm, &system->A));
  PetscCall(DMCreateGlobalVector(dm, &system->b));
  PetscCall(DMCreateGlobalVector(dm, &system->u));
  PetscCall(DMTHBAssembleStiffness(dm, system->A));
  PetscCall(DMTHBAssembleLoad(dm, problem->expression[DMTHB_DIRICHLET].parser ? solution : NULL, system->b));
  PetscCall(NeumannPrepare(problem, dm, system->A, system->b));
  PetscCall(DMLocalToGlobal(dm, solution, INSERT_VALUES, system->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleAndSolve(Problem *problem, DM dm, Guess guess, Vec solution, System *system, Result *result)
{
  PetscLogDouble     clock;
  KSPConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(Now(&clock));
  PetscCall(Assemble(problem, dm, solution, system));
  PetscCall(Lap(&clock, &result->seconds.assemble));

  PetscCall(SolverCreate(system->A, guess, &system->ksp));
  PetscCall(Now(&clock));
  PetscCall(KSPSetUp(system->ksp));
  PetscCall(KSPSetUpOnBlocks(system->ksp));
  PetscCall(Lap(&clock, &result->seconds.setup));
  if (guess == GUESS_COARSER) PetscCall(Tighten(system));
  PetscCall(KSPSolve(system->ksp, system->b, system->u));
  PetscCall(Lap(&clock, &result->seconds.solve));

  PetscCall(KSPGetIterationNumber(system->ksp, &result->iterations));
  PetscCall(KSPGetConvergedReason(system->ksp, &reason));
  result->converged = (PetscBool)(reason > 0);
  PetscCall(VecDot(system->b, system->u, &result->energy));
  PetscCall(TimeProduct(system->A, system->b, &result->seconds.matvec));
  PetscCall(DMTHBComputeMeasure(dm, &result->measure));
  PetscCall(Count(dm, system, result));
  PetscCall(NeumannFixMean(problem, dm, system->A, system->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Solve(Problem *problem, DM dm, Guess guess, PetscBool condition, Vec solution, Result *result)
{
  System         system = {0};
  PetscErrorCode error;

  PetscFunctionBegin;
  error = AssembleAndSolve(problem, dm, guess, solution, &system, result);
  if (!error && condition && result->unknowns) error = EstimateSpectrum(system.ksp, &result->lambdaMin, &result->lambdaMax);
  PetscCall(KSPDestroy(&system.ksp));
  PetscCall(MatDestroy(&system.A));
  PetscCall(VecDestroy(&system.b));
  if (!error) PetscCall(DMGlobalToLocal(dm, system.u, INSERT_VALUES, solution));
  PetscCall(VecDestroy(&system.u));
  PetscFunctionReturn(error);
}
