/* The fixed rows of an application's matrix, and the Dirichlet sides that they make. */
#include "pc/foreign.h"

#define NEGLIGIBLE 1e-8 /* beside the diagonal entry, so that a penalty fixes a row too */
/* A placeholder over the typical diagonal entry. The coarse functions that cover fixed rows are penalised by it. With much less, each
   level of the additive preconditioner corrects the jump beside those rows again; with much more, the coarse smoothers lock. */
#define PLACEHOLDER 8

/* The place of the diagonal entry in row i, or -1. */
static inline PetscInt FindDiagonal(SparseRow row, PetscInt i)
{
  PetscInt low = 0, high = row.length;

  while (low < high) {
    const PetscInt middle = (low + high) / 2;

    if (row.column[middle] == i) return middle;
    if (row.column[middle] < i) low = middle + 1;
    else high = middle;
  }
  return -1;
}

static PetscScalar GetDiagonal(const Blocks *A, PetscInt i)
{
  const SparseRow row   = RowsGet(&A->own, i);
  const PetscInt  place = FindDiagonal(row, i);

  return place < 0 ? 0 : row.value[place];
}

/* The inverse of the diagonal entry of a fixed row, or 0. For most free rows the entry before the diagonal tells. */
static PetscScalar GetScale(const Blocks *A, PetscInt i)
{
  const SparseRow row   = RowsGet(&A->own, i);
  const PetscInt  place = FindDiagonal(row, i);

  if (place < 0) return 0;
  const PetscScalar diagonal = row.value[place];
  const PetscReal   limit    = NEGLIGIBLE * PetscAbsScalar(diagonal);

  if (place && PetscAbsScalar(row.value[place - 1]) > limit) return 0;
  if (!PetscIsNormalReal(diagonal)) return 0;
  for (PetscInt k = A->own.start[i]; k < A->own.start[i + 1]; k++)
    if (A->own.column[k] != i && !(PetscAbsScalar(A->own.value[k]) <= limit)) return 0;
  for (PetscInt k = A->ghost.start[i]; k < A->ghost.start[i + 1]; k++)
    if (!(PetscAbsScalar(A->ghost.value[k]) <= limit)) return 0;
  return 1 / diagonal;
}

PetscErrorCode ForeignFindFixedRows(Foreign *foreign, Mat A, PetscBool *changed)
{
  enum { FIXED, CHANGED, COUNTS };
  PetscInt count[COUNTS] = {0};
  Blocks   blocks;

  PetscFunctionBegin;
  PetscCall(MatGetBlocks(A, &blocks));
  if (!foreign->scale) PetscCall(PetscCalloc1(blocks.own.count, &foreign->scale));
  for (PetscInt i = 0; i < blocks.own.count; i++) {
    const PetscScalar scale = GetScale(&blocks, i);

    count[FIXED] += scale != 0;
    count[CHANGED] += (scale != 0) != (foreign->scale[i] != 0);
    foreign->scale[i] = scale;
  }
  PetscCall(MatRestoreBlocks(A, &blocks));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, count, COUNTS, MPIU_INT, MPI_SUM, PetscObjectComm((PetscObject)A)));
  foreign->fixed = count[FIXED];
  *changed       = (PetscBool)(count[CHANGED] > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first row of a slot that is free, or -1. */
static PetscInt FindFreeRow(const RowMatch *match, PetscInt slot)
{
  for (PetscInt c = 0; c < match->dof; c++)
    if (match->free[slot * match->dof + c]) return match->row[slot] + c;
  return -1;
}

/* Takes from the Dirichlet sides those on which a copy of a B-spline does not vanish. */
static PetscErrorCode ReleaseSides(const Multipatch *multipatch, const Run *run, PetscInt k, Copies *copies, SideSet dirichlet[])
{
  const Box self = BoxOf((Index[]){run->index[0] + k, run->index[1], run->index[2]});

  PetscFunctionBegin;
  PetscCall(MultipatchFindCopies(multipatch, run->patch, run->level, &self, copies));
  for (const PatchBox *copy = copies->part; copy < copies->part + copies->count; copy++) {
    const Box all = TensorFunctions(&multipatch->tensor[copy->patch], run->level);

    for (PetscInt d = 0; d < multipatch->dim; d++) {
      if (copy->box.lo[d] == all.lo[d]) dirichlet[copy->patch] &= (SideSet) ~(1 << 2 * d);
      if (copy->box.hi[d] == all.hi[d]) dirichlet[copy->patch] &= (SideSet) ~(2 << 2 * d);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If the matrix has as many fixed rows as the sides need, then they are merely in other places. */
static PetscErrorCode RefuseFreeRow(const RowMatch *match, const Foreign *foreign, PetscInt row)
{
  const Space   *space  = match->thb->space;
  const PetscInt needed = (space->functions.total - space->unknowns.total) * match->dof;

  PetscFunctionBegin;
  PetscCheck(
      foreign->fixed != needed, match->rows->comm, PETSC_ERR_ARG_WRONG,
      "The matrix has the %" PetscInt_FMT " diagonal rows that the Dirichlet sides need, but row %" PetscInt_FMT
      " is not a diagonal row. So its numbering is likely to be another, or the sides are others; check PCBPXTHBSetRowFunctions() and "
      "-dm_thb_dirichlet",
      needed, row);
  SETERRQ(match->rows->comm, PETSC_ERR_ARG_WRONG,
          "Row %" PetscInt_FMT " belongs to a Dirichlet function, but is not a diagonal row. The sides need %" PetscInt_FMT
          " diagonal rows, and the matrix has %" PetscInt_FMT "; check -dm_thb_dirichlet, or leave it out to have the sides found",
          row, needed, foreign->fixed);
}

PetscErrorCode MatchDirichletSides(RowMatch *match, const Foreign *foreign)
{
  const Space      *space      = match->thb->space;
  const Multipatch *multipatch = space->mesh->multipatch;
  Copies            copies     = {0};
  PetscInt          firstFree  = PETSC_INT_MAX;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(multipatch->patches, &match->dirichlet));
  PetscCall(PetscArraycpy(match->dirichlet, space->dirichlet, multipatch->patches));
  for (const Run *run = space->run; run < space->run + space->runs; run++) {
    if (!run->dirichlet) continue;
    for (PetscInt k = 0; k < run->length; k++) {
      const PetscInt row = FindFreeRow(match, run->slot + k);

      if (row < 0) continue;
      firstFree = PetscMin(firstFree, row);
      PetscCall(ReleaseSides(multipatch, run, k, &copies, match->dirichlet));
    }
  }
  PetscCall(BufferFree(&copies.memory));
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, match->dirichlet, (PetscMPIInt)multipatch->patches, MPI_UNSIGNED_CHAR, MPI_BAND, match->rows->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &firstFree, 1, MPIU_INT, MPI_MIN, match->rows->comm));
  if (firstFree < PETSC_INT_MAX && match->thb->recipe.given.sides) PetscCall(RefuseFreeRow(match, foreign, firstFree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The typical entry is the geometric mean over the free rows of the component. The entries of the fixed rows say nothing, since
   applications put 1 there whatever their units are. */
PetscErrorCode ForeignChoosePlaceholders(const Foreign *foreign, Mat A, PetscInt dof, PetscScalar diagonal[])
{
  struct {
    PetscReal logarithms, rows;
  } * sum;
  Blocks blocks;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(dof, &sum));
  PetscCall(MatGetBlocks(A, &blocks));
  for (PetscInt i = 0; i < blocks.own.count; i++) {
    const PetscReal entry = PetscAbsScalar(GetDiagonal(&blocks, i));

    if (foreign->target[i] < 0 || !PetscIsNormalReal(entry)) continue;
    sum[foreign->target[i] % dof].logarithms += PetscLogReal(entry);
    sum[foreign->target[i] % dof].rows++;
  }
  PetscCall(MatRestoreBlocks(A, &blocks));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, (PetscMPIInt)(2 * dof), MPIU_REAL, MPIU_SUM, PetscObjectComm((PetscObject)A)));
  for (PetscInt c = 0; c < dof; c++) diagonal[c] = PLACEHOLDER * PetscExpReal(sum[c].logarithms / PetscMax(sum[c].rows, 1));
  PetscCall(PetscFree(sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}
