#include "guess.h"

/* Whether u is further from the solution than zero is, both in the residual r = b - A u and in the energy norm, where the difference
   of the squared errors is u.Au - 2 u.b = -u.(b + r). The residual alone is often larger for a good guess from a coarser mesh. */
static PetscErrorCode IsWorseThanZero(const LinearSystem *system, Vec r, PetscBool *worse)
{
  PetscReal normB, normR, ub, ur;

  PetscFunctionBegin;
  PetscCall(VecNorm(system->b, NORM_2, &normB));
  PetscCall(VecNorm(r, NORM_2, &normR));
  PetscCall(VecDotRealPart(system->u, system->b, &ub));
  PetscCall(VecDotRealPart(system->u, r, &ur));
  *worse = (PetscBool)(normB == 0 || PetscIsInfOrNanReal(normR) || (normR > normB && ub + ur <= 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The norm of a residual after the preconditioner: its energy if the solver stops by that. */
static PetscErrorCode Measure(KSP ksp, Vec r, PetscReal *norm)
{
  KSPNormType type;
  PC          pc;
  Vec         z;

  PetscFunctionBegin;
  PetscCall(KSPGetNormType(ksp, &type));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(VecDuplicate(r, &z));
  PetscCall(PCApply(pc, r, z));
  PetscCall(VecDotRealPart(z, type == KSP_NORM_NATURAL ? r : z, norm));
  *norm = PetscSqrtReal(*norm);
  PetscCall(VecDestroy(&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a fine mesh the solution before is nearly within the tolerance, and what CG leaves would then decide which cells are marked.
   So the tolerance shrinks until the residual r has to fall by six of its eight digits, as far as rounding allows. */
static PetscErrorCode TightenTolerance(const LinearSystem *system, Vec r)
{
  PetscReal rtol, atol, dtol, normB, normR;
  PetscInt  iterations;

  PetscFunctionBegin;
  PetscCall(Measure(system->ksp, system->b, &normB));
  PetscCall(Measure(system->ksp, r, &normR));
  if (PetscIsInfOrNanReal(normB + normR) || normB == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetTolerances(system->ksp, &rtol, &atol, &dtol, &iterations));
  PetscCall(KSPSetTolerances(system->ksp, PetscMin(rtol, PetscMax(100 * rtol * normR / normB, 1e-14)), atol, dtol, iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GuessPrepare(const LinearSystem *system, GuessOrigin origin)
{
  PetscBool      used, worse = PETSC_FALSE;
  PCFailedReason failure;
  PC             pc;
  Vec            r;
  int            failed;

  PetscFunctionBegin;
  PetscCall(KSPGetInitialGuessNonzero(system->ksp, &used));
  if (!used || origin == GUESS_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(system->ksp, &pc));
  PetscCall(PCGetFailedReason(pc, &failure));
  failed = failure != PC_NOERROR;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_MAX, PETSC_COMM_WORLD));
  PetscCall(VecDuplicate(system->b, &r));
  PetscCall(MatResidual(system->A, system->b, system->u, r));
  PetscCall(IsWorseThanZero(system, r, &worse));
  if (worse) PetscCall(GuessDrop(system));
  else if (origin == GUESS_COARSER && !failed) PetscCall(TightenTolerance(system, r));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GuessDrop(const LinearSystem *system)
{
  PetscFunctionBegin;
  PetscCall(PetscInfo(system->ksp, "The guess is worse than zero, and is dropped\n"));
  PetscCall(VecZeroEntries(system->u));
  PetscCall(KSPSetInitialGuessNonzero(system->ksp, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
