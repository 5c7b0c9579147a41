#include "sparse/neighbourhood.h"

/* Appends the entries of a row whose columns have a place; without `place`, all of them, moved by `shift`. */
static inline void PutMoved(SparseRow row, const PetscInt place[], PetscInt shift, Rows *to)
{
  for (PetscInt k = 0; k < row.length; k++) {
    const PetscInt j = place ? place[row.column[k]] : row.column[k] + shift;

    if (j >= 0) RowsPut(to, j, row.value[k]);
  }
}

/* `others` has the rows of the other ranks, and `before` of them come before the own ones. */
static PetscErrorCode JoinRows(const Blocks *A, const Rows *others, PetscInt before, IS members, Rows *rows)
{
  PetscInt *place;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(A->ghosts, &place));
  for (PetscInt g = 0; g < A->ghosts; g++) PetscCall(ISLocate(members, A->global[g], &place[g]));
  PetscCall(RowsCreate(A->own.count + others->count, (size_t)A->own.entries + A->ghost.entries + others->entries, rows));
  for (PetscInt i = -before; i < A->own.count + others->count - before; i++) {
    if (i >= 0 && i < A->own.count) {
      PutMoved(RowsGet(&A->own, i), NULL, before, rows);
      PutMoved(RowsGet(&A->ghost, i), place, 0, rows);
    } else PutMoved(RowsGet(others, before + (i < 0 ? i : i - A->own.count)), NULL, 0, rows);
    RowsEnd(rows);
  }
  PetscCall(PetscFree(place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The members that other ranks own, and how many of them come before this rank's rows. */
static PetscErrorCode FindOthers(const Blocks *A, IS members, IS *others, PetscInt *before)
{
  const PetscInt *member;
  PetscInt        n, count = 0, *other;

  PetscFunctionBegin;
  *before = 0;
  PetscCall(ISGetLocalSize(members, &n));
  PetscCall(ISGetIndices(members, &member));
  PetscCall(PetscMalloc1(n - A->own.count, &other));
  for (PetscInt k = 0; k < n; k++) {
    if (member[k] < A->firstRow) ++*before;
    if (member[k] < A->firstRow || member[k] >= A->firstRow + A->own.count) other[count++] = member[k];
  }
  PetscCall(ISRestoreIndices(members, &member));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, count, other, PETSC_OWN_POINTER, others));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCreateNeighbourhood(Mat A, IS members, Rows *rows)
{
  Blocks   blocks;
  Rows     fetched;
  IS       others;
  PetscInt before;
  Mat     *part;

  PetscFunctionBegin;
  PetscCall(MatGetBlocks(A, &blocks));
  PetscCall(FindOthers(&blocks, members, &others, &before));
  PetscCall(MatCreateSubMatrices(A, 1, &others, &members, MAT_INITIAL_MATRIX, &part));
  PetscCall(MatBorrowRows(part[0], &fetched));
  PetscCall(JoinRows(&blocks, &fetched, before, members, rows));
  PetscCall(MatReturnRows(part[0], &fetched));
  PetscCall(MatDestroySubMatrices(1, &part));
  PetscCall(ISDestroy(&others));
  PetscCall(MatRestoreBlocks(A, &blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}
