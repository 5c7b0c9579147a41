/* A bilinear form at the points of a grid, and its pull-back to the parameters.

   The form between component a of the test function v and component b of the trial function u is the integral of

     sum_st g_ab[s][t] D_s v D_t u,

   with the derivatives of chainrule.h. On the B-splines it has the coefficients C_ab = weight T^T g_ab T of their partials. */
#pragma once
#include "assembly/chainrule.h"

/* The block of two components. Each entry is an array over some points, or NULL for zeros. */
typedef struct {
  const PetscScalar *g[DERIVATIVES][DERIVATIVES];
} FormBlock;

typedef struct {
  PetscInt components; /* that it couples; a form of one component acts on each component of a matrix alone */
  PetscInt order;      /* the highest of the derivatives that its functions use or ask for */
  PetscInt points;     /* of the Gauss rules, or 0 for the degree + 1 */
  PetscInt batch;      /* how many points are sampled at once; a multiple of four */
  /* Is called whenever the grid has moved. May be NULL. */
  PetscErrorCode (*start)(void *context, Grid *grid, ChainRule *chain);
  /* Sets the entries of block a * components + b, at n points from `first` on. They are NULL at first, and then as it has left them. */
  PetscErrorCode (*sample)(void *context, Grid *grid, PetscInt first, PetscInt n, FormBlock block[]);
  void *context;
} BilinearForm;

/* C of two components, at all points of the grid. */
typedef struct {
  PetscScalar *C[PARTIALS][PARTIALS];
  PetscBool    present; /* whether any of them is not NULL */
  Buffer       memory[PARTIALS][PARTIALS];
} PulledBlock;

typedef struct {
  const BilinearForm *form;
  PetscBool           symmetric; /* whether the form has been so far, up to rounding; then only the blocks a <= b are pulled back */
  PulledBlock        *block;
  FormBlock          *sampled;
  ChainRule           chain;
  Buffer              half; /* g T of one block */
} PullBack;

PetscErrorCode PullBackCreate(const BilinearForm *form, PullBack *pullBack);
/* Sets the blocks. They are not complete if the grid has got a fault. */
PetscErrorCode PullBackSetGrid(PullBack *pullBack, Grid *grid);
PetscErrorCode PullBackFree(PullBack *pullBack);
