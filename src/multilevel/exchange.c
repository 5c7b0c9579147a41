#include "multilevel/exchange.h"
#include "sys/post.h"

#define COPY (-1) /* in place of an exchange */

/* A rank tells the holder of some functions where it has them: as copies, or in the first array of an exchange. */
typedef struct {
  Span     span;
  PetscInt exchange;
} Notice;

/* The holder tells both ends of consecutive entries about each other. Both get their links in the same order. */
typedef struct {
  PetscInt    exchange, length, at[2];
  PetscMPIInt level, rank[2];
} Link;

static PetscErrorCode PostNotices(const Spans *spans, PetscInt exchange, Post *post)
{
  PetscFunctionBegin;
  ForSpans(s, spans) PetscCall(PostWrite(post, s->holder, 1, (&(Notice){*s, exchange})));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where a notice has come from. */
typedef struct {
  PetscInt    exchange, number;
  PetscMPIInt rank;
} Origin;

static PetscErrorCode PostLink(const ExchangePlan plan[], const Span *span[2], const Origin *origin[2], Post *links)
{
  const Index first = PetscMax(SpanFirst(span[0]), SpanFirst(span[1])), end = PetscMin(SpanEnd(span[0]), SpanEnd(span[1]));
  Link        link = {.exchange = origin[0]->exchange, .length = (PetscInt)(end - first), .level = span[0]->level};

  PetscFunctionBeginHot;
  for (int e = 0; e < 2; e++) {
    link.at[e]   = origin[e]->number + (PetscInt)(first - SpanFirst(span[e]));
    link.rank[e] = origin[e]->rank;
  }
  if (link.rank[0] != link.rank[1]) PetscCall(PostWrite(links, link.rank[1], 1, &link));
  if (link.rank[0] != link.rank[1] || plan[link.exchange].offset) PetscCall(PostWrite(links, link.rank[0], 1, &link));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sweeps over the sorted spans, whose numbers lead to their origins. The first `open` of them are those that the sweep is still within. */
static PetscErrorCode PostLinks(const ExchangePlan plan[], Spans *spans, const Origin origin[], Post *links)
{
  PetscInt open = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < spans->count; k++) {
    const Span    next   = spans->span[k];
    const Origin *its    = &origin[next.number];
    const int     isCopy = its->exchange == COPY;
    PetscInt      kept   = 0;

    for (PetscInt m = 0; m < open; m++) {
      const Span   *span[2];
      const Origin *of[2];

      if (SpanEnd(&spans->span[m]) <= SpanFirst(&next) || SpanCompareLines(&spans->span[m], &next)) continue;
      spans->span[kept] = spans->span[m];
      span[isCopy]      = &next;
      span[!isCopy]     = &spans->span[kept++];
      for (int e = 0; e < 2; e++) of[e] = &origin[span[e]->number];
      if (of[0]->exchange != COPY && of[1]->exchange == COPY) PetscCall(PostLink(plan, span, of, links));
    }
    spans->span[kept] = next;
    open              = kept + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatchNotices(const ExchangePlan plan[], Post *notices, Post *links)
{
  Spans   spans  = {0};
  Buffer  memory = {0};
  Origin *origin = NULL;

  PetscFunctionBegin;
  while (PostNext(notices)) {
    const Notice *notice = PostRead(notices, 1, Notice);

    PetscCall(BufferGet(&memory, spans.count + 1, &origin));
    PetscCall(BufferGet(&spans.memory, spans.count + 1, &spans.span));
    origin[spans.count]            = (Origin){notice->exchange, notice->span.number, PostSender(notices)};
    spans.span[spans.count]        = notice->span;
    spans.span[spans.count].number = spans.count;
    spans.count++;
  }
  PetscCall(SpansSort(&spans));
  PetscCall(PostLinks(plan, &spans, origin, links));
  PetscCall(SpansFree(&spans));
  PetscCall(BufferFree(&memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One end of a link to another rank. */
typedef struct {
  Index    key[4]; /* the exchange, the end, the peer, and the place in the post */
  PetscInt at, length;
} Stretch;

static int CompareStretches(const void *a, const void *b)
{
  return IndexCompare(4, a, b);
}

/* From the stretches of one end of one exchange, which are sorted. */
static PetscErrorCode ExchangeEndCreate(PetscInt n, const Stretch stretch[], ExchangeEnd *end)
{
  PetscInt entries = 0, peers = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < n; k++) {
    entries += stretch[k].length;
    peers += !k || stretch[k].key[2] != stretch[k - 1].key[2];
  }
  PetscCall(PetscMalloc4(peers, &end->rank, peers + 1, &end->start, entries, &end->index, entries, &end->value));
  entries = 0;
  for (PetscInt k = 0; k < n; k++) {
    if (!k || stretch[k].key[2] != stretch[k - 1].key[2]) {
      end->start[end->peers]  = entries;
      end->rank[end->peers++] = (PetscMPIInt)stretch[k].key[2];
    }
    for (PetscInt j = 0; j < stretch[k].length; j++) end->index[entries++] = stretch[k].at + j;
  }
  end->start[peers] = entries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddLocalLink(const Link *link, Matches *local)
{
  Match *last = local->count ? &local->match[local->count - 1] : NULL;

  PetscFunctionBeginHot;
  if (last && last->number + last->length == link->at[0] && last->position + last->length == link->at[1]) {
    last->length += link->length;
  } else {
    PetscCall(BufferGet(&local->memory, local->count + 1, &local->match));
    local->match[local->count++] = (Match){link->at[0], link->at[1], link->length};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadLinks(PetscMPIInt rank, const ExchangePlan plan[], Post *links)
{
  Buffer   memory  = {0};
  Stretch *stretch = NULL;
  PetscInt n       = 0;

  PetscFunctionBegin;
  while (PostNext(links)) {
    Link      link = *PostRead(links, 1, Link);
    const int e    = link.rank[1] == rank;

    if (plan[link.exchange].offset) link.at[1] += plan[link.exchange].offset[link.level];
    if (link.rank[0] == link.rank[1]) {
      PetscCall(AddLocalLink(&link, &plan[link.exchange].exchange->local));
      continue;
    }
    PetscCall(BufferGet(&memory, n + 1, &stretch));
    stretch[n] = (Stretch){{link.exchange, e, link.rank[!e], n}, link.at[e], link.length};
    n++;
  }
  if (n) qsort(stretch, n, sizeof(Stretch), CompareStretches);
  for (PetscInt first = 0, end = 0; first < n; first = end) {
    while (end < n && !IndexCompare(2, stretch[first].key, stretch[end].key)) end++;
    PetscCall(ExchangeEndCreate(end - first, stretch + first, &plan[stretch[first].key[0]].exchange->end[stretch[first].key[1]]));
  }
  PetscCall(BufferFree(&memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExchangesCreate(MPI_Comm comm, PetscInt levels, const Spans table[], PetscInt count, const ExchangePlan plan[])
{
  Post        notices = {0}, links = {0};
  PetscMPIInt rank, size, tag;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscCommGetNewTag(comm, &tag));
  for (PetscInt l = 0; l < levels; l++) PetscCall(PostNotices(&table[l], COPY, &notices));
  for (PetscInt k = 0; k < count; k++) {
    *plan[k].exchange = (Exchange){.comm = comm, .tag = tag};
    if (size > 1 || plan[k].offset) PetscCall(PostNotices(plan[k].from, k, &notices));
  }
  PetscCall(PostDeliver(comm, &notices));
  PetscCall(MatchNotices(plan, &notices, &links));
  PetscCall(PostFree(&notices));
  PetscCall(PostDeliver(comm, &links));
  PetscCall(ReadLinks(rank, plan, &links));
  PetscCall(PostFree(&links));
  for (PetscInt k = 0; k < count; k++)
    PetscCall(PetscMalloc1(plan[k].exchange->end[0].peers + plan[k].exchange->end[1].peers, &plan[k].exchange->request));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExchangeFree(Exchange *exchange)
{
  PetscFunctionBegin;
  for (ExchangeEnd *end = exchange->end; end < exchange->end + 2; end++)
    PetscCall(PetscFree4(end->rank, end->start, end->index, end->value));
  PetscCall(BufferFree(&exchange->local.memory));
  PetscCall(PetscFree(exchange->request));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExchangeAdd(const Exchange *exchange, PetscBool transpose, const PetscScalar from[], PetscScalar to[])
{
  const ExchangeEnd *out = &exchange->end[transpose], *in = &exchange->end[!transpose];

  PetscFunctionBegin;
  for (PetscMPIInt k = 0; k < in->peers; k++)
    PetscCallMPI(MPI_Irecv(in->value + in->start[k], (PetscMPIInt)(in->start[k + 1] - in->start[k]), MPIU_SCALAR, in->rank[k],
                           exchange->tag, exchange->comm, &exchange->request[k]));
  for (PetscMPIInt k = 0; k < out->peers; k++) {
    for (PetscInt j = out->start[k]; j < out->start[k + 1]; j++) out->value[j] = from[out->index[j]];
    PetscCallMPI(MPI_Isend(out->value + out->start[k], (PetscMPIInt)(out->start[k + 1] - out->start[k]), MPIU_SCALAR, out->rank[k],
                           exchange->tag, exchange->comm, &exchange->request[in->peers + k]));
  }
  ForMatches(m, &exchange->local)
  {
    const PetscScalar *restrict term = from + (transpose ? m->position : m->number);
    PetscScalar *restrict sum        = to + (transpose ? m->number : m->position);

    for (PetscInt j = 0; j < m->length; j++) sum[j] += term[j];
  }
  if (in->peers + out->peers) PetscCallMPI(MPI_Waitall(in->peers + out->peers, exchange->request, MPI_STATUSES_IGNORE));
  for (PetscInt j = 0; in->peers && j < in->start[in->peers]; j++) to[in->index[j]] += in->value[j];
  PetscFunctionReturn(PETSC_SUCCESS);
}
