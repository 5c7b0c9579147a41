/* The matrix of a level from that of the next finer one: A_l = P^T A_(l+1) P + D_l.

   P is the prolongation from S_l to S_(l+1). D_l has the direct entries, those of the user's matrix that A_(l+1) does not hold
   because one of their two functions is not in S_(l+1). The matrices are symmetric, and of two mirrored entries only one may be read.

   The members of the finer level are of three kinds, by their row of P:
     old        a function of a coarser level, which keeps its coefficient: the row is a single 1;
     regular    a new function whose row is the two-scale relation alone, a Kronecker product;
     irregular  any other.

   GalerkinProduct() in product.c calls these steps in turn, and none of them calls back:
     regular.c    multiplies the block between regular members, one direction at a time;
     irregular.c  multiplies all other entries, row by row;
     sum.c        sends the terms of those two to the owners of their rows, and adds them up with the direct entries of direct.c. */
#pragma once
#include "space/levelspaces.h"
#include "sparse/submatrix.h"

/* The user's matrix, seen from level l. The last level of a row or column is the finest whose space has its function. Entry (i, j)
   is a direct entry of level l if i and j are both members of S_l, and l is the last level of at least one. */
typedef struct {
  Submatrix       submatrix; /* with the members of S_l selected */
  PetscInt        level;
  const PetscInt *ownLast;   /* the last level of each owned column; borrowed */
  PetscInt       *ghostLast; /* and of each ghost column */
} DirectEntries;

/* direct.c; all is collective. */
PetscErrorCode DirectEntriesCreate(Mat A, const PetscInt last[], DirectEntries *direct);
PetscErrorCode DirectEntriesFree(DirectEntries *direct);
/* `row` has the local row of each of the n owned members of S_l, or -1. It is NULL if the user's matrix has none of them. */
PetscErrorCode DirectEntriesSetLevel(DirectEntries *direct, PetscInt level, PetscInt n, const PetscInt row[]);
/* Minus the user's entries in the rows of the members of a level and in the columns whose last level is coarser. Only the first
   `old` members have such entries. The other arguments are as above. */
PetscErrorCode DirectEntriesCreateCoupling(const DirectEntries *direct, PetscInt level, PetscInt n, PetscInt old, const PetscInt row[],
                                           Mat *coupling);

/* product.c */
/* Collective. Creates the AIJ matrix P^T B P + D. `fine` is the level space of B, with `dof` components, and follows the coarser one
   in an array; if it is NULL, every member is irregular. An entry between regular members whose supports do not meet is a fault. */
PetscErrorCode GalerkinProduct(Mat P, const LevelSpace *fine, PetscInt dof, const Submatrix *B, const DirectEntries *direct, Mat *coarse,
                               Fault *fault);
