/* From the stencils of H to the lower rows of H + H^T. */
#include "galerkin/stencils.h"

#define SPECIAL (NODE_GLUED | NODE_VIRTUAL)

/* A neighbour J of a node I, up to I in natural order. */
typedef struct {
  PetscInt window, stencil; /* J - I as a distance in the windows, and in a stencil */
} Neighbour;

typedef struct {
  Stencils     *stencils;
  TileKey       key;
  const Window *node, *stencil; /* around the block: each node, and the number of its stencil or -1 */
  PetscBool     hasSpecial;     /* whether one of those that have a stencil is glued or virtual */
  Box           offsets;        /* J - I for all neighbours of the last node; most nodes of a block have the same */
  PetscInt      neighbours;     /* how many of them are in the list */
  Neighbour    *neighbour;
} Folding;

static void ListNeighbours(Folding *f, const Box *offsets)
{
  const PetscInt   width = BoxWidth(&f->node->box, 0), height = BoxWidth(&f->node->box, 1);
  const ptrdiff_t *stride = f->stencils->stride;

  f->offsets    = *offsets;
  f->neighbours = 0;
  ForBox (j, offsets) {
    const PetscInt inStencil = (PetscInt)(j[2] * stride[2] + j[1] * stride[1] + j[0]);

    f->neighbour[f->neighbours++] = (Neighbour){(PetscInt)((j[2] * height + j[1]) * width + j[0]), inStencil};
    if (!inStencil) return;
  }
}

/* Appends row (I, a), where I lies at `at` in the windows. Each candidate is written, and then counted if it has a stencil, which saves a
   branch. Returns whether some entry is not zero. */
INLINED PetscBool FoldRow(const Folding *f, PetscInt dof, PetscInt at, PetscInt a, Rows *to)
{
  const Stencils    *s       = f->stencils;
  const PetscInt    *stencil = f->stencil->slot + at, *node = f->node->slot + at;
  const ptrdiff_t    size = s->size, lineStride = s->lineStride, rowStride = s->rowStride;
  const PetscScalar *centre = StencilCentre(s, *stencil, a), *mirror = StencilCentre(s, 0, 0) + a * lineStride;
  PetscInt *restrict column   = to->column + to->entries;
  PetscScalar *restrict value = to->value + to->entries;
  ptrdiff_t n                 = 0;

  for (const Neighbour *j = f->neighbour, *end = j + f->neighbours; j < end; j++) {
    const PetscInt     number = stencil[j->window];
    const PetscScalar *other  = mirror + PetscMax(number, 0) * size - j->stencil;

    for (PetscInt b = 0; b < dof; b++) {
      column[n + b] = node[j->window] * dof + b;
      value[n + b]  = centre[j->stencil + b * lineStride] + other[b * rowStride];
    }
    n += (number >= 0) * dof;
  }
  n -= dof - 1 - a;
  to->entries += (PetscInt)n;
  RowsEnd(to);
  while (n && value[n - 1] == 0) n--;
  return (PetscBool)(n > 0);
}

static PetscErrorCode CopySpecialEntries(const Folding *f, PetscInt number, SparseRow row)
{
  const unsigned char *kind = f->stencils->nodes->kind;
  const PetscInt       dof = f->stencils->dof, own = kind[number / dof];

  PetscFunctionBeginHot;
  for (PetscInt k = 0; k < row.length; k++) {
    const PetscInt j = row.column[k];

    if (!((own | kind[dof == 1 ? j : j / dof]) & SPECIAL) || row.value[k] == 0) continue;
    PetscCall(LoosePut(&f->stencils->folded->special, number, j, j == number ? row.value[k] / 2 : row.value[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode FoldNode(Folding *f, const Tensor *tensor, const Index i[3], PetscInt at)
{
  const Stencils *s      = f->stencils;
  Folded         *folded = s->folded;
  Rows           *rows   = &folded->term.rows;
  const PetscInt  dof = s->dof, node = f->node->slot[at], first = rows->count;
  const Box       self    = BoxOf(i);
  const PetscBool plain   = (PetscBool) !(s->nodes->kind[node] & SPECIAL);
  Box             offsets = TensorNeighboursOf(tensor, SplinesGrid(f->key.level), i);
  Index           differs = 0;
  int             any     = 0;

  PetscFunctionBeginHot;
  for (PetscInt d = 0; d < 3; d++) {
    offsets.lo[d] -= i[d];
    offsets.hi[d] -= i[d];
    differs |= (offsets.lo[d] ^ f->offsets.lo[d]) | (offsets.hi[d] ^ f->offsets.hi[d]);
  }
  if (differs) ListNeighbours(f, &offsets);
  for (PetscInt a = 0; a < dof; a++) {
    PetscCall(RowsReserve(rows, (PetscInt)s->rowStride));
    any |= dof == 1 ? FoldRow(f, 1, at, 0, rows) : FoldRow(f, dof, at, a, rows);
  }
  Span name = SplinesName(s->nodes->splines, f->key.level, f->key.patch, &self, node * dof);

  if (plain) PetscCall(SpansAdd(&folded->term.columnNames, name));
  if (!any) {
    rows->count   = first;
    rows->entries = rows->start[first];
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  MemoryPrepareAhead(rows->column, rows->capacity, rows->start[first], rows->entries);
  MemoryPrepareAhead(rows->value, rows->capacity, rows->start[first], rows->entries);
  name.number = first;
  PetscCall(SpansAdd(&folded->rows, name));
  if (plain) PetscCall(SpansAdd(&folded->term.rowNames, name));
  for (PetscInt a = 0; f->hasSpecial && a < dof; a++) PetscCall(CopySpecialEntries(f, node * dof + a, RowsGet(rows, first + a)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the places of the nodes of a block that have a stencil. Returns the smallest box with those. */
static Box PlaceNodes(const Stencils *stencils, PetscInt block)
{
  const Nodes   *nodes = stencils->nodes;
  const PetscInt dof = stencils->dof, side = (PetscInt)1 << nodes->bits;
  Box            rows = BOX_EMPTY;

  for (PetscInt start = block * nodes->volume; start < (block + 1) * nodes->volume; start += side) {
    PetscInt first = 0, last = side - 1;
    Index    i[3];

    while (first < side && stencils->number[start + first] < 0) first++;
    if (first == side) continue;
    while (stencils->number[start + last] < 0) last--;
    const TileKey *key = NodesLocate(nodes, start, i);

    BoxIncludeLine(&rows, i, first, last);
    for (PetscInt k = first; k <= last; k++)
      for (PetscInt c = 0; c < dof; c++)
        stencils->place[(start + k) * dof + c] = (Place){{(uint32_t)(i[0] + k), (uint32_t)i[1], (uint32_t)i[2]},
                                                         PlaceKind(key->patch, key->level),
                                                         (uint16_t)c,
                                                         (uint16_t)PetscMin((side - k) * dof - c, UINT16_MAX)};
  }
  return rows;
}

PetscErrorCode StencilsFold(Stencils *stencils, PetscInt block)
{
  Nodes        *nodes  = stencils->nodes;
  Folding       f      = {stencils, nodes->key[block], &stencils->window[0], &stencils->window[1], .offsets = BOX_EMPTY};
  const Tensor *tensor = SplinesTensor(nodes->splines, f.key.level, f.key.patch);

  PetscFunctionBegin;
  PetscCall(BufferGet(&stencils->placeMemory, (size_t)stencils->numbered * stencils->dof, &stencils->place));
  PetscCall(BufferGet(&stencils->neighbourMemory, stencils->rowStride, &f.neighbour));
  const Box rows = PlaceNodes(stencils, block), lines = BoxLines(rows), around = TensorNeighbours(tensor, SplinesGrid(f.key.level), &rows);

  PetscCall(NodesLoad(nodes, f.key.level, f.key.patch, &around, PETSC_FALSE, &stencils->window[0]));
  PetscCall(BufferGet(&stencils->window[1].memory, BoxSize(&around), &stencils->window[1].slot));
  for (PetscInt k = 0, n = BoxSize(&around); k < n; k++) {
    const PetscInt node = f.node->slot[k];

    f.stencil->slot[k] = node >= 0 && node < stencils->numbered ? stencils->number[node] : -1;
    if (f.stencil->slot[k] >= 0 && nodes->kind[node] & SPECIAL) f.hasSpecial = PETSC_TRUE;
  }
  ForBox (line, &lines) {
    const PetscInt at = BoxOffset(&around, line);

    for (PetscInt k = 0; k < BoxWidth(&rows, 0); k++)
      if (f.stencil->slot[at + k] >= 0) PetscCall(FoldNode(&f, tensor, (Index[]){line[0] + k, line[1], line[2]}, at + k));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
