/* ranks: 1 3 */
/* PCBPXTHB among PETSc's other parts: prefixes, a second matrix, null spaces, PCFIELDSPLIT, and a second PetscInitialize(). */
#include "support/foreign.h"

static PetscErrorCode CreateSystem(DMTHBCellFn *form, Mat *A)
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(DMFromOptions(PETSC_COMM_WORLD, &dm));
  PetscCall(DMCreateMatrix(dm, A));
  if (form) PetscCall(DMTHBLoopCells(dm, DMTHB_DOMAIN, 1, PETSC_DECIDE, form, NULL, *A, NULL));
  else PetscCall(DMTHBAssembleStiffness(dm, *A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The system of the options, as another code would make it. */
static PetscErrorCode CreateForeignSystem(Mat *A)
{
  Whole whole;
  Order order;

  PetscFunctionBeginUser;
  PetscCall(WholeFromOptions(&whole));
  PetscCall(OrderCreate(PETSC_COMM_WORLD, &whole, PETSC_FALSE, PETSC_FALSE, EVEN, &order));
  PetscCall(OrderCreateMatrix(PETSC_COMM_WORLD, &whole, &order, MATAIJ, A));
  PetscCall(PetscFree(order.function));
  PetscCall(WholeFree(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two PCs live side by side, and each reads only its own options, down to the smoothers. */
static PetscErrorCode CheckPrefixes(void)
{
  const char *const prefix[] = {"a_", "b_"}, *const smoother[] = {PCJACOBI, PCSOR};
  Mat A[2];
  KSP ksp[2], inner;
  PC  pc[2], innerPC;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(SwitchOptions(k ? "-dm_thb_dim 1 -dm_refine 3" : "-dm_thb_boxes 1,0,0,8,8"));
    PetscCall(CreateForeignSystem(&A[k]));
  }
  PetscCall(SwitchOptions("-a_dm_thb_boxes 1,0,0,8,8 -a_bpxthb_levels_pc_type jacobi -b_dm_thb_dim 1 -b_dm_refine 3 -dm_thb_degree 5 "
                          "-bpxthb_levels_pc_type none"));
  for (PetscInt k = 0; k < 2; k++) PetscCall(KSPFromOptions(prefix[k], A[k], A[k], &ksp[k], &pc[k]));
  for (PetscInt k = 0; k < 4; k++) PetscCall(CheckSolves(ksp[k % 2], NULL));
  for (PetscInt k = 0; k < 2; k++) {
    PetscInt levels;
    PCType   type;

    PetscCall(PCBPXTHBGetNumLevels(pc[k], &levels));
    PetscCall(PCBPXTHBGetSmoother(pc[k], 1, &inner));
    PetscCall(KSPGetPC(inner, &innerPC));
    PetscCall(PCGetType(innerPC, &type));
    Check(levels == 2 + 2 * k && !strcmp(type, smoother[k]), "%s has %d levels with %s", prefix[k], (int)levels, type);
  }
  /* After a reset, one takes the other's place. */
  PetscCall(KSPReset(ksp[0]));
  PetscCall(KSPSetOptionsPrefix(ksp[0], prefix[1]));
  PetscCall(KSPSetOperators(ksp[0], A[1], A[1]));
  PetscCall(CheckSolves(ksp[0], NULL));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(KSPDestroy(&ksp[k]));
    PetscCall(MatDestroy(&A[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The levels come from the preconditioning matrix: with P = 4 A the spectrum is a quarter. The DM may be on either. */
static PetscErrorCode CheckSecondMatrix(void)
{
  Mat       A, P, shell;
  KSP       ksp;
  PetscReal same[2], quarter[2];

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions(MESH_2D));
  PetscCall(CreateSystem(NULL, &A));
  PetscCall(RestoreOptions());
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &P));
  PetscCall(MatScale(P, 4));
  PetscCall(MatCreateTranspose(A, &shell));
  for (PetscInt k = 0; k < 3; k++) {
    if (k == 2) PetscCall(MatSetDM(P, NULL));
    PetscCall(KSPFromOptions(NULL, k == 1 ? shell : A, k ? P : A, &ksp, NULL));
    PetscCall(GetSpectrum(ksp, k ? quarter : same));
    if (k)
      for (PetscInt end = 0; end < 2; end++) CheckClose(4 * quarter[end], same[end], 1e-3);
    PetscCall(KSPDestroy(&ksp));
  }
  PetscCall(MatDestroy(&shell));
  PetscCall(MatDestroy(&P));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 2 sym(grad u) : sym(grad v). */
static PetscErrorCode Strain(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *ctx)
{
  const PetscInt dim = cell->dim, n = cell->functions * dim;

  for (const DMTHBPoint *p = cell->point; p < cell->point + cell->points; p++)
    for (PetscInt i = 0; i < n; i++)
      for (PetscInt j = 0; j < n; j++) {
        matrix[i * n + j] += p->weight * p->gradient[i / dim][j % dim] * p->gradient[j / dim][i % dim];
        if (i % dim != j % dim) continue;
        for (PetscInt c = 0; c < dim; c++) matrix[i * n + j] += p->weight * p->gradient[i / dim][c] * p->gradient[j / dim][c];
      }
  return PETSC_SUCCESS;
}

static PetscErrorCode Position(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *ctx)
{
  return PetscArraycpy(value, x, dim);
}

/* The coefficients of x, by L2 projection, give the rigid body modes: THB-splines sum to 1. */
static PetscErrorCode CreateRigidBodyModes(Mat A, MatNullSpace *modes)
{
  DM  dm;
  Mat M;
  Vec b, x;
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(MatGetDM(A, &dm));
  PetscCall(DMCreateMatrix(dm, &M));
  PetscCall(MatCreateVecs(M, &x, &b));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_SOURCE, Position, NULL));
  PetscCall(DMTHBAssembleMass(dm, M));
  PetscCall(DMTHBAssembleLoad(dm, NULL, b));
  PetscCall(KSPFromOptions("mass_", M, M, &ksp, NULL));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(MatNullSpaceCreateRigidBody(x, modes));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A singular problem takes no more iterations than the one with a Dirichlet side, but for a few. */
static PetscErrorCode CheckNullSpace(const char options[], DMTHBCellFn *form)
{
  PetscInt iterations[2];

  PetscFunctionBeginUser;
  for (PetscInt singular = 0; singular < 2; singular++) {
    MatNullSpace null = NULL;
    Mat          A;
    KSP          ksp;

    PetscCall(SwitchOptions("%s -dm_thb_dirichlet %s -mass_pc_type redundant", options, singular ? "none" : "1"));
    PetscCall(CreateSystem(form, &A));
    if (singular && form) PetscCall(CreateRigidBodyModes(A, &null));
    else if (singular) PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &null));
    PetscCall(MatSetNullSpace(A, null));
    PetscCall(MatNullSpaceDestroy(&null));
    PetscCall(KSPFromOptions(NULL, A, A, &ksp, NULL));
    PetscCall(CheckSolves(ksp, &iterations[singular]));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(MatDestroy(&A));
  }
  Check(iterations[1] <= 1.2 * iterations[0] + 3, "%d iterations become %d with a null space", (int)iterations[0], (int)iterations[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum { DM_ON_KSP, DM_ON_MATRIX, NO_DM } Where;

/* Every split has the 4 levels of the mesh, and the splits together solve the system, also when its values have changed. */
static PetscErrorCode CheckSplit(Where where, const char options[], PetscInt splits)
{
  Mat      A;
  DM       dm;
  KSP      ksp, *inner;
  PC       pc = NULL, innerPC;
  PetscInt n, levels, iterations;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions(MESH_2D "-dm_thb_dof 3 %s", options));
  PetscCall(where == NO_DM ? CreateForeignSystem(&A) : CreateSystem(CoupledDiffusion, &A));
  PetscCall(SwitchOptions("-pc_type fieldsplit -pc_fieldsplit_type additive -fieldsplit_pc_type bpxthb %s", options));
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
  PetscCall(MatGetDM(A, &dm));
  if (where == DM_ON_KSP) PetscCall(KSPSetDM(ksp, dm));
  if (where == DM_ON_KSP) PetscCall(KSPSetDMActive(ksp, KSP_DMACTIVE_ALL, PETSC_FALSE));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(CheckSolves(ksp, &iterations));
    Check(iterations < 60, "%s takes %d iterations", options, (int)iterations);
    PetscCall(MatScale(A, 3));
  }
  PetscCall(PCFieldSplitGetSubKSP(pc, &n, &inner));
  Check(n == splits, "%s gives %d splits", options, (int)n);
  for (PetscInt k = 0; k < n; k++) {
    PetscCall(KSPGetPC(inner[k], &innerPC));
    PetscCall(PCBPXTHBGetNumLevels(innerPC, &levels));
    Check(levels == 4, "Split %d has %d levels", (int)k, (int)levels);
  }
  PetscCall(PetscFree(inner));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define TWO_SPLITS "-pc_fieldsplit_0_fields 0,2 -pc_fieldsplit_1_fields 1 "
#define BY_BLOCKS  "-pc_fieldsplit_block_size 3 -pc_fieldsplit_0_fields 1,2 -pc_fieldsplit_1_fields 0 "

/* One component does not call the source of two, and a block that is not made of components has no DM. */
static PetscErrorCode CheckComponents(void)
{
  DM          dm, sub;
  Mat         A, block;
  Vec         b;
  IS          half;
  PetscInt    first, end;
  PetscScalar area;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions(MESH_2D "-dm_thb_dof 2 -dm_thb_dirichlet none"));
  PetscCall(CreateSystem(NULL, &A));
  PetscCall(MatGetDM(A, &dm));
  CheckFails(DMCreateSubDM(dm, 1, (PetscInt[]){2}, NULL, &sub), "no component 2");
  CheckFails(DMCreateSubDM(dm, 2, (PetscInt[]){1, 1}, NULL, &sub), "named twice");
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_SOURCE, Position, NULL));
  PetscCall(DMCreateSubDM(dm, 1, (PetscInt[]){1}, NULL, &sub));
  PetscCall(DMCreateGlobalVector(sub, &b));
  PetscCall(DMTHBAssembleLoad(sub, NULL, b));
  PetscCall(VecSum(b, &area));
  CheckClose(area, 1, 1e-13);
  PetscCall(VecDestroy(&b));
  PetscCall(DMDestroy(&sub));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, (end - first) / 2, first, 1, &half));
  PetscCall(MatCreateSubMatrix(A, half, half, MAT_INITIAL_MATRIX, &block));
  PetscCall(MatGetDM(block, &sub));
  Check(!sub, "Half of the rows were taken for a component");
  PetscCall(ISDestroy(&half));
  PetscCall(MatDestroy(&block));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSplits(void)
{
  PetscFunctionBeginUser;
  for (Where where = DM_ON_KSP; where < NO_DM; where++) {
    PetscCall(CheckSplit(where, "", 3));
    PetscCall(CheckSplit(where, BY_BLOCKS, 2));
  }
  PetscCall(CheckSplit(DM_ON_KSP, TWO_SPLITS, 2));
  if (!IS_BLOCKS_ARE_CHECKED) PetscCall(CheckSplit(DM_ON_MATRIX, "-pc_fieldsplit_block_size 3 " TWO_SPLITS, 2));
  PetscCall(CheckSplit(DM_ON_KSP, TWO_SPLITS "-pc_fieldsplit_type schur -ksp_type fgmres", 2));
  PetscCall(CheckSplit(NO_DM, BY_BLOCKS "-prefix_push fieldsplit_ " MESH_2D "-prefix_pop -fieldsplit_0_dm_thb_dof 2", 2));
  PetscCall(CheckComponents());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNullSpaces(void)
{
  const char *const spaces[] = {MESH_2D, (MESH_2D "-pc_bpxthb_preset fast"), "-dm_thb_cells 2 -dm_refine 3 -pc_bpxthb_preset fast",
                                "-dm_thb_cells 1 -dm_thb_degree 1 -dm_refine 3", "-dm_thb_cells 12 -pc_bpxthb_coarse_limit 20"};

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(spaces); k++) {
    char options[256];

    PetscCall(CheckNullSpace(spaces[k], NULL));
    PetscCall(PetscSNPrintf(options, sizeof(options), "%s -dm_thb_dof 2", spaces[k]));
    PetscCall(CheckNullSpace(options, Strain));
  }
  PetscCall(CheckNullSpace("-dm_thb_dim 1 -dm_thb_cells 3 -dm_refine 4 -pc_bpxthb_preset fast", NULL));
  PetscCall(CheckNullSpace("-dm_thb_dim 3 -dm_thb_degree 1 -dm_thb_cells 2 -dm_refine 1 -dm_thb_dof 3", Strain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MPI is ours, so that PETSc can start again. It forgets its Schur complements when it does, so the splits come first. */
int main(int argc, char **argv)
{
  PetscErrorCode (*const checks[])(void) = {CheckSplits, CheckPrefixes, CheckSecondMatrix, CheckNullSpaces};

  if (MPI_Init(&argc, &argv)) return 1;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(checks); k++) {
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCall(checks[k]());
    PetscCall(RestoreOptions());
    PetscCall(PetscFinalize());
  }
  return MPI_Finalize();
}
