/* The hierarchy of a DMTHB, for each of the five decompositions. */
#include "dm/dmthb.h"
#include "pc/splines.h"
#include "space/subspaces.h"
#include "sparse/split.h"

/* Sets the rows of a level, and the last level of those that are new there. */
static PetscErrorCode LevelTakeSpace(Hierarchy *h, PetscInt r)
{
  const LevelSpaces *spaces     = h->splines->spaces;
  const LevelSpace  *levelSpace = &spaces->level[r];
  const Numbering   *unknowns   = &spaces->space->unknowns;
  const PetscInt     dof        = spaces->dof;
  Level             *level      = &h->level[r];

  PetscFunctionBegin;
  level->old          = levelSpace->old * dof;
  level->owned        = levelSpace->owned * dof;
  level->prolongation = levelSpace->prolongation;
  PetscCall(PetscObjectReference((PetscObject)levelSpace->prolongation));
  if (r < spaces->thinned) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MallocPrepared(level->owned, &level->row));
  for (PetscInt k = 0; k < levelSpace->owned; k++)
    for (PetscInt c = 0; c < dof; c++) {
      const PetscInt slot = levelSpace->slot[k], row = unknowns->of[slot] < 0 ? -1 : (unknowns->of[slot] - unknowns->first) * dof + c;

      level->row[k * dof + c] = row;
      if (row >= 0) h->last[row] = spaces->thinned + spaces->last[slot];
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyCreateFromDM(DM dm, const Space *space, PCBPXTHBDecomposition decomposition, LevelSpacesPlan plan,
                                     Hierarchy **hierarchy)
{
  const DM_THB *thb = dm->data;
  LevelSpaces  *spaces;
  Hierarchy    *h;

  PetscFunctionBegin;
  plan.all = (PetscBool)(decomposition == PC_BPXTHB_DECOMPOSITION_ALL);
  PetscCall(LevelSpacesCreate(space, thb->traits.dof, &plan, &spaces));
  PetscCall(HierarchyCreate(space->mesh->comm, spaces->count, space->unknowns.owned * thb->traits.dof, &h));
  PetscCall(PetscObjectReference((PetscObject)dm));
  PetscCall(PetscNew(&h->splines));
  *h->splines = (SplineLevels){dm, spaces, plan.kept};
  h->thinned  = spaces->thinned;
  for (PetscInt r = 0; r < h->count; r++) PetscCall(LevelTakeSpace(h, r));
  for (PetscInt r = h->thinned + 1; r < h->count; r++) {
    if (decomposition == PC_BPXTHB_DECOMPOSITION_NEW) PetscCall(CreateSubspaceNew(&spaces->level[r], spaces->dof, &h->level[r].subspace));
    if (decomposition == PC_BPXTHB_DECOMPOSITION_MOD) PetscCall(CreateSubspaceMod(&spaces->level[r], spaces->dof, &h->level[r].subspace));
  }
  PetscCall(HierarchyFinish(h));
  *hierarchy = h;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LevelOrder(Level *level, const LevelSpace *levelSpace, PetscInt dof, const PetscInt natural[])
{
  const PetscInt *member = NULL;
  PetscInt        n      = level->owned;

  PetscFunctionBegin;
  if (level->subspace) PetscCall(ISGetLocalSize(level->subspace, &n));
  if (level->subspace) PetscCall(ISGetIndices(level->subspace, &member));
  PetscCall(MallocPrepared(n, &level->order));
  for (PetscInt i = 0; i < n; i++) {
    const PetscInt k = member ? member[i] - levelSpace->first * dof : i;

    level->order[i] = natural[levelSpace->slot[k / dof]] * dof + k % dof;
  }
  if (level->subspace) PetscCall(ISRestoreIndices(level->subspace, &member));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyOrder(Hierarchy *h)
{
  PetscInt *natural = NULL;

  PetscFunctionBegin;
  if (!h->splines || h->splines->spaces->space->mesh->size == 1 || h->level[0].order) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt l = 0; l < h->count; l++) {
    const Space *space = h->splines->spaces->level[l].space;

    if (!l || space != h->splines->spaces->level[l - 1].space) {
      PetscCall(PetscFree(natural));
      PetscCall(MallocPrepared(space->owned, &natural));
      PetscCall(SpaceGetOrder(space, h->splines->spaces->dof, natural));
    }
    PetscCall(LevelOrder(&h->level[l], &h->splines->spaces->level[l], h->splines->spaces->dof, natural));
  }
  PetscCall(PetscFree(natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On each rank, the basis of the mesh cut off at a level has the unknowns of the coarser levels, and then the new functions. */
PetscErrorCode HierarchySetUpWholeSubspace(Hierarchy *h, PetscInt l)
{
  Level          *level  = &h->level[l];
  const PetscInt *member = NULL;
  PetscInt        n = level->owned, old = 0, coarser = 0, owned, start, first, *index;

  PetscFunctionBegin;
  if (level->wholeSubspace) PetscFunctionReturn(PETSC_SUCCESS);
  if (h->splines) {
    const LevelSpace *levelSpace = &h->splines->spaces->level[l];
    const Space      *space      = levelSpace->space;

    old = level->old;
    for (PetscInt s = 0; s < space->firstSlot[levelSpace->level]; s++) coarser += space->unknowns.of[s] < 0 ? 0 : h->splines->spaces->dof;
  }
  owned = coarser + level->owned - old;
  PetscCallMPI(MPI_Scan(&owned, &start, 1, MPIU_INT, MPI_SUM, h->comm));
  PetscCall(VecGetOwnershipRange(level->residual, &first, NULL));
  if (level->subspace) PetscCall(ISGetLocalSize(level->subspace, &n));
  if (level->subspace) PetscCall(ISGetIndices(level->subspace, &member));
  PetscCall(PetscMalloc1(n, &index));
  for (PetscInt i = 0; i < n; i++) {
    const PetscInt k = member ? member[i] - first : i;

    index[i] = start - owned + (k < old ? level->row[k] : coarser + k - old);
  }
  if (level->subspace) PetscCall(ISRestoreIndices(level->subspace, &member));
  PetscCall(ISCreateGeneral(h->comm, n, index, PETSC_OWN_POINTER, &level->wholeSubspace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchySetUpWholeProlongations(Hierarchy *h)
{
  LevelSpaces *all = NULL;

  PetscFunctionBegin;
  if (h->level[h->count - 1].wholeProlongation) PetscFunctionReturn(PETSC_SUCCESS);
  if (h->splines) {
    const DM_THB *thb = h->splines->dm->data; /* whose basis is the caller's, also where that of the levels is not */

    PetscCall(LevelSpacesCreate(thb->space, thb->traits.dof, &(LevelSpacesPlan){.all = PETSC_TRUE}, &all));
  }
  for (PetscInt l = h->thinned + 1; l < h->count; l++) {
    Mat P = all ? all->level[l - h->thinned].prolongation : h->level[l].prolongation;

    PetscCall(MatExpandSplit(P, &h->level[l].wholeProlongation));
  }
  PetscCall(LevelSpacesDestroy(&all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplineLevelsDestroy(SplineLevels **splines)
{
  PetscFunctionBegin;
  if (!*splines) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LevelSpacesDestroy(&(*splines)->spaces));
  PetscCall(DMDestroy(&(*splines)->dm));
  PetscCall(PetscFree(*splines));
  PetscFunctionReturn(PETSC_SUCCESS);
}
