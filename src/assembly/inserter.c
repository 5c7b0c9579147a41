#include "assembly/inserter.h"

PetscErrorCode InserterBegin(Inserter *inserter, Mat A, const Numbering *numbering, PetscInt dof)
{
  PetscBool aij, assembled;

  PetscFunctionBegin;
  *inserter = (Inserter){.A = A, .numbering = numbering, .dof = dof, .first = numbering->first * dof};
  PetscCall(MatIsAIJ(A, &aij));
  PetscCall(MatAssembled(A, &assembled));
  if (!aij || !assembled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetBlocks(A, &inserter->blocks));
  inserter->inPlace = PETSC_TRUE;
  inserter->direct  = numbering->owned * dof;
  PetscCall(MatSeqAIJGetArray(inserter->blocks.block[0], &inserter->ownValue));
  if (inserter->blocks.block[1]) PetscCall(MatSeqAIJGetArray(inserter->blocks.block[1], &inserter->ghostValue));
  PetscCall(PetscMalloc1(inserter->direct, &inserter->hint));
  PetscCall(PetscArraycpy(inserter->hint, inserter->blocks.own.start, inserter->direct));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The place of entry (i, j) of a block, or -1. Most of a row is not in cache, so the search starts at a guess. It takes
   growing steps down or up until lo <= place < hi, and then bisects. */
static inline PetscInt Find(Inserter *inserter, const Rows *block, PetscInt i, PetscInt j, PetscInt guess)
{
  const PetscInt *column = block->column, first = block->start[i], end = block->start[i + 1];
  PetscInt        lo = PetscClipInterval(guess, first, end - 1), hi = lo + 1, step = 4;

  if (first < end) {
    if (PetscLikely(column[lo] == j)) return lo;
    while (lo > first && column[lo] > j) {
      hi = lo;
      lo = PetscMax(lo - step, first);
      step *= 4;
    }
    while (hi < end && column[hi] <= j) {
      lo = hi;
      hi = PetscMin(hi + step, end);
      step *= 4;
    }
    for (PetscInt n = hi - lo; n > 1; n -= n / 2) lo += column[lo + n / 2] <= j ? n / 2 : 0;
    if (column[lo] == j) return lo;
  }
  inserter->missing = PETSC_TRUE;
  return -1;
}

/* Adds to entry (i, j) of the owned block, looking first at *guess, which then moves past it. */
static inline void AddInPlace(Inserter *inserter, PetscInt i, PetscInt j, PetscScalar value, PetscInt *guess)
{
  const PetscInt k = Find(inserter, &inserter->blocks.own, i, j, *guess);

  if (k >= 0) inserter->ownValue[k] += value;
  *guess = k + 1;
}

/* Adds entries with global columns to an owned row of the ghost block. That block numbers a column by its place g in
   blocks->global, which is mostly the place of the column before, or the next one. */
static PetscErrorCode AddToGhosts(Inserter *inserter, PetscInt i, PetscInt n, const PetscInt column[], const PetscScalar value[])
{
  const Blocks *blocks = &inserter->blocks;
  PetscInt      g = inserter->ghost, k = -1;

  PetscFunctionBeginHot;
  for (PetscInt m = 0; m < n; m++) {
    if (g >= 0 && g + 1 < blocks->ghosts && blocks->global[g + 1] == column[m]) g++;
    else if (g < 0 || g >= blocks->ghosts || blocks->global[g] != column[m])
      PetscCall(PetscFindInt(column[m], blocks->ghosts, blocks->global, &g));
    k = Find(inserter, &blocks->ghost, i, g, k + 1);
    if (k >= 0) inserter->ghostValue[k] += value[m];
  }
  inserter->ghost = g;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row that is being added to. */
typedef struct {
  PetscInt  number, local; /* global, and on this rank */
  PetscInt  direct;        /* how many columns it is added to in place */
  PetscInt  guess;         /* the likely place in the owned block of the next entry */
  SparseRow waiting;       /* the entries that wait for the end of the row */
} OpenRow;

static inline PetscErrorCode RowBegin(Inserter *inserter, PetscInt number, PetscInt most, OpenRow *row)
{
  const PetscInt local = number - inserter->first;

  PetscFunctionBeginHot;
  *row = (OpenRow){.number = number, .local = local, .direct = local >= 0 && local < inserter->direct ? inserter->direct : 0};
  if (row->direct) row->guess = inserter->blocks.own.start[local];
  PetscCall(BufferGet(&inserter->waitingColumns, most, &row->waiting.column));
  PetscCall(BufferGet(&inserter->waitingValues, most, &row->waiting.value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds one entry. The column of a function without a number is negative, and is dropped. */
static inline void RowAdd(Inserter *inserter, OpenRow *row, PetscInt column, PetscScalar value, Placement placement)
{
  const PetscInt j = column - inserter->first;

  if (j >= 0 && j < row->direct) {
    if (placement & AS_ROW) AddInPlace(inserter, row->local, j, value, &row->guess);
    if (placement & AS_COLUMN) AddInPlace(inserter, j, row->local, value, &inserter->hint[j]);
  } else if (column >= 0) {
    row->waiting.column[row->waiting.length]  = column;
    row->waiting.value[row->waiting.length++] = value;
  }
}

/* Posts the entries of a row as a column, to the owners of those rows. */
static PetscErrorCode PostColumn(Inserter *inserter, PetscLayout layout, const OpenRow *row)
{
  PetscMPIInt owner;
  PetscInt    end = 0;

  PetscFunctionBeginHot;
  while (end < row->waiting.length) {
    const PetscInt first = end;

    PetscCall(PetscLayoutFindOwner(layout, row->waiting.column[first], &owner));
    while (end < row->waiting.length && row->waiting.column[end] >= layout->range[owner] &&
           row->waiting.column[end] < layout->range[owner + 1])
      end++;
    PetscCall(PostRow(&inserter->post, owner, -1 - row->number,
                      (SparseRow){end - first, row->waiting.column + first, row->waiting.value + first}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RowEndInPlace(Inserter *inserter, const OpenRow *row, Placement placement)
{
  PetscLayout layout;
  PetscMPIInt owner;

  PetscFunctionBeginHot;
  PetscCall(MatGetLayouts(inserter->A, &layout, NULL));
  if (placement & AS_ROW && row->direct) {
    PetscCall(AddToGhosts(inserter, row->local, row->waiting.length, row->waiting.column, row->waiting.value));
  } else if (placement & AS_ROW) {
    PetscCall(PetscLayoutFindOwner(layout, row->number, &owner));
    PetscCall(PostRow(&inserter->post, owner, row->number, row->waiting));
  }
  if (placement & AS_COLUMN) PetscCall(PostColumn(inserter, layout, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode RowEnd(Inserter *inserter, OpenRow *row, Placement placement)
{
  const SparseRow *waiting = &row->waiting;

  PetscFunctionBeginHot;
  if (!waiting->length) PetscFunctionReturn(PETSC_SUCCESS);
  if (inserter->inPlace) PetscFunctionReturn(RowEndInPlace(inserter, row, placement));
  if (placement & AS_ROW)
    PetscCall(MatSetValues(inserter->A, 1, &row->number, waiting->length, waiting->column, waiting->value, ADD_VALUES));
  if (placement & AS_COLUMN)
    PetscCall(MatSetValues(inserter->A, waiting->length, waiting->column, 1, &row->number, waiting->value, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A line of the stencils in one row: n functions with these numbers, and for component b the values from value[b][offset] on. */
typedef struct {
  PetscInt                  n;
  const PetscInt           *number;
  const PetscScalar *const *value; /* NULL for a component that the row is not coupled with */
  size_t                    offset;
} StencilLine;

/* Adds a line with one search, if its columns are owned and consecutive. Returns whether it did. */
INLINED PetscBool RowAddLine(Inserter *inserter, OpenRow *row, PetscInt dof, const StencilLine *line)
{
  const Rows    *rows = &inserter->blocks.own;
  const PetscInt j = line->number[0] * dof - inserter->first, n = line->n * dof;
  PetscInt       gaps = 0, k;

  for (PetscInt x = 1; x < line->n; x++) gaps |= line->number[x] - line->number[0] - x;
  if (gaps || j < 0 || j + n > row->direct) return PETSC_FALSE;
  k = Find(inserter, rows, row->local, j, row->guess);
  if (k < 0 || k + n > rows->start[row->local + 1] || rows->column[k + n - 1] != j + n - 1) return PETSC_FALSE;
  for (PetscInt b = 0; b < dof; b++) {
    if (!line->value[b]) continue;
    for (PetscInt x = 0; x < line->n; x++) inserter->ownValue[k + x * dof + b] += line->value[b][line->offset + x];
  }
  row->guess = k + n;
  return PETSC_TRUE;
}

INLINED void RowAddEntries(Inserter *inserter, OpenRow *row, PetscInt dof, const StencilLine *line)
{
  for (PetscInt x = 0; x < line->n; x++)
    for (PetscInt b = 0; b < dof; b++)
      if (line->value[b]) RowAdd(inserter, row, line->number[x] * dof + b, line->value[b][line->offset + x], AS_ROW);
}

/* A row that has the whole stencil and nothing else holds function j at the place sum_d (j_d - i_d + p_d) stride_d, where the strides
   are `dof`, `across` and `plane`. The guesses follow that rule from line to line, so they are right for most rows, and near for the
   rest. `shape` is any of the stencils. */
INLINED void RowAddBox(Inserter *inserter, OpenRow *row, PetscInt dof, const Stencil *shape, const PetscScalar *const value[],
                       const Window *numbers, const Index i[3], const Box *columns)
{
  const PetscInt *p = shape->degree, across = dof * (2 * p[0] + 1), plane = across * (2 * p[1] + 1);
  StencilLine     line = {.n = BoxWidth(columns, 0), .value = value};

  row->guess +=
      (PetscInt)((columns->lo[2] - i[2] + p[2]) * plane + (columns->lo[1] - i[1] + p[1]) * across + (columns->lo[0] - i[0] + p[0]) * dof);
  for (Index z = columns->lo[2]; z < columns->hi[2]; z++) {
    const Index first[] = {columns->lo[0], columns->lo[1], z};

    line.offset = StencilEntry(shape, i, first) - shape->value;
    line.number = WindowAt(numbers, first);
    for (Index y = columns->lo[1]; y < columns->hi[1]; y++) {
      if (!RowAddLine(inserter, row, dof, &line)) RowAddEntries(inserter, row, dof, &line);
      row->guess += across - line.n * dof;
      line.offset += shape->pairs[0];
      line.number += BoxWidth(&numbers->box, 0);
    }
    row->guess += plane - BoxWidth(columns, 1) * across;
  }
}

/* The values of the blocks in the rows of component a. Returns one of those stencils, or NULL if there is none. */
static inline const Stencil *GetBlocksOfRow(const BlockStencil *stencils, PetscInt dof, PetscInt a, const PetscScalar *value[])
{
  const Stencil *any = NULL;

  for (PetscInt b = 0; b < dof; b++) {
    const PetscInt  k       = stencils->components == 1 ? 0 : a * dof + b;
    const PetscBool coupled = (PetscBool)(stencils->present[k] && (stencils->components > 1 || a == b));

    value[b] = coupled ? stencils->block[k].value : NULL;
    if (coupled) any = &stencils->block[k];
  }
  return any;
}

PetscErrorCode InserterAddStencilRow(Inserter *inserter, const BlockStencil *stencils, const Window *numbers, const Index i[3],
                                     const Box *columns)
{
  const PetscInt      dof = inserter->dof;
  const PetscScalar **value;

  PetscFunctionBeginHot;
  PetscCall(BufferGet(&inserter->blockValues, dof, &value));
  for (PetscInt a = 0; a < dof; a++) {
    const Stencil *shape = GetBlocksOfRow(stencils, dof, a, value);
    OpenRow        row;

    if (!shape) continue;
    PetscCall(RowBegin(inserter, *WindowAt(numbers, i) * dof + a, BoxSize(columns) * dof, &row));
    /* With a constant in its place, the compiler unrolls the loops over the components. */
    if (dof == 1) RowAddBox(inserter, &row, 1, shape, (const PetscScalar *[]){shape->value}, numbers, i, columns);
    else if (dof == 2) RowAddBox(inserter, &row, 2, shape, value, numbers, i, columns);
    else if (dof == 3) RowAddBox(inserter, &row, 3, shape, value, numbers, i, columns);
    else RowAddBox(inserter, &row, dof, shape, value, numbers, i, columns);
    PetscCall(RowEnd(inserter, &row, AS_ROW));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InserterAddTerms(Inserter *inserter, PetscInt number, PetscInt a, const SparseRow *terms, PetscInt b, Placement placement)
{
  const PetscInt dof = inserter->dof;
  OpenRow        row;

  PetscFunctionBeginHot;
  PetscCall(RowBegin(inserter, number * dof + a, terms->length, &row));
  for (PetscInt k = 0; k < terms->length; k++) {
    RowAdd(inserter, &row, inserter->numbering->of[terms->column[k]] * dof + b, terms->value[k], placement);
    row.guess += dof - 1;
  }
  PetscCall(RowEnd(inserter, &row, placement));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a row, or a part of a column, that was sent to this rank. */
static PetscErrorCode AddPosted(Inserter *inserter, PetscInt number, const SparseRow *posted)
{
  const PetscInt first = inserter->first, column = -1 - number;
  OpenRow        row;

  PetscFunctionBeginHot;
  if (number >= 0) {
    PetscCall(RowBegin(inserter, number, posted->length, &row));
    for (PetscInt k = 0; k < posted->length; k++) RowAdd(inserter, &row, posted->column[k], posted->value[k], AS_ROW);
    PetscCall(RowEnd(inserter, &row, AS_ROW));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt k = 0; k < posted->length; k++) {
    const PetscInt i = posted->column[k] - first;

    if (column >= first && column < first + inserter->direct) AddInPlace(inserter, i, column - first, posted->value[k], &inserter->hint[i]);
    else PetscCall(AddToGhosts(inserter, i, 1, &column, &posted->value[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FinishInPlace(Inserter *inserter)
{
  PetscFunctionBegin;
  PetscCall(PostDeliver(PetscObjectComm((PetscObject)inserter->A), &inserter->post));
  while (PostNext(&inserter->post)) {
    PetscInt        number;
    const SparseRow posted = PostNextRow(&inserter->post, &number);

    PetscCall(AddPosted(inserter, number, &posted));
  }
  PetscCall(PostFree(&inserter->post));
  PetscCall(MatSeqAIJRestoreArray(inserter->blocks.block[0], &inserter->ownValue));
  if (inserter->blocks.block[1]) PetscCall(MatSeqAIJRestoreArray(inserter->blocks.block[1], &inserter->ghostValue));
  PetscCall(MatRestoreBlocks(inserter->A, &inserter->blocks));
  PetscCall(PetscFree(inserter->hint));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InserterEnd(Inserter *inserter, Fault *fault)
{
  PetscFunctionBegin;
  if (inserter->inPlace) PetscCall(FinishInPlace(inserter));
  PetscCall(BufferFree(&inserter->waitingColumns));
  PetscCall(BufferFree(&inserter->waitingValues));
  PetscCall(BufferFree(&inserter->blockValues));
  PetscCall(MatAssemblyBegin(inserter->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(inserter->A, MAT_FINAL_ASSEMBLY));
  if (inserter->missing)
    FaultSet(fault, PETSC_ERR_ARG_WRONG, "The matrix lacks entries of the space's pattern; make it with DMCreateMatrix()");
  PetscFunctionReturn(PETSC_SUCCESS);
}
