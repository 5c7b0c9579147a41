/* A symmetric matrix in a fifth of the memory of AIJ, for use inside the preconditioner.

   Each rank has the lower triangle on its overlap, in single precision, as the values v_ij = a_ij / a_ii. Vectors stay in double precision,
   so the operators are exactly linear and symmetric.

   Four consecutive rows make a panel. On an adaptive mesh hardly a row has the length of the one before, so a loop over a single row would
   spend most of its time on mispredicted branches. The entries of a panel are of two kinds:
     the corner   has the six entries between its own rows, whether the matrix has them or not;
     the pairs    have the others. A pair is two neighbouring columns, with a mask that tells which of its eight entries exist; see masks.h.

   For example, this is the panel of the rows 8 to 11 in a matrix with two bands:

       column   2 3   4 5   6 7   8 9 10
       row  8   a b   . .   . g
       row  9   . c   d .   . .   u
       row 10   . .   e f   . .   0 v
       row 11   . .   . h   . .   0 0 w

   Its pairs start at the columns 2, 4 and 6. Its values are a b c, then d e f h, then g, and then the corner u 0 v 0 0 w. */
#pragma once
#include "smoother/masks.h"
#include "smoother/overlap.h"

#define PANEL  4 /* rows */
#define CORNER 6 /* entries */

/* The place in the corner of the entry between the rows r and c < r of a panel. */
static inline int CornerPlace(int r, int c)
{
  return r * (r - 1) / 2 + c;
}

/* Where the pairs and the values of a panel begin. They end where those of the next one begin. */
typedef struct {
  uint32_t pair, value;
} Panel;

/* The last panel is filled up with rows of the identity. */
typedef struct {
  Overlap      overlap;
  PetscInt     panels;
  Panel       *panel;  /* and one more, which marks the end */
  int32_t     *column; /* the first of each pair. They ascend, and two pairs may share a column but not an entry. */
  PairMask    *mask;
  float       *value; /* with PAIR more at the end, which can be read and written */
  PetscScalar *diagonal;
  PetscReal    nonzeros; /* of the own rows in the matrix that it came from */
} Packed;

/* packer.c */
/* Packs a matrix whose rows pass by once. */
typedef struct Packer Packer;

/* Collective. `order` is as for OverlapCreate. `earlier` is NULL, or a matrix with the same pattern that the caller is about to destroy. If
   it is packed and nothing else refers to it, it loses its pairs and its memory to the new one. */
PetscErrorCode PackerBegin(LowerMatrix *matrix, const PetscInt order[], Mat earlier, Packer **packer);
/* Takes the next lower row. */
PetscErrorCode PackerPutRow(Packer *packer, SparseRow lower);
/* Collective. Frees the packer, and creates a matrix that can do MatMult and MatGetDiagonal. It is NULL if the diagonal is beyond the
   range of single precision, as with a penalty of 1e44, or if it has more entries than a Panel can count. */
PetscErrorCode PackerEnd(Packer **packer, Mat *A);
/* Collective. Those three steps for a whole matrix. */
PetscErrorCode MatCreatePacked(Mat whole, const PetscInt order[], Mat *A);

/* packed.c */
/* Collective. Creates the matrix, which takes over its inside. */
PetscErrorCode MatCreateFromPacked(MPI_Comm comm, Packed *packed, Mat *A);
PetscErrorCode PackedDestroy(Packed **packed);
/* NULL for a matrix of another kind. */
PetscErrorCode MatGetPacked(Mat A, Packed **packed);
/* The lower triangle on the overlap, with the zeros of the corners. Each row is sorted, and ends with its diagonal. */
PetscErrorCode PackedGetLowerTriangle(const Packed *packed, Rows *lower);
/* Sets an array like packed->value from sorted rows that have the transpose of that pattern. Each column is divided by its diagonal. */
PetscErrorCode PackedPutUpperTriangle(const Packed *packed, const Rows *upper, float value[]);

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
