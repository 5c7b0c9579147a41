static const char help[] = "Pulls a plate with a circular hole, and compares the stress with Kirsch's solution.\n"
                           "Each of -levels meshes is finer at the hole than the last. Start it in the project's folder.\n\n";

#include <bpxthb.h>

/* Plane stress with Young's modulus 1. */
#define NU     0.3
#define MU     (0.5 / (1 + NU))
#define LAMBDA (NU / (1 - NU * NU))

/* The stress in an infinite plate with a hole of radius 1, under unit tension along x. */
static void Kirsch(const PetscReal x[], PetscReal stress[2][2])
{
  const PetscReal s = 1 / (x[0] * x[0] + x[1] * x[1]), a = PetscAtan2Real(x[1], x[0]), t = 1.5 * s * s - s;

  stress[0][0] = 1 - 1.5 * s * PetscCosReal(2 * a) + t * PetscCosReal(4 * a);
  stress[1][1] = -0.5 * s * PetscCosReal(2 * a) - t * PetscCosReal(4 * a);
  stress[0][1] = stress[1][0] = -0.5 * s * PetscSinReal(2 * a) + t * PetscSinReal(4 * a);
}

/* Hooke's law: how entry (a, c) of the stress depends on the derivative of displacement b by coordinate e. */
static PetscErrorCode Stiffness(const DMTHBFormPoint *p, PetscScalar g[], void *ctx)
{
  for (int a = 0; a < 2; a++)
    for (int b = 0; b < 2; b++)
      for (int c = 0; c < 2; c++)
        for (int e = 0; e < 2; e++) *g++ = LAMBDA * (a == c && b == e) + MU * ((a == b && c == e) + (a == e && b == c));
  return 0;
}

/* The residual at zero displacement is minus the load. */
static PetscErrorCode Traction(const DMTHBFormPoint *p, PetscScalar f[], void *ctx)
{
  PetscReal stress[2][2];

  Kirsch(p->x, stress);
  for (int a = 0; a < 2; a++) f[a] = -(stress[a][0] * p->normal[0] + stress[a][1] * p->normal[1]);
  return 0;
}

/* Marks the displacement across a side, for the functions that do not vanish there. */
static PetscErrorCode MarkAcross(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *ctx)
{
  const DMTHBPoint *p = cell->point;

  for (PetscInt i = 0; i < 2 * cell->functions; i++) vector[i] = p->value[i / 2] > 1e-12 && PetscAbsReal(p->normal[i % 2]) > 0.5;
  return 0;
}

/* The plate slides along its lines of symmetry. A Dirichlet side would fix both components, so these rows become diagonal. */
static PetscErrorCode ImposeSymmetry(DM dm, Mat A, Vec b)
{
  Vec marks, zero;
  IS  fixed;

  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(dm, &marks));
  PetscCall(DMCreateGlobalVector(dm, &zero));
  for (PetscInt side = 3; side <= 4; side++) PetscCall(DMTHBLoopCells(dm, side, 0, 1, MarkAcross, NULL, NULL, marks));
  PetscCall(VecWhichGreaterThan(marks, zero, &fixed));
  PetscCall(MatZeroRowsColumnsIS(A, fixed, 1, zero, b));
  PetscCall(ISDestroy(&fixed));
  PetscCall(VecDestroy(&zero));
  PetscCall(VecDestroy(&marks));
  PetscFunctionReturn(0);
}

static PetscErrorCode Solve(DM dm, Vec local, PetscInt *iterations)
{
  Mat A;
  Vec b, u;
  KSP ksp;
  PC  pc;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatCreateVecs(A, &u, &b));
  PetscCall(DMTHBAssembleJacobian(dm, 0, NULL, NULL, 0, A));
  PetscCall(DMTHBAssembleResidual(dm, 0, NULL, NULL, b));
  PetscCall(VecScale(b, -1));
  PetscCall(ImposeSymmetry(dm, A, b));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(KSPGetIterationNumber(ksp, iterations));
  PetscCall(DMGlobalToLocal(dm, u, INSERT_VALUES, local));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(0);
}

/* Integrates nothing, but keeps the largest error in any entry of the stress. */
static PetscErrorCode Compare(const DMTHBFormPoint *p, PetscScalar unused[], void *ctx)
{
  const PetscScalar *du    = p->u.gradient;
  PetscReal         *error = ctx, stress[2][2];

  Kirsch(p->x, stress);
  for (int a = 0; a < 2; a++)
    for (int c = 0; c < 2; c++)
      *error = PetscMax(*error, PetscAbsReal(LAMBDA * (a == c) * (du[0] + du[3]) + MU * (du[2 * a + c] + du[2 * c + a]) - stress[a][c]));
  return 0;
}

/* Refines the cells within a parametric distance of the hole. */
static PetscErrorCode RefineAtHole(PetscReal distance, DM *dm)
{
  PetscInt cells, n = 0, *marked;
  IS       is;
  DM       fine;

  PetscFunctionBeginUser;
  PetscCall(DMTHBGetNumCells(*dm, &cells, NULL));
  PetscCall(PetscMalloc1(cells, &marked));
  for (PetscInt cell = 0; cell < cells; cell++) {
    PetscReal lower[2];

    PetscCall(DMTHBGetCell(*dm, cell, NULL, NULL, lower, NULL));
    if (lower[0] < distance) marked[n++] = cell;
  }
  PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, n, marked, PETSC_OWN_POINTER, &is));
  PetscCall(DMTHBRefine(*dm, is, &fine));
  PetscCall(ISDestroy(&is));
  PetscCall(DMDestroy(dm));
  *dm = fine;
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  DM        dm;
  Vec       local;
  PetscReal error  = PETSC_MAX_REAL, unused;
  PetscInt  levels = 4, unknowns, iterations;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-levels", &levels, NULL));

  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMTHBSetGeometryFile(dm, "tutorials/geometry/plate-with-hole.txt", PETSC_DECIDE));
  PetscCall(DMTHBSetCells(dm, 8, 4, 1));
  PetscCall(DMTHBSetDof(dm, 2));
  PetscCall(DMTHBSetDirichletSides(dm, 0, NULL));
  PetscCall(DMTHBSetJacobian(dm, DMTHB_DOMAIN, 1, 1, Stiffness, NULL));
  PetscCall(DMTHBSetResidual(dm, 2, 0, Traction, NULL));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMSetUp(dm));

  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "levels  unknowns  iterations  stress error at the hole\n"));
  for (PetscInt l = 0; l < levels; l++) {
    if (l) PetscCall(RefineAtHole(PetscPowRealInt(0.5, l), &dm));
    PetscCall(DMCreateLocalVector(dm, &local));
    PetscCall(Solve(dm, local, &iterations));
    error = 0;
    PetscCall(DMTHBIntegrate(dm, 1, 0, local, 1, Compare, &error, &unused));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &error, 1, MPIU_REAL, MPIU_MAX, PETSC_COMM_WORLD));
    PetscCall(DMTHBGetNumUnknowns(dm, NULL, &unknowns));
    PetscCall(
        PetscPrintf(PETSC_COMM_WORLD, "%6d %9" PetscInt_FMT " %11d  %.2e\n", (int)l + 1, 2 * unknowns, (int)iterations, (double)error));
    PetscCall(VecDestroy(&local));
  }
  PetscCheck(levels < 4 || error < 0.015, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "The stress should be within 0.5%% of its peak, 3");

  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
