/* Sparse rows in the post. */
#pragma once
#include "sys/post.h"
#include "sparse/rows.h"

/* Posts a row with a number, which is mostly its global one. */
PetscErrorCode PostRow(Post *post, PetscMPIInt rank, PetscInt number, SparseRow row);
/* Reads one in place. */
SparseRow PostNextRow(Post *post, PetscInt *number);
/* Reads all, which are the n rows from `first` on in any order. */
PetscErrorCode PostCollectRows(Post *post, PetscInt first, PetscInt n, Rows *rows);
