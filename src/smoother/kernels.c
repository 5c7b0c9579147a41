/* Products, factorisation and solves with packed rows. `x` always points at the entry of the row's diagonal. */
#include "smoother/packed.h"

/* A pivot below this, relative to its diagonal entry, is mostly rounding error of the single-precision values. */
#define SMALLEST_PIVOT 1e-5

#define WIDEN(v) ((Quad){(v)[0], (v)[1], (v)[2], (v)[3]})

/* A row times x, from quad q and single s on. The near entries come last, as a solve is still waiting for them. */
INLINED PetscScalar RowDot(const Shape *shape, const float value[], const PetscScalar x[], PetscInt q, PetscInt s)
{
  const PetscInt *offset = shape->offset, far = shape->singles - shape->near;
  Quad            sum[2]  = {{0}, {0}};
  PetscScalar     rest[2] = {0, 0};

  for (; q + 1 < shape->quads; q += 2)
    for (PetscInt k = 0; k < 2; k++) sum[k] += WIDEN(value + 4 * (size_t)(q + k)) * *(const Quad *)(x + offset[q + k]);
  if (q < shape->quads) sum[0] += WIDEN(value + 4 * (size_t)q) * *(const Quad *)(x + offset[q]);
  offset += shape->quads;
  value += 4 * (size_t)shape->quads;
  for (; s + 1 < far; s += 2)
    for (PetscInt k = 0; k < 2; k++) rest[k] += value[s + k] * x[offset[s + k]];
  sum[0] += sum[1];
  rest[0] = (rest[0] + rest[1]) + ((sum[0][0] + sum[0][2]) + (sum[0][1] + sum[0][3]));
  for (; s < shape->singles; s++) rest[0] += value[s] * x[offset[s]];
  return rest[0];
}

/* x += a times a row. */
INLINED void RowAdd(const Shape *shape, const float value[], PetscScalar a, PetscScalar x[])
{
  const PetscInt quads = shape->quads, *offset = shape->offset;

  for (PetscInt s = shape->singles - 1; s >= 0; s--) x[offset[quads + s]] += a * value[4 * quads + s];
  for (PetscInt q = 0; q < quads; q++) *(Quad *)(x + offset[q]) += a * WIDEN(value + 4 * (size_t)q);
}

VECTORISED static void Multiply(const Packed *A, const PetscScalar x[], PetscScalar y[])
{
  for (PetscInt i = 0; i < A->overlap.size; i++) {
    const Shape *shape = PackedShape(A, i);
    const float *value = A->value + A->start[i];

    y[i] = A->diagonal[i] * (x[i] + RowDot(shape, value, x + i, 0, 0));
    RowAdd(shape, value, A->diagonal[i] * x[i], y + i);
  }
}

PetscErrorCode PackedMultiply(void *context, const PetscScalar in[], PetscScalar out[])
{
  Multiply(context, in, out);
  return PETSC_SUCCESS;
}

VECTORISED static void Solve(const PackedFactor *L, const PetscScalar b[], PetscScalar x[])
{
  const Packed *A = L->packed;

  for (PetscInt i = 0; i < A->overlap.size; i++)
    x[i] = b[i] * L->inverse[i] - RowDot(PackedShape(A, i), L->value + A->start[i], x + i, 0, 0);
  OverlapKeepOwn(&A->overlap, x);
  for (PetscInt i = A->overlap.size - 1; i >= 0; i--) {
    const PetscScalar t = x[i];

    RowAdd(PackedShape(A, i), L->value + A->start[i], -t, x + i);
    x[i] = t * L->inverse[i];
  }
}

PetscErrorCode PackedSolve(void *context, const PetscScalar in[], PetscScalar out[])
{
  Solve(context, in, out);
  return PETSC_SUCCESS;
}

/* The first of n ascending offsets that is at least `least`. */
INLINED PetscInt FirstFrom(const PetscInt offset[], PetscInt n, PetscInt least)
{
  PetscInt first = 0;

  for (; n > 1; n -= n / 2) first += offset[first + n / 2 - 1] < least ? n / 2 : 0;
  return first;
}

/* Entry k of a row of L, by forward substitution. w holds the entries found so far, which start at column `lowest`. */
INLINED PetscScalar Substitute(const PackedFactor *L, PetscInt k, PetscScalar a, PetscInt lowest, const PetscScalar w[])
{
  const Shape *shape = PackedShape(L->packed, k);
  PetscInt     q = 0, s = 0;

  if (shape->quads > 8) {
    q = FirstFrom(shape->offset, shape->quads, lowest - k - 3);
    s = FirstFrom(shape->offset + shape->quads, shape->singles - shape->near, lowest - k);
  }
  return a * L->inverse[k] - RowDot(shape, L->value + L->packed->start[k], w + k, q, s);
}

/* Row i of the factor. The zeros that fill up quads count as part of the pattern. w is zero before and after. */
INLINED PetscBool FactorRow(PackedFactor *L, PetscInt i, PetscScalar w[])
{
  const Packed     *A     = L->packed;
  const Shape      *shape = PackedShape(A, i);
  const PetscInt    quads = shape->quads, singles = shape->singles, *quad = shape->offset, *single = quad + quads;
  const PetscInt    lowest = i + PetscMin(quads ? quad[0] : 0, singles ? single[0] : 0);
  const float      *a      = A->value + A->start[i];
  float            *l      = L->value + A->start[i];
  const PetscScalar d      = A->diagonal[i];
  PetscScalar       pivot  = d;

  for (PetscInt q = 0, s = 0; q < quads || s < singles;) {
    const PetscBool wide  = (PetscBool)(q < quads && (s == singles || quad[q] < single[s]));
    const PetscInt  place = wide ? 4 * q : 4 * quads + s, first = i + (wide ? quad[q++] : single[s++]);

    for (PetscInt lane = 0; lane < (wide ? 4 : 1); lane++) {
      const PetscScalar entry = Substitute(L, first + lane, d * a[place + lane], lowest, w);

      w[first + lane] = entry;
      pivot -= entry * entry;
    }
  }
  if (!(pivot > SMALLEST_PIVOT * d && d > 0)) return PETSC_FALSE;
  L->inverse[i] = 1 / PetscSqrtReal(pivot);
  for (PetscInt k = 0; k < 4 * quads + singles; k++) {
    PetscScalar *entry = w + i + (k < 4 * quads ? quad[k / 4] + k % 4 : single[k - 4 * quads]);

    l[k]   = (float)(*entry * L->inverse[i]);
    *entry = 0;
  }
  return PETSC_TRUE;
}

VECTORISED static PetscBool Factorise(PackedFactor *L, PetscScalar w[])
{
  for (PetscInt i = 0; i < L->packed->overlap.size; i++)
    if (!FactorRow(L, i, w)) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscErrorCode PackedFactorCreate(const Packed *packed, PackedFactor *factor, PetscBool *positive)
{
  const PetscInt n = packed->overlap.size;
  PetscScalar   *w;

  PetscFunctionBegin;
  factor->packed = packed;
  PetscCall(MallocLarge(packed->start[n], &factor->value));
  PetscCall(MallocLarge(n, &factor->inverse));
  PetscCall(PetscCalloc1(n, &w));
  *positive = Factorise(factor, w);
  PetscCall(PetscFree(w));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedFactorFree(PackedFactor *factor)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(factor->value));
  PetscCall(PetscFree(factor->inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
