/* A symmetric matrix in a fifth of the memory of AIJ, for use inside the preconditioner.

   It has the lower triangle in single precision, as the values v_ij = a_ij / a_ii. Vectors stay in double precision, so the
   operators are exactly linear and symmetric.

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
#include "sparse/rows.h"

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

/* The number of rows is a multiple of PANEL. */
typedef struct {
  PetscInt     panels;
  Panel       *panel;  /* and one more, which marks the end */
  int32_t     *column; /* the first of each pair. They ascend, and two pairs may share a column but not an entry. */
  PairMask    *mask;
  float       *value; /* with PAIR more at the end, which can be read and written */
  PetscScalar *diagonal;
} Packed;

/* packer.c */
/* Packs a matrix whose rows pass by once. */
typedef struct Packer Packer;

/* For so many rows, which have at most about so many entries. */
PetscErrorCode PackerBegin(PetscInt size, size_t entries, Packer **packer);
/* Takes the rows in order. Each is sorted, and ends with its diagonal entry. */
PetscErrorCode PackerPutRow(Packer *packer, PetscInt i, SparseRow row);
/* Frees the packer. The result is NULL if the diagonal is beyond the range of single precision, as with a penalty of 1e80, or if there are
   more entries than a Panel can count. */
PetscErrorCode PackerEnd(Packer **packer, Packed **result);

/* packed.c */
PetscErrorCode PackedDestroy(Packed **packed);
/* The lower triangle, with the zeros of the corners. Each row is sorted, and ends with its diagonal. */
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

/* Factors the submatrix of the rows that are `taken`; the inverse of the factor is zero on the others. Tells whether no pivot was clearly
   negative. The factor is to be freed either way. */
PetscErrorCode PackedFactorCreate(const Packed *packed, const unsigned char taken[], PackedFactor *factor, PetscBool *positive);
/* Packs the transpose of a factor U that CholeskyFactor has computed from PackedGetLowerTriangle. */
PetscErrorCode PackedFactorCreateFromRows(const Packed *packed, const Rows *U, PackedFactor *factor);
PetscErrorCode PackedFactorFree(PackedFactor *factor);

/* kernels.c */
/* y = A x, with `diagonal` in place of that of the matrix. Where it is zero, the lower row and its mirror image are left out. */
void PackedMultiply(const Packed *A, const PetscScalar diagonal[], const PetscScalar x[], PetscScalar y[]);
/* x = L^-1 b, and x = L^-T x. */
void PackedForward(const PackedFactor *L, const PetscScalar b[], PetscScalar x[]);
void PackedBackward(const PackedFactor *L, PetscScalar x[]);
