#include "space/cellbasis.h"

PetscErrorCode CellBasisCreate(const Space *space, CellBasis *basis)
{
  PetscFunctionBegin;
  *basis = (CellBasis){.extraction.space = space};
  PetscCall(RowsCreate(0, 0, &basis->weights));
  PetscCall(RowsCreate(0, 0, &basis->known));
  PetscCall(PetscMalloc1(space->locals, &basis->place));
  for (PetscInt k = 0; k < space->locals; k++) basis->place[k] = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CellBasisFree(CellBasis *basis)
{
  PetscFunctionBegin;
  PetscCall(ExtractionFree(&basis->extraction));
  PetscCall(RowsFree(&basis->weights));
  PetscCall(RowsFree(&basis->known));
  PetscCall(PetscFree(basis->place));
  PetscCall(BufferFree(&basis->rowMemory));
  PetscCall(BufferFree(&basis->functionMemory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CellBasisSetBox(CellBasis *basis, Index patch, Index level, const Box *functions)
{
  const PetscInt n = BoxSize(functions);

  PetscFunctionBegin;
  PetscCall(ExtractionStart(&basis->extraction, basis->extraction.space, patch, level, functions));
  PetscCall(BufferGet(&basis->rowMemory, n, &basis->row));
  for (PetscInt k = 0; k < n; k++) basis->row[k] = -1;
  basis->known.count = basis->known.entries = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the row of a B-spline to the known ones. No weight cancels, since all are positive. */
static PetscErrorCode AddKnownRow(CellBasis *basis, const Index i[3])
{
  const PetscInt *local = basis->extraction.space->local;
  const Box       self  = BoxOf(i);
  PetscScalar    *unit;
  SparseRow       terms;

  PetscFunctionBeginHot;
  PetscCall(ExtractionGetInput(&basis->extraction, &self, &unit));
  *unit = 1;
  PetscCall(ExtractionCollect(&basis->extraction, basis->extraction.level, self, &terms));
  PetscCall(RowsReserve(&basis->known, terms.length));
  for (PetscInt k = 0; k < terms.length; k++)
    if (local[terms.column[k]] >= 0) RowsPut(&basis->known, local[terms.column[k]], terms.value[k]);
  RowsEnd(&basis->known);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies a known row to the weights, and lists the functions that are new to the cell. */
static PetscErrorCode TakeRow(CellBasis *basis, PetscInt row)
{
  PetscFunctionBeginHot;
  PetscCall(RowsReserve(&basis->weights, RowsLength(&basis->known, row)));
  PetscCall(BufferGet(&basis->functionMemory, basis->count + RowsLength(&basis->known, row), &basis->function));
  for (PetscInt k = basis->known.start[row]; k < basis->known.start[row + 1]; k++) {
    const PetscInt function = basis->known.column[k];

    if (basis->place[function] < 0) {
      basis->place[function]          = basis->count;
      basis->function[basis->count++] = function;
    }
    RowsPut(&basis->weights, function, basis->known.value[k]);
  }
  RowsEnd(&basis->weights);
  if (RowsLength(&basis->known, row) != 1 || basis->known.value[basis->known.start[row]] != 1) basis->plain = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CellBasisSetCell(CellBasis *basis, const Index cell[3])
{
  const Box self = BoxOf(cell), splines = TensorFunctionsOn(basis->extraction.tensor, basis->extraction.level, &self);

  PetscFunctionBeginHot;
  basis->count = basis->weights.count = basis->weights.entries = 0;
  basis->plain                                                 = PETSC_TRUE;
  ForBox (i, &splines) {
    PetscInt *row = &basis->row[BoxOffset(&basis->extraction.window[basis->extraction.level].box, i)];

    if (*row < 0) {
      *row = basis->known.count;
      PetscCall(AddKnownRow(basis, i));
    }
    PetscCall(TakeRow(basis, *row));
  }
  if (basis->count != basis->weights.count) basis->plain = PETSC_FALSE;
  if (!basis->plain) PetscCall(PetscSortInt(basis->count, basis->function)); /* a matrix takes ascending columns more quickly */
  for (PetscInt k = 0; k < basis->count; k++) basis->place[basis->function[k]] = k;
  for (PetscInt k = 0; k < basis->weights.entries; k++) basis->weights.column[k] = basis->place[basis->weights.column[k]];
  for (PetscInt k = 0; k < basis->count; k++) basis->place[basis->function[k]] = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}
