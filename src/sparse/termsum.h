/* Reads the sum of some terms row by row, without storing it. Rows and columns get their numbers from two tables. */
#pragma once
#include "sparse/terms.h"

typedef struct {
  const MatrixTerm *term;
  const PetscInt   *position;  /* of each column in the table, or -1 */
  PetscBool         ascending; /* whether the positions ascend along each row */
} Summand;

/* One row of one term, in the list of those that add to a row of the sum. */
typedef struct {
  PetscInt summand, row, next;
} RowLink;

/* A zeroed one is ready for TermSumOpen, which keeps its memory. */
typedef struct {
  const Spans *rowTable, *columnTable;
  PetscBool    lower;
  size_t       entries; /* of the terms in the rows of the table, with those that are left out */
  Summand     *summand;
  PetscInt    *first; /* for each row of the table, its first link, or -1 */
  RowLink     *link;
  PetscInt    *position, positions; /* the room for those of the summands */
  Matches      matches, set;        /* the second has the positions that are set */
  Rows         room[3];             /* for one row each */
  Buffer       summandMemory, firstMemory, linkMemory, positionMemory, markMemory, numberMemory;
} TermSum;

/* With the same table twice, the sum is a lower triangle. */
PetscErrorCode TermSumOpen(TermSum *sum, const Terms *terms, const Spans *rowTable, const Spans *columnTable);
PetscErrorCode TermSumFree(TermSum *sum);

/* Whether some term has row i. In a lower triangle, an empty row of a term does not count. */
static inline PetscBool TermSumHasRow(const TermSum *sum, PetscInt i)
{
  return (PetscBool)(sum->first[i] >= 0);
}

/* The row is sorted, has room for one more entry, and lives until the next call. */
PetscErrorCode TermSumGetRow(TermSum *sum, PetscInt i, SparseRow *row);
/* Marks the columns that the rows of some terms have in a lower triangle. `wanted` tells for each term whether to read it. */
void TermSumMarkColumns(const TermSum *sum, const PetscBool wanted[], unsigned char mark[]);
/* Makes a tight term of the rows that a list numbers as the table does, from its span *next on. It stops when the term has a size that
   stays in cache, and advances *next. The term keeps its memory. */
PetscErrorCode TermSumExtract(TermSum *sum, const Spans *rows, PetscInt *next, MatrixTerm *term);
