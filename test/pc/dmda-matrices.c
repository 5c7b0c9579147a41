/* ranks: 1 4 */
/* Finite differences on a DMDA need no description, and fixed rows may lie anywhere. */
#include "support/structured.h"

typedef struct {
  PetscInt    dim, n[3], dof, width;
  IsFixedFn  *isFixed;
  const char *text; /* in the view */
  PetscBool   periodic[3];
} Case;

/* Central differences of order 2 or 4 on the unit interval, as sums of springs, so that their ends are free. */
static void AssembleDifferences(PetscInt n, PetscInt width, PetscBool periodic, Line *line)
{
  const PetscReal spring[][2] = {{1, 0}, {4.0 / 3, -1.0 / 12}};

  line->n = n;
  for (PetscInt i = 0; i < n; i++) {
    line->mass[i][i] = 1 / (PetscReal)n;
    for (PetscInt w = 1; w <= width; w++) {
      const PetscInt  j = (i + w) % n;
      const PetscReal k = i + w < n || periodic ? spring[width - 1][w - 1] * (PetscReal)n : 0;

      line->stiffness[i][i] += k;
      line->stiffness[j][j] += k;
      line->stiffness[i][j] -= k;
      line->stiffness[j][i] -= k;
    }
  }
}

static PetscErrorCode CreateCase(const Case *c, PetscReal reaction, DM *da, Mat *A)
{
  DMBoundaryType boundary[3];
  Line          *line;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(3, &line));
  for (PetscInt d = 0; d < 3; d++) {
    AssembleDifferences(c->n[d], c->width, c->periodic[d], &line[d]);
    boundary[d] = c->periodic[d] ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE;
  }
  PetscCall(DMDACreate(PETSC_COMM_WORLD, da));
  PetscCall(DMSetDimension(*da, c->dim));
  PetscCall(DMDASetSizes(*da, c->n[0], c->n[1], c->n[2]));
  PetscCall(DMDASetBoundaryType(*da, boundary[0], boundary[1], boundary[2]));
  PetscCall(DMDASetDof(*da, c->dof));
  PetscCall(DMDASetStencilWidth(*da, c->width));
  PetscCall(DMSetUp(*da));
  PetscCall(CreateTensorMatrix(*da, line, reaction, A));
  PetscCall(PetscFree(line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A hole, and half of a side. */
static PetscBool InPlaces(const Index i[3], const PetscInt n[3], PetscInt component)
{
  return (PetscBool)(PetscSqr(i[0] - 20) + PetscSqr(i[1] - 15) < 90 || (i[0] == 0 && i[1] > n[1] / 2));
}

static PetscBool AtOnePoint(const Index i[3], const PetscInt n[3], PetscInt component)
{
  return (PetscBool)(i[0] == 7 && i[1] == 9);
}

/* The rows are in units that make the 1 of a fixed row tiny. Without fixed rows the constants are the null space. */
static PetscErrorCode CheckCase(const Case *c, PetscBool onMatrix)
{
  MatNullSpace constants;
  DM           da;
  Mat          A;

  PetscFunctionBeginUser;
  PetscCall(CreateCase(c, 0, &da, &A));
  PetscCall(MatScale(A, c->isFixed == InPlaces ? 1e11 : 1));
  PetscCall(FixRows(da, c->isFixed, 1, onMatrix, A));
  if (!c->isFixed) {
    PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &constants));
    PetscCall(MatSetNullSpace(A, constants));
    PetscCall(MatNullSpaceDestroy(&constants));
  }
  if (onMatrix) PetscCall(MatSetDM(A, da));
  PetscCall(CheckPresets(A, onMatrix ? NULL : da, "-pc_bpxthb_coarse_limit 30", c->text));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One PC follows a matrix whose fixed rows come and go. Each fixed row is solved exactly, whatever its sign. */
static PetscErrorCode CheckChangingRows(void)
{
  IsFixedFn *const isFixed[] = {OnAnySide, NULL, InPlaces, OnSideOne, OnSideOne};
  Random           random    = {1};
  DM               da;
  Mat              free, A;
  Vec              b, x;
  KSP              ksp;
  PC               pc = NULL;

  PetscFunctionBeginUser;
  PetscCall(CreateCase(&(Case){.dim = 2, .n = {40, 33, 1}, .dof = 1, .width = 1}, 1, &da, &free));
  PetscCall(MatDuplicate(free, MAT_COPY_VALUES, &A));
  PetscCall(MatSetOption(A, MAT_KEEP_NONZERO_PATTERN, PETSC_TRUE));
  PetscCall(MatSetDM(A, da));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(isFixed); k++) {
    PetscCall(MatCopy(free, A, SAME_NONZERO_PATTERN));
    PetscCall(FixRows(da, isFixed[k], (PetscScalar)(k + 2), PETSC_TRUE, A));
    PetscCall(CheckSolves(ksp, NULL));
    PetscCall(FillAtRandom(&random, b));
    PetscCall(PCApply(pc, b, x));
    const PetscScalar *given, *result;
    Box                owned = {0};
    PetscInt           dof, row = 0;

    PetscCall(GetOwnedPoints(da, &owned, &dof));
    PetscCall(VecGetArrayRead(b, &given));
    PetscCall(VecGetArrayRead(x, &result));
    ForBox (i, &owned) {
      if (isFixed[k] && isFixed[k](i, (PetscInt[]){40, 33, 1}, 0)) CheckClose(result[row], given[row] / (PetscReal)(k + 2), 1e-15);
      row++;
    }
    PetscCall(VecRestoreArrayRead(b, &given));
    PetscCall(VecRestoreArrayRead(x, &result));
  }
  PetscCall(CheckViewHas(pc, "the levels below 0 come from removing knots"));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&free));
  PetscCall(DMDestroy(&da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multiplies the rows in the middle of the grid, as a difference scheme for a coefficient times the Laplacian does. One entry of each
   rank changes a little more, so that no scaling of the rows undoes it. */
static PetscErrorCode ScaleRows(DM da, PetscInt n, PetscReal contrast, Mat A)
{
  Box          owned = {0};
  PetscInt     dof, row = 0;
  PetscScalar *rho;
  Vec          scale;

  PetscFunctionBeginUser;
  PetscCall(GetOwnedPoints(da, &owned, &dof));
  PetscCall(MatCreateVecs(A, NULL, &scale));
  PetscCall(VecGetArray(scale, &rho));
  ForBox (i, &owned) rho[row++] = i[0] > n / 3 && i[0] < 2 * n / 3 && i[1] > n / 3 && i[1] < 2 * n / 3 ? contrast : 1;
  PetscCall(VecRestoreArray(scale, &rho));
  PetscCall(MatDiagonalScale(A, scale, NULL));
  PetscCall(MatGetOwnershipRange(A, &row, NULL));
  row += 5 * BoxWidth(&owned, 0) + 5;
  if (!PetscGlobalRank) PetscCall(MatSetValue(A, row, row + 1, 1e-3 * PetscLog2Real(contrast), ADD_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(VecDestroy(&scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One PC follows a matrix that loses its symmetry and gets it back. In between it has multigrid on the matrix itself, and no LU. */
static PetscErrorCode CheckUnsymmetric(PetscScalar fixedDiagonal)
{
  const PetscInt  n          = 120;
  const PetscReal contrast[] = {1, 2, 0.5};
  Random          random     = {2};
  DM              da;
  Mat             A;
  Vec             exact, b, x;
  KSP             ksp;
  PC              pc = NULL;

  PetscFunctionBeginUser;
  PetscCall(CreateCase(&(Case){.dim = 2, .n = {n, n, 1}, .dof = 1, .width = 1}, 0, &da, &A));
  PetscCall(FixRows(da, OnAnySide, fixedDiagonal, PETSC_TRUE, A));
  PetscCall(MatSetDM(A, da));
  PetscCall(MatCreateVecs(A, &exact, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
  PetscCall(PCBPXTHBSetPreset(pc, PC_BPXTHB_PRESET_FAST));
  PetscCall(KSPSetType(ksp, KSPGMRES));
  PetscCall(KSPSetTolerances(ksp, 1e-9, PETSC_DEFAULT, PETSC_DEFAULT, 12));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(contrast); k++) {
    PetscCall(ScaleRows(da, n, contrast[k], A));
    PetscCall(FillAtRandom(&random, exact));
    PetscCall(MatMult(A, exact, b));
    PetscCall(KSPSolve(ksp, b, x));
    PetscCall(CheckSameVector("The solution", x, exact, 1e-7));
    PetscCall(CheckViewHas(pc, k == 1 ? "multigrid with ILU" : "bpxthbicc"));
    PetscCall(MatMultTranspose(A, exact, b));
    PetscCall(KSPSolveTranspose(ksp, b, x));
    PetscCall(CheckSameVector("The solution of the transpose", x, exact, 1e-7));
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shift round the grid has no diagonal, on which ILU would raise an error. It is solved by LU. */
static PetscErrorCode CheckMissingDiagonal(void)
{
  const PetscInt n      = 2000;
  Random         random = {3};
  PetscInt       first, end;
  DM             da;
  Mat            A;
  Vec            exact, b, x;
  KSP            ksp;
  PC             pc = NULL;

  PetscFunctionBeginUser;
  if (!PetscDefined(HAVE_SUITESPARSE)) PetscFunctionReturn(PETSC_SUCCESS); /* PETSc's own LU has no pivoting either. */
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, n, 1, 1, NULL, &da));
  PetscCall(DMSetUp(da));
  PetscCall(DMDAGetCorners(da, &first, NULL, NULL, &end, NULL, NULL));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, end, end, n, n, 1, NULL, 1, NULL, &A));
  end += first;
  for (PetscInt i = first; i < end; i++) PetscCall(MatSetValue(A, i, (i + 1) % n, 1, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatSetDM(A, da));
  PetscCall(MatCreateVecs(A, &exact, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(FillAtRandom(&random, exact));
  PetscCall(MatMult(A, exact, b));
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
  PetscCall(PCBPXTHBSetPreset(pc, PC_BPXTHB_PRESET_FAST));
  PetscCall(KSPSetType(ksp, KSPGMRES));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(CheckSameVector("The solution of a shift", x, exact, 1e-12));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DMDA on the PC that is not that of the matrix says nothing. */
static PetscErrorCode CheckOtherGrid(void)
{
  DM  da[2];
  Mat A[2];
  KSP ksp;
  PC  pc = NULL;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < 2; k++) PetscCall(CreateCase(&(Case){.dim = 2, .n = {8, 8 + k, 1}, .dof = 1, .width = 1}, 1, &da[k], &A[k]));
  PetscCall(KSPFromOptions(NULL, A[1], A[1], &ksp, &pc));
  PetscCall(PCSetDM(pc, da[0]));
  PetscCall(CheckSolves(ksp, NULL));
  if (PetscGlobalSize == 1) PetscCall(CheckViewHas(pc, "the grid that the entries of the matrix show"));
  PetscCall(PCSetDM(pc, da[1]));
  PetscCall(MatScale(A[1], 2));
  PetscCall(CheckSolves(ksp, NULL));
  PetscCall(CheckViewHas(pc, "the DMDA of the matrix or the PC"));
  PetscCall(KSPDestroy(&ksp));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(MatDestroy(&A[k]));
    PetscCall(DMDestroy(&da[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  const Case  cases[] = {{1, {250, 1, 1}, 2, 1, OnSideOne, "the space comes from the DMDA", {0}},
                         {2, {41, 38, 1}, 1, 1, OnAnySide, "degree 1,1, components 1, Dirichlet sides 1,2,3,4", {0}},
                         {2, {41, 38, 1}, 1, 1, InPlaces, "Dirichlet sides none", {0}},
                         {2, {41, 38, 1}, 1, 1, AtOnePoint, "and 1 of its rows are fixed", {0}},
                         {2, {30, 31, 1}, 2, 1, OnRollers, "and 61 of its rows are fixed", {0}},
                         {2, {30, 31, 1}, 1, 2, OnAnySide, "degree 2,2", {0}},
                         {3, {11, 12, 10}, 1, 1, NULL, "degree 1,1,1, components 1, Dirichlet sides none", {0}},
                         {3, {20, 1, 23}, 1, 1, OnSideOne, "degree 1,1, components 1, Dirichlet sides 1\n", {0}},
                         {3, {36, 32, 3}, 1, 1, NULL, "degree 1,1,1", {0}},
                         {3, {4, 5, 90}, 1, 1, OnSideOne, "Dirichlet sides 1\n", {0}},
                         {2, {33, 30, 1}, 1, 1, NULL, "Dirichlet sides none", {PETSC_TRUE, PETSC_TRUE}},
                         {3, {14, 13, 2}, 1, 1, OnSideOne, "Dirichlet sides 1\n", {PETSC_FALSE, PETSC_TRUE, PETSC_TRUE}},
                         {2, {2, 50, 1}, 1, 1, OnAnySide, "and 100 of its rows are fixed", {0}},
                         {2, {50, 3, 1}, 1, 1, OnAnySide, "and 102 of its rows are fixed", {0}}};
  PetscMPIInt size;

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(cases); k++) PetscCall(CheckCase(&cases[k], (PetscBool)(k % 2 == 0)));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  if (size == 1) PetscCall(CheckCase(&(Case){2, {1, 1, 1}, 2, 1, OnSideOne, "components 2", {0}}, PETSC_TRUE));
  PetscCall(CheckChangingRows());
  PetscCall(CheckUnsymmetric(1));
  PetscCall(CheckUnsymmetric(1e30));
  PetscCall(CheckMissingDiagonal());
  PetscCall(CheckOtherGrid());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
