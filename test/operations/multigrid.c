/* ranks: 1 3 */
/* DMCoarsen(), and PETSc's own multigrid on a DMTHB. */
#include "support/application.h"

/* Coarsening undoes refining. The interpolation is exact, so the coarse matrices are the Galerkin products of the fine ones. */
static PetscErrorCode CheckCoarsening(const char options[])
{
  DM        dm, fine, coarse;
  Mat       P, mass[2], mixed, product;
  PetscInt  cells[2];
  PetscBool equal;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions("%s", options));
  PetscCall(DMFromOptions(PETSC_COMM_WORLD, &dm));
  PetscCall(DMRefine(dm, PETSC_COMM_WORLD, &fine));
  PetscCall(DMCoarsen(fine, MPI_COMM_NULL, &coarse));
  PetscCall(DMTHBGetNumCells(dm, NULL, &cells[0]));
  PetscCall(DMTHBGetNumCells(coarse, NULL, &cells[1]));
  Check(cells[0] == cells[1], "%d cells come back as %d", (int)cells[0], (int)cells[1]);
  PetscCall(DMCreateInterpolation(coarse, fine, &P, NULL));
  PetscCall(DMCreateMassMatrix(coarse, coarse, &mass[0]));
  PetscCall(DMCreateMassMatrix(fine, fine, &mass[1]));
  PetscCall(DMCreateMassMatrix(coarse, fine, &mixed));
  PetscCall(MatPtAPMultEqual(mass[1], P, mass[0], 2, &equal));
  Check(equal, "The coarse mass matrix is not the Galerkin product with %s", options);
  PetscCall(MatTransposeMatMult(P, mixed, MAT_INITIAL_MATRIX, 1, &product));
  PetscCall(MatMultEqual(product, mass[0], 2, &equal));
  Check(equal, "The mixed mass matrix is wrong with %s", options);
  for (PetscInt k = 0; k < 2; k++) PetscCall(MatDestroy(&mass[k]));
  PetscCall(MatDestroy(&product));
  PetscCall(MatDestroy(&mixed));
  PetscCall(MatDestroy(&P));
  PetscCall(DMDestroy(&coarse));
  PetscCall(DMDestroy(&fine));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRefusals(void)
{
  DM          dm, other;
  PetscMPIInt size;

  PetscFunctionBeginUser;
  PetscCall(RestoreOptions());
  PetscCall(DMFromOptions(PETSC_COMM_WORLD, &dm));
  CheckFails(DMCoarsen(dm, MPI_COMM_NULL, &other), "level 0 alone");
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  if (size > 1) CheckFails(DMRefine(dm, PETSC_COMM_SELF, &other), "other ranks");
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeOperator(KSP ksp, Mat A, Mat P, void *calls)
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(KSPGetDM(ksp, &dm));
  PetscCall(DMTHBAssembleStiffness(dm, P));
  ++*(PetscInt *)calls;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum { GALERKIN, BUILT_IN, CALLBACK } CoarseOperators;

/* PCMG has the four levels of the mesh. On the unit square quadrature is exact, so all ways to its matrices give the same cycle. */
static PetscErrorCode CheckMultigrid(const char options[])
{
  PetscInt iterations[3], levels, calls = 0;

  PetscFunctionBeginUser;
  for (CoarseOperators way = GALERKIN; way <= CALLBACK; way++) {
    DM  dm;
    Mat A;
    KSP ksp;
    PC  pc;

    PetscCall(SwitchOptions("%s -ksp_type cg -ksp_rtol 1e-10 -pc_type mg -pc_mg_galerkin %s", options, way == GALERKIN ? "both" : "none"));
    PetscCall(DMFromOptions(PETSC_COMM_WORLD, &dm));
    PetscCall(DMCreateMatrix(dm, &A));
    PetscCall(DMTHBAssembleStiffness(dm, A));
    PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
    PetscCall(KSPSetDM(ksp, dm));
    if (way == CALLBACK) PetscCall(KSPSetComputeOperators(ksp, ComputeOperator, &calls));
    PetscCall(KSPSetDMActive(ksp, KSP_DMACTIVE_ALL, PETSC_FALSE));
    PetscCall(KSPSetOperators(ksp, A, A));
    PetscCall(KSPSetFromOptions(ksp));
    PetscCall(CheckSolves(ksp, &iterations[way]));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PCMGGetLevels(pc, &levels));
    Check(levels == 4, "PCMG has %d levels with %s", (int)levels, options);
    Check(iterations[way] <= 25 && PetscAbsInt(iterations[way] - iterations[GALERKIN]) <= 1,
          "%s takes %d iterations, and %d with Galerkin products", options, (int)iterations[way], (int)iterations[GALERKIN]);
    PetscCall(KSPDestroy(&ksp));
    PetscCall(MatDestroy(&A));
    PetscCall(DMDestroy(&dm));
  }
  Check(calls >= 3, "The application's function made %d of the 3 coarser operators", (int)calls);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckCoarsening("-dm_thb_cells 3 -dm_thb_dof 2"));
  PetscCall(CheckCoarsening(MESH_2D "-dm_thb_admissible none"));
  PetscCall(CheckRefusals());
  PetscCall(CheckMultigrid("-dm_thb_cells 3 -dm_refine 3 -dm_thb_tile_size 4"));
  PetscCall(CheckMultigrid(MESH_2D));
  PetscCall(CheckMultigrid(MESH_2D "-dm_thb_basis hb -dm_thb_dof 2 -dm_thb_dirichlet 1"));
  PetscCall(RestoreOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
