/* Splines and their derivatives by the coordinates.

   Let G^ab = grad u_a . grad u_b be the inverse metric of the parameters u_a, and G : s the sum over a and b of G^ab times the contracted
   derivative of s by u_a and u_b. The chain rule gives the Laplacian of a function s as G : s - (G : x) . grad s, where x is the map.
   On a curve or a surface, the same formula gives the Laplace-Beltrami operator.

   In the rational basis a function is u = s / W, where s is a spline. Leibniz's rule for s = W u gives its derivatives by the parameters:

     u_a = s_a / W - u W_a / W,    u_ab = (s_ab - u W_ab) / W - u_a W_b / W - u_b W_a / W. */
#include "assembly/grid.h"

#define SPLINE (-1)
#define BATCH  64 /* points, whose sums stay in the first cache */

/* sum += a b, entry by entry. */
VECTORISED static void AddEntryProducts(size_t n, const PetscScalar a[], const PetscScalar b[], PetscScalar *restrict sum)
{
  for (size_t k = 0; k < n; k++) sum[k] += a[k] * b[k];
}

VECTORISED static void PushBatch(const Grid *grid, size_t first, size_t n, size_t stride, PetscScalar gradient[])
{
  PetscScalar pushed[3][BATCH];

  for (PetscInt c = 0; c < grid->coordinates; c++) {
    for (size_t k = 0; k < n; k++) pushed[c][k] = gradient[first + k] * grid->inverse[0][c][first + k];
    for (PetscInt a = 1; a < grid->dim; a++)
      for (size_t k = 0; k < n; k++) pushed[c][k] += gradient[a * stride + first + k] * grid->inverse[a][c][first + k];
  }
  for (PetscInt c = 0; c < grid->coordinates; c++) memcpy(gradient + c * stride + first, pushed[c], n * sizeof(PetscScalar));
}

void GridPushGradient(const Grid *grid, size_t stride, PetscScalar gradient[])
{
  for (PetscInt first = 0; first < grid->size; first += BATCH)
    PushBatch(grid, first, PetscMin(BATCH, grid->size - first), stride, gradient);
}

/* A derivative of a homogeneous coordinate c of the map, or with SPLINE, of the spline. */
static PetscErrorCode Derive(Grid *grid, PetscInt c, const PetscScalar coefficient[], const PetscInt order[3], PetscScalar value[])
{
  return c == SPLINE ? GridEvaluate(grid, order, coefficient, value) : GridEvaluateMap(grid, c, order, value);
}

static PetscErrorCode Gradient(Grid *grid, PetscInt c, const PetscScalar coefficient[], PetscScalar gradient[])
{
  PetscFunctionBegin;
  for (PetscInt a = 0; a < grid->dim; a++) PetscCall(Derive(grid, c, coefficient, ALONG[a], gradient + (size_t)a * grid->size));
  GridPushGradient(grid, grid->size, gradient);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridEvaluateValue(Grid *grid, const PetscScalar coefficient[], PetscScalar value[])
{
  PetscFunctionBegin;
  PetscCall(GridEvaluate(grid, VALUE, coefficient, value));
  if (!grid->divided) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < grid->size; k++) value[k] *= grid->reciprocal[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridEvaluateGradient(Grid *grid, const PetscScalar coefficient[], PetscScalar gradient[])
{
  PetscScalar *value;

  PetscFunctionBegin;
  if (!grid->divided) {
    PetscCall(Gradient(grid, SPLINE, coefficient, gradient));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(BufferGet(&grid->quotient, grid->size, &value));
  PetscCall(GridEvaluateValue(grid, coefficient, value));
  for (PetscInt a = 0; a < grid->dim; a++) {
    PetscScalar *along = gradient + (size_t)a * grid->size;

    PetscCall(GridEvaluate(grid, ALONG[a], coefficient, along));
    for (PetscInt k = 0; k < grid->size; k++) along[k] = along[k] * grid->reciprocal[k] - value[k] * grid->weightSlope[a][k];
  }
  GridPushGradient(grid, grid->size, gradient);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets grid->metric. */
static PetscErrorCode EvaluateMetric(Grid *grid)
{
  const PetscInt dim  = grid->dim;
  const size_t   size = grid->size;
  PetscScalar   *entry;

  PetscFunctionBegin;
  PetscCall(BufferGet(&grid->metric, dim * (dim + 1) / 2 * size, &entry));
  for (PetscInt a = 0; a < dim; a++)
    for (PetscInt b = a; b < dim; b++) {
      PetscCall(PetscArrayzero(entry, size));
      for (PetscInt c = 0; c < grid->coordinates; c++) AddEntryProducts(size, grid->inverse[a][c], grid->inverse[b][c], entry);
      if (a != b)
        for (size_t k = 0; k < size; k++) entry[k] *= 2;
      entry += size;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds G : s to `sum`. A map is often linear along some direction, where its second derivative vanishes. */
static PetscErrorCode AddContraction(Grid *grid, PetscInt c, const PetscScalar coefficient[], PetscScalar work[], PetscScalar sum[])
{
  const PetscScalar *entry = grid->metric.data;

  PetscFunctionBegin;
  for (PetscInt a = 0; a < grid->dim; a++)
    for (PetscInt b = a; b < grid->dim; b++) {
      const PetscInt order[] = {ALONG[a][0] + ALONG[b][0], ALONG[a][1] + ALONG[b][1], ALONG[a][2] + ALONG[b][2]};

      if (c == SPLINE || order[a] <= grid->geometry->degree[a]) {
        PetscCall(Derive(grid, c, coefficient, order, work));
        AddEntryProducts(grid->size, entry, work, sum);
      }
      entry += grid->size;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns G : (w x) into G : x, for one coordinate. */
VECTORISED static void DivideByWeight(size_t n, const PetscReal x[], const PetscScalar w[], const PetscScalar contracted[],
                                      const PetscScalar slope[], PetscScalar *restrict christoffel)
{
  for (size_t k = 0; k < n; k++) christoffel[k] = (christoffel[k] - x[k] * contracted[k] - 2 * slope[k]) / w[k];
}

/* By Leibniz's rule for w x, G : x = (G : (w x) - x G : w - 2 grad w) / w. */
PetscErrorCode GridEvaluateChristoffel(Grid *grid, PetscScalar christoffel[])
{
  const PetscInt coordinates = grid->coordinates;
  const size_t   size        = grid->size;
  PetscScalar   *w, *contracted, *gradient; /* w, G : w and grad w; the first is work space until the end */

  PetscFunctionBegin;
  PetscCall(BufferGet(&grid->scratch, (2 + coordinates) * size, &w));
  contracted = w + size;
  gradient   = contracted + size;
  PetscCall(EvaluateMetric(grid));
  PetscCall(PetscArrayzero(christoffel, coordinates * size));
  for (PetscInt c = 0; c < coordinates; c++) PetscCall(AddContraction(grid, c, NULL, w, christoffel + c * size));
  if (!grid->rational) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArrayzero(contracted, size));
  PetscCall(AddContraction(grid, WEIGHT, NULL, w, contracted));
  PetscCall(Gradient(grid, WEIGHT, NULL, gradient));
  PetscCall(GridEvaluateMap(grid, WEIGHT, VALUE, w));
  for (PetscInt c = 0; c < coordinates; c++) DivideByWeight(size, grid->x[c], w, contracted, gradient + c * size, christoffel + c * size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From G : s to G : u = (G : s - u G : W) / W - 2 grad u . grad W / W. */
static PetscErrorCode DivideContraction(Grid *grid, const PetscScalar coefficient[], const PetscScalar gradient[], PetscScalar work[],
                                        PetscScalar sum[])
{
  const size_t size = grid->size;
  PetscScalar *ofWeight;

  PetscFunctionBegin;
  PetscCall(BufferGet(&grid->quotient, size, &ofWeight));
  PetscCall(PetscArrayzero(ofWeight, size));
  PetscCall(AddContraction(grid, WEIGHT, NULL, work, ofWeight));
  PetscCall(GridEvaluateValue(grid, coefficient, work));
  for (size_t k = 0; k < size; k++) sum[k] = (sum[k] - work[k] * ofWeight[k]) * grid->reciprocal[k];
  for (PetscInt a = 0; a < grid->dim; a++)
    for (PetscInt c = 0; c < grid->coordinates; c++)
      for (size_t k = 0; k < size; k++) sum[k] -= 2 * gradient[c * size + k] * grid->inverse[a][c][k] * grid->weightSlope[a][k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridEvaluateLaplacian(Grid *grid, const PetscScalar coefficient[], const PetscScalar christoffel[],
                                     const PetscScalar gradient[], PetscScalar laplacian[])
{
  const size_t size = grid->size;
  PetscScalar *work;

  PetscFunctionBegin;
  PetscCall(BufferGet(&grid->scratch, size, &work));
  PetscCall(PetscArrayzero(laplacian, size));
  PetscCall(AddContraction(grid, SPLINE, coefficient, work, laplacian));
  if (grid->divided) PetscCall(DivideContraction(grid, coefficient, gradient, work, laplacian));
  for (PetscInt c = 0; c < grid->coordinates; c++)
    for (size_t k = 0; k < size; k++) laplacian[k] -= christoffel[c * size + k] * gradient[c * size + k];
  PetscFunctionReturn(PETSC_SUCCESS);
}
