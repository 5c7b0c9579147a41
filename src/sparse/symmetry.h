/* What is known about the symmetry of a matrix. PETSc's MAT_SYMMETRIC cannot tell, since it outlives MatZeroRows() and MatAXPY(). */
#pragma once
#include "sparse/rows.h"

/* Collective. Notes that an AIJ matrix is symmetric and positive semi-definite by construction. The note holds until the matrix changes. */
PetscErrorCode MatNoteSemidefinite(Mat A);
PetscErrorCode MatIsNotedSemidefinite(Mat A, PetscBool *noted);

/* The largest entries of D^-1/2 (A - A^T) D^-1/2 xi, where D is the absolute diagonal with 1 in place of 0, and xi is random in the rows
   that are kept and 0 in the others. So an asymmetry shows even where the entries are small. */
typedef struct {
  PetscReal kept, leftOut; /* in those rows */
} Asymmetry;

/* Collective. It takes two products with a vector. `leftOut` may be NULL. */
PetscErrorCode MatMeasureAsymmetry(Mat A, const PetscScalar diagonal[], const unsigned char leftOut[], Asymmetry *asymmetry);

/* A number in [-1, 1) that looks random, and depends on i alone. */
static inline PetscReal PseudoRandom(PetscInt i)
{
  uint32_t bits = ((uint32_t)i + 1) * 0x9e3779b1U;

  bits = (bits ^ (bits >> 16)) * 0x85ebca6bU;
  bits = (bits ^ (bits >> 13)) * 0xc2b2ae35U;
  return bits * 0x1p-31 - 1;
}

/* Gives each entry the number of its global row. */
PetscErrorCode VecSetPseudoRandom(Vec x);
