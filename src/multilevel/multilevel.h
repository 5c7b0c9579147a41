/*
  The multilevel core: BPX and the V-cycle on the levels of hierarchy.h. It knows neither where they came from, nor the user's matrix.

  Its set-up has four stages. Each serves all levels at once, so the rounds of communication do not grow with their number.

    route.h      sends the terms of each row to its holder;
    overlap.h    fetches the rows that border on those, after which the rank adds up the terms of all;
    exchange.h   connects the copies of each row, and each level to the coarser ones;
    smoothers.c  factors the blocks, and strengthens a factor that is not good enough.
*/
#pragma once
#include "multilevel/hierarchy.h"
#include "multilevel/subsolves.h"

/* When a few Lanczos steps look for factors that overshoot. Late is once one breaks down, or the cycle exceeds its bound. */
typedef enum { PROBE_NEVER, PROBE_AT_ONCE, PROBE_LATE } ProbeTime;

/* What the core is to do with a hierarchy. */
typedef struct {
  PetscBool additive;      /* BPX, and not the V-cycle */
  PetscBool exactCoarsest; /* whether the coarsest level gets the coarsest solve, or a smoother like the others */
  PetscBool guard;         /* whether the V-cycle has its guard even where a bound would do; see cycle.c */
  /* The rest is for the incomplete factors. */
  PetscBool single; /* whether they and their matrices are in single precision, where that has the range */
  PetscInt  fill;   /* levels of it */
  PetscBool wide;   /* whether those of neighbouring ranks overlap by two layers of rows, and not one */
  ProbeTime probe;  /* One that breaks down is always replaced. */
  PetscBool rim;    /* whether the first remedy for either is an exact solve where old and new functions meet */
  PetscBool cuts;   /* whether that solve also takes the rows with an entry well above their diagonal, as at small cuts, */
  PetscReal strong; /* and those that have an entry with one of its rows above this, beside the roots of their diagonals */
  PetscReal shift;  /* added to their diagonals, relative to those, for a matrix that is known to be singular */
} CyclePlan;

/* What the set-up has found out. It is the same on all ranks. */
typedef struct {
  PetscBool indefinite; /* some level matrix is clearly not positive semi-definite. The levels cannot be applied. */
  PetscBool failed;     /* a sub-solve of the user's could not be set up. The levels cannot be applied. */
  PetscBool singular;   /* the coarsest matrix is singular up to rounding, and has been shifted */
  PetscBool weak;       /* compensation has left a smoother so weak that CG would take some fifty iterations */
} CycleFindings;

typedef struct Multilevel Multilevel;

/*
  All is collective. MultilevelCreate() empties the hierarchy as it goes, and the caller frees what is left. The sub-solves must outlive
  the result, and may serve only one at a time. With a symmetric matrix that is not definite, it gives findings and no error.

  The cycle is symmetric, and positive definite by construction, if the coarsest solve and the smoothers are.
*/
PetscErrorCode MultilevelCreate(Hierarchy *hierarchy, const CyclePlan *plan, SubSolves *subSolves, Multilevel **result,
                                CycleFindings *findings);
PetscErrorCode MultilevelDestroy(Multilevel **multilevel);
/* x = B b, on vectors with the layout of the user's matrix. `pc` gets the log events, and the failure of a sub-solve. */
PetscErrorCode MultilevelApply(Multilevel *multilevel, PC pc, PetscBool transpose, Vec b, Vec x);
/*
  For a solver that can start again. While `use` is set, the V-cycle is cheaper, and each application proves its own energy b . B b positive.
  One that cannot gives the result of the full cycle, as all do from then on. Returns whether there is anything to watch. Not collective.
*/
PetscBool MultilevelUseBound(Multilevel *multilevel, PetscBool use);
PetscBool MultilevelHasExceededBound(const Multilevel *multilevel);
/* The table of the levels, and their balance. */
PetscErrorCode MultilevelView(Multilevel *multilevel, PetscViewer viewer);
/* To be called after SubSolvesGet(), so that the new KSP has its operator. It changes no result. */
PetscErrorCode MultilevelAttachSubSolves(Multilevel *multilevel);

/*
  The prolongations of a hierarchy as AIJ matrices, in which the functions of a level are numbered by holder, and then by name. Entry 0 of
  the array is not set. Every function that the prolongations name exists, and they may only have columns of the level below. `embedding`
  is NULL, or gets the matrix of ones from the finest level to the user's rows, of which this rank has `rows`.
*/
PetscErrorCode HierarchyCreateProlongations(Hierarchy *hierarchy, PetscInt rows, Mat prolongation[], Mat *embedding);
