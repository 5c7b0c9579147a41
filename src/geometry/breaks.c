#include "geometry/breaks.h"
#include "geometry/map.h"

/* A surface of constant parameter d is sampled once for each line of control points that crosses it. */
static Box SamplesAcross(const Nurbs *nurbs, PetscInt d)
{
  Box samples = NurbsNet(nurbs);

  samples.hi[d] = 1;
  return samples;
}

static void GrevillePoint(const Nurbs *nurbs, const Index i[3], PetscReal u[3])
{
  for (PetscInt a = 0; a < 3; a++) u[a] = NurbsGreville(nurbs, a, i[a]);
}

/* The largest distance between the images of two values of parameter d. */
static PetscReal Thickness(const Nurbs *nurbs, PetscInt d, PetscReal lower, PetscReal upper)
{
  const Box samples   = SamplesAcross(nurbs, d);
  PetscReal thickness = 0;

  ForBox (i, &samples) {
    PetscReal u[3], x[3], y[3];

    GrevillePoint(nurbs, i, u);
    u[d] = lower;
    NurbsEvaluate(nurbs, u, x, NULL);
    u[d] = upper;
    NurbsEvaluate(nurbs, u, y, NULL);
    thickness = PetscMax(thickness, PointDistance(x, y));
  }
  return thickness;
}

/* One break for each distinct knot. Returns their number. */
static PetscInt ListDistinctKnots(const Nurbs *nurbs, PetscInt d, MapBreak breaks[])
{
  const PetscReal *t = nurbs->knots[d];
  const PetscInt   p = nurbs->degree[d];
  PetscInt         n = 0;

  for (PetscInt j = 0; j <= nurbs->points[d] + p; j++) {
    if (!j || t[j] > t[j - 1]) breaks[n++] = (MapBreak){.at = t[j], .lower = t[j], .upper = t[j], .before = j - 1 - p};
    breaks[n - 1].multiplicity++;
    breaks[n - 1].after = j - p;
  }
  return n;
}

/* The last of the n distinct knots that nearly coincides with knot `first`, which may be that knot itself. */
static PetscInt FindLastNearKnot(const Nurbs *nurbs, PetscInt d, PetscReal diameter, PetscInt n, const MapBreak knot[], PetscInt first)
{
  const PetscReal lower = knot[first].at, left = first ? lower - knot[first - 1].upper : 1;
  PetscInt        last = first;

  for (PetscInt k = first + 1; k < n; k++) {
    const PetscReal width = knot[k].at - lower, right = k + 1 < n ? knot[k + 1].at - knot[k].at : 1;

    if (width > NEAR_KNOTS || !SpanIsThin(width, left, 1)) break;
    if (SpanIsThin(width, left, right) && Thickness(nurbs, d, lower, knot[k].at) <= 10 * NEAR_KNOTS * diameter) last = k;
  }
  return last;
}

static MapBreak Merge(PetscInt degree, PetscInt n, const MapBreak knot[])
{
  MapBreak merged = {.lower = knot[0].lower, .upper = knot[n - 1].upper, .before = knot[0].before, .after = knot[n - 1].after};
  PetscInt most   = 0;

  for (PetscInt k = 0; k < n; k++) {
    if (knot[k].multiplicity > most) merged.at = knot[k].at;
    most = PetscMax(most, knot[k].multiplicity);
    merged.multiplicity += knot[k].multiplicity;
  }
  merged.multiplicity = PetscMin(merged.multiplicity, PetscMax(most, degree));
  return merged;
}

PetscErrorCode NurbsGetBreaks(const Nurbs *nurbs, PetscInt d, PetscInt *count, MapBreak *breaks[])
{
  const PetscReal diameter = NurbsDiameter(nurbs);
  PetscInt        distinct, first = 0;
  MapBreak       *knot;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(nurbs->points[d] + 1, &knot));
  distinct = ListDistinctKnots(nurbs, d, knot);
  PetscCall(PetscMalloc1(distinct, breaks));
  *count = 0;
  while (first < distinct) {
    const PetscInt last = FindLastNearKnot(nurbs, d, diameter, distinct, knot, first);

    (*breaks)[(*count)++] = Merge(nurbs->degree[d], last - first + 1, knot + first);
    first                 = last + 1;
  }
  PetscCall(PetscFree(knot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pieces on both sides are compared at the break. Over the width h of the shorter one, a jump in derivative r moves the map by
   about jump h^r. It counts if that is more than the rounding of a file can explain, relative to the length |x'| h. */
PetscInt NurbsContinuity(const Nurbs *nurbs, PetscInt d, const MapBreak *line, PetscBool rational, PetscInt most)
{
  const PetscInt   p = nurbs->degree[d], least = p - line->multiplicity;
  const PetscReal *start = nurbs->knots[d] + p, origin[3] = {0, 0, 0};
  const PetscReal  h          = PetscMin(line->lower - start[line->before], start[line->after + 1] - line->upper);
  const PetscReal  resolution = NurbsResolution(nurbs);
  const Box        samples    = SamplesAcross(nurbs, d);
  PetscInt         continuity = most;

  ForBox (i, &samples) {
    PetscReal u[3], left[MAX_GEOMETRY_DEGREE + 1][4], right[MAX_GEOMETRY_DEGREE + 1][4];
    PetscInt  first[3];

    if (continuity <= least) break;
    GrevillePoint(nurbs, i, u);
    u[d] = line->at;
    for (PetscInt a = 0; a < 3; a++) first[a] = NurbsFirst(nurbs, a, u[a]);
    first[d] = line->before;
    NurbsEvaluateAlong(nurbs, first, u, d, continuity, left);
    first[d] = line->after;
    NurbsEvaluateAlong(nurbs, first, u, d, continuity, right);
    for (PetscInt r = continuity; r > least; r--) {
      const PetscReal power = PetscPowRealInt(h, r);

      if (PointDistance(left[r], right[r]) * power > 1e-4 * PointDistance(left[1], origin) * h + resolution) continuity = r - 1;
      if (rational && PetscAbsReal(left[r][WEIGHT] - right[r][WEIGHT]) * power > 1e-5 * left[0][WEIGHT]) continuity = r - 1;
    }
  }
  return continuity;
}
