#include "errors.h"
#include <time.h>

/* How long a rank with an error waits for the others to have it too. */
#define PATIENCE_SECONDS 10

static PetscBool AllRanksArrive(MPI_Comm comm)
{
  const double start = MPI_Wtime();
  MPI_Request  request;
  int          arrived = 0;

  MPI_Ibarrier(comm, &request);
  while (MPI_Wtime() - start < PATIENCE_SECONDS) {
    if (MPI_Test(&request, &arrived, MPI_STATUS_IGNORE) || arrived) break;
    (void)nanosleep(&(struct timespec){.tv_nsec = 5000000}, NULL);
  }
  return (PetscBool)arrived;
}

void ErrorsPrint(const Errors *errors)
{
  const char *const message  = errors->message;
  const PetscBool   together = AllRanksArrive(errors->comm);
  int               rank;

  MPI_Comm_rank(errors->comm, &rank);
  if (!rank || !together) (void)fprintf(stderr, "bpxthb: %s\n", message[0] ? message : "PETSc's account of the error stands above");
  if (!together) MPI_Abort(MPI_COMM_WORLD, 1);
}

/* Nothing is freed, since PETSc crashes in destroying an object whose construction has failed half way. */
static void ExitForLackOfMemory(Errors *errors)
{
  (void)snprintf(errors->message, MESSAGE_LENGTH, "Not enough memory: a request for more has failed; use a smaller problem or more ranks");
  ErrorsPrint(errors);
  (void)fflush(NULL);
  MPI_Finalize();
  _Exit(1);
}

PetscErrorCode ErrorsKeepMessage(MPI_Comm comm, int line, const char function[], const char file[], PetscErrorCode code,
                                 PetscErrorType type, const char message[], void *context)
{
  Errors     *errors  = context;
  const char *generic = NULL;

  if (type != PETSC_ERROR_INITIAL || errors->message[0]) return code;
  /* The allocators of PETSc 3.18 give a line number as their code, so they are known by their names. */
  if (function &&
      (!strcmp(function, "PetscMallocAlign") || !strcmp(function, "PetscReallocAlign") || !strcmp(function, "MallocLargeBytes")))
    ExitForLackOfMemory(errors);
  (void)PetscErrorMessage(code, &generic, NULL);
  if (!message || !*message) message = generic ? generic : "Unknown error";
  (void)snprintf(errors->message, MESSAGE_LENGTH, "%s", message);
  return code;
}
