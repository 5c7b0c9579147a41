/* A sequential matrix whose rows repeat, shifted, as those of a prolongation do along a line of functions. Most take 8 bytes.

   Row i has the value v in the column row[i].first + c for each entry (c, v) of its pattern. The matrix acts alike on each of `dof`
   interlaced components, and is stored for one. */
#pragma once
#include "sparse/rows.h"

typedef struct RepeatedRows RepeatedRows;

/* With room for `count` rows. */
PetscErrorCode RepeatedRowsCreate(PetscInt count, PetscInt dof, RepeatedRows **rows);
/* Appends a row, in which columns may repeat and come in any order. */
PetscErrorCode RepeatedRowsPut(RepeatedRows *rows, SparseRow row);

/* Takes over the rows. `columns` are those of one component. The matrix can do MatMult, MatMultAdd and MatMultTranspose. */
PetscErrorCode MatCreateRepeated(MPI_Comm comm, RepeatedRows **rows, PetscInt columns, Mat *A);
/* An AIJ copy of such a matrix, or a new reference to any other. */
PetscErrorCode MatExpandRepeated(Mat A, Mat *plain);
