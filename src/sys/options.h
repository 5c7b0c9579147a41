/* Integer options that do not wrap around. */
#pragma once
#include "sys/sys.h"

/* PetscOptionsInt(), which refuses a number that does not fit in a PetscInt where PETSc would keep its lowest bits. `set` may be NULL. */
PetscErrorCode OptionsInteger(OptionItems PetscOptionsObject, const char option[], const char help[], const char manual[], PetscInt current,
                              PetscInt *value, PetscBool *set);
