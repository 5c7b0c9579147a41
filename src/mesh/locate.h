/* Finding cells in a mesh. */
#pragma once
#include "mesh/mesh.h"

/* The active cell that holds a cell of the given level, which must not be refined, and must be within reach of the ghost tiles. */
PetscErrorCode MeshFindActive(const Mesh *mesh, Index patch, Index level, const Index cell[3], Index *activeLevel, Box *active);
