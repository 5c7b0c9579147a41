#include "adapt/source.h"
#include "mesh/halo.h"

static Box TileSupport(const Space *space, PetscInt tile)
{
  return TensorSupport(SpaceTensor(space, space->mesh->key[tile].patch), space->mesh->key[tile].level, &space->tile[tile].functions);
}

/* Copies the owned tiles of the target, and fetches those under the supports of the source's functions. */
static PetscErrorCode FetchTarget(const Space *from, const Mesh *to, Mesh **copy)
{
  PetscHMapTile wanted;

  PetscFunctionBegin;
  PetscCall(MeshBegin(to, copy));
  PetscCall(PetscHMapTileCreate(&wanted));
  for (PetscInt t = 0; t < to->owned; t++) {
    State *state;

    PetscCall(MeshAddTile(*copy, &to->key[t], &state));
    PetscCall(PetscArraycpy(state, MeshTileStates(to, t), to->volume));
  }
  for (PetscInt t = 0; t < from->mesh->owned; t++) {
    const Box cells = TileSupport(from, t);

    PetscCall(MeshWantCells(to, from->mesh->key[t].patch, from->mesh->key[t].level, &cells, wanted));
  }
  PetscCall(MeshFetchTiles(to, wanted, *copy));
  PetscCall(PetscHMapTileDestroy(&wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindLost(const Space *from, TransferSource *source)
{
  const Mesh *mesh   = from->mesh;
  Buffer      memory = {0};
  int         any    = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(mesh->owned, &source->lost));
  for (PetscInt t = 0; t < mesh->owned; t++) {
    const Box      cells = TileSupport(from, t);
    const PetscInt n     = BoxSize(&cells);
    State         *state;

    PetscCall(BufferGet(&memory, 2 * n, &state));
    PetscCall(MeshGetStates(mesh, mesh->key[t].patch, mesh->key[t].level, &cells, state));
    PetscCall(MeshGetStates(source->target, mesh->key[t].patch, mesh->key[t].level, &cells, state + n));
    for (PetscInt k = 0; k < n; k++) source->lost[t] |= state[k] == REFINED && state[n + k] != REFINED;
    any |= source->lost[t];
  }
  PetscCall(BufferFree(&memory));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &any, 1, MPI_INT, MPI_LOR, mesh->comm));
  source->nested = (PetscBool)!any;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the source has all the cells that the target refines, so that the target is nowhere finer by more than a level. */
static PetscErrorCode TargetIsClose(const Mesh *mesh, const Mesh *to, const TransferSource *source, PetscBool *close)
{
  PetscInt shared = 0;
  State   *state;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(mesh->volume, &state));
  for (PetscInt t = 0; t < mesh->owned; t++) {
    const Box cells = MeshTileCells(mesh, &mesh->key[t]);
    PetscInt  k     = 0;

    PetscCall(MeshGetStates(source->target, mesh->key[t].patch, mesh->key[t].level, &cells, state));
    ForBox (c, &cells) shared += state[k++] == REFINED && MeshTileStates(mesh, t)[MeshPlace(mesh, c)] != ABSENT;
  }
  PetscCall(PetscFree(state));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &shared, 1, MPIU_INT, MPI_SUM, mesh->comm));
  *close = (PetscBool)(shared == MeshRefinedCells(to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateView(const Space *from, const Mesh *to, TransferSource *source)
{
  const Mesh   *mesh  = from->mesh;
  PetscBool     close = PETSC_FALSE;
  PetscHMapTile wanted;

  PetscFunctionBegin;
  if (from->depth < MAX_LEVELS) PetscCall(TargetIsClose(mesh, to, source, &close));
  PetscCall(PetscHMapTileCreate(&wanted));
  for (PetscInt t = 0; t < to->owned; t++) {
    const Box tiles = BoxCoarsen(MeshTileCells(to, &to->key[t]), mesh->bits);

    ForBox (at, &tiles)
      PetscCall(MeshWantHalo(mesh, TileKeyAt(to->key[t].patch, to->key[t].level, at), close ? from->depth : MAX_LEVELS, wanted));
  }
  for (PetscInt t = 0; t < mesh->owned; t++) {
    if (!source->lost[t]) continue;
    const Index patch = mesh->key[t].patch, level = mesh->key[t].level + 1;
    const Box   cells = TileSupport(from, t), children = ChildrenOn(MeshTensor(mesh, patch), level, cells),
              anchors = TensorAnchors(MeshTensor(mesh, patch), level, &children);

    PetscCall(MeshWantCells(mesh, patch, level, &anchors, wanted));
  }
  PetscCall(SpaceCreate(from->mesh, from->truncated, from->dirichlet, wanted, &source->view));
  PetscCall(PetscHMapTileDestroy(&wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransferSourceCreate(const Space *from, const Mesh *to, TransferSource *source)
{
  PetscFunctionBegin;
  PetscCall(FetchTarget(from, to, &source->target));
  PetscCall(FindLost(from, source));
  PetscCall(CreateView(from, to, source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransferSourceFree(TransferSource *source)
{
  PetscFunctionBegin;
  PetscCall(SpaceDestroy(&source->view));
  PetscCall(MeshDestroy(&source->target));
  PetscCall(PetscFree(source->lost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlotSplineCreate(const Space *space, PetscBool truncated, PetscInt dof, SlotSpline *spline)
{
  PetscFunctionBegin;
  *spline                 = (SlotSpline){.space = *space, .dof = dof};
  spline->space.truncated = truncated;
  PetscCall(PetscMalloc1(space->slots, &spline->space.local));
  for (PetscInt s = 0; s < space->slots; s++) spline->space.local[s] = s;
  PetscCall(PetscCalloc1((size_t)space->slots * dof + 1, &spline->value));
  PetscCallMPI(MPI_Type_contiguous((PetscMPIInt)dof, MPIU_SCALAR, &spline->unit));
  PetscCallMPI(MPI_Type_commit(&spline->unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlotSplineShare(SlotSpline *spline)
{
  PetscScalar *ghosts = spline->value + (size_t)spline->space.owned * spline->dof;

  PetscFunctionBegin;
  PetscCall(PetscSFBcastBegin(spline->space.sf, spline->unit, spline->value, ghosts, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(spline->space.sf, spline->unit, spline->value, ghosts, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SlotSplineFree(SlotSpline *spline)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(spline->space.local));
  PetscCall(PetscFree(spline->value));
  PetscCallMPI(MPI_Type_free(&spline->unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}
