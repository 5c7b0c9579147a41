/*
  A correction on a level also changes the residual of the user's rows whose last level is coarser. The coupling has the entries for that.
  Only the old functions of the level have any.
*/
#include "provider/levels.h"

#define NO_LEVEL 127

/* Puts the entries of a row whose columns have a last level before this one. Each is written, and then counted if it is wanted. */
static inline void PutCoarser(SparseRow row, const signed char last[], PetscInt offset, PetscInt level, Rows *to)
{
  PetscInt n = to->entries;

  for (PetscInt k = 0; k < row.length; k++) {
    to->column[n] = row.column[k] + offset;
    to->value[n]  = row.value[k];
    n += last[row.column[k] + offset] < level;
  }
  to->entries = n;
}

/* Names the marked columns, each on its last level, and clears the marks. */
static PetscErrorCode NameColumns(const SplineLevels *levels, const Columns *columns, PetscInt level, unsigned char mark[], Spans *names)
{
  Spans used = {0}, onLevel = {0};

  PetscFunctionBegin;
  for (int ghost = 0; ghost < 2; ghost++) {
    const PetscInt offset = ghost ? columns->blocks->columns : 0;

    ForSpans(s, ghost ? &columns->ghost : &columns->own)
    {
      Span span = *s;

      span.number += offset;
      span.holder = span.level;
      if (s->level < level) PetscCall(SpansSelect(&(Spans){.count = 1, .span = &span}, mark, &used));
    }
  }
  ForSpans(s, &used) memset(mark + s->number, 0, s->length);
  while (used.count) {
    PetscCall(SpansTakeHolder(&used, &onLevel));
    PetscCall(NameOnLevel(levels, onLevel.span[0].level, &onLevel));
    PetscCall(SpansAddAll(names, &onLevel));
  }
  PetscCall(SpansFree(&used));
  PetscCall(SpansFree(&onLevel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscBool IsOldOn(const Span *span, PetscInt level)
{
  return (PetscBool)(span->name[NAME_LEVEL] < level && level <= span->level);
}

/* Room for the whole rows of the old functions, since growing would copy. */
static PetscErrorCode CreateRoom(const Columns *columns, PetscInt level, Rows *rows)
{
  const PetscInt *own = columns->blocks->own.start, *ghost = columns->blocks->ghost.start;
  PetscInt        count   = 0;
  size_t          entries = 0;

  PetscFunctionBegin;
  ForSpans(s, &columns->own)
  {
    if (!IsOldOn(s, level)) continue;
    count += s->length;
    entries += own[s->number + s->length] - own[s->number] + ghost[s->number + s->length] - ghost[s->number];
  }
  PetscCall(RowsCreate(count, entries, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddCoupling(const SplineLevels *levels, const Columns *columns, PetscInt level, const signed char last[],
                                  unsigned char mark[], Terms *terms)
{
  const Blocks *blocks = columns->blocks;
  MatrixTerm    term   = {.sorted = PETSC_TRUE}, *added;

  PetscFunctionBegin;
  PetscCall(CreateRoom(columns, level, &term.rows));
  ForSpans(s, &columns->own) for (PetscInt k = 0; IsOldOn(s, level) && k < s->length; k++)
  {
    const SparseRow own = RowsGet(&blocks->own, s->number + k), ghost = RowsGet(&blocks->ghost, s->number + k);
    Span            name = SpanPart(*s, SpanFirst(s) + k, SpanFirst(s) + k + 1);

    PutCoarser(own, last, 0, level, &term.rows);
    PutCoarser(ghost, last, blocks->columns, level, &term.rows);
    if (term.rows.entries == term.rows.start[term.rows.count]) continue;
    name.number = term.rows.count;
    RowsEnd(&term.rows);
    PetscCall(SpansAdd(&term.rowNames, name));
  }
  if (!term.rows.count) PetscFunctionReturn(TermFree(&term));
  PetscCall(RowsTrim(&term.rows));
  term.firstColumn = PETSC_INT_MAX;
  for (PetscInt k = 0; k < term.rows.entries; k++) {
    mark[term.rows.column[k]] = 1;
    term.firstColumn          = PetscMin(term.firstColumn, term.rows.column[k]);
    term.rows.columns         = PetscMax(term.rows.columns, term.rows.column[k] + 1);
  }
  PetscCall(NameOnLevel(levels, level, &term.rowNames));
  PetscCall(NameColumns(levels, columns, level, mark, &term.columnNames));
  PetscCall(TermsAdd(terms, &added));
  *added = term;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddCouplings(const SplineLevels *levels, const Columns *columns, Hierarchy *hierarchy)
{
  const PetscInt owned = columns->blocks->columns, count = owned + columns->blocks->ghosts;
  signed char   *last;
  unsigned char *mark;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(count, &last, count, &mark));
  for (PetscInt j = 0; j < count; j++) last[j] = NO_LEVEL;
  ForSpans(s, &columns->own) memset(last + s->number, s->level, s->length);
  ForSpans(s, &columns->ghost) memset(last + owned + s->number, s->level, s->length);
  for (PetscInt l = PetscMax(levels->lowest, 0) + 1; l <= levels->finest; l++)
    PetscCall(AddCoupling(levels, columns, l, last, mark, &hierarchy->level[l - levels->lowest].part[PART_COUPLING]));
  PetscCall(PetscFree2(last, mark));
  PetscFunctionReturn(PETSC_SUCCESS);
}
