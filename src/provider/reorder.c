/* Everything works on spans, so a numbering that does not follow the first direction would make it several times slower. A rank with such
   rows gives them numbers of its own, and the set-up reads a copy of its matrix under those. */
#include "provider/levels.h"

static PetscInt CountLines(const Spans *rows)
{
  PetscInt lines = 0;

  ForSpans(s, rows) lines += s == rows->span || SpanFirst(s) != SpanEnd(s - 1) || SpanCompareLines(s - 1, s);
  return lines;
}

PetscErrorCode ReorderRows(PetscInt count, Spans *rows, Reordering *order)
{
  Spans joined = {0};

  PetscFunctionBegin;
  if (2 * CountLines(rows) >= rows->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(count, &order->given, count, &order->own));
  for (PetscInt i = 0; i < count; i++) order->own[i] = -1;
  ForSpans(s, rows)
  {
    Span span = *s;

    span.number = order->count;
    PetscCall(SpansAdd(&joined, span));
    for (PetscInt i = s->number; i < s->number + s->length; i++) {
      order->own[i]                = order->count;
      order->given[order->count++] = i;
    }
  }
  PetscCall(SpansFree(rows));
  *rows = joined;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The block is symmetric, so its transpose serves, whose rows come out sorted. */
static PetscErrorCode CopyOwnBlock(const Reordering *order, const Rows *A, Rows *copy)
{
  PetscFunctionBegin;
  PetscCall(RowsCreate(order->count + 1, A->entries, copy));
  MemoryPrepare(copy->column, A->entries * sizeof(PetscInt));
  MemoryPrepare(copy->value, A->entries * sizeof(PetscScalar));
  PetscCall(PetscArrayzero(copy->start, order->count + 2));
  PetscInt *next = copy->start + 1;

  for (PetscInt i = 0; i < A->count; i++)
    for (PetscInt k = A->start[i]; order->own[i] >= 0 && k < A->start[i + 1]; k++)
      if (order->own[A->column[k]] >= 0) next[order->own[A->column[k]] + 1]++;
  for (PetscInt j = 0; j < order->count; j++) next[j + 1] += next[j];
  for (PetscInt i = 0; i < order->count; i++) {
    const SparseRow row = RowsGet(A, order->given[i]);

    for (PetscInt k = 0; k < row.length; k++) {
      const PetscInt j = order->own[row.column[k]];

      if (j < 0) continue;
      copy->column[next[j]]  = i;
      copy->value[next[j]++] = row.value[k];
    }
  }
  copy->count   = order->count;
  copy->entries = copy->start[order->count];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReorderBlocks(const Reordering *order, const Blocks *given, Blocks *copy)
{
  PetscFunctionBegin;
  *copy = *given;
  PetscCall(CopyOwnBlock(order, &given->own, &copy->own));
  PetscCall(RowsCreate(order->count, given->ghost.entries, &copy->ghost));
  for (PetscInt i = 0; i < order->count; i++)
    if (RowsLength(&given->ghost, order->given[i])) PetscCall(RowsAppend(&copy->ghost, RowsGet(&given->ghost, order->given[i])));
    else RowsEnd(&copy->ghost);
  PetscFunctionReturn(PETSC_SUCCESS);
}
