/* Time and memory. The peak of the memory is read from Linux's /proc. */
#include "bench.h"
#include <malloc.h>
#include <sys/time.h>
#include <time.h>

static PetscErrorCode UsesProcessTime(PetscBool *process)
{
  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-cpu_time", process));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Clock(double *time)
{
  struct timespec now;
  PetscBool       process;

  PetscFunctionBegin;
  PetscCall(UsesProcessTime(&process));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCheck(!clock_gettime(process ? CLOCK_THREAD_CPUTIME_ID : CLOCK_MONOTONIC, &now), PETSC_COMM_SELF, PETSC_ERR_SYS,
             "The clock cannot be read");
  *time = (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LimitTime(double seconds)
{
  const struct itimerval timer = {.it_value = {(time_t)seconds, (suseconds_t)(1e6 * fmod(seconds, 1))}};
  PetscBool              process;

  PetscFunctionBegin;
  PetscCall(UsesProcessTime(&process));
  PetscCheck(!setitimer(process ? ITIMER_PROF : ITIMER_REAL, &timer, NULL), PETSC_COMM_SELF, PETSC_ERR_SYS, "The timer cannot be set");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ResetPeakMemory(void)
{
  FILE *file;

  PetscFunctionBegin;
  (void)malloc_trim(0);
  PetscCall(PetscFOpen(PETSC_COMM_SELF, "/proc/self/clear_refs", "w", &file));
  PetscCall(PetscFPrintf(PETSC_COMM_SELF, file, "5"));
  PetscCall(PetscFClose(PETSC_COMM_SELF, file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GetPeakMemory(double *bytes)
{
  const char key[] = "VmHWM:";
  char       line[256];
  FILE      *file;

  PetscFunctionBegin;
  *bytes = 0;
  PetscCall(PetscFOpen(PETSC_COMM_SELF, "/proc/self/status", "r", &file));
  while (fgets(line, sizeof(line), file))
    if (!strncmp(line, key, strlen(key))) *bytes = 1024 * strtod(line + strlen(key), NULL);
  PetscCall(PetscFClose(PETSC_COMM_SELF, file));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bytes, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}
