#include "pc/gathered.h"

PetscLogEvent PCBPXTHB_Hierarchy, PCBPXTHB_Galerkin, PCBPXTHB_SmootherSetUp, PCBPXTHB_Smooth, PCBPXTHB_Coarse, PCBPXTHB_Transfer,
    PCBPXTHB_Residual;

PetscErrorCode HierarchyCreate(MPI_Comm comm, PetscInt count, PetscInt rows, Hierarchy **hierarchy)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(hierarchy));
  **hierarchy = (Hierarchy){.comm = comm, .count = count, .rows = rows};
  PetscCall(PetscCalloc1(count, &(*hierarchy)->level));
  PetscCall(MallocPrepared(rows, &(*hierarchy)->last));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelAddFinalEntry(Level *level, PetscInt place, PetscInt row)
{
  FinalRange *range = level->finalRanges ? &level->finalRange[level->finalRanges - 1] : NULL;

  PetscFunctionBeginHot;
  if (range && range->place + range->length == place && range->row + range->length == row) {
    range->length++;
  } else {
    PetscCall(BufferGet(&level->finalRangeMemory, level->finalRanges + 1, &level->finalRange));
    level->finalRange[level->finalRanges++] = (FinalRange){place, row, 1};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LevelFindFinalRanges(Level *level, PetscInt l, const PetscInt last[])
{
  PetscFunctionBegin;
  if (!level->row) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < level->owned; k++)
    if (level->row[k] >= 0 && last[level->row[k]] == l) PetscCall(LevelAddFinalEntry(level, k, level->row[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateVector(MPI_Comm comm, PetscInt owned, PetscInt size, Vec *v)
{
  PetscFunctionBegin;
  PetscCall(VecCreate(comm, v));
  PetscCall(VecSetSizes(*v, owned, size));
  PetscCall(VecSetType(*v, VECSTANDARD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyFinish(Hierarchy *hierarchy)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < hierarchy->count; l++) {
    Level   *level = &hierarchy->level[l];
    PetscInt owned;

    PetscCall(LevelFindFinalRanges(level, l, hierarchy->last));
    PetscCall(CreateVector(hierarchy->comm, level->owned, PETSC_DETERMINE, &level->residual));
    PetscCall(VecDuplicate(level->residual, &level->correction));
    PetscCall(VecGetSize(level->residual, &level->size));
    level->dimension = level->size;
    if (!level->subspace) continue;
    PetscCall(ISGetSize(level->subspace, &level->dimension));
    PetscCall(ISGetLocalSize(level->subspace, &owned));
    PetscCall(CreateVector(hierarchy->comm, owned, level->dimension, &level->subspaceResidual));
    PetscCall(VecDuplicate(level->subspaceResidual, &level->subspaceCorrection));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyRetireMatrices(Hierarchy *hierarchy)
{
  PetscFunctionBegin;
  for (Level *level = hierarchy->level; level < hierarchy->level + hierarchy->count; level++) {
    PetscCall(JointStepDestroy(&level->joint));
    PetscCall(MatDestroy(&level->coupling));
    PetscCall(MatDestroy(&level->earlier));
    if (level->storage != STORAGE_PACKED) PetscCall(MatDestroy(&level->matrix));
    level->earlier = level->matrix;
    level->matrix  = NULL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyDropMatrices(Hierarchy *hierarchy)
{
  PetscFunctionBegin;
  PetscCall(HierarchyRetireMatrices(hierarchy));
  for (PetscInt l = 0; l < hierarchy->count; l++) PetscCall(MatDestroy(&hierarchy->level[l].earlier));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelFree(Level *level)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&level->matrix));
  PetscCall(MatDestroy(&level->coupling));
  PetscCall(PetscFree(level->row));
  PetscCall(PetscFree(level->order));
  PetscCall(BufferFree(&level->finalRangeMemory));
  PetscCall(ISDestroy(&level->subspace));
  PetscCall(ISDestroy(&level->wholeSubspace));
  PetscCall(MatDestroy(&level->prolongation));
  PetscCall(MatDestroy(&level->wholeProlongation));
  PetscCall(VecDestroy(&level->residual));
  PetscCall(VecDestroy(&level->correction));
  PetscCall(VecDestroy(&level->remainder));
  PetscCall(VecDestroy(&level->update));
  PetscCall(VecDestroy(&level->subspaceResidual));
  PetscCall(VecDestroy(&level->subspaceCorrection));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyDestroy(Hierarchy **hierarchy)
{
  Hierarchy *h = *hierarchy;

  PetscFunctionBegin;
  if (!h) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HierarchyUngather(h));
  PetscCall(HierarchyDropMatrices(h));
  for (PetscInt l = 0; l < h->count; l++) PetscCall(LevelFree(&h->level[l]));
  PetscCall(SplineLevelsDestroy(&h->splines));
  PetscCall(PetscFree(h->level));
  PetscCall(PetscFree(h->last));
  PetscCall(BufferFree(&h->workMemory));
  PetscCall(BufferFree(&h->jointMemory));
  PetscCall(PetscFree(*hierarchy));
  PetscFunctionReturn(PETSC_SUCCESS);
}
