#include "smoother/overlap.h"

/* The keys of the rows, by column of a lower row. */
typedef struct {
  PetscInt *key, *ghostKey; /* the second follows the first */
  PetscInt  ghosts, *ghost; /* the ghost columns, by key */
} Keys;

static PetscErrorCode KeysCreate(const LowerMatrix *matrix, const PetscInt order[], Keys *keys)
{
  PetscInt *sorted;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(matrix->owned + matrix->ghosts + 1, &keys->key));
  PetscCall(PetscMalloc1(matrix->ghosts, &keys->ghost));
  PetscCall(PetscMalloc1(matrix->ghosts, &sorted));
  keys->ghosts   = matrix->ghosts;
  keys->ghostKey = keys->key + matrix->owned;
  for (PetscInt k = 0; k < matrix->owned; k++) keys->key[k] = order ? order[k] : matrix->first + k;
  PetscCall(BroadcastIntegers(matrix->sf, keys->key, keys->ghostKey));
  for (PetscInt g = 0; g < matrix->ghosts; g++) {
    sorted[g]      = keys->ghostKey[g];
    keys->ghost[g] = g;
  }
  PetscCall(PetscSortIntWithArray(keys->ghosts, sorted, keys->ghost));
  PetscCall(PetscFree(sorted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Merges the own rows and the others by key, and asks for the others. */
static PetscErrorCode PlaceRows(const LowerMatrix *matrix, const Keys *keys, Overlap *overlap, OverlapReader *reader, Post *requests)
{
  PetscLayout layout;
  PetscInt   *remote;

  PetscFunctionBegin;
  overlap->size = matrix->owned + keys->ghosts;
  PetscCall(PetscMalloc4(matrix->owned, &overlap->position, keys->ghosts, &overlap->foreign, overlap->size, &overlap->in, overlap->size,
                         &overlap->out));
  PetscCall(PetscMalloc2(overlap->size, &reader->key, matrix->ghosts, &reader->ghostPosition));
  PetscCall(PetscMalloc1(keys->ghosts, &remote));
  for (PetscInt at = 0, k = 0, m = 0; at < overlap->size; at++) {
    if (m == keys->ghosts || (k < matrix->owned && keys->key[k] < keys->ghostKey[keys->ghost[m]])) {
      reader->key[at]        = keys->key[k];
      overlap->position[k++] = at;
    } else {
      reader->key[at]     = keys->ghostKey[keys->ghost[m]];
      remote[m]           = matrix->global[keys->ghost[m]];
      overlap->foreign[m] = reader->ghostPosition[keys->ghost[m]] = at;
      m++;
    }
  }
  reader->position = overlap->position;
  PetscCall(PetscLayoutCreateFromSizes(matrix->comm, matrix->owned, PETSC_DECIDE, 1, &layout));
  PetscCall(PetscSFCreate(matrix->comm, &overlap->sf));
  PetscCall(PetscSFSetGraphLayout(overlap->sf, layout, keys->ghosts, overlap->foreign, PETSC_COPY_VALUES, remote));
  for (PetscInt m = 0; m < keys->ghosts; m++) {
    PetscMPIInt owner;
    PetscInt    member;

    PetscCall(PetscLayoutFindOwnerIndex(layout, remote[m], &owner, &member));
    PetscCall(PostWrite(requests, owner, 1, &member));
  }
  PetscCall(PostDeliver(matrix->comm, requests));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscCall(PetscFree(remote));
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

/* Posts to a rank the lower triangle of the rows that it has asked for, as far as it can have the columns too. `asked` is false for all
   owned rows before and after. */
static PetscErrorCode PostLowerRows(LowerMatrix *matrix, const Keys *keys, PetscMPIInt rank, PetscInt n, const PetscInt member[],
                                    PetscBool asked[], Post *post)
{
  Rows      row;
  SparseRow lower;

  PetscFunctionBegin;
  PetscCall(RowsCreate(1, 0, &row));
  for (PetscInt m = 0; m < n; m++) asked[member[m]] = PETSC_TRUE;
  for (PetscInt m = 0; m < n; m++) {
    const PetscInt key = keys->key[member[m]];

    PetscCall(LowerMatrixGetRow(matrix, member[m], &lower));
    row.entries = 0;
    PetscCall(RowsReserve(&row, lower.length));
    for (PetscInt k = 0; k < lower.length; k++) {
      const PetscInt j = lower.column[k];

      if (j < matrix->owned ? asked[j] : keys->key[j] < key) RowsPut(&row, keys->key[j], lower.value[k]);
    }
    PetscCall(PostRow(post, rank, key, RowsAsOne(&row)));
  }
  for (PetscInt m = 0; m < n; m++) asked[member[m]] = PETSC_FALSE;
  PetscCall(RowsFree(&row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends every rank the rows that it shares. */
static PetscErrorCode ShareRows(LowerMatrix *matrix, const Keys *keys, Post *requests, Post *post)
{
  PetscBool *asked;
  PetscInt  *member;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(matrix->owned, &asked, matrix->owned, &member));
  while (PostNext(requests)) {
    const PetscMPIInt rank = PostSender(requests);
    PetscInt          n    = 0;

    while (PostNext(requests) && PostSender(requests) == rank) member[n++] = *PostRead(requests, 1, PetscInt);
    PetscCall(PostLowerRows(matrix, keys, rank, n, member, asked, post));
  }
  PetscCall(PetscFree2(asked, member));
  PetscCall(PostFree(requests));
  PetscCall(PostDeliver(matrix->comm, post));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Notes where each row that came lies in the post. */
static PetscErrorCode IndexRows(const Keys *keys, OverlapReader *reader)
{
  PetscInt *key;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(keys->ghosts, &reader->other));
  PetscCall(PetscMalloc1(keys->ghosts, &key));
  for (PetscInt m = 0; m < keys->ghosts; m++) key[m] = keys->ghostKey[keys->ghost[m]];
  while (PostNext(&reader->post)) {
    PetscInt        number, m;
    const SparseRow row = PostNextRow(&reader->post, &number);

    PetscCall(PetscFindInt(number, keys->ghosts, key, &m));
    reader->other[m] = row;
  }
  PetscCall(PetscFree(key));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OverlapCreate(LowerMatrix *matrix, const PetscInt order[], Overlap *overlap, OverlapReader *reader)
{
  PetscMPIInt size;
  Keys        keys;
  Post        requests = {0};

  PetscFunctionBegin;
  *overlap = (Overlap){.owned = matrix->owned, .size = matrix->owned};
  *reader  = (OverlapReader){.matrix = matrix};
  PetscCall(RowsCreate(1, 0, &reader->row));
  PetscCall(RowsCreate(1, 0, &reader->part));
  PetscCallMPI(MPI_Comm_size(matrix->comm, &size));
  if (size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KeysCreate(matrix, order, &keys));
  PetscCall(PlaceRows(matrix, &keys, overlap, reader, &requests));
  PetscCall(FindStretches(overlap));
  PetscCall(ShareRows(matrix, &keys, &requests, &reader->post));
  PetscCall(IndexRows(&keys, reader));
  reader->size = overlap->size;
  PetscCall(PetscFree(keys.key));
  PetscCall(PetscFree(keys.ghost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OverlapFree(Overlap *overlap)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(overlap->position, overlap->foreign, overlap->in, overlap->out));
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

/* Merges reader->part, which it sorts first, into the sorted reader->row. */
static PetscErrorCode MergePart(OverlapReader *reader)
{
  Rows    *row = &reader->row, *part = &reader->part;
  PetscInt a = row->entries - 1, b = part->entries - 1;

  PetscFunctionBeginHot;
  PetscCall(RowsSort(part, 0, part->entries));
  row->entries += part->entries;
  for (PetscInt k = row->entries - 1; b >= 0; k--) {
    const PetscBool mine = (PetscBool)(a >= 0 && row->column[a] > part->column[b]);

    row->column[k] = mine ? row->column[a] : part->column[b];
    row->value[k]  = mine ? row->value[a--] : part->value[b--];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Merges the two parts of the row that has been read, and goes on to the next. */
static PetscErrorCode FinishRow(OverlapReader *reader, SparseRow *row)
{
  PetscFunctionBeginHot;
  if (reader->part.entries) PetscCall(MergePart(reader));
  *row                = RowsAsOne(&reader->row);
  reader->row.entries = reader->part.entries = 0;
  reader->next++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The owned columns go to reader->row, and the others to reader->part. */
PetscErrorCode OverlapReadOwnRow(OverlapReader *reader, SparseRow lower, SparseRow *row)
{
  PetscFunctionBeginHot;
  reader->nextOwn++;
  if (!reader->position) {
    *row = lower;
    reader->next++;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const PetscInt n = LowerRowOwned(reader->matrix, lower);

  PetscCall(RowsReserve(&reader->row, lower.length));
  PetscCall(RowsReserve(&reader->part, lower.length - n));
  for (PetscInt k = 0; k < n; k++) {
    reader->row.column[k] = reader->position[lower.column[k]];
    reader->row.value[k]  = lower.value[k];
  }
  reader->row.entries = n;
  for (PetscInt k = n; k < lower.length; k++) {
    const PetscInt at = reader->ghostPosition[lower.column[k] - reader->matrix->owned];

    if (at < reader->next) RowsPut(&reader->part, at, lower.value[k]);
  }
  PetscCall(FinishRow(reader, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the key stands right after that position, among the rows up to the one that is being read. */
static inline PetscBool Follows(const OverlapReader *reader, PetscInt position, PetscInt key)
{
  return (PetscBool)(position >= 0 && position < reader->next && reader->key[position + 1] == key);
}

/* Reads a row that another rank has sent, whose columns are keys. An entry with the key c gets the column p with reader->key[p] = c, and
   is dropped if the overlap has no such row.

   reader->key ascends, so a binary search finds p. Two guesses save most searches. In a stencil, an entry mostly lies one position after
   the entry before it; and else one position after entry k of the previous row that was received, which before[k] remembers. A
   negative position means that the overlap has no such row.

   The sender has put its own columns first, in ascending order, and then its others. The ascending start goes to reader->row, and
   everything from the first descent on to reader->part. */
PetscErrorCode OverlapReadOtherRow(OverlapReader *reader, SparseRow *row)
{
  const SparseRow *from = &reader->other[reader->next - reader->nextOwn];
  Rows            *to   = &reader->row;
  PetscInt        *before, at = -1;

  PetscFunctionBeginHot;
  PetscCall(RowsReserve(&reader->row, from->length));
  PetscCall(RowsReserve(&reader->part, from->length));
  PetscCall(BufferGet(&reader->lastPositions, from->length, &before));
  for (; reader->guesses < from->length; reader->guesses++) before[reader->guesses] = -1;
  for (PetscInt k = 0; k < from->length; k++) {
    if (k && from->column[k] < from->column[k - 1]) to = &reader->part;
    if (!Follows(reader, at, from->column[k])) at = before[k];
    if (Follows(reader, at, from->column[k])) at++;
    else PetscCall(PetscFindInt(from->column[k], reader->next + 1, reader->key, &at));
    if (at >= 0) RowsPut(to, at, from->value[k]);
    before[k] = at;
  }
  PetscCall(FinishRow(reader, row));
  PetscFunctionReturn(PETSC_SUCCESS);
}
