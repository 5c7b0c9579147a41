/* The owned slots, in natural order. A line of B-splines crosses many tiles, so the tiles are sorted and walked together. */
#include "space/construction.h"

/* Whether the next slot goes on from the last run. */
static inline PetscBool ContinuesRun(const Space *space, const Run *next)
{
  if (!space->runs) return PETSC_FALSE;
  const Run *run = &space->run[space->runs - 1];

  return (PetscBool)(run->index[0] + run->length == next->index[0] && run->index[1] == next->index[1] && run->index[2] == next->index[2] &&
                     run->level == next->level && run->patch == next->patch && run->dirichlet == next->dirichlet &&
                     run->outside == next->outside);
}

/* Gives slots to the B-splines of a tile on one line. */
static PetscErrorCode NumberLine(Space *space, PetscInt tile, Index y, Index z)
{
  const TileKey *key       = &space->mesh->key[tile];
  const Box     *functions = &space->tile[tile].functions;
  Run            next      = {.patch = key->patch, .level = key->level, .index = {functions->lo[0], y, z}};
  PetscInt      *slot      = SpaceTileOwnedSlots(space, tile) + BoxOffset(functions, next.index);

  PetscFunctionBeginHot;
  for (PetscInt k = 0; k < BoxWidth(functions, 0); k++) {
    const PetscInt kind = slot[k];

    slot[k] = kind == ABSENT ? -1 : space->owned++;
    if (kind == ABSENT) continue;
    next.index[0]  = functions->lo[0] + k;
    next.slot      = slot[k];
    next.dirichlet = (PetscBool)((kind & KIND_FLAGS) != 0);
    next.outside   = (PetscBool)((kind & OUTSIDE_DOMAIN) != 0);
    if (!ContinuesRun(space, &next)) {
      PetscCall(BufferGet(&space->runMemory, space->runs + 1, &space->run));
      space->run[space->runs++] = next;
    }
    space->run[space->runs - 1].length++;
    space->state[slot[k]] = (State)(kind & ~KIND_FLAGS);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Index    key[5]; /* level, patch, and place from the last direction to the first */
  PetscInt tile;
} SortedTile;

static int CompareSortedTile(const void *a, const void *b)
{
  return IndexCompare(5, a, b);
}

/* The end of the group of sorted tiles that agree with the first in `depth` entries of their keys. */
static PetscInt GroupEnd(const SortedTile order[], PetscInt first, PetscInt end, PetscInt depth)
{
  PetscInt k = first;

  while (k < end && !IndexCompare(depth, order[k].key, order[first].key)) k++;
  return k;
}

/* Numbers the slots of a sorted slab of tiles, plane by plane and line by line. */
static PetscErrorCode NumberSlab(Space *space, const SortedTile order[], PetscInt count)
{
  const Box *slab = &space->tile[order[0].tile].functions;

  PetscFunctionBegin;
  for (Index z = slab->lo[2]; z < slab->hi[2]; z++)
    for (PetscInt first = 0; first < count;) {
      const Box     *row = &space->tile[order[first].tile].functions;
      const PetscInt end = GroupEnd(order, first, count, 4);

      for (Index y = row->lo[1]; y < row->hi[1]; y++)
        for (PetscInt k = first; k < end; k++) PetscCall(NumberLine(space, order[k].tile, y, z));
      first = end;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceGiveSlots(Space *space, PetscInt count)
{
  const Mesh *mesh = space->mesh;
  SortedTile *order;

  PetscFunctionBegin;
  PetscCall(BufferGet(&space->stateMemory, count, &space->state));
  PetscCall(PetscMalloc1(mesh->owned + 1, &order));
  for (PetscInt t = 0; t < mesh->owned; t++)
    order[t] = (SortedTile){{mesh->key[t].level, mesh->key[t].patch, mesh->key[t].at[2], mesh->key[t].at[1], mesh->key[t].at[0]}, t};
  qsort(order, mesh->owned, sizeof(*order), CompareSortedTile);
  for (PetscInt l = 0, first = 0; l < MAX_LEVELS; l++) {
    while (first < mesh->owned && order[first].key[0] == l) {
      const PetscInt end = GroupEnd(order, first, mesh->owned, 3);

      PetscCall(NumberSlab(space, order + first, end - first));
      first = end;
    }
    space->firstSlot[l + 1] = space->owned;
  }
  space->slots = space->owned;
  PetscCall(PetscFree(order));
  PetscFunctionReturn(PETSC_SUCCESS);
}
