/* A sequential matrix in single precision, of which only the first rows have entries. Vectors stay in double precision. */
#pragma once
#include "sparse/rows.h"

/* Copies `leading`, whose columns may come in any order, into a matrix of the given size. It can do MatMultAdd and MatMultTransposeAdd. */
PetscErrorCode MatCreateRounded(MPI_Comm comm, const Rows *leading, PetscInt rows, PetscInt columns, Mat *A);
