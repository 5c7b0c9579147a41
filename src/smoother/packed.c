/* The way between a packed matrix and plain rows. */
#include "smoother/packed.h"

PetscErrorCode PackedDestroy(Packed **packed)
{
  PetscFunctionBegin;
  if (!*packed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree((*packed)->panel));
  PetscCall(PetscFree((*packed)->column));
  PetscCall(PetscFree((*packed)->mask));
  PetscCall(PetscFree((*packed)->value));
  PetscCall(PetscFree((*packed)->diagonal));
  PetscCall(PetscFree(*packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the columns that row i has before its diagonal, and the places of their values. Returns how many they are. */
static PetscInt ListRow(const Packed *packed, PetscInt i, PetscInt column[], uint32_t place[])
{
  const Panel *panel = &packed->panel[i / PANEL];
  const int    r     = (int)(i % PANEL);
  uint32_t     start = panel->value;
  PetscInt     n     = 0;

  for (uint32_t k = panel->pair; k < panel[1].pair; k++) {
    const Spreading *spreading = &PairSpreading[packed->mask[k]];

    for (int c = 0; c < 2; c++) {
      column[n] = packed->column[k] + c;
      place[n]  = start + spreading->before[2 * r + c];
      n += spreading->isSet[2 * r + c] != 0;
    }
    start += PairCount(packed->mask[k]);
  }
  for (int c = 0; c < r; c++) {
    column[n]  = i - r + c;
    place[n++] = start + CornerPlace(r, c);
  }
  return n;
}

/* Makes room for ListRow. */
static PetscErrorCode AllocateRow(const Packed *packed, PetscInt *column[], uint32_t *place[])
{
  size_t pairs = 0;

  PetscFunctionBegin;
  for (const Panel *panel = packed->panel; panel < packed->panel + packed->panels; panel++)
    pairs = PetscMax(pairs, panel[1].pair - panel->pair);
  PetscCall(PetscMalloc2(2 * pairs + PANEL, column, 2 * pairs + PANEL, place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedGetLowerTriangle(const Packed *packed, Rows *lower)
{
  const PetscInt size = packed->panels * PANEL;
  PetscInt      *column;
  uint32_t      *place;

  PetscFunctionBegin;
  PetscCall(AllocateRow(packed, &column, &place));
  PetscCall(RowsCreate(size, (size_t)packed->panel[packed->panels].value + size, lower));
  for (PetscInt i = 0; i < size; i++) {
    const PetscInt n = ListRow(packed, i, column, place);

    PetscCall(RowsReserve(lower, n + 1));
    for (PetscInt k = 0; k < n; k++) RowsPut(lower, column[k], packed->diagonal[i] * packed->value[place[k]]);
    RowsPut(lower, i, packed->diagonal[i]);
    RowsEnd(lower);
  }
  PetscCall(PetscFree2(column, place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedPutUpperTriangle(const Packed *packed, const Rows *upper, float value[])
{
  PetscInt *column, *next; /* for each row of `upper`, its first entry that has not been copied */
  uint32_t *place;

  PetscFunctionBegin;
  PetscCall(AllocateRow(packed, &column, &place));
  PetscCall(PetscMalloc1(upper->count, &next));
  if (packed->panels) PetscCall(PetscArrayzero(value + packed->panel[packed->panels].value - CORNER, CORNER));
  for (PetscInt i = 0; i < upper->count; i++) {
    const PetscScalar inverse = 1 / upper->value[upper->start[i]];
    const PetscInt    n       = ListRow(packed, i, column, place);

    next[i] = upper->start[i] + 1;
    for (PetscInt k = 0; k < n; k++) value[place[k]] = (float)(upper->value[next[column[k]]++] * inverse);
  }
  PetscCall(PetscFree(next));
  PetscCall(PetscFree2(column, place));
  PetscFunctionReturn(PETSC_SUCCESS);
}
