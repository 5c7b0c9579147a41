#include "sparse/columnset.h"

PetscErrorCode ColumnSetCreate(PetscInt columns, ColumnSet *set)
{
  const size_t blocks = columns / 32 + 1;

  PetscFunctionBegin;
  *set = (ColumnSet){0};
  PetscCall(PetscCalloc2(32 * blocks, &set->mark, blocks, &set->listed));
  PetscCall(PetscMalloc2(blocks, &set->block, 32 * blocks, &set->member));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ColumnSetFree(ColumnSet *set)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(set->mark, set->listed));
  PetscCall(PetscFree2(set->block, set->member));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Blocks mostly come nearly in order, which suits an insertion sort. */
static PetscErrorCode SortBlocks(PetscInt n, PetscInt block[])
{
  PetscFunctionBeginHot;
  if (n > 256) PetscCall(PetscSortInt(n, block));
  for (PetscInt k = 1; k < n; k++) {
    const PetscInt b = block[k];
    PetscInt       m = k;

    while (m && block[m - 1] > b) {
      block[m] = block[m - 1];
      m--;
    }
    block[m] = b;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ColumnSetSort(ColumnSet *set)
{
  const unsigned char *restrict mark = set->mark;
  PetscInt *restrict member          = set->member;
  PetscInt count                     = 0;

  PetscFunctionBeginHot;
  PetscCall(SortBlocks(set->blocks, set->block));
  for (PetscInt k = 0; k < set->blocks; k++) {
    set->listed[set->block[k]] = 0;
    for (PetscInt first = 32 * set->block[k], end = first + 32; first < end; first += 8) {
      uint64_t any;

      memcpy(&any, mark + first, sizeof(any));
      if (!any) continue;
      for (PetscInt j = first; j < first + 8; j++) {
        member[count] = j;
        count += mark[j] != 0;
      }
    }
  }
  set->count  = count;
  set->blocks = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
