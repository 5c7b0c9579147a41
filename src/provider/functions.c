/* Which functions the levels have, and which level is the coarsest. */
#include "provider/levels.h"
#include "space/subspaces.h"

/* A function of a level below 0 lies in the cell of level 0 that is as far along each direction. */
CurvePoint PointOfFunction(const SplineLevels *levels, Index level, Index patch, const Index i[3])
{
  const Tensor *tensor = SplinesTensor(&levels->splines, level, patch), *zero = SplinesTensor(&levels->splines, 0, patch);
  const Mesh   *mesh = levels->space->mesh;
  Index         cell[3], quadrant = 0;

  for (PetscInt d = 0; d < 3; d++)
    cell[d] =
        level < 0 ? i[d] * KnotsCells(zero->knots[d], 0) / KnotsFunctions(tensor->knots[d], 0) : KnotsBreak(tensor->knots[d], level, i[d]);
  for (PetscInt d = 0; d < 3; d++) quadrant += (cell[d] >> (mesh->bits - 1) & 1) << d;
  return (CurvePoint){MeshTileOf(mesh, patch, SplinesGrid(level), cell), quadrant};
}

Box ThinnedInTile(const SplineLevels *levels, PetscInt level, const TileKey *tile)
{
  Box box = MeshTileCells(levels->space->mesh, tile);

  for (PetscInt d = 0; d < 3; d++) {
    const Index cells     = KnotsCells(SplinesTensor(&levels->splines, 0, tile->patch)->knots[d], 0);
    const Index functions = KnotsFunctions(SplinesTensor(&levels->splines, level, tile->patch)->knots[d], 0);

    box.lo[d] = (box.lo[d] * functions + cells - 1) / cells;
    box.hi[d] = (box.hi[d] * functions + cells - 1) / cells;
  }
  return box;
}

typedef struct {
  SplineLevels  *levels;
  const SideSet *dirichlet;
  Copies         copies;
} Lister;

static PetscBool IsOnDirichletSide(const Lister *lister, Index level, PetscInt component)
{
  const Splines *splines = &lister->levels->splines;

  for (const PatchBox *copy = lister->copies.part; copy < lister->copies.part + lister->copies.count; copy++) {
    const Box free = MultipatchInside(SplinesPatches(splines, level), copy->patch, SplinesGrid(level),
                                      lister->dirichlet[copy->patch * splines->dof + component]);

    if (!BoxIncludes(&free, &copy->box)) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* Lists the components of one function at a side of its patch, unless this is not its last copy. */
static PetscErrorCode ListAtSide(Lister *lister, Span function, Spans *list)
{
  const Splines *splines = &lister->levels->splines;
  const Index    level   = function.name[NAME_LEVEL];
  const Box      self    = SplinesLine(splines, &function);

  PetscFunctionBeginHot;
  PetscCall(MultipatchFindCopies(SplinesPatches(splines, level), function.name[NAME_PATCH], SplinesGrid(level), &self, &lister->copies));
  if (CopiesLast(&lister->copies) != lister->copies.part) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt c = 0; c < splines->dof; c++)
    if (!IsOnDirichletSide(lister, level, c))
      PetscCall(SpansAdd(list, SpanPart(function, SpanFirst(&function) + c, SpanFirst(&function) + c + 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists what the levels have of a span of whole functions. */
static PetscErrorCode ListSpan(Lister *lister, Span span, Spans *list)
{
  const Splines    *splines = &lister->levels->splines;
  const Index       level = span.name[NAME_LEVEL], patch = span.name[NAME_PATCH];
  const Multipatch *patches = SplinesPatches(splines, level);
  const Box         line    = SplinesLine(splines, &span);
  SideSet           sides   = patches->glued[patch];

  PetscFunctionBeginHot;
  for (PetscInt c = 0; c < splines->dof; c++) sides |= lister->dirichlet[patch * splines->dof + c];
  const Box inside = BoxIntersect(MultipatchInside(patches, patch, SplinesGrid(level), sides), &line);

  for (Index x = line.lo[0]; x < line.hi[0];) {
    if (x == inside.lo[0] && !BoxIsEmpty(&inside)) {
      PetscCall(SpansAdd(list, SpanPart(span, x * splines->dof, inside.hi[0] * splines->dof)));
      x = inside.hi[0];
    } else PetscCall(ListAtSide(lister, SplinesFunction(splines, &span, x++), list));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListThinned(Lister *lister, PetscInt level, Spans *list)
{
  const Mesh *mesh = lister->levels->space->mesh;

  PetscFunctionBegin;
  for (const TileKey *tile = mesh->key; tile < mesh->key + mesh->owned; tile++) {
    if (tile->level) continue;
    const Box box = ThinnedInTile(lister->levels, level, tile), lines = BoxLines(box);

    ForBox (i, &lines) {
      Span span = SplinesName(&lister->levels->splines, level, tile->patch, &(Box){{i[0], i[1], i[2]}, {box.hi[0], i[1] + 1, i[2] + 1}}, 0);

      span.level = (PetscMPIInt)level;
      PetscCall(ListSpan(lister, span, list));
    }
  }
  PetscCall(SpansUnite(list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscMPIInt KindOfSlot(const Space *space, const PetscInt row[], PetscInt slot)
{
  return space->state[slot] == REFINED ? FUNCTION_REFINED : row[slot] < 0 ? FUNCTION_WITHOUT_ROW : FUNCTION_WITH_ROW;
}

static PetscErrorCode ListSlots(Lister *lister, const PetscInt row[], const PetscInt last[], Spans *list)
{
  const Space   *space   = lister->levels->space;
  const Splines *splines = &lister->levels->splines;

  PetscFunctionBegin;
  for (const Run *run = space->run; run < space->run + space->runs; run++)
    for (PetscInt first = run->slot, end = first + 1; first < run->slot + run->length; first = end++) {
      const PetscMPIInt kind = KindOfSlot(space, row, first);
      Box               line = RunBox(run);

      while (end < run->slot + run->length && last[end] == last[first] && KindOfSlot(space, row, end) == kind) end++;
      line.hi[0] = line.lo[0] + end - run->slot;
      line.lo[0] += first - run->slot;
      Span span = SplinesName(splines, run->level, run->patch, &line, first * splines->dof);

      span.level  = (PetscMPIInt)last[first];
      span.holder = kind;
      PetscCall(ListSpan(lister, span, list));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindLastLevels(const SplineLevels *levels, PetscInt last[], SplineSummary *summary)
{
  const SplinePlan *plan = &levels->plan;

  PetscFunctionBegin;
  if (plan->decomposition == PC_BPXTHB_DECOMPOSITION_ALL || PetscMax(plan->lowest, 0) >= levels->finest) {
    FindLastLevelsOfAll(levels->space, last);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FindLastLevelsBySupport(levels->space, last));
  if (plan->growth > 0) PetscCall(WidenSubspaces(levels->space, plan->growth, last, &summary->widened));
  summary->rings = summary->widened ? 0 : plan->rings;
  if (summary->rings) PetscCall(AddRingsToSubspaces(levels->space, summary->rings, last));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The patches of a space, whose knots know how long to wait. The space's own stay as they are. */
static PetscErrorCode CreatePatches(Multipatch *given, const PetscInt delay[3], Multipatch **patches)
{
  Tensor *tensor;

  PetscFunctionBegin;
  if (!delay[0] && !delay[1] && !delay[2]) {
    *patches = MultipatchReference(given);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1(given->patches, &tensor));
  for (PetscInt k = 0; k < given->patches; k++)
    for (PetscInt d = 0; d < 3; d++) PetscCall(KnotsCreateDelayed(given->tensor[k].knots[d], delay[d], &tensor[k].knots[d]));
  PetscCall(MultipatchCreate(given->connectivity, tensor, patches));
  for (PetscInt k = 0; k < given->patches; k++) PetscCall(TensorFree(&tensor[k]));
  PetscCall(PetscFree(tensor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a level may be too fine to be the coarsest, going by all its B-splines, and there can be one below it. */
static PetscBool MayNeedLevelBelow(const SplineLevels *levels, PetscInt level)
{
  const Multipatch *patches = SplinesPatches(&levels->splines, level);
  const PetscInt    limit   = levels->plan.coarseLimit;
  PetscReal         count   = 0;

  for (PetscInt k = 0; k < patches->patches; k++) {
    const Box all = TensorFunctions(&patches->tensor[k], 0);

    count += BoxVolume(&all) * (PetscReal)levels->splines.dof;
  }
  return (PetscBool)(limit && count > (PetscReal)limit && level > PetscMax(levels->plan.lowest, 1 - MAX_LEVELS) &&
                     patches->cells > (PetscReal)patches->patches);
}

/* size[l - bottom] gets the number of functions of the mesh cut off at level l. */
static PetscErrorCode CountWholeSpaces(const SplineLevels *levels, const Spans list[], PetscInt bottom, PetscInt64 size[])
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k <= -bottom; k++) {
    ForSpans(s, &list[k])
    {
      const PetscInt own = (PetscInt)s->name[NAME_LEVEL];

      for (PetscInt l = own; l <= (s->holder == FUNCTION_WITH_ROW ? levels->finest : own); l++) size[l - bottom] += s->length;
    }
  }
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, size, (PetscMPIInt)(levels->finest - bottom + 1), MPIU_INT64, MPI_SUM, levels->space->mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool MayBeCoarsest(const SplinePlan *plan, PetscInt level, PetscInt64 size)
{
  if (level <= plan->lowest) return PETSC_TRUE;
  return (PetscBool)(plan->coarseLimit ? level <= plan->highest && size <= plan->coarseLimit : level == 0);
}

PetscErrorCode ListFunctions(SplineLevels *levels, const SplineRows *rows, SplineSummary *summary)
{
  Multipatch **patches           = levels->splines.patches;
  Lister       lister            = {.levels = levels, .dirichlet = rows->dirichlet};
  Spans        list[MAX_LEVELS]  = {{0}}; /* the slots, and then the levels below 0 */
  PetscInt64   size[MOST_LEVELS] = {0};
  PetscInt    *last, bottom = 0;

  PetscFunctionBegin;
  PetscCall(CreatePatches(levels->space->mesh->multipatch, rows->delay, &patches[0]));
  PetscCall(MallocPrepared(levels->space->slots, &last));
  PetscCall(FindLastLevels(levels, last, summary));
  PetscCall(ListSlots(&lister, rows->row, last, &list[0]));
  PetscCall(PetscFree(last));
  while (MayNeedLevelBelow(levels, bottom)) {
    bottom--;
    PetscCall(MultipatchCreateThinned(patches[-bottom - 1], &patches[-bottom]));
    PetscCall(ListThinned(&lister, bottom, &list[-bottom]));
  }
  PetscCall(BufferFree(&lister.copies.memory));
  PetscCall(CountWholeSpaces(levels, list, bottom, size));
  levels->lowest = levels->finest;
  while (levels->lowest > bottom && !MayBeCoarsest(&levels->plan, levels->lowest, size[levels->lowest - bottom])) levels->lowest--;
  for (PetscInt l = levels->lowest; l <= levels->finest; l++) summary->members += (PetscReal)size[l - bottom];
  ForSpans(s, &list[0]) if (s->holder != FUNCTION_REFINED) s->level = (PetscMPIInt)PetscMax(s->level, levels->lowest);
  for (PetscInt k = -bottom; k >= 0; k--) {
    if (!k || -k >= levels->lowest) PetscCall(SpansAddAll(&levels->functions, &list[k]));
    PetscCall(SpansFree(&list[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
