/* The set-up: the levels, which last as long as the space does; then the level matrices and their sub-solves. */
#include "pc/pcbpxthb.h"

/* A grid has only level 0, so under either preset it gets levels below that. */
static PetscInt CoarseLimit(const PC_BPXTHB *bpx, DM dm)
{
  Settings settings = bpx->settings;

  if (DescriptionIsFromGrid(&bpx->description)) settings.preset = PC_BPXTHB_PRESET_FAST;
  return SettingsCoarseLimit(&settings, dm);
}

static PetscErrorCode CreateHierarchyFromDM(PC pc, DM dm, const Space *space, PetscInt kept)
{
  PC_BPXTHB                  *bpx           = pc->data;
  const PCBPXTHBDecomposition decomposition = SettingsDecomposition(&bpx->settings, space);
  const PetscBool             truncated     = space->truncated;
  const PetscBool needsTHB = (PetscBool)(decomposition == PC_BPXTHB_DECOMPOSITION_TSUPP || decomposition == PC_BPXTHB_DECOMPOSITION_MOD);

  PetscFunctionBegin;
  PetscCheck(truncated ? decomposition != PC_BPXTHB_DECOMPOSITION_HSUPP : !needsTHB, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_INCOMP,
             "The decomposition %s needs the %s basis; use -pc_bpxthb_decomposition %s or -dm_thb_basis %s",
             PCBPXTHBDecompositions[decomposition], truncated ? "HB" : "THB", truncated ? "tsupp" : "hsupp", truncated ? "hb" : "thb");
  const LevelSpacesPlan plan = {.growth   = SettingsGrowth(&bpx->settings, dm),
                                .rings    = SettingsRings(&bpx->settings, dm),
                                .coarsest = CoarseLimit(bpx, dm),
                                .kept     = kept};

  PetscCall(PetscLogEventBegin(PCBPXTHB_Hierarchy, pc, 0, 0, 0));
  PetscCall(HierarchyDestroy(&bpx->hierarchy));
  PetscCall(HierarchyCreateFromDM(dm, space, decomposition, plan, &bpx->hierarchy));
  PetscCall(PetscLogEventEnd(PCBPXTHB_Hierarchy, pc, 0, 0, 0));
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

/* The levels of a space wait for the values of the matrix, in FitHierarchyToMatrix(). */
static PetscErrorCode BeginHierarchy(PC pc)
{
  PC_BPXTHB *bpx = pc->data;
  PetscInt   blockSize;

  PetscFunctionBegin;
  if (bpx->levels) {
    PetscCall(HierarchyCreateAlgebraic(pc->pmat, bpx->levels, bpx->prolongation, bpx->subspace, &bpx->hierarchy));
  } else if (bpx->isForeign) {
    PetscCall(MatGetBlockSize(pc->pmat, &blockSize));
    PetscCall(MatGetAIJ(pc->pmat, &bpx->aij));
    PetscCall(ForeignSetUp(&bpx->foreign, &bpx->description, &bpx->functions, bpx->aij, blockSize));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the levels if only the values or the pattern of the matrix have changed, and the same rows are fixed. After a failure its size
   may have changed too. A foreign matrix is left in bpx->aij. */
static PetscErrorCode SetUpHierarchy(PC pc)
{
  PC_BPXTHB *bpx    = pc->data;
  PetscBool  native = PETSC_TRUE, foreign, stale;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&bpx->aij));
  if (!bpx->levels) PetscCall(DescriptionFind(pc, bpx->dm, &bpx->description, &native));
  foreign = (PetscBool)(!bpx->levels && (!native || bpx->functions.dim));
  stale   = (PetscBool)(!pc->setupcalled || !bpx->hierarchy || bpx->description.changed || bpx->isForeign != foreign);
  if (foreign && !stale) {
    PetscCall(MatGetAIJ(pc->pmat, &bpx->aij));
    PetscCall(ForeignFindFixedRows(&bpx->foreign, bpx->aij, &stale));
  }
  if (!stale) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCBPXTHBForget(pc));
  bpx->isForeign           = foreign;
  bpx->description.changed = PETSC_FALSE;
  PetscCall(PetscLogEventBegin(PCBPXTHB_Hierarchy, pc, 0, 0, 0));
  PetscCall(BeginHierarchy(pc));
  PetscCall(PetscLogEventEnd(PCBPXTHB_Hierarchy, pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBPXTHBRenumberMatrix(PC pc)
{
  PC_BPXTHB *bpx = pc->data;

  PetscFunctionBegin;
  bpx->aij    = bpx->ours;
  bpx->ours   = NULL;
  bpx->target = NULL;
  PetscCall(ForeignGetMatrix(&bpx->foreign, bpx->aij, &bpx->ours));
  PetscCall(MatDestroy(&bpx->aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Retires the old matrices, and sets bpx->ours and bpx->target. */
static PetscErrorCode ImportMatrix(PC pc)
{
  PC_BPXTHB *bpx = pc->data;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBResetSolvers(pc));
  if (bpx->hierarchy) PetscCall(HierarchyRetireMatrices(bpx->hierarchy));
  PetscCall(MatDestroy(&bpx->ours));
  PetscCall(SymmetricPartSetUp(&bpx->symmetricPart, bpx->aij ? bpx->aij : pc->pmat, &bpx->ours));
  PetscCall(MatDestroy(&bpx->aij));
  bpx->target = NULL;
  if (!bpx->isForeign) PetscFunctionReturn(PETSC_SUCCESS);
  bpx->target = ForeignGetTargetInPlace(&bpx->foreign);
  if (!bpx->target) PetscCall(PCBPXTHBRenumberMatrix(pc));
  if (!DescriptionIsFromGrid(&bpx->description)) PetscCall(ForeignCheckCouplings(&bpx->foreign, bpx->ours, bpx->target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Carries bpx->ours to the THB basis if it can. */
static PetscErrorCode ChangeBasis(PC pc, DM dm)
{
  PC_BPXTHB    *bpx = pc->data;
  const DM_THB *thb = dm->data;

  PetscFunctionBegin;
  if (!bpx->basis.space) PetscCall(SpaceCreate(thb->space->mesh, PETSC_TRUE, thb->space->dirichlet, NULL, &bpx->basis.space));
  if (!bpx->basis.transposedK) {
    PetscCall(CreateHierarchyFromDM(pc, dm, bpx->basis.space, 0));
    PetscCall(BasisChangeSetUp(&bpx->basis, bpx->hierarchy));
  }
  if (bpx->target) PetscCall(PCBPXTHBRenumberMatrix(pc));
  PetscCall(BasisChangeMatrix(&bpx->basis, thb->traits.dof, &bpx->ours));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the levels of a space, unless they are there and the matrix needs the same as the last one did. */
static PetscErrorCode FitHierarchyToMatrix(PC pc)
{
  PC_BPXTHB   *bpx   = pc->data;
  DM           dm    = bpx->isForeign ? bpx->foreign.dm : bpx->description.dm;
  const Space *space = ((DM_THB *)dm->data)->space;
  PetscInt     kept  = 0;
  PetscBool    plain;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBIsPlainFast(pc, &plain));
  bpx->basis.used = PETSC_FALSE;
  if (plain && !space->truncated && space->mesh->levels > 1) PetscCall(ChangeBasis(pc, dm));
  if (bpx->basis.used) space = bpx->basis.space;
  if (plain) PetscCall(CountNeededLevels(dm, bpx->ours, bpx->target, &kept));
  if (!bpx->hierarchy || bpx->hierarchy->splines->kept != kept || HierarchyGetSpaces(bpx->hierarchy)->space != space)
    PetscCall(CreateHierarchyFromDM(pc, dm, space, kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBPXTHBSetUpLevels(PC pc)
{
  PC_BPXTHB *bpx = pc->data;
  PetscInt   rows;

  PetscFunctionBegin;
  pc->failedreason = PC_NOERROR;
  if (bpx->hierarchy) PetscCall(HierarchyUngather(bpx->hierarchy));
  PetscCall(ImportMatrix(pc));
  if (!bpx->levels) PetscCall(FitHierarchyToMatrix(pc));
  bpx->hierarchy->steps = SettingsSteps(&bpx->settings, HierarchyGetDM(bpx->hierarchy));
  PetscCall(PCBPXTHBChooseSmoothers(pc));
  PetscCall(MatGetSize(bpx->ours, &rows, NULL));
  if (SettingsPreferDirect(bpx->hierarchy, rows)) PetscCall(PCBPXTHBTryDirect(pc));
  if (!bpx->direct) {
    PetscCall(PetscLogEventBegin(PCBPXTHB_Galerkin, pc, 0, 0, 0));
    PetscCall(PCBPXTHBChooseGathered(pc));
    PetscCall(HierarchySetMatrices(bpx->hierarchy, bpx->ours, bpx->target,
                                   (PetscBool)(SettingsType(&bpx->settings) == PC_BPXTHB_MULTIPLICATIVE)));
    PetscCall(HierarchyGather(bpx->hierarchy));
    PetscCall(PetscLogEventEnd(PCBPXTHB_Galerkin, pc, 0, 0, 0));
    PetscCall(PetscLogEventBegin(PCBPXTHB_SmootherSetUp, pc, 0, 0, 0));
    PetscCall(PCBPXTHBSetUpSmoothers(pc, bpx->hierarchy->count));
    PetscCall(PetscLogEventEnd(PCBPXTHB_SmootherSetUp, pc, 0, 0, 0));
  }
  PetscCall(MatDestroy(&bpx->ours));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSetUp_BPXTHB(PC pc)
{
  PetscFunctionBegin;
  PetscCall(CheckMatrix(pc));
  PetscCall(SetUpHierarchy(pc));
  PetscCall(PCBPXTHBSetUpStable(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}
