/* Gradients and one-sided limits of the user's functions, from their values at points that are moved a little.

   A call of such a function can cost more than all else that is done at a point. So a derivative first takes only one more value at each
   point, a small step ahead. On a line of m points in a cell that makes 2m values, and the polynomial through them is differentiated.
   Where its highest term shows that the function is not smooth enough for that, central differences take four more values. */
#include "assembly/grid.h"

/* The error that the polynomial may leave in a derivative, relative to the largest derivative on the grid. */
#define TOLERANCE 1e-7

/* Adds a multiple of the function at the points moved along direction d by a fraction of their cells. Moving parameters, not
   coordinates, keeps them inside the domain however it curves. */
static PetscErrorCode AddShifted(Grid *grid, const Function *function, PetscInt components, PetscInt d, PetscReal shift, PetscReal weight,
                                 PetscScalar sum[])
{
  const size_t n = (size_t)components * grid->size;
  Grid        *shifted;
  PetscScalar *value;

  PetscFunctionBegin;
  if (!grid->shifted) {
    PetscCall(PetscNew(&grid->shifted));
    PetscCall(GridBegin(grid->shifted, grid->mesh, grid->domain, 0));
  }
  shifted = grid->shifted;
  if (grid->cut) {
    ScatteredPoint *point;

    PetscCall(BufferGet(&shifted->pointMemory, grid->size, &point));
    PetscCall(PetscArraycpy(point, grid->point, grid->size));
    for (PetscInt k = 0; k < grid->size; k++) point[k].u[d] += shift;
    PetscCall(GridSetScattered(shifted, grid->patch, grid->level, &grid->cells, grid->cut, grid->size));
  } else {
    PetscCall(PetscArraycpy(shifted->rule, grid->rule, 3));
    for (PetscInt q = 0; q < shifted->rule[d].count; q++) shifted->rule[d].point[q] += shift;
    PetscCall(GridSetCells(shifted, grid->patch, grid->level, &grid->cells));
  }
  PetscCall(PetscArraycpy(shifted->measure, grid->measure, grid->size));
  PetscCall(BufferGet(&grid->scratch, n, &value));
  shifted->fault = grid->fault;
  PetscCall(GridSample(shifted, function, components, value));
  grid->fault = shifted->fault;
  for (size_t k = 0; k < n; k++) sum[k] += weight * value[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The step of the differences, as a fraction of the cells. It grows on deep levels, where rounding would swamp it. In a cut cell
   it is small, since it may cross the cut. */
static PetscReal Step(const Grid *grid, PetscInt d, PetscReal most)
{
  const PetscReal width = KnotsDistance(grid->tensor->knots[d], grid->level, grid->cells.lo[d], grid->cells.lo[d] + 1);

  return PetscMin(PetscMax(grid->cut ? 2e-5 : 2e-3, 1e-7 / width), most);
}

/* The least distance of the points of a Gauss rule from each other and from the ends of the cell, of which they may fill only a part. */
static PetscReal LeastGap(const Rule *rule)
{
  const PetscReal ends = PetscMin(rule->point[0], 1 - rule->point[rule->count - 1]);

  return rule->count > 1 ? PetscMin(ends, rule->point[1] - rule->point[0]) : ends;
}

/* Turns derivatives by the fraction of a cell along direction d into those by the parameter. */
static PetscErrorCode DivideByWidths(Grid *grid, PetscInt d, PetscInt components, PetscScalar value[])
{
  const size_t size = grid->size;
  PetscReal   *width;

  PetscFunctionBegin;
  PetscCall(BufferGet(&grid->scratch, size, &width));
  GridGetWidths(grid, d, width);
  for (PetscInt c = 0; c < components; c++)
    for (size_t k = 0; k < size; k++) value[c * size + k] /= width[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The polynomial through the m points of a rule and the same points a step ahead, in this order. Its coefficients and derivatives are
   weighted sums of its 2m values, less any constant. */
typedef struct {
  PetscInt  m;
  PetscReal slope[MAX_POINTS][2 * MAX_POINTS]; /* the weights for the derivative at each point of the rule */
  PetscReal highest[2 * MAX_POINTS];           /* and for about the most that the highest term adds to one of those */
} Interpolant;

/* By the barycentric formula. */
static void InterpolantSetUp(const Rule *rule, PetscReal step, Interpolant *interpolant)
{
  const PetscInt m = rule->count;
  PetscReal      node[2 * MAX_POINTS], weight[2 * MAX_POINTS], least = PETSC_MAX_REAL;

  interpolant->m = m;
  for (PetscInt j = 0; j < 2 * m; j++) node[j] = j < m ? rule->point[j] : rule->point[j - m] + step;
  for (PetscInt j = 0; j < 2 * m; j++) {
    weight[j] = 1;
    for (PetscInt k = 0; k < 2 * m; k++)
      if (k != j) weight[j] /= node[j] - node[k];
    least = PetscMin(least, PetscAbsReal(weight[j]));
  }
  for (PetscInt j = 0; j < 2 * m; j++) {
    interpolant->highest[j] = weight[j] / least;
    for (PetscInt q = 0; q < m; q++) interpolant->slope[q][j] = j == q ? 0 : weight[j] / (weight[q] * (node[q] - node[j]));
  }
}

/* The values of a line lie `stride` apart. Those a step ahead are replaced by the derivatives. Returns the size of the highest term. */
static inline PetscReal DifferentiateLine(const Interpolant *interpolant, size_t stride, const PetscScalar value[], PetscScalar ahead[])
{
  const PetscInt m = interpolant->m;
  PetscScalar    line[2 * MAX_POINTS], highest = 0;

  for (PetscInt q = 0; q < m; q++) {
    line[q]     = value[q * stride];
    line[m + q] = ahead[q * stride];
  }
  for (PetscInt j = 0; j < 2 * m; j++) highest += interpolant->highest[j] * (line[j] - value[0]);
  for (PetscInt q = 0; q < m; q++) {
    PetscScalar sum = 0;

    for (PetscInt j = 0; j < 2 * m; j++) sum += interpolant->slope[q][j] * (line[j] - value[q * stride]);
    ahead[q * stride] = sum;
  }
  return PetscAbsScalar(highest);
}

/* Does that on all lines of one component along direction d, and tells whether the result is accurate, or as good as rounding allows. */
static PetscBool DifferentiateLines(const Grid *grid, PetscInt d, PetscReal step, const PetscScalar value[], PetscScalar ahead[])
{
  Interpolant interpolant;
  PetscReal   error = 0, allowed = 0;
  size_t      stride = 1;

  InterpolantSetUp(&grid->rule[d], step, &interpolant);
  for (PetscInt e = 0; e < d; e++) stride *= grid->n[e];
  for (size_t cell = 0; cell < (size_t)grid->size; cell += interpolant.m * stride)
    for (size_t k = cell; k < cell + stride; k++) {
      const PetscReal highest = DifferentiateLine(&interpolant, stride, value + k, ahead + k);

      error   = PetscMax(error, highest);
      allowed = PetscMax(allowed, TOLERANCE * PetscAbsScalar(ahead[k]) + PETSC_MACHINE_EPSILON / step * PetscAbsScalar(value[k]));
    }
  return (PetscBool)(error <= allowed);
}

/* The derivatives by the fraction of a cell along direction d. The central differences are (f(-2h) - 8 f(-h) + 8 f(h) - f(2h)) / 12h. */
static PetscErrorCode Differentiate(Grid *grid, const Function *function, PetscInt components, const PetscScalar value[], PetscInt d,
                                    PetscScalar derivative[])
{
  const PetscReal shift[] = {-1, 1, -2, 2}, weight[] = {-8, 8, 1, -1}, step = Step(grid, d, LeastGap(&grid->rule[d]) / 4);
  const size_t    size     = grid->size;
  PetscBool       accurate = (PetscBool)!grid->cut;

  PetscFunctionBegin;
  if (accurate) PetscCall(AddShifted(grid, function, components, d, step, 1, derivative));
  for (PetscInt c = 0; c < components && accurate; c++)
    if (!DifferentiateLines(grid, d, step, value + c * size, derivative + c * size)) accurate = PETSC_FALSE;
  if (accurate) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArrayzero(derivative, components * size));
  for (PetscInt k = 0; k < 4; k++)
    PetscCall(AddShifted(grid, function, components, d, shift[k] * step, weight[k] / (12 * step), derivative));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridSampleGradient(Grid *grid, const Function *function, PetscInt components, const PetscScalar value[],
                                  PetscScalar gradient[])
{
  const size_t n = (size_t)components * grid->size;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(gradient, n * grid->coordinates));
  if (!function->call) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt d = 0; d < grid->dim; d++) {
    PetscCall(Differentiate(grid, function, components, value, d, gradient + d * n));
    PetscCall(DivideByWidths(grid, d, components, gradient + d * n));
  }
  for (PetscInt c = 0; c < components; c++) GridPushGradient(grid, n, gradient + (size_t)c * grid->size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cubic extrapolation from four points within the cell: f(0) = 4 f(h) - 6 f(2h) + 4 f(3h) - f(4h). */
PetscErrorCode GridSampleLimit(Grid *grid, const Function *function, PetscScalar value[])
{
  PetscFunctionBegin;
  if (!function->call || grid->side == CUT_SIDE) {
    PetscCall(GridSample(grid, function, 1, value));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const PetscReal weight[] = {4, -6, 4, -1}, step = Step(grid, grid->side / 2, 0.1) * (grid->side % 2 ? -1 : 1);

  PetscCall(PetscArrayzero(value, grid->size));
  for (PetscInt k = 0; k < 4; k++) PetscCall(AddShifted(grid, function, 1, grid->side / 2, (PetscReal)(k + 1) * step, weight[k], value));
  PetscFunctionReturn(PETSC_SUCCESS);
}
