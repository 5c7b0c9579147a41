#include "multilevel/overlap.h"
#include "multilevel/route.h"

typedef struct {
  Hierarchy  *hierarchy;
  OverlapPlan plan;
  PetscMPIInt rank;
  TermSum    *sum;
  MatrixTerm  piece;
  Spans       selected, ofPeer;
  Buffer      markMemory, scratch;
} Fetch;

static PetscErrorCode GetClearMarks(Fetch *fetch, size_t n, unsigned char *mark[])
{
  PetscFunctionBegin;
  PetscCall(BufferGet(&fetch->markMemory, n, mark));
  PetscCall(PetscArrayzero(*mark, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes `known` the table of the own rows and of all columns that others hold. Asks for those of them that some own row has. */
static PetscErrorCode Request(Fetch *fetch, const Terms *terms, const Spans *own, Spans *known, Post *requests)
{
  PetscBool     *reachesOut, search = PETSC_FALSE;
  unsigned char *used;

  PetscFunctionBegin;
  PetscCall(BufferGet(&fetch->scratch, terms->count, &reachesOut));
  for (PetscInt t = 0; t < terms->count; t++) {
    PetscBool hasOthers = PETSC_FALSE;

    ForSpans(s, &terms->term[t].columnNames)
    {
      if (s->holder == fetch->rank) continue;
      hasOthers = PETSC_TRUE;
      PetscCall(SpansAdd(known, *s));
    }
    reachesOut[t] = (PetscBool)(hasOthers && !terms->term[t].tight);
    if (reachesOut[t]) search = PETSC_TRUE;
  }
  const PetscInt others = known->count;

  PetscCall(SpansAddAll(known, own));
  PetscCall(SpansUnite(known));
  if (!others) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetClearMarks(fetch, TableSize(known), &used));
  ForTerms(t, terms) if (t->tight) PetscCall(TableMark(known, &t->columnNames, used));
  if (search) PetscCall(TermSumOpen(fetch->sum, terms, known, known));
  if (search) TermSumMarkColumns(fetch->sum, reachesOut, used);
  fetch->selected.count = 0;
  PetscCall(SpansSelect(known, used, &fetch->selected));
  ForSpans(s, &fetch->selected) if (s->holder != fetch->rank) PetscCall(PostWrite(requests, s->holder, 1, s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds each own row that has a column of another rank to those that that rank has asked for. */
static PetscErrorCode OfferLaterRows(Fetch *fetch, const Spans *known, Spans *asked)
{
  PetscMPIInt *holder;
  SparseRow    row;

  PetscFunctionBegin;
  PetscCall(BufferGet(&fetch->scratch, TableSize(known), &holder));
  ForSpans(s, known) for (PetscInt k = 0; k < s->length; k++)
  {
    Span offered = SpanPart(*s, SpanFirst(s) + k, SpanFirst(s) + k + 1);

    holder[offered.number] = s->holder;
    PetscCall(TermSumGetRow(fetch->sum, offered.number, &row));
    for (PetscInt e = 0; e < row.length; e++) {
      if (holder[row.column[e]] == fetch->rank || holder[row.column[e]] == offered.holder) continue;
      offered.holder = holder[row.column[e]];
      PetscCall(SpansAdd(asked, offered));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends one rank its layers. The rows of each are the columns of the one before that have not been sent. */
static PetscErrorCode ReplyTo(Fetch *fetch, PetscInt l, const Spans *known, const Spans *asked, Post *replies)
{
  const PetscMPIInt peer = asked->span[0].holder;
  const PetscInt    size = TableSize(known);
  unsigned char    *wanted, *sent;

  PetscFunctionBegin;
  PetscCall(GetClearMarks(fetch, 2 * (size_t)size, &wanted));
  sent = wanted + size;
  PetscCall(TableMark(known, asked, wanted));
  for (PetscInt layer = 0; layer < fetch->plan.layers; layer++) {
    for (PetscInt i = 0; i < size; i++) {
      wanted[i] &= (unsigned char)~sent[i];
      sent[i] |= wanted[i];
    }
    fetch->selected.count = 0;
    PetscCall(SpansSelect(known, wanted, &fetch->selected));
    for (PetscInt next = 0; next < fetch->selected.count;) {
      PetscCall(TermSumExtract(fetch->sum, &fetch->selected, &next, &fetch->piece));
      if (!fetch->piece.rows.count) continue;
      PetscCall(PostWrite(replies, peer, 1, (&(TermAddress){l, PART_MATRIX})));
      PetscCall(PostTerm(replies, peer, &fetch->piece, fetch->hierarchy->level[l].single));
      if (layer + 1 < fetch->plan.layers) PetscCall(TableMark(known, &fetch->piece.columnNames, wanted));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In `asked`, the holder of a span is the rank that wants it. */
static PetscErrorCode Reply(Fetch *fetch, PetscInt l, const Spans *known, Spans *asked, Post *replies)
{
  PetscFunctionBegin;
  if (!asked->count && !fetch->plan.twoSided) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TermSumOpen(fetch->sum, &fetch->hierarchy->level[l].part[PART_MATRIX], known, known));
  if (fetch->plan.twoSided) PetscCall(OfferLaterRows(fetch, known, asked));
  while (asked->count) {
    PetscCall(SpansTakeHolder(asked, &fetch->ofPeer));
    PetscCall(ReplyTo(fetch, l, known, &fetch->ofPeer, replies));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows that the terms have from other ranks are those of the overlap. */
static PetscErrorCode AddOverlap(Fetch *fetch, const Terms *terms, Spans *table)
{
  PetscFunctionBegin;
  fetch->selected.count = 0;
  PetscCall(TermsGetRowNames(terms, &fetch->selected));
  SpansFilter(&fetch->selected, fetch->rank, PETSC_FALSE);
  PetscCall(SpansAddAll(table, &fetch->selected));
  PetscCall(SpansUnite(table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyFetchOverlap(Hierarchy *hierarchy, OverlapPlan plan, TermSum *sum, Spans table[], Post *delivered)
{
  Fetch       fetch    = {.hierarchy = hierarchy, .plan = plan, .sum = sum};
  Post        requests = {0};
  Spans      *known, *asked;
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(hierarchy->comm, &fetch.rank));
  PetscCallMPI(MPI_Comm_size(hierarchy->comm, &size));
  if (size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc2(hierarchy->count, &known, hierarchy->count, &asked));
  for (PetscInt l = 0; l < hierarchy->count; l++)
    PetscCall(Request(&fetch, &hierarchy->level[l].part[PART_MATRIX], &table[l], &known[l], &requests));
  PetscCall(PostDeliver(hierarchy->comm, &requests));
  while (PostNext(&requests)) {
    Span span = *PostRead(&requests, 1, Span);

    span.holder = PostSender(&requests);
    PetscCall(SpansAdd(&asked[span.level], span));
  }
  PetscCall(PostFree(&requests));
  for (PetscInt l = 0; l < hierarchy->count; l++) {
    PetscCall(Reply(&fetch, l, &known[l], &asked[l], delivered));
    PetscCall(SpansFree(&known[l]));
    PetscCall(SpansFree(&asked[l]));
  }
  PetscCall(PetscFree2(known, asked));
  PetscCall(HierarchyReceive(hierarchy, delivered));
  for (PetscInt l = 0; l < hierarchy->count; l++) PetscCall(AddOverlap(&fetch, &hierarchy->level[l].part[PART_MATRIX], &table[l]));
  PetscCall(TermFree(&fetch.piece));
  PetscCall(SpansFree(&fetch.selected));
  PetscCall(SpansFree(&fetch.ofPeer));
  PetscCall(BufferFree(&fetch.markMemory));
  PetscCall(BufferFree(&fetch.scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}
