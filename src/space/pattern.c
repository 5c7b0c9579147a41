/* The non-zero pattern. A function finds its neighbours on its own and coarser levels; those on finer levels find it. */
#include "space/extraction.h"

/* The columns of a row: of coarser levels, of its own, and of finer ones. */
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
  Post             post; /* (row, column) for the rows of other ranks */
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
        if (number[x] < 0) continue;
        if (column) column[n] = number[x];
        n++;
      }
      number += stride;
    }
  }
  return n;
}

/* Finds the coarser functions that are made of the neighbours of a function, and tells them. */
static PetscErrorCode FindCoarser(Pattern *pattern, Index level, const Box *neighbours, PetscInt number)
{
  const Space    *space = pattern->space;
  const PetscInt *of = pattern->numbering->of, first = pattern->numbering->first;
  PetscScalar    *ones;
  SparseRow       terms;

  PetscFunctionBeginHot;
  PetscCall(ExtractionGetInput(&pattern->extraction, neighbours, &ones));
  for (PetscInt k = 0, n = BoxSize(neighbours); k < n; k++) ones[k] = 1;
  PetscCall(ExtractionCollectCoarser(&pattern->extraction, level, *neighbours, &terms));
  PetscCall(BufferGet(&pattern->memory, pattern->used + terms.length, &pattern->found));
  pattern->row[number - first].place = pattern->used;
  for (PetscInt k = 0; k < terms.length; k++) {
    const PetscInt slot = terms.column[k], entry[] = {of[slot], number};

    if (of[slot] < 0) continue;
    pattern->found[pattern->used++] = of[slot];
    pattern->row[number - first].coarser++;
    if (slot < space->owned) pattern->row[of[slot] - first].finer++;
    else PetscCall(PostWrite(&pattern->post, (PetscMPIInt)space->remote[slot - space->owned].rank, 2, entry));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts the columns of the rows of a tile; or, once there are rows, writes their columns of the same level. */
static PetscErrorCode VisitTile(Pattern *pattern, PetscInt tile, Rows *rows)
{
  const Space *space     = pattern->space;
  const Index  level     = space->mesh->key[tile].level;
  const Box   *functions = &space->tile[tile].functions, around = TensorNeighbours(SpaceTensor(space), level, functions);
  Box          survivors;

  PetscFunctionBegin;
  PetscCall(ExtractionStart(&pattern->extraction, space, level, &around));
  PetscCall(WindowNumber(&pattern->extraction.window[level], pattern->numbering, &pattern->numbers));
  survivors = level && !rows ? WindowSurvivors(&pattern->extraction.window[level], space, &around) : BOX_EMPTY;
  ForBox (i, functions) {
    const PetscInt number = *WindowAt(&pattern->numbers, i), r = number - pattern->numbering->first;

    if (number < 0) continue;
    const Box neighbours = TensorNeighboursOf(SpaceTensor(space), level, i), part = BoxIntersect(neighbours, &survivors);

    if (rows) ListSameLevel(&pattern->numbers, &neighbours, rows->column + rows->start[r] + pattern->row[r].coarser);
    else pattern->row[r].same = ListSameLevel(&pattern->numbers, &neighbours, NULL);
    if (!BoxIsEmpty(&part)) PetscCall(FindCoarser(pattern, level, &part, number));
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
  PetscCall(PetscArrayzero(rows.value, rows.entries));
  PetscCall(RowsInterlace(&rows, dof, PETSC_TRUE));
  PetscCall(MatCreateFromRows(space->mesh->comm, numbering->first * dof, numbering->owned * dof, &rows, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
