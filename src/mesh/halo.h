/* The halo of a rank: the tiles of other ranks of which it has ghost copies. It is as small as it can be.

   Width. A B-spline is anchored in the lowest cell of its support, so those on a cell are anchored up to p cells below it. The halo
   of a tile reaches p cells above it, which holds the supports of its own B-splines and the anchors of their neighbours, and p + 1
   cells below, which holds the anchors of the B-splines on the cells next to it; the estimator needs those at the faces.

   Depth. The halo has the same width around the ancestors of the tile's cells, on `depth` coarser levels. In a mesh that is strictly
   admissible of class m, the basis functions on a cell are at most m - 1 levels coarser than the cell, and so are the active cells next
   to it. The functions on those are therefore within a depth of 2 (m - 1), and at degree 1 they do reach it.

   Interfaces. A tile at a glued side also has such a halo around the cells that face it, again for the estimator. */
#pragma once
#include "mesh/admissibility.h"

/* Collective. The depth for the THB basis (type T) or the HB basis (type H). */
PetscErrorCode MeshGetHaloDepth(const Mesh *mesh, GradingType type, PetscInt *depth);
/* Adds to `wanted` the tiles of other ranks that meet a box of cells. */
PetscErrorCode MeshWantCells(const Mesh *mesh, Index patch, Index level, const Box *cells, PetscHMapTile wanted);
/* Adds those in the halo of a tile, which need not exist. */
PetscErrorCode MeshWantHalo(const Mesh *mesh, TileKey key, PetscInt depth, PetscHMapTile wanted);

/* Writes what another rank is to know of an owned tile. */
typedef PetscErrorCode TileReplyFn(const void *context, PetscInt tile, PetscMPIInt rank, Post *replies);
/* Collective. Asks the owners for the wanted tiles, and delivers their replies on those that exist. */
PetscErrorCode MeshRequestTiles(const Mesh *mesh, PetscHMapTile wanted, TileReplyFn *reply, const void *context, Post *replies);
/* Collective. Adds the wanted tiles of a mesh, with their states, to another mesh or to itself. */
PetscErrorCode MeshFetchTiles(const Mesh *mesh, PetscHMapTile wanted, Mesh *to);
/* Collective. Adds the tiles in the halos of the owned ones. */
PetscErrorCode MeshFetchHalo(const Mesh *mesh, Mesh *to);
