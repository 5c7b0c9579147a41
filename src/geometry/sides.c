#include "geometry/sides.h"
#include "geometry/inverse.h"
#include "geometry/map.h"

/* A side is sampled at the Greville points of its B-splines and halfway between them, so every knot span is met. */
static Box SideSamples(const Nurbs *nurbs, PetscInt side)
{
  Box samples = NurbsNet(nurbs);

  for (PetscInt d = 0; d < 3; d++) samples.hi[d] = d == side / 2 ? 1 : 2 * samples.hi[d] - 1;
  return samples;
}

static void SampleParameters(const Nurbs *nurbs, PetscInt side, const Index i[3], PetscReal u[3])
{
  for (PetscInt d = 0; d < 3; d++) u[d] = (NurbsGreville(nurbs, d, i[d] / 2) + NurbsGreville(nurbs, d, (i[d] + 1) / 2)) / 2;
  u[side / 2] = (PetscReal)(side % 2);
}

static void FindCentre(const Nurbs *nurbs, PetscInt side, PetscReal centre[3])
{
  const Box corners = BoxSide((Box){{0, 0, 0}, {2, nurbs->dim > 1 ? 2 : 1, nurbs->dim > 2 ? 2 : 1}}, side);

  for (PetscInt c = 0; c < 3; c++) centre[c] = 0;
  ForBox (i, &corners) {
    PetscReal x[3];

    NurbsEvaluate(nurbs, (PetscReal[]){(PetscReal)i[0], (PetscReal)i[1], (PetscReal)i[2]}, x, NULL);
    for (PetscInt c = 0; c < 3; c++) centre[c] += x[c] / (PetscReal)BoxSize(&corners);
  }
}

/* The extent is twice the largest distance from the centre, and the depth twice that from the middle of the patch, since the opposite
   side may coincide with this one. A side that is a point has only a depth. */
SideShape NurbsSideShape(const Nurbs *nurbs, PetscInt side)
{
  const Box samples = SideSamples(nurbs, side);
  PetscReal extent = 0, depth = 0;
  SideShape shape;

  FindCentre(nurbs, side, shape.centre);
  ForBox (i, &samples) {
    PetscReal u[3], x[3], middle[3];

    SampleParameters(nurbs, side, i, u);
    NurbsEvaluate(nurbs, u, x, NULL);
    u[side / 2] = 0.5;
    NurbsEvaluate(nurbs, u, middle, NULL);
    extent = PetscMax(extent, 2 * PointDistance(x, shape.centre));
    depth  = PetscMax(depth, 2 * PointDistance(x, middle));
  }
  shape.size = extent > NurbsResolution(nurbs) ? PetscMin(extent, depth) : depth;
  return shape;
}

/* The same interface, as the other patch sees it. */
static Interface Invert(const Interface *interface, PetscInt dim)
{
  const Glue *glue    = &interface->glue;
  Interface   inverse = {.patch = glue->patch, .side = glue->side, .glue = {.patch = interface->patch, .side = interface->side}};

  for (PetscInt d = 0; d < dim; d++) {
    if (d == interface->side / 2) continue;
    inverse.glue.direction[glue->direction[d]] = d;
    inverse.glue.reversed[glue->direction[d]]  = glue->reversed[d];
  }
  return inverse;
}

/* The gap at the samples of the first side. */
static PetscReal SampleGap(Nurbs *const patch[], const Interface *interface, PetscReal limit)
{
  const Glue  *glue    = &interface->glue;
  const Nurbs *nurbs   = patch[interface->patch];
  const Box    samples = SideSamples(nurbs, interface->side);
  PetscReal    gap     = 0;

  ForBox (i, &samples) {
    PetscReal u[3], v[3] = {0, 0, 0}, x[3], y[3];

    SampleParameters(nurbs, interface->side, i, u);
    v[glue->side / 2] = (PetscReal)(glue->side % 2);
    for (PetscInt d = 0; d < PetscMin(nurbs->dim, 3); d++)
      if (d != interface->side / 2) v[glue->direction[d]] = glue->reversed[d] ? 1 - u[d] : u[d];
    NurbsEvaluate(nurbs, u, x, NULL);
    NurbsEvaluate(patch[glue->patch], v, y, NULL);
    gap = PetscMax(gap, PointDistance(x, y));
    if (gap > limit) break;
  }
  return gap;
}

PetscReal InterfaceGap(Nurbs *const patch[], const Interface *interface, PetscReal limit)
{
  const Interface inverse = Invert(interface, patch[0]->dim);
  const PetscReal forth = SampleGap(patch, interface, limit), back = SampleGap(patch, &inverse, limit);

  return PetscMax(forth, back);
}

Interface InterfaceOfEnds(PetscInt d)
{
  return (Interface){.side = 2 * d, .glue = {.side = 2 * d + 1, .direction = {0, 1, 2}}, .oriented = PETSC_TRUE};
}

PetscBool NurbsIsClosed(Nurbs *nurbs, PetscInt d)
{
  const Interface seam  = InterfaceOfEnds(d);
  const PetscReal limit = COINCIDING_GAP * NurbsSideShape(nurbs, seam.side).size;

  return (PetscBool)(InterfaceGap(&nurbs, &seam, limit) <= limit);
}

/* A side has 1, 2 or 8 orientations. Bits 0 and 1 of the number reverse the directions along the first side, and bit 2 exchanges
   those along the second. */
static void SetOrientation(PetscInt dim, PetscInt number, Interface *interface)
{
  for (PetscInt a = 0; a < dim - 1; a++) {
    const PetscInt b = number & 4 ? 1 - a : a, d = DirectionAlong(interface->side, a);

    interface->glue.direction[d] = DirectionAlong(interface->glue.side, b);
    interface->glue.reversed[d]  = (PetscBool)(number >> a & 1);
  }
  interface->oriented = PETSC_TRUE;
}

PetscReal InterfaceOrient(Nurbs *const patch[], Interface *interface, PetscReal limit)
{
  const PetscInt dim = patch[0]->dim, orientations = dim == 3 ? 8 : dim;
  PetscReal      least = PETSC_MAX_REAL;
  PetscInt       best  = 0;

  for (PetscInt number = 0; number < orientations; number++) {
    SetOrientation(dim, number, interface);
    const PetscReal gap = InterfaceGap(patch, interface, PetscMin(limit, least));

    if (gap < least) {
      least = gap;
      best  = number;
    }
  }
  SetOrientation(dim, best, interface);
  return least;
}

/* A side as a curve or surface of its own. */
static PetscErrorCode CreateSide(const Nurbs *nurbs, PetscInt side, Nurbs **result)
{
  const Box net = NurbsNet(nurbs), layer = BoxSide(net, side);
  PetscInt  degree[2], points[2];

  PetscFunctionBegin;
  for (PetscInt a = 0; a < 2; a++) {
    degree[a] = nurbs->degree[DirectionAlong(side, a)];
    points[a] = nurbs->points[DirectionAlong(side, a)];
  }
  PetscCall(NurbsCreate(nurbs->dim - 1, nurbs->coordinates, degree, points, result));
  for (PetscInt a = 0; a < 2; a++)
    PetscCall(PetscArraycpy((*result)->knots[a], nurbs->knots[DirectionAlong(side, a)], points[a] + degree[a] + 1));
  ForBox (i, &layer)
    for (PetscInt c = 0; c < 4; c++) (*result)->control[c][BoxOffset(&layer, i)] = nurbs->control[c][BoxOffset(&net, i)];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a few points inside one curve or surface lie on another. */
static PetscErrorCode LiesOn(const Nurbs *one, const Nurbs *other, PetscReal tolerance, PetscBool *lies)
{
  const Box    samples = {{0, 0, 0}, {5, one->dim > 1 ? 5 : 1, 1}};
  PatchInverse inverse = {.nurbs = other};

  PetscFunctionBegin;
  *lies = PETSC_TRUE;
  ForBox (i, &samples) {
    PetscReal u[3] = {0.1 + 0.2 * (PetscReal)i[0], 0.1 + 0.2 * (PetscReal)i[1], 0}, x[3], distance;

    NurbsEvaluate(one, u, x, NULL);
    PetscCall(PatchInvert(&inverse, x, u, &distance));
    *lies = (PetscBool)(distance <= tolerance);
    if (!*lies) break;
  }
  PetscCall(PetscFree(inverse.start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InterfaceHasOneImage(Nurbs *const patch[], const Interface *interface, PetscReal tolerance, PetscBool *same)
{
  Nurbs *first, *second;

  PetscFunctionBegin;
  *same = PETSC_FALSE;
  if (patch[0]->dim == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateSide(patch[interface->patch], interface->side, &first));
  PetscCall(CreateSide(patch[interface->glue.patch], interface->glue.side, &second));
  PetscCall(LiesOn(first, second, tolerance, same));
  if (*same) PetscCall(LiesOn(second, first, tolerance, same));
  PetscCall(NurbsDestroy(&first));
  PetscCall(NurbsDestroy(&second));
  PetscFunctionReturn(PETSC_SUCCESS);
}
