#include "spline/kronecker.h"

/* The stretch of a run that is finished for all rows while it is in cache. Long runs take longer ones, for the prefetcher. */
#define STRETCH 32

PetscErrorCode FactorBegin(Factor *factor, PetscInt rows, PetscInt columns, PetscInt capacity)
{
  PetscFunctionBegin;
  PetscCall(BufferGet(&factor->memory[0], rows + 2, &factor->start));
  PetscCall(BufferGet(&factor->memory[1], capacity, &factor->entry));
  factor->columns = columns;
  factor->rows = factor->entries = factor->start[0] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorTranspose(const Factor *factor, Factor *transpose)
{
  PetscInt *next;

  PetscFunctionBegin;
  PetscCall(FactorBegin(transpose, factor->columns, factor->rows, factor->entries));
  PetscCall(PetscArrayzero(transpose->start, factor->columns + 2));
  next = transpose->start + 1;
  for (PetscInt k = 0; k < factor->entries; k++) next[factor->entry[k].column + 1]++;
  for (PetscInt c = 0; c < factor->columns; c++) next[c + 1] += next[c];
  for (PetscInt r = 0; r < factor->rows; r++)
    for (PetscInt k = factor->start[r]; k < factor->start[r + 1]; k++)
      transpose->entry[next[factor->entry[k].column]++] = (FactorEntry){r, factor->entry[k].weight};
  transpose->rows    = factor->columns;
  transpose->entries = factor->entries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorFree(Factor *factor)
{
  PetscFunctionBegin;
  PetscCall(BufferFree(&factor->memory[0]));
  PetscCall(BufferFree(&factor->memory[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One row on `quads` times four numbers, summed in registers. */
INLINED void CombineQuads(const FactorEntry *entry, const FactorEntry *end, int quads, size_t stride, const PetscScalar in[],
                          PetscScalar out[])
{
  Quad sum[8];

  for (int q = 0; q < quads; q++) sum[q] = (Quad){0};
  for (; entry < end; entry++) {
    const Quad *from = (const Quad *)(in + entry->column * stride);

    for (int q = 0; q < quads; q++) sum[q] += entry->weight * from[q];
  }
  for (int q = 0; q < quads; q++) ((Quad *)out)[q] = sum[q];
}

/* One row on n numbers. A short remainder is done by a last step that overlaps the one before. */
INLINED void Combine(const FactorEntry *entry, const FactorEntry *end, PetscInt n, size_t stride, const PetscScalar in[], PetscScalar out[])
{
  PetscInt k = 0;

  for (; k + 32 <= n; k += 32) CombineQuads(entry, end, 8, stride, in + k, out + k);
  if (n >= 16)
    for (; k + 8 < n; k += 16) CombineQuads(entry, end, 4, stride, in + PetscMin(k, n - 16), out + PetscMin(k, n - 16));
  if (n >= 8)
    for (; k < n; k += 8) CombineQuads(entry, end, 2, stride, in + PetscMin(k, n - 8), out + PetscMin(k, n - 8));
  if (n >= 4)
    for (; k < n; k += 4) CombineQuads(entry, end, 1, stride, in + PetscMin(k, n - 4), out + PetscMin(k, n - 4));
  for (; k < n; k++) {
    PetscScalar sum = 0;

    for (const FactorEntry *e = entry; e < end; e++) sum += e->weight * in[e->column * stride + k];
    out[k] = sum;
  }
}

VECTORISED static void ApplyRows(const Factor *factor, PetscInt first, PetscInt end, PetscInt n, const PetscScalar in[], PetscScalar out[])
{
  for (PetscInt k = 0, length; k < n; k += length) {
    const PetscInt stretch = n < 8 * STRETCH ? STRETCH : 4 * STRETCH;

    length = n - k < 2 * stretch || end == first + 1 ? n - k : stretch;
    for (PetscInt r = first; r < end; r++)
      Combine(factor->entry + factor->start[r], factor->entry + factor->start[r + 1], length, n, in + k, out + (size_t)(r - first) * n + k);
  }
}

void FactorApply(const Factor *factor, PetscInt first, PetscInt end, PetscInt n, const PetscScalar in[], PetscScalar out[])
{
  ApplyRows(factor, first, end, n, in, out);
}

VECTORISED static void TransposeByFours(size_t rows, size_t columns, const PetscScalar *restrict in, PetscScalar *restrict out)
{
  size_t r = 0;

  for (; r + 4 <= rows; r += 4, in += 4 * columns)
    for (size_t c = 0; c < columns; c++)
      *(Quad *)(out + c * rows + r) = (Quad){in[c], in[columns + c], in[2 * columns + c], in[3 * columns + c]};
  for (; r < rows; r++, in += columns)
    for (size_t c = 0; c < columns; c++) out[c * rows + r] = in[c];
}

void Transpose(PetscInt rows, PetscInt columns, const PetscScalar in[], PetscScalar out[])
{
  TransposeByFours(rows, columns, in, out);
}

/* (F[1] x F[0]) on one plane. The first direction is turned to be the slow one, while the plane is at its smallest. */
static void ApplyPlane(const Factor *x, const Factor *y, const PetscScalar in[], PetscScalar out[], PetscScalar a[], PetscScalar b[])
{
  if (y->rows < y->columns) {
    FactorApply(y, 0, y->rows, x->columns, in, a);
    Transpose(y->rows, x->columns, a, b);
    FactorApply(x, 0, x->rows, y->rows, b, a);
    Transpose(x->rows, y->rows, a, out);
  } else {
    Transpose(y->columns, x->columns, in, a);
    FactorApply(x, 0, x->rows, y->columns, a, b);
    Transpose(x->rows, y->columns, b, a);
    FactorApply(y, 0, y->rows, x->rows, a, out);
  }
}

PetscErrorCode KroneckerApply(const Factor *const factor[3], const PetscScalar in[], PetscScalar out[], Buffer work[2])
{
  const Factor  *x = factor[0], *y = factor[1], *z = factor[2];
  const PetscInt before = x->columns * y->columns, after = x->rows * y->rows;
  const PetscInt plane = PetscMax(x->rows, x->columns) * PetscMax(y->rows, y->columns);
  PetscScalar   *a, *between;

  PetscFunctionBegin;
  PetscCall(BufferGet(&work[0], 2 * plane, &a));
  if (z->rows == 1 && z->columns == 1 && z->entries == 1 && z->entry[0].weight == 1) {
    ApplyPlane(x, y, in, out, a, a + plane);
  } else if (z->rows < z->columns) {
    PetscCall(BufferGet(&work[1], (size_t)z->rows * before, &between));
    FactorApply(z, 0, z->rows, before, in, between);
    for (size_t k = 0; k < (size_t)z->rows; k++) ApplyPlane(x, y, between + k * before, out + k * after, a, a + plane);
  } else {
    PetscCall(BufferGet(&work[1], (size_t)z->columns * after, &between));
    for (size_t k = 0; k < (size_t)z->columns; k++) ApplyPlane(x, y, in + k * before, between + k * after, a, a + plane);
    FactorApply(z, 0, z->rows, after, between, out);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
