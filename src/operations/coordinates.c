/* The control points of a DMTHB as its coordinates. */
#include "dm/derived.h"
#include "dm/thb.h"
#include "operations/methods.h"

PetscErrorCode DMCreateCoordinateDM_THB(DM dm, DM *coordinateDM)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCall(DMTHBCreateWithComponents(dm, thb->traits.domain->coordinates, coordinateDM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMGetLocalBoundingBox_THB(DM dm, PetscReal lower[], PetscReal upper[], PetscInt firstCell[], PetscInt endCell[])
{
  DM_THB  *thb;
  Vec      local;
  PetscInt coordinates;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCall(DMGetCoordinateDim(dm, &coordinates));
  PetscCall(DMGetCoordinatesLocal(dm, &local));
  for (PetscInt c = 0; c < coordinates; c++) {
    if (lower) PetscCall(VecStrideMin(local, c, NULL, &lower[c]));
    if (upper) PetscCall(VecStrideMax(local, c, NULL, &upper[c]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
