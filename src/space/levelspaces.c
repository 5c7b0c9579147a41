#include "space/levelspaces.h"
#include "mesh/halo.h"
#include "space/subspaces.h"

/* Adds the slots that are not Dirichlet functions, of the levels from `first` to before `end`. If there is `last`, they must last until the
   level of S. */
static void AddFreeSlots(LevelSpace *S, PetscInt first, PetscInt end, const PetscInt last[])
{
  const Space *space = S->space;

  for (const Run *run = space->run + space->firstRun[first]; run < space->run + space->firstRun[end]; run++) {
    if (run->dirichlet) continue;
    for (PetscInt s = run->slot; s < run->slot + run->length; s++)
      if (!last || last[s] >= S->level) S->slot[S->owned++] = s;
  }
}

/* The members of a level space: the coarser functions that last, and then the free slots of its level. The first are sought among the
   members of the level space below, unless that is NULL. */
static PetscErrorCode LevelSpaceFindMembers(LevelSpace *S, const LevelSpace *below, const PetscInt last[])
{
  const Space   *space = S->space;
  const PetscInt l = S->level, candidates = below ? below->owned : space->firstSlot[l];

  PetscFunctionBegin;
  PetscCall(MallocLarge(candidates + space->firstSlot[l + 1] - space->firstSlot[l], &S->slot));
  if (below) {
    for (PetscInt k = 0; k < candidates; k++)
      if (last[below->slot[k]] >= l) S->slot[S->owned++] = below->slot[k];
  } else AddFreeSlots(S, 0, l, last);
  S->old = S->owned;
  AddFreeSlots(S, l, l + 1, NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds and numbers the members of the level spaces. */
static PetscErrorCode LevelSpacesNumber(LevelSpaces *spaces)
{
  const Space   *space  = spaces->space;
  const PetscInt levels = space->mesh->levels, lowest = PetscMax(spaces->lowest - spaces->thinned, 0);
  LevelSpace    *S = spaces->level + spaces->thinned;
  PetscInt       end[MAX_LEVELS];

  PetscFunctionBegin;
  for (PetscInt l = 0; l < levels; l++) {
    S[l] = (LevelSpace){.space = space, .level = l, .ownLevelNumber = spaces->ownLevelNumber};
    if (l >= lowest) PetscCall(LevelSpaceFindMembers(&S[l], l > lowest ? &S[l - 1] : NULL, spaces->last));
  }
  for (PetscInt r = 0; r < spaces->lowest; r++) {
    spaces->level[r].owned = 0;
    spaces->level[r].old   = 0;
    spaces->level[r].first = 0;
  }
  for (PetscInt l = 0; l < levels; l++) end[l] = S[l].owned;
  PetscCallMPI(MPI_Scan(MPI_IN_PLACE, end, (PetscMPIInt)levels, MPIU_INT, MPI_SUM, space->mesh->comm));
  for (PetscInt s = 0; s < space->owned; s++) spaces->ownLevelNumber[s] = -1;
  for (PetscInt l = 0; l < levels; l++) {
    S[l].first = end[l] - S[l].owned;
    for (PetscInt k = S[l].old; k < S[l].owned; k++) spaces->ownLevelNumber[S[l].slot[k]] = S[l].first + k;
  }
  PetscCall(SpaceShare(space, spaces->ownLevelNumber));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The prolongation from a level space that is left empty. */
static PetscErrorCode LevelSpaceSetUpNoTransfer(LevelSpace *fine, PetscInt dof)
{
  Rows rows;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(fine->owned, &fine->regular));
  PetscCall(RowsCreate(fine->owned * dof, 0, &rows));
  for (PetscInt k = 0; k < fine->owned * dof; k++) RowsEnd(&rows);
  PetscCall(MatCreateFromRows(fine->space->mesh->comm, 0, 0, &rows, &fine->prolongation));
  PetscCall(MatSetOption(fine->prolongation, MAT_USE_INODES, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LevelSpacesSetUpTransfers(LevelSpaces *spaces)
{
  const Space *space = spaces->space;
  PetscInt    *number;

  PetscFunctionBegin;
  PetscCall(MallocPrepared(space->slots, &number));
  PetscCall(PetscArraycpy(number, spaces->ownLevelNumber, space->slots));
  for (PetscInt r = 1; r <= spaces->lowest; r++) PetscCall(LevelSpaceSetUpNoTransfer(&spaces->level[r], spaces->dof));
  for (PetscInt r = spaces->lowest + 1; r < spaces->count; r++) {
    const LevelSpace *coarse = &spaces->level[r - 1];

    for (PetscInt k = 0; k < coarse->old; k++) number[coarse->slot[k]] = coarse->first + k;
    if (coarse->level) PetscCall(SpaceShare(space, number));
    PetscCall(LevelSpaceSetUpTransfer(&spaces->level[r], coarse, coarse->space == space ? number : coarse->ownLevelNumber, spaces->dof));
  }
  PetscCall(PetscFree(number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Wants the halos of the tiles of the thinned mesh that hold a tile of level 0. */
static PetscErrorCode WantThinnedHalos(const Mesh *mesh, const TileKey *key, const Mesh *thinned, PetscHMapTile wanted)
{
  Box cells = MeshTileCells(mesh, key);

  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) {
    const Knots *knots = MeshTensor(mesh, key->patch)->knots[d];

    cells.lo[d] = KnotsThinnedSpan(knots, cells.lo[d]);
    cells.hi[d] = KnotsThinnedSpan(knots, cells.hi[d] - 1) + 1;
  }
  const Box tiles = BoxCoarsen(cells, thinned->bits);

  ForBox (at, &tiles) PetscCall(MeshWantHalo(thinned, TileKeyAt(key->patch, 0, at), 0, wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The space of one level without every other knot of level 0, with ghosts for the parents of the slots of `fine`. */
static PetscErrorCode SpaceCreateThinned(const Space *fine, Space **coarse)
{
  const Mesh   *mesh = fine->mesh;
  Multipatch   *multipatch;
  Mesh         *thinned;
  PetscHMapTile wanted;

  PetscFunctionBegin;
  PetscCall(MultipatchCreateThinned(mesh->multipatch, &multipatch));
  PetscCall(MeshCreate(mesh->comm, multipatch, (PetscInt)1 << mesh->bits, &thinned));
  PetscCall(MultipatchDestroy(&multipatch));
  PetscCall(PetscHMapTileCreate(&wanted));
  for (PetscInt t = 0; t < mesh->owned; t++)
    if (!mesh->key[t].level) PetscCall(WantThinnedHalos(mesh, &mesh->key[t], thinned, wanted));
  PetscCall(SpaceCreate(thinned, fine->truncated, fine->dirichlet, wanted, coarse));
  PetscCall(PetscHMapTileDestroy(&wanted));
  PetscCall(MeshDestroy(&thinned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The B-splines of level 0 that are not Dirichlet functions. */
static PetscErrorCode CountLevelZero(const Space *space, PetscInt *count)
{
  PetscFunctionBegin;
  *count = 0;
  for (PetscInt r = 0; r < space->firstRun[1]; r++)
    if (!space->run[r].dirichlet) *count += space->run[r].length;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, count, 1, MPIU_INT, MPI_SUM, space->mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stops at the latest when each patch is one cell, or when there is a level below those that are kept. */
static PetscErrorCode LevelSpacesThin(LevelSpaces *spaces, const LevelSpacesPlan *plan)
{
  const Space *space = spaces->space;
  PetscInt     count;

  PetscFunctionBegin;
  while (space->mesh->multipatch->cells > (PetscReal)space->mesh->multipatch->patches) {
    if (plan->kept && spaces->thinned + spaces->space->mesh->levels > plan->kept) break;
    PetscCall(CountLevelZero(space, &count));
    if (count <= plan->coarsest / spaces->dof) break;
    PetscCall(SpaceCreateThinned(space, &spaces->below[spaces->thinned]));
    space = spaces->below[spaces->thinned++];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes every function that has its final form on a coarser level last until the lowest one that is kept. */
static void ExtendToLowest(LevelSpaces *spaces)
{
  const Space *space = spaces->space;

  for (PetscInt s = 0; s < space->owned; s++)
    if (space->state[s] == ACTIVE) spaces->last[s] = PetscMax(spaces->last[s], spaces->lowest - spaces->thinned);
}

PetscErrorCode LevelSpacesCreate(const Space *space, PetscInt dof, const LevelSpacesPlan *plan, LevelSpaces **result)
{
  LevelSpaces *spaces;

  PetscFunctionBegin;
  PetscCall(PetscNew(&spaces));
  *spaces = (LevelSpaces){.space = space, .dof = dof};
  if (plan->coarsest > 0) PetscCall(LevelSpacesThin(spaces, plan));
  spaces->count = spaces->thinned + space->mesh->levels;
  PetscCall(PetscCalloc1(spaces->count, &spaces->level));
  for (PetscInt r = 0; r < spaces->thinned; r++) {
    const Space *below = spaces->below[spaces->thinned - 1 - r];

    spaces->level[r] = (LevelSpace){.space = below, .ownLevelNumber = below->unknowns.of, .first = below->unknowns.first};
    PetscCall(LevelSpaceFindMembers(&spaces->level[r], NULL, NULL));
  }
  PetscCall(MallocPrepared(space->slots, &spaces->last));
  PetscCall(MallocPrepared(space->slots, &spaces->ownLevelNumber));
  if (plan->kept) spaces->lowest = PetscMax(spaces->count - plan->kept, 0);
  if (plan->all || plan->kept == 1) FindLastLevelsOfAll(space, spaces->last);
  else PetscCall(FindLastLevelsBySupport(space, spaces->last));
  if (plan->growth > 0 && plan->kept != 1) PetscCall(WidenSubspaces(space, plan->growth, spaces->last, &spaces->widened));
  spaces->rings = spaces->widened || plan->kept == 1 ? 0 : plan->rings;
  if (spaces->rings) PetscCall(AddRingsToSubspaces(space, spaces->rings, spaces->last));
  if (spaces->lowest) ExtendToLowest(spaces);
  PetscCall(LevelSpacesNumber(spaces));
  PetscCall(LevelSpacesSetUpTransfers(spaces));
  *result = spaces;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelSpacesDestroy(LevelSpaces **spaces)
{
  PetscFunctionBegin;
  if (!*spaces) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt r = 0; r < (*spaces)->count; r++) {
    LevelSpace *S = &(*spaces)->level[r];

    PetscCall(PetscFree(S->slot));
    PetscCall(PetscFree(S->regular));
    PetscCall(MatDestroy(&S->prolongation));
  }
  for (PetscInt k = 0; k < (*spaces)->thinned; k++) PetscCall(SpaceDestroy(&(*spaces)->below[k]));
  PetscCall(PetscFree((*spaces)->level));
  PetscCall(PetscFree((*spaces)->last));
  PetscCall(PetscFree((*spaces)->ownLevelNumber));
  PetscCall(PetscFree(*spaces));
  PetscFunctionReturn(PETSC_SUCCESS);
}
