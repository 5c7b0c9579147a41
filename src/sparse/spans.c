#include "sparse/spans.h"

PetscErrorCode SpansAdd(Spans *spans, Span span)
{
  Span *last = spans->count ? &spans->span[spans->count - 1] : NULL;

  PetscFunctionBeginHot;
  if (span.length <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (last && SpanEnd(last) == SpanFirst(&span) && last->number + last->length == span.number && last->holder == span.holder &&
      !SpanCompareLines(last, &span)) {
    last->length += span.length;
  } else {
    PetscCall(BufferGet(&spans->memory, spans->count + 1, &spans->span));
    spans->span[spans->count++] = span;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpansAddAll(Spans *spans, const Spans *more)
{
  PetscFunctionBegin;
  if (!more->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BufferGet(&spans->memory, spans->count + more->count, &spans->span));
  PetscCall(PetscArraycpy(spans->span + spans->count, more->span, more->count));
  spans->count += more->count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpansFree(Spans *spans)
{
  PetscFunctionBegin;
  PetscCall(BufferFree(&spans->memory));
  *spans = (Spans){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SpansFilter(Spans *spans, PetscMPIInt holder, PetscBool keep)
{
  PetscInt n = 0;

  ForSpans(s, spans) if ((s->holder == holder) == keep) spans->span[n++] = *s;
  spans->count                                                           = n;
}

PetscErrorCode SpansTakeHolder(Spans *spans, Spans *taken)
{
  const PetscMPIInt holder = spans->span[0].holder;

  PetscFunctionBegin;
  taken->count = 0;
  ForSpans(s, spans) if (s->holder == holder) PetscCall(SpansAdd(taken, *s));
  SpansFilter(spans, holder, PETSC_FALSE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the spans from `first` on stop ascending. */
static PetscInt EndOfAscent(const Span span[], PetscInt first, PetscInt count)
{
  PetscInt end = PetscMin(first + 1, count);

  while (end < count && SpanCompare(&span[end - 1], &span[end]) <= 0) end++;
  return end;
}

/* A list is mostly a few sorted ones in a row, so this merges neighbouring ascents until one is left. */
PetscErrorCode SpansSort(Spans *spans)
{
  const PetscInt n     = spans->count;
  Spans          other = {.count = n};

  PetscFunctionBegin;
  while (EndOfAscent(spans->span, 0, n) < n) {
    const Spans from = *spans;

    PetscCall(BufferGet(&other.memory, n, &other.span));
    for (PetscInt k = 0; k < n;) {
      const PetscInt middle = EndOfAscent(from.span, k, n), end = EndOfAscent(from.span, middle, n);

      for (PetscInt a = k, b = middle; k < end; k++)
        other.span[k] = from.span[b == end || (a < middle && SpanCompare(&from.span[a], &from.span[b]) <= 0) ? a++ : b++];
    }
    *spans = other;
    other  = from;
  }
  PetscCall(SpansFree(&other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Span *SpansSeekNumber(const Spans *spans, PetscInt number)
{
  PetscInt lo = 0, hi = spans->count;

  while (lo < hi) {
    const PetscInt middle = lo + (hi - lo) / 2;

    if (spans->span[middle].number + spans->span[middle].length <= number) lo = middle + 1;
    else hi = middle;
  }
  return spans->span + lo;
}

void SpansNumber(Spans *spans)
{
  PetscInt number = 0;

  ForSpans(s, spans)
  {
    s->number = number;
    number += s->length;
  }
}

PetscErrorCode SpansUnite(Spans *spans)
{
  PetscInt n = 0;

  PetscFunctionBegin;
  PetscCall(SpansSort(spans));
  ForSpans(s, spans)
  {
    Span *last = n ? &spans->span[n - 1] : NULL;

    if (last && SpanFirst(s) <= SpanEnd(last) && s->holder == last->holder && !SpanCompareLines(last, s))
      last->length = (PetscInt)(PetscMax(SpanEnd(last), SpanEnd(s)) - SpanFirst(last));
    else spans->span[n++] = *s;
  }
  spans->count = n;
  SpansNumber(spans);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscBool EndsBefore(const Span *a, const Span *b)
{
  const int order = SpanCompareLines(a, b);

  return (PetscBool)(order ? order < 0 : SpanEnd(a) <= SpanFirst(b));
}

/* The first span of a table that does not end before a given one. The search goes outwards from a guess, in steps that double. */
static PetscInt TableSeek(const Spans *table, const Span *span, PetscInt guess)
{
  PetscInt lo = guess, hi = guess;

  for (PetscInt step = 1; hi < table->count && EndsBefore(&table->span[hi], span); step *= 2) {
    lo = hi + 1;
    hi = PetscMin(hi + step, table->count);
  }
  for (PetscInt step = 1; lo > 0 && lo <= guess && !EndsBefore(&table->span[lo - 1], span); step *= 2) {
    hi = lo - 1;
    lo = PetscMax(lo - step, 0);
  }
  while (lo < hi) {
    const PetscInt middle = lo + (hi - lo) / 2;

    if (EndsBefore(&table->span[middle], span)) lo = middle + 1;
    else hi = middle;
  }
  return lo;
}

PetscErrorCode TableMatch(const Spans *table, const Spans *list, Matches *matches)
{
  PetscInt at = 0;

  PetscFunctionBegin;
  matches->count = 0;
  ForSpans(s, list)
  {
    at = TableSeek(table, s, at);
    for (PetscInt k = at; k < table->count && !EndsBefore(s, &table->span[k]); k++) {
      const Span *t     = &table->span[k];
      const Index first = PetscMax(SpanFirst(s), SpanFirst(t)), end = PetscMin(SpanEnd(s), SpanEnd(t));

      PetscCall(BufferGet(&matches->memory, matches->count + 1, &matches->match));
      matches->match[matches->count++] =
          (Match){s->number + (PetscInt)(first - SpanFirst(s)), t->number + (PetscInt)(first - SpanFirst(t)), (PetscInt)(end - first)};
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TableMark(const Spans *table, const Spans *list, unsigned char mark[])
{
  Matches matches = {0};

  PetscFunctionBegin;
  PetscCall(TableMatch(table, list, &matches));
  ForMatches(m, &matches) memset(mark + m->position, 1, m->length);
  PetscCall(BufferFree(&matches.memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpansSelect(const Spans *list, const unsigned char mark[], Spans *selected)
{
  PetscFunctionBegin;
  ForSpans(s, list)
  {
    const unsigned char *own = mark + s->number, *end = own + s->length;

    for (const unsigned char *first = memchr(own, 1, s->length); first;) {
      const unsigned char *gap = memchr(first, 0, end - first);

      PetscCall(SpansAdd(selected, SpanPart(*s, SpanFirst(s) + (first - own), SpanFirst(s) + ((gap ? gap : end) - own))));
      first = gap ? memchr(gap, 1, end - gap) : NULL;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
