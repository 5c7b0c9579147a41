/* Ownership of tiles along the space-filling curve. */
#include "mesh/mesh.h"

PetscMPIInt MeshOwner(const Mesh *mesh, const TileKey *key)
{
  PetscMPIInt lo = 0, hi = mesh->size;

  while (hi - lo > 1) {
    const PetscMPIInt middle = lo + (hi - lo) / 2;

    if (mesh->splitter[middle].level >= 0 && TileKeyCompare(&mesh->splitter[middle], key) <= 0) lo = middle;
    else hi = middle;
  }
  return lo;
}

PetscErrorCode MeshPostTile(const Mesh *mesh, Post *post, PetscMPIInt rank, const TileKey *key, const State state[])
{
  PetscFunctionBegin;
  PetscCall(PostWrite(post, rank, 1, key));
  PetscCall(PostWrite(post, rank, mesh->volume, state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshReceiveTiles(Mesh *mesh, Post *post)
{
  const PetscInt volume = mesh->volume;

  PetscFunctionBegin;
  while (PostNext(post)) {
    const TileKey *key      = PostRead(post, 1, TileKey);
    const State   *received = PostRead(post, volume, State);
    State         *state;

    PetscCall(MeshAddTile(mesh, key, &state));
    for (PetscInt k = 0; k < volume; k++) state[k] = PetscMax(state[k], received[k]);
  }
  PetscCall(PostFree(post));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  TileKey  key; /* first, to sort by */
  PetscInt tile;
} SortedTile;

static int CompareKeys(const void *a, const void *b)
{
  return TileKeyCompare(a, b);
}

/* A rank that owns nothing gets the splitter of the next, so that MeshOwner passes over it. */
PetscErrorCode MeshShareSplitters(Mesh *mesh)
{
  const TileKey first = mesh->tiles ? mesh->key[0] : (TileKey){.level = -1};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allgather(&first, sizeof(first), MPI_BYTE, mesh->splitter, sizeof(first), MPI_BYTE, mesh->comm));
  for (PetscMPIInt r = mesh->size - 2; r >= 0; r--)
    if (mesh->splitter[r].level < 0) mesh->splitter[r] = mesh->splitter[r + 1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshSampleSplitters(Mesh *mesh, const Mesh *samples)
{
  const TileKey first = samples->tiles ? samples->key[0] : (TileKey){.level = -1};
  PetscMPIInt   count = 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allgather(&first, sizeof(first), MPI_BYTE, mesh->splitter, sizeof(first), MPI_BYTE, mesh->comm));
  for (PetscMPIInt r = 0; r < mesh->size; r++)
    if (mesh->splitter[r].level >= 0) mesh->splitter[count++] = mesh->splitter[r];
  qsort(mesh->splitter, count, sizeof(first), CompareKeys);
  for (PetscMPIInt r = count; r < mesh->size; r++) mesh->splitter[r].level = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cuts the curve into stretches of equal work: a tile goes to the rank in whose share its middle lies. Tiles without a cell are dropped. */
static PetscErrorCode PostTiles(const Mesh *mesh, const PetscInt64 work[], Post *post)
{
  SortedTile *order;
  PetscInt64  mine = 0, before = 0, total;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(mesh->owned + 1, &order));
  for (PetscInt t = 0; t < mesh->owned; t++) {
    order[t] = (SortedTile){mesh->key[t], t};
    mine += work[t];
  }
  qsort(order, mesh->owned, sizeof(*order), CompareKeys);
  PetscCallMPI(MPI_Scan(&mine, &before, 1, MPIU_INT64, MPI_SUM, mesh->comm));
  PetscCallMPI(MPI_Allreduce(&mine, &total, 1, MPIU_INT64, MPI_SUM, mesh->comm));
  before -= mine;
  for (PetscInt k = 0; k < mesh->owned; k++) {
    const PetscInt    t      = order[k].tile;
    const PetscInt64  middle = before + work[t] / 2;
    const PetscMPIInt rank   = (PetscMPIInt)((double)middle / (double)total * mesh->size);

    if (work[t]) PetscCall(MeshPostTile(mesh, post, PetscMin(rank, mesh->size - 1), &order[k].key, MeshTileStates(mesh, t)));
    before += work[t];
  }
  PetscCall(PetscFree(order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshBalance(Mesh *mesh)
{
  Post        post = {0};
  PetscInt64 *work;

  PetscFunctionBegin;
  mesh->owned = mesh->tiles;
  if (mesh->size > 1) PetscCall(MeshFetchSupports(mesh));
  PetscCall(PetscMalloc1(mesh->owned, &work));
  PetscCall(MeshGetWork(mesh, work));
  PetscCall(PostTiles(mesh, work, &post));
  PetscCall(PetscFree(work));
  mesh->tiles = 0;
  PetscCall(PetscHMapTileClear(mesh->table));
  PetscCall(PostDeliver(mesh->comm, &post));
  PetscCall(MeshReceiveTiles(mesh, &post));
  mesh->owned = mesh->tiles;
  PetscCall(MeshShareSplitters(mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}
