/* The invariants of a mesh, as src/mesh/mesh.h states them. */
#pragma once
#include "mesh/halo.h"

/* Tests the cells of a tile against their parents, and adds their share of the domain to *covered. */
static inline PetscErrorCode CheckParents(const Mesh *mesh, PetscInt tile, PetscReal *covered, Fault *fault)
{
  const TileKey *key   = &mesh->key[tile];
  const Box      cells = MeshTileCells(mesh, key), all = TensorCells(MeshTensor(mesh, key->patch), key->level);

  PetscFunctionBegin;
  ForBox (c, &cells) {
    const Box   parent = BoxCoarsen(BoxOf(c), 1);
    const State state  = MeshTileStates(mesh, tile)[MeshPlace(mesh, c)];
    State       above  = REFINED;

    if (key->level) PetscCall(MeshGetStates(mesh, key->patch, key->level - 1, &parent, &above));
    if ((state != ABSENT) != (above == REFINED))
      FaultSet(fault, PETSC_ERR_PLIB, "A cell of level %d disagrees with its parent", (int)key->level);
    if (state == ACTIVE) *covered += 1 / (BoxVolume(&all) * (PetscReal)mesh->multipatch->patches);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CheckCovering(const Mesh *mesh, Fault *fault)
{
  PetscReal covered = 0;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < mesh->owned; t++) PetscCall(CheckParents(mesh, t, &covered, fault));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &covered, 1, MPIU_REAL, MPIU_SUM, mesh->comm));
  if (PetscAbsReal(covered - 1) > 1e-9) FaultSet(fault, PETSC_ERR_PLIB, "The active cells cover %g of the domain", (double)covered);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void CheckOwnership(const Mesh *mesh, Fault *fault)
{
  for (PetscInt t = 0; t < mesh->owned; t++) {
    if (MeshOwner(mesh, &mesh->key[t]) != mesh->rank) FaultSet(fault, PETSC_ERR_PLIB, "A tile is not with its owner");
    if (t && TileKeyCompare(&mesh->key[t - 1], &mesh->key[t]) >= 0) FaultSet(fault, PETSC_ERR_PLIB, "The tiles are out of order");
  }
}

/* Each end of a stretch is within half a tile of where it should be. */
static inline PetscErrorCode CheckBalance(const Mesh *mesh, Fault *fault)
{
  PetscInt64 *work, mine = 0, total, heaviest = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(mesh->owned, &work));
  PetscCall(MeshGetWork(mesh, work));
  for (PetscInt t = 0; t < mesh->owned; t++) {
    mine += work[t];
    heaviest = PetscMax(heaviest, work[t]);
  }
  PetscCall(PetscFree(work));
  PetscCallMPI(MPI_Allreduce(&mine, &total, 1, MPIU_INT64, MPI_SUM, mesh->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &heaviest, 1, MPIU_INT64, MPI_MAX, mesh->comm));
  const double share = (double)total / mesh->size;

  if (fabs((double)mine - share) > (double)heaviest + 1)
    FaultSet(fault, PETSC_ERR_PLIB, "A rank has the work %g, but its share is %g", (double)mine, share);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fetches the halo afresh, and compares. */
static inline PetscErrorCode CheckHalo(const Mesh *mesh, Fault *fault)
{
  Mesh *halo;

  PetscFunctionBegin;
  PetscCall(MeshBegin(mesh, &halo));
  PetscCall(MeshFetchHalo(mesh, halo));
  for (PetscInt t = 0; t < halo->tiles; t++) {
    PetscInt ghost;

    PetscCall(PetscHMapTileGet(mesh->table, halo->key[t], &ghost));
    if (ghost < mesh->owned || memcmp(MeshTileStates(mesh, ghost), MeshTileStates(halo, t), mesh->volume) != 0)
      FaultSet(fault, PETSC_ERR_PLIB, "A tile of level %d in the halo is missing, or differs from its owner's", (int)halo->key[t].level);
  }
  PetscCall(MeshDestroy(&halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Raises an error if an invariant does not hold. */
static inline PetscErrorCode MeshCheck(const Mesh *mesh)
{
  Fault fault = {0};

  PetscFunctionBegin;
  CheckOwnership(mesh, &fault);
  PetscCall(CheckHalo(mesh, &fault));
  PetscCall(CheckBalance(mesh, &fault));
  PetscCall(CheckCovering(mesh, &fault));
  PetscCall(FaultRaise(mesh->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
