/*
  Names for the functions of all levels, on which all ranks agree without having numbered anything.

  A name is a few integers. The multilevel core only compares them: the rows of a level are in the lexicographic order of their names,
  which is therefore the order of its smoother. Names that differ only in their last integer, and follow each other in that, make a span.
*/
#pragma once
#include "sys/sys.h"

#define NAME_LENGTH 5

typedef struct {
  Index       name[NAME_LENGTH]; /* of the first function */
  PetscInt    length;
  PetscInt    number; /* of the first function in some array or matrix of this rank; the others follow it */
  PetscMPIInt level;  /* from 0 for the coarsest. A function may be on several levels under one name. */
  PetscMPIInt holder; /* the rank that has their rows on that level */
} Span;

/* A zeroed list is empty. */
typedef struct {
  PetscInt count;
  Span    *span;
  Buffer   memory;
} Spans;

#define ForSpans(s, spans) for (Span *s = (spans)->span; (s) < (spans)->span + (spans)->count; (s)++) // NOLINT(bugprone-macro-parentheses)

static inline Index SpanFirst(const Span *span)
{
  return span->name[NAME_LENGTH - 1];
}

static inline Index SpanEnd(const Span *span)
{
  return SpanFirst(span) + span->length;
}

/* The functions of a span whose last integers are from `first` to before `end`. */
static inline Span SpanPart(Span span, Index first, Index end)
{
  span.number += (PetscInt)(first - SpanFirst(&span));
  span.name[NAME_LENGTH - 1] = first;
  span.length                = (PetscInt)(end - first);
  return span;
}

/* The order by level and name, but for the last integer. */
static inline int SpanCompareLines(const Span *a, const Span *b)
{
  return a->level != b->level ? a->level - b->level : IndexCompare(NAME_LENGTH - 1, a->name, b->name);
}

static inline int SpanCompare(const Span *a, const Span *b)
{
  return a->level != b->level ? a->level - b->level : IndexCompare(NAME_LENGTH, a->name, b->name);
}

/* Appends a span, or lengthens the last one if it continues that in every respect. */
PetscErrorCode SpansAdd(Spans *spans, Span span);
PetscErrorCode SpansAddAll(Spans *spans, const Spans *more);
PetscErrorCode SpansFree(Spans *spans);
/* Moves the spans that have the holder of the first one to `taken`, which is emptied before. */
PetscErrorCode SpansTakeHolder(Spans *spans, Spans *taken);
/* Keeps the spans of one holder, or all but those. */
void SpansFilter(Spans *spans, PetscMPIInt holder, PetscBool keep);
/* Sorts by level and name. */
PetscErrorCode SpansSort(Spans *spans);

/* In a list whose numbers ascend, the first span that ends after a number, or the end of the list. */
const Span *SpansSeekNumber(const Spans *spans, PetscInt number);

/* A table is a sorted list that has no function twice, and numbers them from 0. */

/* Makes a table of any list. */
PetscErrorCode SpansUnite(Spans *spans);
/* Numbers a sorted list that has no function twice. */
void SpansNumber(Spans *spans);

static inline PetscInt TableSize(const Spans *table)
{
  return table->count ? table->span[table->count - 1].number + table->span[table->count - 1].length : 0;
}

/* Consecutive functions that a list and a table share. */
typedef struct {
  PetscInt number, position, length; /* in the list, and in the table */
} Match;

/* A zeroed one is ready for TableMatch, which keeps its memory. */
typedef struct {
  PetscInt count;
  Match   *match;
  Buffer   memory;
} Matches;

#define ForMatches(m, matches)                                                                                                             \
  for (const Match *m = (matches)->match; (m) < (matches)->match + (matches)->count; (m)++) // NOLINT(bugprone-macro-parentheses)

/* Finds the functions of a list in a table, in the order of the list. It is quickest if that is nearly sorted. */
PetscErrorCode TableMatch(const Spans *table, const Spans *list, Matches *matches);
/* Gives a mark to the functions of a table that a list has. */
PetscErrorCode TableMark(const Spans *table, const Spans *list, unsigned char mark[]);
/* Appends to `selected` the functions of a list whose numbers have a mark. A mark is 1, and no mark is 0. */
PetscErrorCode SpansSelect(const Spans *list, const unsigned char mark[], Spans *selected);
