/*
  The inside of the multilevel core.

  A vector of a level has an entry for each row of the rank's LocalMatrix. It is either whole, with the same value in every copy of a row, or
  it is in terms, which add up to the value. Residuals are whole when a smoother reads them. Smoothers and products give terms, and one
  exchange makes those whole.
*/
#pragma once
#include "multilevel/exchange.h"
#include "multilevel/multilevel.h"
#include "smoother/exact.h"
#include "smoother/icc.h"
#include "sparse/repeated.h"

/* A level is smoothed in one step, or in two: the incomplete factor on the new functions, and then the exact solve on the rim. */
#define MOST_STEPS 2

/* The solvers that the core has itself. */
typedef struct {
  PetscBool  ready;
  ICCVariant variant;
  ICC        icc;
  PetscBool  hasRim;
  Exact      exact;   /* on the rim, or on the whole coarsest level */
  Exact      earlier; /* on the rows of the rim that lower ranks hold */
} OwnSolvers;

/* The KSP of a level, and the vectors that it works on. */
typedef struct {
  KSP       ksp; /* not owned; NULL if there is none, or if the exact solve runs it */
  PetscBool touched, hasOperator, hasAIJ;
  PetscInt  owned, *row; /* the own rows that are smoothed */
  Vec       b, x;        /* on those; NULL if no rank has any */
} LevelKSP;

typedef struct {
  Multilevel    *multilevel;
  PetscInt       number; /* as the user knows it */
  LocalMatrix    A;
  PetscInt       old;      /* how many of the first rows are */
  unsigned char *smoothed; /* for each row */
  unsigned char *ofLower;  /* for each row, whether a lower rank holds it; NULL unless the plan allows a rim */
  PetscInt       coarser;  /* how many functions of coarser levels the next two have as columns */
  RepeatedRows   prolongation, coupling;
  RepeatedRows   parts[2];      /* for BPX, of the prolongation: the rows that no finer level has as columns, and the others */
  PetscScalar   *columns;       /* a vector of those coarser functions; in the V-cycle all levels have the same */
  Exchange       sum, transfer; /* among the copies, and from those columns to the residuals of their levels */
  PetscScalar   *b, *x;         /* the residual and the correction */
  PetscScalar   *guard[MOST_STEPS];
  SolverKind     kind;
  PetscBool      once;      /* whether the KSP, if any, only applies its PC */
  PetscBool      converges; /* whether the smoother is known not to overshoot */
  PetscBool      measured;
  PetscReal      largest, mean; /* eigenvalues of the smoother times the matrix, as lanczos.c estimates them */
  PetscReal      weight;        /* of the smoother */
  OwnSolvers     own;
  LevelKSP       sub;
} Level;

struct Multilevel {
  MPI_Comm     comm;
  PetscMPIInt  rank, size;
  CyclePlan    plan;
  SubSolves   *subSolves;
  PetscBool    bounded, hasExceededBound; /* see MultilevelUseBound() */
  PetscInt     count;
  Level       *level;
  Exchange     rows;    /* from the user's residual to those of the levels */
  PetscInt     entries; /* of the vectors of all levels, which follow each other */
  PetscScalar *b, *x;
  PetscScalar *work[3], *coarser; /* with room for any level. The last vector is for the sub-solves. */
};

static inline PetscBool LevelIsCoarsestSolve(const Level *level)
{
  return (PetscBool)(level == level->multilevel->level && level->multilevel->plan.exactCoarsest);
}

/* Whether the cycle goes to the core's own solvers, and not through the KSP. */
static inline PetscBool LevelIsBare(const Level *level)
{
  return (PetscBool)(level->kind != SOLVER_OF_USER && level->once);
}

static inline PetscErrorCode LevelSum(const Level *level, PetscScalar x[])
{
  return ExchangeAdd(&level->sum, PETSC_FALSE, x, x);
}

/* cycle.c */
/* Of a whole vector and one in terms, this is the rank's term of their product. */
PetscReal LevelDot(const Level *level, const PetscScalar x[], const PetscScalar y[]);
/* From a whole b to the terms of x. `pc` may be NULL. */
PetscErrorCode LevelSmooth(const Level *level, PetscInt step, PC pc, PetscBool transpose, const PetscScalar b[], PetscScalar x[]);
/* The same for the core's own solvers. */
PetscErrorCode LevelSolveOwn(const Level *level, PetscInt step, PetscBool transpose, const PetscScalar b[], PetscScalar x[]);

/* smoothers.c */
/* Looks at what kind of solver each level is to have. Not collective. */
PetscErrorCode MultilevelFindKinds(Multilevel *multilevel);
/* Leaves the factors to be made again and probed, if the plan has put that off. */
void MultilevelAskForProbe(Multilevel *multilevel);
/* Collective. Sets up what those need, unless it is there. */
PetscErrorCode MultilevelSetUpSmoothers(Multilevel *multilevel, CycleFindings *findings);

/* operators.c */
/* Collective. Gives each KSP its matrix, unless it has that. */
PetscErrorCode MultilevelSetOperators(Multilevel *multilevel);
PetscErrorCode LevelSolveByKSP(const Level *level, PC pc, PetscBool transpose, const PetscScalar b[], PetscScalar x[]);

/* lanczos.c */
/* Collective. Sets `largest` and `mean` of the levels that are wanted, for their first step. */
PetscErrorCode MultilevelEstimateEigenvalues(Multilevel *multilevel, const PetscBool wanted[], PetscInt steps);
