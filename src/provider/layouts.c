/*
  Which rank holds which rows of each level.

  The mesh is cut so that the ranks have equal work on all levels together, and a cycle that takes the levels in turn would wait on each for
  the few ranks that have it. So a level gets its own cut of the same space-filling curve, into as many parts as it can use. Any rank can tell
  the holder of any function from its place and the splitters.
*/
#include "provider/levels.h"

/* Moving a row costs about half as much as all its cycles do. So a level stays unless its busiest rank would be relieved by this factor. */
#define WORTH_MOVING 1.4
/* On the coarsest levels, every rank has a term with about as many rows as a row has entries. A share counts as at least so many of those,
   which sends them over the relays of multilevel/route.h. */
#define LEAST_SHARE 32

typedef struct {
  const SplineLevels *levels;
  signed char        *last;   /* for each owned slot its last level, or -1 if it is on none */
  PetscInt           *weight; /* [t * count + l - lowest]: the rows that owned tile t has on level l */
} Scale;

static PetscErrorCode ScaleCreate(const SplineLevels *levels, PetscInt count, Scale *scale)
{
  const Space   *space = levels->space;
  const Mesh    *mesh  = space->mesh;
  const PetscInt dof   = levels->splines.dof;

  PetscFunctionBegin;
  scale->levels = levels;
  PetscCall(PetscCalloc2(space->owned, &scale->last, (size_t)mesh->owned * count, &scale->weight));
  signed char *last = scale->last;

  for (PetscInt s = 0; s < space->owned; s++) last[s] = -1;
  ForSpans(s, &levels->functions) if (s->name[NAME_LEVEL] >= 0)
      memset(last + s->number / dof, s->level, (s->number + s->length - 1) / dof - s->number / dof + 1);
  for (PetscInt t = 0; t < mesh->owned; t++) {
    const PetscInt *slot = SpaceTileOwnedSlots(space, t), own = (PetscInt)mesh->key[t].level, first = PetscMax(own, levels->lowest);
    PetscInt       *ofLevel = scale->weight + (size_t)t * count - levels->lowest;

    for (PetscInt k = 0, n = BoxSize(&space->tile[t].functions); k < n; k++)
      for (PetscInt l = first; slot[k] >= 0 && l <= last[slot[k]]; l++) ofLevel[l] += dof;
    for (PetscInt l = levels->lowest; !own && l < 0; l++) {
      const Box box = ThinnedInTile(levels, l, &mesh->key[t]);

      ofLevel[l] = BoxSize(&box) * dof;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A tile may have as many rows as a whole part, so a splitter may lie between its quadrants. This finds the one that has
   nearest to a share of the tile's rows before it. */
static CurvePoint SplitTile(const Scale *scale, PetscInt t, PetscInt level, PetscReal share)
{
  const Space    *space   = scale->levels->space;
  const TileKey  *key     = &space->mesh->key[t];
  const Box       box     = level < 0 ? ThinnedInTile(scale->levels, level, key) : space->tile[t].functions;
  const PetscInt *slot    = SpaceTileOwnedSlots(space, t);
  PetscReal       rows[8] = {0}, total = 0, before = 0;
  PetscInt        q = 0;

  ForBox (i, &box) {
    const PetscInt s = level < 0 ? 0 : slot[BoxOffset(&box, i)];

    if (level >= 0 && (s < 0 || scale->last[s] < level)) continue;
    rows[PointOfFunction(scale->levels, level < 0 ? level : key->level, key->patch, i).quadrant]++;
    total++;
  }
  while (q < 1 << space->mesh->dim && before + rows[q] / 2 < share * total) before += rows[q++];
  return (CurvePoint){*key, q};
}

/* The small levels go to the ranks in turn, so that the set-up, which takes all levels at once, stays balanced too. Returns the splitters. */
static PetscInt ChooseParts(SplineLevels *levels, const PetscInt total[], const PetscInt most[])
{
  const PetscMPIInt size      = levels->space->mesh->size;
  PetscReal         entries   = (PetscReal)levels->splines.dof;
  PetscInt          splitters = 0;

  for (PetscInt d = 0; d < 3; d++) entries *= (PetscReal)(2 * levels->splines.patches[0]->tensor[0].knots[d]->degree + 1);
  for (PetscInt k = 0; k <= levels->finest - levels->lowest; k++) {
    const PetscBool gathered = (PetscBool)(!k && levels->plan.gatherCoarsest);
    Layout         *layout   = &levels->layout[k];

    layout->parts          = gathered || !levels->plan.balance
                                 ? 1
                                 : (PetscMPIInt)PetscClipInterval((PetscReal)total[k] * entries / levels->plan.smallestPart, 1, size);
    layout->share          = total[k] / layout->parts;
    layout->firstRank      = layout->parts < size ? (PetscMPIInt)(splitters % size) : 0;
    const PetscInt busiest = levels->boxes ? total[k] / size : most[k];

    if (!gathered && (!levels->plan.balance || (layout->parts == size && (PetscReal)busiest <= WORTH_MOVING * (PetscReal)layout->share))) {
      layout->parts = layout->firstRank = 0;
      layout->share                     = busiest;
    }
    layout->share = PetscMax(layout->share, LEAST_SHARE * (PetscInt)entries);
    splitters += layout->parts;
  }
  return splitters;
}

/* Sets the splitters that fall into the owned tiles, whose rows on level k from the lowest begin at `start`. */
static void PlaceSplitters(const Scale *scale, PetscInt k, PetscInt64 start, PetscInt64 total, Layout *layout)
{
  const SplineLevels *levels = scale->levels;
  const PetscInt      count  = levels->finest - levels->lowest + 1;
  PetscInt64          part   = total ? PetscMax((start * layout->parts + total - 1) / total, 1) : layout->parts;

  for (PetscInt t = 0; t < levels->space->mesh->owned; t++) {
    const PetscInt64 rows = scale->weight[(size_t)t * count + k];

    for (; part < layout->parts && part * total < (start + rows) * layout->parts; part++)
      layout->splitter[part] =
          SplitTile(scale, t, levels->lowest + k, (PetscReal)(part * total - start * layout->parts) / (PetscReal)(rows * layout->parts));
    start += rows;
  }
}

PetscErrorCode ChooseLayouts(SplineLevels *levels)
{
  const Mesh       *mesh             = levels->space->mesh;
  const PetscMPIInt count            = (PetscMPIInt)(levels->finest - levels->lowest + 1);
  PetscInt          own[MOST_LEVELS] = {0}, end[MOST_LEVELS], total[MOST_LEVELS], most[MOST_LEVELS];
  Scale             scale;

  PetscFunctionBegin;
  if (mesh->size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ScaleCreate(levels, count, &scale));
  for (size_t k = 0; k < (size_t)mesh->owned * count; k++) own[k % count] += scale.weight[k];
  PetscCallMPI(MPI_Scan(own, end, count, MPIU_INT, MPI_SUM, mesh->comm));
  PetscCallMPI(MPI_Allreduce(own, total, count, MPIU_INT, MPI_SUM, mesh->comm));
  PetscCallMPI(MPI_Allreduce(own, most, count, MPIU_INT, MPI_MAX, mesh->comm));
  const PetscInt splitters = ChooseParts(levels, total, most);

  PetscCall(PetscCalloc1(splitters, &levels->splitters));
  for (PetscInt k = 0, used = 0; k < count; used += levels->layout[k++].parts) {
    levels->layout[k].splitter = levels->splitters + used;
    PlaceSplitters(&scale, k, end[k] - own[k], total[k], &levels->layout[k]);
  }
  PetscCall(PetscFree2(scale.last, scale.weight));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, levels->splitters, (PetscMPIInt)(splitters * sizeof(CurvePoint) / sizeof(Index)), MPIU_INT64,
                             MPI_SUM, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define REMEMBERED 64 /* tiles */

typedef struct {
  const SplineLevels *levels;
  const Layout       *layout;
  PetscMPIInt         index; /* of the level, from the lowest */
  struct {
    TileKey     tile;
    PetscMPIInt part; /* in which it begins, or its owner if the level stays with the mesh; plus 1 */
  } recent[REMEMBERED];
  Index  level, patch; /* of the last span that was in a glued patch, */
  Box    unshared;     /* and the B-splines there that have one copy */
  Copies copies;
  Spans  named;
} Namer;

static PetscMPIInt SearchPart(const Namer *namer, const TileKey *tile)
{
  const Layout *layout = namer->layout;
  PetscMPIInt   lo = 0, hi = layout->parts;

  if (!layout->parts) return MeshOwner(namer->levels->space->mesh, tile);
  while (hi - lo > 1) {
    const PetscMPIInt middle = lo + (hi - lo) / 2;

    if (TileKeyCompare(&layout->splitter[middle].tile, tile) < 0) lo = middle;
    else hi = middle;
  }
  return lo;
}

/* A function below level 0 goes with the one of level 0 that is as far along each direction. */
static PetscMPIInt FindBox(const SplineLevels *levels, Index level, const Index i[3])
{
  const RankBoxes *boxes = levels->boxes;
  const Box        own   = TensorFunctions(SplinesTensor(&levels->splines, level, 0), 0),
            zero         = TensorFunctions(SplinesTensor(&levels->splines, 0, 0), 0);
  PetscInt rank          = 0;

  for (PetscInt d = 2; d >= 0; d--) {
    PetscInt lo = 0, hi = boxes->ranges[d] - 1;

    while (lo < hi) {
      const PetscInt middle = lo + (hi - lo) / 2;

      if (2 * boxes->end[d][middle] * own.hi[d] <= (2 * i[d] + 1) * zero.hi[d]) lo = middle + 1;
      else hi = middle;
    }
    rank = rank * boxes->ranges[d] + lo;
  }
  return (PetscMPIInt)rank;
}

static PetscMPIInt FindHolder(Namer *namer, const Span *span, Index x)
{
  const Layout *layout = namer->layout;
  const Index   i[]    = {x, span->name[NAME_Y], span->name[NAME_Z]};

  if (!layout->parts && namer->levels->boxes) return FindBox(namer->levels, span->name[NAME_LEVEL], i);
  const CurvePoint point = PointOfFunction(namer->levels, span->name[NAME_LEVEL], span->name[NAME_PATCH], i);
  const TileKey    tile  = point.tile;
  const size_t     k     = (size_t)(tile.at[0] + 7 * tile.at[1] + 19 * tile.at[2] + 32 * tile.level) % REMEMBERED;

  if (!namer->recent[k].part || !TileKeyEqual(namer->recent[k].tile, tile)) {
    namer->recent[k].tile = tile;
    namer->recent[k].part = SearchPart(namer, &tile) + 1;
  }
  PetscMPIInt next = namer->recent[k].part;

  while (next < layout->parts && layout->splitter[next].quadrant <= point.quadrant && TileKeyEqual(layout->splitter[next].tile, tile))
    next++;
  return (layout->firstRank + next - 1) % namer->levels->space->mesh->size;
}

/* The curve ascends along a line, so a holder has one piece of it, whose end a bisection finds. */
static PetscErrorCode AddWithHolders(Namer *namer, Span span)
{
  const Splines *splines = &namer->levels->splines;
  const Box      line    = SplinesLine(splines, &span);

  PetscFunctionBeginHot;
  span.level  = namer->index;
  span.holder = namer->layout->firstRank;
  if (namer->layout->parts == 1 || namer->levels->space->mesh->size == 1) PetscFunctionReturn(SpansAdd(&namer->named, span));
  for (Index first = line.lo[0]; first < line.hi[0];) {
    Index last = first, end = line.hi[0];

    span.holder = FindHolder(namer, &span, first);
    for (Index x = end - 1; x > last; x = last + (end - last) / 2) {
      if (FindHolder(namer, &span, x) == span.holder) last = x;
      else end = x;
    }
    PetscCall(SpansAdd(&namer->named,
                       SpanPart(span, PetscMax(first * splines->dof, SpanFirst(&span)), PetscMin(end * splines->dof, SpanEnd(&span)))));
    first = end;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddUnderLastCopies(Namer *namer, const Span *span)
{
  const Splines    *splines = &namer->levels->splines;
  const Index       level = span->name[NAME_LEVEL], patch = span->name[NAME_PATCH];
  const Multipatch *patches = SplinesPatches(splines, level);

  PetscFunctionBeginHot;
  if (!patches->glued[patch]) PetscFunctionReturn(AddWithHolders(namer, *span));
  if (level != namer->level || patch != namer->patch) namer->unshared = MultipatchUnshared(patches, patch, SplinesGrid(level));
  namer->level   = level;
  namer->patch   = patch;
  const Box line = SplinesLine(splines, span), plain = BoxIntersect(namer->unshared, &line);

  for (Index x = line.lo[0]; x < line.hi[0];) {
    if (x == plain.lo[0] && !BoxIsEmpty(&plain)) {
      PetscCall(AddWithHolders(
          namer, SpanPart(*span, PetscMax(x * splines->dof, SpanFirst(span)), PetscMin(plain.hi[0] * splines->dof, SpanEnd(span)))));
      x = plain.hi[0];
      continue;
    }
    const Span function = SplinesFunction(splines, span, x++);
    const Box  self     = SplinesLine(splines, &function);

    PetscCall(MultipatchFindCopies(patches, patch, SplinesGrid(level), &self, &namer->copies));
    PetscCall(AddWithHolders(namer, SplinesRename(splines, function, CopiesLast(&namer->copies))));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NameOnLevel(const SplineLevels *levels, PetscInt level, Spans *spans)
{
  PetscFunctionBegin;
  if (!spans->count) PetscFunctionReturn(PETSC_SUCCESS);
  Namer namer = {
      .levels = levels, .layout = &levels->layout[level - levels->lowest], .index = (PetscMPIInt)(level - levels->lowest), .patch = -1};

  PetscCall(BufferGet(&namer.named.memory, spans->count + spans->count / 4, &namer.named.span));
  ForSpans(s, spans) PetscCall(AddUnderLastCopies(&namer, s));
  PetscCall(BufferFree(&namer.copies.memory));
  PetscCall(SpansFree(spans));
  *spans = namer.named;
  PetscFunctionReturn(PETSC_SUCCESS);
}
