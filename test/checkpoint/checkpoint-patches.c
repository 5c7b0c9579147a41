/* Checkpoints of several patches, seams, curves and surfaces, from one number of ranks to another and under other Dirichlet sides. */
/* ranks: 3 */
#include "support/checkpoints.h"

enum { L_SHAPE, FICHERA, SPHERE, RING, POLYGON, CASES };

/* One patch round a triangular hole, whose two ends meet. */
static PetscErrorCode DescribeRing(DM dm)
{
  const PetscReal knots[]  = {0, 0, 1, 1, 0, 0, 0.3, 0.7, 1, 1};
  const PetscReal points[] = {1, 0, 2, 0, -1, 1, -2, 2, -1, -1, -2, -2, 1, 0, 2, 0};

  PetscFunctionBegin;
  PetscCall(DMTHBSetGeometry(dm, 2, (PetscInt[]){1, 1}, (PetscInt[]){2, 4}, knots, points, NULL));
  PetscCall(DMTHBSetInterfaces(dm, DMTHB_INTERFACES_DETECT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A thousand chords of a helix, of which every third runs backwards. */
static PetscErrorCode DescribePolygon(DM dm)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < 1000; k++) {
    const PetscReal a = (PetscReal)(k + (k % 3 == 0)), b = (PetscReal)(k + (k % 3 != 0));
    const PetscReal points[] = {cos(a), sin(a), a, cos(b), sin(b), b};

    PetscCall(DMTHBAddPatch(dm, 1, 3, (PetscInt[]){1}, (PetscInt[]){2}, (PetscReal[]){0, 0, 1, 1}, points, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each is refined about a corner of its last patch, so that the two sides of some interfaces differ. */
static PetscErrorCode CreateCase(MPI_Comm comm, PetscInt k, DM *dm)
{
  const char *const shipped[]        = {[L_SHAPE] = "l-shape", [FICHERA] = "fichera", [SPHERE] = "sphere"};
  const PetscInt64  boxes[CASES][16] = {[L_SHAPE] = {1, 1, 0, 0, 6, 4, 2, 2, 0, 0, 6, 6},
                                        [FICHERA] = {2, 1, 0, 0, 0, 6, 6, 6, 6, 2, 0, 0, 0, 2, 2, 2},
                                        [SPHERE]  = {0, 1, 0, 0, 6, 6, 5, 2, 0, 0, 6, 6},
                                        [RING]    = {0, 1, 0, 14, 6, 18, 0, 2, 0, 0, 6, 6},
                                        [POLYGON] = {998, 1, 0, 6, 999, 2, 0, 6}};
  char              geometry[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(DMTHBCreate(comm, dm));
  PetscCall(DMSetDimension(*dm, k == FICHERA ? 3 : k == POLYGON ? 1 : 2));
  if (k == RING) PetscCall(DescribeRing(*dm));
  else if (k == POLYGON) PetscCall(DescribePolygon(*dm));
  else {
    PetscCall(PetscSNPrintf(geometry, sizeof(geometry), "%s/tutorials/geometry/%s.txt", getenv("ROOT"), shipped[k]));
    PetscCall(DMTHBSetGeometryFile(*dm, geometry, 0));
  }
  PetscCall(DMTHBSetCells(*dm, 3, 3, 3));
  PetscCall(DMTHBSetTileSize(*dm, 2));
  PetscCall(DMTHBAddPatchBoxes(*dm, 2, boxes[k]));
  PetscCall(DMTHBSetBasis(*dm, k % 2 ? DMTHB_BASIS_HB : DMTHB_BASIS_THB));
  PetscCall(DMTHBSetDof(*dm, 1 + k % 2));
  if (k == L_SHAPE || k == FICHERA) PetscCall(DMTHBSetDirichletSides(*dm, 1, (PetscInt[]){1}));
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In the first two cases, the function at the re-entrant corner has copies that lie on no Dirichlet side. */
static PetscErrorCode LoadWithOtherSides(MPI_Comm comm, PetscInt k)
{
  Sample sample;

  PetscFunctionBegin;
  PetscCall(DescribeFile(comm, "case.h5", 4, &sample.dm));
  PetscCall(DMTHBSetDirichletSides(sample.dm, k == SPHERE ? 0 : 1, (PetscInt[]){2}));
  PetscCall(DMSetUp(sample.dm));
  PetscCall(SampleFill(&sample));
  for (int f = 0; f < 2; f++) PetscCall(CheckField(sample.dm, "case.h5", "local", sample.field[f]));
  PetscCall(SampleFree(&sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same patches and cells are another space once they are not glued. */
static PetscErrorCode LoadUnglued(MPI_Comm comm, PetscInt k)
{
  Sample sample;

  PetscFunctionBegin;
  PetscCall(DescribeFile(comm, "case.h5", 4, &sample.dm));
  PetscCall(DMTHBSetInterfaces(sample.dm, DMTHB_INTERFACES_NONE));
  PetscCall(DMSetUp(sample.dm));
  PetscCall(SampleFill(&sample));
  CheckFails(DMTHBLoadField(sample.dm, "case.h5", sample.field[0], NULL), "another set of interfaces");
  PetscCall(SampleFree(&sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBegin;
  if (!PetscDefined(HAVE_HDF5)) {
    Skip("PETSc has no HDF5");
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt k = 0; k < CASES; k++) {
    PetscCall(OnRanks(1 + (PetscMPIInt)k % 3, SaveCase, k));
    PetscCall(OnRanks(1 + (PetscMPIInt)(k + 2) % 3, LoadCase, k));
    PetscCall(OnRanks(1 + (PetscMPIInt)(k + 1) % 3, LoadWithOtherSides, k));
    if (k == L_SHAPE) PetscCall(OnRanks(2, LoadUnglued, k));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
