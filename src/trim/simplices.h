/* A cut cell as flat pieces, for pictures. */
#pragma once
#include "trim/trim.h"

typedef struct {
  PetscReal u[3]; /* the fractions of the cell */
  PetscBool onCut;
  PetscReal beyond[3], value[2]; /* while its root is sought: a point across the cut, and the level set at u and there */
} SimplexNode;

/* A zeroed one is ready, and keeps its memory. */
typedef struct {
  PetscInt     nodes, count;
  SimplexNode *node;
  PetscInt (*vertex)[4]; /* the dim + 1 nodes of each simplex */
  Buffer nodeMemory, vertexMemory;
} Simplices;

/* Fills the part of the current cell in the domain, or that outside, as far as `parts` steps along each direction show it. */
PetscErrorCode FindSimplices(CellLevelSet *levelSet, PetscInt parts, PetscBool outside, Simplices *simplices);
PetscErrorCode SimplicesFree(Simplices *simplices);
