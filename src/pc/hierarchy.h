/* The levels that the preconditioner works on, with no splines in sight.

   Level l has a space S_l, the Galerkin matrix on it, a prolongation from S_(l-1), and the subspace V_l that is smoothed. A row of
   the user's matrix is in S_l up to its `last` level, on which its function has its final form. The finer levels do not have it, so
   its residual is read, and its correction written, on that level. */
#pragma once
#include "smoother/icc.h"
#include "sparse/submatrix.h"
#include <bpxthb.h>

#define MOST_SMOOTHING_STEPS 2

/* Where the levels came from, which only splines.h can look into. */
typedef struct SplineLevels SplineLevels;
/* What it takes to have the lowest levels on rank 0; see gathered.h. */
typedef struct Gathering Gathering;

/* Consecutive entries whose last level is this one: from `place` on in a level's vectors, and from `row` on in the user's. */
typedef struct {
  PetscInt place, row, length;
} FinalRange;

/* How a level matrix is stored, which its smoother decides. */
typedef enum { STORAGE_AIJ, STORAGE_PACKED, STORAGE_IN_PLACE } Storage;

typedef struct {
  PetscInt    owned, size; /* of S_l, on this rank and on all */
  PetscInt    dimension;   /* of V_l */
  PetscInt    old;         /* how many of the owned entries, at the start, keep their coefficient from the level below */
  PetscInt   *row;         /* for each owned entry, its local row in the user's matrix, or -1 */
  PetscInt    finalRanges;
  FinalRange *finalRange;
  Buffer      finalRangeMemory;
  IS          subspace; /* V_l, or NULL for all of S_l */
  Mat         prolongation;

  Storage storage;
  Mat     matrix;
  Mat     earlier;  /* during a set-up: the packed matrix of the one before, whose pattern and memory may serve again */
  Mat     coupling; /* for the V-cycle: minus the user's entries between S_l and the rows whose last level is coarser */
  Vec     residual, correction;
  Vec     remainder, update; /* for the V-cycle: what the correction leaves of the residual, and the smoother's step from that */
  Vec     subspaceResidual, subspaceCorrection; /* on V_l, if that is not all of S_l */

  KSP        smoother;   /* not owned */
  PetscBool  bare;       /* whether its PC is applied directly, which saves zeroing the result and, in newer PETSc, a reduction */
  PetscBool  indefinite; /* whether the set-up of the smoother has found that the level matrix is not positive definite */
  PetscBool  tested;     /* whether the next four members belong to the smoother as it is */
  PetscReal  largest;    /* the estimate of the largest eigenvalue of the smoother times the matrix, or 0 */
  PetscReal  mean;       /* of those eigenvalues in the start vector of the estimate, which favours the modes of low energy */
  PetscInt   steps;      /* in the V-cycle, on the way down and again on the way up */
  PetscReal  weight[MOST_SMOOTHING_STEPS]; /* of the correction in each step */
  PetscBool  incomplete;                   /* whether it is PCBPXTHBICC, for which the rest is */
  ICCVariant variant;
  JointStep *joint; /* on several ranks, what may take the place of the smoother, the matrix and the coupling in the V-cycle */
  PetscInt  *order; /* of the owned members of V_l over all ranks, or NULL for that of their numbers */

  IS  wholeSubspace; /* in the basis of the whole mesh cut off at this level; made when asked for */
  Mat wholeProlongation;
} Level;

typedef struct {
  MPI_Comm         comm;
  PetscInt         count, thinned; /* the first `thinned` levels lie below level 0 */
  Level           *level;
  PetscInt         steps;                   /* of a smoother that does not overshoot */
  PetscInt         rows, *last;             /* for each local row of the user's matrix */
  PetscBool        mayBeSingular;           /* whether it is unknown that the subspaces span the whole space */
  SplineLevels    *splines;                 /* NULL if the application has given the levels */
  PetscInt         gathered;                /* how many levels, from the coarsest on, are on rank 0 */
  Gathering       *gathering;               /* NULL if none is */
  PetscObjectId    source;                  /* the user's matrix from which the level matrices were made last, */
  PetscObjectState sourcePattern;           /* and its nonzero state at the time */
  Buffer           workMemory, jointMemory; /* which the levels share: for their work vectors, and for their joint steps */
} Hierarchy;

extern PetscLogEvent PCBPXTHB_Hierarchy, PCBPXTHB_Galerkin, PCBPXTHB_SmootherSetUp, PCBPXTHB_Smooth, PCBPXTHB_Coarse, PCBPXTHB_Transfer,
    PCBPXTHB_Residual;

/* hierarchy.c */
/* The caller fills in owned, row, subspace and prolongation of the levels, and `last`, and calls HierarchyFinish. */
PetscErrorCode HierarchyCreate(MPI_Comm comm, PetscInt count, PetscInt rows, Hierarchy **hierarchy);
PetscErrorCode HierarchyFinish(Hierarchy *hierarchy);
PetscErrorCode HierarchyDestroy(Hierarchy **hierarchy);
PetscErrorCode HierarchyDropMatrices(Hierarchy *hierarchy);
/* The same before a set-up with new values, which gets the packed matrices as level->earlier. */
PetscErrorCode HierarchyRetireMatrices(Hierarchy *hierarchy);
/* Adds an entry to the final ranges, after all that they have. */
PetscErrorCode LevelAddFinalEntry(Level *level, PetscInt place, PetscInt row);
PetscErrorCode LevelFree(Level *level);

/* algebraic.c */
/* From full prolongations and subspaces, as for PCBPXTHBSetHierarchy; A gives the layout of the finest level. */
PetscErrorCode HierarchyCreateAlgebraic(Mat A, PetscInt count, const Mat prolongation[], const IS subspace[], Hierarchy **hierarchy);

/* span.c */
/* Collective. Finds a row that has a part outside the span of the subspaces, or -1. Every level must have its whole space. */
PetscErrorCode HierarchyFindUnspannedRow(Hierarchy *hierarchy, PetscInt *row);

/* splines.c */
PetscErrorCode SplineLevelsDestroy(SplineLevels **splines);

/* matrices.c */
/* Computes the level matrices from an AIJ matrix, and the couplings if they are wanted. On one rank the matrix may be in a numbering of its
   own: `target`, unless it is NULL, then has the hierarchy's number for each row, or -1 for a row that is left out. */
PetscErrorCode HierarchySetMatrices(Hierarchy *hierarchy, Mat A, const PetscInt target[], PetscBool couplings);

/* cycle.c */
PetscErrorCode HierarchyApplyAdditive(PC pc, Hierarchy *hierarchy, PetscBool transpose, Vec b, Vec x);
PetscErrorCode HierarchyApplyMultiplicative(PC pc, Hierarchy *hierarchy, PetscBool transpose, Vec b, Vec x);
/* x = R b for the smoother R of one level, without a weight. */
PetscErrorCode HierarchySmooth(PC pc, Hierarchy *hierarchy, const Level *level, Vec b, Vec x);
/* Creates the work vectors of a level, which only the V-cycle needs. */
PetscErrorCode LevelCreateWork(Hierarchy *hierarchy, Level *level);

/* overshoot.c */
/* Collective. Sets level->largest and level->mean, and level->indefinite if it meets a vector of negative energy. */
PetscErrorCode LevelEstimateEigenvalue(PC pc, Hierarchy *hierarchy, Level *level);
/* Whether the smoother overshoots by so much that all its corrections must be scaled down. */
PetscBool LevelNeedsDamping(const Level *level);
/* Chooses the steps and their weights from level->largest. A smoother that does not overshoot takes `steps` steps of weight 1. */
void LevelSetWeights(Level *level, PetscInt steps);
