#include "sparse/repeated.h"
#include "sparse/split.h"

struct RepeatedRows {
  PetscInt     count, first, columns, dof;
  size_t       entries;  /* of all rows in the owned columns, for one component */
  Rows         patterns; /* with those columns alone, numbered from 0 */
  RowStretch  *stretch;  /* of each pattern */
  Buffer       stretchMemory;
  GhostEntries ghost;
};

PetscErrorCode RepeatedRowsCreate(PetscInt count, PetscInt first, PetscInt columns, PetscInt dof, PetscInt patterns, size_t entries,
                                  RepeatedRows **rows)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(rows));
  **rows = (RepeatedRows){.count = count, .first = first, .columns = columns, .dof = dof};
  PetscCall(BufferGet(&(*rows)->stretchMemory, patterns, &(*rows)->stretch));
  PetscCall(RowsCreate(patterns, entries, &(*rows)->patterns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyRepeatedRows(void *data)
{
  RepeatedRows *rows = data;

  PetscFunctionBegin;
  PetscCall(BufferFree(&rows->stretchMemory));
  PetscCall(RowsFree(&rows->patterns));
  PetscCall(PetscFree(rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a stretch, the n-th of the consecutive numbers that an entry of the pattern meets belongs to this row, counting the components. */
INLINED PetscInt RowOf(RowStretch stretch, PetscInt dof, PetscInt n)
{
  return (stretch.first + n / dof * stretch.step) * dof + n % dof;
}

/* Adds `shift` to the columns. No entry may pass from one side of a bound of the owned columns to the other along the stretch. */
static PetscErrorCode PutShifted(RepeatedRows *rows, RowStretch stretch, SparseRow pattern, PetscInt shift)
{
  Rows *patterns = &rows->patterns;

  PetscFunctionBeginHot;
  PetscCall(BufferGet(&rows->stretchMemory, patterns->count + 1, &rows->stretch));
  rows->stretch[patterns->count] = stretch;
  PetscCall(RowsReserve(patterns, pattern.length));
  for (PetscInt k = 0; k < pattern.length; k++) {
    const PetscInt j = pattern.column[k] + shift;

    if (j >= rows->first && j < rows->first + rows->columns) {
      RowsPut(patterns, j - rows->first, pattern.value[k]);
      continue;
    }
    for (PetscInt n = 0; n < stretch.count * rows->dof; n++)
      PetscCall(GhostEntriesPut(&rows->ghost, RowOf(stretch, rows->dof, n), j * rows->dof + n, pattern.value[k]));
  }
  RowsEnd(patterns);
  rows->entries += (size_t)RowsLength(patterns, patterns->count - 1) * stretch.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether an entry passes from a column before `bound` to that one along the stretch. */
static inline PetscBool Crosses(RowStretch stretch, SparseRow pattern, PetscInt bound)
{
  int crosses = 0;

  for (PetscInt k = 0; k < pattern.length; k++) crosses |= (pattern.column[k] < bound) & (pattern.column[k] + stretch.count > bound);
  return (PetscBool)crosses;
}

PetscErrorCode RepeatedRowsPut(RepeatedRows *rows, RowStretch stretch, SparseRow pattern)
{
  PetscFunctionBeginHot;
  if (Crosses(stretch, pattern, rows->first) || Crosses(stretch, pattern, rows->first + rows->columns)) {
    for (PetscInt j = 0; j < stretch.count; j++)
      PetscCall(PutShifted(rows, (RowStretch){stretch.first + j * stretch.step, 1, 1}, pattern, j));
  } else PetscCall(PutShifted(rows, stretch, pattern, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pattern of each row, components aside. */
static PetscErrorCode IndexRepeatedRows(const void *data, PetscInt *patternOf[])
{
  const RepeatedRows *rows = data;

  PetscFunctionBegin;
  PetscCall(MallocPrepared(rows->count, patternOf));
  for (PetscInt p = 0; p < rows->patterns.count; p++)
    for (PetscInt j = 0; j < rows->stretch[p].count; j++) (*patternOf)[rows->stretch[p].first + j * rows->stretch[p].step] = p;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutRepeatedRow(const void *data, const PetscInt patternOf[], PetscInt row, Rows *to)
{
  const RepeatedRows *rows = data;
  const PetscInt      dof = rows->dof, i = row / dof, c = row % dof;
  const SparseRow     pattern = RowsGet(&rows->patterns, patternOf[i]);
  const PetscInt      j       = (i - rows->stretch[patternOf[i]].first) / rows->stretch[patternOf[i]].step;

  PetscFunctionBeginHot;
  PetscCall(RowsReserve(to, pattern.length));
  for (PetscInt k = 0; k < pattern.length; k++) RowsPut(to, (pattern.column[k] + j) * dof + c, pattern.value[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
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

static void AddProduct(const void *data, PetscBool transpose, const PetscScalar x[], PetscScalar y[])
{
  AddRepeatedProduct(data, transpose, x, y);
}

PetscErrorCode MatCreateRepeated(MPI_Comm comm, RepeatedRows **rows, Mat *A)
{
  RepeatedRows  *all = *rows;
  const OwnBlock own = {
      all, (PetscLogDouble)all->entries * (PetscLogDouble)all->dof, AddProduct, IndexRepeatedRows, PutRepeatedRow, DestroyRepeatedRows};

  PetscFunctionBegin;
  *rows = NULL;
  PetscCall(MatCreateSplit(comm, all->count * all->dof, all->columns * all->dof, own, all->ghost, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
