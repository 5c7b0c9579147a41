/* ranks: 1 3 */
/* A description that does not fit the matrix is refused on all ranks, and the PC can be put right afterwards. */
#include "support/foreign.h"

/* Degree 2 on 6 x 6 cells with 4 x 4 of them refined: 64 - 16 + 64 functions, of which 36 - 9 + 49 = 76 are unknowns. */
#define SPACE "-dm_thb_cells 6 -dm_thb_tile_size 2 -dm_thb_boxes 1,0,0,8,8 "

static PetscErrorCode CreateMatrix(const Whole *whole, PetscBool dirichlet, PetscBool shuffled, Mat *A)
{
  Order order;

  PetscFunctionBeginUser;
  PetscCall(OrderCreate(PETSC_COMM_WORLD, whole, dirichlet, shuffled, EVEN, &order));
  PetscCall(OrderCreateMatrix(PETSC_COMM_WORLD, whole, &order, MATAIJ, A));
  PetscCall(PetscFree(order.function));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRefused(Mat A, const char options[], const char message[])
{
  KSP ksp;
  PC  pc = NULL;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions("%s -pc_bpxthb_coarse_limit 10", options)); /* One level alone is solved exactly, whatever its space. */
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
  CheckFails(PCSetUp(pc), message);
  CheckFails(PCSetUp(pc), message);
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDescriptions(const Whole *whole)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(CreateMatrix(whole, PETSC_FALSE, PETSC_FALSE, &A));
  PetscCall(CheckRefused(A, "", "-dm_thb_load"));
  PetscCall(CheckRefused(A, "-other_dm_thb_cells 6", "has no hierarchy"));
  PetscCall(CheckRefused(A, "-dm_thb_cells 6", "has 76 rows, but the space has 64 functions of which 36 are unknowns"));
  PetscCall(CheckRefused(A, SPACE "-dm_thb_dirichlet 1", "-dm_thb_dirichlet"));
  PetscCall(CheckRefused(A, SPACE "-dm_thb_dof 2", "check -dm_thb_dof"));
  PetscCall(CheckRefused(A, "-dm_thb_dim 1 -dm_thb_cells 19", "check -dm_thb_dof"));
  PetscCall(CheckRefused(A, "-dm_thb_load missing.xml", "missing.xml"));
  /* These have the right size. */
  PetscCall(CheckRefused(A, "-dm_thb_cells 6 -dm_thb_boxes 1,4,4,12,12", "supports do not meet"));
  PetscCall(CheckRefused(A, "-dm_thb_cells 4,19", "supports do not meet"));
  PetscCall(CheckRefused(A, "-dm_thb_cells 2,17 -dm_thb_dirichlet all", "not a diagonal row"));
  PetscCall(CheckRefused(A, "-dm_thb_cells 5,20 -dm_thb_degree 1", "the degree is likely to be too low"));
  PetscCall(MatDestroy(&A));
  PetscCall(CreateMatrix(whole, PETSC_TRUE, PETSC_TRUE, &A));
  PetscCall(CheckRefused(A, SPACE, "numbering is likely to be another"));
  PetscCall(CheckRefused(A, SPACE "-dm_thb_dirichlet all", "numbering is likely to be another"));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The levels of a failed set-up must not be used for another matrix. */
static PetscErrorCode CheckRecovers(const Whole *whole)
{
  Mat shuffled, kept;
  KSP ksp;
  PC  pc;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions(SPACE));
  PetscCall(CreateMatrix(whole, PETSC_FALSE, PETSC_TRUE, &shuffled));
  PetscCall(CreateMatrix(whole, PETSC_TRUE, PETSC_FALSE, &kept));
  PetscCall(KSPFromOptions(NULL, shuffled, shuffled, &ksp, &pc));
  CheckFails(PCSetUp(pc), "PCBPXTHBSetRowFunctions");
  PetscCall(KSPSetOperators(ksp, kept, kept));
  PetscCall(CheckSolves(ksp, NULL));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&shuffled));
  PetscCall(MatDestroy(&kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Spoils the name of one function, an unknown, whose row only one rank has. */
static PetscErrorCode CheckNames(Whole *whole)
{
  const struct {
    PetscInt    level;
    PetscInt64  index[2];
    const char *message;
  } cases[]          = {{2, {1, 1}, "level 2 with index (1, 1, 0) does not exist"},
                        {-1, {1, 1}, "does not exist"},
                        {0, {8, 1}, "does not exist"},
                        {0, {1, -1}, "does not exist"},
                        {0, {1, 1}, "is not active"},
                        {1, {12, 12}, "is not active"},
                        {1, {2, 2}, "has two rows"}};
  const PetscInt   f = 25, level = whole->level[f];
  const PetscInt64 index[] = {whole->index[2 * f], whole->index[2 * f + 1]};
  Order            order;
  Mat              A;
  KSP              ksp;
  PC               pc;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions(SPACE));
  PetscCall(OrderCreate(PETSC_COMM_WORLD, whole, PETSC_FALSE, PETSC_TRUE, EVEN, &order));
  PetscCall(OrderCreateMatrix(PETSC_COMM_WORLD, whole, &order, MATAIJ, &A));
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(cases); k++) {
    whole->level[f] = cases[k].level;
    PetscCall(PetscArraycpy(whole->index + 2 * f, cases[k].index, 2));
    PetscCall(OrderNameRows(whole, &order, pc));
    CheckFails(PCSetUp(pc), cases[k].message);
  }
  whole->level[f] = level;
  PetscCall(PetscArraycpy(whole->index + 2 * f, index, 2));
  PetscCall(PCBPXTHBSetRowFunctions(pc, 1, 1, &level, index));
  CheckFails(PCSetUp(pc), "dimension 1, but the DM has 2");
  PetscCall(PCBPXTHBSetRowFunctions(pc, 2, 1, &level, index));
  CheckFails(PCSetUp(pc), "named 1 functions");
  PetscCall(OrderNameRows(whole, &order, pc));
  PetscCall(CheckSolves(ksp, NULL));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFree(order.function));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stored zeros may lie anywhere, and the columns of Dirichlet functions need not be zero. */
static PetscErrorCode CheckTolerates(const Whole *whole)
{
  Mat      A;
  KSP      ksp;
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions(SPACE "-ksp_type gmres -pc_bpxthb_type multiplicative"));
  PetscCall(CreateMatrix(whole, PETSC_TRUE, PETSC_FALSE, &A));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end; i++)
    for (PetscInt j = 0; j < whole->functions; j++)
      PetscCall(MatSetValue(A, i, j, whole->unknown[i] >= 0 && whole->unknown[j] < 0 ? -0.01 : 0, ADD_VALUES));
  PetscCall(Assemble(A));
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, NULL));
  PetscCall(CheckSolves(ksp, NULL));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMatrixKinds(const Whole *whole)
{
  Mat         A;
  KSP         ksp;
  PC          pc;
  PetscMPIInt size;

  PetscFunctionBeginUser;
  PetscCall(CreateLooseMatrix(PETSC_COMM_WORLD, MATAIJ, 1, 3, 4, &A));
  PetscCall(Assemble(A));
  PetscCall(CheckRefused(A, SPACE, "must be square"));
  PetscCall(MatDestroy(&A));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, whole->unknowns, whole->unknowns, NULL, &A));
  PetscCall(CheckRefused(A, SPACE, "type shell"));
  PetscCall(MatDestroy(&A));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, whole->unknowns, whole->unknowns, 1, NULL, 1, NULL, &A));
  PetscCall(CheckRefused(A, SPACE, "MatAssemblyEnd"));
  PetscCall(Assemble(A));
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
  PetscCall(PCBPXTHBSetDM(pc, whole->dm));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  if (size > 1) CheckFails(PCSetUp(pc), "different ranks");
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRefusedOrSolved(Mat A)
{
  PetscErrorCode error;
  KSP            ksp;

  PetscFunctionBeginUser;
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, NULL));
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  const int depth = StackDepth();

  error = KSPSetUp(ksp);
  StackRestore(depth);
  PetscCall(PetscPopErrorHandler());
  Check(!error || error == PETSC_ERR_ARG_WRONG, "The set-up fails with the error %d", (int)error);
  if (!error) PetscCall(CheckSolves(ksp, NULL));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Quadratic B-spline i lives on the cells from i - 2 to i. Two supports that only touch do not meet, however small their cells are.
   An entry that no Galerkin product reads may pass, since the levels take it as it is. */
static PetscErrorCode CheckTouchingSupports(void)
{
  const char options[] = "-dm_thb_dim 1 -dm_thb_cells 8 -dm_thb_boxes 36,0,8";
  PetscInt   pairs     = 0;
  Whole      whole;
  Mat        A;
  KSP        ksp;
  PC         pc;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions("%s", options));
  PetscCall(WholeFromOptions(&whole));
  PetscCall(CreateMatrix(&whole, PETSC_FALSE, PETSC_FALSE, &A));
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
  PetscCall(PCSetUp(pc));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  for (PetscInt f = 0; f < whole.functions; f++)
    for (PetscInt g = 0; g < whole.functions; g++) {
      const PetscInt   i = whole.unknown[f], j = whole.unknown[g];
      const PetscInt64 end   = (whole.index[f] + 1) << (36 - whole.level[f]);
      const PetscInt64 start = PetscMax(whole.index[g] - 2, 0) << (36 - whole.level[g]);

      if (i < 0 || j < 0 || end != start || whole.level[f] % 6) continue;
      pairs++;
      PetscCall(CreateMatrix(&whole, PETSC_FALSE, PETSC_FALSE, &A));
      PetscCall(MatSetValue(A, i, j, -0.01, ADD_VALUES));
      PetscCall(MatSetValue(A, j, i, -0.01, ADD_VALUES));
      PetscCall(Assemble(A));
      if (whole.level[f] == 36 && whole.level[g] == 36) PetscCall(CheckRefused(A, options, "supports do not meet"));
      else PetscCall(CheckRefusedOrSolved(A));
      PetscCall(MatDestroy(&A));
    }
  PetscCheck(pairs >= 6, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "Only %d pairs of supports touch", (int)pairs);
  PetscCall(WholeFree(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  Whole whole;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions(SPACE));
  PetscCall(WholeFromOptions(&whole));
  PetscCall(CheckDescriptions(&whole));
  PetscCall(CheckNames(&whole));
  PetscCall(CheckTolerates(&whole));
  PetscCall(CheckRecovers(&whole));
  PetscCall(CheckMatrixKinds(&whole));
  PetscCall(WholeFree(&whole));
  PetscCall(CheckTouchingSupports());
  PetscCall(RestoreOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
