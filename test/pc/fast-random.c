/* The preset fast soon gives the answer of a direct solve on random meshes, with rough diffusion and stretched geometry. */
/* ranks: 1 3 */
#include "support/direct.h"
#include "support/plainmesh.h"

/* To 1e-10, a condition number of 10 allows these. */
#define MOST_ITERATIONS 37

/* From 1 to 1e4: with jumps across cells, or smooth. */
static PetscErrorCode Diffusion(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context)
{
  const PetscReal *length = context, wave = PetscSinReal(7 * x[0] / length[0] + 3 * x[1] / length[1] + 2 * x[2] / length[2]);

  *value = length[3] > 0 ? (wave > 0 ? 1e4 : 1) : PetscPowReal(100, 1 + wave);
  return PETSC_SUCCESS;
}

/* A sheared box that is up to 30 times as long as it is wide. */
static PetscErrorCode Stretch(Random *random, PetscInt dim, PetscReal length[3], DM dm)
{
  const PetscInt  degree[] = {1, 1, 1}, n[] = {2, 2, 2};
  const PetscReal knots[] = {0, 0, 1, 1, 0, 0, 1, 1, 0, 0, 1, 1};
  PetscReal       points[24];

  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) length[d] = PetscPowReal(30, RandomReal(random));
  for (PetscInt corner = 0, k = 0; corner < 1 << dim; corner++)
    for (PetscInt d = 0; d < dim; d++) points[k++] = length[d] * ((PetscReal)(corner >> d & 1) + 0.2 * (PetscReal)(corner >> (d + 1) & 1));
  PetscCall(DMTHBSetGeometry(dm, dim, degree, n, knots, points, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunCase(PetscInt number)
{
  static Plain   plain;
  const PetscInt dim        = number % 6 == 0 ? 1 : number % 6 == 5 ? 3 : 2;
  Random         random     = RandomCase(number);
  PetscReal      length[4]  = {[3] = (PetscReal)RandomInt(&random, 0, 1)};
  PetscInt       iterations = 0, unknowns;
  DM             dm;
  Mat            A;

  PetscFunctionBegin;
  RandomTraits(&random, dim, dim == 3 ? 3 : 6, &plain);
  plain.axis[0][0].degree = 1 + number / 6 % 6;
  plain.sides |= 1;
  RandomLevelZero(&random, &plain);
  RefineAtRandom(&random, &plain, dim == 3 ? 2 : plain.most - 1);
  PetscCall(PlainDescribe(&plain, &dm));
  PetscCall(PlainSetKnots(&plain, dm));
  PetscCall(Stretch(&random, dim, length, dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_DIFFUSION, Diffusion, length));
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(DMTHBGetNumUnknowns(dm, NULL, &unknowns));
  if (unknowns) PetscCall(CheckAgainstDirect(dm, A, number % 2 ? FAST : FAST "-pc_bpxthb_coarse_limit 30", &iterations));
  Check(iterations <= MOST_ITERATIONS, "It takes %d iterations", (int)iterations);
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  return RunCases(PetscGlobalSize == 1 ? 72 : 36, RunCase);
}

TEST_MAIN(Test)
