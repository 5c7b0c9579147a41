static const char help[] =
    "Times the solvers that standard input names, one to a line, on one matrix, and answers each with a line of JSON.\n"
    "A line is a limit in seconds and PETSc options. test/bench/main.py drives this program.\n\n";

#include "cli/models.c" // NOLINT(bugprone-suspicious-include)
#include "support/mechanics.h"
#include <sys/resource.h>
#include <unistd.h>

#define TOLERANCE 1e-8

static PetscErrorCode Clock(PetscLogDouble *time)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCall(PetscTime(time));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The best of a few products, in seconds. */
static PetscErrorCode TimeProduct(Mat A, Vec x, Vec y, PetscLogDouble *best)
{
  PetscFunctionBegin;
  *best = PETSC_MAX_REAL;
  for (PetscInt k = 0; k < 5; k++) {
    PetscLogDouble start = 0, end = 0;

    PetscCall(Clock(&start));
    PetscCall(MatMult(A, x, y));
    PetscCall(Clock(&end));
    *best = PetscMin(*best, end - start);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Poisson's equation, unless there is -biharmonic, or -elasticity with Poisson's ratio. */
static PetscErrorCode AssembleOperator(DM dm, Mat A, Vec b)
{
  PetscBool biharmonic, elasticity;
  PetscReal ratio = 0;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-biharmonic", &biharmonic));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-elasticity", &ratio, &elasticity));
  if (biharmonic) PetscCall(DMTHBLoopCells(dm, DMTHB_DOMAIN, 2, PETSC_DECIDE, BiharmonicCell, NULL, A, b));
  else if (elasticity) PetscCall(DMTHBLoopCells(dm, DMTHB_DOMAIN, 1, PETSC_DECIDE, ElasticityCell, &ratio, A, b));
  else {
    PetscCall(DMTHBAssembleStiffness(dm, A));
    PetscCall(DMTHBAssembleLoad(dm, NULL, b));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(Mat *A, Vec *b, PetscLogDouble *seconds)
{
  PetscEnum      mesh      = (PetscEnum)MESH_UNIFORM;
  PetscInt       levels    = 1;
  PetscLogDouble start     = 0;
  PetscReal      thickness = 0;
  DM             dm;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetEnum(NULL, NULL, "-mesh", ModelMeshes, &mesh, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-levels", &levels, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-thickness", &thickness, NULL));
  PetscCall(Clock(&start));
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &dm));
  if (thickness > 0) PetscCall(SetPlateGeometry(dm, thickness));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(ModelDescribe((ModelMesh)mesh, dm));
  PetscCall(DMSetUp(dm));
  PetscCall(ModelRefine((ModelMesh)mesh, levels, &dm));
  PetscCall(DMCreateMatrix(dm, A));
  PetscCall(DMCreateGlobalVector(dm, b));
  PetscCall(AssembleOperator(dm, *A, *b));
  PetscCall(Clock(seconds));
  *seconds -= start;
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The seconds that the preconditioner has spent so far in its applications, and in their sub-solves. */
static PetscErrorCode GetApplicationTimes(PetscLogDouble seconds[2])
{
  const char *const names[] = {"PCApply", "BPXSmooth", "BPXCoarse"};

  PetscFunctionBegin;
  seconds[0] = seconds[1] = 0;
  for (int k = 0; k < 3; k++) {
    PetscLogEvent      event;
    PetscEventPerfInfo info;

    PetscCall(PetscLogEventGetId(names[k], &event));
    PetscCall(PetscLogEventGetPerfInfo(0, event, &info));
    seconds[k > 0] += info.time;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the true residual meets the tolerance, or is as small as rounding allows: of the order of epsilon |diag(A) x|. On the
   biharmonic operator not even a direct solve does better. `work` is overwritten. */
static PetscErrorCode IsSolved(Mat A, Vec b, Vec x, Vec work, int *solved)
{
  PetscReal load, residual, terms;

  PetscFunctionBegin;
  PetscCall(VecNorm(b, NORM_2, &load));
  PetscCall(MatResidual(A, b, x, work));
  PetscCall(VecNorm(work, NORM_2, &residual));
  PetscCall(MatGetDiagonal(A, work));
  PetscCall(VecPointwiseMult(work, work, x));
  PetscCall(VecNorm(work, NORM_2, &terms));
  *solved = residual <= 1.1 * TOLERANCE * load + 20 * PETSC_MACHINE_EPSILON * terms;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets up and solves, from nothing. A solver that passes the limit ends the program by SIGALRM, since a set-up cannot be stopped. */
static PetscErrorCode TimeSolver(Mat A, Vec b, Vec x, Vec r, unsigned limit, const char text[])
{
  PetscLogDouble clock[3] = {0}, before[2] = {0}, after[2] = {0}, product = 0;
  int            solved = 0;
  PetscInt       iterations;
  PetscOptions   options;
  KSP            ksp;
  struct rusage  usage;

  PetscFunctionBegin;
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsInsertString(options, text));
  PetscCall(PetscOptionsPush(options));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(ksp, TOLERANCE, PETSC_DEFAULT, PETSC_DEFAULT, 100000));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(GetApplicationTimes(before));
  (void)alarm(limit);
  PetscCall(Clock(&clock[0]));
  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPSetUpOnBlocks(ksp));
  PetscCall(Clock(&clock[1]));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(Clock(&clock[2]));
  (void)alarm(0);
  PetscCall(GetApplicationTimes(after));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&options));
  PetscCall(IsSolved(A, b, x, r, &solved));
  PetscCall(TimeProduct(A, b, r, &product));
  PetscCheck(!getrusage(RUSAGE_SELF, &usage), PETSC_COMM_SELF, PETSC_ERR_SYS, "getrusage() has failed");
  PetscCall(
      PetscPrintf(PETSC_COMM_WORLD,
                  "{\"setup\": %e, \"solve\": %e, \"iterations\": %d, \"solved\": %d, \"beyond\": %e, \"matvec\": %e, \"peak\": %e}\n",
                  clock[1] - clock[0], clock[2] - clock[1], (int)iterations, solved,
                  (after[0] - before[0] - (after[1] - before[1])) / PetscMax(iterations, 1), product, 1024.0 * (double)usage.ru_maxrss));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscLogDouble seconds = 0, product = 0;
  PetscInt       rows;
  MatInfo        info;
  Mat            A = NULL;
  Vec            b = NULL, x, r;
  char           line[1024], *options;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscLogDefaultBegin());
  PetscCall(Assemble(&A, &b, &seconds));
  PetscCall(MatSetOption(A, MAT_SPD, PETSC_TRUE));
  PetscCall(MatCreateVecs(A, &x, &r));
  PetscCall(TimeProduct(A, b, r, &product));
  PetscCall(MatGetSize(A, &rows, NULL));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{\"unknowns\": %" PetscInt_FMT ", \"bytes\": %e, \"assemble\": %e, \"matvec\": %e}\n", rows,
                        info.nz_used * (sizeof(PetscInt) + sizeof(PetscScalar)), seconds, product));
  for (;;) {
    line[0] = 0;
    PetscCall(PetscSynchronizedFGets(PETSC_COMM_WORLD, stdin, sizeof(line), line));
    const unsigned limit = (unsigned)strtoul(line, &options, 10);

    if (options == line) break;
    options[strcspn(options, "\n")] = 0;
    PetscCall(TimeSolver(A, b, x, r, limit, options));
  }
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&r));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return 0;
}
