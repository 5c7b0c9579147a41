/* IC(0) of a packed matrix: A = L L^T on the pattern of A, in which the corners are full. Its stored values are a_ik / a_ii.

   Row i of L is a forward substitution with the rows before it. For each column k < i of its pattern, in ascending order,

     l_ik = (a_ik - sum over j < k of l_kj l_ij) / l_kk,   and at the end   l_ii^2 = a_ii - sum over k < i of l_ik^2.

   The code works with w_ik = l_ik / sqrt(a_ii), which is at most 1, and with the stored values m_kj = l_kj / l_kk of the factor:

     w_ik = a_ik / (sqrt(a_ii) l_kk) - sum over j < k of m_kj w_ij.

   The eight rows i of two panels go through this together. w[k] is a vector with w_ik in the lane of row i, so each m_kj is loaded once
   for all of them. A lane whose row does not have column k stays zero: that drops the fill. The columns k are taken by panels too, which
   are called the sources. What is left for the corner of a panel is a Cholesky factorisation of 4 x 4 entries. */
#include "smoother/packed.h"

/* Relative to its diagonal entry, a pivot between these two is mostly rounding error, and is replaced by the second. Truncation leaves
   a few functions that are so nearly dependent. */
#define NEGATIVE_PIVOT (-3e-5F)
#define SMALLEST_PIVOT 3e-6F
#define TARGETS        2 /* the panels that are factored together */

typedef struct {
  Packed               A;
  PackedFactor         L;
  const unsigned char *taken;
  FloatOctet          *w;                /* for each column k: a_ik / sqrt(a_ii) until it is finished, and then w_ik; else zero */
  uint8_t             *lanes;            /* for each column, a bit for each lane whose row has it */
  int32_t   *source, *sourceOf[TARGETS]; /* the panels in which the rows have columns, ascending: all rows, and those of each target */
  FloatOctet product[3];                 /* the sum over the finished k of w_ik w_jk, where row j is 0, 1 or 2 after i, round its panel */
} Factoring;

/* The bits of the four rows in the first column of a pair, side by side. */
INLINED unsigned RowsOfFirstColumn(unsigned mask)
{
  mask &= 0x55;
  mask = (mask | mask >> 1) & 0x33;
  return (mask | mask >> 2) & 0x0f;
}

/* The four lanes of a target in a vector. */
INLINED FloatQuad *LanesOf(FloatOctet *v, int target)
{
  return (FloatQuad *)v + target;
}

/* Puts the pairs of panel p, times the roots of their diagonal entries, into the lanes of a target. Lists the sources of those pairs,
   and then INT32_MAX. */
INLINED void LoadPanel(const Factoring *f, PetscInt p, int target, const FloatQuad *root)
{
  const Packed *A      = &f->A;
  const float  *value  = A->value + A->panel[p].value;
  int32_t      *source = f->sourceOf[target], last = -1;
  FloatOctet    entries;

  for (size_t k = A->panel[p].pair, end = A->panel[p + 1].pair; k < end; k++) {
    const uint32_t j    = A->column[k];
    const PairMask mask = A->mask[k];

    PairSpread(mask, value, &entries);
    value += PairCount(mask);
    entries = Permuted(IntOctet, entries, entries, 0, 2, 4, 6, 1, 3, 5, 7);
    for (int c = 0; c < 2; c++) {
      *LanesOf(&f->w[j + c], target) += *root * (FloatQuad){entries[4 * c], entries[4 * c + 1], entries[4 * c + 2], entries[4 * c + 3]};
      f->lanes[j + c] |= RowsOfFirstColumn(mask >> c) << PANEL * target;
      *source = (int32_t)((j + c) / PANEL);
      source += *source > last;
      last = PetscMax(last, (int32_t)((j + c) / PANEL));
    }
  }
  *source = INT32_MAX;
}

/* Lists the sources of both targets that lie before panel p. Returns how many they are. */
INLINED PetscInt MergeSources(const Factoring *f, PetscInt p)
{
  const int32_t *a = f->sourceOf[0], *b = f->sourceOf[1];
  PetscInt       n = 0;

  for (int32_t least = PetscMin(*a, *b); least < p; least = PetscMin(*a, *b)) {
    f->source[n++] = least;
    a += *a == least;
    b += *b == least;
  }
  return n;
}

/* Adds the products m_kj w_ij of a pair, in an arrangement that moves no number from one half of a vector to the other, which is slow.
   In part[h][target][c], j is column c of the pair, and each half has the four rows i of the target. Row k of the source is h in the
   first half, and 2 + h in the second. */
INLINED void AddProducts(const FloatOctet *m, FloatOctet w[2], FloatOctet part[2][TARGETS][2])
{
  const FloatOctet rows[2][2] = {{Permuted(IntOctet, *m, *m, 0, 0, 0, 0, 4, 4, 4, 4), Permuted(IntOctet, *m, *m, 1, 1, 1, 1, 5, 5, 5, 5)},
                                 {Permuted(IntOctet, *m, *m, 2, 2, 2, 2, 6, 6, 6, 6), Permuted(IntOctet, *m, *m, 3, 3, 3, 3, 7, 7, 7, 7)}};
  FloatOctet       twice;

  for (int target = 0; target < TARGETS; target++)
    for (int c = 0; c < 2; c++) {
      FloatQuadRepeat(LanesOf(&w[c], target), &twice);
      for (int h = 0; h < 2; h++) part[h][target][c] += rows[h][c] * twice;
    }
}

/* For each row k of a source, the sum of m_kj w_ij over its pairs. w is zero before the column `least`, so they are read backwards down
   to that. In three dimensions most of them lie in columns that no target has. */
INLINED void SumOverPairs(const Factoring *f, PetscInt source, int32_t least, FloatOctet sum[PANEL])
{
  const Packed *A             = &f->A;
  const float  *value         = f->L.value + A->panel[source + 1].value - CORNER;
  FloatOctet    part[2][2][2] = {{{{0}}}}, m;

  for (size_t k = A->panel[source + 1].pair, end = A->panel[source].pair; k > end; k--) {
    const int32_t j = A->column[k - 1];
    uint16_t      lanes;

    if (j + 1 < least) break;
    value -= PairCount(A->mask[k - 1]);
    memcpy(&lanes, f->lanes + j, sizeof(lanes));
    if (!lanes) continue;
    PairSpread(A->mask[k - 1], value, &m);
    AddProducts(&m, f->w + j, part);
  }
  for (int h = 0; h < 2; h++) {
    const FloatOctet first = part[h][0][0] + part[h][0][1], second = part[h][1][0] + part[h][1][1];

    sum[h]     = Permuted(IntOctet, first, second, 0, 1, 2, 3, 8, 9, 10, 11);
    sum[2 + h] = Permuted(IntOctet, first, second, 4, 5, 6, 7, 12, 13, 14, 15);
  }
}

/* Finishes the columns k of a source. */
INLINED void Eliminate(Factoring *f, PetscInt source, int32_t least)
{
  const float *corner = f->L.value + f->A.panel[source + 1].value - CORNER;
  const size_t first  = (size_t)source * PANEL;
  FloatOctet   x[PANEL];

  SumOverPairs(f, source, least, x);
  for (int r = 0; r < PANEL; r++) {
    x[r] = f->w[first + r] * f->L.inverse[first + r] - x[r];
    for (int c = 0; c < r; c++) x[r] -= corner[CornerPlace(r, c)] * x[c];
    x[r]            = (FloatOctet)((IntOctet)x[r] & PairSpreading[f->lanes[first + r]].isSet);
    f->w[first + r] = x[r];
    f->product[0] += x[r] * x[r];
    f->product[1] += x[r] * Permuted(IntOctet, x[r], x[r], 1, 2, 3, 0, 5, 6, 7, 4);
    f->product[2] += x[r] * Permuted(IntOctet, x[r], x[r], 2, 3, 0, 1, 6, 7, 4, 5);
  }
}

/* The sum over the finished columns k of w_rk w_ck, for the rows c <= r of a target. */
INLINED float Product(const Factoring *f, int target, int r, int c)
{
  return r - c < 3 ? f->product[r - c][PANEL * target + c] : f->product[1][PANEL * target + r];
}

/* Factors the corner of panel p as T P T^T, with the pivots P and a unit triangle T. So w_rc = t_rc sqrt(P_c). Gives the corner of the
   factor, and 1 / sqrt(P_r) in `scale`. Returns false if the factorisation has broken down. */
INLINED PetscBool FactorCorner(const Factoring *f, PetscInt p, int target, const FloatQuad *root, float corner[CORNER], FloatQuad *scale)
{
  const unsigned char *taken       = f->taken + (size_t)p * PANEL;
  const float         *v           = f->A.value + f->A.panel[p + 1].value - CORNER;
  const FloatQuad      inverseRoot = 1 / *root;
  float                inverse[PANEL], tp[CORNER]; /* 1 / P_r, and t_rc P_c */
  int                  positive = 1;

  for (int r = 0; r < PANEL; r++) {
    float pivot = 1 - Product(f, target, r, r);

    for (int c = 0; c < r; c++) {
      float entry = v[CornerPlace(r, c)] * (*root)[r] * inverseRoot[c] - Product(f, target, r, c);

      for (int k = 0; k < c; k++) entry -= tp[CornerPlace(r, k)] * (tp[CornerPlace(c, k)] * inverse[k]);
      tp[CornerPlace(r, c)] = entry;
      pivot -= entry * entry * inverse[c];
    }
    positive &= pivot > NEGATIVE_PIVOT || !taken[r];
    inverse[r] = (float)taken[r] / PetscMax(pivot, SMALLEST_PIVOT);
  }
  for (int r = 0; r < PANEL; r++) (*scale)[r] = sqrtf(inverse[r]);
  for (int r = 0; r < PANEL; r++)
    for (int c = 0; c < r; c++) corner[CornerPlace(r, c)] = tp[CornerPlace(r, c)] * (*scale)[c] * (*scale)[r];
  return (PetscBool)positive;
}

/* Stores panel p of the factor, once all its sources are finished. Returns false if the factorisation has broken down. */
INLINED PetscBool StorePanel(const Factoring *f, PetscInt p, int target, const FloatQuad *root)
{
  const Packed *A     = &f->A;
  float        *value = f->L.value + A->panel[p].value, corner[CORNER];
  FloatQuad     scale;

  if (!FactorCorner(f, p, target, root, corner, &scale)) return PETSC_FALSE;
  ((FloatQuad *)f->L.inverse)[p] = scale / *root;
  for (size_t k = A->panel[p].pair, end = A->panel[p + 1].pair; k < end; k++) {
    const FloatQuad  a = scale * *LanesOf(&f->w[A->column[k]], target), b = scale * *LanesOf(&f->w[A->column[k] + 1], target);
    const FloatOctet entries = {a[0], b[0], a[1], b[1], a[2], b[2], a[3], b[3]};

    PairGather(A->mask[k], &entries, value);
    value += PairCount(A->mask[k]);
  }
  for (int e = 0; e < CORNER; e++) value[e] = corner[e];
  return PETSC_TRUE;
}

INLINED void ClearColumns(const Factoring *f, PetscInt source)
{
  for (int r = 0; r < PANEL; r++) f->w[(size_t)source * PANEL + r] = (FloatOctet){0};
  memset(f->lanes + (size_t)source * PANEL, 0, PANEL);
}

/* Factors the panels p and, if there is one, p + 1. The first is the last source of the second. */
INLINED PetscBool FactorTargets(Factoring *f, PetscInt p, PetscBool both)
{
  FloatQuad root[TARGETS] = {{0}};

  for (int r = 0; r < (both ? 2 * PANEL : PANEL); r++) root[r / PANEL][r % PANEL] = (float)PetscSqrtReal(f->A.diagonal[p * PANEL + r]);
  LoadPanel(f, p, 0, &root[0]);
  if (both) LoadPanel(f, p + 1, 1, &root[1]);
  else *f->sourceOf[1] = INT32_MAX;
  const PetscInt sources = MergeSources(f, p);
  const int32_t  least   = (int32_t)(PANEL * (sources ? f->source[0] : p));

  for (int k = 0; k < 3; k++) f->product[k] = (FloatOctet){0};
  for (PetscInt s = 0; s < sources; s++) Eliminate(f, f->source[s], least);
  if (!StorePanel(f, p, 0, &root[0])) return PETSC_FALSE;
  if (!both) return PETSC_TRUE;
  Eliminate(f, p, least);
  if (!StorePanel(f, p + 1, 1, &root[1])) return PETSC_FALSE;
  for (PetscInt s = 0; s < sources; s++) ClearColumns(f, f->source[s]);
  ClearColumns(f, p);
  return PETSC_TRUE;
}

/* It has its argument by value, which lets the compiler keep that in registers. */
VECTORISED_WIDE static PetscBool FactorPanels(Factoring f)
{
  for (PetscInt p = 0; p < f.A.panels; p += TARGETS)
    if (!FactorTargets(&f, p, (PetscBool)(p + 1 < f.A.panels))) return PETSC_FALSE;
  return PETSC_TRUE;
}

static PetscErrorCode PackedFactorAllocate(const Packed *packed, PackedFactor *factor)
{
  const size_t values = packed->panel[packed->panels].value;

  PetscFunctionBegin;
  factor->packed = packed;
  PetscCall(MallocPrepared(values + PAIR, &factor->value));
  PetscCall(MallocPrepared((size_t)packed->panels * PANEL, &factor->inverse));
  PetscCall(PetscArrayzero(factor->value + values, PAIR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasPositiveDiagonal(const Packed *packed)
{
  for (PetscInt i = 0; i < packed->panels * PANEL; i++)
    if (!(packed->diagonal[i] > 0)) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscErrorCode PackedFactorCreate(const Packed *packed, const unsigned char taken[], PackedFactor *factor, PetscBool *positive)
{
  const size_t columns = (size_t)packed->panels * PANEL, sources = packed->panels + 1;
  Factoring    f      = {.A = *packed, .taken = taken};
  Buffer       memory = {0};

  PetscFunctionBegin;
  PetscCall(PackedFactorAllocate(packed, factor));
  f.L = *factor;
  PetscCall(BufferGet(&memory, columns, &f.w));
  MemoryPrepare(f.w, columns * sizeof(*f.w));
  PetscCall(PetscArrayzero(f.w, columns));
  PetscCall(PetscCalloc1(columns, &f.lanes));
  PetscCall(PetscMalloc3(sources, &f.source, sources, &f.sourceOf[0], sources, &f.sourceOf[1]));
  *positive = (PetscBool)(HasPositiveDiagonal(packed) && FactorPanels(f));
  PetscCall(PetscFree3(f.source, f.sourceOf[0], f.sourceOf[1]));
  PetscCall(PetscFree(f.lanes));
  PetscCall(BufferFree(&memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedFactorCreateFromRows(const Packed *packed, const Rows *U, PackedFactor *factor)
{
  PetscFunctionBegin;
  PetscCall(PackedFactorAllocate(packed, factor));
  PetscCall(PackedPutUpperTriangle(packed, U, factor->value));
  for (PetscInt i = 0; i < packed->panels * PANEL; i++) factor->inverse[i] = (float)(1 / U->value[U->start[i]]);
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
