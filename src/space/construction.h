/* The steps of SpaceCreate, in their order. Until SpaceGiveSlots, the place of each slot in SpaceTileOwnedSlots holds the kind of its
   B-spline: its State, plus the flags below unless that is ABSENT. All is collective. */
#pragma once
#include "space/space.h"
#include <petsc/private/hashmapij.h>

#define ON_DIRICHLET_SIDE 4
#define OUTSIDE_DOMAIN    8
#define KIND_FLAGS        (ON_DIRICHLET_SIDE | OUTSIDE_DOMAIN)

/* What a copy of a glued B-spline tells the owner of the last one. */
typedef struct {
  Index       patch, level, index[3]; /* of the last copy */
  size_t      from, to;               /* the places in the pools of the two ranks; the second is set on arrival */
  PetscInt    copies;                 /* how many the B-spline has */
  PetscInt    kind;
  PetscMPIInt rank;
} CopyReport;

typedef struct {
  PetscInt    reports;
  CopyReport *report; /* that this rank has got */
  Buffer      reportMemory;
  PetscHMapIJ sharedGhosts; /* from the owner and the slot there, to the ghost slot of a glued B-spline */
} SpaceConstruction;

static inline PetscBool HasSharedBSplines(const Space *space, const TileKey *key, const Box *functions)
{
  const Box unshared = MultipatchUnshared(space->mesh->multipatch, key->patch, key->level);

  return (PetscBool)!BoxIncludes(&unshared, functions);
}

/* space.c; not collective. The slots of the new tile are not set. */
PetscErrorCode SpaceAddTile(Space *space, const TileKey *key, PetscInt *tile);

/* gluing.c. Gives the last copy of each glued B-spline the kind of the whole, and makes the other copies ABSENT. */
PetscErrorCode GlueStates(Space *space, SpaceConstruction *construction);
/* slots.c; not collective. Numbers the `count` owned slots, and makes their runs. */
PetscErrorCode SpaceGiveSlots(Space *space, PetscInt count);
/* gluing.c. Gives every copy in the owned tiles the slot of the last one. */
PetscErrorCode GlueSlots(Space *space, SpaceConstruction *construction);
/* ghosts.c. Adds the tiles in the halo, and those in `more` unless it is NULL, and makes the PetscSF. */
PetscErrorCode SpaceFetchGhosts(Space *space, SpaceConstruction *construction, PetscHMapTile more);
/* Not collective. This rank's slot for a glued B-spline, which is a new ghost slot if it has none. */
PetscErrorCode SpaceGetSharedSlot(Space *space, SpaceConstruction *construction, PetscSFNode owner, State state, PetscInt *slot);
