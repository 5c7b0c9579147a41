/* Small sparse matrices, the factors, that act along one direction of a dense array: the kernels of sum factorisation. */
#pragma once
#include "sparse/rows.h"

/* A zeroed one is ready for KroneckerApply, which keeps its memory. */
typedef struct {
  Buffer planes;  /* two, for the steps within a plane */
  Buffer between; /* the array between the step along z and the others */
} KroneckerWork;

/* out[r - first][k] = sum over c of F[r][c] in[c][k], for first <= r < end and k < n. */
void FactorApply(const Rows *factor, PetscInt first, PetscInt end, PetscInt n, const PetscScalar in[], PetscScalar out[]);
/* out[c][r] = in[r][c]. */
void Transpose(PetscInt rows, PetscInt columns, const PetscScalar in[], PetscScalar out[]);
/* out = (F[2] x F[1] x F[0]) in. */
PetscErrorCode KroneckerApply(const Rows *const factor[3], const PetscScalar in[], PetscScalar out[], KroneckerWork *work);
PetscErrorCode KroneckerWorkFree(KroneckerWork *work);
