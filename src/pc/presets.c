/* What the presets choose where the user has not. */
#include "pc/pcbpxthb.h"

PCBPXTHBType SettingsType(const Settings *settings)
{
  if (settings->type != PETSC_DECIDE) return (PCBPXTHBType)settings->type;
  return settings->preset == PC_BPXTHB_PRESET_FAST ? PC_BPXTHB_MULTIPLICATIVE : PC_BPXTHB_ADDITIVE;
}

PetscInt SettingsCoarseLimit(const Settings *settings, DM dm)
{
  if (settings->coarseLimit != PETSC_DECIDE) return settings->coarseLimit;
  return settings->preset == PC_BPXTHB_PRESET_FAST ? 600 : 0;
}

PCBPXTHBDecomposition SettingsDecomposition(const Settings *settings, DM dm)
{
  if (settings->decomposition != PC_BPXTHB_DECOMPOSITION_DEFAULT) return settings->decomposition;
  return ((DM_THB *)dm->data)->space->truncated ? PC_BPXTHB_DECOMPOSITION_TSUPP : PC_BPXTHB_DECOMPOSITION_HSUPP;
}

/* Cholesky, on every rank for itself. */
static PetscErrorCode MakeDirect(PC pc)
{
  PetscMPIInt size;
  KSP         inner;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &size));
  if (size > 1) {
    PetscCall(PCSetType(pc, PCREDUNDANT));
    PetscCall(PCRedundantGetKSP(pc, &inner));
    PetscCall(KSPGetPC(inner, &pc));
  }
  PetscCall(PCSetType(pc, PCCHOLESKY));
  if (PetscDefined(HAVE_SUITESPARSE)) PetscCall(PCFactorSetMatSolverType(pc, MATSOLVERCHOLMOD));
  else PetscCall(PCFactorSetMatOrderingType(pc, MATORDERINGND));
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
  PetscCall(PCGetOptionsPrefix(pc, &prefix));
  PetscCall(KSPSetOptionsPrefix(solver->ksp, prefix));
  PetscCall(KSPAppendOptionsPrefix(solver->ksp, name));
  PetscCall(KSPSetErrorIfNotConverged(solver->ksp, pc->erroriffailure));
  PetscCall(KSPSetType(solver->ksp, KSPPREONLY));
  PetscCall(KSPGetPC(solver->ksp, &inner));
  if (coarsest) PetscCall(MakeDirect(inner));
  if (coarsest) PetscFunctionReturn(PETSC_SUCCESS);
  /* As with PCMG, another KSP type takes a fixed number of steps. */
  PetscCall(KSPSetTolerances(solver->ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1));
  PetscCall(KSPSetNormType(solver->ksp, KSP_NORM_NONE));
  PetscCall(KSPSetConvergenceTest(solver->ksp, KSPConvergedSkip, NULL, NULL));
  PetscCall(PCSetType(inner, PCSOR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBPXTHBResetSolvers(PC pc)
{
  PC_BPXTHB *bpx = pc->data;

  PetscFunctionBegin;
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
    bpx->solver[k].configured = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
