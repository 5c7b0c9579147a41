#include "sparse/rounded.h"
#include "sparse/split.h"
#include <float.h>

#define AHEAD 8 /* rows; the processor does not foresee where the selection jumps */

typedef struct {
  PetscInt column;
  float    value;
} RoundedEntry;

/* A row that is not empty. Its values are `scale` times those of its entries, so the range of single precision does not matter. */
typedef struct {
  PetscInt    number, length;
  PetscScalar scale;
} RoundedRow;

typedef struct {
  PetscInt      count;
  size_t        entries;
  RoundedRow   *row;
  RoundedEntry *entry;
} RoundedRows;

static void AddRoundedProduct(const RoundedRows *A, const PetscScalar *restrict x, PetscScalar *restrict y)
{
  const RoundedEntry *entry = A->entry;

  for (const RoundedRow *row = A->row; row < A->row + A->count; row++) {
    PetscScalar sum = 0;

    for (const RoundedEntry *end = entry + row->length; entry < end; entry++) sum += entry->value * x[entry->column];
    y[row->number] += row->scale * sum;
  }
}

static void AddRoundedTransposedProduct(const RoundedRows *A, const PetscScalar *restrict x, PetscScalar *restrict y)
{
  const RoundedEntry *entry = A->entry;

  for (const RoundedRow *row = A->row; row < A->row + A->count; row++) {
    const PetscScalar factor = row->scale * x[row->number];

    for (const RoundedEntry *end = entry + row->length; entry < end; entry++) y[entry->column] += factor * entry->value;
  }
}

static void AddProduct(const void *data, PetscBool transpose, const PetscScalar x[], PetscScalar y[])
{
  (transpose ? AddRoundedTransposedProduct : AddRoundedProduct)(data, x, y);
}

static PetscErrorCode DestroyRoundedRows(void *data)
{
  RoundedRows *rows = data;

  PetscFunctionBegin;
  PetscCall(PetscFree(rows->row));
  PetscCall(PetscFree(rows->entry));
  PetscCall(PetscFree(rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends row i. `wanted` has room for the places of all its entries; each is written, and then counted if it is wanted, which saves a
   branch. */
static inline void RoundRow(const RowSelection *selection, PetscScalar factor, PetscInt i, PetscInt *restrict wanted, RoundedRows *to)
{
  const SparseRow from   = RowsGet(selection->from, selection->row[i]);
  const PetscInt *number = selection->number, end = selection->end;
  RoundedEntry   *entry   = to->entry + to->entries;
  PetscReal       largest = DBL_MIN;
  ptrdiff_t       n       = 0;

  for (PetscInt k = 0; k < from.length; k++) {
    if (from.column[k] >= end) break;
    wanted[n] = k;
    n += number[from.column[k]] >= 0;
  }
  if (!n) return;
  for (PetscInt k = 0; k < n; k++) largest = PetscMax(largest, PetscAbsScalar(from.value[wanted[k]]));
  const PetscReal inverse = 1 / largest;

  for (PetscInt k = 0; k < n; k++) entry[k] = (RoundedEntry){number[from.column[wanted[k]]], (float)(from.value[wanted[k]] * inverse)};
  to->row[to->count++] = (RoundedRow){i, (PetscInt)n, factor * largest};
  to->entries += n;
}

/* The entries start with room for whole rows, and the part that was never written is given back. */
static PetscErrorCode RoundSelection(const RowSelection *selection, PetscScalar factor, OwnBlock *block)
{
  const Rows  *from = selection->from;
  RoundedRows *copy;
  size_t       room = 0;
  PetscInt    *wanted, longest = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < selection->count; i++) {
    room += RowsLength(from, selection->row[i]);
    longest = PetscMax(longest, RowsLength(from, selection->row[i]));
  }
  PetscCall(PetscMalloc1(longest, &wanted));
  PetscCall(PetscNew(&copy));
  PetscCall(MallocPrepared(selection->count, &copy->row));
  PetscCall(MallocLarge(room, &copy->entry));
  for (PetscInt i = 0; i < selection->count; i++) {
    if (i + AHEAD < selection->count) RowsPrefetch(from, selection->row[i + AHEAD]);
    const size_t before = copy->entries;

    RoundRow(selection, factor, i, wanted, copy);
    MemoryPrepareAhead(copy->entry, room, before, copy->entries);
  }
  PetscCall(PetscFree(wanted));
  PetscCall(PetscRealloc(PetscMax(copy->entries, 1) * sizeof(RoundedEntry), &copy->entry));
  *block = (OwnBlock){copy, (PetscLogDouble)copy->entries, AddProduct, NULL, NULL, DestroyRoundedRows};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCreateRounded(MPI_Comm comm, const RowSelection *own, const RowSelection *ghost, PetscScalar factor, PetscInt rows,
                                PetscInt columns, Mat *A)
{
  OwnBlock     block;
  GhostEntries entries = {0};

  PetscFunctionBegin;
  PetscCall(RoundSelection(own, factor, &block));
  for (PetscInt i = 0; ghost->from->entries && i < ghost->count; i++) {
    const SparseRow row = RowsGet(ghost->from, ghost->row[i]);

    for (PetscInt k = 0; k < row.length; k++)
      if (ghost->number[row.column[k]] >= 0) PetscCall(GhostEntriesPut(&entries, i, ghost->number[row.column[k]], factor * row.value[k]));
  }
  PetscCall(MatCreateSplit(comm, rows, columns, block, entries, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
