/* Which rows are in the overlap of each rank, and sending them there. */
#include "smoother/overlap.h"

/* A further layer is cheap if the rows that are asked for are at most this part of a rank's own, or have at most so many entries. */
#define CHEAP_FRACTION 0.2
#define CHEAP_ENTRIES  2e4

/* A row of another rank that is in the overlap. */
typedef struct {
  PetscInt    key;
  PetscSFNode source;
  SparseRow   row; /* in the post */
} OtherRow;

typedef struct {
  PetscInt *key, *ghostKey; /* by column of a lower row; the second follows the first */
  PetscInt  others;
  OtherRow *other; /* by key */
  Buffer    otherMemory;
} Keys;

static PetscErrorCode KeysCreate(const LowerMatrix *matrix, const PetscInt order[], Keys *keys)
{
  PetscFunctionBegin;
  *keys = (Keys){0};
  PetscCall(PetscMalloc1(matrix->owned + matrix->ghosts + 1, &keys->key));
  keys->ghostKey = keys->key + matrix->owned;
  for (PetscInt k = 0; k < matrix->owned; k++) keys->key[k] = order ? order[k] : matrix->first + k;
  PetscCall(BroadcastIntegers(matrix->sf, keys->key, keys->ghostKey));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Asks the owners for the rows of the ghost columns. */
static PetscErrorCode PostRequests(const LowerMatrix *matrix, Post *requests)
{
  const PetscSFNode *source;

  PetscFunctionBegin;
  PetscCall(PetscSFGetGraph(matrix->sf, NULL, NULL, NULL, &source));
  for (PetscInt g = 0; g < matrix->ghosts; g++) PetscCall(PostWrite(requests, (PetscMPIInt)source[g].rank, 1, &source[g].index));
  PetscCall(PostDeliver(matrix->comm, requests));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Merges the own rows and the others by key. */
static PetscErrorCode PlaceRows(const LowerMatrix *matrix, const Keys *keys, Overlap *overlap, OverlapReader *reader)
{
  PetscSFNode *source;

  PetscFunctionBegin;
  overlap->size = matrix->owned + keys->others;
  PetscCall(PetscMalloc2(matrix->owned, &overlap->position, keys->others, &overlap->foreign));
  PetscCall(PetscMalloc2(overlap->size, &reader->key, matrix->ghosts, &reader->ghostPosition));
  PetscCall(PetscMalloc1(keys->others, &source));
  for (PetscInt at = 0, k = 0, m = 0; at < overlap->size; at++) {
    if (m == keys->others || (k < matrix->owned && keys->key[k] < keys->other[m].key)) {
      reader->key[at]        = keys->key[k];
      overlap->position[k++] = at;
    } else {
      reader->key[at]       = keys->other[m].key;
      source[m]             = keys->other[m].source;
      overlap->foreign[m++] = at;
    }
  }
  for (PetscInt g = 0; g < matrix->ghosts; g++)
    PetscCall(PetscFindInt(keys->ghostKey[g], overlap->size, reader->key, &reader->ghostPosition[g]));
  reader->position = overlap->position;
  PetscCall(PetscSFCreate(matrix->comm, &overlap->sf));
  PetscCall(PetscSFSetGraph(overlap->sf, matrix->owned, keys->others, overlap->foreign, PETSC_COPY_VALUES, source, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* There is at most one stretch more than there are rows of other ranks. */
static PetscErrorCode FindStretches(Overlap *overlap)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(overlap->size - overlap->owned + 1, &overlap->stretch));
  for (PetscInt k = 0; k < overlap->owned; k++) {
    if (!k || overlap->position[k] > overlap->position[k - 1] + 1)
      overlap->stretch[overlap->stretches++] = (OwnStretch){k, overlap->position[k], 0};
    overlap->stretch[overlap->stretches - 1].length++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The own rows that one other rank gets. */
typedef struct {
  PetscInt       count, *member;
  unsigned char *state; /* of each own row */
} Share;

enum { NOT_SHARED, ASKED_FOR, ADDED };

/* Adds the earlier own rows that a row is coupled to. */
static void ShareEarlierRows(SparseRow row, PetscInt own, Share *share)
{
  for (PetscInt k = 0; k < own; k++) {
    if (share->state[row.column[k]] != NOT_SHARED) continue;
    share->state[row.column[k]]   = ADDED;
    share->member[share->count++] = row.column[k];
  }
}

/* The rows that a rank asks for are usually as many layers deep as the degree. Along a C0 line they are a single layer, and the smoother
   would overshoot there. This shows in a row that is coupled to other ranks nearly as much as to its earlier own rows, of which most are
   not asked for. Those are then added. */
static PetscErrorCode DeepenThinParts(LowerMatrix *matrix, Share *share)
{
  const PetscInt asked = share->count;
  SparseRow      row;

  PetscFunctionBegin;
  for (PetscInt m = 0; m < asked; m++) {
    PetscCall(LowerMatrixGetRow(matrix, share->member[m], &row));
    const PetscInt own     = LowerRowOwned(matrix, row);
    PetscInt       missing = 0;

    if (10 * (row.length - own) < 7 * own) continue;
    for (PetscInt k = 0; k < own; k++) missing += share->state[row.column[k]] != ASKED_FOR;
    if (2 * missing > own) ShareEarlierRows(row, own, share);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With one layer, the smoother overshoots at a cut by up to a half. That costs Lanczos steps, and often an iteration. A second layer all
   but removes it. A row of the factor depends only on earlier ones, so nothing is added for a row that comes after those of other ranks. */
static PetscErrorCode AddLayer(LowerMatrix *matrix, const Keys *keys, Share *share)
{
  const PetscInt count = share->count;
  SparseRow      row;

  PetscFunctionBegin;
  for (PetscInt m = 0; m < count; m++) {
    const PetscInt i = share->member[m];

    PetscCall(LowerMatrixGetRow(matrix, i, &row));
    const PetscInt own    = LowerRowOwned(matrix, row);
    PetscBool      needed = (PetscBool)(share->state[i] == ADDED);

    for (PetscInt k = own; k < row.length; k++)
      if (keys->key[row.column[k]] > keys->key[i]) needed = PETSC_TRUE;
    if (needed) ShareEarlierRows(row, own, share);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LayerIsCheap(LowerMatrix *matrix, Post *requests, PetscBool *cheap)
{
  PetscReal rows = 0, entries = 0;
  SparseRow row;

  PetscFunctionBegin;
  while (PostNext(requests)) {
    const PetscInt i = *PostRead(requests, 1, PetscInt);

    rows++;
    if (entries > CHEAP_ENTRIES) continue;
    PetscCall(LowerMatrixGetRow(matrix, i, &row));
    entries += (PetscReal)row.length;
  }
  PostRewind(requests);
  *cheap = (PetscBool)(rows <= CHEAP_FRACTION * (PetscReal)matrix->owned || entries <= CHEAP_ENTRIES);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Posts to a rank the lower triangle of its share, as far as it can have the columns too. Each row follows its number on this rank. */
static PetscErrorCode PostLowerRows(LowerMatrix *matrix, const Keys *keys, PetscMPIInt rank, const Share *share, Post *post)
{
  Rows      row;
  SparseRow lower;

  PetscFunctionBegin;
  PetscCall(RowsCreate(1, 0, &row));
  for (const PetscInt *member = share->member; member < share->member + share->count; member++) {
    const PetscInt key = keys->key[*member];

    PetscCall(LowerMatrixGetRow(matrix, *member, &lower));
    row.entries = 0;
    PetscCall(RowsReserve(&row, lower.length));
    for (PetscInt k = 0; k < lower.length; k++) {
      const PetscInt j = lower.column[k];

      if (j < matrix->owned ? share->state[j] != NOT_SHARED : keys->key[j] < key) RowsPut(&row, keys->key[j], lower.value[k]);
    }
    PetscCall(PostWrite(post, rank, 1, member));
    PetscCall(PostRow(post, rank, key, RowsAsOne(&row)));
  }
  PetscCall(RowsFree(&row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends every rank the rows that it shares. */
static PetscErrorCode ShareRows(LowerMatrix *matrix, const Keys *keys, Post *post)
{
  Post      requests = {0};
  Share     share    = {0};
  PetscBool cheap    = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PostRequests(matrix, &requests));
  PetscCall(PetscCalloc2(matrix->owned, &share.state, matrix->owned, &share.member));
  PetscCall(LayerIsCheap(matrix, &requests, &cheap));
  while (PostNext(&requests)) {
    const PetscMPIInt rank = PostSender(&requests);

    while (PostNext(&requests) && PostSender(&requests) == rank) share.member[share.count++] = *PostRead(&requests, 1, PetscInt);
    for (PetscInt m = 0; m < share.count; m++) share.state[share.member[m]] = ASKED_FOR;
    PetscCall(DeepenThinParts(matrix, &share));
    if (cheap) PetscCall(AddLayer(matrix, keys, &share));
    PetscCall(PostLowerRows(matrix, keys, rank, &share, post));
    while (share.count) share.state[share.member[--share.count]] = NOT_SHARED;
  }
  PetscCall(PetscFree2(share.state, share.member));
  PetscCall(PostFree(&requests));
  PetscCall(PostDeliver(matrix->comm, post));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CompareOtherRows(const void *a, const void *b)
{
  return (((const OtherRow *)a)->key > ((const OtherRow *)b)->key) - (((const OtherRow *)a)->key < ((const OtherRow *)b)->key);
}

/* Lists the rows that came by key, and notes where each lies in the post. */
static PetscErrorCode IndexRows(Keys *keys, OverlapReader *reader)
{
  PetscFunctionBegin;
  while (PostNext(&reader->post)) {
    OtherRow other = {.source.rank = PostSender(&reader->post)};

    other.source.index = *PostRead(&reader->post, 1, PetscInt);
    other.row          = PostNextRow(&reader->post, &other.key);
    PetscCall(BufferGet(&keys->otherMemory, keys->others + 1, &keys->other));
    keys->other[keys->others++] = other;
  }
  if (keys->others) qsort(keys->other, keys->others, sizeof(OtherRow), CompareOtherRows);
  PetscCall(PetscMalloc1(keys->others, &reader->other));
  for (PetscInt m = 0; m < keys->others; m++) reader->other[m] = keys->other[m].row;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OverlapCreate(LowerMatrix *matrix, const PetscInt order[], Overlap *overlap, OverlapReader *reader)
{
  PetscMPIInt size;
  Keys        keys;

  PetscFunctionBegin;
  *overlap = (Overlap){.owned = matrix->owned, .size = matrix->owned};
  *reader  = (OverlapReader){.matrix = matrix};
  PetscCall(RowsCreate(1, 0, &reader->row));
  PetscCall(RowsCreate(1, 0, &reader->part));
  PetscCallMPI(MPI_Comm_size(matrix->comm, &size));
  if (size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KeysCreate(matrix, order, &keys));
  PetscCall(ShareRows(matrix, &keys, &reader->post));
  PetscCall(IndexRows(&keys, reader));
  PetscCall(PlaceRows(matrix, &keys, overlap, reader));
  PetscCall(FindStretches(overlap));
  reader->size = overlap->size;
  PetscCall(PetscFree(keys.key));
  PetscCall(BufferFree(&keys.otherMemory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OverlapFreeWork(Overlap *overlap)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(overlap->in, overlap->out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OverlapFree(Overlap *overlap)
{
  PetscFunctionBegin;
  PetscCall(OverlapFreeWork(overlap));
  PetscCall(PetscFree2(overlap->position, overlap->foreign));
  PetscCall(PetscSFDestroy(&overlap->sf));
  PetscCall(PetscFree(overlap->stretch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OverlapReaderFree(OverlapReader *reader)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(reader->key, reader->ghostPosition));
  PetscCall(PetscFree(reader->other));
  PetscCall(PostFree(&reader->post));
  PetscCall(BufferFree(&reader->lastPositions));
  PetscCall(RowsFree(&reader->row));
  PetscCall(RowsFree(&reader->part));
  PetscFunctionReturn(PETSC_SUCCESS);
}
