/* The control points and the rigid motions, held against the map; and the derivatives of the rational basis in the cell loop. */
/* ranks: 1 3 */
#include "support/shapes.h"

/* Half a ring with the radii 1 and 2, which has a double knot. Its first cells are refined, twice. */
static PetscErrorCode CreateRing(PetscInt degree, DMTHBBasis basis, PetscBool rational, DM *dm)
{
  const Arc        arc       = ArcOf(0, 2);
  const PetscInt64 boxes[]   = {1, 0, 0, 12, 6, 2, 0, 0, 14, 6};
  PetscReal        knots[12] = {[10] = 1, [11] = 1}, points[10][2], weights[10];

  PetscFunctionBeginUser;
  PetscCall(PetscArraycpy(knots, arc.knot, 8));
  for (PetscInt k = 0; k < 10; k++) {
    for (PetscInt c = 0; c < 2; c++) points[k][c] = (k < 5 ? 1 : 2) * arc.point[k % 5][c];
    weights[k] = arc.weight[k % 5];
  }
  PetscCall(StartShape(degree, 5, dm));
  PetscCall(DMTHBAddPatch(*dm, 2, 2, (PetscInt[]){2, 1}, (PetscInt[]){5, 2}, knots, &points[0][0], weights));
  PetscCall(DMTHBAddBoxes(*dm, 2, boxes));
  PetscCall(DMTHBSetBasis(*dm, basis));
  PetscCall(DMTHBSetRational(*dm, rational));
  PetscCall(DMTHBSetEquation(*dm, DMTHB_EQUATION_ELASTICITY));
  PetscCall(DMTHBSetDirichletSides(*dm, 0, NULL));
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rigid motion has no strain and no second derivatives. */
static PetscErrorCode CheckRigidOnCell(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *local)
{
  const PetscScalar *u;

  PetscFunctionBeginUser;
  PetscCall(DMTHBCellGetCoefficients(cell, (Vec)local, &u));
  for (const DMTHBPoint *p = cell->point; p < cell->point + cell->points; p++)
    for (PetscInt k = 0; k < 4; k++) {
      const PetscInt a = k / 2, c = k % 2;
      PetscReal      strain = 0, second = 0;

      for (PetscInt i = 0; i < cell->functions; i++) {
        strain += u[2 * i + a] * p->gradient[i][c] + u[2 * i + c] * p->gradient[i][a];
        second += (u[2 * i] + 2 * u[2 * i + 1]) * p->hessian[i][a][c];
      }
      CheckClose(strain, 0, 1e-12);
      CheckClose(second, 0, 1e-10);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With `exact`, the motions are rigid at every point. Otherwise the stiffness matrix still nearly annihilates them. */
static PetscErrorCode CheckMotions(DM dm, PetscInt expected, PetscBool exact)
{
  MatNullSpace all, unheld;
  const Vec   *motion;
  PetscInt     n = 0;
  PetscReal    energy;
  Mat          A;
  Vec          local, force;

  PetscFunctionBeginUser;
  PetscCall(DMTHBCreateRigidMotions(dm, &all, &unheld));
  PetscCall(MatNullSpaceGetVecs(all, NULL, &n, &motion));
  Check(n == 3, "A plane body has %d motions", (int)n);
  n = 0;
  if (unheld) PetscCall(MatNullSpaceGetVecs(unheld, NULL, &n, &motion));
  Check(n == expected, "%d motions are free, not %d", (int)n, (int)expected);
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(DMTHBAssembleStiffness(dm, A));
  PetscCall(DMCreateLocalVector(dm, &local));
  PetscCall(DMCreateGlobalVector(dm, &force));
  for (PetscInt m = 0; m < n; m++) {
    PetscCall(MatMult(A, motion[m], force));
    PetscCall(VecDot(force, motion[m], &energy));
    CheckClose(energy, 0, exact ? 1e-14 : 1e-6);
    PetscCall(DMGlobalToLocal(dm, motion[m], INSERT_VALUES, local));
    if (exact) PetscCall(DMTHBLoopCells(dm, DMTHB_DOMAIN, 2, PETSC_DECIDE, CheckRigidOnCell, local, NULL, NULL));
  }
  PetscCall(VecDestroy(&force));
  PetscCall(VecDestroy(&local));
  PetscCall(MatDestroy(&A));
  PetscCall(MatNullSpaceDestroy(&all));
  PetscCall(MatNullSpaceDestroy(&unheld));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Position(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context)
{
  for (PetscInt c = 0; c < dim; c++) value[c] = x[c];
  return PETSC_SUCCESS;
}

/* The coefficients of x in the rational basis are the control points times those of 1. They stay so under refinement. */
static PetscErrorCode CheckControlPoints(DM dm)
{
  MatNullSpace constants;
  const Vec   *constant;
  Vec          points, x, local, moved;
  DM           fine;
  PetscScalar  scale[2];
  PetscReal    error;

  PetscFunctionBeginUser;
  PetscCall(DMTHBCreateNullSpace(dm, &constants));
  PetscCall(MatNullSpaceGetVecs(constants, NULL, NULL, &constant));
  PetscCall(DMCreateGlobalVector(dm, &x));
  PetscCall(DMCreateLocalVector(dm, &local));
  PetscCall(VecWAXPY(x, 1, constant[0], constant[1]));
  PetscCall(DMGlobalToLocal(dm, x, INSERT_VALUES, local));
  PetscCall(DMTHBEvaluate(dm, local, 1, (PetscReal[]){0.3, 0.6}, NULL, scale, NULL));
  PetscCall(DMGetCoordinates(dm, &points));
  PetscCall(VecPointwiseMult(x, x, points));
  PetscCall(VecScale(x, 1 / scale[0]));
  PetscCall(DMGlobalToLocal(dm, x, INSERT_VALUES, local));
  PetscCall(DMTHBRefine(dm, NULL, &fine));
  PetscCall(DMCreateLocalVector(fine, &moved));
  PetscCall(DMTHBTransfer(dm, local, fine, moved));
  PetscCall(DMTHBComputeErrors(fine, moved, Position, NULL, NULL, &error, NULL));
  CheckClose(error, 0, 1e-12);
  PetscCall(VecDestroy(&moved));
  PetscCall(DMDestroy(&fine));
  PetscCall(VecDestroy(&local));
  PetscCall(VecDestroy(&x));
  PetscCall(MatNullSpaceDestroy(&constants));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Below the degree of the map, the control points lie in the domain. They are the corners of the cells, so they reach its extremes. */
static PetscErrorCode CheckLowDegree(void)
{
  PetscReal lower[2], upper[2];
  DM        dm, plain;
  Vec       from, to;

  PetscFunctionBeginUser;
  PetscCall(CreateRing(1, DMTHB_BASIS_THB, PETSC_TRUE, &dm));
  PetscCall(DMGetBoundingBox(dm, lower, upper));
  for (PetscInt c = 0; c < 2; c++) {
    CheckClose(lower[c], c ? 0 : -2, 1e-14);
    CheckClose(upper[c], 2, 1e-14);
  }
  PetscCall(CreateRing(1, DMTHB_BASIS_THB, PETSC_FALSE, &plain));
  PetscCall(DMCreateLocalVector(dm, &from));
  PetscCall(DMCreateLocalVector(plain, &to));
  CheckFails(DMTHBTransfer(dm, from, plain, to), "rational basis");
  PetscCall(VecDestroy(&from));
  PetscCall(VecDestroy(&to));
  PetscCall(DMDestroy(&plain));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sides 1 and 2 lie on y = 0, so fixing x on them leaves the ring free to rise and to turn. */
static PetscErrorCode CheckSupports(DM dm)
{
  PetscFunctionBeginUser;
  PetscCall(DMTHBFixComponent(dm, 1, 0));
  PetscCall(CheckMotions(dm, 2, PETSC_TRUE));
  PetscCall(DMTHBFixComponent(dm, 2, 0));
  PetscCall(CheckMotions(dm, 2, PETSC_TRUE));
  PetscCall(DMTHBFixComponent(dm, 2, 1));
  PetscCall(CheckMotions(dm, 0, PETSC_TRUE));
  CheckFails(DMTHBFixComponent(dm, 5, 0), "no boundary 5");
  CheckFails(DMTHBFixComponent(dm, 1, 2), "no component 2");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  DM dm;

  PetscFunctionBeginUser;
  for (PetscInt degree = 2; degree <= 4; degree++) {
    PetscCall(CreateRing(degree, degree == 3 ? DMTHB_BASIS_HB : DMTHB_BASIS_THB, PETSC_TRUE, &dm));
    PetscCall(CheckMotions(dm, 3, PETSC_TRUE));
    if (degree != 3) PetscCall(CheckControlPoints(dm));
    else PetscCall(CheckSupports(dm));
    PetscCall(DMDestroy(&dm));
  }
  PetscCall(CreateRing(3, DMTHB_BASIS_THB, PETSC_FALSE, &dm));
  PetscCall(CheckMotions(dm, 3, PETSC_FALSE));
  PetscCall(DMDestroy(&dm));
  PetscCall(CheckLowDegree());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
