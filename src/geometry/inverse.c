/* The inverse of a NURBS map, by Gauss-Newton steps within the parametric domain. The nearest sample of the map may lie across a
   slit or round a bend, so several are tried as starts. */
#include "spline/box.h"
#include "geometry/map.h"

#define STARTS 12

typedef struct {
  PetscReal u[3], x[3], jacobian[3][3], distance;
} Guess;

typedef struct {
  PetscReal u[3], x[3];
} Sample;

static PetscReal Distance(const PetscReal a[3], const PetscReal b[3])
{
  return PetscSqrtReal(PetscSqr(a[0] - b[0]) + PetscSqr(a[1] - b[1]) + PetscSqr(a[2] - b[2]));
}

static Guess Try(const Nurbs *nurbs, const PetscReal u[3], const PetscReal target[3])
{
  Guess guess = {0};

  for (PetscInt a = 0; a < 3; a++) guess.u[a] = PetscClipInterval(u[a], 0, 1);
  NurbsEvaluate(nurbs, guess.u, guess.x, guess.jacobian);
  guess.distance = Distance(guess.x, target);
  return guess;
}

/* Solves the normal equations. A parameter stays if it is pressed against its bound, or if the map is singular along it. */
static void FindStep(const Guess *guess, const PetscReal target[3], PetscReal step[3])
{
  PetscReal normal[3][4] = {{0}}, least[3];

  for (PetscInt a = 0; a < 3; a++) {
    for (PetscInt c = 0; c < 3; c++) {
      for (PetscInt b = 0; b < 3; b++) normal[a][b] += guess->jacobian[c][a] * guess->jacobian[c][b];
      normal[a][3] += guess->jacobian[c][a] * (target[c] - guess->x[c]);
    }
    least[a] = guess->u[a] == (normal[a][3] > 0) ? PETSC_MAX_REAL : 1e-14 * normal[a][a];
  }
  for (PetscInt a = 0; a < 3; a++) {
    const PetscReal scale = normal[a][a] > least[a] ? 1 / normal[a][a] : 0;

    for (PetscInt k = 0; k < 4; k++) normal[a][k] *= scale;
    for (PetscInt b = 0; b < 3; b++)
      for (PetscInt k = 3; b != a && k >= a; k--) normal[b][k] -= normal[b][a] * normal[a][k];
  }
  for (PetscInt a = 0; a < 3; a++) step[a] = normal[a][3];
}

/* Takes steps, halved as often as they need, until none brings the point closer. */
static Guess Descend(const Nurbs *nurbs, const PetscReal start[3], const PetscReal target[3])
{
  Guess best = Try(nurbs, start, target);

  for (PetscInt steps = 0; steps < 100; steps++) {
    Guess     next = best;
    PetscReal step[3];

    FindStep(&best, target, step);
    while (!(next.distance < best.distance) && Distance(step, (PetscReal[3]){0}) > PETSC_MACHINE_EPSILON) {
      next = Try(nurbs, (PetscReal[]){best.u[0] + step[0], best.u[1] + step[1], best.u[2] + step[2]}, target);
      for (PetscInt a = 0; a < 3; a++) step[a] = PetscClipInterval(step[a] / 2, -1, 1);
    }
    if (!(next.distance < best.distance)) break;
    best = next;
  }
  return best;
}

/* Samples follow the knots, at least two to a control point. None lies on the boundary, where the map may be singular. */
static PetscErrorCode TakeSamples(const Nurbs *nurbs, PetscInt *count, Sample *samples[])
{
  Box all = {{0, 0, 0}, {1, 1, 1}};

  PetscFunctionBegin;
  for (PetscInt d = 0; d < nurbs->dim; d++) all.hi[d] = PetscMax(2 * nurbs->points[d], 8);
  *count = BoxSize(&all);
  PetscCall(PetscCalloc1(*count, samples));
  ForBox (i, &all) {
    Sample   *sample = *samples + BoxOffset(&all, i);
    PetscReal jacobian[3][3];

    for (PetscInt d = 0; d < nurbs->dim; d++) {
      const PetscReal  place = ((PetscReal)i[d] + 0.5) / (PetscReal)all.hi[d] * (PetscReal)(nurbs->points[d] - nurbs->degree[d]);
      const PetscReal *knot  = nurbs->knots[d] + nurbs->degree[d] + (PetscInt)place;

      sample->u[d] = knot[0] + (place - PetscFloorReal(place)) * (knot[1] - knot[0]);
    }
    NurbsEvaluate(nurbs, sample->u, sample->x, jacobian);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Guess Search(const Nurbs *nurbs, PetscInt count, const Sample sample[], PetscReal resolution, const PetscReal target[3])
{
  Guess     best  = {.distance = PETSC_MAX_REAL};
  PetscReal tried = -1;

  for (PetscInt attempt = 0; attempt < STARTS && best.distance > resolution; attempt++) {
    const Sample *start   = NULL;
    PetscReal     nearest = PETSC_MAX_REAL;

    for (PetscInt k = 0; k < count; k++) {
      const PetscReal distance = Distance(sample[k].x, target);

      if (distance <= tried || distance >= nearest) continue;
      nearest = distance;
      start   = &sample[k];
    }
    if (!start) break;
    const Guess found = Descend(nurbs, start->u, target);

    if (found.distance < best.distance) best = found;
    tried = nearest;
  }
  return best;
}

PetscErrorCode NurbsInvert(const Nurbs *nurbs, PetscInt n, const PetscReal x[], PetscReal u[], PetscBool inside[])
{
  const PetscReal resolution = NurbsResolution(nurbs);
  PetscInt        count;
  Sample         *sample;

  PetscFunctionBegin;
  PetscCall(TakeSamples(nurbs, &count, &sample));
  for (PetscInt k = 0; k < n; k++) {
    PetscReal target[3] = {0, 0, 0};

    for (PetscInt c = 0; c < nurbs->dim; c++) target[c] = *x++;
    const Guess best = Search(nurbs, count, sample, resolution, target);

    for (PetscInt a = 0; a < nurbs->dim; a++) *u++ = best.u[a];
    if (inside) inside[k] = (PetscBool)(best.distance <= resolution);
  }
  PetscCall(PetscFree(sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}
