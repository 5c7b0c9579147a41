/* A solution that is in the space must come out exactly, with all kinds of data: errors and estimate vanish, and it can be evaluated. */
/* ranks: 1 3 */
#include "support/scattered.h"

#define POINTS 20

/* Component c is (a . x + c + 1)^power, k is 2 + b . x, and the reaction is 3. */
typedef struct {
  PetscInt dof, power;
} Power;

static const PetscReal A[] = {0.5, -0.3, 0.4}, B[] = {0.2, 0.3, -0.1};

static PetscReal Dot(PetscInt dim, const PetscReal a[], const PetscReal b[])
{
  return a[0] * b[0] + (dim > 1 ? a[1] * b[1] : 0) + (dim > 2 ? a[2] * b[2] : 0);
}

/* A derivative by a . x. */
static PetscReal Derivative(const Power *u, const PetscReal x[], PetscInt c, PetscInt order)
{
  PetscReal value = PetscPowRealInt(Dot(3, A, x) + c + 1, u->power - order);

  for (PetscInt k = 0; k < order; k++) value *= u->power - k;
  return value;
}

static PetscErrorCode Diffusion(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar k[], void *context)
{
  *k = 2 + Dot(dim, B, x);
  return PETSC_SUCCESS;
}

static PetscErrorCode Reaction(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar c[], void *context)
{
  *c = 3;
  return PETSC_SUCCESS;
}

static PetscErrorCode Source(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar f[], void *u)
{
  for (PetscInt c = 0; c < ((Power *)u)->dof; c++)
    f[c] = 3 * Derivative(u, x, c, 0) - Dot(dim, A, B) * Derivative(u, x, c, 1) -
           (2 + Dot(dim, B, x)) * Dot(dim, A, A) * Derivative(u, x, c, 2);
  return PETSC_SUCCESS;
}

static PetscErrorCode Exact(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *u)
{
  for (PetscInt c = 0; c < ((Power *)u)->dof; c++) value[c] = Derivative(u, x, c, 0);
  return PETSC_SUCCESS;
}

static PetscErrorCode Flux(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar g[], void *u)
{
  for (PetscInt c = 0; c < ((Power *)u)->dof; c++) g[c] = (2 + Dot(dim, B, x)) * Dot(dim, A, normal) * Derivative(u, x, c, 1);
  return PETSC_SUCCESS;
}

static PetscErrorCode Gradient(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar gradient[], void *u)
{
  for (PetscInt k = 0; k < ((Power *)u)->dof * dim; k++) gradient[k] = A[k % dim] * Derivative(u, x, k / dim, 1);
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckPoints(Random *random, PetscInt dim, const Solution *solution, Power *u)
{
  const PetscInt n = PetscGlobalRank == 1 ? 0 : POINTS;
  PetscReal      parameters[3 * POINTS], x[3 * POINTS], found[3 * POINTS];
  PetscScalar    values[2 * POINTS], gradients[6 * POINTS];
  PetscBool      inside[POINTS];

  PetscFunctionBegin;
  for (PetscInt k = 0; k < 3 * POINTS; k++) parameters[k] = k < 6 ? k % 2 : fmod(RandomReal(random) + 0.3 * PetscGlobalRank, 1);
  PetscCall(DMTHBEvaluate(solution->dm, solution->u, n, parameters, x, values, gradients));
  PetscCall(DMTHBFindParameters(solution->dm, n, x, found, inside));
  for (PetscInt k = 0; k < n; k++) {
    PetscReal   point[3] = {0, 0, 0};
    PetscScalar value[2] = {0}, gradient[6] = {0};

    PetscCall(PetscArraycpy(point, x + k * dim, dim));
    PetscCall(Exact(dim, point, NULL, value, u));
    PetscCall(Gradient(dim, point, NULL, gradient, u));
    for (PetscInt c = 0; c < u->dof; c++) CheckClose(values[k * u->dof + c], value[c], 1e-8);
    for (PetscInt c = 0; c < u->dof * dim; c++) CheckClose(gradients[k * u->dof * dim + c], gradient[c], 1e-6);
    for (PetscInt d = 0; d < dim; d++) CheckClose(found[k * dim + d], parameters[k * dim + d], 1e-12);
    Check(inside[k], "A point of the domain is taken to be outside");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckExact(Random *random, Solution *solution, Power *u, PetscReal tolerance)
{
  DMTHBFunctionFn *const data[] = {Diffusion, Reaction, Source, Exact, Flux};
  PetscReal              l2, h1[2], estimate, size;
  PetscInt               dim;

  PetscFunctionBegin;
  for (int k = 0; k < 5; k++) PetscCall(DMTHBSetCoefficient(solution->dm, (DMTHBCoefficient)k, data[k], u));
  PetscCall(SolutionSetUp(solution));
  PetscCall(VecSet(solution->u, 1e3)); /* of which nothing may be lifted */
  PetscCall(SolutionSolve(solution));
  PetscCall(DMTHBComputeErrors(solution->dm, solution->u, NULL, NULL, NULL, &size, NULL));
  PetscCall(DMTHBComputeErrors(solution->dm, solution->u, Exact, Gradient, u, &l2, &h1[0]));
  PetscCall(DMTHBComputeErrors(solution->dm, solution->u, Exact, NULL, u, NULL, &h1[1]));
  PetscCall(DMTHBEstimate(solution->dm, solution->u, NULL, &estimate));
  CheckClose(l2 / size, 0, tolerance);
  CheckClose(h1[0] / size, 0, 100 * tolerance);
  CheckClose(h1[1] / size, 0, 100 * tolerance);
  CheckClose(estimate / size, 0, 1000 * tolerance);
  PetscCall(DMGetDimension(solution->dm, &dim));
  if (random) PetscCall(CheckPoints(random, dim, solution, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On the cube the power is the degree. On a bent patch, of degree 2 along one direction, only linear functions are in the space. */
static PetscErrorCode TestScattered(Random *random, PetscInt dim, PetscBool bent)
{
  const Scattered space    = ScatteredDraw(random, dim, bent ? 3 : 1, dim == 3 ? 3 : dim == 2 ? 4 : 8);
  const PetscInt  degree[] = {2, 1, 1}, n[] = {3, 2, 2};
  const PetscReal knots[] = {0, 0, 0, 2, 2, 2, -1, -1, 1, 1, 0, 0, 1, 1};
  PetscReal       points[36];
  Power           u = {space.dof, bent ? 1 : PetscMin(space.degree[0], PetscMin(space.degree[1], space.degree[2]))};
  Solution        solution;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < 12; i++) {
    const PetscReal corner[] = {-0.5 * (i % 3), i / 3 % 2, i >= 6};

    for (PetscInt d = 0; d < dim; d++) points[i * dim + d] = corner[d] + 0.2 * RandomReal(random);
  }
  PetscCall(ScatteredDescribe(&space, &solution.dm));
  if (bent) PetscCall(DMTHBSetGeometry(solution.dm, dim, degree, n, knots, points, NULL));
  PetscCall(CheckExact(random, &solution, &u, 1e-10));
  PetscCall(SolutionFree(&solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A triangle, whose side 1 is a point, and a wedge, whose side 1 is a line. */
static PetscErrorCode TestCollapsed(PetscInt dim, PetscInt side)
{
  const PetscInt  degree[] = {1, 1, 1}, n[] = {2, 2, 2};
  const PetscReal knots[]      = {0, 0, 1, 1, 0, 0, 1, 1, 0, 0, 1, 1};
  const PetscReal points[][24] = {{0.1, 0.3, 1, 0, 0.1, 0.3, 1, 1},
                                  {0, 0, 0, 1, 0, 0, 0, 0, 0, 1, 1, 0, 0, 0, 1, 1, 0, 1, 0, 0, 1, 1, 1, 1}};
  Solution        solution;

  PetscFunctionBegin;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &solution.dm));
  PetscCall(DMTHBSetGeometry(solution.dm, dim, degree, n, knots, points[dim - 2], NULL));
  PetscCall(DMTHBSetCells(solution.dm, 3, 3, 3));
  PetscCall(DMTHBSetTileSize(solution.dm, 2));
  PetscCall(DMTHBSetDirichletSides(solution.dm, side ? 1 : PETSC_DECIDE, &side));
  PetscCall(CheckExact(NULL, &solution, &(Power){1, 1}, 1e-10));
  PetscCall(SolutionFree(&solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 32 levels that close in on a corner or on the centre, where the values are checked too. In 1D the matrix has entries of 1e10
   there, whose rounding acts as a point load unless a Dirichlet side is near. */
static PetscErrorCode TestDeep(PetscInt dim, PetscReal at)
{
  const PetscReal point[]   = {at, dim > 1 ? at : 0, dim > 2 ? at : 0};
  const PetscReal tolerance = dim == 1 && at > 0 ? 1e-5 : 1e-10;
  Power           u         = {1, 2};
  PetscScalar     value;
  Solution        solution;

  PetscFunctionBegin;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &solution.dm));
  PetscCall(DMSetDimension(solution.dm, dim));
  PetscCall(DMTHBSetCells(solution.dm, 4, 4, 4));
  for (PetscInt64 level = 1; level < 32; level++) {
    const PetscInt64 centre = (PetscInt64)(4 * at) << level;
    PetscInt64       box[7] = {level};

    for (PetscInt d = 0; d < dim; d++) {
      box[1 + d]       = PetscMax(centre - 2, 0);
      box[1 + dim + d] = centre + 2;
    }
    PetscCall(DMTHBAddBoxes(solution.dm, 1, box));
  }
  PetscCall(CheckExact(NULL, &solution, &u, tolerance));
  PetscCall(DMTHBEvaluate(solution.dm, solution.u, 1, point, NULL, &value, NULL));
  CheckClose(value, Derivative(&u, point, 0, 0), 10 * tolerance);
  PetscCall(SolutionFree(&solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A ring that is slit along the positive x axis, where the nearest control points belong to both ends. */
static PetscErrorCode TestInverse(void)
{
  const PetscInt  degree[] = {2, 1}, n[] = {9, 2};
  const PetscReal knots[] = {0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4, 0, 0, 1, 1};
  const PetscReal x[] = {1.5, 1e-6, 1.5, -1e-6, -1.2, 0, 0, 0.5, 0, -3}, expected[] = {0, 0.5, 1, 0.5, 0.5, 0.2, 0.25, 0, 0.75, 1};
  PetscReal       points[18][2], weights[18], found[10];
  PetscBool       inside[5];
  Solution        ring;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < 18; i++) {
    weights[i]   = i % 9 % 2 ? sqrt(0.5) : 1;
    points[i][0] = (i < 9 ? 1 : 2) * cos(PETSC_PI / 4 * (i % 9)) / weights[i];
    points[i][1] = (i < 9 ? 1 : 2) * sin(PETSC_PI / 4 * (i % 9)) / weights[i];
  }
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &ring.dm));
  CheckFails(DMTHBSetGeometry(ring.dm, 2, degree, n, knots + 1, points[0], weights), "knots decrease");
  CheckFails(DMTHBSetGeometry(ring.dm, 2, degree, n, knots, points[0], (PetscReal[18]){1}), "point 1 has");
  CheckFails(DMTHBSetGeometry(ring.dm, 2, n, degree, knots, points[0], weights), "needs at least 10 control points");
  PetscCall(DMTHBSetGeometry(ring.dm, 2, degree, n, knots, (PetscReal *)points, weights));
  PetscCall(SolutionSetUp(&ring));
  PetscCall(DMTHBFindParameters(ring.dm, 5, x, found, inside));
  for (PetscInt k = 0; k < 10; k++) CheckClose(found[k], expected[k], 1e-5);
  for (PetscInt k = 0; k < 5; k++) Check(inside[k] == (k < 3), "Point %d is on the wrong side", (int)k);
  CheckFails(DMTHBEvaluate(ring.dm, ring.u, PetscGlobalRank ? 0 : 1, x, found, NULL, NULL), "the parameter 1.5");
  PetscCall(SolutionFree(&ring));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first side of this triangle has collapsed into a point, at which the map gives no gradient. */
static PetscErrorCode TestSingularPoint(void)
{
  const PetscReal knots[] = {0, 0, 1, 1, 0, 0, 1, 1}, points[] = {0, 0, 1, 0, 0, 0, 1, 1}, parameters[] = {0, 0.3, 0.01, 0.3};
  PetscScalar     gradient[2][2];
  Solution        fan = {0};

  PetscFunctionBegin;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &fan.dm));
  PetscCall(DMTHBSetGeometry(fan.dm, 2, (PetscInt[]){1, 1}, (PetscInt[]){2, 2}, knots, points, NULL));
  PetscCall(SolutionSetUp(&fan));
  PetscCall(VecSet(fan.u, 1));
  PetscCall(DMTHBEvaluate(fan.dm, fan.u, 2, parameters, NULL, NULL, (PetscScalar *)gradient));
  Check(isnan(gradient[0][0]) && isnan(gradient[0][1]), "The singular point has a gradient");
  CheckClose(hypot(gradient[1][0], gradient[1][1]), 0, 1e-10);
  PetscCall(SolutionFree(&fan));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  Random random = {11};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < 16; k++) PetscCall(TestScattered(&random, k < 2 ? 3 : 1 + k / 2 % 2, (PetscBool)(k % 2)));
  for (PetscInt k = 0; k < 6; k++) PetscCall(TestCollapsed(2 + k / 3, k % 3));
  for (PetscInt k = 0; k < 6; k++) PetscCall(TestDeep(1 + k / 2, 0.5 * (k % 2)));
  PetscCall(TestInverse());
  PetscCall(TestSingularPoint());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
