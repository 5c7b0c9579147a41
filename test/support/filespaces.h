/* Spaces and fields for the tests of files. */
#pragma once
#include "dm/thb.h"
#include "support/testing.h"

/* Five by three by two cells, and three more levels that end unevenly. In 2D and 3D the domain is an annulus. */
static inline PetscErrorCode DescribeSample(MPI_Comm comm, PetscInt dim, DM *dm)
{
  const PetscInt64 boxes[][21] = {{1, 0, 6, 2, 2, 8, 3, 6, 10},
                                  {1, 0, 0, 6, 4, 2, 2, 0, 8, 6, 3, 6, 2, 10, 6},
                                  {1, 0, 0, 0, 6, 4, 2, 2, 2, 0, 0, 8, 4, 4, 3, 6, 2, 0, 8, 4, 2}};
  char             geometry[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(DMTHBCreate(comm, dm));
  PetscCall(DMSetDimension(*dm, dim));
  PetscCall(PetscSNPrintf(geometry, sizeof(geometry), "%s/tutorials/geometry/%sannulus.txt", getenv("ROOT"), dim == 3 ? "thick-" : ""));
  if (dim > 1) PetscCall(DMTHBSetGeometryFile(*dm, geometry, 0));
  PetscCall(DMTHBSetCells(*dm, 5, 3, 2));
  PetscCall(DMTHBSetTileSize(*dm, 2));
  PetscCall(DMTHBAddBoxes(*dm, 3, boxes[dim - 1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coefficient of component c of the function that comes from a B-spline. */
typedef PetscScalar CoefficientFn(const Tensor *tensor, Index patch, Index level, const Index function[3], PetscInt c);

/* The Greville abscissa, with which a THB-spline is its parameter c. */
static inline PetscScalar Greville(const Tensor *tensor, Index patch, Index level, const Index function[3], PetscInt c)
{
  const Knots *knots = tensor->knots[c];
  PetscReal    sum   = 0;

  for (PetscInt k = 1; k <= knots->degree; k++) sum += KnotsPosition(knots, level, KnotsBreak(knots, level, function[c] + k));
  return sum / (PetscReal)knots->degree;
}

static inline PetscErrorCode CreateField(DM dm, const char name[], CoefficientFn *coefficient, Vec *local)
{
  const DM_THB  *thb   = dm->data;
  const Space   *space = thb->space;
  const PetscInt dof   = thb->traits.dof;
  PetscScalar   *owned, *next, *value;
  PetscSF        sf;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(space->functions.owned * dof, &owned));
  next = owned;
  for (const Run *run = space->run; run < space->run + space->runs; run++)
    for (PetscInt k = 0; k < run->length; k++) {
      if (space->state[run->slot + k] != ACTIVE) continue;
      for (PetscInt c = 0; c < dof; c++)
        *next++ = coefficient(SpaceTensor(space, run->patch), run->patch, run->level,
                              (Index[]){run->index[0] + k, run->index[1], run->index[2]}, c);
    }
  PetscCall(DMCreateLocalVector(dm, local));
  PetscCall(PetscObjectSetName((PetscObject)*local, name));
  PetscCall(NumberingCreateLocalSF(space, &space->functions, dof, &sf));
  PetscCall(VecGetArray(*local, &value));
  PetscCall(PetscSFBcastBegin(sf, MPIU_SCALAR, owned, value, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sf, MPIU_SCALAR, owned, value, MPI_REPLACE));
  PetscCall(VecRestoreArray(*local, &value));
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(PetscFree(owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The unknowns of a local vector. */
static inline PetscErrorCode CreateGlobalField(DM dm, const char name[], Vec local, Vec *global)
{
  PetscFunctionBegin;
  PetscCall(DMCreateGlobalVector(dm, global));
  PetscCall(PetscObjectSetName((PetscObject)*global, name));
  PetscCall(DMLocalToGlobal(dm, local, INSERT_VALUES, *global));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define SameBits(a, b, n) ((n) == 0 || !memcmp(a, b, (size_t)(n) * sizeof(*(a))))

static inline PetscErrorCode CheckSameVectors(Vec a, Vec b)
{
  const PetscScalar *x, *y;
  PetscInt           m, n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(a, &m));
  PetscCall(VecGetLocalSize(b, &n));
  PetscCall(VecGetArrayRead(a, &x));
  PetscCall(VecGetArrayRead(b, &y));
  Check(m == n && SameBits(x, y, n), "The field %s has changed", ((PetscObject)b)->name);
  PetscCall(VecRestoreArrayRead(a, &x));
  PetscCall(VecRestoreArrayRead(b, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  DM  dm;
  Vec field[2]; /* local, and global */
} Sample;

static inline PetscErrorCode SampleFree(Sample *sample)
{
  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&sample->field[k]));
  PetscCall(DMDestroy(&sample->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode DescribeFile(MPI_Comm comm, const char filename[], PetscInt tile, DM *dm)
{
  PetscFunctionBegin;
  PetscCall(DMTHBCreate(comm, dm));
  PetscCall(DMTHBSetLoadFile(*dm, filename, PETSC_DECIDE));
  PetscCall(DMTHBSetTileSize(*dm, tile));
  PetscFunctionReturn(PETSC_SUCCESS);
}
