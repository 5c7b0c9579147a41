/* Integration one direction at a time, after Saye (SIAM J. Sci. Comput. 37, 2015).

   A brick is cut into slices at the points of a Gauss rule, and those in turn, down to lines, on which the roots are found. The integral
   over a slice is a smooth function of its position until the slice changes its shape. That happens at breaks: where the cut, or an edge of
   it, leaves the brick through a face. So the faces come first, and each interval between their breaks gets a Gauss rule of its own.

   The divergence theorem then checks the rules of the brick, of its cut and of its faces against each other. A brick that fails is
   divided: in two dimensions at a corner of the cut if there is one, and otherwise in the middle. */
#include "spline/box.h"
#include "trim/cutter.h"
#include <petscdt.h>

/* The most bricks into which a cell of two or of three dimensions is divided, and a face or a slice. */
#define MOST_BRICKS_2D    4096
#define MOST_BRICKS_3D    400
#define MOST_BRICKS_SLICE 100
/* A smaller brick is not divided to look for holes. */
#define SMALLEST_SEARCHED (1.0 / 64)

/* How many items the lists of a Cutter have. They grow and shrink like stacks. */
typedef struct {
  PetscInt segments, points, breaks;
} Counts;

/* What the faces of a brick have shown. */
typedef struct {
  PetscReal measure[6];
  PetscInt  points;
  CutPoint  point[4];  /* the first of those */
  PetscReal normal[3]; /* the sum of the squares of each component of their normals */
} Faces;

static PetscErrorCode AddBrick(Cutter *cutter, const Brick *whole, const Lattice *known, PetscReal *unresolved);

static Counts GetCounts(const Cutter *cutter)
{
  return (Counts){cutter->rules.segments, cutter->rules.points, cutter->breaks};
}

static void DropRules(Cutter *cutter, Counts counts)
{
  cutter->rules.segments = counts.segments;
  cutter->rules.points   = counts.points;
}

static PetscReal Width(const Brick *brick, PetscInt d)
{
  return brick->hi[d] - brick->lo[d];
}

static PetscReal LargestWidth(const Brick *brick)
{
  return PetscMax(Width(brick, 0), PetscMax(Width(brick, 1), Width(brick, 2)));
}

static PetscInt Dimension(const Brick *brick)
{
  return (Width(brick, 0) > 0) + (Width(brick, 1) > 0) + (Width(brick, 2) > 0);
}

static Brick Slice(Brick brick, PetscInt d, PetscReal at)
{
  brick.lo[d] = brick.hi[d] = at;
  return brick;
}

/* A brick of one dimension, which is a slice along direction d of one of two. */
static CutSegment Line(const Brick *line, PetscInt d, PetscReal weight)
{
  const PetscInt along = Width(line, 0) > 0 ? 0 : Width(line, 1) > 0 ? 1 : 2;

  return (CutSegment){
      {line->lo[0], line->lo[1], line->lo[2]}, Width(line, along), weight, (unsigned char)along, (unsigned char)(3 - along - d)};
}

static PetscReal MeasureFrom(const Cutter *cutter, PetscInt first)
{
  PetscReal measure = 0;

  for (PetscInt k = first; k < cutter->rules.segments; k++) measure += cutter->rules.segment[k].weight * cutter->rules.segment[k].length;
  return measure;
}

static PetscErrorCode AddBreak(Cutter *cutter, const Point u)
{
  PetscFunctionBeginHot;
  PetscCall(BufferGet(&cutter->breakMemory, cutter->breaks + 1, &cutter->breakAt));
  memcpy(cutter->breakAt[cutter->breaks++], u, sizeof(Point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The tensor Gauss rule of a brick that is not cut. */
static PetscErrorCode AddWhole(Cutter *cutter, const Brick *brick, PetscReal weight)
{
  const PetscInt d = Width(brick, 2) > 0 ? 2 : 1;

  PetscFunctionBeginHot;
  for (PetscInt q = 0; q < cutter->count; q++) {
    const Brick     slice = Slice(*brick, d, brick->lo[d] + Width(brick, d) * cutter->node[q]);
    const PetscReal share = weight * Width(brick, d) * cutter->weight[q];

    if (Dimension(&slice) == 2) PetscCall(AddWhole(cutter, &slice, share));
    else PetscCall(CutRulesAddSegments(&cutter->rules, 1, (CutSegment[]){Line(&slice, d, share)}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Measures the faces, and adds their breaks. Those of a line are its roots. */
static PetscErrorCode LookAtFaces(Cutter *cutter, const Brick *brick, Faces *faces)
{
  const Counts before     = GetCounts(cutter);
  PetscReal    unresolved = 0;

  PetscFunctionBeginHot;
  for (PetscInt f = 0; f < 6; f++) {
    const Brick    face  = Slice(*brick, f / 2, f % 2 ? brick->hi[f / 2] : brick->lo[f / 2]);
    const PetscInt first = cutter->rules.segments;

    if (Width(brick, f / 2) == 0) continue;
    if (Dimension(&face) == 2) PetscCall(AddBrick(cutter, &face, NULL, &unresolved));
    else PetscCall(CutSegments(cutter, 1, (CutSegment[]){Line(&face, f / 2, 1)}));
    faces->measure[f] = MeasureFrom(cutter, first);
  }
  faces->points = cutter->rules.points - before.points;
  if (faces->points && Dimension(brick) == 2)
    PetscCall(FindNormals(cutter, faces->points, cutter->rules.point + before.points, LargestWidth(brick), NULL));
  for (PetscInt k = 0; k < faces->points; k++) {
    const CutPoint *point = &cutter->rules.point[before.points + k];

    if (k < 4) faces->point[k] = *point;
    if (Dimension(brick) == 2) PetscCall(AddBreak(cutter, point->u));
    for (PetscInt d = 0; d < 3; d++) faces->normal[d] += PetscSqr(point->normal[d]);
  }
  DropRules(cutter, before);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lines of a brick of two dimensions, between two breaks. The weight of a root grows with the slope of the cut there. */
static PetscErrorCode AddLines(Cutter *cutter, const Brick *brick, PetscInt d, PetscReal start, PetscReal width)
{
  const PetscInt first = cutter->rules.points;
  CutSegment     line[MAX_CUT_POINTS];

  PetscFunctionBeginHot;
  for (PetscInt q = 0; q < cutter->count; q++) {
    const Brick slice = Slice(*brick, d, start + width * cutter->node[q]);

    line[q] = Line(&slice, d, width * cutter->weight[q]);
  }
  PetscCall(CutSegments(cutter, cutter->count, line));
  if (cutter->rules.points == first) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindNormals(cutter, cutter->rules.points - first, cutter->rules.point + first, width, NULL));
  for (CutPoint *point = cutter->rules.point + first; point < cutter->rules.point + cutter->rules.points; point++)
    point->weight /= PetscMax(PetscAbsReal(point->normal[point->along]), 1e-4);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same for the planes of a brick of three. What is left unresolved in them shows in the check of the brick. */
static PetscErrorCode AddPlanes(Cutter *cutter, const Brick *brick, PetscInt d, PetscReal start, PetscReal width)
{
  CutRules *rules      = &cutter->rules;
  PetscReal unresolved = 0;

  PetscFunctionBeginHot;
  for (PetscInt q = 0; q < cutter->count; q++) {
    const Brick  slice  = Slice(*brick, d, start + width * cutter->node[q]);
    const Counts before = GetCounts(cutter);

    PetscCall(AddBrick(cutter, &slice, NULL, &unresolved));
    for (PetscInt k = before.segments; k < rules->segments; k++) rules->segment[k].weight *= width * cutter->weight[q];
    for (PetscInt k = before.points; k < rules->points; k++) rules->point[k].weight *= width * cutter->weight[q];
    cutter->breaks = before.breaks;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Slices a brick along the direction in which the cut runs most nearly, at the breaks from `first` on. Close breaks count as one. */
static PetscErrorCode AddSlices(Cutter *cutter, const Brick *brick, const Faces *faces, PetscInt first)
{
  const PetscReal close = cutter->tolerance / 10;
  PetscInt        d     = -1;

  PetscFunctionBeginHot;
  for (PetscInt e = 0; e < 3; e++)
    if (Width(brick, e) > 0 && (d < 0 || faces->normal[e] <= faces->normal[d])) d = e;
  for (PetscReal start = brick->lo[d]; start < brick->hi[d];) {
    PetscReal end = brick->hi[d];

    for (PetscInt k = first; k < cutter->breaks; k++) {
      const PetscReal at = cutter->breakAt[k][d];

      if (at > start + close && at < brick->hi[d] - close) end = PetscMin(end, at);
    }
    PetscCall((Dimension(brick) == 2 ? AddLines : AddPlanes)(cutter, brick, d, start, end - start));
    start = end;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest misfit in the divergence theorem, for the fields e_d and u_d e_d. */
static PetscReal CheckDivergence(const Cutter *cutter, const Brick *brick, const Faces *faces, Counts first)
{
  const PetscReal measure = MeasureFrom(cutter, first.segments);
  PetscReal       misfit  = 0;

  for (PetscInt d = 0; d < 3; d++) {
    const PetscReal lower = faces->measure[2 * d], upper = faces->measure[2 * d + 1];
    PetscReal       flux = upper - lower, moment = upper * Width(brick, d) - measure;

    if (Width(brick, d) == 0) continue;
    for (const CutPoint *point = cutter->rules.point + first.points; point < cutter->rules.point + cutter->rules.points; point++) {
      flux += point->weight * point->normal[d];
      moment += point->weight * point->normal[d] * (point->u[d] - brick->lo[d]);
    }
    misfit = PetscMax(misfit, PetscMax(PetscAbsReal(flux), PetscAbsReal(moment) / LargestWidth(brick)));
  }
  return misfit;
}

/* Adds the rules of a brick without dividing it. It tells their misfit, and whether the brick may hide a hole from them. */
static PetscErrorCode TryBrick(Cutter *cutter, const Brick *brick, const Lattice *lattice, Faces *faces, PetscReal *misfit,
                               PetscBool *hiding)
{
  const Counts    before   = GetCounts(cutter);
  const PetscInt  negative = LatticeCountNegative(lattice);
  const PetscBool mixed    = (PetscBool)(negative > 0 && negative < lattice->size);

  PetscFunctionBeginHot;
  *misfit = 0;
  *hiding = PETSC_FALSE;
  *faces  = (Faces){0};
  if (mixed || LatticeIsDoubtful(lattice)) {
    PetscCall(LookAtFaces(cutter, brick, faces));
    *hiding = (PetscBool)(LargestWidth(brick) > SMALLEST_SEARCHED && LatticeHasPeak(lattice, (PetscBool)!faces->points));
  }
  if (mixed || faces->points) {
    PetscCall(AddSlices(cutter, brick, faces, before.breaks));
    *misfit = CheckDivergence(cutter, brick, faces, before);
    if (mixed && !faces->points && cutter->rules.points == before.points) *hiding = PETSC_TRUE;
  } else if (negative) PetscCall(AddWhole(cutter, brick, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the parts of a brick to a queue. A corner at which it is divided is a break of the brick that the queue began with. */
static PetscErrorCode Divide(Cutter *cutter, const Brick *brick, const Faces *faces, Buffer *queue, PetscInt *count)
{
  const PetscInt crossings = Dimension(brick) == 2 && faces->points <= 4 ? faces->points : 0;
  const Box      halves    = {{0, 0, 0}, {1 + (Width(brick, 0) > 0), 1 + (Width(brick, 1) > 0), 1 + (Width(brick, 2) > 0)}};
  PetscBool      found     = PETSC_FALSE;
  Point          at;
  Brick         *part;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < crossings; i++)
    for (PetscInt j = 0; j < i && !found; j++) PetscCall(FindCorner(cutter, brick, &faces->point[i], &faces->point[j], at, &found));
  if (found) PetscCall(AddBreak(cutter, at));
  else
    for (PetscInt d = 0; d < 3; d++) at[d] = (brick->lo[d] + brick->hi[d]) / 2;
  PetscCall(BufferGet(queue, *count + BoxSize(&halves), &part));
  ForBox (half, &halves) {
    for (PetscInt d = 0; d < 3; d++) {
      part[*count].lo[d] = half[d] ? at[d] : brick->lo[d];
      part[*count].hi[d] = half[d] ? brick->hi[d] : at[d];
    }
    ++*count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the rules and the breaks of a brick of two or three dimensions, whose lattice may be known. Its parts are taken in the order in
   which they arise, so that all have been divided about as often when there are too many. */
static PetscErrorCode AddBrick(Cutter *cutter, const Brick *whole, const Lattice *known, PetscReal *unresolved)
{
  const PetscBool cell      = (PetscBool)(Dimension(whole) == cutter->dim);
  const PetscInt  most      = !cell ? MOST_BRICKS_SLICE : cutter->dim == 2 ? MOST_BRICKS_2D : MOST_BRICKS_3D;
  const PetscReal tolerance = cutter->tolerance * (Dimension(whole) == 3 ? 10 : 1);
  Buffer          queue     = {0};
  PetscInt        count     = 0;

  PetscFunctionBeginHot;
  for (PetscInt k = -1; k < count; k++) {
    const Brick  brick  = k < 0 ? *whole : ((Brick *)queue.data)[k];
    const Counts before = GetCounts(cutter);
    Lattice      lattice;
    Faces        faces;
    PetscReal    misfit;
    PetscBool    hiding;

    if (k >= 0 || !known) PetscCall(LatticeSample(cutter, &brick, LATTICE, &lattice));
    PetscCall(TryBrick(cutter, &brick, k < 0 && known ? known : &lattice, &faces, &misfit, &hiding));
    if (k >= 0) cutter->breaks = before.breaks;
    else if (cell) PetscCall(PetscArraycpy(cutter->face, faces.measure, 6));
    if (misfit <= tolerance && !hiding) continue;
    if (count >= most || LargestWidth(&brick) < cutter->tolerance) {
      *unresolved += misfit;
      continue;
    }
    DropRules(cutter, before);
    PetscCall(Divide(cutter, &brick, &faces, &queue, &count));
  }
  PetscCall(BufferFree(&queue));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Brick WholeCell(const Cutter *cutter)
{
  return (Brick){{0, 0, 0}, {1, 1, cutter->dim > 2}};
}

PetscErrorCode CutterCutCell(Cutter *cutter, const PetscReal rounding[3], PetscBool *inside)
{
  const Brick cell  = WholeCell(cutter);
  PetscReal   slope = 0;
  Lattice     lattice;

  PetscFunctionBeginHot;
  DropRules(cutter, (Counts){0});
  cutter->interpolant.nodes = 0;
  cutter->breaks            = 0;
  cutter->shift             = 0;
  cutter->unresolved        = 0;
  cutter->rounding          = PETSC_MACHINE_EPSILON;
  for (PetscInt n = 3; n <= LATTICE; n += 2) { /* on most cells, few points tell */
    PetscCall(LatticeSample(cutter, &cell, n, &lattice));
    *inside = (PetscBool)(lattice.value[0] < 0);
    if (LatticeIsClear(&lattice)) PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt d = 0; d < cutter->dim; d++) {
    const PetscReal along = LatticeGetStep(&lattice, d) * (LATTICE - 1);

    slope            = PetscMax(slope, along);
    cutter->shift    = PetscMax(cutter->shift, 16 * rounding[d] * along);
    cutter->rounding = PetscMax(cutter->rounding, rounding[d]);
  }
  cutter->tolerance = PetscMax(PetscPowRealInt(0.1, cutter->count + (cutter->dim == 2 ? 5 : 2)), PetscMin(1e5 * cutter->rounding, 1e-2));
  for (PetscInt k = 0; k < lattice.size; k++) lattice.value[k] += cutter->shift;
  if (LatticeCountNegative(&lattice) % lattice.size == 0 && !LatticeIsDoubtful(&lattice)) {
    *inside = (PetscBool)(lattice.value[0] < 0);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CutterInterpolate(cutter, cutter->tolerance * slope));
  PetscCall(AddBrick(cutter, &cell, &lattice, &cutter->unresolved));
  *inside = (PetscBool)(MeasureFrom(cutter, 0) > 0.5);
  if (!cutter->rules.points || !cutter->rules.segments) DropRules(cutter, (Counts){0});
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CutterAddFace(Cutter *cutter, PetscInt face)
{
  const Brick    brick      = Slice(WholeCell(cutter), face / 2, (PetscReal)(face % 2));
  const PetscInt points     = cutter->rules.points;
  PetscReal      unresolved = 0;

  PetscFunctionBegin;
  if (cutter->dim == 3) PetscCall(AddBrick(cutter, &brick, NULL, &unresolved));
  else PetscCall(CutSegments(cutter, 1, (CutSegment[]){Line(&brick, face / 2, 1)}));
  cutter->rules.points = points;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CutterSetUp(Cutter *cutter)
{
  PetscFunctionBegin;
  PetscCall(PetscDTGaussQuadrature(cutter->count, 0, 1, cutter->node, cutter->weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CutterFree(Cutter *cutter)
{
  PetscFunctionBegin;
  PetscCall(CutRulesFree(&cutter->rules));
  PetscCall(BufferFree(&cutter->interpolant.memory));
  PetscCall(BufferFree(&cutter->breakMemory));
  PetscCall(BufferFree(&cutter->bracketMemory));
  PetscCall(BufferFree(&cutter->probeMemory));
  PetscCall(BufferFree(&cutter->valueMemory));
  PetscFunctionReturn(PETSC_SUCCESS);
}
