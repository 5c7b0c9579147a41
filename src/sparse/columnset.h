/* A set of columns that is quick to add to, and gives its members back in order. */
#pragma once
#include "sys/sys.h"

typedef struct {
  unsigned char *mark;   /* for each column; not 0 for a member */
  unsigned char *listed; /* for each block of 32 columns: whether it is in `block` */
  PetscInt      *block, blocks;
  PetscInt      *member, count; /* after ColumnSetSort */
} ColumnSet;

PetscErrorCode ColumnSetCreate(PetscInt columns, ColumnSet *set);
PetscErrorCode ColumnSetFree(ColumnSet *set);
/* Lists the members. The set is empty again once the caller has cleared their marks. */
PetscErrorCode ColumnSetSort(ColumnSet *set);

/* To be called for a column that gets a mark. */
static inline void ColumnSetTouch(ColumnSet *set, size_t column)
{
  if (PetscLikely(set->listed[column / 32])) return;
  set->listed[column / 32]  = 1;
  set->block[set->blocks++] = (PetscInt)(column / 32);
}
