/* ranks: 1 2 */
/* The limits that control groups and Slurm set on the memory. */
#include "support/testing.h"
#include <sys/sysinfo.h>

static PetscErrorCode WriteFile(const char name[], const char text[])
{
  FILE *file;

  PetscFunctionBeginUser;
  PetscCall(PetscFOpen(PETSC_COMM_WORLD, name, "w", &file));
  PetscCall(PetscFPrintf(PETSC_COMM_WORLD, file, "%s", text));
  PetscCall(PetscFClose(PETSC_COMM_WORLD, file));
  PetscCall(PetscBarrier(NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The limit is that of the job, and not of the step in which the process runs. */
static PetscErrorCode CheckControlGroups(void)
{
  const char *const folders[] = {"groups", "groups/job", "groups/job/step", "groups/memory", "groups/memory/job", "groups/memory/job/step"};

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(folders); k++)
    if (!PetscGlobalRank) PetscCall(PetscMkdir(folders[k]));
  PetscCall(WriteFile("groups/job/memory.max", "2000\n"));
  PetscCall(WriteFile("groups/job/step/memory.max", "max\n"));
  PetscCall(WriteFile("groups/memory/job/memory.limit_in_bytes", "1000\n"));
  PetscCall(WriteFile("groups/memory/job/step/memory.limit_in_bytes", "9223372036854771712\n"));
  PetscCall(WriteFile("version-2", "0::/job/step\n"));
  PetscCall(WriteFile("version-1", "5:cpu,cpuacct:/other\n4:memory:/job/step\n0::/\n"));
  CheckClose(MemoryOfControlGroups("version-2", "groups"), 2000, 0);
  CheckClose(MemoryOfControlGroups("version-1", "groups"), 1000, 0);
  CheckClose(MemoryOfControlGroups("absent", "groups"), PETSC_MAX_REAL, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 100 MB beyond the swap space fit into 200 MB, but not into 50. */
static PetscErrorCode CheckSlurm(void)
{
  struct sysinfo node;

  PetscFunctionBeginUser;
  Check(!sysinfo(&node), "No sysinfo");
  const double share = (100e6 + (double)node.totalswap * node.mem_unit) / PetscGlobalSize;

  Check(!setenv("SLURM_MEM_PER_NODE", "0", 1) && !setenv("SLURM_MEM_PER_CPU", "25", 1) && !setenv("SLURM_CPUS_ON_NODE", "8", 1), "No room");
  PetscCall(MemoryCheckAvailable(PETSC_COMM_WORLD, share, "the test"));
  Check(!setenv("SLURM_CPUS_ON_NODE", "2", 1), "No room");
  CheckFails(MemoryCheckAvailable(PETSC_COMM_WORLD, share, "the test"), "Not enough memory");
  Check(!unsetenv("SLURM_MEM_PER_CPU") && !setenv("SLURM_MEM_PER_NODE", "50", 1), "No room");
  CheckFails(MemoryCheckAvailable(PETSC_COMM_WORLD, share, "the test"), "Not enough memory");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckControlGroups());
  PetscCall(CheckSlurm());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
