/* The matrices of PetIGA and of a DMDA. Their rows are the points of a box, and each rank has a smaller box of those.

   The space of a grid serves only to make the levels, whose matrices are Galerkin products. So where a DMTHB cannot be the application's
   own space, it is enough that it has as many functions, that they overlap as far, and that smooth functions have smooth coefficients. */
#pragma once
#include "sparse/rows.h"
#include "spline/box.h"
#include <petscdm.h>

typedef struct {
  PetscInt         points; /* along this direction; a periodic one has no point twice */
  PetscInt         degree; /* or the width of the stencil */
  PetscBool        periodic;
  const PetscReal *knots; /* PetIGA's, which may be unclamped; or NULL */
  PetscInt         count; /* of the knots */
} GridAxis;

/* A zeroed PointGrid is none. */
typedef struct {
  PetscObject owner; /* a reference to the DMDA whose points are the rows, or to PetIGA's object, which owns the knots */
  PetscInt    dim, dof;
  GridAxis    axis[3];
  PetscBool   ofPetIGA;
  PetscBool   inferred;    /* whether the DMDA is our own, from the entries of the matrix */
  const char *unreachable; /* the function of PetIGA that the program does not export, or NULL */
} PointGrid;

/* Collective. Looks for PetIGA's object on the two matrices, and then for a DMDA on them or in `dm`, which may be NULL. A grid counts only
   if every rank has the rows of its points in the first matrix. */
PetscErrorCode PointGridFind(const Mat matrix[2], DM dm, PointGrid *grid);
PetscErrorCode PointGridFree(PointGrid *grid);
/* Gives a new DMTHB one function for each point, all on level 0. Directions of one point are left out. */
PetscErrorCode PointGridDescribe(const PointGrid *grid, DM dm);

/* How the ranks divide the points along one direction. */
typedef struct {
  PetscInt        points, ranges;
  const PetscInt *length; /* of each range, if there are several */
} GridRanges;

/* The first call of this or the next is collective. */
PetscErrorCode PointGridGetRanges(const PointGrid *grid, GridRanges along[3]);
/* Replaces the numbers of n points, counted with the first direction fastest, by their first rows. Negative numbers stay. */
PetscErrorCode PointGridGetRowsOfPoints(const PointGrid *grid, PetscLayout rows, PetscInt dof, PetscInt n, PetscInt number[]);
