/* ranks: 1 3 */
/* On a positive semi-definite matrix the cycle is symmetric and positive definite, entry by entry, also where a smoother overshoots. */
#include "support/application.h"
#include <petscblaslapack.h>

#define LEVELS "-pc_bpxthb_preset fast -pc_bpxthb_method levels -pc_bpxthb_coarse_limit 10 "
#define BANDS  "-dm_thb_cells 6 -dm_thb_tile_size 2 -dm_thb_boxes 1,0,0,12,8,2,0,0,8,8 "

static PetscErrorCode Strip(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *contrast)
{
  *value = PetscAbsReal(x[0] - 0.5) < 0.125 ? *(PetscReal *)contrast : 1;
  return PETSC_SUCCESS;
}

/* Gives every rank all n columns of the PC. */
static PetscErrorCode ComputeColumns(PC pc, Mat A, PetscInt n, PetscScalar B[])
{
  const PetscScalar *column;
  PetscInt           first, end;
  Vec                b, x;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecGetOwnershipRange(b, &first, &end));
  for (PetscInt j = 0; j < n; j++) {
    PetscScalar *unit;

    PetscCall(VecGetArrayWrite(b, &unit));
    for (PetscInt i = first; i < end; i++) unit[i - first] = i == j;
    PetscCall(VecRestoreArrayWrite(b, &unit));
    PetscCall(PCApply(pc, b, x));
    PetscCall(VecGetArrayRead(x, &column));
    PetscCall(PetscArraycpy(B + j * n + first, column, end - first));
    PetscCall(VecRestoreArrayRead(x, &column));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, B, n * n, MPIU_SCALAR, MPIU_SUM, PETSC_COMM_WORLD));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A symmetric matrix is positive definite if and only if it has a Cholesky factor. */
static PetscErrorCode CheckDefinite(const char options[], PetscReal contrast)
{
  PetscScalar *B;
  PetscInt     n;
  PetscBLASInt order, info;
  DM           dm;
  Mat          A;
  KSP          ksp;
  PC           pc = NULL;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions(LEVELS "%s", options));
  PetscCall(DMFromOptions(PETSC_COMM_WORLD, &dm));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_DIFFUSION, Strip, &contrast));
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(PetscCalloc1(n * n, &B));
  PetscCall(ComputeColumns(pc, A, n, B));
  for (PetscInt i = 0; i < n; i++)
    for (PetscInt j = 0; j < i; j++)
      Check(PetscSqr(B[i * n + j] - B[j * n + i]) <= 1e-12 * B[i * n + i] * B[j * n + j], "With %s the cycle is not symmetric", options);
  PetscCall(PetscBLASIntCast(n, &order));
  PetscCallBLAS("LAPACKpotrf", LAPACKpotrf_("L", &order, B, &order, &info));
  Check(!info, "With %s the cycle is not positive definite", options);
  PetscCall(PetscFree(B));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscCall(RestoreOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckDefinite("-dm_thb_periodic x,y -dm_thb_cells 1 -dm_refine 2", 1));
  PetscCall(CheckDefinite("-dm_thb_cells 4 -dm_refine 2 -dm_thb_dirichlet none", 1e-10));
  PetscCall(CheckDefinite(BANDS "-dm_thb_degree 6", 1));
  /* Nothing but the cycle itself stands between these smoothers and an indefinite preconditioner. */
  PetscCall(CheckDefinite(BANDS "-dm_thb_degree 6 -pc_bpxthb_probe false -pc_bpxthb_rim false", 1e4));
  PetscCall(CheckDefinite(
      BANDS "-dm_thb_degree 4 -dm_thb_basis hb -pc_bpxthb_change_basis false -pc_bpxthb_probe false -pc_bpxthb_rim false", 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
