/* The cells of a VTK file, for one part of the domain after another. A whole cell is a Lagrange cell, and those of a tile share their
   nodes. A cut cell is filled with flat triangles or tetrahedra. */
#pragma once
#include "assembly/region.h"
#include "trim/simplices.h"
#include "writer/pictures.h"

/* What arrays have an item for. A link is a node as one of a cell. */
enum { NODES, CELLS, LINKS };

typedef struct {
  PetscInt      count[3];
  unsigned char type;
  PetscInt     *source;       /* of each node: its place among the points of the grid */
  PetscInt     *origin;       /* of each cell: the number of its active cell on this rank */
  int64_t      *connectivity; /* the links, cell after cell */

  const Scene *scene;
  PetscInt     order, nodes; /* of a Lagrange cell */
  Index (*node)[3];
  CellLevelSet levelSet;
  Simplices    simplices;
  Buffer       numberMemory, sourceMemory, originMemory, connectivityMemory;
} VtkCells;

PetscErrorCode VtkCellsCreate(const Scene *scene, VtkCells *cells);
PetscErrorCode VtkCellsFree(VtkCells *cells);
/* Finds the cells of the current part of a region, and numbers their nodes from `first` on. There may be none. */
PetscErrorCode VtkCellsSetPart(VtkCells *cells, const Region *region, PetscInt64 first);
/* Then puts the points of a grid on those nodes, or a margin within their cells. */
PetscErrorCode VtkCellsSetGrid(const VtkCells *cells, const Region *region, PetscReal margin, Grid *grid);
