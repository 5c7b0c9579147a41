/* Compressed sparse rows, and the way between them and AIJ matrices without a copy. */
#pragma once
#include "sys/sf.h"
#include <petscmat.h>

/* Row i has the entries start[i] <= k < start[i + 1]. Rows are written in order: RowsReserve, RowsPut..., RowsEnd. */
typedef struct {
  PetscInt     count, entries; /* written so far */
  PetscInt     columns;        /* of the matrix, after RowsReset and RowsTranspose */
  PetscInt    *start, *column;
  PetscScalar *value;
  size_t       capacity, rowCapacity;
} Rows;

/* One row, in memory that belongs to something else. */
typedef struct {
  PetscInt     length, *column;
  PetscScalar *value;
} SparseRow;

/* Growing copies, and room that is never written keeps freed memory from its next use: `capacity` should be a little too large. */
PetscErrorCode RowsCreate(PetscInt count, size_t capacity, Rows *rows);
/* Starts again with room for so many rows and entries, and keeps the memory if it is enough. The rows may be zeroed. */
PetscErrorCode RowsReset(Rows *rows, PetscInt count, PetscInt columns, size_t capacity);
PetscErrorCode RowsFree(Rows *rows);
PetscErrorCode RowsGrow(Rows *rows, size_t capacity);
/* Gives back the room that was never written, for other arrays to use. */
PetscErrorCode RowsTrim(Rows *rows);
/* Sorts by column the entries from `first` to `end`. */
PetscErrorCode RowsSort(Rows *rows, PetscInt first, PetscInt end);
/* Sorts every row, and adds up the entries that have the same column. */
PetscErrorCode RowsMergeRepeats(Rows *rows);
PetscErrorCode RowsTranspose(const Rows *rows, PetscInt columns, Rows *transpose);
/* The same for rows that know their columns, into rows whose memory is kept as by RowsReset. */
PetscErrorCode RowsTransposeInto(const Rows *rows, Rows *transpose);

/* Gives every row and column `dof` interlaced components, which are coupled with each other or not. */
PetscErrorCode RowsInterlace(Rows *rows, PetscInt dof, PetscBool coupled);

/* Makes room for one more row of that length. */
static inline PetscErrorCode RowsReserve(Rows *rows, PetscInt more)
{
  PetscFunctionBeginHot;
  if (PetscUnlikely((size_t)rows->entries + more > rows->capacity || (size_t)rows->count == rows->rowCapacity))
    PetscCall(RowsGrow(rows, (size_t)rows->entries + more));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void RowsPut(Rows *rows, PetscInt column, PetscScalar value)
{
  rows->column[rows->entries]  = column;
  rows->value[rows->entries++] = value;
}

static inline void RowsEnd(Rows *rows)
{
  rows->start[++rows->count] = rows->entries;
}

static inline PetscInt RowsLength(const Rows *rows, PetscInt i)
{
  return rows->start[i + 1] - rows->start[i];
}

static inline SparseRow RowsGet(const Rows *rows, PetscInt i)
{
  return (SparseRow){RowsLength(rows, i), rows->column + rows->start[i], rows->value + rows->start[i]};
}

/* Appends a whole row. */
static inline PetscErrorCode RowsAppend(Rows *rows, SparseRow row)
{
  PetscFunctionBeginHot;
  PetscCall(RowsReserve(rows, row.length));
  MemoryPrepareAhead(rows->column, rows->capacity, rows->entries, rows->entries + row.length);
  MemoryPrepareAhead(rows->value, rows->capacity, rows->entries, rows->entries + row.length);
  PetscCall(PetscArraycpy(rows->column + rows->entries, row.column, row.length));
  PetscCall(PetscArraycpy(rows->value + rows->entries, row.value, row.length));
  rows->entries += row.length;
  RowsEnd(rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All entries as one row, for Rows that serve to build a single one. */
static inline SparseRow RowsAsOne(const Rows *rows)
{
  return (SparseRow){rows->entries, rows->column, rows->value};
}

/* Asks for the start of a row to be brought into cache; the processor follows a longer one by itself. */
INLINED void RowsPrefetch(const Rows *rows, PetscInt i)
{
  for (PetscInt k = rows->start[i], end = PetscMin(rows->start[i + 1], k + 128); k < end; k += 16) {
    __builtin_prefetch(rows->column + k);
    __builtin_prefetch(rows->value + k);
    __builtin_prefetch(rows->value + k + 8);
  }
}

/* An AIJ matrix that takes over rows with global columns in any order, of which this rank owns `columns` from `first` on. */
PetscErrorCode MatCreateFromRows(MPI_Comm comm, PetscInt first, PetscInt columns, Rows *rows, Mat *A);

/* The rows that this rank has of an assembled AIJ matrix, in place. */
typedef struct {
  Rows            own, ghost; /* columns: owned ones from 0, and places in `global` */
  PetscInt        firstRow, firstColumn, columns, ghosts;
  const PetscInt *global; /* ascending */
  Mat             block[2];
} Blocks;

PetscErrorCode MatIsAIJ(Mat A, PetscBool *aij);
/* A new reference to the matrix if it is AIJ, else a converted copy. */
PetscErrorCode MatGetAIJ(Mat A, Mat *aij);
/* The rows of a sequential AIJ matrix, in place and for reading. */
PetscErrorCode MatBorrowRows(Mat A, Rows *rows);
PetscErrorCode MatReturnRows(Mat A, Rows *rows);
PetscErrorCode MatGetBlocks(Mat A, Blocks *blocks);
PetscErrorCode MatRestoreBlocks(Mat A, Blocks *blocks);
/* Puts the entries of a local row, with global columns. */
PetscErrorCode BlocksCopyRow(const Blocks *blocks, PetscInt i, Rows *to);
/* From the owners of the columns to the ghost columns of `blocks`. */
PetscErrorCode MatCreateGhostSF(Mat A, const Blocks *blocks, PetscSF *sf);
