#include "mesh/listed.h"
#include "mesh/limits.h"

/* Posts the first `count` tiles of `from` to their owners in `to`. */
static PetscErrorCode PostToOwners(const Mesh *from, PetscInt count, const Mesh *to, Post *post)
{
  PetscFunctionBegin;
  for (PetscInt t = 0; t < count; t++)
    PetscCall(MeshPostTile(to, post, MeshOwner(to, &from->key[t]), &from->key[t], MeshTileStates(from, t)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the siblings of the cells of a tile, and refines their parents. Siblings share a tile. */
static PetscErrorCode AddFamilies(Mesh *mesh, PetscInt tile)
{
  const TileKey  key     = mesh->key[tile];
  const Box      parents = BoxCoarsen(MeshTileCells(mesh, &key), 1), lines = BoxLines(parents);
  const TileKey  above = MeshTileOf(mesh, key.patch, key.level - 1, parents.lo);
  const PetscInt width = BoxWidth(&parents, 0), siblings = 1 << mesh->dim;
  PetscInt       place[8]; /* of each sibling, from the first */
  State         *parentStates;

  PetscFunctionBegin;
  for (PetscInt s = 0; s < siblings; s++) place[s] = MeshPlace(mesh, (Index[]){s % 2, s / 2 % 2, s / 4});
  PetscCall(MeshAddTile(mesh, &above, &parentStates));
  ForBox (c, &lines) {
    State *parent = parentStates + MeshPlace(mesh, c);
    State *child  = MeshTileStates(mesh, tile) + MeshPlace(mesh, (Index[]){2 * c[0], 2 * c[1], 2 * c[2]});

    for (PetscInt k = 0; k < width; k++, child += 2) {
      State any = ABSENT;

      for (PetscInt s = 0; s < siblings; s++) any |= child[place[s]];
      if (!any) continue;
      for (PetscInt s = 0; s < siblings; s++) child[place[s]] = PetscMax(child[place[s]], ACTIVE);
      parent[k] = REFINED;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Posts the cells that this rank lists, with their ancestors and the siblings of all those, to their owners in `to`. */
static PetscErrorCode PostWithAncestors(const Mesh *listed, const Mesh *to, Post *post)
{
  Mesh  *closure;
  State *state;

  PetscFunctionBegin;
  PetscCall(MeshBegin(listed, &closure));
  for (PetscInt t = 0; t < listed->tiles; t++) {
    PetscCall(MeshAddTile(closure, &listed->key[t], &state));
    PetscCall(PetscArraycpy(state, MeshTileStates(listed, t), listed->volume));
  }
  for (Index level = MAX_LEVELS - 1; level > 0; level--)
    for (PetscInt t = 0; t < closure->tiles; t++)
      if (closure->key[t].level == level) PetscCall(AddFamilies(closure, t));
  PetscCall(PostToOwners(closure, closure->tiles, to, post));
  PetscCall(MeshDestroy(&closure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSize(const Mesh *coarsest, const Mesh *mesh)
{
  PetscInt64 refined = 0;

  PetscFunctionBegin;
  for (size_t k = 0; k < (size_t)mesh->tiles * mesh->volume; k++) refined += mesh->state[k] == REFINED;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &refined, 1, MPIU_INT64, MPI_SUM, mesh->comm));
  PetscCall(MeshCheckGrowth(coarsest, (PetscReal)refined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshCreateFromListed(const Mesh *coarsest, const Mesh *listed, Mesh **mesh)
{
  Post           post = {0};
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(MeshBegin(coarsest, mesh));
  PetscCall(MeshSampleSplitters(*mesh, listed));
  PetscCall(PostToOwners(coarsest, coarsest->owned, *mesh, &post));
  PetscCall(PostWithAncestors(listed, *mesh, &post));
  PetscCall(PostDeliver(coarsest->comm, &post));
  PetscCall(MeshReceiveTiles(*mesh, &post));
  error = CheckSize(coarsest, *mesh);
  if (error) PetscCall(MeshDestroy(mesh));
  PetscCall(error);
  PetscCall(MeshFinish(*mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MarksCreateFromListed(const Mesh *mesh, const Mesh *listed, Mark *marks[])
{
  const PetscInt volume = mesh->volume;
  Post           post   = {0};

  PetscFunctionBegin;
  PetscCall(MarksCreate(mesh, 0, NULL, marks));
  PetscCall(PostToOwners(listed, listed->tiles, mesh, &post));
  PetscCall(PostDeliver(mesh->comm, &post));
  while (PostNext(&post)) {
    const TileKey *key   = PostRead(&post, 1, TileKey);
    const State   *state = PostRead(&post, volume, State);
    PetscInt       tile;

    PetscCall(PetscHMapTileGet(mesh->table, *key, &tile));
    if (tile < 0) continue;
    Mark *mark = *marks + (size_t)tile * volume;

    for (PetscInt k = 0; k < volume; k++) mark[k] |= state[k] == ACTIVE;
  }
  PetscCall(PostFree(&post));
  PetscFunctionReturn(PETSC_SUCCESS);
}
