#include "sys/baij.h"

#if MPIBAIJ_REFUSES_SPD
/* PETSc's own functions. */
static PetscErrorCode (*create)(Mat);
static PetscErrorCode (*setOption)(Mat, MatOption, PetscBool);

/* MatSetOption() has already noted MAT_SPD in the matrix, and the type has nothing to add. */
static PetscErrorCode SetOptionButSPD(Mat A, MatOption option, PetscBool value)
{
  PetscFunctionBegin;
  if (option != MAT_SPD) PetscCall(setOption(A, option, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateAcceptingSPD(Mat A)
{
  PetscFunctionBegin;
  PetscCall(create(A));
  PetscCall(MatGetOperation(A, MATOP_SET_OPTION, (void (**)(void)) & setOption));
  PetscCall(MatSetOperation(A, MATOP_SET_OPTION, (void (*)(void))SetOptionButSPD));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

PetscErrorCode MatMPIBAIJAcceptSPD(void)
{
  PetscFunctionBegin;
#if MPIBAIJ_REFUSES_SPD
  PetscCall(MatInitializePackage());
  PetscCall(PetscFunctionListFind(MatList, MATMPIBAIJ, &create));
  PetscCall(MatRegister(MATMPIBAIJ, CreateAcceptingSPD));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}
