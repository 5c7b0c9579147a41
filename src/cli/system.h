/* The linear system of one solve. */
#pragma once
#include "pieces.h"

/* What holds a solution beside its Dirichlet sides; see supports.c. A zeroed Supports is empty. */
typedef struct {
  Pieces     pieces;
  PetscReal *number[2];          /* room for a number for each piece */
  PetscInt   motions;            /* as from DMTHBCreateFreeMotions() */
  Vec       *motion, *integrals; /* those, orthonormal in L2 on each piece, and their integrals times each basis function */
  PetscInt   rows, *row;         /* of this rank, that are fixed or pinned */
  Vec        values;             /* of the fixed components, and else 0; NULL if no rank has such a row */
} Supports;

typedef struct {
  Mat      A;
  Vec      b, u;
  KSP      ksp;
  Supports supports;
} LinearSystem;

/* The default of -ksp_atol. With PETSc's own, 1e-50, zero would pass for the solution of a problem in very small or large units. */
#define NO_ABSOLUTE_TOLERANCE 1e-300
