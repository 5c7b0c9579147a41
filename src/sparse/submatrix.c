#include "sparse/submatrix.h"

PetscErrorCode SubmatrixCreate(Mat A, Submatrix *submatrix)
{
  PetscFunctionBegin;
  *submatrix = (Submatrix){.comm = PetscObjectComm((PetscObject)A), .A = A};
  PetscCall(PetscObjectReference((PetscObject)A));
  PetscCall(MatGetBlocks(A, &submatrix->blocks));
  PetscCall(MatCreateGhostSF(A, &submatrix->blocks, &submatrix->sf));
  PetscCall(PetscMalloc2(submatrix->blocks.columns, &submatrix->place, submatrix->blocks.ghosts, &submatrix->number));
  for (PetscInt j = 0; j < submatrix->blocks.columns; j++) submatrix->place[j] = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubmatrixFree(Submatrix *submatrix)
{
  PetscFunctionBegin;
  if (!submatrix->A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(submatrix->row));
  PetscCall(PetscFree2(submatrix->place, submatrix->number));
  PetscCall(PetscSFDestroy(&submatrix->sf));
  PetscCall(MatRestoreBlocks(submatrix->A, &submatrix->blocks));
  PetscCall(MatDestroy(&submatrix->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives member k the place factor k + shift. */
static void SetPlaces(Submatrix *submatrix, PetscInt factor, PetscInt shift)
{
  for (PetscInt k = 0; k < submatrix->owned; k++)
    if (submatrix->row[k] >= 0) submatrix->place[submatrix->row[k]] = factor * k + shift;
}

PetscErrorCode SubmatrixSelect(Submatrix *submatrix, PetscInt n, const PetscInt row[])
{
  PetscFunctionBegin;
  SetPlaces(submatrix, 0, -1);
  PetscCall(PetscFree(submatrix->row));
  PetscCall(PetscMalloc1(n, &submatrix->row));
  for (PetscInt k = 0; k < n; k++) submatrix->row[k] = row ? row[k] : k;
  submatrix->owned = n;
  PetscCallMPI(MPI_Scan(&n, &submatrix->first, 1, MPIU_INT, MPI_SUM, submatrix->comm));
  submatrix->first -= n;
  SetPlaces(submatrix, 1, submatrix->first);
  PetscCall(BroadcastIntegers(submatrix->sf, submatrix->place, submatrix->number));
  if (submatrix->first) SetPlaces(submatrix, 1, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the entries of a row whose columns have numbers, under those numbers. */
static inline void CopyRow(const Rows *from, PetscInt i, const PetscInt number[], Rows *to)
{
  for (PetscInt k = from->start[i]; k < from->start[i + 1]; k++)
    if (number[from->column[k]] >= 0) RowsPut(to, number[from->column[k]], from->value[k]);
  RowsEnd(to);
}

/* The same at once, for the usual row whose owned columns are members without a gap. */
static inline PetscBool CopyWholeRow(const Rows *from, PetscInt i, const PetscInt place[], Rows *to)
{
  const PetscInt n = RowsLength(from, i), *restrict column = from->column + from->start[i];
  PetscInt *restrict moved = to->column + to->entries;

  if (!n || place[column[0]] < 0 || place[column[n - 1]] - column[n - 1] != place[column[0]] - column[0]) return PETSC_FALSE;
  for (PetscInt k = 0, shift = place[column[0]] - column[0]; k < n; k++) moved[k] = column[k] + shift;
  memcpy(to->value + to->entries, from->value + from->start[i], n * sizeof(PetscScalar));
  to->entries += n;
  RowsEnd(to);
  return PETSC_TRUE;
}

PetscErrorCode SubmatrixCopy(const Submatrix *submatrix, Mat *copy)
{
  const Blocks *from = &submatrix->blocks;
  Rows          own, ghost;

  PetscFunctionBegin;
  PetscCall(RowsCreate(submatrix->owned, from->own.entries, &own));
  PetscCall(RowsCreate(submatrix->owned, from->ghost.entries, &ghost));
  for (PetscInt k = 0; k < submatrix->owned; k++) {
    if (!CopyWholeRow(&from->own, submatrix->row[k], submatrix->place, &own))
      CopyRow(&from->own, submatrix->row[k], submatrix->place, &own);
    CopyRow(&from->ghost, submatrix->row[k], submatrix->number, &ghost);
  }
  PetscCall(MatCreateFromBlocks(submatrix->comm, submatrix->owned, &own, &ghost, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt64 SubmatrixCountEntries(const Submatrix *submatrix)
{
  const Rows *own = &submatrix->blocks.own, *ghost = &submatrix->blocks.ghost;
  PetscInt64  count = 0;

  for (const PetscInt *i = submatrix->row; i < submatrix->row + submatrix->owned; i++) {
    for (PetscInt k = own->start[*i]; k < own->start[*i + 1]; k++) count += submatrix->place[own->column[k]] >= 0;
    for (PetscInt k = ghost->start[*i]; k < ghost->start[*i + 1]; k++) count += submatrix->number[ghost->column[k]] >= 0;
  }
  return count;
}
