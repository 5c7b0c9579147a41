/* Sums sparse rows in a dense array. ColumnSetSort and AccumulatorTake give the sum back, in column order. */
#pragma once
#include "sparse/columnset.h"
#include "sparse/rows.h"

typedef struct {
  ColumnSet    set;
  PetscScalar *value; /* zero outside the set */
} Accumulator;

static inline PetscErrorCode AccumulatorCreate(PetscInt columns, Accumulator *sum)
{
  PetscFunctionBegin;
  PetscCall(ColumnSetCreate(columns, &sum->set));
  PetscCall(PetscCalloc1(columns, &sum->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode AccumulatorFree(Accumulator *sum)
{
  PetscFunctionBegin;
  PetscCall(ColumnSetFree(&sum->set));
  PetscCall(PetscFree(sum->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a multiple of a row. */
static inline void AccumulatorAdd(Accumulator *sum, PetscScalar weight, const Rows *rows, PetscInt i)
{
  const PetscInt    *column = rows->column;
  const PetscScalar *addend = rows->value;
  PetscScalar       *value  = sum->value;
  ColumnSet          set    = sum->set; /* in registers, since a store to a mark could alias anything */

  for (PetscInt k = rows->start[i], end = rows->start[i + 1]; k < end; k++) {
    const size_t j = column[k];

    ColumnSetTouch(&set, j);
    set.mark[j] = 1;
    value[j] += weight * addend[k];
  }
  sum->set.blocks = set.blocks;
}

/* Takes out the entry of the k-th member of the set. */
static inline PetscScalar AccumulatorTake(Accumulator *sum, PetscInt k)
{
  const PetscInt    j     = sum->set.member[k];
  const PetscScalar value = sum->value[j];

  sum->value[j]    = 0;
  sum->set.mark[j] = 0;
  return value;
}

/* Takes out those of the first n members, into a row that has room. */
static inline void AccumulatorTakeFirst(Accumulator *sum, PetscInt n, Rows *to)
{
  Accumulator  copy  = *sum; /* in registers, as above */
  PetscScalar *value = to->value + to->entries;

  memcpy(to->column + to->entries, copy.set.member, n * sizeof(PetscInt));
  for (PetscInt k = 0; k < n; k++) value[k] = AccumulatorTake(&copy, k);
  to->entries += n;
}
