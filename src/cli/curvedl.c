#include "curvedl.h"

/* rho^(2/3) sin(2 phi / 3) about the re-entrant corner. The angle of atan2 is phi - 3 pi/4, which puts the branch cut outside.
   The squares are products because muparser would call pow() for them. */
const char CURVED_L_SOLUTION[] = "((x - 2*cos(pi/8))*(x - 2*cos(pi/8)) + (y - 2*sin(pi/8))*(y - 2*sin(pi/8)))^(1/3)"
                                 " * cos(2/3*atan2(y*sin(pi/8) - x*cos(pi/8) + 2*cos(pi/4), x*sin(pi/8) + y*cos(pi/8) - 2*sin(pi/4)))";

/* That is the real part of z^(2/3), where z is the offset from the corner in axes that are turned by 3 pi/8. Its gradient in those
   axes is the conjugate of 2/3 z^(-1/3). */
PetscErrorCode CurvedLGradient(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar gradient[], void *context)
{
  const PetscReal c = cos(PETSC_PI / 8), s = sin(PETSC_PI / 8), dx = x[0] - 2 * c, dy = x[1] - 2 * s;
  const PetscReal length = 2. / 3 * pow(dx * dx + dy * dy, -1. / 6);
  const PetscReal angle  = 3 * PETSC_PI / 8 + atan2(dy * s - dx * c, dx * s + dy * c) / 3;

  gradient[0] = length * cos(angle);
  gradient[1] = length * sin(angle);
  return PETSC_SUCCESS;
}

PetscErrorCode CurvedLSetGeometry(DM dm)
{
  const PetscInt  degree[] = {2, 2}, n[] = {3, 5};
  const PetscReal knots[] = {0, 0, 0, 1, 1, 1, 0, 0, 0, 0.5, 0.5, 1, 1, 1}, a = PETSC_PI / 16;
  /* The control points times their weights in polar coordinates, and the weights. The middle of a segment is filled in below. */
  const struct {
    PetscReal radius, angle, weight;
  } net[5][3] = {{{1, 2 * a, 1}, {1, 3 * a, cos(a)}, {1, 4 * a, 1}},
                 {{1.5, 2 * a, 1}, {0, 0, 0}, {2, 4 * a, 1}},
                 {{2, 2 * a, 1}, {0, 0, 0}, {3, 4 * a, 1}},
                 {{2, a, cos(a)}, {2.5, 4 * a / 3, cos(4 * a / 3)}, {3, 2 * a, cos(2 * a)}},
                 {{2, 0, 1}, {0, 0, 0}, {3, 0, 1}}};
  PetscReal points[5][3][2], weights[5][3];

  PetscFunctionBegin;
  for (PetscInt j = 0; j < 5; j++) {
    for (PetscInt i = 0; i < 3; i++) {
      weights[j][i]   = net[j][i].radius > 0 ? net[j][i].weight : 1;
      points[j][i][0] = net[j][i].radius * cos(net[j][i].angle) / weights[j][i];
      points[j][i][1] = net[j][i].radius * sin(net[j][i].angle) / weights[j][i];
    }
    if (net[j][1].radius > 0) continue;
    for (PetscInt c = 0; c < 2; c++) points[j][1][c] = (points[j][0][c] + points[j][2][c]) / 2;
  }
  PetscCall(DMTHBSetGeometry(dm, 2, degree, n, knots, (PetscReal *)points, (PetscReal *)weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}
