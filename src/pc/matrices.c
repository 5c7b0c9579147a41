/* The level matrices. The one of level l is the Galerkin product from level l + 1, plus the user's entries between members of
   S_l of which at least one leaves there. So each entry of the user's matrix is read on one level, and the finest level is
   a part of that matrix. */
#include "pc/hierarchy.h"
#include "smoother/packed.h"

/* The user's matrix with the members of one level selected, and the last level of its owned and its ghost columns. */
typedef struct {
  Slice     slice;
  PetscInt *last[2];
} Source;

typedef enum {
  TAKE_MATRIX,  /* the entries that the level's matrix gets */
  TAKE_COUPLING /* minus those whose columns have left before */
} Take;

static void TakeRow(const Source *source, Take what, PetscInt block, PetscInt row, PetscInt l, Rows *to)
{
  const Blocks   *A      = &source->slice.blocks;
  const Rows     *from   = block ? &A->ghost : &A->own;
  const PetscInt *number = block ? source->slice.number : source->slice.place, *last = source->last[block];
  const PetscBool leaves = (PetscBool)(source->last[0][row] == l);

  for (PetscInt k = from->start[row]; k < from->start[row + 1]; k++) {
    const PetscInt j = from->column[k];

    if (what == TAKE_COUPLING && last[j] < l) RowsPut(to, block ? A->global[j] : j, -from->value[k]);
    else if (what == TAKE_MATRIX && number[j] >= 0 && (leaves || last[j] == l)) RowsPut(to, number[j], from->value[k]);
  }
}

/* Takes entries from the first n members of a level, as blocks for MatCreateFromBlocks. */
static PetscErrorCode TakeBlocks(const Source *source, Take what, const Level *level, PetscInt l, PetscInt n, Rows block[2])
{
  PetscFunctionBegin;
  for (PetscInt b = 0; b < 2; b++) {
    const Rows *from = b ? &source->slice.blocks.ghost : &source->slice.blocks.own;
    size_t      most = 0;

    for (PetscInt k = 0; k < n; k++) most += level->row[k] < 0 ? 0 : RowsLength(from, level->row[k]);
    PetscCall(RowsCreate(level->owned, most, &block[b]));
    for (PetscInt k = 0; k < level->owned; k++) {
      if (most && k < n && level->row[k] >= 0) TakeRow(source, what, b, level->row[k], l, &block[b]);
      RowsEnd(&block[b]);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the matrix of level l + 1 by that of level l. */
static PetscErrorCode Descend(const Hierarchy *h, Source *source, PetscInt l, Slice *matrix, Fault *fault)
{
  const Level   *level = &h->level[l];
  const PetscInt rows  = level->row ? level->owned : 0;
  Rows           block[2];
  Mat            coarse;

  PetscFunctionBegin;
  PetscCall(SliceSelect(&source->slice, rows, level->row));
  PetscCall(TakeBlocks(source, TAKE_MATRIX, level, l, rows, block));
  PetscCall(GalerkinProduct(level + 1, matrix, h->ladder ? h->ladder->dof : 1, block, &coarse, fault));
  PetscCall(RowsFree(&block[0]));
  PetscCall(RowsFree(&block[1]));
  PetscCall(SliceFree(matrix));
  PetscCall(SliceCreate(coarse, matrix));
  PetscCall(SliceSelect(matrix, level->owned, NULL));
  PetscCall(MatDestroy(&coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LevelKeepMatrix(const Hierarchy *h, Level *level, const Slice *matrix)
{
  PetscFunctionBegin;
  if (level->packed) PetscCall(MatCreatePacked(matrix, level->order, &level->matrix));
  else if (level == &h->level[h->count - 1]) PetscCall(SliceCopy(matrix, &level->matrix));
  else PetscCall(MatGetAIJ(matrix->A, &level->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only old functions reach beyond the subdomain of their level. */
static PetscErrorCode LevelSetCoupling(const Hierarchy *h, const Source *source, PetscInt l)
{
  Level *level = &h->level[l];
  Rows   block[2];

  PetscFunctionBegin;
  if (!level->rung || l <= h->thinned) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TakeBlocks(source, TAKE_COUPLING, level, l, level->rung->old * h->ladder->dof, block));
  PetscCall(MatCreateFromBlocks(h->comm, h->rows, &block[0], &block[1], &level->coupling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchySetMatrices(Hierarchy *h, Mat A, PetscBool couplings)
{
  const Level *finest = &h->level[h->count - 1];
  Source       source = {.last = {h->last}};
  Slice        matrix;
  Fault        fault = {0};

  PetscFunctionBegin;
  PetscCall(SliceCreate(A, &source.slice));
  PetscCall(PetscMalloc1(source.slice.blocks.ghosts, &source.last[1]));
  PetscCall(BroadcastIntegers(source.slice.sf, source.last[0], source.last[1]));
  PetscCall(SliceCreate(A, &matrix));
  PetscCall(SliceSelect(&matrix, finest->owned, finest->row));
  for (PetscInt l = h->count - 1; l >= 0; l--) {
    if (l < h->count - 1) PetscCall(Descend(h, &source, l, &matrix, &fault));
    PetscCall(LevelKeepMatrix(h, &h->level[l], &matrix));
    if (couplings) PetscCall(LevelSetCoupling(h, &source, l));
  }
  PetscCall(SliceFree(&matrix));
  PetscCall(SliceFree(&source.slice));
  PetscCall(PetscFree(source.last[1]));
  PetscCall(FaultRaise(h->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
