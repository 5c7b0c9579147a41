static const char help[] = "The Scordelis-Lo roof: a Kirchhoff-Love shell that sags under its own weight.\n\n";

#include <bpxthb.h>

/* A sector of a cylinder about the y axis, with Poisson's ratio 0. The middle of each free edge sinks by SAG in this theory: Kiendl,
   Bletzinger, Linhard and Wuechner (2009). */
#define RADIUS    25.0
#define LENGTH    50.0
#define ANGLE     (40 * PETSC_PI / 180) /* from the ridge to a free edge */
#define THICKNESS 0.25
#define YOUNG     4.32e8
#define WEIGHT    90.0
#define SAG       0.3006

/* The projection onto the tangent plane. */
static PetscReal Tangential(const DMTHBFormPoint *p, int a, int b)
{
  return (a == b) - p->surfaceNormal[a] * p->surfaceNormal[b];
}

/* The membrane strain is the symmetric part of P grad u, where the gradient is tangential already. */
static PetscErrorCode Membrane(const DMTHBFormPoint *p, PetscScalar g[], void *ctx)
{
  for (int a = 0; a < 3; a++)
    for (int b = 0; b < 3; b++)
      for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
          *g++ = YOUNG * THICKNESS / 2 * (Tangential(p, a, b) * Tangential(p, i, j) + Tangential(p, a, j) * Tangential(p, b, i));
  return 0;
}

/* The change of curvature is the sum of n_a Hess u_a, since the Hessian is the covariant one. */
static PetscErrorCode Bending(const DMTHBFormPoint *p, PetscScalar g[], void *ctx)
{
  const PetscReal stiffness = YOUNG * THICKNESS * THICKNESS * THICKNESS / 12, *n = p->surfaceNormal;

  for (int a = 0; a < 3; a++)
    for (int b = 0; b < 3; b++)
      for (int i = 0; i < 9; i++) g[((3 * a + b) * 9 + i) * 9 + i] = stiffness * (n[a] * n[b]);
  return 0;
}

/* The supports let the roof slide along its axis. A spring that is far too weak to strain it stops that. */
static PetscErrorCode Spring(const DMTHBFormPoint *p, PetscScalar g[], void *ctx)
{
  g[3 * 1 + 1] = 1e-6 * YOUNG * THICKNESS / (LENGTH * LENGTH);
  return 0;
}

static PetscErrorCode Weight(const DMTHBFormPoint *p, PetscScalar f[], void *ctx)
{
  f[2] = WEIGHT;
  return 0;
}

/* An exact arc along the first direction, and a line along the second. */
static PetscErrorCode AddRoof(DM dm)
{
  const PetscReal s = PetscSinReal(ANGLE), c = PetscCosReal(ANGLE);
  const PetscReal knots[] = {0, 0, 0, 1, 1, 1, 0, 0, 1, 1}, weights[] = {1, c, 1, 1, c, 1};
  const PetscReal points[][3] = {{-RADIUS * s, 0, RADIUS * c},      {0, 0, RADIUS / c},      {RADIUS * s, 0, RADIUS * c},
                                 {-RADIUS * s, LENGTH, RADIUS * c}, {0, LENGTH, RADIUS / c}, {RADIUS * s, LENGTH, RADIUS * c}};

  PetscFunctionBeginUser;
  PetscCall(DMTHBAddPatch(dm, 2, 3, (PetscInt[]){2, 1}, (PetscInt[]){3, 2}, knots, (const PetscReal *)points, weights));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  const PetscReal edge[] = {0, 0.5}; /* the parameters of the middle of a free edge */
  PetscScalar     displacement[3];
  DM              dm;
  Mat             A;
  Vec             b, u, local;
  KSP             ksp;
  PC              pc;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));

  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(AddRoof(dm));
  PetscCall(DMTHBSetDegree(dm, 4, 4, 4));
  PetscCall(DMTHBSetCells(dm, 16, 16, 1));
  PetscCall(DMTHBSetRational(dm, PETSC_TRUE));
  PetscCall(DMTHBSetDof(dm, 3));
  PetscCall(DMTHBSetDirichletSides(dm, 0, NULL));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMSetUp(dm));
  /* A diaphragm at each end is rigid in its own plane. */
  for (PetscInt side = 3; side <= 4; side++) {
    PetscCall(DMTHBFixComponent(dm, side, 0));
    PetscCall(DMTHBFixComponent(dm, side, 2));
  }
  PetscCall(DMTHBSetResidual(dm, DMTHB_DOMAIN, 0, Weight, NULL));
  PetscCall(DMTHBSetJacobian(dm, DMTHB_DOMAIN, 0, 0, Spring, NULL));
  PetscCall(DMTHBSetJacobian(dm, DMTHB_DOMAIN, 1, 1, Membrane, NULL));
  PetscCall(DMTHBSetJacobian(dm, DMTHB_DOMAIN, 2, 2, Bending, NULL));

  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatCreateVecs(A, &u, &b));
  PetscCall(DMTHBAssembleJacobian(dm, 0, NULL, NULL, 0, A));
  PetscCall(DMTHBAssembleResidual(dm, 0, NULL, NULL, b));
  PetscCall(VecScale(b, -1));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, u));

  PetscCall(DMCreateLocalVector(dm, &local));
  PetscCall(DMGlobalToLocal(dm, u, INSERT_VALUES, local));
  PetscCall(DMTHBEvaluate(dm, local, 1, edge, NULL, displacement, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "The middle of a free edge sinks by %.6f\n", (double)-displacement[2]));
  PetscCheck(PetscAbsScalar(displacement[2] + SAG) < 5e-5, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "It should sink by %g", SAG);

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&local));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
