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
  for (PetscInt i = 0; i < n; i++) PetscCall(RowsAppend(rows, posted[i]));
  PetscCall(PetscFree(posted));
  PetscFunctionReturn(PETSC_SUCCESS);
}
