#include "sparse/rowpost.h"

PetscErrorCode PostRow(Post *post, PetscMPIInt rank, PetscInt number, SparseRow row)
{
  const PetscInt head[] = {number, row.length};

  PetscFunctionBegin;
  PetscCall(PostWrite(post, rank, 2, head));
  PetscCall(PostWrite(post, rank, row.length, row.column));
  PetscCall(PostWrite(post, rank, row.length, row.value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

SparseRow PostNextRow(Post *post, PetscInt *number)
{
  const PetscInt *head   = PostRead(post, 2, PetscInt);
  const PetscInt *column = PostRead(post, head[1], PetscInt);

  *number = head[0];
  return (SparseRow){head[1], (PetscInt *)column, (PetscScalar *)PostRead(post, head[1], PetscScalar)};
}

static PetscErrorCode AppendRow(const SparseRow *row, Rows *rows)
{
  PetscFunctionBegin;
  PetscCall(RowsReserve(rows, row->length));
  PetscCall(PetscArraycpy(rows->column + rows->entries, row->column, row->length));
  PetscCall(PetscArraycpy(rows->value + rows->entries, row->value, row->length));
  rows->entries += row->length;
  RowsEnd(rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PostReadRow(Post *post, PetscInt *number, Rows *rows)
{
  const SparseRow row = PostNextRow(post, number);

  PetscFunctionBegin;
  PetscCall(AppendRow(&row, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PostCollectRows(Post *post, PetscInt first, PetscInt n, Rows *rows)
{
  SparseRow *posted;
  size_t     entries = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(n, &posted));
  while (PostNext(post)) {
    PetscInt        number;
    const SparseRow row = PostNextRow(post, &number);

    posted[number - first] = row;
    entries += row.length;
  }
  PetscCall(RowsCreate(n, entries, rows));
  for (PetscInt i = 0; i < n; i++) PetscCall(AppendRow(&posted[i], rows));
  PetscCall(PetscFree(posted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGatherRows(Mat A, Rows *rows)
{
  MPI_Comm    comm = PetscObjectComm((PetscObject)A);
  Post        post = {0};
  PetscMPIInt rank;
  PetscInt    size = 0;
  Blocks      blocks;
  Rows        row;
  Mat         aij;

  PetscFunctionBegin;
  PetscCall(MatGetAIJ(A, &aij));
  PetscCall(MatGetBlocks(aij, &blocks));
  PetscCall(RowsCreate(1, 0, &row));
  for (PetscInt i = 0; i < blocks.own.count; i++) {
    row.entries = 0;
    PetscCall(BlocksCopyRow(&blocks, i, &row));
    PetscCall(PostRow(&post, 0, blocks.firstRow + i, RowsAsOne(&row)));
  }
  PetscCall(RowsFree(&row));
  PetscCall(MatRestoreBlocks(aij, &blocks));
  PetscCall(MatDestroy(&aij));
  PetscCall(PostDeliver(comm, &post));
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (!rank) PetscCall(MatGetSize(A, &size, NULL));
  PetscCall(PostCollectRows(&post, 0, size, rows));
  PetscCall(PostFree(&post));
  PetscFunctionReturn(PETSC_SUCCESS);
}
