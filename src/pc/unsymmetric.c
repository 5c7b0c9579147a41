/* Multigrid on a matrix itself, where its symmetric part is a poor guide to it.

   That is so for strong advection, for rows that are scaled by a coefficient, and for the Jacobian of the Cahn-Hilliard
   equation. The levels of a grid are whole spaces, so PCMG can take their prolongations, and smooth the Galerkin matrices by ILU. Its
   set-up is several times dearer than ours, and nothing promises that it is better. So a short run of GMRES on a random system decides. */
#include "pc/pcbpxthb.h"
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

static PetscErrorCode ApplyOuter(PC shell, Vec b, Vec x)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &pc));
  PetscUseTypeMethod(pc, apply, b, x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The iterations of GMRES with the PC as it is now, or `most` + 1 if it needs more. */
static PetscErrorCode CountIterations(PC pc, Vec b, PetscInt most, PetscInt *iterations)
{
  KSPConvergedReason reason;
  KSP                ksp;
  PC                 shell;
  Vec                x;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)pc), &ksp));
  PetscCall(Subordinate(pc, (PetscObject)ksp, "bpxthb_trial_"));
  PetscCall(KSPSetOperators(ksp, pc->pmat, pc->pmat));
  PetscCall(KSPSetType(ksp, KSPGMRES));
  PetscCall(KSPSetPCSide(ksp, PC_RIGHT));
  PetscCall(KSPSetTolerances(ksp, TOLERANCE, 0, PETSC_DEFAULT, most));
  PetscCall(KSPGetPC(ksp, &shell));
  PetscCall(PCSetType(shell, PCSHELL));
  PetscCall(PCShellSetContext(shell, pc));
  PetscCall(PCShellSetApply(shell, ApplyOuter));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetIterationNumber(ksp, iterations));
  if (reason < 0) *iterations = most + 1;
  PetscCall(VecDestroy(&x));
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
  PetscCall(KSPGetPC(smoother, &inner));
  PetscCall(PCSetType(inner, size > 1 ? PCASM : PCILU));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the mass term has left the coarsest levels out, the lowest that is kept is only smoothed. */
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
    if (l || spaces->lowest) PetscCall(SetSmoother(smoother));
    if (!l) continue;
    PetscCall(MatExpandSplit(spaces->level[spaces->lowest + l].prolongation, &P));
    PetscCall(PCMGSetInterpolation(*multigrid, l, P));
    PetscCall(MatDestroy(&P));
  }
  PetscCall(PCSetUp(*multigrid));
  /* Only the next set-up of the outer PC follows a change of the matrix. */
  PetscCall(PCSetReusePreconditioner(*multigrid, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsCandidate(PC pc, PetscBool *is)
{
  const PC_BPXTHB *bpx = pc->data;
  PetscBool        plain, singular;

  PetscFunctionBegin;
  *is = PETSC_FALSE;
  if (!bpx->symmetricPart.averaged || !bpx->isForeign || HierarchyGetSpaces(bpx->hierarchy)->space->mesh->levels > 1)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCBPXTHBIsPlainFast(pc, &plain));
  PetscCall(PCBPXTHBHasNullSpace(pc, &singular));
  *is = (PetscBool)(plain && !singular);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets diagnosis.multigrid if that converges, and sooner than the levels. */
static PetscErrorCode Compete(PC pc, Vec b, PetscBool unstable, PetscBool *quick)
{
  Diagnosis           *found  = &((PC_BPXTHB *)pc->data)->diagnosis;
  const PCFailedReason reason = pc->failedreason;
  PetscInt             levels = MOST_ITERATIONS + 1, own;
  PC                   multigrid;

  PetscFunctionBegin;
  if (!unstable) PetscCall(CountIterations(pc, b, FEW_ITERATIONS, &levels));
  if (levels <= FEW_ITERATIONS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateMultigrid(pc, &found->multigrid));
  PetscCall(CountIterations(pc, b, MOST_ITERATIONS, &own));
  PetscCall(PetscInfo(pc, "Multigrid on the matrix itself takes %" PetscInt_FMT " iterations\n", own));
  multigrid        = found->multigrid;
  found->multigrid = NULL;
  if (!unstable && own > FEW_ITERATIONS && own <= MOST_ITERATIONS) PetscCall(CountIterations(pc, b, own, &levels));
  if (own >= levels || own > MOST_ITERATIONS) PetscCall(PCDestroy(&multigrid));
  found->multigrid = multigrid;
  pc->failedreason = multigrid ? PC_NOERROR : reason;
  *quick           = (PetscBool)(own <= FEW_ITERATIONS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBPXTHBTryMultigrid(PC pc, PetscBool unstable, PetscBool *quick)
{
  PetscBool candidate;
  Vec       b;

  PetscFunctionBegin;
  *quick = PETSC_FALSE;
  PetscCall(IsCandidate(pc, &candidate));
  if (!candidate) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(pc->pmat, NULL, &b));
  PetscCall(MatGetRandomResidual(pc->pmat, b));
  PetscCall(Compete(pc, b, unstable, quick));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
