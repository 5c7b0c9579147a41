/* ranks: 1 4 */
/* Matrices that PETSc's default preconditioner solves get the levels, and as few iterations as the plain Laplacian. */
#include "support/differences.h"

#define N      96
#define LEVELS "the levels below 0 come from removing knots"

/* To 1e-10, a condition number of 2.5 and of 25 allows these. */
static const struct {
  const char *options;
  PetscInt    most;
} PRESETS[] = {{"-pc_bpxthb_preset fast -pc_bpxthb_coarse_limit 100", 16}, {"-pc_bpxthb_preset bpx", 59}};

static PetscErrorCode CheckBothPresets(Mat A, const char options[], const char text[])
{
  PetscFunctionBeginUser;
  for (size_t k = 0; k < 2; k++) PetscCall(CheckSolvedIn(A, PRESETS[k].most, text, "%s %s", PRESETS[k].options, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Also with Dirichlet rows whose diagonal entries are positive. */
static PetscErrorCode CheckNegative(void)
{
  DM  da;
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(CreateLaplacian((Laplacian){.n = N}, &da, &A));
  PetscCall(MatScale(A, -1));
  PetscCall(CheckBothPresets(A, "", "scaled to make it positive"));
  PetscCall(FixRows(da, OnAnySide, 1, PETSC_TRUE, A));
  PetscCall(CheckBothPresets(A, "", LEVELS));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckScaledRows(void)
{
  PetscScalar *factor;
  PetscInt     first, end;
  DM           da;
  Mat          A;
  Vec          scale;

  PetscFunctionBeginUser;
  PetscCall(CreateLaplacian((Laplacian){.n = N}, &da, &A));
  PetscCall(MatCreateVecs(A, NULL, &scale));
  PetscCall(VecGetOwnershipRange(scale, &first, &end));
  PetscCall(VecGetArrayWrite(scale, &factor));
  for (PetscInt i = first; i < end; i++) factor[i - first] = 3 * i < 2 * N * N ? 1 : 1e12;
  PetscCall(VecRestoreArrayWrite(scale, &factor));
  PetscCall(MatDiagonalScale(A, scale, NULL));
  PetscCall(CheckBothPresets(A, "-ksp_type gmres", "scaled to make it symmetric"));
  PetscCall(VecDestroy(&scale));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With no null space attached, with one that comes after the set-up, and with one from the start. A mirror doubles an entry of each
   boundary row. */
static PetscErrorCode CheckSingular(DMBoundaryType boundary, const char options[])
{
  MatNullSpace constants;
  DM           da;
  Mat          A;
  KSP          ksp;

  PetscFunctionBeginUser;
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &constants));
  PetscCall(CreateLaplacian((Laplacian){.n = N, .boundary = boundary}, &da, &A));
  for (size_t k = 0; k < 2; k++) {
    PetscCall(MatSetNullSpace(A, NULL));
    PetscCall(CheckSolvedIn(A, PRESETS[k].most, "singular", "%s %s", PRESETS[k].options, options));
    PetscCall(SwitchOptions("%s %s -ksp_max_it %d", PRESETS[k].options, options, (int)PRESETS[k].most));
    PetscCall(KSPFromOptions(NULL, A, A, &ksp, NULL));
    PetscCall(KSPSetUp(ksp));
    PetscCall(MatSetNullSpace(A, constants));
    PetscCall(CheckSolves(ksp, NULL));
    PetscCall(KSPDestroy(&ksp));
  }
  PetscCall(CheckBothPresets(A, options, LEVELS));
  PetscCall(MatNullSpaceDestroy(&constants));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sum of the two components feels no exchange, and needs all levels. With a mass term as large, it needs none. */
static PetscErrorCode CheckExchange(void)
{
  DM  da;
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(CreateLaplacian((Laplacian){.n = N, .dof = 2, .exchange = 50}, &da, &A));
  PetscCall(CheckSolvedIn(A, 16, LEVELS, "-pc_bpxthb_preset fast"));
  PetscCall(MatShift(A, 50));
  PetscCall(CheckSolvedIn(A, 16, "the mass term dominates on level 0", "-pc_bpxthb_preset fast -pc_bpxthb_method levels"));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The blocks of a split know nothing of the DMDA, with a description or without. */
static PetscErrorCode CheckBlocks(DMBoundaryType boundary)
{
  const char *split = "-pc_type fieldsplit -pc_fieldsplit_type additive -fieldsplit_pc_type bpxthb -fieldsplit_pc_bpxthb_preset fast "
                      "-fieldsplit_pc_bpxthb_coarse_limit 100";
  DM          da;
  Mat         A;

  PetscFunctionBeginUser;
  PetscCall(CreateLaplacian((Laplacian){.n = N, .dof = 2, .boundary = boundary, .mass = 1e-3}, &da, &A));
  PetscCall(CheckSolvedIn(A, 16, "the grid that the entries of the matrix show", "%s", split));
  if (boundary == DM_BOUNDARY_NONE)
    PetscCall(CheckSolvedIn(A, 16, "the -dm_thb_ options", "%s -fieldsplit_dm_thb_degree 1 -fieldsplit_dm_thb_cells %d", split, N + 1));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As PETSc's ex49 does, with the rows of two sides. */
static PetscErrorCode CheckRemovedRows(void)
{
  Box      owned = {0};
  PetscInt dof = 1, point, n = 0, *kept;
  DM       da;
  Mat      A, inner;
  IS       is;

  PetscFunctionBeginUser;
  PetscCall(CreateLaplacian((Laplacian){.n = N, .dof = 2, .exchange = 1}, &da, &A));
  PetscCall(GetOwnedPoints(da, &owned, &dof));
  PetscCall(MatGetOwnershipRange(A, &point, NULL));
  PetscCall(PetscMalloc1(BoxSize(&owned), &kept));
  ForBox (i, &owned)
    if (i[0] > 0 && i[0] < N - 1) kept[n++] = point / dof + BoxOffset(&owned, i);
  PetscCall(ISCreateBlock(PETSC_COMM_WORLD, dof, n, kept, PETSC_OWN_POINTER, &is));
  PetscCall(MatCreateSubMatrix(A, is, is, MAT_INITIAL_MATRIX, &inner));
  PetscCall(CheckBothPresets(inner, "", "degree 1,1, components 2"));
  PetscCall(ISDestroy(&is));
  PetscCall(MatDestroy(&inner));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each method solves when it is asked for. */
static PetscErrorCode CheckMethods(void)
{
  DM  da;
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(CreateLaplacian((Laplacian){.n = 40}, &da, &A));
  PetscCall(CheckSolvedIn(A, 16, LEVELS, "-pc_bpxthb_preset fast -pc_bpxthb_method levels"));
  PetscCall(CheckSolvedIn(A, 1, "a Cholesky factorisation", "-pc_bpxthb_method cholesky"));
  PetscCall(CheckSolvedIn(A, 1, "an LU factorisation", "-pc_bpxthb_method lu"));
  PetscCall(CheckSolvedIn(A, 16, "multigrid with ILU", "-pc_bpxthb_method mg -ksp_type gmres"));
  PetscCall(CheckSolvedIn(A, 100, "one level of ILU", "-pc_bpxthb_method ilu"));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckNegative());
  PetscCall(CheckScaledRows());
  PetscCall(CheckSingular(DM_BOUNDARY_PERIODIC, ""));
  PetscCall(CheckSingular(DM_BOUNDARY_MIRROR, "-ksp_type gmres"));
  PetscCall(CheckExchange());
  PetscCall(CheckBlocks(DM_BOUNDARY_NONE));
  PetscCall(CheckBlocks(DM_BOUNDARY_PERIODIC));
  PetscCall(CheckRemovedRows());
  PetscCall(CheckMethods());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
