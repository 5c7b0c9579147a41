/* The levels of PCBPXTHBSetHierarchy(), as the caller gives them and as the provider takes them. */
#pragma once
#include "sparse/rows.h"
#include "spline/knots.h"

/* It has a reference to each matrix and index set. Entry 0 of the arrays is NULL, and so is a subspace that has all functions. */
typedef struct {
  PetscInt count; /* 0 if there are none */
  Mat      prolongation[MAX_LEVELS];
  IS       subspace[MAX_LEVELS];
} CallerLevels;

typedef struct {
  CallerLevels levels;        /* with AIJ matrices, and each index once and on its owner */
  PetscBool    mayBeSingular; /* whether it is unknown that the subspaces span the whole space */
} CheckedLevels;

/* Collective. Fails if the levels do not fit each other and the matrix, or leave out a part of its space. */
PetscErrorCode CheckedLevelsCreate(Mat A, const CallerLevels *given, CheckedLevels *checked);
PetscErrorCode CallerLevelsFree(CallerLevels *levels);
