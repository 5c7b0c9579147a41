/* A solve in words, and as a line of JSON. */
#pragma once
#include "findings.h"

/* A figure that was not computed is NaN. */
typedef struct {
  PetscInt           dim, patches, levels, cells, functions, unknowns, iterations;
  PetscReal          nonzeros, energy, measure, peakBytes;
  PetscReal          residual, backwardError; /* see verdict.c */
  PetscReal          rounding;                /* from RoundingFindShare */
  PetscBool          converged;               /* by the solver's account and by those two */
  KSPConvergedReason reason;
  const char        *cause; /* the likely one, if it has not converged */
  PetscInt           subspaces, subspace[64];
  struct {
    PetscLogDouble space, assemble, setup, solve, matvec, estimate;
    PetscLogDouble total; /* since the result before, with all that the others leave out */
  } seconds;
  PetscReal       lambdaMin, lambdaMax, errorL2, errorH1, estimate;
  PetscBool       settled;  /* whether the eigenvalues are more than bounds */
  const Findings *findings; /* NULL without a solution */
} SolveResult;

/* The file of -report. It is opened for its first line, so that a run which is refused leaves it alone. */
typedef struct {
  const char *filename; /* empty without a report */
  PetscBool   keepsLines;
  FILE       *file; /* on rank 0 */
} Report;

/* Both are collective. */
PetscErrorCode ReportWrite(Report *report, const SolveResult *result);
PetscErrorCode ResultPrint(const SolveResult *result);
