/* What is known about the symmetry of a matrix. PETSc's MAT_SYMMETRIC cannot tell, since it outlives MatZeroRows() and MatAXPY(). */
#pragma once
#include "sparse/rows.h"

/* Collective. Notes that an AIJ matrix is symmetric and positive semi-definite by construction. The note holds until the matrix changes. */
PetscErrorCode MatNoteSemidefinite(Mat A);
PetscErrorCode MatIsNotedSemidefinite(Mat A, PetscBool *noted);

/* Collective. Tells whether an AIJ matrix is symmetric up to rounding, in about the time of one product with a vector. */
PetscErrorCode MatTestSymmetry(Mat A, PetscBool *symmetric);

/* A number in [-1, 1) that looks random, and depends on i alone. */
static inline PetscReal PseudoRandom(PetscInt i)
{
  uint32_t bits = ((uint32_t)i + 1) * 0x9e3779b1U;

  bits = (bits ^ (bits >> 16)) * 0x85ebca6bU;
  bits = (bits ^ (bits >> 13)) * 0xc2b2ae35U;
  return bits * 0x1p-31 - 1;
}
