/* The grid of a matrix that keeps no trace of it, such as a block of PCFIELDSPLIT, or a matrix of a DMDA without its boundary rows.

   Its rows are still the points of a box on each rank, and those boxes still form a box. Of all shapes that have the right numbers of
   points, the true one is that in which the entries of a row lie closest together. */
#pragma once
#include "import/grid.h"

/* Collective. Leaves the grid empty unless the rows of the matrix fill a stencil in that shape. The components are its block size. */
PetscErrorCode PointGridInfer(Mat A, PointGrid *grid);
