/* Tiles: the cubes of 2^bits cells a side, of one patch and level, that are the unit of storage, ownership and work. */
#pragma once
#include "spline/knots.h"
#include <petsc/private/hashmap.h>

typedef struct {
  Index patch, level, at[3];
} TileKey;

static inline TileKey TileKeyAt(Index patch, Index level, const Index at[3])
{
  return (TileKey){patch, level, {at[0], at[1], at[2]}};
}

static inline PetscBool TileKeyEqual(TileKey a, TileKey b)
{
  return (PetscBool)(a.patch == b.patch && a.level == b.level && a.at[0] == b.at[0] && a.at[1] == b.at[1] && a.at[2] == b.at[2]);
}

static inline PetscHash_t TileKeyHash(TileKey key)
{
  uint64_t hash = (uint64_t)(key.patch * MAX_LEVELS + key.level) << 40;

  for (PetscInt d = 0; d < 3; d++) hash = (hash ^ hash >> 29 ^ (uint64_t)key.at[d]) * 0x9e3779b97f4a7c15U;
  return (PetscHash_t)(hash >> 32);
}

/* From keys to places in an array, or to -1. */
PETSC_HASH_MAP(HMapTile, TileKey, PetscInt, TileKeyHash, TileKeyEqual, -1)

/* The order along the space-filling curve: patch by patch, in the Morton order of the lower corners, with a tile before its children. */
static inline int TileKeyCompare(const TileKey *a, const TileKey *b)
{
  uint64_t highest = 0;
  int      order   = (a->level > b->level) - (a->level < b->level);

  if (a->patch != b->patch) return a->patch < b->patch ? -1 : 1;
  for (PetscInt d = 2; d >= 0; d--) {
    const uint64_t x = (uint64_t)a->at[d] << (MAX_LEVELS - a->level), y = (uint64_t)b->at[d] << (MAX_LEVELS - b->level), differs = x ^ y;

    if (highest < differs && highest < (highest ^ differs)) {
      highest = differs;
      order   = x < y ? -1 : 1;
    }
  }
  return order;
}
