/* The natural order over all ranks, for files and for other codes. */
#include "space/space.h"

/* The members of a numbering in one run. Sorting these over all ranks gives the natural order. */
typedef struct {
  Index       key[5]; /* level, patch, and index from the last direction to the first */
  PetscInt    count, place;
  PetscMPIInt rank;
} Piece;

static int ComparePieces(const void *a, const void *b)
{
  return IndexCompare(5, a, b);
}

static Piece PieceOf(const Run *run)
{
  return (Piece){.key = {run->level, run->patch, run->index[2], run->index[1], run->index[0]}};
}

/* Samples the runs of all ranks; rank r is to sort the pieces from splitter r on. */
static PetscErrorCode ChooseSplitters(const Space *space, Piece splitter[])
{
  const Mesh    *mesh  = space->mesh;
  const PetscInt n     = PetscClipInterval(4096 / mesh->size, 4, 64);
  PetscInt       valid = 0;
  Piece         *sample;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1((size_t)n * mesh->size, &sample));
  for (PetscInt k = 0; k < n; k++) {
    const PetscInt r = (PetscInt)((PetscReal)space->runs * ((PetscReal)k + (PetscReal)(mesh->rank * 37 % 64) / 64) / (PetscReal)n);

    sample[n * mesh->rank + k] = space->runs ? PieceOf(&space->run[r]) : (Piece){.key = {-1}};
  }
  PetscCallMPI(MPI_Allgather(MPI_IN_PLACE, 0, MPI_BYTE, sample, (PetscMPIInt)(n * sizeof(Piece)), MPI_BYTE, mesh->comm));
  for (PetscInt k = 0; k < n * mesh->size; k++)
    if (sample[k].key[0] >= 0) sample[valid++] = sample[k];
  qsort(sample, valid, sizeof(Piece), ComparePieces);
  for (PetscMPIInt r = 0; r < mesh->size; r++) splitter[r] = sample[(PetscInt64)valid * r / mesh->size];
  PetscCall(PetscFree(sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PostPieces(const Space *space, const Numbering *numbering, Post *post)
{
  const Mesh *mesh = space->mesh;
  Piece      *splitter;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(mesh->size, &splitter));
  PetscCall(ChooseSplitters(space, splitter));
  for (PetscInt r = 0, place = 0, sorter = 0; r < space->runs; r++) {
    Piece piece = PieceOf(&space->run[r]);

    for (PetscInt k = 0; k < space->run[r].length; k++) piece.count += numbering->of[space->run[r].slot + k] >= 0;
    piece.place = place;
    piece.rank  = mesh->rank;
    place += piece.count;
    while (sorter + 1 < mesh->size && ComparePieces(&splitter[sorter + 1], &piece) <= 0) sorter++;
    if (piece.count) PetscCall(PostWrite(post, (PetscMPIInt)sorter, 1, &piece));
  }
  PetscCall(PetscFree(splitter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sorts the pieces that came to this rank, and posts back (place, count, first natural number) for each. */
static PetscErrorCode SortPieces(MPI_Comm comm, Post *post, Post *replies)
{
  Buffer   memory = {0};
  Piece   *piece  = NULL;
  PetscInt n = 0, count = 0, next;

  PetscFunctionBegin;
  while (PostNext(post)) {
    PetscCall(BufferGet(&memory, n + 1, &piece));
    piece[n] = *PostRead(post, 1, Piece);
    count += piece[n++].count;
  }
  if (n) qsort(piece, n, sizeof(Piece), ComparePieces);
  PetscCallMPI(MPI_Scan(&count, &next, 1, MPIU_INT, MPI_SUM, comm));
  next -= count;
  for (PetscInt k = 0; k < n; k++) {
    const PetscInt reply[] = {piece[k].place, piece[k].count, next};

    PetscCall(PostWrite(replies, piece[k].rank, 3, reply));
    next += piece[k].count;
  }
  PetscCall(BufferFree(&memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NumberingGetNatural(const Space *space, const Numbering *numbering, PetscInt natural[])
{
  MPI_Comm comm = space->mesh->comm;
  Post     post = {0}, replies = {0};

  PetscFunctionBegin;
  PetscCall(PostPieces(space, numbering, &post));
  PetscCall(PostDeliver(comm, &post));
  PetscCall(SortPieces(comm, &post, &replies));
  PetscCall(PostDeliver(comm, &replies));
  while (PostNext(&replies)) {
    const PetscInt *reply = PostRead(&replies, 3, PetscInt);

    for (PetscInt k = 0; k < reply[1]; k++) natural[reply[0] + k] = reply[2] + k;
  }
  PetscCall(PostFree(&post));
  PetscCall(PostFree(&replies));
  PetscFunctionReturn(PETSC_SUCCESS);
}
