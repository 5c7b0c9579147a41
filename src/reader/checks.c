/* What makes a spline from a file, or from arrays, valid. */
#include "reader/reader.h"

PetscErrorCode KnotVectorCheckSize(Reader *reader, PetscInt place, Index degree, Index functions)
{
  PetscFunctionBegin;
  ReaderCheck(degree >= 1 && degree <= MAX_GEOMETRY_DEGREE, reader, place, "degree %" PetscInt64_FMT " is not between 1 and %d", degree,
              MAX_GEOMETRY_DEGREE);
  ReaderCheck(functions > degree, reader, place,
              "degree %" PetscInt64_FMT " needs at least %" PetscInt64_FMT " control points and %" PetscInt64_FMT " knots in its direction",
              degree, degree + 1, 2 * degree + 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KnotVectorCheck(Reader *reader, const KnotVector *knots)
{
  const PetscReal *t = knots->value, lower = t[knots->degree], upper = t[KnotVectorFunctions(knots)];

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
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KnotVectorCheckSpans(Reader *reader, const KnotVector *knots, PetscInt level)
{
  const PetscReal *t = knots->value, least = ldexp(MIN_KNOT_SPAN, (int)level) * (t[KnotVectorFunctions(knots)] - t[knots->degree]);

  PetscFunctionBegin;
  for (PetscInt i = 1; i < knots->count; i++)
    ReaderCheck(t[i] == t[i - 1] || t[i] - t[i - 1] > least, reader, knots->place,
                "knots %.17g and %.17g%s differ only by rounding; make them equal", t[i - 1], t[i], level ? ", once refined," : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplineCheckCoordinates(Reader *reader, PetscInt place, Index dim, Index coordinates)
{
  PetscFunctionBegin;
  ReaderCheck(coordinates >= dim && coordinates <= 3, reader, place,
              "a patch of dimension %" PetscInt64_FMT " needs %" PetscInt64_FMT " to 3 coordinates, not %" PetscInt64_FMT, dim, dim,
              coordinates);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplineSetWeight(Reader *reader, PetscInt place, Spline *spline, PetscInt i, PetscReal weight)
{
  PetscFunctionBegin;
  ReaderCheck(weight > 0, reader, place, "weight %" PetscInt_FMT " is %g, but weights must be positive", i + 1, weight);
  spline->point[i][WEIGHT] = weight;
  PetscFunctionReturn(PETSC_SUCCESS);
}
