#include "smoother/overlap.h"

/* What the set-up knows of the rows, by owned member and by ghost column of the submatrix. */
typedef struct {
  PetscInt *key, *ghostKey;
  PetscInt  ghosts, *ghost; /* the ghost columns that are members and coupled to owned ones, by key */
} Keys;

static PetscErrorCode KeysCreate(const Submatrix *submatrix, const PetscInt order[], Keys *keys)
{
  const Blocks *blocks = &submatrix->blocks;
  PetscInt     *byRow, *sorted, *coupled;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(submatrix->owned, &keys->key, blocks->ghosts, &keys->ghostKey, blocks->ghosts, &keys->ghost));
  PetscCall(PetscCalloc3(blocks->columns, &byRow, blocks->ghosts, &sorted, blocks->ghosts, &coupled));
  for (PetscInt k = 0; k < submatrix->owned; k++) byRow[submatrix->row[k]] = keys->key[k] = order ? order[k] : submatrix->first + k;
  PetscCall(BroadcastIntegers(submatrix->sf, byRow, keys->ghostKey));
  for (PetscInt k = 0; k < submatrix->owned; k++)
    for (PetscInt e = blocks->ghost.start[submatrix->row[k]]; e < blocks->ghost.start[submatrix->row[k] + 1]; e++)
      coupled[blocks->ghost.column[e]] = 1;
  keys->ghosts = 0;
  for (PetscInt g = 0; g < blocks->ghosts; g++) {
    sorted[keys->ghosts]      = keys->ghostKey[g];
    keys->ghost[keys->ghosts] = g;
    keys->ghosts += coupled[g] && submatrix->number[g] >= 0;
  }
  PetscCall(PetscSortIntWithArray(keys->ghosts, sorted, keys->ghost));
  PetscCall(PetscFree3(byRow, sorted, coupled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Merges the own rows and the others by key, and asks for the others. */
static PetscErrorCode PlaceRows(const Submatrix *submatrix, const Keys *keys, Overlap *overlap, OverlapReader *reader, Post *requests)
{
  PetscLayout layout;
  PetscInt   *remote;

  PetscFunctionBegin;
  overlap->size = submatrix->owned + keys->ghosts;
  PetscCall(PetscMalloc4(submatrix->owned, &overlap->position, keys->ghosts, &overlap->foreign, overlap->size, &overlap->in, overlap->size,
                         &overlap->out));
  PetscCall(PetscMalloc2(overlap->size, &reader->key, submatrix->blocks.ghosts, &reader->ghostPosition));
  PetscCall(PetscMalloc1(keys->ghosts, &remote));
  for (PetscInt g = 0; g < submatrix->blocks.ghosts; g++) reader->ghostPosition[g] = -1;
  for (PetscInt at = 0, k = 0, m = 0; at < overlap->size; at++) {
    if (m == keys->ghosts || (k < submatrix->owned && keys->key[k] < keys->ghostKey[keys->ghost[m]])) {
      reader->key[at]        = keys->key[k];
      overlap->position[k++] = at;
    } else {
      reader->key[at]     = keys->ghostKey[keys->ghost[m]];
      remote[m]           = submatrix->number[keys->ghost[m]];
      overlap->foreign[m] = reader->ghostPosition[keys->ghost[m]] = at;
      m++;
    }
  }
  reader->position = overlap->position;
  PetscCall(PetscLayoutCreateFromSizes(submatrix->comm, submatrix->owned, PETSC_DECIDE, 1, &layout));
  PetscCall(PetscSFCreate(submatrix->comm, &overlap->sf));
  PetscCall(PetscSFSetGraphLayout(overlap->sf, layout, keys->ghosts, overlap->foreign, PETSC_COPY_VALUES, remote));
  for (PetscInt m = 0; m < keys->ghosts; m++) {
    PetscMPIInt owner;
    PetscInt    member;

    PetscCall(PetscLayoutFindOwnerIndex(layout, remote[m], &owner, &member));
    PetscCall(PostWrite(requests, owner, 1, &member));
  }
  PetscCall(PostDeliver(submatrix->comm, requests));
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

/* Posts to a rank the lower triangle of the members that it has asked for, as far as it can have the columns too. */
static PetscErrorCode PostLowerRows(const Submatrix *submatrix, const Keys *keys, PetscMPIInt rank, PetscInt n, const PetscInt member[],
                                    PetscInt keyOfRow[], Post *post)
{
  const Rows *own = &submatrix->blocks.own, *ghost = &submatrix->blocks.ghost;
  Rows        row;

  PetscFunctionBegin;
  PetscCall(RowsCreate(1, 0, &row));
  for (PetscInt m = 0; m < n; m++) keyOfRow[submatrix->row[member[m]]] = keys->key[member[m]];
  for (PetscInt m = 0; m < n; m++) {
    const PetscInt i = submatrix->row[member[m]], key = keys->key[member[m]];

    row.entries = 0;
    PetscCall(RowsReserve(&row, RowsLength(own, i) + RowsLength(ghost, i)));
    for (PetscInt k = own->start[i]; k < own->start[i + 1]; k++) {
      if (own->column[k] > i) break;
      if (keyOfRow[own->column[k]] >= 0) RowsPut(&row, keyOfRow[own->column[k]], own->value[k]);
    }
    for (PetscInt k = ghost->start[i]; k < ghost->start[i + 1]; k++)
      if (submatrix->number[ghost->column[k]] >= 0 && keys->ghostKey[ghost->column[k]] < key)
        RowsPut(&row, keys->ghostKey[ghost->column[k]], ghost->value[k]);
    PetscCall(PostRow(post, rank, key, RowsAsOne(&row)));
  }
  for (PetscInt m = 0; m < n; m++) keyOfRow[submatrix->row[member[m]]] = -1;
  PetscCall(RowsFree(&row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends every rank the rows that it shares. */
static PetscErrorCode ShareRows(const Submatrix *submatrix, const Keys *keys, Post *requests, Post *post)
{
  PetscInt *keyOfRow, *member;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(submatrix->blocks.columns, &keyOfRow, submatrix->owned, &member));
  for (PetscInt j = 0; j < submatrix->blocks.columns; j++) keyOfRow[j] = -1;
  while (PostNext(requests)) {
    const PetscMPIInt rank = PostSender(requests);
    PetscInt          n    = 0;

    while (PostNext(requests) && PostSender(requests) == rank) member[n++] = *PostRead(requests, 1, PetscInt);
    PetscCall(PostLowerRows(submatrix, keys, rank, n, member, keyOfRow, post));
  }
  PetscCall(PetscFree2(keyOfRow, member));
  PetscCall(PostFree(requests));
  PetscCall(PostDeliver(submatrix->comm, post));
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

PetscErrorCode OverlapCreate(const Submatrix *submatrix, const PetscInt order[], Overlap *overlap, OverlapReader *reader)
{
  PetscMPIInt size;
  Keys        keys;
  Post        requests = {0};

  PetscFunctionBegin;
  *overlap = (Overlap){.owned = submatrix->owned, .size = submatrix->owned};
  *reader  = (OverlapReader){.submatrix = submatrix};
  PetscCall(RowsCreate(1, 0, &reader->row));
  PetscCall(RowsCreate(1, 0, &reader->part));
  PetscCallMPI(MPI_Comm_size(submatrix->comm, &size));
  if (size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KeysCreate(submatrix, order, &keys));
  PetscCall(PlaceRows(submatrix, &keys, overlap, reader, &requests));
  PetscCall(FindStretches(overlap));
  PetscCall(ShareRows(submatrix, &keys, &requests, &reader->post));
  PetscCall(IndexRows(&keys, reader));
  PetscCall(PetscFree3(keys.key, keys.ghostKey, keys.ghost));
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

/* Reads the lower triangle of local row i, with positions for columns: the owned ones into reader->row, the others into reader->part. */
static PetscErrorCode ReadOwnRow(OverlapReader *reader, PetscInt i)
{
  const Submatrix *submatrix = reader->submatrix;
  const Rows      *own = &submatrix->blocks.own, *ghost = &submatrix->blocks.ghost;
  const PetscInt *restrict column = own->column, *restrict place = submatrix->place, *restrict position = reader->position;
  PetscInt n = 0;

  PetscFunctionBeginHot;
  PetscCall(RowsReserve(&reader->row, RowsLength(own, i) + RowsLength(ghost, i)));
  PetscInt *restrict to       = reader->row.column;
  PetscScalar *restrict value = reader->row.value;

  for (PetscInt k = own->start[i], end = own->start[i + 1]; k < end; k++) {
    if (column[k] > i) break;
    to[n]    = place[column[k]];
    value[n] = own->value[k];
    if (to[n] >= 0) n++;
  }
  reader->row.entries = n;
  if (!position) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < n; k++) to[k] = position[to[k]];
  PetscCall(RowsReserve(&reader->part, RowsLength(ghost, i)));
  for (PetscInt k = ghost->start[i]; k < ghost->start[i + 1]; k++) {
    const PetscInt at = reader->ghostPosition[ghost->column[k]];

    if (at >= 0 && at < reader->next) RowsPut(&reader->part, at, ghost->value[k]);
  }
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
   everything from the first descent on to reader->part, which the caller merges. */
static PetscErrorCode ReadOtherRow(OverlapReader *reader, const SparseRow *from)
{
  Rows     *to = &reader->row;
  PetscInt *before, at = -1;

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
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OverlapReadRow(OverlapReader *reader)
{
  const PetscInt own = reader->nextOwn;

  PetscFunctionBeginHot;
  reader->row.entries = reader->part.entries = 0;
  if (!reader->position || (own < reader->submatrix->owned && reader->position[own] == reader->next))
    PetscCall(ReadOwnRow(reader, reader->submatrix->row[reader->nextOwn++]));
  else PetscCall(ReadOtherRow(reader, &reader->other[reader->next - own]));
  if (reader->part.entries) PetscCall(MergePart(reader));
  reader->next++;
  PetscFunctionReturn(PETSC_SUCCESS);
}
