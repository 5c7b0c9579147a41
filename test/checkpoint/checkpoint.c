/* Checkpoints from one number of ranks to another and through viewers, and writes that fail. */
/* ranks: 5 */
#include "support/checkpoints.h"
#include <glob.h>
#include <petscviewerhdf5.h>
#include <signal.h>
#include <sys/resource.h>

static PetscErrorCode CreateCase(MPI_Comm comm, PetscInt k, DM *dm)
{
  const PetscInt   dim = 1 + k % 3, sides[] = {2, 1, 2 * dim};
  const PetscReal  knots[] = {0, 0, 0, 0, 0.1, 0.3, 0.3, 1 / 3.0, 0.9, 1, 1, 1, 1};
  const PetscInt64 deep[]  = {39, (PetscInt64)3 << 38, ((PetscInt64)3 << 38) + 2};

  PetscFunctionBegin;
  PetscCall(DescribeSample(comm, dim, dm));
  if (k == 0) PetscCall(DMTHBAddBoxes(*dm, 1, deep));
  if (k >= 3) {
    PetscCall(DMTHBSetDegree(*dm, 3, 1, 2));
    PetscCall(DMTHBSetKnots(*dm, 0, PETSC_STATIC_ARRAY_LENGTH(knots), knots));
    PetscCall(DMTHBSetBasis(*dm, DMTHB_BASIS_HB));
    PetscCall(DMTHBSetDof(*dm, 6 - k));
    PetscCall(DMTHBSetDirichletSides(*dm, k - 3, sides + 1));
    PetscCall(DMTHBSetAdmissibility(*dm, k % 2 ? DMTHB_ADMISSIBLE_H : DMTHB_ADMISSIBLE_NONE, 3));
  }
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(PETSC_HAVE_HDF5)

/* What is set overrides the file, and a field survives other sides. */
static PetscErrorCode TestOverrides(MPI_Comm comm, PetscInt k)
{
  Sample    sample;
  PetscInt  cells[2];
  PetscBool found;

  PetscFunctionBegin;
  PetscCall(SaveCase(comm, k));
  PetscCall(DescribeFile(comm, "case.h5", 2, &sample.dm));
  PetscCall(DMTHBSetDirichletSides(sample.dm, 2, (PetscInt[]){2, 3}));
  PetscCall(DMTHBSetAdmissibility(sample.dm, DMTHB_ADMISSIBLE_T, 4));
  PetscCall(DMSetFromOptions(sample.dm));
  PetscCall(DMSetUp(sample.dm));
  const Traits *traits = &((DM_THB *)sample.dm->data)->traits;

  Check(((DM_THB *)sample.dm->data)->space->dirichlet[0] == 6 && traits->grading.type == GRADING_T && traits->grading.m == 4 &&
            traits->dof == 2,
        "The file overrides too much or too little");
  PetscCall(SampleFill(&sample));
  for (int f = 0; f < 2; f++) PetscCall(CheckField(sample.dm, "case.h5", "local", sample.field[f]));
  PetscCall(DMTHBGetNumCells(sample.dm, NULL, &cells[0]));
  PetscCall(PetscObjectSetName((PetscObject)sample.field[1], "absent"));
  PetscCall(DMTHBLoadField(sample.dm, "case.h5", sample.field[1], &found));
  Check(!found, "A field was found that is not there");
  CheckFails(DMTHBLoadField(sample.dm, "case.h5", sample.field[1], NULL), "case.h5, /bpxthb/fields/absent: this dataset is missing");
  CheckFails(DMTHBLoadField(sample.dm, "none.h5", sample.field[1], NULL), "Cannot open \"none.h5\": No such file");
  PetscCall(SampleFree(&sample));

  PetscCall(DescribeFile(comm, "case.h5", 2, &sample.dm));
  PetscCall(DMTHBSetUniformRefinements(sample.dm, 1));
  PetscCall(DMSetUp(sample.dm));
  PetscCall(DMTHBGetNumCells(sample.dm, NULL, &cells[1]));
  Check(cells[1] == 4 * cells[0], "The loaded mesh was not refined");
  PetscCall(SampleFill(&sample));
  PetscCall(DMTHBLoadField(sample.dm, "case.h5", sample.field[0], &found));
  Check(!found, "A field was found for another mesh");
  CheckFails(DMTHBLoadField(sample.dm, "case.h5", sample.field[0], NULL), "another mesh than the DM");
  PetscCall(SampleFree(&sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two spaces in the groups of one file. The second is written by its vectors alone. */
static PetscErrorCode WriteThroughViewer(MPI_Comm comm, PetscInt k)
{
  PetscViewer viewer;
  Sample      first, second;

  PetscFunctionBegin;
  PetscCall(CreateCase(comm, 1, &first.dm));
  PetscCall(CreateCase(comm, k, &second.dm));
  PetscCall(SampleFill(&first));
  PetscCall(SampleFill(&second));
  PetscCall(PetscViewerHDF5Open(comm, "viewed.h5", FILE_MODE_WRITE, &viewer));
  PetscCall(DMView(first.dm, viewer));
  CheckFails(DMView(second.dm, viewer), "viewed.h5, /bpxthb: it already holds a space with another degree");
  PetscCall(PetscViewerHDF5PushGroup(viewer, "/step/2"));
  PetscCall(VecScale(second.field[1], 2));
  PetscCall(VecView(second.field[1], viewer));
  PetscCall(VecScale(second.field[1], 0.5));
  for (int f = 0; f < 2; f++) PetscCall(VecView(second.field[f], viewer));
  PetscCall(PetscViewerHDF5PushTimestepping(viewer));
  CheckFails(VecView(second.field[1], viewer), "no time steps");
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(SampleFree(&first));
  PetscCall(SampleFree(&second));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadThroughViewer(MPI_Comm comm, PetscInt k)
{
  PetscViewer viewer[2]; /* VecLoad() wants one on the communicator of the vector */
  Sample      sample;
  DM          expected;

  PetscFunctionBegin;
  for (int f = 0; f < 2; f++) {
    PetscCall(PetscViewerHDF5Open(f ? comm : PETSC_COMM_SELF, "viewed.h5", FILE_MODE_READ, &viewer[f]));
    PetscCall(PetscViewerHDF5PushGroup(viewer[f], "/step/2"));
  }
  PetscCall(DMTHBCreate(comm, &sample.dm));
  PetscCall(DMTHBSetTileSize(sample.dm, 2));
  PetscCall(DMLoad(sample.dm, viewer[1]));
  PetscCall(CreateCase(comm, k, &expected));
  PetscCall(CheckSameSpaces(expected, sample.dm));
  PetscCall(SampleFill(&sample));
  for (int f = 0; f < 2; f++) {
    Vec loaded;

    PetscCall(VecDuplicate(sample.field[f], &loaded));
    PetscCall(PetscObjectSetName((PetscObject)loaded, "local"));
    PetscCall(VecLoad(loaded, viewer[f]));
    PetscCall(CheckSameVectors(sample.field[f], loaded));
    PetscCall(VecDestroy(&loaded));
    PetscCall(PetscViewerDestroy(&viewer[f]));
  }
  PetscCall(CheckField(sample.dm, "case.h5", "global", sample.field[1]));
  PetscCall(DMDestroy(&expected));
  PetscCall(SampleFree(&sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Other viewers see the plain vector. */
static PetscErrorCode TestBinary(MPI_Comm comm, PetscInt k)
{
  PetscViewer viewer;
  Sample      sample;
  Vec         loaded;

  PetscFunctionBegin;
  PetscCall(CreateCase(comm, k, &sample.dm));
  PetscCall(SampleFill(&sample));
  PetscCall(VecDuplicate(sample.field[1], &loaded));
  for (int reading = 0; reading < 2; reading++) {
    PetscCall(PetscViewerBinaryOpen(comm, "plain.dat", reading ? FILE_MODE_READ : FILE_MODE_WRITE, &viewer));
    PetscCall(reading ? VecLoad(loaded, viewer) : VecView(sample.field[1], viewer));
    PetscCall(PetscViewerDestroy(&viewer));
  }
  PetscCall(CheckSameVectors(sample.field[1], loaded));
  PetscCall(VecDestroy(&loaded));
  PetscCall(SampleFree(&sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What cannot be saved leaves the file that is there. */
static PetscErrorCode TestBadFields(MPI_Comm comm, PetscInt k)
{
  Sample sample;
  Vec    bad;

  PetscFunctionBegin;
  PetscCall(CreateCase(comm, k, &sample.dm));
  PetscCall(SampleFill(&sample));
  PetscCall(DMTHBSave(sample.dm, "case.h5", 2, sample.field));
  CheckFails(DMTHBSave(sample.dm, "no/folder.h5", 0, NULL), "Cannot write \"no/folder.h5\": No such file");
  if (((DM_THB *)sample.dm->data)->space->mesh->size > 1) {
    char name[240] = "";

    CheckFails(DMTHBSave(sample.dm, memset(name, 'a', sizeof(name) - 1), 0, NULL), "use a shorter one");
  }
  CheckFails(DMTHBSave(sample.dm, ".", 0, NULL), "not a regular file");
  CheckFails(DMTHBSave(sample.dm, "case.h5", 2, (Vec[]){sample.field[0], sample.field[0]}), "Two fields are named \"local\"");
  PetscCall(VecDuplicate(sample.field[1], &bad));
  CheckFails(DMTHBSave(sample.dm, "case.h5", 1, &bad), "no name");
  PetscCall(PetscObjectSetName((PetscObject)bad, "a/b"));
  CheckFails(DMTHBSave(sample.dm, "case.h5", 1, &bad), "\"a/b\"");
  PetscCall(PetscObjectSetName((PetscObject)bad, "local"));
  PetscCall(VecSetValue(bad, 5, NAN, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(bad));
  PetscCall(VecAssemblyEnd(bad));
  CheckFails(DMTHBSave(sample.dm, "case.h5", 1, &bad), "has NaN");
  PetscCall(VecDestroy(&bad));
  PetscCall(VecCreateMPI(comm, 1, PETSC_DECIDE, &bad));
  CheckFails(DMTHBSave(sample.dm, "case.h5", 1, &bad), "has 1 rows");
  PetscCall(VecDestroy(&bad));
  PetscCall(CheckField(sample.dm, "case.h5", "local", sample.field[0]));
  PetscCall(SampleFree(&sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Under a limit on the size of files, which is like a full disk, each writer leaves the file that is there and no other. */
static PetscErrorCode TestFailedWrites(MPI_Comm comm, PetscInt k)
{
  Sample        sample;
  struct rlimit limit;
  glob_t        parts;

  PetscFunctionBegin;
  PetscCall(CreateCase(comm, k, &sample.dm));
  PetscCall(SampleFill(&sample));
  PetscCall(DMTHBSave(sample.dm, "kept", 2, sample.field));
  Check(signal(SIGXFSZ, SIG_IGN) != SIG_ERR && !getrlimit(RLIMIT_FSIZE, &limit) &&
            !setrlimit(RLIMIT_FSIZE, &(struct rlimit){2000, limit.rlim_max}),
        "Cannot limit the size of files");
  CheckFails(DMTHBSave(sample.dm, "kept", 2, sample.field), "Cannot write \"kept\": File too large");
  CheckFails(DMTHBWriteVTK(sample.dm, "kept", 2, sample.field, NULL), "Cannot write \"kept\": File too large");
  CheckFails(DMTHBWriteSVG(sample.dm, "kept"), "Cannot write \"kept\": File too large");
  Check(!setrlimit(RLIMIT_FSIZE, &limit), "Cannot lift the limit");
  Check(glob("*.part", 0, NULL, &parts) == GLOB_NOMATCH, "%s is left", parts.gl_pathv[0]);
  PetscCall(CheckField(sample.dm, "kept", "local", sample.field[0]));
  PetscCall(SampleFree(&sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The table of the cells is read in pieces of 2^15 rows. Of two ranks, only the first has a row for the second piece. */
static PetscErrorCode TestLongTable(MPI_Comm comm, PetscInt cells)
{
  PetscInt loaded = 0;
  DM       dm;

  PetscFunctionBegin;
  PetscCall(DMTHBCreate(comm, &dm));
  PetscCall(DMSetDimension(dm, 1));
  PetscCall(DMTHBSetCells(dm, cells, 1, 1));
  PetscCall(DMSetUp(dm));
  PetscCall(DMTHBSave(dm, "long.h5", 0, NULL));
  PetscCall(DMDestroy(&dm));
  PetscCall(DescribeFile(comm, "long.h5", 64, &dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMTHBGetNumCells(dm, NULL, &loaded));
  Check(loaded == cells, "%d of %d cells were loaded", (int)loaded, (int)cells);
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < 6; k++) {
    PetscCall(OnRanks(3, SaveCase, k));
    PetscCall(OnRanks(1, LoadCase, k));
    PetscCall(OnRanks(2, LoadCase, k));
    PetscCall(OnRanks(5, LoadCase, k));
  }
  PetscCall(OnRanks(2, TestOverrides, 4));
  PetscCall(OnRanks(3, WriteThroughViewer, 4));
  for (PetscMPIInt size = 1; size <= 2; size++) {
    PetscCall(OnRanks(size, ReadThroughViewer, 4));
    PetscCall(OnRanks(size, TestBinary, 4));
    PetscCall(OnRanks(size, TestBadFields, 4));
    PetscCall(OnRanks(size, TestLongTable, (1 << 16) + 1));
    PetscCall(OnRanks(size, TestFailedWrites, 4));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

#else

static PetscErrorCode Test(void)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(DescribeSample(PETSC_COMM_WORLD, 1, &dm));
  PetscCall(DMSetUp(dm));
  CheckFails(DMTHBSave(dm, "case.h5", 0, NULL), "need a PETSc with HDF5");
  PetscCall(DMDestroy(&dm));
  Skip("PETSc has no HDF5");
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif

TEST_MAIN(Test)
