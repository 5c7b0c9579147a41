/* Operations on a PetscSF, both halves at once. */
#pragma once
#include "sys/sys.h"
#include <petscsf.h>

PetscErrorCode BroadcastIntegers(PetscSF sf, const PetscInt roots[], PetscInt leaves[]);
PetscErrorCode ReduceIntegers(PetscSF sf, const PetscInt leaves[], PetscInt roots[], MPI_Op op);
