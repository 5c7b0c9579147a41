#include "sparse/rounded.h"
#include <float.h>

/* Entry k of row i is scale[i] value[k], so the range of single precision does not matter. */
typedef struct {
  PetscInt     count, *start, *column;
  float       *value;
  PetscScalar *scale;
} RoundedRows;

static void AddRoundedProduct(const RoundedRows *A, const PetscScalar *restrict x, PetscScalar *restrict y)
{
  for (PetscInt i = 0; i < A->count; i++) {
    PetscScalar sum = 0;

    for (PetscInt k = A->start[i]; k < A->start[i + 1]; k++) sum += A->value[k] * x[A->column[k]];
    y[i] += A->scale[i] * sum;
  }
}

static void AddRoundedTransposedProduct(const RoundedRows *A, const PetscScalar *restrict x, PetscScalar *restrict y)
{
  for (PetscInt i = 0; i < A->count; i++) {
    const PetscScalar factor = A->scale[i] * x[i];

    for (PetscInt k = A->start[i]; k < A->start[i + 1]; k++) y[A->column[k]] += factor * A->value[k];
  }
}

static PetscErrorCode MultiplyAndAdd(Mat A, PetscBool transpose, Vec x, Vec y, Vec z)
{
  const RoundedRows *rows;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &rows));
  PetscCall(VecCopy(y, z));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArray(z, &out));
  (transpose ? AddRoundedTransposedProduct : AddRoundedProduct)(rows, in, out);
  PetscCall(VecRestoreArray(z, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscCall(PetscLogFlops(2.0 * rows->start[rows->count]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMultAdd_Rounded(Mat A, Vec x, Vec y, Vec z)
{
  return MultiplyAndAdd(A, PETSC_FALSE, x, y, z);
}

static PetscErrorCode MatMultTransposeAdd_Rounded(Mat A, Vec x, Vec y, Vec z)
{
  return MultiplyAndAdd(A, PETSC_TRUE, x, y, z);
}

static PetscErrorCode DestroyRoundedRows(void *argument)
{
  RoundedRows *rows = ContextOf(argument);

  PetscFunctionBegin;
  PetscCall(PetscFree(rows->start));
  PetscCall(PetscFree(rows->column));
  PetscCall(PetscFree(rows->value));
  PetscCall(PetscFree(rows->scale));
  PetscCall(PetscFree(rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the values over their largest, and gives that. */
static PetscReal RoundRow(SparseRow row, float value[])
{
  PetscReal scale = DBL_MIN;

  for (PetscInt k = 0; k < row.length; k++) scale = PetscMax(scale, PetscAbsScalar(row.value[k]));
  const PetscReal inverse = 1 / scale;

  for (PetscInt k = 0; k < row.length; k++) value[k] = (float)(row.value[k] * inverse);
  return row.length ? scale : 0;
}

PetscErrorCode MatCreateRounded(MPI_Comm comm, const Rows *leading, PetscInt rows, PetscInt columns, Mat *A)
{
  RoundedRows *copy;

  PetscFunctionBegin;
  PetscCall(PetscNew(&copy));
  copy->count = leading->count;
  PetscCall(MallocLarge(copy->count + 1, &copy->start));
  PetscCall(MallocLarge(leading->entries, &copy->column));
  PetscCall(MallocLarge(leading->entries, &copy->value));
  PetscCall(MallocLarge(copy->count, &copy->scale));
  PetscCall(PetscArraycpy(copy->start, leading->start, copy->count + 1));
  PetscCall(PetscArraycpy(copy->column, leading->column, leading->entries));
  for (PetscInt i = 0; i < copy->count; i++) copy->scale[i] = RoundRow(RowsGet(leading, i), copy->value + copy->start[i]);
  PetscCall(MatCreateShell(comm, rows, columns, rows, columns, copy, A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT_ADD, (void (*)(void))MatMultAdd_Rounded));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT_TRANSPOSE_ADD, (void (*)(void))MatMultTransposeAdd_Rounded));
  PetscCall(ComposeContext((PetscObject)*A, "bpxthb_rounded", copy, DestroyRoundedRows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
