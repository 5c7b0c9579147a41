#include "assembly/inserter.h"

PetscErrorCode InserterBegin(Inserter *inserter, Mat A, const Numbering *numbering, PetscInt dof)
{
  PetscBool aij, assembled;

  PetscFunctionBegin;
  *inserter = (Inserter){.A = A, .numbering = numbering, .dof = dof};
  PetscCall(MatIsAIJ(A, &aij));
  PetscCall(MatAssembled(A, &assembled));
  if (!aij || !assembled || dof > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetBlocks(A, &inserter->blocks));
  inserter->inPlace = PETSC_TRUE;
  inserter->direct  = numbering->owned;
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
  const PetscInt local = number - inserter->numbering->first;

  PetscFunctionBeginHot;
  *row = (OpenRow){.number = number, .local = local, .direct = local >= 0 && local < inserter->direct ? inserter->direct : 0};
  if (row->direct) row->guess = inserter->blocks.own.start[local];
  PetscCall(BufferGet(&inserter->waitingColumns, most, &row->waiting.column));
  PetscCall(BufferGet(&inserter->waitingValues, most, &row->waiting.value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds one entry; if `mirrored`, also its transpose. The column of a function without a number is negative, and is dropped. */
static inline void RowAdd(Inserter *inserter, OpenRow *row, PetscInt column, PetscScalar value, PetscBool mirrored)
{
  const PetscInt j = column - inserter->numbering->first;

  if (j >= 0 && j < row->direct) {
    AddInPlace(inserter, row->local, j, value, &row->guess);
    if (mirrored) AddInPlace(inserter, j, row->local, value, &inserter->hint[j]);
  } else if (column >= 0) {
    row->waiting.column[row->waiting.length]  = column * inserter->dof;
    row->waiting.value[row->waiting.length++] = value;
  }
}

/* Posts the entries of a row as a column too, to the owners of those rows. */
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

static PetscErrorCode RowEndInPlace(Inserter *inserter, const OpenRow *row, PetscBool mirrored)
{
  PetscLayout layout;
  PetscMPIInt owner;

  PetscFunctionBeginHot;
  PetscCall(MatGetLayouts(inserter->A, &layout, NULL));
  if (row->direct) {
    PetscCall(AddToGhosts(inserter, row->local, row->waiting.length, row->waiting.column, row->waiting.value));
  } else {
    PetscCall(PetscLayoutFindOwner(layout, row->number, &owner));
    PetscCall(PostRow(&inserter->post, owner, row->number, row->waiting));
  }
  if (mirrored) PetscCall(PostColumn(inserter, layout, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode RowEnd(Inserter *inserter, OpenRow *row, PetscBool mirrored)
{
  PetscFunctionBeginHot;
  if (!row->waiting.length) PetscFunctionReturn(PETSC_SUCCESS);
  if (inserter->inPlace) PetscFunctionReturn(RowEndInPlace(inserter, row, mirrored));
  for (PetscInt i = row->number * inserter->dof; i < (row->number + 1) * inserter->dof; i++) {
    PetscCall(MatSetValues(inserter->A, 1, &i, row->waiting.length, row->waiting.column, row->waiting.value, ADD_VALUES));
    if (mirrored) PetscCall(MatSetValues(inserter->A, row->waiting.length, row->waiting.column, 1, &i, row->waiting.value, ADD_VALUES));
    for (PetscInt k = 0; k < row->waiting.length; k++) row->waiting.column[k]++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a line of a stencil with one search, if its columns are owned and consecutive. Returns whether it did. */
static inline PetscBool RowAddLine(Inserter *inserter, OpenRow *row, PetscInt n, const PetscInt column[], const PetscScalar value[])
{
  const Rows    *rows = &inserter->blocks.own;
  const PetscInt j    = column[0] - inserter->numbering->first;
  PetscInt       gaps = 0, k;

  for (PetscInt x = 1; x < n; x++) gaps |= column[x] - column[0] - x;
  if (gaps || j < 0 || j + n > row->direct) return PETSC_FALSE;
  k = Find(inserter, rows, row->local, j, row->guess);
  if (k < 0 || k + n > rows->start[row->local + 1] || rows->column[k + n - 1] != j + n - 1) return PETSC_FALSE;
  for (PetscInt x = 0; x < n; x++) inserter->ownValue[k + x] += value[x];
  row->guess = k + n;
  return PETSC_TRUE;
}

/* A row that has the whole stencil and nothing else holds column j at the place sum_d (j_d - i_d + p_d) stride_d, where the strides
   are 1, `line` and `plane`. The guesses follow that rule from line to line, so they are right for most rows, and near for the rest. */
PetscErrorCode InserterAddStencilRow(Inserter *inserter, const Stencil *stencil, const Window *numbers, const Index i[3],
                                     const Box *columns)
{
  const PetscInt *p = stencil->degree, width = BoxWidth(columns, 0), line = 2 * p[0] + 1, plane = line * (2 * p[1] + 1);
  OpenRow         row;

  PetscFunctionBeginHot;
  PetscCall(RowBegin(inserter, *WindowAt(numbers, i), BoxSize(columns), &row));
  row.guess += (PetscInt)((columns->lo[2] - i[2] + p[2]) * plane + (columns->lo[1] - i[1] + p[1]) * line + columns->lo[0] - i[0] + p[0]);
  for (Index z = columns->lo[2]; z < columns->hi[2]; z++) {
    const Index        first[] = {columns->lo[0], columns->lo[1], z};
    const PetscScalar *value   = StencilEntry(stencil, i, first);
    const PetscInt    *column  = WindowAt(numbers, first);

    for (Index y = columns->lo[1]; y < columns->hi[1]; y++) {
      if (!RowAddLine(inserter, &row, width, column, value))
        for (PetscInt x = 0; x < width; x++) RowAdd(inserter, &row, column[x], value[x], PETSC_FALSE);
      row.guess += line - width;
      value += stencil->pairs[0];
      column += BoxWidth(&numbers->box, 0);
    }
    row.guess += plane - BoxWidth(columns, 1) * line;
  }
  PetscCall(RowEnd(inserter, &row, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InserterAddTerms(Inserter *inserter, PetscInt number, const SparseRow *terms)
{
  OpenRow row;

  PetscFunctionBeginHot;
  PetscCall(RowBegin(inserter, number, terms->length, &row));
  for (PetscInt k = 0; k < terms->length; k++)
    RowAdd(inserter, &row, inserter->numbering->of[terms->column[k]], terms->value[k], PETSC_TRUE);
  PetscCall(RowEnd(inserter, &row, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a row, or a part of a column, that was sent to this rank. */
static PetscErrorCode AddPosted(Inserter *inserter, PetscInt number, const SparseRow *posted)
{
  const PetscInt first = inserter->numbering->first, column = -1 - number;
  OpenRow        row;

  PetscFunctionBeginHot;
  if (number >= 0) {
    PetscCall(RowBegin(inserter, number, posted->length, &row));
    for (PetscInt k = 0; k < posted->length; k++) RowAdd(inserter, &row, posted->column[k], posted->value[k], PETSC_FALSE);
    PetscCall(RowEnd(inserter, &row, PETSC_FALSE));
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
  PetscCall(MatAssemblyBegin(inserter->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(inserter->A, MAT_FINAL_ASSEMBLY));
  if (inserter->missing)
    FaultSet(fault, PETSC_ERR_ARG_WRONG, "The matrix lacks entries of the space's pattern; make it with DMCreateMatrix()");
  PetscFunctionReturn(PETSC_SUCCESS);
}
