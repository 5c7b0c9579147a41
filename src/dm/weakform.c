#include "dm/weakform.h"

PetscErrorCode WeakFormCopy(const WeakForm *from, WeakForm *to)
{
  PetscFunctionBegin;
  *to = *from;
  PetscCall(PetscMalloc1(from->count, &to->integrand));
  PetscCall(PetscArraycpy(to->integrand, from->integrand, from->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WeakFormFree(WeakForm *form)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(form->integrand));
  *form = (WeakForm){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
