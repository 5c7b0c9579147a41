/* Numbers at the Gauss points of the owned active cells: cell after cell, and in a cell point after point, with the first direction
   fastest. */
#pragma once
#include "assembly/grid.h"

/* Collective. Gives each point of a mesh the n numbers of the nearest point of the cell that holds it in another. The meshes have the
   same level 0, and the same rules. Nothing is interpolated, so the values stay within whatever bounds they have. */
PetscErrorCode TransferState(const Rule rule[3], PetscInt n, const Mesh *from, const PetscScalar before[], const Mesh *to,
                             PetscScalar after[]);
