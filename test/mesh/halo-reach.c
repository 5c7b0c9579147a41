/* A halo holds what the estimator needs: on each side of a face of an owned cell, the THB functions that the rank knows sum to one. A
   halo that is one cell narrower, or one level shallower, fails this. MeshCheck() notices a halo or a partition that is wrong. */
/* ranks: 5 */
#include "space/extraction.h"
#include "support/meshcheck.h"
#include "support/plainmesh.h"

static PetscErrorCode CheckUnity(Extraction *extraction, const Space *space, Index level, Box cells, const PetscScalar ones[])
{
  const Tensor      *tensor = SpaceTensor(space, 0);
  const Box          all    = TensorCells(tensor, level);
  const PetscScalar *coefficient;
  State              state;

  PetscFunctionBegin;
  if (!BoxContains(&all, cells.lo)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeshGetStates(space->mesh, 0, level, &cells, &state));
  if (state == REFINED) PetscFunctionReturn(PETSC_SUCCESS);
  const Box functions = TensorFunctionsOn(tensor, level, &cells);

  PetscCall(ExtractionStart(extraction, space, 0, level, &functions));
  PetscCall(ExtractionExpand(extraction, ones, 1, &coefficient));
  for (PetscInt k = 0; k < BoxSize(&functions); k++) CheckClose(coefficient[k], 1, 1e-13);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckFaces(const Space *space)
{
  Extraction   extraction = {0};
  PetscScalar *ones;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(space->locals, &ones));
  for (PetscInt k = 0; k < space->locals; k++) ones[k] = 1;
  for (PetscInt number = 0; number < MeshOwnedCells(space->mesh); number++) {
    PetscInt tile;
    Index    cell[3];

    MeshGetCell(space->mesh, number, &tile, cell);
    for (Index step = -1; step <= 1; step++)
      PetscCall(CheckUnity(&extraction, space, space->mesh->key[tile].level, BoxOf((Index[]){cell[0] + step, 0, 0}), ones));
  }
  PetscCall(PetscFree(ones));
  PetscCall(ExtractionFree(&extraction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNoticed(Mesh *mesh)
{
  PetscFunctionBegin;
  PetscCall(MeshCheck(mesh));
  if (mesh->tiles > mesh->owned) MeshTileStates(mesh, mesh->owned)[0] ^= 3;
  CheckFails(MeshCheck(mesh), "in the halo");
  if (mesh->tiles > mesh->owned) MeshTileStates(mesh, mesh->owned)[0] ^= 3;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A line that is graded towards a few random points. */
static PetscErrorCode RunCase(PetscInt number)
{
  static Plain plain;
  Random       random = RandomCase(number);
  DM           dm;

  PetscFunctionBegin;
  RandomTraits(&random, 1, number % 2 ? 4 : 1, &plain);
  plain.tile    = 2;
  plain.basis   = DMTHB_BASIS_THB;
  plain.grading = DMTHB_ADMISSIBLE_T;
  plain.m       = RandomInt(&random, 2, 3);
  RandomLevelZero(&random, &plain);
  for (PetscInt n = RandomInt(&random, 1, 2); n > 0; n--) {
    const Index finest = PLAIN_LEVELS - 1, cell = RandomInt(&random, 0, plain.axis[finest][0].cells - 1);

    for (Index l = 0; l < finest; l++) PlainRefine(&plain, l, (Index[]){cell >> (finest - l), 0, 0});
  }
  PetscCall(PlainCreateDM(&plain, &dm));
  PetscCall(CheckFaces(((DM_THB *)dm->data)->space));
  if (!number) PetscCall(CheckNoticed(((DM_THB *)dm->data)->space->mesh));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  return RunCases(60, RunCase);
}

TEST_MAIN(Test)
