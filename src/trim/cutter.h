/* Quadrature on the part of one cell where a function is negative, and on the cut, where it is zero.

   All is in the fractions u of the cell, which run from 0 to 1. The function is known only by its values. It must be continuous, and may
   have corners. All weights are positive, and all points lie in the part or on the cut. */
#pragma once
#include "mesh/cuts.h"

/* Near the cut, values are first taken on a lattice with so many points along each direction. */
#define LATTICE        5
#define MAX_CUT_POINTS 16
#define MAX_NODES      12

/* A box within the cell. It is flat along the directions in which lo = hi, so it may also be a face, a slice or a line. */
typedef struct {
  PetscReal lo[3], hi[3];
} Brick;

typedef PetscReal Point[3];

typedef struct {
  PetscInt      nodes; /* along each direction; 0 if there is no polynomial */
  PetscReal    *coefficient;
  unsigned char length[MAX_NODES][MAX_NODES]; /* of each line of those, without the ones at its end that are only rounding */
  Buffer        memory;
} Interpolant;

/* The caller sets the members down to `context` in a zeroed one, and calls CutterSetUp. */
typedef struct {
  PetscInt dim, count; /* the Gauss rules across the segments have `count` points */
  PetscErrorCode (*evaluate)(void *context, PetscInt n, Point u[], PetscReal value[]);
  void *context;

  PetscReal   node[MAX_CUT_POINTS], weight[MAX_CUT_POINTS];
  PetscReal   rounding;   /* of u */
  PetscReal   shift;      /* is added to all values, so that rounding cannot scatter a cut that runs along a face over both its cells */
  PetscReal   tolerance;  /* of the measure of a brick, and of its cut */
  PetscReal   unresolved; /* the sum of the errors that are above that */
  PetscInt    looks;      /* between the points of the lattice, on the line that is being cut */
  PetscReal   face[6];    /* the measure of the part on each face of the cell */
  Interpolant interpolant;
  CutRules    rules;  /* what has been found */
  PetscInt    breaks; /* points at which the slices of a brick change their shape */
  Point      *breakAt;
  Buffer      breakMemory, bracketMemory, probeMemory, valueMemory;
} Cutter;

/* cutter.c */
PetscErrorCode CutterSetUp(Cutter *cutter);
PetscErrorCode CutterFree(Cutter *cutter);
/* Starts on a cell, whose u is known up to `rounding` along each direction. If the cell is cut, cutter->rules has its segments and
   points; else it has none, and `inside` tells on which side the cell is. */
PetscErrorCode CutterCutCell(Cutter *cutter, const PetscReal rounding[3], PetscBool *inside);
/* After that, adds the segments of face 2d + e of the cell. */
PetscErrorCode CutterAddFace(Cutter *cutter, PetscInt face);

/* interpolant.c */
/* From now on a polynomial stands for the function, if its highest coefficients add up to no more than `tolerance`. */
PetscErrorCode CutterInterpolate(Cutter *cutter, PetscReal tolerance);
/* The values of that, or else of the function, with the shift. */
PetscErrorCode CutterEvaluate(Cutter *cutter, PetscInt n, Point u[], PetscReal value[]);

/* roots.c */
/* Adds the negative parts of n whole segments, and a point with the weight of its segment at each root. */
PetscErrorCode CutSegments(Cutter *cutter, PetscInt n, const CutSegment whole[]);
/* Sets the normals of some points, which are about `distance` or more from any corner. `offset`, unless it is NULL, gets the signed
   distance of each from the cut. */
PetscErrorCode FindNormals(Cutter *cutter, PetscInt n, CutPoint point[], PetscReal distance, PetscReal offset[]);
/* Looks for a corner of the cut in a brick of two dimensions, between two points on it. The result is just within the corner's angle. */
PetscErrorCode FindCorner(Cutter *cutter, const Brick *brick, const CutPoint *a, const CutPoint *b, Point corner, PetscBool *found);

/* lattice.c */
typedef struct {
  PetscInt  n[3], size;
  PetscReal value[LATTICE * LATTICE * LATTICE];
} Lattice;

/* With n points along each direction, which must be LATTICE for the last two functions here. */
PetscErrorCode LatticeSample(Cutter *cutter, const Brick *brick, PetscInt n, Lattice *lattice);
/* The largest difference between neighbours along direction d. */
PetscReal LatticeGetStep(const Lattice *lattice, PetscInt d);
/* Whether the values are so far from zero that no second difference could reach it. */
PetscBool LatticeIsClear(const Lattice *lattice);
PetscInt  LatticeCountNegative(const Lattice *lattice);
/* Whether the function may change its sign between points at which it has the same. */
PetscBool LatticeIsDoubtful(const Lattice *lattice);
/* Whether a hole or an island may lie at one of the inner points, or with `rim` at any point. */
PetscBool LatticeHasPeak(const Lattice *lattice, PetscBool rim);
