#include "errors.h"
#include <time.h>

/* How long a rank with an error waits for the others to have it too. */
#define PATIENCE_SECONDS 10

PetscErrorCode ErrorsKeepMessage(MPI_Comm comm, int line, const char function[], const char file[], PetscErrorCode code,
                                 PetscErrorType type, const char message[], void *context)
{
  char       *kept    = context;
  const char *generic = NULL;

  if (type != PETSC_ERROR_INITIAL || kept[0]) return code;
  (void)PetscErrorMessage(code, &generic, NULL);
  if (!message || !*message) message = generic ? generic : "Unknown error";
  (void)snprintf(kept, MESSAGE_LENGTH, "%s", message);
  return code;
}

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

void ErrorsPrint(MPI_Comm comm, const char message[])
{
  const PetscBool together = AllRanksArrive(comm);
  int             rank;

  MPI_Comm_rank(comm, &rank);
  if (!rank || !together) (void)fprintf(stderr, "bpxthb: %s\n", message[0] ? message : "PETSc's account of the error stands above");
  if (!together) MPI_Abort(MPI_COMM_WORLD, 1);
}

/* PETSc's own allocator while it is watched, and the communicator for errors. */
static struct {
  __typeof__(PetscTrMalloc)  allocate;
  __typeof__(PetscTrRealloc) reallocate;
  MPI_Comm                   comm;
} watched;

/* Nothing is freed, since PETSc crashes in destroying an object whose construction has failed half way. */
static void ExitForLackOfMemory(size_t bytes)
{
  char message[128];

  (void)snprintf(message, sizeof(message), "Not enough memory: a request for %.3g GB failed; use a smaller problem or more ranks",
                 (double)bytes / 1e9);
  ErrorsPrint(watched.comm, message);
  (void)fflush(NULL);
  MPI_Finalize();
  _Exit(1);
}

static PetscErrorCode AllocateOrExit(size_t bytes, PetscBool clear, int line, const char function[], const char file[], void **result)
{
  if (watched.allocate(bytes, clear, line, function, file, result)) ExitForLackOfMemory(bytes);
  return PETSC_SUCCESS;
}

static PetscErrorCode ReallocateOrExit(size_t bytes, int line, const char function[], const char file[], void **result)
{
  if (watched.reallocate(bytes, line, function, file, result)) ExitForLackOfMemory(bytes);
  return PETSC_SUCCESS;
}

void ErrorsWatchAllocations(MPI_Comm comm)
{
  watched.allocate   = PetscTrMalloc;
  watched.reallocate = PetscTrRealloc;
  watched.comm       = comm;
  PetscTrMalloc      = AllocateOrExit;
  PetscTrRealloc     = ReallocateOrExit;
}

void ErrorsUnwatchAllocations(void)
{
  PetscTrMalloc  = watched.allocate;
  PetscTrRealloc = watched.reallocate;
}
