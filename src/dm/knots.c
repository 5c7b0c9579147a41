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

static KnotVector GivenKnots(const DM_THB *thb, PetscInt patch, PetscInt d)
{
  if (thb->recipe.saved.basis) return thb->recipe.saved.basis[patch].knots[d];
  return (KnotVector){.degree = thb->traits.degree[d], .count = thb->recipe.count[d], .value = thb->recipe.knots[d]};
}

static PetscErrorCode CheckGivenKnots(MPI_Comm comm, PetscInt d, const KnotVector *given)
{
  const int degree = (int)given->degree;

  PetscFunctionBegin;
  PetscCheck(given->degree <= MAX_DEGREE, comm, PETSC_ERR_ARG_OUTOFRANGE, "The degree is %d; it must be from 1 to %d", degree, MAX_DEGREE);
  for (PetscInt j = 0; j < given->count; j = KnotVectorNextDistinct(given, j)) {
    const PetscInt  repeats = KnotVectorNextDistinct(given, j) - j;
    const PetscBool end     = (PetscBool)(j == 0 || j + repeats == given->count);

    PetscCheck(end ? repeats == degree + 1 : repeats <= degree, comm, PETSC_ERR_ARG_WRONG,
               "The knot %g of direction %d stands %" PetscInt_FMT
               " times; with degree %d the end knots stand %d times, and others at most %d",
               (double)given->value[j], (int)d, repeats, degree, degree + 1, degree);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The B-splines that an interface glues must have one degree. */
static PetscErrorCode CheckDegrees(MPI_Comm comm, const Domain *domain, const PetscInt degree[], PetscInt patch, PetscInt side)
{
  const Glue *glue = &domain->connectivity->glue[patch][side];

  PetscFunctionBegin;
  if (glue->patch == OUTER_SIDE) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt d = 0; d < domain->dim; d++)
    PetscCheck(d == side / 2 || degree[d] == degree[glue->direction[d]], comm, PETSC_ERR_ARG_INCOMP,
               "%s: along side %d of patch %d and side %d of patch %d, direction %c of degree %d meets direction %c of degree %d; give the "
               "two directions the same degree with -dm_thb_degree",
               domain->name, (int)side + 1, (int)patch, (int)glue->side + 1, (int)glue->patch, AXES[d], (int)degree[d],
               AXES[glue->direction[d]], (int)degree[glue->direction[d]]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDescription(DM dm)
{
  MPI_Comm      comm = PetscObjectComm((PetscObject)dm);
  const DM_THB *thb  = dm->data;

  PetscFunctionBegin;
  for (PetscInt d = dm->dim; d < 3; d++)
    PetscCheck(!thb->recipe.inOptions.knots[d], comm, PETSC_ERR_ARG_OUTOFRANGE,
               "There is no direction %c in %dD; leave out -dm_thb_knots_%c", AXES[d], (int)dm->dim, AXES[d]);
  for (PetscInt k = 0; k < thb->traits.domain->patches; k++) {
    for (PetscInt d = 0; d < dm->dim; d++) {
      const KnotVector given = GivenKnots(thb, k, d);

      if (given.value) PetscCall(CheckGivenKnots(comm, d, &given));
    }
    for (PetscInt side = 0; side < 2 * dm->dim; side++) PetscCall(CheckDegrees(comm, thb->traits.domain, thb->traits.degree, k, side));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A span that is far shorter than its neighbours makes solves slow, and a tiny one between `given` knots leaves them few correct digits.
   At an end, one that is not tiny may be a boundary layer. */
static PetscErrorCode CheckThinSpans(const MapDirection *direction, const KnotVector *vector, PetscBool given, Fault *fault)
{
  const PetscReal *t      = vector->value;
  PetscBool        warned = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt j = 0; t[j] < 1; j = KnotVectorNextDistinct(vector, j)) {
    const PetscInt  next = KnotVectorNextDistinct(vector, j);
    const PetscReal left = j ? t[j] - t[j - 1] : 1, right = t[next] < 1 ? t[KnotVectorNextDistinct(vector, next)] - t[next] : 1;

    if (!SpanIsThin(t[next] - t[j], left, right)) continue;
    if (given && t[next] - t[j] <= NEAR_KNOTS) {
      FaultSet(fault, PETSC_ERR_USER_INPUT,
               "The knots %.15g and %.15g of direction %c nearly coincide, and rounding in the thin cells between them would spoil the "
               "solution; make the two equal",
               (double)t[j], (double)t[next], AXES[direction->d]);
      break;
    }
    if (warned || t[j] == 0 || t[next] == 1) continue;
    PetscCall(PetscFPrintf(direction->comm, PETSC_STDERR,
                           "bpxthb: warning: the knots %.15g and %.15g of direction %c nearly coincide; the thin cells between them make "
                           "solves slow, so make the two equal unless they are meant\n",
                           (double)t[j], (double)t[next], AXES[direction->d]));
    warned = PETSC_TRUE;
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

/* The breaks of the map, repeated so that splines of the vector's degree have the continuity of the map there, or their own at most. */
static PetscErrorCode TakeBreaks(const MapDirection *direction, KnotVector *vector)
{
  const PetscInt raised = vector->degree - direction->map->degree[direction->d];

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)direction->breaks * (vector->degree + 1), &vector->value));
  vector->count = 0;
  for (PetscInt b = 0; b < direction->breaks; b++) {
    const PetscBool end     = (PetscBool)(b == 0 || b == direction->breaks - 1);
    const PetscInt  repeats = end ? vector->degree + 1 : PetscMax(direction->line[b].multiplicity + raised, 1);

    for (PetscInt k = 0; k < repeats; k++) vector->value[vector->count++] = direction->line[b].at;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A knot such as 0.333333 means the break 1/3 of the map. Left where it is, it would put a kink of the map inside a cell. */
static PetscErrorCode MoveOntoBreaks(const MapDirection *direction, KnotVector *given)
{
  const MapBreak *line = direction->line;
  PetscReal      *t = given->value, from = 0, to = 0;
  PetscInt        moved = 0;

  PetscFunctionBegin;
  for (PetscInt j = given->degree + 1; t[j] < 1; j = KnotVectorNextDistinct(given, j)) {
    const PetscInt next = KnotVectorNextDistinct(given, j);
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
   only if the knot stands p - k times. The fault gets the first break at which it does not. */
static void FindMissedBreak(const MapDirection *direction, const Knots *knots, PetscBool rational, Fault *fault)
{
  const PetscInt p    = knots->degree;
  const char     axis = AXES[direction->d];
  PetscInt       s    = 0;

  for (PetscInt b = 1; b + 1 < direction->breaks; b++) {
    const MapBreak *line = &direction->line[b];
    PetscInt        ofSpace, ofMap;

    while (knots->breaks[s + 1] < line->at) s++;
    ofSpace = p - MultiplicityAt(knots, s, line);
    if (direction->map->degree[direction->d] - line->multiplicity >= ofSpace) continue;
    ofMap = NurbsContinuity(direction->map, direction->d, line, rational, ofSpace);
    if (ofMap >= ofSpace) continue;
    FaultSet(fault, PETSC_ERR_USER_INPUT,
             "%s is only C%d at the knot %.15g of direction %c, but the space is smoother there, so errors would fall slowly; give the "
             "space that knot with multiplicity %d (-dm_thb_knots_%c), or take the knots of the geometry",
             direction->map->name, (int)ofMap, (double)line->at, axis, (int)(p - ofMap), axis);
    return;
  }
}

static PetscErrorCode MapDirectionSetUp(DM dm, PetscInt patch, PetscInt d, MapDirection *direction)
{
  PetscFunctionBegin;
  *direction = (MapDirection){.comm = PetscObjectComm((PetscObject)dm), .map = ((DM_THB *)dm->data)->traits.domain->patch[patch], .d = d};
  PetscCall(NurbsGetBreaks(direction->map, d, &direction->breaks, &direction->line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What a direction of a patch would have without its neighbours. */
static PetscErrorCode Divide(DM dm, PetscInt patch, PetscInt d, PetscBool checkpoint, Fault *fault, Division *division)
{
  const DM_THB    *thb   = dm->data;
  const KnotVector given = GivenKnots(thb, patch, d);
  MapDirection     direction;

  PetscFunctionBegin;
  PetscCall(MapDirectionSetUp(dm, patch, d, &direction));
  *division =
      (Division){.vector = {.degree = thb->traits.degree[d], .count = given.count}, .cells = given.value ? 1 : thb->recipe.cells[d]};
  division->periodic = ConnectivityIsPeriodic(thb->traits.domain->connectivity, d);
  if (given.value) {
    PetscCall(PetscMalloc1(given.count, &division->vector.value));
    PetscCall(PetscArraycpy(division->vector.value, given.value, given.count));
    if (!checkpoint) PetscCall(MoveOntoBreaks(&direction, &division->vector));
  } else {
    PetscCall(ReportMergedKnots(&direction, fault));
    PetscCall(TakeBreaks(&direction, &division->vector));
  }
  PetscCall(PetscFree(direction.line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses too many cells before they take memory. The cells of a checkpoint count on its knots, so merging must have added none. */
static PetscErrorCode CheckDivisions(DM dm, PetscBool checkpoint, Division division[][3])
{
  MPI_Comm      comm  = PetscObjectComm((PetscObject)dm);
  const DM_THB *thb   = dm->data;
  PetscReal     total = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < thb->traits.domain->patches; k++) {
    PetscReal cells = 1;

    for (PetscInt d = 0; d < dm->dim; d++) {
      const PetscReal spans = (PetscReal)KnotVectorCells(&division[k][d].vector) * (PetscReal)division[k][d].cells;

      PetscCheck(spans <= MAX_SPANS, comm, PETSC_ERR_ARG_OUTOFRANGE,
                 "Level 0 would have %.0f cells or more along a direction; the limit is %d, and -dm_refine gives more", (double)spans,
                 MAX_SPANS);
      PetscCheck(!(checkpoint || thb->recipe.load.name) || division[k][d].vector.count == GivenKnots(thb, k, d).count, comm,
                 PETSC_ERR_ARG_INCOMP, "The loaded knots of direction %c of patch %d do not match across the interfaces of %s", AXES[d],
                 (int)k, thb->traits.domain->name);
      cells *= spans;
    }
    total += cells;
  }
  PetscCall(CheckCountable(comm, total));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An order in which equal divisions are neighbours. Those beyond the dimension are zeroed, and come first. */
static int CompareDivisions(const Division *a, const Division *b)
{
  const int order =
      IndexCompare(3, (Index[]){a->vector.degree, a->cells, a->vector.count}, (Index[]){b->vector.degree, b->cells, b->vector.count});

  if (order) return order;
  if (a->periodic != b->periodic) return a->periodic ? 1 : -1;
  for (PetscInt j = 0; j < a->vector.count; j++)
    if (a->vector.value[j] != b->vector.value[j]) return a->vector.value[j] < b->vector.value[j] ? -1 : 1;
  return 0;
}

typedef struct {
  const Division *division;
  PetscInt        patch, d;
} DivisionUse;

static int CompareUses(const void *first, const void *second)
{
  const DivisionUse *a = first, *b = second;
  const int          order = CompareDivisions(a->division, b->division);

  return order ? order : IndexCompare(2, (Index[]){a->patch, a->d}, (Index[]){b->patch, b->d});
}

/* Knots carry a large cache, so equal ones are made once. */
static PetscErrorCode MakeTensors(PetscInt patches, Division division[][3], Tensor tensor[])
{
  DivisionUse *use;
  Knots       *knots = NULL;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(3 * patches, &use));
  for (PetscInt i = 0; i < 3 * patches; i++) use[i] = (DivisionUse){&division[i / 3][i % 3], i / 3, i % 3};
  qsort(use, 3 * patches, sizeof(*use), CompareUses);
  for (PetscInt i = 0; i < 3 * patches; i++) {
    const KnotVector *vector = &use[i].division->vector;

    if (knots && !CompareDivisions(use[i - 1].division, use[i].division)) knots->references++;
    else if (!vector->degree) PetscCall(KnotsCreate(0, 1, (PetscReal[]){0, 1}, NULL, &knots));
    else PetscCall(KnotsCreateFromVector(vector->degree, vector->count, vector->value, vector->degree, use[i].division->cells, &knots));
    knots->periodic                      = use[i].division->periodic;
    tensor[use[i].patch].knots[use[i].d] = knots;
  }
  PetscCall(PetscFree(use));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckKnots(DM dm, PetscInt patch, PetscInt d, const Division *division, const Knots *knots, Fault *fault)
{
  const DM_THB   *thb   = dm->data;
  const PetscBool given = (PetscBool)(GivenKnots(thb, patch, d).value != NULL);
  MapDirection    direction;

  PetscFunctionBegin;
  PetscCall(MapDirectionSetUp(dm, patch, d, &direction));
  PetscCall(CheckThinSpans(&direction, &division->vector, given, fault));
  if (given) FindMissedBreak(&direction, knots, thb->traits.domain->rational, fault);
  PetscCall(PetscFree(direction.line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The caller frees the divisions and the tensors, also after an error. */
static PetscErrorCode MakeMultipatch(DM dm, PetscBool checkpoint, Division division[][3], Tensor tensor[])
{
  MPI_Comm      comm      = PetscObjectComm((PetscObject)dm);
  DM_THB       *thb       = dm->data;
  const Domain *domain    = thb->traits.domain;
  Fault         fault     = {0};
  PetscReal     functions = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < domain->patches; k++)
    for (PetscInt d = 0; d < dm->dim; d++) PetscCall(Divide(dm, k, d, checkpoint, &fault, &division[k][d]));
  PetscCall(FaultRaise(comm, &fault));
  if (!checkpoint) PetscCall(DivisionsMerge(domain->connectivity, division));
  PetscCall(CheckDivisions(dm, checkpoint, division));
  PetscCall(MakeTensors(domain->patches, division, tensor));
  for (PetscInt k = 0; k < domain->patches; k++) {
    for (PetscInt d = 0; d < dm->dim; d++) PetscCall(CheckKnots(dm, k, d, &division[k][d], tensor[k].knots[d], &fault));
    /* The uniform refinements alone may be too large. */
    for (PetscInt l = 0; l <= thb->recipe.refinements; l++) {
      const Box all = TensorFunctions(&tensor[k], l);

      functions += BoxVolume(&all);
    }
  }
  if (!thb->recipe.exists) PetscCall(FaultRaise(comm, &fault));
  if (fault.code) PetscCall(PetscFPrintf(comm, PETSC_STDERR, "bpxthb: warning: %s\n", fault.message));
  PetscCall(CheckCountable(comm, functions * (PetscReal)thb->traits.dof));
  PetscCall(MultipatchDestroy(&thb->recipe.multipatch));
  PetscCall(MultipatchCreate(domain->connectivity, tensor, &thb->recipe.multipatch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBMakeKnots(DM dm, PetscBool checkpoint)
{
  const Traits  *traits  = &((DM_THB *)dm->data)->traits;
  const PetscInt patches = traits->domain->patches;
  Division(*division)[3];
  Tensor        *tensor;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(CheckDescription(dm));
  PetscCall(PetscCalloc2(patches, &division, patches, &tensor));
  error = MakeMultipatch(dm, checkpoint, division, tensor);
  for (PetscInt k = 0; k < patches; k++) {
    for (PetscInt d = 0; d < 3; d++) PetscCall(PetscFree(division[k][d].vector.value));
    PetscCall(TensorFree(&tensor[k]));
  }
  PetscCall(PetscFree2(division, tensor));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
