/* The symmetric matrix from which the levels are built, for a matrix A that may not be symmetric.

   A constrained row has no entry but its diagonal one, as after MatZeroRows(). Its unknown is known, so its column belongs to the
   right-hand side, and not to the symmetric part. With F for the free rows and C for the constrained ones, the levels are built from

     (A_FF + A_FF^T) / 2  on F,   |A_CC|  on C,

   and the preconditioner is their block on F beside the inverse of A_CC. Nothing of this is done to a symmetric matrix. */
#pragma once
#include "sparse/symmetry.h"

typedef struct {
  PetscInt    row; /* local */
  PetscScalar diagonal;
} ConstrainedRow;

/* A zeroed SymmetricPart stands for a symmetric matrix. */
typedef struct {
  PetscBool       averaged;     /* whether A_FF is not symmetric */
  PetscInt        owned, total; /* constrained rows */
  ConstrainedRow *constrained;
  Buffer          constrainedMemory;
  Vec             free; /* if there are any: a residual that is zero in those rows */
} SymmetricPart;

/* All is collective. Creates the AIJ matrix above, or a new reference to A if that is the same. */
PetscErrorCode SymmetricPartSetUp(SymmetricPart *part, Mat A, Mat *symmetric);
PetscErrorCode SymmetricPartFree(SymmetricPart *part);
/* Gives b without its constrained rows, which is b itself if there are none. */
PetscErrorCode SymmetricPartGetFreeRows(const SymmetricPart *part, Vec b, Vec *free);
/* Sets x_C to the solution of A_CC x_C = b_C. */
PetscErrorCode SymmetricPartSolveConstrainedRows(const SymmetricPart *part, Vec b, Vec x);
