/*MC
  PCBPXTHBGATHER - "bpxthbgather", the coarsest solve of `PCBPXTHB` on several ranks

  It moves the system to rank 0 and solves it there, by Cholesky unless options with the further prefix gather_ say otherwise. Unlike
  with `PCREDUNDANT`, ranks that own none of it take no part, and no other rank holds it.

.seealso: `PCBPXTHB`, `PCREDUNDANT`, `PCTELESCOPE`
M*/
#include "smoother/gather.h"
#include "sparse/rowpost.h"
#include <petsc/private/pcimpl.h>

typedef struct {
  PetscSF sf;  /* from the rows on rank 0 to the owned ones */
  KSP     ksp; /* on rank 0 */
  Vec     b, x;
} PC_Gather;

PetscErrorCode PCMakeDirect(PC pc)
{
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &size));
  PetscCall(PCSetType(pc, size > 1 ? PCBPXTHBGATHER : PCCHOLESKY));
  if (PetscDefined(HAVE_SUITESPARSE)) PetscCall(PCFactorSetMatSolverType(pc, MATSOLVERCHOLMOD));
  else PetscCall(PCFactorSetMatOrderingType(pc, MATORDERINGND));
  /* The tolerance for a zero pivot is absolute, and would refuse a matrix for its scale. CHOLMOD has none. */
  PetscCall(PCFactorSetZeroPivot(pc, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The upper triangle of a sequential AIJ matrix, as SBAIJ. CHOLMOD reads that in place; the copy that PETSc makes of an
   AIJ matrix is lost if a pivot is negative. */
static PetscErrorCode CopyUpperTriangle(Mat A, Mat *upper)
{
  Rows      rows;
  PetscInt *length;

  PetscFunctionBegin;
  PetscCall(MatBorrowRows(A, &rows));
  PetscCall(PetscCalloc1(rows.count, &length));
  for (PetscInt i = 0; i < rows.count; i++)
    for (PetscInt k = rows.start[i]; k < rows.start[i + 1]; k++) length[i] += rows.column[k] >= i;
  PetscCall(MatCreateSeqSBAIJ(PetscObjectComm((PetscObject)A), 1, rows.count, rows.count, 0, length, upper));
  for (PetscInt i = 0; i < rows.count; i++) {
    const PetscInt first = rows.start[i + 1] - length[i];

    PetscCall(MatSetValues(*upper, 1, &i, length[i], rows.column + first, rows.value + first, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*upper, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*upper, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscFree(length));
  PetscCall(MatReturnRows(A, &rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPCreateDirect(MPI_Comm comm, PC parent, const char prefix[], KSP *ksp)
{
  PC inner;

  PetscFunctionBegin;
  PetscCall(KSPCreate(comm, ksp));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)*ksp, (PetscObject)parent, 1));
  PetscCall(PetscObjectSetOptions((PetscObject)*ksp, ((PetscObject)parent)->options));
  PetscCall(KSPSetOptionsPrefix(*ksp, ((PetscObject)parent)->prefix));
  PetscCall(KSPAppendOptionsPrefix(*ksp, prefix));
  PetscCall(KSPSetType(*ksp, KSPPREONLY));
  PetscCall(KSPGetPC(*ksp, &inner));
  PetscCall(PCMakeDirect(inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPSetOperatorForCholmod(KSP ksp, Mat A)
{
  PC            pc;
  PetscBool     cholesky, sequential, cholmod = PETSC_FALSE;
  MatSolverType solver;
  Mat           upper = NULL;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, &cholesky));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATSEQAIJ, &sequential));
  if (cholesky && sequential) {
    PetscCall(PCFactorGetMatSolverType(pc, &solver));
    PetscCall(PetscStrcmp(solver, MATSOLVERCHOLMOD, &cholmod));
  }
  if (cholmod) PetscCall(CopyUpperTriangle(A, &upper));
  PetscCall(KSPSetOperators(ksp, A, upper ? upper : A));
  PetscCall(MatDestroy(&upper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCReset_BPXTHBGather(PC pc)
{
  PC_Gather *gather = pc->data;

  PetscFunctionBegin;
  PetscCall(PetscSFDestroy(&gather->sf));
  PetscCall(KSPDestroy(&gather->ksp));
  PetscCall(VecDestroy(&gather->b));
  PetscCall(VecDestroy(&gather->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives rank 0 the whole matrix, and the others an empty one. */
static PetscErrorCode GatherMatrix(PC pc, PetscInt size, Mat *whole)
{
  PC_Gather   *gather = pc->data;
  PetscSFNode *remote;
  PetscInt     first, end;
  Rows         rows;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(pc->pmat, &first, &end));
  PetscCall(PetscMalloc1(end - first, &remote));
  for (PetscInt i = first; i < end; i++) remote[i - first] = (PetscSFNode){0, i};
  PetscCall(PetscSFCreate(PetscObjectComm((PetscObject)pc), &gather->sf));
  PetscCall(PetscSFSetGraph(gather->sf, size, end - first, NULL, PETSC_OWN_POINTER, remote, PETSC_OWN_POINTER));
  PetscCall(PetscSFSetUp(gather->sf));
  PetscCall(MatGatherRows(pc->pmat, &rows));
  PetscCall(MatCreateFromRows(PETSC_COMM_SELF, 0, size, &rows, whole));
  PetscCall(MatSetOption(*whole, MAT_SYMMETRIC, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_BPXTHBGather(PC pc)
{
  PC_Gather     *gather = pc->data;
  PCFailedReason reason = PC_NOERROR;
  PetscMPIInt    rank;
  PetscInt       size = 0;
  Mat            whole;
  PC             inner;
  Fault          fault = {0};

  PetscFunctionBegin;
  PetscCall(PCReset_BPXTHBGather(pc));
  /* On every rank, so that all see a bad option. */
  PetscCall(KSPCreateDirect(PETSC_COMM_SELF, pc, "gather_", &gather->ksp));
  PetscCall(KSPSetFromOptions(gather->ksp));
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)pc), &rank));
  if (!rank) PetscCall(MatGetSize(pc->pmat, &size, NULL));
  PetscCall(GatherMatrix(pc, size, &whole));
  PetscCall(MatCreateVecs(whole, &gather->x, &gather->b));
  PetscCall(KSPSetOperatorForCholmod(gather->ksp, whole));
  PetscCall(MatDestroy(&whole));
  if (size) fault.code = KSPSetUp(gather->ksp);
  PetscCall(PetscStrncpy(fault.message, "The coarsest solve could not be set up on rank 0", sizeof(fault.message)));
  PetscCall(FaultRaise(PetscObjectComm((PetscObject)pc), &fault));
  PetscCall(KSPGetPC(gather->ksp, &inner));
  PetscCall(PCGetFailedReason(inner, &reason));
  PetscCallMPI(MPI_Bcast(&reason, sizeof(reason), MPI_BYTE, 0, PetscObjectComm((PetscObject)pc)));
  pc->failedreason = reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_BPXTHBGather(PC pc, Vec b, Vec x)
{
  const PC_Gather *gather = pc->data;
  PetscInt         size;

  PetscFunctionBegin;
  PetscCall(ReduceVector(gather->sf, b, gather->b, MPI_REPLACE));
  PetscCall(VecGetSize(gather->b, &size));
  if (size) PetscCall(KSPSolve(gather->ksp, gather->b, gather->x));
  PetscCall(BroadcastVector(gather->sf, gather->x, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_BPXTHBGather(PC pc)
{
  PetscFunctionBegin;
  PetscCall(PCReset_BPXTHBGather(pc));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_BPXTHBGather(PC pc)
{
  PC_Gather *gather;

  PetscFunctionBegin;
  PetscCall(PetscNew(&gather));
  pc->data                = gather;
  pc->ops->setup          = PCSetUp_BPXTHBGather;
  pc->ops->apply          = PCApply_BPXTHBGather;
  pc->ops->applytranspose = PCApply_BPXTHBGather;
  pc->ops->reset          = PCReset_BPXTHBGather;
  pc->ops->destroy        = PCDestroy_BPXTHBGather;
  PetscFunctionReturn(PETSC_SUCCESS);
}
