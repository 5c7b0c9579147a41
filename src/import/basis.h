/* The change of a matrix A from the HB basis to the THB basis.

   HB functions of neighbouring levels overlap so much that they are nearly dependent, and incomplete Cholesky breaks down on them. The
   THB basis spans the same space without that. With K for the HB coefficients of the THB functions, the preconditioner is therefore
   K B K^T, where B is that of K^T A K in the THB basis. K is zero in the rows and columns of the functions that are not free. */
#pragma once
#include "import/constrained.h"
#include "import/rowmap.h"

/* A zeroed one is empty. A THB function has the number of its mother among the functions that have rows, rank after rank. */
typedef struct {
  Space         *space;       /* the THB space on the same mesh, which has the same owned slots */
  PetscInt      *row;         /* of `matrix`, as in a RowMap */
  unsigned char *leftOut;     /* for each of its local rows; NULL if none is, on any rank */
  Mat            matrix;      /* K^T A K, which is kept because its pattern is dear */
  Mat            transposedK; /* from and to that numbering */
  Mat            embedding;   /* from it to the rows of A; NULL if those are the same */
  Vec            work[3];
} BasisChange;

/* All is collective. */
PetscErrorCode BasisChangeCreate(const RowMap *map, const ConstrainedRows *constrained, BasisChange *change);
PetscErrorCode BasisChangeFree(BasisChange *change);
/* Sets change->matrix, and tells whether K^T A K has the pattern of the THB basis. It has if the entries of A are integrals over the
   supports, and has not after a change of single rows, such as a penalty. */
PetscErrorCode BasisChangeMatrix(BasisChange *change, Mat A, PetscBool *exact);
/* work[0] = K^T b, and x = K work[1]. */
PetscErrorCode BasisChangeResidual(const BasisChange *change, Vec b);
PetscErrorCode BasisChangeCorrection(const BasisChange *change, Vec x);
