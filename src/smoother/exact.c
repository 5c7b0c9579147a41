#include "smoother/exact.h"
#include "sparse/symmetry.h"

/* A quotient x^T A x / x^T D x of this size stands for 0, where D has the magnitudes of the diagonal. */
#define ROUNDING 1e-15

/* The multiples of D that are tried on the diagonal. The least that helps spoils the least of the true small eigenvalues. */
static const PetscReal Shifts[] = {0, 1e-13, 1e-9};

PetscErrorCode KSPMakeDirect(KSP ksp)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCCHOLESKY));
  if (PetscDefined(HAVE_SUITESPARSE)) PetscCall(PCFactorSetMatSolverType(pc, MATSOLVERCHOLMOD));
  else PetscCall(PCFactorSetMatOrderingType(pc, MATORDERINGND));
  /* The tolerance for a zero pivot is absolute, and would refuse a matrix for its scale. CHOLMOD has none. */
  PetscCall(PCFactorSetZeroPivot(pc, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets exact->row, and gives the upper triangle of the submatrix. Each of its rows begins with the diagonal. */
static PetscErrorCode SelectRows(const Rows *lower, const unsigned char taken[], Exact *exact, Rows *upper)
{
  PetscInt *number;
  Rows      part;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(lower->count, &exact->row));
  PetscCall(PetscMalloc1(lower->count, &number));
  PetscCall(RowsCreate(lower->count, lower->entries, &part));
  for (PetscInt i = 0; i < lower->count; i++) {
    if (!taken[i]) continue;
    number[i]                  = exact->count;
    exact->row[exact->count++] = i;
    for (PetscInt k = lower->start[i]; k < lower->start[i + 1]; k++)
      if (taken[lower->column[k]]) RowsPut(&part, number[lower->column[k]], lower->value[k]);
    RowsEnd(&part);
  }
  PetscCall(RowsTranspose(&part, part.count, upper));
  PetscCall(RowsFree(&part));
  PetscCall(PetscFree(number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExactUseAIJ(Exact *exact)
{
  PetscBool aij;
  Mat       A;

  PetscFunctionBegin;
  if (!exact->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetOperators(exact->ksp, &A, NULL));
  PetscCall(MatIsAIJ(A, &aij));
  if (aij) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatConvert(A, MATSEQAIJ, MAT_INITIAL_MATRIX, &A));
  PetscCall(MatSetOption(A, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(KSPReset(exact->ksp));
  PetscCall(KSPSetOperators(exact->ksp, A, A));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CHOLMOD reads an SBAIJ matrix in place. */
static PetscErrorCode SetOperator(Exact *exact, const Rows *upper, PetscBool touched)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(MatCreate(PETSC_COMM_SELF, &A));
  PetscCall(MatSetSizes(A, upper->count, upper->count, upper->count, upper->count));
  PetscCall(MatSetType(A, MATSEQSBAIJ));
  PetscCall(MatSeqSBAIJSetPreallocationCSR(A, 1, upper->start, upper->column, upper->value));
  PetscCall(KSPReset(exact->ksp));
  PetscCall(KSPSetOperators(exact->ksp, A, A));
  PetscCall(MatDestroy(&A));
  if (touched || !PetscDefined(HAVE_SUITESPARSE)) PetscCall(ExactUseAIJ(exact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  CHOLMOD prints a warning at a negative pivot, of which PETSc makes an error, and its simplicial method does not notice one. Only the
  options database can change the first and the last, so an untouched KSP is set up under a database of its own.
*/
static PetscErrorCode SetUpQuietly(KSP ksp, PetscBool touched, PetscErrorCode *error)
{
  PetscOptions quiet = NULL;

  PetscFunctionBegin;
  if (!touched) {
    const char *prefix;

    PetscCall(KSPGetOptionsPrefix(ksp, &prefix));
    PetscCall(PetscOptionsCreate(&quiet));
    if (prefix) PetscCall(PetscOptionsPrefixPush(quiet, prefix));
    PetscCall(PetscOptionsInsertString(quiet, "-mat_cholmod_print 0 -mat_cholmod_factor supernodal"));
    if (prefix) PetscCall(PetscOptionsPrefixPop(quiet));
    PetscCall(PetscOptionsPush(quiet));
  }
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  const int depth = StackDepth();

  *error = KSPSetUp(ksp);
  StackRestore(depth);
  PetscCall(PetscPopErrorHandler());
  if (quiet) PetscCall(PetscOptionsPop());
  if (quiet) PetscCall(PetscOptionsDestroy(&quiet));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step of inverse iteration from a random vector. Its quotient is tiny only if the matrix is singular up to rounding. */
static PetscErrorCode IsClearlyDefinite(const Exact *exact, const PetscScalar magnitude[], PetscBool *definite)
{
  const PetscScalar *x;
  PetscScalar       *b, energy = 0, square = 0;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(exact->b, &b));
  for (PetscInt k = 0; k < exact->count; k++) b[k] = PetscSqrtReal(magnitude[k]) * PseudoRandom(k);
  PetscCall(VecRestoreArrayWrite(exact->b, &b));
  PetscCall(KSPSolve(exact->ksp, exact->b, exact->x));
  PetscCall(VecDot(exact->x, exact->b, &energy));
  PetscCall(VecGetArrayRead(exact->x, &x));
  for (PetscInt k = 0; k < exact->count; k++) square += magnitude[k] * x[k] * x[k];
  PetscCall(VecRestoreArrayRead(exact->x, &x));
  *definite = (PetscBool)(energy > ROUNDING * square);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the null vectors v and the weights w = D v, for which v . w = 1: x -= sum of (w . x) v, or the transpose. */
static PetscErrorCode Project(const Exact *exact, PetscBool transpose, Vec x, PetscScalar part[])
{
  PetscFunctionBegin;
  if (!exact->nullity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecMDot(x, exact->nullity, transpose ? exact->null : exact->weights, part));
  for (PetscInt k = 0; k < exact->nullity; k++) PetscCall(VecAXPY(x, -part[k], transpose ? exact->weights[k] : exact->null[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shifted factor would amplify the rounding of a residual along the null space by 1 / shift, which stalls the outer solver. Inverse
   iteration finds those vectors one after another, by their quotient, which is the shift. */
static PetscErrorCode FindNullVectors(Exact *exact, PetscScalar magnitude[], PetscReal shift)
{
  PetscScalar part[MOST_NULL_VECTORS], energy = 0, square = 1;
  Vec         D;

  PetscFunctionBegin;
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, exact->count, magnitude, &D));
  while (exact->nullity < MOST_NULL_VECTORS) {
    PetscScalar *b;

    PetscCall(VecGetArrayWrite(exact->b, &b));
    for (PetscInt k = 0; k < exact->count; k++) b[k] = PetscSqrtReal(magnitude[k]) * PseudoRandom(k + exact->nullity * exact->count);
    PetscCall(VecRestoreArrayWrite(exact->b, &b));
    for (PetscInt step = 0; step < 3; step++) {
      PetscCall(Project(exact, PETSC_TRUE, exact->b, part));
      PetscCall(KSPSolve(exact->ksp, exact->b, exact->x));
      PetscCall(Project(exact, PETSC_FALSE, exact->x, part));
      PetscCall(VecDot(exact->x, exact->b, &energy));
      PetscCall(VecPointwiseMult(exact->b, D, exact->x));
      PetscCall(VecDot(exact->x, exact->b, &square));
    }
    if (!(energy < 1.1 * shift * square)) break;
    PetscCall(VecDuplicate(exact->x, &exact->null[exact->nullity]));
    PetscCall(VecDuplicate(exact->x, &exact->weights[exact->nullity]));
    PetscCall(VecAXPBY(exact->null[exact->nullity], 1 / PetscSqrtReal(square), 0, exact->x));
    PetscCall(VecAXPBY(exact->weights[exact->nullity++], 1 / PetscSqrtReal(square), 0, exact->b));
  }
  PetscCall(VecDestroy(&D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solver that the user has chosen gets one try, and is not probed. */
static PetscErrorCode Factor(Exact *exact, Rows *upper, PetscScalar magnitude[], PetscBool touched, ExactOutcome *outcome, Fault *fault)
{
  PetscBool cholesky, definite = PETSC_FALSE;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(exact->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCHOLESKY, &cholesky));
  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(Shifts) && !definite; s++) {
    PetscErrorCode error = PETSC_SUCCESS;
    PCFailedReason reason;
    char          *message;

    for (PetscInt k = 0; k < exact->count; k++) upper->value[upper->start[k]] += Shifts[s] * magnitude[k];
    PetscCall(SetOperator(exact, upper, touched));
    PetscCall(SetUpQuietly(exact->ksp, touched, &error));
    PetscCall(PCGetFailedReason(pc, &reason));
    if (error && error != PETSC_ERR_MAT_CH_ZRPVT) {
      PetscCall(PetscErrorMessage(error, NULL, (void *)&message));
      FaultSet(fault, error, "The coarsest solve could not be set up: %s", message);
    }
    *outcome = error || reason ? EXACT_FAILED : s ? EXACT_SINGULAR : EXACT_DEFINITE;
    if (!cholesky || fault->code) PetscFunctionReturn(PETSC_SUCCESS);
    if (*outcome != EXACT_FAILED) PetscCall(IsClearlyDefinite(exact, magnitude, &definite));
    if (definite && s) PetscCall(FindNullVectors(exact, magnitude, Shifts[s]));
  }
  if (!definite) *outcome = EXACT_INDEFINITE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExactCreate(KSP ksp, const Rows *lower, const unsigned char taken[], ExactPlan plan, Exact *exact, ExactOutcome *outcome,
                           Fault *fault)
{
  PetscScalar *magnitude;
  Rows         upper;

  PetscFunctionBegin;
  *exact   = (Exact){.ksp = ksp};
  *outcome = EXACT_DEFINITE;
  PetscCall(PetscObjectReference((PetscObject)ksp));
  PetscCall(SelectRows(lower, taken, exact, &upper));
  PetscCall(PetscMalloc1(exact->count, &magnitude));
  for (PetscInt k = 0; k < exact->count; k++) {
    PetscScalar *diagonal = &upper.value[upper.start[k]];

    magnitude[k] = PetscMax(PetscAbsScalar(*diagonal), plan.magnitude ? plan.magnitude[exact->row[k]] : 0);
    *diagonal *= 1 + plan.shift;
  }
  if (exact->count) {
    if (!ksp) PetscCall(KSPCreate(PETSC_COMM_SELF, &exact->ksp));
    if (!ksp) PetscCall(KSPSetOptionsPrefix(exact->ksp, "bpxthb_rim_"));
    if (!ksp) PetscCall(KSPMakeDirect(exact->ksp));
    PetscCall(VecCreateSeq(PETSC_COMM_SELF, exact->count, &exact->b));
    PetscCall(VecDuplicate(exact->b, &exact->x));
    PetscCall(Factor(exact, &upper, magnitude, plan.touched, outcome, fault));
  }
  PetscCall(PetscFree(magnitude));
  PetscCall(RowsFree(&upper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExactFree(Exact *exact)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&exact->ksp));
  PetscCall(VecDestroy(&exact->b));
  PetscCall(VecDestroy(&exact->x));
  PetscCall(PetscFree(exact->row));
  for (PetscInt k = 0; k < exact->nullity; k++) {
    PetscCall(VecDestroy(&exact->null[k]));
    PetscCall(VecDestroy(&exact->weights[k]));
  }
  exact->count = exact->nullity = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ExactAddSolve(const Exact *exact, PetscBool transpose, PetscScalar a, const PetscScalar b[], PetscScalar x[])
{
  const PetscScalar *solution;
  PetscScalar       *given, part[2][MOST_NULL_VECTORS];

  PetscFunctionBegin;
  if (!exact->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayWrite(exact->b, &given));
  for (PetscInt k = 0; k < exact->count; k++) given[k] = b[exact->row[k]];
  PetscCall(VecRestoreArrayWrite(exact->b, &given));
  PetscCall(Project(exact, PETSC_TRUE, exact->b, part[0]));
  PetscCall((transpose ? KSPSolveTranspose : KSPSolve)(exact->ksp, exact->b, exact->x));
  PetscCall(Project(exact, PETSC_FALSE, exact->x, part[1]));
  /* On the null space it is the inverse of D, and so still definite. */
  if (exact->nullity) PetscCall(VecMAXPY(exact->x, exact->nullity, part[0], (Vec *)exact->null));
  PetscCall(VecGetArrayRead(exact->x, &solution));
  for (PetscInt k = 0; k < exact->count; k++) x[exact->row[k]] += a * solution[k];
  PetscCall(VecRestoreArrayRead(exact->x, &solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}
