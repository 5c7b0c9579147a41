#include "assembly/grid.h"
#include "spline/bspline.h"
#include <float.h>
#include <petscdt.h>

enum { POSITIVE = 1, NEGATIVE = 2 }; /* the bits of grid->orientations */

PetscErrorCode GridBegin(Grid *grid, const Mesh *mesh, const Domain *domain, PetscInt extra)
{
  PetscFunctionBegin;
  *grid = (Grid){.mesh = mesh, .domain = domain, .patch = -1, .order = 1, .side = -1};
  PetscCall(PetscCalloc2(domain->patches, &grid->orientations, domain->patches, &grid->negativeAt));
  for (PetscInt d = 0; d < 3; d++) {
    Rule *rule = &grid->rule[d];

    *rule = (Rule){d < mesh->dim ? MeshTensor(mesh, 0)->knots[d]->degree + 1 + extra : 1, {0}, {1}};
    if (d < mesh->dim) PetscCall(PetscDTGaussQuadrature(rule->count, 0, 1, rule->point, rule->weight));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void GridSetSide(Grid *grid, PetscInt side)
{
  grid->side           = side;
  grid->rule[side / 2] = (Rule){1, {(PetscReal)(side % 2)}, {1}};
}

PetscErrorCode GridFree(Grid *grid)
{
  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) {
    for (PetscInt r = 0; r <= MAX_ORDER; r++) {
      PetscCall(RowsFree(&grid->basis[d][r]));
      PetscCall(RowsFree(&grid->map[d][r]));
    }
    for (PetscInt r = 0; r < 2; r++) PetscCall(RowsFree(&grid->test[d][r]));
  }
  PetscCall(PetscFree2(grid->orientations, grid->negativeAt));
  PetscCall(BufferFree(&grid->mapValues));
  PetscCall(BufferFree(&grid->weights));
  PetscCall(BufferFree(&grid->control));
  PetscCall(BufferFree(&grid->scratch));
  if (grid->shifted) PetscCall(GridFree(grid->shifted));
  PetscCall(PetscFree(grid->shifted));
  PetscCall(KroneckerWorkFree(&grid->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridEnd(Grid *grid)
{
  MPI_Comm       comm    = grid->mesh->comm;
  const PetscInt patches = grid->domain->patches;
  unsigned char *seen;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(patches, &seen));
  PetscCallMPI(MPI_Allreduce(grid->orientations, seen, (PetscMPIInt)patches, MPI_UNSIGNED_CHAR, MPI_BOR, comm));
  for (PetscInt k = 0; k < patches; k++) {
    const PetscReal *point = grid->negativeAt[k];

    if (seen[k] == (POSITIVE | NEGATIVE) && grid->orientations[k] & NEGATIVE)
      FaultSet(&grid->fault, PETSC_ERR_USER_INPUT, "%s: the patch folds over; its Jacobian changes sign, and is negative at (%g, %g, %g)",
               grid->domain->patch[k]->name, (double)point[0], (double)point[1], (double)point[2]);
  }
  PetscCall(PetscFree(seen));
  PetscCall(GridFree(grid));
  PetscCall(FaultRaise(comm, &grid->fault));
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

/* Tabulates one direction. The B-splines are evaluated relative to their cell, which keeps them accurate on any level. A point
   on a face takes the geometry from inside its cell. */
static PetscErrorCode TabulateDirection(Grid *grid, PetscInt d, PetscReal weight[])
{
  const Knots    *knots = grid->tensor->knots[d];
  const Nurbs    *map   = grid->geometry;
  const Rule     *rule  = &grid->rule[d];
  const Index     level = grid->level;
  const PetscInt  p = knots->degree, n = grid->n[d];
  const PetscBool face = (PetscBool)(grid->side >= 0 && grid->side / 2 == d);

  PetscFunctionBegin;
  grid->net.lo[d] = NurbsFirst(map, d, KnotsPosition(knots, level, grid->cells.lo[d]));
  grid->net.hi[d] = NurbsFirst(map, d, KnotsPosition(knots, level, grid->cells.hi[d])) + map->degree[d] + 1;
  for (PetscInt r = 0; r <= grid->order; r++) {
    PetscCall(RowsReset(&grid->basis[d][r], n, BoxWidth(&grid->functions, d), n * (p + 1)));
    PetscCall(RowsReset(&grid->map[d][r], n, BoxWidth(&grid->net, d), n * (map->degree[d] + 1)));
  }
  for (Index c = grid->cells.lo[d]; c < grid->cells.hi[d]; c++) {
    const PetscReal lower = KnotsPosition(knots, level, c), width = KnotsDistance(knots, level, c, c + 1);
    PetscReal       knot[2 * MAX_DEGREE];

    KnotsAround(knots, level, c, knot);
    for (PetscInt q = 0; q < rule->count; q++) {
      const PetscInt first = NurbsFirst(map, d, lower + width * PetscClipInterval(rule->point[q], 1e-3, 1 - 1e-3));

      PutPoint(grid->basis[d], grid->order, p, knot, width * rule->point[q],
               (PetscInt)(KnotsFirst(knots, level, c) - grid->functions.lo[d]));
      PutPoint(grid->map[d], grid->order, map->degree[d], map->knots[d] + first + 1, lower + width * rule->point[q],
               first - (PetscInt)grid->net.lo[d]);
      *weight++ = rule->weight[q] * (face ? 1 : width);
    }
  }
  for (PetscInt r = 0; r < 2; r++) PetscCall(RowsTransposeInto(&grid->basis[d][r], &grid->test[d][r]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridEvaluate(Grid *grid, const PetscInt order[3], const PetscScalar coefficient[], PetscScalar value[])
{
  const Rows *const factor[] = {&grid->basis[0][order[0]], &grid->basis[1][order[1]], &grid->basis[2][order[2]]};

  PetscFunctionBegin;
  PetscCall(KroneckerApply(factor, coefficient, value, &grid->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridIntegrate(Grid *grid, const PetscInt order[3], const PetscScalar value[], PetscScalar coefficient[])
{
  const Rows *const factor[] = {&grid->test[0][order[0]], &grid->test[1][order[1]], &grid->test[2][order[2]]};

  PetscFunctionBegin;
  PetscCall(KroneckerApply(factor, value, coefficient, &grid->work));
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
  PetscCall(KroneckerApply(factor, control, value, &grid->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the homogeneous map to the points and the inverse Jacobians, in place and four points at a time:

     x_c = (w x_c) / w,    J_ca = (d_a (w x_c) - x_c d_a w) / w,    (J^-1)_ac = cofactor_ca / det J.

   Each h[c][r] is an array over the points, padded to a multiple of four. On entry h[c][0] is w x_c and h[c][1 + a] its derivative by
   parameter a; h[WEIGHT] has the same for w, if the map is rational. On return h[c][0] is x_c, h[c][1 + a] is (J^-1)_ac, and
   h[WEIGHT][0] is det J. Beyond the dimension J is the identity, so one formula for the cofactors serves all dimensions. */
INLINED void InvertQuads(PetscInt dim, PetscBool rational, PetscInt size, PetscReal *const h[4][4])
{
  const Quad one = {1, 1, 1, 1}, zero = {0};

  for (PetscInt k = 0; k < size; k += 4) {
    Quad J[3][3] = {{one, zero, zero}, {zero, one, zero}, {zero, zero, one}}, cofactor[3][3], determinant, reciprocal;
    Quad scale = one, slope[3] = {zero, zero, zero};

    if (rational) {
      scale /= *(Quad *)(h[WEIGHT][0] + k);
      for (PetscInt a = 0; a < dim; a++) slope[a] = *(Quad *)(h[WEIGHT][1 + a] + k);
    }
    for (PetscInt c = 0; c < dim; c++) {
      const Quad x = *(Quad *)(h[c][0] + k) * scale;

      *(Quad *)(h[c][0] + k) = x;
      for (PetscInt a = 0; a < dim; a++) J[c][a] = (*(Quad *)(h[c][1 + a] + k) - x * slope[a]) * scale;
    }
    for (PetscInt c = 0; c < dim; c++)
      for (PetscInt a = 0; a < dim; a++)
        cofactor[c][a] =
            J[(c + 1) % 3][(a + 1) % 3] * J[(c + 2) % 3][(a + 2) % 3] - J[(c + 1) % 3][(a + 2) % 3] * J[(c + 2) % 3][(a + 1) % 3];
    determinant = zero;
    for (PetscInt a = 0; a < dim; a++) determinant += J[0][a] * cofactor[0][a];
    reciprocal = 1 / (determinant + DBL_MIN); /* which only keeps 0 from trapping */
    for (PetscInt c = 0; c < dim; c++)
      for (PetscInt a = 0; a < dim; a++) *(Quad *)(h[c][1 + a] + k) = cofactor[c][a] * reciprocal;
    *(Quad *)(h[WEIGHT][0] + k) = determinant;
  }
}

VECTORISED static void Invert(PetscInt dim, PetscBool rational, PetscInt size, PetscReal *const h[4][4])
{
  if (dim == 3) InvertQuads(3, rational, size, h);
  else if (dim == 2) InvertQuads(2, rational, size, h);
  else InvertQuads(1, rational, size, h);
}

/* Evaluates the geometry, and leaves its determinant in grid->measure. */
static PetscErrorCode MapPoints(Grid *grid)
{
  const PetscInt dim = grid->mesh->dim, stride = (grid->size + 7) / 8 * 8 + 8; /* not a power of two, for the caches */
  PetscReal     *memory, *h[4][4];

  PetscFunctionBegin;
  PetscCall(BufferGet(&grid->mapValues, (size_t)stride * (dim + 1) * (dim + 1), &memory));
  /* There is room for dim + 1 coordinates, the weight last. Entries of h beyond the dimension are not used. */
  for (PetscInt c = 0; c < 4; c++)
    for (PetscInt r = 0; r < 4; r++) h[c][r] = memory + (size_t)stride * (PetscMin(c, dim) * (dim + 1) + PetscMin(r, dim));
  for (PetscInt c = 0; c < 4; c++) {
    if (c == WEIGHT ? !grid->rational : c >= dim) continue;
    for (PetscInt r = 0; r <= PetscMin(dim, 3); r++) {
      PetscCall(GridEvaluateMap(grid, c, r ? ALONG[r - 1] : VALUE, h[c][r]));
      for (PetscInt k = grid->size; k < stride; k++) h[c][r][k] = h[c][r][0];
    }
  }
  Invert(dim, grid->rational, grid->size, h);
  for (PetscInt c = 0; c < dim; c++) {
    grid->x[c] = h[c][0];
    for (PetscInt a = 0; a < dim; a++) grid->inverse[a][c] = h[c][1 + a];
  }
  grid->measure = h[WEIGHT][0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The length of the gradient of the parameter that is constant on the side. */
static PetscReal NormalLength(const Grid *grid, PetscInt point)
{
  PetscReal length = 0;

  for (PetscInt c = 0; c < grid->mesh->dim; c++) length = hypot(length, grid->inverse[grid->side / 2][c][point]);
  return length;
}

void GridGetNormal(const Grid *grid, PetscInt point, PetscReal normal[3])
{
  const PetscReal length = NormalLength(grid, point), scale = length > 0 ? (grid->side % 2 ? 1 : -1) / length : 0;

  for (PetscInt c = 0; c < 3; c++) normal[c] = c < grid->mesh->dim ? scale * grid->inverse[grid->side / 2][c][point] : 0;
}

/* Looks at a determinant that does not have the sign seen so far. Points on faces may be singular. */
static void NoteOrientation(Grid *grid, PetscInt point, PetscBool interior)
{
  const PetscReal determinant = grid->measure[point];
  const PetscInt  dim         = grid->mesh->dim;
  PetscReal       x[3]        = {0, 0, 0};

  for (PetscInt c = 0; c < dim; c++) x[c] = grid->x[c][point];
  if (determinant == 0)
    for (PetscInt k = 0; k < dim * dim; k++) grid->inverse[k / dim][k % dim][point] = 0;
  if (!interior) return;
  if (determinant == 0 || PetscIsInfOrNanReal(determinant)) {
    FaultSet(&grid->fault, PETSC_ERR_USER_INPUT, "%s: the patch is singular; its Jacobian is %g at the quadrature point (%g, %g, %g)",
             grid->geometry->name, (double)determinant, (double)x[0], (double)x[1], (double)x[2]);
  } else if (determinant < 0) {
    grid->orientations[grid->patch] |= NEGATIVE;
    memcpy(grid->negativeAt[grid->patch], x, sizeof(x));
  } else grid->orientations[grid->patch] |= POSITIVE;
}

/* Turns the determinants into weights: |det J| times those of the rules, and on a side times |grad u_d|, by Nanson's formula.
   Cells that are not ACTIVE in `state`, if it is given, are left out. */
static void WeighPoints(Grid *grid, PetscReal *const weight[3], const State state[])
{
  const Box       points = {{0, 0, 0}, {1, grid->n[1], grid->n[2]}};
  const PetscInt  count = grid->rule[0].count, cells = BoxWidth(&grid->cells, 0);
  const PetscBool gauss = (PetscBool)(grid->side < 0 && grid->rule[0].point[0] > 0 && count > 1);
  PetscInt        k     = 0;

  ForBox (q, &points) {
    const Index     first[] = {grid->cells.lo[0], grid->cells.lo[1] + q[1] / grid->rule[1].count,
                               grid->cells.lo[2] + q[2] / grid->rule[2].count};
    const State    *line    = state ? state + MeshPlace(grid->mesh, first) : NULL;
    const PetscReal across  = weight[1][q[1]] * weight[2][q[2]];
    const PetscReal sign    = grid->orientations[grid->patch] == NEGATIVE ? -1 : grid->orientations[grid->patch] == POSITIVE ? 1 : 0;

    for (PetscInt c = 0; c < cells; c++) {
      const PetscBool active = (PetscBool)(!line || line[c] == ACTIVE);

      for (PetscInt i = c * count; i < (c + 1) * count; i++, k++) {
        if (PetscUnlikely(!(grid->measure[k] * sign > 0))) NoteOrientation(grid, k, (PetscBool)(active && gauss));
        grid->measure[k] = active ? PetscAbsReal(grid->measure[k]) * across * weight[0][i] : 0;
      }
    }
  }
  if (grid->side < 0) return;
  for (k = 0; k < grid->size; k++) grid->measure[k] *= NormalLength(grid, k);
}

static PetscErrorCode GridSet(Grid *grid, Index patch, Index level, const Box *cells, const State state[])
{
  PetscReal *weight[3];

  PetscFunctionBegin;
  if (patch != grid->patch) {
    grid->patch    = patch;
    grid->tensor   = MeshTensor(grid->mesh, patch);
    grid->geometry = grid->domain->patch[patch];
    grid->rational = NurbsIsRational(grid->geometry);
  }
  grid->level = level;
  grid->cells = *cells;
  grid->size  = 0;
  if (BoxIsEmpty(cells)) PetscFunctionReturn(PETSC_SUCCESS);
  grid->functions = TensorFunctionsOn(grid->tensor, level, cells);
  for (PetscInt d = 0; d < 3; d++) grid->n[d] = BoxWidth(cells, d) * grid->rule[d].count;
  grid->size = grid->n[0] * grid->n[1] * grid->n[2];
  PetscCall(BufferGet(&grid->weights, grid->n[0] + grid->n[1] + grid->n[2], &weight[0]));
  weight[1] = weight[0] + grid->n[0];
  weight[2] = weight[1] + grid->n[1];
  for (PetscInt d = 0; d < 3; d++) PetscCall(TabulateDirection(grid, d, weight[d]));
  PetscCall(MapPoints(grid));
  WeighPoints(grid, weight, state);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridSetCells(Grid *grid, Index patch, Index level, const Box *cells)
{
  PetscFunctionBegin;
  PetscCall(GridSet(grid, patch, level, cells, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridSetTile(Grid *grid, PetscInt tile)
{
  const Index patch = grid->mesh->key[tile].patch, level = grid->mesh->key[tile].level;
  Box         where = TensorCells(MeshTensor(grid->mesh, patch), level), cells;

  PetscFunctionBegin;
  if (grid->side >= 0) where = BoxSide(where, grid->side);
  cells = BoxIntersect(MeshActiveBox(grid->mesh, tile), &where);
  PetscCall(GridSet(grid, patch, level, &cells, MeshTileStates(grid->mesh, tile)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
