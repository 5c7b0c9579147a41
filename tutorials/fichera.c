static const char help[] = "The adaptive loop on Fichera's corner, a domain of seven patches, for the solution u = r^(1/2).\n"
                           "Run it from the project's folder, or give -dm_thb_geometry PATH/fichera.txt.\n"
                           "  -unknowns N    stop once there are so many\n"
                           "  -vtu FILE      write the last solution for ParaView\n\n";

#include <bpxthb.h>

static PetscReal Radius(const PetscReal x[])
{
  return PetscSqrtReal(x[0] * x[0] + x[1] * x[1] + x[2] * x[2]);
}

static PetscErrorCode Exact(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar u[], void *ctx)
{
  *u = PetscSqrtReal(Radius(x));
  return 0;
}

/* The Laplacian of r^a is a (a + 1) r^(a - 2). */
static PetscErrorCode Source(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar f[], void *ctx)
{
  *f = -0.75 * PetscPowReal(Radius(x), -1.5);
  return 0;
}

/* The file lists the interfaces, and two boundaries. Boundary 1 is the three faces through the corner, where du/dn = 0, which is the
   default Neumann value. Boundary 2 is the rest, where u is given. */
static PetscErrorCode CreateSpace(DM *dm)
{
  const PetscInt outer = 2;

  PetscFunctionBeginUser;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMTHBSetGeometryFile(*dm, "tutorials/geometry/fichera.txt", PETSC_DECIDE));
  PetscCall(DMTHBSetCells(*dm, 2, 2, 2));
  PetscCall(DMTHBSetDirichletSides(*dm, 1, &outer));
  PetscCall(DMTHBSetCoefficient(*dm, DMTHB_DIRICHLET, Exact, NULL));
  PetscCall(DMTHBSetCoefficient(*dm, DMTHB_SOURCE, Source, NULL));
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(0);
}

/* Nothing here knows of patches. u is a local vector, and gets the Dirichlet values too. */
static PetscErrorCode Solve(DM dm, KSP ksp, Vec u)
{
  Mat A;
  Vec b, x;

  PetscFunctionBeginUser;
  PetscCall(DMTHBProjectBoundary(dm, u));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(DMTHBAssembleStiffness(dm, A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(DMTHBAssembleLoad(dm, u, b));
  PetscCall(KSPReset(ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(DMGlobalToLocal(dm, x, INSERT_VALUES, u));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(0);
}

static PetscErrorCode CreateSolver(KSP *ksp)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(PCBPXTHBSetPreset(pc, PC_BPXTHB_PRESET_FAST));
  PetscCall(KSPSetType(*ksp, KSPCG));
  PetscCall(KSPSetTolerances(*ksp, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(*ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(0);
}

/* The indicators hold the jumps of the flux across interfaces, and the refinement keeps the mesh graded across them. */
static PetscErrorCode Refine(DM *dm, Vec indicators)
{
  DM coarse = *dm;
  IS marked;

  PetscFunctionBeginUser;
  PetscCall(DMTHBMark(coarse, indicators, DMTHB_MARK_DOERFLER, 0.85, &marked));
  PetscCall(DMTHBRefine(coarse, marked, dm));
  PetscCall(ISDestroy(&marked));
  PetscCall(DMDestroy(&coarse));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  char      vtu[PETSC_MAX_PATH_LEN] = "";
  DM        dm;
  KSP       ksp;
  PetscInt  limit = 5000, unknowns = 0, iterations;
  PetscReal error, first           = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-unknowns", &limit, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-vtu", vtu, sizeof(vtu), NULL));
  PetscCall(CreateSpace(&dm));
  PetscCall(CreateSolver(&ksp));

  for (PetscInt step = 0; unknowns < limit; step++) {
    Vec u, indicators;

    PetscCall(DMCreateLocalVector(dm, &u));
    PetscCall(PetscObjectSetName((PetscObject)u, "u"));
    PetscCall(Solve(dm, ksp, u));
    PetscCall(DMTHBEstimate(dm, u, &indicators, NULL));
    PetscCall(DMTHBComputeErrors(dm, u, Exact, NULL, NULL, NULL, &error));
    PetscCall(KSPGetIterationNumber(ksp, &iterations));
    PetscCall(DMTHBGetNumUnknowns(dm, NULL, &unknowns));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%6" PetscInt_FMT " unknowns, %2" PetscInt_FMT " iterations, error %.3e in the energy norm\n",
                          unknowns, iterations, (double)error));

    /* Uniform refinement would give N^(-1/3), and the best that degree 2 can give is N^(-2/3). */
    const PetscReal scaled = error * PetscSqrtReal((PetscReal)unknowns);

    if (!step) first = scaled;
    PetscCheck(unknowns < limit || scaled <= first, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "The error should fall at least like N^(-1/2)");
    if (unknowns < limit) PetscCall(Refine(&dm, indicators));
    else if (vtu[0]) PetscCall(DMTHBWriteVTK(dm, vtu, 1, &u, indicators));
    PetscCall(VecDestroy(&indicators));
    PetscCall(VecDestroy(&u));
  }

  PetscCall(KSPDestroy(&ksp));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
