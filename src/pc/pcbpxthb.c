/*MC
  PCBPXTHB - "bpxthb", the BPX multilevel preconditioner for (truncated) hierarchical B-splines

  B is the sum over the levels of I_l R_l I_l^T. I_l embeds the subspace of level l, and R_l is a smoother on the Galerkin matrix of that
  subspace: by default one symmetric Gauss-Seidel sweep, and a direct solve on level 0. The matrices come from the preconditioning
  matrix, which should be definite or semi-definite. Of a matrix that is not symmetric they take the symmetric part. Where the levels
  fail, or under the preset fast are not the cheapest, another method takes their place. PCView() says which.

  The levels come from the first of these that there is: PCBPXTHBSetHierarchy() or PCBPXTHBSetDM(); a DMTHB on the matrix or on the
  PC; the -dm_thb_ options under the prefix of the PC; the space of a PetIGA matrix; a DMDA on the matrix or on the PC. PetIGA and DMDA
  spaces get their levels by removing knots. Components and Dirichlet sides that are not given are found from the block size and the diagonal rows.

  Options Database Keys:
+ -pc_bpxthb_decomposition <tsupp,mod,hsupp,new,all> - the subspaces, see PCBPXTHBSetDecomposition()
. -pc_bpxthb_type <additive,multiplicative>          - see PCBPXTHBSetType()
. -pc_bpxthb_preset <bpx,fast>                       - see PCBPXTHBSetPreset()
. -pc_bpxthb_coarse_limit <n>                        - see PCBPXTHBSetCoarseLimit()
. -pc_bpxthb_method <auto,levels,cholesky,ilu,mg,lu> - see PCBPXTHBSetMethod(), and PCBPXTHBSetChoice() for further options
. -bpxthb_levels_, -bpxthb_levels_N_                 - prefixes of the smoothers
- -bpxthb_coarse_                                    - prefix of the coarsest solve

  References:
. * - C. Bracco, D. Cho, C. Giannelli and R. Vazquez, BPX preconditioners for isogeometric analysis using (truncated) hierarchical B-splines

.seealso: `DMTHB`, `PCMG`
M*/
#include "pc/pcbpxthb.h"
#include "pc/options.h"
#include "pc/outer.h"
#include "pc/view.h"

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

static PetscErrorCode CheckDecomposition(PC pc, PCBPXTHBDecomposition decomposition, const Facts *facts)
{
  const PetscBool hb       = facts->hierarchicalBasis;
  const PetscBool needsTHB = (PetscBool)(decomposition == PC_BPXTHB_DECOMPOSITION_TSUPP || decomposition == PC_BPXTHB_DECOMPOSITION_MOD);

  PetscFunctionBegin;
  PetscCheck(!facts->dim || (hb ? !needsTHB : decomposition != PC_BPXTHB_DECOMPOSITION_HSUPP), PetscObjectComm((PetscObject)pc),
             PETSC_ERR_ARG_INCOMP, "The decomposition %s needs the %s basis; use -pc_bpxthb_decomposition %s or -dm_thb_basis %s",
             PCBPXTHBDecompositions[decomposition], hb ? "THB" : "HB", hb ? "hsupp" : "tsupp", hb ? "thb" : "hb");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Many applications never ask why a solve has ended, so the first refusal prints a warning. */
static PetscErrorCode Refuse(PC pc)
{
  PC_BPXTHB  *bpx    = pc->data;
  MPI_Comm    comm   = PetscObjectComm((PetscObject)pc);
  const char *cause  = bpx->plan.symmetric ? "The matrix" : "The symmetric part of the matrix";
  const char *remedy = "is not positive definite, and PCBPXTHB is unstable on it; give a positive definite matrix as the second operator, "
                       "or use a direct solver";

  PetscFunctionBegin;
  pc->failedreason = bpx->choice.subSolveFailed ? PC_SUBPC_ERROR : PC_FACTOR_NUMERIC_ZEROPIVOT;
  if (bpx->choice.subSolveFailed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(!pc->erroriffailure, comm, PETSC_ERR_NOT_CONVERGED, "%s %s", cause, remedy);
  if (!bpx->warned) PetscCall(PetscFPrintf(comm, PETSC_STDERR, "bpxthb: warning: the solve will fail. %s %s\n", cause, remedy));
  bpx->warned = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stages after the import, on the preconditioning matrix as AIJ. */
static PetscErrorCode PlanAndChoose(PC pc, Mat A)
{
  PC_BPXTHB    *bpx   = pc->data;
  SetUpInput    input = {PCBPXTHBLevelSource(pc), NULL, A, &bpx->facts, &bpx->plan};
  SubSolveKinds kinds;
  PetscBool     changed;

  PetscFunctionBegin;
  PetscCall(FactsFind(pc, A, (PetscBool)(bpx->settings.preset == PC_BPXTHB_PRESET_FAST), &bpx->import, &bpx->facts, &changed));
  if (changed) PetscCall(KeptLevelsFree(&bpx->kept));
  PetscCall(CheckDecomposition(pc, bpx->settings.decomposition, &bpx->facts));
  PetscCall(PCBPXTHBGetSubSolves(pc, &input.subSolves));
  PetscCall(SubSolvesGetKinds(input.subSolves, bpx->facts.levels, &kinds));
  PlanMake(&bpx->settings, kinds, &bpx->facts, &bpx->history, &bpx->plan);
  PetscCall(ChoosePreconditioner(&input, &bpx->choice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a sequence of easy systems, looking at each matrix would take as long as solving it. */
static PetscErrorCode RefreshILU(PC pc, PetscBool *done)
{
  PC_BPXTHB      *bpx = pc->data;
  Preconditioner *B   = &bpx->choice.B;

  PetscFunctionBegin;
  *done = PETSC_FALSE;
  if (!bpx->ready || pc->flag != SAME_NONZERO_PATTERN || B->method != PC_BPXTHB_METHOD_ILU || !HistoryConfirms(&bpx->history))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (bpx->plan.startSolved || bpx->facts.zero > 0 || bpx->facts.empty) PetscFunctionReturn(PETSC_SUCCESS);
  if (bpx->plan.blockILU != PlanWantsBlockILU(&bpx->plan, &bpx->facts, &bpx->history)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PreconditionerRefreshILU(B, &bpx->plan));
  *done = B->works;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a failed set-up even the size of the matrix may have changed. */
static PetscErrorCode SetUpAfresh(PC pc)
{
  PC_BPXTHB     *bpx = pc->data;
  PetscBool      changed;
  PetscErrorCode error;
  Mat            A;

  PetscFunctionBegin;
  if (!bpx->ready) PetscCall(PCBPXTHBForget(pc));
  bpx->ready = PETSC_FALSE;
  PetscCall(PreconditionerFree(&bpx->choice.B));
  PetscCall(CheckMatrix(pc));
  PetscCall(ImportUpdate(pc, &bpx->given, &bpx->import, &changed));
  if (changed) PetscCall(KeptLevelsFree(&bpx->kept));
  PetscCall(MatGetAIJ(pc->pmat, &A));
  error = PlanAndChoose(pc, A);
  PetscCall(MatDestroy(&A));
  PetscCall(error);
  bpx->ready = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_BPXTHB(PC pc)
{
  PC_BPXTHB *bpx = pc->data;
  PetscBool  done;

  PetscFunctionBegin;
  pc->failedreason = PC_NOERROR;
  PetscCall(RefreshILU(pc, &done));
  if (!done) PetscCall(SetUpAfresh(pc));
  HistoryAddSetUp(&bpx->history, &bpx->plan.attempt[bpx->choice.attempt], bpx->plan.symmetric);
  if (!bpx->choice.B.works) PetscCall(Refuse(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A refusal spoils the result, which is how every outer solver learns of it.

   Rounding gives each residual of a singular system a part that no correction can remove, and that B would amplify the most. The KSP takes
   the null space only out of B b. Taking it out of b too keeps their product symmetric. */
static PetscErrorCode Apply(PC pc, PetscBool transpose, Vec b, Vec x)
{
  const PC_BPXTHB *bpx = pc->data;
  MatNullSpace     null;
  Vec              consistent = b;

  PetscFunctionBegin;
  if (!bpx->choice.B.works) {
    PetscCall(Refuse(pc));
    PetscFunctionReturn(VecSet(x, PETSC_INFINITY));
  }
  PetscCall(MatGetNullSpace(pc->mat, &null));
  if (null && bpx->plan.symmetric) {
    PetscCall(PCBPXTHBGetWork(pc, 0, b, &consistent));
    PetscCall(VecCopy(b, consistent));
    PetscCall(MatNullSpaceRemove(null, consistent));
  }
  PetscCall(PreconditionerApply(&bpx->choice.B, transpose, consistent, x));
  if (consistent != b) PetscCall(MatNullSpaceRemove(null, x));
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

PetscErrorCode PCBPXTHBGet(PC pc, PC_BPXTHB **bpx)
{
  PetscFunctionBegin;
  *bpx = NULL;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  PetscCheck(pc, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The PC is NULL");
  if (pc->ops->setup == PCSetUp_BPXTHB) *bpx = pc->data;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBPXTHBGetSubSolves(PC pc, SubSolves **subSolves)
{
  PC_BPXTHB *bpx = pc->data;

  PetscFunctionBegin;
  if (!bpx->subSolves) PetscCall(SubSolvesCreate(pc, bpx->settings.preset == PC_BPXTHB_PRESET_FAST ? PCBPXTHBICC : PCSOR, &bpx->subSolves));
  *subSolves = bpx->subSolves;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBPXTHBGetWork(PC pc, PetscInt k, Vec model, Vec *work)
{
  PC_BPXTHB *bpx = pc->data;

  PetscFunctionBegin;
  if (!bpx->work[k]) PetscCall(VecDuplicate(model, &bpx->work[k]));
  *work = bpx->work[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBPXTHBForget(PC pc)
{
  PC_BPXTHB *bpx = pc->data;

  PetscFunctionBegin;
  PetscCall(PreconditionerFree(&bpx->choice.B));
  PetscCall(KeptLevelsFree(&bpx->kept));
  PetscCall(ImportReset(&bpx->import));
  for (PetscInt k = 0; k < 2; k++) PetscCall(VecDestroy(&bpx->work[k]));
  bpx->history    = (History){0};
  bpx->ready      = PETSC_FALSE;
  pc->setupcalled = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the caller has set stays. */
static PetscErrorCode PCReset_BPXTHB(PC pc)
{
  PC_BPXTHB *bpx = pc->data;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBForget(pc));
  PetscCall(DescriptionFree(&bpx->import.description));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_BPXTHB(PC pc)
{
  PC_BPXTHB *bpx = pc->data;

  PetscFunctionBegin;
  PetscCall(PCReset_BPXTHB(pc));
  PetscCall(PCBPXTHBSetDM(pc, NULL));
  PetscCall(PCBPXTHBSetRowFunctions(pc, 0, 0, NULL, NULL));
  PetscCall(PCBPXTHBSetHierarchy(pc, 0, NULL, NULL));
  if (bpx->subSolves) PetscCall(SubSolvesDestroy(&bpx->subSolves));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_BPXTHB(PC pc)
{
  PC_BPXTHB *bpx;

  PetscFunctionBegin;
  PetscCall(PetscNew(&bpx));
  bpx->settings = (Settings){.type = PETSC_DECIDE, .coarseLimit = PETSC_DECIDE};
  for (PetscInt k = 0; k < CHOICES; k++) bpx->settings.choice[k] = PETSC_DECIDE;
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
