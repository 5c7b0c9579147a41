/* The extreme eigenvalues of B A, from the Lanczos matrix that CG builds on the way. */
#include "cli.h"

#define MOST_STEPS 6000
#define TOLERANCE  2e-4

typedef struct {
  PetscInt  next; /* the step of the next look */
  PetscReal smallest, largest, start;
} Estimate;

/* Stops when half as many steps again have moved neither end, or when the Krylov space is used up. The residual says nothing
   about this, so CG goes on far below any solver's tolerance. */
static PetscErrorCode Settled(KSP ksp, PetscInt step, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  Estimate *estimate = context;
  PetscReal smallest, largest;

  PetscFunctionBegin;
  if (!step) estimate->start = norm;
  *reason = norm <= 1e-100 * estimate->start ? KSP_CONVERGED_RTOL : KSP_CONVERGED_ITERATING;
  if (PetscIsInfOrNanReal(norm)) *reason = KSP_DIVERGED_NANORINF;
  if (*reason || step < estimate->next) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPComputeExtremeSingularValues(ksp, &largest, &smallest));
  if (estimate->smallest - smallest <= TOLERANCE * smallest && largest - estimate->largest <= TOLERANCE * largest)
    *reason = KSP_CONVERGED_RTOL;
  *estimate = (Estimate){step + step / 2, smallest, largest, estimate->start};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode EstimateSpectrum(KSP solver, PetscReal *smallest, PetscReal *largest)
{
  Estimate     estimate = {.next = 30, .smallest = PETSC_MAX_REAL};
  KSP          cg;
  PC           pc;
  Mat          A;
  MatNullSpace null;
  Vec          b, x;
  PetscInt     steps;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(KSPGetOperators(solver, &A, NULL));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSetRandom(b, NULL));
  PetscCall(VecShift(b, -0.5));
  PetscCall(MatGetNullSpace(A, &null));
  if (null) PetscCall(MatNullSpaceRemove(null, b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &cg));
  PetscCall(KSPSetType(cg, KSPCG));
  PetscCall(KSPSetPC(cg, pc));
  PetscCall(KSPSetNormType(cg, KSP_NORM_NATURAL));
  PetscCall(KSPSetComputeSingularValues(cg, PETSC_TRUE));
  PetscCall(KSPSetTolerances(cg, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, MOST_STEPS));
  PetscCall(KSPSetConvergenceTest(cg, Settled, &estimate, NULL));
  PetscCall(KSPSolve(cg, b, x));
  PetscCall(KSPGetIterationNumber(cg, &steps));
  if (steps) PetscCall(KSPComputeExtremeSingularValues(cg, largest, smallest));
  if (steps >= MOST_STEPS)
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "The eigenvalues had not settled after %d steps; the true ones lie further out\n", MOST_STEPS));
  PetscCall(KSPDestroy(&cg));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
