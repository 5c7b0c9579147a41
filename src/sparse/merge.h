/* Sums of sorted sparse rows. */
#pragma once
#include "sparse/rows.h"

/* Writes the sum to `to`, and gives its length. Which row comes next cannot be foreseen, so the loop has factors of 0 and 1 in
   place of branches. */
static inline PetscInt SparseRowMerge(SparseRow a, SparseRow b, SparseRow to)
{
  static const PetscScalar factor[] = {0, 1};
  ptrdiff_t                i = 0, j = 0, n = 0;

  while (i < a.length && j < b.length) {
    const size_t fromA = a.column[i] <= b.column[j], fromB = b.column[j] <= a.column[i];

    to.column[n]  = PetscMin(a.column[i], b.column[j]);
    to.value[n++] = factor[fromA] * a.value[i] + factor[fromB] * b.value[j];
    i += fromA;
    j += fromB;
  }
  const SparseRow longer = i < a.length ? a : b;

  for (ptrdiff_t k = i < a.length ? i : j; k < longer.length; k++) {
    to.column[n]  = longer.column[k];
    to.value[n++] = longer.value[k];
  }
  return (PetscInt)n;
}
