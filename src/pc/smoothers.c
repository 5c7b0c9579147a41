/* The sub-solves: their defaults, and their set-up on the level matrices. */
#include "pc/pcbpxthb.h"
#include "smoother/gather.h"
#include "smoother/inplace.h"

/* The relative shift that makes a singular matrix definite. The solver removes what it lets into the null space. */
#define SINGULAR_SHIFT 1e-9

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

static PetscErrorCode GetShift(PC pc, PetscReal *shift)
{
  MatNullSpace null[2];

  PetscFunctionBegin;
  PetscCall(MatGetNullSpace(pc->pmat, &null[0]));
  PetscCall(MatGetNullSpace(pc->mat, &null[1]));
  *shift = null[0] || null[1] ? SINGULAR_SHIFT : 0;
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
  for (const char *at = all; !*has && (at = strstr(at, prefix));) {
    at += strlen(prefix);
    *has = (PetscBool)!strncmp(at + strspn(at, "0123456789_"), "ksp_", 4);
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
    level->bare     = (PetscBool)(l && (sweeps || level->incomplete) && preonly && !kspOptions && !solver->shown);
    level->smoother = solver->ksp;
    level->strength = PetscMax(level->strength, SettingsStrength(h->dm));
    if (!l || level->subspace) level->storage = STORAGE_AIJ;
    else if (level->incomplete && level->strength == ICC_PACKED) level->storage = STORAGE_PACKED;
    else level->storage = sweeps && l == h->count - 1 && !solver->shown ? STORAGE_IN_PLACE : STORAGE_AIJ;
    if (level->incomplete) anyICC = PETSC_TRUE;
  }
  if (anyICC) PetscCall(HierarchyOrder(h));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Galerkin matrix of the subspace of a level. */
static PetscErrorCode GetSmoothedMatrix(const Level *level, Mat *matrix)
{
  const PetscInt *member;
  PetscInt        n, *row;
  Submatrix       submatrix;

  PetscFunctionBegin;
  *matrix = level->matrix;
  if (!level->subspace) PetscFunctionReturn(PetscObjectReference((PetscObject)*matrix));
  PetscCall(SubmatrixCreate(level->matrix, &submatrix));
  PetscCall(ISGetLocalSize(level->subspace, &n));
  PetscCall(ISGetIndices(level->subspace, &member));
  PetscCall(PetscMalloc1(n, &row));
  for (PetscInt k = 0; k < n; k++) row[k] = member[k] - submatrix.blocks.firstRow;
  PetscCall(ISRestoreIndices(level->subspace, &member));
  PetscCall(SubmatrixSelect(&submatrix, n, row));
  PetscCall(SubmatrixCopy(&submatrix, matrix));
  PetscCall(SubmatrixFree(&submatrix));
  PetscCall(PetscFree(row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LevelSetUpSmoother(Level *level, PetscBool coarsest, PetscReal shift, PetscBool *failed)
{
  Mat            matrix;
  PC             inner;
  PCFailedReason reason;

  PetscFunctionBegin;
  if (coarsest && shift > 0) {
    PetscCall(MatGetDiagonal(level->matrix, level->residual));
    PetscCall(VecScale(level->residual, shift));
    PetscCall(MatDiagonalSet(level->matrix, level->residual, ADD_VALUES));
  }
  PetscCall(GetSmoothedMatrix(level, &matrix));
  /* Inodes would turn PCSOR into block SOR. */
  if (level->storage == STORAGE_AIJ) PetscCall(MatSetOption(matrix, MAT_USE_INODES, PETSC_FALSE));
  PetscCall(MatSetOption(matrix, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(KSPSetOperators(level->smoother, matrix, matrix));
  PetscCall(MatDestroy(&matrix));
  PetscCall(KSPGetPC(level->smoother, &inner));
  if (level->incomplete) PetscCall(ICCConfigure(inner, level->strength, shift, level->order));
  PetscCall(KSPSetUp(level->smoother));
  PetscCall(KSPSetUpOnBlocks(level->smoother));
  PetscCall(PCGetFailedReason(inner, &reason));
  *failed = (PetscBool)(reason != PC_NOERROR);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the smoother is Gauss-Seidel on one rank, which cannot overshoot. */
static PetscErrorCode IsSequentialSweep(const Hierarchy *h, const Level *level, PetscBool *is)
{
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(h->comm, &size));
  *is = (PetscBool)(size == 1 && level->bare && !level->incomplete);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fixes the steps that a smoother takes in the V-cycle. The additive method is definite whatever its smoothers overshoot. */
static PetscErrorCode TestSmoother(PC pc, Level *level)
{
  const PC_BPXTHB *bpx  = pc->data;
  Hierarchy       *h    = bpx->hierarchy;
  PetscBool        safe = PETSC_FALSE;

  PetscFunctionBegin;
  level->largest = 0;
  PetscCall(IsSequentialSweep(h, level, &safe));
  if (SettingsType(&bpx->settings) == PC_BPXTHB_MULTIPLICATIVE && level > h->level && level->dimension && !safe)
    PetscCall(LevelEstimateEigenvalue(pc, h, level));
  LevelSetWeights(level, h->steps);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns whether the smoother had a stronger form. */
static PetscBool LevelStrengthen(Level *level)
{
  if (!level->incomplete || level->strength == ICC_EXACT) return PETSC_FALSE;
  level->strength = (ICCStrength)PetscMax(level->strength + 1, ICC_FILL_1);
  return PETSC_TRUE;
}

PetscErrorCode PCBPXTHBSetUpSmoothers(PC pc, PetscBool *strengthened)
{
  Hierarchy *h     = ((PC_BPXTHB *)pc->data)->hierarchy;
  PetscReal  shift = 0;

  PetscFunctionBegin;
  *strengthened    = PETSC_FALSE;
  pc->failedreason = PC_NOERROR;
  PetscCall(GetShift(pc, &shift));
  for (Level *level = h->level; level < h->level + h->count; level++) {
    PetscBool failed = PETSC_FALSE;

    level->indefinite = PETSC_FALSE;
    level->largest    = 0;
    LevelSetWeights(level, h->steps);
    if (level->dimension) PetscCall(LevelSetUpSmoother(level, (PetscBool)(level == h->level), shift, &failed));
    if (!failed) PetscCall(TestSmoother(pc, level));
    if (!failed && !LevelNeedsDamping(level)) continue;
    if (LevelStrengthen(level)) *strengthened = PETSC_TRUE;
    else if (failed) {
      level->indefinite = level->incomplete;
      pc->failedreason  = PC_SUBPC_ERROR;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBPXTHBTestShownSmoothers(PC pc)
{
  Hierarchy *h = ((PC_BPXTHB *)pc->data)->hierarchy;

  PetscFunctionBegin;
  for (Level *level = h->level; level < h->level + h->count; level++)
    if (!level->tested) PetscCall(TestSmoother(pc, level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBPXTHBShowSolver(PC pc, Solver *solver)
{
  const Hierarchy *h = ((PC_BPXTHB *)pc->data)->hierarchy;
  Mat              copy;

  PetscFunctionBegin;
  for (PetscInt l = 0; h && l < h->count; l++) {
    Level *level = &h->level[l];

    if (level->smoother != solver->ksp) continue;
    level->bare   = PETSC_FALSE;
    level->tested = (PetscBool)!level->matrix;
    if (solver->shown || level->storage != STORAGE_IN_PLACE || !level->matrix) continue;
    PetscCall(MatInPlaceGetCopy(level->matrix, &copy));
    PetscCall(KSPSetOperators(solver->ksp, copy, copy));
  }
  solver->shown = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
