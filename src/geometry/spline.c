#include "geometry/spline.h"

PetscBool KnotVectorIsClamped(const KnotVector *knots)
{
  const PetscReal *t = knots->value;

  return (PetscBool)(t[0] == t[knots->degree] && t[KnotVectorFunctions(knots)] == t[knots->count - 1]);
}

PetscInt KnotVectorCells(const KnotVector *knots)
{
  PetscInt cells = 0;

  for (PetscInt i = knots->degree; i < KnotVectorFunctions(knots); i++) cells += knots->value[i] < knots->value[i + 1];
  return cells;
}

PetscInt KnotVectorNextDistinct(const KnotVector *knots, PetscInt j)
{
  PetscInt next = j + 1;

  while (next < knots->count && knots->value[next] == knots->value[j]) next++;
  return next;
}

PetscBool KnotVectorMayBeShort(const KnotVector *knots)
{
  const PetscReal *t    = knots->value;
  const PetscInt   last = knots->count - 1;

  return (PetscBool)(last >= knots->degree && t[0] != t[knots->degree] && t[last - knots->degree] != t[last]);
}

PetscErrorCode KnotVectorAddOutermost(KnotVector *knots)
{
  PetscReal *value;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(knots->count + 2, &value));
  PetscCall(PetscArraycpy(value + 1, knots->value, knots->count));
  value[0]                = value[1];
  value[knots->count + 1] = value[knots->count];
  PetscCall(PetscFree(knots->value));
  knots->value = value;
  knots->count += 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KnotVectorClamp(const KnotVector *knots, KnotVector *clamped)
{
  const PetscReal *t = knots->value, lower = t[knots->degree], upper = t[KnotVectorFunctions(knots)];

  PetscFunctionBegin;
  *clamped = (KnotVector){knots->degree, 0, knots->place, NULL};
  PetscCall(PetscMalloc1(knots->count, &clamped->value));
  for (PetscInt i = 0; i <= knots->degree; i++) clamped->value[clamped->count++] = lower;
  for (PetscInt i = 0; i < knots->count; i++)
    if (t[i] > lower && t[i] < upper) clamped->value[clamped->count++] = t[i];
  for (PetscInt i = 0; i <= knots->degree; i++) clamped->value[clamped->count++] = upper;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Maps clamped knots to [0,1]. Rounding must not make two of them equal, since that would change the space. So a pass from the left
   pushes knots that are too close to the right, and a pass from the right pushes back those that have reached 1. */
static void KnotVectorScale(KnotVector *knots)
{
  PetscReal      *t = knots->value, previous = t[0];
  const PetscInt  last  = knots->count - 1;
  const PetscReal lower = t[0], width = t[last] - t[0];

  t[0] = 0;
  for (PetscInt i = 1; i <= last; i++) {
    const PetscReal given = t[i];

    t[i]     = given == previous ? t[i - 1] : PetscMax((given - lower) / width, t[i - 1] + MIN_KNOT_SPAN);
    previous = given;
  }
  previous = t[last];
  t[last]  = 1;
  for (PetscInt i = last - 1; i >= 0; i--) {
    const PetscReal pushed = t[i];

    t[i]     = pushed == previous ? t[i + 1] : PetscMin(pushed, t[i + 1] - MIN_KNOT_SPAN / 2);
    previous = pushed;
  }
}

PetscReal SplineFunctions(const Spline *spline)
{
  PetscReal functions = 1;

  for (PetscInt d = 0; d < spline->dim; d++) functions *= (PetscReal)KnotVectorFunctions(&spline->knots[d]);
  return functions;
}

PetscReal SplineLargestCoordinate(const Spline *spline, PetscInt first, PetscInt last)
{
  PetscReal largest = 0;

  for (PetscInt i = 0; i < spline->points; i++)
    for (PetscInt c = first; c < last; c++) largest = PetscMax(largest, PetscAbsReal(spline->point[i][c] / spline->point[i][WEIGHT]));
  return largest;
}

PetscErrorCode SplineAllocatePoints(Spline *spline, PetscInt points)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1(points, &spline->point));
  spline->points = points;
  for (PetscInt i = 0; i < points; i++) spline->point[i][WEIGHT] = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplineNormalise(Spline *spline)
{
  PetscFunctionBegin;
  for (PetscInt d = 0; d < spline->dim; d++) {
    if (!KnotVectorIsClamped(&spline->knots[d])) {
      KnotVector clamped;

      PetscCall(KnotVectorClamp(&spline->knots[d], &clamped));
      PetscCall(SplineInsertKnots(spline, d, clamped));
    }
    KnotVectorScale(&spline->knots[d]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplineCreateNurbs(const Spline *spline, PetscInt coordinates, Nurbs **nurbs)
{
  PetscInt degree[3], points[3];

  PetscFunctionBegin;
  for (PetscInt d = 0; d < spline->dim; d++) {
    degree[d] = spline->knots[d].degree;
    points[d] = KnotVectorFunctions(&spline->knots[d]);
  }
  PetscCall(NurbsCreate(spline->dim, coordinates, degree, points, nurbs));
  for (PetscInt d = 0; d < spline->dim; d++) PetscCall(PetscArraycpy((*nurbs)->knots[d], spline->knots[d].value, spline->knots[d].count));
  for (PetscInt i = 0; i < spline->points; i++) {
    for (PetscInt c = 0; c < coordinates; c++) (*nurbs)->control[c][i] = spline->point[i][c];
    (*nurbs)->control[WEIGHT][i] = spline->point[i][WEIGHT];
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
