static const char help[] = "Finds Scherk's minimal surface from its boundary with SNES, on finer and finer meshes.\n\n";

#include <bpxthb.h>
#include <petscsnes.h>

static PetscErrorCode Scherk(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar u[], void *ctx)
{
  *u = PetscLogReal(PetscCosReal(x[1]) / PetscCosReal(x[0]));
  return 0;
}

/* The first derivative of the area element sqrt(1 + |grad u|^2) by grad u. */
static PetscErrorCode Flux(const DMTHBFormPoint *p, PetscScalar f[], void *ctx)
{
  const PetscScalar *du = p->u.gradient;

  for (int c = 0; c < 2; c++) f[c] = du[c] / PetscSqrtReal(1 + du[0] * du[0] + du[1] * du[1]);
  return 0;
}

/* The second. */
static PetscErrorCode FluxSlope(const DMTHBFormPoint *p, PetscScalar g[], void *ctx)
{
  const PetscScalar *du = p->u.gradient, square = 1 + du[0] * du[0] + du[1] * du[1];

  for (int c = 0; c < 2; c++)
    for (int e = 0; e < 2; e++) g[2 * c + e] = ((c == e) - du[c] * du[e] / square) / PetscSqrtReal(square);
  return 0;
}

/* `local` brings the first guess, and takes the solution. */
static PetscErrorCode Solve(DM dm, Vec local, PetscInt *steps, PetscInt *iterations)
{
  SNES snes;
  KSP  ksp;
  PC   pc;
  Vec  u;

  PetscFunctionBeginUser;
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetDM(snes, dm));
  PetscCall(DMTHBUseFormInSNES(dm));
  PetscCall(SNESSetErrorIfNotConverged(snes, PETSC_TRUE));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(SNESSetFromOptions(snes));

  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(DMTHBProjectBoundary(dm, local));
  PetscCall(DMLocalToGlobal(dm, local, INSERT_VALUES, u));
  PetscCall(SNESSolve(snes, NULL, u));
  PetscCall(DMGlobalToLocal(dm, u, INSERT_VALUES, local));
  PetscCall(SNESGetIterationNumber(snes, steps));
  PetscCall(SNESGetLinearSolveIterations(snes, iterations));
  PetscCall(VecDestroy(&u));
  PetscCall(SNESDestroy(&snes));
  PetscFunctionReturn(0);
}

/* Refines all cells, and takes the solution along. */
static PetscErrorCode Refine(DM *dm, Vec *local)
{
  DM  fine;
  Vec moved;

  PetscFunctionBeginUser;
  PetscCall(DMTHBRefine(*dm, NULL, &fine));
  PetscCall(DMCreateLocalVector(fine, &moved));
  PetscCall(DMTHBTransfer(*dm, *local, fine, moved));
  PetscCall(VecDestroy(local));
  PetscCall(DMDestroy(dm));
  *dm    = fine;
  *local = moved;
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  DM        dm;
  Vec       local;
  PetscInt  degree, steps, iterations;
  PetscReal error = 0, errorBefore = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));

  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMTHBSetCells(dm, 4, 4, 1));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_DIRICHLET, Scherk, NULL));
  PetscCall(DMTHBSetResidual(dm, DMTHB_DOMAIN, 1, Flux, NULL));
  PetscCall(DMTHBSetJacobian(dm, DMTHB_DOMAIN, 1, 1, FluxSlope, NULL));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMCreateLocalVector(dm, &local));

  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "levels  Newton steps  CG iterations  L2 error\n"));
  for (int l = 0; l < 4; l++) {
    if (l) PetscCall(Refine(&dm, &local));
    PetscCall(Solve(dm, local, &steps, &iterations));
    errorBefore = error;
    PetscCall(DMTHBComputeErrors(dm, local, Scherk, NULL, NULL, &error, NULL));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%6d %13d %14d  %.2e\n", l + 1, (int)steps, (int)iterations, (double)error));
  }
  PetscCall(DMTHBGetDegree(dm, &degree, NULL, NULL));
  PetscCheck(PetscLog2Real(errorBefore / error) > degree + 0.8, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "The error should fall like h^(p+1)");

  PetscCall(VecDestroy(&local));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
