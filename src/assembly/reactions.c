#include "assembly/reactions.h"
#include "assembly/elasticity.h"
#include "geometry/map.h"

typedef struct {
  const EllipticProblem *problem;
  const PetscScalar     *u;
  PetscScalar           *rest;   /* a local vector: minus the numerators of g, and then its coefficients */
  PetscScalar           *extent; /* likewise the denominators */
  PetscScalar           *force;
  PetscMPIInt           *supported;
  SideSet               *outer;
  Grid                   grid;
  ChainRule              chain;
  Extraction             extraction;
  Buffer                 fluxes, values;
} Reactions;

/* Whether the functions on the present side have given coefficients in a component. */
static PetscBool IsHeld(const Reactions *reactions, PetscInt component)
{
  const Grid *grid = &reactions->grid;

  return (PetscBool)(grid->side != CUT_SIDE && ComponentIsHeld(reactions->problem, grid->patch, grid->side, component));
}

/* Adds the integral of some values at the points to a component of the force of their boundary. */
static void AddForce(Reactions *reactions, PetscInt component, const PetscScalar value[])
{
  const Grid    *grid     = &reactions->grid;
  const PetscInt boundary = GridBoundary(grid) - 1;

  reactions->supported[boundary] = 1;
  for (PetscInt k = 0; k < grid->size; k++) reactions->force[boundary * reactions->problem->dof + component] += grid->measure[k] * value[k];
}

/* Adds their integrals times each basis function to a component of a local vector. */
static PetscErrorCode AddIntegrals(Reactions *reactions, PetscScalar value[], PetscScalar local[])
{
  const PetscScalar *f[DERIVATIVES] = {value};
  PetscScalar       *integral;

  PetscFunctionBegin;
  PadWithZeros(reactions->grid.size, value);
  PetscCall(ExtractionGetInput(&reactions->extraction, &reactions->grid.functions, &integral));
  PetscCall(ChainRuleIntegrate(&reactions->chain, &reactions->grid, f, integral));
  PetscCall(ExtractionAddToLocal(&reactions->extraction, local, reactions->problem->dof));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stress, or k grad u: for each component an array over the points for each coordinate. */
static PetscErrorCode EvaluateFluxes(Reactions *reactions, PetscScalar *flux[])
{
  const EllipticProblem *problem = reactions->problem;
  Grid                  *grid    = &reactions->grid;
  const size_t           size = grid->size, vector = grid->coordinates * size;
  PetscScalar           *data;

  PetscFunctionBegin;
  PetscCall(BufferGet(&reactions->fluxes, 2 * size + problem->dof * vector, &data));
  *flux = data + 2 * size;
  if (problem->elastic) {
    PetscCall(SampleMaterial(problem, grid, (Material){data, data + size}));
    PetscCall(EvaluateStress(grid, &reactions->extraction, reactions->u, (Material){data, data + size}, *flux));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(GridSampleLimit(grid, &problem->form.diffusion, data));
  for (PetscInt c = 0; c < problem->dof; c++) {
    const PetscScalar *coefficient;

    PetscCall(ExtractionExpand(&reactions->extraction, reactions->u + c, problem->dof, &coefficient));
    PetscCall(GridEvaluateGradient(grid, coefficient, *flux + c * vector));
    for (size_t k = 0; k < vector; k++) (*flux)[c * vector + k] *= data[k % size];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a collapsed side the flux means nothing, and g stands in for it. */
static PetscErrorCode AddFluxes(Reactions *reactions, PetscScalar value[])
{
  const Grid  *grid = &reactions->grid;
  PetscScalar *flux = NULL;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < reactions->problem->dof; c++) {
    if (!IsHeld(reactions, c) || grid->density != 0) continue;
    if (!flux) PetscCall(EvaluateFluxes(reactions, &flux));
    for (PetscInt k = 0; k < grid->size; k++) {
      PetscReal normal[3];

      GridGetNormal(grid, k, normal);
      value[k] = 0;
      for (PetscInt d = 0; d < grid->coordinates; d++) value[k] += normal[d] * flux[((size_t)c * grid->coordinates + d) * grid->size + k];
    }
    AddForce(reactions, c, value);
    PetscCall(AddIntegrals(reactions, value, reactions->rest + c));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateComponent(Reactions *reactions, const PetscScalar spline[], PetscScalar value[])
{
  const PetscScalar *coefficient;

  PetscFunctionBegin;
  PetscCall(ExtractionExpand(&reactions->extraction, spline, reactions->problem->dof, &coefficient));
  PetscCall(GridEvaluateValue(&reactions->grid, coefficient, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddExtents(Reactions *reactions, PetscScalar value[])
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < reactions->grid.size; k++) value[k] = 1;
  for (PetscInt c = 0; c < reactions->problem->dof; c++)
    if (IsHeld(reactions, c)) PetscCall(AddIntegrals(reactions, value, reactions->extent + c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddRest(Reactions *reactions, PetscScalar value[])
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < reactions->problem->dof; c++) {
    if (!IsHeld(reactions, c)) continue;
    PetscCall(EvaluateComponent(reactions, reactions->rest + c, value));
    AddForce(reactions, c, value);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddSpringForces(Reactions *reactions, PetscScalar value[])
{
  const EllipticProblem *problem = reactions->problem;
  Grid                  *grid    = &reactions->grid;
  PetscScalar           *alpha   = value + reactions->chain.stride;
  PetscInt               sprung  = 0;

  PetscFunctionBegin;
  if (grid->density != 0 || problem->space->dirichlet[grid->patch] >> grid->side & 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GridSample(grid, &problem->robin, 1, alpha));
  for (PetscInt k = 0; k < grid->size; k++) sprung += alpha[k] != 0;
  for (PetscInt c = 0; c < problem->dof && sprung; c++) {
    PetscCall(EvaluateComponent(reactions, reactions->u + c, value));
    for (PetscInt k = 0; k < grid->size; k++) value[k] *= -alpha[k];
    AddForce(reactions, c, value);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Calls a step on each part of the outer sides, with room for two arrays over its points. g lives on whole faces, also in a
   trimmed domain, since the functions are given there. */
static PetscErrorCode VisitSides(Reactions *reactions, PetscBool wholeFaces, PetscErrorCode (*step)(Reactions *, PetscScalar[]))
{
  const EllipticProblem *problem = reactions->problem;
  const Mesh            *mesh    = problem->space->mesh;
  Grid                  *grid    = &reactions->grid;

  PetscFunctionBegin;
  PetscCall(GridBegin(grid, mesh, problem->domain, 0));
  for (Region region = {.sides = reactions->outer, .uncut = wholeFaces}; RegionNext(&region, grid);) {
    const Nurbs *map = problem->domain->patch[mesh->key[region.tile].patch];
    PetscScalar *value;

    if (region.side == CUT_SIDE && wholeFaces) continue;
    region.density = region.side != CUT_SIDE && NurbsIsCollapsed(map, region.side) ? PetscPowRealInt(NurbsDiameter(map), mesh->dim - 1) : 0;
    PetscCall(GridSetPart(grid, &region));
    PetscCall(ChainRuleSetGrid(&reactions->chain, grid));
    PetscCall(ExtractionStart(&reactions->extraction, problem->space, grid->patch, grid->level, &grid->functions));
    PetscCall(BufferGet(&reactions->values, 2 * (size_t)reactions->chain.stride, &value));
    PetscCall(step(reactions, value));
  }
  PetscCall(GridEnd(grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each entry of the two local vectors its sum over the ranks. */
static PetscErrorCode SumOverRanks(Reactions *reactions)
{
  const Space       *space    = reactions->problem->space;
  const size_t       owned    = (size_t)space->functions.owned * reactions->problem->dof;
  PetscScalar *const local[2] = {reactions->rest, reactions->extent};
  PetscScalar       *sum;
  PetscSF            sf;

  PetscFunctionBegin;
  PetscCall(NumberingCreateLocalSF(space, &space->functions, reactions->problem->dof, &sf));
  for (int v = 0; v < 2; v++) {
    PetscCall(PetscCalloc1(owned, &sum));
    PetscCall(PetscSFReduceBegin(sf, MPIU_SCALAR, local[v], sum, MPIU_SUM));
    PetscCall(PetscSFReduceEnd(sf, MPIU_SCALAR, local[v], sum, MPIU_SUM));
    PetscCall(PetscSFBcastBegin(sf, MPIU_SCALAR, sum, local[v], MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(sf, MPIU_SCALAR, sum, local[v], MPI_REPLACE));
    PetscCall(PetscFree(sum));
  }
  PetscCall(PetscSFDestroy(&sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This comes first, while `rest` is zero, and leaves Nitsche's terms in it. */
static PetscErrorCode AddForceOfCut(Reactions *reactions, const PetscScalar one[])
{
  const EllipticProblem *problem = reactions->problem;
  const size_t           cut = problem->domain->boundaries, dof = problem->dof;

  PetscFunctionBegin;
  if (!DomainBoundary(problem->domain, 0, CUT_SIDE)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AddNitscheLoad(problem, reactions->u, reactions->rest));
  for (PetscInt c = 0; c < problem->dof; c++) {
    if (!ComponentIsHeld(problem, 0, CUT_SIDE, c)) continue;
    reactions->supported[cut] = 1;
    for (size_t k = 0; k < (size_t)problem->space->locals; k++) reactions->force[cut * dof + c] += one[k] * reactions->rest[k * dof + c];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddOwnForces(Reactions *reactions, const PetscScalar one[])
{
  const EllipticProblem *problem = reactions->problem;
  const Domain          *domain  = problem->domain;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < domain->patches; k++)
    for (PetscInt side = 0; side <= CUT_SIDE; side++)
      if (DomainBoundary(domain, k, side)) reactions->outer[k] |= 1 << side;
  PetscCall(AddForceOfCut(reactions, one));
  PetscCall(AddLoads(problem, reactions->rest));
  PetscCall(SubtractForm(problem, reactions->u, reactions->rest));
  PetscCall(VisitSides(reactions, PETSC_FALSE, AddFluxes));
  PetscCall(VisitSides(reactions, PETSC_TRUE, AddExtents));
  PetscCall(SumOverRanks(reactions));
  for (size_t k = 0; k < (size_t)problem->space->locals * problem->dof; k++)
    reactions->rest[k] = reactions->extent[k] > 0 ? -one[k / problem->dof] * reactions->rest[k] / reactions->extent[k] : 0;
  PetscCall(VisitSides(reactions, PETSC_TRUE, AddRest));
  if (!FunctionIsZero(&problem->robin)) PetscCall(VisitSides(reactions, PETSC_FALSE, AddSpringForces));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ComputeReactions(const EllipticProblem *problem, const PetscScalar u[], const PetscScalar one[], PetscBool supported[],
                                PetscScalar force[])
{
  MPI_Comm          comm       = problem->space->mesh->comm;
  const size_t      n          = (size_t)problem->space->locals * problem->dof;
  const PetscMPIInt boundaries = (PetscMPIInt)DomainCountBoundaries(problem->domain);
  Reactions         reactions  = {.problem = problem, .u = u, .force = force};
  PetscErrorCode    error;

  PetscFunctionBegin;
  PetscCall(
      PetscCalloc4(n, &reactions.rest, n, &reactions.extent, boundaries, &reactions.supported, problem->domain->patches, &reactions.outer));
  PetscCall(PetscArrayzero(force, (size_t)boundaries * problem->dof));
  error = AddOwnForces(&reactions, one);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, force, boundaries * (PetscMPIInt)problem->dof, MPIU_SCALAR, MPIU_SUM, comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, reactions.supported, boundaries, MPI_INT, MPI_MAX, comm));
  for (PetscMPIInt b = 0; b < boundaries; b++) supported[b] = (PetscBool)reactions.supported[b];
  PetscCall(PetscFree4(reactions.rest, reactions.extent, reactions.supported, reactions.outer));
  PetscCall(BufferFree(&reactions.fluxes));
  PetscCall(BufferFree(&reactions.values));
  PetscCall(ChainRuleFree(&reactions.chain));
  PetscCall(ExtractionFree(&reactions.extraction));
  PetscFunctionReturn(error);
}
