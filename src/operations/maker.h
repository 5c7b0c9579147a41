/* The way back from a matrix to the DMTHB that has made it. */
#pragma once
#include <petscdm.h>

/* The DMTHB that a matrix has, or that made the matrix which it derives from; else NULL. It is not a new reference. */
PetscErrorCode MatGetDMTHB(Mat A, DM *dm);
/* Gives a new matrix its DM and its local-to-global mapping. */
PetscErrorCode MatSetDMTHB(Mat A, DM dm);
