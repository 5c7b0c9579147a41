/* The inverse of a NURBS map, by Gauss-Newton steps within the parametric domain. The nearest sample of the map may lie across a
   slit or a narrow gap, so several are tried as starts. */
#include "geometry/inverse.h"
#include "geometry/map.h"

typedef struct {
  PetscInt  starts, steps;
  PetscReal leastStep;  /* in the parameters */
  Index     samples[3]; /* the most along a direction, by the dimension */
} Effort;

static const Effort THOROUGH = {12, 100, PETSC_MACHINE_EPSILON, {PETSC_MAX_INT, PETSC_MAX_INT, PETSC_MAX_INT}},
                    ROUGH    = {2, 8, 1e-6, {512, 40, 12}};

typedef struct {
  PetscReal u[3], x[3], jacobian[3][3], distance;
} Iterate;

static Iterate Evaluate(const Nurbs *nurbs, const PetscReal u[3], const PetscReal target[3])
{
  Iterate iterate = {0};

  for (PetscInt a = 0; a < 3; a++) iterate.u[a] = PetscClipInterval(u[a], 0, 1);
  NurbsEvaluate(nurbs, iterate.u, iterate.x, iterate.jacobian);
  iterate.distance = PointDistance(iterate.x, target);
  return iterate;
}

/* The Gauss-Newton step solves J^T J step = J^T (target - x), here by Gauss-Jordan elimination on the rows of `normal`, whose last
   column is the right-hand side. A parameter stays if the step would take it over the bound that it is at, or if its pivot shows that
   the map is singular along it. */
static void FindStep(const Iterate *iterate, const PetscReal target[3], PetscReal step[3])
{
  PetscReal normal[3][4] = {{0}}, leastPivot[3];

  for (PetscInt a = 0; a < 3; a++) {
    for (PetscInt c = 0; c < 3; c++) {
      for (PetscInt b = 0; b < 3; b++) normal[a][b] += iterate->jacobian[c][a] * iterate->jacobian[c][b];
      normal[a][3] += iterate->jacobian[c][a] * (target[c] - iterate->x[c]);
    }
    const PetscReal bound = normal[a][3] > 0 ? 1 : 0;

    leastPivot[a] = iterate->u[a] == bound ? PETSC_MAX_REAL : 1e-14 * normal[a][a];
  }
  for (PetscInt a = 0; a < 3; a++) {
    const PetscReal scale = normal[a][a] > leastPivot[a] ? 1 / normal[a][a] : 0;

    for (PetscInt k = 0; k < 4; k++) normal[a][k] *= scale;
    for (PetscInt b = 0; b < 3; b++) {
      const PetscReal multiple = normal[b][a];

      if (b == a) continue;
      for (PetscInt k = a; k < 4; k++) normal[b][k] -= multiple * normal[a][k];
    }
  }
  for (PetscInt a = 0; a < 3; a++) step[a] = normal[a][3];
}

/* The rate at which half the square of the distance falls along a direction of the parameters. */
static PetscReal Slope(const Iterate *iterate, const PetscReal target[3], const PetscReal direction[3])
{
  PetscReal slope = 0;

  for (PetscInt c = 0; c < 3; c++)
    for (PetscInt a = 0; a < 3; a++) slope += (target[c] - iterate->x[c]) * iterate->jacobian[c][a] * direction[a];
  return slope;
}

/* Gauss-Newton ignores the curvature, so towards a target off the patch its steps are too long or too short. This tries the length at
   which the secant of the slopes vanishes. */
static Iterate CorrectLength(const Nurbs *nurbs, const Iterate *from, const Iterate *to, const PetscReal target[3])
{
  const PetscReal step[] = {to->u[0] - from->u[0], to->u[1] - from->u[1], to->u[2] - from->u[2]};
  const PetscReal before = Slope(from, target, step), after = Slope(to, target, step);
  PetscReal       u[3];

  if (!(before > after)) return *to;
  for (PetscInt a = 0; a < 3; a++) u[a] = from->u[a] + before / (before - after) * step[a];
  const Iterate corrected = Evaluate(nurbs, u, target);

  return corrected.distance < to->distance ? corrected : *to;
}

/* Takes steps, halved as often as they need, until none brings the point closer. */
static Iterate Descend(const Nurbs *nurbs, const Effort *effort, const PetscReal start[3], const PetscReal target[3])
{
  Iterate best = Evaluate(nurbs, start, target);

  for (PetscInt steps = 0; steps < effort->steps; steps++) {
    Iterate   next = best;
    PetscReal step[3];

    FindStep(&best, target, step);
    while (!(next.distance < best.distance) && PointDistance(step, (PetscReal[3]){0}) > effort->leastStep) {
      next = Evaluate(nurbs, (PetscReal[]){best.u[0] + step[0], best.u[1] + step[1], best.u[2] + step[2]}, target);
      for (PetscInt a = 0; a < 3; a++) step[a] = PetscClipInterval(step[a] / 2, -1, 1);
    }
    if (!(next.distance < best.distance)) break;
    best = next.distance > best.distance / 2 ? CorrectLength(nurbs, &best, &next, target) : next;
  }
  return best;
}

/* Samples follow the knots, two to a control point. None lies on the boundary, where the map may be singular. */
static PetscErrorCode TakeSamples(const Nurbs *nurbs, const Effort *effort, PetscInt *count, StartPoint *samples[])
{
  Box all = {{0, 0, 0}, {1, 1, 1}};

  PetscFunctionBegin;
  for (PetscInt d = 0; d < nurbs->dim; d++) all.hi[d] = PetscClipInterval(2 * nurbs->points[d], 8, effort->samples[nurbs->dim - 1]);
  *count = BoxSize(&all);
  PetscCall(PetscCalloc1(*count, samples));
  ForBox (i, &all) {
    StartPoint *sample = *samples + BoxOffset(&all, i);

    for (PetscInt d = 0; d < nurbs->dim; d++) {
      const PetscReal  place = ((PetscReal)i[d] + 0.5) / (PetscReal)all.hi[d] * (PetscReal)(nurbs->points[d] - nurbs->degree[d]);
      const PetscReal *knot  = nurbs->knots[d] + nurbs->degree[d] + (PetscInt)place;

      sample->u[d] = knot[0] + (place - PetscFloorReal(place)) * (knot[1] - knot[0]);
    }
    NurbsEvaluate(nurbs, sample->u, sample->x, NULL);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Iterate Search(const PatchInverse *inverse, const Effort *effort, const PetscReal target[3])
{
  const StartPoint *sample = inverse->start;
  Iterate           best   = {.distance = PETSC_MAX_REAL};
  PetscReal         tried  = -1;

  for (PetscInt attempt = 0; attempt < effort->starts; attempt++) {
    const StartPoint *start   = NULL;
    PetscReal         nearest = PETSC_MAX_REAL;

    for (PetscInt k = 0; k < inverse->starts; k++) {
      const PetscReal distance = PointDistance(sample[k].x, target);

      if (distance <= tried || distance >= nearest) continue;
      nearest = distance;
      start   = &sample[k];
    }
    if (!start) break;
    const Iterate found = Descend(inverse->nurbs, effort, start->u, target);

    if (found.distance < best.distance) best = found;
    if (best.distance <= inverse->resolution) break;
    tried = nearest;
  }
  return best;
}

PetscErrorCode PatchInvert(PatchInverse *inverse, const PetscReal x[3], PetscReal u[3], PetscReal *distance)
{
  const Effort *effort = inverse->rough ? &ROUGH : &THOROUGH;

  PetscFunctionBegin;
  if (!inverse->start) {
    inverse->resolution = NurbsResolution(inverse->nurbs);
    PetscCall(TakeSamples(inverse->nurbs, effort, &inverse->starts, &inverse->start));
  }
  const Iterate best = Search(inverse, effort, x);

  PetscCall(PetscArraycpy(u, best.u, 3));
  *distance = best.distance;
  PetscFunctionReturn(PETSC_SUCCESS);
}
