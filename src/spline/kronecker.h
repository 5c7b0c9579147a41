/* Small sparse matrices that act along one direction of a dense array: the kernels of sum factorisation. */
#pragma once
#include "sys/sys.h"

typedef struct {
  PetscInt  column;
  PetscReal weight;
} FactorEntry;

/* Written row by row with FactorPut and FactorEnd. A zeroed Factor is ready for FactorBegin, which keeps its memory. */
typedef struct {
  PetscInt     rows, columns, entries;
  PetscInt    *start;
  FactorEntry *entry;
  Buffer       memory[2];
} Factor;

PetscErrorCode FactorBegin(Factor *factor, PetscInt rows, PetscInt columns, PetscInt capacity);
PetscErrorCode FactorTranspose(const Factor *factor, Factor *transpose);
PetscErrorCode FactorFree(Factor *factor);

static inline void FactorPut(Factor *factor, PetscInt column, PetscReal weight)
{
  factor->entry[factor->entries++] = (FactorEntry){column, weight};
}

static inline void FactorEnd(Factor *factor)
{
  factor->start[++factor->rows] = factor->entries;
}

/* out[r - first][k] = sum over c of F[r][c] in[c][k], for first <= r < end and k < n. */
void FactorApply(const Factor *factor, PetscInt first, PetscInt end, PetscInt n, const PetscScalar in[], PetscScalar out[]);
/* out[c][r] = in[r][c]. */
void Transpose(PetscInt rows, PetscInt columns, const PetscScalar in[], PetscScalar out[]);
/* out = (F[2] x F[1] x F[0]) in. */
PetscErrorCode KroneckerApply(const Factor *const factor[3], const PetscScalar in[], PetscScalar out[], Buffer work[2]);
