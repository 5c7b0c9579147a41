/* Packing a matrix, and the Mat around it. */
#include "smoother/packed.h"

#define NEAR 4 /* columns before the diagonal; at least the GROUP of factor.c, less one */

struct Packer {
  Packed       *packed;
  OverlapReader reader;

  /* The last shape */
  PetscInt  length, size;   /* its entries, and its values with the zeros */
  PetscInt *offset, *place; /* of each entry: from the diagonal, and among the values */
  size_t    used;           /* of the shapes */
  Buffer    offsetMemory, placeMemory;
};

static PetscBool SameShape(const Packer *packer, PetscInt i, PetscInt n, const PetscInt column[])
{
  PetscInt differs = 0;

  if (!i || n != packer->length) return PETSC_FALSE;
  for (PetscInt k = 0; k < n; k++) differs |= column[k] - i - packer->offset[k];
  return (PetscBool)!differs;
}

/* How many entries from k on go into a quad: 3 or 4 neighbours away from the diagonal, or none. */
static PetscInt QuadLength(const Packer *packer, PetscInt k)
{
  PetscInt n = 1;

  while (n < 4 && k + n < packer->length && packer->offset[k + n] == packer->offset[k] + n) n++;
  return n >= 3 && packer->offset[k] + 3 < -NEAR ? n : 0;
}

static PetscErrorCode AddShape(Packer *packer, Packed *packed, PetscInt i, PetscInt n, const PetscInt column[])
{
  PetscInt quads = 0, *pool;
  Shape   *shape;

  PetscFunctionBeginHot;
  packer->length = n;
  PetscCall(BufferGet(&packer->offsetMemory, n, &packer->offset));
  PetscCall(BufferGet(&packer->placeMemory, n, &packer->place));
  for (PetscInt k = 0; k < n; k++) packer->offset[k] = column[k] - i;
  PetscCall(BufferGet(&packed->shapes, packer->used + sizeof(Shape) / sizeof(PetscInt) + n, &pool));
  shape = (Shape *)(pool + packer->used);
  for (PetscInt k = 0; k < n;) {
    const PetscInt length = QuadLength(packer, k);

    if (!length) packer->place[k++] = -1;
    else shape->offset[quads++] = packer->offset[k];
    for (PetscInt lane = 0; lane < length; lane++) packer->place[k++] = 4 * (quads - 1) + lane;
  }
  *shape = (Shape){.quads = quads};
  for (PetscInt k = 0; k < n; k++) {
    if (packer->place[k] >= 0) continue;
    packer->place[k]                        = 4 * quads + shape->singles;
    shape->offset[quads + shape->singles++] = packer->offset[k];
    shape->near += packer->offset[k] >= -NEAR;
  }
  packer->size     = 4 * quads + shape->singles;
  packed->shape[i] = packer->used;
  packer->used += sizeof(Shape) / sizeof(PetscInt) + quads + shape->singles;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PackRow(Packer *packer, SparseRow row)
{
  Packed           *packed      = packer->packed;
  const PetscInt    i           = packer->reader.next - 1;
  const PetscBool   hasDiagonal = (PetscBool)(row.length && row.column[row.length - 1] == i);
  const PetscInt    n           = row.length - hasDiagonal;
  const PetscScalar diagonal = hasDiagonal ? row.value[n] : 0, scale = diagonal != 0 ? 1 / diagonal : 0;
  float            *value;

  PetscFunctionBeginHot;
  if (SameShape(packer, i, n, row.column)) packed->shape[i] = packed->shape[i - 1];
  else PetscCall(AddShape(packer, packed, i, n, row.column));
  PackedShape(packed, i)->rows++;
  PetscCall(BufferGet(&packed->values, (size_t)packed->start[i] + packer->size, &packed->value));
  value = packed->value + packed->start[i];
  if (packer->size > n) memset(value, 0, packer->size * sizeof(*value));
  for (PetscInt k = 0; k < packer->length; k++) value[packer->place[k]] = (float)(row.value[k] * scale);
  packed->diagonal[i]  = diagonal;
  packed->start[i + 1] = packed->start[i] + packer->size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackerBegin(LowerMatrix *matrix, const PetscInt order[], Packer **packer)
{
  const size_t lower = LowerMatrixExpectEntries(matrix);
  Packed      *packed;

  PetscFunctionBegin;
  PetscCall(PetscNew(packer));
  PetscCall(PetscNew(&packed));
  (*packer)->packed = packed;
  PetscCall(OverlapCreate(matrix, order, &packed->overlap, &(*packer)->reader));
  PetscCall(MallocLarge(packed->overlap.size + 1, &packed->start));
  PetscCall(MallocLarge(packed->overlap.size, &packed->shape));
  PetscCall(MallocLarge(packed->overlap.size, &packed->diagonal));
  PetscCall(BufferGrow(&packed->values, (lower + lower / 4) * sizeof(float)));
  PetscCall(BufferGrow(&packed->shapes, lower / 8 * sizeof(PetscInt)));
  packed->start[0] = 0;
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
  PetscCall(PetscFree(packed->start));
  PetscCall(PetscFree(packed->shape));
  PetscCall(PetscFree(packed->diagonal));
  PetscCall(BufferFree(&packed->shapes));
  PetscCall(BufferFree(&packed->values));
  PetscCall(PetscFree(packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyPacked(void *argument)
{
  return PackedDestroy(ContextOf(argument));
}

/* Whether single precision has the range for the roots of the diagonal entries, and for their quotients on each rank. */
static PetscErrorCode FitsSinglePrecision(MPI_Comm comm, const Packed *packed, int *fits)
{
  PetscReal least = PETSC_MAX_REAL, most = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < packed->overlap.size; i++) {
    least = PetscMin(least, PetscAbsReal(packed->diagonal[i]));
    most  = PetscMax(most, PetscAbsReal(packed->diagonal[i]));
  }
  *fits = least > 1e-50 && most < 1e50 && most * 1e-33 < least;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, fits, 1, MPI_INT, MPI_LAND, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PackerEnd(Packer **packer, Mat *A)
{
  const MPI_Comm comm   = (*packer)->reader.matrix->comm;
  Packed        *packed = (*packer)->packed;
  int            fits   = 0;

  PetscFunctionBegin;
  PetscCall(PackOtherRows(*packer));
  PetscCall(BufferFree(&(*packer)->offsetMemory));
  PetscCall(BufferFree(&(*packer)->placeMemory));
  PetscCall(OverlapReaderFree(&(*packer)->reader));
  PetscCall(PetscFree(*packer));
  PetscCall(FitsSinglePrecision(comm, packed, &fits));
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

PetscErrorCode PackedGetLowerTriangle(const Packed *packed, Rows *lower)
{
  const PetscInt n = packed->overlap.size;

  PetscFunctionBegin;
  PetscCall(RowsCreate(n, (size_t)packed->start[n] + n, lower));
  for (PetscInt i = 0; i < n; i++) {
    const Shape   *shape  = PackedShape(packed, i);
    const float   *value  = packed->value + packed->start[i];
    const PetscInt length = packed->start[i + 1] - packed->start[i];

    for (PetscInt k = 0; k < length; k++) RowsPut(lower, i + ShapeOffset(shape, k), packed->diagonal[i] * value[k]);
    RowsPut(lower, i, packed->diagonal[i]);
    RowsEnd(lower);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
