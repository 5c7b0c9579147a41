/* Whether the memory for a large piece of work can be had. Linux grants more than it has and kills the process later, so a successful
   allocation proves nothing. Every doubt is resolved in favour of going on. */
#include "sys/sys.h"
#include <malloc.h>
#include <sys/resource.h>
#include <sys/sysinfo.h>
#include <unistd.h>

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

/* The least of the limits in a file of a control group and of its ancestors. `group` is cut short on the way. */
static double LimitOfGroup(const char mount[], char group[], const char file[])
{
  char   path[3 * PETSC_MAX_PATH_LEN];
  double limit = PETSC_MAX_REAL;

  for (char *end = group + strlen(group); end; end = strrchr(group, '/')) {
    *end = 0;
    (void)snprintf(path, sizeof(path), "%s%s/%s", mount, group, file);
    limit = PetscMin(limit, ReadFirstNumber(path, limit));
  }
  return limit;
}

double MemoryOfControlGroups(const char list[], const char mount[])
{
  FILE  *file = fopen(list, "r");
  char   line[PETSC_MAX_PATH_LEN], oldMount[PETSC_MAX_PATH_LEN];
  double limit = PETSC_MAX_REAL;

  if (!file) return limit;
  (void)snprintf(oldMount, sizeof(oldMount), "%s/memory", mount);
  while (fgets(line, sizeof(line), file)) {
    char *const old = strstr(line, ":memory:");

    line[strcspn(line, "\n")] = 0;
    if (!strncmp(line, "0::", 3)) limit = fmin(limit, LimitOfGroup(mount, line + 3, "memory.max"));
    else if (old) limit = fmin(limit, LimitOfGroup(oldMount, old + strlen(":memory:"), "memory.limit_in_bytes"));
  }
  (void)fclose(file);
  return limit;
}

static double NumberInEnvironment(const char name[])
{
  const char *text = getenv(name);

  return text ? strtod(text, NULL) : 0;
}

/* What Slurm has granted to the job on this node. It may enforce that by polling, without a control group. */
static double GrantedBySlurm(void)
{
  const double megabytes =
      fmax(NumberInEnvironment("SLURM_MEM_PER_NODE"), NumberInEnvironment("SLURM_MEM_PER_CPU") * NumberInEnvironment("SLURM_CPUS_ON_NODE"));

  return megabytes > 0 ? megabytes * 0x1p20 : PETSC_MAX_REAL;
}

/* The memory of this machine, container or job, and the swap space. */
static double InstalledOnNode(void)
{
  struct sysinfo node;

  if (sysinfo(&node)) return PETSC_MAX_REAL;
  const double limit = fmin(MemoryOfControlGroups("/proc/self/cgroup", "/sys/fs/cgroup"), GrantedBySlurm());

  return fmin((double)node.totalram * node.mem_unit, limit) + (double)node.totalswap * node.mem_unit;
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
             "Not enough memory: %s needs at least %.3g GB on the node of rank %d, where this job has %.3g GB; use a smaller problem or "
             "more nodes",
             what, onNode / 1e9, rank, installed / 1e9);
  PetscCall(FaultRaise(comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
