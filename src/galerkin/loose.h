/* The entries of the Galerkin product that have no place in a stencil, or that a level cannot take as they are. Sparse products do these. */
#pragma once
#include "galerkin/nodes.h"
#include "sparse/terms.h"

typedef struct {
  PetscInt    row, column; /* components of nodes */
  PetscScalar value;
} LooseEntry;

/* A matrix H, which stands for H + H^T. Entries may repeat. A zeroed one is empty. */
typedef struct {
  PetscInt    count;
  LooseEntry *entry;
  Buffer      memory;
} Loose;

static inline PetscErrorCode LoosePut(Loose *loose, PetscInt row, PetscInt column, PetscScalar value)
{
  PetscFunctionBeginHot;
  PetscCall(BufferGet(&loose->memory, loose->count + 1, &loose->entry));
  loose->entry[loose->count++] = (LooseEntry){row, column, value};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the nodes of a level by their parents. */
PetscErrorCode LooseDescend(Loose *loose, Nodes *nodes, Index level);
/* Appends H and H^T as two terms, in which the virtual nodes have been replaced by what they stand for. */
PetscErrorCode LooseAddTerms(const Loose *loose, Nodes *nodes, Terms *terms);
