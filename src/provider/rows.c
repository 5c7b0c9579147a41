/* Tells the ranks that have the user's matrix which functions their rows and their columns are. */
#include "provider/levels.h"

/* Posts a span whose numbers are global rows to their owners, under their local numbers. */
static PetscErrorCode PostToOwners(PetscLayout layout, Span span, Post *post)
{
  PetscFunctionBeginHot;
  while (span.length) {
    PetscMPIInt owner;

    PetscCall(PetscLayoutFindOwner(layout, span.number, &owner));
    Span part = SpanPart(span, SpanFirst(&span), SpanFirst(&span) + PetscMin(span.length, layout->range[owner + 1] - span.number));

    span = SpanPart(span, SpanEnd(&part), SpanEnd(&span));
    part.number -= layout->range[owner];
    PetscCall(PostWrite(post, owner, 1, &part));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CompareNumbers(const void *a, const void *b)
{
  return (((const Span *)a)->number > ((const Span *)b)->number) - (((const Span *)a)->number < ((const Span *)b)->number);
}

static PetscErrorCode ReceiveSpans(MPI_Comm comm, Post *post, Spans *spans)
{
  PetscFunctionBegin;
  PetscCall(PostDeliver(comm, post));
  while (PostNext(post)) PetscCall(SpansAdd(spans, *PostRead(post, 1, Span)));
  PetscCall(PostFree(post));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SortByNumbers(Spans *spans)
{
  PetscInt k = 1;

  while (k < spans->count && spans->span[k - 1].number < spans->span[k].number) k++;
  if (k < spans->count) qsort(spans->span, spans->count, sizeof(Span), CompareNumbers);
}

PetscErrorCode ListRows(SplineLevels *levels, const PetscInt row[])
{
  const PetscInt dof  = levels->splines.dof;
  Post           post = {0};

  PetscFunctionBegin;
  ForSpans(s, &levels->functions)
  {
    const PetscInt lastSlot = (s->number + s->length - 1) / dof;

    for (PetscInt slot = s->number / dof, next = slot + 1; s->holder == FUNCTION_WITH_ROW && slot <= lastSlot; slot = next++) {
      while (next <= lastSlot && row[next] == row[next - 1] + dof) next++;
      const PetscInt first = PetscMax(slot * dof, s->number), end = PetscMin(next * dof, s->number + s->length);
      Span           part = SpanPart(*s, SpanFirst(s) + first - s->number, SpanFirst(s) + end - s->number);

      part.number = row[slot] + first - slot * dof;
      PetscCall(PostToOwners(levels->rowLayout, part, &post));
    }
  }
  PetscCall(ReceiveSpans(levels->rowLayout->comm, &post, &levels->rows));
  PetscCall(ReorderRows(levels->rowLayout->n, &levels->rows, &levels->order));
  SortByNumbers(&levels->rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A request is a span without a name. Its last integer is the first ghost column, and its number the row at the owner. */
static PetscErrorCode Reply(const Spans *own, Span request, PetscMPIInt rank, Post *replies)
{
  const PetscInt end = request.number + request.length;

  PetscFunctionBeginHot;
  for (const Span *s = SpansSeekNumber(own, request.number); s < own->span + own->count && s->number < end; s++) {
    Span part = SpanPart(*s, SpanFirst(s) + PetscMax(request.number - s->number, 0), SpanFirst(s) + PetscMin(end - s->number, s->length));

    part.number += (PetscInt)SpanFirst(&request) - request.number;
    PetscCall(PostWrite(replies, rank, 1, &part));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindGhostColumns(PetscLayout layout, const Reordering *order, Columns *columns)
{
  const Blocks *blocks   = columns->blocks;
  const Spans  *own      = &columns->own;
  Post          requests = {0}, replies = {0};

  PetscFunctionBegin;
  for (PetscInt first = 0, end = 1; first < blocks->ghosts; first = end++) {
    while (end < blocks->ghosts && blocks->global[end] == blocks->global[end - 1] + 1) end++;
    PetscCall(PostToOwners(layout, (Span){.name[NAME_X] = first, .length = end - first, .number = blocks->global[first]}, &requests));
  }
  PetscCall(PostDeliver(layout->comm, &requests));
  while (PostNext(&requests)) {
    const Span *request = PostRead(&requests, 1, Span);

    if (!order->count) PetscCall(Reply(own, *request, PostSender(&requests), &replies));
    for (PetscInt k = 0; order->count && k < request->length; k++) {
      Span row = SpanPart(*request, SpanFirst(request) + k, SpanFirst(request) + k + 1);

      row.number = order->own[row.number];
      PetscCall(Reply(own, row, PostSender(&requests), &replies));
    }
  }
  PetscCall(PostFree(&requests));
  PetscCall(ReceiveSpans(layout->comm, &replies, &columns->ghost));
  SortByNumbers(&columns->ghost);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SelectKeptRows(const Spans *rows, const SymmetricRows *matrix, Spans *selected)
{
  unsigned char *kept;

  PetscFunctionBegin;
  if (!matrix->leftOut) PetscFunctionReturn(SpansAddAll(selected, rows));
  PetscCall(PetscMalloc1(matrix->blocks->own.count, &kept));
  for (PetscInt i = 0; i < matrix->blocks->own.count; i++) kept[i] = !matrix->leftOut[i];
  PetscCall(SpansSelect(rows, kept, selected));
  PetscCall(PetscFree(kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindColumns(const SplineLevels *levels, const SymmetricRows *matrix, Blocks *copy, Columns *columns)
{
  const Reordering *order     = &levels->order;
  SymmetricRows     reordered = *matrix;
  unsigned char    *leftOut   = NULL;

  PetscFunctionBegin;
  if (order->count) {
    PetscCall(ReorderBlocks(order, matrix->blocks, copy));
    PetscCall(PetscMalloc1(order->count, &leftOut));
    for (PetscInt i = 0; i < order->count; i++) leftOut[i] = matrix->leftOut && matrix->leftOut[order->given[i]];
    reordered = (SymmetricRows){matrix->A, copy, leftOut};
  }
  *columns = (Columns){.blocks = reordered.blocks};
  PetscCall(SelectKeptRows(&levels->rows, &reordered, &columns->own));
  PetscCall(FindGhostColumns(levels->rowLayout, order, columns));
  PetscCall(PetscFree(leftOut));
  PetscFunctionReturn(PETSC_SUCCESS);
}
