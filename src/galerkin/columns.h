/* Compact numbers for the members of the coarse level that one rank meets, so that a dense array can hold a row. The owned members
   are numbered from 0, and the others follow in the order in which they are met. */
#pragma once
#include "sparse/rows.h"
#include <petsc/private/hashmapi.h>

typedef struct {
  PetscLayout layout; /* of the coarse level; borrowed */
  PetscInt    first, owned, ghosts;
  PetscInt   *global; /* for each ghost, its global number */
  Buffer      globalMemory;
  PetscHMapI  compact; /* the other way round */
} CompactColumns;

PetscErrorCode CompactColumnsCreate(PetscLayout layout, CompactColumns *columns);
PetscErrorCode CompactColumnsFree(CompactColumns *columns);
/* The compact number of a member of another rank, which is new if the member has none yet. */
PetscErrorCode CompactColumnsGetGhost(CompactColumns *columns, PetscInt global, PetscInt *number);
/* Replaces the global columns of the entries from `from` on by compact ones. */
PetscErrorCode CompactColumnsRenumber(CompactColumns *columns, Rows *rows, PetscInt from);

static inline PetscInt CompactColumnsCount(const CompactColumns *columns)
{
  return columns->owned + columns->ghosts;
}

static inline PetscInt CompactColumnsGlobal(const CompactColumns *columns, PetscInt number)
{
  return number < columns->owned ? columns->first + number : columns->global[number - columns->owned];
}
