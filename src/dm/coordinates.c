/* The control points of a DMTHB as its coordinates. PETSc has no hook for making them on demand, so a DM gets them when it is set up. */
#include "adapt/adapt.h"
#include "dm/dmthb.h"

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

PetscErrorCode DMTHBSetControlPoints(DM dm)
{
  const DM_THB  *thb         = dm->data;
  const PetscInt coordinates = thb->traits.domain->coordinates;
  Vec            local;
  PetscScalar   *position;

  PetscFunctionBegin;
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, thb->space->locals * coordinates, &local));
  PetscCall(VecSetBlockSize(local, coordinates));
  PetscCall(PetscObjectSetName((PetscObject)local, "coordinates"));
  PetscCall(VecGetArrayWrite(local, &position));
  PetscCall(FindControlPoints(thb->space, thb->traits.domain, position, NULL));
  PetscCall(VecRestoreArrayWrite(local, &position));
  PetscCall(DMSetCoordinatesLocal(dm, local));
  PetscCall(VecDestroy(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}
