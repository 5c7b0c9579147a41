#include "space/space.h"
#include "mesh/halo.h"
#include "mesh/limits.h"
#include "space/basis.h"

static PetscErrorCode SpaceAddTile(Space *space, const TileKey *key, PetscInt *slot[])
{
  const Box       cells = MeshTileCells(space->mesh, key);
  const PetscInt  t     = space->tiles++;
  const size_t    end   = t ? space->tile[t - 1].offset + BoxSize(&space->tile[t - 1].functions) : 0;
  const SpaceTile tile  = {TensorAnchoredIn(SpaceTensor(space), key->level, &cells), end};

  PetscFunctionBegin;
  PetscCall(BufferGet(&space->tileMemory, space->tiles, &space->tile));
  PetscCall(BufferGet(&space->poolMemory, end + BoxSize(&tile.functions), &space->pool));
  PetscCall(PetscHMapTileSet(space->table, *key, t));
  space->tile[t] = tile;
  *slot          = space->pool + end;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the owned tiles, with the state of each function where its slot will be. Counts the slots. */
static PetscErrorCode SpaceClassify(Space *space, PetscInt64 *count)
{
  const Mesh  *mesh = space->mesh;
  DoubleBuffer work = {0};

  PetscFunctionBegin;
  *count = 0;
  for (PetscInt t = 0; t < mesh->owned; t++) {
    PetscInt    *slot = NULL;
    const State *state;

    PetscCall(SpaceAddTile(space, &mesh->key[t], &slot));
    PetscCall(ClassifyBSplines(mesh, mesh->key[t].level, &space->tile[t].functions, &work, &state));
    for (PetscInt k = 0, n = BoxSize(&space->tile[t].functions); k < n; k++) {
      slot[k] = state[k];
      *count += state[k] != ABSENT;
    }
  }
  PetscCall(DoubleBufferFree(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives slots to the functions of a tile on one line. */
static PetscErrorCode NumberLine(Space *space, Index level, const SpaceTile *tile, Index y, Index z)
{
  const Index first[] = {tile->functions.lo[0], y, z};
  PetscInt   *slot    = space->pool + tile->offset + BoxOffset(&tile->functions, first);

  PetscFunctionBeginHot;
  for (Index x = first[0]; x < tile->functions.hi[0]; x++, slot++) {
    const Run *last = space->runs ? &space->run[space->runs - 1] : NULL;

    if (*slot == ABSENT) {
      *slot = -1;
      continue;
    }
    if (!last || last->index[0] + last->length != x || last->index[1] != y || last->index[2] != z || last->level != level) {
      PetscCall(BufferGet(&space->runMemory, space->runs + 1, &space->run));
      space->run[space->runs++] = (Run){level, {x, y, z}, space->owned, 0};
    }
    space->run[space->runs - 1].length++;
    space->state[space->owned] = (State)*slot;
    *slot                      = space->owned++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Index    key[4]; /* level, and place from the last direction to the first */
  PetscInt tile;
} SortedTile;

static int CompareSortedTile(const void *a, const void *b)
{
  return IndexCompare(4, a, b);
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
      const PetscInt end = GroupEnd(order, first, count, 3);

      for (Index y = row->lo[1]; y < row->hi[1]; y++)
        for (PetscInt k = first; k < end; k++) PetscCall(NumberLine(space, order[k].key[0], &space->tile[order[k].tile], y, z));
      first = end;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SpaceGiveSlots(Space *space, PetscInt count)
{
  const Mesh *mesh = space->mesh;
  SortedTile *order;

  PetscFunctionBegin;
  PetscCall(BufferGet(&space->stateMemory, count, &space->state));
  PetscCall(PetscMalloc1(mesh->owned + 1, &order));
  for (PetscInt t = 0; t < mesh->owned; t++)
    order[t] = (SortedTile){{mesh->key[t].level, mesh->key[t].at[2], mesh->key[t].at[1], mesh->key[t].at[0]}, t};
  qsort(order, mesh->owned, sizeof(*order), CompareSortedTile);
  for (PetscInt l = 0, first = 0; l < MAX_LEVELS; l++) {
    while (first < mesh->owned && order[first].key[0] == l) {
      const PetscInt end = GroupEnd(order, first, mesh->owned, 2);

      PetscCall(NumberSlab(space, order + first, end - first));
      first = end;
    }
    space->firstSlot[l + 1] = space->owned;
    space->firstRun[l + 1]  = space->runs;
  }
  space->slots = space->owned;
  PetscCall(PetscFree(order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends the slots of a tile, and the states of those slots. */
static PetscErrorCode ReplyWithSlots(const void *context, PetscInt tile, PetscMPIInt rank, Post *replies)
{
  const Space   *space = context;
  const PetscInt n = BoxSize(&space->tile[tile].functions), *slot = space->pool + space->tile[tile].offset;
  State         *state;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &state));
  for (PetscInt k = 0; k < n; k++) state[k] = slot[k] < 0 ? ABSENT : space->state[slot[k]];
  PetscCall(PostWrite(replies, rank, 1, &space->mesh->key[tile]));
  PetscCall(PostWrite(replies, rank, n, slot));
  PetscCall(PostWrite(replies, rank, n, state));
  PetscCall(PetscFree(state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReceiveGhostTile(Space *space, Post *replies)
{
  PetscInt *slot = NULL;

  PetscFunctionBegin;
  PetscCall(SpaceAddTile(space, PostRead(replies, 1, TileKey), &slot));
  const PetscInt  n      = BoxSize(&space->tile[space->tiles - 1].functions);
  const PetscInt *remote = PostRead(replies, n, PetscInt);
  const State    *state  = PostRead(replies, n, State);

  PetscCall(BufferGet(&space->stateMemory, space->slots + n, &space->state));
  PetscCall(BufferGet(&space->remoteMemory, space->slots - space->owned + n, &space->remote));
  for (PetscInt k = 0; k < n; k++) {
    slot[k] = state[k] == ABSENT ? -1 : space->slots++;
    if (slot[k] < 0) continue;
    space->state[slot[k]]                 = state[k];
    space->remote[slot[k] - space->owned] = (PetscSFNode){PostSender(replies), remote[k]};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SpaceFetchGhosts(Space *space, PetscHMapTile more)
{
  const Mesh   *mesh    = space->mesh;
  PetscHMapTile wanted  = more;
  Post          replies = {0};

  PetscFunctionBegin;
  if (!more) PetscCall(PetscHMapTileCreate(&wanted));
  if (!space->truncated) PetscCall(MeshGetHaloDepth(mesh, GRADING_H, &space->depth));
  for (PetscInt t = 0; t < mesh->owned; t++) PetscCall(MeshWantHalo(mesh, mesh->key[t], space->depth, wanted));
  PetscCall(MeshRequestTiles(mesh, wanted, ReplyWithSlots, space, &replies));
  while (PostNext(&replies)) PetscCall(ReceiveGhostTile(space, &replies));
  PetscCall(PetscSFCreate(mesh->comm, &space->sf));
  PetscCall(
      PetscSFSetGraph(space->sf, space->owned, space->slots - space->owned, NULL, PETSC_USE_POINTER, space->remote, PETSC_USE_POINTER));
  PetscCall(PostFree(&replies));
  if (!more) PetscCall(PetscHMapTileDestroy(&wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceCreate(Mesh *mesh, PetscBool truncated, PetscInt sides, PetscHMapTile wanted, Space **space)
{
  Space         *s;
  PetscInt64     count, total;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  *s = (Space){.mesh = MeshReference(mesh), .truncated = truncated, .sides = sides, .depth = mesh->depth};
  PetscCall(PetscHMapTileCreate(&s->table));
  PetscCall(SpaceClassify(s, &count));
  PetscCallMPI(MPI_Allreduce(&count, &total, 1, MPIU_INT64, MPI_SUM, mesh->comm));
  error = CheckCountable(mesh->comm, (PetscReal)total);
  if (error) PetscCall(SpaceDestroy(&s));
  PetscCall(error);
  s->total = (PetscInt)total;
  PetscCall(SpaceGiveSlots(s, (PetscInt)count));
  PetscCall(SpaceFetchGhosts(s, wanted));
  PetscCall(SpaceNumber(s));
  *space = s;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceDestroy(Space **space)
{
  Space *s = *space;

  PetscFunctionBegin;
  if (!s) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFDestroy(&s->sf));
  PetscCall(BufferFree(&s->tileMemory));
  PetscCall(BufferFree(&s->poolMemory));
  PetscCall(BufferFree(&s->runMemory));
  PetscCall(BufferFree(&s->stateMemory));
  PetscCall(BufferFree(&s->remoteMemory));
  PetscCall(PetscHMapTileDestroy(&s->table));
  PetscCall(PetscFree(s->functions.of));
  PetscCall(PetscFree(s->unknowns.of));
  PetscCall(PetscFree(s->local));
  PetscCall(MeshDestroy(&s->mesh));
  PetscCall(PetscFree(*space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceGetSlots(const Space *space, Index level, const Box *functions, PetscInt slot[])
{
  const Box      tiles = BoxCoarsen(TensorAnchors(SpaceTensor(space), level, functions), space->mesh->bits);
  const PetscInt n     = BoxSize(functions);

  PetscFunctionBeginHot;
  for (PetscInt k = 0; k < n; k++) slot[k] = -1;
  ForBox (at, &tiles) {
    PetscInt t;

    PetscCall(PetscHMapTileGet(space->table, TileKeyAt(level, at), &t));
    if (t < 0) continue;
    const SpaceTile *tile = &space->tile[t];
    const Box        part = BoxIntersect(tile->functions, functions), lines = BoxLines(part);

    ForBox (i, &lines)
      memcpy(slot + BoxOffset(functions, i), space->pool + tile->offset + BoxOffset(&tile->functions, i),
             BoxWidth(&part, 0) * sizeof(*slot));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

Box SpaceFreeBox(const Space *space, Index level)
{
  Box box = TensorFunctions(SpaceTensor(space), level);

  for (PetscInt d = 0; d < space->mesh->dim; d++) {
    box.lo[d] += space->sides >> (2 * d) & 1;
    box.hi[d] -= space->sides >> (2 * d + 1) & 1;
  }
  return box;
}

Run SpaceFreeRun(const Space *space, PetscInt r)
{
  Run       run = space->run[r];
  const Box all = RunBox(&run), free = BoxIntersect(SpaceFreeBox(space, run.level), &all);

  run.slot += (PetscInt)(free.lo[0] - run.index[0]);
  run.index[0] = free.lo[0];
  run.length   = BoxSize(&free);
  return run;
}
