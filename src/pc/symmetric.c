#include "pc/symmetric.h"

/* The diagonal entry of a constrained row, or 0 for a free row. */
static PetscScalar GetLoneDiagonal(const Blocks *A, PetscInt i)
{
  PetscScalar diagonal = 0;

  for (PetscInt k = A->own.start[i]; k < A->own.start[i + 1]; k++) {
    if (A->own.column[k] == i) diagonal = A->own.value[k];
    else if (A->own.value[k] != 0) return 0;
  }
  for (PetscInt k = A->ghost.start[i]; k < A->ghost.start[i + 1]; k++)
    if (A->ghost.value[k] != 0) return 0;
  return diagonal;
}

static PetscErrorCode FindConstrainedRows(SymmetricPart *part, Mat A)
{
  Blocks blocks;

  PetscFunctionBegin;
  PetscCall(MatGetBlocks(A, &blocks));
  for (PetscInt i = 0; i < blocks.own.count; i++) {
    const PetscScalar diagonal = GetLoneDiagonal(&blocks, i);

    if (diagonal == 0) continue;
    PetscCall(BufferGet(&part->constrainedMemory, part->owned + 1, &part->constrained));
    part->constrained[part->owned++] = (ConstrainedRow){i, diagonal};
  }
  PetscCall(MatRestoreBlocks(A, &blocks));
  PetscCallMPI(MPI_Allreduce(&part->owned, &part->total, 1, MPIU_INT, MPI_SUM, PetscObjectComm((PetscObject)A)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies A_FF and |A_CC|, given which owned and which ghost columns are constrained. */
static PetscErrorCode CopyDiagonalBlocks(const Blocks *A, const PetscInt ownConstrained[], const PetscInt ghostConstrained[], Rows *own,
                                         Rows *ghost)
{
  PetscFunctionBegin;
  PetscCall(RowsCreate(A->own.count, A->own.entries, own));
  PetscCall(RowsCreate(A->own.count, A->ghost.entries, ghost));
  for (PetscInt i = 0; i < A->own.count; i++) {
    if (ownConstrained[i]) {
      RowsPut(own, i, PetscAbsScalar(GetLoneDiagonal(A, i)));
    } else {
      for (PetscInt k = A->own.start[i]; k < A->own.start[i + 1]; k++)
        if (!ownConstrained[A->own.column[k]]) RowsPut(own, A->own.column[k], A->own.value[k]);
      for (PetscInt k = A->ghost.start[i]; k < A->ghost.start[i + 1]; k++)
        if (!ghostConstrained[A->ghost.column[k]]) RowsPut(ghost, A->global[A->ghost.column[k]], A->ghost.value[k]);
    }
    RowsEnd(own);
    RowsEnd(ghost);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the matrix by one without the columns of the constrained rows. */
static PetscErrorCode DropConstrainedColumns(const SymmetricPart *part, Mat *A)
{
  PetscInt *ownConstrained, *ghostConstrained;
  Blocks    blocks;
  Rows      own, ghost;
  PetscSF   sf;
  Mat       dropped;

  PetscFunctionBegin;
  PetscCall(MatGetBlocks(*A, &blocks));
  PetscCall(PetscCalloc2(blocks.columns, &ownConstrained, blocks.ghosts, &ghostConstrained));
  for (PetscInt k = 0; k < part->owned; k++) ownConstrained[part->constrained[k].row] = 1;
  PetscCall(MatCreateGhostSF(*A, &blocks, &sf));
  PetscCall(BroadcastIntegers(sf, ownConstrained, ghostConstrained));
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(CopyDiagonalBlocks(&blocks, ownConstrained, ghostConstrained, &own, &ghost));
  PetscCall(PetscFree2(ownConstrained, ghostConstrained));
  PetscCall(MatCreateFromBlocks(PetscObjectComm((PetscObject)*A), blocks.columns, &own, &ghost, &dropped));
  PetscCall(MatRestoreBlocks(*A, &blocks));
  PetscCall(MatDestroy(A));
  *A = dropped;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces A by (A + A^T) / 2. */
static PetscErrorCode Average(Mat *A)
{
  Mat sum;

  PetscFunctionBegin;
  PetscCall(MatTranspose(*A, MAT_INITIAL_MATRIX, &sum));
  PetscCall(MatAXPY(sum, 1, *A, UNKNOWN_NONZERO_PATTERN));
  PetscCall(MatScale(sum, 0.5));
  PetscCall(MatDestroy(A));
  *A = sum;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SymmetricPartSetUp(SymmetricPart *part, Mat A, Mat *symmetric)
{
  PetscBool isSymmetric;

  PetscFunctionBegin;
  PetscCall(SymmetricPartFree(part));
  PetscCall(MatGetAIJ(A, symmetric));
  PetscCall(MatIsNotedSemidefinite(A, &isSymmetric));
  if (!isSymmetric) PetscCall(MatTestSymmetry(*symmetric, &isSymmetric));
  if (isSymmetric) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindConstrainedRows(part, *symmetric));
  if (part->total) {
    PetscCall(MatCreateVecs(A, NULL, &part->free));
    PetscCall(DropConstrainedColumns(part, symmetric));
    PetscCall(MatTestSymmetry(*symmetric, &isSymmetric));
  }
  part->averaged = (PetscBool)!isSymmetric;
  if (part->averaged) PetscCall(Average(symmetric));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SymmetricPartFree(SymmetricPart *part)
{
  PetscFunctionBegin;
  PetscCall(BufferFree(&part->constrainedMemory));
  PetscCall(VecDestroy(&part->free));
  *part = (SymmetricPart){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SymmetricPartGetFreeRows(const SymmetricPart *part, Vec b, Vec *free)
{
  PetscScalar *entry;

  PetscFunctionBegin;
  *free = part->total ? part->free : b;
  if (!part->total) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(b, *free));
  PetscCall(VecGetArray(*free, &entry));
  for (PetscInt k = 0; k < part->owned; k++) entry[part->constrained[k].row] = 0;
  PetscCall(VecRestoreArray(*free, &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SymmetricPartSolveConstrainedRows(const SymmetricPart *part, Vec b, Vec x)
{
  const PetscScalar *given;
  PetscScalar       *solution;

  PetscFunctionBegin;
  if (!part->total) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayRead(b, &given));
  PetscCall(VecGetArray(x, &solution));
  for (PetscInt k = 0; k < part->owned; k++) {
    const ConstrainedRow *constrained = &part->constrained[k];

    solution[constrained->row] = given[constrained->row] / constrained->diagonal;
  }
  PetscCall(VecRestoreArray(x, &solution));
  PetscCall(VecRestoreArrayRead(b, &given));
  PetscFunctionReturn(PETSC_SUCCESS);
}
