/* A matrix that is not assembled: the sum of some sparse matrices, each with its own numbers for the functions that it names. */
#pragma once
#include "sparse/rows.h"
#include "sparse/spans.h"
#include "sys/post.h"

/* The rows and columns that have no name are left out. Several may have the same name. */
typedef struct {
  Rows      rows;
  PetscInt  firstColumn; /* all columns are from here to before rows.columns */
  PetscBool sorted;      /* whether the columns of each row are known to ascend */
  PetscBool borrowed;    /* whether the rows belong to something else */
  PetscBool tight;       /* whether each column that has a name is known to have an entry */
  Spans     rowNames, columnNames;
  /* Unless they are NULL, these take the place of rows.column and rows.value, in half the memory. */
  const uint16_t *narrowColumn;
  const float    *narrowValue;
} MatrixTerm;

/* A zeroed list is empty. */
typedef struct {
  PetscInt    count;
  MatrixTerm *term;
  Buffer      memory;
} Terms;

#define ForTerms(t, terms)                                                                                                                 \
  for (MatrixTerm *t = (terms)->term; (t) < (terms)->term + (terms)->count; (t)++) // NOLINT(bugprone-macro-parentheses)

/* Appends a zeroed term. The pointer lives until the next is added. */
PetscErrorCode TermsAdd(Terms *terms, MatrixTerm **term);
/* Appends a term whose rows have these names and no entries. */
PetscErrorCode TermsAddEmpty(Terms *terms, const Spans *names);
/* Appends the rows of a distributed matrix, which it borrows, under names for its rows, its owned columns and its ghost columns. */
PetscErrorCode TermsAddBlocks(Terms *terms, const Blocks *blocks, const Spans *rows, const Spans *own, const Spans *ghost);
PetscErrorCode TermFree(MatrixTerm *term);
PetscErrorCode TermsFree(Terms *terms);
/* Append to a list the names of all terms. */
PetscErrorCode TermsGetRowNames(const Terms *terms, Spans *names);
PetscErrorCode TermsGetColumnNames(const Terms *terms, Spans *names);

/* For a term from TermSumExtract(). It travels narrow if that changes no value, or with `round`, if single precision has the range. */
PetscErrorCode PostTerm(Post *post, PetscMPIInt rank, const MatrixTerm *term, PetscBool round);
/* Appends the next term of a post, which borrows its rows from there. */
PetscErrorCode PostReadTerm(Post *post, Terms *terms);
