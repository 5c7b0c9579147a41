#include "pc/outer.h"
#include "pc/pcbpxthb.h"
#include <petsc/private/kspimpl.h>

/* The true residual may exceed the tolerance by this factor where the set-up has found reason for doubt. Otherwise it may reach the root
   of the tolerance, since it weighs the rough part of the error by up to the condition of the matrix. */
#define SLACK       10
#define PATIENCE    30    /* iterations in which it must halve; ten times as many while it is above that root */
#define DRIFT       1e-10 /* or the monitored norm may fall by this factor */
#define ROUNDING    4e-15 /* a residual of this size beside D x is as small as that of a direct solve */
#define WORK        1e-3  /* unless it does this share of the work of b on x, as when a singular system has no solution */
#define RESUMPTIONS 3

typedef struct {
  Multilevel        *bounded; /* the cycle, if the solve must stop when that exceeds its bound */
  PetscBool          interrupted;
  KSPConvergedReason cause; /* of a failure, or 0 if the residual needs no check */
  PetscBool          doubt;
  PetscReal          firstNorm;              /* that was monitored */
  PetscReal          bestResidual, bestNorm; /* the true residual when it last halved, or 0; and the monitored norm then */
  PetscInt           bestIteration;
  PetscBool          hasIterate; /* whether the method can build its solution while it runs. If not, the test waits for its end. */
  PetscBool          confirmed;  /* whether the solution has passed. A method may also stop by itself, as when B b is exactly 0. */
  void              *defaultContext;
  TestDestroyFn     *defaultDestroy;
} ResidualTest;

typedef enum { RESIDUAL_SMALL, RESIDUAL_TOLERABLE, RESIDUAL_LARGE } Verdict;

static PetscErrorCode IsRounding(KSP ksp, Vec b, Vec x, Vec r, PetscReal residual, PetscBool *is)
{
  PetscScalar work[2];
  PetscReal   scale;
  PetscBool   hasDiagonal;
  Mat         P;

  PetscFunctionBegin;
  *is = PETSC_FALSE;
  PetscCall(KSPGetOperators(ksp, NULL, &P));
  PetscCall(MatHasOperation(P, MATOP_GET_DIAGONAL, &hasDiagonal));
  if (!hasDiagonal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecMDot(x, 2, (Vec[]){r, b}, work));
  PetscCall(MatGetDiagonal(P, r));
  PetscCall(VecPointwiseMult(r, r, x));
  PetscCall(VecNorm(r, NORM_2, &scale));
  *is = (PetscBool)(residual <= ROUNDING * scale && PetscAbsScalar(work[0]) <= WORK * PetscAbsScalar(work[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Judges a solution that has met its tolerance by b - A x, without what no x can remove. `excess` is that over what it should be. */
static PetscErrorCode Judge(KSP ksp, const ResidualTest *test, Vec x, Verdict *verdict, PetscReal *excess)
{
  PetscReal    tolerance, absolute, residual, reference;
  PetscBool    rounding = PETSC_FALSE;
  MatNullSpace null;
  Mat          A;
  Vec          b, r;

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(ksp, &tolerance, &absolute, NULL, NULL));
  if (test->firstNorm > 0) tolerance = PetscMax(tolerance, absolute / test->firstNorm);
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(KSPGetRhs(ksp, &b));
  PetscCall(PCBPXTHBGetWork(ksp->pc, 1, b, &r));
  PetscCall(KSP_MatMult(ksp, A, x, r));
  PetscCall(VecAYPX(r, -1, b));
  PetscCall(MatGetTransposeNullSpace(A, &null));
  if (!null) PetscCall(MatGetNullSpace(A, &null));
  if (null) PetscCall(MatNullSpaceRemove(null, r));
  PetscCall(VecNormBegin(r, NORM_2, &residual));
  PetscCall(VecNormBegin(b, NORM_2, &reference));
  PetscCall(VecNormEnd(r, NORM_2, &residual));
  PetscCall(VecNormEnd(b, NORM_2, &reference));
  const PetscReal tolerable = PetscMax(PetscSqrtReal(tolerance), SLACK * tolerance) * reference;
  const PetscReal small     = test->doubt ? SLACK * tolerance * reference : tolerable;

  if (reference > 0 && !(residual <= small)) PetscCall(IsRounding(ksp, b, x, r, residual, &rounding));
  *verdict = reference == 0 || residual <= small || rounding ? RESIDUAL_SMALL : residual <= tolerable ? RESIDUAL_TOLERABLE : RESIDUAL_LARGE;
  *excess  = small > 0 ? residual / small : 1;
  if (*verdict != RESIDUAL_SMALL)
    PetscCall(PetscInfo(ksp, "The tolerance is met, but the true relative residual is %g\n", (double)(residual / reference)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Changes the reason of a solve that has met its tolerance, unless the true residual bears it out. */
static PetscErrorCode Confirm(KSP ksp, ResidualTest *test, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason)
{
  Verdict   verdict;
  PetscReal excess;
  Vec       x;

  PetscFunctionBegin;
  PetscCall(KSPBuildSolution(ksp, NULL, &x));
  PetscCall(Judge(ksp, test, x, &verdict, &excess));
  if (verdict == RESIDUAL_SMALL) PetscFunctionReturn(PETSC_SUCCESS);
  if (test->bestResidual == 0 || excess < test->bestResidual / 2) {
    test->bestResidual  = excess;
    test->bestNorm      = norm;
    test->bestIteration = iteration;
  }
  if (iteration < test->bestIteration + PATIENCE * (verdict == RESIDUAL_LARGE ? 10 : 1) && norm > DRIFT * test->bestNorm)
    *reason = KSP_CONVERGED_ITERATING;
  else if (verdict == RESIDUAL_LARGE) *reason = test->cause;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool MeetsTolerance(KSPConvergedReason reason)
{
  return (PetscBool)(reason == KSP_CONVERGED_RTOL || reason == KSP_CONVERGED_ATOL);
}

/* `reason` may point into the KSP, which must still be iterating while the solution is built. */
static PetscErrorCode ConvergedWithTrueResidual(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  ResidualTest      *test = context;
  KSPConvergedReason found;

  PetscFunctionBegin;
  if (!iteration) test->firstNorm = norm;
  PetscCall(KSPConvergedDefault(ksp, iteration, norm, &found, test->defaultContext));
  test->interrupted = (PetscBool)(test->bounded && MultilevelHasExceededBound(test->bounded));
  if (test->interrupted) found = KSP_CONVERGED_ITS;
  if (test->cause && test->hasIterate && MeetsTolerance(found)) PetscCall(Confirm(ksp, test, iteration, norm, &found));
  test->confirmed = (PetscBool)(test->hasIterate && MeetsTolerance(found));
  *reason         = found;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP calls this only if an error has ended its solve. */
static PetscErrorCode ResidualTestDestroy(void *argument)
{
  ResidualTest *test = TestContextOf(argument);

  PetscFunctionBegin;
  if (test->defaultDestroy) PetscCall(test->defaultDestroy(TestContextArgument(test->defaultContext)));
  PetscCall(PetscFree(test));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the KSP its default test back. `test` gets a copy of ours, or zeros if it had none. */
static PetscErrorCode UnwrapTest(KSP ksp, ResidualTest *test)
{
  KSPConvergenceTestFn *function;
  TestDestroyFn        *destroy;
  ResidualTest         *ours;

  PetscFunctionBegin;
  *test = (ResidualTest){0};
  PetscCall(KSPGetConvergenceTest(ksp, &function, NULL, NULL));
  if (function != ConvergedWithTrueResidual) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetAndClearConvergenceTest(ksp, &function, (void **)&ours, &destroy));
  PetscCall(KSPSetConvergenceTest(ksp, KSPConvergedDefault, ours->defaultContext, ours->defaultDestroy));
  *test = *ours;
  PetscCall(PetscFree(ours));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Why a solve would fail, and whether the set-up has found reason to expect that. One level of ILU is held to what PETSc's default is. */
static ResidualTest FindDoubt(const PC_BPXTHB *bpx)
{
  const Choice   *choice = &bpx->choice;
  const PetscBool ilu    = (PetscBool)(choice->B.method == PC_BPXTHB_METHOD_ILU);

  if (choice->B.findings.singular && !bpx->facts.nullSpace) return (ResidualTest){.cause = KSP_DIVERGED_NULL, .doubt = PETSC_TRUE};
  if (!bpx->plan.symmetric) return (ResidualTest){.cause = KSP_DIVERGED_NONSYMMETRIC, .doubt = (PetscBool)!ilu};
  if (choice->indefinite || !bpx->plan.definiteSign) return (ResidualTest){.cause = KSP_DIVERGED_INDEFINITE_MAT, .doubt = (PetscBool)!ilu};
  if (bpx->import.checked.mayBeSingular) return (ResidualTest){.cause = KSP_DIVERGED_INDEFINITE_PC, .doubt = PETSC_TRUE};
  /* Functions that barely meet a trimmed domain get huge coefficients, beside which the preconditioned residual soon looks small. */
  return (ResidualTest){.cause = KSP_DIVERGED_NULL, .doubt = bpx->facts.trimmed};
}

/* A test that the application has set is left alone, and so are the methods for least squares, whose residual need not be small. If all
   is well, the residual that CG updates is the true one up to rounding. */
static PetscErrorCode WrapTest(KSP ksp, const PC_BPXTHB *bpx)
{
  ResidualTest          found = FindDoubt(bpx), *test;
  KSPConvergenceTestFn *function;
  KSPNormType           norm;
  PetscBool             cg, exempt, scales;
  Multilevel           *cycle = bpx->choice.B.cycle;

  PetscFunctionBegin;
  PetscCall(KSPGetConvergenceTest(ksp, &function, NULL, NULL));
  PetscCall(KSPGetNormType(ksp, &norm));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPCG, &cg));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &exempt, KSPPREONLY, KSPLSQR, KSPCGLS, ""));
  if (function != KSPConvergedDefault || exempt || norm == KSP_NORM_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetDiagonalScale(ksp, &scales));
  if (cycle && MultilevelUseBound(cycle, (PetscBool)!scales)) found.bounded = cycle;
  if (!bpx->plan.checkResidual || (cg && norm == KSP_NORM_UNPRECONDITIONED && !found.doubt && cycle)) found.cause = KSP_CONVERGED_ITERATING;
  if (!found.cause && !found.bounded) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &found.hasIterate, KSPGMRES, KSPCG, KSPFCG, KSPPIPECG, KSPGROPPCG, KSPCR, KSPPIPECR,
                                      KSPMINRES, KSPFGMRES, KSPLGMRES, KSPBCGS, KSPBICG, KSPCGS, KSPTFQMR, KSPRICHARDSON, ""));
  PetscCall(PetscNew(&test));
  *test = found;
  PetscCall(KSPGetAndClearConvergenceTest(ksp, &function, &test->defaultContext, &test->defaultDestroy));
  PetscCall(KSPSetConvergenceTest(ksp, ConvergedWithTrueResidual, test, (TestDestroyFn *)ResidualTestDestroy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds to x the solution for its true residual. PETSc has no way to add the iterations, or to set the reason, but in the KSP itself. */
static PetscErrorCode Resume(KSP ksp, Vec b, Vec x)
{
  const PetscInt before = ksp->its;
  PetscBool      hasGuess;
  Mat            A;
  Vec            r, correction;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(VecDuplicate(b, &r));
  PetscCall(VecDuplicate(x, &correction));
  PetscCall(KSP_MatMult(ksp, A, x, r));
  PetscCall(VecAYPX(r, -1, b));
  PetscCall(KSPGetInitialGuessNonzero(ksp, &hasGuess));
  PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_FALSE));
  /* The KSP lets go of b and x meanwhile, and gets these references back. */
  PetscCall(PetscObjectReference((PetscObject)b));
  PetscCall(PetscObjectReference((PetscObject)x));
  PetscCall((ksp->transpose_solve ? KSPSolveTranspose : KSPSolve)(ksp, r, correction));
  PetscCall(VecAXPY(x, 1, correction));
  PetscCall(VecDestroy(&ksp->vec_rhs));
  PetscCall(VecDestroy(&ksp->vec_sol));
  ksp->vec_rhs = b;
  ksp->vec_sol = x;
  ksp->its += before;
  PetscCall(KSPSetInitialGuessNonzero(ksp, hasGuess));
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&correction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Krylov method needs one operator, so it starts again from x when the cycle has changed. */
static PetscErrorCode Restart(KSP ksp, Vec b, Vec x)
{
  const PetscInt before = ksp->its;
  PetscBool      hasGuess;

  PetscFunctionBegin;
  PetscCall(KSPGetInitialGuessNonzero(ksp, &hasGuess));
  PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE));
  PetscCall((ksp->transpose_solve ? KSPSolveTranspose : KSPSolve)(ksp, b, x));
  PetscCall(KSPSetInitialGuessNonzero(ksp, hasGuess));
  ksp->its += before;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The test of a solve that has ended without one. */
static PetscErrorCode ConfirmAtEnd(KSP ksp, const ResidualTest *test, Vec b, Vec x)
{
  Verdict   verdict = RESIDUAL_SMALL;
  PetscReal excess;
  PetscBool minres;

  PetscFunctionBegin;
  /* Since PETSc 3.19, MINRES calls it convergence when x grows without bound, as it does if a singular system has no solution. */
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPMINRES, &minres));
  if (minres && ksp->reason == KSP_CONVERGED_STEP_LENGTH && test->doubt && test->cause == KSP_DIVERGED_NULL) {
    PetscCall(Judge(ksp, test, x, &verdict, &excess));
    if (verdict != RESIDUAL_SMALL) ksp->reason = test->cause;
  }
  for (PetscInt k = 0; k <= RESUMPTIONS && MeetsTolerance(ksp->reason); k++) {
    PetscCall(Judge(ksp, test, x, &verdict, &excess));
    if (verdict == RESIDUAL_SMALL) break;
    if (k < RESUMPTIONS) PetscCall(Resume(ksp, b, x));
    else if (verdict == RESIDUAL_LARGE) ksp->reason = test->cause;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A guess that satisfies the constrained rows keeps every residual zero there. CG and its kin then see only the free block, which is
   symmetric and has one sign. */
static PetscErrorCode SatisfyConstraints(PC_BPXTHB *bpx, KSP ksp, Vec b, Vec x)
{
  PetscBool needsSymmetry, hasGuess;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &needsSymmetry, KSPCG, KSPFCG, KSPPIPECG, KSPGROPPCG, KSPCR, KSPPIPECR, KSPMINRES,
                                      KSPSYMMLQ, ""));
  if (!needsSymmetry) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetInitialGuessNonzero(ksp, &hasGuess));
  if (!hasGuess) PetscCall(VecZeroEntries(x));
  PetscCall(ConstrainedRowsSolve(&bpx->import.constrained, b, x));
  PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE));
  bpx->madeGuess = (PetscBool)!hasGuess;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RestoreKSP(PC_BPXTHB *bpx, KSP ksp, ResidualTest *test)
{
  PetscFunctionBegin;
  PetscCall(UnwrapTest(ksp, test));
  if (bpx->choice.B.cycle) (void)MultilevelUseBound(bpx->choice.B.cycle, PETSC_FALSE);
  if (bpx->madeGuess) PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_FALSE));
  bpx->madeGuess = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If the matrix has changed in place, the KSP would leave the new set-up to the first application. */
PetscErrorCode PCPreSolve_BPXTHB(PC pc, KSP ksp, Vec b, Vec x)
{
  PC_BPXTHB   *bpx = pc->data;
  ResidualTest stale;

  PetscFunctionBegin;
  if (bpx->resumed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RestoreKSP(bpx, ksp, &stale)); /* An error may have ended the solve before. */
  PetscCall(PCCallUserPreSolve(pc, ksp));
  if (HistoryOutgrows(&bpx->history) && !pc->reusepreconditioner) pc->setupcalled = PETSC_FALSE;
  PetscCall(PCSetUp(pc));
  PetscCall(WrapTest(ksp, bpx));
  if (bpx->plan.startSolved) PetscCall(SatisfyConstraints(bpx, ksp, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCPostSolve_BPXTHB(PC pc, KSP ksp, Vec b, Vec x)
{
  PC_BPXTHB     *bpx   = pc->data;
  PetscErrorCode error = PETSC_SUCCESS;
  ResidualTest   test;
  PetscBool      gmres;

  PetscFunctionBegin;
  if (bpx->resumed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RestoreKSP(bpx, ksp, &test));
  if (test.interrupted) PetscFunctionReturn(Restart(ksp, b, x));
  bpx->resumed = PETSC_TRUE;
  if (test.cause && !test.confirmed) error = ConfirmAtEnd(ksp, &test, b, x);
  bpx->resumed = PETSC_FALSE;
  PetscCall(error);
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &gmres, KSPGMRES, KSPFGMRES, KSPBCGS, ""));
  /* A smoother, or a block of another PC, takes fixed steps that tell nothing, and must stay the operator that it is. */
  if (ksp->normtype != KSP_NORM_NONE)
    HistoryAddSolve(&bpx->history, ksp->its, (PetscBool)(ksp->reason > 0 || ksp->reason == KSP_DIVERGED_ITS), gmres);
  PetscFunctionReturn(PETSC_SUCCESS);
}
