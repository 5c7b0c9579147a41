/* DMTHBTransfer and DMCreateInterpolation between random spaces that differ in their meshes, bases and tiles. */
/* ranks: 1 3 */
#include "support/scattered.h"

#define POINTS 60

static PetscErrorCode Create(const Scattered *space, Solution *solution)
{
  PetscFunctionBegin;
  PetscCall(ScatteredDescribe(space, &solution->dm));
  PetscCall(SolutionSetUp(solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMoved(const Solution *from, const Scattered *space, Solution *to)
{
  PetscFunctionBegin;
  PetscCall(Create(space, to));
  PetscCall(VecSet(to->u, NAN));
  PetscCall(DMTHBTransfer(from->dm, from->u, to->dm, to->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Random unknowns, and 0 on the Dirichlet sides. */
static PetscErrorCode Randomise(Solution *solution)
{
  Vec global;

  PetscFunctionBegin;
  PetscCall(DMCreateGlobalVector(solution->dm, &global));
  PetscCall(VecSetRandom(global, NULL));
  PetscCall(VecZeroEntries(solution->u));
  PetscCall(DMGlobalToLocal(solution->dm, global, INSERT_VALUES, solution->u));
  PetscCall(VecDestroy(&global));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSameSpline(const Scattered *space, const Solution *a, const Solution *b)
{
  PetscReal   points[3 * POINTS], norm[2];
  PetscScalar values[2][2 * POINTS];
  Random      random = {space->knots + PetscGlobalRank};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < 3 * POINTS; k++) points[k] = RandomInt(&random, 0, 5) ? RandomReal(&random) : RandomInt(&random, 0, 1);
  for (PetscInt k = 0; k < 2; k++) {
    const Solution *solution = k ? b : a;

    PetscCall(DMTHBEvaluate(solution->dm, solution->u, POINTS, points, NULL, values[k], NULL));
    PetscCall(DMTHBComputeErrors(solution->dm, solution->u, NULL, NULL, NULL, NULL, &norm[k]));
  }
  for (PetscInt k = 0; k < POINTS * space->dof; k++) CheckClose(values[1][k], values[0][k], 1e-10);
  CheckClose(norm[1], norm[0], 1e-10);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckInterpolation(const Solution *coarse, const Solution *fine)
{
  Mat       P;
  Vec       x, y, scale;
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(DMCreateInterpolation(coarse->dm, fine->dm, &P, &scale));
  PetscCall(MatCreateVecs(P, &x, &y));
  PetscCall(DMLocalToGlobal(coarse->dm, coarse->u, INSERT_VALUES, x));
  PetscCall(DMLocalToGlobal(fine->dm, fine->u, INSERT_VALUES, y));
  PetscCall(VecScale(y, -1));
  PetscCall(MatMultAdd(P, x, y, y));
  PetscCall(VecNorm(y, NORM_INFINITY, &norm));
  CheckClose(norm, 0, 1e-12);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&scale));
  PetscCall(MatDestroy(&P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whatever is lost on the way, the Dirichlet values stay 0, and the ghost entries are those of their owners. */
static PetscErrorCode CheckRestriction(Solution *from, Solution *to)
{
  Vec       global;
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(Randomise(from));
  PetscCall(DMTHBTransfer(from->dm, from->u, to->dm, to->u));
  PetscCall(DMCreateGlobalVector(to->dm, &global));
  PetscCall(DMLocalToGlobal(to->dm, to->u, INSERT_VALUES, global));
  PetscCall(VecScale(global, -1));
  PetscCall(DMGlobalToLocal(to->dm, global, ADD_VALUES, to->u));
  PetscCall(VecNorm(to->u, NORM_INFINITY, &norm));
  CheckClose(norm, 0, 0);
  PetscCall(VecDestroy(&global));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A spline goes to one refinement of its mesh, from there to another, and back. */
static PetscErrorCode TestRoundTrip(Random *random, Scattered space)
{
  Solution solution[4];

  PetscFunctionBegin;
  PetscCall(Create(&space, &solution[0]));
  PetscCall(Randomise(&solution[0]));
  for (PetscInt k = 1; k < 4; k++) {
    space.boxes[1] = k < 3 ? RandomBits(random) : 0;
    space.basis    = (DMTHBBasis)RandomInt(random, 0, 1);
    space.tile     = (PetscInt)2 << RandomInt(random, 0, 2);
    PetscCall(CreateMoved(&solution[k - 1], &space, &solution[k]));
    PetscCall(CheckSameSpline(&space, &solution[0], &solution[k]));
  }
  PetscCall(CheckInterpolation(&solution[0], &solution[1]));
  PetscCall(CheckRestriction(&solution[1], &solution[2]));
  for (PetscInt k = 0; k < 4; k++) PetscCall(SolutionFree(&solution[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Wave(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *factor)
{
  *value = *(PetscReal *)factor * sin(3 * PETSC_PI * x[0]) * sin(2 * PETSC_PI * x[1]);
  return PETSC_SUCCESS;
}

/* Coarsening a good solution by several levels is about as good as solving on the coarse mesh. */
static PetscErrorCode TestApproximation(PetscInt p)
{
  const PetscInt64 box[] = {1, 0, 8, 14, 22};
  PetscReal        one = 1, eigenvalue = 13 * PETSC_PI * PETSC_PI, error[2];
  Solution         solution[2];

  PetscFunctionBegin;
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &solution[k].dm));
    PetscCall(DMSetDimension(solution[k].dm, 2));
    PetscCall(DMTHBSetDegree(solution[k].dm, p, p, p));
    PetscCall(DMTHBSetCells(solution[k].dm, 12, 12, 12));
    PetscCall(k ? DMTHBSetUniformRefinements(solution[k].dm, 3) : DMTHBAddBoxes(solution[k].dm, 1, box));
    PetscCall(DMTHBSetCoefficient(solution[k].dm, DMTHB_SOURCE, Wave, &eigenvalue));
    PetscCall(SolutionSetUp(&solution[k]));
    PetscCall(SolutionSolve(&solution[k]));
  }
  PetscCall(DMTHBComputeErrors(solution[0].dm, solution[0].u, Wave, NULL, &one, &error[0], NULL));
  PetscCall(DMTHBTransfer(solution[1].dm, solution[1].u, solution[0].dm, solution[0].u));
  PetscCall(DMTHBComputeErrors(solution[0].dm, solution[0].u, Wave, NULL, &one, &error[1], NULL));
  Check(error[1] < 2 * error[0], "Degree %d: coarsening leaves the error %g, and solving %g", (int)p, error[1], error[0]);
  for (PetscInt k = 0; k < 2; k++) PetscCall(SolutionFree(&solution[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRefusals(void)
{
  const Scattered space   = {.dim = 2, .degree = {2, 2, 2}, .dof = 1, .tile = 2, .knots = 1};
  Scattered       other[] = {space, space, space, space, space};
  const char *cause[] = {"dimensions 2 and 1", "1 and 2 components", "of degree 3", "different knots", "make it with DMCreateLocalVector"};
  Solution    a, b;
  Mat         P;

  PetscFunctionBegin;
  other[0].dim = 1, other[1].dof = 2, other[2].degree[1] = 3, other[3].knots = 2, other[4].boxes[0] = 1;
  PetscCall(Create(&space, &a));
  for (PetscInt k = 0; k < 5; k++) {
    PetscCall(Create(&other[k], &b));
    CheckFails(DMTHBTransfer(a.dm, k < 4 ? a.u : b.u, b.dm, b.u), cause[k]);
    if (k == 4) CheckFails(DMCreateInterpolation(b.dm, a.dm, &P, NULL), "The coarse mesh refines cells");
    PetscCall(SolutionFree(&b));
  }
  PetscCall(SolutionFree(&a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  Random   random = {7};
  PetscInt rounds = 36;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-rounds", &rounds, NULL));
  for (PetscInt k = 0; k < rounds; k++) {
    const PetscInt dim = k % 6 ? 1 + k % 2 : 3;

    PetscCall(TestRoundTrip(&random, ScatteredDraw(&random, dim, 1, dim == 3 || k % 4 == 1 ? 3 : 8)));
  }
  for (PetscInt p = 1; p <= 3; p++) PetscCall(TestApproximation(p));
  PetscCall(TestRefusals());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
