/* A matrix whose rows repeat, shifted, as those of a prolongation do along a line of functions.

   It is a list of patterns, each of which stands for a stretch of rows. The j-th row of the stretch has the value v in the column c + j,
   for each entry (c, v) of the pattern. The matrix acts alike on each of `dof` interlaced components, and is stored for one. */
#pragma once
#include "sparse/rows.h"

typedef struct RepeatedRows RepeatedRows;

/* The rows first + j step, for 0 <= j < count. */
typedef struct {
  PetscInt first, step, count;
} RowStretch;

/* For `count` rows. It starts with room for so many patterns, and so many entries of them. */
PetscErrorCode RepeatedRowsCreate(PetscInt count, PetscInt dof, PetscInt patterns, size_t entries, RepeatedRows **rows);
PetscErrorCode RepeatedRowsDestroy(RepeatedRows **rows);
/* Each row must be in one stretch. The columns of a pattern may repeat, and come in any order. */
PetscErrorCode RepeatedRowsPut(RepeatedRows *rows, RowStretch stretch, SparseRow pattern);
/* All rows, with all components. */
PetscErrorCode RepeatedRowsExpand(const RepeatedRows *rows, Rows *plain);

/* A sequential matrix that takes over the rows. `columns` are those of one component. It can do MatMult, MatMultAdd and MatMultTranspose. */
PetscErrorCode MatCreateRepeated(MPI_Comm comm, RepeatedRows **rows, PetscInt columns, Mat *A);
/* An AIJ copy of such a matrix, or a new reference to any other. */
PetscErrorCode MatExpandRepeated(Mat A, Mat *plain);
