/* Imposing the components of DMTHBFixComponent(). Their coefficients stay among the unknowns, so their rows and columns keep only the
   diagonal, and their values move to the right-hand side. */
#include "problem/fixed.h"
#include "problem/equation.h"

static PetscBool HasFixed(DM dm)
{
  return (PetscBool)(((DM_THB *)dm->data)->fixed != NULL);
}

PetscErrorCode DMTHBIsolateFixedRows(DM dm, Mat A, PetscBool keepDiagonal)
{
  IS        fixed;
  Vec       diagonal = NULL;
  PetscBool unable;

  PetscFunctionBegin;
  if (!HasFixed(dm)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &unable, MATHYPRE, MATSEQSELL, MATMPISELL, MATMPISBAIJ, ""));
  PetscCheck(!unable, PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "PETSc cannot clear the columns of fixed components in a matrix of the type %s; use -dm_mat_type aij or baij",
             ((PetscObject)A)->type_name);
  PetscCall(DMTHBCreateFixedIS(dm, &fixed));
  if (keepDiagonal) {
    PetscCall(DMCreateGlobalVector(dm, &diagonal));
    PetscCall(MatGetDiagonal(A, diagonal));
  }
  PetscCall(MatZeroRowsColumnsIS(A, fixed, 1, NULL, NULL));
  if (keepDiagonal) PetscCall(MatDiagonalSet(A, diagonal, INSERT_VALUES));
  PetscCall(VecDestroy(&diagonal));
  PetscCall(ISDestroy(&fixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBSetFixedEntries(DM dm, Vec values, Vec v)
{
  IS              fixed;
  const PetscInt *row;
  PetscInt        n, first;
  PetscScalar    *to;

  PetscFunctionBegin;
  if (!HasFixed(dm)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMTHBCreateFixedIS(dm, &fixed));
  PetscCall(ISGetLocalSize(fixed, &n));
  PetscCall(ISGetIndices(fixed, &row));
  PetscCall(VecGetOwnershipRange(v, &first, NULL));
  PetscCall(VecGetArray(v, &to));
  for (PetscInt k = 0; k < n; k++) {
    to[row[k] - first] = 0;
    if (values) PetscCall(VecGetValues(values, 1, &row[k], &to[row[k] - first]));
  }
  PetscCall(VecRestoreArray(v, &to));
  PetscCall(ISRestoreIndices(fixed, &row));
  PetscCall(ISDestroy(&fixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBHoldFixedBegin(DM dm, PetscSF *whole)
{
  DM_THB         *thb;
  IS              fixed, free;
  const PetscInt *row;
  PetscInt        n, *root;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  *whole = NULL;
  if (!thb->fixed) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt first = thb->space->unknowns.first * thb->traits.dof, end = first + thb->space->unknowns.owned * thb->traits.dof;

  if (!thb->toLocal) PetscCall(NumberingCreateLocalSF(thb->space, &thb->space->unknowns, thb->traits.dof, &thb->toLocal));
  *whole = thb->toLocal;
  PetscCall(DMTHBCreateFixedIS(dm, &fixed));
  PetscCall(ISComplement(fixed, first, end, &free));
  PetscCall(ISGetLocalSize(free, &n));
  PetscCall(ISGetIndices(free, &row));
  PetscCall(PetscMalloc1(n, &root));
  for (PetscInt k = 0; k < n; k++) root[k] = row[k] - first;
  PetscCall(PetscSFCreateEmbeddedRootSF(*whole, n, root, &thb->toLocal));
  PetscCall(PetscFree(root));
  PetscCall(ISRestoreIndices(free, &row));
  PetscCall(ISDestroy(&free));
  PetscCall(ISDestroy(&fixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBHoldFixedEnd(DM dm, PetscSF whole)
{
  DM_THB *thb = dm->data;

  PetscFunctionBegin;
  if (!whole) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFDestroy(&thb->toLocal));
  thb->toLocal = whole;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBCreateFixedIS - Finds the entries of a global vector that DMTHBFixComponent() has fixed

  Collective

  Input Parameter:
. dm - the `DMTHB`, after DMSetUp()

  Output Parameter:
. fixed - a new index set with the global numbers of those that this rank owns, in order, which the caller destroys

  Level: intermediate

  Note:
  The sums of DMTHBLoopCells() and DMTHBAssembleMass() are plain integrals. To impose the condition on those, give this to
  MatZeroRowsColumnsIS(), with the values that DMLocalToGlobal() takes from the vector of DMTHBProjectBoundary().

.seealso: `DMTHB`, `DMTHBFixComponent()`, `MatZeroRowsColumnsIS()`
@*/
PetscErrorCode DMTHBCreateFixedIS(DM dm, IS *fixed)
{
  EllipticProblem problem;
  PetscInt        count, *entry;

  PetscFunctionBegin;
  PetscCall(DMTHBGetEquationData(dm, &problem));
  PetscAssertPointer(fixed, 2);
  PetscCall(FindFixedEntries(&problem, &count, &entry));
  PetscCall(ISCreateGeneral(Comm(dm), count, entry, PETSC_OWN_POINTER, fixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}
