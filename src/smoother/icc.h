/*
  The smoother whose effect does not fade with the degree: incomplete Cholesky in natural order.

  Without fill it is exact for a Kronecker product of banded matrices, which is what makes B-spline matrices of high degree ill-conditioned.
  Each rank factors its own rows together with its overlap, and contributes its own rows of the inverse factor to a triangular matrix G. The
  smoother is G^T G (Kaporin's block incomplete inverse Cholesky). It is positive definite, and unlike a weighted sum of local solves it
  hardly overshoots where a cut meets the oscillating modes of a high degree.
*/
#pragma once
#include "smoother/local.h"

/* Added to the diagonal of a packed matrix, relative to it, so that its rounding errors do not make it indefinite. */
#define ROUNDING_SHIFT 1e-6

typedef struct {
  PetscInt  fill;         /* levels of it */
  PetscReal compensation; /* from 0 to 1, as for CholeskyFactor */
  PetscReal shift;        /* of the diagonal, relative to it */
} ICCVariant;

/* A zeroed one is empty. */
typedef struct {
  PackedFactor packed;       /* The factor is this if the matrix is packed and there is no fill, */
  Rows         U;            /* and else this. */
  PetscInt     drops, *drop; /* the rows that are not among this rank's of G */
} ICC;

/* Replaces the factor by that of the submatrix of the rows that are `taken`. Tells whether its pivots were positive. */
PetscErrorCode ICCFactor(ICC *icc, const LocalMatrix *A, const unsigned char taken[], ICCVariant variant, PetscBool *positive);
PetscErrorCode ICCFree(ICC *icc);
/* x = this rank's term of G^T G b. */
void ICCSolve(const ICC *icc, const PetscScalar b[], PetscScalar x[]);
