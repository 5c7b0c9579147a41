#include "spline/knots.h"
#include "spline/bspline.h"

#define KNOWN_MODELS 256

PetscErrorCode KnotsCreate(PetscInt degree, PetscInt spans, const PetscReal breaks[], const PetscInt multiplicity[], Knots **knots)
{
  Knots *k;

  PetscFunctionBegin;
  PetscCall(PetscNew(&k));
  *k = (Knots){.references = 1, .degree = degree, .spans = spans};
  PetscCall(PetscMalloc3(spans + 1, &k->breaks, spans, &k->surplus, KNOWN_PARENTS, &k->known));
  PetscCall(PetscCalloc2(KNOWN_PARENTS, &k->isKnown, KNOWN_MODELS, &k->model));
  PetscCall(PetscArraycpy(k->breaks, breaks, spans + 1));
  k->surplus[0] = 0;
  for (PetscInt s = 1; s < spans; s++) k->surplus[s] = k->surplus[s - 1] + (multiplicity ? multiplicity[s] - 1 : 0);
  *knots = k;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KnotsCreateDelayed(const Knots *knots, PetscInt delay, Knots **copy)
{
  PetscFunctionBegin;
  PetscCall(KnotsCreate(knots->degree, knots->spans, knots->breaks, NULL, copy));
  PetscCall(PetscArraycpy((*copy)->surplus, knots->surplus, knots->spans));
  (*copy)->periodic = knots->periodic;
  (*copy)->delay    = delay;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KnotsCreateFromVector(PetscInt from, PetscInt count, const PetscReal vector[], PetscInt degree, PetscInt cells,
                                     Knots **knots)
{
  PetscInt   spans = 0, repeats = 0, *multiplicity;
  PetscReal *breaks;

  PetscFunctionBegin;
  for (PetscInt j = 1; j < count; j++) spans += vector[j] > vector[j - 1] ? cells : 0;
  PetscCall(PetscMalloc2(spans + 1, &breaks, spans + 1, &multiplicity));
  for (PetscInt j = 0, s = 0; j + 1 < count; j++) {
    repeats++;
    if (vector[j + 1] == vector[j]) continue;
    for (PetscInt c = 0; c < cells; c++, s++) {
      breaks[s]       = vector[j] + (vector[j + 1] - vector[j]) * (PetscReal)c / (PetscReal)cells;
      multiplicity[s] = c ? 1 : PetscMax(degree - (from - repeats), 1);
    }
    repeats = 0;
  }
  breaks[spans] = vector[count - 1];
  PetscCall(KnotsCreate(degree, spans, breaks, multiplicity, knots));
  PetscCall(PetscFree2(breaks, multiplicity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KnotsGetVector(const Knots *knots, PetscInt *count, PetscReal *vector[])
{
  PetscFunctionBegin;
  *count = (PetscInt)KnotsFunctions(knots, 0) + knots->degree + 1;
  PetscCall(PetscMalloc1(*count, vector));
  for (PetscInt j = 0; j < *count; j++) (*vector)[j] = knots->breaks[KnotsBreak(knots, 0, j)];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The spans from `first` on, `count` of them, that become the middle one of the thinned knots. For an even number, any pair will do. */
typedef struct {
  Index first, count;
} MiddleSpans;

static MiddleSpans FindMiddleSpans(const Knots *knots)
{
  const Index count = knots->spans % 2 ? knots->spans % 4 : 2;

  return (MiddleSpans){(knots->spans - count) / 4 * 2, count};
}

/* The span of knots->thinned that holds a span. */
static Index KnotsThinnedSpan(const Knots *knots, Index span)
{
  const MiddleSpans middle = FindMiddleSpans(knots);

  if (knots->delay) return span;
  if (span < middle.first + middle.count) return PetscMin(span, middle.first) / 2;
  return (span - middle.count + 2) / 2;
}

/* The break at which break b of the thinned knots lies. */
static Index FinerBreak(const Knots *knots, Index b)
{
  const MiddleSpans middle = FindMiddleSpans(knots);

  if (knots->delay) return b;
  return 2 * b <= middle.first ? 2 * b : 2 * b + middle.count - 2;
}

int KnotsCompare(const Knots *a, const Knots *b)
{
  const int order =
      IndexCompare(4, (Index[]){a->degree, a->spans, a->periodic, a->delay}, (Index[]){b->degree, b->spans, b->periodic, b->delay});

  if (order || a == b) return order;
  for (PetscInt s = 0; s < a->spans; s++) {
    if (a->breaks[s] != b->breaks[s]) return a->breaks[s] < b->breaks[s] ? -1 : 1;
    if (a->surplus[s] != b->surplus[s]) return a->surplus[s] < b->surplus[s] ? -1 : 1;
  }
  return 0;
}

PetscErrorCode KnotsThin(Knots *knots)
{
  const PetscInt spans = (PetscInt)KnotsThinnedSpan(knots, knots->spans - 1) + 1;
  PetscInt      *multiplicity;
  PetscReal     *breaks;

  PetscFunctionBegin;
  if (knots->thinned) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(spans + 1, &breaks, spans + 1, &multiplicity));
  for (PetscInt s = 0; s <= spans; s++) breaks[s] = knots->breaks[FinerBreak(knots, s)];
  for (PetscInt s = 1; s < spans; s++) {
    const Index kept = FinerBreak(knots, s);

    multiplicity[s] = 1 + knots->surplus[kept] - knots->surplus[kept - 1];
  }
  PetscCall(KnotsCreate(knots->degree, spans, breaks, multiplicity, &knots->thinned));
  knots->thinned->periodic = knots->periodic;
  knots->thinned->delay    = PetscMax(knots->delay - 1, 0);
  PetscCall(PetscFree2(breaks, multiplicity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KnotsDestroy(Knots **knots)
{
  PetscFunctionBegin;
  if (*knots && !--(*knots)->references) {
    PetscCall(KnotsDestroy(&(*knots)->thinned));
    PetscCall(PetscFree3((*knots)->breaks, (*knots)->surplus, (*knots)->known));
    PetscCall(PetscFree2((*knots)->isKnown, (*knots)->model));
    PetscCall(PetscFree(*knots));
  }
  *knots = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

Index KnotsBreakSearch(const Knots *knots, Index level, Index j)
{
  Index lo = 0, hi = knots->spans;

  j -= knots->degree;
  while (hi - lo > 1) {
    const Index middle = (lo + hi) / 2;

    if ((middle << level) + knots->surplus[middle] <= j) lo = middle;
    else hi = middle;
  }
  return PetscClipInterval(j - knots->surplus[lo], 0, (lo + 1) << level);
}

/* The length of n cells of a span. */
static PetscReal Length(const Knots *knots, Index level, Index span, Index n)
{
  return (PetscReal)n / (PetscReal)((Index)1 << level) * (knots->breaks[span + 1] - knots->breaks[span]);
}

PetscReal KnotsDistance(const Knots *knots, Index level, Index a, Index b)
{
  const Index lo = PetscMin(a, b), hi = PetscMax(a, b), s = lo >> level, t = (hi - 1) >> level;
  PetscReal   length;

  if (a == b) return 0;
  if (!knots->degree) level = 0;
  if (s == t) length = Length(knots, level, s, hi - lo);
  else
    length = Length(knots, level, s, ((s + 1) << level) - lo) + (knots->breaks[t] - knots->breaks[s + 1]) +
             Length(knots, level, t, hi - (t << level));
  return a < b ? length : -length;
}

PetscReal KnotsPosition(const Knots *knots, Index level, Index b)
{
  const Index span = b >> level;

  if (b == KnotsCells(knots, level)) return 1;
  return knots->breaks[span] + Length(knots, level, span, b - (span << level));
}

/* The whole periods in b, rounded down. */
static Index Periods(Index b, Index period)
{
  return b >= 0 ? b / period : -((period - 1 - b) / period);
}

/* KnotsBreak, but the breaks of periodic knots go on beyond the ends. */
static Index ExtendedBreak(const Knots *knots, Index level, Index j)
{
  if (!knots->periodic) return KnotsBreak(knots, level, j);
  const Index period = KnotsFunctions(knots, level) - knots->degree, periods = Periods(j - knots->degree, period);

  return KnotsBreak(knots, level, j - periods * period) + periods * KnotsCells(knots, level);
}

/* KnotsDistance to such a break. */
static PetscReal ExtendedDistance(const Knots *knots, Index level, Index a, Index b)
{
  const Index cells = KnotsCells(knots, level), periods = Periods(b, cells), within = b - periods * cells;

  if (b < 0) return KnotsDistance(knots, level, a, 0) + KnotsDistance(knots, level, cells, within) + (PetscReal)(periods + 1);
  if (b > cells) return KnotsDistance(knots, level, a, cells) + KnotsDistance(knots, level, 0, within) + (PetscReal)(periods - 1);
  return KnotsDistance(knots, level, a, b);
}

/* The break of the given level at which such a break of the level below lies. */
static Index ExtendedFinerBreak(const Knots *knots, Index level, Index b)
{
  if (level) return 2 * b;
  const Index periods = Periods(b, knots->thinned->spans);

  return FinerBreak(knots, b - periods * knots->thinned->spans) + periods * knots->spans;
}

void KnotsAround(const Knots *knots, Index level, Index cell, PetscReal knot[])
{
  const Index first = KnotsFirst(knots, level, cell);

  for (PetscInt k = 0; k < 2 * knots->degree; k++)
    knot[k] = ExtendedDistance(knots, level, cell, ExtendedBreak(knots, level, first + 1 + k));
}

/* The Oslo algorithm. Coarse and fine knots are measured by the same formula, so the weights that vanish are exactly zero. */
static void ComputeParents(const Knots *knots, Index level, Index child, Parents *parents)
{
  const Knots   *coarse = level ? knots : knots->thinned;
  const Index    below = PetscMax(level - 1, 0), cell = KnotsBreak(knots, level, child);
  const Index    first                = KnotsFirst(coarse, below, level ? cell / 2 : KnotsThinnedSpan(knots, cell));
  const PetscInt p                    = knots->degree;
  PetscReal      knot[2 * MAX_DEGREE] = {0}, argument[MAX_DEGREE] = {0}, weight[MAX_DEGREE + 1];

  for (PetscInt k = 0; k < 2 * p; k++)
    knot[k] = ExtendedDistance(knots, level, cell, ExtendedFinerBreak(knots, level, ExtendedBreak(coarse, below, first + 1 + k)));
  for (PetscInt k = 0; k < p; k++) argument[k] = ExtendedDistance(knots, level, cell, ExtendedBreak(knots, level, child + 1 + k));
  BSplineBlossom(p, knot, argument, weight);
  *parents = (Parents){.level = level, .child = child};
  for (PetscInt k = 0; k <= p; k++) {
    if (weight[k] == 0) continue;
    if (!parents->count) parents->first = first + k;
    parents->weight[parents->count++] = weight[k];
  }
}

/* Away from the ends of a span its knots are equidistant, so every second function has the same weights. The first two are the models. */
void KnotsFindParents(const Knots *knots, Index level, Index child, Parents *parents)
{
  const Index cells = (Index)1 << level, place = KnotsBreak(knots, level, child) % cells, margin = 2 * (Index)knots->degree;
  const Index shift = place >= margin && place + margin + 2 <= cells ? (place - margin) / 2 : 0, like = child - 2 * shift;
  Parents    *model = &knots->model[(like + 2 * (like >> level) + 22 * level) % KNOWN_MODELS];

  if (!ParentsAreOf(model, level, like)) ComputeParents(knots, level, like, model);
  *parents       = *model;
  parents->child = child;
  parents->first += shift;
}
