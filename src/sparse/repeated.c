#include "sparse/repeated.h"

#define NAME "bpxthb_repeated"

struct RepeatedRows {
  PetscInt    count, dof;
  size_t      entries; /* of all rows, for one component */
  Rows        patterns;
  RowStretch *stretch; /* of each pattern */
  Buffer      stretchMemory;
};

PetscErrorCode RepeatedRowsCreate(PetscInt count, PetscInt dof, PetscInt patterns, size_t entries, RepeatedRows **rows)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(rows));
  **rows = (RepeatedRows){.count = count, .dof = dof};
  PetscCall(BufferGet(&(*rows)->stretchMemory, patterns, &(*rows)->stretch));
  PetscCall(RowsCreate(patterns, entries, &(*rows)->patterns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RepeatedRowsDestroy(RepeatedRows **rows)
{
  PetscFunctionBegin;
  if (!*rows) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BufferFree(&(*rows)->stretchMemory));
  PetscCall(RowsFree(&(*rows)->patterns));
  PetscCall(PetscFree(*rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RepeatedRowsPut(RepeatedRows *rows, RowStretch stretch, SparseRow pattern)
{
  Rows *patterns = &rows->patterns;

  PetscFunctionBeginHot;
  rows->entries += (size_t)pattern.length * stretch.count;
  PetscCall(BufferGet(&rows->stretchMemory, patterns->count + 1, &rows->stretch));
  rows->stretch[patterns->count] = stretch;
  PetscCall(RowsReserve(patterns, pattern.length));
  for (PetscInt k = 0; k < pattern.length; k++) RowsPut(patterns, pattern.column[k], pattern.value[k]);
  RowsEnd(patterns);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RepeatedRowsExpand(const RepeatedRows *rows, Rows *plain)
{
  const PetscInt dof = rows->dof;
  PetscInt      *patternOf;

  PetscFunctionBegin;
  PetscCall(MallocLarge(rows->count, &patternOf));
  for (PetscInt p = 0; p < rows->patterns.count; p++)
    for (PetscInt j = 0; j < rows->stretch[p].count; j++) patternOf[rows->stretch[p].first + j * rows->stretch[p].step] = p;
  PetscCall(RowsCreate(rows->count * dof, rows->entries * dof, plain));
  for (PetscInt i = 0; i < rows->count; i++) {
    const SparseRow pattern = RowsGet(&rows->patterns, patternOf[i]);
    const PetscInt  j       = (i - rows->stretch[patternOf[i]].first) / rows->stretch[patternOf[i]].step;

    for (PetscInt c = 0; c < dof; c++) {
      PetscCall(RowsReserve(plain, pattern.length));
      for (PetscInt k = 0; k < pattern.length; k++) RowsPut(plain, (pattern.column[k] + j) * dof + c, pattern.value[k]);
      RowsEnd(plain);
    }
  }
  PetscCall(PetscFree(patternOf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a stretch, the n-th of the consecutive numbers that an entry of the pattern meets belongs to this row, counting the components. */
INLINED PetscInt RowOf(RowStretch stretch, PetscInt dof, PetscInt n)
{
  return (stretch.first + n / dof * stretch.step) * dof + n % dof;
}

/* y += A x for the rows of a stretch, four at a time. */
INLINED void AddStretch(RowStretch stretch, SparseRow pattern, PetscInt dof, const PetscScalar *restrict x, PetscScalar *restrict y)
{
  PetscInt n = 0;

  for (; n + 4 <= stretch.count * dof; n += 4) {
    Quad sum = {0};

    for (PetscInt k = 0; k < pattern.length; k++) sum += pattern.value[k] * *(const Quad *)&x[pattern.column[k] * dof + n];
    for (PetscInt q = 0; q < 4; q++) y[RowOf(stretch, dof, n + q)] += sum[q];
  }
  for (; n < stretch.count * dof; n++) {
    PetscScalar sum = 0;

    for (PetscInt k = 0; k < pattern.length; k++) sum += pattern.value[k] * x[pattern.column[k] * dof + n];
    y[RowOf(stretch, dof, n)] += sum;
  }
}

/* The same for y += A^T x. Neighbouring entries add to nearly the same numbers, so each goes along the whole stretch before the next. */
INLINED void AddTransposedStretch(RowStretch stretch, SparseRow pattern, PetscInt dof, const PetscScalar *restrict x,
                                  PetscScalar *restrict y)
{
  for (PetscInt k = 0; k < pattern.length; k++) {
    const PetscScalar value = pattern.value[k];
    PetscScalar      *sum   = &y[pattern.column[k] * dof];
    PetscInt          n     = 0;

    for (; n + 4 <= stretch.count * dof; n += 4)
      *(Quad *)&sum[n] += value * (Quad){x[RowOf(stretch, dof, n)], x[RowOf(stretch, dof, n + 1)], x[RowOf(stretch, dof, n + 2)],
                                         x[RowOf(stretch, dof, n + 3)]};
    for (; n < stretch.count * dof; n++) sum[n] += value * x[RowOf(stretch, dof, n)];
  }
}

INLINED void AddStretches(const RepeatedRows *A, PetscInt dof, PetscBool transpose, const PetscScalar x[], PetscScalar y[])
{
  for (PetscInt p = 0; p < A->patterns.count; p++) {
    if (transpose) AddTransposedStretch(A->stretch[p], RowsGet(&A->patterns, p), dof, x, y);
    else AddStretch(A->stretch[p], RowsGet(&A->patterns, p), dof, x, y);
  }
}

/* The usual numbers of components are constants, which saves the divisions. */
VECTORISED static void AddRepeatedProduct(const RepeatedRows *A, PetscBool transpose, const PetscScalar x[], PetscScalar y[])
{
  if (A->dof == 1) AddStretches(A, 1, transpose, x, y);
  else if (A->dof == 2) AddStretches(A, 2, transpose, x, y);
  else if (A->dof == 3) AddStretches(A, 3, transpose, x, y);
  else AddStretches(A, A->dof, transpose, x, y);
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
  AddRepeatedProduct(rows, transpose, in, out);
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

  return RepeatedRowsDestroy(&rows);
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
