/* A principal submatrix of a symmetric AIJ matrix on which PCSOR sweeps without a copy. For the finest level, a copy would take more time and
   memory than all the rest of the set-up. */
#pragma once
#include "sparse/submatrix.h"

/* Collective. The submatrix follows the values of the matrix, until an operation other than PCSOR's default sweep needs the copy. */
PetscErrorCode MatCreateInPlace(const Submatrix *submatrix, Mat *A);
/* Collective. The submatrix as AIJ, without a new reference. */
PetscErrorCode MatInPlaceGetCopy(Mat A, Mat *copy);
