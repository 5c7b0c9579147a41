/* Incomplete Cholesky in double precision on one rank, with compensation for the entries that it drops. */
#pragma once
#include "sparse/rows.h"

/* Adds one level of fill to the lower triangle of a symmetric matrix: a zero at (i, j) wherever rows i and j share an earlier column. */
PetscErrorCode CholeskyAddFill(Rows *lower);

/* Computes U with A = U^T U + E on the pattern of A, of which `lower` has the lower triangle, each row ending with its diagonal. The rows of U are
   sorted. `compensation`, from 0 to 1, is explained in cholesky.c. `positive` tells whether all pivots were; U is to be freed either way. */
PetscErrorCode CholeskyFactor(const Rows *lower, PetscReal compensation, Rows *U, PetscBool *positive);

/* x = U^-T b, and x = U^-1 x. */
void CholeskyForward(const Rows *U, const PetscScalar b[], PetscScalar x[]);
void CholeskyBackward(const Rows *U, PetscScalar x[]);
