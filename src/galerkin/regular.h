/* The part of the Galerkin product that comes from the regular rows, and has tensor-product structure. */
#pragma once
#include "galerkin/places.h"
#include "galerkin/stencils.h"

/* The two-scale relation along one direction, for the fine functions from `lo` to `hi`. Each has a strip with its weights on its
   parents, between zeros. So R(j, J) = weight[strip[j - lo].origin + J - base] for all J near the parents of j, and a vector instruction
   can load the weights of any four coarse functions. */
typedef struct {
  const Knots *knots;
  Index        level, lo, hi, base;
  struct Strip {
    PetscInt first, end; /* of the parents, less `base` */
    PetscInt origin;
  } * strip;
  PetscReal *weight;
  Buffer     stripMemory, weightMemory;
} Strips;

/* What the row of a fine function reaches along one direction. */
typedef struct {
  uint32_t            lo, width;          /* its neighbours, as in a Place */
  uint32_t            coarseLo;           /* the first of the coarse functions that do not vanish on its support, as in a Place */
  PetscInt            first, span;        /* the same less the base of the strips, and how many they are */
  PetscInt            behind, spanBehind; /* `width` and `span` for only the neighbours up to itself */
  const struct Strip *neighbour, *self;
  const PetscReal    *weight; /* weight[neighbour[k].origin + m] is that of the k-th neighbour on the m-th of those coarse functions */
} Reach;

/* A zeroed one is ready for RegularBegin, which keeps its memory. */
typedef struct {
  const LevelSpace *fine;
  PetscInt          dof, dim;
  const Place      *place;
  Stencils          stencils;
  Fault            *fault;

  /* The stretch of a run that the rows have reached */
  const Run *run;
  PetscInt   runStart, end; /* the member at which the run starts, and that at which the stretch ends */
  Strips     strips[3];
  Reach      reach[3];
  Window     window; /* the numbers of the stencils that it reaches */

  /* One row */
  Quad         *fineLines, *planes, *coarseLines;
  PetscScalar **target, *targetWeight; /* for each parent */
  Buffer        lineMemory, targetMemory, targetWeightMemory;
} Regular;

/* `inner` and `irregular` are as for StencilsBegin. */
PetscErrorCode RegularBegin(Regular *part, const LevelSpace *fine, PetscInt dof, const Place place[], Addend *inner, Irregular *irregular,
                            Fault *fault);
/* Multiplies what it can of entries of the regular row i, for ascending i, and puts the others in the open row of `rest`, which has room
   for all. Of the regular columns of its patch, none may come after i in natural order. The diagonal entry is halved already. */
PetscErrorCode RegularAddRow(Regular *part, PetscInt i, SparseRow row, Rows *rest);
PetscErrorCode RegularFree(Regular *part);
