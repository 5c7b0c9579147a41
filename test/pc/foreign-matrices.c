/* ranks: 1 3 */
/* Matrices from other codes: any distribution, format and numbering, with or without the Dirichlet rows. */
#include "support/foreign.h"

/* The application knows its cells, and gives each from some rank that has nothing to do with it. */
static PetscErrorCode DescribeByCells(MPI_Comm comm, const Whole *whole, DM *dm)
{
  PetscMPIInt rank, size;
  PetscInt    cells, level;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscOptionsClearValue(NULL, "-dm_thb_boxes"));
  PetscCall(PetscOptionsClearValue(NULL, "-dm_refine"));
  PetscCall(DMTHBCreate(comm, dm));
  PetscCall(DMSetDimension(*dm, whole->dim));
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(DMTHBGetNumCells(whole->dm, &cells, NULL));
  for (PetscInt c = size - 1 - rank; c < cells; c += size) {
    PetscInt64 box[7];

    PetscCall(DMTHBGetCell(whole->dm, c, &level, box + 1, NULL, NULL));
    box[0] = level;
    for (PetscInt d = 1; d <= whole->dim; d++) box[whole->dim + d] = box[d] + 1;
    PetscCall(DMTHBAddBoxes(*dm, 1, box));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Case k of a sweep over all that the application may choose. Some cases change the values, and set up again. */
static PetscErrorCode CheckCase(MPI_Comm comm, const Whole *whole, PC reference, DM described, PetscInt k)
{
  const Distribution distribution = (Distribution)(k / 2 % DISTRIBUTIONS);
  const MatType      types[]      = {MATAIJ, MATBAIJ, MATSBAIJ, MATMPIAIJ};
  Order              order;
  Mat                A;
  KSP                ksp;
  PC                 pc = NULL;

  PetscFunctionBeginUser;
  PetscCall(OrderCreate(comm, whole, (PetscBool)(k % 2), (PetscBool)(described != NULL), distribution, &order));
  PetscCall(OrderCreateMatrix(comm, whole, &order, distribution == CUT_BLOCKS ? MATAIJ : types[(k + k / 6) % 4], &A));
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
  if (described) PetscCall(PCBPXTHBSetDM(pc, described));
  if (described) PetscCall(OrderNameRows(whole, &order, pc));
  if (k % 3 == 1) {
    PetscCall(MatScale(A, 4));
    PetscCall(PCSetUp(pc));
    PetscCall(MatScale(A, 0.25));
  }
  PetscCall(CheckActsLike(whole, &order, reference, pc));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFree(order.function));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSpace(MPI_Comm comm, const char options[], PetscInt turn)
{
  Whole whole;
  DM    described;
  KSP   ksp;
  PC    reference = NULL;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions(JACOBI "%s", options));
  PetscCall(WholeFromOptions(&whole));
  PetscCall(KSPFromOptions(NULL, whole.A, whole.A, &ksp, &reference));
  for (PetscInt k = 0; k < 6; k++) PetscCall(CheckCase(comm, &whole, reference, NULL, k + 6 * turn));
  PetscCall(DescribeByCells(comm, &whole, &described));
  for (PetscInt k = 0; k < 4; k++) PetscCall(CheckCase(comm, &whole, reference, described, k + 6 * turn));
  PetscCall(DMDestroy(&described));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(WholeFree(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  const char *const spaces[] = {MESH_1D "-dm_thb_degree 3 -dm_thb_dof 3 -dm_thb_dirichlet 2", MESH_2D "-pc_bpxthb_decomposition mod",
                                MESH_2D "-dm_thb_dof 2 -dm_thb_basis hb -dm_thb_dirichlet 1,4 -pc_bpxthb_type multiplicative",
                                MESH_3D "-dm_thb_degree 1 -dm_thb_dirichlet none -pc_bpxthb_decomposition all",
                                "-dm_thb_degree 1 -dm_thb_cells 1 -dm_refine 2 -dm_thb_dof 2"};
  MPI_Comm          half;
  PetscMPIInt       rank;

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(spaces); k++) PetscCall(CheckSpace(PETSC_COMM_WORLD, spaces[k], (PetscInt)k));
  /* Two halves of the ranks, in reverse order, work on different spaces. */
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, rank % 2, -rank, &half));
  PetscCall(CheckSpace(half, spaces[rank % 2], 1));
  PetscCallMPI(MPI_Comm_free(&half));
  PetscCall(RestoreOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
