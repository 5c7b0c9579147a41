#include "pc/rowscale.h"

#define SIGNIFICANT 1e-4 /* beside the diagonal entry. The ratio of smaller entries may be mostly rounding. */

typedef struct {
  Blocks               A, transpose;
  const PetscScalar   *diagonal;
  const unsigned char *leftOut;
  PetscScalar         *scale;
  PetscInt            *origin; /* the global row from which the factor of each row has come, or PETSC_INT_MAX */
  PetscInt            *queue;
} Spreading;

/* a_ij / a_ji for entry k of a block of A, whose column is `column` in that of the transpose; or 0 if that tells nothing. */
static PetscErrorCode FindRatio(const Spreading *s, const Rows *block, const Rows *transposed, PetscInt i, PetscInt k, PetscInt column,
                                PetscReal *ratio)
{
  const SparseRow row = RowsGet(transposed, i);
  PetscInt        place;

  PetscFunctionBeginHot;
  *ratio = 0;
  if (PetscAbsScalar(block->value[k]) < SIGNIFICANT * PetscAbsScalar(s->diagonal[i])) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFindInt(column, row.length, row.column, &place));
  if (place >= 0 && row.value[place] != 0) *ratio = block->value[k] / row.value[place];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives a row its factor, and hands that on to all rows of this rank that it reaches and that have a higher origin. */
static PetscErrorCode Spread(Spreading *s, PetscInt first, PetscInt origin, PetscScalar scale)
{
  const Rows *own = &s->A.own;
  PetscReal   ratio;

  PetscFunctionBegin;
  s->origin[first] = origin;
  s->scale[first]  = scale;
  s->queue[0]      = first;
  for (PetscInt next = 0, end = 1; next < end; next++) {
    const PetscInt i = s->queue[next];

    for (PetscInt k = own->start[i]; k < own->start[i + 1]; k++) {
      const PetscInt j = own->column[k];

      if (s->origin[j] <= origin || (s->leftOut && (s->leftOut[i] || s->leftOut[j]))) continue;
      PetscCall(FindRatio(s, own, &s->transpose.own, i, k, j, &ratio));
      if (ratio == 0) continue;
      s->origin[j]    = origin;
      s->scale[j]     = s->scale[i] * ratio;
      s->queue[end++] = j;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeFromGhosts(Spreading *s, const PetscInt origin[], const PetscScalar scale[], int *changed)
{
  const Rows *ghost = &s->A.ghost;
  PetscReal   ratio;
  PetscInt    column;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < ghost->count; i++)
    for (PetscInt k = ghost->start[i]; k < ghost->start[i + 1]; k++) {
      const PetscInt g = ghost->column[k];

      if (origin[g] >= s->origin[i] || (s->leftOut && s->leftOut[i])) continue;
      PetscCall(PetscFindInt(s->A.global[g], s->transpose.ghosts, s->transpose.global, &column));
      PetscCall(FindRatio(s, ghost, &s->transpose.ghost, i, k, column, &ratio));
      if (ratio == 0) continue;
      PetscCall(Spread(s, i, origin[g], scale[g] / ratio));
      *changed = 1;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It takes a round for each rank on the way across the domain. */
static PetscErrorCode SpreadOverRanks(Spreading *s, Mat A)
{
  PetscInt    *origin;
  PetscScalar *scale;
  PetscSF      sf;

  PetscFunctionBegin;
  PetscCall(MatCreateGhostSF(A, &s->A, &sf));
  PetscCall(PetscMalloc2(s->A.ghosts, &origin, s->A.ghosts, &scale));
  for (int changed = 1; changed;) {
    changed = 0;
    PetscCall(BroadcastIntegers(sf, s->origin, origin));
    PetscCall(PetscSFBcastBegin(sf, MPIU_SCALAR, s->scale, scale, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(sf, MPIU_SCALAR, s->scale, scale, MPI_REPLACE));
    PetscCall(TakeFromGhosts(s, origin, scale, &changed));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &changed, 1, MPI_INT, MPI_LOR, PetscObjectComm((PetscObject)A)));
  }
  PetscCall(PetscFree2(origin, scale));
  PetscCall(PetscSFDestroy(&sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatFindRowScale(Mat A, Mat transpose, const unsigned char leftOut[], Vec diagonal, Vec scale)
{
  Spreading s = {.leftOut = leftOut};

  PetscFunctionBegin;
  PetscCall(MatGetBlocks(A, &s.A));
  PetscCall(MatGetBlocks(transpose, &s.transpose));
  PetscCall(VecGetArrayRead(diagonal, &s.diagonal));
  PetscCall(VecGetArrayWrite(scale, &s.scale));
  PetscCall(PetscMalloc2(s.A.own.count, &s.origin, s.A.own.count, &s.queue));
  for (PetscInt i = 0; i < s.A.own.count; i++) s.origin[i] = PETSC_INT_MAX;
  for (PetscInt i = 0; i < s.A.own.count; i++) {
    if (leftOut && leftOut[i]) s.scale[i] = s.diagonal[i] == 0 ? 1 : 1 / s.diagonal[i];
    else if (s.origin[i] == PETSC_INT_MAX) PetscCall(Spread(&s, i, s.A.firstRow + i, 1 / s.diagonal[i]));
  }
  if (s.A.block[1]) PetscCall(SpreadOverRanks(&s, A));
  PetscCall(PetscFree2(s.origin, s.queue));
  PetscCall(VecRestoreArrayWrite(scale, &s.scale));
  PetscCall(VecRestoreArrayRead(diagonal, &s.diagonal));
  PetscCall(MatRestoreBlocks(transpose, &s.transpose));
  PetscCall(MatRestoreBlocks(A, &s.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
