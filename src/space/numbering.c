/* Global numbers for slots: rank after rank for computing, and in natural order for the outside world. */
#include "space/space.h"

PetscErrorCode SpaceShare(const Space *space, PetscInt value[])
{
  PetscFunctionBegin;
  PetscCall(BroadcastIntegers(space->sf, value, value + space->owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NumberingSetUp(const Space *space, Numbering *numbering)
{
  PetscInt owned = 0;

  PetscFunctionBegin;
  for (PetscInt s = 0; s < space->owned; s++) owned += numbering->of[s] >= 0;
  numbering->owned = owned;
  PetscCallMPI(MPI_Scan(&owned, &numbering->first, 1, MPIU_INT, MPI_SUM, space->mesh->comm));
  PetscCallMPI(MPI_Allreduce(&owned, &numbering->total, 1, MPIU_INT, MPI_SUM, space->mesh->comm));
  numbering->first -= owned;
  for (PetscInt s = 0, next = numbering->first; s < space->owned; s++)
    if (numbering->of[s] >= 0) numbering->of[s] = next++;
  PetscCall(SpaceShare(space, numbering->of));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceNumber(Space *space)
{
  PetscFunctionBegin;
  PetscCall(MallocLarge(space->slots, &space->local));
  PetscCall(MallocLarge(space->slots, &space->functions.of));
  PetscCall(MallocLarge(space->slots, &space->unknowns.of));
  for (PetscInt s = 0; s < space->slots; s++) {
    space->functions.of[s] = space->local[s] = space->state[s] == ACTIVE ? space->locals++ : -1;
    space->unknowns.of[s]                    = -1;
  }
  for (PetscInt r = 0; r < space->runs; r++) {
    const Run      free = SpaceFreeRun(space, r);
    const PetscInt n    = free.length;

    PetscCall(PetscArraycpy(space->unknowns.of + free.slot, space->local + free.slot, n));
  }
  PetscCall(NumberingSetUp(space, &space->functions));
  PetscCall(NumberingSetUp(space, &space->unknowns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceNumberDirichlet(const Space *space, Numbering *numbering)
{
  PetscFunctionBegin;
  PetscCall(MallocLarge(space->slots, &numbering->of));
  for (PetscInt s = 0; s < space->owned; s++) numbering->of[s] = space->unknowns.of[s] < 0 ? space->functions.of[s] : -1;
  PetscCall(NumberingSetUp(space, numbering));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The members of a numbering in one run. Sorting these over all ranks gives the natural order. */
typedef struct {
  Index       key[4]; /* level, and index from the last direction to the first */
  PetscInt    count, place;
  PetscMPIInt rank;
} Piece;

static int ComparePieces(const void *a, const void *b)
{
  return IndexCompare(4, a, b);
}

static Piece PieceOf(const Run *run)
{
  return (Piece){.key = {run->level, run->index[2], run->index[1], run->index[0]}};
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

/* For each level, the smallest box that holds the slots of all ranks. */
static PetscErrorCode BoundSlots(const Space *space, Box bounds[])
{
  const PetscInt levels = space->mesh->levels;

  PetscFunctionBegin;
  for (PetscInt l = 0; l < levels; l++) {
    bounds[l] = BOX_EMPTY;
    for (const Run *run = space->run + space->firstRun[l]; run < space->run + space->firstRun[l + 1]; run++)
      BoxIncludeLine(&bounds[l], run->index, 0, run->length - 1);
    for (PetscInt d = 0; d < 3; d++) bounds[l].lo[d] *= -1;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bounds, 6 * (PetscMPIInt)levels, MPIU_INT64, MPI_MAX, space->mesh->comm));
  for (PetscInt l = 0; l < levels; l++)
    for (PetscInt d = 0; d < 3; d++) bounds[l].lo[d] *= -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The places in those boxes will do, unless they are too many to count. That saves a sort, in which each rank has many partners. */
PetscErrorCode SpaceGetOrder(const Space *space, PetscInt dof, PetscInt order[])
{
  Box       bounds[MAX_LEVELS];
  PetscReal places = 0;

  PetscFunctionBegin;
  PetscCall(BoundSlots(space, bounds));
  for (PetscInt l = 0; l < space->mesh->levels; l++) places += BoxVolume(&bounds[l]);
  if (places * (PetscReal)dof >= (PetscReal)PETSC_INT_MAX) {
    Numbering all = {0};

    PetscCall(PetscCalloc1(space->owned, &all.of));
    PetscCall(NumberingGetNatural(space, &all, order));
    PetscCall(PetscFree(all.of));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt l = 0, first = 0; l < space->mesh->levels; l++) {
    for (const Run *run = space->run + space->firstRun[l]; run < space->run + space->firstRun[l + 1]; run++)
      for (PetscInt k = 0, start = first + BoxOffset(&bounds[l], run->index); k < run->length; k++) order[run->slot + k] = start + k;
    first += BoxSize(&bounds[l]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NumberingCreateLocalSF(const Space *space, const Numbering *numbering, PetscInt dof, PetscSF *sf)
{
  PetscLayout layout;
  PetscInt   *local, *global, n = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2((size_t)space->locals * dof, &local, (size_t)space->locals * dof, &global));
  for (PetscInt s = 0; s < space->slots; s++) {
    if (numbering->of[s] < 0) continue;
    for (PetscInt c = 0; c < dof; c++) {
      local[n]    = space->local[s] * dof + c;
      global[n++] = numbering->of[s] * dof + c;
    }
  }
  PetscCall(PetscLayoutCreateFromSizes(space->mesh->comm, numbering->owned * dof, numbering->total * dof, 1, &layout));
  PetscCall(PetscSFCreate(space->mesh->comm, sf));
  PetscCall(PetscSFSetGraphLayout(*sf, layout, n, local, PETSC_COPY_VALUES, global));
  PetscCall(PetscSFSetUp(*sf));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscCall(PetscFree2(local, global));
  PetscFunctionReturn(PETSC_SUCCESS);
}
