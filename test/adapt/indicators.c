/* Indicators whose values follow from their formula, and marking against a sorted list. */
/* ranks: 1 2 3 */
#include "support/scattered.h"

#define MOST_CELLS 4096

/* |x - 1/2|, whose flux jumps by 2. */
static PetscErrorCode Kink(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar u[], void *context)
{
  *u = PetscAbsReal(x[0] - 0.5);
  return PETSC_SUCCESS;
}

static PetscErrorCode Constant(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *constant)
{
  *value = *(PetscReal *)constant;
  return PETSC_SUCCESS;
}

/* 1 to the left of 1/2, and 4 to the right. */
static PetscErrorCode Layers(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar k[], void *context)
{
  *k = x[0] < 0.5 ? 1 : 4;
  return PETSC_SUCCESS;
}

static PetscErrorCode Ramp(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar u[], void *context)
{
  *u = x[0];
  return PETSC_SUCCESS;
}

/* Four cells along each direction, and three levels more on one side of x = 1/2. The solution is the kink or the ramp, from a
   problem in which the reaction outweighs the diffusion; the DM is left with a problem that it solves but for x = 1/2. */
static PetscErrorCode Interpolate(PetscInt dim, PetscInt p, PetscBool kink, PetscInt right, Solution *solution)
{
  const PetscReal  knots[] = {0, 0, 0, 1, 2, 2, 3, 4, 4, 4};
  static PetscReal zero = 0, one = 1, tiny = 1e-30;
  PetscInt64       box[7] = {3, 14 + 2 * right};
  DM               dm;

  PetscFunctionBegin;
  for (PetscInt d = 0; d < dim; d++) box[1 + dim + d] = d ? 32 : 16 + 2 * right;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetDimension(dm, dim));
  PetscCall(DMTHBSetDegree(dm, p, p, p));
  PetscCall(DMTHBSetCells(dm, 4, 4, 4));
  if (kink && p == 2) PetscCall(DMTHBSetKnots(dm, 0, 10, knots));
  PetscCall(DMTHBSetTileSize(dm, 2));
  PetscCall(DMTHBAddBoxes(dm, 1, box));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_DIRICHLET, kink ? Kink : Ramp, NULL));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_SOURCE, kink ? Kink : Ramp, NULL));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_DIFFUSION, Constant, &tiny));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_REACTION, Constant, &one));
  solution->dm = dm;
  PetscCall(SolutionSetUp(solution));
  PetscCall(SolutionSolve(solution));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_SOURCE, Constant, &zero));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_DIFFUSION, kink ? NULL : Layers, NULL));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_REACTION, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the cells at x = 1/2 have an indicator: half of h / k times the square of the jump, times their face. h is that of the fine side. */
static PetscErrorCode TestJumps(PetscInt dim, PetscInt p, PetscBool kink, PetscInt right)
{
  const PetscReal    density = 0.5 / (32 * p) * (kink ? 2 * 2 : 3 * 3 / 4.0);
  const PetscScalar *eta;
  Solution           solution;
  Vec                indicators;
  PetscInt           cells;
  PetscReal          estimate;

  PetscFunctionBegin;
  PetscCall(Interpolate(dim, p, kink, right, &solution));
  PetscCall(DMTHBEstimate(solution.dm, solution.u, &indicators, &estimate));
  PetscCall(DMTHBGetNumCells(solution.dm, &cells, NULL));
  PetscCall(VecGetArrayRead(indicators, &eta));
  for (PetscInt c = 0; c < cells; c++) {
    PetscReal lower[3], upper[3];

    PetscCall(DMTHBGetCell(solution.dm, c, NULL, NULL, lower, upper));
    CheckClose(eta[c], lower[0] == 0.5 || upper[0] == 0.5 ? sqrt(density * PetscPowRealInt(upper[0] - lower[0], dim - 1)) : 0, 1e-8);
  }
  CheckClose(estimate, sqrt(2 * density), 1e-8);
  PetscCall(VecRestoreArrayRead(indicators, &eta));
  PetscCall(VecDestroy(&indicators));
  PetscCall(SolutionFree(&solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For u = 0 in the unit square with one Dirichlet side, only the data are left. */
static PetscErrorCode TestData(void)
{
  const PetscReal h      = 1.0 / 8 / 2;
  const PetscInt  side   = 3;
  PetscReal       data[] = {2, 50, 3, 5, 7}, estimate;
  Solution        zero;

  PetscFunctionBegin;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &zero.dm));
  PetscCall(DMTHBSetDirichletSides(zero.dm, 1, &side));
  for (int k = 0; k < 5; k++) PetscCall(DMTHBSetCoefficient(zero.dm, (DMTHBCoefficient)k, Constant, &data[k]));
  PetscCall(SolutionSetUp(&zero));
  PetscCall(DMTHBEstimate(zero.dm, zero.u, NULL, &estimate));
  CheckClose(estimate * estimate, 3 * 3 / (2 / (h * h) + 50) + 2 / h * 5 * 5 + 3 * h / 2 * 7 * 7, 1e-12);
  for (int k = 4; k >= 0; k--) {
    const char *const names[] = {"diffusion", "reaction", "source", "Dirichlet value", "Neumann value"};
    const PetscReal   good    = data[k];

    data[k] = NAN;
    CheckFails(DMTHBEstimate(zero.dm, zero.u, NULL, &estimate), names[k]);
    data[k] = good;
  }
  PetscCall(SolutionFree(&zero));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The least indicator that is marked, or for DMTHB_MARK_SMALL the greatest. */
static PetscReal Limit(PetscInt n, const PetscReal sorted[], DMTHBMarking marking, PetscReal theta)
{
  PetscReal total = 0, sum = 0;
  PetscInt  k = n;

  if (marking != DMTHB_MARK_DOERFLER) return (marking == DMTHB_MARK_SMALL ? theta : PetscMin(theta, 0.999)) * sorted[n - 1];
  if (theta == 1) return 0;
  for (PetscInt i = 0; i < n; i++) total += PetscSqr(sorted[i] / sorted[n - 1]);
  do {
    k--;
    sum += PetscSqr(sorted[k] / sorted[n - 1]);
  } while (k && sum < theta * theta * total);
  return 0.999 * sorted[k];
}

/* Indicators over many orders of magnitude, with zeros, and with ties that are exact or near. */
static PetscErrorCode CheckMarking(Random *random, DM dm, Vec indicators, DMTHBMarking marking, PetscReal theta)
{
  const PetscReal scale = PetscPowRealInt(1e50, RandomInt(random, -4, 4)), spread = RandomInt(random, 0, 40);
  PetscReal       eta[MOST_CELLS] = {0}, sorted[MOST_CELLS];
  PetscInt        n, first, end, count, k = 0;
  const PetscInt *cell;
  IS              marked;

  PetscFunctionBegin;
  PetscCall(VecGetSize(indicators, &n));
  PetscCall(VecGetOwnershipRange(indicators, &first, &end));
  for (PetscInt i = 0; i < n; i++) {
    const PetscInt kind = i ? RandomInt(random, 0, 4) : 3;

    sorted[i] = eta[i] = kind > 2 ? scale * exp(-spread * RandomReal(random)) : kind ? eta[i / 2] * (1 - 1e-6 * (kind - 1)) : 0;
  }
  for (PetscInt i = first; i < end; i++) PetscCall(VecSetValue(indicators, i, eta[i], INSERT_VALUES));
  PetscCall(VecAssemblyBegin(indicators));
  PetscCall(VecAssemblyEnd(indicators));
  PetscCall(PetscSortReal(n, sorted));
  const PetscReal limit = Limit(n, sorted, marking, theta);

  PetscCall(DMTHBMark(dm, indicators, marking, theta, &marked));
  PetscCall(ISGetLocalSize(marked, &count));
  PetscCall(ISGetIndices(marked, &cell));
  for (PetscInt i = first; i < end; i++)
    if (marking == DMTHB_MARK_SMALL ? eta[i] <= limit : eta[i] >= limit && eta[i] > 0)
      Check(k < count && cell[k++] == i - first, "Marking %d with theta %g disagrees at the indicator %g", (int)marking, theta, eta[i]);
  Check(k == count, "Marking %d with theta %g takes too many cells", (int)marking, theta);
  PetscCall(ISRestoreIndices(marked, &cell));
  PetscCall(ISDestroy(&marked));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With 2 cells along each direction, all but one rank own nothing. */
static PetscErrorCode TestMarking(Random *random, PetscInt cells)
{
  const PetscReal theta[] = {0, 0.3, 0.85, 0.99, 1};
  Solution        zero;
  Vec             indicators;
  IS              marked;

  PetscFunctionBegin;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &zero.dm));
  PetscCall(DMTHBSetCells(zero.dm, cells, cells, cells));
  PetscCall(SolutionSetUp(&zero));
  PetscCall(DMTHBEstimate(zero.dm, zero.u, &indicators, NULL));
  for (PetscInt k = 0; k < 30; k++) PetscCall(CheckMarking(random, zero.dm, indicators, (DMTHBMarking)(k % 3), theta[k % 5]));
  CheckFails(DMTHBMark(zero.dm, indicators, DMTHB_MARK_DOERFLER, 1.5, &marked), "Theta is 1.5");
  CheckFails(DMTHBMark(zero.dm, zero.u, DMTHB_MARK_DOERFLER, 0.5, &marked), "indicators on a rank");
  PetscCall(VecSet(indicators, -1));
  CheckFails(DMTHBMark(zero.dm, indicators, DMTHB_MARK_MAXIMUM, 0.5, &marked), "is -1");
  PetscCall(VecDestroy(&indicators));
  PetscCall(SolutionFree(&zero));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  Random random = {3};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < 16; k++) PetscCall(TestJumps(1 + k / 8, 1 + k / 4 % 2, (PetscBool)(k / 2 % 2), k % 2));
  PetscCall(TestJumps(3, 1, PETSC_TRUE, 0));
  PetscCall(TestData());
  PetscCall(TestMarking(&random, 2));
  PetscCall(TestMarking(&random, 40));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
