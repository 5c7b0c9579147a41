/* The part of the Galerkin product that has no tensor-product structure, or that belongs to other ranks. */
#pragma once
#include "galerkin/columns.h"
#include "sparse/accumulator.h"
#include "sparse/lower.h"
#include "sparse/split.h"

/* Its columns, and the rows that U names, are the compact numbers of `columns`. A zeroed one is ready for IrregularBegin. */
typedef struct {
  Mat            prolongation;
  RowReader      reader;  /* of that, once it is needed */
  PetscInt       old;     /* the first owned members, whose rows of P are a single 1 in an owned column */
  PetscInt       members; /* owned and ghost columns of G */
  Addend         P;       /* the rows of P that have been needed, by column of G. Those of the ghost columns are there from the start. */
  CompactColumns columns;
  Accumulator    sum; /* created when it is first needed */
  RowSum         H;   /* U^T W, where U is `uses` and W is `rows` */
} Irregular;

/* Collective. */
PetscErrorCode IrregularBegin(Irregular *part, const LowerMatrix *G, Mat P, PetscInt old);
/* Adds to H the product of some entries of lower row i, in any order. The diagonal one is halved already. */
PetscErrorCode IrregularAddEntries(Irregular *part, PetscInt i, SparseRow entries);
/* Adds entries to a row of H as they are. Its number and their columns are global ones. */
PetscErrorCode IrregularAddCoarseRow(Irregular *part, PetscInt number, SparseRow entries);
/* Collective. Sets G->rest to H + H^T, summed over the ranks, and G->ghosts and G->global to its ghost columns. */
PetscErrorCode IrregularEnd(Irregular *part, LowerMatrix *G);
PetscErrorCode IrregularFree(Irregular *part);
