/* Options that nothing has read. One of these may be a misspelt part of the problem, so it stops the run before it starts. Exempt are
   those of PETSc's objects, which may be read later or belong to another solver, and those of petscrc files, which serve other programs
   too. All is collective. */
#pragma once
#include "library.h"

#define PETSCRC_FILES 3

/* The name of one of the files that PETSc reads when it starts. */
PetscErrorCode PetscrcGetName(int k, char name[PETSC_MAX_PATH_LEN]);
/* Once the program, the DM and this solver have read their options. */
PetscErrorCode UnusedRefuse(KSP solver);
/* At the end of the run, names those that have had no effect. */
PetscErrorCode UnusedWarn(void);
