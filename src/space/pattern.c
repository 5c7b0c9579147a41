/* The non-zero pattern. A function finds its neighbours on its own and coarser levels; those on finer levels find it. */
#include "space/lineage.h"

typedef struct {
  const Space     *space;
  const Numbering *numbering;
  Lineage          lineage;
  Buffer           memory;
  size_t           used;
  PetscInt        *found; /* for each row its coarser columns and then those of its level */
  struct {
    size_t   offset;
    PetscInt coarser, count, finer;
  } * row;
  Post post; /* (row, column) for the rows of other ranks */
} Pattern;

static PetscErrorCode FindNeighbours(Pattern *pattern, Index level, const Index i[3], PetscInt number)
{
  const Space    *space = pattern->space;
  const PetscInt *of = pattern->numbering->of, first = pattern->numbering->first;
  const Box       self = BoxOf(i), box = TensorNeighbours(SpaceTensor(space), level, &self);
  PetscInt        n = BoxSize(&box), *column;
  PetscScalar    *ones;
  Terms           terms;

  PetscFunctionBeginHot;
  PetscCall(LineageGetInput(&pattern->lineage, &box, &ones));
  for (PetscInt k = 0; k < n; k++) ones[k] = 1;
  PetscCall(LineageCollect(&pattern->lineage, level, box, &terms));
  PetscCall(BufferGet(&pattern->memory, pattern->used + terms.count, &pattern->found));
  column = pattern->found + pattern->used;
  n      = 0;
  for (PetscInt k = terms.top; k < terms.count; k++) {
    const PetscInt slot = terms.slot[k], entry[] = {of[slot], number};

    if (of[slot] < 0) continue;
    column[n++] = of[slot];
    if (slot < space->owned) pattern->row[of[slot] - first].finer++;
    else PetscCall(PostWrite(&pattern->post, (PetscMPIInt)space->remote[slot - space->owned].rank, 2, entry));
  }
  pattern->row[number - first].coarser = n;
  for (PetscInt k = 0; k < terms.top; k++) {
    column[n] = of[terms.slot[k]];
    n += column[n] >= 0;
  }
  pattern->row[number - first].offset = pattern->used;
  pattern->row[number - first].count  = n;
  pattern->used += n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindAllNeighbours(Pattern *pattern)
{
  const Space *space = pattern->space;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < space->mesh->owned; t++) {
    const Index     level     = space->mesh->key[t].level;
    const Box      *functions = &space->tile[t].functions, around = TensorNeighbours(SpaceTensor(space), level, functions);
    const PetscInt *slot = space->pool + space->tile[t].offset;

    PetscCall(LineageStart(&pattern->lineage, space, level, &around));
    ForBox (i, functions) {
      if (*slot >= 0 && pattern->numbering->of[*slot] >= 0) PetscCall(FindNeighbours(pattern, level, i, pattern->numbering->of[*slot]));
      slot++;
    }
  }
  PetscCall(PostDeliver(space->mesh->comm, &pattern->post));
  while (PostNext(&pattern->post)) pattern->row[PostRead(&pattern->post, 2, PetscInt)[0] - pattern->numbering->first].finer++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rows are written in order, so on one rank the finer columns arrive sorted. */
static PetscErrorCode WriteRows(Pattern *pattern, Rows *rows)
{
  const PetscInt n = pattern->numbering->owned, first = pattern->numbering->first;
  size_t         total = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) total += (size_t)pattern->row[i].count + pattern->row[i].finer;
  PetscCall(RowsCreate(n, 0, rows));
  PetscCall(RowsGrow(rows, total));
  for (PetscInt i = 0; i < n; i++) {
    const PetscInt *column = pattern->found + pattern->row[i].offset;

    PetscCall(PetscArraycpy(rows->column + rows->entries, column, pattern->row[i].count));
    for (PetscInt k = 0; k < pattern->row[i].coarser; k++)
      if (column[k] >= first && column[k] < first + n) rows->column[pattern->row[column[k] - first].offset++] = first + i;
    pattern->row[i].offset = (size_t)rows->entries + pattern->row[i].count; /* from now on: where its next finer column goes */
    rows->entries += pattern->row[i].count + pattern->row[i].finer;
    RowsEnd(rows);
  }
  for (PostRewind(&pattern->post); PostNext(&pattern->post);) {
    const PetscInt *entry = PostRead(&pattern->post, 2, PetscInt);

    rows->column[pattern->row[entry[0] - first].offset++] = entry[1];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceCreateMatrix(const Space *space, const Numbering *numbering, PetscInt dof, Mat *A)
{
  Pattern pattern = {.space = space, .numbering = numbering};
  size_t  stencil = 1;
  Rows    rows;

  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) stencil *= 2 * SpaceTensor(space)->knots[d]->degree + 1;
  PetscCall(BufferGet(&pattern.memory, 3 * stencil * numbering->owned / 2, &pattern.found));
  PetscCall(PetscCalloc1(numbering->owned, &pattern.row));
  PetscCall(FindAllNeighbours(&pattern));
  PetscCall(WriteRows(&pattern, &rows));
  PetscCall(PetscFree(pattern.row));
  PetscCall(BufferFree(&pattern.memory));
  PetscCall(PostFree(&pattern.post));
  PetscCall(LineageFree(&pattern.lineage));
  PetscCall(PetscArrayzero(rows.value, rows.entries));
  for (PetscInt i = 0; i < rows.count; i++) PetscCall(RowsSort(&rows, rows.start[i], rows.start[i + 1]));
  PetscCall(RowsInterlace(&rows, dof, PETSC_TRUE));
  PetscCall(MatCreateFromRows(space->mesh->comm, numbering->first * dof, numbering->owned * dof, &rows, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
