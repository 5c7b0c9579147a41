#include "sparse/rowpost.h"

PetscErrorCode PostRow(Post *post, PetscMPIInt rank, PetscInt number, const Rows *row)
{
  const PetscInt head[] = {number, row->entries};

  PetscFunctionBegin;
  PetscCall(PostWrite(post, rank, 2, head));
  PetscCall(PostWrite(post, rank, row->entries, row->column));
  PetscCall(PostWrite(post, rank, row->entries, row->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PostedRow PostNextRow(Post *post)
{
  const PetscInt *head   = PostRead(post, 2, PetscInt);
  const PetscInt *column = PostRead(post, head[1], PetscInt);

  return (PostedRow){head[0], head[1], column, PostRead(post, head[1], PetscScalar)};
}

static PetscErrorCode AppendRow(const PostedRow *row, Rows *rows)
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
  const PostedRow row = PostNextRow(post);

  PetscFunctionBegin;
  *number = row.number;
  PetscCall(AppendRow(&row, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PostCollectRows(Post *post, PetscInt first, PetscInt n, Rows *rows)
{
  PostedRow *posted;
  size_t     entries = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(n, &posted));
  while (PostNext(post)) {
    const PostedRow row = PostNextRow(post);

    posted[row.number - first] = row;
    entries += row.length;
  }
  PetscCall(RowsCreate(n, entries, rows));
  for (PetscInt i = 0; i < n; i++) PetscCall(AppendRow(&posted[i], rows));
  PetscCall(PetscFree(posted));
  PetscFunctionReturn(PETSC_SUCCESS);
}
