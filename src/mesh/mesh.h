/* The distributed hierarchical mesh. It never changes: refining and coarsening make new meshes.

   Invariants, which test/support/meshcheck.h checks:
   - A tile exists if it holds a cell. All cells of level 0 exist, and a finer cell exists if and only if its parent is refined.
   - Each rank owns one stretch of the space-filling curve, and its share of the work on all levels, give or take a tile.
   - A rank also has ghost copies of the tiles in its halo, which mesh/halo.h defines. */
#pragma once
#include "mesh/cuts.h"
#include "mesh/tile.h"
#include "spline/multipatch.h"
#include "sys/post.h"

/* In this order, so that the least state on the support of a function is the state of the function. */
enum { ABSENT, ACTIVE, REFINED };
typedef unsigned char State;

/* Scales the work of a tile by what a trimmed domain makes of its cells. */
typedef struct Mesh    Mesh;
typedef PetscErrorCode TileWeightFn(const void *context, const Mesh *mesh, PetscInt tile, PetscInt64 *work);

struct Mesh {
  MPI_Comm      comm;
  PetscMPIInt   rank, size;
  PetscInt      references, dim, levels;
  PetscInt      depth; /* the halo reaches so many levels up from a tile */
  Multipatch   *multipatch;
  PetscInt      bits, volume; /* a tile has 2^bits cells a side, and `volume` in all */
  TileKey      *splitter;     /* where the stretch of each rank starts; level -1 beyond the end */
  PetscInt      owned, tiles; /* the owned tiles come first, in the order of the curve */
  TileKey      *key;
  State        *state; /* `volume` for each tile */
  Buffer        keyMemory, stateMemory;
  PetscHMapTile table;
  PetscInt     *firstCell; /* for each owned tile and one more: active cells are numbered tile by tile, in array order */
  PetscInt      cells;     /* active, on all ranks */
  Cuts         *cuts;      /* NULL unless the domain is trimmed */
  TileWeightFn *weigh;     /* likewise; meshes that are made from this one inherit it */
  const void   *weighContext;
};

static inline const Tensor *MeshTensor(const Mesh *mesh, Index patch)
{
  return &mesh->multipatch->tensor[patch];
}

static inline State *MeshTileStates(const Mesh *mesh, PetscInt tile)
{
  return mesh->state + (size_t)tile * mesh->volume;
}

static inline Cover *MeshTileCovers(const Mesh *mesh, PetscInt tile)
{
  return mesh->cuts->cover + (size_t)tile * mesh->volume;
}

/* The place of a cell among the states of its tile. */
static inline PetscInt MeshPlace(const Mesh *mesh, const Index cell[3])
{
  const Index mask = ((Index)1 << mesh->bits) - 1;

  return (PetscInt)((cell[0] & mask) + (((cell[1] & mask) + ((cell[2] & mask) << mesh->bits)) << mesh->bits));
}

static inline void MeshCellAt(const Mesh *mesh, PetscInt tile, PetscInt place, Index cell[3])
{
  for (PetscInt d = 0; d < 3; d++)
    cell[d] = (mesh->key[tile].at[d] << mesh->bits) + (place >> (d * mesh->bits) & (((PetscInt)1 << mesh->bits) - 1));
}

static inline TileKey MeshTileOf(const Mesh *mesh, Index patch, Index level, const Index cell[3])
{
  return (TileKey){patch, level, {cell[0] >> mesh->bits, cell[1] >> mesh->bits, cell[2] >> mesh->bits}};
}

static inline PetscInt MeshOwnedCells(const Mesh *mesh)
{
  return mesh->firstCell[mesh->owned];
}

/* On all ranks. Each refined cell has added 2^dim - 1 active ones. */
static inline PetscInt MeshRefinedCells(const Mesh *mesh)
{
  return (mesh->cells - (PetscInt)mesh->multipatch->cells) / ((1 << mesh->dim) - 1);
}

/* mesh.c */
/* Level 0 alone. `tile` is the side of a tile, a power of two from 2 on. */
PetscErrorCode MeshCreate(MPI_Comm comm, Multipatch *multipatch, PetscInt tile, Mesh **mesh);
PetscErrorCode MeshDestroy(Mesh **mesh);
Mesh          *MeshReference(Mesh *mesh);
/* The cells of the patch in a tile. */
Box MeshTileCells(const Mesh *mesh, const TileKey *key);
/* The smallest box that holds the active cells of a tile, or its refined ones. */
Box MeshActiveBox(const Mesh *mesh, PetscInt tile);
Box MeshRefinedBox(const Mesh *mesh, PetscInt tile);
/* The states of the cells of a box; ABSENT where this rank has no tile. */
PetscErrorCode MeshGetStates(const Mesh *mesh, Index patch, Index level, const Box *cells, State state[]);
/* The same for the covers of a trimmed mesh. */
PetscErrorCode MeshGetCovers(const Mesh *mesh, Index patch, Index level, const Box *cells, Cover cover[]);
/* Moves `run` along its line, up to `end`, to the next cells that have a value in an array like the states of their tile. */
PetscBool MeshNextRun(const Mesh *mesh, const unsigned char array[], unsigned char value, Index end, Box *run);
/* For each place of an owned tile, the number of its cell on this rank, or -1 if that is not active. */
void MeshNumberTile(const Mesh *mesh, PetscInt tile, PetscInt number[]);
/* An owned active cell by its number on this rank. */
void MeshGetCell(const Mesh *mesh, PetscInt number, PetscInt *tile, Index cell[3]);

/* A mesh is built by MeshBegin, MeshAddTile on the owners under the splitters of `like`, and MeshFinish. */
PetscErrorCode MeshBegin(const Mesh *like, Mesh **mesh);
/* Finds a tile, or adds it with all cells absent. */
PetscErrorCode MeshAddTile(Mesh *mesh, const TileKey *key, State **state);
/* Collective. Balances the ranks, numbers the cells and fetches the ghosts. */
PetscErrorCode MeshFinish(Mesh *mesh);

/* check.c */

/* partition.c */
/* The rank that owns a tile, or would if it existed. */
PetscMPIInt    MeshOwner(const Mesh *mesh, const TileKey *key);
PetscErrorCode MeshPostTile(const Mesh *mesh, Post *post, PetscMPIInt rank, const TileKey *key, const State state[]);
/* Adds the tiles of a post that has been delivered, and frees it. A cell that is there already keeps the greater state. */
PetscErrorCode MeshReceiveTiles(Mesh *mesh, Post *post);
/* Collective. Finds the splitters of a mesh whose tiles are in the order of the curve, rank after rank, and that has no ghosts yet. */
PetscErrorCode MeshShareSplitters(Mesh *mesh);
/* Collective. Gives a mesh that has just been begun provisional splitters: the first tile that each rank has in `samples`, sorted. */
PetscErrorCode MeshSampleSplitters(Mesh *mesh, const Mesh *samples);
/* Collective. Moves the tiles of a mesh without ghosts, which may be in any order on each rank, so that the ranks have equal work. */
PetscErrorCode MeshBalance(Mesh *mesh);

/* work.c */
/* Collective. Adds the ghost tiles that hold the supports of the B-splines of the owned tiles. A halo has these. */
PetscErrorCode MeshFetchSupports(Mesh *mesh);
/* With those ghosts, the work of each owned tile. It is 0 only for a tile without cells. One rank just counts the cells. */
PetscErrorCode MeshGetWork(const Mesh *mesh, PetscInt64 work[]);
