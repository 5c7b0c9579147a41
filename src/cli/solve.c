#include "solve.h"
#include "condition.h"
#include "supports.h"
#include "verdict.h"
#include <sys/resource.h>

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

/* The preconditioner lists its subspaces only on request, with an exchange for each. */
static PetscErrorCode CountSubspaces(KSP ksp, SolveResult *result)
{
  PetscBool ours;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCBPXTHB, &ours));
  if (ours) PetscCall(PCBPXTHBGetNumLevels(pc, &result->subspaces));
  for (PetscInt l = 0; l < result->subspaces; l++) {
    IS subspace;

    PetscCall(PCBPXTHBGetSubspace(pc, l, &subspace));
    PetscCall(ISGetSize(subspace, &result->subspace[l]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountSizes(DM dm, const LinearSystem *system, SolveResult *result)
{
  PetscInt      dof;
  PetscBool     counts;
  Mat           aij = NULL;
  MatInfo       info;
  struct rusage usage;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, &result->dim));
  PetscCall(DMTHBGetDof(dm, &dof));
  PetscCall(DMTHBGetNumPatches(dm, &result->patches));
  PetscCall(DMTHBGetNumLevels(dm, &result->levels));
  PetscCall(DMTHBGetNumCells(dm, NULL, &result->cells));
  PetscCall(DMTHBGetNumFunctions(dm, NULL, &result->functions));
  result->functions *= dof;
  PetscCall(VecGetSize(system->b, &result->unknowns));
  PetscCall(MatHasOperation(system->A, MATOP_GETINFO, &counts));
  if (!counts) PetscCall(MatConvert(system->A, MATAIJ, MAT_INITIAL_MATRIX, &aij));
  PetscCall(MatGetInfo(counts ? system->A : aij, MAT_GLOBAL_SUM, &info));
  PetscCall(MatDestroy(&aij));
  result->nonzeros  = info.nz_used;
  result->peakBytes = getrusage(RUSAGE_SELF, &usage) ? 0 : 1024 * (PetscReal)usage.ru_maxrss;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &result->peakBytes, 1, MPIU_REAL, MPIU_MAX, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolverCreate(Mat A, GuessOrigin guess, KSP *ksp)
{
  DM        dm = NULL;
  PC        pc;
  PetscBool direct = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  if (A) PetscCall(KSPSetOperators(*ksp, A, A));
  PetscCall(KSPSetType(*ksp, KSPCG));
  PetscCall(KSPSetTolerances(*ksp, 1e-8, NO_ABSOLUTE_TOLERANCE, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, PCBPXTHB));
  if (A) PetscCall(MatGetDM(A, &dm));
  if (dm) PetscCall(PCSetDM(pc, dm)); /* for -pc_type mg */
  PetscCall(KSPSetFromOptions(*ksp));
  if (guess) PetscCall(PetscObjectTypeCompare((PetscObject)*ksp, KSPPREONLY, &direct));
  if (guess && !direct) PetscCall(KSPSetInitialGuessNonzero(*ksp, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Functions that barely meet a trimmed domain have tiny rows, which are no zero pivots. Their coefficients are huge, and would dominate
   CG's usual norm. They have little energy, which our own preconditioner measures well. */
static PetscErrorCode AllowForSmallCuts(KSP ksp)
{
  PetscBool cg, ours, hasNorm, hasPivot;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPCG, &cg));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCBPXTHB, &ours));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_norm_type", &hasNorm));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-pc_factor_zeropivot", &hasPivot));
  if (cg && !hasNorm) PetscCall(KSPSetNormType(ksp, ours ? KSP_NORM_NATURAL : KSP_NORM_UNPRECONDITIONED));
  if (!hasPivot) PetscCall(PCFactorSetZeroPivot(pc, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nitsche's penalty times the Dirichlet values makes up nearly all of the first residual, whose first two digits tell nothing of the error. */
static PetscErrorCode AllowForPenalty(const ProblemData *problem, DM dm, KSP ksp)
{
  PetscBool penalised, hasTolerance;
  PetscReal rtol, atol, dtol;
  PetscInt  dim, iterations;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMTHBGetSideBoundary(dm, 0, 2 * dim + 1, NULL, &penalised));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_rtol", &hasTolerance));
  if (!penalised || !problem->expression[DMTHB_DIRICHLET].parser || hasTolerance) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetTolerances(ksp, &rtol, &atol, &dtol, &iterations));
  PetscCall(KSPSetTolerances(ksp, rtol / 100, atol, dtol, iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A guess that is better than zero in energy can still be too much worse in the norm of the solver, which then gives up at once. */
static PetscErrorCode SolveFromGuess(const LinearSystem *system, GuessOrigin guess)
{
  KSPConvergedReason reason;
  PetscInt           iterations;

  PetscFunctionBegin;
  PetscCall(GuessPrepare(system, guess));
  PetscCall(KSPSolve(system->ksp, system->b, system->u));
  PetscCall(KSPGetConvergedReason(system->ksp, &reason));
  PetscCall(KSPGetIterationNumber(system->ksp, &iterations));
  if (guess != GUESS_NONE && reason == KSP_DIVERGED_DTOL && !iterations) {
    PetscCall(GuessDrop(system));
    PetscCall(KSPSolve(system->ksp, system->b, system->u));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(ProblemData *problem, DM dm, Vec solution, LinearSystem *system)
{
  PetscFunctionBegin;
  PetscCall(DMTHBProjectBoundary(dm, solution));
  PetscCall(DMCreateMatrix(dm, &system->A));
  PetscCall(DMCreateGlobalVector(dm, &system->b));
  PetscCall(DMCreateGlobalVector(dm, &system->u));
  PetscCall(DMTHBAssembleStiffness(dm, system->A));
  PetscCall(SupportsFindMotions(problem, dm, &system->supports));
  PetscCall(DMTHBAssembleLoad(dm, problem->expression[DMTHB_DIRICHLET].parser ? solution : NULL, system->b));
  PetscCall(DMLocalToGlobal(dm, solution, INSERT_VALUES, system->u));
  PetscCall(SupportsImpose(problem, dm, system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Algebraic multigrid needs the rigid motions. Our own preconditioner has them in its coarse spaces. */
static PetscErrorCode SetNearNullSpace(DM dm, const LinearSystem *system)
{
  MatNullSpace motions;
  PC           pc;
  PetscBool    ours;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(system->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCBPXTHB, &ours));
  if (ours) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMTHBCreateRigidMotions(dm, &motions, NULL));
  if (motions) PetscCall(MatSetNearNullSpace(system->A, motions));
  PetscCall(MatNullSpaceDestroy(&motions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleAndSolve(ProblemData *problem, DM dm, GuessOrigin guess, PetscBool adaptive, Terminal *terminal, Vec solution,
                                       LinearSystem *system, SolveResult *result)
{
  PetscLogDouble clock;
  PetscBool      negative = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(TerminalShowStage(terminal, dm, "assembling"));
  PetscCall(Now(&clock));
  PetscCall(Assemble(problem, dm, solution, system));
  PetscCall(Lap(&clock, &result->seconds.assemble));
  if (!adaptive) PetscCall(ProblemCheckActs(problem)); /* the estimator may yet find what the quadrature has missed */

  PetscCall(SolverCreate(system->A, guess, &system->ksp));
  if (problem->expression[TRIM].text) PetscCall(AllowForSmallCuts(system->ksp));
  if (problem->expression[TRIM].text && guess != GUESS_COARSER) PetscCall(AllowForPenalty(problem, dm, system->ksp));
  if (problem->elastic) PetscCall(SetNearNullSpace(dm, system));
  PetscCall(TerminalWatchSolver(terminal, system->ksp));
  PetscCall(TerminalShowStage(terminal, dm, "setting up the preconditioner"));
  PetscCall(Now(&clock));
  PetscCall(KSPSetUp(system->ksp));
  PetscCall(KSPSetUpOnBlocks(system->ksp));
  PetscCall(Lap(&clock, &result->seconds.setup));
  PetscCall(TerminalShowStage(terminal, dm, "solving"));
  PetscCall(SolveFromGuess(system, guess));
  PetscCall(Lap(&clock, &result->seconds.solve));

  PetscCall(KSPGetIterationNumber(system->ksp, &result->iterations));
  PetscCall(ProblemMayBeIndefinite(problem, &negative));
  PetscCall(VerdictReach(system, negative, result));
  PetscCall(VecDot(system->b, system->u, &result->energy));
  PetscCall(CountSizes(dm, system, result));
  PetscCall(SupportsRelease(problem, dm, system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Solve(ProblemData *problem, DM dm, GuessOrigin guess, const ProgramOptions *options, Terminal *terminal, Vec solution,
                     SolveResult *result)
{
  LinearSystem   system = {0};
  PetscErrorCode error;

  PetscFunctionBegin;
  error = AssembleAndSolve(problem, dm, guess, options->adapt.on, terminal, solution, &system, result);
  if (!error && options->report[0]) error = CountSubspaces(system.ksp, result);
  if (!error && options->report[0]) error = TimeProduct(system.A, system.b, &result->seconds.matvec);
  if (!error && options->condition) error = TerminalShowStage(terminal, dm, "finding the eigenvalues");
  if (!error && options->condition && result->unknowns && result->reason != KSP_DIVERGED_PC_FAILED)
    error = EstimateSpectrum(system.ksp, &result->lambdaMin, &result->lambdaMax, &result->settled);
  PetscCall(SupportsFree(&system.supports));
  PetscCall(KSPDestroy(&system.ksp));
  PetscCall(MatDestroy(&system.A));
  PetscCall(VecDestroy(&system.b));
  if (!error) PetscCall(DMGlobalToLocal(dm, system.u, INSERT_VALUES, solution));
  PetscCall(VecDestroy(&system.u));
  PetscFunctionReturn(error);
}
