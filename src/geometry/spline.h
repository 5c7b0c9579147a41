/* A patch or a basis as other codes give it, and the steps that turn it into a Nurbs.

   Unlike a Nurbs, a Spline may have knots of any range with unclamped ends, a hierarchical basis, or no control points at all. The
   functions here take it to be valid; reader/reader.h has the checks. */
#pragma once
#include "geometry/nurbs.h"
#include "spline/box.h"

/* Knots closer than this part of their range differ only by rounding. */
#define MIN_KNOT_SPAN 1e-14

/* The knots of one direction, with their repetitions written out. */
typedef struct {
  PetscInt   degree, count;
  PetscInt   place; /* where they stand in their file, for messages */
  PetscReal *value;
} KnotVector;

/* A zeroed Spline is empty. */
typedef struct {
  PetscInt   dim, coordinates; /* the parametric and the physical dimension */
  KnotVector knots[3];
  PetscInt   points, place; /* of the control points */
  PetscReal (*point)[4];    /* w x, w y, w z and w, with the first direction fastest; NULL for a bare basis */
  PetscBool truncated;
  PetscInt  boxes;
  LevelBox *box; /* where a hierarchical basis is refined: not empty, of level 1 or more, and within the domain */
} Spline;

static inline PetscInt KnotVectorFunctions(const KnotVector *knots)
{
  return knots->count - knots->degree - 1;
}

/* spline.c */
PetscBool KnotVectorIsClamped(const KnotVector *knots);
PetscInt  KnotVectorCells(const KnotVector *knots);
/* The index of the first knot after those that equal knot j. */
PetscInt KnotVectorNextDistinct(const KnotVector *knots, PetscInt j);
/* Whether neither end stands more than `degree` times, as in a vector that was written without its outermost knots. */
PetscBool KnotVectorMayBeShort(const KnotVector *knots);
/* Repeats the first and the last knot. The outermost knots have no effect on the functions within the domain. */
PetscErrorCode KnotVectorAddOutermost(KnotVector *knots);

/* The number of tensor-product functions, as a real so that it cannot overflow. */
PetscReal SplineFunctions(const Spline *spline);
/* The largest absolute value of a Cartesian coordinate c of a control point, for first <= c < last. */
PetscReal SplineLargestCoordinate(const Spline *spline, PetscInt first, PetscInt last);
/* The points start at the origin with weight 1. */
PetscErrorCode SplineAllocatePoints(Spline *spline, PetscInt points);
/* Clamps the knots and scales them to [0,1]. Distinct knots stay distinct: those closer than MIN_KNOT_SPAN move apart. */
PetscErrorCode SplineNormalise(Spline *spline);
/* The patch of a normalised spline without boxes, in the space of its first `coordinates` coordinates. */
PetscErrorCode SplineCreateNurbs(const Spline *spline, PetscInt coordinates, Nurbs **nurbs);
PetscErrorCode SplineFree(Spline *spline);

/* insertion.c */
/* These take over `knots` for direction d, and keep the map. Removal is for patches without weights, and changes nothing if
   the new knots cannot express the map. */
PetscErrorCode SplineInsertKnots(Spline *spline, PetscInt d, KnotVector knots);
PetscErrorCode SplineRemoveKnots(Spline *spline, PetscInt d, KnotVector knots, PetscBool *removed);

/* flatten.c */
PetscInt SplineFinestLevel(const Spline *spline);
/* The number of tensor-product functions of that level, which flattening holds at once. */
PetscReal SplineFinestFunctions(const Spline *spline);
/* The tensor-product patch with the same map as a normalised (T)HB geometry, on the coarsest knots that can express it. It is of use
   only if `active`, the number of functions that the boxes give, equals spline->points. The caller frees it in either case. */
PetscErrorCode SplineFlatten(const Spline *spline, Spline *flat, PetscInt *active);
