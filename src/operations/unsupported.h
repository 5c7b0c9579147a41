/* The operations that a DMTHB refuses. */
#pragma once
#include <petscdm.h>

PetscErrorCode DMTHBSetUnsupported(DM dm);
PetscErrorCode DMTHBRegisterAdaptor(void);
