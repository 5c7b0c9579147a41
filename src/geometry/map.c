#include "geometry/map.h"
#include "spline/bspline.h"

static PetscReal Coordinate(const Nurbs *nurbs, PetscInt c, PetscInt point)
{
  return nurbs->control[c][point] / nurbs->control[WEIGHT][point];
}

/* The derivative of an order, at u, of the degree + 1 B-splines of direction d from `first` on. */
static void EvaluateBSplines(const Nurbs *nurbs, PetscInt d, PetscInt first, PetscReal u, PetscInt order, PetscReal value[])
{
  BSplineEvaluate(nurbs->degree[d], nurbs->knots[d] + first + 1, u, order, value);
}

/* h = sum over i, j, k of factor[0][i] factor[1][j] factor[2][k] times the homogeneous control point first + (i, j, k). */
static void CombineControlPoints(const Nurbs *nurbs, const PetscInt first[3], const PetscReal *const factor[3], PetscReal h[4])
{
  PetscReal sum[4] = {0, 0, 0, 0};

  for (PetscInt k = 0; k <= nurbs->degree[2]; k++)
    for (PetscInt j = 0; j <= nurbs->degree[1]; j++) {
      const PetscInt  line   = first[0] + nurbs->points[0] * (first[1] + j + nurbs->points[1] * (first[2] + k));
      const PetscReal across = factor[1][j] * factor[2][k];

      for (PetscInt i = 0; i <= nurbs->degree[0]; i++)
        for (PetscInt c = 0; c < 4; c++) sum[c] += across * factor[0][i] * nurbs->control[c][line + i];
    }
  memcpy(h, sum, sizeof(sum));
}

/* Leibniz's rule for h = w x gives x^(r) = (h^(r) - sum over 1 <= k <= r of binomial(r, k) w^(k) x^(r - k)) / w. */
void NurbsEvaluateAlong(const Nurbs *nurbs, const PetscInt first[3], const PetscReal u[3], PetscInt d, PetscInt order, PetscReal x[][4])
{
  PetscReal              value[3][MAX_GEOMETRY_DEGREE + 1], h[MAX_GEOMETRY_DEGREE + 1][4];
  const PetscReal *const factor[] = {value[0], value[1], value[2]};

  for (PetscInt a = 0; a < 3; a++) EvaluateBSplines(nurbs, a, first[a], u[a], 0, value[a]);
  for (PetscInt r = 0; r <= order; r++) {
    PetscReal binomial = 1;

    if (r) EvaluateBSplines(nurbs, d, first[d], u[d], r, value[d]);
    CombineControlPoints(nurbs, first, factor, h[r]);
    for (PetscInt k = 1; k <= r; k++) {
      binomial *= (PetscReal)(r - k + 1) / (PetscReal)k;
      for (PetscInt c = 0; c < 3; c++) h[r][c] -= binomial * h[k][WEIGHT] * x[r - k][c];
    }
    for (PetscInt c = 0; c < 3; c++) x[r][c] = h[r][c] / h[0][WEIGHT];
    x[r][WEIGHT] = h[r][WEIGHT];
  }
}

/* The homogeneous point h at u, with the B-splines that it was made from. */
static void EvaluateHomogeneous(const Nurbs *nurbs, const PetscReal u[3], PetscInt first[3], PetscReal value[3][MAX_GEOMETRY_DEGREE + 1],
                                PetscReal h[4])
{
  for (PetscInt d = 0; d < 3; d++) {
    first[d] = NurbsFirst(nurbs, d, u[d]);
    EvaluateBSplines(nurbs, d, first[d], u[d], 0, value[d]);
  }
  CombineControlPoints(nurbs, first, (const PetscReal *[]){value[0], value[1], value[2]}, h);
}

PetscReal NurbsWeight(const Nurbs *nurbs, const PetscReal u[3])
{
  PetscReal value[3][MAX_GEOMETRY_DEGREE + 1], h[4];
  PetscInt  first[3];

  EvaluateHomogeneous(nurbs, u, first, value, h);
  return h[WEIGHT];
}

void NurbsEvaluate(const Nurbs *nurbs, const PetscReal u[3], PetscReal x[3], PetscReal jacobian[3][3])
{
  PetscReal value[3][MAX_GEOMETRY_DEGREE + 1], slope[MAX_GEOMETRY_DEGREE + 1], h[4];
  PetscInt  first[3];

  EvaluateHomogeneous(nurbs, u, first, value, h);
  for (PetscInt c = 0; c < 3; c++) x[c] = h[c] / h[WEIGHT];
  if (!jacobian) return;
  for (PetscInt a = 0; a < 3; a++) {
    const PetscReal *factor[]      = {value[0], value[1], value[2]};
    PetscReal        derivative[4] = {0, 0, 0, 0};

    if (a < nurbs->dim) {
      EvaluateBSplines(nurbs, a, first[a], u[a], 1, slope);
      factor[a] = slope;
      CombineControlPoints(nurbs, first, factor, derivative);
    }
    for (PetscInt c = 0; c < 3; c++) jacobian[c][a] = (derivative[c] - x[c] * derivative[WEIGHT]) / h[WEIGHT];
  }
}

Bounds NurbsWidenBounds(const Nurbs *nurbs, Bounds bounds)
{
  for (PetscInt i = 0; i < NurbsSize(nurbs); i++)
    BoundsInclude(&bounds, (PetscReal[]){Coordinate(nurbs, 0, i), Coordinate(nurbs, 1, i), Coordinate(nurbs, 2, i)});
  return bounds;
}

PetscReal NurbsDiameter(const Nurbs *nurbs)
{
  const Bounds bounds = NurbsWidenBounds(nurbs, NO_BOUNDS);

  return hypot(hypot(bounds.upper[0] - bounds.lower[0], bounds.upper[1] - bounds.lower[1]), bounds.upper[2] - bounds.lower[2]);
}

PetscReal NurbsResolution(const Nurbs *nurbs)
{
  PetscReal offset = 0;

  for (PetscInt c = 0; c < nurbs->coordinates; c++) offset = hypot(offset, Coordinate(nurbs, c, 0));
  return 1e-10 * NurbsDiameter(nurbs) + 1e-14 * offset;
}

PetscBool NurbsHaveSamePoints(const Nurbs *a, const Nurbs *b)
{
  const PetscReal resolution = NurbsResolution(a);

  for (PetscInt d = 0; d < 3; d++)
    if (a->degree[d] != b->degree[d] || a->points[d] != b->points[d]) return PETSC_FALSE;
  for (PetscInt i = 0; i < NurbsSize(a); i++)
    for (PetscInt c = 0; c < 3; c++)
      if (PetscAbsReal(Coordinate(a, c, i) - Coordinate(b, c, i)) > resolution) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscBool NurbsIsCollapsedAlong(const Nurbs *nurbs, PetscInt side, PetscInt d)
{
  const PetscInt stride[] = {1, nurbs->points[0], nurbs->points[0] * nurbs->points[1]};
  const Box      net      = NurbsNet(nurbs);
  Box            pairs    = BoxSide(net, side);
  PetscReal      extent   = 0;

  pairs.hi[d]--;
  ForBox (i, &pairs) {
    const PetscInt k = BoxOffset(&net, i);

    for (PetscInt c = 0; c < nurbs->coordinates; c++)
      extent = PetscMax(extent, PetscAbsReal(Coordinate(nurbs, c, k + stride[d]) - Coordinate(nurbs, c, k)));
  }
  return (PetscBool)(extent <= NurbsResolution(nurbs));
}

PetscBool NurbsIsCollapsed(const Nurbs *nurbs, PetscInt side)
{
  for (PetscInt d = 0; d < PetscMin(nurbs->dim, 3); d++)
    if (d != side / 2 && NurbsIsCollapsedAlong(nurbs, side, d)) return PETSC_TRUE;
  return PETSC_FALSE;
}
