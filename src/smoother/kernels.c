/* Products and solves with packed rows, one run of rows with the same shape at a time.

   A packed matrix is A = (I + V)^T D + D V, with its diagonal D and the stored values V, which are strictly lower triangular. A packed
   factor is L = S^-1 (I + M), with the inverse S of its diagonal and the stored values M. Each pass reads each stored row once:

     MULTIPLY  y_i = d_i (x_i + sum_j v_ij x_j), and y_j += d_i x_i v_ij for the upper triangle   for ascending i
     FORWARD   x_i = s_i b_i - sum_j m_ij x_j                                                     for ascending i
     BACKWARD  x_j -= m_ij x_i, and then x_i *= s_i                                               for descending i

   The functions for one row get vectors that point at entry i, so that the offsets of the shape index them. */
#include "smoother/packed.h"

#define AHEAD    1024 /* values */
#define WIDEN(v) ((Quad){(v)[0], (v)[1], (v)[2], (v)[3]})

/* The rows from `first` to `end`, with their Shape by value. */
typedef struct {
  PetscInt        first, end, quads, singles;
  const PetscInt *offset;
} RowRun;

INLINED PetscScalar QuadSum(const Quad *q)
{
  return ((*q)[0] + (*q)[2]) + ((*q)[1] + (*q)[3]);
}

/* a minus a row times x. The near entries come last, as a solve is still waiting for them. */
INLINED PetscScalar RowSubtract(RowRun run, PetscScalar a, const float value[], const PetscScalar x[])
{
  Quad sum = {0};

  for (PetscInt q = 0; q < run.quads; q++, value += 4) sum += WIDEN(value) * *(const Quad *)(x + run.offset[q]);
  a -= QuadSum(&sum);
  for (PetscInt s = 0; s < run.singles; s++) a -= value[s] * x[run.offset[run.quads + s]];
  return a;
}

/* Gives a row times x, and adds a times the row to y. */
INLINED PetscScalar RowAndColumn(RowRun run, const float value[], const PetscScalar x[], PetscScalar a, PetscScalar y[])
{
  Quad        sum  = {0};
  PetscScalar rest = 0;

  for (PetscInt q = 0; q < run.quads; q++, value += 4) {
    const PetscInt j = run.offset[q];
    const Quad     v = WIDEN(value);

    sum += v * *(const Quad *)(x + j);
    *(Quad *)(y + j) += a * v;
  }
  for (PetscInt s = 0; s < run.singles; s++) {
    const PetscInt j = run.offset[run.quads + s];

    rest += value[s] * x[j];
    y[j] += a * value[s];
  }
  return QuadSum(&sum) + rest;
}

/* x += a times a row. */
INLINED void RowAdd(RowRun run, const float value[], PetscScalar a, PetscScalar x[])
{
  for (PetscInt s = run.singles - 1; s >= 0; s--) x[run.offset[run.quads + s]] += a * value[4 * run.quads + s];
  for (PetscInt q = 0; q < run.quads; q++) *(Quad *)(x + run.offset[q]) += a * WIDEN(value + 4 * (size_t)q);
}

typedef enum { MULTIPLY, FORWARD, BACKWARD } Pass;

INLINED void MultiplyRun(RowRun run, const float value[], const PetscScalar diagonal[], const PetscScalar x[], PetscScalar y[])
{
  const PetscInt length = 4 * run.quads + run.singles;

  for (PetscInt i = run.first; i < run.end; i++, value += length)
    y[i] = diagonal[i] * (x[i] + RowAndColumn(run, value, x + i, diagonal[i] * x[i], y + i));
}

INLINED void ForwardRun(RowRun run, const float value[], const float inverse[], const PetscScalar b[], PetscScalar x[])
{
  const PetscInt length = 4 * run.quads + run.singles;

  for (PetscInt i = run.first; i < run.end; i++, value += length) x[i] = RowSubtract(run, b[i] * inverse[i], value, x + i);
}

INLINED void BackwardRun(RowRun run, const float value[], const float inverse[], PetscScalar x[])
{
  const PetscInt length = 4 * run.quads + run.singles;

  value += (size_t)length * (run.end - run.first - 1);
  for (PetscInt i = run.end - 1; i >= run.first; i--, value -= length) {
    const PetscScalar a = x[i];

    /* The processor does not foresee that rows which are read forwards follow each other backwards. */
    for (PetscInt k = 0; k < length; k += 48)
      for (PetscInt line = 0; line < 48; line += 16) __builtin_prefetch(value + k + line - AHEAD);
    RowAdd(run, value, -a, x + i);
    x[i] = a * inverse[i];
  }
}

/* One pass over a run. `scale` has the diagonal of a matrix, or the inverse diagonal of a factor. */
INLINED void PassRun(Pass pass, RowRun run, const float value[], const void *scale, const PetscScalar in[], PetscScalar out[])
{
  if (pass == MULTIPLY) MultiplyRun(run, value, scale, in, out);
  else if (pass == FORWARD) ForwardRun(run, value, scale, in, out);
  else BackwardRun(run, value, scale, out);
}

/* The same with constant counts, which unrolls the loops over a row, if the run has those. */
INLINED PetscBool PassRunIf(PetscInt quads, PetscInt singles, Pass pass, RowRun run, const float value[], const void *scale,
                            const PetscScalar in[], PetscScalar out[])
{
  if (run.quads != quads || run.singles != singles) return PETSC_FALSE;
  PassRun(pass, (RowRun){run.first, run.end, quads, singles, run.offset}, value, scale, in, out);
  return PETSC_TRUE;
}

/* Rows as short as the stencils of degree 1 to 4 in 2D would otherwise spend most of their time on the loops. So would those along a
   thin front, where few have the shape of their neighbour. */
INLINED void PassRows(Pass pass, const Packed *A, const float values[], const void *scale, const PetscScalar in[], PetscScalar out[])
{
  const Shape    *shape  = pass == BACKWARD ? A->shape + A->shapes : A->shape;
  const PetscInt *offset = pass == BACKWARD ? A->offset + A->offsets : A->offset;
  const float    *value  = pass == BACKWARD ? values + A->values : values;
  PetscInt        first  = pass == BACKWARD ? A->overlap.size : 0;

  for (PetscInt left = A->shapes; left > 0; left--) {
    const Shape    s       = pass == BACKWARD ? *--shape : *shape++;
    const PetscInt offsets = s.quads + s.singles;
    const size_t   length  = (size_t)s.rows * ShapeLength(s);

    if (pass == BACKWARD) {
      first -= s.rows;
      offset -= offsets;
      value -= length;
      __builtin_prefetch(offset - AHEAD / 2);
    }
    const RowRun run = {first, first + s.rows, s.quads, s.singles, offset};

    if (s.rows == 1) PassRun(pass, (RowRun){first, first + 1, run.quads, run.singles, run.offset}, value, scale, in, out);
    else if (!PassRunIf(1, 1, pass, run, value, scale, in, out) && !PassRunIf(2, 4, pass, run, value, scale, in, out) &&
             !PassRunIf(6, 3, pass, run, value, scale, in, out) && !PassRunIf(8, 8, pass, run, value, scale, in, out))
      PassRun(pass, run, value, scale, in, out);
    if (pass != BACKWARD) {
      first += s.rows;
      offset += offsets;
      value += length;
    }
  }
}

VECTORISED static void Multiply(const Packed *A, const PetscScalar x[], PetscScalar y[])
{
  PassRows(MULTIPLY, A, A->value, A->diagonal, x, y);
}

PetscErrorCode PackedMultiply(void *context, const PetscScalar in[], PetscScalar out[])
{
  Multiply(context, in, out);
  return PETSC_SUCCESS;
}

VECTORISED static void Solve(const PackedFactor *L, const PetscScalar b[], PetscScalar x[])
{
  PassRows(FORWARD, L->packed, L->value, L->inverse, b, x);
  OverlapKeepOwn(&L->packed->overlap, x);
  PassRows(BACKWARD, L->packed, L->value, L->inverse, NULL, x);
}

PetscErrorCode PackedSolve(void *context, const PetscScalar in[], PetscScalar out[])
{
  Solve(context, in, out);
  return PETSC_SUCCESS;
}
