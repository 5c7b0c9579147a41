#include "geometry/map.h"
#include "spline/box.h"
#include "spline/bspline.h"

static Box Net(const Nurbs *nurbs)
{
  return (Box){{0, 0, 0}, {nurbs->points[0], nurbs->points[1], nurbs->points[2]}};
}

static PetscReal Coordinate(const Nurbs *nurbs, PetscInt c, PetscInt point)
{
  return nurbs->control[c][point] / nurbs->control[3][point];
}

void NurbsEvaluate(const Nurbs *nurbs, const PetscReal u[3], PetscReal x[3], PetscReal jacobian[3][3])
{
  const Box net = Net(nurbs);
  PetscReal basis[3][2][MAX_GEOMETRY_DEGREE + 1], sum[4][4] = {{0}}; /* of each homogeneous coordinate: three derivatives, and the value */
  Box       span;

  for (PetscInt d = 0; d < 3; d++) {
    span.lo[d] = NurbsFirst(nurbs, d, u[d]);
    span.hi[d] = span.lo[d] + nurbs->degree[d] + 1;
    for (PetscInt r = 0; r < 2; r++) BSplineEvaluate(nurbs->degree[d], nurbs->knots[d] + span.lo[d] + 1, u[d], r, basis[d][r]);
  }
  ForBox (i, &span)
    for (PetscInt a = 0; a < 4; a++) {
      PetscReal product = 1;

      for (PetscInt d = 0; d < 3; d++) product *= basis[d][a == d][i[d] - span.lo[d]];
      for (PetscInt c = 0; c < 4; c++) sum[c][a] += product * nurbs->control[c][BoxOffset(&net, i)];
    }
  for (PetscInt c = 0; c < 3; c++) {
    x[c] = sum[c][3] / sum[3][3];
    for (PetscInt a = 0; a < 3; a++) jacobian[c][a] = (sum[c][a] - x[c] * sum[3][a]) / sum[3][3];
  }
}

PetscReal NurbsDiameter(const Nurbs *nurbs)
{
  PetscReal diameter = 0;

  for (PetscInt c = 0; c < nurbs->dim; c++) {
    PetscReal lower = PETSC_MAX_REAL, upper = PETSC_MIN_REAL;

    for (PetscInt i = 0; i < NurbsSize(nurbs); i++) {
      lower = PetscMin(lower, Coordinate(nurbs, c, i));
      upper = PetscMax(upper, Coordinate(nurbs, c, i));
    }
    diameter = hypot(diameter, upper - lower);
  }
  return diameter;
}

PetscReal NurbsResolution(const Nurbs *nurbs)
{
  PetscReal offset = 0;

  for (PetscInt c = 0; c < nurbs->dim; c++) offset = hypot(offset, Coordinate(nurbs, c, 0));
  return 1e-10 * NurbsDiameter(nurbs) + 1e-14 * offset;
}

PetscBool NurbsIsCollapsed(const Nurbs *nurbs, PetscInt side)
{
  const PetscInt  normal = side / 2, stride[] = {1, nurbs->points[0], nurbs->points[0] * nurbs->points[1]};
  const PetscReal resolution = NurbsResolution(nurbs);
  const Box       net        = Net(nurbs);

  for (PetscInt d = 0; d < 3 && d < nurbs->dim; d++) {
    Box       pairs  = net;
    PetscReal extent = 0;

    if (d == normal) continue;
    pairs.lo[normal] = side % 2 ? net.hi[normal] - 1 : 0;
    pairs.hi[normal] = pairs.lo[normal] + 1;
    pairs.hi[d]--;
    ForBox (i, &pairs)
      for (PetscInt c = 0, k = BoxOffset(&net, i); c < nurbs->dim; c++)
        extent = PetscMax(extent, PetscAbsReal(Coordinate(nurbs, c, k + stride[d]) - Coordinate(nurbs, c, k)));
    if (extent <= resolution) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}
