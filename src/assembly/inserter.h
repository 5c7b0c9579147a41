/* Adds symmetric contributions to a matrix. Entries in the block that a rank owns of an assembled scalar AIJ matrix are
   added in place; all others go through MatSetValues, once for each component. */
#pragma once
#include "space/lineage.h"
#include "spline/stencil.h"

typedef struct {
  Mat              A, block;
  const Numbering *numbering;
  PetscInt         dof;
  Blocks           blocks;
  PetscInt         direct; /* how many rows are added to in place: all owned ones, or none */
  PetscScalar     *value;
  PetscInt        *hint; /* for each of them, where the last single entry went */
  PetscBool        missing;
  Buffer           memory[2];
} Inserter;

/* These two are collective. */
PetscErrorCode InserterBegin(Inserter *inserter, Mat A, const Numbering *numbering, PetscInt dof);
PetscErrorCode InserterEnd(Inserter *inserter, Fault *fault);
/* Adds a box of the row of function i of a stencil. `numbers` has the rows and columns of the functions, or -1. */
PetscErrorCode InserterAddStencilRow(Inserter *inserter, const Stencil *stencil, const Window *numbers, const Index i[3],
                                     const Box *columns);
/* Adds the terms to a row and to its column. */
PetscErrorCode InserterAddTerms(Inserter *inserter, PetscInt number, const Terms *terms);

/* Announces a row, if the number is one. */
INLINED void InserterPrefetch(const Inserter *inserter, PetscInt number)
{
  const PetscInt local = number - inserter->numbering->first;

  if (local >= 0 && local < inserter->direct) RowsPrefetch(&inserter->blocks.own, local);
}
