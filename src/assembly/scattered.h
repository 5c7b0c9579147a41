/* Sums over points that form no tensor grid, as those of a cut cell. The points lie on lines, and those in planes, so the sums can still
   be taken one direction at a time. */
#pragma once
#include "sparse/rows.h"

#define MAX_TERMS 100 /* one for each two partials up to the second order */
/* Along a direction, a term whose test and trial functions have derivatives of the orders m and n is of the kind m + 3n. */
#define KINDS 9

/* Points of one line or plane should follow each other. A line runs `along`, and a plane has one value of u[across]. */
typedef struct {
  PetscReal     u[3]; /* the fractions of the cell */
  PetscReal     weight;
  unsigned char along, across;
} ScatteredPoint;

/* The terms of a bilinear form. */
typedef struct {
  PetscInt           count;
  PetscInt           kind[MAX_TERMS][3];
  const PetscScalar *coefficient[MAX_TERMS]; /* at the points, with their weights */
} TermList;

/* Some univariate functions along each direction, at each point. */
typedef struct {
  PetscInt         functions[3];
  const PetscReal *value[3][3]; /* by direction and derivative; point after point */
} ScatteredBasis;

/* From coefficients on a box to values at the points, where row k of each factor has the functions at point k; and the transpose. */
void ScatteredEvaluate(const Rows *const factor[3], const PetscScalar coefficient[], PetscScalar value[]);
void ScatteredIntegrate(const Rows *const factor[3], const PetscScalar value[], PetscScalar coefficient[]);
/* Adds the form between the products i and j of those functions to the entry sum_d i[d] rowStride[d] + j[d] columnStride[d]. */
PetscErrorCode ScatteredAddForm(PetscInt n, const ScatteredPoint point[], const ScatteredBasis *basis, const TermList *terms,
                                const PetscInt rowStride[3], const PetscInt columnStride[3], PetscScalar matrix[], Buffer *work);
