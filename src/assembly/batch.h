/* Calling the terms of a weak form on a batch of the points of a grid. */
#pragma once
#include "assembly/chainrule.h"
#include "assembly/weakform.h"
#include "space/extraction.h"

/* The most points of a batch. The coefficients of elasticity in 3D at so many fit the fastest cache. */
#define BATCH 64
/* The most if a term takes them all in one call: enough to hide the cost of a call into an interpreter. */
#define LARGE_BATCH 1024

/* A field has `numbers` at a point: the values, the gradients and the Hessians of its components, as in DMTHBFieldValues. */
typedef struct {
  PetscInt     numbers;
  PetscScalar *onGrid;  /* each number at all points of the grid, or NULL for zeros */
  PetscScalar *onBatch; /* all numbers of each point of the batch */
  Buffer       memory;
} BatchField;

/* Where a point of a grid lies among the owned active cells. */
typedef struct {
  PetscInt cell;  /* its number, or -1 if it is not active */
  size_t   gauss; /* the nearest of the Gauss points of all cells */
} PointPlace;

typedef struct {
  const FormState *state;
  PetscBool        placed;       /* whether `place` is wanted */
  PointPlace      *place;        /* of each point of the grid */
  PetscInt         first, count; /* of its points in the grid */
  PetscInt         stride;       /* of the arrays over the grid */
  PetscInt         capacity;     /* the most points that it takes */
  DMTHBFormPoint  *point;
  BatchField       field[LOCAL_FIELDS];
  PetscReal       *slope[3];  /* along each direction, 1 over the width of the cell of each point */
  PetscInt         numbers;   /* that the last term has at a point */
  PetscScalar     *result;    /* those numbers, point after point */
  PetscReal       *magnitude; /* for each of them, its absolute values summed over the points */
  Extraction       extraction;
  Buffer           slopeMemory; /* on the cut, it has the thickness at each point instead */
  Buffer           resultMemory, callMemory, placeMemory, numberMemory;
} Batch;

/* `large` is whether it is for a term on batches. */
PetscErrorCode BatchCreate(const FormState *state, PetscBool large, Batch **batch);
PetscErrorCode BatchDestroy(Batch **batch);
/* Evaluates the fields. To be called whenever the grid and its chain rule have moved. */
PetscErrorCode BatchSetGrid(Batch *batch, Grid *grid, ChainRule *chain);
void           BatchSetPoints(Batch *batch, const Grid *grid, PetscInt first, PetscInt count);
/* Sets batch->result, which is 0 where the measure is. A term that fails, or a number that is not finite, is a fault of the grid. */
PetscErrorCode BatchCall(Batch *batch, Grid *grid, const Term *term, const char name[], PetscInt numbers);
/* One number of the result at each point of the batch, padded to a multiple of four. */
void BatchGetNumber(const Batch *batch, PetscInt number, PetscScalar value[]);

/* How many derivatives of an order a function has. */
static inline PetscInt CountDerivatives(PetscInt coordinates, PetscInt order)
{
  return order == 0 ? 1 : order == 1 ? coordinates : coordinates * coordinates;
}

/* The number that chainrule.h has for the k-th of those. */
static inline PetscInt DerivativeNumber(PetscInt coordinates, PetscInt order, PetscInt k)
{
  return order == 0 ? 0 : order == 1 ? 1 + k : 4 + 3 * (k / coordinates) + k % coordinates;
}
