/* Spaces at the edge of what is valid: no unknowns, one cell, a long line, an empty level 0, no Dirichlet side, and the most levels. */
/* ranks: 1 3 */
#include "support/models.h"

static const char *const SETTINGS[] = {"", "-pc_bpxthb_type multiplicative -pc_bpxthb_decomposition new -pc_bpxthb_coarse_limit 1",
                                       "-pc_bpxthb_decomposition all -pc_bpxthb_coarse_limit 1", "-pc_bpxthb_preset fast"};

static PetscErrorCode CheckEnergy(DM dm, const char settings[], PetscInt iterations, PetscReal expected)
{
  PetscOptions options;
  PetscReal    energy;
  Mat          A;

  PetscFunctionBegin;
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(UseOptions(settings, &options));
  PetscCall(SolveForEnergy(dm, A, iterations, &energy));
  PetscCall(DropOptions(&options));
  PetscCall(MatDestroy(&A));
  CheckClose(energy, expected, 1e-11);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The energies are those of -u'' = 1 worked by hand: 1/12 and 1/3 where u is in the space, and (1 - h^2) / 12 for hats. */
static PetscErrorCode TestSizes(void)
{
  const struct {
    const char *options;
    PetscInt    unknowns;
    PetscReal   energy;
  } spaces[] = {
      {"-dm_thb_dim 1 -dm_thb_degree 1 -dm_thb_cells 1", 0, 0},
      {"-dm_thb_dim 3 -dm_thb_degree 1 -dm_thb_cells 1,4,4 -dm_thb_dof 2", 0, 0},
      {"-dm_thb_degree 1 -dm_thb_cells 1,2 -dm_thb_dirichlet 1,2 -dm_thb_basis hb", 0, 0},
      {"-dm_thb_dim 1 -dm_thb_degree 2 -dm_thb_cells 1", 1, 1.0 / 12},
      {"-dm_thb_dim 1 -dm_thb_degree 8 -dm_thb_cells 1 -dm_thb_dirichlet 2", 8, 1.0 / 3},
      {"-dm_thb_dim 3 -dm_thb_degree 1,1,2 -dm_thb_cells 1 -dm_thb_dirichlet 5,6 -dm_thb_dof 3", 4, 3.0 / 12},
      {"-dm_thb_dim 1 -dm_thb_degree 1 -dm_thb_cells 1 -dm_refine 3 -dm_thb_tile_size 2", 7, (1 - 1.0 / 64) / 12},
      {"-dm_thb_degree 1 -dm_thb_cells 1 -dm_refine 1", 1, 3.0 / 128},
      {"-dm_thb_dim 1 -dm_thb_cells 1100 -dm_thb_boxes 1,0,2160", 1100 + 1080, 1.0 / 12}, /* more than KNOWN_PARENTS */
      {"-dm_thb_dim 1 -dm_thb_degree 1 -dm_thb_cells 2 -dm_thb_boxes 0,0,2", 1, (1 - 1.0 / 4) / 12},
  };

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(spaces); k++) {
    PetscInt unknowns;
    DM       dm;

    PetscCall(CreateFromOptions(spaces[k].options, &dm));
    PetscCall(DMTHBGetNumUnknowns(dm, NULL, &unknowns));
    Check(unknowns == spaces[k].unknowns, "%s has %d unknowns", spaces[k].options, (int)unknowns);
    for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(SETTINGS); s++) PetscCall(CheckEnergy(dm, SETTINGS[s], 30, spaces[k].energy));
    PetscCall(DMDestroy(&dm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the constants as its null space, the stiffness matrix gives back a solution that has no constant part. */
static PetscErrorCode TestSingular(const char space[], const char settings[])
{
  MatNullSpace constants;
  PetscOptions options;
  DM           dm;
  Mat          A;
  Vec          b, x, solution;

  PetscFunctionBegin;
  PetscCall(CreateFromOptions(space, &dm));
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &constants));
  PetscCall(MatSetNullSpace(A, constants));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(x, &solution));
  PetscCall(FillAtRandom(&(Random){1}, solution));
  PetscCall(MatNullSpaceRemove(constants, solution));
  PetscCall(MatMult(A, solution, b));
  PetscCall(UseOptions(settings, &options));
  PetscCall(SolveByCG(A, 60, b, x));
  PetscCall(DropOptions(&options));
  PetscCall(CheckSameVector("The solution", x, solution, 1e-6));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&solution));
  PetscCall(MatNullSpaceDestroy(&constants));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refines the cell that holds the point with all parameters 1/3, which is a corner of no cell. */
static PetscErrorCode RefineAtPoint(DM *dm)
{
  PetscInt       dim, owned, n = 0, found = 0;
  PetscErrorCode error;
  IS             marked;
  DM             fine;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(*dm, &dim));
  PetscCall(DMTHBGetNumCells(*dm, &owned, NULL));
  for (PetscInt k = 0; k < owned; k++) {
    PetscReal lower[3], upper[3];

    PetscCall(DMTHBGetCell(*dm, k, NULL, NULL, lower, upper));
    n     = 1;
    found = k;
    for (PetscInt d = 0; d < PetscMin(dim, 3); d++) n &= lower[d] < 1.0 / 3 && 1.0 / 3 < upper[d];
    if (n) break;
  }
  PetscCall(ISCreateStride(PETSC_COMM_SELF, n, found, 1, &marked));
  error = DMTHBRefine(*dm, marked, &fine);
  PetscCall(ISDestroy(&marked));
  PetscCall(error);
  PetscCall(DMDestroy(dm));
  *dm = fine;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution x (1 - x) / 2 is in the space, so depth must cost no accuracy; nor may it cost iterations. */
static PetscErrorCode TestDeepest(const char options[])
{
  PetscInt levels;
  DM       dm;

  PetscFunctionBegin;
  PetscCall(CreateFromOptions(options, &dm));
  for (PetscInt l = 1; l < 40; l++) PetscCall(RefineAtPoint(&dm));
  CheckFails(RefineAtPoint(&dm), "41 levels; the limit is 40");
  PetscCall(DMTHBGetNumLevels(dm, &levels));
  Check(levels == 40, "There are %d levels", (int)levels);
  PetscCall(CheckEnergy(dm, "", 40, 1.0 / 12));
  PetscCall(CheckEnergy(dm, "-pc_bpxthb_type multiplicative", 15, 1.0 / 12));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With 32 levels towards a corner and towards an interior point; with Dirichlet data on all sides, and where the energy is known.
   In 1D the matrix entries grow like 1 / h, and their rounding acts on the solution where that is not small, whatever the solver. */
static PetscErrorCode TestDeepPoints(int dim)
{
  PetscFunctionBegin;
  for (int k = 0; k < 4; k++) {
    const int interior = k / 2, known = k % 2;
    char      options[128];
    PetscReal energy;
    PetscInt  levels;
    DM        dm;
    Mat       A;

    PetscCall(PetscSNPrintf(options, sizeof(options), "-dm_thb_dim %d -dm_thb_dirichlet %s %s", dim, known ? "1,2" : "all",
                            interior ? "" : "-dm_thb_cells 6 -dm_thb_admissible none"));
    PetscCall(CreateFromOptions(options, &dm));
    if (interior) {
      for (PetscInt l = 1; l < 32; l++) PetscCall(RefineAtPoint(&dm));
    } else PetscCall(ModelRefine(MESH_POINT, 32, &dm));
    PetscCall(DMTHBGetNumLevels(dm, &levels));
    Check(levels == 32, "There are %d levels", (int)levels);
    PetscCall(CreateStiffness(dm, &A));
    PetscCall(SolveForEnergy(dm, A, 40, &energy));
    if (known) CheckClose(energy, 1.0 / 12, dim == 1 && interior ? 0x1p32 * PETSC_MACHINE_EPSILON : 1e-11);
    PetscCall(MatDestroy(&A));
    PetscCall(DMDestroy(&dm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Quadratic B-splines on square cells of any size have the energy 2 (1 * 11/20), although their knots round by a 10000th of a cell. */
static PetscErrorCode CheckFinestDiagonal(DM dm)
{
  const PetscScalar *entry;
  PetscInt           owned, finest = 0, *level;
  Mat                A;
  Vec                diagonal;

  PetscFunctionBegin;
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(MatCreateVecs(A, NULL, &diagonal));
  PetscCall(MatGetDiagonal(A, diagonal));
  PetscCall(DMTHBGetNumUnknowns(dm, &owned, NULL));
  PetscCall(PetscMalloc1(owned, &level));
  PetscCall(DMTHBGetUnknownFunctions(dm, level, NULL));
  PetscCall(VecGetArrayRead(diagonal, &entry));
  for (PetscInt k = 0; k < owned; k++) {
    if (level[k] == 39) CheckClose(entry[k], 1.1, 1e-13);
    finest += level[k] == 39;
  }
  PetscCall(VecRestoreArrayRead(diagonal, &entry));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &finest, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  Check(finest == 4 * 4, "6 x 6 cells have %d functions", (int)finest);
  PetscCall(PetscFree(level));
  PetscCall(VecDestroy(&diagonal));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A box with indices beyond 32 bits, not graded: its ancestors add no function, and the functions of level 0 reach level 39. */
static PetscErrorCode TestDeepBox(void)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(CreateFromOptions("-dm_thb_cells 5 -dm_thb_dirichlet 1,2 -dm_thb_tile_size 4 "
                              "-dm_thb_boxes 39,733007751850,1466015503700,733007751856,1466015503706",
                              &dm));
  PetscCall(CheckEnergy(dm, "", 40, 1.0 / 12));
  PetscCall(CheckFinestDiagonal(dm));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBegin;
  PetscCall(TestSizes());
  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(SETTINGS); s++) {
    PetscCall(TestSingular("-dm_thb_dirichlet none -dm_thb_dim 1 -dm_thb_degree 1 -dm_thb_cells 4 -dm_refine 2", SETTINGS[s]));
    PetscCall(TestSingular("-dm_thb_dirichlet none -dm_thb_tile_size 2 -dm_thb_boxes 1,0,0,8,8,2,0,0,8,8", SETTINGS[s]));
  }
  PetscCall(TestDeepest("-dm_thb_cells 4 -dm_thb_dirichlet 1,2 -dm_thb_tile_size 4"));
  PetscCall(TestDeepBox());
  for (int dim = 1; dim <= 3; dim++) PetscCall(TestDeepPoints(dim));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
