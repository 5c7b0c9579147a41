/* IC(0) of a packed matrix: A = L L^T on the pattern of A. The zeros that fill up quads count as pattern. packed.h has an
   example of a row; its stored values are a_ik / a_ii.

   Row i of L is a forward substitution with the rows before it. For each column k < i of its pattern, in ascending order,

     l_ik = (a_ik - sum over j < k of l_kj l_ij) / l_kk,   and at the end   l_ii^2 = a_ii - sum over k < i of l_ik^2.

   The code works with w_ik = l_ik / sqrt(a_ii), which is at most 1, and with the stored values m_kj = l_kj / l_kk of the factor:

     w_ik = a_ik / (sqrt(a_ii) l_kk) - sum over j < k of m_kj w_ij,   pivot_i = l_ii^2 / a_ii = 1 - sum over k < i of w_ik^2.

   Eight neighbouring rows i go through this together, over the union of their patterns. w[k] is a vector with w_ik in lane i - first,
   so each m_kj is loaded once for all of them. A lane whose row does not have column k stays zero: that drops the fill. */
#include "smoother/packed.h"
#include "sparse/columnset.h"

#define LANES 8
/* Earlier rows of one shape that are taken together. At most NEAR + 1, so that the far entries of the last end before the first. */
#define GROUP 4
/* Relative to its diagonal entry, a pivot between these two is mostly rounding error, and is replaced by the second. Truncation leaves
   a few functions that are so nearly dependent. */
#define NEGATIVE_PIVOT (-3e-5F)
#define SMALLEST_PIVOT 3e-6F

typedef float   Lanes __attribute__((vector_size(LANES * sizeof(float)), aligned(sizeof(float)), may_alias));
typedef float   FloatQuad __attribute__((vector_size(4 * sizeof(float)), aligned(sizeof(float)), may_alias));
typedef int32_t QuadMask __attribute__((vector_size(4 * sizeof(float))));
typedef int32_t LaneMask __attribute__((vector_size(LANES * sizeof(float))));

typedef struct {
  PackedFactor   *L;
  PackedRow      *row;
  const PetscInt *offset;       /* of the packed matrix */
  ColumnSet       set;          /* the union of the patterns */
  Lanes          *w;            /* for each column k: a_ik / sqrt(a_ii) until it is finished, and then w_ik; zero outside the set */
  PetscInt        quad, single; /* the first quad and single entry that FarTimesLanes last needed */
} Factoring;

/* A zero of the pattern becomes -0, whose bits tell it from the lanes that do not have the column. */
INLINED FloatQuad SignZeros(FloatQuad values)
{
  return (FloatQuad)((QuadMask)values | ((values == 0) & INT32_MIN));
}

/* Puts row i of A, over the root of its diagonal, into one lane of w, and adds its columns to the set. */
INLINED void LoadRow(Factoring *f, PetscInt i, PetscInt lane)
{
  const Packed   *A      = f->L->packed;
  const PackedRow row    = f->row[i];
  const PetscInt *offset = f->offset + row.firstOffset;
  const float    *a = A->value + row.start, root = (float)PetscSqrtReal(PetscAbsReal(A->diagonal[i]));
  float          *w   = (float *)(f->w + i) + lane;
  ColumnSet       set = f->set;

  for (PetscInt q = 0; q < row.quads; q++, a += 4) {
    const PetscInt  first  = *offset++;
    const FloatQuad values = SignZeros(*(const FloatQuad *)a * root);

    for (PetscInt k = 0; k < 4; k++) w[(ptrdiff_t)(first + k) * LANES] = values[k];
    ColumnSetTouch(&set, i + first);
    ColumnSetTouch(&set, i + first + 3);
    memset(set.mark + i + first, 1, 4);
  }
  for (PetscInt s = 0; s < row.singles; s++) {
    w[(ptrdiff_t)offset[s] * LANES] = SignZeros((FloatQuad){a[s] * root})[0];
    ColumnSetTouch(&set, i + offset[s]);
    set.mark[i + offset[s]] = 1;
  }
  f->set.blocks = set.blocks;
}

/* Stores m_ik = w_ik / sqrt(pivot) and 1 / l_ii for a finished row. Returns false if the factorisation has broken down. */
INLINED PetscBool StoreRow(Factoring *f, PetscInt i, PetscInt lane, float pivot)
{
  const Packed    *A      = f->L->packed;
  const PackedRow *row    = &f->row[i];
  const PetscInt  *offset = f->offset + row->firstOffset;
  const float      scale = 1 / sqrtf(PetscMax(pivot, SMALLEST_PIVOT)), *w = (const float *)(f->w + i) + lane;
  float           *l = f->L->value + row->start;

  if (!(pivot > NEGATIVE_PIVOT && A->diagonal[i] > 0)) return PETSC_FALSE;
  f->L->inverse[i] = scale / (float)PetscSqrtReal(A->diagonal[i]);
  for (PetscInt q = 0; q < row->quads; q++, l += 4)
    for (PetscInt k = 0; k < 4; k++) l[k] = w[(ptrdiff_t)(offset[q] + k) * LANES] * scale;
  for (PetscInt s = 0; s < row->singles; s++) l[s] = w[(ptrdiff_t)offset[row->quads + s] * LANES] * scale;
  return PETSC_TRUE;
}

/* Moves *first to the first of n ascending offsets that is at least `least`. From one row to the next that is a short way. */
INLINED PetscInt Seek(const PetscInt offset[], PetscInt n, PetscInt least, PetscInt *first)
{
  PetscInt k = PetscMin(*first, n);

  while (k && offset[k - 1] >= least) k--;
  while (k < n && offset[k] < least) k++;
  return *first = k;
}

/* Whether one of the columns of a quad of GROUP rows is marked. It looks at one more, which only costs a product with zeros. */
INLINED PetscBool AnyMarked(const unsigned char mark[])
{
  uint64_t any;

  memcpy(&any, mark, sizeof(any));
  return (PetscBool)(any != 0);
}

/* For the n rows k + r of the factor, r < n, and in all lanes at once:

     product[r] = sum over the far entries j of row k + r of m_(k+r)j w[j].

   An entry is far unless it is one of the shape's `near` ones, just before the diagonal. The far columns of all n rows therefore lie
   before k, where w is finished, and the n sums do not wait for each other. FinishColumn adds the near entries.

   n is 1 or GROUP. The rows have one shape, so their values follow each other at a distance of `length`, and value j of quad q of row
   k + r belongs to column k + r + offset[q] + j. Since w is zero outside the set, the entries before its first member are skipped, and so,
   for a group, are quads without a marked column. `least` is the lowest offset that reaches that member from one of the n rows; a quad does so from
   least - 3 on, with its last column. Each sum is split over two accumulators, or four if n is 1, to hide the latency of the additions. */
INLINED void FarTimesLanes(Factoring *f, int n, PetscInt k, Lanes product[])
{
  const PackedRow *row    = &f->row[k];
  const PetscInt  *offset = f->offset + row->firstOffset, quads = row->quads, far = row->singles - row->near,
                 least               = f->set.member[0] - k - n + 1;
  const size_t         length        = 4 * quads + row->singles;
  const float         *l             = f->L->value + row->start;
  const Lanes         *w             = f->w + k;
  const unsigned char *mark          = f->set.mark + k;
  Lanes                sum[GROUP][2] = {{{0}}};

  for (PetscInt q = quads > 4 ? Seek(offset, quads, least - 3, &f->quad) : 0; q < quads; q++) {
    if (n == GROUP && !AnyMarked(mark + offset[q])) continue;
    for (int r = 0; r < n; r++)
      for (int j = 0; j < 4; j++) sum[n == 1 ? j / 2 : r][j % 2] += l[r * length + 4 * (size_t)q + j] * (w + offset[q])[r + j];
  }
  offset += quads;
  l += 4 * (size_t)quads;
  PetscInt s = far > 4 ? Seek(offset, far, least, &f->single) : 0;

  if (n == 1) {
    for (; s + 4 <= far; s += 4)
      for (int j = 0; j < 4; j++) sum[j / 2][j % 2] += l[s + j] * w[offset[s + j]];
  }
  for (; s < far; s++)
    for (int r = 0; r < n; r++) sum[r][0] += l[r * length + s] * (w + offset[s])[r];
  for (int r = 0; r < n; r++) product[r] = sum[r][0] + sum[r][1];
  if (n == 1) product[0] += sum[1][0] + sum[1][1];
}

/* Computes w_ik in all lanes from the sum over the far entries of row k, and subtracts its square from the pivots. */
INLINED void FinishColumn(Factoring *f, PetscInt k, const Lanes *far, Lanes *pivot)
{
  const PackedRow *row    = &f->row[k];
  const PetscInt  *offset = f->offset + row->firstOffset;
  const float     *l      = f->L->value + row->start + 4 * (size_t)row->quads;
  Lanes            x      = f->w[k] * f->L->inverse[k] - *far;

  for (PetscInt s = row->singles - row->near; s < row->singles; s++) x -= l[s] * f->w[k + offset[row->quads + s]];
  f->w[k] = x = (Lanes)((LaneMask)x & ((LaneMask)f->w[k] != 0));
  *pivot -= x * x;
}

/* Factors the n loaded rows from `first` on, column by column. When the columns reach one of these rows, it is finished and is stored, since
   the later ones need it as their row k. GROUP columns are taken together if they are consecutive and their rows have one shape. */
INLINED PetscBool Eliminate(Factoring *f, PetscInt first, PetscInt n)
{
  const PetscInt *member = f->set.member, count = f->set.count;
  Lanes           pivot = (Lanes){0} + 1, far[GROUP];
  PetscInt        done  = 0;

  for (PetscInt m = 0; m <= count;) {
    const PetscInt k = m < count ? member[m] : first + n - 1, last = k + GROUP - 1;

    for (; first + done <= k; done++)
      if (!StoreRow(f, first + done, done, pivot[done])) return PETSC_FALSE;
    if (m == count) break;
    const int rows = last < first && m + GROUP <= count && member[m + GROUP - 1] == last && f->row[k].rest >= GROUP ? GROUP : 1;

    if (rows == GROUP) FarTimesLanes(f, GROUP, k, far);
    else FarTimesLanes(f, 1, k, far);
    for (int r = 0; r < rows; r++) FinishColumn(f, k + r, &far[r], &pivot);
    m += rows;
  }
  return PETSC_TRUE;
}

VECTORISED_WIDE static PetscErrorCode Factorise(Factoring *f, PetscBool *positive)
{
  const PetscInt size = f->L->packed->overlap.size;

  PetscFunctionBegin;
  *positive = PETSC_TRUE;
  for (PetscInt first = 0; first < size; first += LANES) {
    const PetscInt n = PetscMin(LANES, size - first);

    for (PetscInt lane = 0; lane < n; lane++) LoadRow(f, first + lane, lane);
    PetscCall(ColumnSetSort(&f->set));
    *positive = Eliminate(f, first, n);
    if (!*positive) break;
    for (PetscInt m = 0; m < f->set.count; m++) {
      f->w[f->set.member[m]]        = (Lanes){0};
      f->set.mark[f->set.member[m]] = 0;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PackedFactorAllocate(const Packed *packed, PackedFactor *factor)
{
  const PetscInt n = packed->overlap.size;

  PetscFunctionBegin;
  factor->packed = packed;
  PetscCall(MallocLarge(packed->values, &factor->value));
  PetscCall(MallocLarge(n, &factor->inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedFactorCreate(const Packed *packed, PackedFactor *factor, PetscBool *positive)
{
  const PetscInt n      = packed->overlap.size;
  Factoring      f      = {.L = factor, .offset = packed->offset};
  Buffer         memory = {0};

  PetscFunctionBegin;
  PetscCall(PackedFactorAllocate(packed, factor));
  PetscCall(PackedCreateIndex(packed, &f.row));
  PetscCall(BufferGet(&memory, n, &f.w));
  PetscCall(PetscArrayzero(f.w, n));
  PetscCall(ColumnSetCreate(n, &f.set));
  PetscCall(Factorise(&f, positive));
  PetscCall(ColumnSetFree(&f.set));
  PetscCall(BufferFree(&memory));
  PetscCall(PetscFree(f.row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedFactorCreateFromRows(const Packed *packed, const Rows *U, PackedFactor *factor)
{
  PetscInt  *next; /* for each row of U, its first entry that has not been copied */
  PackedRow *row;

  PetscFunctionBegin;
  PetscCall(PackedFactorAllocate(packed, factor));
  PetscCall(PetscMalloc1(U->count, &next));
  PetscCall(PackedCreateIndex(packed, &row));
  for (PetscInt i = 0; i < U->count; i++) {
    const PetscScalar inverse = 1 / U->value[U->start[i]];
    float            *l       = factor->value + row[i].start;

    next[i]            = U->start[i] + 1;
    factor->inverse[i] = (float)inverse;
    for (PetscInt k = 0; k < PackedRowLength(&row[i]); k++)
      l[k] = (float)(U->value[next[i + PackedRowOffset(packed, &row[i], k)]++] * inverse);
  }
  PetscCall(PetscFree(row));
  PetscCall(PetscFree(next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedFactorFree(PackedFactor *factor)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(factor->value));
  PetscCall(PetscFree(factor->inverse));
  factor->packed = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
