#include "sparse/termsum.h"

#define MOST_ASCENTS 8     /* A row with more is sorted, and not merged piece by piece. */
#define CACHED       16384 /* entries */

/* Makes room for the positions of the columns of all terms, and leaves all of them -1. */
static PetscErrorCode ClearPositions(TermSum *sum, const Terms *terms)
{
  PetscInt needed = 0;

  PetscFunctionBegin;
  ForMatches(m, &sum->set) for (PetscInt k = 0; k < m->length; k++) sum->position[m->number + k] = -1;
  sum->set.count                                                                                 = 0;
  ForTerms(t, terms) needed += t->rows.columns - t->firstColumn;
  PetscCall(BufferGet(&sum->positionMemory, needed, &sum->position));
  while (sum->positions < needed) sum->position[sum->positions++] = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Column j of the term has its position at `offset` + j. */
static PetscErrorCode PlaceColumns(TermSum *sum, const MatrixTerm *term, PetscInt offset, Summand *summand)
{
  Match before = {-1, -1, 1};

  PetscFunctionBegin;
  *summand = (Summand){term, sum->position + offset, term->sorted};
  PetscCall(TableMatch(sum->columnTable, &term->columnNames, &sum->matches));
  PetscCall(BufferGet(&sum->set.memory, sum->set.count + sum->matches.count, &sum->set.match));
  ForMatches(m, &sum->matches)
  {
    for (PetscInt k = 0; k < m->length; k++) sum->position[offset + m->number + k] = m->position + k;
    if (m->number < before.number + before.length || m->position < before.position + before.length) summand->ascending = PETSC_FALSE;
    before                           = *m;
    sum->set.match[sum->set.count++] = (Match){offset + m->number, m->position, m->length};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LinkRows(TermSum *sum, const MatrixTerm *term, PetscInt summand, PetscInt *links)
{
  const PetscInt *start = term->rows.start;

  PetscFunctionBegin;
  PetscCall(TableMatch(sum->rowTable, &term->rowNames, &sum->matches));
  ForMatches(m, &sum->matches)
  {
    PetscCall(BufferGet(&sum->linkMemory, *links + m->length, &sum->link));
    sum->entries += start[m->number + m->length] - start[m->number];
    for (PetscInt k = 0; k < m->length; k++) {
      if (sum->lower && start[m->number + k] == start[m->number + k + 1]) continue;
      sum->link[*links]           = (RowLink){summand, m->number + k, sum->first[m->position + k]};
      sum->first[m->position + k] = (*links)++;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TermSumOpen(TermSum *sum, const Terms *terms, const Spans *rowTable, const Spans *columnTable)
{
  PetscInt offset = 0, links = 0;

  PetscFunctionBegin;
  sum->rowTable    = rowTable;
  sum->columnTable = columnTable;
  sum->lower       = (PetscBool)(rowTable == columnTable);
  sum->entries     = 0;
  PetscCall(ClearPositions(sum, terms));
  PetscCall(BufferGet(&sum->summandMemory, terms->count, &sum->summand));
  PetscCall(BufferGet(&sum->firstMemory, TableSize(rowTable), &sum->first));
  for (PetscInt i = 0, n = TableSize(rowTable); i < n; i++) sum->first[i] = -1;
  for (PetscInt t = 0; t < terms->count; t++) {
    const MatrixTerm *term = &terms->term[t];

    PetscCall(PlaceColumns(sum, term, offset - term->firstColumn, &sum->summand[t]));
    PetscCall(LinkRows(sum, term, t, &links));
    offset += term->rows.columns - term->firstColumn;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TermSumFree(TermSum *sum)
{
  Buffer *buffer[] = {&sum->summandMemory, &sum->firstMemory,  &sum->linkMemory,     &sum->positionMemory,
                      &sum->markMemory,    &sum->numberMemory, &sum->matches.memory, &sum->set.memory};

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(buffer); k++) PetscCall(BufferFree(buffer[k]));
  for (PetscInt k = 0; k < 3; k++) PetscCall(RowsFree(&sum->room[k]));
  *sum = (TermSum){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives `to` the entries whose positions are from 0 to `last`. Each is written, and then counted if it is wanted, which saves a branch. */
INLINED void PlaceEntries(const Summand *summand, PetscBool narrow, PetscInt row, PetscInt last, SparseRow *to)
{
  const MatrixTerm term     = *summand->term;
  const PetscInt  *position = summand->position, stop = summand->ascending ? last : PETSC_INT_MAX;
  PetscInt *restrict column   = to->column;
  PetscScalar *restrict value = to->value;
  ptrdiff_t n                 = 0;

  for (ptrdiff_t k = term.rows.start[row], end = term.rows.start[row + 1]; k < end; k++) {
    const PetscInt j = position[narrow ? term.narrowColumn[k] : term.rows.column[k]];

    column[n] = j;
    value[n]  = narrow ? term.narrowValue[k] : term.rows.value[k];
    n += (size_t)j <= (size_t)last;
    if (j >= stop) break;
  }
  to->length = (PetscInt)n;
}

INLINED void PlaceRow(const Summand *summand, PetscInt row, PetscInt last, SparseRow *to)
{
  if (summand->term->narrowValue) PlaceEntries(summand, PETSC_TRUE, row, last, to);
  else PlaceEntries(summand, PETSC_FALSE, row, last, to);
}

INLINED PetscInt CountDescents(SparseRow row)
{
  PetscInt descents = 0;

  for (PetscInt k = 1; k < row.length; k++) descents += row.column[k] <= row.column[k - 1];
  return descents;
}

static PetscErrorCode SortRow(SparseRow *row)
{
  Rows rows = {.count = 1, .entries = row->length, .start = (PetscInt[]){0, row->length}, .column = row->column, .value = row->value};

  PetscFunctionBeginHot;
  PetscCall(RowsMergeRepeats(&rows));
  row->length = rows.entries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the sum of two sorted rows to `to`, and gives its length. Which row comes next cannot be foreseen, so the loop has factors of 0 and 1 in
   place of branches. */
static inline PetscInt SparseRowMerge(SparseRow a, SparseRow b, SparseRow to)
{
  static const PetscScalar factor[] = {0, 1};
  ptrdiff_t                i = 0, j = 0, n = 0;

  while (i < a.length && j < b.length) {
    const size_t fromA = a.column[i] <= b.column[j], fromB = b.column[j] <= a.column[i];

    to.column[n]  = PetscMin(a.column[i], b.column[j]);
    to.value[n++] = factor[fromA] * a.value[i] + factor[fromB] * b.value[j];
    i += fromA;
    j += fromB;
  }
  const SparseRow longer = i < a.length ? a : b;

  for (ptrdiff_t k = i < a.length ? i : j; k < longer.length; k++) {
    to.column[n]  = longer.column[k];
    to.value[n++] = longer.value[k];
  }
  return (PetscInt)n;
}

/* `total` lies in one of two rooms, and moves to the other. */
INLINED void AddSorted(SparseRow part, SparseRow *total, SparseRow *spare)
{
  const SparseRow from = *total;

  *total        = *spare;
  total->length = SparseRowMerge(from, part, *spare);
  *spare        = from;
}

static void AddAscents(SparseRow part, SparseRow *total, SparseRow *spare)
{
  for (PetscInt first = 0, end = 1; first < part.length; first = end++) {
    while (end < part.length && part.column[end] > part.column[end - 1]) end++;
    AddSorted((SparseRow){end - first, part.column + first, part.value + first}, total, spare);
  }
}

PetscErrorCode TermSumGetRow(TermSum *sum, PetscInt i, SparseRow *row)
{
  const PetscInt last = sum->lower ? i : PETSC_INT_MAX;
  size_t         room = 1;

  PetscFunctionBeginHot;
  for (PetscInt k = sum->first[i]; k >= 0; k = sum->link[k].next)
    room += RowsLength(&sum->summand[sum->link[k].summand].term->rows, sum->link[k].row);
  for (PetscInt k = 0; PetscUnlikely(room > sum->room[2].capacity); k++) PetscCall(RowsReset(&sum->room[k], 1, 0, 2 * room));
  SparseRow total = RowsAsOne(&sum->room[0]), part = RowsAsOne(&sum->room[1]), spare = RowsAsOne(&sum->room[2]);

  for (PetscInt k = sum->first[i]; k >= 0; k = sum->link[k].next) {
    const Summand *summand = &sum->summand[sum->link[k].summand];

    PlaceRow(summand, sum->link[k].row, last, &part);
    const PetscInt descents = summand->ascending ? 0 : CountDescents(part);

    if (descents >= MOST_ASCENTS) PetscCall(SortRow(&part));
    if (descents) AddAscents(part, &total, &spare);
    else if (total.length) AddSorted(part, &total, &spare);
    else {
      const SparseRow empty = total;

      total = part;
      part  = empty;
    }
  }
  *row = total;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void TermSumMarkColumns(const TermSum *sum, const PetscBool wanted[], unsigned char mark[])
{
  for (PetscInt i = 0, n = TableSize(sum->rowTable); i < n; i++)
    for (PetscInt k = sum->first[i]; k >= 0; k = sum->link[k].next) {
      const Summand *summand = &sum->summand[sum->link[k].summand];

      if (!wanted[sum->link[k].summand]) continue;
      const SparseRow row = RowsGet(&summand->term->rows, sum->link[k].row);

      for (PetscInt e = 0; e < row.length; e++) {
        const PetscInt j = summand->position[row.column[e]];

        if ((size_t)j <= (size_t)i) mark[j] = 1;
      }
    }
}

static PetscErrorCode ExtractRow(TermSum *sum, PetscInt i, unsigned char mark[], MatrixTerm *term)
{
  SparseRow row;

  PetscFunctionBeginHot;
  PetscCall(TermSumGetRow(sum, i, &row));
  for (PetscInt k = 0; k < row.length; k++) mark[row.column[k]] = 1;
  PetscCall(RowsAppend(&term->rows, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Names the marked columns, and numbers them from 0. */
static PetscErrorCode Tighten(TermSum *sum, const unsigned char mark[], MatrixTerm *term)
{
  PetscInt *number, *column = term->rows.column, count = 0;

  PetscFunctionBegin;
  PetscCall(BufferGet(&sum->numberMemory, TableSize(sum->columnTable), &number));
  term->columnNames.count = 0;
  PetscCall(SpansSelect(sum->columnTable, mark, &term->columnNames));
  ForSpans(s, &term->columnNames) for (PetscInt k = 0; k < s->length; k++) number[s->number + k] = count++;
  SpansNumber(&term->columnNames);
  for (PetscInt k = 0, n = term->rows.entries; k < n; k++) column[k] = number[column[k]];
  term->rows.columns = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each term costs a pass over the marks, so with very many columns it must be larger than the cache. */
PetscErrorCode TermSumExtract(TermSum *sum, const Spans *rows, PetscInt *next, MatrixTerm *term)
{
  const PetscInt columns = TableSize(sum->columnTable);
  unsigned char *mark;

  PetscFunctionBegin;
  PetscCall(BufferGet(&sum->markMemory, columns, &mark));
  PetscCall(PetscArrayzero(mark, columns));
  PetscCall(RowsReset(&term->rows, CACHED / 8, 0, 2 * (size_t)CACHED));
  term->rowNames.count = 0;
  while (*next < rows->count && term->rows.entries < PetscMax(CACHED, columns)) {
    const Span *s = &rows->span[(*next)++];

    for (PetscInt first = 0, end = 0; first < s->length; first = ++end) {
      const PetscInt number = term->rows.count;

      for (; end < s->length && TermSumHasRow(sum, s->number + end); end++) PetscCall(ExtractRow(sum, s->number + end, mark, term));
      Span part = SpanPart(*s, SpanFirst(s) + first, SpanFirst(s) + end);

      part.number = number;
      PetscCall(SpansAdd(&term->rowNames, part));
    }
  }
  PetscCall(Tighten(sum, mark, term));
  PetscFunctionReturn(PETSC_SUCCESS);
}
