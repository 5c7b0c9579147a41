#include "sparse/terms.h"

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
  PetscInt rows, entries, firstColumn, columns, rowSpans, columnSpans;
} TermSizes;

PetscErrorCode PostTerm(Post *post, PetscMPIInt rank, const MatrixTerm *term)
{
  const Rows     *rows  = &term->rows;
  const TermSizes sizes = {rows->count, rows->entries, term->firstColumn, rows->columns, term->rowNames.count, term->columnNames.count};

  PetscFunctionBegin;
  PetscCall(PostWrite(post, rank, 1, &sizes));
  PetscCall(PostWrite(post, rank, sizes.rowSpans, term->rowNames.span));
  PetscCall(PostWrite(post, rank, sizes.columnSpans, term->columnNames.span));
  PetscCall(PostWrite(post, rank, sizes.rows + 1, rows->start));
  PetscCall(PostWrite(post, rank, sizes.entries, rows->column));
  PetscCall(PostWrite(post, rank, sizes.entries, rows->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PostReadTerm(Post *post, Terms *terms)
{
  const TermSizes *sizes = PostRead(post, 1, TermSizes);
  MatrixTerm      *term  = NULL;

  PetscFunctionBegin;
  PetscCall(TermsAdd(terms, &term));
  *term = (MatrixTerm){.rows        = {.count = sizes->rows, .entries = sizes->entries, .columns = sizes->columns},
                       .firstColumn = sizes->firstColumn,
                       .sorted      = PETSC_TRUE,
                       .borrowed    = PETSC_TRUE};
  PetscCall(SpansAddAll(&term->rowNames, &(Spans){.count = sizes->rowSpans, .span = (Span *)PostRead(post, sizes->rowSpans, Span)}));
  PetscCall(
      SpansAddAll(&term->columnNames, &(Spans){.count = sizes->columnSpans, .span = (Span *)PostRead(post, sizes->columnSpans, Span)}));
  term->rows.start  = (PetscInt *)PostRead(post, sizes->rows + 1, PetscInt);
  term->rows.column = (PetscInt *)PostRead(post, sizes->entries, PetscInt);
  term->rows.value  = (PetscScalar *)PostRead(post, sizes->entries, PetscScalar);
  PetscFunctionReturn(PETSC_SUCCESS);
}
