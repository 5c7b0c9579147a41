/* Checkpoints through an HDF5 viewer. */
#pragma once
#include <petscdm.h>

PetscErrorCode DMView_THB_HDF5(DM dm, PetscViewer viewer);
PetscErrorCode VecView_THB_HDF5(DM dm, Vec v, PetscViewer viewer);
