#include "sys/sf.h"

PetscErrorCode BroadcastIntegers(PetscSF sf, const PetscInt roots[], PetscInt leaves[])
{
  PetscFunctionBegin;
  PetscCall(PetscSFBcastBegin(sf, MPIU_INT, roots, leaves, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sf, MPIU_INT, roots, leaves, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReduceIntegers(PetscSF sf, const PetscInt leaves[], PetscInt roots[], MPI_Op op)
{
  PetscFunctionBegin;
  PetscCall(PetscSFReduceBegin(sf, MPIU_INT, leaves, roots, op));
  PetscCall(PetscSFReduceEnd(sf, MPIU_INT, leaves, roots, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}
