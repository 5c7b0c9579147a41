/* Adds up the terms of a Galerkin product. Coarse row i is sum_k U_ki W_k + C_i + (C^T)_i, plus its direct entries. */
#include "galerkin/product.h"
#include "sparse/rowpost.h"

typedef struct {
  const GalerkinTerms *terms;
  CompactColumns      *columns;
  Rows                 weights; /* U^T: for each coarse row, the rows of W that it takes, with their weights */
  Accumulator          row;
} Summation;

static PetscErrorCode SummationCreate(const GalerkinTerms *terms, CompactColumns *columns, Summation *sum)
{
  PetscFunctionBegin;
  *sum = (Summation){.terms = terms, .columns = columns};
  PetscCall(RowsTranspose(&terms->sum.uses, CompactColumnsCount(columns), &sum->weights));
  PetscCall(AccumulatorCreate(CompactColumnsCount(columns), &sum->row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SummationFree(Summation *sum)
{
  PetscFunctionBegin;
  PetscCall(RowsFree(&sum->weights));
  PetscCall(AccumulatorFree(&sum->row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscBool HasEntries(const Rows *rows, PetscInt i)
{
  return (PetscBool)(i < rows->count && RowsLength(rows, i));
}

/* Adds the terms of coarse row i to the accumulator. */
static void AccumulateTerms(Summation *sum, PetscInt i)
{
  const GalerkinTerms *terms   = sum->terms;
  const Rows          *weights = &sum->weights;

  for (PetscInt k = weights->start[i]; k < weights->start[i + 1]; k++)
    AccumulatorAdd(&sum->row, weights->value[k], &terms->sum.rows, weights->column[k], 0);
  if (HasEntries(&terms->oldNew, i)) AccumulatorAdd(&sum->row, 1, &terms->oldNew, i, 0);
  if (HasEntries(&terms->newOld, i)) AccumulatorAdd(&sum->row, 1, &terms->newOld, i, 0);
}

/* Adds up the rows that other ranks own, and posts them in global numbers. */
static PetscErrorCode PostGhostRows(const GalerkinTerms *terms, CompactColumns *columns, Post *post)
{
  Summation   sum;
  Rows        row;
  PetscMPIInt owner;

  PetscFunctionBegin;
  if (!columns->ghosts) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SummationCreate(terms, columns, &sum));
  PetscCall(RowsCreate(1, CompactColumnsCount(columns), &row));
  for (PetscInt g = 0; g < columns->ghosts; g++) {
    AccumulateTerms(&sum, columns->owned + g);
    PetscCall(ColumnSetSort(&sum.row.set));
    row.entries = 0;
    for (PetscInt k = 0; k < sum.row.set.count; k++)
      RowsPut(&row, CompactColumnsGlobal(columns, sum.row.set.member[k]), AccumulatorTake(&sum.row, k));
    PetscCall(PetscLayoutFindOwner(columns->layout, columns->global[g], &owner));
    if (row.entries) PetscCall(PostRow(post, owner, columns->global[g], RowsAsOne(&row)));
  }
  PetscCall(RowsFree(&row));
  PetscCall(SummationFree(&sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row that arrives becomes a row of W that is used once, with the weight 1. */
PetscErrorCode TermsExchange(GalerkinTerms *terms, CompactColumns *columns)
{
  Rows          *rows = &terms->sum.rows, *uses = &terms->sum.uses;
  const PetscInt before = rows->entries;
  Post           post   = {0};

  PetscFunctionBegin;
  PetscCall(PostGhostRows(terms, columns, &post));
  PetscCall(PostDeliver(columns->layout->comm, &post));
  while (PostNext(&post)) {
    PetscInt number = 0;

    PetscCall(PostReadRow(&post, &number, rows));
    PetscCall(RowsReserve(uses, 1));
    RowsPut(uses, number - columns->first, 1);
    RowsEnd(uses);
  }
  PetscCall(CompactColumnsRenumber(columns, rows, before));
  PetscCall(PostFree(&post));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies row i of U^T W if it is one row of W, with the weight 1 and owned columns in order, as most rows from regular.c are. */
static PetscBool CopyPlainRow(const Summation *sum, PetscInt i, Rows *to)
{
  const Rows    *weights = &sum->weights, *from = &sum->terms->sum.rows;
  const PetscInt use = weights->start[i];

  if (RowsLength(weights, i) != 1 || weights->value[use] != 1) return PETSC_FALSE;
  const PetscInt  first = from->start[weights->column[use]], n = RowsLength(from, weights->column[use]);
  const PetscInt *column   = from->column + first;
  int             disorder = 0;

  if (!n || column[n - 1] >= sum->columns->owned || (size_t)to->entries + n > to->capacity) return PETSC_FALSE;
  for (PetscInt k = 1; k < n; k++) disorder |= column[k - 1] >= column[k];
  if (disorder) return PETSC_FALSE;
  memcpy(to->column + to->entries, column, n * sizeof(PetscInt));
  memcpy(to->value + to->entries, from->value + first, n * sizeof(PetscScalar));
  to->entries += n;
  return PETSC_TRUE;
}

/* Moves the open row i of a block to the accumulator. */
static inline void AccumulateOpenRow(Accumulator *row, Rows *block, PetscInt i)
{
  block->start[i + 1] = block->entries;
  AccumulatorAdd(row, 1, block, i, 0);
  block->entries = block->start[i];
}

/* Empties the accumulator into the open rows of the two blocks. */
static PetscErrorCode TakeSum(Summation *sum, Rows *own, Rows *ghost)
{
  const CompactColumns *columns = sum->columns;
  const PetscInt        first = ghost->entries, *member = sum->row.set.member;

  PetscFunctionBeginHot;
  PetscCall(ColumnSetSort(&sum->row.set));
  const PetscInt count = sum->row.set.count;
  PetscInt       owned = count;

  while (owned && member[owned - 1] >= columns->owned) owned--;
  PetscCall(RowsReserve(own, owned));
  PetscCall(RowsReserve(ghost, count - owned));
  AccumulatorTakeFirst(&sum->row, owned, own);
  for (PetscInt k = owned; k < count; k++) RowsPut(ghost, columns->global[member[k] - columns->owned], AccumulatorTake(&sum->row, k));
  PetscCall(RowsSort(ghost, first, ghost->entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the terms of row i to the open rows of the two blocks, which hold its direct entries. */
static PetscErrorCode AddTermsToRow(Summation *sum, PetscInt i, Rows *own, Rows *ghost)
{
  const PetscBool hasOldNew = (PetscBool)(HasEntries(&sum->terms->oldNew, i) || HasEntries(&sum->terms->newOld, i));
  const PetscBool hasDirect = (PetscBool)(own->entries > own->start[i] || ghost->entries > ghost->start[i]);

  PetscFunctionBeginHot;
  if (!hasOldNew && !RowsLength(&sum->weights, i)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!hasOldNew && !hasDirect && CopyPlainRow(sum, i, own)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CompactColumnsRenumber(sum->columns, ghost, ghost->start[i]));
  AccumulateOpenRow(&sum->row, own, i);
  AccumulateOpenRow(&sum->row, ghost, i);
  AccumulateTerms(sum, i);
  PetscCall(TakeSum(sum, own, ghost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TermsAddUp(GalerkinTerms *terms, const DirectEntries *direct, CompactColumns *columns, size_t ownEntries,
                          size_t ghostEntries, Rows *own, Rows *ghost)
{
  Summation sum;

  PetscFunctionBegin;
  PetscCall(SummationCreate(terms, columns, &sum));
  PetscCall(RowsFree(&terms->sum.uses)); /* The blocks can use its memory. */
  PetscCall(RowsCreate(columns->owned, ownEntries, own));
  PetscCall(RowsCreate(columns->owned, ghostEntries, ghost));
  for (PetscInt i = 0; i < columns->owned; i++) {
    PetscCall(DirectEntriesPutRow(direct, i, own, ghost));
    PetscCall(AddTermsToRow(&sum, i, own, ghost));
    RowsEnd(own);
    RowsEnd(ghost);
  }
  PetscCall(SummationFree(&sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}
