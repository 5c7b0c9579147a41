/* A spline at points that any rank asks for.

   A request goes to the rank whose part of the space-filling curve passes through the point. That rank owns the tile of the active
   cell there, or a descendant of it; in that case it forwards the request. The owner of the cell replies with the values. */
#include "assembly/assembly.h"
#include "space/extraction.h"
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

static PetscErrorCode GridSetPoint(Grid *grid, const PointRequest *request)
{
  const Mesh    *mesh  = grid->mesh;
  const PetscInt up    = mesh->levels - 1 - request->level;
  const Index    finer = (Index)1 << up;
  const Box      cell  = BoxCoarsen(BoxOf(request->cell), up);

  PetscFunctionBegin;
  for (PetscInt d = 0; d < mesh->dim; d++)
    grid->rule[d] = (Rule){1, {((PetscReal)(request->cell[d] % finer) + request->place[d]) / (PetscReal)finer}, {1}};
  PetscCall(GridSetCells(grid, request->patch, request->level, &cell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A reply is the number of the request, and for each component the value and the gradient. */
static PetscErrorCode Reply(const EllipticProblem *problem, const PetscScalar local[], Post *requests, Post *replies)
{
  Extraction extraction = {0};
  Grid       grid;

  PetscFunctionBegin;
  PetscCall(GridBegin(&grid, problem->space->mesh, problem->domain, 0));
  while (PostNext(requests)) {
    const PointRequest *request = PostRead(requests, 1, PointRequest);

    PetscCall(GridSetPoint(&grid, request));
    PetscCall(ExtractionStart(&extraction, problem->space, grid.patch, grid.level, &grid.functions));
    PetscCall(PostWrite(replies, request->origin, 1, &request->number));
    for (PetscInt c = 0; c < problem->dof; c++) {
      const PetscScalar *coefficient;
      PetscScalar        result[4] = {0};

      PetscCall(ExtractionExpand(&extraction, local + c, problem->dof, &coefficient));
      PetscCall(GridEvaluateValue(&grid, coefficient, result));
      PetscCall(GridEvaluateGradient(&grid, coefficient, result + 1));
      PetscCall(PostWrite(replies, request->origin, 4, result));
    }
  }
  PetscCall(PostDeliver(grid.mesh->comm, replies));
  PetscCall(ExtractionFree(&extraction));
  PetscCall(GridFree(&grid));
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

PetscErrorCode EvaluateAtPoints(const EllipticProblem *problem, const PetscScalar local[], PetscInt n, const PetscInt patches[],
                                const PetscReal parameters[], PetscReal x[], PetscScalar values[], PetscScalar gradients[])
{
  const size_t coordinates = problem->domain->coordinates, dof = problem->dof;
  Post         requests = {0}, replies = {0};

  PetscFunctionBegin;
  PetscCall(RouteRequests(problem->space->mesh, values || gradients ? n : 0, patches, parameters, &requests));
  PetscCall(Reply(problem, local, &requests, &replies));
  while (PostNext(&replies)) {
    const size_t first = *PostRead(&replies, 1, PetscInt) * dof;

    for (size_t k = first; k < first + dof; k++) {
      const PetscScalar *result = PostRead(&replies, 4, PetscScalar);

      if (values) values[k] = result[0];
      if (gradients) PetscCall(PetscArraycpy(gradients + k * coordinates, result + 1, coordinates));
    }
  }
  if (x) MapPoints(problem->domain, n, patches, parameters, x);
  PetscCall(PostFree(&requests));
  PetscCall(PostFree(&replies));
  PetscFunctionReturn(PETSC_SUCCESS);
}
