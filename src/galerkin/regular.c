/* The regular rows, and their sums along the first direction; see regular.h. */
#include "galerkin/regular.h"

#define STRETCH 128 /* the most functions of a run that are prepared at once */

/* Gives out the next `size` numbers of the work memory. */
static inline PetscScalar *TakeWork(PetscScalar *next[], size_t size)
{
  *next += size;
  return *next - size;
}

static PetscErrorCode AllocateWork(Regular *part)
{
  const Stencils *s     = &part->stencils;
  const size_t    lines = s->rowStride / s->lineStride, row = lines * 4 * MostQuads(s->degree[0]);
  const size_t    sum = (s->size / BLOCK + 2) * BLOCK, plane = (s->stride[2] / BLOCK + 2) * BLOCK;
  PetscScalar    *next;

  PetscFunctionBegin;
  part->wrap = 1;
  while (part->wrap < s->degree[0]) part->wrap = 2 * part->wrap + 1;
  const size_t size = 2 * (row + plane + (part->wrap + 1) * sum);

  PetscCall(BufferGet(&part->workMemory, size, &next));
  PetscCall(PetscArrayzero(next, size));
  part->rowLines    = (Quad *)TakeWork(&next, row);
  part->oldRowLines = (Quad *)TakeWork(&next, row);
  part->finePlane   = TakeWork(&next, plane);
  part->coarsePlane = TakeWork(&next, plane);
  for (PetscInt k = 0; k <= part->wrap; k++) {
    part->sums[k].regular = TakeWork(&next, sum);
    part->sums[k].old     = TakeWork(&next, sum);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RegularBegin(Regular *part, const LevelSpace *fine, PetscInt dof, const Place place[], Addend *inner, Irregular *irregular,
                            Fault *fault)
{
  const LevelSpace *coarse  = fine - 1;
  const Space      *space   = coarse->space;
  PetscInt          reached = fine->old; /* about how many coarse functions will get a stencil */

  PetscFunctionBegin;
  part->fine  = fine;
  part->dof   = dof;
  part->dim   = space->mesh->dim;
  part->place = place;
  part->fault = fault;
  part->run   = NULL;
  part->end   = 0;
  for (PetscInt k = coarse->old; k < coarse->owned; k++) reached += space != fine->space || space->state[coarse->slot[k]] == REFINED;
  reached += PetscMin(space->slots - space->owned, reached / 2); /* the ghost slots are those of all levels */
  PetscCall(StencilsBegin(&part->stencils, coarse, dof, reached + reached / 16, inner, irregular));
  PetscCall(AllocateWork(part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds all sums to the stencils. */
static void EndStretch(Regular *part)
{
  RegularPassSums(part, part->reached);
  part->passed = part->reached = 0;
}

/* Along the last direction, only the neighbours up to the row itself have entries. */
static void SetReachAcross(Regular *part, const Box *around)
{
  const Index *i = part->run->index;

  part->y = StripsGetReach(&part->strips[1], i[1], around->lo[1], around->hi[1]);
  part->z = StripsGetReach(&part->strips[2], i[2], around->lo[2], around->hi[2]);
  CoarseningSet(&part->y, (PetscInt)((part->dim == 3 ? around->hi[1] : i[1] + 1) - around->lo[1]), &part->alongY);
  CoarseningSet(&part->z, (PetscInt)(i[2] + 1 - around->lo[2]), &part->alongZ);
}

/* Prepares the stretch that starts at a member. */
static PetscErrorCode StartStretch(Regular *part, PetscInt member)
{
  const LevelSpace *fine = part->fine, *coarse = fine - 1;
  const PetscInt    slot = fine->slot[member];
  Box               parents;

  PetscFunctionBeginHot;
  if (!part->run) part->run = fine->space->run + fine->space->firstRun[fine->level];
  while (part->run->slot + part->run->length <= slot) part->run++;
  const Run *run     = part->run;
  Box        stretch = RunBox(run);

  stretch.lo[0] += slot - run->slot;
  stretch.hi[0]    = PetscMin(stretch.hi[0], stretch.lo[0] + STRETCH);
  part->tensor     = SpaceTensor(fine->space, run->patch);
  part->runStart   = member - (slot - run->slot);
  part->end        = member + BoxWidth(&stretch, 0);
  const Box around = TensorNeighbours(part->tensor, fine->level, &stretch);

  for (PetscInt d = 0; d < 3; d++) {
    Strips *strips = &part->strips[d];

    PetscCall(StripsLoad(strips, part->tensor->knots[d], fine->level, around.lo[d], around.hi[d]));
    parents.lo[d] = strips->base;
    parents.hi[d] = strips->base + strips->strip[BoxWidth(&around, d) - 1].end;
  }
  SetReachAcross(part, &around);
  PetscCall(WindowLoad(&part->window, coarse->space, run->patch, coarse->level, &parents));
  PetscCall(StencilsStart(&part->stencils, run->patch, &part->window));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The compiler makes a version of the kernel for each of the usual values of these. */
typedef struct {
  PetscInt quads, dof; /* on a line of a row, and lines for each j_1 and j_2 */
} Shape;

/* Adds to oldRowLines those of the first n entries whose columns are old members of the level below, and puts the others in `rest`. Returns
   whether there were any of the first kind. */
INLINED PetscBool GatherOld(const Regular *part, Shape shape, const Reach *x, PetscInt n, SparseRow row, Rows *rest)
{
  const uint32_t x0 = x->coarseLo, y0 = part->y.coarseLo, z0 = part->z.coarseLo;
  const uint32_t width = (uint32_t)x->span, height = (uint32_t)part->y.span, depth = (uint32_t)part->z.span;
  const int32_t  kind   = PlaceKind(part->run->patch, PETSC_TRUE);
  const Place   *place  = part->place;
  const PetscInt others = rest->entries;
  PetscScalar   *lines  = (PetscScalar *)part->oldRowLines;

  for (PetscInt k = 0; k < n; k++) {
    const Place   *j  = &place[row.column[k]];
    const uint32_t dx = j->index[0] - x0, dy = j->index[1] - y0, dz = j->index[2] - z0;

    if (PetscLikely(j->kind == kind && dx < width && dy < height && dz < depth))
      lines[((dz * height + dy) * shape.dof + (shape.dof > 1 ? j->component : 0)) * 4 * shape.quads + dx] += row.value[k];
    else RowsPut(rest, row.column[k], row.value[k]);
  }
  return (PetscBool)(rest->entries - others < n);
}

/* Adds to a line the values, which are shape.dof apart, of `count` neighbours. */
INLINED void AddAlongLine(const PetscReal weights[], Shape shape, const struct Strip neighbour[], PetscInt count, const PetscScalar value[],
                          Quad line[])
{
  Quad sum[MAX_DEGREE / 2 + 1];

  for (PetscInt q = 0; q < shape.quads; q++) sum[q] = line[q];
  for (PetscInt k = 0; k < count; k++) {
    const Quad *weight = (const Quad *)(weights + neighbour[k].origin);

    for (PetscInt q = 0; q < shape.quads; q++) sum[q] += value[(size_t)k * shape.dof] * weight[q];
  }
  for (PetscInt q = 0; q < shape.quads; q++) line[q] = sum[q];
}

/* Takes an entry whose column is not a regular neighbour of the row. Returns whether it has gone to oldRowLines. */
static PetscBool GatherOther(const Regular *part, Shape shape, const Reach *x, SparseRow entry, Rows *rest)
{
  if (!PlaceIsRegular(&part->place[*entry.column]) || !part->fine->level) return GatherOld(part, shape, x, 1, entry, rest);
  if (*entry.value != 0)
    FaultSet(part->fault, PETSC_ERR_ARG_WRONG, "The matrix couples two functions of level %" PetscInt_FMT " whose supports do not meet",
             part->fine->level);
  return PETSC_FALSE;
}

/* Sums the entries of row i into rowLines and oldRowLines, and returns whether the second has any. The owned old columns come first.
   Consecutive regular columns of one run are taken together, which saves looking up their places. */
INLINED PetscBool GatherRow(const Regular *part, Shape shape, const Reach *x, PetscInt i, SparseRow row, Rows *rest)
{
  const uint32_t y0 = part->y.lo, z0 = part->z.lo, height = (uint32_t)part->alongY.fine, depth = (uint32_t)part->alongZ.fine;
  const Place   *place = part->place;
  const int32_t  kind  = place[i].kind;
  const PetscInt old   = part->fine->old * shape.dof;
  Quad          *lines = part->rowLines;
  PetscInt       k     = 0;

  while (k < row.length && row.column[k] < old) k++;
  PetscBool hasOld = (PetscBool)(k && GatherOld(part, shape, x, k, row, rest));

  while (k < row.length) {
    const PetscInt column = row.column[k];
    const Place   *j      = &place[column];
    const uint32_t dx = j->index[0] - x->lo, dy = j->index[1] - y0, dz = j->index[2] - z0;

    if (PetscUnlikely(j->kind != kind || dx >= x->width || dy >= height || dz >= depth)) {
      const Reach copy = *x; /* which lets x stay in registers */

      if (GatherOther(part, shape, &copy, (SparseRow){1, row.column + k, row.value + k}, rest)) hasOld = PETSC_TRUE;
      k++;
      continue;
    }
    Quad          *line   = lines + (size_t)(dz * height + dy) * shape.dof * shape.quads;
    const PetscInt length = PetscMin(PetscMin((PetscInt)(x->width - dx) * shape.dof, j->onward), row.length - k);

    if (PetscLikely(column <= i && row.column[k + length - 1] == column + length - 1) &&
        (shape.dof == 1 || (!j->component && length % shape.dof == 0))) {
      for (PetscInt b = 0; b < shape.dof; b++)
        AddAlongLine(x->weight, shape, x->neighbour + dx, length / shape.dof, row.value + k + b, line + (size_t)b * shape.quads);
      k += length;
    } else {
      AddAlongLine(x->weight, shape, x->neighbour + dx, 1, row.value + k, line + (size_t)j->component * shape.quads);
      k++;
    }
  }
  return hasOld;
}

/* Adds the lines of a row, times a weight, to those of a sum. The padding of a line may reach into the next one of the sum, and the
   processor would stall if that followed at once. So they are taken in two rounds. */
INLINED void AddLines(Shape shape, PetscInt lines, PetscReal weight, const Quad from[], ptrdiff_t stride, PetscScalar to[])
{
  for (PetscInt round = 0; round < 2; round++)
    for (PetscInt line = round; line < lines; line += 2)
      for (PetscInt q = 0; q < shape.quads; q++) ((Quad *)(to + line * stride))[q] += weight * from[line * shape.quads + q];
}

INLINED void ZeroQuads(PetscInt n, Quad x[])
{
  for (PetscInt k = 0; k < n; k++) {
    x[k] = (Quad){0};
    __asm__(""); /* The loop is too short for a call of memset(). */
  }
}

INLINED void AddRow(Regular *part, Shape shape, const Reach *x, PetscInt i, SparseRow row, Rows *rest)
{
  const PetscBool hasOld = GatherRow(part, shape, x, i, row, rest);
  const PetscInt  lines = part->alongZ.fine * part->alongY.fine * shape.dof, oldLines = part->z.span * part->y.span * shape.dof;
  const ptrdiff_t stride = part->stencils.lineStride, a = shape.dof > 1 ? part->place[i].component : 0;

  for (PetscInt X = x->self->first; X < x->self->end; X++) {
    LineSums       *sums   = &part->sums[X & part->wrap];
    const PetscReal weight = ReachWeightOn(x, X);
    const ptrdiff_t first  = x->first - X + part->stencils.degree[0];

    AddLines(shape, lines, weight, part->rowLines, stride, sums->regular + a * lines * stride + first);
    if (!hasOld) continue;
    AddLines(shape, oldLines, weight, part->oldRowLines, stride, sums->old + a * oldLines * stride + first);
    sums->hasOld = PETSC_TRUE;
  }
  ZeroQuads(lines * shape.quads, part->rowLines);
  if (hasOld) ZeroQuads(oldLines * shape.quads, part->oldRowLines);
}

VECTORISED static void AddRowOfAnyShape(Regular *part, PetscInt member, PetscInt i, const SparseRow *row, Rows *rest)
{
  const Run     *run        = part->run;
  const Index    at[]       = {run->index[0] + member - part->runStart, run->index[1], run->index[2]};
  const Box      neighbours = TensorNeighboursOf(part->tensor, run->level, at);
  const Reach    x          = StripsGetReach(&part->strips[0], at[0], neighbours.lo[0], neighbours.hi[0]);
  const PetscInt quads = (x.span + 3) / 4, dof = part->dof;

  if (x.self->first > part->passed) RegularPassSums(part, x.self->first);
  part->reached = x.self->end;
  if (quads == 1 && dof == 1) AddRow(part, (Shape){1, 1}, &x, i, *row, rest);
  else if (quads == 2 && dof == 1) AddRow(part, (Shape){2, 1}, &x, i, *row, rest);
  else if (quads == 1) AddRow(part, (Shape){1, dof}, &x, i, *row, rest);
  else if (quads == 2) AddRow(part, (Shape){2, dof}, &x, i, *row, rest);
  else if (quads == 3) AddRow(part, (Shape){3, dof}, &x, i, *row, rest);
  else AddRow(part, (Shape){quads, dof}, &x, i, *row, rest);
}

PetscErrorCode RegularAddRow(Regular *part, PetscInt i, SparseRow row, Rows *rest)
{
  const PetscInt member = part->dof == 1 ? i : i / part->dof;

  PetscFunctionBeginHot;
  if (member >= part->end) {
    EndStretch(part);
    PetscCall(StartStretch(part, member));
  }
  AddRowOfAnyShape(part, member, i, &row, rest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RegularEnd(Regular *part)
{
  PetscFunctionBegin;
  EndStretch(part);
  PetscCall(StencilsEnd(&part->stencils));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RegularFree(Regular *part)
{
  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) PetscCall(StripsFree(&part->strips[d]));
  PetscCall(StencilsFree(&part->stencils));
  PetscCall(BufferFree(&part->window.memory));
  PetscCall(BufferFree(&part->workMemory));
  PetscFunctionReturn(PETSC_SUCCESS);
}
