/* The Galerkin product P^T B P from one level to the one below.

   The block between regular functions goes to the tensor-product kernel. Every other entry of B is multiplied by its row of P,
   and the resulting rows are added up as P^T says; old functions, for which P is the identity, take a short cut. B is symmetric,
   so of two entries between owned members only one is read. Coarse numbers are made compact for this: the owned ones from 0, then
   the others as they turn up. Rows that other ranks own are finished first, and sent there. */
#include "pc/hierarchy.h"
#include "sparse/accumulator.h"
#include "sparse/rowpost.h"
#include <petsc/private/hashmapi.h>

typedef struct {
  MPI_Comm         comm;
  const Submatrix *B;
  Blocks           P;
  Rows             fetched;    /* the rows of P for the ghost columns of B */
  unsigned char   *regular[2]; /* for each owned column of B, and for each ghost column */
  RowSum           sum;
  Rows             users;     /* the transpose of sum.uses */
  PetscInt         old;       /* the first members of B, whose rows of P are a single 1 in an owned column, in ascending order */
  Rows             across[2]; /* by coarse row: the block between those and the new members, times P; and its transpose */
  PetscInt         first, owned, ghosts, *global;
  PetscHMapI       compact;
  Buffer           memory;
  Accumulator      row;
} Product;

static PetscErrorCode CompactGhost(Product *p, PetscInt global, PetscInt *number)
{
  PetscFunctionBeginHot;
  PetscCall(PetscHMapIGet(p->compact, global, number));
  if (*number >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BufferGet(&p->memory, p->ghosts + 1, &p->global));
  p->global[p->ghosts] = global;
  *number              = p->owned + p->ghosts++;
  PetscCall(PetscHMapISet(p->compact, global, *number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode Compact(Product *p, PetscInt *number)
{
  *number -= p->first;
  return *number >= 0 && *number < p->owned ? PETSC_SUCCESS : CompactGhost(p, *number + p->first, number);
}

static PetscErrorCode CompactColumns(Product *p, Rows *rows, PetscInt from)
{
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(p->comm, &size));
  for (PetscInt k = from; size > 1 && k < rows->entries; k++) PetscCall(Compact(p, &rows->column[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkRegular(Product *p, const LevelSpace *levelSpace, PetscInt dof)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc2(p->B->blocks.columns, &p->regular[0], p->B->blocks.ghosts, &p->regular[1]));
  for (PetscInt i = 0; levelSpace && i < levelSpace->owned; i++)
    for (PetscInt c = 0; c < dof; c++) p->regular[0][p->B->row[i * dof + c]] = levelSpace->regular[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Asks the owners for the rows of P that the ghost columns of B need. The replies come in the order of those columns, so in place of
   its number each says whether it is regular. */
static PetscErrorCode FetchRows(Product *p, Mat P)
{
  Post        requests = {0}, replies = {0};
  Rows        row;
  PetscLayout layout;
  PetscMPIInt owner;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(P, &layout, NULL));
  for (PetscInt g = 0; g < p->B->blocks.ghosts; g++) {
    if (p->B->number[g] < 0) continue;
    PetscCall(PetscLayoutFindOwner(layout, p->B->number[g], &owner));
    PetscCall(PostWrite(&requests, owner, 1, &p->B->number[g]));
  }
  PetscCall(PostDeliver(p->comm, &requests));
  PetscCall(RowsCreate(1, 0, &row));
  while (PostNext(&requests)) {
    const PetscInt i = *PostRead(&requests, 1, PetscInt) - p->P.firstRow;

    row.entries = 0;
    PetscCall(BlocksCopyRow(&p->P, i, &row));
    PetscCall(PostRow(&replies, PostSender(&requests), p->regular[0][p->B->row[i]], &row));
  }
  PetscCall(RowsFree(&row));
  PetscCall(PostDeliver(p->comm, &replies));
  PetscCall(RowsCreate(p->B->blocks.ghosts, 0, &p->fetched));
  for (PetscInt g = 0; g < p->B->blocks.ghosts; g++) {
    PetscInt regular = 0;

    if (p->B->number[g] >= 0 && PostNext(&replies)) PetscCall(PostReadRow(&replies, &regular, &p->fetched));
    else RowsEnd(&p->fetched);
    p->regular[1][g] = (unsigned char)regular;
  }
  PetscCall(CompactColumns(p, &p->fetched, 0));
  PetscCall(PostFree(&requests));
  PetscCall(PostFree(&replies));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ghost columns of P are the first compact ones. */
static inline void AddRowOfP(Product *p, PetscScalar weight, PetscInt i)
{
  AccumulatorAdd(&p->row, weight, &p->P.own, i, 0);
  if (p->P.ghosts) AccumulatorAdd(&p->row, weight, &p->P.ghost, i, p->owned);
}

static PetscErrorCode AppendRowOfP(const Product *p, PetscInt i, Rows *to)
{
  const Rows *own = &p->P.own, *ghost = &p->P.ghost;

  PetscFunctionBeginHot;
  PetscCall(RowsReserve(to, RowsLength(own, i) + RowsLength(ghost, i)));
  for (PetscInt k = own->start[i]; k < own->start[i + 1]; k++) RowsPut(to, own->column[k], own->value[k]);
  for (PetscInt k = ghost->start[i]; k < ghost->start[i + 1]; k++) RowsPut(to, p->owned + ghost->column[k], ghost->value[k]);
  RowsEnd(to);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode TakeRow(Product *p, Rows *to)
{
  PetscFunctionBeginHot;
  PetscCall(ColumnSetSort(&p->row.set));
  PetscCall(RowsReserve(to, p->row.set.count));
  AccumulatorTakeFirst(&p->row, p->row.set.count, to);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the accumulator to the end of the sum's open row w, and adds (row i of P)^T w, and perhaps the transpose of that too. */
static PetscErrorCode AddOuterProduct(Product *p, PetscInt i, PetscBool andTranspose)
{
  Rows          *rows = &p->sum.rows, *uses = &p->sum.uses;
  const PetscInt first = rows->start[rows->count];

  PetscFunctionBeginHot;
  PetscCall(TakeRow(p, rows));
  const PetscInt n = rows->entries - first;

  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  RowsEnd(rows);
  PetscCall(AppendRowOfP(p, i, uses));
  if (!andTranspose) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AppendRowOfP(p, i, rows));
  PetscCall(RowsReserve(uses, n));
  for (PetscInt k = first; k < first + n; k++) RowsPut(uses, rows->column[k], rows->value[k]);
  RowsEnd(uses);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the share of the owned columns in the row of an old member. It stands for the new members' entries in its column too. */
static PetscErrorCode MultiplyOldRow(Product *p, PetscInt i)
{
  const Rows     *own   = &p->B->blocks.own;
  const PetscInt *place = p->B->place, *coarse = p->P.own.column, row = p->B->row[i];

  PetscFunctionBeginHot;
  PetscCall(RowsReserve(&p->sum.rows, RowsLength(own, row)));
  for (PetscInt k = own->start[row], end = own->start[row + 1]; k < end; k++) {
    const PetscInt j = place[own->column[k]];

    if (j >= p->old) AddRowOfP(p, own->value[k], j);
    else if (j >= 0) RowsPut(&p->sum.rows, coarse[j], own->value[k]);
  }
  while (p->across[0].count < coarse[i]) RowsEnd(&p->across[0]);
  PetscCall(TakeRow(p, &p->across[0]));
  RowsEnd(&p->across[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same for a new member that is not regular. It stands for the regular members, and for the other new ones before it. */
static PetscErrorCode MultiplyIrregularRow(Product *p, PetscInt i)
{
  const Rows     *own   = &p->B->blocks.own;
  const PetscInt *place = p->B->place, row = p->B->row[i];

  PetscFunctionBeginHot;
  for (PetscInt k = own->start[row], end = own->start[row + 1]; k < end; k++) {
    const PetscInt j = place[own->column[k]];

    if (j >= p->old && (j <= i || p->regular[0][own->column[k]])) AddRowOfP(p, j == i ? own->value[k] / 2 : own->value[k], j);
  }
  PetscCall(AddOuterProduct(p, i, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the share of row i of B, outside the regular block. */
static PetscErrorCode MultiplyRow(Product *p, PetscInt i)
{
  const Rows    *ghost = &p->B->blocks.ghost;
  const PetscInt row   = p->B->row[i];

  PetscFunctionBeginHot;
  if (i < p->old) PetscCall(MultiplyOldRow(p, i));
  else if (!p->regular[0][row]) PetscCall(MultiplyIrregularRow(p, i));
  for (PetscInt k = ghost->start[row]; k < ghost->start[row + 1]; k++)
    if (!p->regular[0][row] || !p->regular[1][ghost->column[k]]) AccumulatorAdd(&p->row, ghost->value[k], &p->fetched, ghost->column[k], 0);
  PetscCall(AddOuterProduct(p, i, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscBool HasAcross(const Product *p, PetscInt side, PetscInt i)
{
  return (PetscBool)(i < p->across[side].count && RowsLength(&p->across[side], i));
}

/* Sums the parts of a coarse row in the accumulator. */
static void SumRow(Product *p, PetscInt i)
{
  for (PetscInt k = p->users.start[i]; k < p->users.start[i + 1]; k++)
    AccumulatorAdd(&p->row, p->users.value[k], &p->sum.rows, p->users.column[k], 0);
  for (PetscInt side = 0; side < 2; side++)
    if (HasAcross(p, side, i)) AccumulatorAdd(&p->row, 1, &p->across[side], i, 0);
}

/* Sends the rows of other ranks, and adds those that come to the sum. */
static PetscErrorCode ExchangeRows(Product *p, Mat P)
{
  Post        post = {0};
  Rows        row;
  PetscLayout layout;
  PetscMPIInt owner;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(P, NULL, &layout));
  if (p->ghosts) PetscCall(RowsTranspose(&p->sum.uses, p->owned + p->ghosts, &p->users));
  PetscCall(RowsCreate(1, p->owned + p->ghosts, &row));
  for (PetscInt g = 0; g < p->ghosts; g++) {
    SumRow(p, p->owned + g);
    PetscCall(ColumnSetSort(&p->row.set));
    for (PetscInt k = 0; k < p->row.set.count; k++) {
      const PetscInt j = p->row.set.member[k];

      RowsPut(&row, j < p->owned ? p->first + j : p->global[j - p->owned], AccumulatorTake(&p->row, k));
    }
    PetscCall(PetscLayoutFindOwner(layout, p->global[g], &owner));
    if (row.entries) PetscCall(PostRow(&post, owner, p->global[g], &row));
    row.entries = 0;
  }
  PetscCall(RowsFree(&row));
  PetscCall(RowsFree(&p->users));
  PetscCall(PostDeliver(p->comm, &post));
  const PetscInt before = p->sum.rows.entries;

  for (PetscInt number = 0; PostNext(&post); RowsEnd(&p->sum.uses)) {
    PetscCall(PostReadRow(&post, &number, &p->sum.rows));
    PetscCall(RowsReserve(&p->sum.uses, 1));
    RowsPut(&p->sum.uses, number - p->first, 1);
  }
  PetscCall(CompactColumns(p, &p->sum.rows, before));
  PetscCall(PostFree(&post));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies a row that has one part, of weight 1, with owned columns in order: most rows of the tensor-product kernel. */
static PetscBool CopyPlainRow(const Product *p, PetscInt i, Rows *to)
{
  const PetscInt use  = p->users.start[i];
  const Rows    *from = &p->sum.rows;

  if (RowsLength(&p->users, i) != 1 || p->users.value[use] != 1) return PETSC_FALSE;
  const PetscInt  first = from->start[p->users.column[use]], n = RowsLength(from, p->users.column[use]);
  const PetscInt *column   = from->column + first;
  int             disorder = !n || column[n - 1] >= p->owned || (size_t)to->entries + n > to->capacity;

  for (PetscInt k = 1; k < n; k++) disorder |= column[k - 1] >= column[k];
  if (disorder) return PETSC_FALSE;
  memcpy(to->column + to->entries, column, n * sizeof(PetscInt));
  memcpy(to->value + to->entries, from->value + first, n * sizeof(PetscScalar));
  to->entries += n;
  return PETSC_TRUE;
}

/* Moves the accumulator to the current rows of the owned and the ghost block. */
static PetscErrorCode TakeSum(Product *p, Rows block[2])
{
  const PetscInt first = block[1].entries, *member = p->row.set.member;

  PetscFunctionBeginHot;
  PetscCall(ColumnSetSort(&p->row.set));
  PetscInt owned = p->row.set.count;

  while (owned && member[owned - 1] >= p->owned) owned--;
  PetscCall(RowsReserve(&block[0], owned));
  PetscCall(RowsReserve(&block[1], p->row.set.count - owned));
  AccumulatorTakeFirst(&p->row, owned, &block[0]);
  for (PetscInt k = owned; k < p->row.set.count; k++) RowsPut(&block[1], p->global[member[k] - p->owned], AccumulatorTake(&p->row, k));
  PetscCall(RowsSort(&block[1], first, block[1].entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes row i: the source's entries, which are all of it unless the product has parts there too. */
static PetscErrorCode FinishRow(Product *p, const Source *source, PetscInt i, Rows block[2])
{
  PetscFunctionBeginHot;
  for (PetscInt b = 0; b < 2; b++) PetscCall(SourceTakeRow(source, b, i, &block[b]));
  const PetscBool across = (PetscBool)(HasAcross(p, 0, i) || HasAcross(p, 1, i));

  if (!across && !RowsLength(&p->users, i)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!across && block[0].entries == block[0].start[i] && block[1].entries == block[1].start[i] && CopyPlainRow(p, i, &block[0]))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CompactColumns(p, &block[1], block[1].start[i]));
  for (PetscInt b = 0; b < 2; b++) {
    block[b].start[i + 1] = block[b].entries;
    AccumulatorAdd(&p->row, 1, &block[b], i, 0);
    block[b].entries = block[b].start[i];
  }
  SumRow(p, i);
  PetscCall(TakeSum(p, block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Room for that many rows, if they are somewhat longer than those of B. */
static size_t ExpectedEntries(const Product *p, PetscInt rows)
{
  const Blocks *B = &p->B->blocks;

  return (size_t)(1.2 * (B->own.entries + (double)B->ghost.entries) / PetscMax(B->own.count, 1) * rows);
}

static PetscErrorCode FinishRows(Product *p, const Source *source, Rows block[2])
{
  PetscFunctionBegin;
  PetscCall(RowsTranspose(&p->sum.uses, p->owned + p->ghosts, &p->users));
  PetscCall(RowsFree(&p->sum.uses));
  PetscCall(RowsCreate(p->owned, ExpectedEntries(p, p->owned), &block[0]));
  PetscCall(RowsCreate(p->owned, p->B->blocks.ghost.entries, &block[1]));
  for (PetscInt i = 0; i < p->owned; i++) {
    PetscCall(FinishRow(p, source, i, block));
    RowsEnd(&block[0]);
    RowsEnd(&block[1]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves in the sum this rank's share of the product. */
static PetscErrorCode Multiply(Product *p, const Level *fine, PetscInt dof, Fault *fault)
{
  const Blocks        *B         = &p->B->blocks;
  const unsigned char *regular   = p->regular[0];
  PetscInt             irregular = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < fine->owned; i++) irregular += !regular[p->B->row[i]];
  p->old               = fine->levelSpace ? fine->levelSpace->old * dof : 0;
  const PetscInt parts = p->owned + p->ghosts + 2 * irregular;

  PetscCall(RowsCreate(parts, ExpectedEntries(p, p->owned + p->ghosts + irregular - p->old), &p->sum.rows));
  PetscCall(RowsCreate(parts, parts + ExpectedEntries(p, irregular - p->old), &p->sum.uses));
  PetscCall(RowsCreate(p->owned, ExpectedEntries(p, p->old / 2), &p->across[0]));
  if (fine->levelSpace)
    PetscCall(LevelSpaceCoarsenRegular(fine->levelSpace, fine->levelSpace - 1, dof, p->B, p->regular[1], &p->sum, fault));
  PetscCall(CompactColumns(p, &p->sum.rows, 0));
  PetscCall(CompactColumns(p, &p->sum.uses, 0));
  PetscCall(AccumulatorCreate(p->owned + p->ghosts, &p->row));
  for (PetscInt i = 0; i < fine->owned; i++)
    if (!regular[p->B->row[i]] || RowsLength(&B->ghost, p->B->row[i])) PetscCall(MultiplyRow(p, i));
  if (p->old) PetscCall(RowsTranspose(&p->across[0], p->owned + p->ghosts, &p->across[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GalerkinProduct(const Level *fine, const Submatrix *B, PetscInt dof, const Source *source, Mat *coarse, Fault *fault)
{
  Product p = {.comm = B->comm, .B = B};
  Rows    block[2];

  PetscFunctionBegin;
  PetscCall(MatGetBlocks(fine->prolongation, &p.P));
  p.first = p.P.firstColumn;
  p.owned = p.P.columns;
  PetscCall(PetscHMapICreate(&p.compact));
  for (PetscInt g = 0; g < p.P.ghosts; g++) PetscCall(Compact(&p, &(PetscInt){p.P.global[g]}));
  for (PetscInt g = 0; g < source->submatrix.blocks.ghosts; g++)
    if (source->submatrix.number[g] >= 0) PetscCall(Compact(&p, &(PetscInt){source->submatrix.number[g]}));
  PetscCall(MarkRegular(&p, fine->levelSpace, dof));
  PetscCall(FetchRows(&p, fine->prolongation));
  PetscCall(Multiply(&p, fine, dof, fault));
  const PetscInt known = p.ghosts;

  PetscCall(ExchangeRows(&p, fine->prolongation));
  if (p.ghosts > known) {
    PetscCall(AccumulatorFree(&p.row));
    PetscCall(AccumulatorCreate(p.owned + p.ghosts, &p.row));
  }
  PetscCall(FinishRows(&p, source, block));
  PetscCall(AccumulatorFree(&p.row));
  PetscCall(RowsFree(&p.users));
  PetscCall(RowsFree(&p.sum.rows));
  PetscCall(RowsFree(&p.fetched));
  PetscCall(PetscFree2(p.regular[0], p.regular[1]));
  for (PetscInt side = 0; side < 2; side++) PetscCall(RowsFree(&p.across[side]));
  PetscCall(PetscHMapIDestroy(&p.compact));
  PetscCall(BufferFree(&p.memory));
  PetscCall(MatRestoreBlocks(fine->prolongation, &p.P));
  PetscCall(MatCreateFromBlocks(p.comm, p.owned, &block[0], &block[1], coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
