/* Rows of which several ranks have a copy, as in an overlap, each with its own term of a sum.

   To add the terms up at the owner and send the sum back would take two exchanges. Here every copy sends its term to all others, which
   takes one. */
#pragma once
#include "sys/post.h"
#include <petscsf.h>

/* A rank asks for a row by its place among the members of the owner, and says where it keeps its copy. */
typedef struct {
  PetscInt member, position;
} RowRequest;

typedef struct {
  PetscSF      sf; /* from the positions of the copies to the terms that the other copies receive */
  PetscInt     terms;
  PetscInt    *position; /* to which each term is added */
  PetscScalar *term;
} SharedRows;

/* All is collective. A rank has `size` copies, and `position` has those of the owned members. `requests` is the delivered post with
   the RowRequest of every other copy of them. */
PetscErrorCode SharedRowsCreate(MPI_Comm comm, PetscInt size, const PetscInt position[], Post *requests, SharedRows *shared);
PetscErrorCode SharedRowsFree(SharedRows *shared);
/* Replaces the value of each copy by the sum over all copies of its row. */
PetscErrorCode SharedRowsSum(SharedRows *shared, PetscScalar value[]);
