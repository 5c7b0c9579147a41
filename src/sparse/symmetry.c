#include "sparse/symmetry.h"
#include <petsc/private/petscimpl.h>

#define NOTE "bpxthb_semidefinite"

/* Some operations on a parallel matrix, such as MatAXPY() in PETSc 3.18, raise only the states of its two blocks. */
typedef struct {
  PetscObjectId    id;
  PetscObjectState state, ownState, ghostState;
} MatVersion;

static PetscErrorCode MatGetVersion(Mat A, MatVersion *version)
{
  PetscBool parallel;
  Mat       own, ghost;

  PetscFunctionBegin;
  *version = (MatVersion){0};
  PetscCall(PetscObjectGetId((PetscObject)A, &version->id));
  PetscCall(PetscObjectStateGet((PetscObject)A, &version->state));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMPIAIJ, &parallel));
  if (!parallel) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMPIAIJGetSeqAIJ(A, &own, &ghost, NULL));
  PetscCall(PetscObjectStateGet((PetscObject)own, &version->ownState));
  PetscCall(PetscObjectStateGet((PetscObject)ghost, &version->ghostState));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyNote(void *argument)
{
  MatVersion *note = ContextOf(argument);

  return PetscFree(note);
}

PetscErrorCode MatNoteSemidefinite(Mat A)
{
  MatVersion *note;
  PetscBool   aij;

  PetscFunctionBegin;
  PetscCall(MatIsAIJ(A, &aij));
  if (!aij) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&note));
  PetscCall(MatGetVersion(A, note));
  PetscCall(ComposeContext((PetscObject)A, NOTE, note, DestroyNote));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatIsNotedSemidefinite(Mat A, PetscBool *noted)
{
  PetscContainer container;
  MatVersion    *note, version;
  int            same;

  PetscFunctionBegin;
  *noted = PETSC_FALSE;
  PetscCall(PetscObjectQuery((PetscObject)A, NOTE, (PetscObject *)&container));
  if (!container) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscContainerGetPointer(container, (void **)&note));
  PetscCall(MatGetVersion(A, &version));
  same = note->id == version.id && note->state == version.state && note->ownState == version.ownState &&
         note->ghostState == version.ghostState;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &same, 1, MPI_INT, MPI_LAND, PetscObjectComm((PetscObject)A)));
  *noted = (PetscBool)same;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode VecSetPseudoRandom(Vec x)
{
  PetscScalar *entry;
  PetscInt     first, end;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayWrite(x, &entry));
  for (PetscInt i = first; i < end; i++) entry[i - first] = PseudoRandom(i);
  PetscCall(VecRestoreArrayWrite(x, &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscReal RootOf(PetscScalar diagonal)
{
  return diagonal == 0 ? 1 : PetscSqrtReal(PetscAbsScalar(diagonal));
}

PetscErrorCode MatMeasureAsymmetry(Mat A, const PetscScalar diagonal[], const unsigned char leftOut[], Asymmetry *asymmetry)
{
  const PetscScalar *difference;
  PetscScalar       *entry;
  PetscInt           first, end;
  Vec                x, y;

  PetscFunctionBegin;
  *asymmetry = (Asymmetry){0};
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(VecGetArrayWrite(x, &entry));
  for (PetscInt i = 0; i < end - first; i++) entry[i] = leftOut && leftOut[i] ? 0 : PseudoRandom(first + i) / RootOf(diagonal[i]);
  PetscCall(VecRestoreArrayWrite(x, &entry));
  PetscCall(MatMultTranspose(A, x, y));
  PetscCall(VecScale(y, -1));
  PetscCall(MatMultAdd(A, x, y, y));
  PetscCall(VecGetArrayRead(y, &difference));
  for (PetscInt i = 0; i < end - first; i++) {
    PetscReal *largest = leftOut && leftOut[i] ? &asymmetry->leftOut : &asymmetry->kept;

    *largest = PetscMax(PetscAbsScalar(difference[i]) / RootOf(diagonal[i]), *largest);
  }
  PetscCall(VecRestoreArrayRead(y, &difference));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, asymmetry, 2, MPIU_REAL, MPIU_MAX, PetscObjectComm((PetscObject)A)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
