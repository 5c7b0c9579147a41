/* A tensor grid of points on a box of cells of one patch and level, with the B-splines and the geometry there. All integration and
   evaluation goes through it, one direction at a time. Arrays over the points have the first direction fastest.
   The geometry must be a domain: its physical dimension is that of the mesh. */
#pragma once
#include "mesh/mesh.h"
#include "spline/kronecker.h"
#include "geometry/domain.h"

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
  void        *context;
  PetscScalar  constant;
  const char  *name;     /* for messages */
  PetscBool    positive; /* whether it must be */
  const Nurbs *map;      /* if there is one, the points of a grid are parameters, which it maps for the call */
} Function;

static inline PetscBool FunctionIsZero(const Function *function)
{
  return (PetscBool)(!function->call && function->constant == 0);
}

typedef struct Grid {
  const Mesh   *mesh;
  const Domain *domain;
  Rule          rule[3];
  PetscInt      order; /* the highest derivative of the B-splines that is tabulated */
  PetscInt      side;  /* 2d + e if the points lie on the lower (e = 0) or upper faces of direction d, else -1 */

  Index         patch, level;
  const Tensor *tensor;   /* the B-splines of that patch */
  const Nurbs  *geometry; /* and its map */
  PetscBool     rational;
  Box           cells, functions;
  PetscInt      n[3], size;              /* of the points */
  Rows          basis[3][MAX_ORDER + 1]; /* by direction and derivative: from functions to points */
  Rows          test[3][2];              /* the transposes */
  PetscReal    *x[3];                    /* the points in the physical domain */
  PetscReal    *inverse[3][3];           /* [a][c]: the derivative of parameter a by coordinate c */
  PetscReal    *measure;                 /* the weight of each point; 0 on cells that are left out */

  Rows           map[3][MAX_ORDER + 1]; /* as `basis`, for the geometry's control points in `net` */
  Box            net;
  unsigned char *orientations; /* for each patch, the signs of the Jacobian that were seen, as bits */
  PetscReal (*negativeAt)[3];  /* and a point at which it is negative */
  Fault         fault;
  Buffer        mapValues; /* holds x, inverse and measure */
  Buffer        weights;   /* of the quadrature along each direction */
  Buffer        control;   /* one coordinate of the control points in `net` */
  Buffer        scratch;   /* for the functions of derivatives.c and function.c */
  KroneckerWork work;
  struct Grid  *shifted; /* the same points moved a little, for differences */
} Grid;

/* The orders of derivatives, by direction, of the value and of the derivative along each parameter. */
static const PetscInt VALUE[3] = {0, 0, 0}, ALONG[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};

/* Starts with Gauss rules of degree + 1 + extra points, for the degrees that all patches have, and order 1. The caller may change the rules and the order. */
PetscErrorCode GridBegin(Grid *grid, const Mesh *mesh, const Domain *domain, PetscInt extra);
/* Moves the points of all cells, once, to their faces on one side. */
void           GridSetSide(Grid *grid, PetscInt side);
PetscErrorCode GridFree(Grid *grid);
/* Collective. Frees the grid, and raises what was wrong with the geometry or with a function on any rank. */
PetscErrorCode GridEnd(Grid *grid);

/* Puts the points on a box of cells. */
PetscErrorCode GridSetCells(Grid *grid, Index patch, Index level, const Box *cells);
/* Puts them on the active cells of an owned tile; with a side, on those at that side of its patch. grid->size may be 0. */
PetscErrorCode GridSetTile(Grid *grid, PetscInt tile);

/* A derivative by the parameters, at the points, of the spline with the given coefficients on grid->functions. */
PetscErrorCode GridEvaluate(Grid *grid, const PetscInt order[3], const PetscScalar coefficient[], PetscScalar value[]);
/* The transpose, for orders up to 1. */
PetscErrorCode GridIntegrate(Grid *grid, const PetscInt order[3], const PetscScalar value[], PetscScalar coefficient[]);
/* A derivative by the parameters of w x, w y, w z (c = 0, 1, 2) or w (c = 3), up to grid->order. */
PetscErrorCode GridEvaluateMap(Grid *grid, PetscInt c, const PetscInt order[3], PetscScalar value[]);
/* The outward unit normal at a point on a side. */
void GridGetNormal(const Grid *grid, PetscInt point, PetscReal normal[3]);

/* function.c */
/* The components of a function at the points, one array after another; 0 where the measure is. Bad values are faults. */
PetscErrorCode GridSample(Grid *grid, const Function *function, PetscInt components, PetscScalar value[]);
/* The derivatives of those arrays by each coordinate in turn, from differences that stay within the cells. */
PetscErrorCode GridSampleGradient(Grid *grid, const Function *function, PetscInt components, PetscScalar gradient[]);
/* On a side, the limit from within the cells of a function of one component, which may jump there. */
PetscErrorCode GridSampleLimit(Grid *grid, const Function *function, PetscScalar value[]);

/* derivatives.c; a gradient is dim arrays over the points, `stride` apart. */
/* In place, from derivatives by the parameters to those by the coordinates. */
void GridPushGradient(const Grid *grid, size_t stride, PetscScalar gradient[]);
/* The gradient of a spline, with grid->size as the stride. */
PetscErrorCode GridEvaluateGradient(Grid *grid, const PetscScalar coefficient[], PetscScalar gradient[]);
/* The contracted Christoffel symbols of the map: the vector G : x of derivatives.c, laid out like a gradient. This and the Laplacian of
   a spline, which takes that vector and the gradient, need order 2. */
PetscErrorCode GridEvaluateChristoffel(Grid *grid, PetscScalar christoffel[]);
PetscErrorCode GridEvaluateLaplacian(Grid *grid, const PetscScalar coefficient[], const PetscScalar christoffel[],
                                     const PetscScalar gradient[], PetscScalar laplacian[]);
