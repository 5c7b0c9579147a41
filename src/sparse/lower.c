#include "sparse/lower.h"
#include "sparse/merge.h"

#define AHEAD     4 /* rows; the processor does not foresee where the members jump in the base */
#define LANES     8
#define SHORT_ROW 600 /* entries */

PetscErrorCode AddendReset(Addend *addend, PetscInt owned, PetscInt rows, size_t entries)
{
  PetscFunctionBegin;
  PetscCall(RowsReset(&addend->rows, rows, 0, entries));
  addend->place = NULL;
  if (!rows) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BufferGet(&addend->placeMemory, owned, &addend->place));
  for (PetscInt i = 0; i < owned; i++) addend->place[i] = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddendFree(Addend *addend)
{
  PetscFunctionBegin;
  MemoryRelease(addend->rows.column, addend->rows.entries * sizeof(PetscInt));
  MemoryRelease(addend->rows.value, addend->rows.entries * sizeof(PetscScalar));
  PetscCall(RowsFree(&addend->rows));
  PetscCall(BufferFree(&addend->placeMemory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscInt BaseRow(const LowerMatrix *matrix, PetscInt i)
{
  return matrix->base->owned ? matrix->base->row[i] : -1;
}

/* Sets baseColumn, and a new array for the ghost columns of `rest`, to the global numbers of those that have entries, and else to -1. */
static PetscErrorCode FindGhostsInUse(LowerMatrix *matrix, PetscInt *restColumn[])
{
  const Submatrix *base = matrix->base;
  const Rows      *rest = &matrix->rest.rows, *ghost = &base->blocks.ghost;

  PetscFunctionBegin;
  PetscCall(PetscFree(matrix->baseColumn));
  PetscCall(PetscMalloc1(base->blocks.ghosts, &matrix->baseColumn));
  PetscCall(PetscMalloc1(matrix->ghosts, restColumn));
  for (PetscInt g = 0; g < base->blocks.ghosts; g++) matrix->baseColumn[g] = -1;
  for (PetscInt g = 0; g < matrix->ghosts; g++) (*restColumn)[g] = -1;
  if (!base->blocks.ghosts && !matrix->ghosts) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < rest->entries; k++)
    if (rest->column[k] >= matrix->owned) (*restColumn)[rest->column[k] - matrix->owned] = matrix->global[rest->column[k] - matrix->owned];
  for (PetscInt i = 0; i < base->owned; i++) {
    if (base->row[i] < 0) continue;
    for (PetscInt k = ghost->start[base->row[i]]; k < ghost->start[base->row[i] + 1]; k++)
      matrix->baseColumn[ghost->column[k]] = base->number[ghost->column[k]];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the global numbers of n ghost columns by their numbers in a lower row. */
static PetscErrorCode LookUpGhosts(const LowerMatrix *matrix, PetscInt n, PetscInt column[])
{
  PetscFunctionBegin;
  for (PetscInt g = 0; g < n; g++) {
    if (column[g] < 0) continue;
    PetscCall(PetscFindInt(column[g], matrix->ghosts, matrix->global, &column[g]));
    column[g] += matrix->owned;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberGhosts(LowerMatrix *matrix)
{
  const PetscInt baseGhosts = matrix->base->blocks.ghosts, restGhosts = matrix->ghosts;
  Rows          *rest = &matrix->rest.rows;
  PetscInt      *restColumn;

  PetscFunctionBegin;
  PetscCall(FindGhostsInUse(matrix, &restColumn));
  PetscCall(PetscFree(matrix->global));
  PetscCall(PetscMalloc1(baseGhosts + restGhosts, &matrix->global));
  matrix->ghosts = 0;
  for (PetscInt g = 0; g < baseGhosts; g++)
    if (matrix->baseColumn[g] >= 0) matrix->global[matrix->ghosts++] = matrix->baseColumn[g];
  for (PetscInt g = 0; g < restGhosts; g++)
    if (restColumn[g] >= 0) matrix->global[matrix->ghosts++] = restColumn[g];
  PetscCall(PetscSortRemoveDupsInt(&matrix->ghosts, matrix->global));
  PetscCall(LookUpGhosts(matrix, baseGhosts, matrix->baseColumn));
  PetscCall(LookUpGhosts(matrix, restGhosts, restColumn));
  for (PetscInt i = 0; i < rest->count; i++) {
    const PetscInt first = rest->start[i] + LowerRowOwned(matrix, RowsGet(rest, i));

    for (PetscInt k = first; k < rest->start[i + 1]; k++) rest->column[k] = restColumn[rest->column[k] - matrix->owned];
    PetscCall(RowsSort(rest, first, rest->start[i + 1]));
  }
  PetscCall(PetscFree(restColumn));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LowerMatrixSetUp(LowerMatrix *matrix, const Submatrix *base, PetscBool shuffled, PetscInt owned)
{
  PetscLayout layout;

  PetscFunctionBegin;
  matrix->comm     = base->comm;
  matrix->base     = base;
  matrix->owned    = owned;
  matrix->shuffled = shuffled;
  PetscCall(NumberGhosts(matrix));
  PetscCall(PetscLayoutCreateFromSizes(matrix->comm, owned, PETSC_DECIDE, 1, &layout));
  matrix->first = layout->rstart;
  PetscCall(PetscSFDestroy(&matrix->sf));
  PetscCall(PetscSFCreate(matrix->comm, &matrix->sf));
  PetscCall(PetscSFSetGraphLayout(matrix->sf, layout, matrix->ghosts, NULL, PETSC_COPY_VALUES, matrix->global));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscCall(RowsReset(&matrix->baseRow, 1, 0, 0));
  PetscCall(RowsReset(&matrix->addendRow, 1, 0, 0));
  PetscCall(RowsReset(&matrix->sumRow, 1, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LowerMatrixCreateWhole(Mat A, Submatrix *base, LowerMatrix *matrix)
{
  Mat aij;

  PetscFunctionBegin;
  *matrix = (LowerMatrix){0};
  PetscCall(MatGetAIJ(A, &aij));
  PetscCall(SubmatrixCreate(aij, base));
  PetscCall(MatDestroy(&aij));
  PetscCall(SubmatrixSelect(base, base->blocks.columns, NULL));
  PetscCall(LowerMatrixSetUp(matrix, base, PETSC_FALSE, base->owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LowerMatrixFree(LowerMatrix *matrix)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(matrix->global));
  PetscCall(PetscFree(matrix->baseColumn));
  PetscCall(PetscSFDestroy(&matrix->sf));
  PetscCall(AddendFree(&matrix->inner));
  PetscCall(AddendFree(&matrix->rest));
  PetscCall(RowsFree(&matrix->baseRow));
  PetscCall(RowsFree(&matrix->addendRow));
  PetscCall(RowsFree(&matrix->sumRow));
  *matrix = (LowerMatrix){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline SparseRow AddendGetRow(const Addend *addend, PetscInt i)
{
  return addend->place && addend->place[i] >= 0 ? RowsGet(&addend->rows, addend->place[i]) : (SparseRow){0};
}

INLINED PetscErrorCode GetAddends(LowerMatrix *matrix, PetscInt i, SparseRow *row)
{
  return SparseRowAdd(AddendGetRow(&matrix->inner, i), AddendGetRow(&matrix->rest, i), &matrix->addendRow, row);
}

PetscErrorCode LowerMatrixGetAddends(LowerMatrix *matrix, PetscInt i, SparseRow *row)
{
  return GetAddends(matrix, i, row);
}

/* Copies the entries of a sorted row whose columns are at most `last` and have a number, under that number, and counts them. Each entry
   is written, and then counted if it is wanted, which saves a branch. */
static inline PetscInt CopyNumbered(SparseRow from, PetscInt last, const PetscInt number[], PetscInt *restrict column,
                                    PetscScalar *restrict value)
{
  size_t n = 0;

  for (ptrdiff_t k = 0; k < from.length; k++) {
    if (from.column[k] > last) break;
    column[n] = number[from.column[k]];
    value[n]  = from.value[k];
    n += column[n] >= 0;
  }
  return (PetscInt)n;
}

typedef PetscInt Columns __attribute__((vector_size(LANES * sizeof(PetscInt)), aligned(sizeof(PetscInt)), may_alias));

/* Moves each entry to the place that the count of lower columns gives. For short rows that is quicker than any sort with branches. The
   columns are distinct, and LANES more can be read. */
VECTORISED static void SortByCounting(SparseRow from, PetscInt *restrict column, PetscScalar *restrict value)
{
  for (PetscInt first = 0; first < from.length; first += LANES) {
    const Columns some  = *(const Columns *)(from.column + first);
    Columns       place = {0};

    for (PetscInt k = 0; k < from.length; k++) place -= some > from.column[k];
    for (PetscInt lane = 0; lane < PetscMin(LANES, from.length - first); lane++) {
      column[place[lane]] = some[lane];
      value[place[lane]]  = from.value[first + lane];
    }
  }
}

/* Lower row i of a shuffled base, from the whole of the row that holds it. */
static PetscErrorCode GetShuffledRow(LowerMatrix *matrix, PetscInt i, SparseRow whole, SparseRow *row)
{
  const PetscInt *place = matrix->base->place;

  PetscFunctionBeginHot;
  PetscCall(RowsReserve(&matrix->sumRow, whole.length + LANES));
  SparseRow lower = RowsAsOne(&matrix->sumRow);

  for (PetscInt k = 0; k < whole.length; k++) {
    const PetscInt j = place[whole.column[k]];

    lower.column[lower.length] = j;
    lower.value[lower.length]  = whole.value[k];
    lower.length += (j >= 0) & (j <= i);
  }
  *(Columns *)(lower.column + lower.length) = (Columns){0};
  row->length                               = lower.length;
  if (lower.length <= SHORT_ROW) {
    SortByCounting(lower, row->column, row->value);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscArraycpy(row->column, lower.column, lower.length));
  PetscCall(PetscArraycpy(row->value, lower.value, lower.length));
  PetscCall(PetscSortIntWithScalarArray(row->length, row->column, row->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LowerMatrixGetRow(LowerMatrix *matrix, PetscInt i, SparseRow *row)
{
  const Blocks  *A       = &matrix->base->blocks;
  const PetscInt baseRow = BaseRow(matrix, i);
  SparseRow      addends, base;

  PetscFunctionBeginHot;
  PetscCall(GetAddends(matrix, i, &addends));
  *row = addends;
  if (baseRow < 0) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt later = i + AHEAD < matrix->owned ? BaseRow(matrix, i + AHEAD) : -1;

  if (later >= 0 && later != baseRow + AHEAD) RowsPrefetch(&A->own, later);
  if (matrix->shuffled && i + 3 * AHEAD < matrix->owned) __builtin_prefetch(A->own.start + PetscMax(BaseRow(matrix, i + 3 * AHEAD), 0));
  const SparseRow own = RowsGet(&A->own, baseRow), ghost = A->ghosts ? RowsGet(&A->ghost, baseRow) : (SparseRow){0};

  PetscCall(RowsReserve(&matrix->baseRow, own.length + ghost.length));
  base = RowsAsOne(&matrix->baseRow);
  if (matrix->shuffled) PetscCall(GetShuffledRow(matrix, i, own, &base));
  else base.length = CopyNumbered(own, baseRow, matrix->base->place, base.column, base.value);
  if (ghost.length) base.length += CopyNumbered(ghost, A->ghosts, matrix->baseColumn, base.column + base.length, base.value + base.length);
  PetscCall(SparseRowAdd(base, addends, &matrix->sumRow, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

size_t LowerMatrixExpectEntries(const LowerMatrix *matrix)
{
  const Blocks *A       = &matrix->base->blocks;
  size_t        entries = 0;

  for (PetscInt i = 0; i < matrix->base->owned; i++)
    if (BaseRow(matrix, i) >= 0) entries += RowsLength(&A->own, BaseRow(matrix, i));
  return entries / 2 + matrix->owned + A->ghost.entries + matrix->inner.rows.entries + matrix->rest.rows.entries;
}

/* Creates the two blocks of the AIJ matrix with their row starts. */
static PetscErrorCode CountBothTriangles(LowerMatrix *matrix, PetscInt length[], Rows *own, Rows *ghost)
{
  size_t    ownEntries = 0, ghostEntries = 0;
  SparseRow row;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < matrix->owned; i++) {
    PetscCall(LowerMatrixGetRow(matrix, i, &row));
    const PetscInt n = LowerRowOwned(matrix, row);

    for (PetscInt k = 0; k < n; k++) length[row.column[k]]++;
    length[i] = n;
    ownEntries += 2 * (size_t)n - (n && row.column[n - 1] == i);
    ghostEntries += row.length - n;
  }
  PetscCall(RowsCreate(matrix->owned, 0, own));
  PetscCall(RowsGrow(own, ownEntries));
  PetscCall(RowsCreate(matrix->owned, ghostEntries, ghost));
  for (PetscInt i = 0; i < matrix->owned; i++) {
    own->entries += length[i];
    RowsEnd(own);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row i gets its lower part at once, and its upper part from the later rows, in their order. */
PetscErrorCode LowerMatrixCreateAIJ(LowerMatrix *matrix, Mat *A)
{
  PetscInt *next; /* for each row, its length, and then the place of its next entry */
  Rows      own, ghost;
  SparseRow row;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(matrix->owned, &next));
  PetscCall(PetscArrayzero(next, matrix->owned));
  PetscCall(CountBothTriangles(matrix, next, &own, &ghost));
  for (PetscInt i = 0; i < matrix->owned; i++) {
    PetscCall(LowerMatrixGetRow(matrix, i, &row));
    const PetscInt n = LowerRowOwned(matrix, row), below = n - (n && row.column[n - 1] == i);

    PetscCall(PetscArraycpy(own.column + own.start[i], row.column, n));
    PetscCall(PetscArraycpy(own.value + own.start[i], row.value, n));
    next[i] = own.start[i] + n;
    for (PetscInt k = 0; k < below; k++) {
      const PetscInt place = next[row.column[k]]++;

      own.column[place] = i;
      own.value[place]  = row.value[k];
    }
    for (PetscInt k = n; k < row.length; k++) RowsPut(&ghost, matrix->global[row.column[k] - matrix->owned], row.value[k]);
    RowsEnd(&ghost);
  }
  PetscCall(PetscFree(next));
  PetscCall(MatCreateFromBlocks(matrix->comm, matrix->owned, &own, &ghost, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
