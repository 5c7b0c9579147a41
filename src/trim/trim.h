/* Trimmed domains: the part of the patches where a level set is negative.

   A trimmed mesh has all the cells of the patches, and in its Cuts how the domain covers each. It also keeps two invariants, on which the
   independence of the basis rests. Where a cell that meets the domain is refined, so are the cells outside it in its support extension.
   And where a cell is refined that meets the domain on an outer side, so are those at outer sides in its support extension that do not.
   So a function that does not vanish on the domain has an active cell of its own level there, and likewise on an outer side. */
#pragma once
#include "geometry/domain.h"
#include "mesh/marks.h"
#include "mesh/refine.h"

/* levelset.c */
/* The level set on one cell after another. The caller sets the first two members of a zeroed one. */
typedef struct {
  const Mesh   *mesh;
  const Domain *domain;
  const Nurbs  *map; /* of the cell's patch */
  PetscBool     affine;
  PetscReal     lower[3], width[3]; /* of the cell, in the parameters */
  PetscReal     centre[3], jacobian[3][3];
  Fault         fault;
  Buffer        points;
} CellLevelSet;

void CellLevelSetMove(CellLevelSet *levelSet, Index patch, Index level, const Index cell[3]);
/* How precisely the fractions of the cell are known along each direction. */
void CellLevelSetGetRounding(const CellLevelSet *levelSet, PetscReal rounding[3]);
/* The values at some fractions of the cell, as a Cutter asks for them. The context is the CellLevelSet. */
PetscErrorCode CellLevelSetEvaluate(void *context, PetscInt n, PetscReal u[][3], PetscReal value[]);
/* The values at some points, with three coordinates each. A failure, or a value that is not finite, is a fault; then all are 1. */
void LevelSetEvaluate(const Domain *domain, PetscInt n, const PetscReal x[], PetscReal value[], Fault *fault);
/* Clears `inside` for those of some points of the patches that lie outside the domain, and not on its cut. */
PetscErrorCode ExcludeTrimmedPoints(const Domain *domain, PetscInt n, const PetscReal x[], PetscBool inside[]);
TileWeightFn   WeighTrimmedTile;

/* covers.c */
/* The outer sides of its patch at which a cell of a tile lies. */
SideSet OuterSidesOfCell(const Mesh *mesh, const TileKey *key, const Index cell[3]);
/* Collective. Gives a mesh its Cuts. What `known`, which may be NULL, has on this rank for the same cells is copied. */
PetscErrorCode MeshFindCuts(Mesh *mesh, const Domain *domain, const Mesh *known);

/* trim.c */
/* Collective. The mesh, still without Cuts, in which the marked active cells are refined; or NULL if there are none. */
PetscErrorCode MeshRefineMarked(const Mesh *mesh, Grading grading, const Mark marks[], Mesh **fine);
/* Collective. Replaces a new mesh by one that is trimmed. `known` is as above. After an error the mesh is still to be destroyed. */
PetscErrorCode MeshTrim(Mesh **mesh, const Domain *domain, Grading grading, const Mesh *known);

/* pieces.c */
/* Collective. A finer mesh in which no cell has the domain on both sides of a gap, unless that is very narrow; or NULL if the given one
   is such. After an error it is still to be destroyed. */
PetscErrorCode MeshPartGaps(const Mesh *mesh, const Domain *domain, Mesh **parted);
/* Collective. Counts the connected pieces of a trimmed domain, and those that meet none of the given sides of the patches, nor any of the
   anchored cells, which may be NULL. It gives a point near the smallest of those. */
PetscErrorCode CountLoosePieces(const Mesh *mesh, const Domain *domain, const SideSet held[], const Mark anchored[], PetscInt *pieces,
                                PetscInt *loose, PetscReal x[3]);
