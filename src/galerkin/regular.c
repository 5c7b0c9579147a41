/* A regular row of P is the two-scale relation R = R_2 x R_1 x R_0. So the entries l_ij of a regular row i add to H

     H(I, J) += R(i, I) w(J),   w(J) = sum over regular j of l_ij R_0(j_0, J_0) R_1(j_1, J_1) R_2(j_2, J_2)  +  l_iJ if J is an old member,

   for the parents I of i, and the box of coarse functions J that do not vanish on the support of i. The last term is all that the edge
   of the subdomain costs, however ragged it is: an old function of the level below, truncated or not, keeps its coefficient.

   The sum is taken one direction at a time, on lines along J_0 that are padded to whole quads:
     GatherRow()   sums along j_0 as it reads the entries, into fineLines[j_2][j_1][b][J_0], where b is the component of the column;
     Coarsen()     sums along j_2 into planes[J_2][j_1][b][J_0], and then along j_1 into coarseLines[J_2][J_1][b][J_0];
     AddOld()      adds the entries of the old members, which makes w;
     AddToParents() adds w to the stencils. */
#include "galerkin/regular.h"

#define STRETCH 128 /* the most functions of a run that are prepared at once */

/* The most quads on a line of degree p, which has up to 2p + 1 coarse functions. */
static inline PetscInt MostQuads(PetscInt p)
{
  return p / 2 + 1;
}

PetscErrorCode RegularBegin(Regular *part, const LevelSpace *fine, PetscInt dof, const Place place[], Addend *inner, Irregular *irregular,
                            Fault *fault)
{
  const LevelSpace *coarse  = fine - 1;
  const Space      *space   = coarse->space;
  const PetscInt   *p       = part->stencils.degree;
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
  const size_t quads   = (size_t)(2 * p[2] + 1) * (2 * p[1] + 1) * dof * MostQuads(p[0]),
               parents = (size_t)(p[2] + 1) * (p[1] + 1) * (p[0] + 1);

  PetscCall(BufferGet(&part->lineMemory, 3 * quads, &part->fineLines));
  part->planes      = part->fineLines + quads;
  part->coarseLines = part->planes + quads;
  PetscCall(BufferGet(&part->targetMemory, parents, &part->target));
  PetscCall(BufferGet(&part->targetWeightMemory, parents, &part->targetWeight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StripsLoad(Strips *strips, const Knots *knots, Index level, Index lo, Index hi)
{
  const PetscInt zeros = 4 * MostQuads(knots->degree), stride = knots->degree + 1 + zeros, n = (PetscInt)(hi - lo);

  PetscFunctionBeginHot;
  if (strips->knots == knots && strips->level == level && strips->lo == lo && strips->hi == hi) PetscFunctionReturn(PETSC_SUCCESS);
  strips->knots = knots;
  strips->level = level;
  strips->lo    = lo;
  strips->hi    = hi;
  strips->base  = KnotsParents(knots, level, lo)->first;
  PetscCall(BufferGet(&strips->stripMemory, n, &strips->strip));
  PetscCall(BufferGet(&strips->weightMemory, zeros + n * stride, &strips->weight));
  memset(strips->weight, 0, (zeros + (size_t)n * stride) * sizeof(PetscReal));
  for (PetscInt k = 0; k < n; k++) {
    const Parents *parents = KnotsParents(knots, level, lo + k);
    const PetscInt first = (PetscInt)(parents->first - strips->base), start = zeros + k * stride;

    strips->strip[k] = (struct Strip){first, first + parents->count, start - first};
    for (PetscInt m = 0; m < parents->count; m++) strips->weight[start + m] = parents->weight[m];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of function i, whose neighbours are those from `lo` to `hi`. */
INLINED Reach StripsGetReach(const Strips *strips, Index i, Index lo, Index hi)
{
  const struct Strip *neighbour = strips->strip + (lo - strips->lo), *self = strips->strip + (i - strips->lo);
  const PetscInt      first = neighbour->first;

  return (Reach){.lo         = (uint32_t)lo,
                 .width      = (uint32_t)(hi - lo),
                 .coarseLo   = (uint32_t)(strips->base + first),
                 .first      = first,
                 .span       = neighbour[hi - lo - 1].end - first,
                 .behind     = (PetscInt)(i + 1 - lo),
                 .spanBehind = self->end - first,
                 .neighbour  = neighbour,
                 .self       = self,
                 .weight     = strips->weight + first};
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
  const Run    *run     = part->run;
  const Tensor *tensor  = SpaceTensor(fine->space, run->patch);
  Box           stretch = RunBox(run);

  stretch.lo[0] += slot - run->slot;
  stretch.hi[0]    = PetscMin(stretch.hi[0], stretch.lo[0] + STRETCH);
  part->runStart   = member - (slot - run->slot);
  part->end        = member + BoxWidth(&stretch, 0);
  const Box around = TensorNeighbours(tensor, fine->level, &stretch);

  for (PetscInt d = 0; d < 3; d++) {
    Strips *strips = &part->strips[d];

    PetscCall(StripsLoad(strips, tensor->knots[d], fine->level, around.lo[d], around.hi[d]));
    if (d) part->reach[d] = StripsGetReach(strips, run->index[d], around.lo[d], around.hi[d]);
    parents.lo[d] = strips->base;
    parents.hi[d] = strips->base + strips->strip[BoxWidth(&around, d) - 1].end;
  }
  PetscCall(WindowLoad(&part->window, coarse->space, run->patch, coarse->level, &parents));
  PetscCall(StencilsStart(&part->stencils, run->patch, &part->window));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sizes of the arrays of one row. The compiler makes a version of the kernel for each of the usual values of the first two. */
typedef struct {
  PetscInt quads, dof;
  PetscInt fine[3], coarse[3]; /* the lines in use along the second and third direction */
} Extent;

/* Adds to a line the values, which are n.dof apart, of `count` neighbours from the one at dx on. */
INLINED void AddAlongLine(const Reach *x, Extent n, PetscInt dx, PetscInt count, const PetscScalar value[], Quad line[])
{
  Quad sum[MAX_DEGREE / 2 + 1];

  for (PetscInt q = 0; q < n.quads; q++) sum[q] = line[q];
  for (PetscInt k = 0; k < count; k++) {
    const Quad *weight = (const Quad *)(x->weight + x->neighbour[dx + k].origin);

    for (PetscInt q = 0; q < n.quads; q++) sum[q] += value[(size_t)k * n.dof] * weight[q];
  }
  for (PetscInt q = 0; q < n.quads; q++) line[q] = sum[q];
}

/* Sums the entries with regular columns into fineLines, and puts the others in `rest`. Consecutive columns of one run are taken
   together, which saves looking up their places. */
INLINED void GatherRow(const Regular *part, Extent n, PetscInt i, SparseRow row, Rows *rest)
{
  const Reach    x  = part->reach[0];
  const uint32_t y0 = part->reach[1].lo, z0 = part->reach[2].lo, height = (uint32_t)n.fine[1], depth = (uint32_t)n.fine[2];
  const Place   *place = part->place;
  const int32_t  kind  = place[i].kind;
  Quad          *lines = part->fineLines;
  Rows           left  = *rest; /* This copy stays in registers. */

  for (PetscInt k = 0; k < n.fine[2] * n.fine[1] * n.dof * n.quads; k++) {
    lines[k] = (Quad){0};
    __asm__(""); /* The loop is too short for a call of memset(). */
  }
  for (PetscInt k = 0; k < row.length;) {
    const Place   *j  = &place[row.column[k]];
    const uint32_t dx = j->index[0] - x.lo, dy = j->index[1] - y0, dz = j->index[2] - z0;

    if (j->kind != kind || dx >= x.width || dy >= height || dz >= depth) {
      RowsPut(&left, row.column[k], row.value[k]);
      k++;
      continue;
    }
    Quad    *line   = lines + (size_t)(dz * height + dy) * n.dof * n.quads;
    PetscInt length = PetscMin(PetscMin((PetscInt)(x.width - dx) * n.dof, j->onward), row.length - k);

    if (row.column[k] <= i && row.column[k + length - 1] == row.column[k] + length - 1 &&
        (n.dof == 1 || (!j->component && length % n.dof == 0))) {
      for (PetscInt b = 0; b < n.dof; b++) AddAlongLine(&x, n, dx, length / n.dof, row.value + k + b, line + (size_t)b * n.quads);
      k += length;
    } else {
      AddAlongLine(&x, n, dx, 1, row.value + k, line + (size_t)j->component * n.quads);
      k++;
    }
  }
  rest->entries = left.entries;
}

/* out[J][k] = sum over j < fine of R(j, J) in[j][k], for J < coarse and k < length, which is a multiple of `quads`. */
INLINED void Coarsen(const Reach *reach, PetscInt fine, PetscInt coarse, PetscInt length, PetscInt quads, const Quad in[], Quad out[])
{
  PetscInt lo = 0, hi = 0; /* the children of J */

  for (PetscInt J = 0; J < coarse; J++) {
    while (lo < fine && reach->neighbour[lo].end <= reach->first + J) lo++;
    while (hi < fine && reach->neighbour[hi].first <= reach->first + J) hi++;
    for (PetscInt k = 0; k < length; k += quads) {
      Quad sum[MAX_DEGREE / 2 + 1];

      for (PetscInt q = 0; q < quads; q++) sum[q] = (Quad){0};
      for (PetscInt j = lo; j < hi; j++)
        for (PetscInt q = 0; q < quads; q++) sum[q] += reach->weight[reach->neighbour[j].origin + J] * in[j * length + k + q];
      for (PetscInt q = 0; q < quads; q++) out[J * length + k + q] = sum[q];
    }
  }
}

/* Whether the coefficient of the function that has this stencil, or none (-1), goes to its children. */
INLINED PetscBool IsUsed(const Regular *part, PetscInt stencil)
{
  return (PetscBool)(stencil >= 0 && ProlongationUses(part->fine - 1, part->fine, part->stencils.owner[stencil].slot));
}

/* In the HB basis, the parents that stay in the basis give nothing to their children. */
static void DropUnusedParents(const Regular *part, Extent n)
{
  const Box   *box = &part->window.box;
  PetscScalar *w   = (PetscScalar *)part->coarseLines;

  for (PetscInt z = 0; z < n.coarse[2]; z++)
    for (PetscInt y = 0; y < n.coarse[1]; y++, w += (size_t)4 * n.dof * n.quads) {
      const PetscInt *stencil = WindowAt(&part->window, (Index[]){box->lo[0] + part->reach[0].first, box->lo[1] + y, box->lo[2] + z});

      for (PetscInt x = 0; x < part->reach[0].span; x++) {
        if (IsUsed(part, stencil[x])) continue;
        for (PetscInt b = 0; b < n.dof; b++) w[4 * b * n.quads + x] = 0;
      }
    }
}

/* Moves the entries of the old members of the level below from `rest` to coarseLines. Any other entry with a regular column is beyond the
   neighbours of the row. */
INLINED void AddOld(const Regular *part, Extent n, PetscInt i, Rows *rest)
{
  const Reach    *reach = part->reach;
  const SparseRow row   = RowsAsOne(rest);
  const int32_t   old   = PlaceKind(part->run->patch, PETSC_TRUE);
  PetscScalar    *w     = (PetscScalar *)part->coarseLines;

  rest->entries = 0;
  for (PetscInt k = 0; k < row.length; k++) {
    const Place   *j = &part->place[row.column[k]];
    const uint32_t x = j->index[0] - reach[0].coarseLo, y = j->index[1] - reach[1].coarseLo, z = j->index[2] - reach[2].coarseLo;

    if (j->kind == old && x < (uint32_t)reach[0].span && y < (uint32_t)n.coarse[1] && z < (uint32_t)n.coarse[2]) {
      w[((size_t)(z * n.coarse[1] + y) * n.dof + j->component) * 4 * n.quads + x] += row.value[k];
    } else if (!PlaceIsRegular(j) || !part->fine->level) {
      RowsPut(rest, row.column[k], row.value[k]);
    } else if (row.value[k] != 0) {
      FaultSet(part->fault, PETSC_ERR_ARG_WRONG, "The matrix couples two functions of level %" PetscInt_FMT " whose supports do not meet",
               part->fine->level);
    }
  }
}

/* Lists, for each parent I of the row, R(i, I) and where the first line of w belongs in its stencil. Returns how many they are. */
INLINED PetscInt ListTargets(const Regular *part, PetscInt component, PetscBool allUsed)
{
  const Reach    *x = &part->reach[0], *y = &part->reach[1], *z = &part->reach[2];
  const Stencils *s     = &part->stencils;
  const PetscInt  width = BoxWidth(&part->window.box, 0), height = BoxWidth(&part->window.box, 1);
  PetscScalar    *centre = StencilCentre(s, 0, component) + x->first;
  PetscInt        count  = 0;

  for (PetscInt Z = z->self->first; Z < z->self->end; Z++)
    for (PetscInt Y = y->self->first; Y < y->self->end; Y++) {
      const PetscInt *stencil = part->window.slot + (Z * height + Y) * width;
      const PetscReal weight  = z->weight[z->self->origin + Z] * y->weight[y->self->origin + Y];

      for (PetscInt X = x->self->first; X < x->self->end; X++) {
        if (allUsed ? stencil[X] < 0 : !IsUsed(part, stencil[X])) continue;
        part->target[count]         = centre + stencil[X] * s->size - Z * s->stride[2] - Y * s->stride[1] - X;
        part->targetWeight[count++] = weight * x->weight[x->self->origin + X - x->first];
      }
    }
  return count;
}

/* The padding of a line may reach into the next one. The loop over the parents is the inner one, so that the two do not follow each other
   at once, which would stall the processor. */
INLINED void AddToParents(const Regular *part, Extent n, PetscInt parents)
{
  PetscScalar *const *target     = part->target;
  const PetscScalar  *weight     = part->targetWeight;
  const ptrdiff_t     lineStride = part->stencils.lineStride, planeStride = part->stencils.stride[2];
  const Quad         *w = part->coarseLines;

  for (PetscInt z = 0; z < n.coarse[2]; z++)
    for (PetscInt line = 0; line < n.coarse[1] * n.dof; line++, w += n.quads) {
      const ptrdiff_t offset = z * planeStride + line * lineStride;
      Quad            value[MAX_DEGREE / 2 + 1];

      for (PetscInt q = 0; q < n.quads; q++) value[q] = w[q];
      for (PetscInt t = 0; t < parents; t++) {
        Quad             *to     = (Quad *)(target[t] + offset);
        const PetscScalar factor = weight[t];

        for (PetscInt q = 0; q < n.quads; q++) to[q] += factor * value[q];
      }
    }
}

/* Along the last direction, the regular columns end at the row itself. So w ends at its parents, unless there are old columns. */
INLINED void MultiplyRow(const Regular *part, PetscInt quads, PetscInt dof, PetscInt i, SparseRow row, Rows *rest)
{
  const Reach    *y = &part->reach[1], *z = &part->reach[2];
  const PetscBool flat = (PetscBool)(part->dim < 3), allUsed = (PetscBool)(part->fine->space->truncated || !part->fine->level);
  Extent          n    = {quads, dof, {0, flat ? y->behind : (PetscInt)y->width, z->behind}, {0, y->span, z->span}};
  const PetscInt  line = dof * quads;

  GatherRow(part, n, i, row, rest);
  if (!rest->entries && flat) n.coarse[1] = y->spanBehind;
  if (!rest->entries) n.coarse[2] = z->spanBehind;
  if (!flat) Coarsen(z, n.fine[2], n.coarse[2], n.fine[1] * line, quads, part->fineLines, part->planes);
  for (PetscInt K = 0; K < n.coarse[2]; K++)
    Coarsen(y, n.fine[1], n.coarse[1], line, quads, flat ? part->fineLines : part->planes + (size_t)K * n.fine[1] * line,
            part->coarseLines + (size_t)K * n.coarse[1] * line);
  if (!allUsed) DropUnusedParents(part, n);
  if (rest->entries) AddOld(part, n, i, rest);
  AddToParents(part, n, ListTargets(part, part->place[i].component, allUsed));
}

VECTORISED static void MultiplyRowOfAnySize(const Regular *part, PetscInt i, SparseRow row, Rows *rest)
{
  const PetscInt quads = (part->reach[0].span + 3) / 4;

  if (quads == 1 && part->dof == 1) MultiplyRow(part, 1, 1, i, row, rest);
  else if (quads == 2 && part->dof == 1) MultiplyRow(part, 2, 1, i, row, rest);
  else if (quads == 1) MultiplyRow(part, 1, part->dof, i, row, rest);
  else if (quads == 2) MultiplyRow(part, 2, part->dof, i, row, rest);
  else if (quads == 3) MultiplyRow(part, 3, part->dof, i, row, rest);
  else MultiplyRow(part, quads, part->dof, i, row, rest);
}

PetscErrorCode RegularAddRow(Regular *part, PetscInt i, SparseRow row, Rows *rest)
{
  const PetscInt member = part->dof == 1 ? i : i / part->dof;

  PetscFunctionBeginHot;
  if (member >= part->end) PetscCall(StartStretch(part, member));
  if (!part->place[i].component) {
    const Run  *run        = part->run;
    const Index at[]       = {run->index[0] + member - part->runStart, run->index[1], run->index[2]};
    const Box   neighbours = TensorNeighboursOf(SpaceTensor(part->fine->space, run->patch), run->level, at);

    part->reach[0] = StripsGetReach(&part->strips[0], at[0], neighbours.lo[0], neighbours.hi[0]);
  }
  MultiplyRowOfAnySize(part, i, row, rest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RegularFree(Regular *part)
{
  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) {
    PetscCall(BufferFree(&part->strips[d].stripMemory));
    PetscCall(BufferFree(&part->strips[d].weightMemory));
  }
  PetscCall(StencilsFree(&part->stencils));
  PetscCall(BufferFree(&part->window.memory));
  PetscCall(BufferFree(&part->lineMemory));
  PetscCall(BufferFree(&part->targetMemory));
  PetscCall(BufferFree(&part->targetWeightMemory));
  PetscFunctionReturn(PETSC_SUCCESS);
}
