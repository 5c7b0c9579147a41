/* Derivatives of splines by the coordinates.

   With G the products of the gradients of the parameters, and G : s the sum of G times the second derivatives of s by the
   parameters, the Laplacian of u is G : u - (G : x) . grad u. */
#include "assembly/grid.h"

#define SPLINE (-1)

void GridPushGradient(const Grid *grid, size_t stride, PetscScalar gradient[])
{
  const PetscInt dim = grid->mesh->dim;

  for (PetscInt k = 0; k < grid->size; k++) {
    PetscScalar pushed[3] = {0, 0, 0};

    for (PetscInt a = 0; a < dim; a++)
      for (PetscInt c = 0; c < dim; c++) pushed[c] += gradient[a * stride + k] * grid->inverse[a][c][k];
    for (PetscInt c = 0; c < dim; c++) gradient[c * stride + k] = pushed[c];
  }
}

/* A derivative of a homogeneous coordinate c of the map, or with SPLINE, of the spline. */
static PetscErrorCode Derive(Grid *grid, PetscInt c, const PetscScalar coefficient[], const PetscInt order[3], PetscScalar value[])
{
  return c == SPLINE ? GridEvaluate(grid, order, coefficient, value) : GridEvaluateMap(grid, c, order, value);
}

static PetscErrorCode Gradient(Grid *grid, PetscInt c, const PetscScalar coefficient[], PetscScalar gradient[])
{
  PetscFunctionBegin;
  for (PetscInt a = 0; a < grid->mesh->dim; a++) PetscCall(Derive(grid, c, coefficient, ALONG[a], gradient + (size_t)a * grid->size));
  GridPushGradient(grid, grid->size, gradient);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridEvaluateGradient(Grid *grid, const PetscScalar coefficient[], PetscScalar gradient[])
{
  return Gradient(grid, SPLINE, coefficient, gradient);
}

/* Adds G : s to `sum`. */
static PetscErrorCode AddContraction(Grid *grid, PetscInt c, const PetscScalar coefficient[], PetscScalar work[], PetscScalar sum[])
{
  const PetscInt dim = grid->mesh->dim;

  PetscFunctionBegin;
  for (PetscInt a = 0; a < dim; a++)
    for (PetscInt b = a; b < dim; b++) {
      const PetscInt  order[] = {ALONG[a][0] + ALONG[b][0], ALONG[a][1] + ALONG[b][1], ALONG[a][2] + ALONG[b][2]};
      const PetscReal times   = a == b ? 1 : 2;

      PetscCall(Derive(grid, c, coefficient, order, work));
      for (PetscInt d = 0; d < dim; d++)
        for (PetscInt k = 0; k < grid->size; k++) sum[k] += times * grid->inverse[a][d][k] * grid->inverse[b][d][k] * work[k];
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* G : x = (G : (w x) - x G : w - 2 grad w) / w. */
PetscErrorCode GridEvaluateBend(Grid *grid, PetscScalar bend[])
{
  const PetscInt dim  = grid->mesh->dim;
  const size_t   size = grid->size;
  PetscScalar   *w, *second, *first;

  PetscFunctionBegin;
  PetscCall(BufferGet(&grid->memory[3], (2 + dim) * size, &w));
  second = w + size;
  first  = second + size;
  PetscCall(PetscArrayzero(bend, dim * size));
  for (PetscInt c = 0; c < dim; c++) PetscCall(AddContraction(grid, c, NULL, w, bend + c * size));
  if (!grid->rational) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArrayzero(second, size));
  PetscCall(AddContraction(grid, 3, NULL, w, second));
  PetscCall(Gradient(grid, 3, NULL, first));
  PetscCall(GridEvaluateMap(grid, 3, VALUE, w));
  for (PetscInt c = 0; c < dim; c++)
    for (size_t k = 0; k < size; k++)
      bend[c * size + k] = (bend[c * size + k] - grid->x[c][k] * second[k] - 2 * first[c * size + k]) / w[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridEvaluateLaplacian(Grid *grid, const PetscScalar coefficient[], const PetscScalar bend[], const PetscScalar gradient[],
                                     PetscScalar laplacian[])
{
  const size_t size = grid->size;
  PetscScalar *work;

  PetscFunctionBegin;
  PetscCall(BufferGet(&grid->memory[3], size, &work));
  PetscCall(PetscArrayzero(laplacian, size));
  PetscCall(AddContraction(grid, SPLINE, coefficient, work, laplacian));
  for (PetscInt c = 0; c < grid->mesh->dim; c++)
    for (size_t k = 0; k < size; k++) laplacian[k] -= bend[c * size + k] * gradient[c * size + k];
  PetscFunctionReturn(PETSC_SUCCESS);
}
