/* What a matrix of PetIGA tells. PetIGA composes its IGA object with each of its matrices. The functions that read that object are
   looked up in the running program, so the library needs neither PetIGA's header nor its library. */
#pragma once
#include "import/grid.h"

/* Fills in the grid if PetIGA has made the matrix, and its points fit so many rows. It takes no reference. */
PetscErrorCode MatGetPetIGAGrid(Mat A, PetscInt rows, PointGrid *grid);
/* The DMDA of its points. The first call makes it, which is collective, and takes as long as the whole solve of a small system. */
PetscErrorCode PetIGAGetNodes(PetscObject iga, DM *da);
