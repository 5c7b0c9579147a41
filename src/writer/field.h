#pragma once
#include "sys/sys.h"

/* A named spline, with its coefficients as in a local vector. */
typedef struct {
  char         name[256];
  PetscInt     dof;
  PetscScalar *local;
  PetscBool    boundary; /* whether those of the Dirichlet functions were given; if not, they are 0 */
} Field;
