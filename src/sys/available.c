/* Whether the memory for a large piece of work can be had. Linux grants more than it has and kills the process later, so a successful
   allocation proves nothing. Every doubt is resolved in favour of going on. */
#include "sys/sys.h"
#include <sys/resource.h>
#include <unistd.h>
#if defined(__linux__)
  #include <malloc.h>
  #include <sys/sysinfo.h>
#endif

/* The number with which a file of the kernel starts. */
static double ReadFirstNumber(const char filename[], double otherwise)
{
  FILE  *file     = fopen(filename, "r");
  char   line[64] = "", *end;
  double number;

  if (!file) return otherwise;
  if (!fgets(line, sizeof(line), file)) line[0] = 0;
  (void)fclose(file);
  number = strtod(line, &end);
  return end > line ? number : otherwise;
}

/* The address space of this process, without what malloc() holds for reuse. */
static double AddressSpaceInUse(void)
{
#if defined(__GLIBC__) && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 33)
  return PetscMax(0, ReadFirstNumber("/proc/self/statm", 0) * (double)sysconf(_SC_PAGESIZE) - (double)mallinfo2().fordblks);
#else
  return 0;
#endif
}

/* What ulimit -v and ulimit -d leave to this process. */
static double LeftToProcess(void)
{
  struct rlimit limit;
  double        left = PETSC_MAX_REAL;

  if (!getrlimit(RLIMIT_AS, &limit) && limit.rlim_cur != RLIM_INFINITY) left = PetscMax(0, (double)limit.rlim_cur - AddressSpaceInUse());
  if (!getrlimit(RLIMIT_DATA, &limit) && limit.rlim_cur != RLIM_INFINITY) left = PetscMin(left, (double)limit.rlim_cur);
  return left;
}

/* The memory of this machine, or of its container, and the swap space. */
static double InstalledOnNode(void)
{
#if defined(__linux__)
  struct sysinfo node;

  if (!sysinfo(&node)) {
    const double physical = (double)node.totalram * node.mem_unit, container = ReadFirstNumber("/sys/fs/cgroup/memory.max", physical);

    return PetscMin(physical, container) + (double)node.totalswap * node.mem_unit;
  }
#endif
  return PETSC_MAX_REAL;
}

PetscErrorCode MemoryCheckAvailable(MPI_Comm comm, double bytes, const char what[])
{
  double      most, onNode, left, installed;
  Fault       fault = {0};
  MPI_Comm    node;
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(&bytes, &most, 1, MPI_DOUBLE, MPI_MAX, comm));
  if (most < MEMORY_NEGLIGIBLE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, rank, MPI_INFO_NULL, &node));
  PetscCallMPI(MPI_Allreduce(&bytes, &onNode, 1, MPI_DOUBLE, MPI_SUM, node));
  PetscCallMPI(MPI_Comm_free(&node));
  left      = LeftToProcess();
  installed = InstalledOnNode();
  if (bytes > left)
    FaultSet(&fault, PETSC_ERR_MEM,
             "Not enough memory: %s needs at least %.3g GB on rank %d, to which ulimit leaves %.3g GB; use a smaller problem or more ranks",
             what, bytes / 1e9, rank, left / 1e9);
  if (onNode > installed)
    FaultSet(&fault, PETSC_ERR_MEM,
             "Not enough memory: %s needs at least %.3g GB on the node of rank %d, which has %.3g GB; use a smaller problem or more nodes",
             what, onNode / 1e9, rank, installed / 1e9);
  PetscCall(FaultRaise(comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
