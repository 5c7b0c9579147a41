#include "dm/dmthb.h"

PetscErrorCode DMCreateInterpolation_THB(DM coarse, DM fine, Mat *interpolation, Vec *scale)
{
  SETERRQ(PetscObjectComm((PetscObject)coarse), PETSC_ERR_SUP, "Not implemented");
}
