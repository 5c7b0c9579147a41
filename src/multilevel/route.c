#include "multilevel/route.h"
#include "sparse/termsum.h"

#define RADIX 8
/* A term is small if so many of its kind would not fill the share of the holder. So are all terms of a rank that has so few functions of
   the level, since those of a coarse level are mostly the neighbours of its own. */
#define SMALL 16

typedef struct {
  PetscMPIInt rank, size;
  PetscMPIInt stride;    /* of the digit that this round of relays corrects */
  PetscInt    functions; /* of the level, for which the rank has the rows of the prolongation */
  Post       *direct, relayed;
  TermSum     sum;
  MatrixTerm  piece;
  Spans       rows, columns, sent, ofHolder;
} Router;

static PetscBool HasRelays(const Router *router)
{
  return (PetscBool)((router->size - 1) / RADIX >= router->stride);
}

/* The rank that has this one's digits, but for one that it shares with the holder. */
static PetscMPIInt FindRelay(const Router *router, PetscMPIInt holder)
{
  const PetscMPIInt relay = router->rank + (holder / router->stride % RADIX - router->rank / router->stride % RADIX) * router->stride;

  return relay < router->size ? relay : router->rank;
}

/* A small term may be what is left of many entries that cancel with those of other ranks, so it is not rounded. */
static PetscErrorCode PostToHolder(Router *router, TermAddress address, const LevelTerms *level)
{
  const PetscMPIInt holder = router->ofHolder.span[0].holder;
  PetscInt          rows   = 0;

  PetscFunctionBegin;
  ForSpans(s, &router->ofHolder) for (PetscInt k = 0; k < s->length; k++) rows += TermSumHasRow(&router->sum, s->number + k);
  const PetscBool   small   = (PetscBool)(SMALL * (PetscInt64)PetscMin(rows, router->functions) <= level->share);
  const PetscBool   relayed = (PetscBool)(small && HasRelays(router) && holder != router->rank);
  const PetscMPIInt rank    = relayed ? FindRelay(router, holder) : holder;
  Post             *post    = relayed ? &router->relayed : router->direct;

  for (PetscInt next = 0; rows && next < router->ofHolder.count;) {
    PetscCall(TermSumExtract(&router->sum, &router->ofHolder, &next, &router->piece));
    PetscCall(PostWrite(post, rank, 1, &address));
    PetscCall(PostTerm(post, rank, &router->piece, (PetscBool)(level->single && address.part == PART_MATRIX && !small)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Posts the sum of some terms, in one piece for each holder. With `keep`, the rows of this rank are left out. */
static PetscErrorCode PostPieces(Router *router, const Terms *terms, TermAddress address, const LevelTerms *level, PetscBool keep)
{
  const PetscBool lower = (PetscBool)(address.part == PART_MATRIX);

  PetscFunctionBegin;
  router->rows.count = router->columns.count = router->sent.count = 0;
  PetscCall(TermsGetRowNames(terms, &router->rows));
  if (keep) SpansFilter(&router->rows, router->rank, PETSC_FALSE);
  PetscCall(TermsGetColumnNames(terms, lower ? &router->rows : &router->columns));
  PetscCall(SpansUnite(&router->rows));
  PetscCall(SpansUnite(&router->columns));
  PetscCall(TermSumOpen(&router->sum, terms, &router->rows, lower ? &router->rows : &router->columns));
  PetscCall(SpansAddAll(&router->sent, &router->rows));
  if (keep) SpansFilter(&router->sent, router->rank, PETSC_FALSE);
  while (router->sent.count) {
    PetscCall(SpansTakeHolder(&router->sent, &router->ofHolder));
    PetscCall(PostToHolder(router, address, level));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasRowsOfOthers(const Terms *terms, PetscMPIInt rank)
{
  ForTerms(t, terms) ForSpans(s, &t->rowNames) if (s->holder != rank) return PETSC_TRUE;
  return PETSC_FALSE;
}

static PetscErrorCode KeepOwnRows(Terms *terms, PetscMPIInt rank)
{
  PetscInt n = 0;

  PetscFunctionBegin;
  ForTerms(t, terms)
  {
    SpansFilter(&t->rowNames, rank, PETSC_TRUE);
    if (t->rowNames.count) terms->term[n++] = *t;
    else PetscCall(TermFree(t));
  }
  terms->count = n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of a rank's own terms, the matrix stays in place as far as it can. The other parts are small, and in the post they lose the names of the
   columns that only the other rows have. A relay passes on everything. */
static PetscErrorCode PostHierarchy(Router *router, Hierarchy *from, const Hierarchy *own)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < from->count; l++) {
    router->functions = 0;
    ForTerms(t, &from->level[l].part[PART_PROLONGATION]) router->functions += from == own ? t->rows.count : 0;
    for (PetscInt part = 0; part < PARTS; part++) {
      const PetscBool keep  = (PetscBool)(from == own && part == PART_MATRIX);
      Terms          *terms = &from->level[l].part[part];

      if (!terms->count || (from == own && !HasRowsOfOthers(terms, router->rank))) continue;
      PetscCall(PostPieces(router, terms, (TermAddress){l, part}, &own->level[l], keep));
      PetscCall(keep ? KeepOwnRows(terms, router->rank) : TermsFree(terms));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyReceive(Hierarchy *hierarchy, Post *post)
{
  PetscFunctionBegin;
  PetscCall(PostDeliver(hierarchy->comm, post));
  while (PostNext(post)) {
    const TermAddress *address = PostRead(post, 1, TermAddress);

    PetscCall(PostReadTerm(post, &hierarchy->level[address->level].part[address->part]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Relay(Router *router, const Hierarchy *own)
{
  Post      post = router->relayed;
  Hierarchy received;

  PetscFunctionBegin;
  router->relayed = (Post){0};
  router->stride *= RADIX;
  PetscCall(HierarchyCreate(own->comm, own->count, &received));
  PetscCall(HierarchyReceive(&received, &post));
  PetscCall(PostHierarchy(router, &received, own));
  PetscCall(HierarchyFree(&received));
  PetscCall(PostFree(&post));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyRoute(Hierarchy *hierarchy, Post *delivered)
{
  Router router = {.stride = 1, .direct = delivered};
  Spans *list[] = {&router.rows, &router.columns, &router.sent, &router.ofHolder};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(hierarchy->comm, &router.rank));
  PetscCallMPI(MPI_Comm_size(hierarchy->comm, &router.size));
  PetscCall(PostHierarchy(&router, hierarchy, hierarchy));
  while (HasRelays(&router)) PetscCall(Relay(&router, hierarchy));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(list); k++) PetscCall(SpansFree(list[k]));
  PetscCall(TermSumFree(&router.sum));
  PetscCall(TermFree(&router.piece));
  PetscCall(HierarchyReceive(hierarchy, delivered));
  PetscFunctionReturn(PETSC_SUCCESS);
}
