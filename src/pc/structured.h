/* The matrices of PetIGA and of a DMDA. Their rows are the points of a box, and a DMDA says which part of it each rank has. */
#pragma once
#include "dm/dmthb.h"

typedef struct {
  PetscInt         points; /* along this direction; a periodic one has no point twice */
  PetscInt         degree;
  PetscBool        periodic;
  const PetscReal *knots; /* PetIGA's, which may be unclamped; or NULL */
  PetscInt         count; /* of the knots */
} StructuredAxis;

/* It borrows from the matrix or the PC, so it is good for one set-up. */
typedef struct {
  DM             da; /* NULL if there is no grid */
  PetscInt       dim, dof;
  StructuredAxis axis[3];
  PetscBool      fromPetIGA;
  const char    *unreachable; /* the function of PetIGA that the program does not export, or NULL */
} StructuredGrid;

/* structured.c */
/* Collective. Looks for PetIGA's object on the two matrices of a PC, and then for a DMDA on them or on the PC. A grid counts only if
   every rank has the rows of its points. */
PetscErrorCode StructuredGridFind(PC pc, StructuredGrid *grid);
/* Gives a new DMTHB one function for each point, all on level 0. */
PetscErrorCode StructuredGridDescribe(const StructuredGrid *grid, DM dm);
/* Replaces the numbers of n points, counted with the first direction fastest, by their first rows. Negative numbers stay. */
PetscErrorCode DMDAGetRowsOfPoints(DM da, PetscLayout rows, PetscInt dof, PetscInt n, PetscInt number[]);

/* anisotropy.c */
/* Collective. Makes the directions that a matrix couples weakly keep their knots on the first coarser levels. The DM is from
   StructuredGridDescribe() and set up, and has no coarser levels yet. */
PetscErrorCode StructuredGridDelayWeakDirections(const StructuredGrid *grid, Mat A, DM dm);

/* petiga.c */
/* Collective. Fills in the DMDA and the axes, but for their points, if PetIGA has made the matrix. */
PetscErrorCode MatGetPetIGAGrid(Mat A, StructuredGrid *grid);
