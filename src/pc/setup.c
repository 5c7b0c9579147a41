/* The set-up: the levels, which last as long as the space does; then the level matrices and their sub-solves. */
#include "pc/pcbpxthb.h"

#define BYTES_PER_ROW 1024 /* what a set-up allocates at a low degree; at a high one nearly all is in large arrays */

static PetscErrorCode KeepIfTHB(DM *dm)
{
  PetscBool is = PETSC_FALSE;

  PetscFunctionBegin;
  if (*dm) PetscCall(PetscObjectTypeCompare((PetscObject)*dm, DMTHB, &is));
  if (!is) *dm = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeFromOptions(PC pc)
{
  PC_BPXTHB *bpx = pc->data;
  PetscBool  described;

  PetscFunctionBegin;
  PetscCall(DMTHBIsInOptions((PetscObject)pc, &described));
  PetscCheck(
      described, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONGSTATE,
      "PCBPXTHB has no hierarchy. Call PCBPXTHBSetDM() or PCBPXTHBSetHierarchy(); or use a matrix from DMCreateMatrix() of a DMTHB, or "
      "KSPSetDM(); or describe the space with -%sdm_thb_load, or with -dm_thb_degree, -dm_thb_cells, -dm_thb_boxes and -dm_refine",
      ((PetscObject)pc)->prefix ? ((PetscObject)pc)->prefix : "");
  PetscCall(DMCreate(PetscObjectComm((PetscObject)pc), &bpx->described));
  PetscCall(DMSetType(bpx->described, DMTHB));
  PetscCall(PetscObjectSetOptions((PetscObject)bpx->described, ((PetscObject)pc)->options));
  PetscCall(DMSetOptionsPrefix(bpx->described, ((PetscObject)pc)->prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The DM of a block of components, as PCFIELDSPLIT makes them, unless the options describe a space; else NULL. */
static PetscErrorCode FindDMOfBlock(PC pc, DM *dm)
{
  PetscBool described;

  PetscFunctionBegin;
  *dm = NULL;
  PetscCall(DMTHBIsInOptions((PetscObject)pc, &described));
  if (!described) PetscCall(MatFindDMTHBOfBlock(pc->pmat, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the matrix has, on all ranks, as many rows as the DM. */
static PetscErrorCode HasLayout(Mat A, DM dm, PetscBool *has)
{
  PetscInt rows, owned, dof;
  int      same;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(DMTHBGetNumUnknowns(dm, &owned, NULL));
  PetscCall(DMTHBGetDof(dm, &dof));
  same = rows == owned * dof;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &same, 1, MPI_INT, MPI_LAND, PetscObjectComm((PetscObject)A)));
  *has = (PetscBool)same;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix is in the DM's numbering if the DM made it, or is the PC's and has its layout. */
static PetscErrorCode FindDM(PC pc, DM *dm, PetscBool *foreign)
{
  PC_BPXTHB  *bpx  = pc->data;
  DM          onPC = pc->dm, onMatrix, onOperator;
  PetscBool   fits = PETSC_FALSE;
  PetscMPIInt alike;

  PetscFunctionBegin;
  PetscCall(MatGetDMTHB(pc->pmat, &onMatrix));
  PetscCall(MatGetDMTHB(pc->mat, &onOperator));
  PetscCall(KeepIfTHB(&onPC));
  if (!onMatrix) onMatrix = onOperator;
  *dm = bpx->dm ? bpx->dm : onMatrix ? onMatrix : onPC;
  if (!*dm && !bpx->described) {
    PetscCall(FindDMOfBlock(pc, &onMatrix));
    *dm = onMatrix;
  }
  if (!*dm) {
    if (!bpx->described) PetscCall(DescribeFromOptions(pc));
    *dm = bpx->described;
    if (!(*dm)->setupcalled) PetscCall(DMSetFromOptions(*dm));
  }
  PetscCallMPI(MPI_Comm_compare(PetscObjectComm((PetscObject)pc), PetscObjectComm((PetscObject)*dm), &alike));
  PetscCheck(alike == MPI_IDENT || alike == MPI_CONGRUENT, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_NOTSAMECOMM,
             "The DMTHB and the PC live on different ranks");
  PetscCall(DMSetUp(*dm));
  if (!bpx->functions.dim && (*dm == onMatrix || *dm == onPC)) PetscCall(HasLayout(pc->pmat, *dm, &fits));
  *foreign = (PetscBool)!fits;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateHierarchyFromDM(PC pc, DM dm)
{
  PC_BPXTHB                  *bpx           = pc->data;
  const PCBPXTHBDecomposition decomposition = SettingsDecomposition(&bpx->settings, dm);
  const PetscBool             truncated     = ((DM_THB *)dm->data)->space->truncated;
  const PetscBool needsTHB = (PetscBool)(decomposition == PC_BPXTHB_DECOMPOSITION_TSUPP || decomposition == PC_BPXTHB_DECOMPOSITION_MOD);

  PetscFunctionBegin;
  PetscCheck(truncated ? decomposition != PC_BPXTHB_DECOMPOSITION_HSUPP : !needsTHB, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_INCOMP,
             "The decomposition %s needs the %s basis; use -pc_bpxthb_decomposition %s or -dm_thb_basis %s",
             PCBPXTHBDecompositions[decomposition], truncated ? "HB" : "THB", truncated ? "tsupp" : "hsupp", truncated ? "hb" : "thb");
  if (bpx->isForeign) PetscCall(ForeignSetUp(&bpx->foreign, dm, pc->pmat, &bpx->functions));
  PetscCall(HierarchyCreateFromDM(dm, decomposition, SettingsGrowth(&bpx->settings, dm), SettingsCoarseLimit(&bpx->settings, dm),
                                  &bpx->hierarchy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMatrix(PC pc)
{
  PetscBool   square, hasRows, hasParts, assembled;
  PetscLayout rows, columns;

  PetscFunctionBegin;
  PetscCall(MatHasOperation(pc->pmat, MATOP_GET_ROW, &hasRows));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc->pmat, &hasParts, MATIS, MATNEST, ""));
  PetscCheck(hasRows || hasParts, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
             "The preconditioning matrix has the type %s, whose rows cannot be read; give an AIJ, BAIJ or SBAIJ one as the second operator",
             ((PetscObject)pc->pmat)->type_name);
  PetscCall(MatAssembled(pc->pmat, &assembled));
  PetscCheck(assembled, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONGSTATE, "The matrix is not assembled; call MatAssemblyEnd()");
  PetscCall(MatGetLayouts(pc->pmat, &rows, &columns));
  PetscCall(PetscLayoutCompare(rows, columns, &square));
  PetscCheck(square, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_SIZ,
             "The matrix is %" PetscInt_FMT " x %" PetscInt_FMT "; it must be square, with its rows and columns distributed alike", rows->N,
             columns->N);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the levels if only the values or the pattern of the matrix have changed. After a failure its size may have, too. */
static PetscErrorCode SetUpHierarchy(PC pc)
{
  PC_BPXTHB *bpx     = pc->data;
  DM         dm      = NULL;
  PetscBool  foreign = PETSC_FALSE;

  PetscFunctionBegin;
  if (!bpx->levels) PetscCall(FindDM(pc, &dm, &foreign));
  if (pc->setupcalled && bpx->hierarchy && HierarchyGetDM(bpx->hierarchy) == dm && bpx->isForeign == foreign)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCBPXTHBForget(pc));
  bpx->isForeign = foreign;
  PetscCall(PetscLogEventBegin(PCBPXTHB_Hierarchy, pc, 0, 0, 0));
  if (dm) PetscCall(CreateHierarchyFromDM(pc, dm));
  else PetscCall(HierarchyCreateAlgebraic(pc->pmat, bpx->levels, bpx->prolongation, bpx->subspace, &bpx->hierarchy));
  PetscCall(PetscLogEventEnd(PCBPXTHB_Hierarchy, pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Drops the old matrices, and sets bpx->ours. */
static PetscErrorCode ImportMatrix(PC pc)
{
  PC_BPXTHB *bpx = pc->data;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBResetSolvers(pc));
  PetscCall(HierarchyDropMatrices(bpx->hierarchy));
  PetscCall(MatDestroy(&bpx->aij));
  PetscCall(MatDestroy(&bpx->ours));
  PetscCall(SymmetricPartSetUp(&bpx->symmetricPart, pc->pmat, &bpx->aij));
  if (bpx->isForeign) PetscCall(ForeignGetMatrix(&bpx->foreign, HierarchyGetDM(bpx->hierarchy), bpx->aij, &bpx->ours));
  else PetscCall(MatGetAIJ(bpx->aij, &bpx->ours));
  PetscCall(MatDestroy(&bpx->aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBPXTHBSetUpLevels(PC pc)
{
  PC_BPXTHB *bpx = pc->data;
  PetscInt   rows;

  PetscFunctionBegin;
  pc->failedreason = PC_NOERROR;
  PetscCall(PCBPXTHBChooseSmoothers(pc));
  PetscCall(ImportMatrix(pc));
  PetscCall(MatGetSize(bpx->ours, &rows, NULL));
  if (SettingsPreferDirect(bpx->hierarchy, rows)) PetscCall(PCBPXTHBTryDirect(pc));
  if (!bpx->direct) {
    PetscCall(PetscLogEventBegin(PCBPXTHB_Galerkin, pc, 0, 0, 0));
    PetscCall(HierarchySetMatrices(bpx->hierarchy, bpx->ours, (PetscBool)(SettingsType(&bpx->settings) == PC_BPXTHB_MULTIPLICATIVE)));
    PetscCall(PetscLogEventEnd(PCBPXTHB_Galerkin, pc, 0, 0, 0));
    PetscCall(PetscLogEventBegin(PCBPXTHB_SmootherSetUp, pc, 0, 0, 0));
    PetscCall(PCBPXTHBSetUpSmoothers(pc));
    PetscCall(PetscLogEventEnd(PCBPXTHB_SmootherSetUp, pc, 0, 0, 0));
  }
  PetscCall(MatDestroy(&bpx->ours));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSetUp_BPXTHB(PC pc)
{
  PC_BPXTHB *bpx = pc->data;
  PetscInt   rows;

  PetscFunctionBegin;
  PetscCall(CheckMatrix(pc));
  PetscCall(MatGetLocalSize(pc->pmat, &rows, NULL));
  if (!pc->setupcalled) MemoryExpect((size_t)rows * BYTES_PER_ROW);
  PetscCall(SetUpHierarchy(pc));
  bpx->hierarchy->steps = SettingsSteps(&bpx->settings, HierarchyGetDM(bpx->hierarchy));
  PetscCall(PCBPXTHBSetUpStable(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}
