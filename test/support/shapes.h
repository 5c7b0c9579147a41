/* Curves and surfaces, written from their definitions, and steps that the tests on them share. */
#pragma once
#include "support/scattered.h"
#include "support/steps.h"

#define TORUS_RADIUS 2 /* of the centre line; the tube has radius 1 */

static inline PetscReal Dot3(const PetscReal a[], const PetscReal b[])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* Quarters of the unit circle as a quadratic NURBS, anticlockwise from a multiple of the right angle. */
typedef struct {
  PetscInt  n;
  PetscReal knot[12], point[9][2], weight[9];
} Arc;

static inline Arc ArcOf(PetscInt first, PetscInt quarters)
{
  Arc arc = {.n = 2 * quarters + 1};

  for (PetscInt k = 0; k < arc.n + 3; k++) arc.knot[k] = (PetscReal)PetscClipInterval((k - 1) / 2, 0, quarters) / (PetscReal)quarters;
  for (PetscInt i = 0; i < arc.n; i++) {
    const PetscReal angle = PETSC_PI / 4 * (PetscReal)(2 * first + i);

    arc.weight[i]   = i % 2 ? PetscSqrtReal(0.5) : 1;
    arc.point[i][0] = round(PetscCosReal(angle));
    arc.point[i][1] = round(PetscSinReal(angle));
  }
  return arc;
}

/* Turns an arc, whose centre is `radius` away from the z axis, about that axis. The normal points outwards. */
static inline PetscErrorCode AddRevolved(DM dm, Arc around, Arc profile, PetscReal radius)
{
  PetscReal knots[24], points[81][3], weights[81];

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(knots, around.knot, around.n + 3));
  PetscCall(PetscArraycpy(knots + around.n + 3, profile.knot, profile.n + 3));
  for (PetscInt j = 0; j < profile.n; j++)
    for (PetscInt i = 0; i < around.n; i++) {
      const PetscInt k = i + around.n * j;

      for (PetscInt c = 0; c < 2; c++) points[k][c] = (radius + profile.point[j][0]) * around.point[i][c];
      points[k][2] = profile.point[j][1];
      weights[k]   = around.weight[i] * profile.weight[j];
    }
  PetscCall(DMTHBAddPatch(dm, 2, 3, (PetscInt[]){2, 2}, (PetscInt[]){around.n, profile.n}, knots, &points[0][0], weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A multilinear patch from its corners. */
static inline PetscErrorCode AddCorners(DM dm, PetscInt dim, PetscInt coordinates, const PetscReal corners[])
{
  return DMTHBAddPatch(dm, dim, coordinates, (PetscInt[]){1, 1, 1}, (PetscInt[]){2, 2, 2},
                       (PetscReal[]){0, 0, 1, 1, 0, 0, 1, 1, 0, 0, 1, 1}, corners, NULL);
}

/* A DM that awaits its patches, and glues the sides that coincide. */
static inline PetscErrorCode StartShape(PetscInt degree, PetscInt cells, DM *dm)
{
  PetscFunctionBegin;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMTHBSetDegree(*dm, degree, degree, degree));
  PetscCall(DMTHBSetCells(*dm, cells, cells, cells));
  PetscCall(DMTHBSetTileSize(*dm, 4));
  PetscCall(DMTHBSetInterfaces(*dm, DMTHB_INTERFACES_DETECT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode Unity(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context)
{
  *value = 1;
  return PETSC_SUCCESS;
}

static inline PetscErrorCode Nothing(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context)
{
  *value = 0;
  return PETSC_SUCCESS;
}
