/* The preset fast on a matrix A in the HB basis.

   HB functions of neighbouring levels overlap so much that they are nearly dependent, and incomplete Cholesky breaks down on them. The
   THB basis spans the same space without that. With K for the HB coefficients of the THB functions, the preconditioner is therefore
   K B K^T, where B is that of K^T A K in the THB basis. */
#pragma once
#include "pc/splines.h"

/* A zeroed one is empty. */
typedef struct {
  Space    *space; /* the THB space on the same mesh; its unknowns have the numbers of their mothers */
  Mat       transposedK;
  Mat       matrix; /* K^T A K, which is kept because its pattern is dear */
  Vec       b, x;   /* in the THB basis */
  PetscBool used;   /* whether the levels are in that basis */
} BasisChange;

/* All is collective. */
/* Sets change->transposedK from a hierarchy of change->space that has all its levels. */
PetscErrorCode BasisChangeSetUp(BasisChange *change, const Hierarchy *h);
/* Replaces A by K^T A K, and sets change->used, if that has the pattern of the THB basis. It has if the entries of A are integrals over
   the supports, and has not after a change of single rows, such as a penalty. */
PetscErrorCode BasisChangeMatrix(BasisChange *change, PetscInt dof, Mat *A);
PetscErrorCode BasisChangeFree(BasisChange *change);
