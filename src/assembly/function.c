/* Calling the user's functions. Their failures become faults, so that all ranks hear of them. */
#include "assembly/batched.h"

/* The user's function has only x to ask about, so x starts a record that tells where it lies. A copy of x lacks the address. */
typedef struct {
  PetscReal   x[3];
  const void *self;
  PetscInt    patch, boundary;
} SamplePoint;

PetscBool LocateSample(const PetscReal x[], PetscInt *patch, PetscInt *boundary)
{
  const SamplePoint *sample = (const SamplePoint *)x;

  if (!sample || sample->self != sample) return PETSC_FALSE;
  if (patch) *patch = sample->patch;
  if (boundary) *boundary = sample->boundary;
  return PETSC_TRUE;
}

PetscErrorCode FunctionCallAt(const Function *function, const DMTHBFormPoint *point, PetscScalar value[])
{
  const SamplePoint sample = {{point->x[0], point->x[1], point->x[2]}, &sample, point->patch, point->boundary};

  PetscFunctionBeginHot;
  for (PetscInt c = 0; c < point->dof; c++) value[c] = function->call ? 0 : function->constant;
  if (function->call) PetscCall(function->call(point->dim, sample.x, point->normal, value, function->context));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CallAtPoint(Grid *grid, const Function *function, PetscInt point, PetscScalar value[])
{
  const int      depth  = StackDepth();
  const PetscInt n      = grid->coordinates;
  SamplePoint    sample = {{grid->x[0][point], n > 1 ? grid->x[1][point] : 0, n > 2 ? grid->x[2][point] : 0},
                           &sample,
                           (PetscInt)grid->patch,
                           GridBoundary(grid)};
  PetscReal     *x      = sample.x, normal[3];
  PetscErrorCode error;

  if (grid->side >= 0) GridGetNormal(grid, point, normal);
  error = function->call(n, x, grid->side >= 0 ? normal : NULL, value, function->context);
  StackRestore(depth);
  if (error)
    FaultSet(&grid->fault, error, "The %s function failed at (%g, %g, %g)", function->name, (double)x[0], (double)x[1], (double)x[2]);
}

static PetscErrorCode CallAtPoints(const Function *function, Grid *grid, PetscInt components, PetscScalar value[])
{
  PetscScalar *result;

  PetscFunctionBegin;
  PetscCall(BufferGet(&grid->work.planes, components, &result));
  PetscCall(PetscArrayzero(result, components));
  for (PetscInt k = 0; k < grid->size && !grid->fault.code; k++) {
    if (grid->measure[k] == 0) continue;
    CallAtPoint(grid, function, k, result);
    for (size_t c = 0; c < (size_t)components; c++) value[c * grid->size + k] = result[c];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CheckValues(const Function *function, Grid *grid, const PetscScalar value[])
{
  const PetscInt n = grid->coordinates;

  for (PetscInt k = 0; k < grid->size; k++) {
    if (grid->measure[k] == 0 || (isfinite(value[k]) && (value[k] > 0 || !function->positive))) continue;
    FaultSet(&grid->fault, PETSC_ERR_USER_INPUT, "The %s is %g at (%g, %g, %g); it must be %s", function->name,
             isnan(value[k]) ? (double)NAN : (double)value[k], (double)grid->x[0][k], n > 1 ? (double)grid->x[1][k] : 0,
             n > 2 ? (double)grid->x[2][k] : 0, isfinite(value[k]) ? "positive" : "a finite number");
  }
}

PetscErrorCode GridSample(Grid *grid, const Function *function, PetscInt components, PetscScalar value[])
{
  const size_t size = grid->size;

  PetscFunctionBegin;
  if (!function->call) {
    for (PetscInt c = 0; c < components; c++)
      for (size_t k = 0; k < size; k++) value[c * size + k] = grid->measure[k] != 0 ? function->constant : 0;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscArrayzero(value, components * size));
  if (grid->fault.code) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall((FunctionIsBatched(function) ? CallFunctionOnGrid : CallAtPoints)(function, grid, components, value));
  for (PetscInt c = 0; c < components; c++) CheckValues(function, grid, value + c * size);
  if (grid->fault.code) PetscCall(PetscArrayzero(value, components * size));
  PetscFunctionReturn(PETSC_SUCCESS);
}
