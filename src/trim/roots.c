/* Points of the cut: its roots on lines, its normals and its corners. Many points go to the function at once, since a call may be dear. */
#include "trim/cutter.h"

/* A line that needs more closer looks is noise. Its cell then counts as wholly unresolved, and gets no more. */
#define MOST_LOOKS 1000

/* An interval on a line at whose ends the function has the values f. The second end is the one that has moved last. */
typedef struct {
  const CutSegment *line;
  PetscReal         t[2], f[2];
} Bracket;

static void PointOnLine(const CutSegment *line, PetscReal t, Point u)
{
  memcpy(u, line->u, sizeof(Point));
  u[line->along] = t;
}

static PetscErrorCode GetProbes(Cutter *cutter, PetscInt n, Point *u[], PetscReal *value[])
{
  PetscFunctionBeginHot;
  PetscCall(BufferGet(&cutter->probeMemory, n, u));
  PetscCall(BufferGet(&cutter->valueMemory, n, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the brackets among LATTICE values from `start` on, in order. It looks closer where a pair of roots may hide, as lattice.c says. */
static PetscErrorCode AddBrackets(Cutter *cutter, const CutSegment *line, PetscReal start, PetscReal step, const PetscReal f[], PetscInt *n)
{
  PetscFunctionBeginHot;
  for (PetscInt i = 0; i < LATTICE - 1; i++) {
    const PetscReal  t = start + (PetscReal)i * step, sign = f[i] < 0 ? -1 : 1;
    const PetscReal *a = f + PetscMax(i, 1), *b = f + PetscMin(i + 1, LATTICE - 2);
    const PetscReal  bend = PetscMax(sign * (a[-1] - 2 * a[0] + a[1]), sign * (b[-1] - 2 * b[0] + b[1]));

    if ((f[i] < 0) != (f[i + 1] < 0)) {
      Bracket *bracket;

      PetscCall(BufferGet(&cutter->bracketMemory, *n + 1, &bracket));
      bracket[(*n)++] = (Bracket){line, {t, t + step}, {f[i], f[i + 1]}};
    } else if (PetscMin(sign * f[i], sign * f[i + 1]) < bend && step > cutter->tolerance && cutter->unresolved < 1) {
      Point     u[LATTICE];
      PetscReal closer[LATTICE];

      if (++cutter->looks > MOST_LOOKS) cutter->unresolved += 1;
      for (PetscInt k = 1; k < LATTICE - 1; k++) PointOnLine(line, t + (PetscReal)k * step / (LATTICE - 1), u[k]);
      PetscCall(CutterEvaluate(cutter, LATTICE - 2, u + 1, closer + 1));
      closer[0]           = f[i];
      closer[LATTICE - 1] = f[i + 1];
      PetscCall(AddBrackets(cutter, line, t, step / (LATTICE - 1), closer, n));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsOpen(const Cutter *cutter, const Bracket *bracket)
{
  return (PetscBool)(PetscAbsReal(bracket->t[1] - bracket->t[0]) > 4 * cutter->rounding);
}

static PetscReal SecantRoot(const Bracket *bracket)
{
  return bracket->t[1] + (bracket->t[0] - bracket->t[1]) * bracket->f[1] / (bracket->f[1] - bracket->f[0]);
}

/* The step of Anderson and Bjorck, which scales down the value at an end that stays. */
static void Narrow(Bracket *bracket, PetscReal t, PetscReal f)
{
  if ((f < 0) != (bracket->f[1] < 0)) {
    bracket->t[0] = bracket->t[1];
    bracket->f[0] = bracket->f[1];
  } else bracket->f[0] *= PetscAbsReal(f) < PetscAbsReal(bracket->f[1]) ? 1 - f / bracket->f[1] : 0.5;
  bracket->t[1] = t;
  bracket->f[1] = f;
}

/* A trial keeps away from the ends, so that it passes a root that it has reached. Where secants are slow, bisection takes turns with them. */
static PetscErrorCode CloseBrackets(Cutter *cutter, PetscInt n, Bracket bracket[])
{
  const PetscReal margin = 2 * cutter->rounding;
  Point          *u;
  PetscReal      *value;

  PetscFunctionBeginHot;
  PetscCall(GetProbes(cutter, n, &u, &value));
  for (PetscInt iteration = 0, open = n; open; iteration++) {
    open = 0;
    for (const Bracket *b = bracket; b < bracket + n; b++) {
      const PetscReal lo = PetscMin(b->t[0], b->t[1]), hi = PetscMax(b->t[0], b->t[1]);

      if (!IsOpen(cutter, b)) continue;
      const PetscReal t = iteration > 8 && iteration % 2 ? (lo + hi) / 2 : SecantRoot(b);

      PointOnLine(b->line, t > lo + margin ? PetscMin(t, hi - margin) : lo + margin, u[open++]);
    }
    PetscCall(CutterEvaluate(cutter, open, u, value));
    for (PetscInt k = 0, m = 0; m < open; k++) {
      if (!IsOpen(cutter, &bracket[k])) continue;
      Narrow(&bracket[k], u[m][bracket[k].line->along], value[m]);
      m++;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddPart(Cutter *cutter, const CutSegment *line, PetscReal start, PetscReal end)
{
  CutSegment part = *line;

  PetscFunctionBeginHot;
  part.u[part.along] = start;
  part.length        = end - start;
  if (part.length > 0) PetscCall(CutRulesAddSegments(&cutter->rules, 1, &part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CutSegments(Cutter *cutter, PetscInt n, const CutSegment whole[])
{
  Point     u[MAX_CUT_POINTS * LATTICE];
  PetscReal value[MAX_CUT_POINTS * LATTICE];
  PetscInt  brackets = 0, next = 0;

  PetscFunctionBeginHot;
  for (PetscInt k = 0; k < n; k++)
    for (PetscInt i = 0; i < LATTICE; i++)
      PointOnLine(&whole[k], whole[k].u[whole[k].along] + whole[k].length * (PetscReal)i / (LATTICE - 1), u[k * LATTICE + i]);
  PetscCall(CutterEvaluate(cutter, n * LATTICE, u, value));
  for (PetscInt k = 0; k < n; k++) {
    cutter->looks = 0;
    PetscCall(AddBrackets(cutter, &whole[k], whole[k].u[whole[k].along], whole[k].length / (LATTICE - 1), &value[k * LATTICE], &brackets));
  }
  Bracket *bracket = cutter->bracketMemory.data;

  PetscCall(CloseBrackets(cutter, brackets, bracket));
  for (const CutSegment *line = whole; line < whole + n; line++) {
    PetscReal start  = line->u[line->along];
    PetscBool inside = (PetscBool)(value[(line - whole) * LATTICE] < 0);

    for (; next < brackets && bracket[next].line == line; next++) {
      const PetscReal root  = (bracket[next].t[0] + bracket[next].t[1]) / 2;
      CutPoint        point = {.weight = line->weight, .along = line->along, .across = line->across};

      PointOnLine(line, root, point.u);
      point.normal[line->along] = inside ? 1 : -1;
      PetscCall(CutRulesAddPoints(&cutter->rules, 1, &point));
      if (inside) PetscCall(AddPart(cutter, line, start, root));
      start  = root;
      inside = (PetscBool)!inside;
    }
    if (inside) PetscCall(AddPart(cutter, line, start, line->u[line->along] + line->length));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By central differences, which stay within the cell. A point at which they all vanish keeps its normal. */
PetscErrorCode FindNormals(Cutter *cutter, PetscInt n, CutPoint point[], PetscReal distance, PetscReal offset[])
{
  const PetscInt  dim = cutter->dim, each = 2 * dim + (offset != NULL);
  const PetscReal step = PetscMax(1e-4 * distance, PetscMin(1e5 * cutter->rounding, 0.1));
  Point          *u;
  PetscReal      *f;

  PetscFunctionBeginHot;
  PetscCall(GetProbes(cutter, n * each, &u, &f));
  for (PetscInt k = 0; k < n; k++)
    for (PetscInt j = 0; j < each; j++) {
      PetscReal *probe = u[k * each + j];

      memcpy(probe, point[k].u, sizeof(Point));
      if (j < 2 * dim) probe[j / 2] = PetscClipInterval(probe[j / 2] + (j % 2 ? step : -step), 0, 1);
    }
  PetscCall(CutterEvaluate(cutter, n * each, u, f));
  for (PetscInt k = 0; k < n; k++, u += each, f += each) {
    PetscReal gradient[3] = {0, 0, 0}, largest = 0, length = 0;

    for (PetscInt d = 0; d < dim; d++) {
      gradient[d] = (f[2 * d + 1] - f[2 * d]) / (u[2 * d + 1][d] - u[2 * d][d]);
      largest     = PetscMax(largest, PetscAbsReal(gradient[d]));
    }
    if (offset) offset[k] = 0;
    if (largest == 0) continue;
    for (PetscInt d = 0; d < dim; d++) length += PetscSqr(gradient[d] / largest);
    length = largest * PetscSqrtReal(length);
    for (PetscInt d = 0; d < dim; d++) point[k].normal[d] = gradient[d] / length;
    if (offset) offset[k] = f[2 * dim] / length;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the tangents at two points meet, in the plane of the directions x and y. Returns the sine of their angle. */
static PetscReal IntersectTangents(const CutPoint end[2], PetscInt x, PetscInt y, Point meeting)
{
  const PetscReal *m = end[0].normal, *n = end[1].normal, cross = m[x] * n[y] - m[y] * n[x];

  if (cross == 0) return 0;
  const PetscReal t = (n[x] * (end[1].u[x] - end[0].u[x]) + n[y] * (end[1].u[y] - end[0].u[y])) / cross;

  memcpy(meeting, end[0].u, sizeof(Point));
  meeting[x] -= t * m[y];
  meeting[y] += t * m[x];
  return PetscAbsReal(cross) / (hypot(m[x], m[y]) * hypot(n[x], n[y]));
}

/* Moves two points most of the way to a third, and then by Newton's method back onto the cut. */
static PetscErrorCode Approach(Cutter *cutter, CutPoint end[2], PetscInt x, PetscInt y, const Point target)
{
  PetscReal distance = 1, offset[2];

  PetscFunctionBegin;
  for (PetscInt k = 0; k < 2; k++) {
    for (PetscInt d = 0; d < 3; d++) end[k].u[d] = PetscClipInterval(target[d] + (end[k].u[d] - target[d]) / 5, 0, 1);
    distance = PetscMin(distance, hypot(end[k].u[x] - target[x], end[k].u[y] - target[y]));
  }
  for (PetscInt step = 0; step < 2; step++) {
    PetscCall(FindNormals(cutter, 2, end, distance, offset));
    for (PetscInt k = 0; k < 2; k++) {
      const PetscReal *n = end[k].normal, scale = offset[k] / (PetscSqr(n[x]) + PetscSqr(n[y]) + PETSC_MACHINE_EPSILON);

      end[k].u[x] = PetscClipInterval(end[k].u[x] - scale * n[x], 0, 1);
      end[k].u[y] = PetscClipInterval(end[k].u[y] - scale * n[y], 0, 1);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The two points approach the meeting of their tangents. At a corner the angle between those stays, and on a smooth arc it shrinks. */
PetscErrorCode FindCorner(Cutter *cutter, const Brick *brick, const CutPoint *a, const CutPoint *b, Point corner, PetscBool *found)
{
  const PetscInt  x = brick->hi[0] > brick->lo[0] ? 0 : 1, y = brick->hi[2] > brick->lo[2] ? 2 : 1;
  const PetscReal accuracy = cutter->tolerance / 100;
  CutPoint        end[]    = {*a, *b};
  PetscReal       sine = IntersectTangents(end, x, y, corner), moved = 1, bisector[2] = {0, 0};

  PetscFunctionBegin;
  *found = PETSC_FALSE;
  if (sine < 1e-4) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt step = 0; step < 10 && moved > accuracy; step++) {
    const Point     before = {corner[0], corner[1], corner[2]};
    const PetscReal least  = sine / 2;

    PetscCall(Approach(cutter, end, x, y, before));
    sine = IntersectTangents(end, x, y, corner);
    if (!(sine > least)) PetscFunctionReturn(PETSC_SUCCESS);
    moved = hypot(corner[x] - before[x], corner[y] - before[y]);
  }
  for (PetscInt k = 0; k < 2; k++) {
    const PetscReal dx = end[k].u[x] - corner[x], dy = end[k].u[y] - corner[y], length = hypot(dx, dy) + cutter->rounding;

    bisector[0] += dx / length;
    bisector[1] += dy / length;
  }
  const PetscReal scale = accuracy / (hypot(bisector[0], bisector[1]) + PETSC_MACHINE_EPSILON);

  corner[x] += scale * bisector[0];
  corner[y] += scale * bisector[1];
  *found = (PetscBool)(corner[x] > brick->lo[x] && corner[x] < brick->hi[x] && corner[y] > brick->lo[y] && corner[y] < brick->hi[y]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
