#include "sparse/split.h"
#include <petsc/private/hashseti.h>

#define NAME "bpxthb_split"

static PetscErrorCode AddPlainProduct(Split *A, const PetscScalar x[], PetscScalar y[])
{
  const GhostEntry *entry = A->ghost.entry;

  PetscFunctionBegin;
  if (A->sf) PetscCall(PetscSFBcastBegin(A->sf, MPIU_SCALAR, x, A->ghostValue, MPI_REPLACE));
  A->own.addProduct(A->own.data, PETSC_FALSE, x, y);
  if (A->sf) PetscCall(PetscSFBcastEnd(A->sf, MPIU_SCALAR, x, A->ghostValue, MPI_REPLACE));
  for (PetscInt k = 0; k < A->ghost.count; k++) y[entry[k].row] += entry[k].value * A->ghostValue[entry[k].column];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddTransposedProduct(Split *A, const PetscScalar x[], PetscScalar y[])
{
  const GhostEntry *entry = A->ghost.entry;

  PetscFunctionBegin;
  A->own.addProduct(A->own.data, PETSC_TRUE, x, y);
  if (!A->sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArrayzero(A->ghostValue, A->ghosts));
  for (PetscInt k = 0; k < A->ghost.count; k++) A->ghostValue[entry[k].column] += entry[k].value * x[entry[k].row];
  PetscCall(PetscSFReduceBegin(A->sf, MPIU_SCALAR, A->ghostValue, y, MPIU_SUM));
  PetscCall(PetscSFReduceEnd(A->sf, MPIU_SCALAR, A->ghostValue, y, MPIU_SUM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* z = y + A x, or y + A^T x, where a NULL y counts as zero. */
static PetscErrorCode MultiplyAndAdd(Mat A, PetscBool transpose, Vec x, Vec y, Vec z)
{
  Split             *split;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &split));
  PetscCall(y ? VecCopy(y, z) : VecZeroEntries(z));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArray(z, &out));
  PetscCall((transpose ? AddTransposedProduct : AddPlainProduct)(split, in, out));
  PetscCall(VecRestoreArray(z, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscCall(PetscLogFlops(2 * (split->own.entries + (PetscLogDouble)split->ghost.count)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Split(Mat A, Vec x, Vec y)
{
  return MultiplyAndAdd(A, PETSC_FALSE, x, NULL, y);
}

static PetscErrorCode MatMultAdd_Split(Mat A, Vec x, Vec y, Vec z)
{
  return MultiplyAndAdd(A, PETSC_FALSE, x, y, z);
}

static PetscErrorCode MatMultTranspose_Split(Mat A, Vec x, Vec y)
{
  return MultiplyAndAdd(A, PETSC_TRUE, x, NULL, y);
}

static PetscErrorCode MatMultTransposeAdd_Split(Mat A, Vec x, Vec y, Vec z)
{
  return MultiplyAndAdd(A, PETSC_TRUE, x, y, z);
}

static PetscErrorCode DestroySplit(void *argument)
{
  Split *split = ContextOf(argument);

  PetscFunctionBegin;
  PetscCall(split->own.destroy(split->own.data));
  PetscCall(BufferFree(&split->ghost.memory));
  PetscCall(PetscFree2(split->global, split->ghostValue));
  PetscCall(PetscSFDestroy(&split->sf));
  PetscCall(PetscFree(split));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberGhostColumns(Split *split, PetscLayout columns)
{
  GhostEntry *entry = split->ghost.entry;
  PetscHSetI  met;
  PetscInt    listed = 0;

  PetscFunctionBegin;
  PetscCall(PetscHSetICreate(&met));
  for (PetscInt k = 0; k < split->ghost.count; k++) PetscCall(PetscHSetIAdd(met, entry[k].column));
  PetscCall(PetscHSetIGetSize(met, &split->ghosts));
  PetscCall(PetscMalloc2(split->ghosts, &split->global, split->ghosts, &split->ghostValue));
  if (split->ghosts) PetscCall(PetscHSetIGetElems(met, &listed, split->global));
  PetscCall(PetscHSetIDestroy(&met));
  PetscCall(PetscSortInt(split->ghosts, split->global));
  for (PetscInt k = 0; k < split->ghost.count; k++)
    PetscCall(PetscFindInt(entry[k].column, split->ghosts, split->global, &entry[k].column));
  PetscCall(PetscSFCreate(columns->comm, &split->sf));
  PetscCall(PetscSFSetGraphLayout(split->sf, columns, split->ghosts, NULL, PETSC_COPY_VALUES, split->global));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCreateSplit(MPI_Comm comm, PetscInt rows, PetscInt columns, OwnBlock own, GhostEntries ghost, Mat *A)
{
  PetscLayout layout;
  PetscMPIInt size;
  Split      *split;

  PetscFunctionBegin;
  PetscCall(PetscNew(&split));
  *split = (Split){.own = own, .ghost = ghost};
  PetscCall(MatCreateShell(comm, rows, columns, PETSC_DETERMINE, PETSC_DETERMINE, split, A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, (void (*)(void))MatMult_Split));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT_ADD, (void (*)(void))MatMultAdd_Split));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT_TRANSPOSE, (void (*)(void))MatMultTranspose_Split));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT_TRANSPOSE_ADD, (void (*)(void))MatMultTransposeAdd_Split));
  PetscCall(ComposeContext((PetscObject)*A, NAME, split, DestroySplit));
  PetscCall(MatGetLayouts(*A, NULL, &layout));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  if (size > 1) PetscCall(NumberGhostColumns(split, layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGetSplit(Mat A, Split **split)
{
  PetscObject container;

  PetscFunctionBegin;
  *split = NULL;
  PetscCall(PetscObjectQuery((PetscObject)A, NAME, &container));
  if (container) PetscCall(MatShellGetContext(A, split));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sorts the ghost entries into that many rows. */
static PetscErrorCode ExpandGhostEntries(const GhostEntries *ghost, PetscInt count, Rows *rows)
{
  PetscFunctionBegin;
  PetscCall(RowsCreate(count, ghost->count, rows));
  rows->count   = count;
  rows->entries = ghost->count;
  PetscCall(PetscArrayzero(rows->start, count + 1));
  for (PetscInt k = 0; k < ghost->count; k++) rows->start[ghost->entry[k].row]++;
  for (PetscInt i = 0; i < count; i++) rows->start[i + 1] += rows->start[i];
  for (PetscInt k = ghost->count - 1; k >= 0; k--) {
    const PetscInt place = --rows->start[ghost->entry[k].row];

    rows->column[place] = ghost->entry[k].column;
    rows->value[place]  = ghost->entry[k].value;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowReaderOpen(Mat A, RowReader *reader)
{
  PetscLayout rows, columns;
  Split      *split;

  PetscFunctionBegin;
  PetscCall(MatGetSplit(A, &split));
  *reader = (RowReader){.A = A, .split = split};
  if (!split) PetscFunctionReturn(MatGetBlocks(A, &reader->blocks));
  PetscCheck(split->own.index, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The format of this matrix does not give its rows");
  PetscCall(MatGetLayouts(A, &rows, &columns));
  reader->blocks = (Blocks){
      .firstRow = rows->rstart, .firstColumn = columns->rstart, .columns = columns->n, .ghosts = split->ghosts, .global = split->global};
  PetscCall(split->own.index(split->own.data, &reader->index));
  if (split->ghosts) PetscCall(ExpandGhostEntries(&split->ghost, rows->n, &reader->blocks.ghost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowReaderClose(RowReader *reader)
{
  PetscFunctionBegin;
  if (reader->split) PetscCall(RowsFree(&reader->blocks.ghost));
  else if (reader->A) PetscCall(MatRestoreBlocks(reader->A, &reader->blocks));
  PetscCall(PetscFree(reader->index));
  *reader = (RowReader){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RowReaderPut(const RowReader *reader, PetscInt i, Rows *to)
{
  const Blocks  *blocks = &reader->blocks;
  const PetscInt start  = to->entries;

  PetscFunctionBeginHot;
  if (!reader->split) {
    PetscCall(BlocksCopyRow(blocks, i, to));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const SparseRow ghost = blocks->ghosts ? RowsGet(&blocks->ghost, i) : (SparseRow){0};

  PetscCall(reader->split->own.putRow(reader->split->own.data, reader->index, i, to));
  for (PetscInt k = start; k < to->entries; k++) to->column[k] += blocks->firstColumn;
  PetscCall(RowsReserve(to, ghost.length));
  for (PetscInt k = 0; k < ghost.length; k++) RowsPut(to, blocks->global[ghost.column[k]], ghost.value[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatExpandSplit(Mat A, Mat *plain)
{
  Split    *split;
  RowReader reader;
  Rows      rows;
  PetscInt  count;

  PetscFunctionBegin;
  *plain = A;
  PetscCall(MatGetSplit(A, &split));
  if (!split) PetscFunctionReturn(PetscObjectReference((PetscObject)A));
  PetscCall(MatGetLocalSize(A, &count, NULL));
  PetscCall(RowReaderOpen(A, &reader));
  PetscCall(RowsCreate(count, (size_t)split->own.entries + split->ghost.count, &rows));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(RowReaderPut(&reader, i, &rows));
    RowsEnd(&rows);
  }
  PetscCall(RowsMergeRepeats(&rows));
  PetscCall(MatCreateFromRows(PetscObjectComm((PetscObject)A), reader.blocks.firstColumn, reader.blocks.columns, &rows, plain));
  PetscCall(MatSetOption(*plain, MAT_USE_INODES, PETSC_FALSE)); /* The empty rows of its ghost block would count as inodes. */
  PetscCall(RowReaderClose(&reader));
  PetscFunctionReturn(PETSC_SUCCESS);
}
