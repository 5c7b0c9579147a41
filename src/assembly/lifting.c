/* Moving Dirichlet values to the right-hand side, without a matrix for them. */
#include "assembly/elasticity.h"
#include "assembly/springs.h"

typedef struct {
  const EllipticProblem *problem;
  Grid                   grid;
  ChainRule              chain;
  Extraction             extraction;
  Buffer                 coefficients; /* of the equation, at the points */
  Buffer                 work;
} Lifting;

static PetscBool IsZero(PetscInt n, const PetscScalar value[])
{
  for (PetscInt k = 0; k < n; k++)
    if (value[k] != 0) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Starts the extraction on a part of the domain, and tells whether the spline vanishes there, as it does on most. */
static PetscErrorCode StartPart(Lifting *lifting, const Region *region, const PetscScalar lifted[], PetscBool *vanishes)
{
  const Space   *space     = lifting->problem->space;
  const TileKey *key       = &space->mesh->key[region->tile];
  const Box      functions = TensorFunctionsOn(SpaceTensor(space, key->patch), key->level, &region->cells);

  PetscFunctionBegin;
  *vanishes = PETSC_TRUE;
  PetscCall(ExtractionStart(&lifting->extraction, space, key->patch, key->level, &functions));
  for (PetscInt c = 0; c < lifting->problem->dof; c++) {
    const PetscScalar *coefficient;

    PetscCall(ExtractionExpand(&lifting->extraction, lifted + c, lifting->problem->dof, &coefficient));
    *vanishes = IsZero(BoxSize(&functions), coefficient);
    if (!*vanishes) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Subtracts the form of one component, given its diffusion k and its reaction c at the points. */
static PetscErrorCode LiftComponent(Lifting *lifting, const PetscScalar k[], const PetscScalar c[], const PetscScalar lifted[],
                                    PetscScalar local[])
{
  Grid              *grid   = &lifting->grid;
  const size_t       stride = lifting->chain.stride;
  const PetscScalar *coefficient;
  PetscScalar       *f[DERIVATIVES] = {NULL}, *integral; /* the value and the gradient, and then their terms */

  PetscFunctionBegin;
  PetscCall(BufferGet(&lifting->work, (1 + grid->coordinates) * stride, &f[0]));
  for (PetscInt s = 1; s <= grid->coordinates; s++) f[s] = f[0] + s * stride;
  PetscCall(ExtractionExpand(&lifting->extraction, lifted, lifting->problem->dof, &coefficient));
  PetscCall(ChainRuleEvaluate(&lifting->chain, grid, coefficient, f));
  for (PetscInt s = 0; s <= grid->coordinates; s++)
    for (PetscInt q = 0; q < grid->size; q++) f[s][q] *= s ? -k[q] : -c[q];
  PetscCall(ExtractionGetInput(&lifting->extraction, &grid->functions, &integral));
  PetscCall(ChainRuleIntegrate(&lifting->chain, grid, (const PetscScalar *const *)f, integral));
  PetscCall(ExtractionAddToLocal(&lifting->extraction, local, lifting->problem->dof));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LiftDiffusion(Lifting *lifting, const PetscScalar lifted[], PetscScalar local[])
{
  const EllipticProblem *problem = lifting->problem;
  Grid                  *grid    = &lifting->grid;
  PetscScalar           *data;

  PetscFunctionBegin;
  PetscCall(BufferGet(&lifting->coefficients, 2 * (size_t)grid->size, &data));
  PetscCall(GridSample(grid, &problem->form.diffusion, 1, data));
  PetscCall(GridSample(grid, &problem->form.reaction, 1, data + grid->size));
  for (PetscInt c = 0; c < problem->dof; c++) PetscCall(LiftComponent(lifting, data, data + grid->size, lifted + c, local + c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Subtracts the integrals of sigma : grad v + c u . v, one row of the stress at a time. */
static PetscErrorCode LiftElastic(Lifting *lifting, const PetscScalar lifted[], PetscScalar local[])
{
  Grid        *grid = &lifting->grid;
  const size_t dim = grid->dim, size = grid->size, stride = lifting->chain.stride;
  PetscScalar *reaction, *f[DERIVATIVES] = {NULL};

  PetscFunctionBegin;
  PetscCall(BufferGet(&lifting->coefficients, (3 + dim * dim) * size, &reaction));
  PetscCall(BufferGet(&lifting->work, (1 + dim) * stride, &f[0]));
  PetscCall(PetscArrayzero(f[0], (1 + dim) * stride));
  for (size_t s = 1; s <= dim; s++) f[s] = f[0] + s * stride;
  const Material material = {.lambda = reaction + size, .mu = reaction + 2 * size};
  PetscScalar   *stress   = reaction + 3 * size;

  PetscCall(GridSample(grid, &lifting->problem->form.reaction, 1, reaction));
  PetscCall(SampleMaterial(lifting->problem, grid, material));
  PetscCall(EvaluateStress(grid, &lifting->extraction, lifted, material, stress));
  for (size_t a = 0; a < dim; a++) {
    const PetscScalar *coefficient;
    PetscScalar       *integral;

    PetscCall(ExtractionExpand(&lifting->extraction, lifted + a, grid->dim, &coefficient));
    PetscCall(GridEvaluateValue(grid, coefficient, f[0]));
    for (size_t k = 0; k < size; k++) f[0][k] *= -reaction[k];
    for (size_t c = 0; c < dim; c++)
      for (size_t k = 0; k < size; k++) f[1 + c][k] = -stress[(a * dim + c) * size + k];
    PetscCall(ExtractionGetInput(&lifting->extraction, &grid->functions, &integral));
    PetscCall(ChainRuleIntegrate(&lifting->chain, grid, (const PetscScalar *const *)f, integral));
    PetscCall(ExtractionAddToLocal(&lifting->extraction, local + a, grid->dim));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubtractForm(const EllipticProblem *problem, const PetscScalar spline[], PetscScalar local[])
{
  Lifting lifting = {.problem = problem, .chain.order = 1};
  Grid   *grid    = &lifting.grid;
  Region  region  = {0};

  PetscFunctionBegin;
  PetscCall(GridBegin(grid, problem->space->mesh, problem->domain, 0));
  while (RegionNext(&region, grid)) {
    PetscBool vanishes;

    PetscCall(StartPart(&lifting, &region, spline, &vanishes));
    if (vanishes) continue;
    PetscCall(GridSetPart(grid, &region));
    PetscCall(ChainRuleSetGrid(&lifting.chain, grid));
    PetscCall(problem->elastic ? LiftElastic(&lifting, spline, local) : LiftDiffusion(&lifting, spline, local));
  }
  PetscCall(BufferFree(&lifting.coefficients));
  PetscCall(BufferFree(&lifting.work));
  PetscCall(ChainRuleFree(&lifting.chain));
  PetscCall(ExtractionFree(&lifting.extraction));
  PetscCall(GridEnd(grid));
  PetscCall(SubtractSprings(problem, spline, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddLifting(const EllipticProblem *problem, const PetscScalar boundary[], PetscScalar local[])
{
  const Space   *space = problem->space;
  const size_t   dof   = problem->dof;
  PetscScalar   *lifted;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(space->locals * dof, &lifted));
  for (PetscInt s = 0; s < space->slots; s++)
    if (space->local[s] >= 0 && space->unknowns.of[s] < 0)
      PetscCall(PetscArraycpy(lifted + space->local[s] * dof, boundary + space->local[s] * dof, dof));
  error = SubtractForm(problem, lifted, local);
  if (!error) error = AddNitscheLoad(problem, lifted, local);
  PetscCall(PetscFree(lifted));
  PetscFunctionReturn(error);
}
