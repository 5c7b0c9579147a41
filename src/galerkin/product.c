/* Deals out the entries of each row to the two parts of the Galerkin product. */
#include "galerkin/galerkin.h"
#include "galerkin/regular.h"

struct GalerkinProduct {
  LowerMatrix *G;
  Place       *place; /* of each column of G; NULL without a level space */
  Buffer       placeMemory;
  Regular      regular;
  Irregular    irregular;
  Addend       inner;       /* of the level below, until it takes the place of that of G */
  Rows         taken, rest; /* room for one row each */
};

PetscErrorCode GalerkinProductCreate(GalerkinProduct **product)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(product));
  PetscCall(RowsCreate(1, 0, &(*product)->taken));
  PetscCall(RowsCreate(1, 0, &(*product)->rest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GalerkinProductDestroy(GalerkinProduct **product)
{
  PetscFunctionBegin;
  PetscCall(BufferFree(&(*product)->placeMemory));
  PetscCall(RegularFree(&(*product)->regular));
  PetscCall(IrregularFree(&(*product)->irregular));
  PetscCall(AddendFree(&(*product)->inner));
  PetscCall(RowsFree(&(*product)->taken));
  PetscCall(RowsFree(&(*product)->rest));
  PetscCall(PetscFree(*product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GalerkinProductBegin(GalerkinProduct *product, LowerMatrix *G, Mat P, const LevelSpace *fine, PetscInt dof, Fault *fault)
{
  PetscFunctionBegin;
  product->G     = G;
  product->place = NULL;
  PetscCall(IrregularBegin(&product->irregular, G, P, fine ? fine->old * dof : 0));
  if (!fine) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BufferGet(&product->placeMemory, G->owned + G->ghosts, &product->place));
  MemoryPrepare(product->place, G->owned * sizeof(Place));
  PetscCall(FindPlaces(G, fine, dof, product->place));
  PetscCall(RegularBegin(&product->regular, fine, dof, product->place, &product->inner, &product->irregular, fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two ranks read the entry between row i and ghost column j, and exactly one of them must take it. As within a rank, that is the new
   member before the old one, and the later of two regular members in natural order. Else it is the one with the higher number. */
static PetscBool TakesGhostEntry(const GalerkinProduct *product, PetscInt i, PetscInt j)
{
  const LowerMatrix *G      = product->G;
  const PetscBool    higher = (PetscBool)(G->global[j - G->owned] < G->first);

  if (!product->place) return higher;
  const Place *row = &product->place[i], *column = &product->place[j];

  if (PlaceIsOld(row) != PlaceIsOld(column)) return PlaceIsOld(column);
  if (!PlaceIsRegular(row) || row->kind != column->kind) return higher;
  for (PetscInt d = 2; d >= 0; d--) {
    const int32_t ahead = (int32_t)(row->index[d] - column->index[d]);

    if (ahead && ahead != INT32_MIN) return (PetscBool)(ahead > 0);
  }
  return higher;
}

static PetscErrorCode DropGhostEntriesOfOthers(GalerkinProduct *product, PetscInt i, SparseRow *row)
{
  Rows *taken = &product->taken;

  PetscFunctionBeginHot;
  taken->entries = 0;
  PetscCall(RowsReserve(taken, row->length));
  for (PetscInt k = 0; k < row->length; k++)
    if (row->column[k] <= i || TakesGhostEntry(product, i, row->column[k])) RowsPut(taken, row->column[k], row->value[k]);
  *row = RowsAsOne(taken);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It is the last entry but for the ghost columns. */
static inline void ScaleDiagonal(PetscInt i, SparseRow row, PetscScalar factor)
{
  PetscInt k = row.length - 1;

  while (k >= 0 && row.column[k] > i) k--;
  if (k >= 0 && row.column[k] == i) row.value[k] *= factor;
}

/* An old row takes only old columns, and of those only the addends, since the level below reads the user's entries again. */
PetscErrorCode GalerkinProductAddRow(GalerkinProduct *product, PetscInt i, SparseRow row)
{
  PetscFunctionBeginHot;
  if (i < product->irregular.old) PetscCall(LowerMatrixGetAddends(product->G, i, &row));
  if (!row.length) PetscFunctionReturn(PETSC_SUCCESS);
  if (row.column[row.length - 1] > i) PetscCall(DropGhostEntriesOfOthers(product, i, &row));
  SparseRow rest = row;

  ScaleDiagonal(i, row, 0.5);
  if (product->place && PlaceIsRegular(&product->place[i])) {
    product->rest.entries = 0;
    PetscCall(RowsReserve(&product->rest, row.length));
    PetscCall(RegularAddRow(&product->regular, i, row, &product->rest));
    rest = RowsAsOne(&product->rest);
  }
  if (rest.length) PetscCall(IrregularAddEntries(&product->irregular, i, rest));
  ScaleDiagonal(i, row, 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GalerkinProductEnd(GalerkinProduct *product)
{
  PetscFunctionBegin;
  if (product->place) {
    PetscCall(RegularEnd(&product->regular));
    PetscCall(AddendFree(&product->G->inner));
    product->G->inner = product->inner;
    product->inner    = (Addend){0};
  }
  PetscCall(IrregularEnd(&product->irregular, product->G));
  PetscFunctionReturn(PETSC_SUCCESS);
}
