/* The rows that the levels leave out, together with their columns.

   A row is constrained if its other entries are nothing beside its diagonal one, as after MatZeroRows() or a penalty, or if it is empty.
   Its unknown is b_i / a_ii, or 0. All other rows are free. */
#pragma once
#include "sparse/rows.h"

/* A zeroed one has none. */
typedef struct {
  PetscInt       total, empty; /* on all ranks */
  unsigned char *is;           /* for each local row; NULL if `total` is 0 */
  PetscInt       owned, *row;  /* the local ones */
  PetscScalar   *inverse;      /* of their diagonal entries, or 0 */
} ConstrainedRows;

/* Collective. Replaces `rows` by those of a matrix with the same layout, and tells whether they are others. Also copies the diagonal. */
PetscErrorCode ConstrainedRowsFind(MPI_Comm comm, const Blocks *A, PetscScalar diagonal[], ConstrainedRows *rows, PetscBool *changed);
PetscErrorCode ConstrainedRowsFree(ConstrainedRows *rows);
/* Sets the constrained entries of x to their solution for b, or to 0 if b is NULL. */
PetscErrorCode ConstrainedRowsSolve(const ConstrainedRows *rows, Vec b, Vec x);
