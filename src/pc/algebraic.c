/* A hierarchy that the application gives as prolongations between whole spaces, and index sets in them. */
#include "pc/hierarchy.h"
#include "spline/knots.h"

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

PetscErrorCode HierarchyCreateAlgebraic(Mat A, PetscInt count, const Mat prolongation[], const IS subspace[], Hierarchy **hierarchy)
{
  PetscLayout layout[MAX_LEVELS];
  Fault       fault = {0};
  Hierarchy  *h;
  Level      *finest;
  PetscInt    unspanned;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(A, &layout[count - 1], NULL));
  for (PetscInt l = count - 1; l > 0; l--) {
    PetscCall(CheckProlongation(l, prolongation[l], layout[l], &fault));
    if (subspace[l]) PetscCall(CheckSubspace(l, subspace[l], layout[l], &fault));
    PetscCall(MatGetLayouts(prolongation[l], NULL, &layout[l - 1]));
  }
  PetscCall(FaultRaise(PetscObjectComm((PetscObject)A), &fault));
  PetscCall(HierarchyCreate(PetscObjectComm((PetscObject)A), count, layout[count - 1]->n, &h));
  for (PetscInt l = 0; l < count; l++) {
    h->level[l].owned = layout[l]->n;
    if (l) PetscCall(MatGetAIJ(prolongation[l], &h->level[l].prolongation));
    if (l && subspace[l]) PetscCall(GatherSubspace(subspace[l], layout[l], &h->level[l].subspace));
  }
  finest = &h->level[count - 1];
  PetscCall(PetscMalloc1(h->rows, &finest->row));
  for (PetscInt i = 0; i < h->rows; i++) {
    finest->row[i] = i;
    h->last[i]     = count - 1;
  }
  PetscCall(HierarchyFinish(h));
  PetscCall(HierarchyFindUnspannedRow(h, &unspanned));
  if (unspanned >= 0) PetscCall(HierarchyDestroy(&h));
  PetscCheck(unspanned < 0, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_WRONG,
             "The subspaces leave out row %" PetscInt_FMT
             ", or a combination of rows with it, so the preconditioner would be singular; the "
             "subspace of each level must have at least the functions that are new there",
             unspanned);
  *hierarchy = h;
  PetscFunctionReturn(PETSC_SUCCESS);
}
