/* Moves an application's matrix to the numbering of the DM. */
#include "pc/foreign.h"
#include "sparse/rowpost.h"

/* Puts the entries of row i whose columns are not fixed, under their numbers in the DM. */
static inline void PutRenumbered(const Rows *from, PetscInt i, const PetscInt target[], Rows *to)
{
  for (PetscInt k = from->start[i]; k < from->start[i + 1]; k++)
    if (target[from->column[k]] >= 0) RowsPut(to, target[from->column[k]], from->value[k]);
}

/* Posts each row that is not fixed, in the DM's numbers, to its owner there. */
static PetscErrorCode PostRows(Foreign *foreign, Mat A, PetscLayout ours, Post *post)
{
  Blocks      blocks;
  Rows        row;
  PetscSF     sf;
  PetscInt   *ghostTarget;
  PetscMPIInt owner;

  PetscFunctionBegin;
  PetscCall(MatGetBlocks(A, &blocks));
  PetscCall(MatCreateGhostSF(A, &blocks, &sf));
  PetscCall(PetscMalloc1(blocks.ghosts, &ghostTarget));
  PetscCall(BroadcastIntegers(sf, foreign->target, ghostTarget));
  PetscCall(RowsCreate(1, 0, &row));
  for (PetscInt i = 0; i < blocks.own.count; i++) {
    if (foreign->target[i] < 0) continue;
    row.entries = 0;
    PetscCall(RowsReserve(&row, RowsLength(&blocks.own, i) + RowsLength(&blocks.ghost, i)));
    PutRenumbered(&blocks.own, i, foreign->target, &row);
    PutRenumbered(&blocks.ghost, i, ghostTarget, &row);
    PetscCall(RowsSort(&row, 0, row.entries));
    PetscCall(PetscLayoutFindOwner(ours, foreign->target[i], &owner));
    PetscCall(PostRow(post, owner, foreign->target[i], RowsAsOne(&row)));
  }
  PetscCall(RowsFree(&row));
  PetscCall(PetscFree(ghostTarget));
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(MatRestoreBlocks(A, &blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PostPlaceholders(const Foreign *foreign, Mat A, Post *post)
{
  const DM_THB  *thb = foreign->dm->data;
  const PetscInt dof = thb->traits.dof;
  PetscScalar   *diagonal;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(dof, &diagonal));
  PetscCall(ForeignChoosePlaceholders(foreign, A, dof, diagonal));
  for (PetscInt k = 0; k < foreign->placeholders.owned; k++) {
    PetscInt *row = &foreign->placeholders.row[k];

    PetscCall(PostRow(post, thb->space->mesh->rank, *row, (SparseRow){1, row, &diagonal[*row % dof]}));
  }
  PetscCall(PetscFree(diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Renumber(Foreign *foreign, Mat A, Mat *renumbered)
{
  Post        post = {0};
  PetscLayout ours;
  Rows        rows;

  PetscFunctionBegin;
  PetscCall(VecGetLayout(foreign->b, &ours));
  PetscCall(PostRows(foreign, A, ours, &post));
  if (foreign->placeholders.total) PetscCall(PostPlaceholders(foreign, A, &post));
  PetscCall(PostDeliver(ours->comm, &post));
  PetscCall(PostCollectRows(&post, ours->rstart, ours->n, &rows));
  PetscCall(PostFree(&post));
  PetscCall(MatCreateFromRows(ours->comm, ours->rstart, ours->n, &rows, renumbered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const PetscInt *ForeignGetTargetInPlace(const Foreign *foreign)
{
  const DM_THB *thb = foreign->dm->data;

  return thb->space->mesh->size == 1 && !foreign->same && !foreign->placeholders.total ? foreign->target : NULL;
}

PetscErrorCode ForeignGetMatrix(Foreign *foreign, Mat A, Mat *ours)
{
  PetscFunctionBegin;
  if (foreign->same) PetscCall(MatGetAIJ(A, ours));
  else PetscCall(Renumber(foreign, A, ours));
  PetscFunctionReturn(PETSC_SUCCESS);
}
