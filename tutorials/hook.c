static const char help[] =
    "Bends an elastic hook of three patches, and refines where the error is large. This is the C program of the lesson.\n"
    "Start it in a folder that has hook.txt, or give -dm_thb_geometry PATH/hook.txt.\n"
    "  -unknowns N    stop once there are so many\n"
    "  -vtu FILE      write the last solution for ParaView\n\n";

#include <bpxthb.h>

#define FOOT 1 /* the boundaries of hook.txt */
#define TIP  2

static PetscErrorCode Young(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *ctx)
{
  value[0] = 1000;
  return 0;
}

static PetscErrorCode Traction(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *ctx)
{
  PetscInt boundary;

  PetscFunctionBeginUser;
  PetscCall(DMTHBGetLocation(x, NULL, &boundary));
  value[0] = 0;
  value[1] = boundary == TIP ? -1 : 0;
  PetscFunctionReturn(0);
}

static PetscErrorCode CreateSpace(DM *space)
{
  const PetscInt foot = FOOT;
  DM             dm;

  PetscFunctionBeginUser;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMTHBSetGeometryFile(dm, "hook.txt", PETSC_DECIDE));
  PetscCall(DMTHBSetCells(dm, 4, 4, 1));
  PetscCall(DMTHBSetRational(dm, PETSC_TRUE));
  PetscCall(DMTHBSetDirichletSides(dm, 1, &foot));
  PetscCall(DMTHBSetEquation(dm, DMTHB_EQUATION_ELASTICITY));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_YOUNG, Young, NULL));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_NEUMANN, Traction, NULL));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMSetUp(dm));
  *space = dm;
  PetscFunctionReturn(0);
}

/* u is a local vector of zeros, which is also the displacement of the foot. The load is 1 in all, so its work is the mean deflection of
   the tip. */
static PetscErrorCode Solve(DM dm, Vec u, PetscInt *unknowns, PetscReal *deflection)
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
  PetscCall(KSPSetTolerances(ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(PCBPXTHBSetPreset(pc, PC_BPXTHB_PRESET_FAST));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(DMGlobalToLocal(dm, x, INSERT_VALUES, u));

  PetscCall(VecGetSize(x, unknowns));
  PetscCall(VecDot(b, x, deflection));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(0);
}

/* Replaces the DM by a finer one, which inherits the problem. */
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
  char      vtu[PETSC_MAX_PATH_LEN] = "";
  DM        dm;
  PetscInt  limit = 1000, unknowns = 0;
  PetscReal deflection = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-unknowns", &limit, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-vtu", vtu, sizeof(vtu), NULL));
  PetscCall(CreateSpace(&dm));

  while (unknowns < limit) {
    const PetscReal before = deflection;
    Vec             u;

    PetscCall(DMCreateLocalVector(dm, &u));
    PetscCall(PetscObjectSetName((PetscObject)u, "displacement"));
    PetscCall(Solve(dm, u, &unknowns, &deflection));
    PetscCheck(deflection > before, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "A larger space should make the hook less stiff");
    if (unknowns < limit) PetscCall(Refine(&dm, u));
    else if (vtu[0]) PetscCall(DMTHBWriteVTK(dm, vtu, 1, &u, NULL));
    PetscCall(VecDestroy(&u));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " unknowns, deflection %.5f\n", unknowns, (double)deflection));

  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
