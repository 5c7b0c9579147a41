/* The packed matrix and the smoother of the preset fast, against AIJ, PETSc's own factorisation and the theory. */
/* ranks: 1 3 */
#include "support/plainmesh.h"
#include "smoother/icc.h"
#include "smoother/packed.h"
#include "support/steps.h"

static PetscErrorCode CreateSmoother(Mat A, ICCVariant variant, PC *pc, PetscBool *positive)
{
  PCFailedReason reason;

  PetscFunctionBegin;
  PetscCall(CreatePC(A, pc));
  PetscCall(PCSetType(*pc, PCBPXTHBICC));
  PetscCall(ICCConfigure(*pc, variant, 0, NULL));
  PetscCall(PCSetUp(*pc));
  PetscCall(PCGetFailedReason(*pc, &reason));
  *positive = (PetscBool)!reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On one rank: the matrix as it is stored, with the zeros that fill up its corners. */
static PetscErrorCode Unpack(Mat M, Mat *A)
{
  Packed *packed;
  Rows    lower;

  PetscFunctionBegin;
  PetscCall(MatGetPacked(M, &packed));
  PetscCall(PackedGetLowerTriangle(packed, &lower));
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_WORLD, lower.count, lower.count, PetscMin(lower.count, 2000), NULL, A));
  for (PetscInt i = 0; i < lower.count; i++) {
    const SparseRow row = RowsGet(&lower, i);

    PetscCall(MatSetValues(*A, 1, &i, row.length, row.column, row.value, INSERT_VALUES));
    PetscCall(MatSetValues(*A, row.length, row.column, 1, &i, row.value, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(RowsFree(&lower));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The packed factor solves like PCICC on the same pattern. A tiny compensation changes nothing but the kernel that computes it. */
static PetscErrorCode CheckFactor(Mat packed, PetscReal compensation, Vec b, Vec x, Vec expected)
{
  PetscBool positive;
  Mat       A;
  PC        ours, theirs;

  PetscFunctionBegin;
  PetscCall(CreateSmoother(packed, (ICCVariant){.compensation = compensation}, &ours, &positive));
  Check(positive, "IC(0) has broken down on a matrix with a heavy diagonal");
  PetscCall(Unpack(packed, &A));
  PetscCall(CreatePC(A, &theirs));
  PetscCall(PCSetType(theirs, PCICC));
  PetscCall(PCApply(ours, b, x));
  PetscCall(PCApply(theirs, b, expected));
  PetscCall(CheckSameVector("The packed solve", x, expected, 1e-4));
  PetscCall(PCDestroy(&ours));
  PetscCall(PCDestroy(&theirs));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Packs A in the place of another packed matrix. */
static PetscErrorCode Repack(Mat A, Mat *packed)
{
  Submatrix   base;
  LowerMatrix matrix;
  Packer     *packer;
  SparseRow   row;

  PetscFunctionBegin;
  PetscCall(LowerMatrixCreateWhole(A, &base, &matrix));
  PetscCall(PackerBegin(&matrix, NULL, *packed, &packer));
  PetscCall(MatDestroy(packed));
  for (PetscInt i = 0; i < matrix.owned; i++) {
    PetscCall(LowerMatrixGetRow(&matrix, i, &row));
    PetscCall(PackerPutRow(packer, row));
  }
  PetscCall(PackerEnd(&packer, packed));
  PetscCall(LowerMatrixFree(&matrix));
  PetscCall(SubmatrixFree(&base));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pairs of the identity are too few for A, and must be made anew. Those of A then take its new values. */
static PetscErrorCode CheckRepacking(Mat A, Vec b, Vec x, Vec expected)
{
  PetscInt rows;
  Mat      identity, packed;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, &identity));
  PetscCall(MatAssemblyBegin(identity, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(identity, MAT_FINAL_ASSEMBLY));
  PetscCall(MatShift(identity, 1));
  PetscCall(MatCreatePacked(identity, NULL, &packed));
  for (int k = 0; k < 2; k++) {
    PetscCall(MatShift(A, 1));
    PetscCall(Repack(A, &packed));
    PetscCall(MatMult(packed, b, x));
    PetscCall(MatMult(A, b, expected));
    PetscCall(CheckSameVector("The product after repacking", x, expected, 2e-7));
  }
  PetscCall(MatDestroy(&packed));
  PetscCall(MatDestroy(&identity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunCase(PetscInt number)
{
  static Plain plain;
  Random       random = RandomCase(number);
  PetscInt     size;
  DM           dm;
  Mat          A, packed;
  Vec          b, x, expected;

  PetscFunctionBegin;
  RandomSpace(&random, number, &plain);
  PetscCall(PlainCreateDM(&plain, &dm));
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(b, &expected));
  PetscCall(MatGetDiagonal(A, x));
  PetscCall(VecScale(x, 0.1));
  PetscCall(MatDiagonalSet(A, x, ADD_VALUES));
  PetscCall(MatCreatePacked(A, NULL, &packed));
  PetscCall(FillAtRandom(&random, b));
  PetscCall(MatMult(packed, b, x));
  PetscCall(MatMult(A, b, expected));
  PetscCall(CheckSameVector("The packed product", x, expected, 2e-7));
  PetscCall(VecGetSize(b, &size));
  if (PetscGlobalSize == 1 && size) {
    PetscCall(CheckFactor(packed, 0, b, x, expected));
    PetscCall(CheckFactor(packed, 1e-12, b, x, expected));
  }
  PetscCall(CheckRepacking(A, b, x, expected));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&expected));
  PetscCall(MatDestroy(&packed));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where each rank's factor is exact, the diagonal of G A G^T is 1, so B A = G^T G A has the trace of the identity. */
static PetscErrorCode CheckTrace(const char space[], ICCVariant variant)
{
  PetscBool   positive;
  PetscInt    n;
  PetscScalar trace = 0;
  DM          dm;
  Mat         M;
  PC          pc;
  Vec         unit, column, image;

  PetscFunctionBegin;
  PetscCall(CreateFromOptions(space, &dm));
  PetscCall(DMCreateMatrix(dm, &M));
  PetscCall(DMTHBAssembleMass(dm, M));
  PetscCall(CreateSmoother(M, variant, &pc, &positive));
  Check(positive, "The factor has broken down with %s", space);
  PetscCall(MatCreateVecs(M, &unit, &column));
  PetscCall(VecDuplicate(unit, &image));
  PetscCall(VecGetSize(unit, &n));
  for (PetscInt i = 0; i < n; i++) {
    PetscScalar entry;

    PetscCall(VecZeroEntries(unit));
    PetscCall(VecSetValue(unit, i, 1, INSERT_VALUES));
    PetscCall(VecAssemblyBegin(unit));
    PetscCall(VecAssemblyEnd(unit));
    PetscCall(MatMult(M, unit, column));
    PetscCall(PCApply(pc, column, image));
    PetscCall(VecDot(image, unit, &entry));
    trace += entry;
  }
  CheckClose(trace, (PetscReal)n, variant.single ? 1e-4 : 1e-10);
  PetscCall(VecDestroy(&unit));
  PetscCall(VecDestroy(&column));
  PetscCall(VecDestroy(&image));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&M));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every variant notices that a matrix is not positive definite. */
static PetscErrorCode CheckIndefinite(ICCVariant variant)
{
  PetscBool positive;
  DM        dm;
  Mat       A;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(CreateFromOptions("-dm_thb_degree 1 -dm_thb_tile_size 2", &dm));
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(MatShift(A, -2.5)); /* the diagonal is 8/3 */
  PetscCall(CreateSmoother(A, variant, &pc, &positive));
  Check(!positive, "An indefinite matrix has been factored");
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On one rank, for Kershaw's positive definite matrix, on which IC(0) breaks down. One level of fill makes the factor exact. Full
   compensation gives M >= A, that is x^T A x <= x^T b for x = M^-1 b. Each entry stands for a multiple of the identity as large as a
   panel, since a single panel would be factored exactly. */
static PetscErrorCode CheckKershaw(ICCVariant variant)
{
  const PetscScalar entry[4][4] = {{3, -2, 0, 2}, {-2, 3, -2, 0}, {0, -2, 3, -2}, {2, 0, -2, 3}};
  Random            random      = {3};
  PetscBool         positive;
  PetscScalar       work, energy;
  Mat               A;
  PC                pc;
  Vec               b, x, image;

  PetscFunctionBegin;
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_WORLD, 4 * PANEL, 4 * PANEL, 3, NULL, &A));
  for (PetscInt i = 0; i < 4 * PANEL; i++)
    for (PetscInt j = i % PANEL; j < 4 * PANEL; j += PANEL)
      if (entry[i / PANEL][j / PANEL] != 0) PetscCall(MatSetValue(A, i, j, entry[i / PANEL][j / PANEL], INSERT_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(b, &image));
  PetscCall(CreateSmoother(A, variant, &pc, &positive));
  Check(positive == (variant.fill || variant.compensation == 1), "Exactly the plain factor should break down");
  const int trials = positive ? 50 : 0;

  for (int trial = 0; trial < trials; trial++) {
    PetscCall(FillAtRandom(&random, b));
    PetscCall(PCApply(pc, b, x));
    PetscCall(MatMult(A, x, image));
    PetscCall(VecDot(x, b, &work));
    PetscCall(VecDot(x, image, &energy));
    Check(energy <= (1 + 1e-5) * work, "The factor overshoots");
    if (variant.fill) PetscCall(CheckSameVector("The solve with fill", image, b, 1e-12));
  }
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&image));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  const ICCVariant variants[] = {{.single = PETSC_TRUE}, {.fill = 0}, {.fill = 1}, {.compensation = 1}};

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(variants); k++) {
    PetscCall(CheckTrace("-dm_thb_dim 1 -dm_thb_degree 5 -dm_thb_dof 3 -dm_thb_cells 20 -dm_thb_tile_size 2", variants[k]));
    PetscCall(CheckIndefinite(variants[k]));
    if (PetscGlobalSize > 1) continue;
    PetscCall(CheckTrace("-dm_thb_degree 3,2 -dm_thb_cells 14,6", variants[k])); /* a Kronecker product */
    PetscCall(CheckKershaw(variants[k]));
  }
  PetscCall(RunCases(PetscGlobalSize == 1 ? 30 : 12, RunCase));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
