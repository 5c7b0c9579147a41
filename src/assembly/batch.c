/* The user's functions take one point at a time, and sum factorisation one number at all points. A batch turns one into the other. */
#include "assembly/batch.h"
#include "assembly/batched.h"
#include <float.h>

static PetscErrorCode CreateField(Batch *batch, PetscInt which)
{
  const FormState *state = batch->state;
  const size_t     dim = state->domain->coordinates, dof = state->field[which].dof;
  BatchField      *field = &batch->field[which];

  PetscFunctionBegin;
  field->numbers = (PetscInt)(dof * (1 + dim + (state->order > 1 ? dim * dim : 0)));
  if (!dof) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1((size_t)batch->capacity * field->numbers, &field->onBatch));
  for (size_t k = 0; k < (size_t)batch->capacity; k++) {
    DMTHBFormPoint    *point    = &batch->point[k];
    DMTHBFieldValues  *values[] = {[SOLUTION] = &point->u, [RATE] = &point->u_t, [AUXILIARY] = &point->aux};
    const PetscScalar *value    = field->onBatch + k * field->numbers;

    *values[which] = (DMTHBFieldValues){value, value + dof, state->order > 1 ? value + dof * (1 + dim) : NULL};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BatchCreate(const FormState *state, PetscBool large, Batch **batch)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(batch));
  (*batch)->state    = state;
  (*batch)->placed   = (PetscBool)(state->states > 0);
  (*batch)->capacity = large ? LARGE_BATCH : BATCH;
  PetscCall(PetscMalloc1((*batch)->capacity, &(*batch)->point));
  for (PetscInt k = 0; k < (*batch)->capacity; k++)
    (*batch)->point[k] = (DMTHBFormPoint){.dim    = state->domain->coordinates,
                                          .dof    = state->field[SOLUTION].dof,
                                          .time   = state->time,
                                          .shift  = state->shift,
                                          .auxDof = state->field[AUXILIARY].dof,
                                          .states = state->states};
  for (PetscInt which = 0; which < LOCAL_FIELDS; which++) PetscCall(CreateField(*batch, which));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BatchDestroy(Batch **batch)
{
  PetscFunctionBegin;
  for (PetscInt which = 0; which < LOCAL_FIELDS; which++) {
    PetscCall(PetscFree((*batch)->field[which].onBatch));
    PetscCall(BufferFree(&(*batch)->field[which].memory));
  }
  PetscCall(ExtractionFree(&(*batch)->extraction));
  PetscCall(BufferFree(&(*batch)->slopeMemory));
  PetscCall(BufferFree(&(*batch)->resultMemory));
  PetscCall(BufferFree(&(*batch)->placeMemory));
  PetscCall(BufferFree(&(*batch)->numberMemory));
  PetscCall(BufferFree(&(*batch)->callMemory));
  PetscCall(PetscFree((*batch)->point));
  PetscCall(PetscFree(*batch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Evaluates component a of a field. Its arrays are, for each order, those after the arrays of the components before it. */
static PetscErrorCode EvaluateComponent(Batch *batch, Grid *grid, ChainRule *chain, PetscInt which, PetscInt a)
{
  const LocalField  *given                   = &batch->state->field[which];
  PetscScalar       *derivative[DERIVATIVES] = {NULL}, *start = batch->field[which].onGrid;
  const PetscScalar *coefficient;

  PetscFunctionBegin;
  for (PetscInt order = 0; order <= batch->state->order; order++) {
    const size_t count = CountDerivatives(grid->coordinates, order);

    for (size_t k = 0; k < count; k++)
      derivative[DerivativeNumber(grid->coordinates, order, (PetscInt)k)] = start + (a * count + k) * batch->stride;
    start += given->dof * count * batch->stride;
  }
  PetscCall(ExtractionExpand(&batch->extraction, given->local + a, given->dof, &coefficient));
  PetscCall(ChainRuleEvaluate(chain, grid, coefficient, derivative));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SetSlopes(Batch *batch, const Grid *grid, PetscReal slope[])
{
  for (PetscInt d = 0; d < grid->dim; d++) {
    const PetscInt count = grid->n[d] / BoxWidth(&grid->cells, d);

    batch->slope[d] = slope;
    for (Index cell = grid->cells.lo[d]; cell < grid->cells.hi[d]; cell++) {
      const PetscReal width = KnotsDistance(grid->tensor->knots[d], grid->level, cell, cell + 1);

      for (PetscInt q = 0; q < count; q++) *slope++ = 1 / width;
    }
  }
}

static PetscErrorCode PlacePoints(Batch *batch, const Grid *grid)
{
  const Mesh *mesh   = grid->mesh;
  const Box   points = {{0, 0, 0}, {grid->n[0], grid->n[1], grid->n[2]}};
  Box         gauss  = {{0, 0, 0}, {grid->rule[0].count, grid->rule[1].count, grid->rule[2].count}};
  PetscInt    tile, *number;

  PetscFunctionBegin;
  PetscCall(PetscHMapTileGet(mesh->table, MeshTileOf(mesh, grid->patch, grid->level, grid->cells.lo), &tile));
  PetscCall(BufferGet(&batch->numberMemory, mesh->volume, &number));
  PetscCall(BufferGet(&batch->placeMemory, grid->size, &batch->place));
  MeshNumberTile(mesh, tile, number);
  if (grid->cut) {
    for (PetscInt k = 0; k < grid->size; k++) batch->place[k] = (PointPlace){.cell = number[grid->cut->place]};
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (grid->side >= 0) gauss.hi[grid->side / 2] = grid->replaced.count;
  ForBox (i, &points) {
    PointPlace *place = &batch->place[BoxOffset(&points, i)];
    Index       cell[3], q[3];

    for (PetscInt d = 0; d < 3; d++) {
      cell[d] = grid->cells.lo[d] + i[d] / grid->rule[d].count;
      q[d]    = grid->side == 2 * d + 1 ? gauss.hi[d] - 1 : i[d] % grid->rule[d].count;
    }
    place->cell  = number[MeshPlace(mesh, cell)];
    place->gauss = (size_t)PetscMax(place->cell, 0) * BoxSize(&gauss) + BoxOffset(&gauss, q);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BatchSetGrid(Batch *batch, Grid *grid, ChainRule *chain)
{
  PetscReal *slope;

  PetscFunctionBegin;
  batch->stride = chain->stride;
  for (PetscInt k = 0; k < PetscMin(batch->capacity, grid->size); k++) {
    batch->point[k].patch    = (PetscInt)grid->patch;
    batch->point[k].boundary = GridBoundary(grid);
  }
  PetscCall(BufferGet(&batch->slopeMemory, grid->n[0] + grid->n[1] + grid->n[2], &slope));
  if (grid->side == CUT_SIDE) PetscCall(GridStabiliseCut(grid, slope));
  else SetSlopes(batch, grid, slope);
  for (PetscInt which = 0; which < LOCAL_FIELDS; which++) {
    const LocalField *given = &batch->state->field[which];
    BatchField       *field = &batch->field[which];

    if (!given->local) continue;
    PetscCall(BufferGet(&field->memory, (size_t)field->numbers * batch->stride, &field->onGrid));
    PetscCall(GridSetTensor(grid, SpaceTensor(given->space, grid->patch)));
    PetscCall(ExtractionStart(&batch->extraction, given->space, grid->patch, grid->level, &grid->functions));
    for (PetscInt a = 0; a < given->dof; a++) PetscCall(EvaluateComponent(batch, grid, chain, which, a));
  }
  PetscCall(GridSetTensor(grid, MeshTensor(grid->mesh, grid->patch)));
  if (batch->placed) PetscCall(PlacePoints(batch, grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Across direction d a cell is as thick as its parametric width over |grad u_d|. */
VECTORISED static void SetThickness(Batch *batch, const Grid *grid, PetscInt start)
{
  const PetscInt n = PetscMin(BATCH, batch->count - start), first = batch->first + start;
  PetscReal      most[BATCH] = {0}; /* of 1 / thickness^2 */
  PetscInt       run         = 1;   /* how many points in a row have the same place along d */

  for (PetscInt d = 0; d < grid->dim; run *= grid->n[d], d++) {
    PetscReal square[BATCH] = {0};
    PetscInt  q = first / run % grid->n[d], left = run - first % run;

    if (grid->side >= 0 && grid->side / 2 != d) continue;
    for (PetscInt c = 0; c < grid->coordinates; c++)
      for (PetscInt k = 0; k < n; k++) square[k] += PetscSqr(grid->inverse[d][c][first + k]);
    for (PetscInt k = 0; k < n; k++) {
      most[k] = PetscMax(most[k], square[k] * PetscSqr(batch->slope[d][q]));
      if (--left) continue;
      left = run;
      q    = q + 1 < grid->n[d] ? q + 1 : 0;
    }
  }
  for (PetscInt k = 0; k < n; k++) most[k] = 1 / PetscSqrtReal(most[k] + DBL_MIN);
  for (PetscInt k = 0; k < n; k++) batch->point[start + k].h = most[k];
}

/* That of a curve in the plane is its tangent turned clockwise. */
static void GetSurfaceNormal(const Grid *grid, PetscInt point, PetscReal normal[3])
{
  GridGetDirector(grid, point, normal);
  if (grid->dim == 1) memcpy(normal, (PetscReal[]){normal[1], -normal[0]}, 2 * sizeof(*normal));
}

void BatchSetPoints(Batch *batch, const Grid *grid, PetscInt first, PetscInt count)
{
  DMTHBFormPoint *point = batch->point;

  batch->first = first;
  batch->count = count;
  for (PetscInt c = 0; c < grid->coordinates; c++)
    for (PetscInt k = 0; k < count; k++) point[k].x[c] = grid->x[c][first + k];
  if (grid->side >= 0)
    for (PetscInt k = 0; k < count; k++) GridGetNormal(grid, first + k, point[k].normal);
  if (grid->coordinates == grid->dim + 1)
    for (PetscInt k = 0; k < count; k++) GetSurfaceNormal(grid, first + k, point[k].surfaceNormal);
  if (grid->side != CUT_SIDE)
    for (PetscInt start = 0; start < count; start += BATCH) SetThickness(batch, grid, start);
  else
    for (PetscInt k = 0; k < count; k++) point[k].h = ((const PetscReal *)batch->slopeMemory.data)[first + k];
  if (batch->state->states)
    for (PetscInt k = 0; k < count; k++) point[k].state = batch->state->stored + batch->place[first + k].gauss * batch->state->states;
  for (const BatchField *field = batch->field; field < batch->field + LOCAL_FIELDS; field++) {
    if (!field->onGrid) continue;
    for (size_t j = 0; j < (size_t)field->numbers; j++)
      for (size_t k = 0; k < (size_t)count; k++) field->onBatch[k * field->numbers + j] = field->onGrid[j * batch->stride + first + k];
  }
}

/* Sets batch->magnitude, and returns its sum. It reads up to three numbers past the result, and writes as many past the magnitudes. */
VECTORISED static PetscReal SumMagnitudes(Batch *batch)
{
  const size_t numbers = batch->numbers;
  PetscReal    total   = 0;

  for (size_t j = 0; j < numbers; j += 4) {
    PetscReal sum[4] = {0};

    for (size_t k = 0; k < (size_t)batch->count; k++)
      for (size_t i = 0; i < 4; i++) sum[i] += PetscAbsScalar(batch->result[k * numbers + j + i]);
    memcpy(batch->magnitude + j, sum, sizeof(sum));
  }
  for (size_t j = 0; j < numbers; j++) total += batch->magnitude[j];
  return total;
}

static void FindNonFinite(const Batch *batch, const char name[], Fault *fault)
{
  for (PetscInt k = 0; k < batch->count * batch->numbers; k++) {
    const DMTHBFormPoint *point = &batch->point[k / batch->numbers];

    if (isfinite(batch->result[k])) continue;
    FaultSet(fault, PETSC_ERR_USER_INPUT, "Coefficient %d of the %s is %g at (%g, %g, %g) in patch %d; it must be a finite number",
             (int)(k % batch->numbers), name, isnan(batch->result[k]) ? (double)NAN : (double)batch->result[k], (double)point->x[0],
             (double)point->x[1], (double)point->x[2], (int)point->patch);
  }
}

static void CallAtPoints(Batch *batch, Grid *grid, const Term *term, const char name[])
{
  const int depth = StackDepth();

  for (PetscInt k = 0; k < batch->count; k++) {
    const DMTHBFormPoint *point = &batch->point[k];

    if (grid->fault.code) break;
    if (grid->measure[batch->first + k] == 0) continue;
    const PetscErrorCode error = term->call(point, batch->result + (size_t)k * batch->numbers, term->context);

    if (PetscLikely(!error)) continue;
    StackRestore(depth);
    FaultSet(&grid->fault, error, "The %s failed at (%g, %g, %g) in patch %d", name, (double)point->x[0], (double)point->x[1],
             (double)point->x[2], (int)point->patch);
  }
}

PetscErrorCode BatchCall(Batch *batch, Grid *grid, const Term *term, const char name[], PetscInt numbers)
{
  const size_t size = (size_t)batch->count * numbers + 3;

  PetscFunctionBeginHot;
  batch->numbers = numbers;
  PetscCall(BufferGet(&batch->resultMemory, size + numbers + 3, &batch->result));
  batch->magnitude = batch->result + size;
  PetscCall(PetscArrayzero(batch->result, size));
  if (!TermIsBatched(term)) CallAtPoints(batch, grid, term, name);
  else if (!grid->fault.code)
    PetscCall(CallTermOnPoints(term, name, batch->count, batch->point, grid->measure + batch->first, numbers, batch->result,
                               &batch->callMemory, &grid->fault));
  if (!isfinite(SumMagnitudes(batch)) && !batch->state->lenient) FindNonFinite(batch, name, &grid->fault);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void BatchGetNumber(const Batch *batch, PetscInt number, PetscScalar value[])
{
  for (size_t k = 0; k < (size_t)batch->count; k++) value[k] = batch->result[k * batch->numbers + number];
  PadWithZeros(batch->count, value);
}
