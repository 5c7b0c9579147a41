/*
  The two ways to combine the levels.

  On a level with the matrix A and the smoother R, the V-cycle is

      B = R (2 - A R) + (1 - R A) (GUARD R + P B_coarse P^T) (1 - A R).

  Without the term GUARD R, that would be definite only while no eigenvalue t of R A reaches 2, which no cheap test can promise for an
  incomplete factor. With it, the part of B without the coarser levels is R q(A R), for q(t) = 2 - t + GUARD (1 - t)^2. That polynomial has
  no real root if GUARD > 1/4. So B is positive definite whenever R and B_coarse are, whatever A is, and however it has been rounded.

  The guard adds a fifth to the cycle, and an iteration to four. So a solver that can start again may take the cycle without it, under a
  bound. If a level gets the residual b, and its smoothing on the way down gives x, it adds 2 x . b - x . A x to the energy of the cycle.
  Every application adds up both products over the levels. If they do not prove its energy positive with a margin, the smoothers are
  probed and mended, and it is done again with the guard, which then stays.
*/
#include "multilevel/events.h"
#include "multilevel/level.h"

#define GUARD   0.26 /* It corrects again what the coarser levels correct, so less is better. */
#define BOUND   1.95 /* of x . A x over x . b; the energy is positive below 2 */
#define SUSPECT 1.6  /* A level whose largest eigenvalue has been estimated above this has its guard from the start. */

typedef struct {
  Multilevel *multilevel;
  PC          pc;
  PetscBool   transpose;
  PetscBool   bounded; /* whether the bound takes the place of the guard */
  PetscReal  *excess;  /* the rank's term of x . A x - BOUND x . b */
} Cycle;

static void Zero(PetscInt n, PetscScalar x[])
{
  for (PetscInt i = 0; i < n; i++) x[i] = 0;
}

/* z = a x + y, where z may be either of the two. */
VECTORISED static void AddMultiple(PetscInt n, PetscScalar a, const PetscScalar x[], const PetscScalar y[], PetscScalar z[])
{
  for (PetscInt i = 0; i < n; i += PANEL) *(Quad *)(z + i) = a * *(const Quad *)(x + i) + *(const Quad *)(y + i);
}

VECTORISED static PetscReal Dot(PetscInt n, const PetscScalar x[], const PetscScalar y[])
{
  Quad sum = {0};

  for (PetscInt i = 0; i < n; i += PANEL) sum += *(const Quad *)(x + i) * *(const Quad *)(y + i);
  return sum[0] + sum[1] + sum[2] + sum[3];
}

PetscReal LevelDot(const Level *level, const PetscScalar x[], const PetscScalar y[])
{
  return Dot(level->A.size, x, y);
}

static PetscBool IsGuarded(const Cycle *cycle, const Level *level)
{
  return (PetscBool)(!level->converges && (!cycle->bounded || !LevelIsBare(level) || level->largest > SUSPECT));
}

static PetscBool IsBounded(const Cycle *cycle, const Level *level)
{
  return (PetscBool)(!level->converges && !IsGuarded(cycle, level));
}

static PetscInt CountSteps(const Level *level)
{
  return LevelIsBare(level) && level->own.hasRim ? 2 : 1;
}

/* On several ranks, the exact solve on the rim is Kaporin's G^T G too, in the order of the ranks. A rank's term of that is its solve with
   the rows of lower ranks, less the solve on those alone. */
PetscErrorCode LevelSolveOwn(const Level *level, PetscInt step, PetscBool transpose, const PetscScalar b[], PetscScalar x[])
{
  PetscFunctionBegin;
  if (level->kind == SOLVER_INCOMPLETE && !step) {
    ICCSolve(&level->own.icc, b, x);
    PetscCall(PetscLogFlops(2 * level->A.nonzeros));
  } else {
    Zero(level->A.size, x);
    PetscCall(ExactAddSolve(&level->own.exact, (PetscBool)(transpose && !step), 1, b, x));
    PetscCall(ExactAddSolve(&level->own.earlier, PETSC_FALSE, -1, b, x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelSmooth(const Level *level, PetscInt step, PC pc, PetscBool transpose, const PetscScalar b[], PetscScalar x[])
{
  PetscFunctionBegin;
  if (LevelIsBare(level)) PetscCall(LevelSolveOwn(level, step, transpose, b, x));
  else PetscCall(LevelSolveByKSP(level, pc, transpose, b, x));
  if (level->weight != 1)
    for (PetscInt i = 0; i < level->A.size; i++) x[i] *= level->weight;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Smooth(const Cycle *cycle, const Level *level, PetscInt step, const PetscScalar b[], PetscScalar x[])
{
  const PetscLogEvent event = LevelIsCoarsestSolve(level) ? PCBPXTHB_Coarse : PCBPXTHB_Smooth;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(event, cycle->pc, 0, 0, 0));
  PetscCall(LevelSmooth(level, step, cycle->pc, cycle->transpose, b, x));
  PetscCall(PetscLogEventEnd(event, cycle->pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The whole residual that the correction of a level leaves, with that of the coarser functions. `energy` gains a term of
   x . A x. Either may be NULL. */
static PetscErrorCode Residual(const Cycle *cycle, const Level *level, const PetscScalar coarser[], PetscScalar r[], PetscReal *energy)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PCBPXTHB_Residual, cycle->pc, 0, 0, 0));
  LocalMatrixMultiply(&level->A, level->x, r);
  if (energy) *energy += LevelDot(level, level->x, r);
  if (coarser) RepeatedRowsAddProduct(&level->coupling, PETSC_FALSE, 1, coarser, r);
  PetscCall(LevelSum(level, r));
  AddMultiple(level->A.size, -1, r, level->b, r);
  PetscCall(PetscLogFlops(2 * level->A.nonzeros));
  PetscCall(PetscLogEventEnd(PCBPXTHB_Residual, cycle->pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds to the residuals of the coarser levels the restriction of r, and what the correction of the level does to them. */
static PetscErrorCode Restrict(const Cycle *cycle, const Level *level, const PetscScalar r[])
{
  PetscScalar *coarser = level->columns;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PCBPXTHB_Transfer, cycle->pc, 0, 0, 0));
  Zero(level->coarser, coarser);
  RepeatedRowsAddProduct(&level->prolongation, PETSC_TRUE, 1, r, coarser);
  RepeatedRowsAddProduct(&level->coupling, PETSC_TRUE, -1, level->x, coarser);
  PetscCall(ExchangeAdd(&level->transfer, PETSC_FALSE, coarser, cycle->multilevel->b));
  PetscCall(PetscLogFlops(2 * (level->prolongation.entries + 2 * level->coupling.entries)));
  PetscCall(PetscLogEventEnd(PCBPXTHB_Transfer, cycle->pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fetches the corrections of the coarser functions, and adds their prolongation to the terms x. */
static PetscErrorCode ProlongAndAdd(const Cycle *cycle, const Level *level, PetscScalar x[])
{
  PetscScalar *coarser = level->columns;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PCBPXTHB_Transfer, cycle->pc, 0, 0, 0));
  Zero(level->coarser, coarser);
  PetscCall(ExchangeAdd(&level->transfer, PETSC_TRUE, cycle->multilevel->x, coarser));
  RepeatedRowsAddProduct(&level->prolongation, PETSC_FALSE, 1, coarser, x);
  PetscCall(PetscLogFlops(2 * level->prolongation.entries));
  PetscCall(PetscLogEventEnd(PCBPXTHB_Transfer, cycle->pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The smoothers do not wait for each other, so it does not matter which ranks have which level. Only the transfers take the levels in turn,
   and of those only the part that has to do with finer levels. */
static PetscErrorCode ApplyAdditive(const Cycle *cycle)
{
  const Multilevel *multilevel = cycle->multilevel;
  const Level      *coarsest = multilevel->level, *end = coarsest + multilevel->count;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PCBPXTHB_Transfer, cycle->pc, 0, 0, 0));
  for (const Level *level = end - 1; level > coarsest; level--) {
    Zero(level->coarser, level->columns);
    RepeatedRowsAddProduct(&level->parts[0], PETSC_TRUE, 1, level->b, level->columns);
    PetscCall(PetscLogFlops(4 * level->prolongation.entries));
  }
  for (const Level *level = end - 1; level > coarsest; level--) {
    RepeatedRowsAddProduct(&level->parts[1], PETSC_TRUE, 1, level->b, level->columns);
    PetscCall(ExchangeAdd(&level->transfer, PETSC_FALSE, level->columns, multilevel->b));
  }
  PetscCall(PetscLogEventEnd(PCBPXTHB_Transfer, cycle->pc, 0, 0, 0));
  for (const Level *level = coarsest; level < end; level++) {
    PetscCall(Smooth(cycle, level, 0, level->b, level->x));
    Zero(level->coarser, level->columns);
  }
  PetscCall(PetscLogEventBegin(PCBPXTHB_Transfer, cycle->pc, 0, 0, 0));
  for (const Level *level = coarsest + 1; level < end; level++) {
    PetscCall(ExchangeAdd(&level->transfer, PETSC_TRUE, multilevel->x, level->columns));
    RepeatedRowsAddProduct(&level->parts[1], PETSC_FALSE, 1, level->columns, level->x);
  }
  for (const Level *level = coarsest + 1; level < end; level++)
    RepeatedRowsAddProduct(&level->parts[0], PETSC_FALSE, 1, level->columns, level->x);
  PetscCall(PetscLogEventEnd(PCBPXTHB_Transfer, cycle->pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Smooths from zero, and leaves the correction whole. Each step keeps the terms of R times the residual after it, for the guard. */
static PetscErrorCode Descend(const Cycle *cycle, Level *level)
{
  PetscScalar *r = cycle->multilevel->work[0], *update = cycle->multilevel->work[1];

  PetscFunctionBegin;
  for (PetscInt step = 0; step < CountSteps(level); step++) {
    const PetscBool last  = (PetscBool)(step == CountSteps(level) - 1);
    PetscScalar    *terms = step ? update : level->x;

    PetscCall(Smooth(cycle, level, step, step ? r : level->b, terms));
    if (IsBounded(cycle, level)) *cycle->excess -= BOUND * LevelDot(level, terms, level->b);
    PetscCall(LevelSum(level, terms));
    if (step) AddMultiple(level->A.size, 1, update, level->x, level->x);
    PetscCall(Residual(cycle, level, NULL, r, last && IsBounded(cycle, level) ? cycle->excess : NULL));
    if (last) PetscCall(Restrict(cycle, level, r));
    if (!IsGuarded(cycle, level)) continue;
    if (!level->guard[step]) PetscCall(MallocPrepared(level->A.size, &level->guard[step]));
    PetscCall(Smooth(cycle, level, step, r, level->guard[step]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the steps in the opposite order, and leaves the correction in terms. */
static PetscErrorCode Ascend(const Cycle *cycle, const Level *level)
{
  PetscScalar *r = cycle->multilevel->work[0], *update = cycle->multilevel->work[1];

  PetscFunctionBegin;
  Zero(level->A.size, update);
  PetscCall(ProlongAndAdd(cycle, level, update));
  for (PetscInt step = CountSteps(level) - 1; step >= 0; step--) {
    if (IsGuarded(cycle, level)) AddMultiple(level->A.size, GUARD, level->guard[step], update, update);
    PetscCall(LevelSum(level, update));
    AddMultiple(level->A.size, 1, update, level->x, level->x);
    PetscCall(Residual(cycle, level, level->columns, r, NULL));
    PetscCall(Smooth(cycle, level, step, r, update));
  }
  LocalMatrixKeepOwn(&level->A, level->x);
  AddMultiple(level->A.size, 1, update, level->x, level->x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyMultiplicative(const Cycle *cycle)
{
  Level *coarsest = cycle->multilevel->level, *end = coarsest + cycle->multilevel->count;

  PetscFunctionBegin;
  for (Level *level = end - 1; level > coarsest; level--) PetscCall(Descend(cycle, level));
  PetscCall(Smooth(cycle, coarsest, 0, coarsest->b, coarsest->x));
  for (Level *level = coarsest + 1; level < end; level++) PetscCall(Ascend(cycle, level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The caller may have changed a KSP since the last time. */
static PetscErrorCode FollowSubSolves(Multilevel *multilevel, PC pc)
{
  CycleFindings findings;
  PetscBool     stale = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MultilevelFindKinds(multilevel));
  for (PetscInt l = 0; l < multilevel->count; l++)
    if (!multilevel->level[l].measured) stale = PETSC_TRUE;
  if (stale) PetscCall(MultilevelSetUpSmoothers(multilevel, &findings));
  if (stale && (findings.failed || findings.indefinite)) PetscCall(PCSetFailedReason(pc, PC_SUBPC_ERROR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(const Cycle *cycle, Vec b)
{
  Multilevel        *multilevel = cycle->multilevel;
  const PetscScalar *residual;

  PetscFunctionBegin;
  Zero(multilevel->entries, multilevel->b);
  PetscCall(VecGetArrayRead(b, &residual));
  PetscCall(ExchangeAdd(&multilevel->rows, PETSC_FALSE, residual, multilevel->b));
  PetscCall(VecRestoreArrayRead(b, &residual));
  PetscCall(multilevel->plan.additive ? ApplyAdditive(cycle) : ApplyMultiplicative(cycle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool MultilevelUseBound(Multilevel *multilevel, PetscBool use)
{
  multilevel->bounded = (PetscBool)(use && !multilevel->plan.additive && !multilevel->plan.guard && !multilevel->hasExceededBound);
  return multilevel->bounded;
}

PetscBool MultilevelHasExceededBound(const Multilevel *multilevel)
{
  return multilevel->hasExceededBound;
}

PetscErrorCode MultilevelApply(Multilevel *multilevel, PC pc, PetscBool transpose, Vec b, Vec x)
{
  PetscReal    excess = 0;
  const Cycle  cycle  = {multilevel, pc, transpose, multilevel->bounded, &excess};
  PetscScalar *correction;
  PetscInt     n;

  PetscFunctionBegin;
  PetscCall(FollowSubSolves(multilevel, pc));
  PetscCall(Run(&cycle, b));
  if (cycle.bounded) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &excess, 1, MPIU_REAL, MPIU_SUM, multilevel->comm));
  if (excess > 0) {
    PetscCall(PetscInfo(pc, "The smoothers overshoot, so the cycle gets its guard\n"));
    multilevel->hasExceededBound = PETSC_TRUE;
    multilevel->bounded          = PETSC_FALSE;
    MultilevelAskForProbe(multilevel);
    PetscCall(FollowSubSolves(multilevel, pc));
    PetscCall(Run(&(Cycle){multilevel, pc, transpose, PETSC_FALSE, &excess}, b));
  }
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(VecGetArrayWrite(x, &correction));
  Zero(n, correction);
  PetscCall(ExchangeAdd(&multilevel->rows, PETSC_TRUE, multilevel->x, correction));
  PetscCall(VecRestoreArrayWrite(x, &correction));
  PetscFunctionReturn(PETSC_SUCCESS);
}
