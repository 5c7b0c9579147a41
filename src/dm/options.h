/* The -dm_thb_ options. */
#pragma once
#include "sys/compat.h"

PetscErrorCode DMSetFromOptions_THB(DM dm, OptionItems PetscOptionsObject);
/* Whether the options describe a space under this object's prefix. */
PetscErrorCode DMTHBIsInOptions(PetscObject object, PetscBool *described);
