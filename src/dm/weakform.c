#include "dm/weakform.h"
#include "dm/auxiliary.h"

PetscErrorCode WeakFormCopy(const WeakForm *from, WeakForm *to)
{
  PetscFunctionBegin;
  *to           = *from;
  to->state     = NULL;
  to->auxiliary = NULL;
  PetscCall(PetscMalloc1(from->count, &to->integrand));
  PetscCall(PetscArraycpy(to->integrand, from->integrand, from->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WeakFormFree(WeakForm *form)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(form->integrand));
  PetscCall(VecDestroy(&form->state));
  PetscCall(AuxiliaryViewDestroy(&form->auxiliary));
  *form = (WeakForm){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
