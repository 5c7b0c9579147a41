/* The packed matrix, the incomplete factors and the sweep, against AIJ, PETSc's own factorisation and the theory. */
#include "smoother/icc.h"
#include "support/plainmesh.h"
#include "support/steps.h"

/* A matrix on one rank, of which the rows before `first` are the overlap. The arrays have room for its padding, and start with zeros. */
typedef struct {
  LocalMatrix    A;
  ICC            icc;
  unsigned char *all;
  PetscScalar   *b, *x, *work;
  Vec            in, out; /* on b and x */
} Local;

static PetscErrorCode LocalCreate(Mat A, PetscInt first, PetscBool single, Local *local)
{
  Spans   table = {0};
  Terms   terms = {0};
  TermSum sum   = {0};
  Blocks  blocks;

  PetscFunctionBegin;
  *local = (Local){0};
  PetscCall(MatGetBlocks(A, &blocks));
  PetscCall(SpansAdd(&table, (Span){.length = first, .holder = 1}));
  PetscCall(SpansAdd(&table, (Span){.name[NAME_LENGTH - 1] = first, .length = blocks.columns - first, .number = first}));
  PetscCall(TermsAddBlocks(&terms, &blocks, &table, &table, &(Spans){0}));
  PetscCall(TermSumOpen(&sum, &terms, &table, &table));
  PetscCall(LocalMatrixCreate(&sum, 0, single, &local->A));
  const PetscInt size = local->A.size;

  PetscCall(PetscCalloc4(size, &local->all, size, &local->b, size, &local->x, size, &local->work));
  for (PetscInt i = 0; i < size; i++) local->all[i] = 1;
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, blocks.columns, local->b, &local->in));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, blocks.columns, local->x, &local->out));
  PetscCall(TermSumFree(&sum));
  PetscCall(TermsFree(&terms));
  PetscCall(SpansFree(&table));
  PetscCall(MatRestoreBlocks(A, &blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LocalFree(Local *local)
{
  PetscFunctionBegin;
  PetscCall(ICCFree(&local->icc));
  PetscCall(LocalMatrixFree(&local->A));
  PetscCall(VecDestroy(&local->in));
  PetscCall(VecDestroy(&local->out));
  PetscCall(PetscFree4(local->all, local->b, local->x, local->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares local->out with what one of PETSc's preconditioners makes of local->in, on the rows and columns from `first` on. */
static PetscErrorCode CheckAgainstPC(const Local *local, Mat A, PetscInt first, PCType type, PetscReal tolerance)
{
  PetscInt size;
  IS       rows;
  Mat      block;
  Vec      b, x, expected;
  PC       pc;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &size, NULL));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, size - first, first, 1, &rows));
  PetscCall(MatCreateSubMatrix(A, rows, rows, MAT_INITIAL_MATRIX, &block));
  PetscCall(MatSetOption(block, MAT_USE_INODES, PETSC_FALSE));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, size - first, local->b + first, &b));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, size - first, local->x + first, &x));
  PetscCall(VecDuplicate(x, &expected));
  PetscCall(PCCreate(PETSC_COMM_SELF, &pc));
  PetscCall(PCSetType(pc, type));
  PetscCall(PCSetOperators(pc, block, block));
  PetscCall(PCApply(pc, b, expected));
  PetscCall(CheckSameVector(type, x, expected, tolerance));
  PetscCall(PCDestroy(&pc));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&expected));
  PetscCall(MatDestroy(&block));
  PetscCall(ISDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pattern of a space, with the corners of the panels filled in, and values that make it diagonally dominant. */
static PetscErrorCode CreateDominant(DM dm, Mat *A)
{
  PetscInt size;
  Mat      pattern;

  PetscFunctionBegin;
  PetscCall(DMCreateMatrix(dm, &pattern));
  PetscCall(MatGetSize(pattern, &size, NULL));
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, size, size, PetscMin(size, 1500), NULL, A));
  PetscCall(MatSetOption(*A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  for (PetscInt i = 0; i < size; i++) {
    const PetscInt *column;
    PetscInt        n;

    PetscCall(MatGetRow(pattern, i, &n, &column, NULL));
    for (PetscInt k = 0; k < n; k++) PetscCall(MatSetValue(*A, i, column[k], column[k] == i ? n : PetscSinReal(i + column[k]), ADD_VALUES));
    for (PetscInt j = i - i % PANEL; j < PetscMin(i - i % PANEL + PANEL, size); j++) PetscCall(MatSetValue(*A, i, j, 0, ADD_VALUES));
    PetscCall(MatRestoreRow(pattern, i, &n, &column, NULL));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatDestroy(&pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The product, and the factor of all rows and of the later ones, by the kernel and by the general method. */
static PetscErrorCode CheckKernels(Random *random, Mat A, PetscInt size, PetscBool single)
{
  const PetscReal tolerance = single ? 1e-5 : 1e-12;
  PetscBool       positive;
  Local           local;
  Vec             expected;

  PetscFunctionBegin;
  PetscCall(LocalCreate(A, 0, single, &local));
  PetscCall(FillAtRandom(random, local.in));
  PetscCall(VecDuplicate(local.in, &expected));
  PetscCall(MatMult(A, local.in, expected));
  LocalMatrixMultiply(&local.A, local.b, local.x);
  PetscCall(CheckSameVector("The product", local.out, expected, tolerance));
  for (PetscInt k = 0; k < 4; k++) {
    const PetscInt first = k < 2 ? 0 : size / 3;

    PetscCall(PetscArrayzero(local.all, first));
    PetscCall(ICCFactor(&local.icc, &local.A, local.all, (ICCVariant){.compensation = k % 2 ? 1e-30 : 0}, &positive));
    Check(positive, "The factor of a diagonally dominant matrix has broken down");
    ICCSolve(&local.icc, local.b, local.x);
    for (PetscInt i = 0; i < first; i++) Check(local.x[i] == 0, "A row that is not taken has been smoothed");
    PetscCall(CheckAgainstPC(&local, A, first, PCICC, tolerance));
  }
  PetscCall(VecDestroy(&expected));
  PetscCall(LocalFree(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sweep passes over the overlap. */
static PetscErrorCode CheckSweep(Random *random, Mat A, PetscInt size)
{
  const PetscInt first = size / 4;
  PetscInt      *row;
  Local          local;

  PetscFunctionBegin;
  PetscCall(LocalCreate(A, first, PETSC_FALSE, &local));
  PetscCall(FillAtRandom(random, local.in));
  PetscCall(PetscMalloc1(size, &row));
  for (PetscInt i = 0; i < size; i++) row[i] = i;
  LocalMatrixSweep(&local.A, size - first, row + first, local.b + first, local.x + first, local.work);
  PetscCall(CheckAgainstPC(&local, A, first, PCSOR, 1e-12));
  PetscCall(PetscFree(row));
  PetscCall(LocalFree(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunCase(PetscInt number)
{
  static Plain plain;
  Random       random = RandomCase(number);
  PetscInt     size;
  DM           dm;
  Mat          A;

  PetscFunctionBegin;
  RandomSpace(&random, number, &plain);
  PetscCall(PlainCreateDM(&plain, &dm));
  PetscCall(CreateDominant(dm, &A));
  PetscCall(MatGetSize(A, &size, NULL));
  if (size) PetscCall(CheckKernels(&random, A, size, (PetscBool)(number % 4 > 0)));
  if (size) PetscCall(CheckSweep(&random, A, size));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mass matrix of a rectangle is a Kronecker product of banded matrices, whose factor has no fill. A shift makes it indefinite. */
static PetscErrorCode CheckKronecker(PetscBool single, ICCVariant variant)
{
  Random    random = {5};
  PetscBool positive;
  Local     local;
  DM        dm;
  Mat       A;

  PetscFunctionBegin;
  PetscCall(CreateFromOptions("-dm_thb_degree 3,2 -dm_thb_cells 14,6", &dm));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(DMTHBAssembleMass(dm, A));
  PetscCall(LocalCreate(A, 0, single, &local));
  PetscCall(ICCFactor(&local.icc, &local.A, local.all, variant, &positive));
  PetscCall(FillAtRandom(&random, local.in));
  ICCSolve(&local.icc, local.b, local.x);
  PetscCall(CheckAgainstPC(&local, A, 0, PCLU, single ? 1e-3 : 1e-11));
  PetscCall(LocalFree(&local));
  PetscCall(MatShift(A, -0.1 / (14 * 6)));
  PetscCall(LocalCreate(A, 0, single, &local));
  PetscCall(ICCFactor(&local.icc, &local.A, local.all, variant, &positive));
  Check(!positive, "An indefinite matrix has been factored");
  PetscCall(LocalFree(&local));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Kershaw's matrix is positive definite, and IC(0) breaks down on it. One level of fill makes the factor exact. Full compensation gives
   M >= A, that is x^T A x <= x^T b for x = M^-1 b. Each entry stands for a multiple of the identity as large as a panel, since a single
   panel would be factored exactly. */
static PetscErrorCode CheckKershaw(PetscBool single, ICCVariant variant)
{
  const PetscScalar entry[4][4] = {{3, -2, 0, 2}, {-2, 3, -2, 0}, {0, -2, 3, -2}, {2, 0, -2, 3}};
  Random            random      = {3};
  PetscBool         positive;
  Local             local;
  Mat               A;

  PetscFunctionBegin;
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, 4 * PANEL, 4 * PANEL, 3, NULL, &A));
  for (PetscInt i = 0; i < 4 * PANEL; i++)
    for (PetscInt j = i % PANEL; j < 4 * PANEL; j += PANEL)
      if (entry[i / PANEL][j / PANEL] != 0) PetscCall(MatSetValue(A, i, j, entry[i / PANEL][j / PANEL], INSERT_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(LocalCreate(A, 0, single, &local));
  PetscCall(ICCFactor(&local.icc, &local.A, local.all, variant, &positive));
  Check(positive == (variant.fill || variant.compensation == 1), "Exactly the plain factor should break down");
  for (int trial = 0; positive && trial < 50; trial++) {
    PetscScalar work = 0, energy = 0;

    PetscCall(FillAtRandom(&random, local.in));
    ICCSolve(&local.icc, local.b, local.x);
    LocalMatrixMultiply(&local.A, local.x, local.work);
    for (PetscInt i = 0; i < local.A.size; i++) {
      work += local.x[i] * local.b[i];
      energy += local.x[i] * local.work[i];
    }
    Check(energy <= (1 + 1e-5) * work, "The factor overshoots");
    if (variant.fill) PetscCall(CheckAgainstPC(&local, A, 0, PCLU, single ? 1e-4 : 1e-12));
  }
  PetscCall(LocalFree(&local));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  const ICCVariant variants[] = {{.fill = 0}, {.fill = 1}, {.compensation = 1}};

  PetscFunctionBegin;
  for (size_t k = 0; k < 2 * PETSC_STATIC_ARRAY_LENGTH(variants); k++) {
    PetscCall(CheckKronecker((PetscBool)(k % 2), variants[k / 2]));
    PetscCall(CheckKershaw((PetscBool)(k % 2), variants[k / 2]));
  }
  PetscCall(RunCases(30, RunCase));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
