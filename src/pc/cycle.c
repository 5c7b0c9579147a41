/* The two ways to combine the levels. Neither touches more of a vector than the level's own part. */
#include "pc/hierarchy.h"

typedef struct {
  PC         pc;
  Hierarchy *h;
  PetscBool  transpose;
} Cycle;

/* Copies the entries whose last level is this one from the user's residual, or to the user's correction. */
static PetscErrorCode CopyFinalRanges(const Level *level, Vec from, Vec to, PetscBool toUser)
{
  const PetscScalar *source;
  PetscScalar       *target;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(from, &source));
  PetscCall(VecGetArray(to, &target));
  for (const FinalRange *e = level->finalRange; e < level->finalRange + level->finalRanges; e++)
    memcpy(target + (toUser ? e->row : e->place), source + (toUser ? e->place : e->row), e->length * sizeof(PetscScalar));
  PetscCall(VecRestoreArray(to, &target));
  PetscCall(VecRestoreArrayRead(from, &source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A failure spoils the result, which is how the outer solver learns of it on all ranks. */
static PetscErrorCode SubSolve(const Cycle *cycle, const Level *level, Vec b, Vec x)
{
  PC inner;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(level->smoother, &inner));
  if (level->bare) PetscCall((cycle->transpose ? PCApplyTranspose : PCApply)(inner, b, x));
  else PetscCall((cycle->transpose ? KSPSolveTranspose : KSPSolve)(level->smoother, b, x));
  PetscCall(KSPCheckSolve(level->smoother, cycle->pc, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = I R I^T b, on one level. */
static PetscErrorCode SolveOnSubspace(const Cycle *cycle, const Level *level, Vec b, Vec x)
{
  Vec from = level->subspace ? level->subspaceResidual : b, to = level->subspace ? level->subspaceCorrection : x;

  PetscFunctionBegin;
  if (level->subspace) PetscCall(VecZeroEntries(x));
  if (!level->dimension) PetscFunctionReturn(PETSC_SUCCESS);
  if (level->subspace) PetscCall(VecISCopy(b, level->subspace, SCATTER_REVERSE, from));
  PetscCall(SubSolve(cycle, level, from, to));
  if (level->subspace) PetscCall(VecISCopy(x, level->subspace, SCATTER_FORWARD, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same, under the log event of its level. */
static PetscErrorCode Smooth(const Cycle *cycle, const Level *level, Vec b, Vec x)
{
  const PetscLogEvent event = level == cycle->h->level ? PCBPXTHB_Coarse : PCBPXTHB_Smooth;

  PetscFunctionBegin;
  if (level->dimension) PetscCall(PetscLogEventBegin(event, cycle->pc, 0, 0, 0));
  PetscCall(SolveOnSubspace(cycle, level, b, x));
  if (level->dimension) PetscCall(PetscLogEventEnd(event, cycle->pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the residual of the level below from one of this level, and from the user's. */
static PetscErrorCode Restrict(const Cycle *cycle, const Level *level, Vec residual, Vec b)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PCBPXTHB_Transfer, cycle->pc, 0, 0, 0));
  PetscCall(MatMultTranspose(level->prolongation, residual, level[-1].residual));
  PetscCall(CopyFinalRanges(level - 1, b, level[-1].residual, PETSC_FALSE));
  PetscCall(PetscLogEventEnd(PCBPXTHB_Transfer, cycle->pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hands on the correction of the level below: to this level, and to the user. */
static PetscErrorCode ProlongAndAdd(const Cycle *cycle, const Level *level, Vec x)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PCBPXTHB_Transfer, cycle->pc, 0, 0, 0));
  PetscCall(CopyFinalRanges(level - 1, level[-1].correction, x, PETSC_TRUE));
  PetscCall(MatMultAdd(level->prolongation, level[-1].correction, level->correction, level->correction));
  PetscCall(PetscLogEventEnd(PCBPXTHB_Transfer, cycle->pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyApplyAdditive(PC pc, Hierarchy *h, PetscBool transpose, Vec b, Vec x)
{
  const Cycle  cycle  = {pc, h, transpose};
  const Level *finest = &h->level[h->count - 1];

  PetscFunctionBegin;
  PetscCall(CopyFinalRanges(finest, b, finest->residual, PETSC_FALSE));
  for (const Level *level = finest; level > h->level; level--) {
    PetscCall(Restrict(&cycle, level, level->residual, b));
    PetscCall(Smooth(&cycle, level, level->residual, level->correction));
  }
  PetscCall(Smooth(&cycle, h->level, h->level->residual, h->level->correction));
  for (const Level *level = h->level + 1; level <= finest; level++) PetscCall(ProlongAndAdd(&cycle, level, x));
  PetscCall(CopyFinalRanges(finest, finest->correction, x, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchySmooth(PC pc, Hierarchy *h, const Level *level, Vec b, Vec x)
{
  return SolveOnSubspace(&(Cycle){pc, h, PETSC_FALSE}, level, b, x);
}

PetscErrorCode LevelCreateWork(Level *level)
{
  PetscFunctionBegin;
  if (!level->remainder) PetscCall(VecDuplicate(level->residual, &level->remainder));
  if (!level->update) PetscCall(VecDuplicate(level->residual, &level->update));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* remainder = residual - A correction, with the matrix A of the level. */
static PetscErrorCode Residual(const Cycle *cycle, Level *level)
{
  PetscFunctionBegin;
  PetscCall(LevelCreateWork(level));
  PetscCall(PetscLogEventBegin(PCBPXTHB_Residual, cycle->pc, 0, 0, 0));
  PetscCall(MatResidual(level->matrix, level->residual, level->correction, level->remainder));
  PetscCall(PetscLogEventEnd(PCBPXTHB_Residual, cycle->pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the steps from `first` on: correction += weight R (residual - A correction). The steps of a level commute, so the cycle is
   symmetric although they come in the same order on the way down and on the way up. */
static PetscErrorCode ImproveCorrection(const Cycle *cycle, Level *level, PetscInt first)
{
  PetscFunctionBegin;
  for (PetscInt step = first; step < level->steps; step++) {
    PetscCall(Residual(cycle, level));
    PetscCall(Smooth(cycle, level, level->remainder, level->update));
    PetscCall(VecAXPY(level->correction, level->weight[step], level->update));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Smooths from zero, and leaves the new residual in remainder. */
static PetscErrorCode SmoothFromZero(const Cycle *cycle, Level *level)
{
  PetscFunctionBegin;
  PetscCall(Smooth(cycle, level, level->residual, level->correction));
  PetscCall(VecScale(level->correction, level->weight[0]));
  PetscCall(ImproveCorrection(cycle, level, 1));
  PetscCall(Residual(cycle, level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On the way down x holds the residual of the rows that have not been reached; on the way up their correction replaces it. */
PetscErrorCode HierarchyApplyMultiplicative(PC pc, Hierarchy *h, PetscBool transpose, Vec b, Vec x)
{
  const Cycle cycle  = {pc, h, transpose};
  Level      *finest = &h->level[h->count - 1];

  PetscFunctionBegin;
  PetscCall(VecCopy(b, x));
  PetscCall(CopyFinalRanges(finest, b, finest->residual, PETSC_FALSE));
  for (Level *level = finest; level > h->level; level--) {
    PetscCall(SmoothFromZero(&cycle, level));
    if (level->coupling) PetscCall(MatMultTransposeAdd(level->coupling, level->correction, x, x));
    PetscCall(Restrict(&cycle, level, level->remainder, x));
  }
  PetscCall(Smooth(&cycle, h->level, h->level->residual, h->level->correction));
  for (Level *level = h->level + 1; level <= finest; level++) {
    PetscCall(ProlongAndAdd(&cycle, level, x));
    if (level->coupling) PetscCall(MatMultAdd(level->coupling, x, level->residual, level->residual));
    PetscCall(ImproveCorrection(&cycle, level, 0));
  }
  PetscCall(CopyFinalRanges(finest, finest->correction, x, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
