#include "multilevel/hierarchy.h"

PetscErrorCode HierarchyCreate(MPI_Comm comm, PetscInt count, Hierarchy *hierarchy)
{
  PetscFunctionBegin;
  *hierarchy = (Hierarchy){.comm = comm, .count = count, .blockSize = 1};
  PetscCall(PetscCalloc1(count, &hierarchy->level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyFree(Hierarchy *hierarchy)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < hierarchy->count; l++)
    for (PetscInt part = 0; part < PARTS; part++) PetscCall(TermsFree(&hierarchy->level[l].part[part]));
  PetscCall(PetscFree(hierarchy->level));
  PetscCall(SpansFree(&hierarchy->rows));
  PetscCall(RowsFree(&hierarchy->copy.own));
  PetscCall(RowsFree(&hierarchy->copy.ghost));
  hierarchy->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
