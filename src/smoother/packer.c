/* Packing a matrix. The rows of a panel wait in single precision until it is complete, and are then merged into pairs. */
#include "smoother/packed.h"

#define END INT32_MAX /* stands for a column after the last */

/* A waiting entry that is not in the corner. Each row ends with two in the column END. */
typedef struct {
  int32_t column;
  float   value;
} Entry;

struct Packer {
  Packed  *packed;
  size_t   pairs, pairCapacity, values, valueCapacity;
  PetscInt start[PANEL + 1]; /* of each waiting row in `entry` */
  Entry   *entry;
  Buffer   entryMemory;
  float    corner[CORNER];
};

/* Makes room for a panel with n entries beside its corner. */
static inline PetscErrorCode Reserve(Packer *packer, size_t n)
{
  Packed *packed = packer->packed;

  PetscFunctionBeginHot;
  if (PetscUnlikely(packer->pairs + n > packer->pairCapacity)) {
    packer->pairCapacity = 2 * (packer->pairs + n);
    PetscCall(PetscRealloc(packer->pairCapacity * sizeof(int32_t), &packed->column));
    PetscCall(PetscRealloc(packer->pairCapacity * sizeof(PairMask), &packed->mask));
  }
  if (PetscUnlikely(packer->values + n + CORNER > packer->valueCapacity)) {
    packer->valueCapacity = 2 * (packer->values + n + CORNER);
    PetscCall(PetscRealloc(packer->valueCapacity * sizeof(float), &packed->value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes from a row its entries in the columns j and j + 1, and returns their two bits of the mask. Both values are written, and then
   counted if they are wanted, which saves the branches. */
INLINED unsigned TakeFromRow(int32_t j, const Entry **row, float **value)
{
  const Entry   *entry = *row;
  const unsigned first = entry[0].column == j, count = (entry[0].column <= j + 1) + (entry[1].column == j + 1);

  (*value)[0] = entry[0].value;
  (*value)[1] = entry[1].value;
  *value += count;
  *row += count;
  return 2 * count - first;
}

/* Merges the waiting rows into the pairs of the panel that starts at row `first`. Within the panel before, the pairs start at even
   columns. So none reaches into the corner. */
static void WritePairs(Packer *packer, PetscInt first)
{
  const Packed *packed = packer->packed;
  const Entry  *a = packer->entry, *b = a + packer->start[1], *c = a + packer->start[2], *d = a + packer->start[3];
  int32_t      *column = packed->column + packer->pairs;
  PairMask     *mask   = packed->mask + packer->pairs;
  float        *value  = packed->value + packer->values;

  while (PETSC_TRUE) {
    int32_t  j = PetscMin(PetscMin(a->column, b->column), PetscMin(c->column, d->column));
    unsigned bits;

    if (j == END) break;
    j -= j & (j >= first - PANEL);
    bits = TakeFromRow(j, &a, &value);
    bits += TakeFromRow(j, &b, &value) << 2;
    bits += TakeFromRow(j, &c, &value) << 4;
    bits += TakeFromRow(j, &d, &value) << 6;
    *column++ = j;
    *mask++   = (PairMask)bits;
  }
  packer->pairs  = column - packed->column;
  packer->values = value - packed->value;
}

static PetscErrorCode WritePanel(Packer *packer)
{
  Packed *packed = packer->packed;

  PetscFunctionBeginHot;
  PetscCall(Reserve(packer, packer->start[PANEL]));
  WritePairs(packer, packed->panels * PANEL);
  MemoryPrepareAhead(packed->column, packer->pairCapacity, packed->panel[packed->panels].pair, packer->pairs);
  MemoryPrepareAhead(packed->value, packer->valueCapacity, packed->panel[packed->panels].value, packer->values);
  memcpy(packed->value + packer->values, packer->corner, sizeof(packer->corner));
  memset(packer->corner, 0, sizeof(packer->corner));
  packer->values += CORNER;
  packed->panel[++packed->panels] = (Panel){(uint32_t)packer->pairs, (uint32_t)packer->values};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackerPutRow(Packer *packer, PetscInt i, SparseRow row)
{
  const int         r        = (int)(i % PANEL);
  PetscInt          n        = row.length - 1;
  const PetscScalar diagonal = row.value[n], scale = 1 / diagonal;

  PetscFunctionBeginHot;
  packer->packed->diagonal[i] = diagonal;
  for (; n && row.column[n - 1] >= i - r; n--)
    packer->corner[CornerPlace(r, (int)(row.column[n - 1] % PANEL))] = (float)(scale * row.value[n - 1]);
  packer->start[r + 1] = packer->start[r] + n + 2;
  PetscCall(BufferGet(&packer->entryMemory, packer->start[r + 1], &packer->entry));
  Entry *entry = packer->entry + packer->start[r];

  for (PetscInt k = 0; k < n; k++) entry[k] = (Entry){(int32_t)row.column[k], (float)(scale * row.value[k])};
  entry[n] = entry[n + 1] = (Entry){END, 0};
  if (r == PANEL - 1) PetscCall(WritePanel(packer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The arrays start too large, and PackerEnd gives back the part that was never written. */
PetscErrorCode PackerBegin(PetscInt size, size_t entries, Packer **packer)
{
  Packed *packed;

  PetscFunctionBegin;
  PairMasksSetUp();
  PetscCall(PetscNew(packer));
  PetscCall(PetscNew(&packed));
  **packer = (Packer){.packed = packed, .pairCapacity = entries / 3 + PAIR, .valueCapacity = entries + size + PAIR};
  PetscCall(MallocPrepared(size, &packed->diagonal));
  PetscCall(MallocPrepared(size / PANEL + 1, &packed->panel));
  PetscCall(MallocLarge((*packer)->valueCapacity, &packed->value));
  PetscCall(MallocLarge((*packer)->pairCapacity, &packed->column));
  PetscCall(MallocLarge((*packer)->pairCapacity, &packed->mask));
  packed->panel[0] = (Panel){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether single precision has the range for the roots of the diagonal entries, and for their quotients. */
static PetscBool FitsSinglePrecision(const Packed *packed)
{
  PetscReal least = PETSC_MAX_REAL, most = 0;

  for (PetscInt i = 0; i < packed->panels * PANEL; i++) {
    least = PetscMin(least, PetscAbsReal(packed->diagonal[i]));
    most  = PetscMax(most, PetscAbsReal(packed->diagonal[i]));
  }
  return (PetscBool)(least > 1e-60 && most < 1e60 && most * 1e-55 < least);
}

PetscErrorCode PackerEnd(Packer **packer, Packed **result)
{
  Packer *p      = *packer;
  Packed *packed = p->packed;

  PetscFunctionBegin;
  PetscCall(PetscRealloc((p->pairs + 1) * sizeof(int32_t), &packed->column));
  PetscCall(PetscRealloc((p->pairs + 1) * sizeof(PairMask), &packed->mask));
  PetscCall(PetscRealloc((p->values + PAIR) * sizeof(float), &packed->value));
  PetscCall(PetscArrayzero(packed->value + p->values, PAIR));
  if (packed->panels >= END / PANEL || p->values > UINT32_MAX || !FitsSinglePrecision(packed)) PetscCall(PackedDestroy(&packed));
  *result = packed;
  PetscCall(BufferFree(&p->entryMemory));
  PetscCall(PetscFree(*packer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
