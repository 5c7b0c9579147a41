/* A Krylov method judges itself by a preconditioned or updated residual, which says little if the matrix or the preconditioner is not
   what the method assumes. So the true residual r = b - A u is computed afterwards. |r| / |b| alone would condemn right solutions, since
   it can exceed their error by the condition number of A. The backward error of the system scaled by D = diag(A),

     |D^-1 r| / (|u| + |D^-1 b|),

   cannot: D^-1 A has a norm of the order of 1, so the relative error of u is at least of this order. A solution is wrong if both are
   far above the tolerance. */
#include "verdict.h"
#include "rounding.h"

/* A tolerance below this one does not make the verdict stricter, since rounding may keep a right solution from reaching it. */
#define STRICTEST_TOLERANCE 1e-8

typedef struct {
  PetscReal b, u, residual, backwardError; /* the residual is relative */
} SolutionNorms;

static PetscReal Ratio(PetscReal numerator, PetscReal denominator)
{
  return numerator == 0 ? 0 : numerator / denominator;
}

static PetscErrorCode ComputeNorms(const LinearSystem *system, SolutionNorms *norms)
{
  MatNullSpace null;
  Vec          r, inverseDiagonal;
  PetscReal    residual, scaledResidual, scaledB;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(system->A, &inverseDiagonal, &r));
  PetscCall(MatResidual(system->A, system->b, system->u, r));
  PetscCall(MatGetTransposeNullSpace(system->A, &null));
  if (null) PetscCall(MatNullSpaceRemove(null, r));
  PetscCall(VecNorm(system->b, NORM_2, &norms->b));
  PetscCall(VecNorm(system->u, NORM_2, &norms->u));
  PetscCall(VecNorm(r, NORM_2, &residual));
  PetscCall(MatGetDiagonal(system->A, inverseDiagonal));
  PetscCall(VecReciprocal(inverseDiagonal));
  PetscCall(VecPointwiseMult(r, inverseDiagonal, r));
  PetscCall(VecNorm(r, NORM_2, &scaledResidual));
  PetscCall(VecPointwiseMult(r, inverseDiagonal, system->b));
  PetscCall(VecNorm(r, NORM_2, &scaledB));
  norms->residual      = Ratio(residual, norms->b);
  norms->backwardError = Ratio(scaledResidual, norms->u + scaledB);
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&inverseDiagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The relative tolerance that the user has asked for. -ksp_atol applies to a norm of the size of b or of u, or between them. */
static PetscErrorCode GetTolerance(KSP ksp, const SolutionNorms *norms, PetscReal *tolerance)
{
  PetscReal rtol, atol;

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(ksp, &rtol, &atol, NULL, NULL));
  *tolerance = PetscMax(rtol, STRICTEST_TOLERANCE);
  if (atol <= NO_ABSOLUTE_TOLERANCE) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal size = norms->u > 0 ? PetscMin(norms->b, norms->u) : norms->b;

  if (size > 0) *tolerance = PetscMax(*tolerance, atol / size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A smooth error has a backward error of only h^2 times its size, so less is allowed if u has not even halved the residual. */
static PetscBool IsAccurate(const SolutionNorms *norms, PetscReal tolerance)
{
  const PetscReal limit = PetscMin((norms->residual > 0.5 ? 10 : 1000) * tolerance, PetscMax(PetscSqrtReal(tolerance), tolerance));

  return (PetscBool)(norms->residual <= limit || norms->backwardError <= limit);
}

static const char *LikelyCause(KSPConvergedReason reason, PCFailedReason failure, PetscBool negativeReaction)
{
  const PetscBool outOfIterations = (PetscBool)(reason == KSP_DIVERGED_ITS);

  if (failure == PC_FACTOR_OUTMEMORY) return "There is not enough memory for the preconditioner's factorization";
  if (reason == KSP_CONVERGED_ITS)
    return "This solver takes a fixed number of steps and tests nothing; use a Krylov method, or -pc_type lu";
  if (negativeReaction && outOfIterations)
    return "Raise -ksp_max_it, or use -ksp_type preonly -pc_type lu if the negative -reaction or -robin makes the matrix indefinite";
  if (negativeReaction)
    return "The negative -reaction or -robin has probably made the matrix indefinite; use -ksp_type preonly -pc_type lu";
  if (outOfIterations) return "Raise -ksp_max_it or -ksp_rtol, or choose a stronger preconditioner";
  if (failure == PC_FACTOR_NUMERIC_ZEROPIVOT)
    return "A factorization has met a pivot that is not positive; the matrix may be singular or indefinite";
  if (reason == KSP_DIVERGED_NULL) return "The matrix is singular, or nearly so; give a Dirichlet side, or a larger -reaction";
  if (reason == KSP_DIVERGED_NONSYMMETRIC) return "The matrix or the preconditioner is not symmetric; use -ksp_type gmres";
  if (failure != PC_NOERROR) return "The preconditioner has broken down; the matrix may be nearly singular, or need another -pc_type";
  if (reason == KSP_DIVERGED_INDEFINITE_PC) return "The preconditioner is not positive definite; use another, or -ksp_type gmres";
  if (reason == KSP_DIVERGED_INDEFINITE_MAT)
    return "Rounding has made the matrix indefinite; it is nearly singular, or the data are extreme";
  if (reason == KSP_DIVERGED_NANORINF) return "A number has overflowed; the data are too large or too small, or the iteration diverges";
  return "The preconditioner may be singular, not symmetric or wrongly scaled for this -ksp_type, or the matrix nearly singular";
}

PetscErrorCode VerdictReach(const LinearSystem *system, PetscBool negativeReaction, SolveResult *result)
{
  SolutionNorms      norms     = {0};
  PetscReal          tolerance = 0;
  KSPConvergedReason reason;
  PCFailedReason     failure;
  PC                 pc;
  int                anyFailure;

  PetscFunctionBegin;
  PetscCall(ComputeNorms(system, &norms));
  PetscCall(GetTolerance(system->ksp, &norms, &tolerance));
  PetscCall(KSPGetConvergedReason(system->ksp, &reason));
  PetscCall(KSPGetPC(system->ksp, &pc));
  PetscCall(PCGetFailedReason(pc, &failure));
  anyFailure = failure == PC_SETUP_ERROR ? (int)PC_SUBPC_ERROR : (int)failure;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &anyFailure, 1, MPI_INT, MPI_MAX, PETSC_COMM_WORLD));
  result->residual      = norms.residual;
  result->backwardError = norms.backwardError;
  result->reason        = reason;
  result->converged     = (PetscBool)(reason > 0 && IsAccurate(&norms, tolerance));
  result->cause         = LikelyCause(reason, (PCFailedReason)anyFailure, negativeReaction);
  if (result->converged) PetscCall(RoundingFindShare(system->ksp, system->b, system->u, &result->rounding));
  if (result->rounding > 0) result->converged = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VerdictRaise(const SolveResult *result)
{
  PetscFunctionBegin;
  PetscCheck(result->reason > 0, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED,
             "The solver did not converge in %" PetscInt_FMT " iterations (%s). %s", result->iterations,
             KSPConvergedReasons[result->reason], result->cause);
  PetscCheck(!result->rounding, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED,
             "Rounding has taken over: it may change the solution by %.3g%%. The cells or the coefficients differ too much in "
             "size; use fewer levels, or subtract a constant from the solution",
             100 * (double)result->rounding);
  PetscCheck(result->converged, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED,
             "The solver did not converge: it stopped with a true relative residual of %.2g and a backward error of %.2g. %s",
             (double)result->residual, (double)result->backwardError, result->cause);
  PetscFunctionReturn(PETSC_SUCCESS);
}
