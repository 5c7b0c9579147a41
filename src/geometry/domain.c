#include "geometry/domain.h"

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
