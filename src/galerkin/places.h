/* Where the columns of a row lie in the tensor-product grids, which turns the row into a stencil. */
#pragma once
#include "galerkin/nodes.h"

/* Of one component of one copy of a B-spline. */
typedef struct {
  uint32_t index[3]; /* modulo 2^32, since only differences between neighbours count */
  int32_t  kind;     /* PlaceKind(), or one of the two below */
  uint16_t component;
  uint16_t onward; /* how many columns from this one on follow each other along the line, or fewer */
} Place;

#define NO_PLACE    (-1) /* the column is left out */
#define GLUED_PLACE (-2) /* its places are in a list, from index[0] on, and index[1] in number */

#define PLACE_LEVELS 128

static inline int32_t PlaceKind(Index patch, Index level)
{
  return (int32_t)(patch * PLACE_LEVELS + level + PLACE_LEVELS / 2);
}

/* The functions of the rows and the columns that a rank has of the user's matrix. Its ghost columns are numbered after the owned ones. */
typedef struct {
  const Blocks *blocks;
  Spans         own, ghost; /* in the order of their numbers, each from 0. Their `level` is their last one. */
  PetscBool     ordered;    /* whether the owned ones are in natural order */
  Place        *place;
  PetscInt      copies;
  Place        *copy; /* the list of the glued ones */
  Buffer        copyMemory;
} Columns;

/* The caller has set the first three members. */
PetscErrorCode ColumnsSetUp(Columns *columns, const Splines *splines);
PetscErrorCode ColumnsFree(Columns *columns);
/* Appends the owned rows of a level, once under the name of each copy. */
PetscErrorCode ColumnsListRows(const Columns *columns, const Splines *splines, Index level, Spans *rows);
/* The name of one column that is not left out. */
Span ColumnsName(const Columns *columns, PetscInt j);

static inline PetscInt ColumnsGlobal(const Columns *columns, PetscInt j)
{
  return j < columns->blocks->columns ? columns->blocks->firstColumn + j : columns->blocks->global[j - columns->blocks->columns];
}

/* Whether row i has two copies in one patch. */
PetscBool ColumnsIsGluedToItself(const Columns *columns, PetscInt i);

/*
  The entry between row i and column j is met in both their rows, and in every copy of each. This tells whether the copy `self` of the row is
  the one that takes it. If so, *place is the copy of the column that lies nearest, or NULL if there is none on its level or the one below.
*/
PetscBool ColumnsTakeEntry(const Columns *columns, PetscInt i, const Place *self, PetscInt j, const Place **place);
