/* One Cholesky factorisation of the whole matrix, which the preset fast uses where its smoothers would be slower. */
#include "pc/pcbpxthb.h"
#include "smoother/gather.h"

/* 2 GB. The factor is on one rank while the levels use all, so the limit is divided by the number of ranks. */
#define MOST_FACTOR_ENTRIES 2.5e8

/* The entries of the factor under nested dissection on a uniform mesh, whose separators are as thick as the stencil is wide. A locally
   refined mesh gives fewer. */
static PetscReal EstimateFactorEntries(PetscInt dim, PetscReal rows, PetscReal entries)
{
  const PetscReal stencils = PetscMax(rows * rows / PetscMax(entries, 1), 2); /* that fit into the mesh side by side */

  return entries * (dim <= 2 ? PetscLog2Real(stencils) : 2.5 * PetscCbrtReal(stencils));
}

PetscErrorCode PCBPXTHBTryDirect(PC pc)
{
  PC_BPXTHB       *bpx      = pc->data;
  const Hierarchy *h        = bpx->hierarchy;
  PetscBool        singular = PETSC_FALSE, untouched = PETSC_FALSE;
  PetscMPIInt      size;
  PetscInt         rows;
  MatInfo          info;
  PC               inner;
  PCFailedReason   reason;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBHasNullSpace(pc, &singular));
  PetscCall(PCBPXTHBIsPlainFast(pc, &untouched));
  if (!PetscDefined(HAVE_SUITESPARSE) || singular || !untouched) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_size(h->comm, &size));
  PetscCall(MatGetSize(bpx->ours, &rows, NULL));
  PetscCall(MatGetInfo(bpx->ours, MAT_GLOBAL_SUM, &info));
  if (!rows ||
      EstimateFactorEntries(HierarchyGetDM(h) ? HierarchyGetDM(h)->dim : 3, (PetscReal)rows, info.nz_used) > MOST_FACTOR_ENTRIES / size)
    PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(PetscInfo(pc, "A Cholesky factorisation takes the place of the levels\n"));
  PetscCall(PCBPXTHBResetSolvers(pc));
  PetscCall(HierarchyDropMatrices(bpx->hierarchy));
  if (bpx->target) PetscCall(PCBPXTHBRenumberMatrix(pc));
  PetscCall(KSPCreateDirect(h->comm, pc, "bpxthb_direct_", &bpx->direct));
  PetscCall(KSPSetOperatorForCholmod(bpx->direct, bpx->ours));
  PetscCall(KSPSetUp(bpx->direct));
  PetscCall(KSPGetPC(bpx->direct, &inner));
  /* Only the next set-up of the outer PC follows a change of the matrix. */
  PetscCall(PCSetReusePreconditioner(inner, PETSC_TRUE));
  PetscCall(PCGetFailedReason(inner, &reason));
  if (reason != PC_NOERROR) pc->failedreason = PC_SUBPC_ERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBPXTHBApplyDirect(PC pc, Vec b, Vec x)
{
  KSP direct = ((PC_BPXTHB *)pc->data)->direct;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PCBPXTHB_Coarse, pc, 0, 0, 0));
  PetscCall(KSPSolve(direct, b, x));
  PetscCall(KSPCheckSolve(direct, pc, x));
  PetscCall(PetscLogEventEnd(PCBPXTHB_Coarse, pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
