#include "space/space.h"
#include "mesh/limits.h"
#include "mesh/refine.h"

static PetscErrorCode SpaceAddTile(Space *space, const TileKey *key, PetscInt *slot[])
{
  const Box       cells = MeshTileCells(space->mesh, key);
  const PetscInt  t     = space->tiles++;
  const size_t    end   = t ? space->tile[t - 1].offset + BoxSize(&space->tile[t - 1].functions) : 0;
  const SpaceTile tile  = {TensorAnchoredIn(SpaceTensor(space), key->level, &cells), end};

  PetscFunctionBegin;
  PetscCall(BufferGet(&space->memory[0], space->tiles, &space->tile));
  PetscCall(BufferGet(&space->memory[1], end + BoxSize(&tile.functions), &space->pool));
  PetscCall(PetscHMapTileSet(space->table, *key, t));
  space->tile[t] = tile;
  *slot          = space->pool + end;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces cells by functions along direction d: each gets the least state on its support. */
static PetscErrorCode LeastOnSupports(const Knots *knots, Index level, const Box *functions, PetscInt d, Box *box, Buffer work[2])
{
  const State *from  = work[0].data;
  PetscInt     inner = 1, outer = 1, before = BoxWidth(box, d), after = BoxWidth(functions, d);
  State       *to;

  PetscFunctionBegin;
  for (PetscInt e = 0; e < d; e++) inner *= BoxWidth(box, e);
  for (PetscInt e = d + 1; e < 3; e++) outer *= BoxWidth(box, e);
  PetscCall(BufferGet(&work[1], outer * after * inner, &to));
  memset(to, REFINED, (size_t)outer * after * inner);
  for (Index i = functions->lo[d]; i < functions->hi[d]; i++)
    for (Index c = KnotsBreak(knots, level, i), end = KnotsBreak(knots, level, i + knots->degree + 1); c < end; c++)
      for (Index o = 0; o < outer; o++) {
        const State *cell     = from + (o * before + c - box->lo[d]) * inner;
        State       *function = to + (o * after + i - functions->lo[d]) * inner;

        for (PetscInt k = 0; k < inner; k++) function[k] = PetscMin(function[k], cell[k]);
      }
  box->lo[d] = functions->lo[d];
  box->hi[d] = functions->hi[d];
  BufferSwap(work);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the owned tiles, with the state of each function where its slot will be. Counts the slots. */
static PetscErrorCode SpaceClassify(Space *space, PetscInt64 *count)
{
  const Mesh *mesh    = space->mesh;
  Buffer      work[2] = {{0}};

  PetscFunctionBegin;
  *count = 0;
  for (PetscInt t = 0; t < mesh->owned; t++) {
    const Index level = mesh->key[t].level;
    PetscInt   *slot  = NULL;
    State      *state;

    PetscCall(SpaceAddTile(space, &mesh->key[t], &slot));
    const Box     *functions = &space->tile[t].functions;
    const PetscInt n         = BoxSize(functions);
    Box            box       = TensorSupport(&mesh->tensor, level, functions);

    PetscCall(BufferGet(&work[0], BoxSize(&box), &state));
    PetscCall(MeshGetStates(mesh, level, &box, state));
    for (PetscInt d = mesh->dim - 1; d >= 0; d--) PetscCall(LeastOnSupports(mesh->tensor.knots[d], level, functions, d, &box, work));
    state = work[0].data;
    for (PetscInt k = 0; k < n; k++) {
      slot[k] = state[k];
      *count += state[k] != ABSENT;
    }
  }
  PetscCall(BufferFree(&work[0]));
  PetscCall(BufferFree(&work[1]));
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
      PetscCall(BufferGet(&space->memory[2], space->runs + 1, &space->run));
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
} Sorted;

static int CompareSorted(const void *a, const void *b)
{
  return IndexCompare(4, a, b);
}

/* The end of the group of sorted tiles that agree with the first in `depth` entries of their keys. */
static PetscInt GroupEnd(const Sorted order[], PetscInt first, PetscInt end, PetscInt depth)
{
  PetscInt k = first;

  while (k < end && !IndexCompare(depth, order[k].key, order[first].key)) k++;
  return k;
}

/* Numbers the slots of a sorted slab of tiles, plane by plane and line by line. */
static PetscErrorCode NumberSlab(Space *space, const Sorted order[], PetscInt count)
{
  const Box *slab = &space->tile[order[0].tile].functions;

  PetscFunctionBegin;
  for (Index z = slab->lo[2]; z < slab->hi[2]; z++)
    for (PetscInt first = 0, end; first < count; first = end) {
      const Box *row = &space->tile[order[first].tile].functions;

      end = GroupEnd(order, first, count, 3);
      for (Index y = row->lo[1]; y < row->hi[1]; y++)
        for (PetscInt k = first; k < end; k++) PetscCall(NumberLine(space, order[k].key[0], &space->tile[order[k].tile], y, z));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SpaceGiveSlots(Space *space, PetscInt count)
{
  const Mesh *mesh = space->mesh;
  Sorted     *order;

  PetscFunctionBegin;
  PetscCall(BufferGet(&space->memory[3], count, &space->state));
  PetscCall(PetscMalloc1(mesh->owned + 1, &order));
  for (PetscInt t = 0; t < mesh->owned; t++)
    order[t] = (Sorted){{mesh->key[t].level, mesh->key[t].at[2], mesh->key[t].at[1], mesh->key[t].at[0]}, t};
  qsort(order, mesh->owned, sizeof(*order), CompareSorted);
  for (PetscInt l = 0, first = 0, end; l < MAX_LEVELS; l++) {
    for (; first < mesh->owned && order[first].key[0] == l; first = end) {
      end = GroupEnd(order, first, mesh->owned, 2);
      PetscCall(NumberSlab(space, order + first, end - first));
    }
    space->firstSlot[l + 1] = space->owned;
    space->firstRun[l + 1]  = space->runs;
  }
  space->slots = space->owned;
  PetscCall(PetscFree(order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends the slots of the requested tiles, and the states of those slots. */
static PetscErrorCode AnswerRequests(const Space *space, Post *requests, Post *replies)
{
  Buffer work = {0};

  PetscFunctionBegin;
  while (PostNext(requests)) {
    const TileKey *key = PostRead(requests, 1, TileKey);
    PetscInt       t;
    State         *state;

    PetscCall(PetscHMapTileGet(space->table, *key, &t));
    if (t < 0) continue;
    const PetscInt n = BoxSize(&space->tile[t].functions), *slot = space->pool + space->tile[t].offset;

    PetscCall(BufferGet(&work, n, &state));
    for (PetscInt k = 0; k < n; k++) state[k] = slot[k] < 0 ? ABSENT : space->state[slot[k]];
    PetscCall(PostWrite(replies, PostSender(requests), 1, key));
    PetscCall(PostWrite(replies, PostSender(requests), n, slot));
    PetscCall(PostWrite(replies, PostSender(requests), n, state));
  }
  PetscCall(BufferFree(&work));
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

  PetscCall(BufferGet(&space->memory[3], space->slots + n, &space->state));
  PetscCall(BufferGet(&space->memory[4], space->slots - space->owned + n, &space->remote));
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
  const Mesh   *mesh     = space->mesh;
  PetscHMapTile wanted   = more;
  Post          requests = {0}, replies = {0};

  PetscFunctionBegin;
  if (!more) PetscCall(PetscHMapTileCreate(&wanted));
  if (!space->truncated) PetscCall(MeshGetDepth(mesh, GRADING_H, &space->depth));
  for (PetscInt t = 0; t < mesh->owned; t++) PetscCall(MeshWantAround(mesh, mesh->key[t], space->depth, wanted));
  PetscCall(MeshRequest(mesh, wanted, &requests));
  PetscCall(AnswerRequests(space, &requests, &replies));
  PetscCall(PostDeliver(mesh->comm, &replies));
  while (PostNext(&replies)) PetscCall(ReceiveGhostTile(space, &replies));
  PetscCall(PetscSFCreate(mesh->comm, &space->sf));
  PetscCall(
      PetscSFSetGraph(space->sf, space->owned, space->slots - space->owned, NULL, PETSC_USE_POINTER, space->remote, PETSC_USE_POINTER));
  PetscCall(PostFree(&requests));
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
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(s->memory); k++) PetscCall(BufferFree(&s->memory[k]));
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
