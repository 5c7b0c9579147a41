#include "mesh/limits.h"
#include "space/basis.h"
#include "space/construction.h"

static PetscErrorCode GrowPool(Space *space, PetscInt n, size_t *first)
{
  PetscFunctionBegin;
  *first = space->pooled;
  space->pooled += n;
  PetscCall(BufferGet(&space->poolMemory, space->pooled, &space->pool));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceAddTile(Space *space, const TileKey *key, PetscInt *tile)
{
  const Box cells = MeshTileCells(space->mesh, key);
  SpaceTile added = {.functions = TensorAnchoredIn(SpaceTensor(space, key->patch), key->level, &cells)};

  PetscFunctionBegin;
  *tile = space->tiles++;
  PetscCall(BufferGet(&space->tileMemory, space->tiles, &space->tile));
  PetscCall(PetscHMapTileSet(space->table, *key, *tile));
  PetscCall(GrowPool(space, BoxSize(&added.functions), &added.all));
  added.last = added.all;
  if (*tile < space->mesh->owned && HasSharedBSplines(space, key, &added.functions))
    PetscCall(GrowPool(space, BoxSize(&added.functions), &added.last));
  space->tile[*tile] = added;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the domain meets a side within the support of a B-spline. The covers are those of a box of cells around that. */
static PetscBool MeetsSide(const Space *space, const TileKey *key, const Index i[3], PetscInt side, const Box *cells, const Cover cover[])
{
  const Box self = BoxOf(i), layer = BoxSide(TensorSupport(SpaceTensor(space, key->patch), key->level, &self), side);

  ForBox (c, &layer)
    if (cover[BoxOffset(cells, c)] >> side & 1) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Flags the B-splines of a tile that do not vanish on a Dirichlet side, and those that vanish on a trimmed domain. */
static PetscErrorCode AddFlags(const Space *space, PetscInt tile, DoubleBuffer *work)
{
  const Mesh    *mesh      = space->mesh;
  const TileKey *key       = &mesh->key[tile];
  const Tensor  *tensor    = SpaceTensor(space, key->patch);
  const Box     *functions = &space->tile[tile].functions, cells = TensorSupport(tensor, key->level, functions);
  PetscInt      *kind  = SpaceTileOwnedSlots(space, tile);
  Cover         *cover = NULL;
  State         *empty;
  const State   *outside;

  PetscFunctionBegin;
  if (mesh->cuts) PetscCall(BufferGet(&work->next, BoxSize(&cells), &cover));
  if (cover) PetscCall(MeshGetCovers(mesh, key->patch, key->level, &cells, cover));
  for (PetscInt side = 0; side < 2 * mesh->dim; side++) {
    const Box onSide = BoxIntersect(BoxSide(TensorFunctions(tensor, key->level), side), functions);

    if (!(space->dirichlet[key->patch] >> side & 1)) continue;
    ForBox (i, &onSide)
      if (kind[BoxOffset(functions, i)] != ABSENT && (!cover || MeetsSide(space, key, i, side, &cells, cover)))
        kind[BoxOffset(functions, i)] |= ON_DIRICHLET_SIDE;
  }
  if (!cover) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BufferGet(&work->current, BoxSize(&cells), &empty));
  for (PetscInt k = 0, n = BoxSize(&cells); k < n; k++) empty[k] = !cover[k];
  PetscCall(ClassifyBSplinesFromCells(tensor, mesh->dim, key->level, functions, work, &outside));
  for (PetscInt k = 0, n = BoxSize(functions); k < n; k++)
    if (kind[k] != ABSENT && outside[k]) kind[k] |= OUTSIDE_DOMAIN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the owned tiles, with the kind that each B-spline has within its patch where its slot will be. */
static PetscErrorCode SpaceClassify(Space *space)
{
  const Mesh  *mesh = space->mesh;
  DoubleBuffer work = {0};

  PetscFunctionBegin;
  /* Most tiles have as many B-splines as cells, so this mostly spares the pool its growing. */
  PetscCall(BufferGet(&space->poolMemory, (size_t)mesh->tiles * mesh->volume * 5 / 4, &space->pool));
  PetscCall(BufferGet(&space->tileMemory, mesh->tiles, &space->tile));
  for (const TileKey *key = mesh->key; key < mesh->key + mesh->owned; key++) {
    const State *state;
    PetscInt     t;

    PetscCall(SpaceAddTile(space, key, &t));
    PetscCall(ClassifyBSplines(mesh, key->patch, key->level, &space->tile[t].functions, &work, &state));
    PetscInt *kind = SpaceTileOwnedSlots(space, t);

    for (PetscInt k = 0, n = BoxSize(&space->tile[t].functions); k < n; k++) kind[k] = state[k];
    PetscCall(AddFlags(space, t, &work));
  }
  PetscCall(DoubleBufferFree(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt64 CountSlots(const Space *space)
{
  PetscInt64 count = 0;

  for (PetscInt t = 0; t < space->mesh->owned; t++) {
    const PetscInt *kind = SpaceTileOwnedSlots(space, t);

    for (PetscInt k = 0, n = BoxSize(&space->tile[t].functions); k < n; k++) count += kind[k] != ABSENT;
  }
  return count;
}

static PetscErrorCode SpaceSetUp(Space *space, SpaceConstruction *construction, PetscHMapTile wanted)
{
  PetscInt64 count, total;

  PetscFunctionBegin;
  PetscCall(SpaceClassify(space));
  if (SpaceIsGlued(space)) PetscCall(GlueStates(space, construction));
  count = CountSlots(space);
  PetscCallMPI(MPI_Allreduce(&count, &total, 1, MPIU_INT64, MPI_SUM, space->mesh->comm));
  PetscCall(CheckCountable(space->mesh->comm, (PetscReal)total));
  space->total = (PetscInt)total;
  PetscCall(SpaceGiveSlots(space, (PetscInt)count));
  if (SpaceIsGlued(space)) PetscCall(GlueSlots(space, construction));
  PetscCall(SpaceFetchGhosts(space, construction, wanted));
  PetscCall(SpaceNumber(space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceCreate(Mesh *mesh, PetscBool truncated, const SideSet dirichlet[], PetscHMapTile wanted, Space **space)
{
  SpaceConstruction construction = {0};
  Space            *s;
  PetscErrorCode    error;

  PetscFunctionBegin;
  PetscCall(PetscNew(&s));
  *s = (Space){.mesh = MeshReference(mesh), .truncated = truncated, .depth = mesh->depth};
  PetscCall(PetscMalloc1(mesh->multipatch->patches, &s->dirichlet));
  PetscCall(PetscArraycpy(s->dirichlet, dirichlet, mesh->multipatch->patches));
  PetscCall(PetscHMapTileCreate(&s->table));
  PetscCall(PetscHMapIJCreate(&construction.sharedGhosts));
  error = SpaceSetUp(s, &construction, wanted);
  PetscCall(PetscHMapIJDestroy(&construction.sharedGhosts));
  PetscCall(BufferFree(&construction.reportMemory));
  if (error) PetscCall(SpaceDestroy(&s));
  PetscCall(error);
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
  PetscCall(PetscFree(s->dirichlet));
  PetscCall(MeshDestroy(&s->mesh));
  PetscCall(PetscFree(*space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceGetSlots(const Space *space, Index patch, Index level, const Box *functions, PetscInt slot[])
{
  const Box      tiles = BoxCoarsen(TensorAnchors(SpaceTensor(space, patch), level, functions), space->mesh->bits);
  const PetscInt n     = BoxSize(functions);

  PetscFunctionBeginHot;
  for (PetscInt k = 0; k < n; k++) slot[k] = -1;
  ForBox (at, &tiles) {
    PetscInt t;

    PetscCall(PetscHMapTileGet(space->table, TileKeyAt(patch, level, at), &t));
    if (t < 0) continue;
    const SpaceTile *tile = &space->tile[t];
    const Box        part = BoxIntersect(tile->functions, functions);

    BoxCopy(&part, sizeof(*slot), &tile->functions, SpaceTileSlots(space, t), functions, slot);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
