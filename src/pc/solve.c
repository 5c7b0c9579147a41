/* What the PC does around the solve of its own KSP, through the public interface of that KSP. A symmetric positive definite matrix
   needs none of it.

   The norm that a Krylov method monitors bounds the error only if the matrix is what the method assumes, and the preconditioner is
   close to its inverse. Where the set-up has found reason for doubt, the default convergence test is therefore wrapped. When it is
   met, the true residual must have fallen about as far. Otherwise the method goes on, and fails once that residual stops falling. */
#include "pc/pcbpxthb.h"

#define SLACK    10    /* the true residual may exceed the tolerance by this factor */
#define PATIENCE 30    /* iterations in which it must halve */
#define DRIFT    1e-6  /* or the monitored norm may fall by this factor */
#define ROUNDING 1e-14 /* a residual of this size beside D x is as small as that of a direct solve */

typedef struct {
  void              *defaultContext;
  TestDestroyFn     *defaultDestroy;
  KSPConvergedReason cause;                  /* of a failure */
  PetscReal          firstNorm;              /* that was monitored */
  PetscReal          bestResidual, bestNorm; /* the true residual when it last halved, or 0; and the monitored norm then */
  PetscInt           bestIteration;
  Vec                x, r;
} ResidualTest;

static PetscErrorCode ResidualTestFree(ResidualTest **test)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&(*test)->x));
  PetscCall(VecDestroy(&(*test)->r));
  PetscCall(PetscFree(*test));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP calls this only if an error has ended its solve. */
static PetscErrorCode ResidualTestDestroy(void *argument)
{
  ResidualTest *test = TestContextOf(argument);

  PetscFunctionBegin;
  if (test->defaultDestroy) PetscCall(test->defaultDestroy(TestContextArgument(test->defaultContext)));
  PetscCall(ResidualTestFree(&test));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The norms of b - A x, without what no x can remove, and of b. It leaves the iterate in test->x. */
static PetscErrorCode GetTrueResidual(KSP ksp, ResidualTest *test, PetscReal *residual, PetscReal *reference)
{
  MatNullSpace null;
  Mat          A;
  Vec          b, r;

  PetscFunctionBegin;
  PetscCall(KSPGetRhs(ksp, &b));
  if (!test->x) PetscCall(VecDuplicate(b, &test->x));
  if (!test->r) PetscCall(VecDuplicate(b, &test->r));
  PetscCall(KSPBuildResidualDefault(ksp, test->x, test->r, &r));
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatGetTransposeNullSpace(A, &null));
  if (!null) PetscCall(MatGetNullSpace(A, &null));
  if (null) PetscCall(MatNullSpaceRemove(null, r));
  PetscCall(VecNorm(r, NORM_2, residual));
  PetscCall(VecNorm(b, NORM_2, reference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual that rounding alone causes. A singular matrix has no such excuse, since its x can be arbitrarily large. */
static PetscErrorCode GetRoundingLevel(KSP ksp, ResidualTest *test, PetscReal *level)
{
  Mat P;

  PetscFunctionBegin;
  *level = 0;
  if (test->cause == KSP_DIVERGED_NULL) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetOperators(ksp, NULL, &P));
  PetscCall(MatGetDiagonal(P, test->r));
  PetscCall(VecPointwiseMult(test->r, test->r, test->x));
  PetscCall(VecNorm(test->r, NORM_2, level));
  *level *= ROUNDING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Changes the reason of a solve that has met its tolerance, unless the true residual bears it out. */
static PetscErrorCode Confirm(KSP ksp, ResidualTest *test, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason)
{
  PetscReal tolerance, absolute, residual, reference, rounding;

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(ksp, &tolerance, &absolute, NULL, NULL));
  if (*reason == KSP_CONVERGED_ATOL && test->firstNorm > 0) tolerance = PetscMax(tolerance, absolute / test->firstNorm);
  PetscCall(GetTrueResidual(ksp, test, &residual, &reference));
  if (reference == 0 || residual <= SLACK * tolerance * reference) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetRoundingLevel(ksp, test, &rounding));
  if (residual <= PetscMin(rounding, reference)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(ksp, "The tolerance is met, but the true relative residual is %g\n", (double)(residual / reference)));
  if (test->bestResidual == 0 || residual < test->bestResidual / 2) {
    test->bestResidual  = residual;
    test->bestNorm      = norm;
    test->bestIteration = iteration;
  }
  if (iteration < test->bestIteration + PATIENCE && norm > DRIFT * test->bestNorm) *reason = KSP_CONVERGED_ITERATING;
  else if (!(residual <= PetscSqrtReal(tolerance) * reference)) *reason = test->cause;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `reason` may point into the KSP, which must still be iterating while the residual is built. */
static PetscErrorCode ConvergedWithTrueResidual(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  ResidualTest      *test = context;
  KSPConvergedReason found;

  PetscFunctionBegin;
  if (!iteration) test->firstNorm = norm;
  PetscCall(KSPConvergedDefault(ksp, iteration, norm, &found, test->defaultContext));
  if (found == KSP_CONVERGED_RTOL || found == KSP_CONVERGED_ATOL) PetscCall(Confirm(ksp, test, iteration, norm, &found));
  *reason = found;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UnwrapTest(KSP ksp)
{
  KSPConvergenceTestFn *function;
  TestDestroyFn        *destroy;
  ResidualTest         *test;

  PetscFunctionBegin;
  PetscCall(KSPGetConvergenceTest(ksp, &function, NULL, NULL));
  if (function != ConvergedWithTrueResidual) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetAndClearConvergenceTest(ksp, &function, (void **)&test, &destroy));
  PetscCall(KSPSetConvergenceTest(ksp, KSPConvergedDefault, test->defaultContext, test->defaultDestroy));
  PetscCall(ResidualTestFree(&test));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A test that the application has set is left alone, and so are the methods that have no iterate while they run. */
static PetscErrorCode WrapTest(KSP ksp, KSPConvergedReason cause)
{
  KSPConvergenceTestFn *function;
  ResidualTest         *test;
  PetscBool             hasIterate;

  PetscFunctionBegin;
  PetscCall(KSPGetConvergenceTest(ksp, &function, NULL, NULL));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &hasIterate, KSPCG, KSPFCG, KSPPIPECG, KSPGROPPCG, KSPCR, KSPPIPECR, KSPMINRES,
                                      KSPGMRES, KSPFGMRES, KSPLGMRES, KSPBCGS, KSPBICG, KSPCGS, KSPTFQMR, KSPRICHARDSON, ""));
  if (function != KSPConvergedDefault || !hasIterate) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&test));
  test->cause = cause;
  PetscCall(KSPGetAndClearConvergenceTest(ksp, &function, &test->defaultContext, &test->defaultDestroy));
  PetscCall(KSPSetConvergenceTest(ksp, ConvergedWithTrueResidual, test, (TestDestroyFn *)ResidualTestDestroy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A guess that satisfies the constrained rows keeps every residual zero there. CG and its kin then see only the free block, which is
   symmetric. */
static PetscErrorCode SatisfyConstraints(PC pc, KSP ksp, Vec b, Vec x)
{
  PC_BPXTHB *bpx = pc->data;
  PetscBool  needsSymmetry, hasGuess;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &needsSymmetry, KSPCG, KSPFCG, KSPPIPECG, KSPGROPPCG, KSPCR, KSPPIPECR, KSPMINRES,
                                      KSPSYMMLQ, ""));
  if (!needsSymmetry) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetInitialGuessNonzero(ksp, &hasGuess));
  if (!hasGuess) PetscCall(VecZeroEntries(x));
  PetscCall(SymmetricPartSolveConstrainedRows(&bpx->symmetricPart, b, x));
  PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE));
  bpx->madeGuess = (PetscBool)!hasGuess;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCPreSolve_BPXTHB(PC pc, KSP ksp, Vec b, Vec x)
{
  const PC_BPXTHB *bpx   = pc->data;
  const Diagnosis *found = &bpx->diagnosis;

  PetscFunctionBegin;
  PetscCall(PCPostSolve_BPXTHB(pc, ksp, b, x)); /* An error may have ended the solve before. */
  if (found->singular && !found->lu) PetscCall(WrapTest(ksp, KSP_DIVERGED_NULL));
  else if (found->indefinite) PetscCall(WrapTest(ksp, KSP_DIVERGED_INDEFINITE_MAT));
  else if (bpx->symmetricPart.averaged) PetscCall(WrapTest(ksp, KSP_DIVERGED_NONSYMMETRIC));
  else if (bpx->hierarchy && bpx->hierarchy->mayBeSingular) PetscCall(WrapTest(ksp, KSP_DIVERGED_INDEFINITE_PC));
  if (bpx->symmetricPart.total) PetscCall(SatisfyConstraints(pc, ksp, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCPostSolve_BPXTHB(PC pc, KSP ksp, Vec b, Vec x)
{
  PC_BPXTHB *bpx = pc->data;

  PetscFunctionBegin;
  PetscCall(UnwrapTest(ksp));
  if (bpx->madeGuess) PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_FALSE));
  bpx->madeGuess = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
