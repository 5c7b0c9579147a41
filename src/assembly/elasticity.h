/* Isotropic linear elasticity. A displacement u has the stress

     sigma = lambda (div u) I + mu (grad u + grad u^T),    lambda = E nu / ((1 + nu) (1 - 2 nu)),    mu = E / (2 (1 + nu)).

   The strain along the directions beyond the dimension is 0, so 2D is plane strain. In plane stress, lambda is E nu / (1 - nu^2). */
#pragma once
#include "assembly/assembly.h"
#include "space/extraction.h"

/* Lame's parameters, as arrays over the points of a grid. */
typedef struct {
  PetscScalar *lambda, *mu;
} Material;

/* Turns a gradient, whose entries are `stride` apart, into the stress. */
static inline void ApplyHookesLaw(size_t dim, PetscScalar lambda, PetscScalar mu, size_t stride, PetscScalar entry[])
{
  PetscScalar divergence = 0;

  for (size_t a = 0; a < dim; a++) divergence += entry[(a * dim + a) * stride];
  for (size_t a = 0; a < dim; a++)
    for (size_t c = 0; c <= a; c++) {
      PetscScalar *lower = entry + (a * dim + c) * stride, *upper = entry + (c * dim + a) * stride;

      *lower = mu * (*lower + *upper) + (a == c ? lambda * divergence : 0);
      *upper = *lower;
    }
}

/* Fills both arrays; on a side, with the limits from within the cells. A material that is not stable is a fault of the grid. */
PetscErrorCode SampleMaterial(const EllipticProblem *problem, Grid *grid, Material material);
/* Fills them with the gradients, which have an array for each coordinate. */
PetscErrorCode SampleMaterialGradient(const EllipticProblem *problem, Grid *grid, Material gradient);
/* Entry (a, c) of the stress is array a dim + c. The displacement is a local vector, and the extraction has started on the grid. */
PetscErrorCode EvaluateStress(Grid *grid, Extraction *extraction, const PetscScalar local[], Material material, PetscScalar stress[]);
/* The first nine arrays of `memory` get the stress in three dimensions, by rows, and the tenth the von Mises stress. */
PetscErrorCode EvaluateWholeStress(const EllipticProblem *problem, Grid *grid, Extraction *extraction, const PetscScalar local[],
                                   Buffer *memory);
/* Collective. Adds the integrals of sigma(u) : grad v + c u . v to a matrix over the unknowns, and assembles it. */
PetscErrorCode AddElasticForm(const EllipticProblem *problem, Mat A);
