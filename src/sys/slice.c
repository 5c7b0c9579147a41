#include "sys/slice.h"

PetscErrorCode SliceCreate(Mat A, Slice *slice)
{
  PetscFunctionBegin;
  *slice = (Slice){.comm = PetscObjectComm((PetscObject)A), .A = A};
  PetscCall(PetscObjectReference((PetscObject)A));
  PetscCall(MatGetBlocks(A, &slice->blocks));
  PetscCall(MatCreateGhostSF(A, &slice->blocks, &slice->sf));
  PetscCall(PetscMalloc2(slice->blocks.columns, &slice->place, slice->blocks.ghosts, &slice->number));
  for (PetscInt j = 0; j < slice->blocks.columns; j++) slice->place[j] = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SliceFree(Slice *slice)
{
  PetscFunctionBegin;
  if (!slice->A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(slice->row));
  PetscCall(PetscFree2(slice->place, slice->number));
  PetscCall(PetscSFDestroy(&slice->sf));
  PetscCall(MatRestoreBlocks(slice->A, &slice->blocks));
  PetscCall(MatDestroy(&slice->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives member k the place factor k + shift. */
static void SetPlaces(Slice *slice, PetscInt factor, PetscInt shift)
{
  for (PetscInt k = 0; k < slice->owned; k++)
    if (slice->row[k] >= 0) slice->place[slice->row[k]] = factor * k + shift;
}

PetscErrorCode SliceSelect(Slice *slice, PetscInt n, const PetscInt row[])
{
  PetscFunctionBegin;
  SetPlaces(slice, 0, -1);
  PetscCall(PetscFree(slice->row));
  PetscCall(PetscMalloc1(n, &slice->row));
  for (PetscInt k = 0; k < n; k++) slice->row[k] = row ? row[k] : k;
  slice->owned = n;
  PetscCallMPI(MPI_Scan(&n, &slice->first, 1, MPIU_INT, MPI_SUM, slice->comm));
  slice->first -= n;
  SetPlaces(slice, 1, slice->first);
  PetscCall(BroadcastIntegers(slice->sf, slice->place, slice->number));
  if (slice->first) SetPlaces(slice, 1, 0);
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

PetscErrorCode SliceCopy(const Slice *slice, Mat *copy)
{
  const Blocks *from = &slice->blocks;
  Rows          own, ghost;

  PetscFunctionBegin;
  PetscCall(RowsCreate(slice->owned, from->own.entries, &own));
  PetscCall(RowsCreate(slice->owned, from->ghost.entries, &ghost));
  for (PetscInt k = 0; k < slice->owned; k++) {
    if (!CopyWholeRow(&from->own, slice->row[k], slice->place, &own)) CopyRow(&from->own, slice->row[k], slice->place, &own);
    CopyRow(&from->ghost, slice->row[k], slice->number, &ghost);
  }
  PetscCall(MatCreateFromBlocks(slice->comm, slice->owned, &own, &ghost, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt64 SliceCountEntries(const Slice *slice)
{
  const Rows *own = &slice->blocks.own, *ghost = &slice->blocks.ghost;
  PetscInt64  count = 0;

  for (const PetscInt *i = slice->row; i < slice->row + slice->owned; i++) {
    for (PetscInt k = own->start[*i]; k < own->start[*i + 1]; k++) count += slice->place[own->column[k]] >= 0;
    for (PetscInt k = ghost->start[*i]; k < ghost->start[*i + 1]; k++) count += slice->number[ghost->column[k]] >= 0;
  }
  return count;
}
