static const char help[] =
    "Solves -div(k grad u) + c u = f on a space of (truncated) hierarchical B-splines, by CG with -pc_type bpxthb.\n"
    "Examples: bpxthb -mesh corner -levels 8 -dm_thb_degree 3 -condition\n"
    "          bpxthb -problem curved-l -adapt -output mesh.svg\n"
    "          bpxthb -source '2*pi^2*sin(pi*x)*sin(pi*y)' -exact 'sin(pi*x)*sin(pi*y)'\n"
    "The level solvers take the -ksp_ and -pc_ options after -bpxthb_levels_, -bpxthb_levels_N_ or -bpxthb_coarse_.\n"
    "-traceback shows PETSc's account of an error.\n\n";

#include "cli.h"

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
  for (int k = 1; k < argc; k++)
    if (!strcmp(argv[k], "--help") || !strcmp(argv[k], "-h")) argv[k] = (char *)"-help";
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCallMPI(MPI_Comm_dup(PETSC_COMM_WORLD, &failed));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-traceback", &traceback, NULL));
  if (!traceback) PetscCall(PetscPushErrorHandler(KeepMessage, message));
  error = ProblemClaimArguments(argc, argv);
  if (!error) error = RunAll(&run);
  if (!traceback) PetscCall(PetscPopErrorHandler());
  if (error && !AllArrive(failed)) {
    (void)fprintf(stderr, "bpxthb: %s\n", message);
    MPI_Abort(PETSC_COMM_WORLD, 1);
  }
  if (error) PetscCall(PetscFPrintf(PETSC_COMM_WORLD, stderr, "bpxthb: %s\n", message));
  PetscCall(RunFree(&run));
  PetscCallMPI(MPI_Comm_free(&failed));
  PetscCall(PetscFinalize());
  return error ? 1 : 0;
}
