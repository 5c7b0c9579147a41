/* ranks: 1 3 */
/* A description may leave out the components and the Dirichlet sides. */
#include "dm/thb.h"
#include "support/foreign.h"

/* The preconditioner is that of the full description. Sides show as diagonal rows, or as functions that no row names. */
static PetscErrorCode CheckLikeDescribed(const char mesh[], const char rest[])
{
  Whole whole;
  KSP   described;
  PC    reference = NULL;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions(JACOBI "%s %s", mesh, rest));
  PetscCall(WholeFromOptions(&whole));
  PetscCall(KSPFromOptions(NULL, whole.A, whole.A, &described, &reference));
  PetscCall(PCSetUp(reference));
  PetscCall(PetscOptionsClearValue(NULL, "-dm_thb_dof"));
  PetscCall(PetscOptionsClearValue(NULL, "-dm_thb_dirichlet"));
  for (PetscInt named = 0; named < 2; named++) {
    Order order;
    Mat   A;
    KSP   ksp;
    PC    pc = NULL;

    PetscCall(OrderCreate(PETSC_COMM_WORLD, &whole, (PetscBool)!named, (PetscBool)named, EVEN, &order));
    PetscCall(OrderCreateMatrix(PETSC_COMM_WORLD, &whole, &order, MATBAIJ, &A));
    PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
    if (named) PetscCall(OrderNameRows(&whole, &order, pc));
    PetscCall(CheckActsLike(&whole, &order, reference, pc));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(MatDestroy(&A));
    PetscCall(PetscFree(order.function));
  }
  PetscCall(KSPDestroy(&described));
  PetscCall(WholeFree(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix of two components on all functions of the mesh in the options. The first `components` are fixed on boundary 1. */
static PetscErrorCode CreateFixed(PetscInt components, Mat *A, PetscInt *unknowns)
{
  DM        free, fixed;
  PetscInt *row, n = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsSetValue(NULL, "-dm_thb_dof", "2"));
  PetscCall(PetscOptionsSetValue(NULL, "-dm_thb_dirichlet", "none"));
  PetscCall(DMFromOptions(PETSC_COMM_SELF, &free));
  PetscCall(PetscOptionsSetValue(NULL, "-dm_thb_dirichlet", "1"));
  PetscCall(DMFromOptions(PETSC_COMM_SELF, &fixed));
  PetscCall(PetscOptionsClearValue(NULL, "-dm_thb_dof"));
  PetscCall(PetscOptionsClearValue(NULL, "-dm_thb_dirichlet"));
  PetscCall(DMCreateMatrix(free, A));
  PetscCall(DMTHBLoopCells(free, DMTHB_DOMAIN, 1, PETSC_DECIDE, CoupledDiffusion, NULL, *A, NULL));
  const Space *space = ((DM_THB *)fixed->data)->space;

  PetscCall(PetscMalloc1(2 * space->owned, &row));
  for (PetscInt s = 0; s < space->owned; s++) {
    if (space->functions.of[s] < 0 || space->unknowns.of[s] >= 0) continue;
    for (PetscInt c = 0; c < components; c++) row[n++] = 2 * space->functions.of[s] + c;
  }
  PetscCall(MatZeroRowsColumns(*A, n, row, 1e-9, NULL, NULL));
  *unknowns = 2 * space->functions.total - n;
  PetscCall(PetscFree(row));
  PetscCall(DMDestroy(&free));
  PetscCall(DMDestroy(&fixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each component has its own Dirichlet sides. One fixed component costs hardly more iterations than two. */
static PetscErrorCode CheckComponents(const char mesh[], const char preset[])
{
  PetscInt iterations[2];

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions("%s -pc_bpxthb_preset %s", mesh, preset));
  for (PetscInt components = 1; components <= 2; components++) {
    PetscInt unknowns = 0, levels, rows;
    DM       dm;
    Mat      A, prolongation;
    KSP      ksp;
    PC       pc = NULL;

    PetscCall(CreateFixed(components, &A, &unknowns));
    PetscCall(DMFromOptions(PETSC_COMM_SELF, &dm));
    PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
    PetscCall(PCBPXTHBSetDM(pc, dm));
    PetscCall(CheckSolves(ksp, &iterations[components - 1]));
    PetscCall(PCBPXTHBGetNumLevels(pc, &levels));
    PetscCall(PCBPXTHBGetProlongation(pc, levels - 1, &prolongation));
    PetscCall(MatGetSize(prolongation, &rows, NULL));
    Check(rows == unknowns, "The finest level has %d unknowns, not %d", (int)rows, (int)unknowns);
    PetscCall(KSPDestroy(&ksp));
    PetscCall(MatDestroy(&A));
    PetscCall(DMDestroy(&dm));
  }
  Check(iterations[0] <= iterations[1] + 2 + iterations[1] / 5, "%s takes %d iterations with one fixed component, and %d with two", preset,
        (int)iterations[0], (int)iterations[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  char        patches[PETSC_MAX_PATH_LEN];
  PetscMPIInt size;

  PetscFunctionBeginUser;
  PetscCall(CheckLikeDescribed(MESH_2D, "-dm_thb_dof 2 -dm_thb_dirichlet 1,4"));
  PetscCall(CheckLikeDescribed(MESH_3D "-dm_thb_degree 1", "-dm_thb_dirichlet 2,3,6"));
  PetscCall(CheckLikeDescribed(MESH_1D, "-dm_thb_dof 3 -dm_thb_dirichlet none"));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  if (size == 1) {
    PetscCall(PetscSNPrintf(patches, sizeof(patches), "-dm_thb_geometry %s/tutorials/geometry/l-shape.txt -dm_thb_cells 2 -dm_refine 3",
                            getenv("ROOT")));
    PetscCall(CheckComponents(MESH_2D, "fast"));
    PetscCall(CheckComponents(MESH_2D, "bpx"));
    PetscCall(CheckComponents(patches, "bpx"));
  }
  PetscCall(RestoreOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
