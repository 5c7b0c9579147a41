#include "smoother/local.h"

static PetscErrorCode FindOwnRows(const Spans *table, PetscMPIInt rank, LocalMatrix *A)
{
  PetscFunctionBegin;
  A->foreigns = A->size;
  PetscCall(PetscCalloc1(A->size, &A->own));
  ForSpans(s, table)
  {
    if (s->holder != rank) continue;
    memset(A->own + s->number, 1, s->length);
    A->foreigns -= s->length;
  }
  PetscCall(PetscMalloc1(A->foreigns, &A->foreign));
  for (PetscInt i = 0, k = 0; k < A->foreigns; i++)
    if (!A->own[i]) A->foreign[k++] = i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each row to the packer, or to A->lower if there is none. */
static PetscErrorCode ReadRows(TermSum *sum, Packer *packer, LocalMatrix *A)
{
  const PetscInt given = TableSize(sum->rowTable);
  PetscInt       column;
  PetscScalar    value;

  PetscFunctionBegin;
  A->nonzeros = 0;
  for (PetscInt i = 0; i < A->size; i++) {
    SparseRow row = {0, &column, &value};

    if (i < given) PetscCall(TermSumGetRow(sum, i, &row));
    if (!row.length || row.column[row.length - 1] != i) {
      row.column[row.length]  = i;
      row.value[row.length++] = 0;
    }
    if (row.value[row.length - 1] == 0) row.value[row.length - 1] = 1;
    if (row.value[row.length - 1] < 0) A->negative = PETSC_TRUE;
    if (A->own[i]) A->nonzeros += 2 * (PetscReal)row.length - 1;
    if (packer) PetscCall(PackerPutRow(packer, i, row));
    else PetscCall(RowsAppend(&A->lower, row));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LocalMatrixCreate(TermSum *sum, PetscMPIInt rank, PetscBool single, LocalMatrix *A)
{
  Packer *packer;

  PetscFunctionBegin;
  *A = (LocalMatrix){.size = (TableSize(sum->rowTable) + PANEL - 1) / PANEL * PANEL};
  PetscCall(FindOwnRows(sum->rowTable, rank, A));
  if (single && A->size) {
    PetscCall(PackerBegin(A->size, sum->entries, &packer));
    PetscCall(ReadRows(sum, packer, A));
    PetscCall(PackerEnd(&packer, &A->packed));
  }
  if (A->packed) {
    PetscCall(MallocPrepared(A->size, &A->ownDiagonal));
    PetscCall(PetscArraycpy(A->ownDiagonal, A->packed->diagonal, A->size));
    LocalMatrixKeepOwn(A, A->ownDiagonal);
  } else {
    PetscCall(RowsCreate(A->size, sum->entries + A->size, &A->lower));
    PetscCall(ReadRows(sum, NULL, A));
    PetscCall(RowsTrim(&A->lower));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LocalMatrixFree(LocalMatrix *A)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(A->own));
  PetscCall(PetscFree(A->foreign));
  PetscCall(PetscFree(A->ownDiagonal));
  PetscCall(PackedDestroy(&A->packed));
  PetscCall(RowsFree(&A->lower));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LocalMatrixGetLower(const LocalMatrix *A, PetscReal shift, Rows *lower)
{
  PetscFunctionBegin;
  if (A->packed) PetscCall(PackedGetLowerTriangle(A->packed, lower));
  else PetscCall(RowsCreate(A->size, A->lower.entries, lower));
  for (PetscInt i = 0; i < A->size; i++) {
    if (!A->packed) PetscCall(RowsAppend(lower, RowsGet(&A->lower, i)));
    lower->value[lower->start[i + 1] - 1] *= 1 + shift;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void LocalMatrixMultiply(const LocalMatrix *A, const PetscScalar x[], PetscScalar y[])
{
  if (A->packed) {
    PackedMultiply(A->packed, A->ownDiagonal, x, y);
    return;
  }
  for (PetscInt i = 0; i < A->size; i++) {
    const SparseRow row = RowsGet(&A->lower, i);
    PetscScalar     sum = 0;

    for (PetscInt k = 0; A->own[i] && k < row.length - 1; k++) {
      sum += row.value[k] * x[row.column[k]];
      y[row.column[k]] += row.value[k] * x[i];
    }
    y[i] = A->own[i] ? sum + row.value[row.length - 1] * x[i] : 0;
  }
}

/* The sweep is (D + L^T)^-1 D (D + L)^-1. `work` has the first solution, and then D times that, from which the later rows are taken. */
VECTORISED static void Sweep(Rows lower, PetscInt n, const PetscInt list[], const PetscScalar b[], PetscScalar x[], PetscScalar work[])
{
  for (PetscInt m = 0; m < n; m++) {
    const SparseRow row    = RowsGet(&lower, list[m]);
    PetscScalar     sum[2] = {b[m], 0};
    PetscInt        k;

    for (k = (row.length - 1) % 2; k < row.length - 1; k += 2) {
      sum[0] -= row.value[k] * work[row.column[k]];
      sum[1] -= row.value[k + 1] * work[row.column[k + 1]];
    }
    if (row.length % 2 == 0) sum[0] -= row.value[0] * work[row.column[0]];
    x[m]          = sum[0] + sum[1];
    work[list[m]] = x[m] * (1 / row.value[row.length - 1]);
  }
  for (PetscInt m = 0; m < n; m++) work[list[m]] = x[m];
  for (PetscInt m = n - 1; m >= 0; m--) {
    const SparseRow   row      = RowsGet(&lower, list[m]);
    const PetscScalar solution = work[list[m]] * (1 / row.value[row.length - 1]);

    for (PetscInt k = row.length - 2; k >= 0; k--) work[row.column[k]] -= row.value[k] * solution;
    x[m] = solution;
  }
}

void LocalMatrixSweep(const LocalMatrix *A, PetscInt n, const PetscInt row[], const PetscScalar b[], PetscScalar x[], PetscScalar work[])
{
  for (PetscInt i = 0; i < A->size; i++) work[i] = 0;
  Sweep(A->lower, n, row, b, x, work);
}
