/* The public setters of PCBPXTHB. As in PETSc, they do nothing on a PC of another type, so that -pc_type can still choose a rival. */
#include "pc/options.h"
#include "pc/pcbpxthb.h"

#define Comm(pc) PetscObjectComm((PetscObject)(pc))

/*@
  PCBPXTHBSetDecomposition - Chooses the subspace of each level

  Logically Collective

  Input Parameters:
+ pc            - the preconditioner; if it has another type, the call does nothing
- decomposition - one of the `PC_BPXTHB_DECOMPOSITION_` values

  Options Database Key:
. -pc_bpxthb_decomposition <tsupp,mod,hsupp,new,all> - the subspaces

  Level: intermediate

  Notes:
  The subspace of level l is spanned by some of the basis functions of the mesh cut off at that level. NEW takes the B-splines of level l.
  MOD, for the THB basis, adds the functions that level l truncates further. TSUPP and HSUPP, for the THB and the HB basis, take the
  functions that do not vanish on the subdomain of level l; DEFAULT is whichever of the two fits the basis. ALL takes every function,
  which costs more and makes the condition number grow with the levels.

  It has no effect on a hierarchy from PCBPXTHBSetHierarchy().

.seealso: `PCBPXTHB`, `PCBPXTHBGetSubspace()`, `DMTHBSetBasis()`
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
  PCBPXTHBSetType - Chooses between the sum over the levels and a symmetric V-cycle on the same subspaces

  Logically Collective

  Input Parameters:
+ pc   - the preconditioner; if it has another type, the call does nothing
- type - `PC_BPXTHB_ADDITIVE` or `PC_BPXTHB_MULTIPLICATIVE`

  Options Database Key:
. -pc_bpxthb_type <additive,multiplicative> - how the levels are combined

  Level: beginner

  Notes:
  The default comes from the preset. The V-cycle uses each smoother before and after the coarser levels, so smoothers must be symmetric.
  One that would not converge on its own, such as Jacobi, is damped by the set-up.

.seealso: `PCBPXTHB`, `PCBPXTHBSetPreset()`, `PCBPXTHBGetSmoother()`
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
  PCBPXTHBSetPreset - Chooses the defaults: the method of the paper, or the quickest one known

  Logically Collective

  Input Parameters:
+ pc     - the preconditioner; if it has another type, the call does nothing
- preset - `PC_BPXTHB_PRESET_BPX`, which is the default, or `PC_BPXTHB_PRESET_FAST`

  Options Database Key:
. -pc_bpxthb_preset <bpx,fast> - the defaults

  Level: beginner

  Notes:
  What `PC_BPXTHB_PRESET_FAST` stands for may improve between releases; PCView() shows it. Other settings and options override either
  preset. Call this before PCBPXTHBGetSmoother(), since a change destroys the sub-solves.

.seealso: `PCBPXTHB`, `PCBPXTHBSetType()`, `PCBPXTHBSetCoarseLimit()`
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
  if (bpx->subSolves) PetscCall(SubSolvesDestroy(&bpx->subSolves));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCBPXTHBSetCoarseLimit - Sets the largest level 0 that is solved directly

  Logically Collective

  Input Parameters:
+ pc       - the preconditioner; if it has another type, the call does nothing
- unknowns - the limit; 0 for none, as in the preset bpx, or `PETSC_DECIDE` for that of the preset

  Options Database Key:
. -pc_bpxthb_coarse_limit <n> - the limit

  Level: intermediate

  Notes:
  A larger level 0 is smoothed, and levels are added below it, each without every other knot, until at most this many unknowns are left.
  Under the preset fast, a limit above its own may also put the coarsest level above level 0. It has no effect on a hierarchy from
  PCBPXTHBSetHierarchy().

.seealso: `PCBPXTHB`, `PCBPXTHBSetPreset()`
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
  PCBPXTHBSetMethod - Chooses between the levels and the methods that may take their place

  Logically Collective

  Input Parameters:
+ pc     - the preconditioner; if it has another type, the call does nothing
- method - one of the `PC_BPXTHB_METHOD_` values

  Options Database Key:
. -pc_bpxthb_method <auto,levels,cholesky,ilu,mg,lu> - the method

  Level: intermediate

  Notes:
  By default the set-up chooses, from the matrix and from earlier solves, and PCView() shows the result. With any other value there is no
  trial and no fallback. `PC_BPXTHB_METHOD_MG` is `PCMG` with ILU smoothers on the matrix itself, which need not be symmetric.

.seealso: `PCBPXTHB`, `PCBPXTHBSetPreset()`, `PCBPXTHBSetChoice()`
@*/
PetscErrorCode PCBPXTHBSetMethod(PC pc, PCBPXTHBMethod method)
{
  PC_BPXTHB *bpx;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBGet(pc, &bpx));
  PetscCheck((unsigned)method <= PC_BPXTHB_METHOD_LU, Comm(pc), PETSC_ERR_ARG_OUTOFRANGE, "%d is not a PCBPXTHBMethod", (int)method);
  if (!bpx || bpx->settings.method == method) PetscFunctionReturn(PETSC_SUCCESS);
  bpx->settings.method = method;
  PetscCall(PCBPXTHBForget(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCBPXTHBSetChoice - Overrides one of the smaller choices that the set-up makes by itself

  Logically Collective

  Input Parameters:
+ pc     - the preconditioner; if it has another type, the call does nothing
. choice - one of the `PC_BPXTHB_CHOICE_` values
- value  - a number for the first two options below, and 0 or 1 for the others; or `PETSC_DECIDE`

  Options Database Keys:
+ -pc_bpxthb_kept_levels <n>       - keep only so many of the finest levels, and smooth the coarsest of them; 0 for all
. -pc_bpxthb_rings <n>             - add 0, 1 or 2 rings of coarser functions to each subspace, and widen it no further
. -pc_bpxthb_change_basis <bool>   - carry a matrix from the HB basis to the THB basis
. -pc_bpxthb_semicoarsen <bool>    - let the weak directions of a grid keep their knots longer
. -pc_bpxthb_balance <bool>        - give each level a layout of its own
. -pc_bpxthb_single <bool>         - keep the incomplete factors in single precision
. -pc_bpxthb_fill <bool>           - give them one level of fill
. -pc_bpxthb_probe <bool>          - test whether they overshoot
. -pc_bpxthb_rim <bool>            - mend them by an exact solve where two levels meet
. -pc_bpxthb_wide_overlap <bool>   - let those of neighbouring ranks overlap by two layers, and not one
. -pc_bpxthb_guard <bool>          - keep the V-cycle definite by a third smoothing step, even where a bound would do
- -pc_bpxthb_check_residual <bool> - let a solve converge only if its true residual is small

  Level: advanced

.seealso: `PCBPXTHB`, `PCBPXTHBSetPreset()`, `PCBPXTHBSetMethod()`
@*/
PetscErrorCode PCBPXTHBSetChoice(PC pc, PCBPXTHBChoice choice, PetscInt value)
{
  PC_BPXTHB *bpx;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBGet(pc, &bpx));
  PetscCheck((unsigned)choice < CHOICES, Comm(pc), PETSC_ERR_ARG_OUTOFRANGE, "%d is not a PCBPXTHBChoice", (int)choice);
  PetscCheck(value >= PETSC_DECIDE && value <= ChoiceOptions[choice].most, Comm(pc), PETSC_ERR_ARG_OUTOFRANGE,
             "%s is %" PetscInt_FMT "; it must be from 0 to %d, or -1 for the default", ChoiceOptions[choice].name, value,
             (int)ChoiceOptions[choice].most);
  if (!bpx || bpx->settings.choice[choice] == value) PetscFunctionReturn(PETSC_SUCCESS);
  bpx->settings.choice[choice] = value;
  PetscCall(PCBPXTHBForget(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCBPXTHBSetDM - Gives the space of a matrix that the application has assembled with its own code

  Collective

  Input Parameters:
+ pc - the preconditioner; if it has another type, the call does nothing
- dm - a `DMTHB` on the same ranks, to which the PC keeps a reference; or NULL, to take it away

  Level: intermediate

  Notes:
  The matrix is AIJ, BAIJ or SBAIJ, in any row distribution, and in natural numbering unless PCBPXTHBSetRowFunctions() says otherwise. Its
  Dirichlet rows are either left out or kept as diagonal rows. Unless DMTHBSetDof() and DMTHBSetDirichletSides() were called, the
  components come from its block size, and the Dirichlet sides are those whose rows are all diagonal or left out. The DM replaces any hierarchy from PCBPXTHBSetHierarchy().

  This is not needed for a matrix from DMCreateMatrix(), nor after KSPSetDM(); those are in the numbering of the DM. The -dm_thb_ options
  under the prefix of the PC describe a space without any call.

.seealso: `PCBPXTHB`, `DMTHB`, `PCBPXTHBSetRowFunctions()`, `PCBPXTHBSetHierarchy()`
@*/
PetscErrorCode PCBPXTHBSetDM(PC pc, DM dm)
{
  PC_BPXTHB *bpx;
  PetscInt   dof;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBGet(pc, &bpx));
  if (dm) PetscCall(DMTHBGetDof(dm, &dof)); /* which refuses a DM of another type */
  if (!bpx) PetscFunctionReturn(PETSC_SUCCESS);
  if (dm) PetscCall(PCBPXTHBSetHierarchy(pc, 0, NULL, NULL));
  PetscCall(PetscObjectReference((PetscObject)dm));
  PetscCall(DMDestroy(&bpx->given.dm));
  bpx->given.dm = dm;
  PetscCall(PCBPXTHBForget(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetRowFunctions(PC pc, PetscInt dim, PetscInt n, PetscBool inPatches, const PetscInt patch[], const PetscInt level[],
                                      const PetscInt64 index[])
{
  PC_BPXTHB    *bpx;
  RowFunctions *functions;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBGet(pc, &bpx));
  PetscCheck(dim >= 0 && dim <= 3, Comm(pc), PETSC_ERR_ARG_OUTOFRANGE, "The dimension is %" PetscInt_FMT "; it must be 1, 2 or 3", dim);
  if (!bpx) PetscFunctionReturn(PETSC_SUCCESS);
  functions = &bpx->given.functions;
  PetscCall(PetscFree3(functions->patch, functions->level, functions->index));
  *functions = (RowFunctions){.dim = dim, .count = dim ? n : 0, .inPatches = inPatches};
  if (functions->count > 0) {
    PetscAssertPointer(level, 4 + inPatches);
    PetscAssertPointer(index, 5 + inPatches);
    PetscCall(PetscCalloc3(n, &functions->patch, n, &functions->level, (size_t)n * dim, &functions->index));
    if (inPatches) PetscCall(PetscArraycpy(functions->patch, patch, n));
    PetscCall(PetscArraycpy(functions->level, level, n));
    PetscCall(PetscArraycpy(functions->index, index, (size_t)n * dim));
  }
  PetscCall(PCBPXTHBForget(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCBPXTHBSetRowFunctions - Tells which basis function each row of the matrix is

  Collective

  Input Parameters:
+ pc    - the preconditioner; if it has another type, the call does nothing
. dim   - the dimension of the space, or 0 to go back to natural numbering
. n     - the number of functions of this rank's rows
. level - the level of the B-spline of each, in the order of the rows
- index - dim tensor indices for each, which count all B-splines of that level from 0

  Level: advanced

  Notes:
  The arrays are copied. With several components a function has that many neighbouring rows. The rows may be any subset of the
  functions, as on a trimmed domain, and Dirichlet functions may have a diagonal one. PCSetUp() checks the functions against the space.

.seealso: `PCBPXTHB`, `PCBPXTHBSetDM()`, `PCBPXTHBSetRowFunctionsInPatches()`, `DMTHBGetUnknownFunctions()`
@*/
PetscErrorCode PCBPXTHBSetRowFunctions(PC pc, PetscInt dim, PetscInt n, const PetscInt level[], const PetscInt64 index[])
{
  PetscFunctionBegin;
  PetscCall(SetRowFunctions(pc, dim, n, PETSC_FALSE, NULL, level, index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCBPXTHBSetRowFunctionsInPatches - Tells which basis function each row of the matrix is, in a space on several patches

  Collective

  Input Parameters:
+ pc    - the preconditioner; if it has another type, the call does nothing
. dim   - the parametric dimension of the space, or 0 to go back to natural numbering
. n     - the number of functions of this rank's rows
. patch - the patch of each, in the order of the rows
. level - the level of its B-spline
- index - dim tensor indices for each, which count all B-splines of that patch and level from 0

  Level: advanced

  Notes:
  This is PCBPXTHBSetRowFunctions() with patches. A function that several patches share has one row, and any of them may name it.

.seealso: `PCBPXTHB`, `PCBPXTHBSetRowFunctions()`, `DMTHBGetUnknownPatches()`
@*/
PetscErrorCode PCBPXTHBSetRowFunctionsInPatches(PC pc, PetscInt dim, PetscInt n, const PetscInt patch[], const PetscInt level[],
                                                const PetscInt64 index[])
{
  PetscFunctionBegin;
  if (dim && n > 0) PetscAssertPointer(patch, 4);
  PetscCall(SetRowFunctions(pc, dim, n, PETSC_TRUE, patch, level, index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  PCBPXTHBSetHierarchy - Gives the levels as matrices and index sets, with no splines at all

  Collective

  Input Parameters:
+ pc           - the preconditioner; if it has another type, the call does nothing
. levels       - the number of levels, or 0 to take the hierarchy away
. prolongation - for 0 < l < levels, the matrix from the whole space of level l - 1 to that of level l
- subspace     - for 0 < l < levels, the functions that level l smooths, in global numbers and from any rank

  Level: advanced

  Notes:
  The last level is the space of the matrix. Entry 0 of the arrays is not read. A NULL subspace, or array of them, stands for all
  functions. The PC keeps a reference to each matrix and index set, and not the arrays.

  Together with level 0, the subspaces must span the whole space; otherwise PCSetUp() fails, and names a row that they leave out. The work
  on each level is in proportion to its whole space.

.seealso: `PCBPXTHB`, `PCBPXTHBSetDM()`, `PCBPXTHBGetProlongation()`, `PCBPXTHBGetSubspace()`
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
    PetscCall(MatDestroy(&bpx->given.levels.prolongation[l]));
    PetscCall(ISDestroy(&bpx->given.levels.subspace[l]));
    bpx->given.levels.prolongation[l] = P;
    bpx->given.levels.subspace[l]     = V;
  }
  bpx->given.levels.count = levels;
  PetscCall(PCBPXTHBForget(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}
