/* A symmetric matrix in a sixth of the memory of AIJ, for use inside the preconditioner.

   Each rank has the lower triangle on its overlap, divided by the diagonal, in single precision. Vectors stay in double precision,
   so the operators are exactly linear and symmetric. A row is stored as quads, which are four neighbouring columns and may end in a
   zero, and single entries. Its columns are offsets from the diagonal, so that rows with the same stencil share them.

   For example, a row i with the columns i-20, i-19, i-18, i-9, i-2 and i-1 has one quad and three singles, of which two are near. Its
   offsets are -20, -9, -2, -1, and its values are v(-20), v(-19), v(-18), 0, v(-9), v(-2), v(-1).

   This is a second kind of sparse row beside Rows because it pays: docs/performance.md has the times of the cycle that is built on it. */
#pragma once
#include "smoother/overlap.h"

/* The values of a row are in the order of its offsets: four for each quad, then one for each single entry. */
typedef struct {
  PetscInt rows; /* that have it, one after the other */
  PetscInt quads, singles;
  PetscInt near;     /* how many of the singles, at the end, lie so close to the diagonal that a solve has only just found them */
  PetscInt offset[]; /* ascending among the quads, and among the singles */
} Shape;

typedef struct {
  Overlap      overlap;
  PetscInt    *start; /* of the values of each row */
  size_t      *shape; /* the place of each row's Shape in `shapes` */
  Buffer       shapes, values;
  float       *value;
  PetscScalar *diagonal;
  PetscReal    nonzeros; /* of the own rows in the matrix that it came from */
} Packed;

static inline Shape *PackedShape(const Packed *packed, PetscInt i)
{
  return (Shape *)((PetscInt *)packed->shapes.data + packed->shape[i]);
}

/* The column of value k of a row, as an offset from the diagonal. */
static inline PetscInt ShapeOffset(const Shape *shape, PetscInt k)
{
  return k < 4 * shape->quads ? shape->offset[k / 4] + k % 4 : shape->offset[k - 3 * shape->quads];
}

/* Packs a matrix whose rows pass by once. */
typedef struct Packer Packer;

/* Collective. `order` is as for OverlapCreate. */
PetscErrorCode PackerBegin(LowerMatrix *matrix, const PetscInt order[], Packer **packer);
/* Takes the next lower row. */
PetscErrorCode PackerPutRow(Packer *packer, SparseRow lower);
/* Collective. Frees the packer, and creates a matrix that can do MatMult and MatGetDiagonal. It is NULL if the diagonal is beyond the
   range of single precision, as with a penalty of 1e44. */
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
  PetscScalar  *inverse;
} PackedFactor;

/* Tells whether no pivot was clearly negative. The factor is to be freed either way. */
PetscErrorCode PackedFactorCreate(const Packed *packed, PackedFactor *factor, PetscBool *positive);
/* Packs the transpose of a factor U that CholeskyFactor has computed from PackedGetLowerTriangle. */
PetscErrorCode PackedFactorCreateFromRows(const Packed *packed, const Rows *U, PackedFactor *factor);
PetscErrorCode PackedFactorFree(PackedFactor *factor);

/* kernels.c */
/* For OverlapMultiply with a Packed, and for OverlapSolve with a PackedFactor. */
OverlapOperator PackedMultiply, PackedSolve;
