/* ranks: 1 3 */
/* Matrices that are not symmetric positive definite: what is detected, what is solved, and what fails with its cause. */
#include "support/operators.h"

#define SPACE "-dm_thb_degree 2 -dm_thb_tile_size 4 "

static Random generator = {2};

static PetscErrorCode CreateWithPreset(Mat A, PCBPXTHBPreset preset, PC *pc)
{
  PetscFunctionBegin;
  PetscCall(CreatePC(A, pc));
  PetscCall(PCBPXTHBSetPreset(*pc, preset));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckView(PC pc, const char phrase[], PetscBool expected)
{
  char        text[4096] = "";
  PetscViewer viewer;

  PetscFunctionBegin;
  PetscCall(PCSetUp(pc));
  PetscCall(PetscViewerASCIIOpen(PETSC_COMM_WORLD, "view.txt", &viewer));
  PetscCall(PCView(pc, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  if (PetscGlobalRank) PetscFunctionReturn(PETSC_SUCCESS);
  FILE *file = fopen("view.txt", "r");

  Check(file, "The view was not written");
  const size_t length = fread(text, 1, sizeof(text) - 1, file);

  Check(!fclose(file) && length && !strstr(text, phrase) == !expected, "The view is wrong about \"%s\":\n%s", phrase, text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a random right-hand side, or one that has a random solution. */
static PetscErrorCode SolveRandom(PC pc, KSPType method, PetscBool consistent, PetscInt most, Outcome *outcome)
{
  Mat A;
  Vec b, x;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, &A, NULL));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(FillAtRandom(&generator, consistent ? x : b));
  if (consistent) PetscCall(MatMult(A, x, b));
  PetscCall(VecDestroy(&x));
  PetscCall(SolveAndMeasure(pc, method, most, b, outcome));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both presets solve the system, and their views have the phrase and say whether the symmetric part is taken. */
static PetscErrorCode CheckSolved(const char space[], Operator op, KSPType method, PetscInt most, const char phrase[])
{
  DM  dm;
  Mat A;

  PetscFunctionBegin;
  PetscCall(CreateFront(space, 3, &dm));
  PetscCall(CreateOperator(dm, op, &A));
  for (PCBPXTHBPreset preset = PC_BPXTHB_PRESET_BPX; preset <= PC_BPXTHB_PRESET_FAST; preset++) {
    Outcome outcome;
    PC      pc;

    PetscCall(CreateWithPreset(A, preset, &pc));
    PetscCall(SolveRandom(pc, method, PETSC_TRUE, most, &outcome));
    Check(outcome.reason > 0 && outcome.residual < 1e-6, "Where \"%s\", %s ends with %s after %d iterations, at a residual of %g", phrase,
          method, KSPConvergedReasons[outcome.reason], (int)outcome.iterations, (double)outcome.residual);
    PetscCall(CheckView(pc, phrase, PETSC_TRUE));
    PetscCall(CheckView(pc, "symmetric part", (PetscBool)(op.velocity != 0)));
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The preconditioner of K plus a skew matrix is that of K. With a constant velocity and Dirichlet sides, advection is skew. One entry
   that is off by a millionth is noticed, although the matrix still has MAT_SYMMETRIC; rounding is not. */
static PetscErrorCode TestDetection(void)
{
  PetscInt    first, end;
  PetscScalar entry;
  DM          dm;
  Mat         K, A;
  PC          pc, reference;
  Vec         b, x, expected;

  PetscFunctionBegin;
  PetscCall(CreateFront(SPACE, 4, &dm));
  PetscCall(CreateOperator(dm, (Operator){.reaction = 1}, &K));
  PetscCall(CreateOperator(dm, (Operator){.reaction = 1, .velocity = 50}, &A));
  PetscCall(MatCreateVecs(K, &x, &b));
  PetscCall(VecDuplicate(x, &expected));
  PetscCall(FillAtRandom(&generator, b));
  PetscCall(CreatePC(K, &reference));
  PetscCall(CreatePC(A, &pc));
  PetscCall(PCApply(reference, b, expected));
  PetscCall(PCApply(pc, b, x));
  PetscCall(CheckSameVector("The preconditioner with advection", x, expected, 1e-10));
  PetscCall(CheckView(reference, "not symmetric", PETSC_FALSE));

  PetscCall(DMTHBAssembleStiffness(dm, K));
  PetscCall(MatSetOption(K, MAT_SYMMETRY_ETERNAL, PETSC_TRUE));
  PetscCall(CheckView(reference, "not symmetric", PETSC_FALSE));
  PetscCall(MatGetOwnershipRange(K, &first, &end));
  if (PetscGlobalRank == PetscGlobalSize - 1) {
    const PetscInt *columns;
    PetscInt        n, column;

    PetscCall(MatGetRow(K, first, &n, &columns, NULL));
    column = columns[0] == first ? columns[1] : columns[0];
    PetscCall(MatRestoreRow(K, first, &n, &columns, NULL));
    PetscCall(MatGetValue(K, first, first, &entry));
    PetscCall(MatSetValue(K, first, column, 1e-6 * entry, ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(K, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(K, MAT_FINAL_ASSEMBLY));
  PetscCall(CheckView(reference, "not symmetric", PETSC_TRUE));
  PetscCall(PCDestroy(&pc));
  PetscCall(PCDestroy(&reference));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&expected));
  PetscCall(MatDestroy(&K));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The space is too large for LU. Multigrid solves a mildly indefinite matrix, and the levels, if they are all that is allowed, refuse it. */
static PetscErrorCode TestRefusal(void)
{
  PCFailedReason reason;
  Outcome        outcome;
  DM             dm;
  Mat            A, M;
  PC             pc;

  PetscFunctionBegin;
  PetscCall(CreateFromOptions("-dm_thb_degree 3 -dm_thb_cells 13 -dm_refine 4", &dm));
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(DMCreateMatrix(dm, &M));
  PetscCall(DMTHBAssembleMass(dm, M));
  PetscCall(MatAXPY(A, -60, M, SAME_NONZERO_PATTERN));
  PetscCall(CreatePC(A, &pc));
  PetscCall(SolveRandom(pc, KSPGMRES, PETSC_FALSE, 20, &outcome));
  Check(outcome.reason > 0 && outcome.residual < 1e-6, "Helmholtz's equation ends with %s", KSPConvergedReasons[outcome.reason]);
  PetscCall(CheckView(pc, "multigrid", PETSC_TRUE));
  PetscCall(PCBPXTHBSetMethod(pc, PC_BPXTHB_METHOD_LEVELS));
  PetscCall(SolveRandom(pc, KSPGMRES, PETSC_FALSE, 10, &outcome));
  PetscCall(PCGetFailedReason(pc, &reason));
  Check(outcome.reason == KSP_DIVERGED_PC_FAILED && reason == PC_FACTOR_NUMERIC_ZEROPIVOT, "An unstable solve ends with %s and %s",
        KSPConvergedReasons[outcome.reason], PCFailedReasons[reason]);
  PetscCall(CheckView(pc, "not positive definite", PETSC_TRUE));

  PetscCall(MatScale(A, 2));
  PetscCall(PCSetErrorIfFailure(pc, PETSC_TRUE));
  CheckFails(PCSetUp(pc), "not positive definite");
  PetscCall(DMTHBAssembleStiffness(dm, A));
  PetscCall(PCBPXTHBSetPreset(pc, PC_BPXTHB_PRESET_FAST));
  PetscCall(SolveRandom(pc, KSPCG, PETSC_FALSE, 20, &outcome));
  Check(outcome.reason > 0, "After a refusal, a definite matrix ends with %s", KSPConvergedReasons[outcome.reason]);
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&M));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Neumann problem with no null space attached has no solution for a random right-hand side. */
static PetscErrorCode TestInconsistent(void)
{
  const KSPType methods[] = {KSPCG, KSPGMRES, KSPMINRES, KSPBCGS};
  DM            dm;
  Mat           A;
  PC            pc;

  PetscFunctionBegin;
  PetscCall(CreateFront(SPACE "-dm_thb_cells 4 -dm_thb_dirichlet none", 3, &dm));
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(CreatePC(A, &pc));
  for (size_t m = 0; m < PETSC_STATIC_ARRAY_LENGTH(methods); m++) {
    Outcome outcome;

    PetscCall(SolveRandom(pc, methods[m], PETSC_FALSE, 60, &outcome));
    Check(outcome.reason < 0, "%s ends with %s, though there is no solution", methods[m], KSPConvergedReasons[outcome.reason]);
  }
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A derivative of B-spline i of degree p on n equal cells with open knots, at x < 1, by the recurrence of Cox and de Boor. */
static PetscReal Knot(PetscInt degree, PetscInt n, PetscInt i)
{
  return (PetscReal)PetscClipInterval(i - degree, 0, n) / (PetscReal)n;
}

static PetscReal BSpline(PetscInt degree, PetscInt n, PetscInt i, PetscInt p, PetscInt derivative, PetscReal x) // NOLINT(misc-no-recursion)
{
  const PetscReal a = Knot(degree, n, i), b = Knot(degree, n, i + p), c = Knot(degree, n, i + 1), d = Knot(degree, n, i + p + 1);
  const PetscInt  lower = PetscMax(derivative - 1, 0);
  PetscReal       sum   = 0;

  if (!p) return a <= x && x < d;
  if (b > a) sum += (derivative ? (PetscReal)p : x - a) / (b - a) * BSpline(degree, n, i, p - 1, lower, x);
  if (d > c) sum += (derivative ? (PetscReal)-p : d - x) / (d - c) * BSpline(degree, n, i + 1, p - 1, lower, x);
  return sum;
}

static PetscReal AtGreville(PetscInt p, PetscInt n, PetscInt point, PetscInt function, PetscInt derivative)
{
  PetscReal x = 0;

  for (PetscInt k = 1; k <= p; k++) x += Knot(p, n, point + k) / (PetscReal)p;
  return BSpline(p, n, function, p, derivative, x);
}

/* Minus the Laplacian at the Greville points of the interior functions, in natural numbering. */
static PetscErrorCode CreateCollocation(PetscInt p, PetscInt n, Mat *A)
{
  const PetscInt m = n + p - 2, width = PetscSqr(2 * p + 1);
  PetscInt       first, end;

  PetscFunctionBegin;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, m * m, m * m, width, NULL, width, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    const PetscInt i = row % m + 1, j = row / m + 1;

    for (PetscInt l = PetscMax(1, j - p); l <= PetscMin(m, j + p); l++)
      for (PetscInt k = PetscMax(1, i - p); k <= PetscMin(m, i + p); k++) {
        const PetscReal value =
            -AtGreville(p, n, i, k, 2) * AtGreville(p, n, j, l, 0) - AtGreville(p, n, i, k, 0) * AtGreville(p, n, j, l, 2);

        if (value != 0) PetscCall(MatSetValue(*A, row, (l - 1) * m + k - 1, value, INSERT_VALUES));
      }
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestCollocation(PetscInt p)
{
  char options[64];
  DM   dm;
  Mat  A;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(options, sizeof(options), "-dm_thb_degree %d -dm_thb_cells 4 -dm_refine 3", (int)p));
  PetscCall(CreateFromOptions(options, &dm));
  PetscCall(CreateCollocation(p, 32, &A));
  for (PCBPXTHBPreset preset = PC_BPXTHB_PRESET_BPX; preset <= PC_BPXTHB_PRESET_FAST; preset++) {
    Outcome outcome;
    PC      pc;

    PetscCall(CreateWithPreset(A, preset, &pc));
    PetscCall(PCBPXTHBSetDM(pc, dm));
    PetscCall(SolveRandom(pc, KSPGMRES, PETSC_FALSE, 500, &outcome));
    Check(outcome.reason > 0 && outcome.residual < 1e-6, "Collocation of degree %d ends with %s, at a residual of %g", (int)p,
          KSPConvergedReasons[outcome.reason], (double)outcome.residual);
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  const PetscReal diagonals[] = {1, 1e-6, 1e6};

  PetscFunctionBegin;
  PetscCall(TestDetection());
  PetscCall(CheckSolved(SPACE, (Operator){.velocity = 15}, KSPGMRES, 150, "not symmetric"));
  PetscCall(CheckSolved(SPACE, (Operator){.velocity = 120}, KSPGMRES, 1000, "not symmetric"));
  PetscCall(CheckSolved(SPACE "-dm_thb_dirichlet 3", (Operator){.velocity = 120, .zeroedRows = 1}, KSPGMRES, 1000, "only a diagonal"));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(diagonals); k++)
    PetscCall(CheckSolved(SPACE "-dm_thb_dirichlet 3", (Operator){.zeroedRows = diagonals[k]}, KSPCG, 50, "only a diagonal"));
  PetscCall(CheckSolved(SPACE, (Operator){.reaction = -1000}, KSPCG, 2, "not positive definite"));
  PetscCall(CheckSolved(SPACE "-dm_thb_cells 4 -dm_thb_dirichlet none", (Operator){.nitsche = 2}, KSPCG, 2, "not positive definite"));
  PetscCall(TestRefusal());
  PetscCall(TestInconsistent());
  for (PetscInt p = 2; p <= 4; p++) PetscCall(TestCollocation(p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
