/* With p_i for row i of P, H = P^T L P is the sum over i of the outer products p_i^T w_i, where w_i = sum_j l_ij p_j. Each w_i is summed in
   a dense accumulator and becomes a row of W, and p_i becomes the same row of U. So w_i is computed once, however many coarse rows it
   is added to. */
#include "galerkin/irregular.h"
#include "sparse/merge.h"
#include "sparse/rowpost.h"

/* Answers each request with that row of P. The replies come in the order of the requests. */
static PetscErrorCode ReplyWithRows(const RowReader *P, Post *requests, Post *replies)
{
  Rows row;

  PetscFunctionBegin;
  PetscCall(RowsCreate(1, 0, &row));
  while (PostNext(requests)) {
    const PetscInt number = *PostRead(requests, 1, PetscInt);

    row.entries = 0;
    PetscCall(RowReaderPut(P, number - P->blocks.firstRow, &row));
    PetscCall(PostRow(replies, PostSender(requests), number, RowsAsOne(&row)));
  }
  PetscCall(RowsFree(&row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FetchGhostRows(Irregular *part, const LowerMatrix *G, PetscLayout fineLayout)
{
  Post        requests = {0}, replies = {0};
  PetscMPIInt owner;
  PetscInt    number;

  PetscFunctionBegin;
  for (PetscInt g = 0; g < G->ghosts; g++) {
    PetscCall(PetscLayoutFindOwner(fineLayout, G->global[g], &owner));
    PetscCall(PostWrite(&requests, owner, 1, &G->global[g]));
  }
  PetscCall(PostDeliver(G->comm, &requests));
  PetscCall(ReplyWithRows(&part->reader, &requests, &replies));
  PetscCall(PostDeliver(G->comm, &replies));
  for (PetscInt g = 0; g < G->ghosts; g++) {
    part->P.place[G->owned + g] = g;
    (void)PostNext(&replies);
    PetscCall(PostReadRow(&replies, &number, &part->P.rows));
  }
  PetscCall(CompactColumnsRenumber(&part->columns, &part->P.rows, 0));
  PetscCall(PostFree(&requests));
  PetscCall(PostFree(&replies));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RowSumReset(RowSum *sum)
{
  PetscFunctionBegin;
  PetscCall(RowsReset(&sum->uses, 0, 0, 0));
  PetscCall(RowsReset(&sum->rows, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ghost columns of P get their compact numbers now, so that the accumulator has room for them. */
static PetscErrorCode OpenProlongation(Irregular *part)
{
  const Blocks *blocks = &part->reader.blocks;
  PetscInt      number;

  PetscFunctionBegin;
  PetscCall(RowReaderOpen(part->prolongation, &part->reader));
  PetscCall(AddendReset(&part->P, part->members, 1, 0));
  for (PetscInt g = 0; g < blocks->ghosts; g++) PetscCall(CompactColumnsGetGhost(&part->columns, blocks->global[g], &number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IrregularBegin(Irregular *part, const LowerMatrix *G, Mat P, PetscInt old)
{
  PetscLayout fineLayout, coarseLayout;
  PetscMPIInt size;

  PetscFunctionBegin;
  part->prolongation = P;
  part->old          = old;
  part->members      = G->owned + G->ghosts;
  PetscCall(MatGetLayouts(P, &fineLayout, &coarseLayout));
  PetscCall(CompactColumnsCreate(coarseLayout, &part->columns));
  PetscCall(RowSumReset(&part->H));
  PetscCallMPI(MPI_Comm_size(G->comm, &size));
  if (size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(OpenProlongation(part));
  PetscCall(FetchGhostRows(part, G, fineLayout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes sure that part->P has row j. */
static inline PetscErrorCode NeedRowOfP(Irregular *part, PetscInt j)
{
  Rows          *rows  = &part->P.rows;
  const PetscInt start = rows->entries;

  PetscFunctionBeginHot;
  if (part->P.place[j] >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RowReaderPut(&part->reader, j, rows));
  PetscCall(CompactColumnsRenumber(&part->columns, rows, start));
  AddendEndRow(&part->P, j);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendRowOfP(Irregular *part, PetscInt i, Rows *to)
{
  PetscFunctionBeginHot;
  PetscCall(NeedRowOfP(part, i));
  const SparseRow row = RowsGet(&part->P.rows, part->P.place[i]);

  PetscCall(RowsReserve(to, row.length));
  for (PetscInt k = 0; k < row.length; k++) RowsPut(to, row.column[k], row.value[k]);
  RowsEnd(to);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Empties an accumulator into the open row of `to`, and ends that. */
static inline PetscErrorCode TakeRow(Accumulator *sum, Rows *to)
{
  PetscFunctionBeginHot;
  PetscCall(ColumnSetSort(&sum->set));
  PetscCall(RowsReserve(to, sum->set.count));
  AccumulatorTakeFirst(sum, sum->set.count, to);
  RowsEnd(to);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row of W need not be sorted, so the entry of an old column goes there as it is. */
PetscErrorCode IrregularAddEntries(Irregular *part, PetscInt i, SparseRow entries)
{
  Rows *W = &part->H.rows;

  PetscFunctionBeginHot;
  if (!entries.length) PetscFunctionReturn(PETSC_SUCCESS);
  if (!part->reader.A) PetscCall(OpenProlongation(part));
  if (!part->sum.value) PetscCall(AccumulatorCreate(CompactColumnsCount(&part->columns), &part->sum));
  PetscCall(RowsReserve(W, entries.length));
  for (PetscInt k = 0; k < entries.length; k++) {
    const PetscInt    j     = entries.column[k];
    const PetscScalar value = entries.value[k];

    PetscCall(NeedRowOfP(part, j));
    if (j < part->old) RowsPut(W, *RowsGet(&part->P.rows, part->P.place[j]).column, value);
    else AccumulatorAdd(&part->sum, value, &part->P.rows, part->P.place[j]);
  }
  PetscCall(TakeRow(&part->sum, W));
  PetscCall(AppendRowOfP(part, i, &part->H.uses));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a row, given in global numbers, that is used once with the weight 1. */
static PetscErrorCode RowSumAddRow(RowSum *sum, CompactColumns *columns, PetscInt number, SparseRow row)
{
  PetscFunctionBeginHot;
  PetscCall(RowsReserve(&sum->rows, row.length));
  for (PetscInt k = 0; k < row.length; k++) RowsPut(&sum->rows, row.column[k], row.value[k]);
  PetscCall(CompactColumnsRenumber(columns, &sum->rows, sum->rows.entries - row.length));
  RowsEnd(&sum->rows);
  PetscCall(RowsReserve(&sum->uses, 1));
  RowsPut(&sum->uses, number, 1);
  PetscCall(CompactColumnsRenumber(columns, &sum->uses, sum->uses.entries - 1));
  RowsEnd(&sum->uses);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IrregularAddCoarseRow(Irregular *part, PetscInt number, SparseRow entries)
{
  return RowSumAddRow(&part->H, &part->columns, number, entries);
}

/* Creates the n sorted rows of U^T W, or none at all if W is empty, and then empties U and W. */
static PetscErrorCode RowSumAddUp(RowSum *sum, PetscInt n, Rows *result)
{
  Rows        weights;
  Accumulator row;

  PetscFunctionBegin;
  *result = (Rows){0};
  if (!sum->rows.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RowsTranspose(&sum->uses, n, &weights));
  PetscCall(AccumulatorCreate(n, &row));
  PetscCall(RowsCreate(n, sum->rows.entries, result));
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt k = weights.start[i]; k < weights.start[i + 1]; k++)
      AccumulatorAdd(&row, weights.value[k], &sum->rows, weights.column[k]);
    if (RowsLength(&weights, i)) PetscCall(TakeRow(&row, result));
    else RowsEnd(result);
  }
  PetscCall(AccumulatorFree(&row));
  PetscCall(RowsFree(&weights));
  PetscCall(RowSumReset(sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The three terms of the result, and room for one row of their sums. A term may have fewer rows than the result. */
typedef struct {
  Rows H, transpose, received;
  Rows partialSum, wholeSum;
} Terms;

static inline SparseRow GetRowOrNone(const Rows *rows, PetscInt i)
{
  return i < rows->count ? RowsGet(rows, i) : (SparseRow){0};
}

static PetscErrorCode TermsGetRow(Terms *terms, PetscInt i, SparseRow *row)
{
  PetscFunctionBeginHot;
  PetscCall(SparseRowAdd(GetRowOrNone(&terms->H, i), GetRowOrNone(&terms->transpose, i), &terms->partialSum, row));
  PetscCall(SparseRowAdd(*row, GetRowOrNone(&terms->received, i), &terms->wholeSum, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends the rows of H + H^T that other ranks own to them, and sets terms->received. */
static PetscErrorCode ExchangeRows(Irregular *part, Terms *terms)
{
  CompactColumns *columns = &part->columns;
  Post            post    = {0};
  PetscMPIInt     owner;
  PetscInt        number;
  SparseRow       row;

  PetscFunctionBegin;
  for (PetscInt g = 0; g < columns->ghosts; g++) {
    PetscCall(TermsGetRow(terms, columns->owned + g, &row));
    if (!row.length) continue;
    for (PetscInt k = 0; k < row.length; k++) row.column[k] = CompactColumnsGlobal(columns, row.column[k]);
    PetscCall(PetscLayoutFindOwner(columns->layout, columns->global[g], &owner));
    PetscCall(PostRow(&post, owner, columns->global[g], row));
  }
  PetscCall(PostDeliver(columns->layout->comm, &post));
  while (PostNext(&post)) {
    row = PostNextRow(&post, &number);
    PetscCall(RowSumAddRow(&part->H, columns, number, row));
  }
  PetscCall(PostFree(&post));
  PetscCall(RowSumAddUp(&part->H, CompactColumnsCount(columns), &terms->received));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutLowerRows(Terms *terms, PetscInt owned, Addend *rest)
{
  const size_t entries = (size_t)terms->H.entries + terms->received.entries;
  SparseRow    row;

  PetscFunctionBegin;
  PetscCall(AddendReset(rest, owned, entries ? owned : 0, entries));
  if (!entries) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < owned; i++) {
    PetscCall(TermsGetRow(terms, i, &row));
    if (!row.length) continue;
    PetscCall(RowsReserve(&rest->rows, row.length));
    for (PetscInt k = 0; k < row.length; k++)
      if (row.column[k] <= i || row.column[k] >= owned) RowsPut(&rest->rows, row.column[k], row.value[k]);
    AddendEndRow(rest, i);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IrregularEnd(Irregular *part, LowerMatrix *G)
{
  CompactColumns *columns = &part->columns;
  Terms           terms   = {0};

  PetscFunctionBegin;
  PetscCall(AccumulatorFree(&part->sum));
  PetscCall(RowReaderClose(&part->reader));
  PetscCall(RowSumAddUp(&part->H, CompactColumnsCount(columns), &terms.H));
  PetscCall(RowsTranspose(&terms.H, terms.H.count, &terms.transpose));
  PetscCall(RowsCreate(1, 0, &terms.partialSum));
  PetscCall(RowsCreate(1, 0, &terms.wholeSum));
  PetscCall(ExchangeRows(part, &terms));
  PetscCall(PutLowerRows(&terms, columns->owned, &G->rest));
  G->ghosts = columns->ghosts;
  PetscCall(PetscFree(G->global));
  PetscCall(PetscMalloc1(G->ghosts, &G->global));
  PetscCall(PetscArraycpy(G->global, columns->global, G->ghosts));
  PetscCall(RowsFree(&terms.H));
  PetscCall(RowsFree(&terms.transpose));
  PetscCall(RowsFree(&terms.received));
  PetscCall(RowsFree(&terms.partialSum));
  PetscCall(RowsFree(&terms.wholeSum));
  PetscCall(CompactColumnsFree(columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IrregularFree(Irregular *part)
{
  PetscFunctionBegin;
  PetscCall(AddendFree(&part->P));
  PetscCall(RowsFree(&part->H.uses));
  PetscCall(RowsFree(&part->H.rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}
