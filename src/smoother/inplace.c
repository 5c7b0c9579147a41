#include "smoother/inplace.h"
#include <petsc/private/matimpl.h>

typedef struct {
  Mat          whole, copy;
  PetscInt     n, *row;
  PetscScalar *x; /* for each owned column of the whole matrix; zero outside the submatrix */
} InPlace;

static PetscErrorCode InPlaceGetSubmatrix(const InPlace *sub, Submatrix *submatrix)
{
  PetscFunctionBegin;
  PetscCall(SubmatrixCreate(sub->whole, submatrix));
  PetscCall(SubmatrixSelect(submatrix, sub->n, sub->row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatInPlaceGetCopy(Mat A, Mat *copy)
{
  InPlace  *sub;
  Submatrix submatrix;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &sub));
  if (!sub->copy) {
    PetscCall(InPlaceGetSubmatrix(sub, &submatrix));
    PetscCall(SubmatrixCopy(&submatrix, &sub->copy));
    PetscCall(SubmatrixFree(&submatrix));
    PetscCall(MatSetOption(sub->copy, MAT_USE_INODES, PETSC_FALSE));
    PetscCall(MatSetOption(sub->copy, MAT_SYMMETRIC, PETSC_TRUE));
  }
  *copy = sub->copy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One symmetric Gauss-Seidel sweep from zero. Each sum ends with the entries that were found last. Fails at a zero on the diagonal. */
static PetscBool Sweep(const InPlace *sub, const Rows *A, const PetscScalar b[], PetscScalar result[])
{
  const PetscInt    *column = A->column;
  const PetscScalar *value  = A->value;
  PetscScalar       *x      = sub->x;

  for (PetscInt m = 0; m < sub->n; m++) {
    const PetscInt i = sub->row[m], end = A->start[i + 1];
    PetscInt       k   = A->start[i];
    PetscScalar    sum = b[m];

    while (k < end && column[k] < i) {
      sum -= value[k] * x[column[k]];
      k++;
    }
    if (k == end || column[k] != i || value[k] == 0) return PETSC_FALSE;
    x[i] = sum * (1 / value[k]);
  }
  for (PetscInt m = sub->n - 1; m >= 0; m--) {
    const PetscInt i   = sub->row[m];
    PetscInt       k   = A->start[i + 1] - 1;
    PetscScalar    sum = 0;

    for (; column[k] > i; k--) sum += value[k] * x[column[k]];
    result[m] = x[i] -= sum * (1 / value[k]);
  }
  return PETSC_TRUE;
}

static PetscErrorCode SweepInPlace(Mat A, const InPlace *sub, Vec b, Vec x)
{
  const PetscScalar *in;
  PetscScalar       *out;
  Mat                block;
  Rows               rows;

  PetscFunctionBegin;
  PetscCall(MatGetDiagonalBlock(sub->whole, &block));
  PetscCall(MatBorrowRows(block, &rows));
  PetscCall(VecGetArrayRead(b, &in));
  PetscCall(VecGetArrayWrite(x, &out));
  A->factorerrortype = Sweep(sub, &rows, in, out) ? MAT_FACTOR_NOERROR : MAT_FACTOR_NUMERIC_ZEROPIVOT;
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscCall(VecRestoreArrayRead(b, &in));
  if (sub->n) PetscCall(PetscLogFlops(2.0 * (rows.start[sub->row[sub->n - 1] + 1] - rows.start[sub->row[0]])));
  PetscCall(MatReturnRows(block, &rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatSOR_InPlace(Mat A, Vec b, PetscReal omega, MatSORType type, PetscReal shift, PetscInt its, PetscInt localIts,
                                     Vec x)
{
  InPlace *sub;
  Mat      copy = NULL;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &sub));
  if (!sub->copy && type == (SOR_LOCAL_SYMMETRIC_SWEEP | SOR_ZERO_INITIAL_GUESS) && omega == 1 && shift == 0 && its * localIts == 1) {
    PetscCall(SweepInPlace(A, sub, b, x));
  } else {
    PetscCall(MatInPlaceGetCopy(A, &copy));
    PetscUseTypeMethod(copy, sor, b, omega, type, shift, its, localIts, x);
    A->factorerrortype = copy->factorerrortype;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_InPlace(Mat A, Vec x, Vec y)
{
  Mat copy = NULL;

  PetscFunctionBegin;
  PetscCall(MatInPlaceGetCopy(A, &copy));
  PetscUseTypeMethod(copy, mult, x, y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetDiagonal_InPlace(Mat A, Vec diagonal)
{
  Mat copy = NULL;

  PetscFunctionBegin;
  PetscCall(MatInPlaceGetCopy(A, &copy));
  PetscCall(MatGetDiagonal(copy, diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetInfo_InPlace(Mat A, MatInfoType type, MatInfo *info)
{
  InPlace  *sub;
  Submatrix submatrix;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &sub));
  PetscCall(InPlaceGetSubmatrix(sub, &submatrix));
  PetscCall(MatInfoFromNonzeros(A, type, (PetscLogDouble)SubmatrixCountEntries(&submatrix), info));
  PetscCall(SubmatrixFree(&submatrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_InPlace(Mat A)
{
  InPlace *sub;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &sub));
  PetscCall(MatDestroy(&sub->whole));
  PetscCall(MatDestroy(&sub->copy));
  PetscCall(PetscFree2(sub->row, sub->x));
  PetscCall(PetscFree(sub));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCreateInPlace(const Submatrix *submatrix, Mat *A)
{
  InPlace *sub;

  PetscFunctionBegin;
  PetscCall(PetscNew(&sub));
  *sub = (InPlace){.whole = submatrix->A, .n = submatrix->owned};
  PetscCall(PetscObjectReference((PetscObject)sub->whole));
  PetscCall(PetscCalloc2(sub->n, &sub->row, submatrix->blocks.columns, &sub->x));
  PetscCall(PetscArraycpy(sub->row, submatrix->row, sub->n));
  PetscCall(MatCreateShell(submatrix->comm, sub->n, sub->n, PETSC_DETERMINE, PETSC_DETERMINE, sub, A));
  PetscCall(MatShellSetOperation(*A, MATOP_SOR, (void (*)(void))MatSOR_InPlace));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, (void (*)(void))MatMult_InPlace));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT_TRANSPOSE, (void (*)(void))MatMult_InPlace));
  PetscCall(MatShellSetOperation(*A, MATOP_GET_DIAGONAL, (void (*)(void))MatGetDiagonal_InPlace));
  PetscCall(MatShellSetOperation(*A, MATOP_GETINFO, (void (*)(void))MatGetInfo_InPlace));
  PetscCall(MatShellSetOperation(*A, MATOP_DESTROY, (void (*)(void))MatDestroy_InPlace));
  PetscFunctionReturn(PETSC_SUCCESS);
}
