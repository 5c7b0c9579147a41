/* The matrix K^T A K of a symmetric A in another basis, where its pattern is known although the product has more entries, which cancel. */
#pragma once
#include "sparse/rows.h"

/* Collective. A, K^T and C are square AIJ matrices of one layout, and C has a symmetric pattern. Sets its entries to those of K^T A K.
   `exact` tells whether they are all of that matrix, to rounding, and whether no diagonal entry is negative. */
PetscErrorCode MatSetCongruent(Mat A, Mat transposedK, Mat C, PetscBool *exact);
