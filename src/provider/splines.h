/*
  The levels of a hierarchical spline space. This header is all that the PC knows of them.

  Level l has the new functions, which are the B-splines whose support lies in its subdomain, and those old ones of coarser levels that the
  decomposition keeps. The levels below 0 come from removing knots. A coarse function exists if it has a part in some row of the matrix.
*/
#pragma once
#include "galerkin/galerkin.h"
#include "multilevel/hierarchy.h"
#include <bpxthb.h>

/* The ranks of a grid, counted with the first direction fastest. Each has the rows of a box of B-splines on level 0. */
typedef struct {
  PetscInt ranges[3]; /* along each direction; 0 if there is no grid */
  Index   *end[3];    /* of each range but the last */
} RankBoxes;

/* Which rows of a matrix the functions of a space are. The rows may be on any ranks and in any order, and are read where they are. */
typedef struct {
  const Space     *space; /* which must outlive the levels. Its own Dirichlet sides and unknowns play no part. */
  PetscInt         dof;
  PetscLayout      layout;    /* of the rows */
  const PetscInt  *row;       /* for each owned slot, the global row of its first component, or -1 if it has none */
  const SideSet   *dirichlet; /* [patch * dof + component]: the sides on which the functions of all levels are to vanish */
  const RankBoxes *boxes;     /* which must outlive the levels, or NULL. Levels that use all ranks then lie where the rows do. */
  PetscInt         delay[3];  /* for each direction, on how many levels below 0 it keeps its knots */
} SplineRows;

#define ALL_LEVELS (-MAX_LEVELS)

typedef struct {
  PCBPXTHBDecomposition decomposition; /* one that fits the basis, and not the default */
  PetscReal             growth;        /* the subspaces are widened if that adds at most this fraction to their dimensions */
  PetscInt              rings;         /* that they get otherwise; see space/subspaces.c */
  /* The coarsest level has every function of the mesh cut off there. It is the finest one that meets either of these two conditions. */
  PetscInt lowest;      /* its number is at most this, which may be negative, or ALL_LEVELS */
  PetscInt coarseLimit; /* it has at most so many unknowns, and a number of at most `highest`. With 0, that is level 0. */
  PetscInt highest;
  /* A level that is not moved stays with the mesh, or with the boxes of a grid. */
  PetscBool balance;        /* whether each level gets a layout of its own, on as many ranks as it can use */
  PetscReal smallestPart;   /* the fewest matrix entries for which such a level uses one more rank */
  PetscBool gatherCoarsest; /* whether the coarsest level is on one rank */
} SplinePlan;

/* What has come of the plan. */
typedef struct {
  PetscInt  lowest, finest;
  PetscReal members; /* of the whole spaces of all levels, as the decomposition all has them */
  PetscBool widened;
  PetscInt  rings;
} SplineSummary;

typedef struct SplineLevels SplineLevels;

/* All is collective. The levels depend on no matrix entry, and keep copies of the arrays. */
PetscErrorCode SplineLevelsCreate(const SplineRows *rows, const SplinePlan *plan, SplineLevels **result, SplineSummary *summary);
PetscErrorCode SplineLevelsDestroy(SplineLevels **levels);

/* The user's matrix, as the providers read it. It is symmetric, but for the rows and columns that are left out. */
typedef struct {
  Mat                  A;       /* AIJ */
  const Blocks        *blocks;  /* of that; the hierarchy borrows them until it is freed */
  const unsigned char *leftOut; /* for each local row, whether it is constrained or empty; NULL if none is, on any rank */
} SymmetricRows;

/* The Galerkin matrices, and the couplings if they are wanted. With `matrix` NULL, the hierarchy has only its prolongations and rows. */
PetscErrorCode SplineLevelsGetHierarchy(SplineLevels *levels, const SymmetricRows *matrix, PetscBool couplings, Hierarchy *hierarchy,
                                        StrayEntry *stray);
/* The subspace of a level from 0 on, as for PCBPXTHBGetSubspace(). The caller destroys it. It is empty below the coarsest level. */
PetscErrorCode SplineLevelsCreateSubspace(const SplineLevels *levels, PetscInt level, IS *subspace);
