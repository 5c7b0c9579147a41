/* A DMTHB and its vectors in PETSc's viewers. */
#pragma once
#include <petscdm.h>

PetscErrorCode DMView_THB_VTK(DM dm, PetscViewer viewer);
/* Gives a new vector its DM. It and its duplicates then go through that to viewers, and pass over the Dirichlet functions. */
PetscErrorCode VecSetDMTHB(Vec v, DM dm);
/* Collective. Where the rows of a vector or a matrix lie in the file of a viewer; NULL if in their own places, or without a DM. */
PetscErrorCode DMTHBCreateFileOrder(DM dm, PetscObject object, PetscViewer viewer, IS *natural);
