/*
  Sets up the solvers of all levels. Each rank factors all its blocks without a message, and one reduction tells all how that went.

  An incomplete factor may break down, or overshoot, which means that the smoother times the matrix has a large eigenvalue. Such a level tries
  the next of these remedies, together with all others that need one.
    1. At a high degree, the trouble is where old and new functions meet, and on a trimmed domain it is along the cut. The factor then
       leaves out the old or the small rows, and an exact solve on that rim follows it.
    2. More and more compensation. With the most, no factor of a positive definite matrix breaks down or overshoots.
    3. One level of fill, after which 2 starts again. It comes if compensation leaves the factor very weak, or at a high degree in place of
       any but the least.
*/
#include "multilevel/level.h"

#define LANCZOS_STEPS 5
#define OVERSHOOT     2.0  /* an estimate of the largest eigenvalue above this calls for a remedy; the guard of the cycle copes with less */
#define SMALL_ROW     2    /* an entry of so many times the diagonal shows a function that is small beside its neighbours */
#define WEAK          0.33 /* of the mean eigenvalue, which is 1 for an exact factor */
#define VERY_WEAK     0.2
#define UNDAMPED      1.8 /* the largest eigenvalue up to which a smoother of the user's is left as it is, */
#define DAMPED        1.3 /* and where damping puts a larger one */

static const PetscReal Compensations[] = {0, 0.01, 0.1, 0.3, 1};

/* What each rank tells of each level. The greatest counts. */
typedef struct {
  int broken, wantsRim, outcome, fault;
} Report;

/* On one rank, the coarsest KSP is sequential, and the exact solve runs it whatever its type. */
static PetscErrorCode FindKind(Level *level)
{
  const Multilevel *multilevel = level->multilevel;
  const PetscBool   coarsest = LevelIsCoarsestSolve(level), converges = level->converges, once = level->once;
  const SolverKind  kind   = level->kind;
  PetscBool         sweeps = PETSC_FALSE;
  PC                pc;

  PetscFunctionBegin;
  PetscCall(SubSolvesFind(multilevel->subSolves, coarsest ? COARSEST_SOLVE : level->number, &level->sub.ksp, &level->sub.touched));
  if (coarsest && multilevel->size == 1) level->sub.ksp = NULL;
  PetscCall(SubSolveGetKind(level->sub.ksp, coarsest, &level->kind, &level->once));
  if (level->sub.ksp && level->once && multilevel->size == 1) {
    PetscCall(KSPGetPC(level->sub.ksp, &pc));
    PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCSOR, &sweeps));
  }
  level->converges = (PetscBool)(sweeps || level == multilevel->level || multilevel->plan.additive);
  if (level->kind != kind || level->once != once || level->converges != converges) level->measured = PETSC_FALSE;
  if (level->kind != kind) level->own.ready = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultilevelFindKinds(Multilevel *multilevel)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l < multilevel->count; l++) PetscCall(FindKind(&multilevel->level[l]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A coarse diagonal entry is a sum of finer entries, which may cancel. The restriction of the finer diagonal tells how large they were. */
static PetscErrorCode RestrictDiagonal(Multilevel *multilevel)
{
  const Level *fine = &multilevel->level[1];

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(multilevel->level[0].b, multilevel->level[0].A.size));
  if (multilevel->count == 1) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < fine->A.size; i++) fine->x[i] = PetscAbsScalar(LocalMatrixDiagonal(&fine->A, i));
  PetscCall(PetscArrayzero(multilevel->coarser, fine->coarser));
  RepeatedRowsAddProduct(&fine->prolongation, PETSC_TRUE, 1, fine->x, multilevel->coarser);
  PetscCall(ExchangeAdd(&fine->transfer, PETSC_FALSE, multilevel->coarser, multilevel->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpCoarsestSolve(Level *level, Report *report, Fault *fault)
{
  Multilevel  *multilevel = level->multilevel;
  ExactPlan    plan       = {.touched = level->sub.touched, .shift = multilevel->plan.shift, .magnitude = level->b};
  ExactOutcome outcome    = EXACT_DEFINITE;
  KSP          ksp        = NULL;

  PetscFunctionBegin;
  PetscCall(ExactFree(&level->own.exact));
  if (level->A.size || plan.touched) PetscCall(SubSolvesCreateDirect(multilevel->subSolves, &ksp));
  if (level->A.size) PetscCall(ExactCreate(ksp, &level->A.lower, level->smoothed, plan, &level->own.exact, &outcome, fault));
  PetscCall(KSPDestroy(&ksp));
  report->outcome = outcome;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Clears `taken` for the rows that the factor leaves to the rim: the old ones, and those of functions that barely meet a trimmed domain. */
static PetscErrorCode LeaveToRim(const Level *level, const Rows *lower, unsigned char taken[])
{
  const LocalMatrix *A = &level->A;

  PetscFunctionBegin;
  if (level->multilevel->plan.rim) PetscCall(PetscArrayzero(taken, level->old));
  if (!level->multilevel->plan.cuts) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArrayzero(level->x, A->size));
  for (PetscInt i = 0; i < A->size; i++)
    for (PetscInt k = lower->start[i]; A->own[i] && k < lower->start[i + 1]; k++) {
      const PetscInt j = lower->column[k], smaller = LocalMatrixDiagonal(A, i) < LocalMatrixDiagonal(A, j) ? i : j;

      if (PetscAbsScalar(lower->value[k]) > SMALL_ROW * LocalMatrixDiagonal(A, smaller)) level->x[smaller] = 1;
    }
  PetscCall(LevelSum(level, level->x));
  for (PetscInt i = 0; i < A->size; i++) taken[i] &= level->x[i] == 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rim is those rows, and the others that are strongly coupled to one of them. */
static PetscErrorCode FindRim(const Level *level, const Rows *lower, const unsigned char taken[], unsigned char rim[])
{
  const LocalMatrix *A      = &level->A;
  const PetscReal    strong = level->multilevel->plan.strong;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < A->size; i++) level->x[i] = A->own[i] && !taken[i];
  for (PetscInt i = 0; i < A->size; i++)
    for (PetscInt k = lower->start[i]; A->own[i] && k < lower->start[i + 1]; k++) {
      const PetscInt j = lower->column[k];

      if (taken[i] != taken[j] && PetscSqr(lower->value[k] / strong) > LocalMatrixDiagonal(A, i) * LocalMatrixDiagonal(A, j))
        level->x[i] = level->x[j] = 1;
    }
  PetscCall(LevelSum(level, level->x));
  for (PetscInt i = 0; i < A->size; i++) rim[i] = level->x[i] > 0 && level->smoothed[i] && (A->own[i] || level->ofLower[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpRim(Level *level, const Rows *lower, const unsigned char taken[], Report *report, Fault *fault)
{
  const LocalMatrix *A = &level->A;
  ExactOutcome       outcome[2];
  unsigned char     *rim;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(A->size, &rim));
  PetscCall(FindRim(level, lower, taken, rim));
  PetscCall(ExactCreate(NULL, lower, rim, (ExactPlan){0}, &level->own.exact, &outcome[0], fault));
  for (PetscInt i = 0; i < A->size; i++) rim[i] &= level->ofLower[i];
  PetscCall(ExactCreate(NULL, lower, rim, (ExactPlan){0}, &level->own.earlier, &outcome[1], fault));
  if (outcome[0] > EXACT_SINGULAR || outcome[1] > EXACT_SINGULAR) report->outcome = EXACT_INDEFINITE;
  PetscCall(PetscFree(rim));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorIncompletely(Level *level, Report *report, Fault *fault)
{
  OwnSolvers    *own = &level->own;
  unsigned char *taken;
  PetscBool      positive;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(level->A.size, &taken));
  PetscCall(PetscArraycpy(taken, level->smoothed, level->A.size));
  if (own->hasRim) {
    Rows lower;

    PetscCall(LocalMatrixGetLower(&level->A, level->A.packed ? ROUNDING_SHIFT : level->multilevel->plan.shift, &lower));
    PetscCall(LeaveToRim(level, &lower, taken));
    if (!own->exact.row) PetscCall(SetUpRim(level, &lower, taken, report, fault));
    PetscCall(RowsFree(&lower));
  }
  PetscCall(ICCFactor(&own->icc, &level->A, taken, own->variant, &positive));
  PetscCall(PetscFree(taken));
  report->broken   = !positive;
  report->wantsRim = (level->multilevel->plan.rim && level->old > 0) || level->multilevel->plan.cuts;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Accepts the factor that a level has, or chooses its next remedy. */
static PetscErrorCode Judge(Level *level, const Report *report, CycleFindings *findings)
{
  OwnSolvers     *own        = &level->own;
  const PetscBool mayHaveRim = (PetscBool)(report->wantsRim && !level->converges && level->once && !own->hasRim);
  const PetscBool overshoots = (PetscBool)(!level->converges && level->largest > OVERSHOOT);
  size_t          next       = 0;

  PetscFunctionBegin;
  if (report->broken || overshoots) {
    PetscCall(PetscInfo(NULL, "Level %d: the factor with compensation %g %s\n", (int)level->number, (double)own->variant.compensation,
                        report->broken ? "breaks down" : "overshoots"));
    while (next < PETSC_STATIC_ARRAY_LENGTH(Compensations) && Compensations[next] <= own->variant.compensation) next++;
    if (mayHaveRim) own->hasRim = PETSC_TRUE;
    else if (level->multilevel->plan.rim && next > 1 && !own->variant.fill)
      own->variant = (ICCVariant){.fill = 1, .shift = own->variant.shift};
    else if (next < PETSC_STATIC_ARRAY_LENGTH(Compensations)) own->variant.compensation = Compensations[next];
    else if (report->broken) findings->indefinite = PETSC_TRUE;
    else own->ready = PETSC_TRUE;
  } else if (own->variant.compensation > 0 && level->mean < VERY_WEAK && !own->variant.fill) {
    own->variant.fill         = 1;
    own->variant.compensation = 0;
    findings->weak            = PETSC_TRUE;
  } else {
    own->ready = PETSC_TRUE;
    if (own->variant.compensation > 0 && level->mean < WEAK) findings->weak = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ReadReport(const Report *report, CycleFindings *findings)
{
  if (report->outcome == EXACT_SINGULAR) findings->singular = PETSC_TRUE;
  if (report->outcome == EXACT_INDEFINITE) findings->indefinite = PETSC_TRUE;
  if (report->outcome == EXACT_FAILED) findings->failed = PETSC_TRUE;
}

/* One try on every level that is not ready. `pending` tells whether another must follow. */
static PetscErrorCode TryOwnSolvers(Multilevel *multilevel, Report report[], PetscBool probed[], CycleFindings *findings,
                                    PetscBool *pending)
{
  const PetscInt count = multilevel->count;
  Level         *level = multilevel->level;
  PetscBool      probe = PETSC_FALSE, faulty = PETSC_FALSE;
  Fault          fault = {0};

  PetscFunctionBegin;
  for (PetscInt l = count - 1; l >= 0; l--) {
    report[l] = (Report){.outcome = level[l].A.negative && level[l].kind != SOLVER_EXACT ? EXACT_INDEFINITE : EXACT_DEFINITE};
    if (!level[l].own.ready && level[l].kind == SOLVER_EXACT) PetscCall(SetUpCoarsestSolve(&level[l], &report[l], &fault));
    if (!level[l].own.ready && level[l].kind == SOLVER_INCOMPLETE) PetscCall(FactorIncompletely(&level[l], &report[l], &fault));
    report[l].fault = fault.code != PETSC_SUCCESS;
  }
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, report, (PetscMPIInt)(count * sizeof(Report) / sizeof(int)), MPI_INT, MPI_MAX, multilevel->comm));
  /* Where one factor breaks down, others are likely to overshoot. */
  for (PetscInt l = 0; l < count; l++)
    if (report[l].broken && multilevel->plan.probe == PROBE_LATE) multilevel->plan.probe = PROBE_AT_ONCE;
  for (PetscInt l = 0; l < count; l++) {
    const OwnSolvers *own = &level[l].own;

    ReadReport(&report[l], findings);
    probed[l] = (PetscBool)(!own->ready && level[l].kind == SOLVER_INCOMPLETE && level[l].once && !report[l].broken &&
                            ((multilevel->plan.probe == PROBE_AT_ONCE && !level[l].converges) || own->variant.compensation > 0));
    if (probed[l]) probe = PETSC_TRUE;
    if (report[l].fault) faulty = PETSC_TRUE;
  }
  if (faulty) PetscCall(FaultRaise(multilevel->comm, &fault));
  if (probe && !findings->indefinite) PetscCall(MultilevelEstimateEigenvalues(multilevel, probed, LANCZOS_STEPS));
  *pending = PETSC_FALSE;
  for (PetscInt l = 0; l < count; l++) {
    if (level[l].kind != SOLVER_INCOMPLETE) level[l].own.ready = PETSC_TRUE;
    if (!level[l].own.ready) PetscCall(Judge(&level[l], &report[l], findings));
    if (!level[l].own.ready) *pending = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sub-solve may fail on some ranks only. */
static PetscErrorCode SetUpKSPs(Multilevel *multilevel, PetscBool *failed)
{
  int touched = 0, any = 0;

  PetscFunctionBegin;
  for (const Level *level = multilevel->level; level < multilevel->level + multilevel->count; level++) {
    PCFailedReason reason;
    PC             pc;

    if (!level->sub.b || !level->sub.touched || LevelIsBare(level)) continue;
    PetscCall(KSPSetUp(level->sub.ksp));
    PetscCall(KSPSetUpOnBlocks(level->sub.ksp));
    PetscCall(KSPGetPC(level->sub.ksp, &pc));
    PetscCall(PCGetFailedReason(pc, &reason));
    any |= reason != PC_NOERROR;
    touched = 1;
  }
  if (touched) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &any, 1, MPI_INT, MPI_LOR, multilevel->comm));
  if (any) *failed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In the V-cycle, a smoother that would not converge on its own, such as Jacobi, is scaled down. */
static PetscErrorCode DampKSPs(Multilevel *multilevel, PetscBool wanted[])
{
  Level    *level = multilevel->level;
  PetscBool any   = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt l = 0; l < multilevel->count; l++) {
    wanted[l] = (PetscBool)(!level[l].measured && !level[l].converges && !LevelIsBare(&level[l]));
    if (wanted[l]) any = PETSC_TRUE;
    if (!level[l].measured) level[l].weight = 1;
    level[l].measured = PETSC_TRUE;
  }
  if (any) PetscCall(MultilevelEstimateEigenvalues(multilevel, wanted, 2 * LANCZOS_STEPS));
  for (PetscInt l = 0; l < multilevel->count; l++)
    if (wanted[l] && level[l].largest > UNDAMPED) level[l].weight = DAMPED / level[l].largest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultilevelSetUpSmoothers(Multilevel *multilevel, CycleFindings *findings)
{
  PetscBool pending = PETSC_TRUE, wanted[MOST_LEVELS] = {PETSC_FALSE};
  Report    report[MOST_LEVELS];

  PetscFunctionBegin;
  *findings = (CycleFindings){0};
  for (Level *level = multilevel->level; level < multilevel->level + multilevel->count; level++)
    if (!level->own.ready) level->own.variant = (ICCVariant){.fill = multilevel->plan.fill, .shift = multilevel->plan.shift};
  if (!multilevel->level[0].own.ready && multilevel->level[0].kind == SOLVER_EXACT) PetscCall(RestrictDiagonal(multilevel));
  PetscCall(MultilevelSetOperators(multilevel));
  while (pending && !findings->indefinite && !findings->failed) PetscCall(TryOwnSolvers(multilevel, report, wanted, findings, &pending));
  if (!findings->indefinite && !findings->failed) PetscCall(SetUpKSPs(multilevel, &findings->failed));
  if (!findings->indefinite && !findings->failed) PetscCall(DampKSPs(multilevel, wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MultilevelAskForProbe(Multilevel *multilevel)
{
  if (multilevel->plan.probe != PROBE_LATE) return;
  multilevel->plan.probe = PROBE_AT_ONCE;
  for (Level *level = multilevel->level; level < multilevel->level + multilevel->count; level++)
    if (level->kind == SOLVER_INCOMPLETE && !level->converges) level->own.ready = level->measured = PETSC_FALSE;
}

PetscErrorCode MultilevelAttachSubSolves(Multilevel *multilevel)
{
  Level *coarsest = multilevel->level;

  PetscFunctionBegin;
  PetscCall(MultilevelFindKinds(multilevel));
  PetscCall(MultilevelSetOperators(multilevel));
  if (multilevel->size == 1 && LevelIsCoarsestSolve(coarsest) && coarsest->sub.touched) PetscCall(ExactUseAIJ(&coarsest->own.exact));
  PetscFunctionReturn(PETSC_SUCCESS);
}
