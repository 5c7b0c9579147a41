/*
  What a provider of levels gives to the multilevel core.

  Level l has a space, a symmetric matrix on it, and a prolongation from the coarser levels. A row of the user's matrix is a function of
  several levels. The finest of those is its last level, where its residual is read and its correction is written.

  Nothing here is assembled or numbered. Each rank gives the terms that it can compute without any other, under the names of
  sparse/spans.h, and every name tells which rank is to hold that row. So the providers decide the layout of each level.
*/
#pragma once
#include "sparse/terms.h"

#define MOST_LEVELS 80 /* with those below level 0 */

typedef enum {
  /* Only the entries on and below the diagonal are read. A function exists if it has a row both here and in the prolongation. */
  PART_MATRIX,
  /* Its columns are of coarser levels. Each row comes from one rank. On the coarsest level the rows are empty. */
  PART_PROLONGATION,
  /* The user's entries between this level and the rows whose last level is coarser. Only the V-cycle needs them. */
  PART_COUPLING,
  /* Empty rows for the functions that are smoothed, unless all are. */
  PART_SUBSPACE,
  PARTS
} LevelPart;

typedef struct {
  Terms     part[PARTS];
  PetscBool hasSubspace;
  Index     firstNew; /* the functions whose names begin with a smaller integer are old: they are also functions of the level below */
  PetscInt  share;    /* about how many rows a rank holds, if it holds any */
  PetscBool single;   /* set by the core: whether the matrix will be stored in single precision */
} LevelTerms;

typedef struct {
  MPI_Comm        comm;
  PetscInt        count;
  PetscInt        lowest;    /* the number by which the user knows the coarsest level; it is negative below level 0 */
  PetscInt        blockSize; /* so many neighbouring functions, the components, mostly have the same prolongation */
  LevelTerms     *level;
  Spans           rows;  /* the local rows of the user's matrix on their last levels. The correction is zero in any others. */
  const PetscInt *place; /* of each of those numbers among the user's rows, or NULL if it is the same */
  Blocks          copy;  /* of the user's matrix, if the provider has made one for the terms to borrow */
} Hierarchy;

/* The provider fills in the rest. */
PetscErrorCode HierarchyCreate(MPI_Comm comm, PetscInt count, Hierarchy *hierarchy);
PetscErrorCode HierarchyFree(Hierarchy *hierarchy);
