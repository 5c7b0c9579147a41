#include "reader/arrays.h"
#include "reader/reader.h"

/* Whether each end stands degree + 1 times, if knots that nearly coincide count as one. */
static PetscBool IsNearlyClamped(const KnotVector *knots)
{
  const PetscReal *t = knots->value, lower = t[knots->degree], upper = t[KnotVectorFunctions(knots)];

  return (PetscBool)(PetscMax(lower - t[0], t[knots->count - 1] - upper) <= NEAR_KNOTS * (upper - lower));
}

/* The knots go through the checks that those of a file do. */
static PetscErrorCode SetKnots(Reader *reader, const PetscInt degree[], const PetscInt n[], const PetscReal given[], Spline *spline)
{
  PetscFunctionBegin;
  for (PetscInt d = 0; d < spline->dim; d++) {
    KnotVector *knots = &spline->knots[d];

    *knots = (KnotVector){degree[d], n[d] + degree[d] + 1, NOWHERE, NULL};
    PetscCall(PetscMalloc1(knots->count, &knots->value));
    PetscCall(PetscArraycpy(knots->value, given, knots->count));
    ReaderCall(reader, KnotVectorCheck(reader, knots));
    ReaderCheck(IsNearlyClamped(knots), reader, NOWHERE, "the first and the last knot of direction %d must each stand %d times", (int)d,
                (int)knots->degree + 1);
    given += knots->count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetPoints(Reader *reader, const PetscReal points[], const PetscReal weights[], Spline *spline)
{
  PetscFunctionBegin;
  PetscCall(SplineAllocatePoints(spline, (PetscInt)SplineFunctions(spline)));
  for (PetscInt i = 0; i < spline->points; i++) {
    const PetscReal weight = weights ? weights[i] : 1, *x = points + (size_t)i * spline->coordinates;

    spline->point[i][WEIGHT] = weight;
    for (PetscInt c = 0; c < spline->coordinates; c++) {
      spline->point[i][c] = weight * x[c];
      ReaderCheck(weight > 0 && isfinite(spline->point[i][c]), reader, NOWHERE,
                  "control point %" PetscInt_FMT " has the coordinate %g and the weight %g; both must be finite, and the weight positive",
                  i, (double)x[c], (double)weight);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NurbsCreateFromArrays(MPI_Comm comm, PetscInt dim, PetscInt coordinates, const PetscInt degree[], const PetscInt n[],
                                     const PetscReal knots[], const PetscReal points[], const PetscReal weights[], Nurbs **nurbs)
{
  Reader    reader = {.name = "the given patch"};
  Spline    spline = {.dim = dim, .coordinates = coordinates, .place = NOWHERE};
  PetscReal size   = 1;

  PetscFunctionBegin;
  for (PetscInt d = 0; d < dim; d++) {
    PetscCall(KnotVectorCheckSize(&reader, NOWHERE, degree[d], n[d]));
    size *= (PetscReal)n[d];
  }
  if (size > MAX_FILE_BYTES) ReaderRefuse(&reader, NOWHERE, "it has %.4g control points; the limit is %d", (double)size, MAX_FILE_BYTES);
  if (!reader.fault.code) PetscCall(SetKnots(&reader, degree, n, knots, &spline));
  if (!reader.fault.code) PetscCall(SetPoints(&reader, points, weights, &spline));
  if (!reader.fault.code) PetscCall(SplineCreateGeometry(&reader, &spline, nurbs));
  PetscCall(SplineFree(&spline));
  PetscCheck(!reader.fault.code, comm, PETSC_ERR_ARG_WRONG, "%s", reader.fault.message);
  PetscFunctionReturn(PETSC_SUCCESS);
}
