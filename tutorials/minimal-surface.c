static const char help[] = "Finds Scherk's minimal surface from its boundary with SNES, on finer and finer meshes.\n\n";

#include <bpxthb.h>
#include <petscsnes.h>

static PetscErrorCode Scherk(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar u[], void *ctx)
{
  *u = PetscLogReal(PetscCosReal(x[1]) / PetscCosReal(x[0]));
  return 0;
}

/* The first and second derivatives of the area, the integral of sqrt(1 + |grad u|^2). */
static PetscErrorCode Area(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *local)
{
  const PetscInt     n = cell->functions;
  const PetscScalar *u;

  PetscFunctionBeginUser;
  PetscCall(DMTHBCellGetCoefficients(cell, (Vec)local, &u));
  for (const DMTHBPoint *p = cell->point; p < cell->point + cell->points; p++) {
    const PetscReal(*g)[3] = p->gradient;
    PetscReal ux = 0, uy = 0;

    for (PetscInt i = 0; i < n; i++) {
      ux += u[i] * g[i][0];
      uy += u[i] * g[i][1];
    }
    const PetscReal square = 1 + ux * ux + uy * uy, weight = p->weight / PetscSqrtReal(square);

    for (PetscInt i = 0; i < n; i++) {
      const PetscReal along = ux * g[i][0] + uy * g[i][1];

      if (vector) vector[i] += weight * along;
      if (!matrix) continue;
      for (PetscInt j = 0; j < n; j++)
        matrix[i * n + j] += weight * (g[i][0] * g[j][0] + g[i][1] * g[j][1] - along * (ux * g[j][0] + uy * g[j][1]) / square);
    }
  }
  PetscFunctionReturn(0);
}

/* The local vector keeps the boundary values, since DMGlobalToLocal() writes only the unknowns. */
static PetscErrorCode Assemble(Vec u, Vec local, Mat J, Vec F)
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(VecGetDM(local, &dm));
  PetscCall(DMGlobalToLocal(dm, u, INSERT_VALUES, local));
  PetscCall(J ? MatZeroEntries(J) : VecZeroEntries(F));
  PetscCall(DMTHBLoopCells(dm, DMTHB_DOMAIN, 1, PETSC_DECIDE, Area, local, J, F));
  PetscFunctionReturn(0);
}

static PetscErrorCode Residual(SNES snes, Vec u, Vec F, void *local)
{
  return Assemble(u, (Vec)local, NULL, F);
}

static PetscErrorCode Jacobian(SNES snes, Vec u, Mat J, Mat P, void *local)
{
  PetscFunctionBeginUser;
  PetscCall(Assemble(u, (Vec)local, P, NULL));
  if (J != P) PetscCall(MatAssemblyBegin(J, MAT_FINAL_ASSEMBLY)); /* for -snes_mf_operator */
  if (J != P) PetscCall(MatAssemblyEnd(J, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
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
  PetscCall(SNESSetFunction(snes, NULL, Residual, local));
  PetscCall(SNESSetJacobian(snes, NULL, NULL, Jacobian, local));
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
