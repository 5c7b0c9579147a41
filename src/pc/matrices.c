/* The level matrices. The one of level l is the Galerkin product from level l + 1, plus the user's entries between members of
   S_l of which at least one leaves there. So each entry of the user's matrix is read on one level. */
#include "pc/hierarchy.h"

/* The user's matrix, and for each of its local and ghost columns the last level and the global number on the current one. */
typedef struct {
  Blocks   A;
  PetscSF  sf;
  PetscInt finest, *last[2], *number[2];
} Source;

/* Writes the entries of a row that belong to level l. Their numbers ascend with the columns. */
static inline void TakeRow(const Source *source, PetscInt block, PetscInt row, PetscInt l, PetscInt shift, Rows *to)
{
  const Rows     *from   = block ? &source->A.ghost : &source->A.own;
  const PetscInt *number = source->number[block], *last = source->last[block];
  const PetscBool leaves = (PetscBool)(source->last[0][row] == l);
  const PetscInt  first = from->start[row], n = from->start[row + 1] - first;

  if (n && !block && l == source->finest) {
    const PetscInt *restrict column = from->column + first;
    PetscInt *restrict place        = to->column + to->entries;
    const PetscInt lowest = number[column[0]], offset = lowest - column[0];

    if (lowest >= 0 && number[column[n - 1]] - column[n - 1] == offset) { /* all between are members, as all members here are rows */
      for (PetscInt k = 0; k < n; k++) place[k] = column[k] + offset - shift;
      memcpy(to->value + to->entries, from->value + first, n * sizeof(PetscScalar));
      to->entries += n;
      return;
    }
  }
  for (PetscInt k = first; k < first + n; k++) {
    const PetscInt j = from->column[k];

    if (number[j] >= 0 && (leaves || last[j] == l)) RowsPut(to, number[j] - shift, from->value[k]);
  }
}

/* Writes the entries of a row whose columns have left before level l. */
static inline void TakeCoupling(const Source *source, PetscInt block, PetscInt row, PetscInt l, Rows *to)
{
  const Rows *from = block ? &source->A.ghost : &source->A.own;

  for (PetscInt k = from->start[row]; k < from->start[row + 1]; k++)
    if (source->last[block][from->column[k]] < l) RowsPut(to, block ? source->A.global[from->column[k]] : from->column[k], -from->value[k]);
}

/* The user's entries of a level as two blocks: those of its matrix, or of its coupling, which only old functions have. */
static PetscErrorCode TakeBlocks(const Source *source, const Level *level, PetscInt l, PetscInt rows, PetscBool coupling, Rows block[2])
{
  PetscInt first;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(level->residual, &first, NULL));
  for (PetscInt b = 0; b < 2; b++) {
    const Rows *from = b ? &source->A.ghost : &source->A.own;
    size_t      most = 0;

    for (PetscInt k = 0; k < rows; k++) most += level->row[k] < 0 ? 0 : RowsLength(from, level->row[k]);
    PetscCall(RowsCreate(level->owned, most, &block[b]));
    for (PetscInt k = 0; k < level->owned; k++) {
      if (most && k < rows && level->row[k] >= 0) {
        if (coupling) TakeCoupling(source, b, level->row[k], l, &block[b]);
        else TakeRow(source, b, level->row[k], l, b ? 0 : first, &block[b]);
      }
      RowsEnd(&block[b]);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the members of a level their numbers, or takes them away. */
static PetscErrorCode NumberMembers(Source *source, const Level *level, PetscBool give)
{
  PetscInt first;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(level->residual, &first, NULL));
  for (PetscInt k = 0; level->row && k < level->owned; k++)
    if (level->row[k] >= 0) source->number[0][level->row[k]] = give ? first + k : -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LevelSetMatrix(Hierarchy *h, Source *source, PetscInt l, PetscBool couplings, Fault *fault)
{
  Level *level = &h->level[l];
  Rows   block[2];

  PetscFunctionBegin;
  PetscCall(NumberMembers(source, level, PETSC_TRUE));
  PetscCall(BroadcastIntegers(source->sf, source->number[0], source->number[1]));
  PetscCall(TakeBlocks(source, level, l, level->row ? level->owned : 0, PETSC_FALSE, block));
  PetscCall(NumberMembers(source, level, PETSC_FALSE));
  if (l == h->count - 1) PetscCall(MatCreateFromBlocks(h->comm, level->owned, &block[0], &block[1], &level->matrix));
  else PetscCall(GalerkinProduct(level + 1, h->ladder ? h->ladder->dof : 1, block, &level->matrix, fault));
  PetscCall(RowsFree(&block[0]));
  PetscCall(RowsFree(&block[1]));
  if (couplings && level->rung && l > h->thinned) {
    PetscCall(TakeBlocks(source, level, l, level->rung->old * h->ladder->dof, PETSC_TRUE, block));
    PetscCall(MatCreateFromBlocks(h->comm, h->rows, &block[0], &block[1], &level->coupling));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchySetMatrices(Hierarchy *h, Mat A, PetscBool couplings)
{
  Source source = {.finest = h->count - 1, .last = {h->last}};
  Fault  fault  = {0};

  PetscFunctionBegin;
  PetscCall(MatGetBlocks(A, &source.A));
  PetscCall(MatCreateGhostSF(A, &source.A, &source.sf));
  PetscCall(PetscMalloc3(h->rows, &source.number[0], source.A.ghosts, &source.number[1], source.A.ghosts, &source.last[1]));
  for (PetscInt i = 0; i < h->rows; i++) source.number[0][i] = -1;
  PetscCall(BroadcastIntegers(source.sf, source.last[0], source.last[1]));
  for (PetscInt l = h->count - 1; l >= 0; l--) PetscCall(LevelSetMatrix(h, &source, l, couplings, &fault));
  PetscCall(PetscFree3(source.number[0], source.number[1], source.last[1]));
  PetscCall(PetscSFDestroy(&source.sf));
  PetscCall(MatRestoreBlocks(A, &source.A));
  PetscCall(FaultRaise(h->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
