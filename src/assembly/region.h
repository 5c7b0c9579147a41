/* A region of integration, which is the domain or some sides of each patch, and the loop over its parts on this rank:

     while (RegionNext(&region, &grid)) {
       PetscCall(GridSetPart(&grid, &region));
       ...
     }

   A part is the active cells of an owned tile, or their faces on one side of the patch. In a trimmed domain those are
   only the whole cells, and each cut cell is a part of its own. No part is empty. */
#pragma once
#include "assembly/grid.h"
#include "space/space.h"

/* A zeroed Region is the domain. The members from `tile` on are those of the loop, which runs once. */
typedef struct {
  const SideSet *sides;      /* of each patch, or NULL for the domain */
  PetscReal      density;    /* as in Grid */
  PetscBool      uncut;      /* whether a cut cell, or its face, is taken whole if it meets the domain */
  PetscInt       tile, side; /* of the current part; the side is -1 in the domain */
  Box            cells;      /* the smallest box of that tile that holds the part */
  CutCell       *cut;        /* or NULL for the whole cells */
  PetscInt       nextCut;    /* of the tile, among those of the mesh */
  PetscInt       next;       /* counts the pairs of a tile and a side that have been looked at */
} Region;

/* Finds the next part. There is none once the grid has a fault. */
PetscBool RegionNext(Region *region, const Grid *grid);
/* Whether the current part has the cell at a place of its tile, if that lies in its box. */
PetscBool RegionHasCell(const Region *region, const Mesh *mesh, PetscInt place);
/* Puts the points on the current part. */
PetscErrorCode GridSetPart(Grid *grid, const Region *region);

/* A collapsed side has no measure. It is a Dirichlet side if the space says so, and otherwise carries no condition. */
typedef enum { NO_CONDITION = 0, DIRICHLET_SIDES = 1, COLLAPSED_DIRICHLET_SIDES = 2, NEUMANN_SIDES = 4 } SideKind;

/* For each patch, the outer sides of some kinds, which are joined by |. The cut is one of them. The caller frees the array. */
PetscErrorCode FindSidesOfKinds(const Space *space, const Domain *domain, unsigned kinds, SideSet *sides[]);
/* Likewise the sides of a boundary, by its number. */
PetscErrorCode FindSidesOfBoundary(const Domain *domain, PetscInt boundary, SideSet *sides[]);
