/*MC
  PCBPXTHB - "bpxthb", the BPX multilevel preconditioner for (truncated) hierarchical B-splines

  B is the sum over the levels of I_l R_l I_l^T. I_l embeds the subspace of level l, and R_l is a smoother on the Galerkin matrix of that
  subspace: by default one symmetric Gauss-Seidel sweep, and a direct solve on level 0. The matrices come from the preconditioning
  matrix, which should be positive definite, or semi-definite with a null space attached. Of a matrix that is not symmetric they take
  the symmetric part; on another code's space of one level, the preset fast takes `PCMG` with ILU instead if that does better in a trial.
  A small indefinite system is solved by LU, and a large one on which the levels are unstable fails with `PC_FACTOR_NUMERIC_ZEROPIVOT`.
  PCView() says which of these has happened.

  The levels come from the first of these that there is: PCBPXTHBSetHierarchy() or PCBPXTHBSetDM(); a DMTHB on the matrix or on the
  PC; the -dm_thb_ options under the prefix of the PC; the space of a PetIGA matrix; a DMDA on the matrix or on the PC; a DMTHB of several
  components, if the matrix is a block of some of them, as in `PCFIELDSPLIT`. PetIGA and DMDA spaces get their levels by removing knots.
  Components and Dirichlet sides that are not given are found from the block size and the diagonal rows.

  Options Database Keys:
+ -pc_bpxthb_decomposition <tsupp,mod,hsupp,new,all> - the subspaces, see PCBPXTHBSetDecomposition()
. -pc_bpxthb_type <additive,multiplicative>          - see PCBPXTHBSetType()
. -pc_bpxthb_preset <bpx,fast>                       - see PCBPXTHBSetPreset()
. -pc_bpxthb_coarse_limit <n>                        - see PCBPXTHBSetCoarseLimit()
. -bpxthb_levels_, -bpxthb_levels_N_                 - prefixes of the smoothers
- -bpxthb_coarse_                                    - prefix of the coarsest solve

  References:
. * - C. Bracco, D. Cho, C. Giannelli and R. Vazquez, BPX preconditioners for isogeometric analysis using (truncated) hierarchical B-splines

.seealso: `DMTHB`, `PCMG`
M*/
#include "pc/pcbpxthb.h"
#include "sys/options.h"

const char *const PCBPXTHBDecompositions[] = {
    "default", "tsupp", "mod", "hsupp", "new", "all", "PCBPXTHBDecomposition", "PC_BPXTHB_DECOMPOSITION_", NULL};
const char *const PCBPXTHBTypes[]   = {"additive", "multiplicative", "PCBPXTHBType", "PC_BPXTHB_", NULL};
const char *const PCBPXTHBPresets[] = {"bpx", "fast", "PCBPXTHBPreset", "PC_BPXTHB_PRESET_", NULL};

PetscErrorCode PCBPXTHBGet(PC pc, PC_BPXTHB **bpx)
{
  PetscFunctionBegin;
  *bpx = NULL;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCheck(pc, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The PC is NULL");
  if (pc->ops->setup == PCSetUp_BPXTHB) *bpx = pc->data;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In the numbering and the basis of the hierarchy. */
static PetscErrorCode ApplyHierarchy(PC pc, PetscBool transpose, Vec b, Vec x)
{
  const PC_BPXTHB *bpx = pc->data;

  PetscFunctionBegin;
  if (bpx->diagnosis.multigrid) PetscCall((transpose ? PCApplyTranspose : PCApply)(bpx->diagnosis.multigrid, b, x));
  else if (bpx->direct) PetscCall(PCBPXTHBApplyDirect(pc, b, x));
  else if (SettingsType(&bpx->settings) == PC_BPXTHB_ADDITIVE) PetscCall(HierarchyApplyAdditive(pc, bpx->hierarchy, transpose, b, x));
  else PetscCall(HierarchyApplyMultiplicative(pc, bpx->hierarchy, transpose, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyLevels(PC pc, PetscBool transpose, Vec b, Vec x)
{
  PC_BPXTHB      *bpx   = pc->data;
  const PetscBool moves = (PetscBool)(bpx->isForeign && !bpx->foreign.same);
  Vec             from = moves ? bpx->foreign.b : b, to = moves ? bpx->foreign.x : x;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBTestExposedSmoothers(pc));
  if (moves) PetscCall(ForeignImport(&bpx->foreign, b));
  if (bpx->basis.used) {
    PetscCall(MatMult(bpx->basis.transposedK, from, bpx->basis.b));
    PetscCall(ApplyHierarchy(pc, transpose, bpx->basis.b, bpx->basis.x));
    PetscCall(MatMultTranspose(bpx->basis.transposedK, bpx->basis.x, to));
  } else PetscCall(ApplyHierarchy(pc, transpose, from, to));
  if (moves) PetscCall(ForeignExport(&bpx->foreign, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A refusal spoils the result, which is how every outer solver learns of it. */
static PetscErrorCode Apply(PC pc, PetscBool transpose, Vec b, Vec x)
{
  const PC_BPXTHB *bpx = pc->data;
  Vec              free;

  PetscFunctionBegin;
  if (bpx->diagnosis.refused) {
    pc->failedreason = PC_FACTOR_NUMERIC_ZEROPIVOT;
    PetscCall(VecSet(x, PETSC_INFINITY));
  } else if (bpx->diagnosis.lu) {
    PetscCall((transpose ? PCApplyTranspose : PCApply)(bpx->diagnosis.lu, b, x));
  } else {
    PetscCall(SymmetricPartGetFreeRows(&bpx->symmetricPart, b, &free));
    PetscCall(ApplyLevels(pc, transpose, free, x));
    PetscCall(SymmetricPartSolveConstrainedRows(&bpx->symmetricPart, b, x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_BPXTHB(PC pc, Vec b, Vec x)
{
  return Apply(pc, PETSC_FALSE, b, x);
}

static PetscErrorCode PCApplyTranspose_BPXTHB(PC pc, Vec b, Vec x)
{
  return Apply(pc, PETSC_TRUE, b, x);
}

static PetscErrorCode ReadOptions(PC pc, OptionItems PetscOptionsObject)
{
  const Settings *settings = &((PC_BPXTHB *)pc->data)->settings;
  PetscEnum       value;
  PetscInt        limit;
  PetscBool       set;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "BPXTHB options");
  PetscCall(PetscOptionsEnum("-pc_bpxthb_preset", "The paper's method, or the quickest known", "PCBPXTHBSetPreset", PCBPXTHBPresets,
                             (PetscEnum)settings->preset, &value, &set));
  if (set) PetscCall(PCBPXTHBSetPreset(pc, (PCBPXTHBPreset)value));
  PetscCall(PetscOptionsEnum("-pc_bpxthb_decomposition", "Level subspaces; by default tsupp for THB and hsupp for HB",
                             "PCBPXTHBSetDecomposition", PCBPXTHBDecompositions, (PetscEnum)settings->decomposition, &value, &set));
  if (set) PetscCall(PCBPXTHBSetDecomposition(pc, (PCBPXTHBDecomposition)value));
  PetscCall(PetscOptionsEnum("-pc_bpxthb_type", "BPX, or a symmetric V-cycle", "PCBPXTHBSetType", PCBPXTHBTypes,
                             (PetscEnum)SettingsType(settings), &value, &set));
  if (set) PetscCall(PCBPXTHBSetType(pc, (PCBPXTHBType)value));
  PetscCall(OptionsInteger(PetscOptionsObject, "-pc_bpxthb_coarse_limit",
                           "Remove level-0 knots until this many unknowns are left; 0 never, -1 by the preset", "PCBPXTHBSetCoarseLimit",
                           settings->coarseLimit, &limit, &set));
  if (set) PetscCall(PCBPXTHBSetCoarseLimit(pc, limit));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An error keeps PCSetFromOptions() from its PetscOptionsEnd(), which has memory to free. */
static PetscErrorCode PCSetFromOptions_BPXTHB(PC pc, OptionItems PetscOptionsObject)
{
  PetscErrorCode error;

  PetscFunctionBegin;
  error = ReadOptions(pc, PetscOptionsObject);
  if (error) PetscCall(PetscOptionsEnd_Private(PetscOptionsObject));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBPXTHBForget(PC pc)
{
  PC_BPXTHB *bpx = pc->data;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBResetSolvers(pc));
  PetscCall(HierarchyDestroy(&bpx->hierarchy));
  PetscCall(BasisChangeFree(&bpx->basis));
  PetscCall(ForeignFree(&bpx->foreign));
  PetscCall(SymmetricPartFree(&bpx->symmetricPart));
  PetscCall(DiagnosisFree(&bpx->diagnosis));
  PetscCall(MatDestroy(&bpx->aij));
  PetscCall(MatDestroy(&bpx->ours));
  pc->setupcalled = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the caller has set stays. */
static PetscErrorCode PCReset_BPXTHB(PC pc)
{
  PC_BPXTHB *bpx = pc->data;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBForget(pc));
  PetscCall(DescriptionFree(&bpx->description));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_BPXTHB(PC pc)
{
  PetscFunctionBegin;
  PetscCall(PCReset_BPXTHB(pc));
  PetscCall(PCBPXTHBSetDM(pc, NULL));
  PetscCall(PCBPXTHBSetRowFunctions(pc, 0, 0, NULL, NULL));
  PetscCall(PCBPXTHBSetHierarchy(pc, 0, NULL, NULL));
  PetscCall(PCBPXTHBDestroySolvers(pc));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_BPXTHB(PC pc)
{
  PC_BPXTHB *bpx;

  PetscFunctionBegin;
  PetscCall(PetscNew(&bpx));
  bpx->settings           = (Settings){.type = PETSC_DECIDE, .coarseLimit = PETSC_DECIDE};
  pc->data                = bpx;
  pc->ops->setfromoptions = PCSetFromOptions_BPXTHB;
  pc->ops->setup          = PCSetUp_BPXTHB;
  pc->ops->apply          = PCApply_BPXTHB;
  pc->ops->applytranspose = PCApplyTranspose_BPXTHB;
  pc->ops->presolve       = PCPreSolve_BPXTHB;
  pc->ops->postsolve      = PCPostSolve_BPXTHB;
  pc->ops->view           = PCView_BPXTHB;
  pc->ops->reset          = PCReset_BPXTHB;
  pc->ops->destroy        = PCDestroy_BPXTHB;
  PetscFunctionReturn(PETSC_SUCCESS);
}
