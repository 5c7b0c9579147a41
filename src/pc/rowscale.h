/* Factors s for the rows of a matrix that may make it symmetric. It is so after all if its equations have merely been multiplied by
   numbers, as by a density or at a mirror boundary.

   Then s_j = s_i a_ij / a_ji for any two neighbours. So one row of each connected part gets the factor 1 / a_ii, and hands it on. Where
   the parts of two ranks meet, the one that started from the lower row prevails. */
#pragma once
#include "sparse/rows.h"

/* Collective. The matrix is AIJ, and `leftOut` may be NULL. Nothing checks that the factors fit all the entries. */
PetscErrorCode MatFindRowScale(Mat A, Mat transpose, const unsigned char leftOut[], Vec diagonal, Vec scale);
