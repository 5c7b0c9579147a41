/* Levels that the application gives as prolongations between whole spaces and index sets in them, or the matrix alone as one level. */
#pragma once
#include "provider/splines.h"

typedef struct {
  PetscInt   count;        /* with 1, the arrays are not read */
  const Mat *prolongation; /* AIJ, with layouts that fit; entry 0 is not read */
  const IS  *subspace;     /* each NULL, or sorted and with only indices that the rank owns; entry 0 is not read */
  PetscBool  gatherCoarsest;
} GivenLevels;

/* Collective. The other levels stay where their rows are. */
PetscErrorCode GivenLevelsGetHierarchy(const GivenLevels *levels, const SymmetricRows *matrix, Hierarchy *hierarchy);
