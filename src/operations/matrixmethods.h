/* The methods in which a matrix of a DMTHB differs from others of its type. */
#pragma once
#include <petscmat.h>

/* Makes the vectors, the duplicates, the blocks and the binary files of a matrix follow its DM. */
PetscErrorCode MatSetMethods_THB(Mat A);
