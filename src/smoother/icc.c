#include "smoother/icc.h"
#include "smoother/cholesky.h"

/* Zeroes the entries beside the diagonal that have a row or a column which is not taken. */
static void Decouple(const unsigned char taken[], Rows *lower)
{
  for (PetscInt i = 0; i < lower->count; i++)
    for (PetscInt k = lower->start[i]; k < lower->start[i + 1] - 1; k++)
      if (!taken[i] || !taken[lower->column[k]]) lower->value[k] = 0;
}

/* Every variant but plain IC(0) of a packed matrix, which has a kernel of its own. */
static PetscErrorCode FactorInDoublePrecision(ICC *icc, const LocalMatrix *A, const unsigned char taken[], ICCVariant variant,
                                              PetscBool *positive)
{
  Rows lower;

  PetscFunctionBegin;
  PetscCall(LocalMatrixGetLower(A, A->packed ? ROUNDING_SHIFT : variant.shift, &lower));
  Decouple(taken, &lower);
  for (PetscInt level = 0; level < variant.fill; level++) PetscCall(CholeskyAddFill(&lower));
  PetscCall(CholeskyFactor(&lower, variant.compensation, &icc->U, positive));
  PetscCall(RowsFree(&lower));
  if (*positive && A->packed && !variant.fill) {
    PetscCall(PackedFactorCreateFromRows(A->packed, &icc->U, &icc->packed));
    PetscCall(RowsFree(&icc->U));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ICCFactor(ICC *icc, const LocalMatrix *A, const unsigned char taken[], ICCVariant variant, PetscBool *positive)
{
  PetscFunctionBegin;
  PetscCall(ICCFree(icc));
  *positive = PETSC_TRUE;
  if (!A->size) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < A->size; i++) icc->drops += !(A->own[i] & taken[i]);
  PetscCall(PetscMalloc1(icc->drops, &icc->drop));
  for (PetscInt i = 0, k = 0; k < icc->drops; i++)
    if (!(A->own[i] & taken[i])) icc->drop[k++] = i;
  if (A->packed && !variant.fill && variant.compensation == 0) PetscCall(PackedFactorCreate(A->packed, taken, &icc->packed, positive));
  else PetscCall(FactorInDoublePrecision(icc, A, taken, variant, positive));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ICCFree(ICC *icc)
{
  PetscFunctionBegin;
  PetscCall(PackedFactorFree(&icc->packed));
  PetscCall(RowsFree(&icc->U));
  PetscCall(PetscFree(icc->drop));
  icc->drops = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ICCSolve(const ICC *icc, const PetscScalar b[], PetscScalar x[])
{
  if (icc->packed.packed) PackedForward(&icc->packed, b, x);
  else CholeskyForward(&icc->U, b, x);
  for (PetscInt k = 0; k < icc->drops; k++) x[icc->drop[k]] = 0;
  if (icc->packed.packed) PackedBackward(&icc->packed, x);
  else CholeskyBackward(&icc->U, x);
}
