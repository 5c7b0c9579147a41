/* Curves and surfaces with a boundary: flat ones against their plane copies, exact solutions on a paraboloid and across a crease, and
   maps that must be refused. */
/* ranks: 1 3 */
#include "support/shapes.h"

/* The images of the axes of a line or a plane, and of its origin. */
typedef struct {
  PetscInt  coordinates;
  PetscReal axis[2][3], origin[3];
} Placement;

/* Data that depend on the place within the plane, and on the normal. */
static PetscErrorCode Data(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context)
{
  const Placement *place    = context;
  const PetscReal  offset[] = {x[0] - place->origin[0], x[1] - place->origin[1], x[2] - place->origin[2]};

  PetscFunctionBegin;
  Check(dim == place->coordinates, "The function was told of %d coordinates", (int)dim);
  *value = 3 + PetscSinReal(Dot3(offset, place->axis[0]) + 2 * Dot3(offset, place->axis[1]));
  if (normal) *value += Dot3(normal, place->axis[0]) - 0.5 * Dot3(normal, place->axis[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A quarter of an annulus, or a segment with an uneven rational parameter, refined in a corner. */
static PetscErrorCode CreateFlat(PetscInt dim, const Placement *place, Solution *s)
{
  const Arc arc = ArcOf(0, 1);
  PetscReal points[18], weights[6];

  PetscFunctionBegin;
  for (PetscInt k = 0; k < 3 * dim; k++) {
    const PetscReal radius = k < 3 ? 1 : 2;
    const PetscReal x = dim == 1 ? (PetscReal)(k * (k + 1)) : radius * arc.point[k % 3][0], y = dim == 1 ? 0 : radius * arc.point[k % 3][1];

    weights[k] = arc.weight[k % 3];
    for (PetscInt c = 0; c < place->coordinates; c++)
      points[k * place->coordinates + c] = place->origin[c] + x * place->axis[0][c] + y * place->axis[1][c];
  }
  PetscCall(StartShape(2, 6, &s->dm));
  PetscCall(DMTHBAddPatch(s->dm, dim, place->coordinates, (PetscInt[]){2, 1}, (PetscInt[]){3, 2},
                          (PetscReal[]){0, 0, 0, 1, 1, 1, 0, 0, 1, 1}, points, weights));
  PetscCall(DMTHBAddBoxes(s->dm, 1, dim == 1 ? (PetscInt64[]){2, 0, 12} : (PetscInt64[]){2, 0, 0, 12, 8}));
  PetscCall(DMTHBSetDirichletSides(s->dm, 1, (PetscInt[]){1}));
  for (DMTHBCoefficient which = DMTHB_DIFFUSION; which <= DMTHB_NEUMANN; which++)
    PetscCall(DMTHBSetCoefficient(s->dm, which, Data, (void *)place));
  PetscCall(SolutionSetUp(s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A form with everything that a point has, which does not change when the patch is moved. */
static PetscErrorCode Invariant(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *context)
{
  PetscFunctionBegin;
  Check(!cell->surfaceNormal == (cell->dim != cell->parametricDim + 1), "Only a hypersurface has a normal");
  for (const DMTHBPoint *p = cell->point; p < cell->point + cell->points; p++)
    for (PetscInt i = 0; i < cell->functions; i++)
      for (PetscInt j = 0; j < cell->functions; j++) {
        PetscReal sum = Dot3(p->gradient[i], p->gradient[j]) + Dot3(p->gradient[i], p->normal) * p->value[j];

        for (PetscInt c = 0; c < cell->dim; c++) sum += 1e-3 * Dot3(p->hessian[i][c], p->hessian[j][c]);
        matrix[i * cell->functions + j] += p->weight * sum;
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum { STIFFNESS, MASS, CELL_LOOP, LOAD, BOUNDARY, INDICATORS, RESULTS };

/* Matrices are represented by their products with a random vector. */
static PetscErrorCode ComputeFlat(PetscInt dim, const Placement *place, Vec result[RESULTS], PetscReal *h1)
{
  Solution s;
  Mat      A;
  Vec      x;

  PetscFunctionBegin;
  PetscCall(CreateFlat(dim, place, &s));
  PetscCall(CreateStiffness(s.dm, &A));
  PetscCall(DMCreateGlobalVector(s.dm, &x));
  PetscCall(FillAtRandom(&(Random){1}, x));
  for (PetscInt r = STIFFNESS; r <= LOAD; r++) PetscCall(VecDuplicate(x, &result[r]));
  PetscCall(MatMult(A, x, result[STIFFNESS]));
  PetscCall(DMTHBAssembleMass(s.dm, A));
  PetscCall(MatMult(A, x, result[MASS]));
  for (PetscInt side = 0; side <= 2 * dim; side++) PetscCall(DMTHBLoopCells(s.dm, side, 2, PETSC_DECIDE, Invariant, NULL, A, NULL));
  PetscCall(MatMult(A, x, result[CELL_LOOP]));
  PetscCall(DMTHBProjectBoundary(s.dm, s.u));
  PetscCall(VecDuplicate(s.u, &result[BOUNDARY]));
  PetscCall(VecCopy(s.u, result[BOUNDARY]));
  PetscCall(DMTHBAssembleLoad(s.dm, s.u, result[LOAD]));
  PetscCall(DMGlobalToLocal(s.dm, x, INSERT_VALUES, s.u));
  PetscCall(DMTHBEstimate(s.dm, s.u, &result[INDICATORS], NULL));
  PetscCall(DMTHBComputeErrors(s.dm, s.u, Data, NULL, (void *)place, NULL, h1));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscCall(SolutionFree(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestFlat(PetscInt dim, Placement moved)
{
  const char *const names[] = {"The stiffness", "The mass", "The cell loop", "The load", "The boundary value", "The indicator"};
  Vec               expected[RESULTS], result[RESULTS];
  PetscReal         h1[2];

  PetscFunctionBegin;
  PetscCall(ComputeFlat(dim, &(Placement){dim, {{1, 0, 0}, {0, 1, 0}}, {0, 0, 0}}, expected, &h1[0]));
  PetscCall(ComputeFlat(dim, &moved, result, &h1[1]));
  CheckClose(h1[1], h1[0], 1e-9);
  for (PetscInt r = 0; r < RESULTS; r++) {
    PetscCall(CheckSameVector(names[r], result[r], expected[r], r == INDICATORS ? 1e-9 : 1e-11));
    PetscCall(VecDestroy(&result[r]));
    PetscCall(VecDestroy(&expected[r]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On the graph of f = x^2 + x y, the covariant Hessian of the height is P f'' P / (1 + |f'|^2), where P projects on the tangent plane. */
static void HessianOfHeight(const PetscReal x[], PetscReal hessian[3][3])
{
  const PetscReal normal[] = {-2 * x[0] - x[1], -x[0], 1}, square = Dot3(normal, normal);
  PetscReal       P[2][3];

  for (PetscInt a = 0; a < 2; a++)
    for (PetscInt c = 0; c < 3; c++) P[a][c] = (a == c) - normal[a] * normal[c] / square;
  for (PetscInt c = 0; c < 3; c++)
    for (PetscInt e = 0; e < 3; e++) hessian[c][e] = (2 * P[0][c] * P[0][e] + P[0][c] * P[1][e] + P[1][c] * P[0][e]) / square;
}

/* The height, or on a side its derivative along the co-normal. */
static PetscErrorCode Height(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context)
{
  *value = normal ? normal[2] : x[2];
  return PETSC_SUCCESS;
}

static PetscErrorCode SourceOfHeight(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar f[], void *context)
{
  PetscReal hessian[3][3];

  HessianOfHeight(x, hessian);
  *f = -hessian[0][0] - hessian[1][1] - hessian[2][2];
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckHessians(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *local)
{
  const PetscScalar *u;

  PetscFunctionBegin;
  PetscCall(DMTHBCellGetCoefficients(cell, local, &u));
  for (const DMTHBPoint *p = cell->point; p < cell->point + cell->points; p++) {
    PetscReal expected[3][3];

    HessianOfHeight(p->x, expected);
    for (PetscInt k = 0; k < 9; k++) {
      PetscReal sum = 0;

      for (PetscInt i = 0; i < cell->functions; i++) sum += u[i] * p->hessian[i][k / 3][k % 3];
      CheckClose(sum, expected[k / 3][k % 3], 1e-8);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The height is a spline, so it is its own L2 projection, and has no residual. */
static PetscErrorCode TestParaboloid(void)
{
  PetscReal points[3][3][3], estimate;
  Solution  s;
  Mat       M;
  Vec       b, x;
  KSP       ksp;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < 3; j++)
    for (PetscInt i = 0; i < 3; i++) {
      points[j][i][0] = (PetscReal)i / 2;
      points[j][i][1] = (PetscReal)j / 2;
      points[j][i][2] = (i == 2) + (PetscReal)(i * j) / 4;
    }
  PetscCall(StartShape(2, 5, &s.dm));
  PetscCall(DMTHBAddPatch(s.dm, 2, 3, (PetscInt[]){2, 2}, (PetscInt[]){3, 3}, (PetscReal[]){0, 0, 0, 1, 1, 1, 0, 0, 0, 1, 1, 1},
                          &points[0][0][0], NULL));
  PetscCall(DMTHBAddBoxes(s.dm, 1, (PetscInt64[]){1, 0, 2, 6, 8}));
  PetscCall(DMTHBSetDirichletSides(s.dm, 0, NULL));
  PetscCall(SolutionSetUp(&s));
  PetscCall(DMCreateMatrix(s.dm, &M));
  PetscCall(MatCreateVecs(M, &x, &b));
  PetscCall(DMTHBAssembleMass(s.dm, M));
  PetscCall(DMTHBSetCoefficient(s.dm, DMTHB_SOURCE, Height, NULL));
  PetscCall(DMTHBAssembleLoad(s.dm, NULL, b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, M, M));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-15, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(DMGlobalToLocal(s.dm, x, INSERT_VALUES, s.u));
  PetscCall(DMTHBLoopCells(s.dm, DMTHB_DOMAIN, 2, 2, CheckHessians, s.u, NULL, NULL));
  PetscCall(DMTHBSetCoefficient(s.dm, DMTHB_SOURCE, SourceOfHeight, NULL));
  PetscCall(DMTHBSetCoefficient(s.dm, DMTHB_NEUMANN, Height, NULL));
  PetscCall(DMTHBEstimate(s.dm, s.u, NULL, &estimate));
  CheckClose(estimate, 0, 1e-9);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&M));
  PetscCall(SolutionFree(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This is linear, with the Laplacian 0, once the two squares of TestCrease are unfolded. */
static PetscErrorCode Unfolded(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar u[], void *context)
{
  *u = x[0] + 2 * x[1] + x[2];
  return PETSC_SUCCESS;
}

static PetscErrorCode TestCrease(void)
{
  PetscReal h1, estimate;
  Solution  s;

  PetscFunctionBegin;
  PetscCall(StartShape(2, 4, &s.dm));
  PetscCall(AddCorners(s.dm, 2, 3, (PetscReal[]){0, 0, 0, 1, 0, 0, 0, 1, 0, 1, 1, 0}));
  PetscCall(AddCorners(s.dm, 2, 3, (PetscReal[]){1, 1, 0, 1, 0, 0, 1, 1, 1, 1, 0, 1}));
  PetscCall(DMTHBAddPatchBoxes(s.dm, 1, (PetscInt64[]){1, 2, 0, 0, 8, 8}));
  PetscCall(DMTHBSetCoefficient(s.dm, DMTHB_SOURCE, Nothing, NULL));
  PetscCall(DMTHBSetCoefficient(s.dm, DMTHB_DIRICHLET, Unfolded, NULL));
  PetscCall(SolutionSetUp(&s));
  PetscCall(SolutionSolve(&s));
  PetscCall(DMTHBComputeErrors(s.dm, s.u, Unfolded, NULL, NULL, NULL, &h1));
  PetscCall(DMTHBEstimate(s.dm, s.u, NULL, &estimate));
  CheckClose(h1, 0, 1e-9);
  CheckClose(estimate, 0, 1e-9);
  PetscCall(SolutionFree(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(DM dm)
{
  PetscReal measure;

  PetscFunctionBegin;
  PetscCall(DMSetUp(dm));
  PetscCall(DMTHBComputeMeasure(dm, &measure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRefused(PetscInt dim, PetscInt degree, const PetscReal points[], const char text[])
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(StartShape(2, 5, &dm));
  PetscCall(DMTHBSetInterfaces(dm, DMTHB_INTERFACES_NONE));
  if (degree == 1) PetscCall(AddCorners(dm, dim, 3, points));
  else PetscCall(DMTHBAddPatch(dm, 1, 3, &degree, (PetscInt[]){3}, (PetscReal[]){0, 0, 0, 1, 1, 1}, points, NULL));
  CheckFails(Measure(dm), text);
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  const Placement skew = {3, {{2. / 7, 3. / 7, 6. / 7}, {3. / 7, -6. / 7, 2. / 7}}, {1, -2, 5}};

  PetscFunctionBegin;
  PetscCall(TestFlat(2, skew));
  PetscCall(TestFlat(2, (Placement){3, {{1, 0, 0}, {0, 1, 0}}, {0, 0, 5}}));
  PetscCall(TestFlat(1, skew));
  PetscCall(TestFlat(1, (Placement){2, {{-0.6, 0.8, 0}, {0.8, 0.6, 0}}, {1, 2, 0}}));
  PetscCall(TestParaboloid());
  PetscCall(TestCrease());
  /* A surface within a line; a crossed quadrilateral in a skew plane; and a straight curve that turns back. */
  PetscCall(CheckRefused(2, 1, (PetscReal[]){1, 1, 1, 1.1, 1.3, 1.7, 1.2, 1.6, 2.4, 1.4, 2.2, 3.8}, "singular"));
  PetscCall(CheckRefused(2, 1, (PetscReal[]){0, 0, 0, 1, 0, 1, 2, 1, 3, 0, 1, 1}, "folds over"));
  PetscCall(CheckRefused(1, 2, (PetscReal[]){0, 0, 0, 3, 6, 9, 1, 2, 3}, "folds over"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
