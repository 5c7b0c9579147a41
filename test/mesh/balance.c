/* The ranks have equal shares of the matrix entries of all levels, at any degree, and MeshCheck notices if they do not. */
/* ranks: 2 */
#include "dm/thb.h"
#include "support/meshcheck.h"
#include "support/models.h"

/* The largest share over the mean, of the entries of the user's matrix and of the level matrices. One rank has all of the coarsest. */
static PetscErrorCode MeasureImbalance(DM dm, PetscReal *imbalance)
{
  PetscInt levels;
  double   mine, most, all;
  MatInfo  info;
  Mat      A, matrix;
  KSP      smoother;
  PC       pc;

  PetscFunctionBegin;
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(MatGetInfo(A, MAT_LOCAL, &info));
  mine = info.nz_used;
  PetscCall(CreatePC(A, &pc));
  PetscCall(PCSetUp(pc));
  PetscCall(PCBPXTHBGetNumLevels(pc, &levels));
  for (PetscInt l = 1; l < levels; l++) {
    PetscCall(PCBPXTHBGetSmoother(pc, l, &smoother));
    PetscCall(KSPGetOperators(smoother, &matrix, NULL));
    PetscCall(MatGetInfo(matrix, MAT_LOCAL, &info));
    mine += info.nz_used;
  }
  PetscCallMPI(MPI_Allreduce(&mine, &most, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  PetscCallMPI(MPI_Allreduce(&mine, &all, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  *imbalance = most * PetscGlobalSize / all;
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rank 0 disowns its tiles, but keeps them as ghosts. */
static PetscErrorCode CheckNoticed(Mesh *mesh)
{
  const PetscInt owned = mesh->owned;

  PetscFunctionBegin;
  PetscCall(MeshCheck(mesh));
  if (!mesh->rank) mesh->owned = 0;
  CheckFails(MeshCheck(mesh), "but its share is");
  mesh->owned = owned;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The bound leaves room for the irregular rows at the edge of a subdomain, which count twice, and are many on such small meshes. */
static PetscErrorCode Test(void)
{
  const Model models[] = {
      {MESH_CORNER, 2, 4, 6, "none", 2, "thb"},
      {MESH_CORNER, 3, 3, 4, "none", 2, "thb"},
      {MESH_FRONT, 2, 3, 5, "t", 2, "thb"},
      {MESH_FRONT, 2, 2, 5, "h", 2, "hb"},
  };

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(models); k++) {
    PetscReal imbalance = 0;
    DM        dm;

    PetscCall(CreateModel(&models[k], NULL, &dm));
    PetscCall(MeasureImbalance(dm, &imbalance));
    Check(imbalance <= 1.15, "In model %d a rank has %g times its share of the entries", (int)k, (double)imbalance);
    PetscCall(CheckNoticed(((DM_THB *)dm->data)->space->mesh));
    PetscCall(DMDestroy(&dm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
