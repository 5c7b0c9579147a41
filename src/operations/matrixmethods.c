/* The methods in which a matrix of a DMTHB differs from others of its type. Its vectors are those of the DM, a block of some components
   gets the DM of those, and binary files have the natural order. */
#include "operations/matrixmethods.h"
#include "dm/derived.h"
#include "dm/thb.h"
#include "operations/maker.h"
#include "operations/viewers.h"

typedef PetscErrorCode ViewFn(Mat, PetscViewer);
typedef PetscErrorCode DuplicateFn(Mat, MatDuplicateOption, Mat *);

/* The method that the type of a matrix has. It is not kept with the matrix, since MatAXPY() may drop all that is composed with that. */
static PetscErrorCode GetMethodOfType(Mat A, MatOperation operation, void *method)
{
  Mat     empty;
  MatType type;

  PetscFunctionBegin;
  PetscCall(MatGetType(A, &type));
  PetscCall(MatCreate(Comm(A), &empty));
  PetscCall(MatSetSizes(empty, 0, 0, 0, 0));
  PetscCall(MatSetType(empty, type));
  PetscCall(MatGetOperation(empty, operation, method));
  PetscCall(MatDestroy(&empty));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreateVecs_THB(Mat A, Vec *right, Vec *left)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(MatSetOperation(A, MATOP_CREATE_VECS, NULL));
  PetscCall(MatCreateVecs(A, right, left));
  PetscCall(MatSetOperation(A, MATOP_CREATE_VECS, AnyMethod(MatCreateVecs_THB)));
  PetscCall(MatGetDMTHB(A, &dm));
  if (right) PetscCall(VecSetDMTHB(*right, dm));
  if (left) PetscCall(VecSetDMTHB(*left, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDuplicate_THB(Mat A, MatDuplicateOption option, Mat *duplicate)
{
  DuplicateFn *plain;

  PetscFunctionBegin;
  PetscCall(GetMethodOfType(A, MATOP_DUPLICATE, &plain));
  PetscCheck(plain, Comm(A), PETSC_ERR_SUP, "A matrix of the type %s cannot be duplicated", ((PetscObject)A)->type_name);
  PetscCall(plain(A, option, duplicate));
  PetscCall(MatSetMethods_THB(*duplicate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. How many components an index set has of each unknown, if it has as many of all, and the unknowns in their order; else 0. */
static PetscErrorCode CountComponents(const DM_THB *thb, IS is, PetscInt *components)
{
  const Numbering *unknowns = &thb->space->unknowns;
  const PetscInt  *index;
  PetscInt         n, total;

  PetscFunctionBegin;
  PetscCall(ISGetSize(is, &total));
  PetscCall(ISGetLocalSize(is, &n));
  PetscCall(ISGetIndices(is, &index));
  *components = total / PetscMax(unknowns->total, 1);
  if (n != *components * unknowns->owned) *components = 0;
  for (PetscInt k = 0; k < n && *components; k++)
    if (index[k] / thb->traits.dof != unknowns->first + k / *components) *components = 0;
  PetscCall(ISRestoreIndices(is, &index));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, components, 1, MPIU_INT, MPI_MIN, thb->space->mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* When PCFIELDSPLIT has no DM, its sub-solves get nothing but the results of this. */
static PetscErrorCode MatCreateSubMatrix_THB(Mat A, IS rows, IS columns, MatReuse reuse, Mat *block)
{
  void (*plain)(void);
  PetscErrorCode error;
  PetscInt       components = 0;
  PetscBool      diagonal;
  DM             dm, part;

  PetscFunctionBegin;
  PetscCall(GetMethodOfType(A, MATOP_CREATE_SUBMATRIX, &plain));
  PetscCall(MatSetOperation(A, MATOP_CREATE_SUBMATRIX, plain));
  error = MatCreateSubMatrix(A, rows, columns, reuse, block);
  PetscCall(MatSetOperation(A, MATOP_CREATE_SUBMATRIX, AnyMethod(MatCreateSubMatrix_THB)));
  PetscCall(error);
  PetscCall(MatGetDMTHB(A, &dm));
  if (!dm || reuse != MAT_INITIAL_MATRIX) PetscFunctionReturn(PETSC_SUCCESS);
  const DM_THB *thb = dm->data;

  PetscCall(ISEqualUnsorted(rows, columns, &diagonal));
  if (diagonal) PetscCall(CountComponents(thb, rows, &components));
  if (!components || components >= thb->traits.dof) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMTHBCreateWithComponents(dm, components, &part));
  PetscCall(MatSetDM(*block, part));
  PetscCall(DMDestroy(&part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As DMTHBCreateFileOrder(). `plain` gets the method of the type. */
static PetscErrorCode CreateFileOrder(Mat A, PetscViewer viewer, MatOperation operation, ViewFn **plain, IS *natural)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(MatGetDMTHB(A, &dm));
  PetscCall(GetMethodOfType(A, operation, plain));
  PetscCheck(*plain, Comm(A), PETSC_ERR_SUP, "A matrix of the type %s does not work with viewers", ((PetscObject)A)->type_name);
  PetscCall(DMTHBCreateFileOrder(dm, (PetscObject)A, viewer, natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatView_THB(Mat A, PetscViewer viewer)
{
  ViewFn  *plain;
  IS       natural, own;
  Mat      aij, ordered;
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(CreateFileOrder(A, viewer, MATOP_VIEW, &plain, &natural));
  if (!natural) PetscFunctionReturn(plain(A, viewer));
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(ISToGeneral(natural));
  PetscCall(ISSetPermutation(natural));
  PetscCall(ISInvertPermutation(natural, rows, &own));
  PetscCall(MatGetAIJ(A, &aij));
  PetscCall(MatCreateSubMatrix(aij, own, own, MAT_INITIAL_MATRIX, &ordered));
  PetscCall(PetscObjectSetName((PetscObject)ordered, ((PetscObject)A)->name));
  PetscCall(MatView(ordered, viewer));
  PetscCall(MatDestroy(&ordered));
  PetscCall(MatDestroy(&aij));
  PetscCall(ISDestroy(&own));
  PetscCall(ISDestroy(&natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatLoad_THB(Mat A, PetscViewer viewer)
{
  ViewFn  *plain;
  IS       natural;
  Mat      ordered, loaded;
  PetscInt rows, total;

  PetscFunctionBegin;
  PetscCall(CreateFileOrder(A, viewer, MATOP_LOAD, &plain, &natural));
  if (!natural) PetscFunctionReturn(plain(A, viewer));
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatGetSize(A, &total, NULL));
  PetscCall(MatCreate(Comm(A), &ordered));
  PetscCall(MatSetSizes(ordered, rows, rows, total, total));
  PetscCall(MatLoad(ordered, viewer));
  PetscCall(MatCreateSubMatrix(ordered, natural, natural, MAT_INITIAL_MATRIX, &loaded));
  PetscCall(MatCopy(loaded, A, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(&loaded));
  PetscCall(MatDestroy(&ordered));
  PetscCall(ISDestroy(&natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSetMethods_THB(Mat A)
{
  PetscFunctionBegin;
  PetscCall(MatSetOperation(A, MATOP_CREATE_VECS, AnyMethod(MatCreateVecs_THB)));
  PetscCall(MatSetOperation(A, MATOP_DUPLICATE, AnyMethod(MatDuplicate_THB)));
  PetscCall(MatSetOperation(A, MATOP_CREATE_SUBMATRIX, AnyMethod(MatCreateSubMatrix_THB)));
  PetscCall(MatSetOperation(A, MATOP_VIEW, AnyMethod(MatView_THB)));
  PetscCall(MatSetOperation(A, MATOP_LOAD, AnyMethod(MatLoad_THB)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
