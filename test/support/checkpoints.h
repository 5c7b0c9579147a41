/* Saving numbered cases on some ranks, and loading them on others. */
#pragma once
#include "support/filespaces.h"

/* The test defines this. The DM is set up, with tiles of 2 cells a side. */
static PetscErrorCode CreateCase(MPI_Comm comm, PetscInt k, DM *dm);

/* Uses all bits of a double. */
static inline PetscScalar Noise(const Tensor *tensor, Index patch, Index level, const Index function[3], PetscInt c)
{
  Random random = {TileKeyHash(TileKeyAt(8 * patch + c, level, function))};

  return 1 / (RandomReal(&random) - 0.5);
}

static inline PetscErrorCode CheckSamePatches(const DM_THB *a, const DM_THB *b, PetscInt patch)
{
  const Nurbs *f = a->traits.domain->patch[patch], *g = b->traits.domain->patch[patch];

  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) {
    Check(!KnotsCompare(SpaceTensor(a->space, patch)->knots[d], SpaceTensor(b->space, patch)->knots[d]), "The knots have changed");
    Check(f->degree[d] == g->degree[d] && f->points[d] == g->points[d] &&
              SameBits(f->knots[d], g->knots[d], f->points[d] + f->degree[d] + 1),
          "The knots of the geometry have changed");
  }
  for (PetscInt c = 0; c < 4; c++) Check(SameBits(f->control[c], g->control[c], NurbsSize(f)), "The control points have changed");
  Check(a->space->dirichlet[patch] == b->space->dirichlet[patch], "The Dirichlet sides have changed");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both have the same tile size, and so the same tiles on each rank. */
static inline PetscErrorCode CheckSameSpaces(DM expected, DM loaded)
{
  const DM_THB *a = expected->data, *b = loaded->data;
  const Mesh   *m = a->space->mesh, *n = b->space->mesh;
  const Domain *f = a->traits.domain, *g = b->traits.domain;

  PetscFunctionBegin;
  Check(expected->dim == loaded->dim && a->traits.dof == b->traits.dof && a->traits.basis == b->traits.basis, "The basis has changed");
  Check(a->traits.grading.m == b->traits.grading.m && a->traits.grading.type == b->traits.grading.type, "The grading has changed");
  Check(f->coordinates == g->coordinates && ConnectivityEqual(f->connectivity, g->connectivity), "The domain has changed");
  Check(f->boundaries == g->boundaries && SameBits(f->boundary, g->boundary, f->patches), "The boundaries have changed");
  for (PetscInt patch = 0; patch < f->patches; patch++) PetscCall(CheckSamePatches(a, b, patch));
  Check(m->owned == n->owned && SameBits(m->key, n->key, m->owned) && SameBits(m->state, n->state, m->owned * m->volume),
        "The mesh has changed");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Loads a field into a vector like `expected` that holds 7 beforehand. */
static inline PetscErrorCode CheckField(DM dm, const char filename[], const char name[], Vec expected)
{
  Vec loaded;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(expected, &loaded));
  PetscCall(VecSet(loaded, 7));
  PetscCall(PetscObjectSetName((PetscObject)loaded, name));
  PetscCall(DMTHBLoadField(dm, filename, loaded, NULL));
  PetscCall(CheckSameVectors(expected, loaded));
  PetscCall(VecDestroy(&loaded));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SampleFill(Sample *sample)
{
  PetscFunctionBegin;
  PetscCall(CreateField(sample->dm, "local", Noise, &sample->field[0]));
  PetscCall(CreateGlobalField(sample->dm, "global", sample->field[0], &sample->field[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SaveCase(MPI_Comm comm, PetscInt k)
{
  Sample sample;

  PetscFunctionBegin;
  PetscCall(CreateCase(comm, k, &sample.dm));
  PetscCall(SampleFill(&sample));
  PetscCall(DMTHBSave(sample.dm, "case.h5", 2, sample.field));
  PetscCall(SampleFree(&sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each kind of vector from each kind of field, with the tiles of the file and with others. */
static inline PetscErrorCode LoadCase(MPI_Comm comm, PetscInt k)
{
  DM     expected;
  Sample sample;

  PetscFunctionBegin;
  PetscCall(CreateCase(comm, k, &expected));
  for (PetscInt tile = 2; tile <= 8; tile *= 4) {
    PetscCall(DescribeFile(comm, "case.h5", tile, &sample.dm));
    PetscCall(DMSetUp(sample.dm));
    if (tile == 2) PetscCall(CheckSameSpaces(expected, sample.dm));
    PetscCall(SampleFill(&sample));
    PetscCall(CheckField(sample.dm, "case.h5", "local", sample.field[0]));
    PetscCall(CheckField(sample.dm, "case.h5", "local", sample.field[1]));
    PetscCall(CheckField(sample.dm, "case.h5", "global", sample.field[1]));
    PetscCall(VecSet(sample.field[0], 7));
    PetscCall(DMGlobalToLocal(sample.dm, sample.field[1], INSERT_VALUES, sample.field[0]));
    PetscCall(CheckField(sample.dm, "case.h5", "global", sample.field[0]));
    PetscCall(SampleFree(&sample));
  }
  PetscCall(DMDestroy(&expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode OnRanks(PetscMPIInt size, PetscErrorCode (*work)(MPI_Comm, PetscInt), PetscInt k)
{
  MPI_Comm    comm;
  MPI_Request all;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, PetscGlobalRank < size, 0, &comm));
  if (PetscGlobalRank < size) PetscCall(work(comm, k));
  PetscCallMPI(MPI_Comm_free(&comm));
  PetscCallMPI(MPI_Ibarrier(PETSC_COMM_WORLD, &all));
  for (int done = 0; !done;) { /* the idle ranks leave the cores to the others */
    PetscCall(PetscSleep(0.002));
    PetscCallMPI(MPI_Test(&all, &done, MPI_STATUS_IGNORE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
