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
  Post         post   = {0};
  PetscSFNode *remote;
  Blocks       blocks;
  Rows         rows;
  Mat          A;

  PetscFunctionBegin;
  PetscCall(MatGetAIJ(pc->pmat, &A));
  PetscCall(MatGetBlocks(A, &blocks));
  PetscCall(RowsCreate(1, 0, &rows));
  PetscCall(PetscMalloc1(blocks.own.count, &remote));
  for (PetscInt i = 0; i < blocks.own.count; i++, rows.entries = 0) {
    remote[i] = (PetscSFNode){0, blocks.firstRow + i};
    PetscCall(BlocksCopyRow(&blocks, i, &rows));
    PetscCall(PostRow(&post, 0, blocks.firstRow + i, RowsAsOne(&rows)));
  }
  PetscCall(PetscSFCreate(PetscObjectComm((PetscObject)pc), &gather->sf));
  PetscCall(PetscSFSetGraph(gather->sf, size, blocks.own.count, NULL, PETSC_OWN_POINTER, remote, PETSC_OWN_POINTER));
  PetscCall(PetscSFSetUp(gather->sf));
  PetscCall(RowsFree(&rows));
  PetscCall(MatRestoreBlocks(A, &blocks));
  PetscCall(MatDestroy(&A));
  PetscCall(PostDeliver(PetscObjectComm((PetscObject)pc), &post));
  PetscCall(PostCollectRows(&post, 0, size, &rows));
  PetscCall(PostFree(&post));
  PetscCall(MatCreateFromRows(PETSC_COMM_SELF, 0, size, &rows, whole));
  PetscCall(MatSetOption(*whole, MAT_SYMMETRIC, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On every rank, so that all see a bad option. */
static PetscErrorCode CreateSolver(PC pc)
{
  PC_Gather *gather = pc->data;
  PC         inner;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PETSC_COMM_SELF, &gather->ksp));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)gather->ksp, (PetscObject)pc, 1));
  PetscCall(PetscObjectSetOptions((PetscObject)gather->ksp, ((PetscObject)pc)->options));
  PetscCall(KSPSetOptionsPrefix(gather->ksp, ((PetscObject)pc)->prefix));
  PetscCall(KSPAppendOptionsPrefix(gather->ksp, "gather_"));
  PetscCall(KSPSetType(gather->ksp, KSPPREONLY));
  PetscCall(KSPGetPC(gather->ksp, &inner));
  PetscCall(PCMakeDirect(inner));
  PetscCall(KSPSetFromOptions(gather->ksp));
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
  PetscCall(CreateSolver(pc));
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)pc), &rank));
  if (!rank) PetscCall(MatGetSize(pc->pmat, &size, NULL));
  PetscCall(GatherMatrix(pc, size, &whole));
  PetscCall(MatCreateVecs(whole, &gather->x, &gather->b));
  PetscCall(KSPSetOperators(gather->ksp, whole, whole));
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
