/* The residual estimator of the error in the energy norm. With h the size of a cell over the degree, the square of its indicator is

     the integral over the cell of                      (f + div(k grad u) - c u)^2 / (k / h^2 + c)
     + half that over its inner faces of                h / k (the jump of k du/dn)^2
     + that over its faces on Neumann sides of          h / k (g - k du/dn)^2
     + that over its faces on Dirichlet sides of        k / h (g - u)^2.

   A face is integrated from its finer cell, on whose level the expansion of the spline also holds the coarser neighbour. */
#include "adapt/adapt.h"
#include "mesh/locate.h"
#include "space/extraction.h"
#include "geometry/map.h"

typedef struct {
  const DiffusionProblem *problem;
  const Mesh             *mesh;
  const PetscScalar      *local;
  PetscReal              *square;  /* for every cell of the owned tiles, like their states */
  Grid                    grid[2]; /* on the two sides of a face; the first serves for cells too */
  Extraction              extraction;
  Post                    post;         /* of Share */
  Buffer                  residuals[2]; /* for each grid */
  Buffer                  sums, states, work;
} Estimator;

/* What a face gives to its coarser cell. */
typedef struct {
  Index     patch, level, cell[3];
  PetscReal square;
} Share;

/* Arrays over the points of a grid. */
typedef struct {
  PetscScalar *k, *h;
  PetscScalar *residual; /* one for each component */
} Residuals;

static PetscReal *SquareOf(const Estimator *estimator, PetscInt tile, const Index cell[3])
{
  return estimator->square + (size_t)tile * estimator->mesh->volume + MeshPlace(estimator->mesh, cell);
}

/* At each point, the greatest thickness of its cell over the degree in that direction. */
static void MeasureCells(const Grid *grid, PetscScalar h[])
{
  PetscInt run = 1;

  for (PetscInt k = 0; k < grid->size; k++) h[k] = 0;
  for (PetscInt a = 0; a < grid->mesh->dim; run *= grid->n[a++]) {
    const Knots *knots = grid->tensor->knots[a];

    for (PetscInt k = 0, r = 0; k < grid->size; r++) {
      const Index     cell  = grid->cells.lo[a] + r % BoxWidth(&grid->cells, a);
      const PetscReal width = KnotsDistance(knots, grid->level, cell, cell + 1) / (PetscReal)knots->degree;

      for (const PetscInt end = k + run * grid->rule[a].count; k < end; k++) {
        PetscReal slope = 0;

        for (PetscInt c = 0; c < grid->mesh->dim; c++) slope += PetscSqr(grid->inverse[a][c][k]);
        if (slope > 0) h[k] = PetscMax(h[k], width / PetscSqrtReal(slope));
      }
    }
  }
}

/* Makes room for the residuals of a grid, and sets k and h. */
static PetscErrorCode StartResiduals(Estimator *estimator, PetscInt g, Residuals *parts)
{
  Grid           *grid      = &estimator->grid[g];
  const Function *diffusion = &estimator->problem->form.diffusion;

  PetscFunctionBegin;
  PetscCall(BufferGet(&estimator->residuals[g], (2 + (size_t)estimator->problem->dof) * grid->size, &parts->k));
  parts->h        = parts->k + grid->size;
  parts->residual = parts->h + grid->size;
  PetscCall(grid->side < 0 ? GridSample(grid, diffusion, 1, parts->k) : GridSampleLimit(grid, diffusion, parts->k));
  MeasureCells(grid, parts->h);
  PetscCall(ExtractionStart(&estimator->extraction, estimator->problem->space, grid->patch, grid->level, &grid->functions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For each cell of a grid, the integral of a weight times the squares of the residuals. */
static PetscErrorCode IntegrateSquares(Estimator *estimator, const Grid *grid, const PetscScalar weight[], const PetscScalar residual[],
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
      for (PetscInt i = 0; i < grid->rule[0].count; i++, k++)
        for (PetscInt c = 0; c < estimator->problem->dof; c++)
          line[cell] += grid->measure[k] * weight[k] * PetscSqr(residual[c * (size_t)grid->size + k]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds those integrals to the cells of a tile, on which grid[0] is. */
static PetscErrorCode AddSquares(Estimator *estimator, PetscInt tile, const PetscScalar weight[], const PetscScalar residual[])
{
  PetscReal *sum;

  PetscFunctionBegin;
  PetscCall(IntegrateSquares(estimator, &estimator->grid[0], weight, residual, &sum));
  ForBox (cell, &estimator->grid[0].cells) *SquareOf(estimator, tile, cell) += *sum++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Ratio(PetscReal numerator, PetscReal denominator)
{
  return denominator != 0 ? PetscAbsReal(numerator / denominator) : 0;
}

static PetscErrorCode AddCells(Estimator *estimator, PetscInt tile)
{
  const DiffusionProblem *problem = estimator->problem;
  Grid                   *grid    = &estimator->grid[0];
  const size_t            size = grid->size, vector = estimator->mesh->dim * size;
  PetscScalar            *reaction, *value, *laplacian, *gradient, *christoffel, *slope;
  Residuals               parts;

  PetscFunctionBegin;
  PetscCall(BufferGet(&estimator->work, 3 * size + 3 * vector, &reaction));
  value       = reaction + size;
  laplacian   = value + size;
  gradient    = laplacian + size;
  christoffel = gradient + vector;
  slope       = christoffel + vector;
  PetscCall(StartResiduals(estimator, 0, &parts));
  PetscCall(GridSample(grid, &problem->source, problem->dof, parts.residual));
  PetscCall(GridSample(grid, &problem->form.reaction, 1, reaction));
  PetscCall(GridSampleGradient(grid, &problem->form.diffusion, 1, slope));
  PetscCall(GridEvaluateChristoffel(grid, christoffel));
  for (PetscInt c = 0; c < problem->dof; c++) {
    PetscScalar       *residual = parts.residual + c * size;
    const PetscScalar *coefficient;

    PetscCall(ExtractionExpand(&estimator->extraction, estimator->local + c, problem->dof, &coefficient));
    PetscCall(GridEvaluate(grid, VALUE, coefficient, value));
    PetscCall(GridEvaluateGradient(grid, coefficient, gradient));
    PetscCall(GridEvaluateLaplacian(grid, coefficient, christoffel, gradient, laplacian));
    for (size_t k = 0; k < size; k++) residual[k] += parts.k[k] * laplacian[k] - reaction[k] * value[k];
    for (size_t first = 0; first < vector; first += size)
      for (size_t k = 0; k < size; k++) residual[k] += slope[first + k] * gradient[first + k];
  }
  for (size_t k = 0; k < size; k++) value[k] = Ratio(PetscSqr(parts.h[k]), parts.k[k] + PetscMax(reaction[k], 0) * PetscSqr(parts.h[k]));
  PetscCall(AddSquares(estimator, tile, value, parts.residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Subtracts from the residuals the outward flux on the faces of a grid, or else the value. */
static PetscErrorCode SubtractTrace(Estimator *estimator, Grid *grid, PetscBool flux, const PetscScalar k[], PetscScalar residual[])
{
  const size_t size = grid->size;
  PetscScalar *trace;

  PetscFunctionBegin;
  PetscCall(BufferGet(&estimator->work, estimator->mesh->dim * size, &trace));
  for (PetscInt c = 0; c < estimator->problem->dof; c++, residual += size) {
    const PetscScalar *coefficient;

    PetscCall(ExtractionExpand(&estimator->extraction, estimator->local + c, estimator->problem->dof, &coefficient));
    PetscCall(flux ? GridEvaluateGradient(grid, coefficient, trace) : GridEvaluate(grid, VALUE, coefficient, trace));
    for (PetscInt q = 0; q < grid->size; q++) {
      PetscReal normal[3];

      if (!flux) {
        residual[q] -= trace[q];
        continue;
      }
      GridGetNormal(grid, q, normal);
      for (PetscInt d = 0; d < estimator->mesh->dim; d++) residual[q] -= k[q] * normal[d] * trace[d * size + q];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddBoundaryFaces(Estimator *estimator, PetscInt tile)
{
  const DiffusionProblem *problem = estimator->problem;
  Grid                   *grid    = &estimator->grid[0];
  const PetscBool         neumann = (PetscBool) !(problem->space->dirichlet[grid->patch] >> grid->side & 1);
  Residuals               parts;

  PetscFunctionBegin;
  PetscCall(StartResiduals(estimator, 0, &parts));
  PetscCall(GridSample(grid, neumann ? &problem->neumann : &problem->dirichlet, problem->dof, parts.residual));
  PetscCall(SubtractTrace(estimator, grid, neumann, parts.k, parts.residual));
  for (PetscInt q = 0; q < grid->size; q++) parts.h[q] = neumann ? Ratio(parts.h[q], parts.k[q]) : Ratio(parts.k[q], parts.h[q]);
  PetscCall(AddSquares(estimator, tile, parts.h, parts.residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cells of the owned tiles, or their faces on one side of the domain. */
static PetscErrorCode AddTiles(Estimator *estimator, PetscInt side)
{
  Grid *grid = &estimator->grid[0];

  PetscFunctionBegin;
  PetscCall(GridBegin(grid, estimator->mesh, estimator->problem->domain, 0));
  if (side >= 0) GridSetSide(grid, side);
  else grid->order = 2;
  for (PetscInt t = 0; t < estimator->mesh->owned; t++) {
    if (grid->fault.code) break;
    PetscCall(GridSetTile(grid, t));
    if (grid->size) PetscCall(side < 0 ? AddCells(estimator, t) : AddBoundaryFaces(estimator, t));
  }
  PetscCall(GridEnd(grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the flux can jump at an inner break: the space or the map is only continuous there, or the diffusion varies. */
static PetscBool CanJump(const DiffusionProblem *problem, Index patch, Index level, PetscInt d, Index b)
{
  const Knots    *knots = SpaceTensor(problem->space, patch)->knots[d];
  const Nurbs    *map   = problem->domain->patch[patch];
  const PetscReal at = KnotsPosition(knots, level, b), near = KnotsDistance(knots, level, b, b + 1) / 4;

  return (PetscBool)(problem->form.diffusion.call || KnotsFirst(knots, level, b) - KnotsFirst(knots, level, b - 1) >= knots->degree ||
                     NurbsFirst(map, d, at + near) - NurbsFirst(map, d, at - near) >= map->degree[d]);
}

static PetscErrorCode PostShare(Estimator *estimator, Index patch, Index level, const Index cell[3], PetscReal square)
{
  Share share = {.patch = patch, .square = square};
  Box   active;

  PetscFunctionBegin;
  PetscCall(MeshFindActive(estimator->mesh, share.patch, level, cell, &share.level, &active));
  PetscCall(PetscArraycpy(share.cell, active.lo, 3));
  const TileKey key = MeshTileOf(estimator->mesh, share.patch, share.level, share.cell);

  PetscCall(PostWrite(&estimator->post, MeshOwner(estimator->mesh, &key), 1, &share));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the integral over each face to its active cells in the tile, and for them to a coarser neighbour. */
static PetscErrorCode ShareFaces(Estimator *estimator, PetscInt tile, PetscInt d, const PetscReal square[])
{
  const Grid    *grid = estimator->grid;
  const Box      own  = MeshTileCells(estimator->mesh, &estimator->mesh->key[tile]);
  const PetscInt n    = BoxSize(&grid->cells);
  State         *state;

  PetscFunctionBegin;
  PetscCall(BufferGet(&estimator->states, 2 * n, &state));
  for (PetscInt g = 0; g < 2; g++) PetscCall(MeshGetStates(estimator->mesh, grid->patch, grid->level, &grid[g].cells, state + g * n));
  for (PetscInt g = 0; g < 2; g++)
    ForBox (cell, &grid[g].cells) {
      const PetscInt k       = BoxOffset(&grid[g].cells, cell);
      const State    beyond  = state[(1 - g) * n + k];
      Index          other[] = {cell[0], cell[1], cell[2]};

      if (!BoxContains(&own, cell) || state[g * n + k] != ACTIVE || beyond == REFINED) continue;
      *SquareOf(estimator, tile, cell) += square[k];
      other[d] += g ? -1 : 1;
      if (beyond == ABSENT) PetscCall(PostShare(estimator, grid->patch, grid->level, other, square[k]));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lower faces along direction d of the cells `above`. grid[0] is below them, and grid[1] above. */
static PetscErrorCode AddJumps(Estimator *estimator, PetscInt tile, PetscInt d, const Box *above)
{
  Box        below = *above;
  Residuals  parts[2];
  PetscReal *square;

  PetscFunctionBegin;
  below.lo[d]--;
  below.hi[d]--;
  for (PetscInt g = 0; g < 2; g++) {
    Grid *grid = &estimator->grid[g];

    PetscCall(GridSetCells(grid, estimator->mesh->key[tile].patch, estimator->mesh->key[tile].level, g ? above : &below));
    PetscCall(StartResiduals(estimator, g, &parts[g]));
    if (!g) PetscCall(PetscArrayzero(parts[0].residual, (size_t)grid->size * estimator->problem->dof));
    PetscCall(SubtractTrace(estimator, grid, PETSC_TRUE, parts[g].k, parts[0].residual));
  }
  for (PetscInt q = 0; q < estimator->grid->size; q++)
    parts[0].h[q] = Ratio(PetscMax(parts[0].h[q], parts[1].h[q]), 2 * PetscMax(parts[0].k[q], parts[1].k[q]));
  PetscCall(IntegrateSquares(estimator, estimator->grid, parts[0].h, parts[0].residual, &square));
  PetscCall(ShareFaces(estimator, tile, d, square));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes together the neighbouring breaks of a tile at which the flux can jump. */
static PetscErrorCode AddTileJumps(Estimator *estimator, PetscInt tile, PetscInt d)
{
  const Index patch = estimator->mesh->key[tile].patch, level = estimator->mesh->key[tile].level;
  Box         run  = MeshActiveBox(estimator->mesh, tile);
  const Index last = PetscMin(run.hi[d], KnotsCells(MeshTensor(estimator->mesh, patch)->knots[d], level) - 1);

  PetscFunctionBegin;
  run.lo[d] = PetscMax(run.lo[d], 1);
  while (run.lo[d] <= last) {
    run.hi[d] = run.lo[d];
    while (run.hi[d] <= last && CanJump(estimator->problem, patch, level, d, run.hi[d])) run.hi[d]++;
    if (!BoxIsEmpty(&run)) PetscCall(AddJumps(estimator, tile, d, &run));
    run.lo[d] = run.hi[d] + 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddInnerFaces(Estimator *estimator, PetscInt d)
{
  Grid *grid = estimator->grid;

  PetscFunctionBegin;
  for (PetscInt g = 0; g < 2; g++) {
    PetscCall(GridBegin(&grid[g], estimator->mesh, estimator->problem->domain, 0));
    GridSetSide(&grid[g], 2 * d + 1 - g);
  }
  for (PetscInt t = 0; t < estimator->mesh->owned; t++) PetscCall(AddTileJumps(estimator, t, d));
  if (!grid[0].fault.code) grid[0].fault = grid[1].fault;
  PetscCall(GridFree(&grid[1]));
  PetscCall(GridEnd(&grid[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddAll(Estimator *estimator)
{
  const Mesh *mesh = estimator->mesh;

  PetscFunctionBegin;
  PetscCall(AddTiles(estimator, -1));
  for (PetscInt side = 0; side < 2 * mesh->dim; side++)
    if (!NurbsIsCollapsed(estimator->problem->domain->patch[0], side)) PetscCall(AddTiles(estimator, side));
  for (PetscInt d = 0; d < mesh->dim; d++) PetscCall(AddInnerFaces(estimator, d));
  PetscCall(PostDeliver(mesh->comm, &estimator->post));
  while (PostNext(&estimator->post)) {
    const Share *share = PostRead(&estimator->post, 1, Share);
    PetscInt     tile;

    PetscCall(PetscHMapTileGet(mesh->table, MeshTileOf(mesh, share->patch, share->level, share->cell), &tile));
    *SquareOf(estimator, tile, share->cell) += share->square;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EstimateSquares(const DiffusionProblem *problem, const PetscScalar local[], PetscReal square[])
{
  const Mesh    *mesh      = problem->space->mesh;
  const size_t   n         = (size_t)mesh->owned * mesh->volume;
  Estimator      estimator = {.problem = problem, .mesh = mesh, .local = local};
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(n, &estimator.square));
  error = AddAll(&estimator);
  for (size_t k = 0; k < n; k++)
    if (mesh->state[k] == ACTIVE) *square++ = estimator.square[k];
  PetscCall(PetscFree(estimator.square));
  PetscCall(ExtractionFree(&estimator.extraction));
  PetscCall(PostFree(&estimator.post));
  for (PetscInt g = 0; g < 2; g++) PetscCall(BufferFree(&estimator.residuals[g]));
  PetscCall(BufferFree(&estimator.sums));
  PetscCall(BufferFree(&estimator.states));
  PetscCall(BufferFree(&estimator.work));
  PetscFunctionReturn(error);
}
