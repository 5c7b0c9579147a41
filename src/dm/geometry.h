/* Describing the domain without a file. */
#pragma once
#include "sys/sys.h"

/* Refuses a patch, or a side from 1, that is out of range. */
PetscErrorCode CheckPatchSide(MPI_Comm comm, PetscInt patches, PetscInt dim, PetscInt patch, PetscInt side);
