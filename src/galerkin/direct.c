/* The entries that a level takes directly from the user's matrix. Each entry is direct on one level at most. */
#include "galerkin/product.h"

PetscErrorCode DirectEntriesCreate(Mat A, const PetscInt last[], DirectEntries *direct)
{
  PetscFunctionBegin;
  *direct = (DirectEntries){.ownLast = last};
  PetscCall(SubmatrixCreate(A, &direct->submatrix));
  PetscCall(PetscMalloc1(direct->submatrix.blocks.ghosts, &direct->ghostLast));
  PetscCall(BroadcastIntegers(direct->submatrix.sf, last, direct->ghostLast));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DirectEntriesFree(DirectEntries *direct)
{
  PetscFunctionBegin;
  PetscCall(SubmatrixFree(&direct->submatrix));
  PetscCall(PetscFree(direct->ghostLast));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DirectEntriesSetLevel(DirectEntries *direct, PetscInt level, PetscInt n, const PetscInt row[])
{
  PetscFunctionBegin;
  direct->level = level;
  PetscCall(SubmatrixSelect(&direct->submatrix, row ? n : 0, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the direct entries of a row of one block. `number` and `last` give each column's number as a member, and its last level. */
static inline PetscErrorCode PutBlockRow(const DirectEntries *direct, const Rows *from, PetscInt row, const PetscInt number[],
                                         const PetscInt last[], Rows *to)
{
  const PetscInt  level = direct->level, end = from->start[row + 1];
  const PetscBool rowIsLast = (PetscBool)(direct->ownLast[row] == level);

  PetscFunctionBeginHot;
  PetscCall(RowsReserve(to, RowsLength(from, row)));
  Rows out = *to; /* This copy stays in registers. */

  /* Each entry is written, and then counted if it is wanted, which saves a branch. */
  for (PetscInt k = from->start[row]; k < end; k++) {
    const PetscInt j = from->column[k];

    out.column[out.entries] = number[j];
    out.value[out.entries]  = from->value[k];
    out.entries += (number[j] >= 0) & (rowIsLast | (last[j] == level));
  }
  to->entries = out.entries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DirectEntriesPutRow(const DirectEntries *direct, PetscInt member, Rows *own, Rows *ghost)
{
  const Submatrix *A   = &direct->submatrix;
  const PetscInt   row = member < A->owned ? A->row[member] : -1;

  PetscFunctionBeginHot;
  if (row < 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PutBlockRow(direct, &A->blocks.own, row, A->place, direct->ownLast, own));
  PetscCall(PutBlockRow(direct, &A->blocks.ghost, row, A->number, direct->ghostLast, ghost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One block of a coupling. `last` gives the last level of each column, and `global`, unless it is NULL, its number in the result. */
static PetscErrorCode CreateCouplingBlock(const Rows *from, const PetscInt last[], const PetscInt global[], PetscInt level, PetscInt n,
                                          PetscInt old, const PetscInt row[], Rows *to)
{
  const PetscInt *column = from->column;
  size_t          room   = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < old; i++) room += RowsLength(from, row[i]);
  PetscCall(RowsCreate(n, room / 3, to));
  for (PetscInt i = 0; i < old; i++) {
    const PetscInt end = from->start[row[i] + 1];

    PetscCall(RowsReserve(to, RowsLength(from, row[i])));
    for (PetscInt k = from->start[row[i]]; k < end; k++)
      if (last[column[k]] < level) RowsPut(to, global ? global[column[k]] : column[k], -from->value[k]);
    RowsEnd(to);
  }
  while (to->count < n) RowsEnd(to);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DirectEntriesCreateCoupling(const DirectEntries *direct, PetscInt level, PetscInt n, PetscInt old, const PetscInt row[],
                                           Mat *coupling)
{
  const Blocks *A = &direct->submatrix.blocks;
  Rows          own, ghost;

  PetscFunctionBegin;
  PetscCall(CreateCouplingBlock(&A->own, direct->ownLast, NULL, level, n, old, row, &own));
  PetscCall(CreateCouplingBlock(&A->ghost, direct->ghostLast, A->global, level, n, old, row, &ghost));
  PetscCall(MatCreateFromBlocks(direct->submatrix.comm, A->columns, &own, &ghost, coupling));
  PetscCall(MatSetOption(*coupling, MAT_USE_INODES, PETSC_FALSE)); /* Its empty rows would count as inodes. */
  PetscFunctionReturn(PETSC_SUCCESS);
}
