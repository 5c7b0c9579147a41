static const char help[] =
    "Goes through the stages of a solve on a model mesh, and prints for each a line of JSON with the largest counts\n"
    "of any rank. test/scale/main.py drives this program.\n\n";

#include "cli/models.c" // NOLINT(bugprone-suspicious-include)
#include "traffic.h"

static PetscErrorCode StageBegin(void)
{
  PetscFunctionBegin;
  PetscCall(PetscMallocPushMaximumUsage(0));
  TrafficBegin();
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The memory is the most that PetscMalloc() has held during the stage, with what earlier stages have left. */
static PetscErrorCode StageEnd(const char stage[], const char preset[])
{
  double count[COUNTS + 1];

  PetscFunctionBegin;
  TrafficEnd(count);
  PetscCall(PetscMallocPopMaximumUsage(0, &count[COUNTS]));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, count, COUNTS + 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{\"stage\": \"%s%s%s\"", stage, preset ? ", " : "", preset ? preset : ""));
  for (int k = 0; k < COUNTS; k++) PetscCall(PetscPrintf(PETSC_COMM_WORLD, ", \"%s\": %.0f", TrafficNames[k], count[k]));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, ", \"memory\": %.0f}\n", count[COUNTS]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the last refinement counts. */
static PetscErrorCode CountSpace(DM *dm)
{
  PetscEnum mesh   = (PetscEnum)MESH_UNIFORM;
  PetscInt  levels = 1;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetEnum(NULL, NULL, "-mesh", ModelMeshes, &mesh, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-levels", &levels, NULL));
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(ModelDescribe((ModelMesh)mesh, *dm));
  PetscCall(DMSetUp(*dm));
  PetscCall(ModelRefine((ModelMesh)mesh, levels - 1, dm));
  PetscCall(StageBegin());
  PetscCall(ModelRefine((ModelMesh)mesh, levels, dm));
  PetscCall(StageEnd("space", NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountAssembly(DM dm, Mat *A, Vec *b)
{
  PetscFunctionBegin;
  PetscCall(StageBegin());
  PetscCall(DMCreateMatrix(dm, A));
  PetscCall(DMCreateGlobalVector(dm, b));
  PetscCall(DMTHBAssembleStiffness(dm, *A));
  PetscCall(DMTHBAssembleLoad(dm, NULL, *b));
  PetscCall(StageEnd("assembly", NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintSolve(KSP ksp, Vec b, const char preset[])
{
  PetscInt levels, unknowns, iterations;
  PC       pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCBPXTHBGetNumLevels(pc, &levels));
  PetscCall(VecGetSize(b, &unknowns));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "{\"stage\": \"solve, %s\", \"levels\": %d, \"unknowns\": %" PetscInt_FMT ", \"iterations\": %d, \"debug\": %d}\n",
                        preset, (int)levels, unknowns, (int)iterations, PetscDefined(USE_DEBUG)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountSolver(Mat A, Vec b, Vec u, PCBPXTHBPreset preset, const char name[])
{
  KSP ksp;
  PC  pc;
  Vec z;

  PetscFunctionBegin;
  PetscCall(StageBegin());
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(PCBPXTHBSetPreset(pc, preset));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSetUp(ksp));
  PetscCall(StageEnd("set-up", name));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(VecDuplicate(b, &z));
  PetscCall(StageBegin());
  PetscCall(PCApply(pc, b, z));
  PetscCall(StageEnd("application", name));
  PetscCall(PrintSolve(ksp, b, name));
  PetscCall(VecDestroy(&z));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountAdaptiveStep(DM dm, Vec u)
{
  PetscReal estimate;
  Vec       local, indicators, moved;
  IS        marked;
  DM        fine;

  PetscFunctionBegin;
  PetscCall(StageBegin());
  PetscCall(DMCreateLocalVector(dm, &local));
  PetscCall(DMGlobalToLocal(dm, u, INSERT_VALUES, local));
  PetscCall(DMTHBEstimate(dm, local, &indicators, &estimate));
  PetscCall(DMTHBMark(dm, indicators, DMTHB_MARK_DOERFLER, 0.85, &marked));
  PetscCall(DMTHBRefine(dm, marked, &fine));
  PetscCall(DMCreateLocalVector(fine, &moved));
  PetscCall(DMTHBTransfer(dm, local, fine, moved));
  PetscCall(StageEnd("adaptive step", NULL));
  PetscCall(VecDestroy(&local));
  PetscCall(VecDestroy(&indicators));
  PetscCall(VecDestroy(&moved));
  PetscCall(ISDestroy(&marked));
  PetscCall(DMDestroy(&fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  DM  dm = NULL;
  Mat A  = NULL;
  Vec b  = NULL, u;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscLogMemory = PETSC_TRUE;
  PetscCall(CountSpace(&dm));
  PetscCall(CountAssembly(dm, &A, &b));
  PetscCall(VecDuplicate(b, &u));
  PetscCall(MatMult(A, b, u)); /* the first one sets up the exchange */
  PetscCall(StageBegin());
  PetscCall(MatMult(A, b, u));
  PetscCall(StageEnd("matrix product", NULL));
  PetscCall(CountSolver(A, b, u, PC_BPXTHB_PRESET_BPX, "bpx"));
  PetscCall(CountSolver(A, b, u, PC_BPXTHB_PRESET_FAST, "fast"));
  PetscCall(MatDestroy(&A));
  PetscCall(CountAdaptiveStep(dm, u));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
