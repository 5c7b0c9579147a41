/* The form k grad u . grad v + c u v on the B-splines of a grid, by sum factorisation. */
#pragma once
#include "assembly/grid.h"
#include "spline/stencil.h"

typedef struct {
  Function diffusion, reaction;
} Form;

/* Working memory, which sumfact.c explains. A zeroed one is ready. */
typedef struct {
  Rows     x, y, z[4];   /* from points to pairs along each direction; along z, one for each kind of term */
  Rows     yUpper;       /* y with only the pairs j >= i */
  PetscInt together;     /* how many pairs along z are summed at once: those with j >= i of one i */
  Buffer   coefficients; /* C */
  Buffer   alongZ;       /* Z */
  Buffer   planes;       /* Y, its transpose, and the transpose of a plane of K */
  Buffer   mirror;       /* for each direction, the place of (j, i) by that of (i, j) */
} SumFactorisation;

/* Sets the stencil to the form between all B-splines of the grid, integrated over its points. */
PetscErrorCode SumFactorise(SumFactorisation *work, Grid *grid, const Form *form, Stencil *stencil);
PetscErrorCode SumFactorisationFree(SumFactorisation *work);
