/* The rules of cut cells, on shapes whose volumes and surfaces are known: smooth ones, those with corners, and those smaller than a cell. */
#include "spline/box.h"
#include "support/testing.h"
#include "trim/cutter.h"

typedef struct {
  const char *name;
  PetscInt    dim;
  PetscReal (*levelSet)(const PetscReal x[3]); /* around the origin */
  PetscReal volume, surface;
} Shape;

static PetscReal Ball(const PetscReal x[3])
{
  return x[0] * x[0] + x[1] * x[1] + x[2] * x[2] - 0.16;
}

static PetscReal Speck(const PetscReal x[3])
{
  return PetscSqrtReal(x[0] * x[0] + x[1] * x[1] + x[2] * x[2]) - 0.002;
}

static PetscReal Cube(const PetscReal x[3])
{
  return fmax(fmax(fabs(x[0]), fabs(x[1])), fabs(x[2])) - 0.25;
}

static PetscReal TurnedSquare(const PetscReal x[3])
{
  return Cube((PetscReal[]){0.8 * x[0] + 0.6 * x[1], 0.8 * x[1] - 0.6 * x[0], x[2]});
}

static PetscReal TurnedCube(const PetscReal x[3])
{
  return TurnedSquare((PetscReal[]){x[0], 0.96 * x[1] + 0.28 * x[2], 0.96 * x[2] - 0.28 * x[1]});
}

static PetscReal Ell(const PetscReal x[3])
{
  return fmax(Cube(x), fmin(x[0], x[1] - 0.1));
}

/* It has the sides 0.3, 0.4 and 0.5. */
static PetscReal Triangle(const PetscReal x[3])
{
  const PetscReal a = 0.96 * x[0] + 0.28 * x[1] + 0.1, b = 0.96 * x[1] - 0.28 * x[0] + 0.1;

  return fmax(fmax(-a, -b), a / 0.4 + b / 0.3 - 1);
}

/* The common part of two balls of radius 0.3, each with its centre on the other. */
static PetscReal Lens(const PetscReal x[3])
{
  return fmax(hypot(hypot(x[0] - 0.09, x[1] - 0.12), x[2]), hypot(hypot(x[0] + 0.09, x[1] + 0.12), x[2])) - 0.3;
}

static PetscReal Cylinder(const PetscReal x[3])
{
  return fmax(hypot(x[0], x[1]) - 0.3, fabs(x[2]) - 0.2);
}

/* One of the cells of a grid on the unit cube, in whose middle the shape lies, but for an offset. */
typedef struct {
  const Shape *shape;
  PetscInt     cells;
  Index        cell[3];
  PetscReal    offset;
} Place;

static PetscErrorCode Evaluate(void *context, PetscInt n, Point u[], PetscReal value[])
{
  Place *place = context;

  for (PetscInt k = 0; k < n; k++) {
    PetscReal x[3] = {0, 0, 0};

    for (PetscInt d = 0; d < place->shape->dim; d++)
      x[d] = ((PetscReal)place->cell[d] + u[k][d]) / (PetscReal)place->cells - 0.5 - place->offset * (1 + 0.3 * (PetscReal)d);
    value[k] = place->shape->levelSet(x);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckShape(const Shape *shape, PetscInt cells, PetscReal offset)
{
  const PetscReal h = 1 / (PetscReal)cells, rounding[] = {PETSC_MACHINE_EPSILON / h, PETSC_MACHINE_EPSILON / h, PETSC_MACHINE_EPSILON / h};
  const PetscReal tolerance = shape->dim == 2 ? 1e-9 : 1e-6, face = PetscPowRealInt(h, shape->dim - 1);
  const Box       grid   = {{0, 0, 0}, {cells, cells, shape->dim == 3 ? cells : 1}};
  Place           place  = {.shape = shape, .cells = cells, .offset = offset};
  Cutter          cutter = {.dim = shape->dim, .count = 5, .evaluate = Evaluate, .context = &place};
  PetscReal       volume = 0, surface = 0;

  PetscFunctionBeginUser;
  PetscCall(CutterSetUp(&cutter));
  ForBox (cell, &grid) {
    const CutRules *rules = &cutter.rules;
    PetscBool       inside;

    PetscCall(PetscArraycpy(place.cell, cell, 3));
    PetscCall(CutterCutCell(&cutter, rounding, &inside));
    if (!rules->segments && inside) volume += h * face;
    for (PetscInt k = 0; k < rules->segments; k++) volume += h * face * rules->segment[k].weight * rules->segment[k].length;
    for (PetscInt k = 0; k < rules->points; k++) surface += face * rules->point[k].weight;
  }
  PetscCall(CutterFree(&cutter));
  Check(IsClose(volume, shape->volume, tolerance / 10) && IsClose(surface, shape->surface, tolerance),
        "The %s in %dD, on %d cells and moved by %g, has the volume %.12g and the surface %.12g, and not %.12g and %.12g", shape->name,
        (int)shape->dim, (int)cells, offset, volume, surface, shape->volume, shape->surface);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  const PetscReal pi = PETSC_PI, offsets[] = {0, 1e-11, -1e-7, 1e-4, 0.0371};
  const Shape     shapes[] = {{"disc", 2, Ball, 0.16 * pi, 0.8 * pi},
                              {"speck", 2, Speck, 4e-6 * pi, 0.004 * pi},
                              {"square", 2, Cube, 0.25, 2},
                              {"turned square", 2, TurnedSquare, 0.25, 2},
                              {"L", 2, Ell, 0.25 - 0.25 * 0.15, 2},
                              {"triangle", 2, Triangle, 0.06, 1.2},
                              {"lens", 2, Lens, 0.09 * (2 * pi / 3 - PetscSqrtReal(0.75)), 0.4 * pi},
                              {"ball", 3, Ball, 0.064 * 4 * pi / 3, 0.64 * pi},
                              {"speck", 3, Speck, 8e-9 * 4 * pi / 3, 16e-6 * pi},
                              {"cube", 3, Cube, 0.125, 1.5},
                              {"turned cube", 3, TurnedCube, 0.125, 1.5},
                              {"lens", 3, Lens, 0.027 * 5 * pi / 12, 0.18 * pi},
                              {"cylinder", 3, Cylinder, 0.036 * pi, 0.42 * pi}};

  PetscFunctionBeginUser;
  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(shapes); s++)
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(offsets); k++) PetscCall(CheckShape(&shapes[s], 8, offsets[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
