#include "sparse/repeated.h"

#define NAME   "bpxthb_repeated"
#define RECENT 3 /* patterns that a new row is compared with */

typedef struct {
  PetscInt first, pattern;
} RepeatedRow;

struct RepeatedRows {
  PetscInt     count, dof;
  size_t       entries; /* of all rows, for one component */
  RepeatedRow *row;
  Rows         patterns;
};

PetscErrorCode RepeatedRowsCreate(PetscInt count, PetscInt dof, RepeatedRows **rows)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(rows));
  (*rows)->dof = dof;
  PetscCall(MallocLarge(count, &(*rows)->row));
  PetscCall(RowsCreate(count / 8, count / 2, &(*rows)->patterns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscBool Repeats(SparseRow row, PetscInt first, SparseRow pattern)
{
  if (row.length != pattern.length) return PETSC_FALSE;
  for (PetscInt k = 0; k < row.length; k++)
    if (row.column[k] - first != pattern.column[k] || row.value[k] != pattern.value[k]) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscErrorCode RepeatedRowsPut(RepeatedRows *rows, SparseRow row)
{
  Rows          *patterns = &rows->patterns;
  const PetscInt first    = row.length ? row.column[0] : 0;

  PetscFunctionBeginHot;
  rows->entries += row.length;
  for (PetscInt pattern = patterns->count - 1; pattern >= PetscMax(patterns->count - RECENT, 0); pattern--) {
    if (!Repeats(row, first, RowsGet(patterns, pattern))) continue;
    rows->row[rows->count++] = (RepeatedRow){first, pattern};
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  rows->row[rows->count++] = (RepeatedRow){first, patterns->count};
  PetscCall(RowsReserve(patterns, row.length));
  for (PetscInt k = 0; k < row.length; k++) RowsPut(patterns, row.column[k] - first, row.value[k]);
  RowsEnd(patterns);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RepeatedRowsExpand(const RepeatedRows *rows, Rows *plain)
{
  const PetscInt dof = rows->dof;

  PetscFunctionBegin;
  PetscCall(RowsCreate(rows->count * dof, rows->entries * dof, plain));
  for (PetscInt i = 0; i < rows->count; i++) {
    const SparseRow pattern = RowsGet(&rows->patterns, rows->row[i].pattern);

    for (PetscInt c = 0; c < dof; c++) {
      PetscCall(RowsReserve(plain, pattern.length));
      for (PetscInt k = 0; k < pattern.length; k++) RowsPut(plain, (rows->row[i].first + pattern.column[k]) * dof + c, pattern.value[k]);
      RowsEnd(plain);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y += A x, or y += A^T x. */
INLINED void AddRowProducts(const RepeatedRows *A, PetscInt dof, PetscBool transpose, const PetscScalar *restrict x,
                            PetscScalar *restrict y)
{
  for (PetscInt i = 0; i < A->count; i++) {
    const SparseRow pattern = RowsGet(&A->patterns, A->row[i].pattern);

    for (PetscInt c = 0; c < dof; c++) {
      const PetscInt row = i * dof + c, first = A->row[i].first * dof + c;
      PetscScalar    sum = 0;

      if (transpose) {
        for (PetscInt k = 0; k < pattern.length; k++) y[first + pattern.column[k] * dof] += pattern.value[k] * x[row];
      } else {
        for (PetscInt k = 0; k < pattern.length; k++) sum += pattern.value[k] * x[first + pattern.column[k] * dof];
        y[row] += sum;
      }
    }
  }
}

static PetscErrorCode AddProduct(Mat A, PetscBool transpose, Vec x, Vec y)
{
  const RepeatedRows *rows;
  const PetscScalar  *in;
  PetscScalar        *out;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &rows));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArray(y, &out));
  if (rows->dof > 1) AddRowProducts(rows, rows->dof, transpose, in, out);
  else if (transpose) AddRowProducts(rows, 1, PETSC_TRUE, in, out);
  else AddRowProducts(rows, 1, PETSC_FALSE, in, out);
  PetscCall(VecRestoreArray(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscCall(PetscLogFlops(2 * (PetscLogDouble)rows->entries * rows->dof));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Repeated(Mat A, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(VecZeroEntries(y));
  PetscCall(AddProduct(A, PETSC_FALSE, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMultAdd_Repeated(Mat A, Vec x, Vec y, Vec z)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(y, z));
  PetscCall(AddProduct(A, PETSC_FALSE, x, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMultTranspose_Repeated(Mat A, Vec x, Vec y)
{
  PetscFunctionBegin;
  PetscCall(VecZeroEntries(y));
  PetscCall(AddProduct(A, PETSC_TRUE, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyRepeatedRows(void *argument)
{
  RepeatedRows *rows = ContextOf(argument);

  PetscFunctionBegin;
  PetscCall(PetscFree(rows->row));
  PetscCall(RowsFree(&rows->patterns));
  PetscCall(PetscFree(rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCreateRepeated(MPI_Comm comm, RepeatedRows **rows, PetscInt columns, Mat *A)
{
  const PetscInt m = (*rows)->count * (*rows)->dof, n = columns * (*rows)->dof;

  PetscFunctionBegin;
  PetscCall(MatCreateShell(comm, m, n, m, n, *rows, A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, (void (*)(void))MatMult_Repeated));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT_ADD, (void (*)(void))MatMultAdd_Repeated));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT_TRANSPOSE, (void (*)(void))MatMultTranspose_Repeated));
  PetscCall(ComposeContext((PetscObject)*A, NAME, *rows, DestroyRepeatedRows));
  *rows = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatExpandRepeated(Mat A, Mat *plain)
{
  const RepeatedRows *repeated;
  PetscObject         container;
  PetscInt            columns;
  Rows                rows, none = {0};

  PetscFunctionBegin;
  *plain = A;
  PetscCall(PetscObjectQuery((PetscObject)A, NAME, &container));
  if (!container) PetscFunctionReturn(PetscObjectReference((PetscObject)A));
  PetscCall(MatShellGetContext(A, &repeated));
  PetscCall(MatGetSize(A, NULL, &columns));
  PetscCall(RepeatedRowsExpand(repeated, &rows));
  PetscCall(RowsMergeRepeats(&rows));
  PetscCall(MatCreateFromBlocks(PetscObjectComm((PetscObject)A), columns, &rows, &none, plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}
