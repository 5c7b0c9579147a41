/* Calling the user's functions. Their failures become faults, so that all ranks hear of them. */
#include "assembly/grid.h"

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

static void CallAtPoint(Grid *grid, const Function *function, PetscInt point, PetscInt components, PetscScalar value[])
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
