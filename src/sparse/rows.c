#include "sparse/rows.h"

PetscErrorCode RowsCreate(PetscInt count, size_t capacity, Rows *rows)
{
  PetscFunctionBegin;
  *rows = (Rows){.capacity = PetscMin(capacity, (size_t)PETSC_INT_MAX), .rowCapacity = count};
  PetscCall(MallocLarge(count + 1, &rows->start));
  PetscCall(MallocLarge(rows->capacity, &rows->column));
  PetscCall(MallocLarge(rows->capacity, &rows->value));
  rows->start[0] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowsReset(Rows *rows, PetscInt count, PetscInt columns, size_t capacity)
{
  PetscFunctionBegin;
  if (!rows->start || (size_t)count > rows->rowCapacity || capacity > rows->capacity) {
    count    = PetscMax(count, (PetscInt)rows->rowCapacity);
    capacity = PetscMax(capacity, rows->capacity);
    PetscCall(RowsFree(rows));
    PetscCall(RowsCreate(count, capacity, rows));
  }
  rows->count = rows->entries = 0;
  rows->columns               = columns;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowsFree(Rows *rows)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(rows->start));
  PetscCall(PetscFree(rows->column));
  PetscCall(PetscFree(rows->value));
  *rows = (Rows){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowsGrow(Rows *rows, size_t capacity)
{
  Rows grown;

  PetscFunctionBegin;
  PetscCheck(capacity <= (size_t)PETSC_INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "One rank would hold %zu matrix entries, more than PetscInt can count; use more ranks or 64-bit indices", capacity);
  PetscCall(RowsCreate((PetscInt)PetscMax(rows->rowCapacity, PetscMin(2 * (size_t)rows->count + 1, (size_t)PETSC_INT_MAX - 1)),
                       capacity > rows->capacity ? PetscMax(capacity, 2 * rows->capacity) : rows->capacity, &grown));
  PetscCall(PetscArraycpy(grown.start, rows->start, rows->count + 1));
  PetscCall(PetscArraycpy(grown.column, rows->column, rows->entries));
  PetscCall(PetscArraycpy(grown.value, rows->value, rows->entries));
  grown.count   = rows->count;
  grown.entries = rows->entries;
  grown.columns = rows->columns;
  PetscCall(RowsFree(rows));
  *rows = grown;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowsSort(Rows *rows, PetscInt first, PetscInt end)
{
  int disorder = 0;

  PetscFunctionBeginHot;
  for (PetscInt k = first + 1; k < end; k++) disorder |= rows->column[k - 1] > rows->column[k];
  if (disorder) PetscCall(PetscSortIntWithScalarArray(end - first, rows->column + first, rows->value + first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowsMergeRepeats(Rows *rows)
{
  PetscInt k = 0, kept = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < rows->count; i++) {
    const PetscInt end = rows->start[i + 1], first = kept;

    PetscCall(RowsSort(rows, k, end));
    for (; k < end; k++) {
      if (kept > first && rows->column[kept - 1] == rows->column[k]) {
        rows->value[kept - 1] += rows->value[k];
        continue;
      }
      rows->column[kept]  = rows->column[k];
      rows->value[kept++] = rows->value[k];
    }
    rows->start[i + 1] = kept;
  }
  rows->entries = kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowsTransposeInto(const Rows *rows, Rows *transpose)
{
  const PetscInt columns = rows->columns;
  PetscInt      *next;

  PetscFunctionBegin;
  PetscCall(RowsReset(transpose, columns + 1, rows->count, rows->entries));
  PetscCall(PetscArrayzero(transpose->start, columns + 2));
  next = transpose->start + 1;
  for (PetscInt k = 0; k < rows->entries; k++) next[rows->column[k] + 1]++;
  for (PetscInt j = 0; j < columns; j++) next[j + 1] += next[j];
  for (PetscInt i = 0; i < rows->count; i++)
    for (PetscInt k = rows->start[i]; k < rows->start[i + 1]; k++) {
      const PetscInt place = next[rows->column[k]]++;

      transpose->column[place] = i;
      transpose->value[place]  = rows->value[k];
    }
  transpose->count   = columns;
  transpose->entries = rows->entries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowsTranspose(const Rows *rows, PetscInt columns, Rows *transpose)
{
  Rows matrix = *rows;

  matrix.columns = columns;
  *transpose     = (Rows){0};
  return RowsTransposeInto(&matrix, transpose);
}

PetscErrorCode RowsInterlace(Rows *rows, PetscInt dof, PetscBool coupled)
{
  const PetscInt width = coupled ? dof : 1;
  Rows           wide;

  PetscFunctionBegin;
  if (dof == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RowsCreate(rows->count * dof, (size_t)rows->entries * dof * width, &wide));
  for (PetscInt i = 0; i < rows->count; i++)
    for (PetscInt a = 0; a < dof; a++) {
      PetscCall(RowsReserve(&wide, RowsLength(rows, i) * width));
      for (PetscInt k = rows->start[i]; k < rows->start[i + 1]; k++)
        for (PetscInt b = 0; b < width; b++) RowsPut(&wide, rows->column[k] * dof + (coupled ? b : a), rows->value[k]);
      RowsEnd(&wide);
    }
  PetscCall(RowsFree(rows));
  *rows = wide;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyKeptRows(void *argument)
{
  Rows *kept = ContextOf(argument);

  PetscFunctionBegin;
  PetscCall(RowsFree(&kept[0]));
  PetscCall(RowsFree(&kept[1]));
  PetscCall(PetscFree(kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowsTrim(Rows *rows)
{
  PetscFunctionBegin;
  if (rows->capacity <= (size_t)rows->entries + 1) PetscFunctionReturn(PETSC_SUCCESS);
  rows->capacity = (size_t)rows->entries + 1;
  PetscCall(PetscRealloc(rows->capacity * sizeof(PetscInt), &rows->column));
  PetscCall(PetscRealloc(rows->capacity * sizeof(PetscScalar), &rows->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows are sorted. `own` has the columns of this rank, numbered from 0; `ghost` has the others, in global numbers. */
static PetscErrorCode MatCreateFromBlocks(MPI_Comm comm, PetscInt columns, Rows *own, Rows *ghost, Mat *A)
{
  PetscMPIInt size;
  Rows       *kept;
  Mat         holder;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(RowsTrim(own));
  if (size > 1) PetscCall(RowsTrim(ghost));
  if (size == 1) {
    PetscCall(RowsFree(ghost));
    PetscCall(MatCreateSeqAIJWithArrays(comm, own->count, columns, own->start, own->column, own->value, A));
    holder = *A;
  } else {
    PetscCall(MatCreateMPIAIJWithSplitArrays(comm, own->count, columns, PETSC_DETERMINE, PETSC_DETERMINE, own->start, own->column,
                                             own->value, ghost->start, ghost->column, ghost->value, A));
    PetscCall(MatMPIAIJGetSeqAIJ(*A, &holder, NULL, NULL));
  }
  PetscCall(MatSetOption(*A, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_TRUE));
  PetscCall(PetscMalloc1(2, &kept));
  kept[0] = *own;
  kept[1] = *ghost;
  *own = *ghost = (Rows){0};
  PetscCall(ComposeContext((PetscObject)holder, "bpxthb_rows", kept, DestroyKeptRows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the entries outside the owned columns to `ghost`, and closes the gaps. Most rows have none, and move in one piece. */
static PetscErrorCode RowsSplit(Rows *rows, PetscInt first, PetscInt columns, Rows *ghost)
{
  Rows own = *rows;

  PetscFunctionBegin;
  PetscCall(RowsCreate(rows->count, 0, ghost));
  own.count = own.entries = 0;
  for (PetscInt i = 0, k = 0; i < rows->count; i++) {
    const PetscInt end     = own.start[i + 1];
    int            outside = 0;

    for (PetscInt m = k; m < end; m++) outside |= (own.column[m] < first) | (own.column[m] >= first + columns);
    if (outside) PetscCall(RowsReserve(ghost, end - k));
    else {
      PetscCall(PetscArraymove(own.value + own.entries, own.value + k, end - k));
      for (; k < end; k++) own.column[own.entries++] = own.column[k] - first;
    }
    for (; k < end; k++) {
      const PetscInt j = own.column[k] - first;

      if (j >= 0 && j < columns) RowsPut(&own, j, own.value[k]);
      else RowsPut(ghost, own.column[k], own.value[k]);
    }
    RowsEnd(&own);
    RowsEnd(ghost);
  }
  *rows = own;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCreateFromRows(MPI_Comm comm, PetscInt first, PetscInt columns, Rows *rows, Mat *A)
{
  PetscMPIInt size;
  Rows        ghost = {0};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  if (size > 1) PetscCall(RowsSplit(rows, first, columns, &ghost));
  for (PetscInt i = 0; i < rows->count; i++) PetscCall(RowsSort(rows, rows->start[i], rows->start[i + 1]));
  for (PetscInt i = 0; i < ghost.count; i++) PetscCall(RowsSort(&ghost, ghost.start[i], ghost.start[i + 1]));
  PetscCall(MatCreateFromBlocks(comm, columns, rows, &ghost, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatIsAIJ(Mat A, PetscBool *aij)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, aij, MATSEQAIJ, MATMPIAIJ, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatConvert() would insert the entries of a BAIJ matrix one by one, which takes as long as the whole set-up. */
static PetscErrorCode CopyBAIJ(Mat A, Mat *aij)
{
  PetscLayout rowLayout, columnLayout;
  MatInfo     info;
  Rows        rows;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(A, &rowLayout, &columnLayout));
  PetscCall(MatGetInfo(A, MAT_LOCAL, &info));
  PetscCall(RowsCreate(rowLayout->n, (size_t)info.nz_used, &rows));
  for (PetscInt i = rowLayout->rstart; i < rowLayout->rend; i++) {
    const PetscInt    *column;
    const PetscScalar *value;
    PetscInt           n;

    PetscCall(MatGetRow(A, i, &n, &column, &value));
    PetscCall(RowsAppend(&rows, (SparseRow){n, (PetscInt *)column, (PetscScalar *)value}));
    PetscCall(MatRestoreRow(A, i, &n, &column, &value));
  }
  PetscCall(MatCreateFromRows(rowLayout->comm, columnLayout->rstart, columnLayout->n, &rows, aij));
  PetscCall(MatSetBlockSizesFromMats(*aij, A, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGetAIJ(Mat A, Mat *aij)
{
  PetscBool is, blocked;

  PetscFunctionBegin;
  *aij = A;
  PetscCall(MatIsAIJ(A, &is));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &blocked, MATSEQBAIJ, MATMPIBAIJ, ""));
  if (is) PetscCall(PetscObjectReference((PetscObject)A));
  else if (blocked) PetscCall(CopyBAIJ(A, aij));
  else PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatBorrowRows(Mat A, Rows *rows)
{
  PetscBool done;

  PetscFunctionBegin;
  PetscCall(
      MatGetRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &rows->count, (const PetscInt **)&rows->start, (const PetscInt **)&rows->column, &done));
  PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP, "The matrix does not give its rows");
  PetscCall(MatSeqAIJGetArrayRead(A, (const PetscScalar **)&rows->value));
  rows->entries = rows->start[rows->count];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatReturnRows(Mat A, Rows *rows)
{
  PetscBool done;

  PetscFunctionBegin;
  PetscCall(MatSeqAIJRestoreArrayRead(A, (const PetscScalar **)&rows->value));
  PetscCall(MatRestoreRowIJ(A, 0, PETSC_FALSE, PETSC_FALSE, &rows->count, (const PetscInt **)&rows->start, (const PetscInt **)&rows->column,
                            &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGetBlocks(Mat A, Blocks *blocks)
{
  PetscBool parallel;

  PetscFunctionBegin;
  *blocks = (Blocks){.block = {A, NULL}};
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMPIAIJ, &parallel));
  if (parallel) PetscCall(MatMPIAIJGetSeqAIJ(A, &blocks->block[0], &blocks->block[1], &blocks->global));
  PetscCall(MatGetOwnershipRange(A, &blocks->firstRow, NULL));
  PetscCall(MatGetOwnershipRangeColumn(A, &blocks->firstColumn, NULL));
  PetscCall(MatGetLocalSize(A, NULL, &blocks->columns));
  PetscCall(MatBorrowRows(blocks->block[0], &blocks->own));
  if (parallel) {
    PetscCall(MatBorrowRows(blocks->block[1], &blocks->ghost));
    PetscCall(MatGetLocalSize(blocks->block[1], NULL, &blocks->ghosts));
  } else {
    blocks->ghost.count = blocks->own.count;
    PetscCall(PetscCalloc1(blocks->own.count + 1, &blocks->ghost.start));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatRestoreBlocks(Mat A, Blocks *blocks)
{
  PetscFunctionBegin;
  PetscCall(MatReturnRows(blocks->block[0], &blocks->own));
  if (blocks->block[1]) PetscCall(MatReturnRows(blocks->block[1], &blocks->ghost));
  else PetscCall(PetscFree(blocks->ghost.start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BlocksCopyRow(const Blocks *blocks, PetscInt i, Rows *to)
{
  const Rows *own = &blocks->own, *ghost = &blocks->ghost;

  PetscFunctionBegin;
  PetscCall(RowsReserve(to, RowsLength(own, i) + RowsLength(ghost, i)));
  for (PetscInt k = own->start[i]; k < own->start[i + 1]; k++) RowsPut(to, blocks->firstColumn + own->column[k], own->value[k]);
  for (PetscInt k = ghost->start[i]; k < ghost->start[i + 1]; k++) RowsPut(to, blocks->global[ghost->column[k]], ghost->value[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCreateGhostSF(Mat A, const Blocks *blocks, PetscSF *sf)
{
  PetscLayout columns;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(A, NULL, &columns));
  PetscCall(PetscSFCreate(PetscObjectComm((PetscObject)A), sf));
  PetscCall(PetscSFSetGraphLayout(*sf, columns, blocks->ghosts, NULL, PETSC_COPY_VALUES, blocks->global));
  PetscFunctionReturn(PETSC_SUCCESS);
}
