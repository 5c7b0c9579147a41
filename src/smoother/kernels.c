/* Products and solves with packed rows. `x` always points at the entry of the row's diagonal. */
#include "smoother/packed.h"

#define AHEAD    1024 /* values; the processor does not foresee that rows read forwards follow each other backwards */
#define WIDEN(v) ((Quad){(v)[0], (v)[1], (v)[2], (v)[3]})

/* A row times x. The near entries come last, as a solve is still waiting for them. */
INLINED PetscScalar RowDot(const Shape *shape, const float value[], const PetscScalar x[])
{
  const PetscInt *offset = shape->offset, far = shape->singles - shape->near;
  Quad            sum[2]  = {{0}, {0}};
  PetscScalar     rest[2] = {0, 0};
  PetscInt        q = 0, s = 0;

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

    y[i] = A->diagonal[i] * (x[i] + RowDot(shape, value, x + i));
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

  for (PetscInt i = 0; i < A->overlap.size; i++) x[i] = b[i] * L->inverse[i] - RowDot(PackedShape(A, i), L->value + A->start[i], x + i);
  OverlapKeepOwn(&A->overlap, x);
  for (PetscInt i = A->overlap.size - 1; i >= 0; i--) {
    const PetscScalar t = x[i];

    for (PetscInt k = A->start[i]; k < A->start[i + 1]; k += 16) __builtin_prefetch(L->value + PetscMax(k - AHEAD, 0));
    RowAdd(PackedShape(A, i), L->value + A->start[i], -t, x + i);
    x[i] = t * L->inverse[i];
  }
}

PetscErrorCode PackedSolve(void *context, const PetscScalar in[], PetscScalar out[])
{
  Solve(context, in, out);
  return PETSC_SUCCESS;
}
