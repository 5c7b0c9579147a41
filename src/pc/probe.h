/* A random system on which to try a preconditioner B of a matrix A, in a way that does not depend on the scale of the rows.

   With D for the absolute diagonal of A, and a random vector xi in [-1, 1], the growth is the largest entry of D^-1/2 A B D^1/2 xi. It is
   of order 1 for a sound preconditioner. */
#pragma once
#include "sys/sys.h"
#include <petscmat.h>

#define LARGEST_GROWTH 100

typedef struct {
  Mat A;
  Vec root; /* of D, with 1 in place of 0 */
  Vec b;    /* D^1/2 xi */
  Vec x, work;
} Probe;

/* All is collective. This also tells whether the diagonal is positive. */
PetscErrorCode ProbeCreate(Mat A, Probe *probe, PetscBool *positive);
PetscErrorCode ProbeFree(Probe *probe);
/* The largest entry of D^-1/2 times the work vector, which is overwritten. It is infinite if there is a NaN. */
PetscErrorCode ProbeScaledMaximum(Probe *probe, PetscReal *largest);
