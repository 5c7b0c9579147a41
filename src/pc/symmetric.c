#include "pc/symmetric.h"

static PetscErrorCode CreateSigns(Mat A, Vec *signs)
{
  PetscScalar *entry;
  PetscInt     n;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, NULL, signs));
  PetscCall(MatGetDiagonal(A, *signs));
  PetscCall(VecGetLocalSize(*signs, &n));
  PetscCall(VecGetArray(*signs, &entry));
  for (PetscInt i = 0; i < n; i++) entry[i] = entry[i] < 0 ? -1 : 1;
  PetscCall(VecRestoreArray(*signs, &entry));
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

PetscErrorCode SymmetricPartCreate(Mat A, const Facts *facts, PetscBool symmetric, SymmetricPart *part)
{
  PetscFunctionBegin;
  *part = (SymmetricPart){.matrix = A, .averaged = (PetscBool)(!symmetric || (facts->negative > 0 && facts->positive > 0))};
  if (facts->negative > 0) {
    PetscCall(CreateSigns(A, &part->scale));
    PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &part->matrix));
    PetscCall(MatDiagonalScale(part->matrix, part->scale, NULL));
  } else PetscCall(PetscObjectReference((PetscObject)A));
  if (part->averaged) PetscCall(Average(&part->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}
