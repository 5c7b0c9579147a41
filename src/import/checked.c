#include "import/checked.h"
#include "import/span.h"

static PetscErrorCode CheckProlongation(PetscInt l, Mat P, PetscLayout above, Fault *fault)
{
  PetscLayout rows;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(P, &rows, NULL));
  if (rows->N != above->N)
    FaultSet(fault, PETSC_ERR_ARG_SIZ,
             "The prolongation to level %d has %" PetscInt_FMT " rows, but that level has %" PetscInt_FMT " functions", (int)l, rows->N,
             above->N);
  if (rows->n != above->n)
    FaultSet(fault, PETSC_ERR_ARG_SIZ,
             "The prolongation to level %d has %" PetscInt_FMT " rows on a rank where that level has %" PetscInt_FMT, (int)l, rows->n,
             above->n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSubspace(PetscInt l, IS subspace, PetscLayout layout, Fault *fault)
{
  PetscInt n, least, most;

  PetscFunctionBegin;
  PetscCall(ISGetLocalSize(subspace, &n));
  PetscCall(ISGetMinMax(subspace, &least, &most));
  if (n && (least < 0 || most >= layout->N))
    FaultSet(fault, PETSC_ERR_ARG_OUTOFRANGE,
             "The subspace of level %d has the index %" PetscInt_FMT ", but that level has %" PetscInt_FMT " functions", (int)l,
             least < 0 ? least : most, layout->N);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings the indices, which any rank may give any number of times, to their owners. */
static PetscErrorCode GatherSubspace(IS given, PetscLayout layout, IS *subspace)
{
  const PetscInt *index;
  PetscInt        n, *member, count = 0;
  PetscSF         sf;

  PetscFunctionBegin;
  PetscCall(ISGetLocalSize(given, &n));
  PetscCall(ISGetIndices(given, &index));
  PetscCall(PetscSFCreate(layout->comm, &sf));
  PetscCall(PetscSFSetGraphLayout(sf, layout, n, NULL, PETSC_COPY_VALUES, index));
  PetscCall(PetscMalloc1(layout->n, &member));
  for (PetscInt i = 0; i < layout->n; i++) member[i] = -1;
  PetscCall(ReduceIntegers(sf, index, member, MPI_MAX));
  for (PetscInt i = 0; i < layout->n; i++)
    if (member[i] >= 0) member[count++] = member[i];
  PetscCall(ISCreateGeneral(layout->comm, count, member, PETSC_OWN_POINTER, subspace));
  PetscCall(ISRestoreIndices(given, &index));
  PetscCall(PetscSFDestroy(&sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckedLevelsCreate(Mat A, const CallerLevels *given, CheckedLevels *checked)
{
  MPI_Comm      comm   = PetscObjectComm((PetscObject)A);
  CallerLevels *levels = &checked->levels;
  PetscLayout   layout[MAX_LEVELS];
  Fault         fault = {0};
  PetscInt      unspanned;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(A, &layout[given->count - 1], NULL));
  for (PetscInt l = given->count - 1; l > 0; l--) {
    PetscCall(CheckProlongation(l, given->prolongation[l], layout[l], &fault));
    if (given->subspace[l]) PetscCall(CheckSubspace(l, given->subspace[l], layout[l], &fault));
    PetscCall(MatGetLayouts(given->prolongation[l], NULL, &layout[l - 1]));
  }
  PetscCall(FaultRaise(comm, &fault));
  *checked = (CheckedLevels){.levels.count = given->count};
  for (PetscInt l = 1; l < given->count; l++) {
    PetscCall(MatGetAIJ(given->prolongation[l], &levels->prolongation[l]));
    if (given->subspace[l]) PetscCall(GatherSubspace(given->subspace[l], layout[l], &levels->subspace[l]));
  }
  PetscCall(FindUnspannedRow(levels, &unspanned, &checked->mayBeSingular));
  if (unspanned >= 0) PetscCall(CallerLevelsFree(levels));
  PetscCheck(unspanned < 0, comm, PETSC_ERR_ARG_WRONG,
             "The subspaces leave out row %" PetscInt_FMT
             ", or a combination of rows with it, so the preconditioner would be singular; the "
             "subspace of each level must have at least the functions that are new there",
             unspanned);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CallerLevelsFree(CallerLevels *levels)
{
  PetscFunctionBegin;
  for (PetscInt l = 1; l < levels->count; l++) {
    PetscCall(MatDestroy(&levels->prolongation[l]));
    PetscCall(ISDestroy(&levels->subspace[l]));
  }
  levels->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
