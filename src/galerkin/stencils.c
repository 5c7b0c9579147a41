#include "galerkin/stencils.h"

static int CompareSweptTiles(const void *a, const void *b)
{
  return IndexCompare(4, a, b);
}

/* Lists the tiles of the coarse level in the order in which the sweep passes them. */
static PetscErrorCode ListTiles(Stencils *stencils)
{
  const Space  *space = stencils->coarse->space;
  PetscHashIter at;

  PetscFunctionBegin;
  PetscCall(BufferGet(&stencils->tileMemory, space->tiles, &stencils->tile));
  stencils->tiles  = 0;
  stencils->folded = 0;
  PetscHashIterBegin(space->table, at);
  while (!PetscHashIterAtEnd(space->table, at)) {
    TileKey  key;
    PetscInt tile;

    PetscHashIterGetKey(space->table, at, key);
    PetscHashIterGetVal(space->table, at, tile);
    PetscHashIterNext(space->table, at);
    if (key.level == stencils->coarse->level && tile >= 0)
      stencils->tile[stencils->tiles++] = (SweptTile){{key.patch, key.at[2], key.at[1], key.at[0]}, tile};
  }
  qsort(stencils->tile, stencils->tiles, sizeof(SweptTile), CompareSweptTiles);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StencilsBegin(Stencils *stencils, const LevelSpace *coarse, PetscInt dof, PetscInt expected, Addend *inner,
                             Irregular *irregular)
{
  const Space *space = coarse->space;

  PetscFunctionBegin;
  stencils->inner     = inner;
  stencils->irregular = irregular;
  stencils->last      = space->mesh->dim - 1;
  stencils->count     = 0;
  stencils->spares    = 0;
  stencils->coarse    = coarse;
  stencils->dof       = dof;
  for (PetscInt d = 0; d < 3; d++) stencils->degree[d] = SpaceTensor(space, 0)->knots[d]->degree;
  stencils->lineStride = 2 * stencils->degree[0] + 1;
  stencils->stride[0]  = 1;
  stencils->stride[1]  = stencils->lineStride * dof;
  stencils->stride[2]  = stencils->stride[1] * (2 * stencils->degree[1] + 1);
  stencils->rowStride  = stencils->stride[2] * (2 * stencils->degree[2] + 1);
  stencils->size       = stencils->rowStride * dof;
  PetscCall(BufferGet(&stencils->numberMemory, space->slots, &stencils->number));
  while (stencils->slots < space->slots) stencils->number[stencils->slots++] = -1;
  const size_t values = expected * stencils->size + STENCIL_SLACK;

  /* This is room for all, because growing would copy. Only its start is touched. */
  if (values * sizeof(PetscScalar) > stencils->valueMemory.capacity) PetscCall(BufferFree(&stencils->valueMemory));
  PetscCall(BufferGet(&stencils->valueMemory, values, &stencils->value));
  PetscCall(AddendReset(inner, irregular->columns.owned, expected * dof + 1,
                        (size_t)expected * (stencils->size + dof) / 2 + stencils->rowStride));
  PetscCall(ListTiles(stencils));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees the stencils of the functions before a depth. */
static void Release(Stencils *stencils, Index depth)
{
  for (PetscInt k = 0; k < stencils->count; k++) {
    StencilOwner *owner = &stencils->owner[k];

    if (owner->slot < 0 || owner->depth >= depth) continue;
    stencils->number[owner->slot]       = -1;
    owner->slot                         = -1;
    stencils->spare[stencils->spares++] = k;
  }
}

/* Folds the tiles of earlier patches, and those that end before a depth. A row that is folded later still needs the stencils of its
   neighbours, which are at most the degree before it. */
static PetscErrorCode Advance(Stencils *stencils, Index patch, Index depth)
{
  const SpaceTile *tile = stencils->coarse->space->tile;
  const PetscInt   last = stencils->last;
  PetscInt         end  = stencils->folded;

  PetscFunctionBeginHot;
  while (end < stencils->tiles && stencils->tile[end].key[0] < patch) end++;
  const PetscBool newPatch = (PetscBool)(end > stencils->folded);

  while (end < stencils->tiles && stencils->tile[end].key[0] == patch && tile[stencils->tile[end].tile].functions.hi[last] <= depth) end++;
  if (end == stencils->folded) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(StencilsFold(stencils, end));
  Release(stencils, newPatch ? INT64_MAX : tile[stencils->tile[end - 1].tile].functions.hi[last] - stencils->degree[last]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives a zeroed stencil to a function. */
static inline PetscErrorCode StartStencil(Stencils *stencils, StencilOwner owner)
{
  PetscFunctionBeginHot;
  if (!stencils->spares) {
    const PetscInt added = stencils->count++;

    PetscCall(BufferGet(&stencils->ownerMemory, stencils->count, &stencils->owner));
    PetscCall(BufferGet(&stencils->spareMemory, stencils->count, &stencils->spare));
    PetscCall(BufferGet(&stencils->valueMemory, stencils->count * stencils->size + STENCIL_SLACK, &stencils->value));
    memset(stencils->value + stencils->count * stencils->size, 0, STENCIL_SLACK * sizeof(PetscScalar));
    stencils->spare[stencils->spares++] = added;
  }
  const PetscInt number = stencils->spare[--stencils->spares];

  stencils->owner[number]      = owner;
  stencils->number[owner.slot] = number;
  memset(stencils->value + number * stencils->size, 0, stencils->size * sizeof(PetscScalar));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StencilsStart(Stencils *stencils, Index patch, Window *window)
{
  const LevelSpace *coarse = stencils->coarse;
  const Box        *box    = &window->box;
  const PetscInt    n = BoxSize(box), layer = n / BoxWidth(box, stencils->last);
  PetscInt         *slot = window->slot;

  PetscFunctionBeginHot;
  PetscCall(Advance(stencils, patch, box->lo[stencils->last]));
  if (SpaceIsGlued(coarse->space)) {
    const Box unshared = MultipatchUnshared(coarse->space->mesh->multipatch, patch, coarse->level);

    ForBox (i, box)
      if (!BoxContains(&unshared, i)) slot[BoxOffset(box, i)] = -1;
  }
  for (PetscInt k = 0; k < n; k++) {
    if (slot[k] < 0) continue;
    if (stencils->number[slot[k]] < 0 && coarse->ownLevelNumber[slot[k]] >= 0)
      PetscCall(StartStencil(stencils, (StencilOwner){slot[k], box->lo[stencils->last] + k / layer}));
    slot[k] = stencils->number[slot[k]];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StencilsEnd(Stencils *stencils)
{
  PetscFunctionBegin;
  PetscCall(StencilsFold(stencils, stencils->tiles));
  Release(stencils, INT64_MAX);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StencilsFree(Stencils *stencils)
{
  PetscFunctionBegin;
  PetscCall(BufferFree(&stencils->ownerMemory));
  PetscCall(BufferFree(&stencils->spareMemory));
  PetscCall(BufferFree(&stencils->tileMemory));
  PetscCall(BufferFree(&stencils->numberMemory));
  PetscCall(BufferFree(&stencils->valueMemory));
  PetscFunctionReturn(PETSC_SUCCESS);
}
