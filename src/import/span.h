/* Whether the subspaces of a hierarchy that the application has given span the whole space. If they do not, the preconditioner is
   singular, and CG converges to something other than the solution.

   A residual y that no subspace sees is zero on V_L, its restriction is zero on V_(L-1), and so on. Let C y be those parts, where
   each is removed before the next restriction. The subspaces span the space if and only if C has no null vector. CG on
   C^T C y = 0 takes a random y to its part in the null space. Where each function that is not smoothed keeps its coefficient from the
   level below, as in every hierarchical basis, C^T C is the identity, and one step is enough. */
#pragma once
#include "import/checked.h"

/* Collective. Finds a row that has a part outside the span, or -1. `undecided` tells that CG has found neither that nor a proof. */
PetscErrorCode FindUnspannedRow(const CallerLevels *levels, PetscInt *row, PetscBool *undecided);
