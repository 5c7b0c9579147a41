/* Global numbers for slots, rank after rank. */
#include "space/space.h"

PetscErrorCode SpaceShare(const Space *space, PetscInt value[])
{
  PetscFunctionBegin;
  PetscCall(BroadcastIntegers(space->sf, value, value + space->owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NumberingSetUp(const Space *space, Numbering *numbering)
{
  PetscInt owned = 0;

  PetscFunctionBegin;
  for (PetscInt s = 0; s < space->owned; s++) owned += numbering->of[s] >= 0;
  numbering->owned = owned;
  PetscCallMPI(MPI_Scan(&owned, &numbering->first, 1, MPIU_INT, MPI_SUM, space->mesh->comm));
  PetscCallMPI(MPI_Allreduce(&owned, &numbering->total, 1, MPIU_INT, MPI_SUM, space->mesh->comm));
  numbering->first -= owned;
  for (PetscInt s = 0, next = numbering->first; s < space->owned; s++)
    if (numbering->of[s] >= 0) numbering->of[s] = next++;
  PetscCall(SpaceShare(space, numbering->of));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceNumber(Space *space)
{
  PetscFunctionBegin;
  PetscCall(MallocPrepared(space->slots, &space->local));
  PetscCall(MallocPrepared(space->slots, &space->functions.of));
  PetscCall(MallocPrepared(space->slots, &space->unknowns.of));
  for (PetscInt s = 0; s < space->slots; s++) {
    space->functions.of[s] = space->local[s] = space->state[s] == ACTIVE ? space->locals++ : -1;
    space->unknowns.of[s]                    = -1;
  }
  for (PetscInt r = 0; r < space->runs; r++) {
    const Run *run = &space->run[r];

    if (!run->dirichlet) PetscCall(PetscArraycpy(space->unknowns.of + run->slot, space->local + run->slot, run->length));
  }
  PetscCall(NumberingSetUp(space, &space->functions));
  PetscCall(NumberingSetUp(space, &space->unknowns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceNumberInDomain(const Space *space, PetscBool dirichlet, Numbering *numbering)
{
  PetscFunctionBegin;
  PetscCall(MallocPrepared(space->slots, &numbering->of));
  for (const Run *run = space->run; run < space->run + space->runs; run++)
    for (PetscInt s = run->slot; s < run->slot + run->length; s++)
      numbering->of[s] = !run->outside && (run->dirichlet || !dirichlet) ? space->functions.of[s] : -1;
  PetscCall(NumberingSetUp(space, numbering));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NumberingCreateLocalSF(const Space *space, const Numbering *numbering, PetscInt dof, PetscSF *sf)
{
  PetscLayout layout;
  PetscInt   *local, *global, n = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2((size_t)space->locals * dof, &local, (size_t)space->locals * dof, &global));
  for (PetscInt s = 0; s < space->slots; s++) {
    if (numbering->of[s] < 0) continue;
    for (PetscInt c = 0; c < dof; c++) {
      local[n]    = space->local[s] * dof + c;
      global[n++] = numbering->of[s] * dof + c;
    }
  }
  PetscCall(PetscLayoutCreateFromSizes(space->mesh->comm, numbering->owned * dof, numbering->total * dof, 1, &layout));
  PetscCall(PetscSFCreate(space->mesh->comm, sf));
  PetscCall(PetscSFSetGraphLayout(*sf, layout, n, local, PETSC_COPY_VALUES, global));
  PetscCall(PetscSFSetUp(*sf));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscCall(PetscFree2(local, global));
  PetscFunctionReturn(PETSC_SUCCESS);
}
