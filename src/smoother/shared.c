#include "smoother/shared.h"

typedef struct {
  PetscInt    member;
  PetscSFNode copy; /* the rank, and the position there */
} RowCopy;

/* Tells a rank that the row at one of its positions has another copy. */
typedef struct {
  PetscInt    position;
  PetscSFNode other;
} RowLink;

static int CompareCopies(const void *first, const void *second)
{
  const RowCopy *a = first, *b = second;

  if (a->member != b->member) return a->member < b->member ? -1 : 1;
  return (a->copy.rank > b->copy.rank) - (a->copy.rank < b->copy.rank);
}

static PetscErrorCode Link(PetscSFNode a, PetscSFNode b, Post *links)
{
  PetscFunctionBeginHot;
  PetscCall(PostWrite(links, (PetscMPIInt)a.rank, 1, (&(RowLink){a.index, b})));
  PetscCall(PostWrite(links, (PetscMPIInt)b.rank, 1, (&(RowLink){b.index, a})));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The owner of a row knows all its copies, and links every two of them. */
static PetscErrorCode PostLinks(PetscMPIInt rank, const PetscInt position[], Post *requests, Post *links)
{
  Buffer   memory = {0};
  RowCopy *copy;
  PetscInt n = 0;

  PetscFunctionBegin;
  PetscCall(BufferGet(&memory, 1, &copy));
  PostRewind(requests);
  while (PostNext(requests)) {
    const RowRequest *request = PostRead(requests, 1, RowRequest);

    PetscCall(BufferGet(&memory, n + 1, &copy));
    copy[n++] = (RowCopy){request->member, {PostSender(requests), request->position}};
  }
  qsort(copy, n, sizeof(*copy), CompareCopies);
  for (PetscInt k = 0, first = 0; k < n; k++) {
    if (copy[k].member != copy[first].member) first = k;
    PetscCall(Link(copy[k].copy, (PetscSFNode){rank, position[copy[k].member]}, links));
    for (PetscInt j = first; j < k; j++) PetscCall(Link(copy[k].copy, copy[j].copy, links));
  }
  PetscCall(BufferFree(&memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SharedRowsCreate(MPI_Comm comm, PetscInt size, const PetscInt position[], Post *requests, SharedRows *shared)
{
  Post         links = {0};
  PetscSFNode *other;
  PetscMPIInt  rank;

  PetscFunctionBegin;
  *shared = (SharedRows){0};
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(PostLinks(rank, position, requests, &links));
  PetscCall(PostDeliver(comm, &links));
  while (PostNext(&links)) {
    (void)PostRead(&links, 1, RowLink);
    shared->terms++;
  }
  PetscCall(PetscMalloc2(shared->terms, &shared->position, shared->terms, &shared->term));
  PetscCall(PetscMalloc1(shared->terms, &other));
  PostRewind(&links);
  for (PetscInt k = 0; PostNext(&links); k++) {
    const RowLink *link = PostRead(&links, 1, RowLink);

    shared->position[k] = link->position;
    other[k]            = link->other;
  }
  PetscCall(PostFree(&links));
  PetscCall(PetscSFCreate(comm, &shared->sf));
  PetscCall(PetscSFSetGraph(shared->sf, size, shared->terms, NULL, PETSC_OWN_POINTER, other, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SharedRowsFree(SharedRows *shared)
{
  PetscFunctionBegin;
  PetscCall(PetscSFDestroy(&shared->sf));
  PetscCall(PetscFree2(shared->position, shared->term));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SharedRowsSum(SharedRows *shared, PetscScalar value[])
{
  PetscFunctionBegin;
  PetscCall(PetscSFBcastBegin(shared->sf, MPIU_SCALAR, value, shared->term, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(shared->sf, MPIU_SCALAR, value, shared->term, MPI_REPLACE));
  for (PetscInt k = 0; k < shared->terms; k++) value[shared->position[k]] += shared->term[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}
