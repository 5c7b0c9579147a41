/* Which tiles of other ranks a rank needs, and how it asks for them. */
#include "mesh/mesh.h"

PetscErrorCode MeshWantCells(const Mesh *mesh, Index level, const Box *cells, PetscHMapTile wanted)
{
  const Box     tiles = BoxCoarsen(BoxIntersect(TensorCells(&mesh->tensor, level), cells), mesh->bits);
  const TileKey first = TileKeyAt(level, tiles.lo), last = {level, {tiles.hi[0] - 1, tiles.hi[1] - 1, tiles.hi[2] - 1}};

  PetscFunctionBegin;
  if (MeshOwner(mesh, &first) == mesh->rank && MeshOwner(mesh, &last) == mesh->rank) PetscFunctionReturn(PETSC_SUCCESS);
  ForBox (at, &tiles) {
    const TileKey key = TileKeyAt(level, at);

    if (MeshOwner(mesh, &key) != mesh->rank) PetscCall(PetscHMapTileSet(wanted, key, 0));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshWantAround(const Mesh *mesh, TileKey key, PetscInt depth, PetscHMapTile wanted)
{
  const Box cells = MeshTileCells(mesh, &key);

  PetscFunctionBegin;
  for (PetscInt up = 0; mesh->size > 1 && up <= PetscMin(depth, key.level); up++) {
    Box reach = BoxCoarsen(cells, up);

    for (PetscInt d = 0; d < 3; d++) {
      reach.lo[d] -= 2 * (Index)mesh->tensor.knots[d]->degree;
      reach.hi[d] += mesh->tensor.knots[d]->degree;
    }
    PetscCall(MeshWantCells(mesh, key.level - up, &reach, wanted));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshRequest(const Mesh *mesh, PetscHMapTile wanted, Post *requests)
{
  PetscHashIter iterator;

  PetscFunctionBegin;
  PetscHashIterBegin(wanted, iterator);
  while (!PetscHashIterAtEnd(wanted, iterator)) {
    TileKey key;

    PetscHashIterGetKey(wanted, iterator, key);
    PetscCall(PostWrite(requests, MeshOwner(mesh, &key), 1, &key));
    PetscHashIterNext(wanted, iterator);
  }
  PetscCall(PostDeliver(mesh->comm, requests));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshFetchGhosts(Mesh *mesh)
{
  PetscHMapTile wanted   = NULL;
  Post          requests = {0}, replies = {0};

  PetscFunctionBegin;
  PetscCall(PetscHMapTileCreate(&wanted));
  for (PetscInt t = 0; t < mesh->owned; t++) PetscCall(MeshWantAround(mesh, mesh->key[t], mesh->depth, wanted));
  PetscCall(MeshRequest(mesh, wanted, &requests));
  while (PostNext(&requests)) {
    const TileKey *key = PostRead(&requests, 1, TileKey);
    PetscInt       tile;

    PetscCall(PetscHMapTileGet(mesh->table, *key, &tile));
    if (tile >= 0) PetscCall(MeshPostTile(mesh, &replies, PostSender(&requests), key, MeshTileStates(mesh, tile)));
  }
  PetscCall(MeshReceiveTiles(mesh, &replies));
  PetscCall(PostFree(&requests));
  PetscCall(PetscHMapTileDestroy(&wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}
