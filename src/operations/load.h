/* Reading the vectors of a DMTHB from a checkpoint. */
#pragma once
#include "dm/thb.h"

PetscErrorCode VecLoad_THB_HDF5(DM dm, Vec v, PetscViewer viewer);
/* Names what makes the basis functions of a checkpoint other than those of the DM; NULL if nothing does. */
PetscErrorCode CompareBases(const DM_THB *thb, Archive *archive, const Preamble *preamble, const char *difference[]);
