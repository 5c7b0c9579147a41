#include "geometry/domain.h"
#include "geometry/map.h"

PetscErrorCode DomainCreate(PetscInt patches, Nurbs *const patch[], Domain **domain)
{
  Domain *d;

  PetscFunctionBegin;
  PetscCall(PetscNew(&d));
  *d = (Domain){.references = 1, .dim = patch[0]->dim, .coordinates = patch[0]->coordinates, .patches = patches};
  PetscCall(PetscStrncpy(d->name, patch[0]->name, sizeof(d->name)));
  PetscCall(PetscCalloc2(patches, &d->patch, patches, &d->boundary));
  PetscCall(ConnectivityCreate(d->dim, patches, &d->connectivity));
  for (PetscInt k = 0; k < patches; k++) {
    d->patch[k] = NurbsReference(patch[k]);
    for (PetscInt side = 0; side < 2 * d->dim; side++) d->boundary[k][side] = ++d->boundaries;
  }
  *domain = d;
  PetscFunctionReturn(PETSC_SUCCESS);
}

Domain *DomainReference(Domain *domain)
{
  if (domain) domain->references++;
  return domain;
}

PetscErrorCode DomainDestroy(Domain **domain)
{
  Domain *d = *domain;

  PetscFunctionBegin;
  *domain = NULL;
  if (!d || --d->references) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < d->patches; k++) PetscCall(NurbsDestroy(&d->patch[k]));
  PetscCall(PetscFree2(d->patch, d->boundary));
  PetscCall(ConnectivityDestroy(&d->connectivity));
  PetscCall(PetscFree(d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DomainGetParts(const Domain *domain, DomainParts *parts)
{
  PetscFunctionBegin;
  *parts = (DomainParts){0};
  PetscCall(PetscStrncpy(parts->name, domain->name, sizeof(parts->name)));
  for (PetscInt k = 0; k < domain->patches; k++) {
    Nurbs *patch = NurbsReference(domain->patch[k]);

    PetscCall(DomainPartsAddPatch(parts, &patch));
    for (PetscInt side = 0; side < 2 * domain->dim; side++) {
      parts->boundaries = domain->boundary[k][side]; /* which DomainPartsAddSide adds to */
      if (parts->boundaries) PetscCall(DomainPartsAddSide(parts, k, side));
    }
  }
  parts->boundaries = domain->boundaries;
  PetscCall(DomainGiveInterfaces(domain, parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool DomainHasPatches(const Domain *domain, PetscInt patches, Nurbs *const patch[])
{
  if (patches != domain->patches) return PETSC_FALSE;
  for (PetscInt k = 0; k < patches; k++)
    if (!NurbsHaveSamePoints(patch[k], domain->patch[k])) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscErrorCode DomainGiveInterfaces(const Domain *domain, DomainParts *parts)
{
  const PetscInt listed = parts->sides;

  PetscFunctionBegin;
  parts->interfaces = parts->sides = 0;
  for (PetscInt k = 0; k < domain->patches; k++)
    for (PetscInt side = 0; side < 2 * domain->dim; side++) {
      const Interface interface = {.patch = k, .side = side, .glue = domain->connectivity->glue[k][side], .oriented = PETSC_TRUE};

      if (!interface.glue.periodic && ConnectivityStartsInterface(domain->connectivity, k, side))
        PetscCall(DomainPartsAddInterface(parts, interface));
    }
  for (PetscInt i = 0; i < listed; i++)
    if (domain->boundary[parts->side[i].patch][parts->side[i].side]) parts->side[parts->sides++] = parts->side[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}
