/* From the stencils of H to the lower rows of H + H^T. */
#include "galerkin/stencils.h"

/* A neighbour J of a function I, up to I in natural order. */
typedef struct {
  PetscInt window, stencil; /* J - I as a distance in the windows, and in a stencil */
} Neighbour;

typedef struct {
  const Stencils *stencils;
  Addend         *inner;
  Irregular      *irregular;
  Index           patch;
  Window          stencil, member; /* around the tile: the number of each stencil or -1, and the global number of its function */
  PetscBool       hasGhosts;       /* whether some of those functions belong to other ranks */
  Box             offsets;         /* J - I for all neighbours of the last function; most functions of a tile have the same */
  PetscInt        neighbours;      /* how many of them are in the list */
  Neighbour      *neighbour;
  Rows            outer; /* room for one row */
} Folding;

static void ListNeighbours(Folding *f, const Box *offsets)
{
  const PetscInt   width = BoxWidth(&f->stencil.box, 0), height = BoxWidth(&f->stencil.box, 1);
  const ptrdiff_t *stride = f->stencils->stride;

  f->offsets    = *offsets;
  f->neighbours = 0;
  ForBox (j, offsets) {
    const PetscInt inStencil = (PetscInt)(j[2] * stride[2] + j[1] * stride[1] + j[0]);

    f->neighbour[f->neighbours++] = (Neighbour){(PetscInt)((j[2] * height + j[1]) * width + j[0]), inStencil};
    if (!inStencil) return;
  }
}

/* Appends the entries of H + H^T in row (I, a) for the columns up to the diagonal in natural order, under their global numbers less
   `shift`. I lies at `at` in the windows. Each candidate is written, and then counted if it has a stencil, which saves a branch. */
INLINED void FoldRow(const Folding *f, PetscInt dof, PetscInt at, PetscInt a, PetscInt shift, Rows *to)
{
  const Stencils    *s       = f->stencils;
  const PetscInt    *stencil = f->stencil.slot + at, *member = f->member.slot + at;
  const ptrdiff_t    size = s->size, lineStride = s->lineStride, rowStride = s->rowStride;
  const PetscScalar *centre = StencilCentre(s, *stencil, a), *mirror = StencilCentre(s, 0, 0) + a * lineStride;
  PetscInt *restrict column   = to->column + to->entries;
  PetscScalar *restrict value = to->value + to->entries;
  ptrdiff_t n                 = 0;

  for (const Neighbour *j = f->neighbour, *end = j + f->neighbours; j < end; j++) {
    const PetscInt     number = stencil[j->window];
    const PetscScalar *other  = mirror + PetscMax(number, 0) * size - j->stencil;

    for (PetscInt b = 0; b < dof; b++) {
      column[n + b] = member[j->window] * dof + b - shift;
      value[n + b]  = centre[j->stencil + b * lineStride] + other[b * rowStride];
    }
    n += (number >= 0) * dof;
  }
  to->entries += (PetscInt)n - (dof - 1 - a);
}

/* Deals out the row in f->outer. The irregular part mirrors what it gets, so it gets half of a diagonal entry. */
static PetscErrorCode SplitRow(Folding *f, PetscInt number)
{
  const CompactColumns *columns = &f->irregular->columns;
  const PetscBool       owned   = (PetscBool)(number >= columns->first && number < columns->first + columns->owned);
  const SparseRow       row     = RowsAsOne(&f->outer);

  PetscFunctionBeginHot;
  f->outer.entries = 0;
  for (PetscInt k = 0; k < row.length; k++) {
    const PetscInt j = row.column[k];

    if (owned && j >= columns->first && j < columns->first + columns->owned) RowsPut(&f->inner->rows, j - columns->first, row.value[k]);
    else RowsPut(&f->outer, j, j == number ? row.value[k] / 2 : row.value[k]);
  }
  if (owned) AddendEndRow(f->inner, number - columns->first);
  if (f->outer.entries) PetscCall(IrregularAddCoarseRow(f->irregular, number, RowsAsOne(&f->outer)));
  f->outer.entries = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode FoldFunction(Folding *f, const Tensor *tensor, const Index i[3], PetscInt at)
{
  const LevelSpace *coarse = f->stencils->coarse;
  const PetscInt    dof = f->stencils->dof, number = f->member.slot[at] * dof, first = coarse->first * dof;
  Box               offsets = TensorNeighboursOf(tensor, coarse->level, i);
  Index             differs = 0;

  PetscFunctionBeginHot;
  for (PetscInt d = 0; d < 3; d++) {
    offsets.lo[d] -= i[d];
    offsets.hi[d] -= i[d];
    differs |= (offsets.lo[d] ^ f->offsets.lo[d]) | (offsets.hi[d] ^ f->offsets.hi[d]);
  }
  if (differs) ListNeighbours(f, &offsets);
  for (PetscInt a = 0; a < dof; a++) {
    PetscCall(RowsReserve(&f->inner->rows, (PetscInt)f->stencils->rowStride));
    if (f->hasGhosts) {
      FoldRow(f, dof, at, a, 0, &f->outer);
      PetscCall(SplitRow(f, number + a));
      continue;
    }
    if (dof == 1) FoldRow(f, 1, at, 0, first, &f->inner->rows);
    else FoldRow(f, dof, at, a, first, &f->inner->rows);
    AddendEndRow(f->inner, number + a - first);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The smallest box with the functions of a tile that have a stencil. */
static Box FindRows(const Stencils *stencils, PetscInt tile)
{
  const Space    *space     = stencils->coarse->space;
  const Box      *functions = &space->tile[tile].functions, lines = BoxLines(*functions);
  const PetscInt *slot = SpaceTileSlots(space, tile), width = BoxWidth(functions, 0);
  Box             rows = BOX_EMPTY;

  ForBox (line, &lines) {
    PetscInt first = 0, last = width - 1;

    while (first < width && (slot[first] < 0 || stencils->number[slot[first]] < 0)) first++;
    while (last > first && (slot[last] < 0 || stencils->number[slot[last]] < 0)) last--;
    if (first < width) BoxInclude(&rows, (Index[]){line[0] + first, line[1], line[2]});
    if (first < width) BoxInclude(&rows, (Index[]){line[0] + last, line[1], line[2]});
    slot += width;
  }
  return rows;
}

static PetscErrorCode FoldTile(Folding *f, PetscInt tile)
{
  const LevelSpace *coarse = f->stencils->coarse;
  const Space      *space  = coarse->space;
  const Tensor     *tensor = SpaceTensor(space, f->patch);
  const Box         rows = FindRows(f->stencils, tile), lines = BoxLines(rows);

  PetscFunctionBegin;
  if (BoxIsEmpty(&rows)) PetscFunctionReturn(PETSC_SUCCESS);
  const Box      around = TensorNeighbours(tensor, coarse->level, &rows);
  const PetscInt n      = BoxSize(&around);

  PetscCall(WindowLoad(&f->member, space, f->patch, coarse->level, &around));
  PetscCall(WindowNumber(&f->member, &(Numbering){.of = f->stencils->number}, &f->stencil));
  f->hasGhosts = PETSC_FALSE;
  for (PetscInt k = 0; k < n; k++) {
    if (f->stencil.slot[k] < 0) {
      f->member.slot[k] = 0;
      continue;
    }
    if (f->member.slot[k] >= space->owned) f->hasGhosts = PETSC_TRUE;
    f->member.slot[k] = coarse->ownLevelNumber[f->member.slot[k]];
  }
  f->offsets = BOX_EMPTY;
  ForBox (line, &lines) {
    const PetscInt at = BoxOffset(&around, line);

    for (PetscInt k = 0; k < BoxWidth(&rows, 0); k++)
      if (f->stencil.slot[at + k] >= 0) PetscCall(FoldFunction(f, tensor, (Index[]){line[0] + k, line[1], line[2]}, at + k));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StencilsFold(Stencils *stencils, PetscInt end)
{
  Folding f = {.stencils = stencils, .inner = stencils->inner, .irregular = stencils->irregular};

  PetscFunctionBegin;
  PetscCall(RowsCreate(1, stencils->rowStride, &f.outer));
  PetscCall(PetscMalloc1(stencils->rowStride, &f.neighbour));
  for (; stencils->folded < end; stencils->folded++) {
    f.patch = stencils->tile[stencils->folded].key[0];
    PetscCall(FoldTile(&f, stencils->tile[stencils->folded].tile));
  }
  PetscCall(RowsFree(&f.outer));
  PetscCall(PetscFree(f.neighbour));
  PetscCall(BufferFree(&f.stencil.memory));
  PetscCall(BufferFree(&f.member.memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}
