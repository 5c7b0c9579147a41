/* Imposing the components of DMTHBFixComponent(). Their coefficients stay among the unknowns, so their rows and columns keep only the
   diagonal, and their values move to the right-hand side. */
#include "dm/fixed.h"
#include "dm/problem.h"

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

/* Subtracts the whole stiffness matrix times the values, and leaves them times its diagonal in `work`. */
static PetscErrorCode Lift(DM dm, Vec values, Vec work, Vec b)
{
  EllipticProblem problem;
  Mat             A;
  PetscErrorCode  error;

  PetscFunctionBegin;
  PetscCall(DMTHBGetEquationData(dm, &problem));
  problem.fixed = NULL;
  PetscCall(DMCreateMatrix(dm, &A));
  error = DMTHBAssembleProblem(dm, &problem, A);
  if (!error) {
    PetscCall(MatMult(A, values, work));
    PetscCall(VecAXPY(b, -1, work));
    PetscCall(MatGetDiagonal(A, work));
    PetscCall(VecPointwiseMult(work, work, values));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(error);
}

PetscErrorCode DMTHBImposeFixedValues(DM dm, Vec boundary, Vec b)
{
  Vec            values, work;
  PetscReal      size;
  PetscErrorCode error = PETSC_SUCCESS;

  PetscFunctionBegin;
  if (!HasFixed(dm)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMCreateGlobalVector(dm, &values));
  PetscCall(DMCreateGlobalVector(dm, &work));
  if (boundary) PetscCall(DMLocalToGlobal(dm, boundary, INSERT_VALUES, work));
  PetscCall(DMTHBSetFixedEntries(dm, work, values));
  PetscCall(VecNorm(values, NORM_INFINITY, &size));
  if (size > 0) error = Lift(dm, values, work, b);
  PetscCall(DMTHBSetFixedEntries(dm, work, b));
  PetscCall(VecDestroy(&values));
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(error);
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
