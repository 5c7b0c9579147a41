#include "dm/knots.h"
#include "geometry/breaks.h"
#include "geometry/spline.h"
#include "mesh/limits.h"

static const char AXES[] = "xyz";

/* What the knots of one direction are made from. */
typedef struct {
  MPI_Comm     comm;
  const Nurbs *map;
  PetscInt     d;
  PetscInt     breaks; /* of the map, with the two ends */
  MapBreak    *line;
} MapDirection;

/* The index of the first knot after those that equal knot j. */
static PetscInt NextDistinct(const KnotVector *vector, PetscInt j)
{
  PetscInt next = j + 1;

  while (next < vector->count && vector->value[next] == vector->value[j]) next++;
  return next;
}

static KnotVector GivenKnots(const DM_THB *thb, PetscInt d)
{
  return (KnotVector){.degree = thb->traits.degree[d], .count = thb->recipe.count[d], .value = thb->recipe.knots[d]};
}

static PetscErrorCode CheckGivenKnots(MPI_Comm comm, PetscInt d, const KnotVector *given)
{
  const int degree = (int)given->degree;

  PetscFunctionBegin;
  PetscCheck(given->degree <= MAX_DEGREE, comm, PETSC_ERR_ARG_OUTOFRANGE, "The degree is %d; it must be from 1 to %d", degree, MAX_DEGREE);
  for (PetscInt j = 0; j < given->count; j = NextDistinct(given, j)) {
    const PetscInt  repeats = NextDistinct(given, j) - j;
    const PetscBool end     = (PetscBool)(j == 0 || j + repeats == given->count);

    PetscCheck(end ? repeats == degree + 1 : repeats <= degree, comm, PETSC_ERR_ARG_WRONG,
               "The knot %g of direction %d stands %" PetscInt_FMT
               " times; with degree %d the end knots stand %d times, and others at most %d",
               (double)given->value[j], (int)d, repeats, degree, degree + 1, degree);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses bad knots and too many cells, before anything is allocated. */
static PetscErrorCode CheckDescription(DM dm)
{
  MPI_Comm      comm  = PetscObjectComm((PetscObject)dm);
  const DM_THB *thb   = dm->data;
  const Nurbs  *map   = thb->traits.domain->patch[0];
  PetscReal     cells = 1;

  PetscFunctionBegin;
  for (PetscInt d = 0; d < dm->dim; d++) {
    const KnotVector given = GivenKnots(thb, d);
    const KnotVector ofMap = {.degree = map->degree[d], .count = map->points[d] + map->degree[d] + 1, .value = map->knots[d]};
    PetscReal        spans;

    if (given.value) PetscCall(CheckGivenKnots(comm, d, &given));
    spans = given.value ? (PetscReal)KnotVectorCells(&given) : (PetscReal)KnotVectorCells(&ofMap) * (PetscReal)thb->recipe.cells[d];
    PetscCheck(spans <= MAX_SPANS, comm, PETSC_ERR_ARG_OUTOFRANGE,
               "Level 0 would have %.0f cells or more along a direction; the limit is %d, and -dm_refine gives more", (double)spans,
               MAX_SPANS);
    cells *= spans;
  }
  PetscCall(CheckCountable(comm, cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Warns of the first span that is far shorter than its neighbours. At an end that may be a boundary layer, unless it is tiny. */
static PetscErrorCode WarnOfThinSpan(const MapDirection *direction, const KnotVector *vector)
{
  const PetscReal *t = vector->value;

  PetscFunctionBegin;
  for (PetscInt j = 0; t[j] < 1; j = NextDistinct(vector, j)) {
    const PetscInt  next = NextDistinct(vector, j);
    const PetscReal left = j ? t[j] - t[j - 1] : 1, right = t[next] < 1 ? t[NextDistinct(vector, next)] - t[next] : 1;

    if (!SpanIsThin(t[next] - t[j], left, right)) continue;
    if ((t[j] == 0 || t[next] == 1) && t[next] - t[j] > NEAR_KNOTS) continue;
    PetscCall(PetscFPrintf(direction->comm, PETSC_STDERR,
                           "bpxthb: warning: the knots %.15g and %.15g of direction %c nearly coincide; the thin cells between them make "
                           "solves slow and inexact, so make the two equal unless they are meant\n",
                           (double)t[j], (double)t[next], AXES[direction->d]));
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Says which knots of the map were merged. Those that differ only by rounding and could not be merged leave no room for cells. */
static PetscErrorCode ReportMergedKnots(const MapDirection *direction, Fault *fault)
{
  const MapBreak *line = direction->line, *first = NULL;
  PetscInt        merged = 0;

  PetscFunctionBegin;
  for (PetscInt b = 0; b < direction->breaks; b++) {
    if (b && line[b].at - line[b - 1].at <= 2 * MIN_KNOT_SPAN)
      FaultSet(fault, PETSC_ERR_USER_INPUT,
               "%s: two knots at %.13g of direction %c differ only by rounding, but the map jumps between them", direction->map->name,
               (double)line[b].at, AXES[direction->d]);
    if (line[b].lower == line[b].upper) continue;
    if (!first) first = &line[b];
    merged++;
  }
  if (!first) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscPrintf(direction->comm,
                        "%s: The knots %.15g and %.15g of direction %c nearly coincide; the space merges them at %.15g%s.\n",
                        direction->map->name, (double)first->lower, (double)first->upper, AXES[direction->d], (double)first->at,
                        merged > 1 ? ", and others likewise" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeKnotsFromMap(const MapDirection *direction, PetscInt degree, PetscInt cells, Fault *fault, Knots **knots)
{
  KnotVector vector = {.degree = direction->map->degree[direction->d]};

  PetscFunctionBegin;
  PetscCall(ReportMergedKnots(direction, fault));
  if (fault->code) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(direction->map->points[direction->d] + vector.degree + 1, &vector.value));
  for (PetscInt b = 0; b < direction->breaks; b++)
    for (PetscInt k = 0; k < direction->line[b].multiplicity; k++) vector.value[vector.count++] = direction->line[b].at;
  PetscCall(WarnOfThinSpan(direction, &vector));
  PetscCall(KnotsCreateFromVector(vector.degree, vector.count, vector.value, degree, cells, knots));
  PetscCall(PetscFree(vector.value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A knot such as 0.333333 means the break 1/3 of the map. Left where it is, it would put a kink of the map inside a cell. */
static PetscErrorCode MoveOntoBreaks(const MapDirection *direction, KnotVector *given)
{
  const MapBreak *line = direction->line;
  PetscReal      *t = given->value, from = 0, to = 0;
  PetscInt        moved = 0;

  PetscFunctionBegin;
  for (PetscInt j = given->degree + 1; t[j] < 1; j = NextDistinct(given, j)) {
    const PetscInt next = NextDistinct(given, j);
    PetscReal      gap;

    while (line->at < 1 && line[1].at - t[j] < t[j] - line->at) line++; /* to the nearest break */
    gap = PetscMax(line->lower - t[j], t[j] - line->upper);
    if (gap <= MIN_KNOT_SPAN || gap > NEAR_KNOTS || !SpanIsThin(PetscAbsReal(t[j] - line->at), t[j] - t[j - 1], t[next] - t[j])) continue;
    if (!moved) {
      from = t[j];
      to   = line->at;
    }
    moved++;
    for (PetscInt k = j; k < next; k++) t[k] = line->at;
  }
  if (moved)
    PetscCall(PetscPrintf(direction->comm,
                          "%s: The knot %.15g of direction %c nearly meets the map's knot %.15g; the space moves it there%s.\n",
                          direction->map->name, (double)from, AXES[direction->d], (double)to, moved > 1 ? ", and others likewise" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How often the space has a knot at a break of the map that lies in span s: on level 0, or once if some bisections bring it. */
static PetscInt MultiplicityAt(const Knots *knots, PetscInt s, const MapBreak *line)
{
  const int       bisections = 20;
  const PetscReal width = knots->breaks[s + 1] - knots->breaks[s], cell = ldexp(width, -bisections);
  const PetscReal near = PetscMin(NEAR_KNOTS, 1e-3 * width);

  for (PetscInt b = PetscMax(s, 1); b <= PetscMin(s + 1, knots->spans - 1); b++)
    if (knots->breaks[b] >= line->lower - near && knots->breaks[b] <= line->upper + near)
      return 1 + knots->surplus[b] - knots->surplus[b - 1];
  return PetscAbsReal(remainder(line->at - knots->breaks[s], cell)) <= MIN_KNOT_SPAN ? 1 : 0;
}

/* In the parameters, a smooth solution is only as smooth as the map. Where that is C^k, splines of degree p converge at their full rate
   only if the knot stands p - k times. */
static PetscErrorCode WarnOfMissedBreak(const MapDirection *direction, const Knots *knots)
{
  const PetscInt p    = knots->degree;
  const char     axis = AXES[direction->d];
  PetscInt       s    = 0;

  PetscFunctionBegin;
  for (PetscInt b = 1; b + 1 < direction->breaks; b++) {
    const MapBreak *line = &direction->line[b];
    PetscInt        ofSpace, ofMap;

    while (knots->breaks[s + 1] < line->at) s++;
    ofSpace = p - MultiplicityAt(knots, s, line);
    if (direction->map->degree[direction->d] - line->multiplicity >= ofSpace) continue;
    ofMap = NurbsContinuity(direction->map, direction->d, line, ofSpace);
    if (ofMap >= ofSpace) continue;
    PetscCall(PetscFPrintf(direction->comm, PETSC_STDERR,
                           "bpxthb: warning: %s is only C%d at the knot %.15g of direction %c, but the space is smoother there, so errors "
                           "will fall slowly; give the space that knot with multiplicity %d (-dm_thb_knots_%c)\n",
                           direction->map->name, (int)ofMap, (double)line->at, axis, (int)(p - ofMap), axis));
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeDirection(DM dm, PetscInt d, PetscBool checkpoint, Fault *fault)
{
  DM_THB      *thb       = dm->data;
  MapDirection direction = {.comm = PetscObjectComm((PetscObject)dm), .map = thb->traits.domain->patch[0], .d = d};
  KnotVector   given     = GivenKnots(thb, d);
  Knots      **knots     = &thb->recipe.tensor.knots[d];

  PetscFunctionBegin;
  PetscCall(NurbsGetBreaks(direction.map, d, &direction.breaks, &direction.line));
  if (given.value) {
    if (!checkpoint) PetscCall(MoveOntoBreaks(&direction, &given));
    PetscCall(WarnOfThinSpan(&direction, &given));
    PetscCall(KnotsCreateFromVector(given.degree, given.count, given.value, given.degree, 1, knots));
    PetscCall(WarnOfMissedBreak(&direction, *knots));
  } else PetscCall(MakeKnotsFromMap(&direction, given.degree, thb->recipe.cells[d], fault, knots));
  PetscCall(PetscFree(direction.line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBMakeKnots(DM dm, PetscBool checkpoint)
{
  MPI_Comm  comm      = PetscObjectComm((PetscObject)dm);
  DM_THB   *thb       = dm->data;
  Tensor   *tensor    = &thb->recipe.tensor;
  Fault     fault     = {0};
  PetscReal functions = 0;

  PetscFunctionBegin;
  PetscCall(CheckDescription(dm));
  PetscCall(TensorFree(tensor));
  for (PetscInt d = 0; d < dm->dim; d++) PetscCall(MakeDirection(dm, d, checkpoint, &fault));
  PetscCall(FaultRaise(comm, &fault));
  for (PetscInt d = dm->dim; d < 3; d++) PetscCall(KnotsCreate(0, 1, (PetscReal[]){0, 1}, NULL, &tensor->knots[d]));
  /* The uniform refinements alone may be too large. */
  for (PetscInt l = 0; l <= thb->recipe.refinements; l++) {
    const Box all = TensorFunctions(tensor, l);

    functions += BoxVolume(&all);
  }
  PetscCall(CheckCountable(comm, functions * (PetscReal)thb->traits.dof));
  PetscCall(MultipatchDestroy(&thb->recipe.multipatch));
  PetscCall(MultipatchCreate(thb->traits.domain->connectivity, tensor, &thb->recipe.multipatch));
  PetscFunctionReturn(PETSC_SUCCESS);
}
