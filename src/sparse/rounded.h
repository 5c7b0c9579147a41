/* A sequential sparse matrix in single precision, for products inside the preconditioner. It can do MatMultAdd and MatMultTransposeAdd. */
#pragma once
#include "sparse/rows.h"

/* Some entries of a matrix, under other numbers. */
typedef struct {
  const Rows     *from;
  PetscInt        count, *row; /* row i < count of the selection is row[i] of `from`; any later ones are empty */
  const PetscInt *number;      /* of each column of `from` in the selection, or -1 if it is left out */
} RowSelection;

/* Creates `factor` times the selection, with that many rows and columns. */
PetscErrorCode MatCreateRounded(MPI_Comm comm, const RowSelection *selection, PetscScalar factor, PetscInt rows, PetscInt columns, Mat *A);
