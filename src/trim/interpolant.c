/* The polynomial through the values of the function at the Chebyshev points of a cell, its ends among them.

   The rules of a cut cell take thousands of values, a few at a time. Where the function is smooth, this polynomial gives them far more
   cheaply, after one call. */
#include "spline/box.h"
#include "trim/cutter.h"

/* From values to Chebyshev coefficients, on all lines along one direction. Row k of `transform` gives coefficient k. */
static void TransformLines(PetscInt n, PetscInt size, PetscInt stride, PetscReal transform[][MAX_NODES], PetscReal array[])
{
  for (PetscInt layer = 0; layer < size; layer += n * stride)
    for (PetscReal *line = array + layer; line < array + layer + stride; line++) {
      PetscReal sum[MAX_NODES] = {0};

      for (PetscInt k = 0; k < n; k++)
        for (PetscInt i = 0; i < n; i++) sum[k] += transform[k][i] * line[(size_t)i * stride];
      for (PetscInt k = 0; k < n; k++) line[(size_t)k * stride] = sum[k];
    }
}

PetscErrorCode CutterInterpolate(Cutter *cutter, PetscReal tolerance)
{
  Interpolant   *interpolant           = &cutter->interpolant;
  const PetscInt n                     = PetscMin(cutter->count + 3, MAX_NODES);
  const Box      nodes                 = {{0, 0, 0}, {n, n, cutter->dim == 3 ? n : 1}};
  PetscReal      cosine[2 * MAX_NODES] = {0}, transform[MAX_NODES][MAX_NODES] = {{0}}, tail = 0;
  PetscReal     *value;
  PetscInt       near = 0;
  Point         *u;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < 2 * n - 2; j++) cosine[j] = PetscCosReal(PETSC_PI * (PetscReal)j / (PetscReal)(n - 1));
  for (PetscInt k = 0; k < n; k++)
    for (PetscInt i = 0; i < n; i++)
      transform[k][i] = cosine[k * i % (2 * n - 2)] * (k % (n - 1) ? 2 : 1) * (i % (n - 1) ? 1 : 0.5) / (PetscReal)(n - 1);
  PetscCall(BufferGet(&cutter->probeMemory, BoxSize(&nodes), &u));
  PetscCall(BufferGet(&cutter->valueMemory, BoxSize(&nodes), &value));
  PetscCall(BufferGet(&interpolant->memory, BoxSize(&nodes), &interpolant->coefficient));
  ForBox (i, &nodes)
    for (PetscInt d = 0; d < 3; d++) u[BoxOffset(&nodes, i)][d] = d < cutter->dim ? (1 + cosine[i[d]]) / 2 : 0;
  PetscCall(cutter->evaluate(cutter->context, BoxSize(&nodes), u, value));
  PetscCall(PetscArraycpy(interpolant->coefficient, value, BoxSize(&nodes)));
  for (PetscInt d = 0, stride = 1; d < cutter->dim; d++, stride *= n)
    TransformLines(n, BoxSize(&nodes), stride, transform, interpolant->coefficient);
  memset(interpolant->length, 0, sizeof(interpolant->length));
  ForBox (k, &nodes) {
    const PetscReal size    = PetscAbsReal(interpolant->coefficient[BoxOffset(&nodes, k)]);
    const Index     highest = PetscMax(k[0], PetscMax(k[1], k[2]));

    if (highest >= n - 2) tail += highest == n - 1 ? size : size / 30;
    if (size > cutter->shift / 100) interpolant->length[k[2]][k[1]] = (unsigned char)(k[0] + 1);
  }
  /* A cut that is close to more nodes than an edge of it could be may run along a face. The least error would take it across. */
  for (PetscInt k = 0; k < BoxSize(&nodes); k++) near += PetscAbsReal(value[k]) < 100 * tail;
  interpolant->nodes = tail <= tolerance && (tail <= cutter->shift || near <= nodes.hi[2]) ? n : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At up to four points. */
VECTORISED static void SumChebyshev(const Interpolant *interpolant, PetscInt dim, PetscInt count, Point u[], PetscReal value[])
{
  const PetscInt n = interpolant->nodes;
  Quad           T[3][MAX_NODES], sum = {0};

  for (PetscInt d = 0; d < 3; d++) {
    T[d][0] = (Quad){1, 1, 1, 1};
    T[d][1] = 2 * (Quad){u[0][d], u[count > 1][d], u[count > 2 ? 2 : 0][d], u[count - 1][d]} - 1;
    for (PetscInt k = 2; k < n; k++) T[d][k] = 2 * T[d][1] * T[d][k - 1] - T[d][k - 2];
  }
  for (PetscInt z = 0; z < (dim == 3 ? n : 1); z++) {
    Quad plane = {0};

    for (PetscInt y = 0; y < n; y++) {
      const PetscReal *coefficient = interpolant->coefficient + (size_t)(z * n + y) * n;
      Quad             line        = {0};

      for (PetscInt x = 0; x < interpolant->length[z][y]; x++) line += coefficient[x] * T[0][x];
      plane += line * T[1][y];
    }
    sum += plane * T[2][z];
  }
  for (PetscInt k = 0; k < count; k++) value[k] = sum[k];
}

PetscErrorCode CutterEvaluate(Cutter *cutter, PetscInt n, Point u[], PetscReal value[])
{
  PetscFunctionBeginHot;
  if (cutter->interpolant.nodes)
    for (PetscInt k = 0; k < n; k += 4) SumChebyshev(&cutter->interpolant, cutter->dim, PetscMin(n - k, 4), u + k, value + k);
  else if (n) PetscCall(cutter->evaluate(cutter->context, n, u, value));
  for (PetscInt k = 0; k < n; k++) value[k] += cutter->shift;
  PetscFunctionReturn(PETSC_SUCCESS);
}
