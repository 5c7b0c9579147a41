#include "pc/trial.h"

#define TOLERANCE 1e-5

typedef struct {
  const Preconditioner *B;
  Mat                   A;
  Vec                   root, work; /* of D, with 1 in place of 0 */
} Trial;

static PetscErrorCode Multiply(const Trial *trial, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(y, x, trial->root));
  PetscCall(PreconditionerApply(trial->B, PETSC_FALSE, y, trial->work));
  PetscCall(MatMult(trial->A, trial->work, y));
  PetscCall(VecPointwiseDivide(y, y, trial->root));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Trial(Mat S, Vec x, Vec y)
{
  Trial *trial;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &trial));
  PetscCall(Multiply(trial, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunGMRES(Trial *trial, PetscInt steps, Vec b, Vec x, PetscReal *iterations)
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)b);
  PetscReal first, last;
  PetscInt  n, taken;
  Mat       S;
  KSP       ksp;
  PC        none;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(b, &n));
  PetscCall(MatCreateShell(comm, n, n, PETSC_DETERMINE, PETSC_DETERMINE, trial, &S));
  PetscCall(MatShellSetOperation(S, MATOP_MULT, (void (*)(void))MatMult_Trial));
  PetscCall(KSPCreate(comm, &ksp));
  PetscCall(KSPSetOptionsPrefix(ksp, "bpxthb_trial_"));
  PetscCall(KSPSetOperators(ksp, S, S));
  PetscCall(KSPSetType(ksp, KSPGMRES));
  PetscCall(KSPSetTolerances(ksp, TOLERANCE, 0, PETSC_DEFAULT, steps));
  PetscCall(KSPGetPC(ksp, &none));
  PetscCall(PCSetType(none, PCNONE));
  PetscCall(VecNorm(b, NORM_2, &first));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetIterationNumber(ksp, &taken));
  PetscCall(KSPGetResidualNorm(ksp, &last));
  if (last <= TOLERANCE * first) *iterations = (PetscReal)taken;
  else *iterations = taken && last < first ? (PetscReal)taken * PetscLogReal(TOLERANCE) / PetscLogReal(last / first) : PETSC_INFINITY;
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateRoot(Mat A, Vec scale, Vec *root)
{
  PetscScalar *entry;
  PetscInt     n;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, NULL, root));
  PetscCall(MatGetDiagonal(A, *root));
  if (scale) PetscCall(VecPointwiseDivide(*root, *root, scale));
  PetscCall(VecGetLocalSize(*root, &n));
  PetscCall(VecGetArray(*root, &entry));
  for (PetscInt i = 0; i < n; i++) entry[i] = entry[i] == 0 ? 1 : PetscSqrtReal(PetscAbsScalar(entry[i]));
  PetscCall(VecRestoreArray(*root, &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A singular system has a solution only for a right-hand side that is itself a product. */
PetscErrorCode TrialCountIterations(const SetUpInput *input, const Attempt *attempt, const Preconditioner *B, PetscReal *iterations)
{
  const PetscBool singular = (PetscBool)(input->facts->nullSpace || B->findings.singular);
  Trial           trial    = {.B = B, .A = input->A};
  PetscReal       growth, sum;
  Vec             random, product;

  PetscFunctionBegin;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(CreateRoot(trial.A, B->scale, &trial.root));
  PetscCall(VecDuplicate(trial.root, &trial.work));
  PetscCall(VecDuplicate(trial.root, &random));
  PetscCall(VecDuplicate(trial.root, &product));
  PetscCall(VecSetPseudoRandom(random));
  PetscCall(ConstrainedRowsSolve(&B->import->constrained, NULL, random));
  PetscCall(Multiply(&trial, random, product));
  PetscCall(VecNorm(product, NORM_INFINITY, &growth));
  PetscCall(VecNorm(product, NORM_1, &sum)); /* which, unlike the maximum, shows a NaN */
  *iterations = growth <= attempt->growth && !PetscIsInfOrNanReal(sum) ? 0 : PETSC_INFINITY;
  if (*iterations == 0 && attempt->steps)
    PetscCall(RunGMRES(&trial, attempt->steps, singular ? product : random, singular ? random : product, iterations));
  PetscCall(PetscInfo(B->parent, "A random residual grows by a factor of %g\n", (double)growth));
  PetscCall(VecDestroy(&trial.root));
  PetscCall(VecDestroy(&trial.work));
  PetscCall(VecDestroy(&random));
  PetscCall(VecDestroy(&product));
  PetscCall(PetscFPTrapPop());
  PetscFunctionReturn(PETSC_SUCCESS);
}
