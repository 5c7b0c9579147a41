#include "dm/dmthb.h"

PetscErrorCode DMCreateSubDM_THB(DM dm, PetscInt n, const PetscInt components[], IS *is, DM *sub)
{
  SETERRQ(PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP, "Not implemented");
}

PetscErrorCode DMCreateFieldDecomposition_THB(DM dm, PetscInt *n, char ***names, IS **is, DM **sub)
{
  SETERRQ(PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP, "Not implemented");
}
