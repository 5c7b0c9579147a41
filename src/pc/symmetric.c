#include "pc/symmetric.h"
#include "pc/rowscale.h"

static PetscErrorCode Scale(Mat A, Vec scale, Mat *scaled)
{
  PetscFunctionBegin;
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, scaled));
  PetscCall(MatDiagonalScale(*scaled, scale, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest entry over the least, with 1 in the constrained rows. */
static PetscErrorCode MeasureSpread(const ConstrainedRows *constrained, Vec v, PetscReal *spread)
{
  PetscScalar *entry;
  PetscReal    least, most, sum;

  PetscFunctionBegin;
  PetscCall(VecGetArray(v, &entry));
  for (PetscInt k = 0; k < constrained->owned; k++) entry[constrained->row[k]] = 1;
  PetscCall(VecRestoreArray(v, &entry));
  PetscCall(VecMin(v, NULL, &least));
  PetscCall(VecMax(v, NULL, &most));
  PetscCall(VecSum(v, &sum));
  *spread = least > 0 && !PetscIsInfOrNanReal(sum) ? most / least : PETSC_INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the part if a scaling of the rows is all that it takes. */
static PetscErrorCode TryScaling(Mat A, Mat transpose, const ConstrainedRows *constrained, const Plan *plan, SymmetricPart *part)
{
  Asymmetry          asymmetry = {.kept = PETSC_INFINITY};
  PetscReal          before, after;
  const PetscScalar *entry;
  Vec                diagonal, scaled;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &part->scale, &diagonal));
  PetscCall(VecDuplicate(diagonal, &scaled));
  PetscCall(MatGetDiagonal(A, diagonal));
  PetscCall(MatFindRowScale(A, transpose, constrained->is, diagonal, part->scale));
  PetscCall(VecPointwiseMult(scaled, part->scale, diagonal));
  PetscCall(VecAbs(diagonal));
  PetscCall(MeasureSpread(constrained, diagonal, &before));
  PetscCall(MeasureSpread(constrained, scaled, &after));
  if (after < plan->spread * before) {
    PetscCall(Scale(A, part->scale, &part->matrix));
    PetscCall(VecGetArrayRead(scaled, &entry));
    PetscCall(MatMeasureAsymmetry(part->matrix, entry, constrained->is, &asymmetry));
    PetscCall(VecRestoreArrayRead(scaled, &entry));
  }
  if (asymmetry.kept > plan->rounding) PetscCall(MatDestroy(&part->matrix));
  if (!part->matrix) PetscCall(VecDestroy(&part->scale));
  PetscCall(VecDestroy(&diagonal));
  PetscCall(VecDestroy(&scaled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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

PetscErrorCode SymmetricPartCreate(Mat A, const ConstrainedRows *constrained, const Facts *facts, const Plan *plan, SymmetricPart *part)
{
  Mat sum = NULL;

  PetscFunctionBegin;
  *part = (SymmetricPart){0};
  if (!plan->symmetric || !plan->definiteSign) {
    PetscCall(MatTranspose(A, MAT_INITIAL_MATRIX, &sum));
    if (facts->zero == 0) PetscCall(TryScaling(A, sum, constrained, plan, part));
    if (part->matrix) PetscFunctionReturn(MatDestroy(&sum));
  }
  if (facts->negative > 0) {
    PetscCall(CreateSigns(A, &part->scale));
    PetscCall(Scale(A, part->scale, &part->matrix));
  } else {
    PetscCall(PetscObjectReference((PetscObject)A));
    part->matrix = A;
  }
  if (!sum) PetscFunctionReturn(PETSC_SUCCESS);
  if (part->scale) PetscCall(MatDiagonalScale(sum, NULL, part->scale));
  PetscCall(MatAXPY(sum, 1, part->matrix, UNKNOWN_NONZERO_PATTERN));
  PetscCall(MatScale(sum, 0.5));
  PetscCall(MatDestroy(&part->matrix));
  part->matrix   = sum;
  part->averaged = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
