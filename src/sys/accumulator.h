/* Sums sparse rows in a dense array, and gives the sum back in column order. */
#pragma once
#include "sys/rows.h"

typedef struct {
  PetscScalar   *value; /* zero outside the columns in `list` */
  unsigned char *seen;
  PetscInt      *list, count;
  uint64_t      *bits[2]; /* a bit for each column, and one for each word of those: for sorting */
} Accumulator;

PetscErrorCode AccumulatorCreate(PetscInt columns, Accumulator *sum);
PetscErrorCode AccumulatorFree(Accumulator *sum);
void           AccumulatorSort(Accumulator *sum);

/* Adds a multiple of a row, whose columns are moved by `shift`. */
static inline void AccumulatorAdd(Accumulator *sum, PetscScalar weight, const Rows *rows, PetscInt i, PetscInt shift)
{
  const PetscInt *restrict column    = rows->column;
  const PetscScalar *restrict addend = rows->value;
  PetscScalar *restrict value        = sum->value + shift;
  unsigned char *restrict seen       = sum->seen + shift;
  PetscInt *restrict list            = sum->list;
  PetscInt count                     = sum->count;

  for (PetscInt k = rows->start[i], end = rows->start[i + 1]; k < end; k++) {
    const PetscInt j = column[k];

    list[count] = j + shift;
    count += !seen[j];
    seen[j] = 1;
    value[j] += weight * addend[k];
  }
  sum->count = count;
}

/* Takes out the entry of a listed column. The caller takes them all, and sets `count` to 0. */
static inline PetscScalar AccumulatorTake(Accumulator *sum, PetscInt column)
{
  const PetscScalar value = sum->value[column];

  sum->value[column] = 0;
  sum->seen[column]  = 0;
  return value;
}
