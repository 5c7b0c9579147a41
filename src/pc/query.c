/* The public functions that look at the levels of a PCBPXTHB. None changes what it computes. */
#include "pc/pcbpxthb.h"

/* The inside of a PC that is set up, after checking that it has a level. */
static PetscErrorCode GetReady(PC pc, PetscInt lowest, PetscInt level, PC_BPXTHB **bpx)
{
  PetscFunctionBegin;
  PetscCall(PCBPXTHBGet(pc, bpx));
  PetscCheck(*bpx, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG, "The PC is not of type " PCBPXTHB);
  PetscCheck((*bpx)->ready, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONGSTATE, "Call PCSetUp() first");
  PetscCheck(level >= lowest && level < (*bpx)->facts.levels, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The level is %" PetscInt_FMT "; it must be from %d to %" PetscInt_FMT, level, (int)lowest, (*bpx)->facts.levels - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateGivenSubspace(PC pc, const CallerLevels *levels, PetscInt level, IS *subspace)
{
  PetscLayout layout;

  PetscFunctionBegin;
  *subspace = levels->subspace[level];
  if (*subspace) PetscFunctionReturn(PetscObjectReference((PetscObject)*subspace));
  PetscCall(MatGetLayouts(level + 1 < levels->count ? levels->prolongation[level + 1] : pc->pmat, NULL, &layout));
  PetscCall(ISCreateStride(layout->comm, layout->n, layout->rstart, 1, subspace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where another method has taken the place of the levels, these are the ones that the plan would have made. The set-up does not get them. */
static PetscErrorCode CreateSplineSubspaces(PC pc)
{
  PC_BPXTHB  *bpx    = pc->data;
  LevelSource source = PCBPXTHBLevelSource(pc);
  KeptLevels  unused = {0};

  PetscFunctionBegin;
  if (!bpx->kept.splines) {
    source.kept = &unused;
    PetscCall(LevelsUpdate(&source, &bpx->plan.levels, PETSC_FALSE, NULL));
  }
  for (PetscInt l = 0; l < bpx->facts.levels; l++) PetscCall(SplineLevelsCreateSubspace(source.kept->splines, l, &bpx->kept.subspace[l]));
  PetscCall(KeptLevelsFree(&unused));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCBPXTHBGetNumLevels - Gets the number of levels

  Not Collective

  Input Parameter:
. pc - the `PCBPXTHB`, after PCSetUp()

  Output Parameter:
. levels - their number, from level 0 on

  Level: intermediate

  Notes:
  Levels that a coarse limit has added below level 0 are not counted.

.seealso: `PCBPXTHB`, `PCBPXTHBGetSubspace()`, `PCBPXTHBSetCoarseLimit()`
@*/
PetscErrorCode PCBPXTHBGetNumLevels(PC pc, PetscInt *levels)
{
  PC_BPXTHB *bpx;

  PetscFunctionBegin;
  PetscAssertPointer(levels, 2);
  PetscCall(GetReady(pc, 0, 0, &bpx));
  *levels = bpx->facts.levels;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCBPXTHBGetSubspace - Gets the subspace of a level

  Collective

  Input Parameters:
+ pc    - the `PCBPXTHB`, after PCSetUp()
- level - the level, from 0

  Output Parameter:
. subspace - its functions; the PC owns the index set, until its levels change

  Level: advanced

  Notes:
  The indices are in the whole space of that level, which has the unknowns of the mesh cut off there. They are in natural numbering on one
  rank, and numbered like the DM on the finest level. Where the preset fast carries a matrix from the HB basis to the THB basis, they
  stand for the truncated functions.

.seealso: `PCBPXTHB`, `PCBPXTHBGetNumLevels()`, `PCBPXTHBGetProlongation()`, `PCBPXTHBSetDecomposition()`
@*/
PetscErrorCode PCBPXTHBGetSubspace(PC pc, PetscInt level, IS *subspace)
{
  PC_BPXTHB *bpx;

  PetscFunctionBegin;
  PetscAssertPointer(subspace, 3);
  PetscCall(GetReady(pc, 0, level, &bpx));
  if (!bpx->kept.subspace[level]) {
    if (bpx->given.levels.count) PetscCall(CreateGivenSubspace(pc, &bpx->import.checked.levels, level, &bpx->kept.subspace[level]));
    else PetscCall(CreateSplineSubspaces(pc));
  }
  *subspace = bpx->kept.subspace[level];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCBPXTHBGetProlongation - Gets the prolongation from the whole space of the level below to that of a level

  Collective

  Input Parameters:
+ pc    - the `PCBPXTHB`, after PCSetUp()
- level - the finer level, from 1

  Output Parameter:
. prolongation - the matrix; the PC owns it, until its levels change

  Level: advanced

  Notes:
  The numbering is that of PCBPXTHBGetSubspace(). The PC itself works with parts of these matrices, so the first call builds them for all
  levels.

.seealso: `PCBPXTHB`, `PCBPXTHBGetSubspace()`, `PCBPXTHBSetHierarchy()`
@*/
PetscErrorCode PCBPXTHBGetProlongation(PC pc, PetscInt level, Mat *prolongation)
{
  PC_BPXTHB *bpx;

  PetscFunctionBegin;
  PetscAssertPointer(prolongation, 3);
  PetscCall(GetReady(pc, 1, level, &bpx));
  if (!bpx->kept.prolongation[level]) {
    const LevelSource source = PCBPXTHBLevelSource(pc);
    const LevelPlan   whole  = {.spaces = {.decomposition = PC_BPXTHB_DECOMPOSITION_ALL, .lowest = ALL_LEVELS}};
    Prolongations     P;

    PetscCall(LevelsCreateProlongations(&source, &whole, NULL, PETSC_MAX_REAL, &P));
    PetscCall(PetscArraycpy(bpx->kept.prolongation, P.matrix, P.count));
  }
  *prolongation = bpx->kept.prolongation[level];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCBPXTHBGetSmoother - Gets the sub-solve of a level

  Collective

  Input Parameters:
+ pc    - the `PCBPXTHB`, before or after PCSetUp()
- level - the level; 0 gives the coarsest solve

  Output Parameter:
. smoother - the solver; the PC owns it, until the preset changes

  Level: advanced

  Notes:
  After PCSetUp() its operator is the Galerkin matrix of the subspace, if that level is in use. It reads the options with the prefixes
  -bpxthb_levels_ and -bpxthb_levels_N_, or -bpxthb_coarse_.

.seealso: `PCBPXTHB`, `PCBPXTHBSetPreset()`, `PCBPXTHBSetType()`
@*/
PetscErrorCode PCBPXTHBGetSmoother(PC pc, PetscInt level, KSP *smoother)
{
  PC_BPXTHB *bpx;
  SubSolves *subSolves;

  PetscFunctionBegin;
  PetscAssertPointer(smoother, 3);
  PetscCall(PCBPXTHBGet(pc, &bpx));
  PetscCheck(bpx, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG, "The PC is not of type " PCBPXTHB);
  PetscCheck(level >= 0 && level < MAX_LEVELS, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The level is %" PetscInt_FMT "; it must be from 0 to %d", level, MAX_LEVELS - 1);
  PetscCall(PCBPXTHBGetSubSolves(pc, &subSolves));
  PetscCall(SubSolvesGet(subSolves, level ? level : COARSEST_SOLVE, smoother));
  if (bpx->choice.B.cycle) PetscCall(MultilevelAttachSubSolves(bpx->choice.B.cycle));
  PetscFunctionReturn(PETSC_SUCCESS);
}
