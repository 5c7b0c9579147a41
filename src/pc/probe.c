#include "pc/probe.h"
#include "sparse/symmetry.h"

PetscErrorCode ProbeCreate(Mat A, Probe *probe, PetscBool *positive)
{
  PetscScalar *root, *b;
  PetscReal    least;
  PetscInt     first, end;

  PetscFunctionBegin;
  probe->A = A;
  PetscCall(MatCreateVecs(A, &probe->x, &probe->b));
  PetscCall(VecDuplicate(probe->b, &probe->root));
  PetscCall(VecDuplicate(probe->b, &probe->work));
  PetscCall(MatGetDiagonal(A, probe->root));
  PetscCall(VecMin(probe->root, NULL, &least));
  *positive = (PetscBool) !(least <= 0);
  PetscCall(VecGetOwnershipRange(probe->b, &first, &end));
  PetscCall(VecGetArray(probe->root, &root));
  PetscCall(VecGetArrayWrite(probe->b, &b));
  for (PetscInt k = 0; k < end - first; k++) {
    root[k] = root[k] == 0 ? 1 : PetscSqrtReal(PetscAbsScalar(root[k]));
    b[k]    = root[k] * PseudoRandom(first + k);
  }
  PetscCall(VecRestoreArrayWrite(probe->b, &b));
  PetscCall(VecRestoreArray(probe->root, &root));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbeFree(Probe *probe)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&probe->root));
  PetscCall(VecDestroy(&probe->b));
  PetscCall(VecDestroy(&probe->x));
  PetscCall(VecDestroy(&probe->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbeScaledMaximum(Probe *probe, PetscReal *largest)
{
  PetscReal sum;

  PetscFunctionBegin;
  PetscCall(VecPointwiseDivide(probe->work, probe->work, probe->root));
  PetscCall(VecNorm(probe->work, NORM_1, &sum));
  PetscCall(VecNorm(probe->work, NORM_INFINITY, largest));
  if (PetscIsInfOrNanReal(sum)) *largest = PETSC_INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}
