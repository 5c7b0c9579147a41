/* Plate bending and linear elasticity, on which incomplete Cholesky without fill breaks down. */
#pragma once
#include <bpxthb.h>

/* The integral of the product of the Laplacians, and a unit load. With Dirichlet sides this is a simply supported plate. */
static inline PetscErrorCode BiharmonicCell(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *context)
{
  const PetscInt n = cell->functions;
  PetscReal      laplacian[n];

  for (const DMTHBPoint *p = cell->point; p < cell->point + cell->points; p++) {
    for (PetscInt i = 0; i < n; i++) {
      laplacian[i] = 0;
      for (PetscInt c = 0; c < cell->dim; c++) laplacian[i] += p->hessian[i][c][c];
      vector[i] += p->weight * p->value[i];
    }
    for (PetscInt i = 0; i < n; i++)
      for (PetscInt j = 0; j < n; j++) matrix[i * n + j] += p->weight * laplacian[i] * laplacian[j];
  }
  return 0;
}

/* The integral of lambda div u div v + 2 e(u) : e(v), and a unit load along each direction. The context is Poisson's ratio. */
static inline PetscErrorCode ElasticityCell(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *context)
{
  const PetscReal ratio = *(PetscReal *)context, lambda = 2 * ratio / (1 - 2 * ratio);
  const PetscInt  dim = cell->dim, n = dim * cell->functions;

  for (const DMTHBPoint *p = cell->point; p < cell->point + cell->points; p++)
    for (PetscInt i = 0; i < cell->functions; i++) {
      for (PetscInt a = 0; a < dim; a++) vector[i * dim + a] += p->weight * p->value[i];
      for (PetscInt j = 0; j < cell->functions; j++) {
        const PetscReal *g = p->gradient[i], *h = p->gradient[j];
        PetscReal        product = 0;

        for (PetscInt c = 0; c < dim; c++) product += g[c] * h[c];
        for (PetscInt a = 0; a < dim; a++)
          for (PetscInt b = 0; b < dim; b++)
            matrix[(i * dim + a) * n + j * dim + b] += p->weight * (lambda * g[a] * h[b] + g[b] * h[a] + (a == b ? product : 0));
      }
    }
  return 0;
}

/* Maps a DMTHB that is not yet set up to the unit square times [0, thickness]. */
static inline PetscErrorCode SetPlateGeometry(DM dm, PetscReal thickness)
{
  const PetscInt  degree[] = {1, 1, 1}, n[] = {2, 2, 2};
  const PetscReal knots[] = {0, 0, 1, 1, 0, 0, 1, 1, 0, 0, 1, 1};
  PetscReal       points[8][3];

  PetscFunctionBegin;
  for (int corner = 0; corner < 8; corner++)
    for (int d = 0; d < 3; d++) points[corner][d] = (corner >> d & 1) * (d == 2 ? thickness : 1);
  PetscCall(DMTHBSetGeometry(dm, 3, degree, n, knots, &points[0][0], NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
