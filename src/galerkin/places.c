#include "galerkin/places.h"

/* Sets the places of the components of the k-th function of a run. */
static inline void SetPlaces(const Run *run, PetscInt k, int32_t kind, PetscInt dof, Place place[])
{
  for (PetscInt c = 0; c < dof; c++)
    place[c] = (Place){{(uint32_t)(run->index[0] + k), (uint32_t)run->index[1], (uint32_t)run->index[2]}, kind, (uint16_t)c, 1};
}

/* The slots of the old members ascend, so one walk along the runs of the level below finds them. */
static void PlaceOldMembers(const LevelSpace *fine, PetscInt dof, Place place[])
{
  const Space   *space    = fine->space;
  const PetscInt below    = fine->level - 1;
  const Run     *run      = space->run + space->firstRun[below];
  Index          patch    = NO_PATCH;
  Box            unshared = BOX_EMPTY;

  for (PetscInt m = 0; m < fine->old; m++) {
    const PetscInt slot = fine->slot[m];

    if (slot < space->firstSlot[below]) {
      SetPlaces(&(Run){0}, 0, PlaceKind(NO_PATCH, PETSC_TRUE), dof, place + (size_t)m * dof);
      continue;
    }
    while (run->slot + run->length <= slot) run++;
    if (run->patch != patch) unshared = MultipatchUnshared(space->mesh->multipatch, run->patch, below);
    patch                   = run->patch;
    const PetscBool oneCopy = BoxContains(&unshared, (Index[]){run->index[0] + slot - run->slot, run->index[1], run->index[2]});

    SetPlaces(run, slot - run->slot, PlaceKind(oneCopy ? patch : NO_PATCH, PETSC_TRUE), dof, place + (size_t)m * dof);
  }
}

static void CountOnward(PetscInt n, Place place[])
{
  for (PetscInt k = n - 2; k >= 0; k--)
    if (place[k].kind == place[k + 1].kind) place[k].onward = (uint16_t)PetscMin(place[k + 1].onward + 1, UINT16_MAX);
}

PetscErrorCode FindPlaces(const LowerMatrix *G, const LevelSpace *fine, PetscInt dof, Place place[])
{
  const Space *space  = fine->space;
  PetscInt     member = fine->old;
  MPI_Datatype type;

  PetscFunctionBegin;
  if (fine->old) PlaceOldMembers(fine, dof, place);
  for (PetscInt r = space->firstRun[fine->level]; r < space->firstRun[fine->level + 1]; r++) {
    const Run *run = &space->run[r];

    if (run->dirichlet) continue;
    for (PetscInt k = 0; k < run->length; k++)
      SetPlaces(run, k, PlaceKind(fine->regular[member + k] ? run->patch : NO_PATCH, PETSC_FALSE), dof, place + (size_t)(member + k) * dof);
    CountOnward(run->length * dof, place + (size_t)member * dof);
    member += run->length;
  }
  if (space->mesh->size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Type_contiguous(sizeof(Place) / sizeof(int), MPI_INT, &type));
  PetscCallMPI(MPI_Type_commit(&type));
  PetscCall(PetscSFBcastBegin(G->sf, type, place, place + G->owned, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(G->sf, type, place, place + G->owned, MPI_REPLACE));
  PetscCallMPI(MPI_Type_free(&type));
  PetscFunctionReturn(PETSC_SUCCESS);
}
