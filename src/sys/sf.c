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

static PetscErrorCode MoveVector(PetscSF sf, PetscBool toLeaves, Vec from, Vec to, MPI_Op op)
{
  const PetscScalar *source;
  PetscScalar       *target;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(from, &source));
  PetscCall(VecGetArray(to, &target));
  PetscCall((toLeaves ? PetscSFBcastBegin : PetscSFReduceBegin)(sf, MPIU_SCALAR, source, target, op));
  PetscCall((toLeaves ? PetscSFBcastEnd : PetscSFReduceEnd)(sf, MPIU_SCALAR, source, target, op));
  PetscCall(VecRestoreArray(to, &target));
  PetscCall(VecRestoreArrayRead(from, &source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BroadcastVector(PetscSF sf, Vec roots, Vec leaves)
{
  return MoveVector(sf, PETSC_TRUE, roots, leaves, MPI_REPLACE);
}

PetscErrorCode ReduceVector(PetscSF sf, Vec leaves, Vec roots, MPI_Op op)
{
  return MoveVector(sf, PETSC_FALSE, leaves, roots, op);
}
