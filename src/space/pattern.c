/* The non-zero pattern. A function finds its neighbours on its own and coarser levels; those on finer levels find it.
   Each copy of a glued B-spline finds the neighbours in its own patch, so some are found twice. */
#include "space/extraction.h"

/* The columns of a row: of coarser levels, of its own, and of finer ones. Those that come by post count as finer. */
typedef struct {
  PetscInt coarser, same, finer;
  size_t   place; /* of its coarser columns in `found`; later, of its next finer column in the rows */
} RowCount;

typedef struct {
  const Space     *space;
  const Numbering *numbering;
  Extraction       extraction;
  Window           numbers; /* around a tile */
  RowCount        *row;
  PetscInt        *found;
  size_t           used;
  Buffer           memory;
  Post             post; /* (row, column) for the rows of other ranks, and from copies that are not the last */
} Pattern;

/* Counts the members in a box of the window, and writes them if there is a place. */
static inline PetscInt ListSameLevel(const Window *numbers, const Box *box, PetscInt column[])
{
  const PetscInt width = BoxWidth(box, 0), stride = BoxWidth(&numbers->box, 0);
  PetscInt       n = 0;

  for (Index z = box->lo[2]; z < box->hi[2]; z++) {
    const PetscInt *number = WindowAt(numbers, (Index[]){box->lo[0], box->lo[1], z});

    for (Index y = box->lo[1]; y < box->hi[1]; y++) {
      for (PetscInt x = 0; x < width; x++) {
        if (column && number[x] >= 0) column[n] = number[x];
        n += number[x] >= 0;
      }
      number += stride;
    }
  }
  return n;
}

/* Sends an entry between two slots to the owner of its row, if both are members. */
static PetscErrorCode PostEntry(Pattern *pattern, PetscInt row, PetscInt column)
{
  const PetscInt entry[] = {pattern->numbering->of[row], pattern->numbering->of[column]};

  PetscFunctionBeginHot;
  if (entry[0] >= 0 && entry[1] >= 0) PetscCall(PostWrite(&pattern->post, SpaceSlotOwner(pattern->space, row), 2, entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The slots of the coarser functions that are made of some B-splines. */
static PetscErrorCode FindCoarser(Pattern *pattern, const Box *neighbours, SparseRow *terms)
{
  PetscScalar *ones;

  PetscFunctionBeginHot;
  PetscCall(ExtractionGetInput(&pattern->extraction, neighbours, &ones));
  for (PetscInt k = 0, n = BoxSize(neighbours); k < n; k++) ones[k] = 1;
  PetscCall(ExtractionCollectCoarser(&pattern->extraction, pattern->extraction.level, *neighbours, terms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the coarser neighbours of an owned slot, and tells them. */
static PetscErrorCode CountCoarser(Pattern *pattern, PetscInt own, const Box *neighbours)
{
  const PetscInt *of = pattern->numbering->of, first = pattern->numbering->first, number = of[own];
  SparseRow       terms;

  PetscFunctionBeginHot;
  PetscCall(FindCoarser(pattern, neighbours, &terms));
  PetscCall(BufferGet(&pattern->memory, pattern->used + terms.length, &pattern->found));
  pattern->row[number - first].place = pattern->used;
  for (PetscInt k = 0; k < terms.length; k++) {
    const PetscInt slot = terms.column[k];

    if (of[slot] < 0) continue;
    pattern->found[pattern->used++] = of[slot];
    pattern->row[number - first].coarser++;
    if (slot < pattern->space->owned) pattern->row[of[slot] - first].finer++;
    else PetscCall(PostEntry(pattern, slot, own));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Posts the entries of a copy that is not the last. `survivors` are those of its neighbours that survive truncation. */
static PetscErrorCode PostCopy(Pattern *pattern, PetscInt slot, const Box *neighbours, const Box *survivors)
{
  const Window *window = &pattern->extraction.window[pattern->extraction.level];
  SparseRow     terms  = {0};

  PetscFunctionBeginHot;
  ForBox (j, neighbours)
    if (*WindowAt(window, j) >= 0) PetscCall(PostEntry(pattern, slot, *WindowAt(window, j)));
  if (!BoxIsEmpty(survivors)) PetscCall(FindCoarser(pattern, survivors, &terms));
  for (PetscInt k = 0; k < terms.length; k++) {
    PetscCall(PostEntry(pattern, slot, terms.column[k]));
    PetscCall(PostEntry(pattern, terms.column[k], slot));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasMembers(const Numbering *numbering, PetscInt n, const PetscInt slot[])
{
  for (PetscInt k = 0; k < n; k++)
    if (slot[k] >= 0 && numbering->of[slot[k]] >= 0) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Counts the columns of the rows of a tile; or, once there are rows, writes their columns of the same level. */
static PetscErrorCode VisitTile(Pattern *pattern, PetscInt tile, Rows *rows)
{
  const Space    *space = pattern->space;
  const Index     patch = space->mesh->key[tile].patch, level = space->mesh->key[tile].level;
  const Tensor   *tensor    = SpaceTensor(space, patch);
  const Box      *functions = &space->tile[tile].functions, around = TensorNeighbours(tensor, level, functions);
  const PetscInt *slot = SpaceTileSlots(space, tile), *owned = SpaceTileOwnedSlots(space, tile);
  PetscInt        k = -1;
  Box             survivors;

  PetscFunctionBegin;
  if (!HasMembers(pattern->numbering, BoxSize(functions), slot)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ExtractionStart(&pattern->extraction, space, patch, level, &around));
  PetscCall(WindowNumber(&pattern->extraction.window[level], pattern->numbering, &pattern->numbers));
  survivors = level && !rows ? WindowSurvivors(&pattern->extraction.window[level], space, &around) : BOX_EMPTY;
  ForBox (i, functions) {
    k++;
    if (slot[k] < 0 || pattern->numbering->of[slot[k]] < 0) continue;
    const PetscInt r          = pattern->numbering->of[slot[k]] - pattern->numbering->first;
    const Box      neighbours = TensorNeighboursOf(tensor, level, i), part = BoxIntersect(neighbours, &survivors);

    if (owned[k] < 0) {
      if (!rows) PetscCall(PostCopy(pattern, slot[k], &neighbours, &part));
    } else if (rows) {
      ListSameLevel(&pattern->numbers, &neighbours, rows->column + rows->start[r] + pattern->row[r].coarser);
    } else {
      pattern->row[r].same = ListSameLevel(&pattern->numbers, &neighbours, NULL);
      if (!BoxIsEmpty(&part)) PetscCall(CountCoarser(pattern, slot[k], &part));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Completes the counts, and refuses on all ranks what one of them could not count. */
static PetscErrorCode CountEntries(Pattern *pattern, PetscInt dof, size_t *total)
{
  MPI_Comm       comm = pattern->space->mesh->comm;
  const PetscInt n = pattern->numbering->owned, first = pattern->numbering->first;
  PetscReal      most;

  PetscFunctionBegin;
  PetscCall(PostDeliver(comm, &pattern->post));
  while (PostNext(&pattern->post)) pattern->row[PostRead(&pattern->post, 2, PetscInt)[0] - first].finer++;
  for (const RowCount *row = pattern->row; row < pattern->row + n; row++) *total += (size_t)row->coarser + row->same + row->finer;
  most = (PetscReal)*total * (PetscReal)dof * (PetscReal)dof;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPIU_REAL, MPIU_MAX, comm));
  PetscCheck(most <= (PetscReal)PETSC_INT_MAX, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "One rank would hold %.4g matrix entries, more than PetscInt can count; use more ranks, or a PETSc with 64-bit indices",
             (double)most);
  PetscCall(
      MemoryCheckAvailable(comm, (double)*total * (double)dof * (double)dof * (sizeof(PetscInt) + sizeof(PetscScalar)), "the matrix"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the rows, with their columns of other levels. They are written in order, so on one rank the finer columns arrive sorted. */
static PetscErrorCode WriteOtherLevels(Pattern *pattern, size_t total, Rows *rows)
{
  const PetscInt n = pattern->numbering->owned, first = pattern->numbering->first;

  PetscFunctionBegin;
  PetscCall(RowsCreate(n, 0, rows));
  PetscCall(RowsGrow(rows, total));
  MemoryPrepare(rows->column, total * sizeof(PetscInt));
  for (PetscInt i = 0; i < n; i++) {
    RowCount *row = &pattern->row[i];

    for (PetscInt k = 0; k < row->coarser; k++) {
      const PetscInt j = rows->column[rows->entries + k] = pattern->found[row->place + k];

      if (j >= first && j < first + n) rows->column[pattern->row[j - first].place++] = first + i;
    }
    row->place = (size_t)rows->entries + row->coarser + row->same;
    rows->entries += row->coarser + row->same + row->finer;
    RowsEnd(rows);
  }
  PostRewind(&pattern->post);
  while (PostNext(&pattern->post)) {
    const PetscInt *entry = PostRead(&pattern->post, 2, PetscInt);

    rows->column[pattern->row[entry[0] - first].place++] = entry[1];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindRows(Pattern *pattern, PetscInt dof, Rows *rows)
{
  const PetscInt tiles = pattern->space->mesh->owned;
  size_t         total = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(pattern->numbering->owned + 1, &pattern->row));
  for (PetscInt t = 0; t < tiles; t++) PetscCall(VisitTile(pattern, t, NULL));
  PetscCall(CountEntries(pattern, dof, &total));
  PetscCall(WriteOtherLevels(pattern, total, rows));
  for (PetscInt t = 0; t < tiles; t++) PetscCall(VisitTile(pattern, t, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceCreateMatrix(const Space *space, const Numbering *numbering, PetscInt dof, Mat *A)
{
  Pattern        pattern = {.space = space, .numbering = numbering};
  Rows           rows    = {0};
  PetscErrorCode error;

  PetscFunctionBegin;
  error = FindRows(&pattern, dof, &rows);
  PetscCall(BufferFree(&pattern.memory));
  PetscCall(PostFree(&pattern.post));
  PetscCall(PetscFree(pattern.row));
  PetscCall(BufferFree(&pattern.numbers.memory));
  PetscCall(ExtractionFree(&pattern.extraction));
  PetscCall(error);
  MemoryPrepare(rows.value, rows.entries * sizeof(PetscScalar));
  PetscCall(PetscArrayzero(rows.value, rows.entries));
  if (SpaceIsGlued(space)) PetscCall(RowsMergeRepeats(&rows));
  PetscCall(RowsInterlace(&rows, dof, PETSC_TRUE));
  PetscCall(MatCreateFromRows(space->mesh->comm, numbering->first * dof, numbering->owned * dof, &rows, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
