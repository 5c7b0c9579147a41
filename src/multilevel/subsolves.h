/*
  The smoothers and the coarsest solve as the user sees them: a KSP for each level, with the prefixes bpxthb_levels_N_ and bpxthb_coarse_.

  They outlive the levels, so that they keep what the user has set. Two types of PC, PCBPXTHBICC and PCBPXTHBGATHER, stand for the solvers
  that the core has itself. Those need no KSP, so a level gets one only if an option or the caller asks for it, or if it is to have PCSOR.
*/
#pragma once
#include "sys/sys.h"
#include <petscksp.h>

#define PCBPXTHBICC    "bpxthbicc"
#define PCBPXTHBGATHER "bpxthbgather"

#define COARSEST_SOLVE PETSC_INT_MAX /* in place of the number of a level */

typedef struct SubSolves SubSolves;

/* They take their communicator, options and prefix from `parent`, and keep no reference to it. `smoother` is PCSOR or PCBPXTHBICC. */
PetscErrorCode SubSolvesCreate(PC parent, PCType smoother, SubSolves **subSolves);
PetscErrorCode SubSolvesDestroy(SubSolves **subSolves);
/* The KSP of a level, for a caller who may change it. The levels below 0 share a prefix. */
PetscErrorCode SubSolvesGet(SubSolves *subSolves, PetscInt level, KSP *ksp);

/* What the options and the caller have made of the sub-solves, judged by the types of their KSP and PC. */
typedef struct {
  PetscBool ownSmoothers; /* every smoother is one application of PCBPXTHBICC. Only then may the levels move to other ranks. */
  PetscBool ownCoarsest;  /* the coarsest solve is the default one, which wants its level on one rank */
} SubSolveKinds;

/* Reads the options for the levels from 0 to before `levels`, for those below 0, and for the coarsest solve. */
PetscErrorCode SubSolvesGetKinds(SubSolves *subSolves, PetscInt levels, SubSolveKinds *kinds);

/* For PCRegister(), under both names. */
PetscErrorCode PCCreate_BPXTHBLevel(PC pc);

/* The rest is for the core. */

/* The KSP of a level, or NULL if it needs none. `touched` tells whether it may be anything but the default. */
PetscErrorCode SubSolvesFind(SubSolves *subSolves, PetscInt level, KSP *ksp, PetscBool *touched);
/* Makes all of them let go of their matrices. */
PetscErrorCode SubSolvesReset(SubSolves *subSolves);
/* The default coarsest solve on the one rank that holds the level, under the options that the user has for it. */
PetscErrorCode SubSolvesCreateDirect(SubSolves *subSolves, KSP *ksp);

typedef enum { SOLVER_OF_USER, SOLVER_INCOMPLETE, SOLVER_EXACT } SolverKind;

/* Which of the core's solvers is the PC of a KSP, which may be NULL, and whether the KSP does no more than apply its PC once. */
PetscErrorCode SubSolveGetKind(KSP ksp, PetscBool coarsest, SolverKind *kind, PetscBool *once);

/* The operator of a sub-solve carries this, so that the two types of PC find the solver that they stand for. */
typedef PetscErrorCode LevelSolveFn(void *context, Vec b, Vec x);
PetscErrorCode         MatSetLevelSolve(Mat A, LevelSolveFn *solve, void *context);
