/* Calling the user's functions. Their failures become faults, so that all ranks hear of them. */
#include "assembly/grid.h"

/* The point of a call. The user's function has only x to ask about, so the innermost call in progress is remembered. */
typedef struct {
  const Grid *grid;
  PetscReal   x[3];
} SamplePoint;

static const SamplePoint *current;

const Grid *GridOfSample(const PetscReal x[])
{
  return current && current->x == x ? current->grid : NULL;
}

static void CallAtPoint(Grid *grid, const Function *function, PetscInt point, PetscInt components, PetscScalar value[])
{
  const SamplePoint *outer  = current;
  const int          depth  = StackDepth();
  SamplePoint        sample = {.grid = grid};
  PetscReal         *x      = sample.x, normal[3];
  PetscErrorCode     error;

  for (PetscInt c = 0; c < grid->coordinates; c++) x[c] = grid->x[c][point];
  if (grid->side >= 0) GridGetNormal(grid, point, normal);
  current = &sample;
  error   = function->call(grid->coordinates, x, grid->side >= 0 ? normal : NULL, value, function->context);
  current = outer;
  StackRestore(depth);
  if (error)
    FaultSet(&grid->fault, error, "The %s function failed at (%g, %g, %g)", function->name, (double)x[0], (double)x[1], (double)x[2]);
  for (PetscInt c = 0; c < components; c++) {
    if (isfinite(value[c]) && (value[c] > 0 || !function->positive)) continue;
    FaultSet(&grid->fault, PETSC_ERR_USER_INPUT, "The %s is %g at (%g, %g, %g); it must be %s", function->name,
             isnan(value[c]) ? (double)NAN : (double)value[c], (double)x[0], (double)x[1], (double)x[2],
             isfinite(value[c]) ? "positive" : "a finite number");
  }
}

PetscErrorCode GridSample(Grid *grid, const Function *function, PetscInt components, PetscScalar value[])
{
  const size_t size = grid->size;
  PetscScalar *result;

  PetscFunctionBegin;
  if (!function->call) {
    for (PetscInt c = 0; c < components; c++)
      for (size_t k = 0; k < size; k++) value[c * size + k] = grid->measure[k] != 0 ? function->constant : 0;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(BufferGet(&grid->work.planes, components, &result));
  PetscCall(PetscArrayzero(result, components));
  PetscCall(PetscArrayzero(value, components * size));
  if (grid->fault.code) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < grid->size; k++) {
    if (grid->measure[k] == 0) continue;
    CallAtPoint(grid, function, k, components, result);
    if (grid->fault.code) break;
    for (PetscInt c = 0; c < components; c++) value[c * size + k] = result[c];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  PetscCall(PetscArraycpy(shifted->rule, grid->rule, 3));
  for (PetscInt q = 0; q < shifted->rule[d].count; q++) shifted->rule[d].point[q] += shift;
  PetscCall(GridSetCells(shifted, grid->patch, grid->level, &grid->cells));
  PetscCall(PetscArraycpy(shifted->measure, grid->measure, grid->size));
  PetscCall(BufferGet(&grid->scratch, n, &value));
  shifted->fault = grid->fault;
  PetscCall(GridSample(shifted, function, components, value));
  grid->fault = shifted->fault;
  for (size_t k = 0; k < n; k++) sum[k] += weight * value[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The step of fourth-order differences, as a fraction of the cells. It grows on deep levels, where rounding would swamp it. */
static PetscReal Step(const Grid *grid, PetscInt d, PetscReal most)
{
  const PetscReal width = KnotsDistance(grid->tensor->knots[d], grid->level, grid->cells.lo[d], grid->cells.lo[d] + 1);

  return PetscMin(PetscMax(2e-3, 1e-7 / width), most);
}

/* Turns derivatives by the fraction of a cell along direction d into those by the parameter. */
static void DivideByWidths(const Grid *grid, PetscInt d, PetscInt components, PetscScalar value[])
{
  const PetscInt cells = BoxWidth(&grid->cells, d);
  PetscInt       run   = grid->rule[d].count;

  for (PetscInt e = 0; e < d; e++) run *= grid->n[e];
  for (PetscInt r = 0; r < components * (grid->size / run); r++) {
    const Index     cell  = grid->cells.lo[d] + r % cells;
    const PetscReal width = KnotsDistance(grid->tensor->knots[d], grid->level, cell, cell + 1);

    for (PetscInt k = 0; k < run; k++) *value++ /= width;
  }
}

/* Central differences: f'(0) = (f(-2h) - 8 f(-h) + 8 f(h) - f(2h)) / 12h. */
PetscErrorCode GridSampleGradient(Grid *grid, const Function *function, PetscInt components, PetscScalar gradient[])
{
  const PetscReal shift[] = {-1, 1, -2, 2}, weight[] = {-8, 8, 1, -1};
  const size_t    n = (size_t)components * grid->size;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(gradient, n * grid->coordinates));
  if (!function->call) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt d = 0; d < grid->dim; d++) {
    const PetscReal step = Step(grid, d, grid->rule[d].point[0] / 4);

    for (PetscInt k = 0; k < 4; k++)
      PetscCall(AddShifted(grid, function, components, d, shift[k] * step, weight[k] / (12 * step), gradient + d * n));
    DivideByWidths(grid, d, components, gradient + d * n);
  }
  for (PetscInt c = 0; c < components; c++) GridPushGradient(grid, n, gradient + (size_t)c * grid->size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cubic extrapolation from four points within the cell: f(0) = 4 f(h) - 6 f(2h) + 4 f(3h) - f(4h). */
PetscErrorCode GridSampleLimit(Grid *grid, const Function *function, PetscScalar value[])
{
  const PetscReal weight[] = {4, -6, 4, -1}, step = Step(grid, grid->side / 2, 0.1) * (grid->side % 2 ? -1 : 1);

  PetscFunctionBegin;
  if (!function->call) {
    PetscCall(GridSample(grid, function, 1, value));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscArrayzero(value, grid->size));
  for (PetscInt k = 0; k < 4; k++) PetscCall(AddShifted(grid, function, 1, grid->side / 2, (PetscReal)(k + 1) * step, weight[k], value));
  PetscFunctionReturn(PETSC_SUCCESS);
}
