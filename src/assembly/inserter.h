/* Adds symmetric contributions to a matrix. Entries in the block that a rank owns of an assembled scalar AIJ matrix are
   added in place; all others go through MatSetValues, once for each component. */
#pragma once
#include "space/lineage.h"

typedef struct {
  Mat              A, block;
  const Numbering *numbering;
  PetscInt         dof;
  Blocks           blocks;
  PetscInt         direct; /* how many rows are added to in place: all owned ones, or none */
  PetscScalar     *value;
  PetscInt        *hint; /* for each of them, where the last single entry went */
  PetscBool        missing;
  Buffer           memory[2];
} Inserter;

/* These two are collective. */
PetscErrorCode InserterBegin(Inserter *inserter, Mat A, const Numbering *numbering, PetscInt dof);
PetscErrorCode InserterEnd(Inserter *inserter, Fault *fault);
/* Adds the terms to a row, and those of coarser levels to its column too. */
PetscErrorCode InserterAdd(Inserter *inserter, PetscInt row, const Terms *terms);
