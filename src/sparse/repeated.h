/*
  A matrix on one rank whose rows repeat, shifted, as those of a prolongation do along a line of functions.

  It is a list of patterns, each of which stands for a stretch of rows that are one period apart. The j-th row of the stretch has the value v
  in the column c + j shift, for each entry (c, v) of the pattern. The stretches are found as the rows are put.
*/
#pragma once
#include "sparse/rows.h"

typedef struct {
  PetscInt first, count, shift;
} RowStretch;

/* A zeroed one has no entries. */
typedef struct {
  PetscInt       period;
  PetscLogDouble entries;
  Rows           patterns;
  RowStretch    *stretch; /* of each pattern */
  PetscInt      *open;    /* for each row modulo the period, the latest stretch, or -1 */
  Buffer         stretchMemory;
} RepeatedRows;

/* With room for so many patterns and their entries. */
PetscErrorCode RepeatedRowsCreate(PetscInt period, PetscInt count, size_t entries, RepeatedRows *rows);
PetscErrorCode RepeatedRowsFree(RepeatedRows *rows);
/* For ascending i. A row that is not put is empty. */
PetscErrorCode RepeatedRowsPut(RepeatedRows *rows, PetscInt i, SparseRow row);
/* Once all rows are put. Makes A the sum of two parts, which borrow from it. The second has every row that is marked, and few others. */
PetscErrorCode RepeatedRowsSplit(RepeatedRows *A, const unsigned char mark[], RepeatedRows part[2]);
/* y += a A x, or a A^T x. */
void RepeatedRowsAddProduct(const RepeatedRows *A, PetscBool transpose, PetscScalar a, const PetscScalar x[], PetscScalar y[]);
