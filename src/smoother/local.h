/*
  What one rank has of a symmetric matrix: the lower triangle on its own rows and on some rows of other ranks, its overlap.

  Every entry of the lower triangle is in the own rows of exactly one rank. So the matrix is the sum over the ranks of their parts, where the
  part of a rank is its own lower rows and their mirror images. The rows of the overlap serve only the incomplete factor.
*/
#pragma once
#include "smoother/packed.h"
#include "sparse/termsum.h"

typedef struct {
  PetscInt       size;               /* which rows of the identity, that nobody owns, make a multiple of PANEL */
  unsigned char *own;                /* for each row */
  PetscInt       foreigns, *foreign; /* the others */
  PetscReal      nonzeros;           /* of the part */
  PetscBool      negative;           /* whether some diagonal entry is */
  Packed        *packed;             /* The matrix is either this, */
  PetscScalar   *ownDiagonal;        /* with a copy of the diagonal that is zero in the other rows; */
  Rows           lower;              /* or it is this, with sorted rows that end with their diagonal. */
} LocalMatrix;

/* Stores a sum, in single precision if that is wanted and has the range. A row without a diagonal entry gets a 1 there. */
PetscErrorCode LocalMatrixCreate(TermSum *sum, PetscMPIInt rank, PetscBool single, LocalMatrix *A);
PetscErrorCode LocalMatrixFree(LocalMatrix *A);
/* A copy of the lower triangle, whose diagonal is greater by `shift` relative to it. */
PetscErrorCode LocalMatrixGetLower(const LocalMatrix *A, PetscReal shift, Rows *lower);
/* y = the part of this rank times x. */
void LocalMatrixMultiply(const LocalMatrix *A, const PetscScalar x[], PetscScalar y[]);
/* A symmetric Gauss-Seidel sweep from zero on the n ascending rows of a list. It needs double precision. `work` has room for all rows. */
void LocalMatrixSweep(const LocalMatrix *A, PetscInt n, const PetscInt row[], const PetscScalar b[], PetscScalar x[], PetscScalar work[]);

static inline PetscScalar LocalMatrixDiagonal(const LocalMatrix *A, PetscInt i)
{
  return A->packed ? A->packed->diagonal[i] : A->lower.value[A->lower.start[i + 1] - 1];
}

static inline void LocalMatrixKeepOwn(const LocalMatrix *A, PetscScalar x[])
{
  for (PetscInt k = 0; k < A->foreigns; k++) x[A->foreign[k]] = 0;
}
