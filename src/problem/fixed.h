/* Imposing the components of DMTHBFixComponent(). All is collective, and does nothing on a DM that has none. */
#pragma once
#include <petscdm.h>

/* Leaves only the diagonal in their rows and columns. Unless it is kept, it becomes 1. */
PetscErrorCode DMTHBIsolateFixedRows(DM dm, Mat A, PetscBool keepDiagonal);
/* Copies their entries from one global vector to another. NULL stands for zeros. */
PetscErrorCode DMTHBSetFixedEntries(DM dm, Vec values, Vec v);
/* Between these two, the scatters of the DM pass over them as over the Dirichlet functions. `whole` keeps the usual scatter. */
PetscErrorCode DMTHBHoldFixedBegin(DM dm, PetscSF *whole);
PetscErrorCode DMTHBHoldFixedEnd(DM dm, PetscSF whole);
