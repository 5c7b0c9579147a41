/* Which B-splines make up the hierarchical basis; basis.c has the definition. */
#pragma once
#include "mesh/mesh.h"

/* The state of each B-spline of a box, whose supports must lie in tiles that this rank has. The result lives in `work`. */
PetscErrorCode ClassifyBSplines(const Mesh *mesh, Index patch, Index level, const Box *functions, DoubleBuffer *work, const State *state[]);
/* The same without a Mesh: work->current holds the states of the cells of TensorSupport(functions). */
PetscErrorCode ClassifyBSplinesFromCells(const Tensor *tensor, PetscInt dim, Index level, const Box *functions, DoubleBuffer *work,
                                         const State *state[]);
