/* The Dirichlet sides that a matrix has, for each of its components.

   A side counts if none of its functions has a free row, while some function of the next layer has one. So the outside of a trimmed
   domain makes none. A side of the DM of a native matrix needs only the first of these. If the user has named the sides of another
   code's matrix, there are no others. */
#pragma once
#include "import/constrained.h"
#include "import/rowmap.h"

/* Collective. Creates the array [patch * dof + component], which the caller frees. Fails if another code's matrix has a free row on a side
   that the user has named. */
PetscErrorCode FindDirichletSides(const Description *description, const RowMap *map, const ConstrainedRows *constrained, SideSet *sides[]);
