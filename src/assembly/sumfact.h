/* The form k grad u . grad v + c u v on the B-splines of a grid, by sum factorisation. */
#pragma once
#include "assembly/grid.h"
#include "spline/stencil.h"

typedef struct {
  Function diffusion, reaction;
} Form;

/* Working memory. A zeroed one is ready. */
typedef struct {
  Factor   x, y[2], z[4]; /* y[1] has only the pairs with j >= i */
  PetscInt together;      /* pairs along z */
  Buffer   coefficients, alongZ, planes, mirror;
} SumFactorisation;

PetscErrorCode SumFactorise(SumFactorisation *work, Grid *grid, const Form *form, Stencil *stencil);
PetscErrorCode SumFactorisationFree(SumFactorisation *work);
