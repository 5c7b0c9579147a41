#include "assembly/elasticity.h"

static void RefusePoissonRatio(Grid *grid, PetscInt point, PetscReal nu)
{
  double x[3] = {0, 0, 0};

  for (PetscInt c = 0; c < grid->coordinates; c++) x[c] = (double)grid->x[c][point];
  FaultSet(&grid->fault, PETSC_ERR_USER_INPUT, "The Poisson ratio is %g at (%g, %g, %g); it must be above -1 and below 1/2", (double)nu,
           x[0], x[1], x[2]);
}

PetscErrorCode SampleMaterial(const EllipticProblem *problem, Grid *grid, Material material)
{
  PetscScalar *young = material.mu, *poisson = material.lambda;

  PetscFunctionBegin;
  PetscCall(grid->side < 0 ? GridSample(grid, &problem->young, 1, young) : GridSampleLimit(grid, &problem->young, young));
  PetscCall(grid->side < 0 ? GridSample(grid, &problem->poisson, 1, poisson) : GridSampleLimit(grid, &problem->poisson, poisson));
  for (PetscInt k = 0; k < grid->size; k++) {
    const PetscReal nu     = poisson[k];
    const PetscBool stable = (PetscBool)(nu > -1 && nu < 0.5);

    if (!stable && grid->side < 0) RefusePoissonRatio(grid, k, nu);
    material.mu[k]     = stable ? young[k] / (2 * (1 + nu)) : 0;
    material.lambda[k] = stable ? 2 * material.mu[k] * nu / (1 - (problem->planeStress ? 1 : 2) * nu) : 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The chain rule, from the differences of E and nu. */
PetscErrorCode SampleMaterialGradient(const EllipticProblem *problem, Grid *grid, Material gradient)
{
  const size_t size = grid->size;
  PetscScalar *young, *poisson;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(size, &young, size, &poisson));
  PetscCall(GridSample(grid, &problem->young, 1, young));
  PetscCall(GridSample(grid, &problem->poisson, 1, poisson));
  PetscCall(GridSampleGradient(grid, &problem->young, 1, young, gradient.mu));
  PetscCall(GridSampleGradient(grid, &problem->poisson, 1, poisson, gradient.lambda));
  if (!grid->fault.code) {
    for (size_t k = 0; k < grid->coordinates * size; k++) {
      const PetscReal E = young[k % size], nu = poisson[k % size], dE = gradient.mu[k], dnu = gradient.lambda[k];
      const PetscReal m = problem->planeStress ? 1 : 2, denominator = (1 + nu) * (1 - m * nu);

      gradient.mu[k]     = (dE - E * dnu / (1 + nu)) / (2 * (1 + nu));
      gradient.lambda[k] = (nu * dE + E * dnu * (1 + m * nu * nu) / denominator) / denominator;
    }
  }
  PetscCall(PetscFree2(young, poisson));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EvaluateStress(Grid *grid, Extraction *extraction, const PetscScalar local[], Material material, PetscScalar stress[])
{
  const size_t dim = grid->dim, size = grid->size;

  PetscFunctionBegin;
  for (size_t a = 0; a < dim; a++) {
    const PetscScalar *coefficient;

    PetscCall(ExtractionExpand(extraction, local + a, grid->dim, &coefficient));
    PetscCall(GridEvaluateGradient(grid, coefficient, stress + a * dim * size));
  }
  for (size_t k = 0; k < size; k++) ApplyHookesLaw(dim, material.lambda[k], material.mu[k], size, stress + k);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Beyond the dimension the normal stresses are lambda div u, unless they are 0. The von Mises stress is sqrt(3/2) times the norm of the
   deviator. */
PetscErrorCode EvaluateWholeStress(const EllipticProblem *problem, Grid *grid, Extraction *extraction, const PetscScalar local[],
                                   Buffer *memory)
{
  const size_t dim = grid->dim, size = grid->size;
  PetscScalar *whole;

  PetscFunctionBegin;
  PetscCall(BufferGet(memory, (12 + dim * dim) * size, &whole));
  PetscScalar   *vonMises = whole + 9 * size, *stress = whole + 12 * size;
  const Material material = {.lambda = whole + 10 * size, .mu = whole + 11 * size};

  PetscCall(SampleMaterial(problem, grid, material));
  PetscCall(EvaluateStress(grid, extraction, local, material, stress));
  for (size_t k = 0; k < size; k++) {
    PetscReal trace = 0, across = 0, square = 0;

    for (size_t a = 0; a < dim; a++) trace += stress[(a * dim + a) * size + k];
    if (!problem->planeStress && trace != 0)
      across = material.lambda[k] * trace / ((PetscReal)dim * material.lambda[k] + 2 * material.mu[k]);
    trace += (PetscReal)(3 - dim) * across;
    for (size_t a = 0; a < 3; a++)
      for (size_t c = 0; c < 3; c++) {
        PetscScalar *entry = &whole[(a * 3 + c) * size + k];

        if (a < dim && c < dim) *entry = stress[(a * dim + c) * size + k];
        else *entry = a == c ? across : 0;
        square += PetscSqr(*entry - (a == c ? trace / 3 : 0));
      }
    vonMises[k] = PetscSqrtReal(1.5 * square);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coefficients of the form at all points of a grid. */
typedef struct {
  const EllipticProblem *problem;
  Material               material;
  PetscScalar           *longitudinal, *reaction; /* lambda + 2 mu, and c */
  Buffer                 memory;
} ElasticSamples;

static PetscErrorCode StartElastic(void *context, Grid *grid, ChainRule *chain)
{
  ElasticSamples *samples  = context;
  Material       *material = &samples->material;
  const size_t    stride   = chain->stride;

  PetscFunctionBegin;
  PetscCall(BufferGet(&samples->memory, 4 * stride, &material->lambda));
  PetscCall(PetscArrayzero(material->lambda, 4 * stride));
  material->mu          = material->lambda + stride;
  samples->longitudinal = material->mu + stride;
  samples->reaction     = samples->longitudinal + stride;
  PetscCall(SampleMaterial(samples->problem, grid, *material));
  PetscCall(GridSample(grid, &samples->problem->form.reaction, 1, samples->reaction));
  for (PetscInt k = 0; k < grid->size; k++) samples->longitudinal[k] = material->lambda[k] + 2 * material->mu[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between v_a and u_b the form is lambda d_a v_a d_b u_b + mu d_b v_a d_a u_b, and if a = b also mu grad v_a . grad u_a + c v_a u_a. */
static PetscErrorCode SampleElastic(void *context, Grid *grid, PetscInt first, PetscInt n, FormBlock block[])
{
  const ElasticSamples *samples = context;
  const PetscInt        dim     = grid->dim;

  PetscFunctionBeginHot;
  for (PetscInt a = 0; a < dim; a++) {
    FormBlock *diagonal = &block[a * dim + a];

    if (!FunctionIsZero(&samples->problem->form.reaction)) diagonal->g[0][0] = samples->reaction + first;
    for (PetscInt b = 0; b < dim; b++) {
      diagonal->g[1 + b][1 + b] = (a == b ? samples->longitudinal : samples->material.mu) + first;
      if (a == b) continue;
      block[a * dim + b].g[1 + a][1 + b] = samples->material.lambda + first;
      block[a * dim + b].g[1 + b][1 + a] = samples->material.mu + first;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddElasticForm(const EllipticProblem *problem, Mat A)
{
  ElasticSamples     samples = {.problem = problem};
  const BilinearForm form    = {
         .components = problem->dof, .order = 1, .batch = 128, .start = StartElastic, .sample = SampleElastic, .context = &samples};
  PetscErrorCode error;

  PetscFunctionBegin;
  error = AddBilinearForm(problem->space, problem->domain, (Region){0}, &form, &problem->space->unknowns, problem->dof, A, NULL);
  PetscCall(BufferFree(&samples.memory));
  PetscFunctionReturn(error);
}
