/* The two ways to combine the levels. Neither touches more of a vector than the level's own part.

   In the V-cycle a distributed level takes six exchanges with neighbouring ranks: two for the transfers, and two each way for its joint
   step. Without that, it takes ten or more. */
#include "pc/gathered.h"
#include <petsc/private/petscimpl.h>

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

/* The level below, as the prolongation of this one sees it: below the lowest distributed level, that is not the gathered form. */
static const Level *LevelBelow(const Hierarchy *h, const Level *level)
{
  return level == h->level + h->gathered ? &h->gathering->spare[h->gathered - 1] : level - 1;
}

/* Makes the residual of the level below from one of this level, and from the user's. */
static PetscErrorCode Restrict(const Cycle *cycle, const Level *level, Vec residual, Vec b)
{
  const Level *below = LevelBelow(cycle->h, level);

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PCBPXTHB_Transfer, cycle->pc, 0, 0, 0));
  PetscCall(MatMultTranspose(level->prolongation, residual, below->residual));
  PetscCall(CopyFinalRanges(below, b, below->residual, PETSC_FALSE));
  PetscCall(PetscLogEventEnd(PCBPXTHB_Transfer, cycle->pc, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hands on the correction of the level below: to this level, and to the user. */
static PetscErrorCode ProlongAndAdd(const Cycle *cycle, const Level *level, Vec x)
{
  const Level *below = LevelBelow(cycle->h, level);

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PCBPXTHB_Transfer, cycle->pc, 0, 0, 0));
  PetscCall(CopyFinalRanges(below, below->correction, x, PETSC_TRUE));
  PetscCall(MatMultAdd(level->prolongation, below->correction, level->correction, level->correction));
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

static PetscErrorCode CreateVectorOnArray(MPI_Comm comm, const Level *level, PetscScalar array[], Vec *v)
{
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  if (size == 1) PetscCall(VecCreateSeqWithArray(comm, 1, level->owned, array, v));
  else PetscCall(VecCreateMPIWithArray(comm, 1, level->owned, level->size, array, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* No level needs these while another does, so all but the gathered ones have them in the same memory. */
PetscErrorCode LevelCreateWork(Hierarchy *h, Level *level)
{
  PetscInt     most = 0;
  PetscScalar *work;

  PetscFunctionBegin;
  if (level->remainder) {
    /* Another level may have written there, so PETSc must forget their norms: it does not zero a vector that it takes for zero. */
    PetscCall(PetscObjectStateIncrease((PetscObject)level->remainder));
    PetscCall(PetscObjectStateIncrease((PetscObject)level->update));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (level < h->level + h->gathered) {
    PetscCall(VecDuplicate(level->residual, &level->remainder));
    PetscCall(VecDuplicate(level->residual, &level->update));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt l = 0; l < h->count; l++) most = PetscMax(most, h->level[l].owned);
  const PetscBool fresh = (PetscBool)!h->workMemory.data;

  PetscCall(BufferGet(&h->workMemory, 2 * (size_t)most, &work));
  if (fresh) PetscCall(PetscArrayzero(work, 2 * (size_t)most));
  PetscCall(CreateVectorOnArray(h->comm, level, work, &level->remainder));
  PetscCall(CreateVectorOnArray(h->comm, level, work + most, &level->update));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetJointWork(Hierarchy *h, PetscScalar *work[])
{
  size_t most = 0;

  for (const Level *level = h->level; level < h->level + h->count; level++)
    if (level->joint) most = PetscMax(most, JointStepWorkSize(level->joint));
  return BufferGet(&h->jointMemory, most, work);
}

/* remainder = residual - A correction, with the matrix A of the level. */
static PetscErrorCode Residual(const Cycle *cycle, Level *level)
{
  PetscFunctionBegin;
  PetscCall(LevelCreateWork(cycle->h, level));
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

/* Smooths from zero. Leaves the new residual of the level in remainder, and updates that of the user's rows. */
static PetscErrorCode SmoothDown(const Cycle *cycle, Level *level, Vec x)
{
  PetscScalar *work;

  PetscFunctionBegin;
  if (level->joint) {
    PetscCall(GetJointWork(cycle->h, &work));
    PetscCall(PetscLogEventBegin(PCBPXTHB_Smooth, cycle->pc, 0, 0, 0));
    PetscCall(LevelCreateWork(cycle->h, level));
    PetscCall(JointStepDown(level->joint, level->weight[0], level->residual, level->correction, level->remainder, x, work));
    PetscCall(PetscLogEventEnd(PCBPXTHB_Smooth, cycle->pc, 0, 0, 0));
  } else {
    PetscCall(Smooth(cycle, level, level->residual, level->correction));
    PetscCall(VecScale(level->correction, level->weight[0]));
    PetscCall(ImproveCorrection(cycle, level, 1));
    /* An empty level below takes nothing from the remainder. */
    PetscCall(level[-1].size ? Residual(cycle, level) : LevelCreateWork(cycle->h, level));
    if (level->coupling) PetscCall(MatMultTransposeAdd(level->coupling, level->correction, x, x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the correction of the user's rows into account, and smooths again. */
static PetscErrorCode SmoothUp(const Cycle *cycle, Level *level, Vec x)
{
  PetscScalar *work;

  PetscFunctionBegin;
  if (level->joint) {
    PetscCall(GetJointWork(cycle->h, &work));
    PetscCall(PetscLogEventBegin(PCBPXTHB_Smooth, cycle->pc, 0, 0, 0));
    PetscCall(JointStepUp(level->joint, level->weight[0], level->residual, x, level->correction, work));
    PetscCall(PetscLogEventEnd(PCBPXTHB_Smooth, cycle->pc, 0, 0, 0));
  } else {
    if (level->coupling) PetscCall(MatMultAdd(level->coupling, x, level->residual, level->residual));
    PetscCall(ImproveCorrection(cycle, level, 0));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The way down from the level `top` to `bottom`, which ends with the residual of the level below that. */
static PetscErrorCode Descend(const Cycle *cycle, Level *top, const Level *bottom, Vec x)
{
  PetscFunctionBegin;
  PetscCall(CopyFinalRanges(top, x, top->residual, PETSC_FALSE));
  for (Level *level = top; level >= bottom; level--) {
    PetscCall(SmoothDown(cycle, level, x));
    PetscCall(Restrict(cycle, level, level->remainder, x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Ascend(const Cycle *cycle, Level *bottom, const Level *top, Vec x)
{
  PetscFunctionBegin;
  for (Level *level = bottom; level <= top; level++) {
    PetscCall(ProlongAndAdd(cycle, level, x));
    PetscCall(SmoothUp(cycle, level, x));
  }
  PetscCall(CopyFinalRanges(top, top->correction, x, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The V-cycle from a level down, in place: x holds the residual of the rows that have not been reached on the way down, and on the way up
   their correction replaces it. */
static PetscErrorCode CycleFrom(const Cycle *cycle, Level *top, Vec x)
{
  Level *coarsest = cycle->h->level;

  PetscFunctionBegin;
  PetscCall(Descend(cycle, top, coarsest + 1, x));
  PetscCall(Smooth(cycle, coarsest, coarsest->residual, coarsest->correction));
  PetscCall(Ascend(cycle, coarsest + 1, top, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyApplyMultiplicative(PC pc, Hierarchy *h, PetscBool transpose, Vec b, Vec x)
{
  const Cycle cycle  = {pc, h, transpose};
  Level      *finest = &h->level[h->count - 1], *lowest = &h->level[h->gathered]; /* of the distributed levels */

  PetscFunctionBegin;
  PetscCall(VecCopy(b, x));
  if (h->gathered) {
    PetscCall(Descend(&cycle, finest, lowest, x));
    PetscCall(GatherResidual(h, x));
    PetscCall(CycleFrom(&cycle, lowest - 1, h->gathering->whole));
    PetscCall(ScatterCorrection(h, x));
    PetscCall(Ascend(&cycle, lowest, finest, x));
  } else PetscCall(CycleFrom(&cycle, finest, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
