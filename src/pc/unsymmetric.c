/* Multigrid on a matrix itself, where its symmetric part is a poor guide to it.

   That is so for rows that are scaled by a coefficient, and for the Jacobian of the Cahn-Hilliard equation. On a mesh of one level, such as
   another code's grid, every level space is a whole space. So PCMG can take their prolongations, and smooth the Galerkin matrices by ILU.
   Its set-up is dearer than ours, and nothing promises that it is better, so a short run of GMRES on a random system decides. */
#include "pc/pcbpxthb.h"
#include "pc/probe.h"
#include "sparse/split.h"

#define TOLERANCE       1e-5
#define FEW_ITERATIONS  8 /* with which nothing else is tried */
#define MOST_ITERATIONS 30

/* Gives an inner solver the options of the PC, under a prefix of its own. */
static PetscErrorCode Subordinate(PC pc, PetscObject inner, const char prefix[])
{
  PetscFunctionBegin;
  PetscCall(PetscObjectSetOptions(inner, ((PetscObject)pc)->options));
  PetscCall(PetscObjectSetOptionsPrefix(inner, ((PetscObject)pc)->prefix));
  PetscCall(PetscObjectAppendOptionsPrefix(inner, prefix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PC    pc;
  Probe probe; /* whose b is xi, but 0 in the fixed rows */
} Trial;

/* y = D^-1/2 A B D^1/2 x, where B is the PC as it is now. */
static PetscErrorCode MatMult_Trial(Mat S, Vec x, Vec y)
{
  Trial *trial;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(S, &trial));
  PetscCall(VecPointwiseMult(y, x, trial->probe.root));
  PetscUseTypeMethod(trial->pc, apply, y, trial->probe.x);
  PetscCall(MatMult(trial->probe.A, trial->probe.x, y));
  PetscCall(VecPointwiseDivide(y, y, trial->probe.root));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the operator above, and the right-hand side. */
static PetscErrorCode TrialSetUp(Trial *trial, Mat *S)
{
  const Foreign *foreign = &((PC_BPXTHB *)trial->pc->data)->foreign;
  PetscScalar   *xi;
  PetscInt       n;

  PetscFunctionBegin;
  PetscCall(VecPointwiseDivide(trial->probe.b, trial->probe.b, trial->probe.root));
  PetscCall(VecGetLocalSize(trial->probe.b, &n));
  PetscCall(VecGetArray(trial->probe.b, &xi));
  for (PetscInt i = 0; i < n; i++)
    if (foreign->scale[i] != 0) xi[i] = 0;
  PetscCall(VecRestoreArray(trial->probe.b, &xi));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)trial->pc), n, n, PETSC_DETERMINE, PETSC_DETERMINE, trial, S));
  PetscCall(MatShellSetOperation(*S, MATOP_MULT, (void (*)(void))MatMult_Trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The iterations of GMRES, or `most` + 1 if it needs more. A large growth counts as that too, since GMRES would soon get over it here,
   and yet stop too early in the preconditioned norm. */
static PetscErrorCode CountIterations(Trial *trial, Mat S, PetscInt most, PetscInt *iterations)
{
  KSPConvergedReason reason;
  PetscReal          growth;
  KSP                ksp;
  PC                 none;

  PetscFunctionBegin;
  *iterations = most + 1;
  PetscCall(MatMult(S, trial->probe.b, trial->probe.work));
  PetscCall(VecNorm(trial->probe.work, NORM_INFINITY, &growth));
  if (!(growth <= LARGEST_GROWTH)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)S), &ksp));
  PetscCall(Subordinate(trial->pc, (PetscObject)ksp, "bpxthb_trial_"));
  PetscCall(KSPSetOperators(ksp, S, S));
  PetscCall(KSPSetType(ksp, KSPGMRES));
  PetscCall(KSPSetTolerances(ksp, TOLERANCE, 0, PETSC_DEFAULT, most));
  PetscCall(KSPGetPC(ksp, &none));
  PetscCall(PCSetType(none, PCNONE));
  PetscCall(KSPSolve(ksp, trial->probe.b, trial->probe.work));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  if (reason > 0) PetscCall(KSPGetIterationNumber(ksp, iterations));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetSmoother(KSP smoother)
{
  PetscMPIInt size;
  PC          inner;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)smoother), &size));
  PetscCall(KSPSetType(smoother, KSPRICHARDSON));
  PetscCall(KSPSetTolerances(smoother, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1));
  PetscCall(KSPSetNormType(smoother, KSP_NORM_NONE));
  PetscCall(KSPSetConvergenceTest(smoother, KSPConvergedSkip, NULL, NULL));
  PetscCall(KSPGetPC(smoother, &inner));
  PetscCall(PCSetType(inner, size > 1 ? PCASM : PCILU));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the mass term has left the coarsest levels out, the lowest that is kept is only smoothed. The factors follow a change of the
   matrix only at the next set-up of the outer PC. */
static PetscErrorCode CreateMultigrid(PC pc, PC *multigrid)
{
  PC_BPXTHB         *bpx    = pc->data;
  const LevelSpaces *spaces = HierarchyGetSpaces(bpx->hierarchy);
  Mat                aij, A, P;
  KSP                smoother;

  PetscFunctionBegin;
  PetscCall(MatGetAIJ(pc->pmat, &aij));
  PetscCall(ForeignGetMatrix(&bpx->foreign, aij, &A));
  PetscCall(MatDestroy(&aij));
  PetscCall(PCCreate(PetscObjectComm((PetscObject)pc), multigrid));
  PetscCall(Subordinate(pc, (PetscObject)*multigrid, "bpxthb_unsymmetric_"));
  PetscCall(PCSetOperators(*multigrid, A, A));
  PetscCall(MatDestroy(&A));
  PetscCall(PCSetType(*multigrid, PCMG));
  PetscCall(PCMGSetLevels(*multigrid, spaces->count - spaces->lowest, NULL));
  PetscCall(PCMGSetGalerkin(*multigrid, PC_MG_GALERKIN_BOTH));
  for (PetscInt l = 0; l < spaces->count - spaces->lowest; l++) {
    PetscCall(PCMGGetSmoother(*multigrid, l, &smoother));
    PetscCall(KSPSetReusePreconditioner(smoother, PETSC_TRUE));
    if (l || spaces->lowest) PetscCall(SetSmoother(smoother));
    if (!l) continue;
    PetscCall(MatExpandSplit(spaces->level[spaces->lowest + l].prolongation, &P));
    PetscCall(PCMGSetInterpolation(*multigrid, l, P));
    PetscCall(MatDestroy(&P));
  }
  PetscCall(PCSetReusePreconditioner(*multigrid, PETSC_TRUE));
  PetscCall(PCSetUp(*multigrid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsCandidate(PC pc, PetscBool *is)
{
  const PC_BPXTHB *bpx = pc->data;
  PetscBool        plain, singular;

  PetscFunctionBegin;
  *is = PETSC_FALSE;
  if (!bpx->symmetricPart.averaged || !bpx->isForeign) PetscFunctionReturn(PETSC_SUCCESS);
  if (HierarchyGetSpaces(bpx->hierarchy)->space->mesh->levels > 1 || !bpx->hierarchy->thinned) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCBPXTHBIsPlainFast(pc, &plain));
  PetscCall(PCBPXTHBHasNullSpace(pc, &singular));
  *is = (PetscBool)(plain && !singular);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets diagnosis.multigrid if that converges, and sooner than the levels. */
static PetscErrorCode Compete(Trial *trial, Mat S, PetscBool unstable, PetscBool *quick)
{
  PC                   pc     = trial->pc;
  Diagnosis           *found  = &((PC_BPXTHB *)pc->data)->diagnosis;
  const PCFailedReason reason = pc->failedreason;
  PetscInt             levels = MOST_ITERATIONS + 1, own;
  PC                   multigrid;

  PetscFunctionBegin;
  if (!unstable) PetscCall(CountIterations(trial, S, FEW_ITERATIONS, &levels));
  if (levels <= FEW_ITERATIONS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateMultigrid(pc, &found->multigrid));
  PetscCall(CountIterations(trial, S, MOST_ITERATIONS, &own));
  PetscCall(PetscInfo(pc, "Multigrid on the matrix itself takes %" PetscInt_FMT " iterations\n", own));
  multigrid        = found->multigrid;
  found->multigrid = NULL;
  if (!unstable && own > FEW_ITERATIONS && own <= MOST_ITERATIONS) PetscCall(CountIterations(trial, S, own, &levels));
  if (own >= levels || own > MOST_ITERATIONS) PetscCall(PCDestroy(&multigrid));
  found->multigrid = multigrid;
  pc->failedreason = multigrid ? PC_NOERROR : reason;
  *quick           = (PetscBool)(own <= FEW_ITERATIONS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBPXTHBTryMultigrid(PC pc, PetscBool unstable, PetscBool *quick)
{
  Trial     trial = {.pc = pc};
  Mat       S;
  PetscBool candidate, positive;

  PetscFunctionBegin;
  *quick = PETSC_FALSE;
  PetscCall(IsCandidate(pc, &candidate));
  if (!candidate) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProbeCreate(pc->pmat, &trial.probe, &positive));
  PetscCall(TrialSetUp(&trial, &S));
  if (positive) PetscCall(Compete(&trial, S, unstable, quick)); /* ILU has no pivoting. */
  PetscCall(MatDestroy(&S));
  PetscCall(ProbeFree(&trial.probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}
