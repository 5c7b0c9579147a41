/* The basis functions that do not vanish on an active cell, as combinations of the B-splines of the cell's level. */
#pragma once
#include "space/extraction.h"

typedef struct {
  PetscInt  count, *function; /* of the cell: their places in a local vector */
  Rows      weights;          /* row k: the weights of B-spline k of the cell in those functions */
  PetscBool plain;            /* whether the functions are the B-splines themselves, in order */

  Extraction extraction;
  Rows       known; /* the same for the B-splines of the box that cells have asked for, with places in a local vector as columns */
  PetscInt  *row;   /* for each B-spline of the box, its row there, or -1 */
  PetscInt  *place; /* for each function of a local vector, its place among those of the cell; -1 between calls */
  Buffer     rowMemory, functionMemory;
} CellBasis;

PetscErrorCode CellBasisCreate(const Space *space, CellBasis *cellBasis);
PetscErrorCode CellBasisFree(CellBasis *cellBasis);
/* Names the B-splines of the cells to come, which share the work on them. */
PetscErrorCode CellBasisSetBox(CellBasis *cellBasis, Index patch, Index level, const Box *functions);
PetscErrorCode CellBasisSetCell(CellBasis *cellBasis, const Index cell[3]);
