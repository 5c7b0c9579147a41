/* K comes from the prolongations of the THB basis. Take a spline with the THB coefficients u, and let d be the coefficients, in the
   B-splines of level l, of its HB terms of the levels below l. An active B-spline i of level l keeps its coefficient under truncation, so
   its HB coefficient is u_i - d_i. A refined one has no term of its own, and hands d_i on to its children. So with the prolongation P_l
   of the level spaces, level by level,

     D_l = P_l E_(l-1),   row i of E_l = that of the identity if member i is active, and else row i of D_l,

   and the row of K for an active B-spline i of level l is that of the identity less row i of D_l. */
#include "pc/basis.h"
#include "sparse/congruence.h"
#include "sparse/split.h"

/* Appends the row of K for the unknown `number`, given its row of D, unless that is NULL. */
static PetscErrorCode PutRowOfK(const Blocks *D, PetscInt member, PetscInt number, Rows *K)
{
  const PetscInt start = K->entries;

  PetscFunctionBeginHot;
  if (D) PetscCall(BlocksCopyRow(D, member, K));
  for (PetscInt k = start; k < K->entries; k++) K->value[k] = -K->value[k];
  PetscCall(RowsReserve(K, 1));
  RowsPut(K, number, 1);
  RowsEnd(K);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates E for a level, and appends the rows of K for its active B-splines. D is NULL on level 0. `first` is the number of this rank's
   first unknown. */
static PetscErrorCode TakeLevel(const Hierarchy *h, const Level *level, PetscInt first, const Blocks *D, Rows *K, Mat *E)
{
  Rows rows;

  PetscFunctionBegin;
  PetscCall(RowsCreate(level->owned, 2 * (size_t)level->owned, &rows));
  for (PetscInt i = 0; i < level->owned; i++) {
    const PetscInt row = level->row[i];

    PetscCall(RowsReserve(&rows, 1));
    if (row >= 0) RowsPut(&rows, first + row, 1);
    else if (D) PetscCall(BlocksCopyRow(D, i, &rows));
    RowsEnd(&rows);
    if (row >= 0 && i >= level->old) PetscCall(PutRowOfK(D, i, first + row, K));
  }
  PetscCall(MatCreateFromRows(h->comm, first, h->rows, &rows, E));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisChangeSetUp(BasisChange *change, const Hierarchy *h)
{
  const PetscInt first = change->space->unknowns.first * HierarchyGetSpaces(h)->dof;
  Rows           K;
  Mat            E, whole;

  PetscFunctionBegin;
  PetscCall(RowsCreate(h->rows, 4 * (size_t)h->rows, &K));
  PetscCall(TakeLevel(h, &h->level[h->thinned], first, NULL, &K, &E));
  for (const Level *level = h->level + h->thinned + 1; level < h->level + h->count; level++) {
    Mat    P, D;
    Blocks blocks;

    PetscCall(MatExpandSplit(level->prolongation, &P));
    PetscCall(MatMatMult(P, E, MAT_INITIAL_MATRIX, 1, &D));
    PetscCall(MatDestroy(&P));
    PetscCall(MatDestroy(&E));
    PetscCall(MatGetBlocks(D, &blocks));
    PetscCall(TakeLevel(h, level, first, &blocks, &K, &E));
    PetscCall(MatRestoreBlocks(D, &blocks));
    PetscCall(MatDestroy(&D));
  }
  PetscCall(MatDestroy(&E));
  PetscCall(MatCreateFromRows(h->comm, first, h->rows, &K, &whole));
  PetscCall(MatTranspose(whole, MAT_INITIAL_MATRIX, &change->transposedK));
  PetscCall(MatDestroy(&whole));
  PetscCall(MatCreateVecs(change->transposedK, &change->x, &change->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisChangeMatrix(BasisChange *change, PetscInt dof, Mat *A)
{
  PetscFunctionBegin;
  if (!change->matrix) PetscCall(SpaceCreateMatrix(change->space, &change->space->unknowns, dof, &change->matrix));
  PetscCall(MatSetCongruent(*A, change->transposedK, change->matrix, &change->used));
  if (!change->used) PetscFunctionReturn(MatDestroy(&change->matrix));
  PetscCall(MatDestroy(A));
  PetscCall(PetscObjectReference((PetscObject)change->matrix));
  *A = change->matrix;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BasisChangeFree(BasisChange *change)
{
  PetscFunctionBegin;
  PetscCall(SpaceDestroy(&change->space));
  PetscCall(MatDestroy(&change->transposedK));
  PetscCall(MatDestroy(&change->matrix));
  PetscCall(VecDestroy(&change->b));
  PetscCall(VecDestroy(&change->x));
  change->used = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
