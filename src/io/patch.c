/* Splines as files give them: what makes one valid, and how it moves to other knots. */
#include "io/reader.h"

/* Knots closer than this part of their range are one knot, rounded in two ways. */
#define MIN_SPAN 1e-14

PetscErrorCode KnotsCheckSize(Reader *reader, PetscInt place, Index degree, Index functions)
{
  PetscFunctionBegin;
  ReaderCheck(degree >= 1 && degree <= MAX_GEOMETRY_DEGREE, reader, place, "degree %" PetscInt64_FMT " is not between 1 and %d", degree,
              MAX_GEOMETRY_DEGREE);
  ReaderCheck(functions > degree, reader, place,
              "degree %" PetscInt64_FMT " needs at least %" PetscInt64_FMT " control points and %" PetscInt64_FMT " knots in its direction",
              degree, degree + 1, 2 * degree + 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KnotsCheck(Reader *reader, const Knots *knots)
{
  const PetscReal *t = knots->value, lower = t[knots->degree], upper = t[KnotsFunctions(knots)];

  PetscFunctionBegin;
  for (PetscInt i = 1; i < knots->count; i++)
    ReaderCheck(t[i] >= t[i - 1], reader, knots->place, "the knots decrease from %.15g to %.15g", t[i - 1], t[i]);
  ReaderCheck(upper - lower > 1e-100 && t[knots->count - 1] - t[0] < 1e100, reader, knots->place,
              "the knots span [%g, %g], which is empty or out of range", lower, upper);
  for (PetscInt i = 1, repeats = 1; i < knots->count; i++) {
    const PetscInt most = knots->degree + (t[i] <= lower || t[i] >= upper);

    repeats = t[i] == t[i - 1] ? repeats + 1 : 1;
    ReaderCheck(repeats <= most, reader, knots->place,
                "knot %.15g is repeated more than the %" PetscInt_FMT " times that degree %" PetscInt_FMT " allows there", t[i], most,
                knots->degree);
    ReaderCheck(repeats > 1 || t[i] - t[i - 1] > MIN_SPAN * (upper - lower), reader, knots->place,
                "knots %.17g and %.17g differ only by rounding; make them equal", t[i - 1], t[i]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool KnotsAreClamped(const Knots *knots)
{
  const PetscReal *t = knots->value;

  return (PetscBool)(t[0] == t[knots->degree] && t[KnotsFunctions(knots)] == t[knots->count - 1]);
}

PetscInt KnotsCells(const Knots *knots)
{
  PetscInt cells = 0;

  for (PetscInt i = knots->degree; i < KnotsFunctions(knots); i++) cells += knots->value[i] < knots->value[i + 1];
  return cells;
}

PetscReal SplineFunctions(const Spline *spline)
{
  PetscReal functions = 1;

  for (PetscInt d = 0; d < spline->dim; d++) functions *= (PetscReal)KnotsFunctions(&spline->knots[d]);
  return functions;
}

PetscErrorCode SplineCheckCoordinates(Reader *reader, PetscInt place, Index dim, Index coordinates)
{
  PetscFunctionBegin;
  ReaderCheck(coordinates >= dim && coordinates <= 3, reader, place,
              "a patch of dimension %" PetscInt64_FMT " needs %" PetscInt64_FMT " to 3 coordinates, not %" PetscInt64_FMT, dim, dim,
              coordinates);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplineAllocatePoints(Spline *spline, PetscInt points)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(points, &spline->point));
  spline->points = points;
  for (PetscInt i = 0; i < points; i++) spline->point[i][3] = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplineSetWeight(Reader *reader, PetscInt place, Spline *spline, PetscInt i, PetscReal weight)
{
  PetscFunctionBegin;
  ReaderCheck(weight > 0, reader, place, "weight %" PetscInt_FMT " is %g, but weights must be positive", i + 1, weight);
  spline->point[i][3] = weight;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The blossom at u[0], ..., u[p-1] of the polynomial on the span [t[0], t[1]), as weights of the span's p + 1 coefficients. */
static void Blossom(PetscInt p, const PetscReal t[], const PetscReal u[], PetscReal weight[])
{
  weight[0] = 1;
  for (PetscInt k = 1; k <= p; k++) {
    weight[k] = 0;
    for (PetscInt j = k - 1; j >= 0; j--) {
      const PetscReal left = t[j + 1 - k], right = t[j + 1], share = (u[k - 1] - left) / (right - left);

      weight[j + 1] += share * weight[j];
      weight[j] *= 1 - share;
    }
  }
}

/* A coefficient is the blossom, at its inner knots, of any piece in its support. The first piece makes knot insertion a convex
   combination (the Oslo algorithm); the middle one keeps the extrapolation of knot removal short. */
static void ChangeCoefficients(const Knots *from, const Knots *to, PetscInt inner, PetscInt outer, const PetscReal in[], PetscReal out[])
{
  const PetscInt p = from->degree, m = KnotsFunctions(from), n = KnotsFunctions(to);
  PetscInt       span = p;

  for (PetscInt j = 0; j < n; j++) {
    const PetscReal *u = to->value + j, inside = KnotsAreClamped(from) && n < m ? (u[0] + u[p + 1]) / 2 : u[0];
    PetscReal        weight[MAX_GEOMETRY_DEGREE + 1];

    while (from->value[span + 1] <= inside && from->value[span + 1] < from->value[m]) span++;
    Blossom(p, from->value + span, u + 1, weight);
    for (PetscInt o = 0; o < outer; o++)
      for (PetscInt k = 0; k <= p; k++)
        for (PetscInt i = 0; i < inner; i++) out[(o * n + j) * inner + i] += weight[k] * in[(o * m + span - p + k) * inner + i];
  }
}

PetscErrorCode SplineChangeKnots(Spline *spline, PetscInt d, Knots knots)
{
  PetscFunctionBegin;
  if (spline->point) {
    const PetscInt lines = spline->points / KnotsFunctions(&spline->knots[d]);
    PetscInt       inner = 1;
    PetscReal(*point)[4];

    for (PetscInt e = 0; e < d; e++) inner *= KnotsFunctions(&spline->knots[e]);
    spline->points = lines * KnotsFunctions(&knots);
    PetscCall(PetscCalloc1(spline->points, &point));
    ChangeCoefficients(&spline->knots[d], &knots, 4 * inner, lines / inner, (PetscReal *)spline->point, (PetscReal *)point);
    PetscCall(PetscFree(spline->point));
    spline->point = point;
  }
  PetscCall(PetscFree(spline->knots[d].value));
  spline->knots[d] = knots;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KnotsClamp(const Knots *knots, Knots *clamped)
{
  const PetscReal *t = knots->value, lower = t[knots->degree], upper = t[KnotsFunctions(knots)];

  PetscFunctionBegin;
  *clamped = (Knots){knots->degree, 0, knots->place, NULL};
  PetscCall(PetscMalloc1(knots->count, &clamped->value));
  for (PetscInt i = 0; i <= knots->degree; i++) clamped->value[clamped->count++] = lower;
  for (PetscInt i = 0; i < knots->count; i++)
    if (t[i] > lower && t[i] < upper) clamped->value[clamped->count++] = t[i];
  for (PetscInt i = 0; i <= knots->degree; i++) clamped->value[clamped->count++] = upper;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplineNormalise(Spline *spline)
{
  PetscFunctionBegin;
  for (PetscInt d = 0; d < spline->dim; d++) {
    Knots          *knots = &spline->knots[d], clamped;
    const PetscReal lower = knots->value[knots->degree], width = knots->value[KnotsFunctions(knots)] - lower;

    if (!KnotsAreClamped(knots)) {
      PetscCall(KnotsClamp(knots, &clamped));
      PetscCall(SplineChangeKnots(spline, d, clamped));
    }
    for (PetscInt i = 0; i < knots->count; i++) knots->value[i] = (knots->value[i] - lower) / width;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplineFree(Spline *spline)
{
  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) PetscCall(PetscFree(spline->knots[d].value));
  PetscCall(PetscFree(spline->point));
  PetscCall(PetscFree(spline->box));
  *spline = (Spline){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
