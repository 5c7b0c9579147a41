static const char help[] =
    "Solves -div(k grad u) + c u = f, or elasticity, on (truncated) hierarchical B-splines, by CG with -pc_type bpxthb.\n"
    "Examples: bpxthb -mesh corner -levels 8 -dm_thb_degree 3 -condition\n"
    "          bpxthb -problem curved-l -adapt -output mesh.svg\n"
    "          bpxthb -dm_thb_geometry fichera.txt -dm_thb_dirichlet 2 -diffusion 'patch == 0 ? 10 : 1' -output u.vtu\n"
    "          bpxthb -source '2*pi^2*sin(pi*x)*sin(pi*y)' -exact 'sin(pi*x)*sin(pi*y)'\n"
    "          bpxthb -equation elasticity -dm_thb_dirichlet 1 -source 0,-1 -adapt -output u.vtu\n"
    "The level solvers take the -ksp_ and -pc_ options after -bpxthb_levels_, -bpxthb_levels_N_ or -bpxthb_coarse_.\n"
    "PETSc's general options work too, such as -options_file, -log_view, -info and -help.\n"
    "-traceback shows PETSc's account of an error, and --version the release.\n\n";

#include "run.h"
#include <signal.h>

/* PETSc is told of -help only now, so that its own options do not come first. */
static PetscErrorCode StartHelp(void)
{
  PetscFunctionBegin;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s", help));
  PetscCall(PetscOptionsSetValue(NULL, "-help", NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintVersion(void)
{
  char petsc[256];

  PetscFunctionBegin;
  PetscCall(PetscGetVersion(petsc, sizeof(petsc)));
  PetscCall(
      PetscPrintf(PETSC_COMM_WORLD, "bpxthb %d.%d.%d\n%s\n", BPXTHB_VERSION_MAJOR, BPXTHB_VERSION_MINOR, BPXTHB_VERSION_PATCH, petsc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All that happens between PetscInitialize() and PetscFinalize(). An error of the program is printed, and sets *failed. */
static PetscErrorCode RunAndFree(const Arguments *arguments, Errors *errors, PetscBool *failed)
{
  Program        program   = {0};
  PetscBool      traceback = arguments->asksFor.traceback, listsUnused;
  PetscErrorCode error;

  (void)signal(SIGPIPE, SIG_DFL); /* PETSc would report a crash after "bpxthb --help | head" */
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-traceback", &traceback, NULL));
  if (arguments->asksFor.help) PetscCall(StartHelp());
  if (!traceback) PetscCall(PetscPushErrorHandler(ErrorsKeepMessage, errors));
  error = arguments->asksFor.version ? PrintVersion() : ProgramRun(&program, arguments);
  if (!traceback) PetscCall(PetscPopErrorHandler());
  *failed = (PetscBool)(error != PETSC_SUCCESS);
  if (error) ErrorsPrint(errors);
  PetscCall(ProgramFree(&program));
  /* Unused options are named by the program, and mean nothing after an error. PETSc lists them too only on request. */
  PetscCall(PetscOptionsHasName(NULL, NULL, "-options_left", &listsUnused));
  if (!listsUnused) PetscCall(PetscOptionsSetValue(NULL, "-options_left", "0"));
  return PETSC_SUCCESS;
}

/* PETSc can also refuse an option while it starts or ends. The handler for that is never popped, since it is older than PETSc's choice
   of an allocator. */
static PetscBool RunWithPetsc(Arguments *arguments, Errors *errors)
{
  PetscBool      failed = PETSC_FALSE;
  PetscErrorCode error  = PETSC_SUCCESS;

  if (!arguments->asksFor.traceback) error = PetscPushErrorHandler(ErrorsKeepMessage, errors);
  if (!error) error = PetscInitialize(&arguments->words.count, &arguments->words.word, NULL, help);
  if (!error) error = RunAndFree(arguments, errors, &failed);
  if (!error) error = PetscFinalize();
  if (error && !failed) ErrorsPrint(errors);
  return (PetscBool)(!error && !failed);
}

int main(int argc, char **argv)
{
  Errors    errors = {0};
  Arguments arguments;
  PetscBool succeeded;
  int       threads;

  if (MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threads)) return 1;
  MPI_Comm_dup(MPI_COMM_WORLD, &errors.comm);
  succeeded = ArgumentsCollect(argc, argv, &arguments, errors.message);
  if (succeeded) succeeded = RunWithPetsc(&arguments, &errors);
  else ErrorsPrint(&errors);
  ArgumentsFree(&arguments);
  MPI_Comm_free(&errors.comm);
  MPI_Finalize();
  return succeeded ? 0 : 1;
}
