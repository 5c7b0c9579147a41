/* ranks: 1 3 */
/* In a sequence of solves, fast takes one level of ILU while that is enough, and the KSP's own settings hold on every path. */
#include "support/differences.h"

#define ILU    "one level of ILU takes the place"
#define LEVELS "the levels below 0 come from removing knots"

/* The mass term of a time step fades. Only the first solve without it is slow. */
static PetscErrorCode CheckMovesUp(PetscBool reuse)
{
  const PetscReal mass[]     = {8, 4, 0, 0, 0};
  Laplacian       l          = {.n = 128};
  PetscInt        iterations = 0;
  DM              da;
  Mat             A;
  KSP             ksp;
  PC              pc = NULL;

  PetscFunctionBeginUser;
  PetscCall(CreateLaplacian(l, &da, &A));
  PetscCall(SwitchOptions("-pc_bpxthb_preset fast"));
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
  for (PetscInt k = 0; k < 5; k++) {
    l.mass = mass[k];
    if (k != 3) PetscCall(FillLaplacian(da, l, A));
    PetscCall(KSPSetReusePreconditioner(ksp, (PetscBool)(reuse && k > 2)));
    PetscCall(CheckSolves(ksp, &iterations));
    PetscCall(CheckViewHas(pc, k < 3 || reuse ? ILU : LEVELS));
    Check(k == 2 || (reuse && k > 2) || iterations <= 16, "Solve %d takes %d iterations", (int)k, (int)iterations);
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only CG needs the shift that makes ILU definite, so under GMRES the later set-ups factor a BAIJ matrix as it is. */
static PetscErrorCode CheckBlocks(const char method[])
{
  PetscInt iterations = 0;
  DM       da;
  Mat      A, blocked;
  KSP      ksp;
  PC       pc = NULL;

  PetscFunctionBeginUser;
  PetscCall(CreateLaplacian((Laplacian){.n = 24, .dof = 2, .mass = 8, .exchange = 1}, &da, &A));
  PetscCall(MatConvert(A, MATBAIJ, MAT_INITIAL_MATRIX, &blocked));
  PetscCall(MatSetDM(blocked, da));
  PetscCall(SwitchOptions("-pc_bpxthb_preset fast -ksp_type %s", method));
  PetscCall(KSPFromOptions(NULL, blocked, blocked, &ksp, &pc));
  for (PetscInt k = 0; k < 3; k++) {
    PetscCall(MatShift(blocked, 1));
    PetscCall(CheckSolves(ksp, &iterations));
    PetscCall(CheckViewHas(pc, k && !strcmp(method, KSPGMRES) ? "one level of block ILU" : ILU));
    Check(iterations <= 16, "Solve %d takes %d iterations", (int)k, (int)iterations);
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&blocked));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A reused preconditioner stays the same operator when the matrix changes, and follows it afterwards. Multigrid reads the matrix itself. */
static PetscErrorCode CheckReuse(const char method[])
{
  Random random = {1};
  DM     da;
  Mat    A;
  Vec    b, before, after;
  KSP    ksp;
  PC     pc = NULL;

  PetscFunctionBeginUser;
  PetscCall(CreateLaplacian((Laplacian){.n = 40}, &da, &A));
  PetscCall(MatCreateVecs(A, &before, &b));
  PetscCall(VecDuplicate(b, &after));
  PetscCall(FillAtRandom(&random, b));
  PetscCall(SwitchOptions("-pc_bpxthb_preset fast -pc_bpxthb_method %s", method));
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
  PetscCall(PCApply(pc, b, before));
  PetscCall(KSPSetReusePreconditioner(ksp, PETSC_TRUE));
  PetscCall(MatScale(A, 4));
  PetscCall(CheckSolves(ksp, NULL));
  PetscCall(PCApply(pc, b, after));
  PetscCall(CheckSameVector("The reused preconditioner", after, before, 1e-13));
  PetscCall(KSPSetReusePreconditioner(ksp, PETSC_FALSE));
  PetscCall(PCApply(pc, b, after));
  PetscCall(VecScale(after, 4));
  PetscCall(CheckSameVector("The new preconditioner", after, before, 1e-6));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&before));
  PetscCall(VecDestroy(&after));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if HAS_PC_SET_PRE_SOLVE
static PetscInt calls;

static PetscErrorCode CountCall(PC pc, KSP ksp)
{
  calls++;
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckPreSolve(void)
{
  DM  da;
  Mat A;
  KSP ksp;
  PC  pc = NULL;

  PetscFunctionBeginUser;
  PetscCall(CreateLaplacian((Laplacian){.n = 20}, &da, &A));
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
  PetscCall(PCSetPreSolve(pc, CountCall));
  for (PetscInt k = 0; k < 2; k++) PetscCall(CheckSolves(ksp, NULL));
  Check(calls == 2, "Two solves call the function of PCSetPreSolve() %d times", (int)calls);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

static PetscErrorCode Test(void)
{
  const char *const methods[] = {"levels", "cholesky", "ilu", "lu"};

  PetscFunctionBeginUser;
  PetscCall(CheckMovesUp(PETSC_FALSE));
  PetscCall(CheckMovesUp(PETSC_TRUE));
  PetscCall(CheckBlocks(KSPCG));
  PetscCall(CheckBlocks(KSPGMRES));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(methods); k++) PetscCall(CheckReuse(methods[k]));
  PetscCall(RestoreOptions());
#if HAS_PC_SET_PRE_SOLVE
  PetscCall(CheckPreSolve());
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
