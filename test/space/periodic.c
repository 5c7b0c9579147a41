/* Periodic spaces. Shifting the knots, the mesh and the data round the seam shifts the solution, so the seam is a knot like any other.
   Smooth solutions converge at the optimal rates. */
/* ranks: 1 3 */
#include "support/plainmesh.h"
#include "support/steps.h"

#define POINTS 12
#define SPANS  7

typedef struct {
  PetscInt           dim, degree[3], spans[3], tile;
  PetscBool          periodic[3];
  PetscReal          breaks[3][SPANS + 1];
  PetscInt           repeats[3][SPANS]; /* of the knot at the start of each span */
  DMTHBBasis         basis;
  DMTHBAdmissibility grading;
  PetscInt           start[3]; /* the span that comes first in the patch */
  PetscReal          focus[3]; /* of the refinement */
} Torus;

typedef struct {
  PetscInt  n;
  PetscReal value[2 * POINTS + 8];
} Figures;

/* From a coordinate in the patch to that on the torus. */
static PetscReal Unshift(const Torus *torus, PetscInt d, PetscReal x)
{
  return torus->start[d] ? fmod(x + torus->breaks[d][torus->start[d]], 1) : x;
}

static PetscErrorCode Data(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *ctx)
{
  *value = 3;
  for (PetscInt d = 0; d < dim; d++) *value += PetscSinReal(2 * PETSC_PI * Unshift(ctx, d, x[d]) + (PetscReal)d) / 2;
  return PETSC_SUCCESS;
}

static PetscErrorCode SetKnots(const Torus *torus, PetscInt d, DM dm)
{
  PetscReal knots[(SPANS + 2) * (MAX_DEGREE + 1)], at = 0;
  PetscInt  n = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < torus->spans[d]; k++) {
    const PetscInt s = (torus->start[d] + k) % torus->spans[d], repeats = k ? torus->repeats[d][s] : torus->degree[d] + 1;

    for (PetscInt r = 0; r < repeats; r++) knots[n++] = at;
    at += torus->breaks[d][s + 1] - torus->breaks[d][s];
  }
  for (PetscInt r = 0; r <= torus->degree[d]; r++) knots[n++] = 1;
  PetscCall(DMTHBSetKnots(dm, d, n, knots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cells that hold the focus, or else those from a level on. */
static PetscErrorCode ChooseCells(const Torus *torus, DM dm, PetscInt from, IS *cells)
{
  PetscInt owned, n = 0, *chosen;

  PetscFunctionBegin;
  PetscCall(DMTHBGetNumCells(dm, &owned, NULL));
  PetscCall(PetscMalloc1(owned, &chosen));
  for (PetscInt k = 0; k < owned; k++) {
    PetscReal lower[3], upper[3];
    PetscInt  level, holding = 0;

    PetscCall(DMTHBGetCell(dm, k, &level, NULL, lower, upper));
    for (PetscInt d = 0; d < torus->dim; d++)
      holding += PetscAbsReal(Unshift(torus, d, (lower[d] + upper[d]) / 2) - torus->focus[d]) < (upper[d] - lower[d]) / 2;
    if (from ? level >= from : holding == torus->dim) chosen[n++] = k;
  }
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, n, chosen, PETSC_OWN_POINTER, cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSpace(Torus *torus, DM *dm)
{
  PetscFunctionBegin;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetDimension(*dm, torus->dim));
  PetscCall(DMTHBSetDegree(*dm, torus->degree[0], torus->degree[1], torus->degree[2]));
  for (PetscInt d = 0; d < torus->dim; d++) PetscCall(SetKnots(torus, d, *dm));
  PetscCall(DMTHBSetPeriodic(*dm, torus->periodic[0], torus->periodic[1], torus->periodic[2]));
  PetscCall(DMTHBSetBasis(*dm, torus->basis));
  PetscCall(DMTHBSetAdmissibility(*dm, torus->grading, 2));
  PetscCall(DMTHBSetTileSize(*dm, torus->tile));
  for (DMTHBCoefficient which = DMTHB_DIFFUSION; which <= DMTHB_SOURCE; which++) PetscCall(DMTHBSetCoefficient(*dm, which, Data, torus));
  PetscCall(DMSetUp(*dm));
  for (PetscInt step = 0; step < 5 - torus->dim; step++) {
    DM fine;
    IS cells;

    PetscCall(ChooseCells(torus, *dm, 0, &cells));
    PetscCall(DMTHBRefine(*dm, cells, &fine));
    PetscCall(ISDestroy(&cells));
    PetscCall(DMDestroy(dm));
    *dm = fine;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(DM dm, const char text[], Vec local)
{
  PetscOptions options;
  Mat          A;
  Vec          b, x;

  PetscFunctionBegin;
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(DMTHBAssembleLoad(dm, NULL, b));
  PetscCall(UseOptions(text, &options));
  PetscCall(SolveByCG(A, 3000, b, x));
  PetscCall(DropOptions(&options));
  PetscCall(DMGlobalToLocal(dm, x, INSERT_VALUES, local));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At the same random points of the torus. */
static PetscErrorCode RecordValues(const Torus *torus, DM dm, Vec local, Figures *figures)
{
  Random    random = {7};
  PetscReal u[3 * POINTS];

  PetscFunctionBegin;
  for (PetscInt k = 0; k < torus->dim * POINTS; k++)
    u[k] = fmod(RandomReal(&random) + 1 - torus->breaks[k % torus->dim][torus->start[k % torus->dim]], 1);
  PetscCall(DMTHBEvaluate(dm, local, POINTS, u, NULL, figures->value + figures->n, NULL));
  figures->n += POINTS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution on a coarsened mesh is the same on the finer one, and comes back unchanged. */
static PetscErrorCode RecordTransfer(const Torus *torus, DM dm, Vec local, Figures *figures)
{
  DM  coarse;
  IS  cells;
  Vec solution, back;

  PetscFunctionBegin;
  PetscCall(ChooseCells(torus, dm, 1, &cells));
  PetscCall(DMTHBCoarsen(dm, cells, &coarse, NULL));
  PetscCall(ISDestroy(&cells));
  PetscCall(DMCreateLocalVector(coarse, &solution));
  PetscCall(VecDuplicate(solution, &back));
  PetscCall(Solve(coarse, "-ksp_rtol 1e-13", solution));
  PetscCall(DMTHBTransfer(coarse, solution, dm, local));
  PetscCall(RecordValues(torus, dm, local, figures));
  PetscCall(DMTHBTransfer(dm, local, coarse, back));
  PetscCall(CheckSameVector("The spline that came back", back, solution, 1e-10));
  PetscCall(VecDestroy(&solution));
  PetscCall(VecDestroy(&back));
  PetscCall(DMDestroy(&coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(Torus *torus, Figures *figures)
{
  PetscInt cells, unknowns;
  DM       dm;
  Vec      local, indicators;

  PetscFunctionBegin;
  PetscCall(CreateSpace(torus, &dm));
  PetscCall(DMTHBGetNumCells(dm, NULL, &cells));
  PetscCall(DMTHBGetNumUnknowns(dm, NULL, &unknowns));
  figures->value[figures->n++] = (PetscReal)cells;
  figures->value[figures->n++] = (PetscReal)unknowns;
  PetscCall(DMCreateLocalVector(dm, &local));
  PetscCall(Solve(dm, "-pc_bpxthb_preset fast -pc_bpxthb_coarse_limit 1 -ksp_rtol 1e-13", local));
  PetscCall(RecordValues(torus, dm, local, figures));
  PetscCall(DMTHBEstimate(dm, local, &indicators, &figures->value[figures->n++]));
  PetscCall(VecDestroy(&indicators));
  PetscCall(RecordTransfer(torus, dm, local, figures));
  PetscCall(VecDestroy(&local));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The focus is near the seam. There may be fewer spans than the degree. */
static void RandomTorus(Random *random, PetscInt dim, Torus *torus, PetscInt start[3])
{
  *torus         = (Torus){.dim = dim, .degree = {1, 1, 1}, .tile = 2 * RandomInt(random, 1, 2)};
  torus->basis   = RandomInt(random, 0, 2) ? DMTHB_BASIS_THB : DMTHB_BASIS_HB;
  torus->grading = (DMTHBAdmissibility)RandomInt(random, DMTHB_ADMISSIBLE_NONE, DMTHB_ADMISSIBLE_H);
  for (PetscInt d = 0; d < dim; d++) {
    const PetscInt spans = RandomInt(random, 1, dim == 3 ? 3 : SPANS);

    torus->periodic[d] = (PetscBool)(!d || RandomInt(random, 0, 1));
    torus->degree[d]   = RandomInt(random, 1, 6 - dim - (dim == 3));
    torus->spans[d]    = spans;
    torus->focus[d]    = fmod(1 + 0.1 * (RandomReal(random) - 0.5), 1);
    start[d]           = torus->periodic[d] ? RandomInt(random, spans > 1, spans - 1) : 0;
    for (PetscInt s = 1; s < spans; s++) {
      torus->breaks[d][s]  = ((PetscReal)s + 0.6 * (RandomReal(random) - 0.5)) / (PetscReal)spans;
      torus->repeats[d][s] = s == start[d] || RandomInt(random, 0, 2) ? 1 : RandomInt(random, 1, torus->degree[d]);
    }
    torus->repeats[d][0]    = 1;
    torus->breaks[d][spans] = 1;
  }
}

static PetscErrorCode CheckShift(PetscInt number)
{
  Random   random   = RandomCase(number);
  Figures  expected = {0}, found = {0};
  PetscInt start[3] = {0, 0, 0};
  Torus    torus;

  PetscFunctionBegin;
  RandomTorus(&random, 1 + number % 3, &torus, start);
  PetscCall(Measure(&torus, &expected));
  PetscCall(PetscArraycpy(torus.start, start, 3));
  PetscCall(Measure(&torus, &found));
  for (PetscInt k = 0; k < expected.n; k++)
    Check(IsClose(found.value[k], expected.value[k], 1e-7), "Figure %d is %.12g, and %.12g before the shift", (int)k,
          (double)found.value[k], (double)expected.value[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It vanishes at the ends of the second direction, and at no others. */
static PetscErrorCode Wave(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *ctx)
{
  *value = 1;
  for (PetscInt d = 0; d < dim; d++) *value *= PetscSinReal(2 * PETSC_PI * x[d] + (d == 1 ? 0 : 1));
  return PETSC_SUCCESS;
}

static PetscErrorCode WaveSource(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *ctx)
{
  (void)Wave(dim, x, normal, value, ctx);
  *value *= 1 + (PetscReal)dim * 4 * PETSC_PI * PETSC_PI;
  return PETSC_SUCCESS;
}

static PetscErrorCode One(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *ctx)
{
  *value = 1;
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckRates(PetscInt dim, PetscInt p, PetscInt cells, const char periodic[])
{
  PetscReal l2[2], h1[2];

  PetscFunctionBegin;
  for (PetscInt k = 0; k < 2; k++) {
    char     options[256];
    PetscInt functions, expected = 1;
    DM       dm;
    Vec      local;

    PetscCall(PetscSNPrintf(options, sizeof(options), "-dm_thb_dim %d -dm_thb_degree %d -dm_thb_cells %d -dm_refine %d -dm_thb_periodic %s",
                            (int)dim, (int)p, (int)cells, (int)k, periodic));
    PetscCall(CreateFromOptions(options, &dm));
    PetscCall(DMTHBGetNumFunctions(dm, NULL, &functions));
    for (PetscInt d = 0; d < dim; d++) expected *= (cells << k) + (strchr(periodic, 'x' + (int)d) ? 0 : p);
    Check(functions == expected, "%s gives %d functions", options, (int)functions);
    PetscCall(DMTHBSetCoefficient(dm, DMTHB_REACTION, One, NULL));
    PetscCall(DMTHBSetCoefficient(dm, DMTHB_SOURCE, WaveSource, NULL));
    PetscCall(DMCreateLocalVector(dm, &local));
    PetscCall(Solve(dm, "-pc_bpxthb_preset fast -ksp_rtol 1e-12", local));
    PetscCall(DMTHBComputeErrors(dm, local, Wave, NULL, NULL, &l2[k], &h1[k]));
    PetscCall(VecDestroy(&local));
    PetscCall(DMDestroy(&dm));
  }
  CheckClose(log2(l2[0] / l2[1]) - (PetscReal)(p + 1), 0, 0.3);
  CheckClose(log2(h1[0] / h1[1]) - (PetscReal)p, 0, 0.3);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBegin;
  PetscCall(RunCases(PetscGlobalSize == 1 ? 60 : 12, CheckShift));
  if (PetscGlobalSize > 1) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt p = 1; p <= 4; p++) {
    PetscCall(CheckRates(1, p, 16, "x"));
    PetscCall(CheckRates(2, p, 16, p % 2 ? "x" : "x,y"));
  }
  PetscCall(CheckRates(3, 2, 10, "x,z"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
