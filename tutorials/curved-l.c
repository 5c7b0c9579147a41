static const char help[] = "The adaptive loop on a curved L, whose solution is singular at the re-entrant corner.\n"
                           "Run it from the project's folder, or give -dm_thb_geometry PATH/curved-l.txt.\n\n";

#include <bpxthb.h>

/* rho^(2/3) sin(2 phi / 3) about the corner, with the branch cut outside the domain. */
static PetscErrorCode Exact(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar u[], void *ctx)
{
  const PetscReal dx = x[0] - 2 * cos(PETSC_PI / 8), dy = x[1] - 2 * sin(PETSC_PI / 8), phi = atan2(dy, dx) + 3 * PETSC_PI / 8;

  *u = pow(hypot(dx, dy), 2.0 / 3) * sin(2 * (phi < -PETSC_PI / 4 ? phi + 2 * PETSC_PI : phi) / 3);
  return 0;
}

static PetscErrorCode Zero(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar f[], void *ctx)
{
  *f = 0;
  return 0;
}

/* u is a local vector, which holds the Dirichlet values too. It comes in as the initial guess. */
static PetscErrorCode Solve(DM dm, Vec u, PetscInt *iterations)
{
  Mat A;
  Vec b, x;
  KSP ksp;
  PC  pc;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(DMTHBProjectBoundary(dm, u));
  PetscCall(DMTHBAssembleStiffness(dm, A));
  PetscCall(DMTHBAssembleLoad(dm, u, b));
  PetscCall(DMLocalToGlobal(dm, u, INSERT_VALUES, x));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE));
  PetscCall(KSPSetTolerances(ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetIterationNumber(ksp, iterations));
  PetscCall(DMGlobalToLocal(dm, x, INSERT_VALUES, u));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(0);
}

/* Replaces the DM by a finer one, and moves the solution there. */
static PetscErrorCode Adapt(DM *dm, Vec *u)
{
  Vec indicators, moved;
  IS  marked;
  DM  fine;

  PetscFunctionBeginUser;
  PetscCall(DMTHBEstimate(*dm, *u, &indicators, NULL));
  PetscCall(DMTHBMark(*dm, indicators, DMTHB_MARK_DOERFLER, 0.85, &marked));
  PetscCall(DMTHBRefine(*dm, marked, &fine));
  PetscCall(DMCreateLocalVector(fine, &moved));
  PetscCall(DMTHBTransfer(*dm, *u, fine, moved));

  PetscCall(ISDestroy(&marked));
  PetscCall(VecDestroy(&indicators));
  PetscCall(VecDestroy(u));
  PetscCall(DMDestroy(dm));
  *dm = fine;
  *u  = moved;
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  DM        dm;
  Vec       u;
  PetscInt  unknowns, iterations;
  PetscReal error, first = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));

  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMTHBSetGeometryFile(dm, "tutorials/geometry/curved-l.txt", PETSC_DECIDE));
  PetscCall(DMTHBSetCells(dm, 16, 16, 16));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_SOURCE, Zero, NULL));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_DIRICHLET, Exact, NULL));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMCreateLocalVector(dm, &u));

  for (PetscInt step = 0; step < 11; step++) {
    if (step) PetscCall(Adapt(&dm, &u));
    PetscCall(Solve(dm, u, &iterations));
    PetscCall(DMTHBComputeErrors(dm, u, Exact, NULL, NULL, NULL, &error));
    PetscCall(DMTHBGetNumUnknowns(dm, NULL, &unknowns));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%5" PetscInt_FMT " unknowns, %2" PetscInt_FMT " iterations, H1 error %.3e\n", unknowns,
                          iterations, (double)error));
    if (!step) first = error * (PetscReal)unknowns;
  }
  /* Uniform refinement would give N^(-1/3). */
  PetscCheck(error * (PetscReal)unknowns < first, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "The error should fall at least like 1 / N");

  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
