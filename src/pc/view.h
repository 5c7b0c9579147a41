/* -ksp_view: what the set-up has found, what it has chosen, and a table of the levels. */
#pragma once
#include <petscpc.h>

PetscErrorCode PCView_BPXTHB(PC pc, PetscViewer viewer);
