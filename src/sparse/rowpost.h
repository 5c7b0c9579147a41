/* Sparse rows in the post. */
#pragma once
#include "sys/post.h"
#include "sparse/rows.h"

typedef struct {
  PetscInt           number, length;
  const PetscInt    *column;
  const PetscScalar *value;
} PostedRow;

/* Posts all entries of `row` under a global row number. */
PetscErrorCode PostRow(Post *post, PetscMPIInt rank, PetscInt number, const Rows *row);
/* Reads one in place. */
PostedRow PostNextRow(Post *post);
/* Reads one, and adds it to `rows`. */
PetscErrorCode PostReadRow(Post *post, PetscInt *number, Rows *rows);
/* Reads all, which are the n rows from `first` on in any order. */
PetscErrorCode PostCollectRows(Post *post, PetscInt first, PetscInt n, Rows *rows);
