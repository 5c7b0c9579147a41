/* A sparse matrix in single precision, for products inside the preconditioner. */
#pragma once
#include "sparse/rows.h"

/* Some entries of a matrix, under other numbers. */
typedef struct {
  const Rows     *from;
  PetscInt        count, *row; /* row i < count of the selection is row[i] of `from`; any later ones are empty */
  const PetscInt *number;      /* of each column of `from` in the selection, or -1 if it is left out */
  PetscInt        end;         /* all columns from this one on are left out */
} RowSelection;

/* Collective. Creates a matrix as in split.h, with that many rows and columns on this rank. It is `factor` times the two selections,
   which have the same rows: one in the owned columns, numbered from 0, and one in the others, under their global numbers. */
PetscErrorCode MatCreateRounded(MPI_Comm comm, const RowSelection *own, const RowSelection *ghost, PetscScalar factor, PetscInt rows,
                                PetscInt columns, Mat *A);
