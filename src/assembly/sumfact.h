/* A bilinear form on the B-splines of a grid, by sum factorisation. */
#pragma once
#include "assembly/pullback.h"
#include "spline/stencil.h"

/* Working memory, which sumfact.c explains. A zeroed one is ready. */
typedef struct {
  Rows     x, y, z[KINDS]; /* from points to pairs along each direction; along z, one for each kind of term */
  Rows     yUpper;         /* y with only the pairs j >= i */
  PetscInt together;       /* how many pairs along z are summed at once: those of one i that are computed */
  Buffer   alongZ;         /* Z */
  Buffer   planes;         /* Y, its transpose, and the transpose of a plane of K */
  Buffer   mirror;         /* for each direction, the place of (j, i) by that of (i, j) */
} SumFactorisation;

/* Sets the stencil to a block of a form between all B-splines of the grid, integrated over its points. */
PetscErrorCode SumFactorise(SumFactorisation *work, const Grid *grid, const PulledBlock *block, PetscBool symmetric, Stencil *stencil);
/* Sets the stencil to the transpose of one that SumFactorise has made on this grid. */
PetscErrorCode TransposeStencil(SumFactorisation *work, const Grid *grid, const Stencil *original, Stencil *stencil);
PetscErrorCode SumFactorisationFree(SumFactorisation *work);
