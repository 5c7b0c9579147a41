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

/* For `count` rows, on a rank that owns `columns` columns from `first` on; all three count one component. It starts with room for so many
   patterns, and so many entries of them. */
PetscErrorCode RepeatedRowsCreate(PetscInt count, PetscInt first, PetscInt columns, PetscInt dof, PetscInt patterns, size_t entries,
                                  RepeatedRows **rows);
/* Each row must be in one stretch. The columns of a pattern are global ones. They may repeat, and come in any order. */
PetscErrorCode RepeatedRowsPut(RepeatedRows *rows, RowStretch stretch, SparseRow pattern);
/* Collective. A matrix as in split.h, which takes over the rows. */
PetscErrorCode MatCreateRepeated(MPI_Comm comm, RepeatedRows **rows, Mat *A);
