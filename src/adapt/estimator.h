/* What the files of the residual estimator share. estimate.c has the formula. */
#pragma once
#include "adapt/adapt.h"
#include "assembly/elasticity.h"

typedef struct {
  const EllipticProblem *problem;
  const Mesh            *mesh;
  const PetscScalar     *local;
  PetscReal             *square;  /* for every cell of the owned tiles, like their states */
  Grid                   grid[2]; /* on the two sides of a face; the first serves for cells too */
  Extraction             extraction;
  ChainRule              chain;        /* of the cells, for elasticity */
  Post                   post;         /* what faces give to their coarser cells */
  Buffer                 residuals[2]; /* for each grid */
  Buffer                 reaction, sums, states, work;
} Estimator;

/* Arrays over the points of a grid. */
typedef struct {
  PetscScalar *k, *h;
  Material     material; /* if the problem is elastic */
  PetscScalar *residual; /* one for each component */
} Residuals;

static inline PetscReal *SquareOf(const Estimator *estimator, PetscInt tile, const Index cell[3])
{
  return estimator->square + (size_t)tile * estimator->mesh->volume + MeshPlace(estimator->mesh, cell);
}

static inline PetscReal Ratio(PetscReal numerator, PetscReal denominator)
{
  return denominator != 0 ? PetscAbsReal(numerator / denominator) : 0;
}

/* estimate.c */
/* Makes room for the residuals of grid g, sets k and h, and starts the extraction there. */
PetscErrorCode StartResiduals(Estimator *estimator, PetscInt g, Residuals *parts);
/* Subtracts from the residuals the outward flux on the faces of a grid. */
PetscErrorCode SubtractFlux(Estimator *estimator, Grid *grid, const Residuals *parts);
/* For each cell of a grid, the integral of a weight times the squares of the residuals. They live until the next call. */
PetscErrorCode IntegrateSquares(Estimator *estimator, const Grid *grid, const PetscScalar weight[], const PetscScalar residual[],
                                PetscReal *sum[]);

/* stress.c */
/* Adds div sigma - c u to the residuals in the cells of grid[0]. */
PetscErrorCode AddElasticOperator(Estimator *estimator, const Residuals *parts, const PetscScalar reaction[]);
PetscErrorCode SubtractTraction(Estimator *estimator, Grid *grid, const Residuals *parts);

/* jumps.c */
/* Collective. Adds the terms of all inner faces. */
PetscErrorCode AddJumps(Estimator *estimator);
