/* The part of P^T B P that has no tensor-product structure.

   With p_i for row i of P, the product is the sum over i of the outer products p_i^T w_i, where w_i = sum_j b_ij p_j. Each w_i is
   summed in a dense accumulator and becomes a row of W, and p_i becomes the same row of U (see GalerkinTerms). Between owned members,
   symmetry halves the work. The entries are read as follows, where "mirrored" means that the entry also stands for its transpose, which is
   then skipped:

                 old column   irregular column            regular column   ghost column
     old row     read         mirrored                    mirrored         read
     irregular   skipped      mirrored below the diagonal mirrored         read
     regular     skipped      skipped                     in regular.c     read, or in regular.c if it is regular */
#include "galerkin/product.h"

typedef struct {
  const GalerkinFactors *factors;
  GalerkinTerms         *terms;
  Accumulator            row; /* w_i, in compact columns */
} RowProduct;

/* Adds weight * p_i to the accumulator. The ghost columns of P have the first compact numbers after the owned ones. */
static inline void AddRowOfP(RowProduct *product, PetscScalar weight, PetscInt i)
{
  const Blocks *P = &product->factors->P;

  AccumulatorAdd(&product->row, weight, &P->own, i, 0);
  if (P->ghosts) AccumulatorAdd(&product->row, weight, &P->ghost, i, P->columns);
}

static PetscErrorCode AppendRowOfP(const Blocks *P, PetscInt i, Rows *to)
{
  const Rows *own = &P->own, *ghost = &P->ghost;

  PetscFunctionBeginHot;
  PetscCall(RowsReserve(to, RowsLength(own, i) + RowsLength(ghost, i)));
  for (PetscInt k = own->start[i]; k < own->start[i + 1]; k++) RowsPut(to, own->column[k], own->value[k]);
  for (PetscInt k = ghost->start[i]; k < ghost->start[i + 1]; k++) RowsPut(to, P->columns + ghost->column[k], ghost->value[k]);
  RowsEnd(to);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Empties the accumulator into the open row of `to`. */
static inline PetscErrorCode TakeRow(Accumulator *row, Rows *to)
{
  PetscFunctionBeginHot;
  PetscCall(ColumnSetSort(&row->set));
  PetscCall(RowsReserve(to, row->set.count));
  AccumulatorTakeFirst(row, row->set.count, to);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds p_i^T w to the terms, and w^T p_i too if it is mirrored. Here w is the open row of W plus the accumulator. */
static PetscErrorCode AddOuterProduct(RowProduct *product, PetscInt i, PetscBool mirrored)
{
  Rows          *rows = &product->terms->sum.rows, *uses = &product->terms->sum.uses;
  const PetscInt first = rows->start[rows->count];

  PetscFunctionBeginHot;
  PetscCall(TakeRow(&product->row, rows));
  const PetscInt n = rows->entries - first;

  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  RowsEnd(rows);
  PetscCall(AppendRowOfP(&product->factors->P, i, uses));
  if (!mirrored) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AppendRowOfP(&product->factors->P, i, rows));
  PetscCall(RowsReserve(uses, n));
  for (PetscInt k = first; k < first + n; k++) RowsPut(uses, rows->column[k], rows->value[k]);
  RowsEnd(uses);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The owned columns of an old member i, whose coarse number is c(i). For an old j, b_ij is entry (c(i), c(j)) of the product as it
   is, and goes to the open row of W. The sum of b_ij p_j over the new j is row c(i) of C. */
static PetscErrorCode MultiplyOldRow(RowProduct *product, PetscInt i)
{
  const GalerkinFactors *factors = product->factors;
  const Rows            *own     = &factors->B->blocks.own;
  const PetscInt        *place = factors->B->place, *coarse = factors->P.own.column;
  const PetscInt         row = factors->B->row[i], end = own->start[row + 1], old = factors->old;
  Rows                  *rows = &product->terms->sum.rows, *oldNew = &product->terms->oldNew;

  PetscFunctionBeginHot;
  PetscCall(RowsReserve(rows, RowsLength(own, row)));
  for (PetscInt k = own->start[row]; k < end; k++) {
    const PetscInt j = place[own->column[k]];

    if (j >= old) AddRowOfP(product, own->value[k], j);
    else if (j >= 0) RowsPut(rows, coarse[j], own->value[k]);
  }
  while (oldNew->count < coarse[i]) RowsEnd(oldNew);
  PetscCall(TakeRow(&product->row, oldNew));
  RowsEnd(oldNew);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The owned columns of an irregular member i. With w = b_ii p_i / 2 + sum_j b_ij p_j, over the regular j and the irregular j < i,
   it adds p_i^T w + w^T p_i. */
static PetscErrorCode MultiplyIrregularRow(RowProduct *product, PetscInt i)
{
  const GalerkinFactors *factors = product->factors;
  const Rows            *own     = &factors->B->blocks.own;
  const PetscInt        *place = factors->B->place, row = factors->B->row[i], end = own->start[row + 1], old = factors->old;

  PetscFunctionBeginHot;
  for (PetscInt k = own->start[row]; k < end; k++) {
    const PetscInt j = place[own->column[k]];

    if (j >= old && (j <= i || factors->ownRegular[own->column[k]])) AddRowOfP(product, j == i ? own->value[k] / 2 : own->value[k], j);
  }
  PetscCall(AddOuterProduct(product, i, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The owned columns of member i by its kind, and then its ghost columns, whose mirror images their owners read. */
static PetscErrorCode MultiplyRow(RowProduct *product, PetscInt i)
{
  const GalerkinFactors *factors = product->factors;
  const Rows            *ghost   = &factors->B->blocks.ghost;
  const PetscInt         row     = factors->B->row[i];
  const PetscBool        regular = (PetscBool)factors->ownRegular[row];

  PetscFunctionBeginHot;
  if (i < factors->old) PetscCall(MultiplyOldRow(product, i));
  else if (!regular) PetscCall(MultiplyIrregularRow(product, i));
  for (PetscInt k = ghost->start[row]; k < ghost->start[row + 1]; k++) {
    const PetscInt g = ghost->column[k];

    if (!regular || !factors->ghostRegular[g]) AccumulatorAdd(&product->row, ghost->value[k], &factors->ghostP, g, 0);
  }
  PetscCall(AddOuterProduct(product, i, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultiplyIrregularEntries(const GalerkinFactors *factors, const CompactColumns *columns, GalerkinTerms *terms)
{
  const Submatrix *B       = factors->B;
  RowProduct       product = {.factors = factors, .terms = terms};

  PetscFunctionBegin;
  PetscCall(AccumulatorCreate(CompactColumnsCount(columns), &product.row));
  for (PetscInt i = 0; i < B->owned; i++)
    if (!factors->ownRegular[B->row[i]] || RowsLength(&B->blocks.ghost, B->row[i])) PetscCall(MultiplyRow(&product, i));
  PetscCall(AccumulatorFree(&product.row));
  if (factors->old) PetscCall(RowsTranspose(&terms->oldNew, CompactColumnsCount(columns), &terms->newOld));
  PetscFunctionReturn(PETSC_SUCCESS);
}
