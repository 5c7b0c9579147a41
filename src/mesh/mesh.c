#include "mesh/halo.h"
#include "mesh/limits.h"

PetscErrorCode MeshBegin(const Mesh *like, Mesh **mesh)
{
  Mesh *m;

  PetscFunctionBegin;
  PetscCall(PetscNew(&m));
  *m              = (Mesh){.references = 1, .dim = like->dim, .multipatch = MultipatchReference(like->multipatch), .bits = like->bits};
  m->volume       = (PetscInt)1 << (m->bits * m->dim);
  m->weigh        = like->weigh;
  m->weighContext = like->weighContext;
  PetscCall(PetscCommDuplicate(like->comm, &m->comm, NULL));
  PetscCallMPI(MPI_Comm_rank(m->comm, &m->rank));
  PetscCallMPI(MPI_Comm_size(m->comm, &m->size));
  PetscCall(PetscCalloc1(m->size, &m->splitter));
  if (like->splitter) PetscCall(PetscArraycpy(m->splitter, like->splitter, m->size));
  PetscCall(PetscHMapTileCreate(&m->table));
  *mesh = m;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshAddTile(Mesh *mesh, const TileKey *key, State **state)
{
  PetscInt tile;

  PetscFunctionBegin;
  PetscCall(PetscHMapTileGet(mesh->table, *key, &tile));
  if (tile < 0) {
    tile = mesh->tiles++;
    PetscCall(PetscHMapTileSet(mesh->table, *key, tile));
    PetscCall(BufferGet(&mesh->keyMemory, mesh->tiles, &mesh->key));
    PetscCall(BufferGet(&mesh->stateMemory, (size_t)mesh->tiles * mesh->volume, &mesh->state));
    mesh->key[tile] = *key;
    memset(MeshTileStates(mesh, tile), ABSENT, mesh->volume);
  }
  *state = MeshTileStates(mesh, tile);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeshNumberCells(Mesh *mesh)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(mesh->owned + 1, &mesh->firstCell));
  for (PetscInt t = 0; t < mesh->owned; t++) {
    const State *state  = MeshTileStates(mesh, t);
    PetscInt     active = 0;

    for (PetscInt k = 0; k < mesh->volume; k++) active += state[k] == ACTIVE;
    mesh->firstCell[t + 1] = mesh->firstCell[t] + active;
    mesh->levels           = PetscMax(mesh->levels, (PetscInt)mesh->key[t].level + 1);
  }
  mesh->cells = MeshOwnedCells(mesh);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &mesh->cells, 1, MPIU_INT, MPI_SUM, mesh->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &mesh->levels, 1, MPIU_INT, MPI_MAX, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshFinish(Mesh *mesh)
{
  PetscFunctionBegin;
  PetscCall(MeshBalance(mesh));
  PetscCall(MeshNumberCells(mesh));
  PetscCall(MeshGetHaloDepth(mesh, GRADING_T, &mesh->depth));
  PetscCall(MeshFetchHalo(mesh, mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The level-0 tiles from `first` to `end` along the curve, and how many a walk along it has passed. */
typedef struct {
  Index first, end, passed;
} Stretch;

static Box LevelZeroTiles(const Mesh *mesh, Index patch)
{
  return BoxCoarsen(TensorCells(MeshTensor(mesh, patch), 0), mesh->bits);
}

/* Walks the tiles of a cube in a patch, and adds those of the stretch. */
static PetscErrorCode AddStretch(Mesh *mesh, Index patch, const Index corner[3], Index side, Stretch *stretch)
{
  const Box whole = {{corner[0], corner[1], corner[2]}, {corner[0] + side, corner[1] + side, corner[2] + side}};
  const Box cube = BoxIntersect(LevelZeroTiles(mesh, patch), &whole), halves = {{0, 0, 0}, {2, 2, 2}};

  PetscFunctionBegin;
  if (BoxIsEmpty(&cube) || stretch->passed + BoxSize(&cube) <= stretch->first || stretch->passed >= stretch->end) {
    stretch->passed += BoxSize(&cube);
  } else if (BoxSize(&cube) == 1) {
    const TileKey key   = TileKeyAt(patch, 0, corner);
    const Box     cells = MeshTileCells(mesh, &key);
    State        *state;

    PetscCall(MeshAddTile(mesh, &key, &state));
    ForBox (c, &cells) state[MeshPlace(mesh, c)] = ACTIVE;
    stretch->passed++;
  } else {
    ForBox (h, &halves) {
      const Index next[] = {corner[0] + h[0] * side / 2, corner[1] + h[1] * side / 2, corner[2] + h[2] * side / 2};

      PetscCall(AddStretch(mesh, patch, next, side / 2, stretch));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshCreate(MPI_Comm comm, Multipatch *multipatch, PetscInt tile, Mesh **mesh)
{
  Mesh  like  = {.comm = comm, .dim = multipatch->dim, .multipatch = multipatch}, *m;
  Index count = 0;

  PetscFunctionBegin;
  PetscCall(CheckCountable(comm, multipatch->cells));
  while ((PetscInt)1 << like.bits < tile) like.bits++;
  PetscCall(MeshBegin(&like, &m));
  for (PetscInt k = 0; k < multipatch->patches; k++) {
    const Box tiles = LevelZeroTiles(m, k);

    count += BoxSize(&tiles);
  }
  Stretch stretch = {count * m->rank / m->size, count * (m->rank + 1) / m->size, 0};

  for (PetscInt k = 0; k < multipatch->patches; k++) PetscCall(AddStretch(m, k, (Index[]){0, 0, 0}, MAX_SPANS, &stretch));
  PetscCall(MeshShareSplitters(m));
  PetscCall(MeshFinish(m));
  *mesh = m;
  PetscFunctionReturn(PETSC_SUCCESS);
}

Mesh *MeshReference(Mesh *mesh)
{
  mesh->references++;
  return mesh;
}

PetscErrorCode MeshDestroy(Mesh **mesh)
{
  Mesh *m = *mesh;

  PetscFunctionBegin;
  *mesh = NULL;
  if (!m || --m->references) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MultipatchDestroy(&m->multipatch));
  PetscCall(PetscFree(m->splitter));
  PetscCall(BufferFree(&m->keyMemory));
  PetscCall(BufferFree(&m->stateMemory));
  PetscCall(PetscHMapTileDestroy(&m->table));
  PetscCall(PetscFree(m->firstCell));
  if (m->cuts) {
    PetscCall(PetscFree2(m->cuts->cover, m->cuts->firstCell));
    PetscCall(BufferFree(&m->cuts->cellMemory));
    PetscCall(CutRulesFree(&m->cuts->rules));
    PetscCall(PetscFree(m->cuts));
  }
  PetscCall(PetscCommDestroy(&m->comm));
  PetscCall(PetscFree(m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The box of the array of states of a tile. Its cells beyond the patch are absent. */
static inline Box TileCube(const Mesh *mesh, const Index at[3])
{
  Box box;

  for (PetscInt d = 0; d < 3; d++) {
    box.lo[d] = at[d] << mesh->bits;
    box.hi[d] = d < mesh->dim ? (at[d] + 1) << mesh->bits : 1;
  }
  return box;
}

Box MeshTileCells(const Mesh *mesh, const TileKey *key)
{
  Box box = TileCube(mesh, key->at);

  for (PetscInt d = 0; d < 3; d++) box.hi[d] = PetscMin(box.hi[d], KnotsCells(MeshTensor(mesh, key->patch)->knots[d], key->level));
  return box;
}

/* The smallest box that holds those of the cells of a tile that are in a state. */
static Box BoxOfState(const Mesh *mesh, PetscInt tile, State wanted)
{
  const Box      cells = MeshTileCells(mesh, &mesh->key[tile]), lines = BoxLines(cells);
  const PetscInt width = BoxWidth(&cells, 0);
  Box            box   = BOX_EMPTY;

  ForBox (c, &lines) {
    const State *state = MeshTileStates(mesh, tile) + MeshPlace(mesh, c), *first = memchr(state, wanted, width);
    PetscInt     last = width - 1;

    if (!first) continue;
    while (state[last] != wanted) last--;
    BoxIncludeLine(&box, c, (PetscInt)(first - state), last);
  }
  return box;
}

Box MeshActiveBox(const Mesh *mesh, PetscInt tile)
{
  const PetscInt active = mesh->firstCell[tile + 1] - mesh->firstCell[tile];

  if (active == mesh->volume) return MeshTileCells(mesh, &mesh->key[tile]);
  return active ? BoxOfState(mesh, tile, ACTIVE) : BOX_EMPTY;
}

Box MeshRefinedBox(const Mesh *mesh, PetscInt tile)
{
  return memchr(MeshTileStates(mesh, tile), REFINED, mesh->volume) ? BoxOfState(mesh, tile, REFINED) : BOX_EMPTY;
}

/* From an array like the states, whose items have so many bytes; with 0 where this rank has no tile. */
static PetscErrorCode CopyFromTiles(const Mesh *mesh, size_t bytes, const void *array, Index patch, Index level, const Box *cells,
                                    void *copy)
{
  const Box tiles = BoxCoarsen(*cells, mesh->bits);

  PetscFunctionBegin;
  memset(copy, 0, BoxSize(cells) * bytes);
  ForBox (at, &tiles) {
    const TileKey key = TileKeyAt(patch, level, at);
    PetscInt      tile;

    PetscCall(PetscHMapTileGet(mesh->table, key, &tile));
    if (tile < 0) continue;
    const Box cube = TileCube(mesh, at), part = BoxIntersect(cube, cells);

    BoxCopy(&part, bytes, &cube, (const char *)array + (size_t)tile * mesh->volume * bytes, cells, copy);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshGetStates(const Mesh *mesh, Index patch, Index level, const Box *cells, State state[])
{
  return CopyFromTiles(mesh, sizeof(State), mesh->state, patch, level, cells, state);
}

PetscErrorCode MeshGetCovers(const Mesh *mesh, Index patch, Index level, const Box *cells, Cover cover[])
{
  return CopyFromTiles(mesh, sizeof(Cover), mesh->cuts->cover, patch, level, cells, cover);
}

PetscBool MeshNextRun(const Mesh *mesh, const unsigned char array[], unsigned char value, Index end, Box *run)
{
  const Index          start = run->hi[0];
  const unsigned char *line  = array + MeshPlace(mesh, (Index[]){start, run->lo[1], run->lo[2]});
  Index                x     = start;

  while (x < end && line[x - start] != value) x++;
  run->lo[0] = x;
  while (x < end && line[x - start] == value) x++;
  run->hi[0] = x;
  return (PetscBool)(run->lo[0] < end);
}

void MeshNumberTile(const Mesh *mesh, PetscInt tile, PetscInt number[])
{
  const State *state = MeshTileStates(mesh, tile);
  PetscInt     next  = mesh->firstCell[tile];

  for (PetscInt place = 0; place < mesh->volume; place++) number[place] = state[place] == ACTIVE ? next++ : -1;
}

void MeshGetCell(const Mesh *mesh, PetscInt number, PetscInt *tile, Index cell[3])
{
  PetscInt lo = 0, hi = mesh->owned, place;

  while (hi - lo > 1) {
    const PetscInt middle = (lo + hi) / 2;

    if (mesh->firstCell[middle] <= number) lo = middle;
    else hi = middle;
  }
  place = number - mesh->firstCell[lo];
  if (mesh->firstCell[lo + 1] - mesh->firstCell[lo] < mesh->volume) {
    const State *state = MeshTileStates(mesh, lo);

    /* Each cell up to the place that is not active moves the place on. */
    for (PetscInt k = 0; k <= place; k++) place += state[k] != ACTIVE;
  }
  MeshCellAt(mesh, lo, place, cell);
  *tile = lo;
}
