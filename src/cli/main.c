static const char help[] = "Solves -div(k grad u) + c u = f on a space of (truncated) hierarchical B-splines, by CG with -pc_type bpxthb.\n"
                           "Example: bpxthb -mesh corner -levels 8 -dm_thb_degree 3 -condition\n\n";

#include "cli.h"

#define MOST_LEVELS 40

typedef struct {
  ModelMesh mesh;
  PetscInt  levels;
  PetscBool condition;
  char      reportName[PETSC_MAX_PATH_LEN];
  FILE     *report;
  DM        dm;
  Vec       u;
} Run;

static PetscErrorCode ReadOptions(Run *run)
{
  PetscEnum mesh = (PetscEnum)MESH_UNIFORM;
  PetscBool reports;

  PetscFunctionBegin;
  run->levels = 1;
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Options of bpxthb", NULL);
  PetscCall(PetscOptionsEnum("-mesh", "Model mesh", NULL, ModelMeshes, mesh, &mesh, NULL));
  PetscCall(PetscOptionsInt("-levels", "Its number of levels", NULL, run->levels, &run->levels, NULL));
  PetscCall(PetscOptionsBool("-condition", "Also estimate the extreme eigenvalues of BA", NULL, run->condition, &run->condition, NULL));
  PetscCall(PetscOptionsString("-report", "File for one JSON object a line for each solve", NULL, "", run->reportName,
                               sizeof(run->reportName), &reports));
  PetscOptionsEnd();
  run->mesh = (ModelMesh)mesh;
  PetscCheck(run->levels >= 1 && run->levels <= MOST_LEVELS, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE,
             "-levels is %" PetscInt_FMT "; it must be from 1 to %d", run->levels, MOST_LEVELS);
  PetscCheck(!reports || run->reportName[0], PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-report needs a file name");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeSpace(Run *run)
{
  PetscFunctionBegin;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &run->dm));
  PetscCall(DMSetFromOptions(run->dm));
  PetscCall(ModelDescribe(run->mesh, run->dm));
  PetscCall(DMSetUp(run->dm));
  PetscCall(ModelRefine(run->mesh, run->levels, &run->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Work(Run *run)
{
  Result         result = {.lambdaMin = NAN, .lambdaMax = NAN, .errorL2 = NAN, .errorH1 = NAN, .estimate = NAN};
  PetscLogDouble start;

  PetscFunctionBegin;
  PetscCall(ReadOptions(run));
  PetscCall(Now(&start));
  PetscCall(MakeSpace(run));
  PetscCall(Now(&result.seconds.space));
  result.seconds.space -= start;
  PetscCall(DMViewFromOptions(run->dm, NULL, "-dm_view"));
  if (run->reportName[0]) PetscCall(ReportOpen(run->reportName, &run->report));
  PetscCall(DMCreateGlobalVector(run->dm, &run->u));
  PetscCall(Solve(run->dm, PETSC_FALSE, run->condition, run->u, &result));
  PetscCall(ResultPrint(&result));
  PetscCall(ReportWrite(run->report, &result));
  PetscCheck(result.converged, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED,
             "The solver did not converge in %" PetscInt_FMT " iterations; -ksp_converged_reason tells why", result.iterations);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the message of the first error, in place of PETSc's traceback, which -traceback brings back. */
static PetscErrorCode KeepMessage(MPI_Comm comm, int line, const char function[], const char file[], PetscErrorCode code,
                                  PetscErrorType type, const char message[], void *kept)
{
  const char *generic = NULL;

  if (type != PETSC_ERROR_INITIAL || *(char *)kept) return code;
  (void)PetscErrorMessage(code, &generic, NULL);
  (void)snprintf(kept, PETSC_MAX_PATH_LEN, "%s", message && *message ? message : generic ? generic : "Unknown error");
  return code;
}

/* Whether all ranks come here within a few seconds. If not, the error was this rank's alone and the others would wait for ever. */
static PetscBool AllArrive(MPI_Comm comm)
{
  MPI_Request request;
  int         arrived = 0;

  MPI_Ibarrier(comm, &request);
  for (int wait = 0; wait < 2000 && !MPI_Test(&request, &arrived, MPI_STATUS_IGNORE) && !arrived; wait++) (void)PetscSleep(0.005);
  return (PetscBool)arrived;
}

int main(int argc, char **argv)
{
  Run            run                         = {0};
  char           message[PETSC_MAX_PATH_LEN] = "";
  PetscBool      traceback                   = PETSC_FALSE;
  MPI_Comm       failed;
  PetscErrorCode error;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCallMPI(MPI_Comm_dup(PETSC_COMM_WORLD, &failed));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-traceback", &traceback, NULL));
  if (!traceback) PetscCall(PetscPushErrorHandler(KeepMessage, message));
  error = Work(&run);
  if (!traceback) PetscCall(PetscPopErrorHandler());
  if (error && !AllArrive(failed)) {
    (void)fprintf(stderr, "bpxthb: %s\n", message);
    MPI_Abort(PETSC_COMM_WORLD, 1);
  }
  if (error) PetscCall(PetscFPrintf(PETSC_COMM_WORLD, stderr, "bpxthb: %s\n", message));
  if (run.report) (void)fclose(run.report);
  PetscCall(VecDestroy(&run.u));
  PetscCall(DMDestroy(&run.dm));
  PetscCallMPI(MPI_Comm_free(&failed));
  PetscCall(PetscFinalize());
  return error ? 1 : 0;
}
