static const char help[] = "Solves a system that another code has exported. This is plain PETSc, and is not linked to the library:\n"
                           "  python3 tutorials/othercode.py\n"
                           "  exported -matrix system.mtx -dll_append build/lib/libbpxthb.so -pc_type bpxthb -dm_thb_load basis.xml\n\n";

#include <petscksp.h>

/* Reads the next line of three numbers, passing over comments. */
static PetscErrorCode ReadLine(FILE *file, double number[3])
{
  char line[1025] = "%", *next = line;

  PetscFunctionBeginUser;
  while (*line == '%') PetscCheck(fgets(line, sizeof(line), file), PETSC_COMM_WORLD, PETSC_ERR_FILE_READ, "The file ends too early");
  for (int k = 0; k < 3; k++) {
    const char *start = next;

    number[k] = strtod(start, &next);
    PetscCheck(next > start, PETSC_COMM_WORLD, PETSC_ERR_FILE_UNEXPECTED, "Three numbers were expected, not %s", line);
  }
  PetscFunctionReturn(0);
}

/* Reads the lower triangle of a symmetric matrix in the Matrix Market format. Each rank keeps its share of the entries. */
static PetscErrorCode ReadMatrix(const char name[], Mat *A)
{
  FILE        *file = fopen(name, "r");
  double       size[3], entry[3]; /* rows, columns and entries; row, column and value */
  PetscInt     n = 0, *row, *column;
  PetscScalar *value;
  PetscMPIInt  rank, ranks;

  PetscFunctionBeginUser;
  PetscCheck(file, PETSC_COMM_WORLD, PETSC_ERR_FILE_OPEN, "Cannot open %s; name the file with -matrix", name);
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(ReadLine(file, size));
  const PetscInt entries = (PetscInt)size[2], most = 2 * (entries / ranks + 1);

  PetscCall(PetscMalloc3(most, &row, most, &column, most, &value));
  for (PetscInt k = 0; k < entries; k++) {
    PetscCall(ReadLine(file, entry));
    if (k % ranks != rank) continue;
    const PetscInt i = (PetscInt)entry[0] - 1, j = (PetscInt)entry[1] - 1;

    row[n]     = i;
    column[n]  = j;
    value[n++] = entry[2];
    if (i == j) continue;
    row[n]     = j;
    column[n]  = i;
    value[n++] = entry[2];
  }
  (void)fclose(file);
  PetscCall(MatCreate(PETSC_COMM_WORLD, A));
  PetscCall(MatSetSizes(*A, PETSC_DECIDE, PETSC_DECIDE, (PetscInt)size[0], (PetscInt)size[1]));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(MatSetPreallocationCOO(*A, n, row, column));
  PetscCall(MatSetValuesCOO(*A, value, INSERT_VALUES));
  PetscCall(PetscFree3(row, column, value));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  char      name[PETSC_MAX_PATH_LEN] = "system.mtx";
  Mat       A;
  Vec       exact, b, u;
  KSP       ksp;
  PetscInt  iterations;
  PetscReal error, smallest, largest;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-matrix", name, sizeof(name), NULL));
  PetscCall(ReadMatrix(name, &A));
  PetscCall(MatCreateVecs(A, &exact, &b));
  PetscCall(VecDuplicate(exact, &u));
  PetscCall(VecSetRandom(exact, NULL));
  PetscCall(MatMult(A, exact, b));

  /* The estimates of the eigenvalues need more iterations than the solution does. */
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-30, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetComputeSingularValues(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, u));

  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(KSPComputeExtremeSingularValues(ksp, &largest, &smallest));
  PetscCall(
      PetscPrintf(PETSC_COMM_WORLD, "%d iterations, eigenvalues from %.4f to %.4f\n", (int)iterations, (double)smallest, (double)largest));
  PetscCall(VecAXPY(u, -1, exact));
  PetscCall(VecNorm(u, NORM_INFINITY, &error));
  PetscCheck(error < 1e-3, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "The solution is off by %g", (double)error);

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&exact));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return 0;
}
