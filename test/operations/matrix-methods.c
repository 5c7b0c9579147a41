/* ranks: 1 3 */
/* The vectors of a matrix are those of its DM, and binary files do not depend on the ranks. */
#include "support/application.h"

static PetscErrorCode Source(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar f[], void *context)
{
  f[0] = x[0] + 10 * x[1];
  f[1] = x[0] * x[1];
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateSystem(MPI_Comm comm, Mat *A, Vec *b)
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(DMFromOptions(comm, &dm));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_SOURCE, Source, NULL));
  PetscCall(DMCreateMatrix(dm, A));
  PetscCall(MatCreateVecs(*A, NULL, b));
  PetscCall(DMTHBAssembleStiffness(dm, *A));
  PetscCall(DMTHBAssembleLoad(dm, NULL, *b));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Setting all local entries to 1 sets all unknowns, and passes over the Dirichlet functions. */
static PetscErrorCode CheckLocalEntries(Vec v)
{
  DM        dm;
  Vec       local;
  PetscInt  n;
  PetscReal least, most;

  PetscFunctionBeginUser;
  PetscCall(VecGetDM(v, &dm));
  Check(dm, "The vector has no DM");
  PetscCall(DMCreateLocalVector(dm, &local));
  PetscCall(VecGetSize(local, &n));
  for (PetscInt k = 0; k < n; k++) PetscCall(VecSetValueLocal(v, k, 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(v));
  PetscCall(VecAssemblyEnd(v));
  PetscCall(VecMin(v, NULL, &least));
  PetscCall(VecMax(v, NULL, &most));
  Check(least == 1 && most == 1, "The entries run from %g to %g", least, most);
  PetscCall(VecDestroy(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckVectors(Mat A)
{
  Vec         right, left, *copies;
  PetscViewer viewer;
  PetscBool   written;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, &right, &left));
  PetscCall(VecDuplicateVecs(right, 2, &copies));
  PetscCall(CheckLocalEntries(right));
  PetscCall(CheckLocalEntries(left));
  PetscCall(CheckLocalEntries(copies[1]));
  PetscCall(PetscViewerVTKOpen(PETSC_COMM_WORLD, "vector.vtu", FILE_MODE_WRITE, &viewer));
  PetscCall(VecView(copies[1], viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  if (!PetscGlobalRank) {
    PetscCall(PetscTestFile("vector.vtu", 'r', &written));
    Check(written && !remove("vector.vtu"), "The VTK file is missing");
  }
  PetscCall(VecDestroyVecs(2, &copies));
  PetscCall(VecDestroy(&right));
  PetscCall(VecDestroy(&left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Loads the file into a system on some ranks, and compares it with what those have assembled. */
static PetscErrorCode CheckFile(MPI_Comm comm)
{
  Mat         A, loadedA;
  Vec         b, loadedB;
  PetscViewer viewer;
  PetscReal   difference;

  PetscFunctionBeginUser;
  PetscCall(CreateSystem(comm, &A, &b));
  PetscCall(MatDuplicate(A, MAT_DO_NOT_COPY_VALUES, &loadedA));
  PetscCall(VecDuplicate(b, &loadedB));
  PetscCall(PetscViewerBinaryOpen(comm, "system.dat", FILE_MODE_READ, &viewer));
  PetscCall(MatLoad(loadedA, viewer));
  PetscCall(VecLoad(loadedB, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(MatAXPY(A, -1, loadedA, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatNorm(A, NORM_FROBENIUS, &difference));
  CheckClose(difference, 0, 1e-12);
  PetscCall(VecAXPY(b, -1, loadedB));
  PetscCall(VecNorm(b, NORM_2, &difference));
  CheckClose(difference, 0, 1e-14);
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&loadedA));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&loadedB));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  Mat         A, sum;
  Vec         b;
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions(MESH_2D "-dm_thb_dof 2 -viewer_binary_skip_info"));
  PetscCall(CreateSystem(PETSC_COMM_WORLD, &A, &b));
  PetscCall(CheckVectors(A));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &sum));
  PetscCall(MatAXPY(sum, 1, A, DIFFERENT_NONZERO_PATTERN));
  PetscCall(CheckVectors(sum));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, "system.dat", FILE_MODE_WRITE, &viewer));
  PetscCall(MatView(A, viewer));
  PetscCall(VecView(b, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(PetscBarrier(NULL));
  PetscCall(CheckFile(PETSC_COMM_SELF));
  PetscCall(CheckFile(PETSC_COMM_WORLD));
  PetscCall(MatDestroy(&sum));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&b));
  PetscCall(RestoreOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
