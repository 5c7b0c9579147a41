/* The derivatives of the basis by the coordinates, as combinations of those of the B-splines by the parameters.

   At each point of a grid, derivative s of the basis function that belongs to a B-spline N is

     D_s N = sum_r T[s][r] d_r N.

   The derivatives D_s by the coordinates are numbered: the value 0, then 1 + c, then 4 + 3c + e. The partials d_r by the parameters are
   numbered by the table PARTIAL. T holds all that the geometry and the rational basis do, so sum factorisation sees only B-splines.

   Arrays over the points have room for a multiple of four numbers, all of which are finite. NULL stands for an array of zeros. */
#pragma once
#include "assembly/tabulation.h"

#define DERIVATIVES 13
#define PARTIALS    10

/* How many there are up to each order. */
static const PetscInt DERIVATIVES_UP_TO[] = {1, 4, DERIVATIVES}, PARTIALS_UP_TO[] = {1, 4, PARTIALS};
/* The order of each partial along each direction. */
static const PetscInt PARTIAL[PARTIALS][3] = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {2, 0, 0},
                                              {1, 1, 0}, {0, 2, 0}, {1, 0, 1}, {0, 1, 1}, {0, 0, 2}};

/* A zeroed ChainRule with `order` set, to at most that of the grid, is ready. */
typedef struct {
  PetscInt         order;
  PetscInt         stride; /* the room of an array over the points of the grid */
  const PetscReal *T[DERIVATIVES][PARTIALS];
  Tabulation       map; /* for the second derivatives of the geometry */
  Buffer           memory, scratch;
} ChainRule;

/* To be called whenever the grid has moved. */
PetscErrorCode ChainRuleSetGrid(ChainRule *chain, Grid *grid);
PetscErrorCode ChainRuleFree(ChainRule *chain);
/* Fills each derivative[s] that is not NULL, for the function with these coefficients on grid->functions. */
PetscErrorCode ChainRuleEvaluate(ChainRule *chain, Grid *grid, const PetscScalar coefficient[], PetscScalar *const derivative[DERIVATIVES]);
/* The integral of sum_s f[s] D_s N for each N of grid->functions. */
PetscErrorCode ChainRuleIntegrate(ChainRule *chain, Grid *grid, const PetscScalar *const f[DERIVATIVES], PetscScalar integral[]);

/* A sum of products of two arrays. It starts with a count of 0. */
typedef struct {
  PetscInt           count;
  const PetscScalar *left[DERIVATIVES], *right[DERIVATIVES];
} ProductSum;

/* Adds an entry of T, from the point `first` on, times an array that starts at that point. */
static inline void ProductSumAdd(ProductSum *sum, const PetscReal entry[], PetscInt first, const PetscScalar array[])
{
  if (!entry || !array) return;
  sum->left[sum->count]    = entry + first;
  sum->right[sum->count++] = array;
}

/* out = scale times the sum, at n points rounded up to a multiple of four. Without `scale`, the sum itself. */
void ProductSumEvaluate(const ProductSum *sum, PetscInt n, const PetscReal scale[], PetscScalar out[]);

/* Zeros after n numbers, up to a multiple of four. */
static inline void PadWithZeros(PetscInt n, PetscScalar array[])
{
  for (PetscInt k = n; k % 4; k++) array[k] = 0;
}
