/* From an import and a plan to the levels: those of the caller, or those of a space, which last from one set-up to the next. */
#pragma once
#include "pc/plan.h"

/* A zeroed one is empty. It is to be freed when the space or the constrained rows change. */
typedef struct {
  SplineLevels *splines;
  SplineSummary summary;
  SplinePlan    plan;    /* from which they were made */
  PetscBool     carried; /* whether they are of the THB basis although the matrix is not */
  PetscInt      delay[3];
  /* What the getters have handed out */
  IS  subspace[MAX_LEVELS];
  Mat prolongation[MAX_LEVELS];
} KeptLevels;

/* Where the levels of a PC come from. */
typedef struct {
  PC           pc;
  const Given *given;
  Import      *import;
  KeptLevels  *kept;
} LevelSource;

/* All is collective, and matrices are AIJ. */
PetscErrorCode KeptLevelsFree(KeptLevels *kept);
/* Makes source->kept fit a plan. A is read only for semi-coarsening, and may be NULL without that. */
PetscErrorCode LevelsUpdate(const LevelSource *source, const LevelPlan *plan, PetscBool carried, Mat A);
/* The cycle for a symmetric matrix: on the levels, or on the matrix alone if `single`. `carried` tells that it is in the THB basis. */
PetscErrorCode LevelsCreateCycle(const LevelSource *source, const LevelPlan *plan, PetscBool single, Mat A, SubSolves *subSolves,
                                 Multilevel **cycle, CycleFindings *findings, PetscBool *carried);

/* The prolongations between whole spaces. Entry 0 is NULL. */
typedef struct {
  PetscInt count;
  Mat      matrix[2 * MAX_LEVELS];
  Mat      embedding; /* from the finest level to the rows of the user's matrix, or NULL if they are the same */
} Prolongations;

/* The decomposition of the plan is `all`. There are none if the levels together would have more than `most` functions. */
PetscErrorCode LevelsCreateProlongations(const LevelSource *source, const LevelPlan *plan, Mat A, PetscReal most, Prolongations *P);
PetscErrorCode ProlongationsFree(Prolongations *P);
