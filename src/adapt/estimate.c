/* The residual estimator of the error in the energy norm. With h the size of a cell over the degree, the square of its indicator is

     the integral over the cell of                      (f + div(k grad u) - c u)^2 / (k / h^2 + c)
     + half that over its inner faces of                h / k (the jump of k du/dn)^2
     + that over its faces on Neumann sides of          h / k (g - k du/dn - alpha u)^2
     + that over its faces on Dirichlet sides of        k / h (g - u)^2.

   Faces on interfaces are inner faces. Their jumps are in jumps.c. For a component that is fixed on a side, that is a Dirichlet side.
   stress.c has what differs for elasticity.

   The cut of a trimmed domain is one more side. Where less than a quarter of a cell lies in the domain, h in the first term shrinks
   with that share, since the second derivatives of a good solution may still be large on a sliver.

   A peak of the data between the Gauss points is missed by the load, and the solution does not show it. So large cells are integrated
   a second time, on the denser points of parts.h. That result counts where it more than doubles the indicator. */
#include "adapt/estimator.h"
#include "adapt/parts.h"

/* Raises `square` to that of the thickness of the cells along direction a, over the degree. The thickness is the width over the
   length of the gradient of the parameter, and counts as 0 where the map is singular. `slope` is work space. */
VECTORISED static void RaiseToThickness(const Grid *grid, PetscInt a, const PetscReal width[], PetscReal *restrict slope,
                                        PetscScalar *restrict square)
{
  const size_t    size  = grid->size;
  const PetscReal scale = 1 / (PetscReal)PetscSqr(grid->tensor->knots[a]->degree);

  for (size_t k = 0; k < size; k++) slope[k] = PetscSqr(grid->inverse[a][0][k]);
  for (PetscInt c = 1; c < grid->coordinates; c++)
    for (size_t k = 0; k < size; k++) slope[k] += PetscSqr(grid->inverse[a][c][k]);
  for (size_t k = 0; k < size; k++) {
    const PetscReal singular = slope[k] == 0, next = (1 - singular) * scale * PetscSqr(width[k]) / (slope[k] + singular);

    square[k] = PetscMax(square[k], next);
  }
}

/* At each point, the greatest thickness of its cell over the degree in that direction. */
static PetscErrorCode MeasureCells(Estimator *estimator, const Grid *grid, PetscScalar h[])
{
  PetscReal *width;

  PetscFunctionBegin;
  PetscCall(BufferGet(&estimator->work, 2 * (size_t)grid->size, &width));
  PetscCall(PetscArrayzero(h, grid->size));
  for (PetscInt a = 0; a < grid->dim; a++) {
    GridGetWidths(grid, a, width);
    RaiseToThickness(grid, a, width, width + grid->size, h);
  }
  for (PetscInt k = 0; k < grid->size; k++) h[k] = PetscSqrtReal(h[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StartResiduals(Estimator *estimator, PetscInt g, Residuals *parts)
{
  Grid           *grid      = &estimator->grid[g];
  const Function *diffusion = &estimator->problem->form.diffusion;

  PetscFunctionBegin;
  PetscCall(BufferGet(&estimator->residuals[g], (4 + (size_t)estimator->problem->dof) * grid->size, &parts->k));
  parts->h               = parts->k + grid->size;
  parts->material.lambda = parts->h + grid->size;
  parts->material.mu     = parts->material.lambda + grid->size;
  parts->residual        = parts->material.mu + grid->size;
  if (estimator->problem->elastic) {
    PetscCall(SampleMaterial(estimator->problem, grid, parts->material));
    for (PetscInt k = 0; k < grid->size; k++) parts->k[k] = parts->material.lambda[k] + 2 * parts->material.mu[k];
  } else PetscCall(grid->side < 0 ? GridSample(grid, diffusion, 1, parts->k) : GridSampleLimit(grid, diffusion, parts->k));
  PetscCall(MeasureCells(estimator, grid, parts->h));
  PetscCall(ExtractionStart(&estimator->extraction, estimator->problem->space, grid->patch, grid->level, &grid->functions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode IntegrateSquares(Estimator *estimator, const Grid *grid, const PetscScalar weight[], const PetscScalar residual[],
                                PetscReal *sum[])
{
  const Box      lines = {{0, 0, 0}, {1, grid->n[1], grid->n[2]}};
  const PetscInt cells = BoxWidth(&grid->cells, 0);
  size_t         k     = 0;

  PetscFunctionBegin;
  PetscCall(BufferGet(&estimator->sums, BoxSize(&grid->cells), sum));
  PetscCall(PetscArrayzero(*sum, BoxSize(&grid->cells)));
  ForBox (q, &lines) {
    PetscReal *line = *sum + cells * (q[1] / grid->rule[1].count + BoxWidth(&grid->cells, 1) * (q[2] / grid->rule[2].count));

    for (PetscInt cell = 0; cell < cells; cell++)
      for (PetscInt i = 0; i < grid->n[0] / cells; i++, k++)
        for (PetscInt c = 0; c < estimator->problem->dof; c++)
          line[cell] += grid->measure[k] * weight[k] * PetscSqr(residual[c * (size_t)grid->size + k]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the integrals of IntegrateSquares to the cells of a tile, on which grid[0] is. */
static PetscErrorCode AddSquares(Estimator *estimator, PetscInt tile, const PetscScalar weight[], const PetscScalar residual[])
{
  PetscReal *sum;

  PetscFunctionBegin;
  PetscCall(IntegrateSquares(estimator, &estimator->grid[0], weight, residual, &sum));
  ForBox (cell, &estimator->grid[0].cells) *SquareOf(estimator, tile, cell) += *sum++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds div(k grad u) - c u to the residuals in the cells of grid[0]. */
static PetscErrorCode AddDiffusionOperator(Estimator *estimator, const Residuals *parts, const PetscScalar reaction[])
{
  const EllipticProblem *problem = estimator->problem;
  Grid                  *grid    = &estimator->grid[0];
  const size_t           size = grid->size, vector = grid->coordinates * size;
  PetscScalar           *value, *laplacian, *gradient, *christoffel, *slope;

  PetscFunctionBegin;
  PetscCall(BufferGet(&estimator->work, 2 * size + 3 * vector, &value));
  laplacian   = value + size;
  gradient    = laplacian + size;
  christoffel = gradient + vector;
  slope       = christoffel + vector;
  if (problem->form.diffusion.call) PetscCall(GridSampleGradient(grid, &problem->form.diffusion, 1, parts->k, slope));
  PetscCall(GridEvaluateChristoffel(grid, christoffel));
  for (PetscInt c = 0; c < problem->dof; c++) {
    PetscScalar       *residual = parts->residual + c * size;
    const PetscScalar *coefficient;

    PetscCall(ExtractionExpand(&estimator->extraction, estimator->local + c, problem->dof, &coefficient));
    PetscCall(GridEvaluateGradient(grid, coefficient, gradient));
    PetscCall(GridEvaluateLaplacian(grid, coefficient, christoffel, gradient, laplacian));
    for (size_t k = 0; k < size; k++) residual[k] += parts->k[k] * laplacian[k];
    if (!FunctionIsZero(&problem->form.reaction)) {
      PetscCall(GridEvaluateValue(grid, coefficient, value));
      for (size_t k = 0; k < size; k++) residual[k] -= reaction[k] * value[k];
    }
    if (!problem->form.diffusion.call) continue;
    for (size_t first = 0; first < vector; first += size)
      for (size_t k = 0; k < size; k++) residual[k] += slope[first + k] * gradient[first + k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddCells(Estimator *estimator, const Region *region)
{
  const PetscReal        thinness = region->cut ? PetscMin(4 * region->cut->share, 1) : 1;
  const EllipticProblem *problem  = estimator->problem;
  Grid                  *grid     = &estimator->grid[0];
  PetscScalar           *reaction;
  Residuals              parts;

  PetscFunctionBegin;
  PetscCall(BufferGet(&estimator->reaction, grid->size, &reaction));
  PetscCall(StartResiduals(estimator, 0, &parts));
  PetscCall(GridSample(grid, &problem->source, problem->dof, parts.residual));
  PetscCall(GridSample(grid, &problem->form.reaction, 1, reaction));
  PetscCall(problem->elastic ? AddElasticOperator(estimator, &parts, reaction) : AddDiffusionOperator(estimator, &parts, reaction));
  for (PetscInt k = 0; k < grid->size; k++)
    parts.h[k] = Ratio(PetscSqr(thinness * parts.h[k]), parts.k[k] + PetscMax(reaction[k], 0) * PetscSqr(parts.h[k]));
  PetscCall(AddSquares(estimator, region->tile, parts.h, parts.residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SubtractFlux(Estimator *estimator, Grid *grid, const Residuals *parts)
{
  const size_t size = grid->size;
  PetscScalar *gradient;

  PetscFunctionBegin;
  if (estimator->problem->elastic) {
    PetscCall(SubtractTraction(estimator, grid, parts));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(BufferGet(&estimator->work, grid->coordinates * size, &gradient));
  for (PetscInt c = 0; c < estimator->problem->dof; c++) {
    const PetscScalar *coefficient;

    PetscCall(ExtractionExpand(&estimator->extraction, estimator->local + c, estimator->problem->dof, &coefficient));
    PetscCall(GridEvaluateGradient(grid, coefficient, gradient));
    for (PetscInt q = 0; q < grid->size; q++) {
      PetscReal normal[3];

      GridGetNormal(grid, q, normal);
      for (PetscInt d = 0; d < grid->coordinates; d++) parts->residual[c * size + q] -= parts->k[q] * normal[d] * gradient[d * size + q];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Subtracts u times a factor. */
static PetscErrorCode SubtractValue(Estimator *estimator, Grid *grid, const Function *factor, PetscScalar residual[])
{
  const size_t size = grid->size;
  PetscScalar *value;

  PetscFunctionBegin;
  if (FunctionIsZero(factor)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BufferGet(&estimator->work, 2 * size, &value));
  PetscCall(GridSample(grid, factor, 1, value + size));
  for (PetscInt c = 0; c < estimator->problem->dof; c++) {
    const PetscScalar *coefficient;

    PetscCall(ExtractionExpand(&estimator->extraction, estimator->local + c, estimator->problem->dof, &coefficient));
    PetscCall(GridEvaluateValue(grid, coefficient, value));
    for (size_t k = 0; k < size; k++) residual[c * size + k] -= value[size + k] * value[k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasNeumannValue(const EllipticProblem *problem, const Grid *grid, PetscInt component)
{
  return (PetscBool)!ComponentIsHeld(problem, grid->patch, grid->side, component);
}

/* The misfit of the components that have the Neumann value on the side, or else of the others. */
static PetscErrorCode AddMisfit(Estimator *estimator, PetscInt tile, PetscBool neumann)
{
  const EllipticProblem *problem = estimator->problem;
  Grid                  *grid    = &estimator->grid[0];
  PetscInt               count   = 0;
  Residuals              parts;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < problem->dof; c++) count += HasNeumannValue(problem, grid, c) == neumann;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(StartResiduals(estimator, 0, &parts));
  PetscCall(GridSample(grid, neumann ? &problem->neumann : &problem->dirichlet, problem->dof, parts.residual));
  if (neumann) PetscCall(SubtractFlux(estimator, grid, &parts));
  PetscCall(SubtractValue(estimator, grid, neumann ? &problem->robin : &(Function){.constant = 1}, parts.residual));
  for (PetscInt c = 0; c < problem->dof; c++)
    if (HasNeumannValue(problem, grid, c) != neumann) PetscCall(PetscArrayzero(parts.residual + (size_t)c * grid->size, grid->size));
  for (PetscInt q = 0; q < grid->size; q++) parts.h[q] = neumann ? Ratio(parts.h[q], parts.k[q]) : Ratio(parts.k[q], parts.h[q]);
  PetscCall(AddSquares(estimator, tile, parts.h, parts.residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddBoundaryFaces(Estimator *estimator, PetscInt tile)
{
  PetscFunctionBegin;
  PetscCall(AddMisfit(estimator, tile, PETSC_TRUE));
  PetscCall(AddMisfit(estimator, tile, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether data that the terms of a region depend on are given by functions. */
static PetscBool DataVary(const EllipticProblem *problem, const Region *region)
{
  if (problem->form.diffusion.call || problem->young.call || problem->poisson.call) return PETSC_TRUE;
  if (region->sides) return (PetscBool)(problem->dirichlet.call || problem->neumann.call || problem->robin.call);
  return (PetscBool)(problem->source.call || problem->form.reaction.call);
}

/* The cells, or their faces on some outer sides. With `dense`, only those that need denser points, and on those. */
static PetscErrorCode AddRegion(Estimator *estimator, Region region, PetscBool dense)
{
  Grid     *grid  = &estimator->grid[0];
  CellParts parts = {.all = {{0, 0, 0}, {1, 1, 1}}};

  PetscFunctionBegin;
  if (dense && !DataVary(estimator->problem, &region)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GridBegin(grid, estimator->mesh, estimator->problem->domain, 0));
  if (!region.sides) grid->order = 2;
  while (RegionNext(&region, grid)) {
    if (dense) PetscCall(CellPartsChoose(grid, &region, &parts));
    if (BoxIsEmpty(&parts.all)) continue;
    ForBox (part, &parts.all) {
      PetscCall(dense ? GridSetPartOfCells(grid, &region, &parts, part) : GridSetPart(grid, &region));
      PetscCall(region.sides ? AddBoundaryFaces(estimator, region.tile) : AddCells(estimator, &region));
    }
  }
  PetscCall(GridEnd(grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds all terms but the jumps. */
static PetscErrorCode AddRegions(Estimator *estimator, const SideSet outer[], PetscBool dense)
{
  PetscFunctionBegin;
  PetscCall(AddRegion(estimator, (Region){0}, dense));
  PetscCall(AddRegion(estimator, (Region){.sides = outer}, dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EstimateSquares(const EllipticProblem *problem, const PetscScalar local[], PetscReal square[])
{
  const Mesh    *mesh      = problem->space->mesh;
  const size_t   n         = (size_t)mesh->owned * mesh->volume;
  Estimator      estimator = {.problem = problem, .mesh = mesh, .local = local, .chain.order = 2};
  SideSet       *outer;
  PetscReal     *usual, *dense;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(n, &usual, n, &dense));
  PetscCall(FindSidesOfKinds(problem->space, problem->domain, DIRICHLET_SIDES | NEUMANN_SIDES, &outer));
  estimator.square = dense;
  error            = AddRegions(&estimator, outer, PETSC_TRUE);
  estimator.square = usual;
  if (!error) error = AddRegions(&estimator, outer, PETSC_FALSE);
  if (!error) error = AddJumps(&estimator);
  for (size_t k = 0; k < n; k++)
    if (mesh->state[k] == ACTIVE) *square++ = dense[k] > 4 * usual[k] ? dense[k] : usual[k];
  PetscCall(PetscFree2(usual, dense));
  PetscCall(PetscFree(outer));
  PetscCall(ExtractionFree(&estimator.extraction));
  PetscCall(PostFree(&estimator.post));
  for (PetscInt g = 0; g < 2; g++) PetscCall(BufferFree(&estimator.residuals[g]));
  PetscCall(ChainRuleFree(&estimator.chain));
  PetscCall(BufferFree(&estimator.reaction));
  PetscCall(BufferFree(&estimator.sums));
  PetscCall(BufferFree(&estimator.states));
  PetscCall(BufferFree(&estimator.work));
  PetscFunctionReturn(error);
}
