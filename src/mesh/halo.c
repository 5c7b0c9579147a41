#include "mesh/halo.h"

/* From this class on, a halo saves too little by leaving out the coarsest levels. */
#define UNGRADED 5

/* With all levels in the halos, the owners of the coarsest tiles serve every rank. Only an ungraded mesh needs that. */
PetscErrorCode MeshGetHaloDepth(const Mesh *mesh, GradingType type, PetscInt *depth)
{
  PetscInt m = UNGRADED;

  PetscFunctionBegin;
  if (mesh->size > 1) PetscCall(MeshGetClass(mesh, type, UNGRADED, &m));
  *depth = m < UNGRADED ? 2 * (m - 1) : MAX_LEVELS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshWantCells(const Mesh *mesh, Index patch, Index level, const Box *cells, PetscHMapTile wanted)
{
  const Box     tiles = BoxCoarsen(BoxIntersect(TensorCells(MeshTensor(mesh, patch), level), cells), mesh->bits);
  const TileKey first = TileKeyAt(patch, level, tiles.lo), last = {patch, level, {tiles.hi[0] - 1, tiles.hi[1] - 1, tiles.hi[2] - 1}};

  PetscFunctionBegin;
  if (MeshOwner(mesh, &first) == mesh->rank && MeshOwner(mesh, &last) == mesh->rank) PetscFunctionReturn(PETSC_SUCCESS);
  ForBox (at, &tiles) {
    const TileKey key = TileKeyAt(patch, level, at);

    if (MeshOwner(mesh, &key) != mesh->rank) PetscCall(PetscHMapTileSet(wanted, key, 0));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WantAround(const Mesh *mesh, const PatchBox *cells, Index level, PetscInt depth, PetscHMapTile wanted)
{
  const Tensor *tensor = MeshTensor(mesh, cells->patch);

  PetscFunctionBegin;
  for (PetscInt up = 0; up <= PetscMin(depth, level); up++) {
    Box reach = BoxCoarsen(cells->box, up);

    for (PetscInt d = 0; d < 3; d++) {
      reach.lo[d] -= tensor->knots[d]->degree + 1;
      reach.hi[d] += tensor->knots[d]->degree;
    }
    PetscCall(MeshWantCells(mesh, cells->patch, level - up, &reach, wanted));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshWantHalo(const Mesh *mesh, TileKey key, PetscInt depth, PetscHMapTile wanted)
{
  const PatchBox own = {key.patch, MeshTileCells(mesh, &key)};

  PetscFunctionBegin;
  if (mesh->size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(WantAround(mesh, &own, key.level, depth, wanted));
  for (PetscInt side = 0; side < 2 * mesh->dim; side++) {
    if (!(mesh->multipatch->glued[key.patch] >> side & 1)) continue;
    const PatchBox facing = MultipatchCellsAcross(mesh->multipatch, key.patch, key.level, side, &own.box);

    if (!BoxIsEmpty(&facing.box)) PetscCall(WantAround(mesh, &facing, key.level, depth, wanted));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshRequestTiles(const Mesh *mesh, PetscHMapTile wanted, TileReplyFn *reply, const void *context, Post *replies)
{
  Post          requests = {0};
  PetscHashIter iterator;

  PetscFunctionBegin;
  PetscHashIterBegin(wanted, iterator);
  while (!PetscHashIterAtEnd(wanted, iterator)) {
    TileKey key;

    PetscHashIterGetKey(wanted, iterator, key);
    PetscCall(PostWrite(&requests, MeshOwner(mesh, &key), 1, &key));
    PetscHashIterNext(wanted, iterator);
  }
  PetscCall(PostDeliver(mesh->comm, &requests));
  while (PostNext(&requests)) {
    PetscInt tile;

    PetscCall(PetscHMapTileGet(mesh->table, *PostRead(&requests, 1, TileKey), &tile));
    if (tile >= 0) PetscCall(reply(context, tile, PostSender(&requests), replies));
  }
  PetscCall(PostFree(&requests));
  PetscCall(PostDeliver(mesh->comm, replies));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReplyWithStates(const void *context, PetscInt tile, PetscMPIInt rank, Post *replies)
{
  const Mesh *mesh = context;

  return MeshPostTile(mesh, replies, rank, &mesh->key[tile], MeshTileStates(mesh, tile));
}

PetscErrorCode MeshFetchTiles(const Mesh *mesh, PetscHMapTile wanted, Mesh *to)
{
  Post replies = {0};

  PetscFunctionBegin;
  PetscCall(MeshRequestTiles(mesh, wanted, ReplyWithStates, mesh, &replies));
  PetscCall(MeshReceiveTiles(to, &replies));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshFetchHalo(const Mesh *mesh, Mesh *to)
{
  PetscHMapTile wanted = NULL;

  PetscFunctionBegin;
  PetscCall(PetscHMapTileCreate(&wanted));
  for (PetscInt t = 0; t < mesh->owned; t++) PetscCall(MeshWantHalo(mesh, mesh->key[t], mesh->depth, wanted));
  PetscCall(MeshFetchTiles(mesh, wanted, to));
  PetscCall(PetscHMapTileDestroy(&wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}
