#include "space/cellbasis.h"

PetscErrorCode CellBasisCreate(const Space *space, CellBasis *e)
{
  PetscFunctionBegin;
  *e = (CellBasis){.extraction.space = space};
  PetscCall(RowsCreate(0, 0, &e->weights));
  PetscCall(RowsCreate(0, 0, &e->known));
  PetscCall(PetscMalloc1(space->locals, &e->place));
  for (PetscInt k = 0; k < space->locals; k++) e->place[k] = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CellBasisFree(CellBasis *e)
{
  PetscFunctionBegin;
  PetscCall(ExtractionFree(&e->extraction));
  PetscCall(RowsFree(&e->weights));
  PetscCall(RowsFree(&e->known));
  PetscCall(PetscFree(e->place));
  for (PetscInt k = 0; k < 2; k++) PetscCall(BufferFree(&e->memory[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CellBasisSetBox(CellBasis *e, Index level, const Box *functions)
{
  const PetscInt n = BoxSize(functions);

  PetscFunctionBegin;
  PetscCall(ExtractionStart(&e->extraction, e->extraction.space, level, functions));
  PetscCall(BufferGet(&e->memory[0], n, &e->row));
  for (PetscInt k = 0; k < n; k++) e->row[k] = -1;
  e->known.count = e->known.entries = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the row of a B-spline to the known ones. No weight cancels, since all are positive. */
static PetscErrorCode Learn(CellBasis *e, const Index i[3])
{
  const PetscInt *local = e->extraction.space->local;
  const Box       self  = BoxOf(i);
  PetscScalar    *unit;
  Terms           terms;

  PetscFunctionBeginHot;
  PetscCall(ExtractionGetInput(&e->extraction, &self, &unit));
  *unit = 1;
  PetscCall(ExtractionCollect(&e->extraction, e->extraction.level, self, &terms));
  PetscCall(RowsReserve(&e->known, terms.count));
  for (PetscInt k = 0; k < terms.count; k++)
    if (local[terms.slot[k]] >= 0) RowsPut(&e->known, local[terms.slot[k]], terms.weight[k]);
  RowsEnd(&e->known);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies a known row to the weights, and lists the functions that are new to the cell. */
static PetscErrorCode TakeRow(CellBasis *e, PetscInt row)
{
  PetscFunctionBeginHot;
  PetscCall(RowsReserve(&e->weights, RowsLength(&e->known, row)));
  PetscCall(BufferGet(&e->memory[1], e->count + RowsLength(&e->known, row), &e->function));
  for (PetscInt k = e->known.start[row]; k < e->known.start[row + 1]; k++) {
    const PetscInt function = e->known.column[k];

    if (e->place[function] < 0) e->function[e->place[function] = e->count++] = function;
    RowsPut(&e->weights, function, e->known.value[k]);
  }
  RowsEnd(&e->weights);
  if (RowsLength(&e->known, row) != 1 || e->known.value[e->known.start[row]] != 1) e->plain = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CellBasisSetCell(CellBasis *e, const Index cell[3])
{
  const Box self = BoxOf(cell), splines = TensorFunctionsOn(SpaceTensor(e->extraction.space), e->extraction.level, &self);

  PetscFunctionBeginHot;
  e->count = e->weights.count = e->weights.entries = 0;
  e->plain                                         = PETSC_TRUE;
  ForBox (i, &splines) {
    PetscInt *row = &e->row[BoxOffset(&e->extraction.window[e->extraction.level].box, i)];

    if (*row < 0) {
      *row = e->known.count;
      PetscCall(Learn(e, i));
    }
    PetscCall(TakeRow(e, *row));
  }
  if (e->count != e->weights.count) e->plain = PETSC_FALSE;
  if (!e->plain) PetscCall(PetscSortInt(e->count, e->function)); /* a matrix takes ascending columns more quickly */
  for (PetscInt k = 0; k < e->count; k++) e->place[e->function[k]] = k;
  for (PetscInt k = 0; k < e->weights.entries; k++) e->weights.column[k] = e->place[e->weights.column[k]];
  for (PetscInt k = 0; k < e->count; k++) e->place[e->function[k]] = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}
