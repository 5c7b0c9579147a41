static const char help[] = "Bends a square Kirchhoff plate with clamped edges by a uniform load, on finer and finer meshes.\n\n";

#include <bpxthb.h>

/* The side, the load and the bending stiffness are 1. The deflection at the centre is then this, whatever Poisson's ratio is: Timoshenko
   and Woinowsky-Krieger give 0.00126, and Taylor and Govindjee (2004) these digits. */
#define CENTRE 0.001265319
#define NU     0.3

/* How the bending moment (c, e) depends on the curvature (k, l), where i = 2 c + e and j = 2 k + l. */
static PetscReal Moment(int i, int j)
{
  return (1 - NU) * (i == j) + NU * (i % 3 == 0 && j % 3 == 0);
}

/* The same for the moment about an edge. */
static PetscReal EdgeMoment(const PetscReal n[], int j)
{
  return (1 - NU) * n[j / 2] * n[j % 2] + NU * (j % 3 == 0);
}

static PetscErrorCode Bending(const DMTHBFormPoint *p, PetscScalar g[], void *ctx)
{
  for (int i = 0; i < 4; i++)
    for (int j = 0; j < 4; j++) g[4 * i + j] = Moment(i, j);
  return 0;
}

static PetscErrorCode Load(const DMTHBFormPoint *p, PetscScalar f[], void *ctx)
{
  *f = -1;
  return 0;
}

/* The Dirichlet sides hold the deflection w. Nitsche's method holds the slope w_n, with the terms -M(w) v_n - M(v) w_n + c w_n v_n / h,
   where M is the moment about the edge. */
static PetscErrorCode Consistency(const DMTHBFormPoint *p, PetscScalar g[], void *ctx)
{
  for (int c = 0; c < 2; c++)
    for (int j = 0; j < 4; j++) g[4 * c + j] = -p->normal[c] * EdgeMoment(p->normal, j);
  return 0;
}

static PetscErrorCode Symmetry(const DMTHBFormPoint *p, PetscScalar g[], void *ctx)
{
  for (int i = 0; i < 4; i++)
    for (int e = 0; e < 2; e++) g[2 * i + e] = -EdgeMoment(p->normal, i) * p->normal[e];
  return 0;
}

static PetscErrorCode Penalty(const DMTHBFormPoint *p, PetscScalar g[], void *ctx)
{
  const PetscReal degree = *(PetscInt *)ctx;

  for (int c = 0; c < 2; c++)
    for (int e = 0; e < 2; e++) g[2 * c + e] = 4 * degree * degree / p->h * p->normal[c] * p->normal[e];
  return 0;
}

static PetscErrorCode Solve(DM dm, PetscScalar *centre, PetscInt *iterations)
{
  Mat A;
  Vec b, w, local;
  KSP ksp;
  PC  pc;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatCreateVecs(A, &w, &b));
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
  PetscCall(KSPSolve(ksp, b, w));
  PetscCall(KSPGetIterationNumber(ksp, iterations));

  PetscCall(DMCreateLocalVector(dm, &local));
  PetscCall(DMGlobalToLocal(dm, w, INSERT_VALUES, local));
  PetscCall(DMTHBEvaluate(dm, local, 1, (PetscReal[]){0.5, 0.5}, NULL, centre, NULL));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&local));
  PetscCall(VecDestroy(&w));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  DM          dm, fine;
  PetscInt    p, q, degree, iterations;
  PetscScalar centre = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));

  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMTHBSetDegree(dm, 3, 3, 3));
  PetscCall(DMTHBSetCells(dm, 4, 4, 1));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMTHBGetDegree(dm, &p, &q, NULL));
  degree = PetscMax(p, q);
  PetscCall(DMTHBSetResidual(dm, DMTHB_DOMAIN, 0, Load, NULL));
  PetscCall(DMTHBSetJacobian(dm, DMTHB_DOMAIN, 2, 2, Bending, NULL));
  for (PetscInt side = 1; side <= 4; side++) {
    PetscCall(DMTHBSetJacobian(dm, side, 1, 2, Consistency, NULL));
    PetscCall(DMTHBSetJacobian(dm, side, 2, 1, Symmetry, NULL));
    PetscCall(DMTHBSetJacobian(dm, side, 1, 1, Penalty, &degree));
  }

  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "levels  iterations  deflection at the centre\n"));
  for (int l = 0; l < 4; l++) {
    if (l) {
      PetscCall(DMTHBRefine(dm, NULL, &fine));
      PetscCall(DMDestroy(&dm));
      dm = fine;
    }
    PetscCall(Solve(dm, &centre, &iterations));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%6d %11d  %.9f\n", l + 1, (int)iterations, (double)centre));
  }
  PetscCheck(PetscAbsScalar(centre / CENTRE - 1) < (PetscMin(p, q) > 2 ? 1e-5 : 1e-2), PETSC_COMM_WORLD, PETSC_ERR_PLIB,
             "The deflection should be %g", CENTRE);

  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
