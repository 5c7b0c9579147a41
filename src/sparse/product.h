/* The product of two sparse matrices on one rank. */
#pragma once
#include "sparse/rows.h"

/* B has so many columns. The rows of the product are sorted. */
PetscErrorCode RowsMultiply(const Rows *A, const Rows *B, PetscInt columns, Rows *product);
