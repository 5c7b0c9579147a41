#include "galerkin/nodes.h"

PetscErrorCode NodesCreate(const Splines *splines, Nodes *nodes)
{
  const PetscInt dim = splines->patches[0]->dim, bits = dim == 1 ? 6 : dim == 2 ? 4 : 3;

  PetscFunctionBegin;
  *nodes = (Nodes){.splines = splines, .bits = bits, .volume = (PetscInt)1 << bits * dim};
  PetscCall(PetscHMapTileCreate(&nodes->table));
  PetscCall(PetscHMapICreate(&nodes->expansion));
  PetscCall(RowsCreate(0, 0, &nodes->expansions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NodesFree(Nodes *nodes)
{
  PetscFunctionBegin;
  PetscCall(PetscHMapTileDestroy(&nodes->table));
  PetscCall(PetscHMapIDestroy(&nodes->expansion));
  PetscCall(RowsFree(&nodes->expansions));
  PetscCall(BufferFree(&nodes->window.memory));
  PetscCall(BufferFree(&nodes->keyMemory));
  PetscCall(BufferFree(&nodes->kindMemory));
  PetscCall(BufferFree(&nodes->markedMemory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

Box NodesBlockBox(const Nodes *nodes, const TileKey *key)
{
  const Box all = TensorFunctions(SplinesTensor(nodes->splines, key->level, key->patch), SplinesGrid(key->level));
  Box       box;

  for (PetscInt d = 0; d < 3; d++) {
    box.lo[d] = key->at[d] << nodes->bits;
    box.hi[d] = (key->at[d] + 1) << nodes->bits;
  }
  return BoxIntersect(box, &all);
}

/* The place of a B-spline in its block. */
static inline PetscInt PlaceInBlock(const Nodes *nodes, const Index i[3])
{
  const Index mask = ((Index)1 << nodes->bits) - 1;

  return (PetscInt)((i[0] & mask) + (((i[1] & mask) + ((i[2] & mask) << nodes->bits)) << nodes->bits));
}

/* Sets the kinds of those B-splines of a block that are anchored in one tile of the mesh, if the rank knows that tile. */
static PetscErrorCode ReadTile(const Nodes *nodes, TileKey tile, const Box *block, unsigned char kind[])
{
  const Space *space = nodes->splines->space;
  const Box    cells = MeshTileCells(space->mesh, &tile), anchored = TensorAnchoredIn(SpaceTensor(space, tile.patch), tile.level, &cells);
  const Box    part = BoxIntersect(anchored, block), lines = BoxLines(part);
  PetscBool    known = PETSC_TRUE;
  PetscInt     number;

  PetscFunctionBegin;
  PetscCall(PetscHMapTileGet(space->table, tile, &number));
  if (number < 0 && MeshOwner(space->mesh, &tile) != space->mesh->rank) PetscCall(PetscHMapTileHas(nodes->splines->known, tile, &known));
  if (!known) PetscFunctionReturn(PETSC_SUCCESS);
  ForBox (i, &lines) {
    const PetscInt *slot = number < 0 ? NULL : SpaceTileSlots(space, number) + BoxOffset(&anchored, i);
    unsigned char  *line = kind + PlaceInBlock(nodes, i);

    for (PetscInt k = 0; k < BoxWidth(&part, 0); k++)
      line[k] |= !slot || slot[k] < 0 ? NODE_VIRTUAL : space->state[slot[k]] == ACTIVE ? NODE_ACTIVE : 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddBlock(Nodes *nodes, TileKey key, PetscInt *block)
{
  const Splines *splines  = nodes->splines;
  const Box      box      = NodesBlockBox(nodes, &key);
  const Box      unshared = MultipatchUnshared(SplinesPatches(splines, key.level), key.patch, SplinesGrid(key.level));

  PetscFunctionBegin;
  PetscCheck(nodes->blocks + 1 < PETSC_INT_MAX / nodes->volume / splines->dof, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "One rank meets more B-splines than PetscInt can count; use more ranks or 64-bit indices");
  *block = nodes->blocks++;
  PetscCall(PetscHMapTileSet(nodes->table, key, *block));
  PetscCall(BufferGet(&nodes->keyMemory, nodes->blocks, &nodes->key));
  PetscCall(BufferGet(&nodes->kindMemory, NodesCount(nodes), &nodes->kind));
  unsigned char *kind = nodes->kind + (size_t)*block * nodes->volume;

  nodes->key[*block] = key;
  memset(kind, 0, nodes->volume);
  if (!BoxIncludes(&unshared, &box)) {
    ForBox (i, &box) kind[PlaceInBlock(nodes, i)] = BoxContains(&unshared, i) ? 0 : NODE_GLUED;
  }
  if (!splines->space || key.level < 0) PetscFunctionReturn(PETSC_SUCCESS);
  const Box tiles = BoxCoarsen(TensorAnchors(SpaceTensor(splines->space, key.patch), key.level, &box), splines->space->mesh->bits);

  ForBox (at, &tiles) PetscCall(ReadTile(nodes, TileKeyAt(key.patch, key.level, at), &box, kind));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NodesLoad(Nodes *nodes, Index level, Index patch, const Box *box, PetscBool create, Window *window)
{
  const Box blocks = BoxCoarsen(*box, nodes->bits);

  PetscFunctionBeginHot;
  window->box = *box;
  PetscCall(BufferGet(&window->memory, BoxSize(box), &window->slot));
  ForBox (at, &blocks) {
    const TileKey key = TileKeyAt(patch, level, at);
    PetscInt      block;
    Box           part;

    PetscCall(PetscHMapTileGet(nodes->table, key, &block));
    if (block < 0 && create) PetscCall(AddBlock(nodes, key, &block));
    for (PetscInt d = 0; d < 3; d++) {
      part.lo[d] = PetscMax(at[d] << nodes->bits, box->lo[d]);
      part.hi[d] = PetscMin((at[d] + 1) << nodes->bits, box->hi[d]);
    }
    const PetscInt width = BoxWidth(&part, 0), step = block >= 0;

    for (Index z = part.lo[2]; z < part.hi[2]; z++)
      for (Index y = part.lo[1]; y < part.hi[1]; y++) {
        const Index    i[]   = {part.lo[0], y, z};
        const PetscInt first = step ? block * nodes->volume + PlaceInBlock(nodes, i) : -1;
        PetscInt      *node  = window->slot + BoxOffset(box, i);

        for (PetscInt k = 0; k < width; k++) node[k] = first + k * step;
      }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NodesFind(Nodes *nodes, Index level, Index patch, const Index i[3], PetscInt *node)
{
  const Box self = BoxOf(i);

  PetscFunctionBeginHot;
  PetscCall(NodesLoad(nodes, level, patch, &self, PETSC_TRUE, &nodes->window));
  *node = nodes->window.slot[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NodesPutParents(Nodes *nodes, PetscInt node, Rows *to)
{
  Index         i[3];
  const TileKey key    = *NodesLocate(nodes, node, i);
  const Tensor *tensor = SplinesTensor(nodes->splines, key.level, key.patch);
  Parents       parents[3];
  Box           box;

  PetscFunctionBeginHot;
  for (PetscInt d = 0; d < 3; d++) {
    parents[d] = *KnotsParents(tensor->knots[d], SplinesGrid(key.level), i[d]);
    box.lo[d]  = parents[d].first;
    box.hi[d]  = parents[d].first + parents[d].count;
  }
  PetscCall(NodesLoad(nodes, key.level - 1, key.patch, &box, PETSC_TRUE, &nodes->window));
  PetscCall(RowsReserve(to, BoxSize(&box)));
  const PetscInt *parent = nodes->window.slot;

  for (PetscInt z = 0; z < parents[2].count; z++)
    for (PetscInt y = 0; y < parents[1].count; y++)
      for (PetscInt x = 0; x < parents[0].count; x++, parent++)
        if (NodePassesOn(nodes, *parent)) RowsPut(to, *parent, parents[2].weight[z] * parents[1].weight[y] * parents[0].weight[x]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Truncation leaves the term of a virtual B-spline in the coarser functions, so it takes its coefficient from its parents. */
static PetscErrorCode Expand(Nodes *nodes, PetscInt node, PetscInt *row)
{
  Rows parents, sum;

  PetscFunctionBegin;
  PetscCall(RowsCreate(1, 0, &parents));
  PetscCall(RowsCreate(1, 0, &sum));
  PetscCall(NodesPutParents(nodes, node, &parents));
  for (PetscInt k = 0; k < parents.entries; k++) PetscCall(NodesPutExpansion(nodes, parents.column[k], parents.value[k], &sum));
  RowsEnd(&sum);
  PetscCall(RowsMergeRepeats(&sum));
  *row = nodes->expansions.count;
  PetscCall(RowsAppend(&nodes->expansions, RowsAsOne(&sum)));
  PetscCall(PetscHMapISet(nodes->expansion, node, *row));
  PetscCall(RowsFree(&parents));
  PetscCall(RowsFree(&sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NodesPutExpansion(Nodes *nodes, PetscInt node, PetscScalar weight, Rows *to)
{
  PetscScalar one   = 1;
  SparseRow   terms = {1, &node, &one};
  PetscInt    row;

  PetscFunctionBeginHot;
  if (nodes->kind[node] & NODE_VIRTUAL) {
    PetscCall(PetscHMapIGet(nodes->expansion, node, &row));
    if (row < 0) PetscCall(Expand(nodes, node, &row));
    terms = RowsGet(&nodes->expansions, row);
  }
  PetscCall(RowsReserve(to, terms.length));
  for (PetscInt k = 0; k < terms.length; k++) RowsPut(to, terms.column[k], weight * terms.value[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NodesNameMarked(const Nodes *nodes, PetscBool compact, Spans *names)
{
  const PetscInt *node = nodes->markedNode, side = (PetscInt)1 << nodes->bits;

  PetscFunctionBegin;
  for (PetscInt first = 0, end = 1; first < nodes->marked; first = end++) {
    Index          i[3];
    const TileKey *key  = NodesLocate(nodes, node[first], i);
    Box            line = BoxOf(i);

    while (end < nodes->marked && node[end] == node[end - 1] + 1 && node[end] & (side - 1)) end++;
    line.hi[0] = i[0] + end - first;
    PetscCall(
        SpansAdd(names, SplinesName(nodes->splines, key->level, key->patch, &line, (compact ? first : node[first]) * nodes->splines->dof)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void NodesClearMarks(Nodes *nodes)
{
  while (nodes->marked) nodes->kind[nodes->markedNode[--nodes->marked]] &= (unsigned char)~NODE_MARKED;
}
