/* Time and memory. The peak of the memory is read from Linux's /proc. */
#include "bench.h"
#include <malloc.h>
#include <sys/mman.h>
#include <sys/time.h>

PetscErrorCode Clock(double *time)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  *time = MPI_Wtime();
  PetscFunctionReturn(PETSC_SUCCESS);
}

double WallTime(void)
{
  return PMPI_Wtime();
}

PetscErrorCode LimitTime(double seconds)
{
  const struct itimerval timer = {.it_value = {(time_t)seconds, (suseconds_t)(1e6 * fmod(seconds, 1))}};

  PetscFunctionBegin;
  PetscCheck(!setitimer(ITIMER_PROF, &timer, NULL), PETSC_COMM_SELF, PETSC_ERR_SYS, "The timer cannot be set");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TouchMemory(double bytes)
{
  const size_t size = (size_t)bytes + 1;

  PetscFunctionBegin;
  void *pages = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);

  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCheck(pages != MAP_FAILED && !munmap(pages, size), PETSC_COMM_SELF, PETSC_ERR_MEM, "There is no room for the solver");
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

/* The bytes of a line of /proc/self/status if it starts with `key`, else 0. */
static double BytesOf(const char key[], const char line[])
{
  return strncmp(line, key, strlen(key)) ? 0 : 1024 * strtod(line + strlen(key), NULL);
}

PetscErrorCode GetPeakMemory(double *bytes)
{
  char  line[256];
  FILE *file;

  PetscFunctionBegin;
  *bytes = 0;
  PetscCall(PetscFOpen(PETSC_COMM_SELF, "/proc/self/status", "r", &file));
  while (fgets(line, sizeof(line), file)) *bytes += BytesOf("VmHWM:", line) - BytesOf("RssFile:", line) - BytesOf("RssShmem:", line);
  PetscCall(PetscFClose(PETSC_COMM_SELF, file));
  PetscFunctionReturn(PETSC_SUCCESS);
}
