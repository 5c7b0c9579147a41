#include "assembly/grid.h"
#include "spline/bspline.h"
#include <petscdt.h>

PetscErrorCode GridBegin(Grid *grid, const Mesh *mesh, const Domain *domain, PetscInt extra)
{
  PetscFunctionBegin;
  *grid = (Grid){.mesh = mesh, .domain = domain, .dim = mesh->dim, .coordinates = domain->coordinates, .patch = -1, .order = 1, .side = -1};
  PetscCall(PetscCalloc2(domain->patches, &grid->orientations, domain->patches, &grid->negativeAt));
  for (PetscInt d = 0; d < 3; d++) {
    Rule *rule = &grid->rule[d];

    *rule = (Rule){d < mesh->dim ? MeshTensor(mesh, 0)->knots[d]->degree + 1 + extra : 1, {0}, {1}};
    if (d < mesh->dim) PetscCall(PetscDTGaussQuadrature(rule->count, 0, 1, rule->point, rule->weight));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridSetQuadrature(Grid *grid, PetscInt order, PetscInt points)
{
  PetscFunctionBegin;
  grid->order = PetscMax(grid->order, order);
  if (!points) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt d = 0; d < grid->dim; d++) {
    grid->rule[d].count = points;
    PetscCall(PetscDTGaussQuadrature(points, 0, 1, grid->rule[d].point, grid->rule[d].weight));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GridSetSide(Grid *grid, PetscInt side)
{
  if (grid->side >= 0 && grid->side != CUT_SIDE) grid->rule[grid->side / 2] = grid->replaced;
  grid->side = side;
  if (side < 0 || side == CUT_SIDE) return;
  grid->replaced       = grid->rule[side / 2];
  grid->rule[side / 2] = (Rule){1, {(PetscReal)(side % 2)}, {1}};
}

PetscErrorCode GridFree(Grid *grid)
{
  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) {
    for (PetscInt r = 0; r <= MAX_ORDER; r++) {
      PetscCall(RowsFree(&grid->basis[d][r]));
      PetscCall(RowsFree(&grid->map[d][r]));
      PetscCall(RowsFree(&grid->test[d][r]));
    }
  }
  PetscCall(PetscFree2(grid->orientations, grid->negativeAt));
  PetscCall(BufferFree(&grid->mapValues));
  PetscCall(BufferFree(&grid->weights));
  PetscCall(BufferFree(&grid->pointMemory));
  PetscCall(BufferFree(&grid->stateMemory));
  PetscCall(BufferFree(&grid->control));
  PetscCall(BufferFree(&grid->scratch));
  PetscCall(BufferFree(&grid->quotient));
  PetscCall(BufferFree(&grid->metric));
  if (grid->shifted) PetscCall(GridFree(grid->shifted));
  PetscCall(PetscFree(grid->shifted));
  PetscCall(KroneckerWorkFree(&grid->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridEnd(Grid *grid)
{
  PetscFunctionBegin;
  PetscCall(GridFindFolds(grid));
  PetscCall(GridFree(grid));
  PetscCall(FaultRaise(grid->mesh->comm, &grid->fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the row of one point to the tables of all orders. */
static void PutPoint(Rows table[], PetscInt order, PetscInt degree, const PetscReal knot[], PetscReal u, PetscInt first)
{
  for (PetscInt r = 0; r <= order; r++) {
    PetscReal value[MAX_GEOMETRY_DEGREE + 1];

    BSplineEvaluate(degree, knot, u, r, value);
    for (PetscInt k = 0; k <= degree; k++) RowsPut(&table[r], first + k, value[k]);
    RowsEnd(&table[r]);
  }
}

/* Adds copies of the rows of the last `count` points, for the functions that lie `shift` further on. */
static void RepeatPoints(Rows table[], PetscInt order, PetscInt count, PetscInt shift)
{
  for (PetscInt r = 0; r <= order; r++) {
    Rows rows = table[r];

    for (PetscInt i = table[r].count - count; i < table[r].count; i++) {
      const SparseRow row = RowsGet(&rows, i);

      for (PetscInt k = 0; k < row.length; k++) RowsPut(&rows, row.column[k] + shift, row.value[k]);
      RowsEnd(&rows);
    }
    table[r] = rows;
  }
}

/* The points of a B-spline follow each other, and so do the B-splines of a point. */
static PetscErrorCode TransposeTable(const Rows *table, PetscInt degree, Rows *transpose)
{
  const size_t width = degree + 1;
  PetscInt     first = 0;

  PetscFunctionBeginHot;
  PetscCall(RowsReset(transpose, table->columns, table->count, table->entries));
  Rows rows = *transpose;

  for (PetscInt i = 0; i < table->columns; i++) {
    while (first < table->count && table->column[first * width] + degree < i) first++;
    for (PetscInt q = first; q < table->count && table->column[q * width] <= i; q++)
      RowsPut(&rows, q, table->value[q * width + i - table->column[q * width]]);
    RowsEnd(&rows);
  }
  *transpose = rows;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tabulates n points along one direction. The B-splines are evaluated relative to their cell, which keeps them accurate on any level,
   and mostly gives the values of the cell before. A point on a face takes the geometry from inside its cell. */
static PetscErrorCode TabulateDirection(Grid *grid, PetscInt d, PetscInt n)
{
  const Knots   *knots = grid->tensor->knots[d];
  const Nurbs   *map   = grid->geometry;
  const Index    level = grid->level;
  const PetscInt p = knots->degree, count = n / BoxWidth(&grid->cells, d);
  PetscReal      knot[2 * MAX_DEGREE] = {0}, before[2 * MAX_DEGREE];

  PetscFunctionBegin;
  grid->net.lo[d] = NurbsFirst(map, d, KnotsPosition(knots, level, grid->cells.lo[d]));
  grid->net.hi[d] = NurbsFirst(map, d, KnotsPosition(knots, level, grid->cells.hi[d])) + map->degree[d] + 1;
  for (PetscInt r = 0; r <= grid->order; r++) {
    PetscCall(RowsReset(&grid->basis[d][r], n, BoxWidth(&grid->functions, d), n * (p + 1)));
    PetscCall(RowsReset(&grid->map[d][r], n, BoxWidth(&grid->net, d), n * (map->degree[d] + 1)));
  }
  for (Index c = grid->cells.lo[d]; c < grid->cells.hi[d]; c++) {
    const PetscReal lower = KnotsPosition(knots, level, c), width = KnotsDistance(knots, level, c, c + 1);
    const Index     function = KnotsFirst(knots, level, c);
    PetscBool       alike    = (PetscBool)(c > grid->cells.lo[d]);

    memcpy(before, knot, sizeof(knot));
    KnotsAround(knots, level, c, knot);
    for (PetscInt k = 0; k < 2 * p; k++)
      if (knot[k] != before[k]) alike = PETSC_FALSE;
    if (alike) RepeatPoints(grid->basis[d], grid->order, count, (PetscInt)(function - KnotsFirst(knots, level, c - 1)));
    for (PetscInt q = 0; q < count; q++) {
      const PetscReal u = grid->cut ? grid->point[q].u[d] : grid->rule[d].point[q];

      if (grid->cut && q && u == grid->point[q - 1].u[d]) {
        RepeatPoints(grid->basis[d], grid->order, 1, 0);
        RepeatPoints(grid->map[d], grid->order, 1, 0);
        continue;
      }
      const PetscInt first = NurbsFirst(map, d, lower + width * PetscClipInterval(u, 1e-3, 1 - 1e-3));

      if (!alike) PutPoint(grid->basis[d], grid->order, p, knot, width * u, (PetscInt)(function - grid->functions.lo[d]));
      PutPoint(grid->map[d], grid->order, map->degree[d], map->knots[d] + first + 1, lower + width * u, first - (PetscInt)grid->net.lo[d]);
    }
  }
  if (grid->cut) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt r = 0; r <= grid->order; r++) PetscCall(TransposeTable(&grid->basis[d][r], p, &grid->test[d][r]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void GetWeights(const Grid *grid, PetscInt d, PetscReal weight[])
{
  const PetscBool face = (PetscBool)(grid->side >= 0 && grid->side / 2 == d);

  for (Index c = grid->cells.lo[d]; c < grid->cells.hi[d]; c++) {
    const PetscReal width = face ? 1 : KnotsDistance(grid->tensor->knots[d], grid->level, c, c + 1);

    for (PetscInt q = 0; q < grid->rule[d].count; q++) *weight++ = grid->rule[d].weight[q] * width;
  }
}

void GridGetWidths(const Grid *grid, PetscInt d, PetscReal width[])
{
  PetscInt run = grid->rule[d].count, period = 0; /* of the points in one cell, and in all cells along d */

  for (PetscInt e = 0; e < d; e++) run *= grid->n[e];
  if (grid->cut) run = grid->size;
  for (Index cell = grid->cells.lo[d]; cell < grid->cells.hi[d]; cell++) {
    const PetscReal distance = KnotsDistance(grid->tensor->knots[d], grid->level, cell, cell + 1);

    for (PetscInt k = 0; k < run; k++) width[period++] = distance;
  }
  for (PetscInt first = period; first < grid->size; first += period) memcpy(width + first, width, period * sizeof(*width));
}

static PetscErrorCode ApplyTables(Grid *grid, const Rows *const factor[3], const PetscScalar coefficient[], PetscScalar value[])
{
  PetscFunctionBegin;
  if (grid->cut) ScatteredEvaluate(factor, coefficient, value);
  else PetscCall(KroneckerApply(factor, coefficient, value, &grid->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridEvaluate(Grid *grid, const PetscInt order[3], const PetscScalar coefficient[], PetscScalar value[])
{
  const Rows *const factor[] = {&grid->basis[0][order[0]], &grid->basis[1][order[1]], &grid->basis[2][order[2]]};

  return ApplyTables(grid, factor, coefficient, value);
}

PetscErrorCode GridIntegrate(Grid *grid, const PetscInt order[3], const PetscScalar value[], PetscScalar coefficient[])
{
  Rows(*table)[MAX_ORDER + 1] = grid->cut ? grid->basis : grid->test;
  const Rows *const factor[]  = {&table[0][order[0]], &table[1][order[1]], &table[2][order[2]]};

  PetscFunctionBegin;
  if (grid->cut) ScatteredIntegrate(factor, value, coefficient);
  else PetscCall(KroneckerApply(factor, value, coefficient, &grid->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This is NurbsEvaluate by sum factorisation, from the same B-splines. It is kept beside that function because it
   pays: on a default tile of the shipped annuli at degree 2, all of GridSetCells takes 1/9 (2D) and 1/14 (3D) of the processor time of
   NurbsEvaluate at the same number of points. */
PetscErrorCode GridEvaluateMap(Grid *grid, PetscInt c, const PetscInt order[3], PetscScalar value[])
{
  const Rows *const factor[] = {&grid->map[0][order[0]], &grid->map[1][order[1]], &grid->map[2][order[2]]};
  const Box         all      = NurbsNet(grid->geometry);
  PetscScalar      *control;

  PetscFunctionBegin;
  PetscCall(BufferGet(&grid->control, BoxSize(&grid->net), &control));
  ForBox (i, &grid->net) control[BoxOffset(&grid->net, i)] = grid->geometry->control[c][BoxOffset(&all, i)];
  PetscCall(ApplyTables(grid, factor, control, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void GridMove(Grid *grid, Index patch, Index level, const Box *cells, CutCell *cut)
{
  if (patch != grid->patch) {
    grid->patch    = patch;
    grid->tensor   = MeshTensor(grid->mesh, patch);
    grid->geometry = grid->domain->patch[patch];
    grid->rational = NurbsIsRational(grid->geometry);
    grid->divided  = (PetscBool)(grid->rational && grid->domain->rational);
    if (grid->coordinates > grid->dim) GridFindFlatDirector(grid);
  }
  grid->level = level;
  grid->cells = *cells;
  grid->cut   = cut;
  grid->size  = 0;
  if (!BoxIsEmpty(cells)) grid->functions = TensorFunctionsOn(grid->tensor, level, cells);
}

static PetscErrorCode GridSet(Grid *grid, Index patch, Index level, const Box *cells, const State state[])
{
  PetscReal *weight[3];

  PetscFunctionBegin;
  GridMove(grid, patch, level, cells, NULL);
  if (BoxIsEmpty(cells)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt d = 0; d < 3; d++) grid->n[d] = BoxWidth(cells, d) * grid->rule[d].count;
  grid->size = grid->n[0] * grid->n[1] * grid->n[2];
  PetscCall(BufferGet(&grid->weights, grid->n[0] + grid->n[1] + grid->n[2], &weight[0]));
  weight[1] = weight[0] + grid->n[0];
  weight[2] = weight[1] + grid->n[1];
  for (PetscInt d = 0; d < 3; d++) {
    PetscCall(TabulateDirection(grid, d, grid->n[d]));
    GetWeights(grid, d, weight[d]);
  }
  PetscCall(GridMapPoints(grid));
  GridWeighPoints(grid, weight, state);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridSetScattered(Grid *grid, Index patch, Index level, const Box *cell, CutCell *cut, PetscInt n)
{
  PetscFunctionBegin;
  GridMove(grid, patch, level, cell, cut);
  grid->point = grid->pointMemory.data;
  grid->n[0] = grid->size = n;
  grid->n[1] = grid->n[2] = 1;
  for (PetscInt d = 0; d < 3; d++) PetscCall(TabulateDirection(grid, d, n));
  PetscCall(GridMapPoints(grid));
  GridWeighScattered(grid);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridSetTensor(Grid *grid, const Tensor *tensor)
{
  PetscFunctionBegin;
  if (tensor == grid->tensor) PetscFunctionReturn(PETSC_SUCCESS);
  grid->tensor    = tensor;
  grid->functions = TensorFunctionsOn(tensor, grid->level, &grid->cells);
  for (PetscInt d = 0; d < 3; d++) PetscCall(TabulateDirection(grid, d, grid->cut ? grid->size : grid->n[d]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridSetCutCell(Grid *grid, Index patch, Index level, const Box *cell, CutCell *cut)
{
  PetscInt n = 0;

  PetscFunctionBegin;
  GridMove(grid, patch, level, cell, cut);
  PetscCall(GridAppendPoints(grid, grid->side, &grid->pointMemory, &n));
  PetscCall(GridSetScattered(grid, patch, level, cell, cut, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridSetCells(Grid *grid, Index patch, Index level, const Box *cells)
{
  PetscFunctionBegin;
  PetscCall(GridSet(grid, patch, level, cells, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridSetTileCells(Grid *grid, PetscInt tile, const Box *cells, const State state[])
{
  const TileKey *key = &grid->mesh->key[tile];

  PetscFunctionBegin;
  PetscCall(GridSet(grid, key->patch, key->level, cells, state));
  PetscFunctionReturn(PETSC_SUCCESS);
}
