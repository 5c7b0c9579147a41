#include "spline/kronecker.h"

/* The most vectors that one row sums in registers. */
#define MOST_VECTORS 8

/* Some rows of a factor, applied to `length` numbers of runs that lie `stride` apart. */
typedef struct {
  const Rows        *factor;
  PetscInt           first, end;
  size_t             length, stride;
  const PetscScalar *in;
  PetscScalar       *out;
} Strip;

/* Defines a function that does a strip which `count` vectors of a type cover. The last of them overlaps the one before as far as needed. */
#define DEFINE_COMBINE(Combine, Vector)                                                                                                    \
  INLINED void Combine(Strip strip, size_t count)                                                                                          \
  {                                                                                                                                        \
    const size_t width = sizeof(Vector) / sizeof(PetscScalar), last = strip.length - width;                                                \
    const Rows   factor = *strip.factor;                                                                                                   \
                                                                                                                                           \
    for (PetscInt r = strip.first; r < strip.end; r++, strip.out += strip.stride) {                                                        \
      Vector sum[MOST_VECTORS];                                                                                                            \
                                                                                                                                           \
      for (size_t v = 0; v < count; v++) sum[v] = (Vector){0};                                                                             \
      for (PetscInt e = factor.start[r]; e < factor.start[r + 1]; e++) {                                                                   \
        const PetscScalar *run = strip.in + factor.column[e] * strip.stride;                                                               \
                                                                                                                                           \
        for (size_t v = 0; v < count; v++) sum[v] += factor.value[e] * *(const Vector *)(run + (v + 1 < count ? v * width : last));        \
      }                                                                                                                                    \
      for (size_t v = 0; v < count; v++) *(Vector *)(strip.out + (v + 1 < count ? v * width : last)) = sum[v];                             \
    }                                                                                                                                      \
  }
DEFINE_COMBINE(CombineScalars, PetscScalar)
DEFINE_COMBINE(CombineQuads, Quad)
DEFINE_COMBINE(CombineOctets, Octet)

/* With a constant for `count`, the compiler keeps the sums in registers. */
INLINED void CombineStrip(Strip strip, size_t width, size_t count)
{
  if (width == 8) CombineOctets(strip, count);
  else if (width == 4) CombineQuads(strip, count);
  else CombineScalars(strip, count);
}

/* Cuts the runs into strips, each of which is finished for all rows while it is in cache. */
VECTORISED_WIDE static void ApplyRows(Strip strip)
{
  const size_t width = strip.stride >= 8 && HasOctets() ? 8 : strip.stride >= 4 ? 4 : 1, longest = MOST_VECTORS * width;

  for (size_t left = strip.stride; left; left -= strip.length, strip.in += strip.length, strip.out += strip.length) {
    strip.length       = left <= longest ? left : left < longest + width ? longest / 2 : longest;
    const size_t count = (strip.length + width - 1) / width;

    if (count == 1) CombineStrip(strip, width, 1);
    else if (count == 2) CombineStrip(strip, width, 2);
    else if (count == 3) CombineStrip(strip, width, 3);
    else if (count == 4) CombineStrip(strip, width, 4);
    else if (count == 5) CombineStrip(strip, width, 5);
    else if (count == 6) CombineStrip(strip, width, 6);
    else if (count == 7) CombineStrip(strip, width, 7);
    else CombineStrip(strip, width, MOST_VECTORS);
  }
}

void FactorApply(const Rows *factor, PetscInt first, PetscInt end, PetscInt n, const PetscScalar in[], PetscScalar out[])
{
  ApplyRows((Strip){factor, first, end, .stride = n, .in = in, .out = out});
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
