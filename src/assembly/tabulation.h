/* The basis functions of one cell at its points of a Grid, with their derivatives in the physical domain. */
#pragma once
#include "assembly/grid.h"
#include "space/cellbasis.h"
#include <bpxthb.h>

/* A zeroed Tabulation with `derivatives` set, to at most the order of the grid, is ready. */
typedef struct {
  PetscInt    derivatives;
  PetscInt    points; /* of the cell */
  DMTHBPoint *point;
  PetscReal (*surfaceNormal)[3];  /* as in DMTHBCell */
  PetscReal *mapHessian[4][3][3]; /* [c][a][b]: the derivative of coordinate c, or of W, by parameters a and b, on the whole grid */
  Buffer     mapHessianMemory, pointMemory, normalMemory;
  Buffer     functions; /* the numbers that the points refer to */
  Buffer     splines;   /* those of the B-splines at one point */
} Tabulation;

/* To be called whenever the grid has moved. */
PetscErrorCode TabulationSetGrid(Tabulation *tabulation, Grid *grid);
/* The cellBasis is that of the same cell. */
PetscErrorCode TabulationSetCell(Tabulation *tabulation, const Grid *grid, const Index cell[3], const CellBasis *cellBasis);
PetscErrorCode TabulationFree(Tabulation *tabulation);
