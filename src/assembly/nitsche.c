/* Dirichlet values g on the cut, by Nitsche's method. With F(u) the flux k du/dn or the traction, the form gets the integral over the cut of

     gamma u . v - F(u) . v - F(v) . u,

   and the load that of gamma g . v - F(v) . g. Both have only the components that are given there.

   The square of F(v) is at most s times the density of energy, where s is k, or lambda + 2 mu. So by trace.c the form is positive once gamma
   exceeds s (p + 1)^2 / h. Where the cell is softer than at the cut, gamma must grow by that ratio. */
#include "assembly/elasticity.h"

typedef struct {
  const EllipticProblem *problem;
  Grid                   inner; /* within the cell */
  PetscInt               stride;
  PetscScalar           *gamma;
  PetscScalar           *flux; /* array (a dof + b) dim + c: the coefficient in -F(u)_a of the derivative of u_b by coordinate c */
  Buffer                 memory, innerMemory;
} Nitsche;

/* A mass matrix has no flux. */
static PetscBool AnyIsGiven(const EllipticProblem *problem)
{
  if (!problem->elastic && FunctionIsZero(&problem->form.diffusion)) return PETSC_FALSE;
  for (PetscInt c = 0; c < problem->dof; c++)
    if (ComponentIsHeld(problem, 0, CUT_SIDE, c)) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* For diffusion, k takes the place of mu, and lambda is 0. */
static PetscErrorCode SampleStiffness(const EllipticProblem *problem, Grid *grid, Material material)
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(material.lambda, grid->size));
  PetscCall(problem->elastic ? SampleMaterial(problem, grid, material) : GridSample(grid, &problem->form.diffusion, 1, material.mu));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Stiffness(const EllipticProblem *problem, Material material, PetscInt k)
{
  return problem->elastic ? PetscMax(material.lambda[k], 0) + 2 * material.mu[k] : material.mu[k];
}

/* The least s within the cell of a grid; infinite if it does not vary. */
static PetscErrorCode FindSoftest(Nitsche *nitsche, Grid *grid, PetscReal *softest)
{
  const EllipticProblem *problem = nitsche->problem;
  Grid                  *inner   = &nitsche->inner;
  Material               material;

  PetscFunctionBegin;
  *softest = PETSC_MAX_REAL;
  if (problem->elastic ? !problem->young.call && !problem->poisson.call : !problem->form.diffusion.call) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GridSetCutCell(inner, grid->patch, grid->level, &grid->cells, grid->cut));
  PetscCall(BufferGet(&nitsche->innerMemory, 2 * (size_t)inner->size, &material.lambda));
  material.mu = material.lambda + inner->size;
  PetscCall(SampleStiffness(problem, inner, material));
  if (!grid->fault.code) grid->fault = inner->fault;
  for (PetscInt k = 0; k < inner->size; k++)
    if (Stiffness(problem, material, k) > 0) *softest = PetscMin(*softest, Stiffness(problem, material, k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar *Flux(const Nitsche *nitsche, PetscInt a, PetscInt b, PetscInt c)
{
  return nitsche->flux + ((size_t)(a * nitsche->problem->dof + b) * nitsche->problem->domain->coordinates + c) * nitsche->stride;
}

static PetscErrorCode StartNitsche(void *context, Grid *grid, ChainRule *chain)
{
  Nitsche               *nitsche = context;
  const EllipticProblem *problem = nitsche->problem;
  const size_t           stride = chain->stride, arrays = 3 + (size_t)PetscSqr(problem->dof) * grid->coordinates;
  PetscReal              softest;

  PetscFunctionBegin;
  PetscCall(BufferGet(&nitsche->memory, arrays * stride, &nitsche->gamma));
  PetscCall(PetscArrayzero(nitsche->gamma, arrays * stride));
  const Material material = {.lambda = nitsche->gamma + stride, .mu = nitsche->gamma + 2 * stride};

  nitsche->stride = chain->stride;
  nitsche->flux   = nitsche->gamma + 3 * stride;
  PetscCall(SampleStiffness(problem, grid, material));
  PetscCall(FindSoftest(nitsche, grid, &softest));
  PetscCall(GridStabiliseCut(grid, nitsche->gamma));
  for (PetscInt k = 0; k < grid->size; k++) {
    const PetscReal s = Stiffness(problem, material, k), h = nitsche->gamma[k];
    PetscReal       n[3];

    nitsche->gamma[k] = NITSCHE_MARGIN * s * PetscMax(s / softest, 1) * (PetscReal)PetscSqr(GridLargestDegree(grid) + 1) / h;
    GridGetNormal(grid, k, n);
    for (PetscInt a = 0; a < problem->dof; a++)
      for (PetscInt c = 0; c < grid->coordinates; c++) {
        Flux(nitsche, a, a, c)[k] -= material.mu[k] * n[c];
        if (!problem->elastic) continue;
        Flux(nitsche, a, c, c)[k] -= material.lambda[k] * n[a];
        Flux(nitsche, a, c, a)[k] -= material.mu[k] * n[c];
      }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SampleNitsche(void *context, Grid *grid, PetscInt first, PetscInt n, FormBlock block[])
{
  const Nitsche *nitsche = context;
  const PetscInt dof     = nitsche->problem->dof;

  PetscFunctionBeginHot;
  for (PetscInt a = 0; a < dof; a++) {
    if (!ComponentIsHeld(nitsche->problem, 0, CUT_SIDE, a)) continue;
    block[a * dof + a].g[0][0] = nitsche->gamma + first;
    for (PetscInt b = 0; b < dof; b++)
      for (PetscInt c = 0; c < grid->coordinates; c++)
        if (a == b || nitsche->problem->elastic)
          block[a * dof + b].g[0][1 + c] = block[b * dof + a].g[1 + c][0] = Flux(nitsche, a, b, c) + first;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NitscheBegin(const EllipticProblem *problem, Nitsche *nitsche, SideSet *sides[])
{
  PetscFunctionBegin;
  *nitsche = (Nitsche){.problem = problem};
  PetscCall(GridBegin(&nitsche->inner, problem->space->mesh, problem->domain, 0));
  PetscCall(FindSidesOfBoundary(problem->domain, DomainBoundary(problem->domain, 0, CUT_SIDE), sides));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NitscheEnd(Nitsche *nitsche, SideSet *sides[])
{
  PetscFunctionBegin;
  PetscCall(GridFree(&nitsche->inner));
  PetscCall(BufferFree(&nitsche->memory));
  PetscCall(BufferFree(&nitsche->innerMemory));
  PetscCall(PetscFree(*sides));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddNitscheForm(const EllipticProblem *problem, Mat A)
{
  Nitsche            nitsche;
  const BilinearForm form = {
      .components = problem->dof, .order = 1, .batch = 128, .start = StartNitsche, .sample = SampleNitsche, .context = &nitsche};
  SideSet       *sides;
  PetscErrorCode error;

  PetscFunctionBegin;
  if (!AnyIsGiven(problem)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(NitscheBegin(problem, &nitsche, &sides));
  error =
      AddBilinearForm(problem->space, problem->domain, (Region){.sides = sides}, &form, &problem->space->unknowns, problem->dof, A, NULL);
  PetscCall(NitscheEnd(&nitsche, &sides));
  PetscFunctionReturn(error);
}

/* What the load on one cell is computed with. */
typedef struct {
  Grid       grid;
  ChainRule  chain;
  Extraction extraction;
  FormBlock *block;
  Buffer     memory;
} CellLoad;

/* The form between each basis function and w, which has the value u - g and the gradient of u, is subtracted. */
static PetscErrorCode AddCellLoad(Nitsche *nitsche, CellLoad *load, const PetscScalar spline[], PetscScalar local[])
{
  const EllipticProblem *problem = nitsche->problem;
  Grid                  *grid    = &load->grid;
  const size_t           dof = problem->dof, stride = load->chain.stride, derivatives = 1 + grid->coordinates;
  PetscScalar           *w, *f[DERIVATIVES] = {NULL}, *integral;

  PetscFunctionBegin;
  PetscCall(BufferGet(&load->memory, ((dof + 1) * derivatives + dof) * stride, &w));
  PetscCall(PetscArrayzero(w, dof * derivatives * stride));
  PetscScalar *terms = w + dof * derivatives * stride, *g = terms + derivatives * stride;

  PetscCall(GridSample(grid, &problem->dirichlet, problem->dof, g));
  PetscCall(ExtractionStart(&load->extraction, problem->space, grid->patch, grid->level, &grid->functions));
  for (size_t b = 0; b < dof; b++) {
    const PetscScalar *coefficient;

    for (size_t t = 0; t < derivatives; t++) f[t] = w + (b * derivatives + t) * stride;
    PetscCall(ExtractionExpand(&load->extraction, spline + b, problem->dof, &coefficient));
    PetscCall(ChainRuleEvaluate(&load->chain, grid, coefficient, f));
    for (PetscInt k = 0; k < grid->size; k++) f[0][k] -= g[b * grid->size + k];
  }
  PetscCall(SampleNitsche(nitsche, grid, 0, grid->size, load->block));
  for (size_t a = 0; a < dof; a++) {
    PetscCall(PetscArrayzero(terms, derivatives * stride));
    for (size_t s = 0; s < derivatives; s++) {
      f[s] = terms + s * stride;
      for (size_t bt = 0; bt < dof * derivatives; bt++) {
        const PetscScalar *factor = load->block[a * dof + bt / derivatives].g[s][bt % derivatives];

        for (PetscInt k = 0; factor && k < grid->size; k++) f[s][k] -= factor[k] * w[bt * stride + k];
      }
    }
    PetscCall(ExtractionGetInput(&load->extraction, &grid->functions, &integral));
    PetscCall(ChainRuleIntegrate(&load->chain, grid, (const PetscScalar *const *)f, integral));
    PetscCall(ExtractionAddToLocal(&load->extraction, local + a, problem->dof));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddNitscheLoad(const EllipticProblem *problem, const PetscScalar spline[], PetscScalar local[])
{
  Nitsche  nitsche;
  CellLoad load = {.chain.order = 1};
  SideSet *sides;

  PetscFunctionBegin;
  if (!AnyIsGiven(problem)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(NitscheBegin(problem, &nitsche, &sides));
  PetscCall(PetscCalloc1(PetscSqr(problem->dof), &load.block));
  PetscCall(GridBegin(&load.grid, problem->space->mesh, problem->domain, 0));
  for (Region region = {.sides = sides}; RegionNext(&region, &load.grid);) {
    PetscCall(GridSetPart(&load.grid, &region));
    PetscCall(ChainRuleSetGrid(&load.chain, &load.grid));
    PetscCall(StartNitsche(&nitsche, &load.grid, &load.chain));
    PetscCall(AddCellLoad(&nitsche, &load, spline, local));
  }
  PetscCall(PetscFree(load.block));
  PetscCall(BufferFree(&load.memory));
  PetscCall(ChainRuleFree(&load.chain));
  PetscCall(ExtractionFree(&load.extraction));
  PetscCall(NitscheEnd(&nitsche, &sides));
  PetscCall(GridEnd(&load.grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}
