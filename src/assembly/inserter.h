/* Adds the contributions of the tiles to a matrix: A(i, j) += v, for many j of one row i at a time.

   MatSetValues() searches the row for each entry, which would cost more than integrating it. So an assembled AIJ matrix
   is added to in place. On each rank it has two blocks of compressed rows with ascending columns: `own` has the columns of
   this rank, and `ghost` the others. An entry takes one of three ways:

     row and column are owned    It is added to `own` at once. Its place is guessed from the entry before, and searched from there.
     only the row is owned       It waits until the row ends, and is then added to `ghost`.
     the row is not owned        It waits until the row ends, and is then sent to the owner, who adds it in InserterEnd().

   For any other matrix all entries wait until the row ends, and go through MatSetValues().

   Component a of the function with the number i has the row and the column i dof + a. */
#pragma once
#include "space/extraction.h"
#include "spline/stencil.h"
#include "sparse/rowpost.h"

/* The stencils of a form, which all have the same box. A form of one component acts on each component of the matrix alone. */
typedef struct {
  PetscInt   components;
  PetscBool  symmetric;
  Stencil   *block;   /* a * components + b for the test component a and the trial component b */
  PetscBool *present; /* a block that is not present is zero, and has no values */
} BlockStencil;

/* Where entries go: to the row of a function, to its column, or to both. */
typedef enum { AS_ROW = 1, AS_COLUMN = 2, AS_BOTH = 3 } Placement;

typedef struct {
  Mat              A;
  const Numbering *numbering;
  PetscInt         dof;
  PetscInt         first; /* the first row of this rank */
  PetscBool        inPlace;
  PetscBool        missing; /* whether an entry was not in the pattern */
  Blocks           blocks;
  PetscInt         direct;                /* how many rows are added to in place: all owned ones, or none */
  PetscScalar     *ownValue, *ghostValue; /* the arrays of the two blocks */
  PetscInt        *hint;  /* for each of those rows, the place in `own` after the last entry that was added as part of a column */
  PetscInt         ghost; /* the ghost column that was found last */
  Post             post;  /* rows; and columns, whose number j is given as -1 - j */
  Buffer           waitingColumns, waitingValues; /* of the current row */
  Buffer           blockValues;                   /* pointers to those of its stencils */
} Inserter;

/* These two are collective. */
PetscErrorCode InserterBegin(Inserter *inserter, Mat A, const Numbering *numbering, PetscInt dof);
PetscErrorCode InserterEnd(Inserter *inserter, Fault *fault);
/* Adds a box of the rows of function i of the stencils. `numbers` has the rows and columns of the functions, or -1. */
PetscErrorCode InserterAddStencilRow(Inserter *inserter, const BlockStencil *stencils, const Window *numbers, const Index i[3],
                                     const Box *columns);
/* Adds the couplings of component a of a function with component b of those in the terms. */
PetscErrorCode InserterAddTerms(Inserter *inserter, PetscInt number, PetscInt a, const SparseRow *terms, PetscInt b, Placement placement);

/* Brings the first row of a function into cache before it is added to. Does nothing if the number is not that of an owned row. */
INLINED void InserterPrefetch(const Inserter *inserter, PetscInt number)
{
  const PetscInt local = number * inserter->dof - inserter->first;

  if (local >= 0 && local < inserter->direct) RowsPrefetch(&inserter->blocks.own, local);
}
