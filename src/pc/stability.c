/* The last step of the set-up: whether the preconditioner B can be trusted on a matrix that may not be positive definite.

   Most Krylov methods stop when B r is small beside B b. On an indefinite matrix, the triangular solves of a smoother can grow
   exponentially, and the coarsest matrix can be nearly singular. Then B b is huge in a few directions, the method removes those, and
   it stops with a wrong answer. Inside another PC nothing can prevent that later, so it is decided here.

   The levels are unstable if their growth, which probe.h defines, is large and the matrix is proved indefinite. So a positive definite
   matrix is never affected.

   A small system that is unstable or indefinite is solved by LU. A large one keeps its levels if they are stable, and is refused
   otherwise. Before these, a matrix that is not symmetric may have a further choice; see unsymmetric.c. */
#include "pc/pcbpxthb.h"
#include "pc/probe.h"
#include "smoother/gather.h"

#define LARGEST_SKEW_GROWTH 1e5 /* of a matrix whose symmetric part is definite; it rises with the Peclet number */
#define COARSEST_STEPS      6
#define CG_STEPS            50
#define ROUNDING            1e-15 /* a quotient x^T A x / x^T D x of this size stands for 0 */
#define NEARLY_SINGULAR     1e-5  /* and one of this size on the coarsest level may be a resonance */
#define MOST_LU_ENTRIES     2e6   /* of the matrix */
#define LARGEST_LU_RESIDUAL 1e-4

static PetscErrorCode GetNullSpace(PC pc, MatNullSpace *null)
{
  PetscFunctionBegin;
  PetscCall(MatGetNullSpace(pc->pmat, null));
  if (!*null) PetscCall(MatGetNullSpace(pc->mat, null));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x = B r, between the complements of the null space. It removes the null space from r too. */
static PetscErrorCode ApplyProjected(PC pc, Vec r, Vec x)
{
  MatNullSpace null;

  PetscFunctionBegin;
  PetscCall(GetNullSpace(pc, &null));
  if (null) PetscCall(MatNullSpaceRemove(null, r));
  PetscUseTypeMethod(pc, apply, r, x);
  if (null) PetscCall(MatNullSpaceRemove(null, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Lanczos method, in the form of CG, on the inverse of the coarsest matrix A with D as its preconditioner. It soon finds the
   eigenvalues of A that are nearest to 0, on both sides. Each step gives x = A^-1 p, and the result is the least x^T A x / x^T D x. */
static PetscErrorCode FindLeastQuotient(PC inverse, PetscInt steps, Probe *probe, PetscReal *least)
{
  Vec       p = probe->b, x = probe->x, r; /* the residual, times D^1/2 */
  PetscReal rho, next, energy, square;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(p, &r));
  PetscCall(VecPointwiseDivide(r, p, probe->root));
  PetscCall(VecDot(r, r, &rho));
  for (PetscInt step = 0; step < steps; step++) {
    PetscCall(PCApply(inverse, p, x));
    PetscCall(VecDot(x, p, &energy));
    PetscCall(VecPointwiseMult(x, x, probe->root));
    PetscCall(VecDot(x, x, &square));
    if (square > 0) *least = PetscMin(*least, energy / square);
    if (!(*least > ROUNDING && energy > 0)) break;
    PetscCall(VecAXPY(r, -rho / energy, x));
    PetscCall(VecDot(r, r, &next));
    if (!(next > ROUNDING * rho)) break;
    PetscCall(VecPointwiseMult(probe->work, r, probe->root));
    PetscCall(VecAYPX(p, next / rho, probe->work));
    rho = next;
  }
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The quotient is 1 if the coarsest solve is not direct. */
static PetscErrorCode ProbeCoarsest(KSP coarsest, PetscInt steps, PetscReal *quotient)
{
  Probe     probe = {0};
  PetscBool positive, direct;
  PC        inverse;
  Mat       A;

  PetscFunctionBegin;
  *quotient = 1;
  PetscCall(KSPGetPC(coarsest, &inverse));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)inverse, &direct, PCCHOLESKY, PCLU, PCREDUNDANT, PCBPXTHBGATHER, ""));
  if (!direct) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetOperators(coarsest, &A, NULL));
  PetscCall(ProbeCreate(A, &probe, &positive));
  if (positive) PetscCall(FindLeastQuotient(inverse, steps, &probe, quotient));
  else *quotient = -1;
  PetscCall(ProbeFree(&probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs CG on the free rows, which cannot converge on an indefinite matrix without meeting a direction p with p^T A p < 0, or a residual
   with r^T B r < 0. */
static PetscErrorCode SeekNegativeEnergy(PC pc, Probe *probe, PetscBool *found)
{
  const SymmetricPart *part = &((PC_BPXTHB *)pc->data)->symmetricPart;
  Vec                  r = probe->b, p = probe->x, w = probe->work, free;
  PetscReal            rho, first, next, energy;

  PetscFunctionBegin;
  PetscCall(SymmetricPartGetFreeRows(part, r, &free));
  PetscCall(VecCopy(free, r));
  PetscCall(ApplyProjected(pc, r, p));
  PetscCall(VecDot(r, p, &first));
  rho = first;
  for (PetscInt step = 0; step < CG_STEPS; step++) {
    PetscCall(MatMult(probe->A, p, w));
    PetscCall(VecDot(p, w, &energy));
    *found = (PetscBool)(rho < 0 || energy < 0);
    if (!(rho > 0 && energy > 0)) break;
    PetscCall(VecAXPY(r, -rho / energy, w));
    PetscCall(ApplyProjected(pc, r, w));
    PetscCall(VecDot(r, w, &next));
    if (PetscAbsReal(next) < PetscSqr(ROUNDING) * first) break;
    PetscCall(VecAYPX(p, next / rho, w));
    rho = next;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestGrowth(PC pc, PetscBool suspect, PetscBool *unstable)
{
  PC_BPXTHB *bpx   = pc->data;
  Diagnosis *found = &bpx->diagnosis;
  Probe      probe = {0};
  PetscReal  growth, entries;
  PetscBool  positive;

  PetscFunctionBegin;
  PetscCall(ProbeCreate(pc->pmat, &probe, &positive));
  PetscCall(ApplyProjected(pc, probe.b, probe.x));
  PetscCall(MatMult(probe.A, probe.x, probe.work));
  PetscCall(ProbeScaledMaximum(&probe, &growth));
  PetscCall(PetscInfo(pc, "A random residual grows by a factor of %g\n", (double)growth));
  if (!positive && !bpx->symmetricPart.total) found->indefinite = PETSC_TRUE;
  if (growth == PETSC_INFINITY) {
    /* An overflow proves as much as a negative energy, unless the matrix itself is not finite. */
    PetscCall(MatMult(probe.A, probe.b, probe.work));
    PetscCall(ProbeScaledMaximum(&probe, &entries));
    found->indefinite = (PetscBool)(entries < PETSC_INFINITY);
  } else if ((suspect || growth > LARGEST_GROWTH) && !found->indefinite && !found->singular) {
    PetscCall(SeekNegativeEnergy(pc, &probe, &found->indefinite));
  }
  if (found->indefinite) *unstable = (PetscBool)(growth > LARGEST_GROWTH);
  else *unstable = (PetscBool)(bpx->symmetricPart.averaged && growth > LARGEST_SKEW_GROWTH);
  PetscCall(ProbeFree(&probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateLU(PC pc, PC *lu)
{
  PetscMPIInt size;
  PC          factor;
  KSP         redundant;
  Mat         A;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &size));
  PetscCall(PCCreate(PetscObjectComm((PetscObject)pc), lu));
  PetscCall(MatGetAIJ(pc->pmat, &A));
  PetscCall(PCSetOperators(*lu, A, A));
  PetscCall(MatDestroy(&A));
  factor = *lu;
  if (size > 1) {
    PetscCall(PCSetType(*lu, PCREDUNDANT));
    PetscCall(PCRedundantGetKSP(*lu, &redundant));
    PetscCall(KSPGetPC(redundant, &factor));
  }
  PetscCall(PCSetType(factor, PCLU));
  if (PetscDefined(HAVE_SUITESPARSE)) PetscCall(PCFactorSetMatSolverType(factor, MATSOLVERUMFPACK));
  PetscCall(PCSetUp(*lu));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets up an LU factorisation in place of the levels, if the matrix is small and the factors solve a random system. */
static PetscErrorCode TryLU(PC pc)
{
  Diagnosis *found = &((PC_BPXTHB *)pc->data)->diagnosis;
  Probe      probe = {0};
  PetscReal  residual;
  PetscBool  positive, counts;
  MatInfo    info;

  PetscFunctionBegin;
  PetscCall(MatHasOperation(pc->pmat, MATOP_GETINFO, &counts));
  if (counts) PetscCall(MatGetInfo(pc->pmat, MAT_GLOBAL_SUM, &info));
  if (!counts || info.nz_used > MOST_LU_ENTRIES) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateLU(pc, &found->lu));
  PetscCall(ProbeCreate(pc->pmat, &probe, &positive));
  PetscCall(PCApply(found->lu, probe.b, probe.x));
  PetscCall(MatResidual(probe.A, probe.b, probe.x, probe.work));
  PetscCall(ProbeScaledMaximum(&probe, &residual));
  PetscCall(ProbeFree(&probe));
  if (residual > LARGEST_LU_RESIDUAL) PetscCall(PCDestroy(&found->lu));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReplaceLevels(PC pc, PetscBool unstable)
{
  PC_BPXTHB  *bpx    = pc->data;
  Diagnosis  *found  = &bpx->diagnosis;
  const char *cause  = !bpx->symmetricPart.averaged ? "The matrix is not positive definite"
                       : found->indefinite          ? "The symmetric part of the matrix is not positive definite"
                                                    : "The symmetric part of the matrix is nearly singular";
  const char *remedy = "and PCBPXTHB is unstable on it; give a positive definite matrix as the second operator, or use a direct solver";

  PetscFunctionBegin;
  PetscCall(TryLU(pc));
  if (!found->lu && !unstable) PetscFunctionReturn(PETSC_SUCCESS);
  found->refused   = (PetscBool)!found->lu;
  pc->failedreason = found->refused ? PC_FACTOR_NUMERIC_ZEROPIVOT : PC_NOERROR;
  PetscCall(PetscInfo(pc, "%s; %s\n", cause, found->refused ? "the levels are unstable on it" : "it is solved by LU"));
  if (found->lu) PetscFunctionReturn(PCDestroy(&found->multigrid));
  PetscCheck(!pc->erroriffailure, PetscObjectComm((PetscObject)pc), PETSC_ERR_NOT_CONVERGED, "%s, %s", cause, remedy);
  /* Many applications never ask why a solve has ended. */
  if (!bpx->warned)
    PetscCall(
        PetscFPrintf(PetscObjectComm((PetscObject)pc), PETSC_STDERR, "bpxthb: warning: the solve will fail. %s, %s\n", cause, remedy));
  bpx->warned = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells whether the set-up of the smoothers has run the Lanczos method on every level, and whether it has met a sign of indefiniteness.
   That may be a rounding error in single precision. */
static void ReadLevels(const Hierarchy *h, PetscBool *estimated, PetscBool *suspect)
{
  *estimated = PETSC_TRUE;
  *suspect   = PETSC_FALSE;
  for (PetscInt l = 0; l < h->count; l++) {
    const Level *level = &h->level[l];

    if (level->indefinite) *suspect = PETSC_TRUE;
    if (l && level->dimension && level->largest == 0) *estimated = PETSC_FALSE;
  }
}

/* The growth costs an application, and is not measured where the matrix is known to be semi-definite, or where every level has passed
   a sharper test. */
static PetscErrorCode Diagnose(PC pc, PetscBool *unstable)
{
  PC_BPXTHB   *bpx   = pc->data;
  Diagnosis   *found = &bpx->diagnosis;
  PetscBool    semidefinite, estimated, suspect;
  const Level *coarsest = bpx->hierarchy->level;
  PetscReal    quotient = 1;
  int          failed   = pc->failedreason != PC_NOERROR;

  PetscFunctionBegin;
  PetscCall(MatIsNotedSemidefinite(pc->pmat, &semidefinite));
  ReadLevels(bpx->hierarchy, &estimated, &suspect);
  /* A smoother may have failed on some ranks only, and what follows is collective. */
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_LOR, PetscObjectComm((PetscObject)pc)));
  if (failed) {
    found->indefinite = (PetscBool)(suspect && !semidefinite);
    *unstable         = (PetscBool)(found->indefinite || bpx->symmetricPart.averaged);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (bpx->direct || coarsest->dimension)
    PetscCall(ProbeCoarsest(bpx->direct ? bpx->direct : coarsest->smoother, semidefinite ? 1 : COARSEST_STEPS, &quotient));
  found->singular = (PetscBool)(PetscAbsReal(quotient) < ROUNDING);
  if (semidefinite) PetscFunctionReturn(PETSC_SUCCESS);
  if (quotient < -ROUNDING) found->indefinite = PETSC_TRUE;
  if (!estimated || suspect || bpx->symmetricPart.averaged || quotient < NEARLY_SINGULAR) PetscCall(TestGrowth(pc, suspect, unstable));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  MPI_Comm comm;
  Fault    fault;
} KeptError;

static PetscErrorCode KeepError(MPI_Comm comm, int line, const char function[], const char file[], PetscErrorCode code, PetscErrorType type,
                                const char message[], void *context)
{
  KeptError *kept = context;

  if (type != PETSC_ERROR_INITIAL) return code;
  *kept = (KeptError){.comm = comm};
  FaultSet(&kept->fault, code, "%s", message);
  return code;
}

/* Some of PETSc's Cholesky factorisations report a negative pivot as an error. Here it is only a finding. */
static PetscErrorCode SetUpLevelsOrFindNegativePivot(PC pc, PetscBool *negative)
{
  KeptError kept = {.comm = PETSC_COMM_SELF};

  PetscFunctionBegin;
  PetscCall(PetscPushErrorHandler(KeepError, &kept));
  const int            depth = StackDepth();
  const PetscErrorCode error = PCBPXTHBSetUpLevels(pc);

  StackRestore(depth);
  PetscCall(PetscPopErrorHandler());
  *negative = (PetscBool)(error == PETSC_ERR_MAT_CH_ZRPVT);
  PetscCheck(!error || *negative, kept.comm, error, "%s", kept.fault.message);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBPXTHBSetUpStable(PC pc)
{
  Diagnosis *found    = &((PC_BPXTHB *)pc->data)->diagnosis;
  PetscBool  unstable = PETSC_FALSE, solved;

  PetscFunctionBegin;
  PetscCall(DiagnosisFree(found));
  PetscCall(SetUpLevelsOrFindNegativePivot(pc, &unstable));
  found->indefinite = unstable;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  if (!unstable) PetscCall(Diagnose(pc, &unstable));
  PetscCall(PCBPXTHBTryMultigrid(pc, unstable, &solved));
  PetscCall(PetscFPTrapPop());
  if (!solved && (unstable || found->indefinite)) PetscCall(ReplaceLevels(pc, (PetscBool)(unstable && !found->multigrid)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DiagnosisFree(Diagnosis *diagnosis)
{
  PetscFunctionBegin;
  PetscCall(PCDestroy(&diagnosis->lu));
  PetscCall(PCDestroy(&diagnosis->multigrid));
  *diagnosis = (Diagnosis){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
