#include "sparse/congruence.h"
#include "sparse/neighbourhood.h"
#include "sparse/symmetry.h"

#define TOLERANCE 1e-6 /* for a row of the matrix that is scaled to a unit diagonal; single precision is no better */

/* Adds the combination of the rows of A that has these weights to a dense array. */
static inline void AddRows(const Rows *A, SparseRow weights, PetscScalar *restrict sum)
{
  for (PetscInt m = 0; m < weights.length; m++) {
    const SparseRow   row    = RowsGet(A, weights.column[m]);
    const PetscScalar weight = weights.value[m];

    for (PetscInt k = 0; k < row.length; k++) sum[row.column[k]] += weight * row.value[k];
  }
}

static inline void ClearRows(const Rows *A, SparseRow weights, PetscScalar *restrict sum)
{
  for (PetscInt m = 0; m < weights.length; m++) {
    const SparseRow row = RowsGet(A, weights.column[m]);

    for (PetscInt k = 0; k < row.length; k++) sum[row.column[k]] = 0;
  }
}

static inline PetscScalar RowTimesArray(SparseRow row, const PetscScalar x[])
{
  PetscScalar sum = 0;

  for (PetscInt k = 0; k < row.length; k++) sum += row.value[k] * x[row.column[k]];
  return sum;
}

/* A and K^T on the rows and columns that one rank needs: its own, the ghost columns of C, and all in which K has entries for those. */
typedef struct {
  Rows      A, columnsOfK;
  PetscInt  first; /* the place of its first own row among them */
  PetscInt *ghost; /* and of each ghost column of C */
} Factors;

/* With k_i for column i of K, this puts A k_i in a dense array, and takes c_ij = k_j^T (A k_i) for the ghost columns and for the own
   columns j >= i. The latter are copied to the lower triangle, where next[j] is the first entry of row j that is not yet set. */
static PetscErrorCode MultiplyOnPattern(const Factors *f, const Blocks *C, PetscScalar own[], PetscScalar ghost[])
{
  PetscScalar *product;
  PetscInt    *next;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(f->A.count, &product, C->own.count, &next));
  PetscCall(PetscArraycpy(next, C->own.start, C->own.count));
  for (PetscInt i = 0; i < C->own.count; i++) {
    AddRows(&f->A, RowsGet(&f->columnsOfK, f->first + i), product);
    for (PetscInt k = next[i]; k < C->own.start[i + 1]; k++) {
      const PetscInt j = C->own.column[k];

      own[k]         = RowTimesArray(RowsGet(&f->columnsOfK, f->first + j), product);
      own[next[j]++] = own[k];
    }
    for (PetscInt k = C->ghost.start[i]; k < C->ghost.start[i + 1]; k++)
      ghost[k] = RowTimesArray(RowsGet(&f->columnsOfK, f->ghost[C->ghost.column[k]]), product);
    ClearRows(&f->A, RowsGet(&f->columnsOfK, f->first + i), product);
  }
  PetscCall(PetscFree2(product, next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromFactors(const Factors *f, const Blocks *C)
{
  PetscScalar *own, *ghost = NULL;

  PetscFunctionBegin;
  PetscCall(MatSeqAIJGetArrayWrite(C->block[0], &own));
  if (C->block[1]) PetscCall(MatSeqAIJGetArrayWrite(C->block[1], &ghost));
  PetscCall(MultiplyOnPattern(f, C, own, ghost));
  if (C->block[1]) PetscCall(MatSeqAIJRestoreArrayWrite(C->block[1], &ghost));
  PetscCall(MatSeqAIJRestoreArrayWrite(C->block[0], &own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetOnOneRank(Mat A, Mat transposedK, const Blocks *C)
{
  Factors f = {0};

  PetscFunctionBegin;
  PetscCall(MatBorrowRows(A, &f.A));
  PetscCall(MatBorrowRows(transposedK, &f.columnsOfK));
  PetscCall(SetFromFactors(&f, C));
  PetscCall(MatReturnRows(transposedK, &f.columnsOfK));
  PetscCall(MatReturnRows(A, &f.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ascending global numbers of the rows that this rank needs. */
static PetscErrorCode FindNeededRows(Mat transposedK, const Blocks *C, IS *needed)
{
  PetscInt *number;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(C->columns + C->ghosts, &number));
  for (PetscInt i = 0; i < C->columns; i++) number[i] = C->firstRow + i;
  PetscCall(PetscArraycpy(number + C->columns, C->global, C->ghosts));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, C->columns + C->ghosts, number, PETSC_OWN_POINTER, needed));
  PetscCall(MatIncreaseOverlap(transposedK, 1, needed, 1));
  PetscCall(ISSort(*needed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetOnSeveralRanks(Mat A, Mat transposedK, const Blocks *C)
{
  Factors f = {0};
  IS      needed;

  PetscFunctionBegin;
  PetscCall(FindNeededRows(transposedK, C, &needed));
  PetscCall(MatCreateNeighbourhood(A, needed, &f.A));
  PetscCall(MatCreateNeighbourhood(transposedK, needed, &f.columnsOfK));
  PetscCall(PetscMalloc1(C->ghosts, &f.ghost));
  if (C->columns) PetscCall(ISLocate(needed, C->firstRow, &f.first));
  for (PetscInt g = 0; g < C->ghosts; g++) PetscCall(ISLocate(needed, C->global[g], &f.ghost[g]));
  PetscCall(SetFromFactors(&f, C));
  PetscCall(PetscFree(f.ghost));
  PetscCall(RowsFree(&f.A));
  PetscCall(RowsFree(&f.columnsOfK));
  PetscCall(ISDestroy(&needed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the diagonal D of C in `root`, and a random vector xi: the largest entry of D^-1/2 (K^T A K - C) D^-1/2 xi, where D is not 0. */
static PetscErrorCode MeasureDefect(Mat A, Mat transposedK, Mat C, Vec root, PetscReal *defect)
{
  Vec x, y, z;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(C, &x, &y));
  PetscCall(VecDuplicate(x, &z));
  PetscCall(VecSqrtAbs(root));
  PetscCall(VecReciprocal(root));
  PetscCall(VecSetPseudoRandom(x));
  PetscCall(VecPointwiseMult(x, x, root));
  PetscCall(MatMultTranspose(transposedK, x, y));
  PetscCall(MatMult(A, y, z));
  PetscCall(MatMult(transposedK, z, y));
  PetscCall(MatResidual(C, y, x, z));
  PetscCall(VecPointwiseMult(z, z, root));
  PetscCall(VecNorm(z, NORM_INFINITY, defect));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSetCongruent(Mat A, Mat transposedK, Mat C, PetscBool *exact)
{
  PetscReal least, defect = PETSC_MAX_REAL;
  Blocks    blocks;
  Vec       diagonal;

  PetscFunctionBegin;
  PetscCall(MatGetBlocks(C, &blocks));
  if (blocks.block[1]) PetscCall(SetOnSeveralRanks(A, transposedK, &blocks));
  else PetscCall(SetOnOneRank(A, transposedK, &blocks));
  PetscCall(MatRestoreBlocks(C, &blocks));
  PetscCall(MatCreateVecs(C, &diagonal, NULL));
  PetscCall(MatGetDiagonal(C, diagonal));
  PetscCall(VecMin(diagonal, NULL, &least));
  if (least >= 0) PetscCall(MeasureDefect(A, transposedK, C, diagonal, &defect));
  PetscCall(VecDestroy(&diagonal));
  *exact = (PetscBool)(defect < TOLERANCE);
  PetscFunctionReturn(PETSC_SUCCESS);
}
