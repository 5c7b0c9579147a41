/* A matrix that the application made with its own code: in its own row distribution, perhaps its own numbering, and perhaps
   with the Dirichlet functions kept as diagonal rows. The levels work on a copy in the numbering of the DM. */
#pragma once
#include "dm/dmthb.h"

/* Which function each local row of the application's matrix is, components aside. */
typedef struct {
  PetscInt  dim; /* 0 if they are not given */
  PetscInt  count, *level;
  Index    *index;     /* dim for each */
  PetscBool inPatches; /* whether their patches are given */
  PetscInt *patch;
} RowFunctions;

typedef struct {
  PetscInt    *target; /* for each local row, its global row in the DM, or -1 for a Dirichlet row */
  PetscBool    same;   /* whether nothing moves, on any rank */
  PetscSF      sf;     /* from the DM's rows to the application's */
  PetscScalar *scale;  /* for each local row, the inverse of its diagonal if it is a Dirichlet row, else 0 */
  Vec          b, x;   /* in the DM's numbering */
} Foreign;

/* All is collective. A zeroed Foreign is empty, and is to be freed also after an error. */
PetscErrorCode ForeignSetUp(Foreign *foreign, DM dm, Mat A, const RowFunctions *functions);
PetscErrorCode ForeignFree(Foreign *foreign);
/* From an AIJ matrix to one in the DM's numbering. Fails if its couplings do not fit the space; *ours is to be destroyed even then. */
PetscErrorCode ForeignGetMatrix(Foreign *foreign, DM dm, Mat A, Mat *ours);
/* couplings.c; fails if an AIJ matrix in the DM's numbering couples functions whose supports do not meet. */
PetscErrorCode CheckCouplings(DM dm, Mat A);
/* From the application's residual to foreign->b, and from foreign->x to its correction. */
PetscErrorCode ForeignImport(Foreign *foreign, Vec b);
PetscErrorCode ForeignExport(Foreign *foreign, Vec b, Vec x);
