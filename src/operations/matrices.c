/* The matrices of a DMTHB. */
#include "dm/thb.h"
#include "operations/maker.h"
#include "operations/matrixmethods.h"
#include "operations/methods.h"

/* Whether a type belongs to a family such as "aij", as "mpiaij" and "aijperm" do. */
static PetscBool IsOfFamily(MatType type, const char family[])
{
  if (!strncmp(type, "seq", 3) || !strncmp(type, "mpi", 3)) type += 3;
  return (PetscBool)!strncmp(type, family, strlen(family));
}

/* Whether this PETSc has a type, which may lack its "seq" or "mpi". */
static PetscErrorCode IsRegistered(MatType type, PetscMPIInt size, PetscBool *registered)
{
  char name[256];
  PetscErrorCode (*plain)(Mat), (*prefixed)(Mat);

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(name, sizeof(name), "%s%s", size == 1 ? "seq" : "mpi", type));
  PetscCall(PetscFunctionListFind(MatList, type, &plain));
  PetscCall(PetscFunctionListFind(MatList, name, &prefixed));
  *registered = (PetscBool)(plain || prefixed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMatrixType(DM dm)
{
  MPI_Comm          comm       = PetscObjectComm((PetscObject)dm);
  const char *const type       = dm->mattype;
  const PetscMPIInt size       = ((DM_THB *)dm->data)->space->mesh->size;
  const char *const families[] = {"aij", "baij", "sbaij", "dense", "sell"};
  PetscBool         supported = (PetscBool)!strcmp(type, MATHYPRE), registered = PETSC_FALSE;

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(families); k++)
    if (IsOfFamily(type, families[k])) supported = PETSC_TRUE;
  PetscCall(IsRegistered(type, size, &registered));
  PetscCheck(supported && registered, comm, PETSC_ERR_SUP, "The matrix type is %s; use aij, baij, sbaij, sell or dense", type);
  PetscCheck(size == 1 || strncmp(type, "seq", 3) != 0, comm, PETSC_ERR_SUP, "The matrix type is %s, but there are %d ranks; use %s", type,
             size, type + 3);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A SELL matrix with room for the rows of an AIJ one. */
static PetscErrorCode CreateSELL(Mat aij, MatType type, Mat *sell)
{
  Blocks    blocks;
  PetscInt *own, *ghost;

  PetscFunctionBegin;
  PetscCall(MatGetBlocks(aij, &blocks));
  PetscCall(PetscMalloc2(blocks.own.count, &own, blocks.own.count, &ghost));
  for (PetscInt i = 0; i < blocks.own.count; i++) {
    own[i]   = RowsLength(&blocks.own, i);
    ghost[i] = RowsLength(&blocks.ghost, i);
  }
  PetscCall(MatCreate(PetscObjectComm((PetscObject)aij), sell));
  PetscCall(MatSetSizes(*sell, blocks.own.count, blocks.columns, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*sell, type));
  PetscCall(MatSeqSELLSetPreallocation(*sell, 0, own));
  PetscCall(MatMPISELLSetPreallocation(*sell, 0, own, 0, ghost));
  PetscCall(PetscFree2(own, ghost));
  PetscCall(MatRestoreBlocks(aij, &blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatConvert() does not preallocate a SELL matrix that has blocks or several ranks, and then fails. */
static PetscErrorCode ConvertToSELL(MatType type, Mat *A)
{
  Mat      sell;
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(CreateSELL(*A, type, &sell));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt    *column;
    const PetscScalar *value;
    PetscInt           n;

    PetscCall(MatGetRow(*A, i, &n, &column, &value));
    PetscCall(MatSetValues(sell, 1, &i, n, column, value, INSERT_VALUES));
    PetscCall(MatRestoreRow(*A, i, &n, &column, &value));
  }
  PetscCall(MatAssemblyBegin(sell, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(sell, MAT_FINAL_ASSEMBLY));
  PetscCall(MatDestroy(A));
  *A = sell;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Some conversions lose the block size, and some leave a matrix that drops the entries for other ranks. */
static PetscErrorCode Convert(MatType type, PetscInt dof, Mat *A)
{
  const PetscBool symmetric = IsOfFamily(type, "sbaij");

  PetscFunctionBegin;
  if (!strcmp(type, MATAIJ) || !strcmp(type, ((PetscObject)*A)->type_name)) PetscFunctionReturn(PETSC_SUCCESS);
  if (symmetric) PetscCall(MatSetOption(*A, MAT_SYMMETRIC, PETSC_TRUE));
  if (IsOfFamily(type, "sell")) PetscCall(ConvertToSELL(type, A));
  else PetscCall(MatConvert(*A, type, MAT_INPLACE_MATRIX, A));
  if (symmetric) PetscCall(MatSetOption(*A, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
  PetscCall(MatSetOption(*A, MAT_NO_OFF_PROC_ENTRIES, PETSC_FALSE));
  PetscCall(MatSetBlockSize(*A, dof));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMCreateMatrix_THB(DM dm, Mat *A)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCall(CheckMatrixType(dm));
  PetscCall(PetscLogEventBegin(DMTHB_Pattern, dm, 0, 0, 0));
  PetscCall(SpaceCreateMatrix(thb->space, &thb->space->unknowns, thb->traits.dof, A));
  PetscCall(MatSetBlockSize(*A, thb->traits.dof));
  PetscCall(MatSetOption(*A, MAT_KEEP_NONZERO_PATTERN, PETSC_TRUE));
  PetscCall(Convert(dm->mattype, thb->traits.dof, A));
  PetscCall(MatSetDMTHB(*A, dm));
  PetscCall(MatSetMethods_THB(*A));
  PetscCall(PetscLogEventEnd(DMTHB_Pattern, dm, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rows belong to the fine DM and columns to the coarse one, which may be the same. The matrix is M P. */
PetscErrorCode DMCreateMassMatrix_THB(DM coarse, DM fine, Mat *mass)
{
  Mat            P = NULL, M = NULL, aij;
  PetscErrorCode error;

  PetscFunctionBegin;
  if (coarse != fine) PetscCall(DMCreateInterpolation(coarse, fine, &P, NULL));
  error = DMCreateMatrix(fine, &M);
  if (!error) error = DMTHBAssembleMass(fine, M);
  if (!error && P) {
    PetscCall(MatGetAIJ(M, &aij));
    PetscCall(MatMatMult(aij, P, MAT_INITIAL_MATRIX, 1, mass));
    PetscCall(MatDestroy(&aij));
  } else if (!error) {
    PetscCall(PetscObjectReference((PetscObject)M));
    *mass = M;
  }
  PetscCall(MatDestroy(&M));
  PetscCall(MatDestroy(&P));
  PetscFunctionReturn(error);
}
