/* A rank's own rows of a distributed matrix together with some rows of other ranks, as a local matrix. */
#pragma once
#include "sparse/rows.h"

/* Collective. Creates the principal submatrix of a square AIJ matrix on a sequential, sorted index set that has all rows of this rank. Its
   rows are not sorted. MatCreateSubMatrices() gives the same, but takes as long over the own rows as a whole set-up. */
PetscErrorCode MatCreateNeighbourhood(Mat A, IS members, Rows *rows);
