/* What a matrix of PetIGA tells. PetIGA composes its IGA object with each of its matrices. The functions that read that object are
   looked up in the running program, so the library needs neither PetIGA's header nor its library. */
#pragma once
#include "import/grid.h"

/* Collective. If PetIGA has made the matrix, fills in the grid but for its points and components, and takes no references. */
PetscErrorCode MatGetPetIGAGrid(Mat A, PointGrid *grid);
