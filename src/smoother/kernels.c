/* Products and solves with a packed matrix, one panel at a time.

   A packed matrix is A = (I + V)^T D + D V, with its diagonal D and the stored values V, which are strictly lower triangular. A packed
   factor is L = S^-1 (I + M), with the inverse S of its diagonal and the stored values M. Each pass reads each stored value once:

     multiply  y_i = d_i (x_i + sum_j v_ij x_j), and y_j += d_i x_i v_ij for the upper triangle   for ascending i
     forward   x_i = s_i b_i - sum_j m_ij x_j                                                     for ascending i
     backward  x_j -= m_ij x_i, and then x_i *= s_i                                               for descending i */
#include "smoother/packed.h"

#define AHEAD 1024 /* values */

/* GCC keeps a sum of this type in its register, where it would copy a Quad in every step. */
typedef PetscScalar AlignedQuad __attribute__((vector_size(sizeof(Quad))));
typedef PetscScalar Duo __attribute__((vector_size(2 * sizeof(PetscScalar)), aligned(sizeof(PetscScalar)), may_alias));

/* A number for each entry of a pair: those of the rows 0 and 1, and those of the rows 2 and 3. */
typedef struct {
  AlignedQuad upper, lower;
} Pair;

INLINED void PairLoad(PairMask mask, const float value[], Pair *pair)
{
  FloatOctet entries;

  PairSpread(mask, value, &entries);
  const Octet wide = __builtin_convertvector(entries, Octet);

  pair->upper = (Quad){wide[0], wide[1], wide[2], wide[3]};
  pair->lower = (Quad){wide[4], wide[5], wide[6], wide[7]};
}

/* Gives each entry the number a[r] of its row. */
INLINED void PairFromRows(const PetscScalar a[PANEL], Pair *pair)
{
  pair->upper = (Quad){a[0], a[0], a[1], a[1]};
  pair->lower = (Quad){a[2], a[2], a[3], a[3]};
}

INLINED void PairSumRows(const Pair *pair, PetscScalar sum[PANEL])
{
  sum[0] = pair->upper[0] + pair->upper[1];
  sum[1] = pair->upper[2] + pair->upper[3];
  sum[2] = pair->lower[0] + pair->lower[1];
  sum[3] = pair->lower[2] + pair->lower[3];
}

/* Adds to `sum` the entries of a pair, each times the number x[c] of its column. */
INLINED void AddTimesColumns(const Pair *pair, const PetscScalar x[2], Pair *sum)
{
  FloatOctet twice;

  FloatQuadRepeat((const FloatQuad *)x, &twice); /* which only copies bits */
  sum->upper += pair->upper * (Quad)twice;
  sum->lower += pair->lower * (Quad)twice;
}

/* Adds to y[c] the sum over column c of the entries times their weights. */
INLINED void AddToColumns(const Pair *pair, const Pair *weight, PetscScalar y[2])
{
  const Quad sum = pair->upper * weight->upper + pair->lower * weight->lower;

  *(Duo *)y += ((const Duo *)&sum)[0] + ((const Duo *)&sum)[1];
}

INLINED void MultiplyPanel(const Packed *A, PetscInt p, const PetscScalar x[], PetscScalar y[])
{
  const PetscScalar *ownX  = x + (size_t)p * PANEL;
  const PetscScalar *d     = A->diagonal + (size_t)p * PANEL;
  const float       *value = A->value + A->panel[p].value;
  PetscScalar        scaled[PANEL], result[PANEL];
  Pair               pair = {0}, weight = {0}, sum = {0};

  for (int r = 0; r < PANEL; r++) scaled[r] = d[r] * ownX[r];
  PairFromRows(scaled, &weight);
  for (size_t k = A->panel[p].pair, end = A->panel[p + 1].pair; k < end; k++) {
    const size_t   j    = A->column[k];
    const PairMask mask = A->mask[k];

    PairLoad(mask, value, &pair);
    value += PairCount(mask);
    AddTimesColumns(&pair, x + j, &sum);
    AddToColumns(&pair, &weight, y + j);
  }
  PairSumRows(&sum, result);
  for (int r = 0; r < PANEL; r++) {
    for (int c = 0; c < r; c++) {
      result[r] += value[CornerPlace(r, c)] * ownX[c];
      result[c] += value[CornerPlace(r, c)] * scaled[r];
    }
    result[r] = scaled[r] + d[r] * result[r];
  }
  ((Quad *)y)[p] = (Quad){result[0], result[1], result[2], result[3]};
}

INLINED void ForwardPanel(const Packed *A, const PackedFactor *L, PetscInt p, const PetscScalar b[], PetscScalar x[])
{
  const PetscScalar *ownB  = b + (size_t)p * PANEL;
  PetscScalar       *ownX  = x + (size_t)p * PANEL;
  const float       *value = L->value + A->panel[p].value, *s = L->inverse + (size_t)p * PANEL;
  PetscScalar        result[PANEL];
  Pair               pair = {0}, sum = {0};

  for (size_t k = A->panel[p].pair, end = A->panel[p + 1].pair; k < end; k++) {
    PairLoad(A->mask[k], value, &pair);
    value += PairCount(A->mask[k]);
    AddTimesColumns(&pair, x + A->column[k], &sum);
  }
  PairSumRows(&sum, result);
  for (int r = 0; r < PANEL; r++) {
    result[r] = s[r] * ownB[r] - result[r];
    for (int c = 0; c < r; c++) result[r] -= value[CornerPlace(r, c)] * result[c];
  }
  *(Duo *)ownX       = (Duo){result[0], result[1]};
  *(Duo *)(ownX + 2) = (Duo){result[2], result[3]};
}

/* The last pairs come first, since the panel before is waiting for them. */
INLINED void BackwardPanel(const Packed *A, const PackedFactor *L, PetscInt p, PetscScalar x[])
{
  PetscScalar *ownX  = x + (size_t)p * PANEL;
  const float *value = L->value + A->panel[p + 1].value - CORNER, *s = L->inverse + (size_t)p * PANEL;
  PetscScalar  minus[PANEL];
  Pair         pair = {0}, weight = {0};

  for (int c = PANEL - 1; c >= 0; c--) {
    minus[c] = -ownX[c];
    for (int r = PANEL - 1; r > c; r--) minus[c] -= value[CornerPlace(r, c)] * minus[r];
    ownX[c] = -s[c] * minus[c];
  }
  PairFromRows(minus, &weight);
  for (size_t k = A->panel[p + 1].pair, end = A->panel[p].pair; k > end; k--) {
    value -= PairCount(A->mask[k - 1]);
    __builtin_prefetch(value - AHEAD); /* The processor does not foresee reading backwards. */
    PairLoad(A->mask[k - 1], value, &pair);
    AddToColumns(&pair, &weight, x + A->column[k - 1]);
  }
}

/* The kernels have their Packed by value. Otherwise each store to a vector could change its pointers, for all that the compiler knows. */

VECTORISED static void MultiplyPanels(Packed A, const PetscScalar x[], PetscScalar y[])
{
  for (PetscInt p = 0; p < A.panels; p++) {
    const PetscScalar *d = A.diagonal + (size_t)p * PANEL;

    if (d[0] != 0 || d[1] != 0 || d[2] != 0 || d[3] != 0) MultiplyPanel(&A, p, x, y);
    else ((Quad *)y)[p] = (Quad){0};
  }
}

VECTORISED static void SolveForward(Packed A, PackedFactor L, const PetscScalar b[], PetscScalar x[])
{
  for (PetscInt p = 0; p < A.panels; p++) ForwardPanel(&A, &L, p, b, x);
}

VECTORISED static void SolveBackward(Packed A, PackedFactor L, PetscScalar x[])
{
  for (PetscInt p = A.panels - 1; p >= 0; p--) BackwardPanel(&A, &L, p, x);
}

void PackedMultiply(const Packed *A, const PetscScalar diagonal[], const PetscScalar x[], PetscScalar y[])
{
  Packed part = *A;

  part.diagonal = (PetscScalar *)diagonal;
  MultiplyPanels(part, x, y);
}

void PackedForward(const PackedFactor *L, const PetscScalar b[], PetscScalar x[])
{
  SolveForward(*L->packed, *L, b, x);
}

void PackedBackward(const PackedFactor *L, PetscScalar x[])
{
  SolveBackward(*L->packed, *L, x);
}
