static const char help[] =
    "Pulls at an elastic strip with three holes, which a level set trims from a rectangle, and refines where the error is large.\n"
    "  -unknowns N    stop once there are so many\n"
    "  -svg FILE      draw the last mesh\n"
    "  -vtu FILE      write the last solution for ParaView\n\n";

#include <bpxthb.h>

#define LENGTH 2.0 /* the width is 1 */
#define LEFT   1   /* the boundaries of the rectangle; the cut is number 5 */
#define RIGHT  2

static const struct {
  PetscReal x, y, radius;
} Holes[] = {{0.5, 0.62, 0.17}, {1.05, 0.36, 0.22}, {1.55, 0.68, 0.1}};

/* It is positive in the holes. The largest of several level sets gives what their domains have in common. */
static PetscErrorCode LevelSet(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal value[], void *ctx)
{
  for (PetscInt k = 0; k < n; k++, x += 3) {
    value[k] = -LENGTH;
    for (size_t h = 0; h < PETSC_STATIC_ARRAY_LENGTH(Holes); h++)
      value[k] = fmax(value[k], Holes[h].radius - hypot(x[0] - Holes[h].x, x[1] - Holes[h].y));
  }
  return 0;
}

static PetscErrorCode Traction(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *ctx)
{
  PetscInt boundary;

  PetscFunctionBeginUser;
  PetscCall(DMTHBGetLocation(x, NULL, &boundary));
  value[0] = boundary == RIGHT ? 1 : 0;
  value[1] = 0;
  PetscFunctionReturn(0);
}

static PetscErrorCode CreateSpace(DM *space)
{
  const PetscReal knots[] = {0, 0, 1, 1, 0, 0, 1, 1}, corners[] = {0, 0, LENGTH, 0, 0, 1, LENGTH, 1};
  const PetscInt  left = LEFT;
  DM              dm;

  PetscFunctionBeginUser;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMTHBAddPatch(dm, 2, 2, (PetscInt[]){1, 1}, (PetscInt[]){2, 2}, knots, corners, NULL));
  PetscCall(DMTHBSetLevelSet(dm, LevelSet, NULL));
  PetscCall(DMTHBSetDegree(dm, 3, 3, 3));
  PetscCall(DMTHBSetCells(dm, 16, 8, 1));
  PetscCall(DMTHBSetDirichletSides(dm, 1, &left));
  PetscCall(DMTHBSetEquation(dm, DMTHB_EQUATION_ELASTICITY));
  PetscCall(DMTHBSetPlaneStress(dm, PETSC_TRUE));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_NEUMANN, Traction, NULL));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMSetUp(dm));
  *space = dm;
  PetscFunctionReturn(0);
}

/* u is a local vector of zeros. The load is 1 in all, so its work is the mean displacement of the right end. */
static PetscErrorCode Solve(DM dm, Vec u, PetscInt *unknowns, PetscInt *iterations, PetscReal *stretch)
{
  Mat A;
  Vec b, x;
  KSP ksp;
  PC  pc;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(DMTHBAssembleStiffness(dm, A));
  PetscCall(DMTHBAssembleLoad(dm, u, b));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_NATURAL)); /* which the huge coefficients at small cuts do not disturb */
  PetscCall(KSPSetTolerances(ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(PCBPXTHBSetPreset(pc, PC_BPXTHB_PRESET_FAST));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(DMGlobalToLocal(dm, x, INSERT_VALUES, u));

  PetscCall(VecGetSize(x, unknowns));
  PetscCall(KSPGetIterationNumber(ksp, iterations));
  PetscCall(VecDot(b, x, stretch));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(0);
}

/* Replaces the DM by a finer one, which inherits the level set and the problem. */
static PetscErrorCode Refine(DM *dm, Vec u)
{
  Vec indicators;
  IS  marked;
  DM  fine;

  PetscFunctionBeginUser;
  PetscCall(DMTHBEstimate(*dm, u, &indicators, NULL));
  PetscCall(DMTHBMark(*dm, indicators, DMTHB_MARK_DOERFLER, 0.85, &marked));
  PetscCall(DMTHBRefine(*dm, marked, &fine));
  PetscCall(ISDestroy(&marked));
  PetscCall(VecDestroy(&indicators));
  PetscCall(DMDestroy(dm));
  *dm = fine;
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  char      svg[PETSC_MAX_PATH_LEN] = "", vtu[PETSC_MAX_PATH_LEN] = "";
  DM        dm;
  PetscInt  limit = 3000, unknowns = 0, iterations = 0;
  PetscReal stretch = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-unknowns", &limit, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-svg", svg, sizeof(svg), NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-vtu", vtu, sizeof(vtu), NULL));
  PetscCall(CreateSpace(&dm));

  while (unknowns < limit) {
    const PetscReal before         = stretch;
    const PetscReal belowLargest[] = {Holes[1].x, Holes[1].y - Holes[1].radius};
    PetscScalar     stress[4];
    Vec             u;

    PetscCall(DMCreateLocalVector(dm, &u));
    PetscCall(PetscObjectSetName((PetscObject)u, "displacement"));
    PetscCall(Solve(dm, u, &unknowns, &iterations, &stretch));
    PetscCall(DMTHBProbe(dm, u, 1, belowLargest, NULL, NULL, stress));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "unknowns %5" PetscInt_FMT "  iterations %" PetscInt_FMT "  stretch %.5f  stress %.3f\n",
                          unknowns, iterations, (double)stretch, (double)stress[0]));
    PetscCheck(stretch > before, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "A larger space should make the strip less stiff");
    if (unknowns < limit) PetscCall(Refine(&dm, u));
    else if (vtu[0]) PetscCall(DMTHBWriteVTK(dm, vtu, 1, &u, NULL));
    PetscCall(VecDestroy(&u));
  }
  if (svg[0]) PetscCall(DMTHBWriteSVG(dm, svg));

  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
