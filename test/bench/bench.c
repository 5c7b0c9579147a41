static const char help[] = "Times the first solve of a process, with the solver of the options, and prints a line of JSON.\n"
                           "test/bench/main.py runs this program, and test/bench/system.c reads the options that describe the system.\n"
                           "  -time_limit <seconds>: end the process if the solver takes more processor time\n"
                           "  -second_setup: then change the values of the matrix, and time the set-up again\n"
                           "  -view_solver: view the solver after the first solve, which is a stage of its own in -log_view\n\n";

#include "bench.h"

#define TOLERANCE 1e-8

typedef struct {
  double    setup, solve; /* in seconds */
  double    wall;         /* both together, on the wall even if the rank clock runs */
  PetscInt  iterations;
  PetscBool solved;
} Timing;

/* The best of a few products, in seconds. */
static PetscErrorCode TimeProduct(Mat A, Vec x, Vec y, double *best)
{
  PetscFunctionBegin;
  *best = PETSC_MAX_REAL;
  for (PetscInt k = 0; k < 5; k++) {
    double start = 0, end = 0;

    PetscCall(Clock(&start));
    PetscCall(MatMult(A, x, y));
    PetscCall(Clock(&end));
    *best = PetscMin(*best, end - start);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the true residual meets the tolerance, or is as small as rounding allows: of the order of epsilon |diag(A) x|. On the
   biharmonic operator not even a direct solve does better. */
static PetscErrorCode IsSolved(const System *system, Vec x, PetscBool *solved)
{
  PetscReal load, residual, terms;
  Vec       work;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(x, &work));
  PetscCall(VecNorm(system->b, NORM_2, &load));
  PetscCall(MatResidual(system->A, system->b, x, work));
  PetscCall(VecNorm(work, NORM_2, &residual));
  PetscCall(MatGetDiagonal(system->A, work));
  PetscCall(VecPointwiseMult(work, work, x));
  PetscCall(VecNorm(work, NORM_2, &terms));
  PetscCall(VecDestroy(&work));
  *solved = (PetscBool)(residual <= 1.1 * TOLERANCE * load + 20 * PETSC_MACHINE_EPSILON * terms);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Another code has no DMTHB, so the space is made in the set-up, and counts towards its time and memory. */
static PetscErrorCode NameRows(const System *system, PC pc)
{
  PetscBool ours;
  DM        dm;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCBPXTHB, &ours));
  if (!ours) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(PCBPXTHBSetDM(pc, dm));
  PetscCall(PCBPXTHBSetRowFunctions(pc, system->dim, system->functions, system->level, system->index));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSolver(const System *system, KSP *ksp)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetOperators(*ksp, system->A, system->A));
  PetscCall(KSPSetType(*ksp, KSPCG));
  PetscCall(KSPSetNormType(*ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(*ksp, TOLERANCE, PETSC_DEFAULT, PETSC_DEFAULT, 100000));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscCall(KSPGetPC(*ksp, &pc));
  if (system->level) PetscCall(NameRows(system, pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets up and solves, from zero. The solver is made first if there is none yet. */
static PetscErrorCode TimeSolve(const System *system, KSP *ksp, Vec x, Timing *timing)
{
  double start = 0, ready = 0, end = 0;

  PetscFunctionBegin;
  PetscCall(Clock(&start));
  timing->wall = -WallTime();
  if (*ksp) PetscCall(KSPSetOperators(*ksp, system->A, system->A));
  else PetscCall(CreateSolver(system, ksp));
  PetscCall(KSPSetUp(*ksp));
  PetscCall(KSPSetUpOnBlocks(*ksp));
  PetscCall(Clock(&ready));
  PetscCall(KSPSolve(*ksp, system->b, x));
  PetscCall(Clock(&end));
  timing->wall += WallTime();
  PetscCall(KSPGetIterationNumber(*ksp, &timing->iterations));
  timing->setup = ready - start;
  timing->solve = end - ready;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetMatrixBytes(Mat A, MatInfoType ranks, double *bytes)
{
  MatInfo info;

  PetscFunctionBegin;
  PetscCall(MatGetInfo(A, ranks, &info));
  *bytes = info.nz_used * (sizeof(PetscInt) + sizeof(PetscScalar));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The most that any rank has added to its memory, as a multiple of its part of the matrix. */
static PetscErrorCode GetAddedMemory(double before, double part, double *added)
{
  double after = 0;

  PetscFunctionBegin;
  PetscCall(GetPeakMemory(&after));
  *added = part > 0 ? (after - before) / part : 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, added, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `added` is the memory that the first solve adds. */
static PetscErrorCode Measure(const System *system, Vec x, Timing *first, Timing *second, double *added)
{
  PetscReal     limit = 0;
  PetscBool     again;
  double        part = 0, before = 0;
  PetscLogStage stage;
  KSP           ksp = NULL;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-time_limit", &limit, NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-second_setup", &again));
  PetscCall(PetscLogStageRegister("First solve", &stage));
  PetscCall(GetMatrixBytes(system->A, MAT_LOCAL, &part));
  PetscCall(TouchMemory(1.25 * part));
  PetscCall(ResetPeakMemory());
  PetscCall(GetPeakMemory(&before));
  PetscCall(LimitTime(limit));
  PetscCall(PetscLogStagePush(stage));
  PetscCall(TimeSolve(system, &ksp, x, first));
  PetscCall(PetscLogStagePop());
  PetscCall(LimitTime(0));
  PetscCall(GetAddedMemory(before, part, added));
  PetscCall(KSPViewFromOptions(ksp, NULL, "-view_solver"));
  PetscCall(IsSolved(system, x, &first->solved));
  second->solved = PETSC_TRUE;
  if (again) {
    PetscCall(MatScale(system->A, 3));
    PetscCall(TimeSolve(system, &ksp, x, second));
    PetscCall(IsSolved(system, x, &second->solved));
  }
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintSystem(const System *system, double product)
{
  PetscInt rows;
  double   bytes = 0;

  PetscFunctionBegin;
  PetscCall(MatGetSize(system->A, &rows, NULL));
  PetscCall(GetMatrixBytes(system->A, MAT_GLOBAL_SUM, &bytes));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "{\"unknowns\": %" PetscInt_FMT
                        ", \"levels\": %d, \"bytes\": %e, \"space\": %e, \"assembly\": %e, \"form\": %e, \"product\": %e}\n",
                        rows, (int)system->levels, bytes, system->spaceSeconds, system->assemblySeconds, system->formSeconds, product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Timing first = {0}, second = {0};
  double product = 0, added = 0;
  System system;
  Vec    x;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(SystemCreate(&system));
  PetscCall(VecDuplicate(system.b, &x));
  PetscCall(TimeProduct(system.A, system.b, x, &product));
  PetscCall(PrintSystem(&system, product));
  PetscCall(Measure(&system, x, &first, &second, &added));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "{\"setup\": %e, \"solve\": %e, \"wall\": %e, \"iterations\": %d, \"solved\": %d, \"added\": %e, \"second\": %e}\n",
                        first.setup, first.solve, first.wall, (int)first.iterations, first.solved && second.solved, added, second.setup));
  PetscCall(VecDestroy(&x));
  PetscCall(SystemDestroy(&system));
  PetscCall(PetscFinalize());
  return 0;
}
