/* A symmetric matrix that is never stored, but read row by row: a principal submatrix of an AIJ matrix plus sparse addends.

   A lower row has the owned columns up to the diagonal, numbered from 0, and then all its ghost columns, numbered from `owned`. Its
   columns ascend. So an entry between two owned rows is read once, and one between two ranks is read by each of them. */
#pragma once
#include "sparse/submatrix.h"

/* Some of the rows of a matrix, stored in any order. A zeroed Addend has none. */
typedef struct {
  Rows      rows;
  PetscInt *place; /* for each owned row of the matrix, its place in `rows`, or -1 */
  Buffer    placeMemory;
} Addend;

/* A zeroed one has no addends, and is ready for LowerMatrixSetUp, which keeps its memory. */
typedef struct {
  MPI_Comm         comm;
  PetscInt         owned, first, ghosts;
  PetscInt        *global;     /* the number of each ghost column, ascending */
  PetscSF          sf;         /* from the owned rows to the ghost columns */
  const Submatrix *base;       /* which has no members, or one for each row */
  PetscInt        *baseColumn; /* for each ghost column of the base, its number in a lower row, or -1 */
  PetscBool        shuffled;   /* whether the members of the base are in another order than its rows, which one rank allows */
  Addend           inner;      /* has owned columns only */
  Addend           rest;
  Rows             baseRow, addendRow, sumRow; /* room for one row each */
} LowerMatrix;

/* Empties an addend of a matrix that has `owned` rows, and makes room for so many rows and entries. */
PetscErrorCode AddendReset(Addend *addend, PetscInt owned, PetscInt rows, size_t entries);
PetscErrorCode AddendFree(Addend *addend);

/* Ends the open row of the addend, which belongs to row i of the matrix. */
static inline void AddendEndRow(Addend *addend, PetscInt i)
{
  Rows *rows = &addend->rows;

  MemoryPrepareAhead(rows->column, rows->capacity, rows->start[rows->count], rows->entries);
  MemoryPrepareAhead(rows->value, rows->capacity, rows->start[rows->count], rows->entries);
  addend->place[i] = rows->count;
  RowsEnd(rows);
}

/* Collective. Sets the base and numbers the ghost columns. Before that, `global` and `ghosts` describe the ghost columns of `rest`, in any
   order, and the caller may set them along with the addends; `global` is then from PetscMalloc1(). The base must outlive its use. */
PetscErrorCode LowerMatrixSetUp(LowerMatrix *matrix, const Submatrix *base, PetscBool shuffled, PetscInt owned);
/* Collective. Creates the submatrix of all rows of a matrix of any type, and the matrix that has this base and no addends. */
PetscErrorCode LowerMatrixCreateWhole(Mat A, Submatrix *base, LowerMatrix *matrix);
PetscErrorCode LowerMatrixFree(LowerMatrix *matrix);
/* Lower row i, and that of the addends alone. Either lives until the next call of one of the two. */
PetscErrorCode LowerMatrixGetRow(LowerMatrix *matrix, PetscInt i, SparseRow *row);
PetscErrorCode LowerMatrixGetAddends(LowerMatrix *matrix, PetscInt i, SparseRow *row);
/* An estimate of the entries of all lower rows of this rank, which errs on the large side. */
size_t LowerMatrixExpectEntries(const LowerMatrix *matrix);
/* Collective. Both triangles, as an AIJ matrix. */
PetscErrorCode LowerMatrixCreateAIJ(LowerMatrix *matrix, Mat *A);

/* How many entries of a lower row have owned columns. */
static inline PetscInt LowerRowOwned(const LowerMatrix *matrix, SparseRow row)
{
  PetscInt n = row.length;

  while (n && row.column[n - 1] >= matrix->owned) n--;
  return n;
}
