#include "sparse/repeated.h"

PetscErrorCode RepeatedRowsCreate(PetscInt period, PetscInt count, size_t entries, RepeatedRows *rows)
{
  PetscFunctionBegin;
  *rows = (RepeatedRows){.period = period};
  PetscCall(RowsCreate(count, entries, &rows->patterns));
  PetscCall(PetscMalloc1(period, &rows->open));
  for (PetscInt k = 0; k < period; k++) rows->open[k] = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RepeatedRowsFree(RepeatedRows *rows)
{
  PetscFunctionBegin;
  PetscCall(RowsFree(&rows->patterns));
  PetscCall(PetscFree(rows->open));
  PetscCall(BufferFree(&rows->stretchMemory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes row i the next of a stretch, if it can be. The second row of a stretch decides its shift. */
static inline PetscBool Continue(RepeatedRows *rows, PetscInt p, PetscInt i, SparseRow row)
{
  RowStretch     *stretch = &rows->stretch[p];
  const SparseRow pattern = RowsGet(&rows->patterns, p);

  if (pattern.length != row.length || stretch->first + stretch->count * rows->period != i) return PETSC_FALSE;
  const PetscInt shift = stretch->count == 1 ? row.column[0] - pattern.column[0] : stretch->shift;

  for (PetscInt k = 0; k < row.length; k++)
    if (row.column[k] != pattern.column[k] + stretch->count * shift || row.value[k] != pattern.value[k]) return PETSC_FALSE;
  stretch->shift = shift;
  stretch->count++;
  return PETSC_TRUE;
}

static inline PetscErrorCode AppendStretch(RepeatedRows *rows, RowStretch stretch, SparseRow pattern)
{
  Rows *patterns = &rows->patterns;

  PetscFunctionBeginHot;
  PetscCall(BufferGet(&rows->stretchMemory, patterns->count + 1, &rows->stretch));
  rows->stretch[patterns->count] = stretch;
  PetscCall(RowsReserve(patterns, pattern.length));
  for (PetscInt k = 0; k < pattern.length; k++) RowsPut(patterns, pattern.column[k], pattern.value[k]);
  RowsEnd(patterns);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RepeatedRowsPut(RepeatedRows *rows, PetscInt i, SparseRow row)
{
  PetscInt *open = &rows->open[rows->period == 2 ? i & 1 : i % rows->period];

  PetscFunctionBeginHot;
  rows->entries += (PetscLogDouble)row.length;
  if (!row.length || (*open >= 0 && Continue(rows, *open, i, row))) PetscFunctionReturn(PETSC_SUCCESS);
  *open = rows->patterns.count;
  PetscCall(AppendStretch(rows, (RowStretch){i, 1, 0}, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int HasMark(RowStretch stretch, PetscInt period, const unsigned char mark[])
{
  for (PetscInt j = 0; j < stretch.count; j++)
    if (mark[stretch.first + j * period]) return 1;
  return 0;
}

PetscErrorCode RepeatedRowsSplit(RepeatedRows *A, const unsigned char mark[], RepeatedRows part[2])
{
  RepeatedRows sorted;
  PetscInt     unmarked = 0;

  PetscFunctionBegin;
  part[0] = part[1] = (RepeatedRows){0};
  if (!A->patterns.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RepeatedRowsCreate(A->period, A->patterns.count, A->patterns.entries, &sorted));
  for (int marked = 0; marked < 2; marked++) {
    unmarked = sorted.patterns.count;
    for (PetscInt p = 0; p < A->patterns.count; p++)
      if (HasMark(A->stretch[p], A->period, mark) == marked) PetscCall(AppendStretch(&sorted, A->stretch[p], RowsGet(&A->patterns, p)));
  }
  sorted.entries = A->entries;
  PetscCall(RepeatedRowsFree(A));
  *A = part[0] = part[1] = sorted;
  part[0].patterns.count = unmarked;
  part[1].patterns.count -= unmarked;
  part[1].patterns.start += unmarked;
  part[1].stretch += unmarked;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y points at the first row of the stretch. With a shift of 1, four rows go at a time. */
INLINED void AddStretch(RowStretch stretch, ptrdiff_t period, SparseRow pattern, PetscScalar a, const PetscScalar *restrict x,
                        PetscScalar *restrict y)
{
  PetscInt j = 0;

  for (; stretch.shift == 1 && j + 4 <= stretch.count; j += 4) {
    Quad sum = {0};

    for (PetscInt k = 0; k < pattern.length; k++) sum += pattern.value[k] * *(const Quad *)&x[pattern.column[k] + j];
    for (PetscInt q = 0; q < 4; q++) y[(j + q) * period] += a * sum[q];
  }
  for (; j < stretch.count; j++) {
    PetscScalar sum = 0;

    for (PetscInt k = 0; k < pattern.length; k++) sum += pattern.value[k] * x[pattern.column[k] + j * stretch.shift];
    y[j * period] += a * sum;
  }
}

/* Here x does. Neighbouring entries add to nearly the same numbers, so each goes along the whole stretch before the next. */
INLINED void AddTransposedStretch(RowStretch stretch, ptrdiff_t period, SparseRow pattern, PetscScalar a, const PetscScalar *restrict x,
                                  PetscScalar *restrict y)
{
  const PetscInt quads = stretch.shift == 1 ? stretch.count / 4 * 4 : 0;

  for (PetscInt k = 0; quads && k < pattern.length; k++)
    for (PetscInt j = 0; j < quads; j += 4)
      *(Quad *)&y[pattern.column[k] + j] +=
          a * pattern.value[k] * (Quad){x[j * period], x[(j + 1) * period], x[(j + 2) * period], x[(j + 3) * period]};
  for (PetscInt j = quads; j < stretch.count; j++) {
    const PetscScalar scaled = a * x[j * period];

    for (PetscInt k = 0; k < pattern.length; k++) y[pattern.column[k] + j * stretch.shift] += pattern.value[k] * scaled;
  }
}

VECTORISED static void AddStretches(const RepeatedRows *A, PetscBool transpose, PetscScalar a, const PetscScalar x[], PetscScalar y[])
{
  for (PetscInt p = 0; p < A->patterns.count; p++) {
    const RowStretch stretch = A->stretch[p];

    if (transpose) AddTransposedStretch(stretch, A->period, RowsGet(&A->patterns, p), a, x + stretch.first, y);
    else AddStretch(stretch, A->period, RowsGet(&A->patterns, p), a, x, y + stretch.first);
  }
}

void RepeatedRowsAddProduct(const RepeatedRows *A, PetscBool transpose, PetscScalar a, const PetscScalar x[], PetscScalar y[])
{
  AddStretches(A, transpose, a, x, y);
}
