/* Moves an application's matrix to the numbering of the DM, and checks that it can belong to that space. */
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

/* The support of the mother of each owned row, in cells of the finest level. */
static void GetSupports(const DM_THB *thb, Box support[])
{
  const Space *space = thb->space;

  for (const Run *run = space->run; run < space->run + space->runs; run++)
    for (PetscInt k = 0; k < run->length; k++) {
      if (space->unknowns.of[run->slot + k] < 0) continue;
      const Box self = BoxOf((Index[]){run->index[0] + k, run->index[1], run->index[2]});
      Box       box  = TensorSupport(SpaceTensor(space, run->patch), run->level, &self);

      for (PetscInt d = 0; d < space->mesh->dim; d++) {
        box.lo[d] <<= space->mesh->levels - 1 - run->level;
        box.hi[d] <<= space->mesh->levels - 1 - run->level;
      }
      for (PetscInt c = 0; c < thb->traits.dof; c++) *support++ = box;
    }
}

/* The largest entry of a block that couples functions whose supports do not meet. */
static PetscReal LargestStray(const Rows *block, const Box row[], const Box column[])
{
  PetscReal largest = 0;

  for (PetscInt i = 0; i < block->count; i++)
    for (PetscInt k = block->start[i]; k < block->start[i + 1]; k++) {
      const Box *other = &column[block->column[k]];
      Index      apart = 0;

      for (PetscInt d = 0; d < 3; d++) apart |= (row[i].hi[d] - 1 - other->lo[d]) | (other->hi[d] - 1 - row[i].lo[d]);
      if (PetscUnlikely(apart < 0)) largest = PetscMax(largest, PetscAbsScalar(block->value[k]));
    }
  return largest;
}

static PetscErrorCode CheckSupports(DM dm, Mat A)
{
  Blocks       blocks;
  Box         *own, *ghost;
  PetscSF      sf;
  MPI_Datatype unit;
  PetscReal    stray;

  PetscFunctionBegin;
  PetscCall(MatGetBlocks(A, &blocks));
  PetscCall(PetscCalloc2(blocks.columns, &own, blocks.ghosts, &ghost));
  GetSupports(dm->data, own);
  PetscCall(MatCreateGhostSF(A, &blocks, &sf));
  PetscCallMPI(MPI_Type_contiguous(6, MPIU_INT64, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(PetscSFBcastBegin(sf, unit, own, ghost, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sf, unit, own, ghost, MPI_REPLACE));
  PetscCall(PetscSFDestroy(&sf));
  PetscCallMPI(MPI_Type_free(&unit));
  stray = fmax(LargestStray(&blocks.own, own, own), LargestStray(&blocks.ghost, own, ghost));
  PetscCall(PetscFree2(own, ghost));
  PetscCall(MatRestoreBlocks(A, &blocks));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &stray, 1, MPIU_REAL, MPIU_MAX, PetscObjectComm((PetscObject)A)));
  PetscCheck(stray == 0, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_WRONG,
             "The matrix couples functions whose supports do not meet, by entries up to %g, so it does not belong to this space in this "
             "numbering; check the degree, the cells and the boxes, or give the numbering with PCBPXTHBSetRowFunctions()",
             (double)stray);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ForeignGetMatrix(Foreign *foreign, DM dm, Mat A, Mat *ours)
{
  Fault fault = {0};

  PetscFunctionBegin;
  if (foreign->same) PetscCall(MatGetAIJ(A, ours));
  else PetscCall(Renumber(foreign, A, ours, &fault));
  PetscCall(FaultRaise(PetscObjectComm((PetscObject)A), &fault));
  PetscCall(CheckSupports(dm, *ours));
  PetscFunctionReturn(PETSC_SUCCESS);
}
