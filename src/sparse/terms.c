#include "sparse/terms.h"
#include <float.h>

PetscErrorCode TermsAdd(Terms *terms, MatrixTerm **term)
{
  PetscFunctionBegin;
  PetscCall(BufferGet(&terms->memory, terms->count + 1, &terms->term));
  *term  = &terms->term[terms->count++];
  **term = (MatrixTerm){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TermsAddEmpty(Terms *terms, const Spans *names)
{
  MatrixTerm *term = NULL;

  PetscFunctionBegin;
  PetscCall(TermsAdd(terms, &term));
  PetscCall(SpansAddAll(&term->rowNames, names));
  SpansNumber(&term->rowNames);
  PetscCall(RowsCreate(TableSize(&term->rowNames), 0, &term->rows));
  while (term->rows.count < TableSize(&term->rowNames)) RowsEnd(&term->rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TermsAddBlocks(Terms *terms, const Blocks *blocks, const Spans *rows, const Spans *own, const Spans *ghost)
{
  PetscFunctionBegin;
  for (int ghosts = 1; ghosts >= 0; ghosts--) {
    MatrixTerm *term = NULL;

    if (!rows->count || (ghosts && !ghost->count)) continue;
    PetscCall(TermsAdd(terms, &term));
    *term              = (MatrixTerm){.rows = ghosts ? blocks->ghost : blocks->own, .sorted = PETSC_TRUE, .borrowed = PETSC_TRUE};
    term->rows.columns = ghosts ? blocks->ghosts : blocks->columns;
    PetscCall(SpansAddAll(&term->rowNames, rows));
    PetscCall(SpansAddAll(&term->columnNames, ghosts ? ghost : own));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TermFree(MatrixTerm *term)
{
  PetscFunctionBegin;
  if (!term->borrowed) PetscCall(RowsFree(&term->rows));
  PetscCall(SpansFree(&term->rowNames));
  PetscCall(SpansFree(&term->columnNames));
  *term = (MatrixTerm){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TermsFree(Terms *terms)
{
  PetscFunctionBegin;
  ForTerms(t, terms) PetscCall(TermFree(t));
  PetscCall(BufferFree(&terms->memory));
  *terms = (Terms){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TermsGetRowNames(const Terms *terms, Spans *names)
{
  PetscFunctionBegin;
  ForTerms(t, terms) PetscCall(SpansAddAll(names, &t->rowNames));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TermsGetColumnNames(const Terms *terms, Spans *names)
{
  PetscFunctionBegin;
  ForTerms(t, terms) PetscCall(SpansAddAll(names, &t->columnNames));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt  rows, entries, columns, rowSpans, columnSpans;
  PetscBool narrow;
} TermSizes;

VECTORISED static PetscBool FitsNarrow(const Rows *rows, PetscReal tolerance)
{
  PetscInt64 misfits = rows->columns > UINT16_MAX;

  for (PetscInt k = 0; k < rows->entries; k++)
    misfits += !(PetscAbsScalar((float)rows->value[k] - rows->value[k]) <= tolerance * PetscAbsScalar(rows->value[k]));
  return (PetscBool)!misfits;
}

static PetscErrorCode PostNarrowEntries(Post *post, PetscMPIInt rank, const Rows *rows)
{
  const PetscInt n      = rows->entries;
  uint16_t      *column = NULL;
  float         *value  = NULL;

  PetscFunctionBegin;
  PetscCall(PostReserve(post, rank, n, &column));
  for (PetscInt k = 0; k < n; k++) column[k] = (uint16_t)rows->column[k];
  PetscCall(PostReserve(post, rank, n, &value));
  for (PetscInt k = 0; k < n; k++) value[k] = (float)rows->value[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PostTerm(Post *post, PetscMPIInt rank, const MatrixTerm *term, PetscBool round)
{
  const Rows *rows  = &term->rows;
  TermSizes   sizes = {rows->count, rows->entries, rows->columns, term->rowNames.count, term->columnNames.count, PETSC_FALSE};

  PetscFunctionBegin;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  sizes.narrow = (PetscBool)(rows->entries && FitsNarrow(rows, round ? FLT_EPSILON : 0));
  PetscCall(PetscFPTrapPop());
  PetscCall(PostWrite(post, rank, 1, &sizes));
  PetscCall(PostWrite(post, rank, sizes.rowSpans, term->rowNames.span));
  PetscCall(PostWrite(post, rank, sizes.columnSpans, term->columnNames.span));
  PetscCall(PostWrite(post, rank, sizes.rows + 1, rows->start));
  if (sizes.narrow) PetscFunctionReturn(PostNarrowEntries(post, rank, rows));
  PetscCall(PostWrite(post, rank, sizes.entries, rows->column));
  PetscCall(PostWrite(post, rank, sizes.entries, rows->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The names stay in the post too. Their list has no memory of its own, so it may shrink but not grow. */
static Spans ReadNames(Post *post, PetscInt count)
{
  return (Spans){.count = count, .span = (Span *)PostRead(post, count, Span)};
}

PetscErrorCode PostReadTerm(Post *post, Terms *terms)
{
  const TermSizes *sizes = PostRead(post, 1, TermSizes);
  MatrixTerm      *term  = NULL;

  PetscFunctionBegin;
  PetscCall(TermsAdd(terms, &term));
  term->sorted = term->borrowed = term->tight = PETSC_TRUE;
  term->rowNames                              = ReadNames(post, sizes->rowSpans);
  term->columnNames                           = ReadNames(post, sizes->columnSpans);
  term->rows                                  = (Rows){.count = sizes->rows, .entries = sizes->entries, .columns = sizes->columns};
  term->rows.start                            = (PetscInt *)PostRead(post, sizes->rows + 1, PetscInt);
  if (sizes->narrow) {
    term->narrowColumn = PostRead(post, sizes->entries, uint16_t);
    term->narrowValue  = PostRead(post, sizes->entries, float);
  } else {
    term->rows.column = (PetscInt *)PostRead(post, sizes->entries, PetscInt);
    term->rows.value  = (PetscScalar *)PostRead(post, sizes->entries, PetscScalar);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
