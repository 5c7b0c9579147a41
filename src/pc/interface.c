/* The public functions of PCBPXTHB. As in PETSc, setters do nothing on a PC of another type, so that -pc_type can still choose a rival. */
#include "pc/pcbpxthb.h"

#define Comm(pc) PetscObjectComm((PetscObject)(pc))

/*@
  PCBPXTHBSetDecomposition - Chooses the subspace of each level (-pc_bpxthb_decomposition)

  Logically collective. Of the basis of the mesh cut off at level l, the subspace of that level has:
+ NEW          - the B-splines of level l
. MOD          - those, and the functions that step l truncates further; for THB
. TSUPP, HSUPP - the functions that do not vanish on the level-l subdomain; for THB and for HB, and the default
- ALL          - every function, which costs more and makes the condition number grow with the levels
@*/
PetscErrorCode PCBPXTHBSetDecomposition(PC pc, PCBPXTHBDecomposition decomposition)
{
  PC_BPXTHB *bpx;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBGet(pc, &bpx));
  PetscCheck((unsigned)decomposition <= PC_BPXTHB_DECOMPOSITION_ALL, Comm(pc), PETSC_ERR_ARG_OUTOFRANGE,
             "%d is not a PCBPXTHBDecomposition", (int)decomposition);
  if (!bpx || bpx->settings.decomposition == decomposition) PetscFunctionReturn(PETSC_SUCCESS);
  bpx->settings.decomposition = decomposition;
  PetscCall(PCBPXTHBForget(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCBPXTHBSetType - Chooses between the sum over the levels and a symmetric V-cycle on the same subspaces (-pc_bpxthb_type)

  Logically collective. The V-cycle uses each smoother before and after the coarser levels, so smoothers must be symmetric and
  must converge on their own; undamped Jacobi does not.
@*/
PetscErrorCode PCBPXTHBSetType(PC pc, PCBPXTHBType type)
{
  PC_BPXTHB *bpx;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBGet(pc, &bpx));
  PetscCheck((unsigned)type <= PC_BPXTHB_MULTIPLICATIVE, Comm(pc), PETSC_ERR_ARG_OUTOFRANGE, "%d is not a PCBPXTHBType", (int)type);
  if (!bpx) PetscFunctionReturn(PETSC_SUCCESS);
  if (SettingsType(&bpx->settings) != type) PetscCall(PCBPXTHBForget(pc));
  bpx->settings.type = type;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCBPXTHBSetPreset - Chooses the defaults: the method of the paper, or the quickest one known (-pc_bpxthb_preset)

  Logically collective. What `PC_BPXTHB_PRESET_FAST` stands for may improve between releases; PCView() shows it. Other settings and
  options override either preset. Call this before PCBPXTHBGetSmoother(), as a change makes new smoothers.
@*/
PetscErrorCode PCBPXTHBSetPreset(PC pc, PCBPXTHBPreset preset)
{
  PC_BPXTHB *bpx;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBGet(pc, &bpx));
  PetscCheck((unsigned)preset <= PC_BPXTHB_PRESET_FAST, Comm(pc), PETSC_ERR_ARG_OUTOFRANGE, "%d is not a PCBPXTHBPreset", (int)preset);
  if (!bpx || bpx->settings.preset == preset) PetscFunctionReturn(PETSC_SUCCESS);
  bpx->settings.preset = preset;
  PetscCall(PCBPXTHBForget(pc));
  PetscCall(PCBPXTHBDestroySolvers(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCBPXTHBSetCoarseLimit - Sets the largest level 0 that is solved directly (-pc_bpxthb_coarse_limit)

  Logically collective. A larger level 0 is smoothed, and levels are added below it, each without every other knot, until at most this
  many unknowns are left. 0 means no limit, as in the preset bpx; `PETSC_DECIDE` leaves it to the preset.
@*/
PetscErrorCode PCBPXTHBSetCoarseLimit(PC pc, PetscInt unknowns)
{
  PC_BPXTHB *bpx;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBGet(pc, &bpx));
  PetscCheck(unknowns >= 0 || unknowns == PETSC_DECIDE, Comm(pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The coarse limit is %" PetscInt_FMT "; it must be a number of unknowns, or 0 for none", unknowns);
  if (!bpx || bpx->settings.coarseLimit == unknowns) PetscFunctionReturn(PETSC_SUCCESS);
  bpx->settings.coarseLimit = unknowns;
  PetscCall(PCBPXTHBForget(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCBPXTHBSetDM - Gives the space of a matrix that the application has assembled with its own code

  Collective. The matrix is AIJ, BAIJ or SBAIJ, in any row distribution, and in natural numbering unless PCBPXTHBSetRowFunctions()
  says otherwise. Its Dirichlet rows are either left out or kept as diagonal rows. NULL takes the DM away.

  This is not needed for a matrix from DMCreateMatrix(), nor after KSPSetDM(); those are in the numbering of the DM.
@*/
PetscErrorCode PCBPXTHBSetDM(PC pc, DM dm)
{
  PC_BPXTHB *bpx;
  DM_THB    *thb;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBGet(pc, &bpx));
  if (dm) PetscCall(DMTHBGet(dm, &thb));
  if (!bpx) PetscFunctionReturn(PETSC_SUCCESS);
  if (dm) PetscCall(PCBPXTHBSetHierarchy(pc, 0, NULL, NULL));
  PetscCall(PetscObjectReference((PetscObject)dm));
  PetscCall(DMDestroy(&bpx->dm));
  bpx->dm = dm;
  PetscCall(PCBPXTHBForget(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCBPXTHBSetRowFunctions - Tells which basis function each row of the matrix is

  Collective. Each rank names the n functions of its rows, in order; with several components a function has that many rows. A function
  is the level of its B-spline and `dim` tensor indices, which count all B-splines of that level from 0. Every unknown needs a row;
  Dirichlet functions may have a diagonal one. The arrays are copied. dim = 0 goes back to natural numbering.
@*/
PetscErrorCode PCBPXTHBSetRowFunctions(PC pc, PetscInt dim, PetscInt n, const PetscInt level[], const PetscInt64 index[])
{
  PC_BPXTHB    *bpx;
  RowFunctions *functions;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBGet(pc, &bpx));
  PetscCheck(dim >= 0 && dim <= 3, Comm(pc), PETSC_ERR_ARG_OUTOFRANGE, "The dimension is %" PetscInt_FMT "; it must be 1, 2 or 3", dim);
  if (!bpx) PetscFunctionReturn(PETSC_SUCCESS);
  functions = &bpx->functions;
  PetscCall(PetscFree2(functions->level, functions->index));
  *functions = (RowFunctions){.dim = dim, .count = dim ? n : 0};
  if (functions->count > 0) {
    PetscAssertPointer(level, 4);
    PetscAssertPointer(index, 5);
    PetscCall(PetscMalloc2(n, &functions->level, (size_t)n * dim, &functions->index));
    PetscCall(PetscArraycpy(functions->level, level, n));
    PetscCall(PetscArraycpy(functions->index, index, (size_t)n * dim));
  }
  PetscCall(PCBPXTHBForget(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCBPXTHBSetHierarchy - Gives the levels as matrices and index sets, with no splines at all

  Collective. For 0 < l < levels, prolongation[l] maps the whole space of level l - 1 into that of level l, the last being the space of
  the matrix; and subspace[l] lists the functions of level l that are smoothed, in global numbers, from any rank. A NULL subspace, or
  array of them, stands for all functions. Entry 0 of the arrays is not read. levels = 0 takes the hierarchy away.

  The work on each level is in proportion to its whole space.
@*/
PetscErrorCode PCBPXTHBSetHierarchy(PC pc, PetscInt levels, const Mat prolongation[], const IS subspace[])
{
  PC_BPXTHB *bpx;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBGet(pc, &bpx));
  PetscCheck(levels >= 0 && levels <= MAX_LEVELS, Comm(pc), PETSC_ERR_ARG_OUTOFRANGE, "There are %" PetscInt_FMT " levels; the limit is %d",
             levels, MAX_LEVELS);
  for (PetscInt l = 1; l < levels; l++)
    PetscCheck(prolongation && prolongation[l], Comm(pc), PETSC_ERR_ARG_NULL, "The prolongation to level %" PetscInt_FMT " is NULL", l);
  if (!bpx) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt l = 1; l < MAX_LEVELS; l++) {
    Mat P = l < levels ? prolongation[l] : NULL;
    IS  V = l < levels && subspace ? subspace[l] : NULL;

    PetscCall(PetscObjectReference((PetscObject)P));
    PetscCall(PetscObjectReference((PetscObject)V));
    PetscCall(MatDestroy(&bpx->prolongation[l]));
    PetscCall(ISDestroy(&bpx->subspace[l]));
    bpx->prolongation[l] = P;
    bpx->subspace[l]     = V;
  }
  bpx->levels = levels;
  PetscCall(PCBPXTHBForget(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The hierarchy of a PC that is set up, after checking that it has a level. */
static PetscErrorCode GetHierarchy(PC pc, PetscInt lowest, PetscInt level, Hierarchy **h)
{
  PC_BPXTHB *bpx;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBGet(pc, &bpx));
  PetscCheck(bpx, Comm(pc), PETSC_ERR_ARG_WRONG, "The PC is not of type " PCBPXTHB);
  *h = bpx->hierarchy;
  PetscCheck(*h, Comm(pc), PETSC_ERR_ARG_WRONGSTATE, "Call PCSetUp() first");
  PetscCheck(level >= lowest && level < (*h)->count - (*h)->thinned, Comm(pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The level is %" PetscInt_FMT "; it must be from %d to %" PetscInt_FMT, level, (int)lowest, (*h)->count - (*h)->thinned - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCBPXTHBGetNumLevels - Gets the number of levels, from level 0 on, after PCSetUp()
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
  PCBPXTHBGetSubspace - Gets the subspace of a level, after PCSetUp()

  Collective. The indices are in the whole space of that level: the unknowns of the mesh cut off there, in natural numbering on one
  rank, and numbered like the DM on the finest level. The PC owns the IS.
@*/
PetscErrorCode PCBPXTHBGetSubspace(PC pc, PetscInt level, IS *subspace)
{
  Hierarchy *h = NULL;

  PetscFunctionBegin;
  PetscAssertPointer(subspace, 3);
  PetscCall(GetHierarchy(pc, 0, level, &h));
  PetscCall(HierarchyShowSubspace(h, h->thinned + level));
  *subspace = h->level[h->thinned + level].shownSubspace;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCBPXTHBGetProlongation - Gets the prolongation from the whole space of level - 1 to that of a level, after PCSetUp()

  Collective. The numbering is that of PCBPXTHBGetSubspace(). The PC owns the matrix, and makes it only for this call: it works with
  the parts that it needs.
@*/
PetscErrorCode PCBPXTHBGetProlongation(PC pc, PetscInt level, Mat *prolongation)
{
  Hierarchy *h = NULL;

  PetscFunctionBegin;
  PetscAssertPointer(prolongation, 3);
  PetscCall(GetHierarchy(pc, 1, level, &h));
  PetscCall(HierarchyShowProlongations(h));
  *prolongation = h->level[h->thinned + level].shownProlongation;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCBPXTHBGetSmoother - Gets the sub-solve of a level, before or after PCSetUp(); for level 0, the coarsest solve

  Collective. After PCSetUp() its operator is the Galerkin matrix of the subspace.
@*/
PetscErrorCode PCBPXTHBGetSmoother(PC pc, PetscInt level, KSP *smoother)
{
  PC_BPXTHB *bpx;
  Solver    *solver;

  PetscFunctionBegin;
  PetscAssertPointer(smoother, 3);
  PetscCall(PCBPXTHBGet(pc, &bpx));
  PetscCheck(bpx, Comm(pc), PETSC_ERR_ARG_WRONG, "The PC is not of type " PCBPXTHB);
  PetscCheck(level >= 0 && level < MAX_LEVELS, Comm(pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The level is %" PetscInt_FMT "; it must be from 0 to %d", level, MAX_LEVELS - 1);
  PetscCall(PCBPXTHBGetSolver(pc, (PetscBool)!level, level, &solver));
  PetscCall(PCBPXTHBShowSolver(pc, solver));
  *smoother = solver->ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}
