/* Where the members of a level lie in the tensor-product grids, which turns the columns of a row into a stencil. */
#pragma once
#include "space/levelspaces.h"
#include "sparse/lower.h"

/* Of one component of a member. Only regular members, and old ones of the level below that have one copy, are located. */
typedef struct {
  uint32_t index[3]; /* on the level of the function, modulo 2^32, since only differences between neighbours count */
  int32_t  kind;     /* PlaceKind() */
  uint16_t component;
  uint16_t onward; /* for a regular member: how many columns from this one on are regular members of its run, or fewer */
} Place;

#define NO_PATCH (-1) /* for a member that is not located */

static inline int32_t PlaceKind(Index patch, PetscBool old)
{
  return (int32_t)(2 * (patch - NO_PATCH) + old);
}

static inline PetscBool PlaceIsOld(const Place *place)
{
  return (PetscBool)(place->kind % 2);
}

static inline PetscBool PlaceIsRegular(const Place *place)
{
  return (PetscBool)(!PlaceIsOld(place) && place->kind != PlaceKind(NO_PATCH, PETSC_FALSE));
}

/* Collective. Fills in the place of each column of the lower rows of G. `fine` is as for GalerkinProductBegin, but not NULL. */
PetscErrorCode FindPlaces(const LowerMatrix *G, const LevelSpace *fine, PetscInt dof, Place place[]);
