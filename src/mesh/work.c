/* An estimate of the work that a tile brings to its owner, in matrix entries.

   Cells are a poor measure of it. A B-spline belongs to the lowest cell of its support, so the first cell of a patch has p + 1 of them in
   each direction, and the last p cells of a subdomain have none. Here each B-spline counts with the length of its row, times the number of
   matrices that have this row. Its state is judged by the two cells in opposite corners of its support, within its patch. */
#include "mesh/halo.h"

/* What an entry costs in a level matrix, which is built, factored and applied, and in the user's matrix, which is only applied. */
#define LEVEL_ENTRY 2
#define USER_ENTRY  1

/* The cost of each entry in the row of a B-spline, by the least and the greatest state on its support. */
static PetscInt EntryCost(State least, State greatest)
{
  if (least == ABSENT) return 0;
  if (least == REFINED) return LEVEL_ENTRY;
  if (greatest == ACTIVE) return LEVEL_ENTRY + USER_ENTRY;
  /* It reaches into the next subdomain. So it is on the next level too. There and in the user's matrix its row is irregular, and
     in 3D also much longer, so it counts twice. */
  return LEVEL_ENTRY + 2 * (LEVEL_ENTRY + USER_ENTRY);
}

/* A B-spline along one direction. */
typedef struct {
  PetscInt first, last; /* the cells at the ends of its support, as its parts of their places in an array */
  PetscInt neighbours;
} Extent;

typedef struct {
  Buffer states, extents[3];
} WorkMemory;

static PetscErrorCode GetExtents(const Tensor *tensor, Index level, const Box *functions, PetscInt d, Buffer *memory, Extent *extent[])
{
  const Box cells  = TensorSupport(tensor, level, functions);
  PetscInt  stride = 1;
  Box       one    = BoxOf(functions->lo);

  PetscFunctionBegin;
  for (PetscInt e = 0; e < d; e++) stride *= BoxWidth(&cells, e);
  PetscCall(BufferGet(memory, BoxWidth(functions, d), extent));
  for (PetscInt k = 0; k < BoxWidth(functions, d); k++) {
    one.lo[d]         = functions->lo[d] + k;
    one.hi[d]         = one.lo[d] + 1;
    const Box support = TensorSupport(tensor, level, &one), around = TensorFunctionsOn(tensor, level, &support);

    (*extent)[k] = (Extent){stride * (PetscInt)(support.lo[d] - cells.lo[d]), stride * (PetscInt)(support.hi[d] - 1 - cells.lo[d]),
                            BoxWidth(&around, d)};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Box TileFunctions(const Mesh *mesh, const TileKey *key)
{
  const Box cells = MeshTileCells(mesh, key);

  return TensorAnchoredIn(MeshTensor(mesh, key->patch), key->level, &cells);
}

static PetscErrorCode AddRows(const Mesh *mesh, const TileKey *key, WorkMemory *memory, PetscInt64 *work)
{
  const Tensor *tensor    = MeshTensor(mesh, key->patch);
  const Box     functions = TileFunctions(mesh, key), cells = TensorSupport(tensor, key->level, &functions);
  State        *state;
  Extent       *extent[3];

  PetscFunctionBegin;
  PetscCall(BufferGet(&memory->states, BoxSize(&cells), &state));
  PetscCall(MeshGetStates(mesh, key->patch, key->level, &cells, state));
  for (PetscInt d = 0; d < 3; d++) PetscCall(GetExtents(tensor, key->level, &functions, d, &memory->extents[d], &extent[d]));
  for (const Extent *z = extent[2]; z < extent[2] + BoxWidth(&functions, 2); z++)
    for (const Extent *y = extent[1]; y < extent[1] + BoxWidth(&functions, 1); y++)
      for (const Extent *x = extent[0]; x < extent[0] + BoxWidth(&functions, 0); x++) {
        const State a = state[x->first + y->first + z->first], b = state[x->last + y->last + z->last];

        *work += (PetscInt64)EntryCost(PetscMin(a, b), PetscMax(a, b)) * x->neighbours * y->neighbours * z->neighbours;
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshFetchSupports(Mesh *mesh)
{
  PetscHMapTile wanted = NULL;

  PetscFunctionBegin;
  PetscCall(PetscHMapTileCreate(&wanted));
  for (const TileKey *key = mesh->key; key < mesh->key + mesh->owned; key++) {
    const Box functions = TileFunctions(mesh, key), cells = TensorSupport(MeshTensor(mesh, key->patch), key->level, &functions);

    PetscCall(MeshWantCells(mesh, key->patch, key->level, &cells, wanted));
  }
  PetscCall(MeshFetchTiles(mesh, wanted, mesh));
  PetscCall(PetscHMapTileDestroy(&wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshGetWork(const Mesh *mesh, PetscInt64 work[])
{
  WorkMemory memory = {0};

  PetscFunctionBegin;
  for (PetscInt t = 0; t < mesh->owned; t++) {
    const State *state = MeshTileStates(mesh, t);
    PetscInt     cells = 0;

    for (PetscInt k = 0; k < mesh->volume; k++) cells += state[k] != ABSENT;
    work[t] = cells;
    if (cells && mesh->size > 1) PetscCall(AddRows(mesh, &mesh->key[t], &memory, &work[t]));
    if (cells && mesh->size > 1 && mesh->weigh) PetscCall(mesh->weigh(mesh->weighContext, mesh, t, &work[t]));
  }
  PetscCall(BufferFree(&memory.states));
  for (PetscInt d = 0; d < 3; d++) PetscCall(BufferFree(&memory.extents[d]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
