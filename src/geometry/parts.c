#include "geometry/parts.h"

PetscErrorCode DomainPartsAddPatch(DomainParts *parts, Nurbs **patch)
{
  PetscFunctionBegin;
  PetscCall(BufferGetBytes(&parts->patchMemory, (parts->patches + 1) * sizeof(Nurbs *), &parts->patch));
  parts->patch[parts->patches++] = *patch;
  *patch                         = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DomainPartsAddInterface(DomainParts *parts, Interface interface)
{
  PetscFunctionBegin;
  PetscCall(BufferGet(&parts->interfaceMemory, parts->interfaces + 1, &parts->interface));
  parts->interface[parts->interfaces++] = interface;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DomainPartsAddSide(DomainParts *parts, PetscInt patch, PetscInt side)
{
  PetscFunctionBegin;
  PetscCall(BufferGet(&parts->sideMemory, parts->sides + 1, &parts->side));
  parts->side[parts->sides++] = (BoundarySide){patch, side, parts->boundaries};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DomainPartsCopy(const DomainParts *parts, DomainParts *copy)
{
  PetscFunctionBegin;
  PetscCall(PetscStrncpy(copy->name, parts->name, sizeof(copy->name)));
  for (PetscInt k = 0; k < parts->patches; k++) PetscCall(DomainPartsAddPatch(copy, &(Nurbs *){NurbsReference(parts->patch[k])}));
  for (PetscInt i = 0; i < parts->interfaces; i++) PetscCall(DomainPartsAddInterface(copy, parts->interface[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DomainPartsFree(DomainParts *parts)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < parts->patches; k++) PetscCall(NurbsDestroy(&parts->patch[k]));
  PetscCall(BufferFree(&parts->patchMemory));
  PetscCall(BufferFree(&parts->interfaceMemory));
  PetscCall(BufferFree(&parts->sideMemory));
  *parts = (DomainParts){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool InterfaceIsValid(const Interface *interface, PetscInt dim)
{
  unsigned taken = 1U << interface->glue.side / 2;

  for (PetscInt d = 0; d < dim; d++) {
    const PetscInt e = interface->glue.direction[d];

    if (d == interface->side / 2) continue;
    if (e < 0 || e >= dim || taken >> e & 1) return PETSC_FALSE;
    taken |= 1U << e;
  }
  return PETSC_TRUE;
}
