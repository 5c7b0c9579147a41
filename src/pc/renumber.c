/* Moves an application's matrix to the numbering of the DM. */
#include "pc/foreign.h"
#include "sparse/rowpost.h"

static void TakeDirichletRow(Foreign *foreign, const Rows *row, PetscInt i, PetscInt number, Fault *fault)
{
  PetscScalar diagonal = 0;
  PetscReal   others   = 0;

  for (PetscInt k = 0; k < row->entries; k++) {
    if (row->column[k] == number) diagonal = row->value[k];
    else others = PetscMax(others, PetscAbsScalar(row->value[k]));
  }
  if (diagonal != 0 && others <= 1e-8 * PetscAbsScalar(diagonal)) foreign->scale[i] = 1 / diagonal; /* a penalty will do */
  else
    FaultSet(fault, PETSC_ERR_ARG_WRONG,
             "Row %" PetscInt_FMT " belongs to a Dirichlet function, but is not a diagonal row; check -dm_thb_dirichlet", number);
}

/* Puts the entries of row i whose columns are unknowns, under the numbers of those. */
static inline void PutRenumbered(const Rows *from, PetscInt i, const PetscInt target[], Rows *to)
{
  for (PetscInt k = from->start[i]; k < from->start[i + 1]; k++)
    if (target[from->column[k]] >= 0) RowsPut(to, target[from->column[k]], from->value[k]);
}

/* Posts each row of an unknown, in the DM's numbers, to its owner there. */
static PetscErrorCode PostRows(Foreign *foreign, Mat A, PetscLayout ours, Post *post, Fault *fault)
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
    row.entries = 0;
    if (foreign->target[i] < 0) {
      PetscCall(BlocksCopyRow(&blocks, i, &row));
      TakeDirichletRow(foreign, &row, i, blocks.firstRow + i, fault);
      continue;
    }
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

static PetscErrorCode Renumber(Foreign *foreign, Mat A, Mat *renumbered, Fault *fault)
{
  Post        post = {0};
  PetscLayout ours;
  Rows        rows;

  PetscFunctionBegin;
  PetscCall(VecGetLayout(foreign->b, &ours));
  PetscCall(PostRows(foreign, A, ours, &post, fault));
  PetscCall(PostDeliver(ours->comm, &post));
  PetscCall(PostCollectRows(&post, ours->rstart, ours->n, &rows));
  PetscCall(PostFree(&post));
  PetscCall(MatCreateFromRows(ours->comm, ours->rstart, ours->n, &rows, renumbered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ForeignGetMatrix(Foreign *foreign, DM dm, Mat A, Mat *ours)
{
  Fault fault = {0};

  PetscFunctionBegin;
  if (foreign->same) PetscCall(MatGetAIJ(A, ours));
  else PetscCall(Renumber(foreign, A, ours, &fault));
  PetscCall(FaultRaise(PetscObjectComm((PetscObject)A), &fault));
  PetscCall(CheckCouplings(dm, *ours));
  PetscFunctionReturn(PETSC_SUCCESS);
}
