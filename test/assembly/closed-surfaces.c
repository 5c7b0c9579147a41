/* -Laplace-Beltrami u + u = f on a circle, a sphere and a torus: measures, rates of convergence, normals and nearest points. */
/* ranks: 1 3 */
#include "support/shapes.h"

typedef enum { CIRCLE, SPHERE, SPHERE_OF_OCTANTS, TORUS, SHAPES } Shape;

static const char *const NAMES[] = {"circle", "sphere", "sphere of octants", "torus"};
static const PetscReal   WAVE[]  = {0.7, -0.4, 0.5};

/* The point of the shape that is nearest to x is centre + normal. Returns the sum of the principal curvatures there. */
static PetscReal Project(Shape shape, const PetscReal x[], PetscReal centre[3], PetscReal normal[3])
{
  const PetscReal axis = hypot(x[0], x[1]);

  for (PetscInt c = 0; c < 3; c++) {
    centre[c] = shape == TORUS && c < 2 ? TORUS_RADIUS * x[c] / axis : 0;
    normal[c] = x[c] - centre[c];
  }
  const PetscReal length = PetscSqrtReal(Dot3(normal, normal));

  for (PetscInt c = 0; c < 3; c++) normal[c] /= length;
  return shape == CIRCLE ? 1 : shape == TORUS ? 2 - TORUS_RADIUS / axis : 2;
}

static PetscErrorCode Exact(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar u[], void *context)
{
  *u = PetscSinReal(1 + Dot3(WAVE, x));
  return PETSC_SUCCESS;
}

/* This has a normal part, which must not count. */
static PetscErrorCode Gradient(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar g[], void *context)
{
  for (PetscInt c = 0; c < PetscMin(dim, 3); c++) g[c] = WAVE[c] * PetscCosReal(1 + Dot3(WAVE, x));
  return PETSC_SUCCESS;
}

/* The Laplace-Beltrami operator is the Laplacian less u_nn and less the curvature times u_n. */
static PetscErrorCode Source(PetscInt dim, const PetscReal x[], const PetscReal unused[], PetscScalar f[], void *shape)
{
  PetscReal       centre[3], normal[3];
  const PetscReal curvature = Project(*(Shape *)shape, x, centre, normal), phase = 1 + Dot3(WAVE, x), along = Dot3(WAVE, normal);

  *f = (1 - along * along) * PetscSinReal(phase) + curvature * along * PetscCosReal(phase);
  for (PetscInt c = 0; c < PetscMin(dim, 3); c++) *f += WAVE[c] * WAVE[c] * PetscSinReal(phase);
  return PETSC_SUCCESS;
}

static PetscErrorCode Create(Shape *shape, PetscInt degree, PetscInt cells, Solution *s)
{
  const Arc circle = ArcOf(0, 4);

  PetscFunctionBegin;
  PetscCall(StartShape(degree, cells, &s->dm));
  if (*shape == CIRCLE) PetscCall(DMTHBAddPatch(s->dm, 1, 2, (PetscInt[]){2}, &circle.n, circle.knot, &circle.point[0][0], circle.weight));
  if (*shape == SPHERE) PetscCall(AddRevolved(s->dm, circle, ArcOf(-1, 2), 0));
  if (*shape == TORUS) PetscCall(AddRevolved(s->dm, circle, circle, TORUS_RADIUS));
  if (*shape == SPHERE_OF_OCTANTS)
    for (PetscInt k = 0; k < 8; k++) PetscCall(AddRevolved(s->dm, ArcOf(k / 2, 1), ArcOf(k % 2 - 1, 1), 0));
  PetscCall(DMTHBSetCoefficient(s->dm, DMTHB_REACTION, Unity, NULL));
  PetscCall(DMTHBSetCoefficient(s->dm, DMTHB_SOURCE, Source, shape));
  PetscCall(SolutionSetUp(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNormals(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *shape)
{
  PetscFunctionBegin;
  Check(cell->dim == cell->parametricDim + 1 && cell->dim == (*(Shape *)shape == CIRCLE ? 2 : 3), "The dimensions are wrong");
  for (PetscInt q = 0; q < cell->points; q++) {
    PetscReal centre[3], normal[3];

    Project(*(Shape *)shape, cell->point[q].x, centre, normal);
    for (PetscInt c = 0; c < 3; c++) CheckClose(cell->surfaceNormal[q][c], normal[c], 1e-11);
    for (PetscInt i = 0; i < cell->functions; i++) CheckClose(Dot3(cell->point[q].gradient[i], normal), 0, 1e-9);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A point on the shape, and points off it on either side, lead to the same place, where the solution is close to the exact one. */
static PetscErrorCode CheckNearestPoint(Shape shape, const Solution *s, Random *random, PetscReal height)
{
  const PetscInt coordinates = shape == CIRCLE ? 2 : 3;
  PetscReal      x[3] = {0, 0, 0}, found[3] = {0, 0, 0}, centre[3], normal[3], u[2];
  PetscScalar    value, gradient[3] = {0, 0, 0}, exact, slope[3] = {0, 0, 0};
  PetscInt       patch;
  PetscBool      inside;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < coordinates; c++) x[c] = 6 * RandomReal(random) - 3;
  Project(shape, x, centre, normal);
  for (PetscInt c = 0; c < 3; c++) x[c] = centre[c] + (1 + height) * normal[c];
  PetscCall(DMTHBFindPatches(s->dm, 1, x, &patch, u, &inside));
  Check(inside == (height == 0), "A point at the height %g is %s the %s", (double)height, inside ? "on" : "off", NAMES[shape]);
  PetscCall(DMTHBEvaluateInPatches(s->dm, s->u, 1, &patch, u, found, &value, gradient));
  PetscCall(Exact(coordinates, found, NULL, &exact, NULL));
  PetscCall(Gradient(coordinates, found, NULL, slope, NULL));
  CheckClose(value, exact, 1e-4);
  for (PetscInt c = 0; c < 3; c++) {
    CheckClose(found[c], centre[c] + normal[c], height == 0 ? 1e-10 : 1e-6);
    CheckClose(gradient[c], slope[c] - Dot3(slope, normal) * normal[c], 2e-3);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckShape(Shape shape, const Solution *s)
{
  const PetscReal measures[] = {2 * PETSC_PI, 4 * PETSC_PI, 4 * PETSC_PI, 4 * PETSC_PI * PETSC_PI * TORUS_RADIUS};
  const PetscReal heights[]  = {0, 0.01, -0.3, 0, 0.9, -0.8};
  Random          random     = {(uint64_t)PetscGlobalRank};
  PetscReal       measure;

  PetscFunctionBegin;
  PetscCall(DMTHBComputeMeasure(s->dm, &measure));
  CheckClose(measure, measures[shape], 1e-9);
  PetscCall(DMTHBLoopCells(s->dm, DMTHB_DOMAIN, 1, 2, CheckNormals, &shape, NULL, NULL));
  for (PetscInt k = 0; k < 30; k++) PetscCall(CheckNearestPoint(shape, s, &random, heights[k % 6]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRate(Shape shape, const char what[], const PetscReal error[2], PetscInt expected)
{
  const PetscReal rate = PetscLog2Real(error[0] / error[1]);

  PetscFunctionBegin;
  PetscCall(PetscInfo(NULL, "%s, %s: rate %g for %d\n", NAMES[shape], what, (double)rate, (int)expected));
  Check(PetscAbsReal(rate - (PetscReal)expected - 0.1) < 0.3, "On the %s the %s falls at the rate %g, not %d", NAMES[shape], what,
        (double)rate, (int)expected);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestShape(Shape shape, PetscInt degree)
{
  PetscReal l2[2], h1[2], estimate[2], differenced;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < 2; k++) {
    Solution s;

    PetscCall(Create(&shape, degree, 8 << k, &s));
    PetscCall(SolutionSolve(&s));
    PetscCall(DMTHBComputeErrors(s.dm, s.u, Exact, Gradient, NULL, &l2[k], &h1[k]));
    PetscCall(DMTHBEstimate(s.dm, s.u, NULL, &estimate[k]));
    if (!k) {
      PetscCall(DMTHBComputeErrors(s.dm, s.u, Exact, NULL, NULL, NULL, &differenced));
      CheckClose(differenced / h1[k], 1, 1e-4);
    }
    if (k && degree == 3) PetscCall(CheckShape(shape, &s));
    PetscCall(SolutionFree(&s));
  }
  PetscCall(CheckRate(shape, "L2 error", l2, degree + 1));
  PetscCall(CheckRate(shape, "H1 error", h1, degree));
  PetscCall(CheckRate(shape, "estimate", estimate, degree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBegin;
  for (Shape shape = CIRCLE; shape < SHAPES; shape++)
    for (PetscInt degree = PetscGlobalSize == 1 ? 1 : 3; degree <= 3; degree++) PetscCall(TestShape(shape, degree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
