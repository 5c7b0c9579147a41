/* Packing a matrix, and the Mat around it. */
#include "smoother/packed.h"

typedef float FloatQuad __attribute__((vector_size(4 * sizeof(float)), aligned(sizeof(float)), may_alias));

struct Packer {
  Packed       *packed;
  OverlapReader reader;
  size_t        offsetCapacity, valueCapacity;
  PetscInt     *single; /* the entries of a row that are in no quad */
  Buffer        singleMemory;
  PetscInt      longest; /* row so far */
};

/* Makes room for a row of n entries. A quad has at least three. */
static inline PetscErrorCode Reserve(Packer *packer, PetscInt n)
{
  Packed *packed = packer->packed;

  PetscFunctionBeginHot;
  PetscCall(BufferGet(&packer->singleMemory, n, &packer->single));
  if (PetscUnlikely(packed->offsets + n > packer->offsetCapacity)) {
    packer->offsetCapacity = 2 * (packed->offsets + n);
    PetscCall(PetscRealloc(packer->offsetCapacity * sizeof(PetscInt), &packed->offset));
  }
  if (PetscUnlikely(packed->values + 2 * (size_t)n > packer->valueCapacity)) {
    packer->valueCapacity = 2 * (packed->values + n);
    PetscCall(PetscRealloc(packer->valueCapacity * sizeof(float), &packed->value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the offsets and the scaled values of the entries of row i that lie before the diagonal. Three or four neighbouring columns make a
   quad. */
VECTORISED static Shape WritePackedRow(PetscInt i, SparseRow row, PetscScalar scale, PetscInt single[], PetscInt offset[], float value[])
{
  const PetscInt *column = row.column;
  PetscInt        quads = 0, singles = 0, near = 0, k = 0;

  while (k < row.length) {
    if (k + 2 >= row.length || column[k + 2] != column[k] + 2 || column[k] + 3 >= i - NEAR) {
      single[singles++] = k++;
      continue;
    }
    const PetscScalar *v    = row.value + k;
    const PetscBool    full = (PetscBool)(k + 3 < row.length && column[k + 3] == column[k] + 3);

    ((FloatQuad *)value)[quads] = __builtin_convertvector(scale * (full ? *(const Quad *)v : (Quad){v[0], v[1], v[2], 0}), FloatQuad);
    offset[quads++]             = column[k] - i;
    k += full ? 4 : 3;
  }
  for (PetscInt s = 0; s < singles; s++) {
    offset[quads + s]    = column[single[s]] - i;
    value[4 * quads + s] = (float)(scale * row.value[single[s]]);
    near += offset[quads + s] >= -NEAR;
  }
  return (Shape){(uint16_t)quads, (uint16_t)singles, 1, (uint16_t)near};
}

/* Whether a row, whose offsets have been written after the last, can join the last run. */
static inline PetscBool ContinuesRun(const Packed *packed, Shape shape)
{
  const PetscInt *offset = packed->offset + packed->offsets, n = shape.quads + shape.singles;

  if (!packed->shapes) return PETSC_FALSE;
  const Shape *last = &packed->shape[packed->shapes - 1];

  if (last->quads != shape.quads || last->singles != shape.singles || last->rows == UINT16_MAX) return PETSC_FALSE;
  return (PetscBool)!memcmp(offset - n, offset, n * sizeof(PetscInt));
}

static PetscErrorCode PackRow(Packer *packer, SparseRow row)
{
  Packed           *packed      = packer->packed;
  const PetscInt    i           = packer->reader.next - 1;
  const PetscBool   hasDiagonal = (PetscBool)(row.length && row.column[row.length - 1] == i);
  const PetscScalar diagonal = hasDiagonal ? row.value[row.length - 1] : 0, scale = diagonal != 0 ? 1 / diagonal : 0;

  PetscFunctionBeginHot;
  row.length -= hasDiagonal;
  packer->longest = PetscMax(packer->longest, row.length);
  PetscCall(Reserve(packer, row.length));
  const Shape shape = WritePackedRow(i, row, scale, packer->single, packed->offset + packed->offsets, packed->value + packed->values);

  packed->diagonal[i] = diagonal;
  packed->values += ShapeLength(shape);
  if (ContinuesRun(packed, shape)) {
    packed->shape[packed->shapes - 1].rows++;
  } else {
    packed->shape[packed->shapes++] = shape;
    packed->offsets += shape.quads + shape.singles;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The arrays start too large, and PackerEnd gives back the part that was never written. */
PetscErrorCode PackerBegin(LowerMatrix *matrix, const PetscInt order[], Packer **packer)
{
  const size_t lower = LowerMatrixExpectEntries(matrix) + 1;
  Packed      *packed;

  PetscFunctionBegin;
  PetscCall(PetscNew(packer));
  PetscCall(PetscNew(&packed));
  **packer = (Packer){.packed = packed, .offsetCapacity = lower / 2 + 1, .valueCapacity = lower + lower / 8};
  PetscCall(OverlapCreate(matrix, order, &packed->overlap, &(*packer)->reader));
  PetscCall(MallocLarge(packed->overlap.size, &packed->diagonal));
  PetscCall(MallocLarge(packed->overlap.size, &packed->shape));
  PetscCall(MallocLarge((*packer)->valueCapacity, &packed->value));
  PetscCall(MallocLarge((*packer)->offsetCapacity, &packed->offset));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Packs the rows of other ranks that come before the next own one. */
static PetscErrorCode PackOtherRows(Packer *packer)
{
  SparseRow row;

  PetscFunctionBeginHot;
  while (OverlapNextIsOther(&packer->reader)) {
    PetscCall(OverlapReadOtherRow(&packer->reader, &row));
    PetscCall(PackRow(packer, row));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackerPutRow(Packer *packer, SparseRow lower)
{
  SparseRow row;

  PetscFunctionBeginHot;
  PetscCall(PackOtherRows(packer));
  PetscCall(OverlapReadOwnRow(&packer->reader, lower, &row));
  PetscCall(PackRow(packer, row));
  packer->packed->nonzeros += 2 * (PetscReal)row.length - 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_Packed(Mat A, Vec x, Vec y)
{
  Packed *packed;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &packed));
  PetscCall(OverlapMultiply(&packed->overlap, PackedMultiply, packed, x, y));
  PetscCall(PetscLogFlops(2 * packed->nonzeros));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetDiagonal_Packed(Mat A, Vec diagonal)
{
  Packed      *packed;
  PetscScalar *entry;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &packed));
  PetscCall(VecGetArrayWrite(diagonal, &entry));
  for (PetscInt k = 0; k < packed->overlap.owned; k++)
    entry[k] = packed->diagonal[packed->overlap.position ? packed->overlap.position[k] : k];
  PetscCall(VecRestoreArrayWrite(diagonal, &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetInfo_Packed(Mat A, MatInfoType type, MatInfo *info)
{
  Packed *packed;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &packed));
  PetscCall(MatInfoFromNonzeros(A, type, packed->nonzeros, info));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PackedDestroy(Packed *packed)
{
  PetscFunctionBegin;
  PetscCall(OverlapFree(&packed->overlap));
  PetscCall(PetscFree(packed->shape));
  PetscCall(PetscFree(packed->diagonal));
  PetscCall(PetscFree(packed->offset));
  PetscCall(PetscFree(packed->value));
  PetscCall(PetscFree(packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyPacked(void *argument)
{
  return PackedDestroy(ContextOf(argument));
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
  MPI_Comm comm   = (*packer)->reader.matrix->comm;
  Packed  *packed = (*packer)->packed;
  int      fits   = 0;

  PetscFunctionBegin;
  PetscCall(PackOtherRows(*packer));
  PetscCall(PetscRealloc(PetscMax(packed->shapes, 1) * sizeof(Shape), &packed->shape));
  PetscCall(PetscRealloc(PetscMax(packed->offsets, 1) * sizeof(PetscInt), &packed->offset));
  PetscCall(PetscRealloc(PetscMax(packed->values, 1) * sizeof(float), &packed->value));
  fits = (*packer)->longest <= UINT16_MAX && packed->values <= UINT32_MAX && FitsSinglePrecision(packed);
  PetscCall(BufferFree(&(*packer)->singleMemory));
  PetscCall(OverlapReaderFree(&(*packer)->reader));
  PetscCall(PetscFree(*packer));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fits, 1, MPI_INT, MPI_LAND, comm));
  *A = NULL;
  if (!fits) PetscFunctionReturn(PackedDestroy(packed));
  PetscCall(MatCreateShell(comm, packed->overlap.owned, packed->overlap.owned, PETSC_DETERMINE, PETSC_DETERMINE, packed, A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, (void (*)(void))MatMult_Packed));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT_TRANSPOSE, (void (*)(void))MatMult_Packed));
  PetscCall(MatShellSetOperation(*A, MATOP_GET_DIAGONAL, (void (*)(void))MatGetDiagonal_Packed));
  PetscCall(MatShellSetOperation(*A, MATOP_GETINFO, (void (*)(void))MatGetInfo_Packed));
  PetscCall(ComposeContext((PetscObject)*A, "bpxthb_packed", packed, DestroyPacked));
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
  PetscCall(PackerBegin(&matrix, order, &packer));
  for (PetscInt i = 0; i < matrix.owned; i++) {
    PetscCall(LowerMatrixGetRow(&matrix, i, &row));
    PetscCall(PackerPutRow(packer, row));
  }
  PetscCall(PackerEnd(&packer, A));
  PetscCall(LowerMatrixFree(&matrix));
  PetscCall(SubmatrixFree(&base));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGetPacked(Mat A, Packed **packed)
{
  PetscObject container;

  PetscFunctionBegin;
  *packed = NULL;
  PetscCall(PetscObjectQuery((PetscObject)A, "bpxthb_packed", &container));
  if (container) PetscCall(MatShellGetContext(A, packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedCreateIndex(const Packed *packed, PackedRow *row[])
{
  uint32_t offset = 0, start = 0;
  PetscInt i = 0;

  PetscFunctionBegin;
  PetscCall(MallocLarge(packed->overlap.size, row));
  for (const Shape *shape = packed->shape; shape < packed->shape + packed->shapes; shape++) {
    for (uint16_t rest = shape->rows; rest > 0; rest--) {
      (*row)[i++] = (PackedRow){offset, start, shape->quads, shape->singles, shape->near, rest};
      start += ShapeLength(*shape);
    }
    offset += shape->quads + shape->singles;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackedGetLowerTriangle(const Packed *packed, Rows *lower)
{
  const PetscInt n = packed->overlap.size;
  PackedRow     *row;

  PetscFunctionBegin;
  PetscCall(PackedCreateIndex(packed, &row));
  PetscCall(RowsCreate(n, packed->values + n, lower));
  for (PetscInt i = 0; i < n; i++) {
    const float *value = packed->value + row[i].start;

    PetscCall(RowsReserve(lower, PackedRowLength(&row[i]) + 1));
    for (PetscInt k = 0; k < PackedRowLength(&row[i]); k++)
      RowsPut(lower, i + PackedRowOffset(packed, &row[i], k), packed->diagonal[i] * value[k]);
    RowsPut(lower, i, packed->diagonal[i]);
    RowsEnd(lower);
  }
  PetscCall(PetscFree(row));
  PetscFunctionReturn(PETSC_SUCCESS);
}
