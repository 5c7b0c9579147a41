#include "multilevel/exchange.h"
#include "sys/post.h"

#define COPY (-1) /* in place of a transfer */

/* A rank tells the holder of some functions where it has them: as copies, or in the first array of a transfer. */
typedef struct {
  Span     span;
  PetscInt exchange;
} Notice;

/* The holder tells both ends of consecutive entries about each other. Both get their links in the same order. Two copies are
   linked for the sum of their level. */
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

static PetscErrorCode PostLink(const Span *span[2], const Origin *origin[2], Post *links)
{
  const Index first = PetscMax(SpanFirst(span[0]), SpanFirst(span[1])), end = PetscMin(SpanEnd(span[0]), SpanEnd(span[1]));
  Link        link = {.exchange = origin[0]->exchange, .length = (PetscInt)(end - first), .level = span[0]->level};

  PetscFunctionBeginHot;
  for (int e = 0; e < 2; e++) {
    link.at[e]   = origin[e]->number + (PetscInt)(first - SpanFirst(span[e]));
    link.rank[e] = origin[e]->rank;
  }
  PetscCall(PostWrite(links, link.rank[0], 1, &link));
  if (link.rank[0] != link.rank[1]) PetscCall(PostWrite(links, link.rank[1], 1, &link));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sweeps over the sorted spans, whose numbers lead to their origins. The first `open` of them are those that the sweep is still within. */
static PetscErrorCode PostLinks(Spans *spans, const Origin origin[], Post *links)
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
      if (of[1]->exchange == COPY) PetscCall(PostLink(span, of, links));
    }
    spans->span[kept] = next;
    open              = kept + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatchNotices(Post *notices, Post *links)
{
  Spans   spans  = {0};
  Buffer  memory = {0};
  Origin *origin = NULL;

  PetscFunctionBegin;
  PetscCall(BufferGet(&memory, 1, &origin));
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
  PetscCall(PostLinks(&spans, origin, links));
  PetscCall(SpansFree(&spans));
  PetscCall(BufferFree(&memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One end of a link to another rank. */
typedef struct {
  PetscInt at, length;
} Stretch;

/* The post has the stretches under their peers. It is never delivered, and only sorts them. */
static PetscErrorCode ExchangeEndCreate(Post *stretches, ExchangeEnd *end)
{
  PetscInt entries = 0;

  PetscFunctionBegin;
  if (!stretches->count) PetscFunctionReturn(PETSC_SUCCESS);
  for (PostRewind(stretches); PostNext(stretches);) entries += PostRead(stretches, 1, Stretch)->length;
  PetscCall(PetscMalloc4(stretches->count, &end->rank, stretches->count + 1, &end->start, entries, &end->index, entries, &end->value));
  entries = 0;
  for (PostRewind(stretches); PostNext(stretches);) {
    if (!end->peers || PostSender(stretches) != end->rank[end->peers - 1]) {
      end->start[end->peers]  = entries;
      end->rank[end->peers++] = PostSender(stretches);
    }
    const Stretch stretch = *PostRead(stretches, 1, Stretch);

    for (PetscInt j = 0; j < stretch.length; j++) end->index[entries++] = stretch.at + j;
  }
  end->start[end->peers] = entries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sum has the same stretches at both ends. */
static PetscErrorCode ExchangeSetUp(MPI_Comm comm, PetscMPIInt tag, Post stretches[], PetscBool isSum, Exchange *exchange)
{
  PetscFunctionBegin;
  for (int e = 0; e < 2; e++) PetscCall(ExchangeEndCreate(&stretches[isSum ? 0 : e], &exchange->end[e]));
  for (int transpose = 0; transpose < (isSum ? 1 : 2); transpose++) {
    const ExchangeEnd *out = &exchange->end[transpose], *in = &exchange->end[!transpose];

    if (!in->peers && !out->peers) break;
    PetscCall(PetscMalloc1(in->peers + out->peers, &exchange->request[transpose]));
    MPI_Request *request = exchange->request[transpose];

    for (PetscMPIInt k = 0; k < in->peers; k++)
      PetscCallMPI(MPI_Recv_init(in->value + in->start[k], (PetscMPIInt)(in->start[k + 1] - in->start[k]), MPIU_SCALAR, in->rank[k], tag,
                                 comm, request++));
    for (PetscMPIInt k = 0; k < out->peers; k++)
      PetscCallMPI(MPI_Send_init(out->value + out->start[k], (PetscMPIInt)(out->start[k + 1] - out->start[k]), MPIU_SCALAR, out->rank[k],
                                 tag, comm, request++));
  }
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

/* Sorts the links to other ranks into `stretches`: two posts for each transfer, and after those one for the sum of each level. */
static PetscErrorCode ReadLinks(PetscMPIInt rank, const ExchangeLevel level[], PetscInt transfers, const Transfer transfer[], Post *links,
                                Post stretches[])
{
  PetscFunctionBegin;
  while (PostNext(links)) {
    Link      link = *PostRead(links, 1, Link);
    const int e    = link.rank[1] == rank;
    Post     *post = &stretches[link.exchange == COPY ? 2 * transfers + link.level : 2 * link.exchange + e];

    if (link.exchange != COPY) link.at[1] += level[link.level].offset;
    const PetscInt *place = link.exchange != COPY && link.rank[0] == rank ? transfer[link.exchange].place : NULL;

    for (PetscInt k = 0; k < (place ? link.length : 1); k++) {
      const Link part = place ? (Link){.length = 1, .at = {place[link.at[0] + k], link.at[1] + k}} : link;

      if (link.rank[0] == link.rank[1]) PetscCall(AddLocalLink(&part, &transfer[link.exchange].exchange->local));
      else PetscCall(PostWrite(post, link.rank[!e], 1, (&(Stretch){part.at[e], part.length})));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExchangesCreate(MPI_Comm comm, PetscInt levels, const ExchangeLevel level[], PetscInt transfers, const Transfer transfer[])
{
  Post        notices = {0}, links = {0}, *stretches;
  PetscMPIInt rank, tag;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(PetscCommGetNewTag(comm, &tag));
  for (PetscInt l = 0; l < levels; l++) PetscCall(PostNotices(level[l].table, COPY, &notices));
  for (PetscInt k = 0; k < transfers; k++) PetscCall(PostNotices(transfer[k].from, k, &notices));
  PetscCall(PostDeliver(comm, &notices));
  PetscCall(MatchNotices(&notices, &links));
  PetscCall(PostFree(&notices));
  PetscCall(PostDeliver(comm, &links));
  PetscCall(PetscCalloc1(2 * transfers + levels, &stretches));
  PetscCall(ReadLinks(rank, level, transfers, transfer, &links, stretches));
  PetscCall(PostFree(&links));
  for (PetscInt k = 0; k < transfers; k++) PetscCall(ExchangeSetUp(comm, tag, stretches + 2 * k, PETSC_FALSE, transfer[k].exchange));
  for (PetscInt l = 0; l < levels; l++)
    if (level[l].sum) PetscCall(ExchangeSetUp(comm, tag, stretches + 2 * transfers + l, PETSC_TRUE, level[l].sum));
  for (PetscInt k = 0; k < 2 * transfers + levels; k++) PetscCall(PostFree(&stretches[k]));
  PetscCall(PetscFree(stretches));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExchangeFree(Exchange *exchange)
{
  const PetscMPIInt messages = exchange->end[0].peers + exchange->end[1].peers;

  PetscFunctionBegin;
  for (int e = 0; e < 2; e++) {
    ExchangeEnd *end = &exchange->end[e];

    for (PetscMPIInt k = 0; exchange->request[e] && k < messages; k++) PetscCallMPI(MPI_Request_free(&exchange->request[e][k]));
    PetscCall(PetscFree(exchange->request[e]));
    PetscCall(PetscFree4(end->rank, end->start, end->index, end->value));
  }
  PetscCall(BufferFree(&exchange->local.memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscInt CountEntries(const ExchangeEnd *end)
{
  return end->peers ? end->start[end->peers] : 0;
}

void ExchangeMark(const Exchange *exchange, unsigned char mark[])
{
  ForMatches(m, &exchange->local) memset(mark + m->position, 1, m->length);
  for (PetscInt j = 0; j < CountEntries(&exchange->end[1]); j++) mark[exchange->end[1].index[j]] = 1;
}

PetscErrorCode ExchangeAdd(const Exchange *exchange, PetscBool transpose, const PetscScalar from[], PetscScalar to[])
{
  const ExchangeEnd out = exchange->end[transpose], in = exchange->end[!transpose];
  const PetscInt    sent = CountEntries(&out), received = CountEntries(&in);
  MPI_Request      *request = exchange->request[transpose];

  PetscFunctionBegin;
  for (PetscInt j = 0; j < sent; j++) out.value[j] = from[out.index[j]];
  if (request) PetscCallMPI(MPI_Startall(in.peers + out.peers, request));
  ForMatches(m, &exchange->local)
  {
    const PetscScalar *restrict term = from + (transpose ? m->position : m->number);
    PetscScalar *restrict sum        = to + (transpose ? m->number : m->position);

    for (PetscInt j = 0; j < m->length; j++) sum[j] += term[j];
  }
  if (request) PetscCallMPI(MPI_Waitall(in.peers + out.peers, request, MPI_STATUSES_IGNORE));
  for (PetscInt j = 0; j < received; j++) to[in.index[j]] += in.value[j];
  PetscFunctionReturn(PETSC_SUCCESS);
}
