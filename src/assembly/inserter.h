/* Adds the contributions of the tiles to a symmetric matrix: A(i, j) += v, for many j of one row i at a time.

   MatSetValues() searches the row for each entry, which would cost more than integrating it. So an assembled AIJ matrix with one
   component is added to in place. On each rank it has two blocks of compressed rows with ascending columns: `own` has the columns of
   this rank, and `ghost` the others. An entry takes one of three ways:

     row and column are owned    It is added to `own` at once. Its place is guessed from the entry before, and searched from there.
     only the row is owned       It waits until the row ends, and is then added to `ghost`.
     the row is not owned        It waits until the row ends, and is then sent to the owner, who adds it in InserterEnd().

   For any other matrix all entries wait until the row ends, and go through MatSetValues() once for each component. */
#pragma once
#include "space/extraction.h"
#include "spline/stencil.h"
#include "sparse/rowpost.h"

typedef struct {
  Mat              A;
  const Numbering *numbering;
  PetscInt         dof;
  PetscBool        inPlace;
  PetscBool        missing; /* whether an entry was not in the pattern */
  Blocks           blocks;
  PetscInt         direct;                /* how many rows are added to in place: all owned ones, or none */
  PetscScalar     *ownValue, *ghostValue; /* the arrays of the two blocks */
  PetscInt        *hint;  /* for each of those rows, the place in `own` after the last entry that was added as part of a column */
  PetscInt         ghost; /* the ghost column that was found last */
  Post             post;  /* rows; and columns, whose number j is given as -1 - j */
  Buffer           waitingColumns, waitingValues; /* of the current row */
} Inserter;

/* These two are collective. */
PetscErrorCode InserterBegin(Inserter *inserter, Mat A, const Numbering *numbering, PetscInt dof);
PetscErrorCode InserterEnd(Inserter *inserter, Fault *fault);
/* Adds a box of the row of function i of a stencil. `numbers` has the rows and columns of the functions, or -1. */
PetscErrorCode InserterAddStencilRow(Inserter *inserter, const Stencil *stencil, const Window *numbers, const Index i[3],
                                     const Box *columns);
/* Adds the terms to a row and to its column. */
PetscErrorCode InserterAddTerms(Inserter *inserter, PetscInt number, const SparseRow *terms);

/* Brings a row into cache before it is added to. Does nothing if the number is not that of an owned row. */
INLINED void InserterPrefetch(const Inserter *inserter, PetscInt number)
{
  const PetscInt local = number - inserter->numbering->first;

  if (local >= 0 && local < inserter->direct) RowsPrefetch(&inserter->blocks.own, local);
}
