/* A matrix that the application made with its own code: in its own row distribution, and perhaps its own numbering. The levels work in
   the numbering of a DMTHB: on one rank they read the matrix in place, and on several they need a copy.

   A row is fixed if it is diagonal, as a Dirichlet condition makes it. Fixed rows are solved exactly, and the levels see neither their
   residuals nor their columns. Where they cover a whole side, that is a Dirichlet side of the DMTHB. Any other fixed row, such as one of
   a single component, belongs to an unknown of the DMTHB, and the copy has a placeholder for it: a row with only a diagonal entry. */
#pragma once
#include "pc/description.h"

/* Which function each local row of the application's matrix is, components aside. */
typedef struct {
  PetscInt  dim; /* 0 if they are not given */
  PetscInt  count, *level;
  Index    *index;     /* dim for each */
  PetscBool inPatches; /* whether their patches are given */
  PetscInt *patch;
} RowFunctions;

typedef enum { ROWS_NATURAL, ROWS_OF_GRID, ROWS_NAMED } RowOrder;

typedef struct {
  DM           dm;     /* the described space, with the components and the Dirichlet sides of the matrix */
  RowOrder     order;  /* of the application's rows */
  PetscInt    *target; /* for each local row, its global row in the DM, or -1 if it is fixed */
  PetscScalar *scale;  /* for each local row, the inverse of its diagonal if it is fixed, else 0 */
  PetscInt     fixed;  /* the number of fixed rows on all ranks */
  struct {
    PetscInt  owned, total;
    PetscInt *row; /* global, among those that this rank has of the DM */
  } placeholders;
  PetscBool same; /* whether nothing moves, on any rank */
  PetscSF   sf;   /* from the DM's rows to the application's; NULL on one rank */
  Vec       b, x; /* in the DM's numbering */
} Foreign;

/* How the functions that this rank owns in the described space meet the rows of the matrix. It lives during ForeignSetUp(). */
typedef struct {
  const Description *description;
  const DM_THB      *thb; /* of the description */
  PetscLayout        rows;
  PetscInt           dof;
  PetscInt          *row;       /* for each owned slot, the global row of its first component, or -1 */
  PetscInt          *free;      /* for each owned slot and component, whether it has a row that is not fixed */
  PetscSF            sf;        /* from the rows to those slots and components; NULL on one rank */
  SideSet           *dirichlet; /* for each patch, the described Dirichlet sides on which nothing is free */
} RowMatch;

/* All is collective, and matrices are AIJ. A zeroed Foreign is empty, and is to be freed also after an error. */

/* foreign.c */
PetscErrorCode ForeignSetUp(Foreign *foreign, const Description *description, const RowFunctions *functions, Mat A, PetscInt blockSize);
PetscErrorCode ForeignFree(Foreign *foreign);
PetscErrorCode ForeignView(const Foreign *foreign, PetscViewer viewer);
/* From the application's residual to foreign->b, and from foreign->x to its correction. */
PetscErrorCode ForeignImport(Foreign *foreign, Vec b);
PetscErrorCode ForeignExport(Foreign *foreign, Vec b, Vec x);

/* match.c */
/* Sets match->dof and match->row, or fails with the likeliest cause. */
PetscErrorCode MatchRows(RowMatch *match, const RowFunctions *functions, PetscInt blockSize, RowOrder *order);

/* fixed.c */
/* Sets foreign->scale and foreign->fixed from the values of a matrix, and tells whether other rows are fixed than before. */
PetscErrorCode ForeignFindFixedRows(Foreign *foreign, Mat A, PetscBool *changed);
/* Sets match->dirichlet. Fails if that lacks a side which the user has named. */
PetscErrorCode MatchDirichletSides(RowMatch *match, const Foreign *foreign);
/* The diagonal entry of the placeholders of each component. */
PetscErrorCode ForeignChoosePlaceholders(const Foreign *foreign, Mat A, PetscInt dof, PetscScalar diagonal[]);

/* renumber.c */
/* foreign->target, if the set-up can read the application's matrix through that in place of a copy; else NULL. Not collective. */
const PetscInt *ForeignGetTargetInPlace(const Foreign *foreign);
/* The copy in the numbering of the DM. */
PetscErrorCode ForeignGetMatrix(Foreign *foreign, Mat A, Mat *ours);

/* doubtful.c */
/* Why the exact test of the couplings needs the support of a row: a sum of these, or 0 if it does not. */
enum { DOUBT_OWN_ENTRIES = 1, DOUBT_GHOST_ENTRIES = 2, DOUBT_AS_COLUMN = 4 };
typedef unsigned char Doubt;
/* Not collective. For each owned row of the DM, in an array that the caller frees. `target` is as for ForeignCheckCouplings(). */
PetscErrorCode FindDoubtfulRows(const Space *space, PetscInt dof, const Blocks *blocks, const PetscInt target[], Doubt *doubt[]);

/* couplings.c */
/* Fails if a symmetric matrix couples functions whose supports do not meet. It is in the numbering of the DM, or `target` leads there. */
PetscErrorCode ForeignCheckCouplings(const Foreign *foreign, Mat A, const PetscInt target[]);
