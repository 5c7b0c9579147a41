/* The residuals of elasticity, for the estimator of estimate.c. The traction sigma n is the flux, lambda + 2 mu stands for k, and

     (div sigma)_a = (lambda + mu) d_a div u + mu Laplace u_a + d_a lambda div u + sum_c d_c mu (d_c u_a + d_a u_c). */
#include "adapt/estimator.h"

/* Adds to the residuals what comes from component b, whose derivatives are numbered as in chainrule.h. */
static void AddComponent(const Grid *grid, const Residuals *parts, Material slope, size_t b, PetscScalar *const derivative[])
{
  const size_t       dim = grid->dim, size = grid->size;
  const PetscScalar *lambda = parts->material.lambda, *mu = parts->material.mu;
  PetscScalar       *own = parts->residual + b * size;

  for (size_t a = 0; a < dim; a++) {
    const PetscScalar *alongA = derivative[1 + a], *alongB = derivative[1 + b];
    const PetscScalar *mixed = derivative[4 + 3 * a + b], *second = derivative[4 + 3 * a + a];
    PetscScalar       *other = parts->residual + a * size;

    for (size_t k = 0; k < size; k++) {
      other[k] += (lambda[k] + mu[k]) * mixed[k] + slope.lambda[a * size + k] * alongB[k] + slope.mu[b * size + k] * alongA[k];
      own[k] += mu[k] * second[k] + slope.mu[a * size + k] * alongA[k];
    }
  }
}

PetscErrorCode AddElasticOperator(Estimator *estimator, const Residuals *parts, const PetscScalar reaction[])
{
  Grid        *grid  = &estimator->grid[0];
  ChainRule   *chain = &estimator->chain;
  const size_t dim = grid->dim, size = grid->size;
  PetscScalar *derivative[DERIVATIVES] = {NULL};
  Material     slope;

  PetscFunctionBegin;
  PetscCall(ChainRuleSetGrid(chain, grid));
  const size_t stride = chain->stride;

  PetscCall(BufferGet(&estimator->work, (DERIVATIVES + 2 * dim) * stride, &derivative[0]));
  for (size_t a = 0; a < dim; a++) {
    derivative[1 + a] = derivative[0] + (1 + a) * stride;
    for (size_t c = 0; c < dim; c++) derivative[4 + 3 * a + c] = derivative[0] + (4 + 3 * a + c) * stride;
  }
  slope.lambda = derivative[0] + DERIVATIVES * stride;
  slope.mu     = slope.lambda + dim * stride;
  PetscCall(SampleMaterialGradient(estimator->problem, grid, slope));
  for (size_t b = 0; b < dim; b++) {
    const PetscScalar *coefficient;

    PetscCall(ExtractionExpand(&estimator->extraction, estimator->local + b, grid->dim, &coefficient));
    PetscCall(ChainRuleEvaluate(chain, grid, coefficient, derivative));
    AddComponent(grid, parts, slope, b, derivative);
    for (size_t k = 0; k < size; k++) parts->residual[b * size + k] -= reaction[k] * derivative[0][k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubtractTraction(Estimator *estimator, Grid *grid, const Residuals *parts)
{
  const size_t dim = grid->dim, size = grid->size;
  PetscScalar *stress;

  PetscFunctionBegin;
  PetscCall(BufferGet(&estimator->work, dim * dim * size, &stress));
  PetscCall(EvaluateStress(grid, &estimator->extraction, estimator->local, parts->material, stress));
  for (PetscInt k = 0; k < grid->size; k++) {
    PetscReal normal[3];

    GridGetNormal(grid, k, normal);
    for (size_t a = 0; a < dim; a++)
      for (size_t c = 0; c < dim; c++) parts->residual[a * size + k] -= stress[(a * dim + c) * size + k] * normal[c];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
