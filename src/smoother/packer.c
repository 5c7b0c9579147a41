/* Packing a matrix. The rows of a panel wait in single precision until it is complete, and are then merged into pairs. */
#include "smoother/packed.h"

#define END INT32_MAX /* stands for a column after the last */

/* A waiting entry that is not in the corner. Each row ends with two in the column END. */
typedef struct {
  int32_t column;
  float   value;
} Entry;

struct Packer {
  Packed       *packed;
  OverlapReader reader;
  size_t        pairs, pairCapacity, values, valueCapacity;
  PetscInt      knownPanels;      /* how many panels, from the first on, have their pairs from an earlier matrix */
  PetscInt      start[PANEL + 1]; /* of each waiting row in `entry` */
  Entry        *entry;
  Buffer        entryMemory;
  float         corner[CORNER];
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

/* Writes the values of the waiting rows into the pairs that the panel has already. Unlike WritePairs(), that need not search for
   the pairs. Returns false if the rows do not fit. */
static PetscBool RefillPairs(Packer *packer)
{
  const Packed *packed = packer->packed;
  const Panel  *panel  = &packed->panel[packed->panels];
  const Entry  *row[PANEL];
  float        *value = packed->value + panel->value;
  PetscBool     fits  = (PetscBool)(panel[1].value - panel->value - CORNER == (uint32_t)packer->start[PANEL] - 2 * PANEL);

  if (!fits) return PETSC_FALSE;
  for (int r = 0; r < PANEL; r++) row[r] = packer->entry + packer->start[r];
  for (const PairMask *mask = packed->mask + panel->pair, *end = packed->mask + panel[1].pair; mask < end; mask++) {
    const uint8_t *count = PairRowCounts[*mask];

    for (int r = 0; r < PANEL; r++) {
      const size_t n = count[r];

      value[0] = row[r][0].value;
      value[1] = row[r][1].value;
      value += n;
      row[r] += n;
    }
  }
  for (int r = 0; r < PANEL; r++) fits = (PetscBool)(fits && row[r] == packer->entry + packer->start[r + 1] - 2);
  if (!fits) return PETSC_FALSE;
  packer->pairs  = panel[1].pair;
  packer->values = value - packed->value;
  return PETSC_TRUE;
}

static PetscErrorCode WritePanel(Packer *packer)
{
  Packed *packed = packer->packed;

  PetscFunctionBeginHot;
  if (packed->panels >= packer->knownPanels || !RefillPairs(packer)) {
    packer->knownPanels = 0;
    PetscCall(Reserve(packer, packer->start[PANEL]));
    WritePairs(packer, packed->panels * PANEL);
    MemoryPrepareAhead(packed->column, packer->pairCapacity, packed->panel[packed->panels].pair, packer->pairs);
    MemoryPrepareAhead(packed->value, packer->valueCapacity, packed->panel[packed->panels].value, packer->values);
  }
  memcpy(packed->value + packer->values, packer->corner, sizeof(packer->corner));
  memset(packer->corner, 0, sizeof(packer->corner));
  packer->values += CORNER;
  packed->panel[++packed->panels] = (Panel){(uint32_t)packer->pairs, (uint32_t)packer->values};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes row i of the overlap, which is sorted and has nothing after its diagonal. */
static inline PetscErrorCode PackRow(Packer *packer, PetscInt i, SparseRow row)
{
  const int         r           = (int)(i % PANEL);
  const PetscBool   hasDiagonal = (PetscBool)(row.length && row.column[row.length - 1] == i);
  const PetscScalar diagonal = hasDiagonal ? row.value[row.length - 1] : 0, scale = diagonal != 0 ? 1 / diagonal : 0;
  PetscInt          n = row.length - hasDiagonal;

  PetscFunctionBeginHot;
  packer->packed->diagonal[i] = diagonal;
  for (; n && row.column[n - 1] >= i - r; n--)
    packer->corner[CornerPlace(r, (int)(row.column[n - 1] % PANEL))] = (float)(scale * row.value[n - 1]);
  packer->start[r + 1] = packer->start[r] + n + 2;
  PetscCall(BufferGet(&packer->entryMemory, 2 * packer->start[r + 1], &packer->entry)); /* Rows that do not fit are read too far. */
  Entry *entry = packer->entry + packer->start[r];

  for (PetscInt k = 0; k < n; k++) entry[k] = (Entry){(int32_t)row.column[k], (float)(scale * row.value[k])};
  entry[n] = entry[n + 1] = (Entry){END, 0};
  if (r == PANEL - 1) PetscCall(WritePanel(packer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The arrays start too large, and PackerEnd gives back the part that was never written. */
static PetscErrorCode AllocatePanels(Packer *packer)
{
  const size_t lower  = LowerMatrixExpectEntries(packer->reader.matrix) + PAIR;
  Packed      *packed = packer->packed;

  PetscFunctionBegin;
  packer->pairCapacity  = lower / 3;
  packer->valueCapacity = lower + lower / 8;
  PetscCall(MallocPrepared(packed->overlap.size + PANEL, &packed->diagonal));
  PetscCall(MallocPrepared(packed->overlap.size / PANEL + 2, &packed->panel));
  PetscCall(MallocLarge(packer->valueCapacity, &packed->value));
  PetscCall(MallocLarge(packer->pairCapacity, &packed->column));
  PetscCall(MallocLarge(packer->pairCapacity, &packed->mask));
  packed->panel[0] = (Panel){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void TakeOverPanels(Packer *packer, Packed *earlier)
{
  const Overlap overlap = packer->packed->overlap;

  packer->knownPanels   = earlier->panels;
  packer->pairCapacity  = earlier->panel[earlier->panels].pair;
  packer->valueCapacity = earlier->panel[earlier->panels].value;
  *packer->packed       = (Packed){overlap, 0, earlier->panel, earlier->column, earlier->mask, earlier->value, earlier->diagonal, 0};
  *earlier              = (Packed){.overlap = earlier->overlap};
}

PetscErrorCode PackerBegin(LowerMatrix *matrix, const PetscInt order[], Mat earlier, Packer **packer)
{
  Packed  *packed, *old = NULL;
  PetscInt references = 0;

  PetscFunctionBegin;
  PairMasksSetUp();
  PetscCall(PetscNew(packer));
  PetscCall(PetscNew(&packed));
  (*packer)->packed = packed;
  PetscCall(OverlapCreate(matrix, order, &packed->overlap, &(*packer)->reader));
  if (earlier) PetscCall(MatGetPacked(earlier, &old));
  if (earlier) PetscCall(PetscObjectGetReference((PetscObject)earlier, &references));
  if (old && references == 1 && old->overlap.size == packed->overlap.size) TakeOverPanels(*packer, old);
  else PetscCall(AllocatePanels(*packer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Packs the rows of other ranks that come before the next own one. */
static PetscErrorCode PackOtherRows(Packer *packer)
{
  SparseRow row;

  PetscFunctionBeginHot;
  while (OverlapNextIsOther(&packer->reader)) {
    PetscCall(OverlapReadOtherRow(&packer->reader, &row));
    PetscCall(PackRow(packer, packer->reader.next - 1, row));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackerPutRow(Packer *packer, SparseRow lower)
{
  SparseRow row;

  PetscFunctionBeginHot;
  PetscCall(PackOtherRows(packer));
  PetscCall(OverlapReadOwnRow(&packer->reader, lower, &row));
  PetscCall(PackRow(packer, packer->reader.next - 1, row));
  packer->packed->nonzeros += 2 * (PetscReal)row.length - 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether single precision has the range for the roots of the diagonal entries, and for their quotients on each rank. */
static PetscBool FitsSinglePrecision(const Packed *packed)
{
  PetscReal least = PETSC_MAX_REAL, most = 0;

  for (PetscInt i = 0; i < packed->overlap.size; i++) {
    least = PetscMin(least, PetscAbsReal(packed->diagonal[i]));
    most  = PetscMax(most, PetscAbsReal(packed->diagonal[i]));
  }
  return (PetscBool)(least > 1e-50 && most < 1e50 && most * 1e-33 < least);
}

PetscErrorCode PackerEnd(Packer **packer, Mat *A)
{
  Packer     *p      = *packer;
  MPI_Comm    comm   = p->reader.matrix->comm;
  Packed     *packed = p->packed;
  PetscScalar one    = 1;
  int         fits   = 0;

  PetscFunctionBegin;
  PetscCall(PackOtherRows(p));
  for (PetscInt i = packed->overlap.size; i % PANEL; i++) PetscCall(PackRow(p, i, (SparseRow){1, &i, &one}));
  PetscCall(PetscRealloc((p->pairs + 1) * sizeof(int32_t), &packed->column));
  PetscCall(PetscRealloc((p->pairs + 1) * sizeof(PairMask), &packed->mask));
  PetscCall(PetscRealloc((p->values + PAIR) * sizeof(float), &packed->value));
  PetscCall(PetscArrayzero(packed->value + p->values, PAIR));
  fits = packed->overlap.size < END - PANEL && p->values <= UINT32_MAX && FitsSinglePrecision(packed);
  PetscCall(BufferFree(&p->entryMemory));
  PetscCall(OverlapReaderFree(&p->reader));
  PetscCall(PetscFree(*packer));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fits, 1, MPI_INT, MPI_LAND, comm));
  *A = NULL;
  if (fits) PetscCall(MatCreateFromPacked(comm, packed, A));
  else PetscCall(PackedDestroy(&packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatCreatePacked(Mat whole, const PetscInt order[], Mat *A)
{
  Submatrix   base;
  LowerMatrix matrix;
  Packer     *packer;
  SparseRow   row;

  PetscFunctionBegin;
  PetscCall(LowerMatrixCreateWhole(whole, &base, &matrix));
  PetscCall(PackerBegin(&matrix, order, NULL, &packer));
  for (PetscInt i = 0; i < matrix.owned; i++) {
    PetscCall(LowerMatrixGetRow(&matrix, i, &row));
    PetscCall(PackerPutRow(packer, row));
  }
  PetscCall(PackerEnd(&packer, A));
  PetscCall(LowerMatrixFree(&matrix));
  PetscCall(SubmatrixFree(&base));
  PetscFunctionReturn(PETSC_SUCCESS);
}
