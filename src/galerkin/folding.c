/* From the stencils of H to the lower rows of H + H^T. */
#include "galerkin/stencils.h"

typedef struct {
  const Stencils *stencils;
  Addend         *inner;
  Irregular      *irregular;
  Index           patch;
  Window          stencil, member; /* around the tile: the number of each stencil or -1, and the global number of its function */
  PetscBool       hasGhosts;       /* whether some of those functions belong to other ranks */
  Rows            outer;           /* room for one row */
} Folding;

/* Appends the entries of H + H^T in row (i, a) for the columns up to the diagonal in natural order, under their global numbers less
   `shift`. Each candidate is written, and then counted if it has a stencil, which saves a branch. */
INLINED void FoldRow(const Folding *f, PetscInt dof, const Index i[3], const Box *neighbours, PetscInt a, PetscInt shift, Rows *to)
{
  const Stencils    *s      = f->stencils;
  const PetscInt     self   = *WindowAt(&f->stencil, i);
  const PetscScalar *centre = StencilCentre(s, self, a), *mirror = StencilCentre(s, 0, 0) + a * s->lineStride;
  PetscInt *restrict column   = to->column + to->entries;
  PetscScalar *restrict value = to->value + to->entries;
  PetscInt n                  = 0;

  for (Index z = neighbours->lo[2]; z <= i[2]; z++)
    for (Index y = neighbours->lo[1], top = z == i[2] ? i[1] + 1 : neighbours->hi[1]; y < top; y++) {
      const PetscInt at = BoxOffset(&f->stencil.box, (Index[]){i[0], y, z}), *stencil = f->stencil.slot + at, *member = f->member.slot + at;
      const ptrdiff_t line = (z - i[2]) * s->stride[2] + (y - i[1]) * s->stride[1], end = line ? neighbours->hi[0] - i[0] : 1;

      for (ptrdiff_t x = neighbours->lo[0] - i[0]; x < end; x++) {
        const PetscScalar *other = mirror + (stencil[x] < 0 ? self : stencil[x]) * s->size - line - x;

        for (PetscInt b = 0; b < dof; b++) {
          column[n + b] = member[x] * dof + b - shift;
          value[n + b]  = centre[line + x + b * s->lineStride] + other[b * s->rowStride];
        }
        n += stencil[x] < 0 ? 0 : dof;
      }
    }
  to->entries += n - (dof - 1 - a);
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

static PetscErrorCode FoldFunction(Folding *f, const Index i[3])
{
  const LevelSpace *coarse = f->stencils->coarse;
  const PetscInt    dof = f->stencils->dof, number = *WindowAt(&f->member, i) * dof, first = coarse->first * dof;
  const Box         neighbours = TensorNeighboursOf(SpaceTensor(coarse->space, f->patch), coarse->level, i);

  PetscFunctionBeginHot;
  for (PetscInt a = 0; a < dof; a++) {
    PetscCall(RowsReserve(&f->inner->rows, (PetscInt)f->stencils->rowStride));
    if (f->hasGhosts) {
      FoldRow(f, dof, i, &neighbours, a, 0, &f->outer);
      PetscCall(SplitRow(f, number + a));
      continue;
    }
    if (dof == 1) FoldRow(f, 1, i, &neighbours, 0, first, &f->inner->rows);
    else FoldRow(f, dof, i, &neighbours, a, first, &f->inner->rows);
    AddendEndRow(f->inner, number + a - first);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FoldTile(Folding *f, PetscInt tile)
{
  const LevelSpace *coarse    = f->stencils->coarse;
  const Space      *space     = coarse->space;
  const Box        *functions = &space->tile[tile].functions;
  const PetscInt   *own = SpaceTileSlots(space, tile), *number = f->stencils->number;
  Box               rows = BOX_EMPTY;

  PetscFunctionBegin;
  ForBox (i, functions) {
    if (*own >= 0 && number[*own] >= 0) BoxInclude(&rows, i);
    own++;
  }
  if (BoxIsEmpty(&rows)) PetscFunctionReturn(PETSC_SUCCESS);
  const Box      around = TensorNeighbours(SpaceTensor(space, f->patch), coarse->level, &rows);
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
  ForBox (i, &rows)
    if (*WindowAt(&f->stencil, i) >= 0) PetscCall(FoldFunction(f, i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StencilsFold(Stencils *stencils, PetscInt end)
{
  Folding f = {.stencils = stencils, .inner = stencils->inner, .irregular = stencils->irregular};

  PetscFunctionBegin;
  PetscCall(RowsCreate(1, stencils->rowStride, &f.outer));
  for (; stencils->folded < end; stencils->folded++) {
    f.patch = stencils->tile[stencils->folded].key[0];
    PetscCall(FoldTile(&f, stencils->tile[stencils->folded].tile));
  }
  PetscCall(RowsFree(&f.outer));
  PetscCall(BufferFree(&f.stencil.memory));
  PetscCall(BufferFree(&f.member.memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}
