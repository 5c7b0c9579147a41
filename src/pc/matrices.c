/* The level matrices. The finest is a part of the user's matrix, and each coarser one comes from the one above by a Galerkin product.
   Each is kept in the form that its smoother wants, so that only two exist as AIJ matrices at a time. */
#include "galerkin/galerkin.h"
#include "pc/splines.h"
#include "smoother/inplace.h"
#include "smoother/packed.h"

/* Replaces the matrix of level l + 1 by that of level l. */
static PetscErrorCode CoarsenMatrix(const Hierarchy *h, DirectEntries *direct, PetscInt l, Submatrix *matrix, Fault *fault)
{
  const Level       *level = &h->level[l], *fine = level + 1;
  const LevelSpaces *spaces = HierarchyGetSpaces(h);
  Mat                coarse;

  PetscFunctionBegin;
  PetscCall(DirectEntriesSetLevel(direct, l, level->owned, level->row));
  PetscCall(
      GalerkinProduct(fine->prolongation, spaces ? &spaces->level[l + 1] : NULL, spaces ? spaces->dof : 1, matrix, direct, &coarse, fault));
  PetscCall(SubmatrixFree(matrix));
  PetscCall(SubmatrixCreate(coarse, matrix));
  PetscCall(SubmatrixSelect(matrix, level->owned, NULL));
  PetscCall(MatDestroy(&coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LevelKeepMatrix(const Hierarchy *h, Level *level, const Submatrix *matrix)
{
  PetscFunctionBegin;
  if (level->storage == STORAGE_PACKED) {
    PetscCall(MatCreatePacked(matrix, level->order, &level->matrix));
    if (level->matrix) PetscFunctionReturn(PETSC_SUCCESS);
    level->storage        = STORAGE_AIJ;
    level->variant.single = PETSC_FALSE;
  }
  if (level->storage == STORAGE_IN_PLACE) PetscCall(MatCreateInPlace(matrix, &level->matrix));
  else if (level == &h->level[h->count - 1]) PetscCall(SubmatrixCopy(matrix, &level->matrix));
  else PetscCall(MatGetAIJ(matrix->A, &level->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LevelSetCoupling(const Hierarchy *h, const DirectEntries *direct, PetscInt l)
{
  Level *level = &h->level[l];

  PetscFunctionBegin;
  if (!h->splines || l <= h->thinned) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DirectEntriesCreateCoupling(direct, l, level->owned, level->old, level->row, &level->coupling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchySetMatrices(Hierarchy *h, Mat A, PetscBool couplings)
{
  const Level  *finest = &h->level[h->count - 1];
  DirectEntries direct;
  Submatrix     matrix;
  Fault         fault = {0};

  PetscFunctionBegin;
  PetscCall(DirectEntriesCreate(A, h->last, &direct));
  PetscCall(SubmatrixCreate(A, &matrix));
  PetscCall(SubmatrixSelect(&matrix, finest->owned, finest->row));
  for (PetscInt l = h->count - 1; l >= 0; l--) {
    if (l < h->count - 1) PetscCall(CoarsenMatrix(h, &direct, l, &matrix, &fault));
    PetscCall(LevelKeepMatrix(h, &h->level[l], &matrix));
    if (couplings) PetscCall(LevelSetCoupling(h, &direct, l));
  }
  PetscCall(SubmatrixFree(&matrix));
  PetscCall(DirectEntriesFree(&direct));
  PetscCall(FaultRaise(h->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
