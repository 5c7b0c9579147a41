/* A spline at points that any rank asks for, and its transpose, which is a load at points.

   A request goes to the rank whose part of the space-filling curve passes through the point. That rank owns the tile of the active
   cell there, or a descendant of it; in that case it forwards the request. The owner of the cell replies with the values. */
#include "assembly/elasticity.h"
#include "geometry/map.h"

typedef struct {
  PetscMPIInt origin; /* the rank that wants the values */
  PetscInt    number; /* of the point on that rank */
  PetscInt    patch;
  PetscInt    level;    /* the active cell is of this level at most */
  Index       cell[3];  /* of the finest level, where it need not exist */
  PetscReal   place[3]; /* within it, from 0 to 1 */
} PointRequest;

/* A point on a break belongs to the cell above it. */
static void Locate(const Knots *knots, Index level, PetscReal u, Index *cell, PetscReal *place)
{
  const Index cells = (Index)1 << level;
  PetscInt    span = 0, end = knots->spans;

  while (end - span > 1) {
    const PetscInt middle = (span + end) / 2;

    if (knots->breaks[middle] <= u) span = middle;
    else end = middle;
  }
  *place = (u - knots->breaks[span]) / (knots->breaks[span + 1] - knots->breaks[span]) * (PetscReal)cells;
  *cell  = PetscMin((Index)*place, cells - 1);
  *place -= (PetscReal)*cell;
  *cell += span * cells;
}

/* Looks for the cell of a point from request.level down, as far as the tiles are this rank's; then posts the request on. */
static PetscErrorCode Forward(const Mesh *mesh, PointRequest request, Post *post, int *inTransit)
{
  PetscMPIInt owner;

  PetscFunctionBegin;
  while (PETSC_TRUE) {
    const Box     cell = BoxCoarsen(BoxOf(request.cell), mesh->levels - 1 - request.level);
    const TileKey key  = MeshTileOf(mesh, request.patch, request.level, cell.lo);
    State         state;

    owner = MeshOwner(mesh, &key);
    if (owner != mesh->rank) break;
    PetscCall(MeshGetStates(mesh, request.patch, request.level, &cell, &state));
    if (state != ABSENT) break;
    request.level--;
  }
  *inTransit |= owner != mesh->rank;
  PetscCall(PostWrite(post, owner, 1, &request));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings each request to the owner of its active cell. */
static PetscErrorCode RouteRequests(const Mesh *mesh, PetscInt n, const PetscInt patches[], const PetscReal parameters[], Post *requests)
{
  int inTransit = 1;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < n; k++) {
    PointRequest     request = {.number = k, .patch = patches ? patches[k] : 0, .level = mesh->levels - 1, .origin = mesh->rank};
    const PetscReal *u       = parameters + (size_t)k * mesh->dim;

    for (PetscInt d = 0; d < mesh->dim; d++)
      Locate(MeshTensor(mesh, request.patch)->knots[d], mesh->levels - 1, PetscClipInterval(u[d], 0, 1), &request.cell[d],
             &request.place[d]);
    PetscCall(PostWrite(requests, mesh->rank, 1, &request));
  }
  while (inTransit) {
    Post next = {0};

    inTransit = 0;
    while (PostNext(requests)) PetscCall(Forward(mesh, *PostRead(requests, 1, PointRequest), &next, &inTransit));
    PetscCall(PostFree(requests));
    *requests = next;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &inTransit, 1, MPI_INT, MPI_LOR, mesh->comm));
    if (inTransit) PetscCall(PostDeliver(mesh->comm, requests));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The point keeps a margin from the faces of its cell. */
static PetscErrorCode GridSetPoint(Grid *grid, const PointRequest *request, PetscReal margin)
{
  const Mesh    *mesh  = grid->mesh;
  const PetscInt up    = mesh->levels - 1 - request->level;
  const Index    finer = (Index)1 << up;
  const Box      cell  = BoxCoarsen(BoxOf(request->cell), up);

  PetscFunctionBegin;
  for (PetscInt d = 0; d < mesh->dim; d++) {
    const PetscReal place = ((PetscReal)(request->cell[d] % finer) + request->place[d]) / (PetscReal)finer;

    grid->rule[d] = (Rule){1, {PetscClipInterval(place, margin, 1 - margin)}, {1}};
  }
  PetscCall(GridSetCells(grid, request->patch, request->level, &cell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What a point knows of its surroundings. Only a probe has the material. */
typedef struct {
  PetscScalar lambda, mu;
  PetscReal   measure;
} Surroundings;

/* Looks just inside the cell, where the map is regular and the material is that of the cell. */
static PetscErrorCode LookInside(const EllipticProblem *problem, Grid *grid, const PointRequest *request, PetscBool probes,
                                 Surroundings *inside)
{
  PetscFunctionBegin;
  PetscCall(GridSetPoint(grid, request, 1e-8));
  if (probes && problem->elastic) PetscCall(SampleMaterial(problem, grid, (Material){&inside->lambda, &inside->mu}));
  inside->measure = grid->measure[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A reply is the number of the request, the surroundings, and for each component the value and the gradient. */
static PetscErrorCode Reply(const EllipticProblem *problem, const PetscScalar local[], PetscBool probes, Post *requests, Post *replies)
{
  Extraction extraction = {0};
  Grid       grid;

  PetscFunctionBegin;
  PetscCall(GridBegin(&grid, problem->space->mesh, problem->domain, 0));
  while (PostNext(requests)) {
    const PointRequest *request = PostRead(requests, 1, PointRequest);
    Surroundings        inside  = {0};

    PetscCall(PostWrite(replies, request->origin, 1, &request->number));
    PetscCall(LookInside(problem, &grid, request, probes, &inside));
    PetscCall(PostWrite(replies, request->origin, 1, &inside));
    PetscCall(GridSetPoint(&grid, request, 0));
    PetscCall(ExtractionStart(&extraction, problem->space, grid.patch, grid.level, &grid.functions));
    for (PetscInt c = 0; c < problem->dof; c++) {
      const PetscScalar *coefficient;
      PetscScalar        result[4] = {0};

      PetscCall(ExtractionExpand(&extraction, local + c, problem->dof, &coefficient));
      PetscCall(GridEvaluateValue(&grid, coefficient, result));
      if (grid.measure[0] < inside.measure / 2) result[1] = result[2] = result[3] = NAN; /* the map is singular */
      else PetscCall(GridEvaluateGradient(&grid, coefficient, result + 1));
      PetscCall(PostWrite(replies, request->origin, 4, result));
    }
  }
  PetscCall(PostDeliver(grid.mesh->comm, replies));
  PetscCall(ExtractionFree(&extraction));
  PetscCall(probes ? GridEnd(&grid) : GridFree(&grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void MapPoints(const Domain *domain, PetscInt n, const PetscInt patches[], const PetscReal parameters[], PetscReal x[])
{
  for (PetscInt k = 0; k < n; k++) {
    PetscReal u[3] = {0, 0, 0}, image[3];

    for (PetscInt d = 0; d < domain->dim; d++) u[d] = PetscClipInterval(parameters[(size_t)k * domain->dim + d], 0, 1);
    NurbsEvaluate(domain->patch[patches ? patches[k] : 0], u, image, NULL);
    for (PetscInt c = 0; c < domain->coordinates; c++) *x++ = image[c];
  }
}

static PetscErrorCode Ask(const EllipticProblem *problem, const PetscScalar local[], PetscBool probes, PetscInt n, const PetscInt patches[],
                          const PetscReal parameters[], PetscScalar values[], PetscScalar gradients[], PetscScalar stresses[])
{
  const size_t   coordinates = problem->domain->coordinates, dof = problem->dof;
  Post           requests = {0}, replies = {0};
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(RouteRequests(problem->space->mesh, values || gradients || stresses ? n : 0, patches, parameters, &requests));
  error = Reply(problem, local, probes, &requests, &replies);
  while (!error && PostNext(&replies)) {
    const size_t        first  = *PostRead(&replies, 1, PetscInt) * dof;
    const Surroundings *inside = PostRead(&replies, 1, Surroundings);

    for (size_t k = first; k < first + dof; k++) {
      const PetscScalar *result = PostRead(&replies, 4, PetscScalar);

      if (values) values[k] = result[0];
      if (gradients) PetscCall(PetscArraycpy(gradients + k * coordinates, result + 1, coordinates));
      if (stresses) PetscCall(PetscArraycpy(stresses + k * coordinates, result + 1, coordinates));
    }
    if (stresses) ApplyHookesLaw(dof, inside->lambda, inside->mu, 1, stresses + first * dof);
  }
  PetscCall(PostFree(&requests));
  PetscCall(PostFree(&replies));
  PetscFunctionReturn(error);
}

PetscErrorCode EvaluateAtPoints(const EllipticProblem *problem, const PetscScalar local[], PetscInt n, const PetscInt patches[],
                                const PetscReal parameters[], PetscReal x[], PetscScalar values[], PetscScalar gradients[])
{
  PetscFunctionBegin;
  PetscCall(Ask(problem, local, PETSC_FALSE, n, patches, parameters, values, gradients, NULL));
  if (x) MapPoints(problem->domain, n, patches, parameters, x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbeAtPoints(const EllipticProblem *problem, const PetscScalar local[], PetscInt n, const PetscInt patches[],
                             const PetscReal parameters[], PetscScalar values[], PetscScalar gradients[], PetscScalar stresses[])
{
  return Ask(problem, local, PETSC_TRUE, n, patches, parameters, values, gradients, stresses);
}

PetscErrorCode PointLoadsCreate(PetscInt n, PetscInt dim, PetscInt dof, PointLoads *loads)
{
  PetscFunctionBegin;
  loads->count = n;
  PetscCall(PetscMalloc3(n, &loads->patch, (size_t)n * dim, &loads->parameters, (size_t)n * dof, &loads->force));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PointLoadsFree(PointLoads *loads)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(loads->patch, loads->parameters, loads->force));
  *loads = (PointLoads){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddPointLoads(const EllipticProblem *problem, PetscScalar local[])
{
  const PointLoads *loads      = &problem->pointLoads;
  const Mesh       *mesh       = problem->space->mesh;
  Post              requests   = {0};
  Extraction        extraction = {0};
  Grid              grid;

  PetscFunctionBegin;
  if (!loads->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RouteRequests(mesh, mesh->rank ? 0 : loads->count, loads->patch, loads->parameters, &requests));
  PetscCall(GridBegin(&grid, mesh, problem->domain, 0));
  while (PostNext(&requests)) {
    const PointRequest *request = PostRead(&requests, 1, PointRequest);

    PetscCall(GridSetPoint(&grid, request, 0));
    PetscCall(ExtractionStart(&extraction, problem->space, grid.patch, grid.level, &grid.functions));
    for (PetscInt c = 0; c < problem->dof; c++) {
      const PetscScalar force[4] = {loads->force[(size_t)request->number * problem->dof + c] * (grid.divided ? grid.reciprocal[0] : 1)};
      PetscScalar      *share;

      PetscCall(ExtractionGetInput(&extraction, &grid.functions, &share));
      PetscCall(GridIntegrate(&grid, VALUE, force, share));
      PetscCall(ExtractionAddToLocal(&extraction, local + c, problem->dof));
    }
  }
  PetscCall(PostFree(&requests));
  PetscCall(ExtractionFree(&extraction));
  PetscCall(GridFree(&grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}
