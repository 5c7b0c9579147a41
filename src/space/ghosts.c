/* The slots of the tiles that other ranks own. */
#include "mesh/halo.h"
#include "space/construction.h"

static PetscErrorCode AddGhostSlot(Space *space, PetscSFNode owner, State state, PetscInt *slot)
{
  PetscFunctionBeginHot;
  *slot = space->slots++;
  PetscCall(BufferGet(&space->stateMemory, space->slots, &space->state));
  PetscCall(BufferGet(&space->remoteMemory, space->slots - space->owned, &space->remote));
  space->state[*slot]                 = state;
  space->remote[*slot - space->owned] = owner;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceGetSharedSlot(Space *space, SpaceConstruction *construction, PetscSFNode owner, State state, PetscInt *slot)
{
  const PetscHashIJKey key = {owner.rank, owner.index};

  PetscFunctionBeginHot;
  *slot = owner.index;
  if (owner.rank == space->mesh->rank) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscHMapIJGet(construction->sharedGhosts, key, slot));
  if (*slot >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AddGhostSlot(space, owner, state, slot));
  PetscCall(PetscHMapIJSet(construction->sharedGhosts, key, *slot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends for each B-spline of a tile its state and its slot on its owner. If some are glued, their owners follow. */
static PetscErrorCode ReplyWithSlots(const void *context, PetscInt tile, PetscMPIInt rank, Post *replies)
{
  const Space    *space = context;
  const PetscInt *slot = SpaceTileSlots(space, tile), n = BoxSize(&space->tile[tile].functions);
  State          *state;
  PetscInt       *remote;
  PetscMPIInt    *owner;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(n, &state, n, &remote, n, &owner));
  for (PetscInt k = 0; k < n; k++) {
    state[k]  = slot[k] < 0 ? ABSENT : space->state[slot[k]];
    remote[k] = slot[k] < space->owned ? slot[k] : space->remote[slot[k] - space->owned].index;
    owner[k]  = SpaceSlotOwner(space, slot[k]);
  }
  PetscCall(PostWrite(replies, rank, 1, &space->mesh->key[tile]));
  PetscCall(PostWrite(replies, rank, n, state));
  PetscCall(PostWrite(replies, rank, n, remote));
  if (HasSharedBSplines(space, &space->mesh->key[tile], &space->tile[tile].functions)) PetscCall(PostWrite(replies, rank, n, owner));
  PetscCall(PetscFree3(state, remote, owner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReceiveGhostTile(Space *space, SpaceConstruction *construction, Post *replies)
{
  const TileKey *key = PostRead(replies, 1, TileKey);
  PetscInt       tile, k = 0;

  PetscFunctionBegin;
  PetscCall(SpaceAddTile(space, key, &tile));
  const Box      *functions = &space->tile[tile].functions, unshared = MultipatchUnshared(space->mesh->multipatch, key->patch, key->level);
  const PetscInt  n        = BoxSize(functions);
  const State    *state    = PostRead(replies, n, State);
  const PetscInt *remote   = PostRead(replies, n, PetscInt);
  const PetscMPIInt *owner = HasSharedBSplines(space, key, functions) ? PostRead(replies, n, PetscMPIInt) : NULL;
  PetscInt          *slot  = SpaceTileSlots(space, tile);

  ForBox (i, functions) {
    if (state[k] == ABSENT) slot[k] = -1;
    else if (!owner || BoxContains(&unshared, i))
      PetscCall(AddGhostSlot(space, (PetscSFNode){PostSender(replies), remote[k]}, state[k], &slot[k]));
    else PetscCall(SpaceGetSharedSlot(space, construction, (PetscSFNode){owner[k], remote[k]}, state[k], &slot[k]));
    k++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SpaceFetchGhosts(Space *space, SpaceConstruction *construction, PetscHMapTile more)
{
  const Mesh   *mesh    = space->mesh;
  PetscHMapTile wanted  = more;
  Post          replies = {0};

  PetscFunctionBegin;
  if (!more) PetscCall(PetscHMapTileCreate(&wanted));
  if (!space->truncated) PetscCall(MeshGetHaloDepth(mesh, GRADING_H, &space->depth));
  for (PetscInt t = 0; t < mesh->owned; t++) PetscCall(MeshWantHalo(mesh, mesh->key[t], space->depth, wanted));
  PetscCall(MeshRequestTiles(mesh, wanted, ReplyWithSlots, space, &replies));
  while (PostNext(&replies)) PetscCall(ReceiveGhostTile(space, construction, &replies));
  PetscCall(PetscSFCreate(mesh->comm, &space->sf));
  PetscCall(
      PetscSFSetGraph(space->sf, space->owned, space->slots - space->owned, NULL, PETSC_USE_POINTER, space->remote, PETSC_USE_POINTER));
  PetscCall(PostFree(&replies));
  if (!more) PetscCall(PetscHMapTileDestroy(&wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}
