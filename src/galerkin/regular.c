/* The rows of the fine level, and their sums along the first direction; see regular.h. */
#include "galerkin/regular.h"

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

PetscErrorCode RegularCreate(Nodes *nodes, const Columns *columns, Regular *part)
{
  PetscFunctionBegin;
  *part = (Regular){.columns = columns, .dof = nodes->splines->dof, .dim = nodes->splines->patches[0]->dim};
  PetscCall(StencilsCreate(nodes, columns->blocks->own.count, &part->stencils));
  PetscCall(RowsCreate(1, 0, &part->rest));
  PetscCall(AllocateWork(part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds all sums to the stencils. */
void RegularEndStretch(Regular *part)
{
  RegularPassSums(part, part->reached);
  part->passed = part->reached = 0;
}

/* Along the last direction, only the neighbours up to the row itself have entries. */
static void SetReachAcross(Regular *part, const Box *around)
{
  const Index *i = part->line.lo;

  part->y = StripsGetReach(&part->strips[1], i[1], around->lo[1], around->hi[1]);
  part->z = StripsGetReach(&part->strips[2], i[2], around->lo[2], around->hi[2]);
  CoarseningSet(&part->y, (PetscInt)((part->dim == 3 ? around->hi[1] : i[1] + 1) - around->lo[1]), &part->alongY);
  CoarseningSet(&part->z, (PetscInt)(i[2] + 1 - around->lo[2]), &part->alongZ);
}

PetscErrorCode RegularStartStretch(Regular *part, const Span *stretch)
{
  const Splines *splines = part->stencils.nodes->splines;
  const Index    level = stretch->name[NAME_LEVEL], patch = stretch->name[NAME_PATCH];
  Box            parents;

  PetscFunctionBeginHot;
  if (!part->tensor || level != part->level || patch != part->patch)
    part->unglued = MultipatchUnshared(SplinesPatches(splines, level), patch, SplinesGrid(level));
  part->level      = level;
  part->patch      = patch;
  part->line       = SplinesLine(splines, stretch);
  part->tensor     = SplinesTensor(splines, level, patch);
  const Box around = TensorNeighbours(part->tensor, SplinesGrid(level), &part->line);

  for (PetscInt d = 0; d < 3; d++) {
    Strips *strips = &part->strips[d];

    PetscCall(StripsLoad(strips, part->tensor->knots[d], SplinesGrid(level), around.lo[d], around.hi[d]));
    parents.lo[d] = strips->base;
    parents.hi[d] = strips->base + strips->strip[BoxWidth(&around, d) - 1].end;
  }
  SetReachAcross(part, &around);
  PetscCall(StencilsStart(&part->stencils, level - 1, patch, &parents, &part->window));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The compiler makes a version of the kernel for each of the usual values of these. */
typedef struct {
  PetscInt quads, dof; /* on a line of a row, and lines for each j_1 and j_2 */
} Shape;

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

/* The row that is being read. */
typedef struct {
  Place     self;
  Reach     x;
  PetscInt  i;      /* in the user's matrix */
  PetscBool hasOld; /* whether oldRowLines has an entry */
} FineRow;

/* Adds an entry to oldRowLines, if its column, which is of the level below, does not vanish on the support of the row. */
INLINED PetscBool GatherOld(const Regular *part, Shape shape, FineRow *row, const Place *j, PetscScalar value)
{
  const uint32_t dx = j->index[0] - row->x.coarseLo, dy = j->index[1] - part->y.coarseLo, dz = j->index[2] - part->z.coarseLo;

  if (dx >= (uint32_t)row->x.span || dy >= (uint32_t)part->y.span || dz >= (uint32_t)part->z.span) return PETSC_FALSE;
  ((PetscScalar *)part->oldRowLines)[((dz * part->y.span + dy) * shape.dof + (shape.dof > 1 ? j->component : 0)) * 4 * shape.quads + dx] +=
      value;
  row->hasOld = PETSC_TRUE;
  return PETSC_TRUE;
}

/* Takes an entry of the user's matrix that is glued, or is not between neighbours, unless another row takes it. */
static void GatherOther(Regular *part, Shape shape, FineRow *row, PetscInt column, PetscScalar value)
{
  const Place *j;

  if (!ColumnsTakeEntry(part->columns, row->i, &row->self, column, &j)) return;
  if (j && j->kind == row->self.kind) {
    const uint32_t    dx = j->index[0] - row->x.lo, dy = j->index[1] - part->y.lo, dz = j->index[2] - part->z.lo;
    const PetscScalar share = column == row->i ? value / 2 : value;

    if (dx < row->x.width && dy < (uint32_t)part->alongY.fine && dz < (uint32_t)part->alongZ.fine) {
      Quad *line = part->rowLines + ((size_t)(dz * part->alongY.fine + dy) * shape.dof + j->component) * shape.quads;

      AddAlongLine(row->x.weight, shape, row->x.neighbour + dx, 1, &share, line);
      return;
    }
  } else if (j && GatherOld(part, shape, row, j, value)) return;
  RowsPut(&part->rest, column, value);
}

/* Some entries of a row, and the places of their columns. */
typedef struct {
  SparseRow    entries;
  const Place *place;
  PetscInt     offset;     /* of the columns among those of the user's matrix */
  int32_t      kind;       /* of the columns that need no second look if they are neighbours */
  PetscBool    untilLater; /* whether no entry after the diagonal is wanted */
} RowPart;

/* Sums the entries up to the diagonal in natural order into rowLines, and those of the level below into oldRowLines. Columns that follow
   each other along a line are taken together, which saves looking up their places. */
INLINED void GatherRow(Regular *part, Shape shape, FineRow *row, RowPart from)
{
  const uint32_t  y0 = part->y.lo, z0 = part->z.lo, height = (uint32_t)part->alongY.fine, depth = (uint32_t)part->alongZ.fine;
  const uint32_t  ownLine = (row->self.index[2] - z0) * height + row->self.index[1] - y0;
  const PetscInt  ownEnd  = (PetscInt)(row->self.index[0] - row->x.lo) * shape.dof + (shape.dof > 1 ? row->self.component : 0) + 1;
  const SparseRow entries = from.entries;
  const Reach     x       = row->x;

  for (PetscInt k = 0; k < entries.length;) {
    const PetscInt column = entries.column[k];
    const Place   *j      = &from.place[column];
    const uint32_t dx = j->index[0] - x.lo, dy = j->index[1] - y0, dz = j->index[2] - z0, line = dz * height + dy;

    if (j->kind != from.kind || dx >= x.width || dy >= height || dz >= depth) {
      const PetscBool later =
          (PetscBool)(j->kind == from.kind + 1 || (j->kind == from.kind && dx < x.width && dy < part->y.width && dz < part->z.width));

      if (!later && j->kind != NO_PLACE && !(j->kind == from.kind - 1 && GatherOld(part, shape, row, j, entries.value[k])))
        GatherOther(part, shape, row, column + from.offset, entries.value[k]);
      k++;
      continue;
    }
    const PetscInt component = shape.dof > 1 ? j->component : 0, start = (PetscInt)dx * shape.dof + component;
    const PetscInt wanted = (line == ownLine ? ownEnd : (PetscInt)x.width * shape.dof) - start;
    PetscInt       length = PetscMin(PetscMin(wanted, j->onward), entries.length - k);
    Quad          *sum    = part->rowLines + (size_t)line * shape.dof * shape.quads;

    if (line > ownLine || wanted <= 0) {
      k++;
      continue;
    }
    if (PetscLikely(entries.column[k + length - 1] == column + length - 1) && !component && length >= shape.dof) {
      length -= length % shape.dof;
      for (PetscInt b = 0; b < shape.dof; b++)
        AddAlongLine(x.weight, shape, x.neighbour + dx, length / shape.dof, entries.value + k + b, sum + (size_t)b * shape.quads);
    } else {
      length = 1;
      AddAlongLine(x.weight, shape, x.neighbour + dx, 1, entries.value + k, sum + (size_t)component * shape.quads);
    }
    k += length;
    if (line != ownLine || length < wanted) continue;
    const PetscScalar half = -entries.value[k - 1] / 2;

    AddAlongLine(x.weight, shape, x.self, 1, &half, sum + (size_t)(shape.dof > 1 ? row->self.component : 0) * shape.quads);
    if (from.untilLater) return;
  }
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

INLINED void AddRow(Regular *part, Shape shape, FineRow *row, const RowPart from[], PetscInt parts)
{
  for (PetscInt k = 0; k < parts; k++) GatherRow(part, shape, row, from[k]);
  const Reach    *x      = &row->x;
  const PetscBool hasOld = row->hasOld;
  const PetscInt  lines = part->alongZ.fine * part->alongY.fine * shape.dof, oldLines = part->z.span * part->y.span * shape.dof;
  const ptrdiff_t stride = part->stencils.lineStride, a = shape.dof > 1 ? row->self.component : 0;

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

VECTORISED static void AddRowOfAnyShape(Regular *part, FineRow *row, const RowPart from[], PetscInt parts)
{
  const PetscInt quads = (row->x.span + 3) / 4, dof = part->dof;

  if (quads == 1 && dof == 1) AddRow(part, (Shape){1, 1}, row, from, parts);
  else if (quads == 2 && dof == 1) AddRow(part, (Shape){2, 1}, row, from, parts);
  else if (quads == 1) AddRow(part, (Shape){1, dof}, row, from, parts);
  else if (quads == 2) AddRow(part, (Shape){2, dof}, row, from, parts);
  else if (quads == 3) AddRow(part, (Shape){3, dof}, row, from, parts);
  else AddRow(part, (Shape){quads, dof}, row, from, parts);
}

/* A glued neighbour has the number of its last copy, so it may stand anywhere in the row. */
PetscErrorCode RegularAddRow(Regular *part, Index x, PetscInt i, SparseRow lower)
{
  const Columns *columns    = part->columns;
  const Blocks  *blocks     = columns->blocks;
  const Index    at[]       = {part->dof == 1 ? x : x / part->dof, part->line.lo[1], part->line.lo[2]};
  const Box      neighbours = TensorNeighboursOf(part->tensor, SplinesGrid(part->level), at);
  const int32_t  kind       = PlaceKind(part->patch, part->level);
  FineRow        row        = {{{(uint32_t)at[0], (uint32_t)at[1], (uint32_t)at[2]}, kind, (uint16_t)(x - at[0] * part->dof), 1},
                               StripsGetReach(&part->strips[0], at[0], neighbours.lo[0], neighbours.hi[0]),
                               i,
                               PETSC_FALSE};
  RowPart        from[3];
  PetscInt       parts = 0;

  PetscFunctionBeginHot;
  if (row.x.self->first > part->passed) RegularPassSums(part, row.x.self->first);
  part->reached = row.x.self->end;
  if (lower.length) from[parts++] = (RowPart){lower, part->stencils.place, 0, kind, PETSC_TRUE};
  if (i >= 0) {
    const PetscBool nearGlue = (PetscBool)(columns->copies && !BoxIncludes(&part->unglued, &neighbours));
    const int32_t   plain    = nearGlue && ColumnsIsGluedToItself(columns, i) ? INT32_MIN + 1 : kind;

    from[parts++] = (RowPart){RowsGet(&blocks->own, i), columns->place, 0, plain, (PetscBool)(columns->ordered && !nearGlue)};
    if (RowsLength(&blocks->ghost, i))
      from[parts++] = (RowPart){RowsGet(&blocks->ghost, i), columns->place + blocks->columns, blocks->columns, plain, PETSC_FALSE};
    PetscCall(RowsReserve(&part->rest, RowsLength(&blocks->own, i) + RowsLength(&blocks->ghost, i)));
  }
  AddRowOfAnyShape(part, &row, from, parts);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RegularFree(Regular *part)
{
  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) PetscCall(StripsFree(&part->strips[d]));
  PetscCall(StencilsFree(&part->stencils));
  PetscCall(RowsFree(&part->rest));
  PetscCall(BufferFree(&part->window.memory));
  PetscCall(BufferFree(&part->workMemory));
  PetscFunctionReturn(PETSC_SUCCESS);
}
