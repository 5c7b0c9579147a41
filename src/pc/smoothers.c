/* The sub-solves: their defaults, and what the options and the caller make of them. */
#include "pc/pcbpxthb.h"
#include "smoother/gather.h"
#include "smoother/inplace.h"

/* As with PCMG, a KSP type that the user chooses takes a fixed number of steps. */
static PetscErrorCode MakeSmoother(KSP ksp, PCType type)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPSetTolerances(ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_NONE));
  PetscCall(KSPSetConvergenceTest(ksp, KSPConvergedSkip, NULL, NULL));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBPXTHBGetSolver(PC pc, PetscBool coarsest, PetscInt level, Solver **found)
{
  PC_BPXTHB  *bpx    = pc->data;
  Solver     *solver = &bpx->solver[coarsest ? 0 : MAX_LEVELS + level];
  const char *prefix;
  char        name[32] = "bpxthb_coarse_";
  PC          inner;

  PetscFunctionBegin;
  *found = solver;
  if (solver->ksp) PetscFunctionReturn(PETSC_SUCCESS);
  if (!coarsest && level < 0) PetscCall(PetscStrncpy(name, "bpxthb_levels_", sizeof(name)));
  else if (!coarsest) PetscCall(PetscSNPrintf(name, sizeof(name), "bpxthb_levels_%d_", (int)level));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)pc), &solver->ksp));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)solver->ksp, (PetscObject)pc, 1));
  PetscCall(PetscObjectSetOptions((PetscObject)solver->ksp, ((PetscObject)pc)->options));
  PetscCall(KSPGetPC(solver->ksp, &inner));
  PetscCall(PCGetOptionsPrefix(pc, &prefix));
  PetscCall(KSPSetOptionsPrefix(solver->ksp, prefix));
  PetscCall(KSPAppendOptionsPrefix(solver->ksp, name));
  PetscCall(KSPSetErrorIfNotConverged(solver->ksp, pc->erroriffailure));
  PetscCall(KSPSetType(solver->ksp, KSPPREONLY));
  if (coarsest) PetscCall(PCMakeDirect(inner));
  else PetscCall(MakeSmoother(solver->ksp, SettingsSmoother(&bpx->settings)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBPXTHBResetSolvers(PC pc)
{
  PC_BPXTHB *bpx = pc->data;

  PetscFunctionBegin;
  PetscCall(KSPDestroy(&bpx->direct));
  for (PetscInt k = 0; k < SOLVERS; k++)
    if (bpx->solver[k].ksp) PetscCall(KSPReset(bpx->solver[k].ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBPXTHBDestroySolvers(PC pc)
{
  PC_BPXTHB *bpx = pc->data;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < SOLVERS; k++) {
    PetscCall(KSPDestroy(&bpx->solver[k].ksp));
    bpx->solver[k] = (Solver){0};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBPXTHBHasNullSpace(PC pc, PetscBool *has)
{
  MatNullSpace ofPreconditioning, ofOperator;

  PetscFunctionBegin;
  PetscCall(MatGetNullSpace(pc->pmat, &ofPreconditioning));
  PetscCall(MatGetNullSpace(pc->mat, &ofOperator));
  *has = (PetscBool)(ofPreconditioning || ofOperator);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBPXTHBIsPlainFast(PC pc, PetscBool *is)
{
  const PC_BPXTHB *bpx      = pc->data;
  const Settings  *settings = &bpx->settings;
  char            *all;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetAll(((PetscObject)pc)->options, &all));
  *is = (PetscBool)(settings->preset == PC_BPXTHB_PRESET_FAST && settings->type == PETSC_DECIDE && settings->coarseLimit == PETSC_DECIDE &&
                    settings->decomposition == PC_BPXTHB_DECOMPOSITION_DEFAULT && !strstr(all, "bpxthb_levels_") &&
                    !strstr(all, "bpxthb_coarse_"));
  PetscCall(PetscFree(all));
  for (PetscInt k = 0; k < SOLVERS; k++)
    if (bpx->solver[k].exposed) *is = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether some option is meant for the KSP of a smoother, and not for its PC. */
static PetscErrorCode HasKSPOptions(PC pc, PetscBool *has)
{
  const char prefix[] = "bpxthb_levels_";
  char      *all;

  PetscFunctionBegin;
  *has = PETSC_FALSE;
  PetscCall(PetscOptionsGetAll(((PetscObject)pc)->options, &all));
  for (const char *at = strstr(all, prefix); at; at = strstr(at, prefix)) {
    at += strlen(prefix);
    if (!strncmp(at + strspn(at, "0123456789_"), "ksp_", 4)) *has = PETSC_TRUE;
  }
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Before the matrices are made, since a smoother decides the form of its own. */
PetscErrorCode PCBPXTHBChooseSmoothers(PC pc)
{
  PC_BPXTHB *bpx    = pc->data;
  Hierarchy *h      = bpx->hierarchy;
  PetscBool  anyICC = PETSC_FALSE, kspOptions = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(HasKSPOptions(pc, &kspOptions));
  for (PetscInt l = 0; l < h->count; l++) {
    Level    *level = &h->level[l];
    Solver   *solver;
    PC        inner;
    PetscBool sweeps, preonly;

    PetscCall(PCBPXTHBGetSolver(pc, (PetscBool)!l, l - h->thinned, &solver));
    if (!solver->configured) PetscCall(KSPSetFromOptions(solver->ksp));
    solver->configured = PETSC_TRUE;
    PetscCall(KSPGetPC(solver->ksp, &inner));
    PetscCall(PetscObjectTypeCompare((PetscObject)inner, PCBPXTHBICC, &level->incomplete));
    PetscCall(PetscObjectTypeCompare((PetscObject)inner, PCSOR, &sweeps));
    PetscCall(PetscObjectTypeCompare((PetscObject)solver->ksp, KSPPREONLY, &preonly));
    level->bare       = (PetscBool)(l && (sweeps || level->incomplete) && preonly && !kspOptions && !solver->exposed);
    level->smoother   = solver->ksp;
    level->variant    = SettingsVariant(HierarchyGetDM(h));
    level->indefinite = PETSC_FALSE;
    level->largest    = 0;
    LevelSetWeights(level, h->steps);
    if (!l || level->subspace) level->storage = STORAGE_AIJ;
    else if (level->incomplete && level->variant.single) level->storage = STORAGE_PACKED;
    else level->storage = sweeps && l == h->count - 1 && !solver->exposed ? STORAGE_IN_PLACE : STORAGE_AIJ;
    if (level->incomplete) anyICC = PETSC_TRUE;
  }
  if (anyICC) PetscCall(HierarchyOrder(h));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A level may move only if nobody else can see its sub-solve, and if that works as well on one rank as on all. */
PetscErrorCode PCBPXTHBChooseGathered(PC pc)
{
  const PC_BPXTHB *bpx  = pc->data;
  Hierarchy       *h    = bpx->hierarchy;
  PetscInt         most = 1;
  PetscBool        direct;
  PC               coarsest;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(h->level[0].smoother, &coarsest));
  PetscCall(PetscObjectTypeCompare((PetscObject)coarsest, PCBPXTHBGATHER, &direct));
  if (!direct || bpx->solver[0].exposed || SettingsType(&bpx->settings) != PC_BPXTHB_MULTIPLICATIVE) PetscFunctionReturn(PETSC_SUCCESS);
  while (most < h->count && h->level[most].bare && h->level[most].incomplete && !h->level[most].subspace) most++;
  PetscCall(HierarchyChooseGathered(h, bpx->ours, most));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The caller is to find the matrix of a sub-solve distributed like its subspace. If that has moved to rank 0, the levels go back. */
static PetscErrorCode UngatherSolver(PC pc, const Solver *solver)
{
  const PC_BPXTHB *bpx      = pc->data;
  Hierarchy       *h        = bpx->hierarchy;
  const PetscInt   gathered = h->gathered;
  PetscBool        moved    = PETSC_FALSE;

  PetscFunctionBegin;
  if (!h->gathering || bpx->diagnosis.lu || bpx->diagnosis.refused) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt l = 0; l < gathered; l++)
    if (h->level[l].smoother == solver->ksp && h->level[l].matrix) moved = PETSC_TRUE;
  if (!moved) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt l = 0; l < gathered; l++) PetscCall(KSPReset(h->level[l].smoother));
  PetscCall(HierarchyUngather(h));
  PetscCall(PCBPXTHBSetUpSmoothers(pc, gathered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Undoes KSPSetOperatorForCholmod(), since few other PCs take an SBAIJ matrix. */
static PetscErrorCode RestoreAIJ(KSP ksp)
{
  Mat A, preconditioning;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, &A, &preconditioning));
  if (A == preconditioning) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)A));
  PetscCall(KSPReset(ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(MatDestroy(&A));
  PetscCall(KSPSetUp(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBPXTHBExposeSolver(PC pc, Solver *solver)
{
  const PC_BPXTHB *bpx           = pc->data;
  const Hierarchy *h             = bpx->hierarchy;
  const PetscBool  exposedBefore = solver->exposed;
  Mat              copy;

  PetscFunctionBegin;
  solver->exposed = PETSC_TRUE;
  if (!h) PetscFunctionReturn(PETSC_SUCCESS);
  if (bpx->diagnosis.multigrid) PetscCall(PCBPXTHBSetUpStable(pc));
  else if (bpx->direct || bpx->basis.used || (h->splines && h->splines->spaces->lowest)) PetscCall(PCBPXTHBSetUpLevels(pc));
  h = bpx->hierarchy;
  PetscCall(UngatherSolver(pc, solver));
  for (PetscInt l = 0; l < h->count; l++) {
    Level *level = &h->level[l];

    if (level->smoother != solver->ksp) continue;
    PetscCall(JointStepDestroy(&level->joint));
    level->bare   = PETSC_FALSE;
    level->tested = (PetscBool)!level->matrix;
    if (!l && level->matrix && level->dimension && !level->subspace) PetscCall(RestoreAIJ(solver->ksp));
    if (exposedBefore || level->storage != STORAGE_IN_PLACE || !level->matrix) continue;
    PetscCall(MatInPlaceGetCopy(level->matrix, &copy));
    PetscCall(KSPSetOperators(solver->ksp, copy, copy));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
