/* A rank's rows of a symmetric matrix, and the rows of other ranks that they are coupled to: one layer of overlap. It gets
   another where that layer is thin, and another if that costs little.

   These rows are numbered by keys, so that an incomplete factorisation meets them in the order that it would on one rank. */
#pragma once
#include "sparse/lower.h"
#include "sparse/rowpost.h"

/* Own rows that follow each other in the overlap too. */
typedef struct {
  PetscInt member, position, length;
} OwnStretch;

typedef struct {
  PetscInt     owned, size; /* own rows, and all rows */
  PetscInt    *position;    /* of each own row; NULL, like the rest, if there is one rank */
  PetscInt     stretches;
  OwnStretch  *stretch;  /* the same, in stretches */
  PetscInt    *foreign;  /* the positions of the others */
  PetscSF      sf;       /* from the own rows to the positions of the others */
  PetscScalar *in, *out; /* of the local operator, on all rows; NULL until they are needed */
} Overlap;

/* Gives the lower triangle on an overlap, row after row. */
typedef struct {
  const LowerMatrix *matrix;
  PetscInt           size; /* of the overlap */
  PetscInt           next, nextOwn;
  PetscInt          *key;           /* at each position */
  PetscInt          *ghostPosition; /* of each ghost column of the matrix */
  const PetscInt    *position;
  SparseRow         *other;         /* the rows of other ranks, in order, with keys for columns */
  Buffer             lastPositions; /* of the entries of the last of those that was read */
  PetscInt           guesses;       /* how many of these are set */
  Post               post;
  Rows               row;  /* the row that was read last, if there are several ranks */
  Rows               part; /* its entries that came out of order, until they are merged */
} OverlapReader;

/* Collective. `order` has a key for each owned row of the matrix, distinct over all ranks and ascending on each; NULL stands for the
   numbers of the rows. The matrix must outlive the reader. */
PetscErrorCode OverlapCreate(LowerMatrix *matrix, const PetscInt order[], Overlap *overlap, OverlapReader *reader);
PetscErrorCode OverlapFree(Overlap *overlap);
/* Gives back `in` and `out`. */
PetscErrorCode OverlapFreeWork(Overlap *overlap);
PetscErrorCode OverlapReaderFree(OverlapReader *reader);

/* overlaprows.c */
/* Whether there is a next row, and it belongs to another rank. */
static inline PetscBool OverlapNextIsOther(const OverlapReader *reader)
{
  if (!reader->position || reader->next == reader->size) return PETSC_FALSE;
  return (PetscBool)(reader->nextOwn == reader->matrix->owned || reader->position[reader->nextOwn] != reader->next);
}

/* These give the next row: its sorted entries up to the diagonal, with positions for columns. An own row is made from its lower row. */
PetscErrorCode OverlapReadOwnRow(OverlapReader *reader, SparseRow lower, SparseRow *row);
PetscErrorCode OverlapReadOtherRow(OverlapReader *reader, SparseRow *row);

/* spread.c */
/* Copies the values of the own rows into an array over the overlap. */
void OverlapPutOwn(const Overlap *overlap, const PetscScalar own[], PetscScalar all[]);
/* Collective. Gives the whole overlap the values that the owners of its rows have. */
PetscErrorCode OverlapSpread(const Overlap *overlap, const PetscScalar own[], PetscScalar all[]);
/* Collective. Adds the values on the rows of other ranks to those that their owners have. */
PetscErrorCode OverlapAddToOwners(const Overlap *overlap, const PetscScalar all[], PetscScalar own[]);

/* An operator on arrays over the overlap. */
typedef PetscErrorCode OverlapOperator(void *context, const PetscScalar in[], PetscScalar out[]);
/* Collective. y = the own rows of the local operator applied to x. */
PetscErrorCode OverlapMultiply(Overlap *overlap, OverlapOperator *apply, void *context, Vec x, Vec y);
/* Collective. y = G^T G x, where each rank has its own rows of G: those of the inverse of its triangular factor. The operator
   applies that inverse, OverlapKeepOwn, and the transposed inverse. */
PetscErrorCode OverlapSolve(Overlap *overlap, OverlapOperator *apply, void *context, Vec x, Vec y);

static inline void OverlapKeepOwn(const Overlap *overlap, PetscScalar value[])
{
  for (PetscInt m = 0; m < overlap->size - overlap->owned; m++) value[overlap->foreign[m]] = 0;
}
