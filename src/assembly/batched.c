#include "assembly/batched.h"

/*@C
  DMTHBBatchedFunction - Stands in for a `DMTHBFunctionFn`, and has the library call a function on batches of points

  Not Collective

  Input Parameters:
+ dim    - the number of coordinates
. x      - the point
. normal - its normal, or NULL
- ctx    - a `DMTHBBatchCallback`

  Output Parameter:
. value - the components at the point

  Level: advanced

  Notes:
  Give it wherever a `DMTHBFunctionFn` is asked for, as in DMTHBSetCoefficient(dm, DMTHB_SOURCE, DMTHBBatchedFunction, &callback). That pays
  where a call is dear, as in an interpreter. The batch has only the points, their normals, their patch and their boundary.

.seealso: `DMTHB`, `DMTHBBatchedTerm()`, `DMTHBSetCoefficient()`
@*/
PetscErrorCode DMTHBBatchedFunction(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *ctx)
{
  const DMTHBBatchCallback *callback = ctx;
  DMTHBBatch                batch    = {.n = 1, .dim = dim, .x = x, .normal = normal};

  (void)LocateSample(x, &batch.patch, &batch.boundary);
  return callback->function(&batch, value, callback->ctx);
}

static DMTHBBatch BatchOfPoint(const DMTHBFormPoint *point)
{
  return (DMTHBBatch){.n             = 1,
                      .dim           = point->dim,
                      .dof           = point->dof,
                      .auxDof        = point->auxDof,
                      .states        = point->states,
                      .patch         = point->patch,
                      .boundary      = point->boundary,
                      .time          = point->time,
                      .shift         = point->shift,
                      .x             = point->x,
                      .normal        = point->normal,
                      .surfaceNormal = point->surfaceNormal,
                      .h             = &point->h,
                      .u             = point->u,
                      .u_t           = point->u_t,
                      .aux           = point->aux,
                      .state         = point->state};
}

/*@C
  DMTHBBatchedTerm - Stands in for a `DMTHBTermFn`, and has the library call a function on batches of points

  Not Collective

  Input Parameters:
+ point - the point
- ctx   - a `DMTHBBatchCallback`

  Output Parameter:
. coefficient - those of the term at the point

  Level: advanced

  Note:
  Give it wherever a `DMTHBTermFn` is asked for, as in DMTHBSetResidual(dm, DMTHB_DOMAIN, 1, DMTHBBatchedTerm, &callback).

.seealso: `DMTHB`, `DMTHBBatchedFunction()`, `DMTHBSetResidual()`
@*/
PetscErrorCode DMTHBBatchedTerm(const DMTHBFormPoint *point, PetscScalar coefficient[], void *ctx)
{
  const DMTHBBatchCallback *callback = ctx;
  const DMTHBBatch          batch    = BatchOfPoint(point);

  return callback->function(&batch, coefficient, callback->ctx);
}

static PetscErrorCode Call(const DMTHBBatchCallback *callback, const DMTHBBatch *batch, size_t numbers, PetscScalar result[])
{
  const int depth = StackDepth();

  memset(result, 0, numbers * batch->n * sizeof(*result));
  const PetscErrorCode error = callback->function(batch, result, callback->ctx);

  StackRestore(depth);
  return error;
}

static size_t CountMeasured(PetscInt n, const PetscReal measure[])
{
  size_t count = 0;

  for (PetscInt k = 0; k < n; k++) count += measure[k] != 0;
  return count;
}

PetscErrorCode CallFunctionOnGrid(const Function *function, Grid *grid, PetscInt components, PetscScalar value[])
{
  const size_t n = CountMeasured(grid->size, grid->measure), dim = grid->coordinates;
  DMTHBBatch   batch = {.n = (PetscInt)n, .dim = grid->coordinates, .patch = (PetscInt)grid->patch, .boundary = GridBoundary(grid)};
  PetscReal   *x;

  PetscFunctionBegin;
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BufferGet(&grid->work.planes, (2 * dim + components) * n, &x));
  PetscReal *normals = x + dim * n, *result = normals + dim * n;

  batch.x      = x;
  batch.normal = grid->side >= 0 ? normals : NULL;
  for (PetscInt k = 0, place = 0; k < grid->size; k++) {
    PetscReal normal[3] = {0};

    if (grid->measure[k] == 0) continue;
    if (grid->side >= 0) GridGetNormal(grid, k, normal);
    for (size_t c = 0; c < dim; c++) {
      x[c * n + place]       = grid->x[c][k];
      normals[c * n + place] = normal[c];
    }
    place++;
  }
  const PetscErrorCode error = Call(function->context, &batch, components, result);

  if (error) FaultSet(&grid->fault, error, "The %s function failed in patch %d", function->name, (int)grid->patch);
  for (size_t c = 0; c < (size_t)components; c++)
    for (PetscInt k = 0; k < grid->size; k++)
      if (grid->measure[k] != 0) value[c * grid->size + k] = *result++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A member of a batch that is an array, and how many numbers it has for a point. */
typedef struct {
  const PetscReal **array;
  size_t            numbers;
} Member;

#define MEMBERS 14

/* Lists those that are there, and gives their count. */
static PetscInt ListMembers(DMTHBBatch *batch, Member member[MEMBERS])
{
  const size_t      dim     = batch->dim;
  DMTHBFieldValues *field[] = {&batch->u, &batch->u_t, &batch->aux};
  PetscInt          count   = 0;

  member[count++] = (Member){&batch->x, dim};
  member[count++] = (Member){&batch->normal, dim};
  member[count++] = (Member){&batch->surfaceNormal, dim};
  member[count++] = (Member){&batch->h, 1};
  if (batch->state) member[count++] = (Member){&batch->state, batch->states};
  for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(field); f++) {
    const size_t dof = field[f] == &batch->aux ? batch->auxDof : batch->dof;

    if (field[f]->value) member[count++] = (Member){&field[f]->value, dof};
    if (field[f]->gradient) member[count++] = (Member){&field[f]->gradient, dof * dim};
    if (field[f]->hessian) member[count++] = (Member){&field[f]->hessian, dof * dim * dim};
  }
  return count;
}

PetscErrorCode CallTermOnPoints(const Term *term, const char name[], PetscInt n, const DMTHBFormPoint point[], const PetscReal measure[],
                                PetscInt numbers, PetscScalar result[], Buffer *memory, Fault *fault)
{
  const size_t   count = CountMeasured(n, measure);
  DMTHBBatch     batch = BatchOfPoint(point), single = batch;
  Member         to[MEMBERS], from[MEMBERS];
  const PetscInt members = ListMembers(&batch, to);
  size_t         rows    = numbers;
  PetscScalar   *written;

  PetscFunctionBegin;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  (void)ListMembers(&single, from);
  for (PetscInt m = 0; m < members; m++) rows += to[m].numbers;
  PetscCall(BufferGet(memory, rows * count, &written));
  PetscScalar *given = written + numbers * count;

  batch.n = (PetscInt)count;
  for (PetscInt m = 0; m < members; m++) *to[m].array = m ? *to[m - 1].array + to[m - 1].numbers * count : given;
  for (PetscInt k = 0, place = 0; k < n; k++) {
    size_t row = 0;

    if (measure[k] == 0) continue;
    single = BatchOfPoint(&point[k]);
    for (PetscInt m = 0; m < members; m++)
      for (size_t j = 0; j < from[m].numbers; j++) given[row++ * count + place] = (*from[m].array)[j];
    place++;
  }
  const PetscErrorCode error = Call(term->context, &batch, numbers, written);

  if (error) FaultSet(fault, error, "The %s failed in patch %d", name, (int)point->patch);
  for (size_t k = 0, place = 0; k < (size_t)n; k++) {
    if (measure[k] == 0) continue;
    for (size_t j = 0; j < (size_t)numbers; j++) result[k * numbers + j] = written[j * count + place];
    place++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
