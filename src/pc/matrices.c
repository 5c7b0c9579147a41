/* The level matrices. The one of level l is the Galerkin product from level l + 1, plus the user's entries between members of
   S_l of which at least one leaves there. So each entry of the user's matrix is read on one level, and the finest level is
   a part of that matrix. */
#include "pc/hierarchy.h"
#include "smoother/inplace.h"
#include "smoother/packed.h"

PetscErrorCode SourceTakeRow(const Source *source, PetscInt block, PetscInt member, Rows *to)
{
  const Submatrix *submatrix = &source->submatrix;
  const Rows      *from      = block ? &submatrix->blocks.ghost : &submatrix->blocks.own;
  const PetscInt  *number = block ? submatrix->number : submatrix->place, *last = source->last[block], l = source->l;
  const PetscInt   row = member < submatrix->owned ? submatrix->row[member] : -1;

  PetscFunctionBeginHot;
  if (row < 0) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscBool leaves = (PetscBool)(source->last[0][row] == l);

  PetscCall(RowsReserve(to, RowsLength(from, row)));
  Rows out = *to; /* in registers; an entry is written before it is known to count, which saves a branch */

  for (PetscInt k = from->start[row], end = from->start[row + 1]; k < end; k++) {
    const PetscInt j = from->column[k];

    out.column[out.entries] = number[j];
    out.value[out.entries]  = from->value[k];
    out.entries += (number[j] >= 0) & (leaves | (last[j] == l));
  }
  to->entries = out.entries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the matrix of level l + 1 by that of level l. */
static PetscErrorCode Descend(const Hierarchy *h, Source *source, PetscInt l, Submatrix *matrix, Fault *fault)
{
  const Level *level = &h->level[l];
  Mat          coarse;

  PetscFunctionBegin;
  source->l = l;
  PetscCall(SubmatrixSelect(&source->submatrix, level->row ? level->owned : 0, level->row));
  PetscCall(GalerkinProduct(level + 1, matrix, h->spaces ? h->spaces->dof : 1, source, &coarse, fault));
  PetscCall(SubmatrixFree(matrix));
  PetscCall(SubmatrixCreate(coarse, matrix));
  PetscCall(SubmatrixSelect(matrix, level->owned, NULL));
  PetscCall(MatDestroy(&coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LevelKeepMatrix(const Hierarchy *h, Level *level, const Submatrix *matrix)
{
  PetscFunctionBegin;
  if (level->storage == STORAGE_PACKED) PetscCall(MatCreatePacked(matrix, level->order, &level->matrix));
  else if (level->storage == STORAGE_IN_PLACE) PetscCall(MatCreateInPlace(matrix, &level->matrix));
  else if (level == &h->level[h->count - 1]) PetscCall(SubmatrixCopy(matrix, &level->matrix));
  else PetscCall(MatGetAIJ(matrix->A, &level->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes from one block the entries, negated, whose columns have left before level l. Only old functions reach that far. */
static PetscErrorCode TakeCoupling(const Hierarchy *h, const Source *source, PetscInt l, PetscInt block, Rows *to)
{
  const Level   *level = &h->level[l];
  const Blocks  *A     = &source->submatrix.blocks;
  const Rows    *from  = block ? &A->ghost : &A->own;
  const PetscInt old = level->levelSpace->old * h->spaces->dof, *last = source->last[block], *column = from->column;
  size_t         room = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < old; i++) room += RowsLength(from, level->row[i]);
  PetscCall(RowsCreate(level->owned, room / 3, to));
  for (PetscInt i = 0; i < old; i++) {
    const PetscInt row = level->row[i];

    PetscCall(RowsReserve(to, RowsLength(from, row)));
    for (PetscInt k = from->start[row], end = from->start[row + 1]; k < end; k++)
      if (last[column[k]] < l) RowsPut(to, block ? A->global[column[k]] : column[k], -from->value[k]);
    RowsEnd(to);
  }
  while (to->count < level->owned) RowsEnd(to);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LevelSetCoupling(const Hierarchy *h, const Source *source, PetscInt l)
{
  Rows block[2];

  PetscFunctionBegin;
  if (!h->spaces || l <= h->thinned) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt b = 0; b < 2; b++) PetscCall(TakeCoupling(h, source, l, b, &block[b]));
  PetscCall(MatCreateFromBlocks(h->comm, h->rows, &block[0], &block[1], &h->level[l].coupling));
  PetscCall(MatSetOption(h->level[l].coupling, MAT_USE_INODES, PETSC_FALSE)); /* its empty rows would count as inodes */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchySetMatrices(Hierarchy *h, Mat A, PetscBool couplings)
{
  const Level *finest = &h->level[h->count - 1];
  Source       source = {.last = {h->last}};
  Submatrix    matrix;
  Fault        fault = {0};

  PetscFunctionBegin;
  PetscCall(SubmatrixCreate(A, &source.submatrix));
  PetscCall(PetscMalloc1(source.submatrix.blocks.ghosts, &source.last[1]));
  PetscCall(BroadcastIntegers(source.submatrix.sf, source.last[0], source.last[1]));
  PetscCall(SubmatrixCreate(A, &matrix));
  PetscCall(SubmatrixSelect(&matrix, finest->owned, finest->row));
  for (PetscInt l = h->count - 1; l >= 0; l--) {
    if (l < h->count - 1) PetscCall(Descend(h, &source, l, &matrix, &fault));
    PetscCall(LevelKeepMatrix(h, &h->level[l], &matrix));
    if (couplings) PetscCall(LevelSetCoupling(h, &source, l));
  }
  PetscCall(SubmatrixFree(&matrix));
  PetscCall(SubmatrixFree(&source.submatrix));
  PetscCall(PetscFree(source.last[1]));
  PetscCall(FaultRaise(h->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
