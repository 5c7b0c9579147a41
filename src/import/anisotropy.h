/* Semi-coarsening for the space of a grid.

   Where one direction is coupled much more weakly than another, as on a grid of 100 x 100 x 5 points in a cube, the smoother leaves errors
   that oscillate along it. That direction keeps its knots until the strong one has lost enough of its own.

   The measure is the symbol of the stencil: the energy of a wave of frequency t along direction d, beside the diagonal entry a_ii,

     s_d(t) = sum over j of a_ij cos(t (j_d - i_d)) / a_ii,

   added up over some sample rows i. After k thinnings the smoother must remove the waves from t = pi / 2^(k+1) on. So direction d waits
   while s_d(pi / 2) is far below that of the strongest direction there. This holds for any degree, order and mass term. */
#pragma once
#include "import/grid.h"

/* Collective. For each direction of the space of PointGridDescribe(), on how many levels it keeps its knots. The matrix is AIJ, and the
   smoother copes with symbols that differ by the factor `tolerated`. */
PetscErrorCode PointGridFindDelays(const PointGrid *grid, Mat A, PetscReal tolerated, PetscInt delay[3]);
