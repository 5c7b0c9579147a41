/* Adds symmetric contributions to a matrix. An assembled scalar AIJ matrix gets them in place, those of other ranks by post; any other
   through MatSetValues, once for each component. */
#pragma once
#include "space/extraction.h"
#include "spline/stencil.h"
#include "sparse/rowpost.h"

typedef struct {
  Mat              A;
  const Numbering *numbering;
  PetscInt         dof;
  PetscBool        inPlace, missing;
  Blocks           blocks;
  PetscInt         direct;   /* how many rows are added to in place: all owned ones, or none */
  PetscScalar     *value[2]; /* of the owned and the ghost block */
  PetscInt        *hint;     /* for each of those rows, where the last single entry of the owned block went */
  PetscInt         ghost;    /* the ghost column that was found last */
  Post             post;     /* rows; and columns, whose number j is given as -1 - j */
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
