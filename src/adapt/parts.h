/* Dense points on large cells. Each cell is cut into equal parts with a Gauss rule of their own, and a grid visits one part of all its
   cells at a time. */
#pragma once
#include "assembly/region.h"

typedef struct {
  Box  all;     /* empty if the usual points are dense enough */
  Rule rule[3]; /* of a part */
} CellParts;

/* For the current part of a region. The rules of an earlier call are kept if they fit. */
PetscErrorCode CellPartsChoose(const Grid *grid, const Region *region, CellParts *parts);
/* As GridSetPart, with the points in this part of each cell. */
PetscErrorCode GridSetPartOfCells(Grid *grid, const Region *region, const CellParts *parts, const Index part[3]);
