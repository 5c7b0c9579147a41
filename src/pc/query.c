/* The public functions that look at the levels of a PCBPXTHB. */
#include "pc/pcbpxthb.h"

/* The hierarchy of a PC that is set up, after checking that it has a level. */
static PetscErrorCode GetHierarchy(PC pc, PetscInt lowest, PetscInt level, Hierarchy **h)
{
  PC_BPXTHB *bpx;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBGet(pc, &bpx));
  PetscCheck(bpx, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG, "The PC is not of type " PCBPXTHB);
  *h = bpx->hierarchy;
  PetscCheck(*h, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONGSTATE, "Call PCSetUp() first");
  PetscCheck(level >= lowest && level < (*h)->count - (*h)->thinned, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The level is %" PetscInt_FMT "; it must be from %d to %" PetscInt_FMT, level, (int)lowest, (*h)->count - (*h)->thinned - 1);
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
  Hierarchy *h = NULL;

  PetscFunctionBegin;
  PetscAssertPointer(levels, 2);
  PetscCall(GetHierarchy(pc, 0, 0, &h));
  *levels = h->count - h->thinned;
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
  Hierarchy *h = NULL;

  PetscFunctionBegin;
  PetscAssertPointer(subspace, 3);
  PetscCall(GetHierarchy(pc, 0, level, &h));
  PetscCall(HierarchySetUpWholeSubspace(h, h->thinned + level));
  *subspace = h->level[h->thinned + level].wholeSubspace;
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
  Hierarchy *h = NULL;

  PetscFunctionBegin;
  PetscAssertPointer(prolongation, 3);
  PetscCall(GetHierarchy(pc, 1, level, &h));
  PetscCall(HierarchySetUpWholeProlongations(h));
  *prolongation = h->level[h->thinned + level].wholeProlongation;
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
  After PCSetUp() its operator is the Galerkin matrix of the subspace. It reads the options with the prefixes -bpxthb_levels_ and
  -bpxthb_levels_N_, or -bpxthb_coarse_.

.seealso: `PCBPXTHB`, `PCBPXTHBSetPreset()`, `PCBPXTHBSetType()`
@*/
PetscErrorCode PCBPXTHBGetSmoother(PC pc, PetscInt level, KSP *smoother)
{
  PC_BPXTHB *bpx;
  Solver    *solver;

  PetscFunctionBegin;
  PetscAssertPointer(smoother, 3);
  PetscCall(PCBPXTHBGet(pc, &bpx));
  PetscCheck(bpx, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG, "The PC is not of type " PCBPXTHB);
  PetscCheck(level >= 0 && level < MAX_LEVELS, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The level is %" PetscInt_FMT "; it must be from 0 to %d", level, MAX_LEVELS - 1);
  PetscCall(PCBPXTHBGetSolver(pc, (PetscBool)!level, level, &solver));
  PetscCall(PCBPXTHBExposeSolver(pc, solver));
  *smoother = solver->ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}
