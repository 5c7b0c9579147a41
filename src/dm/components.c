/* Some of the components of a DMTHB as a DMTHB of their own, which is what PCFIELDSPLIT works with. */
#include "dm/dmthb.h"
#include <petsc/private/matimpl.h>

#define Comm(object) PetscObjectComm((PetscObject)(object))
#define OWN_METHOD   "DMTHBCreateSubMatrix_C"

/* The same space with n components. It drops the functions that write a value for each of the others. */
static PetscErrorCode CreateNarrower(DM dm, PetscInt n, DM *sub)
{
  const DMTHBCoefficient wide[] = {DMTHB_SOURCE, DMTHB_DIRICHLET, DMTHB_NEUMANN};
  Mesh                  *mesh   = MeshReference(((DM_THB *)dm->data)->space->mesh);

  PetscFunctionBegin;
  PetscCall(DMTHBCreateLike(dm, &mesh, n, sub));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(wide); k++) PetscCall(DMTHBSetCoefficient(*sub, wide[k], NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateComponentIS(DM dm, PetscInt n, const PetscInt components[], IS *is)
{
  const DM_THB    *thb      = dm->data;
  const Numbering *unknowns = &thb->space->unknowns;
  PetscInt        *index, consecutive = 1;

  PetscFunctionBegin;
  while (consecutive < n && components[consecutive] == components[0] + consecutive) consecutive++;
  PetscCall(PetscMalloc1((size_t)unknowns->owned * n, &index));
  for (PetscInt i = 0; i < unknowns->owned; i++)
    for (PetscInt k = 0; k < n; k++) index[i * n + k] = (unknowns->first + i) * thb->traits.dof + components[k];
  PetscCall(ISCreateGeneral(Comm(dm), unknowns->owned * n, index, PETSC_OWN_POINTER, is));
  if (consecutive == n || !IS_BLOCKS_ARE_CHECKED) PetscCall(ISSetBlockSize(*is, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMCreateSubDM_THB(DM dm, PetscInt n, const PetscInt components[], IS *is, DM *sub)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCheck(n >= 1, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE, "The number of components is %" PetscInt_FMT "; it must be at least 1", n);
  for (PetscInt k = 0; k < n; k++) {
    PetscCheck(components[k] >= 0 && components[k] < thb->traits.dof, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE,
               "There is no component %" PetscInt_FMT "; they are numbered from 0 to %" PetscInt_FMT, components[k], thb->traits.dof - 1);
    for (PetscInt j = 0; j < k; j++)
      PetscCheck(components[j] != components[k], Comm(dm), PETSC_ERR_ARG_WRONG, "Component %" PetscInt_FMT " is named twice; name it once",
                 components[k]);
  }
  if (is) PetscCall(CreateComponentIS(dm, n, components, is));
  if (sub) PetscCall(CreateNarrower(dm, n, sub));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each component is a field, named by its number. */
PetscErrorCode DMCreateFieldDecomposition_THB(DM dm, PetscInt *n, char ***names, IS **is, DM **sub)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  if (n) *n = thb->traits.dof;
  if (names) PetscCall(PetscMalloc1(thb->traits.dof, names));
  if (is) PetscCall(PetscMalloc1(thb->traits.dof, is));
  if (sub) PetscCall(PetscMalloc1(thb->traits.dof, sub));
  for (PetscInt c = 0; c < thb->traits.dof; c++) {
    char name[24];

    PetscCall(PetscSNPrintf(name, sizeof(name), "%" PetscInt_FMT, c));
    if (names) PetscCall(PetscStrallocpy(name, &(*names)[c]));
    PetscCall(DMCreateSubDM_THB(dm, 1, &c, is ? &(*is)[c] : NULL, sub ? &(*sub)[c] : NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How many rows of each unknown an IS has, if it goes through all unknowns in order with as many for each; else 0. */
static PetscErrorCode CountComponents(const DM_THB *thb, IS is, PetscInt *count)
{
  const Numbering *unknowns = &thb->space->unknowns;
  const PetscInt  *index;
  PetscInt         n, total;
  int              fits;

  PetscFunctionBegin;
  PetscCall(ISGetSize(is, &total));
  PetscCall(ISGetLocalSize(is, &n));
  *count = total / PetscMax(unknowns->total, 1);
  fits   = *count && n == unknowns->owned * *count;
  PetscCall(ISGetIndices(is, &index));
  for (PetscInt k = 0; fits && k < n; k++) fits = index[k] / thb->traits.dof == unknowns->first + k / *count;
  PetscCall(ISRestoreIndices(is, &index));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fits, 1, MPI_INT, MPI_LAND, thb->space->mesh->comm));
  if (!fits) *count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreateSubMatrix_THB(Mat A, IS rows, IS columns, MatReuse reuse, Mat *block)
{
  PetscErrorCode error;
  PetscBool      ours;
  PetscInt       n[2];
  DM             dm, sub;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)A, OWN_METHOD, &A->ops->createsubmatrix));
  error                   = MatCreateSubMatrix(A, rows, columns, reuse, block);
  A->ops->createsubmatrix = MatCreateSubMatrix_THB;
  PetscCall(error);
  PetscCall(MatGetDM(A, &dm));
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMTHB, &ours));
  if (!ours || reuse != MAT_INITIAL_MATRIX || *block == A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CountComponents(dm->data, rows, &n[0]));
  PetscCall(CountComponents(dm->data, columns, &n[1]));
  if (!n[0] || n[0] != n[1]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateNarrower(dm, n[0], &sub));
  PetscCall(MatSetDM(*block, sub));
  PetscCall(DMDestroy(&sub));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* When PCFIELDSPLIT splits by block size it asks no DM, so the blocks are all that its sub-solves get. */
PetscErrorCode MatHandOnDMToBlocks(Mat A)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectComposeFunction((PetscObject)A, OWN_METHOD, A->ops->createsubmatrix));
  A->ops->createsubmatrix = MatCreateSubMatrix_THB;
  PetscFunctionReturn(PETSC_SUCCESS);
}
