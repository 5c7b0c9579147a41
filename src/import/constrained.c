#include "import/constrained.h"

#define NEGLIGIBLE 1e-8 /* beside the diagonal entry */

/* The place of the diagonal entry in row i, or a negative number. It is mostly that of the row before, which is `guess`. */
static inline PetscErrorCode FindDiagonal(SparseRow row, PetscInt i, PetscInt guess, PetscInt *place)
{
  *place = guess;
  return guess >= 0 && guess < row.length && row.column[guess] == i ? PETSC_SUCCESS : PetscFindInt(i, row.length, row.column, place);
}

static inline PetscBool IsBelow(SparseRow row, PetscInt except, PetscReal limit)
{
  for (PetscInt k = 0; k < row.length; k++)
    if (k != except && !(PetscAbsScalar(row.value[k]) <= limit)) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* For most free rows the entry before the diagonal tells. */
static inline PetscBool IsConstrained(const Blocks *A, PetscInt i, PetscInt place, PetscScalar diagonal)
{
  const SparseRow row   = RowsGet(&A->own, i);
  const PetscReal limit = NEGLIGIBLE * PetscAbsScalar(diagonal);

  if (place > 0 && PetscAbsScalar(row.value[place - 1]) > limit) return PETSC_FALSE;
  return (PetscBool)(limit < PETSC_INFINITY && IsBelow(row, place, limit) && (!A->ghosts || IsBelow(RowsGet(&A->ghost, i), -1, limit)));
}

PetscErrorCode ConstrainedRowsFind(MPI_Comm comm, const Blocks *A, PetscScalar diagonal[], ConstrainedRows *rows, PetscBool *changed)
{
  enum { TOTAL, EMPTY, CHANGED, COUNTS };
  PetscInt       count[COUNTS] = {0};
  unsigned char *is;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(A->own.count + 1, &is));
  for (PetscInt i = 0, place = -1; i < A->own.count; i++) {
    const SparseRow row = RowsGet(&A->own, i);

    PetscCall(FindDiagonal(row, i, place, &place));
    diagonal[i] = place < 0 ? 0 : row.value[place];
    is[i]       = (unsigned char)IsConstrained(A, i, place, diagonal[i]);
    count[TOTAL] += is[i];
    count[EMPTY] += is[i] && diagonal[i] == 0;
    count[CHANGED] += is[i] != (rows->is && rows->is[i]);
  }
  PetscCall(ConstrainedRowsFree(rows));
  PetscCall(PetscMalloc2(count[TOTAL], &rows->row, count[TOTAL], &rows->inverse));
  for (PetscInt i = 0; rows->owned < count[TOTAL]; i++) {
    if (!is[i]) continue;
    rows->row[rows->owned]       = i;
    rows->inverse[rows->owned++] = PetscIsNormalReal(diagonal[i]) ? 1 / diagonal[i] : 0;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, count, COUNTS, MPIU_INT, MPI_SUM, comm));
  if (!count[TOTAL]) PetscCall(PetscFree(is));
  rows->is    = is;
  rows->total = count[TOTAL];
  rows->empty = count[EMPTY];
  *changed    = (PetscBool)(count[CHANGED] > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ConstrainedRowsFree(ConstrainedRows *rows)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(rows->is));
  PetscCall(PetscFree2(rows->row, rows->inverse));
  *rows = (ConstrainedRows){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ConstrainedRowsSolve(const ConstrainedRows *rows, Vec b, Vec x)
{
  const PetscScalar *given = NULL;
  PetscScalar       *solution;

  PetscFunctionBegin;
  if (!rows->total) PetscFunctionReturn(PETSC_SUCCESS);
  if (b) PetscCall(VecGetArrayRead(b, &given));
  PetscCall(VecGetArray(x, &solution));
  for (PetscInt k = 0; k < rows->owned; k++) solution[rows->row[k]] = given ? rows->inverse[k] * given[rows->row[k]] : 0;
  PetscCall(VecRestoreArray(x, &solution));
  if (b) PetscCall(VecRestoreArrayRead(b, &given));
  PetscFunctionReturn(PETSC_SUCCESS);
}
