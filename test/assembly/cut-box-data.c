/* A box that is cut into turned and mirrored patches has the boundary values, the load, the indicators and the values at points of the
   single patch with C0 lines. */
/* ranks: 1 3 */
#include "support/cutbox.h"
#include "support/scattered.h"

#define PROBES 8

typedef struct {
  PetscReal   l2, h1; /* of the boundary values */
  PetscScalar load;   /* times a random vector */
  PetscReal   indicators;
  PetscScalar value[PROBES * 2];
} Results;

/* The context is the number of components. */
static PetscErrorCode Data(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *components)
{
  for (PetscInt c = 0; c < *(PetscInt *)components; c++) {
    value[c] = 3 + PetscSinReal((PetscReal)c + x[0] + 2 * x[1] - x[2]);
    if (normal) value[c] += normal[0] - 0.5 * normal[1] + 0.25 * normal[2];
  }
  return PETSC_SUCCESS;
}

/* The sum of the indicators, each times a random number that belongs to its cell. */
static PetscErrorCode WeighIndicators(const CutBox *box, const Solution *s, PetscReal *sum)
{
  const PetscScalar *eta;
  PetscInt           cells;
  Vec                indicators;

  PetscFunctionBegin;
  PetscCall(DMTHBEstimate(s->dm, s->u, &indicators, NULL));
  PetscCall(VecGetLocalSize(indicators, &cells));
  PetscCall(VecGetArrayRead(indicators, &eta));
  *sum = 0;
  for (PetscInt k = 0; k < cells; k++) {
    PetscInt patch, level;
    Index    index[3];

    PetscCall(DMTHBGetCellPatch(s->dm, k, &patch));
    PetscCall(DMTHBGetCell(s->dm, k, &level, index, NULL, NULL));
    *sum += eta[k] * CutBoxNoise(box, 0, patch, level, PETSC_FALSE, index);
  }
  PetscCall(VecRestoreArrayRead(indicators, &eta));
  PetscCall(VecDestroy(&indicators));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, 1, MPIU_REAL, MPIU_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank asks for points of its own choice in the unit cube. */
static PetscErrorCode Probe(PetscInt dim, const Solution *s, PetscScalar value[])
{
  Random    random = {(uint64_t)PetscGlobalRank};
  PetscReal x[PROBES * 3], u[PROBES * 3], image[PROBES * 3];
  PetscInt  patch[PROBES];
  PetscBool inside[PROBES];

  PetscFunctionBegin;
  for (PetscInt k = 0; k < PROBES * dim; k++) x[k] = RandomReal(&random);
  PetscCall(DMTHBFindPatches(s->dm, PROBES, x, patch, u, inside));
  PetscCall(DMTHBEvaluateInPatches(s->dm, s->u, PROBES, patch, u, image, value, NULL));
  for (PetscInt k = 0; k < PROBES; k++) Check(inside[k], "A point of the box was not found");
  for (PetscInt k = 0; k < PROBES * dim; k++) CheckClose(image[k], x[k], 1e-12);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compute(const CutBox *box, PetscBool varying, Results *results)
{
  PetscInt one = 1, dof = box->plain->dof;
  Solution s;
  Vec      b, x;

  PetscFunctionBegin;
  PetscCall(CutBoxDescribe(box, &s.dm));
  PetscCall(SolutionSetUp(&s));
  for (DMTHBCoefficient which = varying ? DMTHB_DIFFUSION : DMTHB_REACTION; which <= DMTHB_NEUMANN; which++)
    PetscCall(DMTHBSetCoefficient(s.dm, which, Data, which < DMTHB_SOURCE ? &one : &dof));
  PetscCall(DMCreateGlobalVector(s.dm, &b));
  PetscCall(DMCreateGlobalVector(s.dm, &x));
  PetscCall(CutBoxFill(box, 1, s.dm, x));
  PetscCall(DMTHBProjectBoundary(s.dm, s.u));
  PetscCall(DMTHBComputeErrors(s.dm, s.u, NULL, NULL, NULL, &results->l2, &results->h1));
  PetscCall(DMTHBAssembleLoad(s.dm, s.u, b));
  PetscCall(VecDot(b, x, &results->load));
  PetscCall(DMGlobalToLocal(s.dm, x, INSERT_VALUES, s.u));
  PetscCall(WeighIndicators(box, &s, &results->indicators));
  if (!box->ring) PetscCall(Probe(box->plain->dim, &s, results->value));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(SolutionFree(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunCase(PetscInt number)
{
  Random       random   = RandomCase(number);
  Results      expected = {0}, results = {0};
  static Plain plain;
  CutBox       whole, cut;

  PetscFunctionBegin;
  RandomCutBox(&random, number, &plain, &whole, &cut);
  PetscCall(Compute(&whole, (PetscBool)(number % 2), &expected));
  PetscCall(Compute(&cut, (PetscBool)(number % 2), &results));
  CheckClose(results.l2, expected.l2, 1e-9);
  CheckClose(results.h1, expected.h1, 1e-9);
  CheckClose(results.load, expected.load, 1e-8);
  CheckClose(results.indicators, expected.indicators, 1e-8);
  for (PetscInt k = 0; k < PROBES * plain.dof; k++) CheckClose(results.value[k], expected.value[k], 1e-9);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  return RunCases(PetscGlobalSize == 1 ? 30 : 15, RunCase);
}

TEST_MAIN(Test)
