/* Keeps the V-cycle positive definite.

   With the correction x = R r of a smoother, r^T B r is the sum over the levels of 2 x^T r - x^T A x, plus the coarsest solve's
   share. An indefinite B lets CG stop early with a wrong answer, and happens only if some x^T A x / x^T r comes to 2. So every
   application checks that quotient on its own vectors. Where it is too large, the smoother gets a step against that mode, or is damped or strengthened, and the
   application is repeated. */
#include "pc/pcbpxthb.h"
#include <petsc/private/kspimpl.h>

#define LARGEST_QUOTIENT 1.9
#define DAMPED_QUOTIENT  1.3
#define LEAST_DAMPING    0.4 /* below which a stronger smoother is the better cure */
#define MOST_ATTEMPTS    12

void LevelUndamp(Level *level)
{
  level->damping = 1;
  level->extra   = 0;
}

PetscBool LevelStrengthen(Level *level)
{
  if (!level->incomplete || level->strength == ICC_EXACT) return PETSC_FALSE;
  level->strength = (ICCStrength)PetscMax(level->strength + 1, ICC_FILL_1);
  LevelUndamp(level);
  return PETSC_TRUE;
}

/* Cures the finest level that failed the check; the coarser ones have seen only the residual that it spoilt. An incomplete factor is
   nearly exact on most modes, which damping would spoil; so it first gets a step that removes the one that was found. */
static PetscErrorCode Cure(PC pc, PetscScalar product[][2], PetscBool *cured)
{
  Hierarchy *h = ((PC_BPXTHB *)pc->data)->hierarchy;

  PetscFunctionBegin;
  *cured = PETSC_FALSE;
  for (PetscInt l = h->count - 1; l > 0 && !*cured; l--) {
    Level          *level    = &h->level[l];
    const PetscReal quotient = product[l][0] > 0 ? 1 - product[l][1] / product[l][0] : 0,
                    damping  = level->damping * DAMPED_QUOTIENT / quotient;

    if (!(quotient > LARGEST_QUOTIENT)) continue;
    *cured = PETSC_TRUE;
    PetscCall(PetscInfo(pc, "The smoother of level %" PetscInt_FMT " overshoots by a factor of %g\n", l - h->thinned, (double)quotient));
    if (damping < LEAST_DAMPING && LevelStrengthen(level)) PetscCall(PCBPXTHBSetUpLevels(pc));
    else if (level->incomplete && level->extra == 0) level->extra = 1 / quotient;
    else level->damping = damping;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBPXTHBApplyGuarded(PC pc, PetscBool transpose, Vec b, Vec x)
{
  PC_BPXTHB *bpx   = pc->data;
  PetscBool  cured = PETSC_TRUE;

  PetscFunctionBegin;
  for (PetscInt attempt = 0; cured && attempt < MOST_ATTEMPTS * bpx->hierarchy->count; attempt++) {
    PetscScalar product[SOLVERS][2] = {{0}};

    PetscCall(HierarchyApplyMultiplicative(pc, bpx->hierarchy, transpose, b, x, product));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, product, 2 * (PetscMPIInt)bpx->hierarchy->count, MPIU_SCALAR, MPIU_SUM, bpx->hierarchy->comm));
    PetscCall(Cure(pc, product, &cured));
    if (cured) bpx->changed = PETSC_TRUE;
    if (cured && bpx->direction) PetscCall(VecZeroEntries(bpx->direction));
  }
  if (cured) {
    pc->failedreason = PC_SUBPC_ERROR;
    PetscCall(VecSet(x, PETSC_INFINITY));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A change of the preconditioner leaves CG with a search direction that slows it down for good. PETSc has no call to restart it, but
   zeroing that direction, its third and last work vector, does so. */
PetscErrorCode PCPreSolve_BPXTHB(PC pc, KSP ksp, Vec b, Vec x)
{
  PC_BPXTHB *bpx = pc->data;
  PetscBool  cg;

  PetscFunctionBegin;
  PetscCall(VecDestroy(&bpx->direction));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPCG, &cg));
  if (cg && ksp->nwork == 3) bpx->direction = ksp->work[2];
  PetscCall(PetscObjectReference((PetscObject)bpx->direction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CG updates its residual with the matrix alone, so a preconditioner that changes on the way cannot deceive it. It can deceive
   GMRES, say; so such a solver goes on from where it has got to, with the new preconditioner. */
PetscErrorCode PCPostSolve_BPXTHB(PC pc, KSP ksp, Vec b, Vec x)
{
  PC_BPXTHB      *bpx  = pc->data;
  const PetscBool zero = ksp->guess_zero;
  PetscBool       safe;

  PetscFunctionBegin;
  PetscCall(VecDestroy(&bpx->direction));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &safe, KSPCG, KSPFCG, KSPFGMRES, KSPGCR, KSPRICHARDSON, KSPPREONLY, ""));
  while (bpx->changed && !safe && ksp->reason > 0) {
    const PetscInt before = ksp->its;

    bpx->changed    = PETSC_FALSE;
    ksp->guess_zero = PETSC_FALSE;
    ksp->reason     = KSP_CONVERGED_ITERATING;
    PetscUseTypeMethod(ksp, solve);
    ksp->guess_zero = zero;
    ksp->its += before;
  }
  bpx->changed = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
