/* Between two DMs with the same level 0. */
#pragma once
#include <petscdm.h>

/* Collective. Refuses two DMs that are not such. */
PetscErrorCode DMTHBCheckRelated(DM from, DM to);
