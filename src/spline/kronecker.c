#include "spline/kronecker.h"

/* The stretch of a run that is finished for all rows while it is in cache. Long runs take longer ones, for the prefetcher. */
#define STRETCH 32

/* One row on `quads` times four numbers, summed in registers. */
INLINED void CombineQuads(SparseRow row, int quads, size_t stride, const PetscScalar in[], PetscScalar out[])
{
  Quad sum[8];

  for (int q = 0; q < quads; q++) sum[q] = (Quad){0};
  for (PetscInt e = 0; e < row.length; e++) {
    const Quad       *from   = (const Quad *)(in + row.column[e] * stride);
    const PetscScalar weight = row.value[e];

    for (int q = 0; q < quads; q++) sum[q] += weight * from[q];
  }
  for (int q = 0; q < quads; q++) ((Quad *)out)[q] = sum[q];
}

/* The same on `octets` times eight numbers. */
INLINED void CombineOctets(SparseRow row, int octets, size_t stride, const PetscScalar in[], PetscScalar out[])
{
  Octet sum[8];

  for (int q = 0; q < octets; q++) sum[q] = (Octet){0};
  for (PetscInt e = 0; e < row.length; e++) {
    const Octet      *from   = (const Octet *)(in + row.column[e] * stride);
    const PetscScalar weight = row.value[e];

    for (int q = 0; q < octets; q++) sum[q] += weight * from[q];
  }
  for (int q = 0; q < octets; q++) ((Octet *)out)[q] = sum[q];
}

/* As Combine, for at least 8 numbers. */
INLINED void CombineWide(SparseRow row, PetscInt n, size_t stride, const PetscScalar in[], PetscScalar out[])
{
  PetscInt k = 0;

  for (; k + 64 <= n; k += 64) CombineOctets(row, 8, stride, in + k, out + k);
  if (n >= 32)
    for (; k + 16 < n; k += 32) CombineOctets(row, 4, stride, in + PetscMin(k, n - 32), out + PetscMin(k, n - 32));
  if (n >= 16)
    for (; k + 8 < n; k += 16) CombineOctets(row, 2, stride, in + PetscMin(k, n - 16), out + PetscMin(k, n - 16));
  for (; k < n; k += 8) CombineOctets(row, 1, stride, in + PetscMin(k, n - 8), out + PetscMin(k, n - 8));
}

/* One row on n numbers. A short remainder is done by a last step that overlaps the one before. */
INLINED void Combine(SparseRow row, PetscInt n, size_t stride, const PetscScalar in[], PetscScalar out[])
{
  PetscInt k = 0;

  for (; k + 32 <= n; k += 32) CombineQuads(row, 8, stride, in + k, out + k);
  if (n >= 16)
    for (; k + 8 < n; k += 16) CombineQuads(row, 4, stride, in + PetscMin(k, n - 16), out + PetscMin(k, n - 16));
  if (n >= 8)
    for (; k < n; k += 8) CombineQuads(row, 2, stride, in + PetscMin(k, n - 8), out + PetscMin(k, n - 8));
  if (n >= 4)
    for (; k < n; k += 4) CombineQuads(row, 1, stride, in + PetscMin(k, n - 4), out + PetscMin(k, n - 4));
  for (; k < n; k++) {
    PetscScalar sum = 0;

    for (PetscInt e = 0; e < row.length; e++) sum += row.value[e] * in[row.column[e] * stride + k];
    out[k] = sum;
  }
}

VECTORISED_WIDE static void ApplyRows(const Rows *factor, PetscInt first, PetscInt end, PetscInt n, const PetscScalar in[],
                                      PetscScalar out[])
{
  for (PetscInt k = 0, length; k < n; k += length) {
    const PetscInt stretch = n < 8 * STRETCH ? STRETCH : 4 * STRETCH;

    length = n - k < 2 * stretch || end == first + 1 ? n - k : stretch;
    if (length >= 8 && HasOctets())
      for (PetscInt r = first; r < end; r++) CombineWide(RowsGet(factor, r), length, n, in + k, out + (size_t)(r - first) * n + k);
    else
      for (PetscInt r = first; r < end; r++) Combine(RowsGet(factor, r), length, n, in + k, out + (size_t)(r - first) * n + k);
  }
}

void FactorApply(const Rows *factor, PetscInt first, PetscInt end, PetscInt n, const PetscScalar in[], PetscScalar out[])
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
static void ApplyPlane(const Rows *x, const Rows *y, const PetscScalar in[], PetscScalar out[], PetscScalar a[], PetscScalar b[])
{
  if (y->count < y->columns) {
    FactorApply(y, 0, y->count, x->columns, in, a);
    Transpose(y->count, x->columns, a, b);
    FactorApply(x, 0, x->count, y->count, b, a);
    Transpose(x->count, y->count, a, out);
  } else {
    Transpose(y->columns, x->columns, in, a);
    FactorApply(x, 0, x->count, y->columns, a, b);
    Transpose(x->count, y->columns, b, a);
    FactorApply(y, 0, y->count, x->count, a, out);
  }
}

PetscErrorCode KroneckerApply(const Rows *const factor[3], const PetscScalar in[], PetscScalar out[], KroneckerWork *work)
{
  const Rows    *x = factor[0], *y = factor[1], *z = factor[2];
  const PetscInt before = x->columns * y->columns, after = x->count * y->count;
  const PetscInt plane = PetscMax(x->count, x->columns) * PetscMax(y->count, y->columns);
  PetscScalar   *a, *between;

  PetscFunctionBegin;
  PetscCall(BufferGet(&work->planes, 2 * plane, &a));
  if (z->count == 1 && z->columns == 1 && z->entries == 1 && z->value[0] == 1) {
    ApplyPlane(x, y, in, out, a, a + plane);
  } else if (z->count < z->columns) {
    PetscCall(BufferGet(&work->between, (size_t)z->count * before, &between));
    FactorApply(z, 0, z->count, before, in, between);
    for (size_t k = 0; k < (size_t)z->count; k++) ApplyPlane(x, y, between + k * before, out + k * after, a, a + plane);
  } else {
    PetscCall(BufferGet(&work->between, (size_t)z->columns * after, &between));
    for (size_t k = 0; k < (size_t)z->columns; k++) ApplyPlane(x, y, in + k * before, between + k * after, a, a + plane);
    FactorApply(z, 0, z->count, after, between, out);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KroneckerWorkFree(KroneckerWork *work)
{
  PetscFunctionBegin;
  PetscCall(BufferFree(&work->planes));
  PetscCall(BufferFree(&work->between));
  PetscFunctionReturn(PETSC_SUCCESS);
}
