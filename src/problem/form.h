/* Giving a DMTHB a weak form. */
#pragma once
#include <petscdm.h>

/* Refuses a side of a form that the domain does not have. */
PetscErrorCode DMTHBCheckFormSide(DM dm, PetscInt side);
