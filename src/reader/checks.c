/* Splines as files give them: what makes one valid, and its normal form. */
#include "reader/reader.h"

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

PetscReal SplineReach(const Spline *spline, PetscInt first, PetscInt last)
{
  PetscReal reach = 0;

  for (PetscInt i = 0; i < spline->points; i++)
    for (PetscInt c = first; c < last; c++) reach = PetscMax(reach, PetscAbsReal(spline->point[i][c] / spline->point[i][3]));
  return reach;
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
      PetscCall(SplineInsertKnots(spline, d, clamped));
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
