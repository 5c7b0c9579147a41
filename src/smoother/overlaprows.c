/* Reading the rows of an overlap, one after another. */
#include "smoother/overlap.h"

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
  PetscCall(RowsReserve(&reader->row, lower.length));
  const PetscInt n = LowerRowOwned(reader->matrix, lower), *position = reader->position;
  PetscInt      *column = reader->row.column;

  for (PetscInt k = 0; k < n; k++) column[k] = position[lower.column[k]];
  if (n == lower.length) {
    *row = (SparseRow){n, column, lower.value};
    reader->next++;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(RowsReserve(&reader->part, lower.length - n));
  PetscCall(PetscArraycpy(reader->row.value, lower.value, n));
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
