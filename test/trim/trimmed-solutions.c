/* Solutions on trimmed domains against exact ones: their rates, and what thin cuts do to them. */
/* ranks: 1 3 */
#include "support/trimmed.h"

/* u = sin(k . x + 1) with k = (3, 2, 1). In elasticity it is the first component, and the others are 0. */
static const PetscReal K[] = {3, 2, 1}, LAMBDA = 0.3 / (1.3 * 0.4), MU = 1 / 2.6;

static PetscReal Phase(const PetscReal x[])
{
  return K[0] * x[0] + K[1] * x[1] + K[2] * x[2] + 1;
}

static PetscErrorCode Exact(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *elastic)
{
  for (PetscInt a = 0; a < (elastic ? dim : 1); a++) value[a] = a ? 0 : sin(Phase(x));
  return PETSC_SUCCESS;
}

static PetscErrorCode Source(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *elastic)
{
  const PetscReal square = dim == 2 ? 13 : 14;

  value[0] = square * sin(Phase(x));
  for (PetscInt a = 0; elastic && a < PetscMin(dim, 3); a++)
    value[a] = ((LAMBDA + MU) * K[a] * K[0] + (a ? 0 : MU * square)) * sin(Phase(x));
  return PETSC_SUCCESS;
}

static PetscErrorCode Flux(PetscInt dim, const PetscReal x[], const PetscReal n[], PetscScalar value[], void *elastic)
{
  const PetscReal across = K[0] * n[0] + K[1] * n[1] + K[2] * n[2];

  value[0] = across * cos(Phase(x));
  for (PetscInt a = 0; elastic && a < PetscMin(dim, 3); a++)
    value[a] = (LAMBDA * K[0] * n[a] + MU * (K[a] * n[0] + (a ? 0 : across))) * cos(Phase(x));
  return PETSC_SUCCESS;
}

typedef struct {
  const char *name, *options;
  PetscReal (*shape)(const PetscReal x[3]);
  PetscInt  dim;
  PetscBool elastic, free; /* whether the cut is */
} Case;

typedef struct {
  PetscReal l2, h1, estimate;
  PetscInt  iterations;
} Outcome;

static PetscErrorCode Solve(const Case *c, PetscInt degree, PetscInt cells, PetscReal offset, Outcome *outcome)
{
  const Shape shape   = {c->shape, offset};
  void       *elastic = c->elastic ? (void *)c : NULL;
  char        options[256];
  DM          dm;
  Vec         u, indicators;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(options, sizeof(options), "-dm_thb_dim %d -dm_thb_degree %d -dm_thb_cells %d %s", (int)c->dim, (int)degree,
                          (int)cells, c->options));
  PetscCall(CreateTrimmedFor(elastic ? DMTHB_EQUATION_ELASTICITY : DMTHB_EQUATION_DIFFUSION, options, &shape, &dm));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_SOURCE, Source, elastic));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_DIRICHLET, Exact, elastic));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_NEUMANN, Flux, elastic));
  PetscCall(SolveTrimmed(dm, &u, &outcome->iterations));
  PetscCall(DMTHBComputeErrors(dm, u, Exact, NULL, elastic, &outcome->l2, &outcome->h1));
  PetscCall(DMTHBEstimate(dm, u, &indicators, &outcome->estimate));
  PetscCall(VecDestroy(&indicators));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  Check(outcome->iterations <= (c->free ? 8 : 15), "The %s at degree %d takes %d iterations", c->name, (int)degree,
        (int)outcome->iterations);
  Check(outcome->estimate > outcome->h1 / 2 && outcome->estimate < 10 * outcome->h1,
        "The %s at degree %d has the error %g and the estimate %g", c->name, (int)degree, outcome->h1, outcome->estimate);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRates(const Case *c, PetscInt degree)
{
  const PetscInt cells = c->dim == 2 ? 15 : 5;
  Outcome        coarse, fine;

  PetscFunctionBeginUser;
  PetscCall(Solve(c, degree, cells, 0.013, &coarse));
  PetscCall(Solve(c, degree, 2 * cells, 0.013, &fine));
  const PetscReal l2 = log2(coarse.l2 / fine.l2), h1 = log2(coarse.h1 / fine.h1);

  Check(l2 > degree + 0.6 && h1 > degree - 0.4, "The %s at degree %d has the rates %g and %g", c->name, (int)degree, l2, h1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without an offset, the cut touches grid lines or runs along them. */
static PetscErrorCode CheckThinCuts(const Case *c, PetscInt degree, PetscInt cells)
{
  const PetscReal fractions[] = {0, 1e-2, 1e-4, 1e-10};
  Outcome         usual, thin;

  PetscFunctionBeginUser;
  PetscCall(Solve(c, degree, cells, 0.4 / cells, &usual));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(fractions); k++) {
    PetscCall(Solve(c, degree, cells, fractions[k] / cells, &thin));
    Check(thin.l2 < 1.5 * usual.l2 && thin.h1 < 1.5 * usual.h1,
          "Cuts of %g raise the errors of the %s at degree %d from %g and %g to %g and %g", fractions[k], c->name, (int)degree, usual.l2,
          usual.h1, thin.l2, thin.h1);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal KirschHole(const PetscReal x[3])
{
  return 0.3 - hypot(x[0], x[1]);
}

/* The traction of Kirsch's solution for a unit tension along x. It is 0 on the hole. */
static PetscErrorCode KirschTraction(PetscInt dim, const PetscReal x[], const PetscReal n[], PetscScalar value[], void *context)
{
  const PetscReal q = 0.09 / (x[0] * x[0] + x[1] * x[1]), t = atan2(x[1], x[0]);
  const PetscReal xx = 1 - q * (1.5 * cos(2 * t) + cos(4 * t)) + 1.5 * q * q * cos(4 * t);
  const PetscReal yy = -q * (0.5 * cos(2 * t) - cos(4 * t)) - 1.5 * q * q * cos(4 * t);
  const PetscReal xy = -q * (0.5 * sin(2 * t) + sin(4 * t)) + 1.5 * q * q * sin(4 * t);

  value[0] = xx * n[0] + xy * n[1];
  value[1] = xy * n[0] + yy * n[1];
  return PETSC_SUCCESS;
}

/* A quarter of the plate, whose planes of symmetry the hole cuts. */
static PetscErrorCode CheckKirsch(void)
{
  const Shape shape = {KirschHole, 0};
  PetscScalar gradient[4];
  DM          dm;
  Vec         u;

  PetscFunctionBeginUser;
  PetscCall(CreateTrimmedFor(DMTHB_EQUATION_ELASTICITY, "-dm_thb_degree 4 -dm_thb_cells 32 -dm_thb_dirichlet none", &shape, &dm));
  PetscCall(DMTHBFixComponent(dm, 1, 0));
  PetscCall(DMTHBFixComponent(dm, 3, 1));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_NEUMANN, KirschTraction, NULL));
  PetscCall(SolveTrimmed(dm, &u, NULL));
  PetscCall(DMTHBEvaluate(dm, u, 1, (PetscReal[]){0, 0.3}, NULL, NULL, gradient));
  CheckClose((LAMBDA + 2 * MU) * gradient[0] + LAMBDA * gradient[3], 3, 1e-3);
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal TurnedSquare(const PetscReal x[3])
{
  const PetscReal a = x[0] - 0.5, b = x[1] - 0.5;

  return fmax(fabs(0.8 * a + 0.6 * b), fabs(0.8 * b - 0.6 * a)) - 0.3;
}

static PetscReal SquareHole(const PetscReal x[3])
{
  return -Cube(x);
}

static PetscErrorCode Test(void)
{
  const Case disc = {"disc", "", Ball, 2, PETSC_FALSE, PETSC_FALSE}, square = {"square", "", Cube, 2, PETSC_FALSE, PETSC_FALSE};
  const Case hole          = {"square hole", "-dm_thb_dirichlet 1", SquareHole, 2, PETSC_FALSE, PETSC_TRUE};
  const Case elasticSquare = {"elastic square", "", Cube, 2, PETSC_TRUE, PETSC_FALSE};
  const Case cases[]       = {disc,
                              {"turned square", "", TurnedSquare, 2, PETSC_FALSE, PETSC_FALSE},
                              {"plate with Dirichlet holes", "", Holes, 2, PETSC_FALSE, PETSC_FALSE},
                              {"elastic disc", "", Ball, 2, PETSC_TRUE, PETSC_FALSE},
                              {"elastic plate with free holes", "-dm_thb_dirichlet 1,3", Holes, 2, PETSC_TRUE, PETSC_TRUE},
                              {"ball", "", Ball, 3, PETSC_FALSE, PETSC_FALSE}};

  PetscFunctionBeginUser;
  for (PetscInt degree = 2; degree <= 4; degree++) {
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(cases); k++) PetscCall(CheckRates(&cases[k], degree));
    PetscCall(CheckThinCuts(&disc, degree, 20));
    PetscCall(CheckThinCuts(&square, degree, 24));
    PetscCall(CheckThinCuts(&hole, degree, 16));
  }
  PetscCall(CheckThinCuts(&elasticSquare, 3, 24));
  PetscCall(CheckThinCuts(&(Case){"cube", "", Cube, 3, PETSC_FALSE, PETSC_FALSE}, 2, 8));
  PetscCall(CheckRates(&(Case){"elastic block with free holes", "-dm_thb_dirichlet 1", Holes, 3, PETSC_TRUE, PETSC_TRUE}, 2));
  PetscCall(CheckKirsch());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
