/* A distributed matrix whose entries in the columns of its own rank have a compact format, such as those of repeated.h and rounded.h.
   The few others, in the ghost columns, are a plain list. So it has none of the arrays that MPIAIJ keeps for every row.

   It can do MatMult, MatMultAdd and their transposes. */
#pragma once
#include "sparse/rows.h"

/* The entries in the owned columns, which are numbered from 0. */
typedef struct {
  void          *data;
  PetscLogDouble entries;
  void (*addProduct)(const void *data, PetscBool transpose, const PetscScalar x[], PetscScalar y[]); /* y += A x, or A^T x */
  /* NULL if the format cannot give single rows. The first makes an index, which the caller frees; the second puts the entries of row i. */
  PetscErrorCode (*index)(const void *data, PetscInt *index[]);
  PetscErrorCode (*putRow)(const void *data, const PetscInt index[], PetscInt i, Rows *to);
  PetscErrorCode (*destroy)(void *data);
} OwnBlock;

typedef struct {
  PetscInt    row, column;
  PetscScalar value;
} GhostEntry;

/* A zeroed one is empty. */
typedef struct {
  PetscInt    count;
  GhostEntry *entry;
  Buffer      memory;
} GhostEntries;

static inline PetscErrorCode GhostEntriesPut(GhostEntries *ghost, PetscInt row, PetscInt column, PetscScalar value)
{
  PetscFunctionBeginHot;
  PetscCall(BufferGet(&ghost->memory, ghost->count + 1, &ghost->entry));
  ghost->entry[ghost->count++] = (GhostEntry){row, column, value};
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  OwnBlock     own;
  GhostEntries ghost;           /* in the order in which they were given, with places in `global` for columns */
  PetscInt     ghosts, *global; /* ascending */
  PetscScalar *ghostValue;      /* of a vector */
  PetscSF      sf;              /* from the owned columns to the ghost columns; NULL on one rank */
} Split;

/* Collective. Takes over both parts, of which the second has local rows and global columns. The sizes are those of this rank. */
PetscErrorCode MatCreateSplit(MPI_Comm comm, PetscInt rows, PetscInt columns, OwnBlock own, GhostEntries ghost, Mat *A);
/* NULL for a matrix of another kind. */
PetscErrorCode MatGetSplit(Mat A, Split **split);
/* Collective. An AIJ copy of a split matrix, or a new reference to any other. */
PetscErrorCode MatExpandSplit(Mat A, Mat *plain);

/* Gives single rows of a matrix that is split or AIJ. A zeroed one is closed. */
typedef struct {
  Mat          A;
  const Split *split;
  PetscInt    *index;
  Blocks       blocks; /* of a split matrix, without `own` */
} RowReader;

PetscErrorCode RowReaderOpen(Mat A, RowReader *reader);
PetscErrorCode RowReaderClose(RowReader *reader);
/* Puts the entries of local row i, with global columns. Those of a split matrix may repeat, in any order. */
PetscErrorCode RowReaderPut(const RowReader *reader, PetscInt i, Rows *to);
