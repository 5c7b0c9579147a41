/* IC(0) of a packed matrix.

   Row i of L is a forward substitution with the rows before it, restricted to its own pattern. Eight neighbouring rows go through
   this together, one in each lane of a vector, over the union of their patterns. The zeros that fill up quads count as pattern. */
#include "smoother/packed.h"
#include "sys/columnset.h"

#define LANES 8
/* Relative to its diagonal entry, a pivot between these two is mostly rounding error, and is replaced by the second. Truncation leaves
   a few functions that are so nearly dependent. */
#define NEGATIVE_PIVOT (-3e-5F)
#define SMALLEST_PIVOT 3e-6F

typedef float   Lanes __attribute__((vector_size(LANES * sizeof(float)), aligned(sizeof(float))));
typedef int32_t LaneMask __attribute__((vector_size(LANES * sizeof(float))));

typedef struct {
  PackedFactor *L;
  ColumnSet     set;          /* the mark of a column has a bit for each row that has it */
  Lanes        *w;            /* for each column: the rows of A, and then of L, over the roots of their diagonals; else zero */
  PetscInt      quad, single; /* where the last product started */
} Factoring;

INLINED void LoadRow(Factoring *f, PetscInt i, PetscInt lane)
{
  const Packed  *A     = f->L->packed;
  const Shape   *shape = PackedShape(A, i);
  const float   *a = A->value + A->start[i], root = (float)PetscSqrtReal(PetscAbsReal(A->diagonal[i]));
  ColumnSet      set   = f->set;
  float         *w     = (float *)(f->w + i) + lane;
  const PetscInt quads = shape->quads, singles = shape->singles;

  for (PetscInt q = 0; q < quads; q++, a += 4) {
    const PetscInt offset = shape->offset[q];

    ColumnSetTouch(&set, i + offset);
    ColumnSetTouch(&set, i + offset + 3);
    for (PetscInt k = 0; k < 4; k++) {
      set.mark[i + offset + k] |= 1 << lane;
      w[(ptrdiff_t)(offset + k) * LANES] = a[k] * root;
    }
  }
  for (PetscInt s = 0; s < singles; s++) {
    const PetscInt offset = shape->offset[quads + s];

    ColumnSetTouch(&set, i + offset);
    set.mark[i + offset] |= 1 << lane;
    w[(ptrdiff_t)offset * LANES] = a[s] * root;
  }
  f->set.blocks = set.blocks;
}

/* Stores a finished row, given what is left of its diagonal. */
INLINED PetscBool StoreRow(Factoring *f, PetscInt i, PetscInt lane, float pivot)
{
  const Packed *A     = f->L->packed;
  const Shape  *shape = PackedShape(A, i);
  const float   scale = 1 / sqrtf(PetscMax(pivot, SMALLEST_PIVOT)), *w = (const float *)(f->w + i) + lane;
  float        *l = f->L->value + A->start[i];

  if (!(pivot > NEGATIVE_PIVOT && A->diagonal[i] > 0)) return PETSC_FALSE;
  f->L->inverse[i] = scale / PetscSqrtReal(A->diagonal[i]);
  for (PetscInt q = 0; q < shape->quads; q++, l += 4)
    for (PetscInt k = 0; k < 4; k++) l[k] = w[(ptrdiff_t)(shape->offset[q] + k) * LANES] * scale;
  for (PetscInt s = 0; s < shape->singles; s++) l[s] = w[(ptrdiff_t)shape->offset[shape->quads + s] * LANES] * scale;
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

/* Row k of L times w, which is zero before column `lowest` and outside the set. */
INLINED void RowTimesLanes(Factoring *f, PetscInt k, PetscInt lowest, Lanes *product)
{
  const Shape         *shape  = PackedShape(f->L->packed, k);
  const PetscInt      *offset = shape->offset, quads = shape->quads, singles = shape->singles;
  const float         *l    = f->L->value + f->L->packed->start[k];
  const Lanes         *w    = f->w + k;
  const unsigned char *mark = f->set.mark + k;
  Lanes                a = {0}, b = a, c = a, d = a;
  PetscInt             q = 0, s = 0;

  if (quads > 4) {
    q = Seek(offset, quads, lowest - k - 3, &f->quad);
    s = Seek(offset + quads, singles, lowest - k, &f->single);
  }
  for (; q < quads; q++) {
    const Lanes *x = w + offset[q];
    const float *v = l + 4 * (size_t)q;
    uint32_t     any;

    memcpy(&any, mark + offset[q], sizeof(any));
    if (!any) continue;
    a += v[0] * x[0];
    b += v[1] * x[1];
    c += v[2] * x[2];
    d += v[3] * x[3];
  }
  offset += quads;
  l += 4 * (size_t)quads;
  for (; s + 4 < singles; s += 4) {
    a += l[s] * w[offset[s]];
    b += l[s + 1] * w[offset[s + 1]];
    c += l[s + 2] * w[offset[s + 2]];
    d += l[s + 3] * w[offset[s + 3]];
  }
  for (a = (a + b) + (c + d); s < singles; s++) a += l[s] * w[offset[s]];
  *product = a;
}

/* The n rows from `first` on, whose pattern is sorted. A row is finished when the columns reach it, and then serves the later ones. */
INLINED PetscBool Eliminate(Factoring *f, PetscInt first, PetscInt n)
{
  const LaneMask bit   = {1, 2, 4, 8, 16, 32, 64, 128};
  Lanes          pivot = {1, 1, 1, 1, 1, 1, 1, 1};
  PetscInt       done  = 0;

  for (PetscInt m = 0; m <= f->set.count; m++) {
    const PetscInt k = m < f->set.count ? f->set.member[m] : first + n - 1;
    Lanes          product;

    for (; first + done <= k; done++)
      if (!StoreRow(f, first + done, done, pivot[done])) return PETSC_FALSE;
    if (m == f->set.count) break;
    RowTimesLanes(f, k, f->set.member[0], &product);
    product = (Lanes)((LaneMask)(f->w[k] * (float)f->L->inverse[k] - product) & ((bit & (int32_t)f->set.mark[k]) != 0));
    f->w[k] = product;
    pivot -= product * product;
  }
  return PETSC_TRUE;
}

VECTORISED static PetscErrorCode Factorise(Factoring *f, PetscBool *positive)
{
  const PetscInt size = f->L->packed->overlap.size;

  PetscFunctionBegin;
  *positive = PETSC_TRUE;
  for (PetscInt first = 0; first < size && *positive; first += LANES) {
    const PetscInt n = PetscMin(LANES, size - first);

    for (PetscInt lane = 0; lane < n; lane++) LoadRow(f, first + lane, lane);
    PetscCall(ColumnSetSort(&f->set));
    *positive = Eliminate(f, first, n);
    for (PetscInt m = 0; m < f->set.count; m++) {
      f->w[f->set.member[m]]        = (Lanes){0};
      f->set.mark[f->set.member[m]] = 0;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedFactorCreate(const Packed *packed, PackedFactor *factor, PetscBool *positive)
{
  const PetscInt n      = packed->overlap.size;
  Factoring      f      = {.L = factor};
  Buffer         memory = {0};

  PetscFunctionBegin;
  factor->packed = packed;
  PetscCall(MallocLarge(packed->start[n], &factor->value));
  PetscCall(MallocLarge(n, &factor->inverse));
  PetscCall(BufferGet(&memory, n, &f.w));
  PetscCall(PetscArrayzero(f.w, n));
  PetscCall(ColumnSetCreate(n, &f.set));
  PetscCall(Factorise(&f, positive));
  PetscCall(ColumnSetFree(&f.set));
  PetscCall(BufferFree(&memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedFactorFree(PackedFactor *factor)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(factor->value));
  PetscCall(PetscFree(factor->inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
