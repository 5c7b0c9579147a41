/* A principal submatrix of an AIJ matrix, in place. Its members are numbered rank after rank, in the order of the matrix. */
#pragma once
#include "sparse/rows.h"

typedef struct {
  MPI_Comm  comm;
  Mat       A;
  Blocks    blocks;
  PetscSF   sf;
  PetscInt  owned, first;
  PetscInt *row;    /* for each owned member, its local row; -1 for a member that the matrix does not have */
  PetscInt *place;  /* for each owned column, its place among the owned members, or -1 */
  PetscInt *number; /* for each ghost column, its global number as a member, or -1 */
} Submatrix;

/* All is collective. A new submatrix has no members; a zeroed one may be freed. */
PetscErrorCode SubmatrixCreate(Mat A, Submatrix *submatrix);
PetscErrorCode SubmatrixFree(Submatrix *submatrix);
/* Replaces the members, at a cost that does not depend on the rest of the matrix. Without `row`, they are the first n rows. */
PetscErrorCode SubmatrixSelect(Submatrix *submatrix, PetscInt n, const PetscInt row[]);
/* Needs a row for every member. */
PetscErrorCode SubmatrixCopy(const Submatrix *submatrix, Mat *copy);
/* Of this rank; not collective, and with the same need. */
PetscInt64 SubmatrixCountEntries(const Submatrix *submatrix);
