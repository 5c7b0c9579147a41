/* An exact solve on some of the rows that a rank has, by a sequential KSP. Unless the user has changed that, it is Cholesky's method. */
#pragma once
#include "smoother/local.h"
#include <petscksp.h>

#define MOST_NULL_VECTORS 12

/* A zeroed one has no rows. */
typedef struct {
  KSP      ksp;
  PetscInt count, *row;
  Vec      b, x;
  PetscInt nullity; /* how many null vectors a singular matrix has been found to have */
  Vec      null[MOST_NULL_VECTORS], weights[MOST_NULL_VECTORS];
} Exact;

typedef struct {
  PetscBool          touched;   /* whether the user may look at the operator of the KSP, or has options for it */
  PetscReal          shift;     /* of the diagonal, relative to it */
  const PetscScalar *magnitude; /* for each row, that of the terms that made its diagonal entry; NULL for the entry itself */
} ExactPlan;

/* In the order of their gravity. A singular matrix has been shifted, and can be solved with. */
typedef enum { EXACT_DEFINITE, EXACT_SINGULAR, EXACT_INDEFINITE, EXACT_FAILED } ExactOutcome;

/* Makes a KSP one Cholesky solve, by CHOLMOD if PETSc has that. */
PetscErrorCode KSPMakeDirect(KSP ksp);
/* For the rows that are `taken`. It keeps a reference to the KSP, or makes its own if that is NULL. An error of the KSP goes to `fault`. */
PetscErrorCode ExactCreate(KSP ksp, const Rows *lower, const unsigned char taken[], ExactPlan plan, Exact *exact, ExactOutcome *outcome,
                           Fault *fault);
PetscErrorCode ExactFree(Exact *exact);
/* Gives the KSP its operator as AIJ, which every PC takes. */
PetscErrorCode ExactUseAIJ(Exact *exact);
/* x += a A^-1 b, on those rows. */
PetscErrorCode ExactAddSolve(const Exact *exact, PetscBool transpose, PetscScalar a, const PetscScalar b[], PetscScalar x[]);
