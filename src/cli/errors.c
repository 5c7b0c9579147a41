/* Turns an error into one line, which one rank prints. */
#include "cli.h"
#include <time.h>

/* How long a rank with an error waits for the others to have it too. */
#define PATIENCE_SECONDS 10

/* PETSc's allocator, and the size of its request in progress, or 0. */
static __typeof__(PetscTrMalloc)  allocate;
static __typeof__(PetscTrRealloc) reallocate;
static size_t                     requested;

static PetscErrorCode AllocateWatched(size_t bytes, PetscBool clear, int line, const char function[], const char file[], void **result)
{
  const size_t   outer = requested;
  PetscErrorCode error;

  requested = bytes;
  error     = allocate(bytes, clear, line, function, file, result);
  requested = outer;
  return error;
}

static PetscErrorCode ReallocateWatched(size_t bytes, int line, const char function[], const char file[], void **result)
{
  const size_t   outer = requested;
  PetscErrorCode error;

  requested = bytes;
  error     = reallocate(bytes, line, function, file, result);
  requested = outer;
  return error;
}

void ErrorsWatchAllocations(PetscBool on)
{
  if (on) {
    allocate   = PetscTrMalloc;
    reallocate = PetscTrRealloc;
  }
  PetscTrMalloc  = on ? AllocateWatched : allocate;
  PetscTrRealloc = on ? ReallocateWatched : reallocate;
}

PetscErrorCode ErrorsKeepMessage(MPI_Comm comm, int line, const char function[], const char file[], PetscErrorCode code,
                                 PetscErrorType type, const char message[], void *context)
{
  char       *kept    = context;
  const char *generic = NULL;

  if (type != PETSC_ERROR_INITIAL || kept[0]) return code;
  if (requested) {
    (void)snprintf(kept, MESSAGE_LENGTH, "Not enough memory: a request for %.3g GB failed; use a smaller problem or more ranks",
                   (double)requested / 1e9);
    return code;
  }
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
