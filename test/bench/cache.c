/* Keeps the entries of a system whose assembly takes far longer than its solve. The matrix itself still comes from DMCreateMatrix(). */
#include "bench.h"

/* The name has a checksum of the rank's pattern, so that a file from another numbering or partition is not found. */
static PetscErrorCode GetFileName(const char stem[], Mat A, char name[PETSC_MAX_PATH_LEN])
{
  unsigned long long sum = 0;
  PetscInt           first, end;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    const PetscInt *column;
    PetscInt        n;

    PetscCall(MatGetRow(A, row, &n, &column, NULL));
    for (PetscInt k = 0; k < n; k++) sum = 31 * sum + (unsigned long long)column[k];
    PetscCall(MatRestoreRow(A, row, &n, &column, NULL));
  }
  PetscCall(PetscSNPrintf(name, PETSC_MAX_PATH_LEN, "%s-%016llx.values", stem, sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy(FILE *file, PetscFileMode mode, size_t n, PetscScalar values[])
{
  PetscFunctionBegin;
  const size_t copied = mode == FILE_MODE_READ ? fread(values, sizeof(*values), n, file) : fwrite(values, sizeof(*values), n, file);

  PetscCheck(copied == n, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "A file of the cache is cut short; delete the cache");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyBlock(FILE *file, PetscFileMode mode, Mat block)
{
  PetscScalar *values;
  MatInfo      info;

  PetscFunctionBegin;
  PetscCall(MatGetInfo(block, MAT_LOCAL, &info));
  PetscCall(MatSeqAIJGetArray(block, &values));
  PetscCall(Copy(file, mode, (size_t)info.nz_used, values));
  PetscCall(MatSeqAIJRestoreArray(block, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyVector(FILE *file, PetscFileMode mode, Vec v)
{
  PetscScalar *values;
  PetscInt     n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &n));
  PetscCall(VecGetArray(v, &values));
  PetscCall(Copy(file, mode, (size_t)n, values));
  PetscCall(VecRestoreArray(v, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopySystem(const char name[], PetscFileMode mode, System *system)
{
  Mat       own = system->A, ghost = NULL;
  PetscBool parallel;
  FILE     *file;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)system->A, MATMPIAIJ, &parallel));
  if (parallel) PetscCall(MatMPIAIJGetSeqAIJ(system->A, &own, &ghost, NULL));
  PetscCall(PetscFOpen(PETSC_COMM_SELF, name, mode == FILE_MODE_READ ? "rb" : "wb", &file));
  PetscCall(CopyBlock(file, mode, own));
  if (ghost) PetscCall(CopyBlock(file, mode, ghost));
  PetscCall(CopyVector(file, mode, system->b));
  PetscCall(PetscFClose(PETSC_COMM_SELF, file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CacheRead(const char stem[], System *system, PetscBool *found)
{
  char name[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(GetFileName(stem, system->A, name));
  PetscCall(PetscTestFile(name, 'r', found));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, found, 1, MPIU_BOOL, MPI_LAND, PETSC_COMM_WORLD));
  if (!*found) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CopySystem(name, FILE_MODE_READ, system));
  PetscCall(MatAssemblyBegin(system->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(system->A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CacheWrite(const char stem[], System *system)
{
  char name[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(GetFileName(stem, system->A, name));
  PetscCall(CopySystem(name, FILE_MODE_WRITE, system));
  PetscFunctionReturn(PETSC_SUCCESS);
}
