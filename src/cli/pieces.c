#include "pieces.h"

PetscErrorCode PiecesFind(DM dm, Pieces *pieces)
{
  PetscInt unknowns, dof, *patch;

  PetscFunctionBegin;
  PetscCall(DMTHBGetDof(dm, &dof));
  PetscCall(DMTHBGetNumUnknowns(dm, &unknowns, NULL));
  PetscCall(DMTHBGetNumPatches(dm, &pieces->patches));
  pieces->rows = unknowns * dof;
  PetscCall(PetscMalloc2(pieces->rows, &pieces->ofRow, pieces->patches, &pieces->ofPatch));
  PetscCall(DMTHBGetFreePieces(dm, &pieces->count, pieces->ofPatch));
  PetscCall(PetscMalloc1(unknowns, &patch));
  PetscCall(DMTHBGetUnknownPatches(dm, patch));
  for (PetscInt i = 0; i < pieces->rows; i++) {
    const PetscInt piece = pieces->ofPatch[patch[i / dof]];

    pieces->ofRow[i] = piece < 0 ? pieces->count : piece;
  }
  PetscCall(PetscFree(patch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PiecesFree(Pieces *pieces)
{
  return PetscFree2(pieces->ofRow, pieces->ofPatch);
}

PetscErrorCode PiecesReduce(const Pieces *pieces, MPI_Op op, PetscReal number[])
{
  PetscFunctionBegin;
  number[pieces->count] = 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, number, (PetscMPIInt)pieces->count, MPIU_REAL, op, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PiecesDot(const Pieces *pieces, Vec x, Vec y, PetscReal product[])
{
  const PetscScalar *a, *b;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(product, pieces->count + 1));
  PetscCall(VecGetArrayRead(x, &a));
  PetscCall(VecGetArrayRead(y, &b));
  for (PetscInt i = 0; i < pieces->rows; i++) product[pieces->ofRow[i]] += a[i] * b[i];
  PetscCall(VecRestoreArrayRead(y, &b));
  PetscCall(VecRestoreArrayRead(x, &a));
  PetscCall(PiecesReduce(pieces, MPIU_SUM, product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PiecesSubtract(const Pieces *pieces, const PetscReal factor[], Vec x, Vec y)
{
  const PetscScalar *a;
  PetscScalar       *b;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(x, &a));
  PetscCall(VecGetArray(y, &b));
  for (PetscInt i = 0; i < pieces->rows; i++) b[i] -= factor[pieces->ofRow[i]] * a[i];
  PetscCall(VecRestoreArray(y, &b));
  PetscCall(VecRestoreArrayRead(x, &a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PiecesDivide(const Pieces *pieces, const PetscReal divisor[], Vec y)
{
  PetscScalar *b;

  PetscFunctionBegin;
  PetscCall(VecGetArray(y, &b));
  for (PetscInt i = 0; i < pieces->rows; i++)
    if (divisor[pieces->ofRow[i]] != 0) b[i] /= divisor[pieces->ofRow[i]];
  PetscCall(VecRestoreArray(y, &b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
