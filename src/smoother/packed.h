/* A symmetric matrix in a sixth of the memory of AIJ, for use inside the preconditioner.

   Each rank has the lower triangle on its overlap, in single precision, as the values v_ij = a_ij / a_ii. Vectors stay in double precision,
   so the operators are exactly linear and symmetric. A row is stored as quads, which are four neighbouring columns and may end in a
   zero, and single entries. Its columns are offsets from the diagonal, so that rows with the same stencil share them.

   For example, a row i with the columns i-20, i-19, i-18, i-9, i-2 and i-1 has one quad and three singles, of which two are near. Its
   offsets are -20, -9, -2, -1, and its values are v(-20), v(-19), v(-18), 0, v(-9), v(-2), v(-1).

   Wider groups do not pay: eight columns under a mask take more instructions to unpack than they save. */
#pragma once
#include "smoother/overlap.h"

/* An entry is near if it lies at most so many columns before the diagonal, where a solve has only just found it. No quad has one. */
#define NEAR 4

/* What the rows of a run have in common. Each has four values for each quad, and then one for each single entry. The run has one offset
   for each of those: ascending among the quads, and among the singles. */
typedef struct {
  uint16_t quads, singles, rows, near; /* the near entries are the last singles */
} Shape;

/* The shapes, the offsets and the values follow each other without a gap, so a pass in either direction needs no index. */
typedef struct {
  Overlap      overlap;
  PetscInt     shapes;
  size_t       offsets, values;
  Shape       *shape;
  PetscInt    *offset;
  float       *value;
  PetscScalar *diagonal;
  PetscReal    nonzeros; /* of the own rows in the matrix that it came from */
} Packed;

/* Where a row is, for work that does not take the rows in order. */
typedef struct {
  uint32_t firstOffset, start; /* where its offsets and its values begin */
  uint16_t quads, singles, near;
  uint16_t rest; /* the rows of its run from this one on */
} PackedRow;

/* Creates that for every row of the overlap. The caller frees the array. */
PetscErrorCode PackedCreateIndex(const Packed *packed, PackedRow *row[]);

static inline PetscInt ShapeLength(Shape shape)
{
  return 4 * shape.quads + shape.singles;
}

static inline PetscInt PackedRowLength(const PackedRow *row)
{
  return 4 * row->quads + row->singles;
}

/* The column of value k of a row, as an offset from the diagonal. */
static inline PetscInt PackedRowOffset(const Packed *packed, const PackedRow *row, PetscInt k)
{
  const PetscInt *offset = packed->offset + row->firstOffset;

  return k < 4 * row->quads ? offset[k / 4] + k % 4 : offset[k - 3 * row->quads];
}

/* Packs a matrix whose rows pass by once. */
typedef struct Packer Packer;

/* Collective. `order` is as for OverlapCreate. */
PetscErrorCode PackerBegin(LowerMatrix *matrix, const PetscInt order[], Packer **packer);
/* Takes the next lower row. */
PetscErrorCode PackerPutRow(Packer *packer, SparseRow lower);
/* Collective. Frees the packer, and creates a matrix that can do MatMult and MatGetDiagonal. It is NULL if the diagonal is beyond the
   range of single precision, as with a penalty of 1e44, or if it has more entries than a PackedRow can count. */
PetscErrorCode PackerEnd(Packer **packer, Mat *A);
/* Collective. Those three steps for a whole matrix. */
PetscErrorCode MatCreatePacked(Mat whole, const PetscInt order[], Mat *A);
/* NULL for a matrix of another kind. */
PetscErrorCode MatGetPacked(Mat A, Packed **packed);
/* The lower triangle on the overlap, with the zeros that fill up quads. Each row ends with its diagonal, but is not sorted. */
PetscErrorCode PackedGetLowerTriangle(const Packed *packed, Rows *lower);

/* factor.c */
/* The IC(0) factor L on the pattern of a packed matrix: each row divided by its diagonal, and the inverse of that. */
typedef struct {
  const Packed *packed;
  float        *value;
  float        *inverse;
} PackedFactor;

/* Tells whether no pivot was clearly negative. The factor is to be freed either way. */
PetscErrorCode PackedFactorCreate(const Packed *packed, PackedFactor *factor, PetscBool *positive);
/* Packs the transpose of a factor U that CholeskyFactor has computed from PackedGetLowerTriangle. */
PetscErrorCode PackedFactorCreateFromRows(const Packed *packed, const Rows *U, PackedFactor *factor);
PetscErrorCode PackedFactorFree(PackedFactor *factor);

/* kernels.c */
/* For OverlapMultiply with a Packed, and for OverlapSolve with a PackedFactor. */
OverlapOperator PackedMultiply, PackedSolve;
