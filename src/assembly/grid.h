/* A tensor grid of points on a box of cells of one patch and level, with the B-splines and the geometry there. All integration and
   evaluation goes through it, one direction at a time. Arrays over the points have the first direction fastest.
   On a curve or a surface, gradients are tangential, and like all vectors have an entry for each coordinate.
   On a cut cell the points are scattered instead; see cutgrid.c. */
#pragma once
#include "assembly/scattered.h"
#include "mesh/mesh.h"
#include "spline/kronecker.h"
#include "geometry/domain.h"
#include <bpxthb.h>

#define MAX_POINTS 16
#define MAX_ORDER  2 /* of derivatives */

/* Points and weights on [0,1]. */
typedef struct {
  PetscInt  count;
  PetscReal point[MAX_POINTS], weight[MAX_POINTS];
} Rule;

/* A function that the user gives, as DMTHBFunctionFn; without `call`, a constant. */
typedef struct {
  PetscErrorCode (*call)(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context);
  void       *context;
  PetscScalar constant;
  const char *name;     /* for messages */
  PetscBool   positive; /* whether it must be */
} Function;

static inline PetscBool FunctionIsZero(const Function *function)
{
  return (PetscBool)(!function->call && function->constant == 0);
}

typedef struct Grid {
  const Mesh   *mesh;
  const Domain *domain;
  PetscInt      dim, coordinates; /* the parametric and the physical dimension */
  Rule          rule[3];
  PetscInt      order;    /* the highest derivative of the B-splines that is tabulated */
  PetscInt      side;     /* 2d + e if the points lie on the lower (e = 0) or upper faces of direction d; CUT_SIDE; or -1 */
  Rule          replaced; /* the rule of that direction away from the faces */
  PetscReal     density;  /* on a side, unless it is 0, the measure is this times that of the parameters */

  Index         patch, level;
  const Tensor *tensor;   /* the B-splines of that patch */
  const Nurbs  *geometry; /* and its map */
  PetscBool     rational; /* whether that has weights */
  PetscBool     divided;  /* and whether the basis functions are the B-splines over its weight function W */
  Box           cells, functions;
  PetscInt      n[3], size;                  /* of the points */
  Rows          basis[3][MAX_ORDER + 1];     /* by direction and derivative: from functions to points */
  Rows          test[3][MAX_ORDER + 1];      /* the transposes */
  PetscReal    *x[3];                        /* the points in the physical domain */
  PetscReal    *inverse[3][3];               /* [a][c]: the derivative of parameter a by coordinate c */
  PetscReal    *measure;                     /* the weight of each point; 0 on cells that are left out */
  PetscReal    *reciprocal, *weightSlope[3]; /* if the basis is divided: 1 / W, and the derivative of W by each parameter over W */

  CutCell        *cut;   /* the only cell, if the points are scattered; else NULL */
  ScatteredPoint *point; /* those points */
  Rule            along; /* their rule on each segment */
  Buffer          pointMemory, stateMemory;

  Rows           map[3][MAX_ORDER + 1]; /* as `basis`, for the geometry's control points in `net` */
  Box            net;
  unsigned char *orientations;   /* for each patch, the signs of the Jacobian that were seen, as bits */
  PetscReal (*negativeAt)[3];    /* and a point at which it is negative */
  PetscReal     flatDirector[3]; /* of a straight curve or a flat surface, the director that counts as positive; else 0 */
  Fault         fault;
  Buffer        mapValues; /* holds the arrays over the points */
  Buffer        weights;   /* of the quadrature along each direction */
  Buffer        control;   /* one coordinate of the control points in `net` */
  Buffer        scratch;   /* for the functions of derivatives.c and differences.c */
  Buffer        quotient;  /* the value of a divided spline, on the way to its derivatives */
  Buffer        metric;    /* G^ab of derivatives.c at the points, for each a <= b; those with a < b are doubled */
  KroneckerWork work;
  struct Grid  *shifted; /* the same points moved a little, for differences */
} Grid;

/* The orders of derivatives, by direction, of the value and of the derivative along each parameter. */
static const PetscInt VALUE[3] = {0, 0, 0}, ALONG[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};

/* Starts with Gauss rules of degree + 1 + extra points, for the degrees that all patches have, and with order 1. The caller may change
   the rules and the order. */
PetscErrorCode GridBegin(Grid *grid, const Mesh *mesh, const Domain *domain, PetscInt extra);
/* Tabulates derivatives up to at least this order, and unless `points` is 0 takes Gauss rules of so many. */
PetscErrorCode GridSetQuadrature(Grid *grid, PetscInt order, PetscInt points);
/* From the next box of cells on, the points lie on their faces on one side; with -1, inside them again. */
void           GridSetSide(Grid *grid, PetscInt side);
PetscErrorCode GridFree(Grid *grid);
/* Collective. Frees the grid, and raises what was wrong with the geometry or with a function on any rank. */
PetscErrorCode GridEnd(Grid *grid);

/* Puts the points on a box of cells. */
PetscErrorCode GridSetCells(Grid *grid, Index patch, Index level, const Box *cells);
/* Puts them on those among some cells of an owned tile that are ACTIVE in `state`. grid->size may be 0. */
PetscErrorCode GridSetTileCells(Grid *grid, PetscInt tile, const Box *cells, const State state[]);
/* Puts them on what the domain has of a cut cell, or of its side. */
PetscErrorCode GridSetCutCell(Grid *grid, Index patch, Index level, const Box *cell, CutCell *cut);
/* The same on the first n points of grid->pointMemory. */
PetscErrorCode GridSetScattered(Grid *grid, Index patch, Index level, const Box *cell, CutCell *cut, PetscInt n);

/* Keeps the points, but takes the B-splines of another tensor that has the same cells. */
PetscErrorCode GridSetTensor(Grid *grid, const Tensor *tensor);

/* At each point, the width of its cell along direction d of the parameters. */
void GridGetWidths(const Grid *grid, PetscInt d, PetscReal width[]);

/* A derivative by the parameters, at the points, of the spline with the given coefficients on grid->functions. It is never
   divided by W. */
PetscErrorCode GridEvaluate(Grid *grid, const PetscInt order[3], const PetscScalar coefficient[], PetscScalar value[]);
/* The transpose. */
PetscErrorCode GridIntegrate(Grid *grid, const PetscInt order[3], const PetscScalar value[], PetscScalar coefficient[]);
/* A derivative by the parameters of w x, w y, w z (c = 0, 1, 2) or w (c = 3), up to grid->order. */
PetscErrorCode GridEvaluateMap(Grid *grid, PetscInt c, const PetscInt order[3], PetscScalar value[]);

/* The number of the boundary that the points lie on, if their cells are at the side of the patch; 0 if there is none. */
static inline PetscInt GridBoundary(const Grid *grid)
{
  return grid->side < 0 ? 0 : DomainBoundary(grid->domain, grid->patch, grid->side);
}

static inline PetscInt GridLargestDegree(const Grid *grid)
{
  return PetscMax(grid->tensor->knots[0]->degree, PetscMax(grid->tensor->knots[1]->degree, grid->tensor->knots[2]->degree));
}

/* cutgrid.c */
/* Appends the points of grid->cut on a side, or with -1 within the cell, to `count` others. */
PetscErrorCode GridAppendPoints(Grid *grid, PetscInt side, Buffer *memory, PetscInt *count);
/* Takes the weight from the points of a tensor grid that lie outside a trimmed domain. What is left is a rule of low order. */
PetscErrorCode GridMaskOutside(Grid *grid);

/* trace.c */
/* Once for each position of a grid on the cut: gives the thickness of the cell behind each point, and on a sliver damps the gradients. */
PetscErrorCode GridStabiliseCut(Grid *grid, PetscReal h[]);

/* jacobian.c */
/* The outward unit normal at a point on a side. On a curve or a surface it is tangential: the co-normal. */
void GridGetNormal(const Grid *grid, PetscInt point, PetscReal normal[3]);
/* The length of the gradient across the side: of the parameter, or on the cut of the distance in fractions of the cell. */
PetscReal GridNormalLength(const Grid *grid, PetscInt point);
/* The unit tangent of a curve, or the unit normal of a surface, as the parameters orient it. */
void GridGetDirector(const Grid *grid, PetscInt point, PetscReal director[3]);
/* Takes away the normal part of a vector field, which has an array over the points for each coordinate. */
void GridKeepTangential(const Grid *grid, PetscScalar vector[]);
/* The rest are steps of grid.c. This one sets grid->flatDirector for a new patch. */
void GridFindFlatDirector(Grid *grid);
/* Sets grid->x and grid->inverse, and leaves the determinants in grid->measure. */
PetscErrorCode GridMapPoints(Grid *grid);
/* Takes the weights of the rules along each direction. Cells that are not ACTIVE in `state`, if it is given, are left out. */
void GridWeighPoints(Grid *grid, PetscReal *const weight[3], const State state[]);
void GridWeighScattered(Grid *grid);
/* Collective. Sets the fault if the Jacobian of a patch has had both signs. */
PetscErrorCode GridFindFolds(Grid *grid);

/* function.c */
/* The components of a function at the points, one array after another; 0 where the measure is. Bad values are faults. */
PetscErrorCode GridSample(Grid *grid, const Function *function, PetscInt components, PetscScalar value[]);
/* All components at one point of a side. */
PetscErrorCode FunctionCallAt(const Function *function, const DMTHBFormPoint *point, PetscScalar value[]);
/* Whether x is the array of a call that one of these two is making; if so, where it lies. The results may be NULL. */
PetscBool LocateSample(const PetscReal x[], PetscInt *patch, PetscInt *boundary);

/* differences.c */
/* The derivatives by each coordinate in turn of the arrays `value` from GridSample, from differences that stay within the cells. */
PetscErrorCode GridSampleGradient(Grid *grid, const Function *function, PetscInt components, const PetscScalar value[],
                                  PetscScalar gradient[]);
/* On a side, the limit from within the cells of a function of one component, which may jump there. */
PetscErrorCode GridSampleLimit(Grid *grid, const Function *function, PetscScalar value[]);

/* derivatives.c; a gradient is an array over the points for each coordinate, `stride` apart. */
/* In place, from derivatives by the parameters to those by the coordinates. */
void GridPushGradient(const Grid *grid, size_t stride, PetscScalar gradient[]);
/* The value and the gradient of a spline, which is divided by W if the basis is. The stride is grid->size. */
PetscErrorCode GridEvaluateValue(Grid *grid, const PetscScalar coefficient[], PetscScalar value[]);
PetscErrorCode GridEvaluateGradient(Grid *grid, const PetscScalar coefficient[], PetscScalar gradient[]);
/* The contracted Christoffel symbols of the map: the vector G : x of derivatives.c, laid out like a gradient. It needs order 2.
   The Laplacian of a spline takes that vector, from the same points, and the gradient. */
PetscErrorCode GridEvaluateChristoffel(Grid *grid, PetscScalar christoffel[]);
PetscErrorCode GridEvaluateLaplacian(Grid *grid, const PetscScalar coefficient[], const PetscScalar christoffel[],
                                     const PetscScalar gradient[], PetscScalar laplacian[]);
