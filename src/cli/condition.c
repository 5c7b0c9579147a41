/* The extreme eigenvalues of B A, from the Lanczos matrix that CG builds on the way. Without a preconditioner Lanczos would need
   about sqrt(condition number) steps for the smallest, which is therefore found by descent on the Rayleigh quotient.
   Both methods approach the spectrum's ends from the inside. */
#include "condition.h"

#define MOST_STEPS 6000
#define TOLERANCE  2e-4
#define SMALL      20000 /* unknowns; the spectrum then has gaps at which Lanczos can pause, and a second check is cheap */

typedef struct {
  PetscInt  next;   /* the step of the next check */
  PetscInt  checks; /* that must still find the ends unchanged */
  PetscReal smallest, largest;
  PetscReal start;       /* the first residual norm */
  PetscBool largestOnly; /* whether the smallest may still be moving at the end */
} SpectrumEstimate;

/* Whether half as many steps again have moved neither end. */
static PetscBool HasSettled(SpectrumEstimate *estimate, PetscInt step, PetscReal smallest, PetscReal largest)
{
  const PetscBool low  = (PetscBool)(estimate->largestOnly || estimate->smallest - smallest <= TOLERANCE * smallest);
  const PetscBool high = (PetscBool)(largest - estimate->largest <= TOLERANCE * largest);

  estimate->next     = step + step / 2;
  estimate->smallest = smallest;
  estimate->largest  = largest;
  return (PetscBool)(low && high);
}

/* The residual says nothing about the eigenvalues, so it ends the iteration only when the Krylov space is used up. */
static PetscErrorCode LanczosTest(KSP ksp, PetscInt step, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  SpectrumEstimate *estimate = context;
  PetscReal         smallest, largest;

  PetscFunctionBegin;
  if (!step) estimate->start = norm;
  *reason = norm <= 1e-100 * estimate->start ? KSP_CONVERGED_RTOL : KSP_CONVERGED_ITERATING;
  if (PetscIsInfOrNanReal(norm)) *reason = KSP_DIVERGED_NANORINF;
  if (*reason || step < estimate->next) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPComputeExtremeSingularValues(ksp, &largest, &smallest));
  if (HasSettled(estimate, step, smallest, largest)) estimate->checks--;
  if (!estimate->checks) *reason = KSP_CONVERGED_RTOL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Lanczos(PC pc, Vec start, PetscBool largestOnly, PetscReal *smallest, PetscReal *largest, PetscInt *steps)
{
  SpectrumEstimate estimate = {.next = 30, .smallest = PETSC_MAX_REAL, .largestOnly = largestOnly};
  KSP              cg;
  Vec              x;
  PetscInt         size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(start, &size));
  estimate.checks = size < SMALL ? 2 : 1;
  PetscCall(VecDuplicate(start, &x));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &cg));
  PetscCall(KSPSetType(cg, KSPCG));
  PetscCall(KSPSetPC(cg, pc));
  PetscCall(KSPSetNormType(cg, KSP_NORM_NATURAL));
  PetscCall(KSPSetComputeSingularValues(cg, PETSC_TRUE));
  PetscCall(KSPSetTolerances(cg, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, MOST_STEPS));
  PetscCall(KSPSetConvergenceTest(cg, LanczosTest, &estimate, NULL));
  PetscCall(KSPSolve(cg, start, x));
  PetscCall(KSPGetIterationNumber(cg, steps));
  if (*steps) PetscCall(KSPComputeExtremeSingularValues(cg, largest, smallest));
  PetscCall(KSPDestroy(&cg));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Preconditioned nonlinear CG on x.Ax over the unit sphere. */
typedef struct {
  Mat       A;
  PC        pc;
  Vec       x, Ax, gradient, preconditioned, direction, product;
  PetscReal quotient, slope; /* x.Ax, and gradient.preconditioned */
} RayleighDescent;

/* Polak and Ribiere's direction, made orthogonal to x. */
static PetscErrorCode ChooseDirection(RayleighDescent *d)
{
  const PetscReal before = d->slope;
  PetscReal       overlap, along;

  PetscFunctionBegin;
  PetscCall(VecWAXPY(d->gradient, -d->quotient, d->x, d->Ax));
  PetscCall(VecDotRealPart(d->gradient, d->preconditioned, &overlap));
  PetscCall(PCApply(d->pc, d->gradient, d->preconditioned));
  PetscCall(VecDotRealPart(d->gradient, d->preconditioned, &d->slope));
  PetscCall(VecAYPX(d->direction, before > 0 ? PetscMax(0, (d->slope - overlap) / before) : 0, d->preconditioned));
  PetscCall(VecDotRealPart(d->direction, d->x, &along));
  PetscCall(VecAXPY(d->direction, -along, d->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rotates x, in its plane with the direction, to where the quotient is least. */
static PetscErrorCode RotateToMinimum(RayleighDescent *d)
{
  PetscReal length, mixed, far, angle;

  PetscFunctionBegin;
  PetscCall(VecNorm(d->direction, NORM_2, &length));
  PetscCall(MatMult(d->A, d->direction, d->product));
  PetscCall(VecDotRealPart(d->product, d->x, &mixed));
  PetscCall(VecDotRealPart(d->product, d->direction, &far));
  angle = PetscAtan2Real(-2 * mixed / length, far / PetscSqr(length) - d->quotient) / 2;
  PetscCall(VecAXPBY(d->x, PetscSinReal(angle) / length, PetscCosReal(angle), d->direction));
  PetscCall(VecAXPBY(d->Ax, PetscSinReal(angle) / length, PetscCosReal(angle), d->product));
  PetscCall(VecDotRealPart(d->x, d->Ax, &d->quotient));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Descend(RayleighDescent *d, PetscInt *steps)
{
  SpectrumEstimate estimate = {.next = 12, .smallest = PETSC_MAX_REAL};

  PetscFunctionBegin;
  PetscCall(VecNormalize(d->x, NULL));
  PetscCall(MatMult(d->A, d->x, d->Ax));
  PetscCall(VecDotRealPart(d->x, d->Ax, &d->quotient));
  for (*steps = 1; *steps < MOST_STEPS; ++*steps) {
    PetscCall(ChooseDirection(d));
    if (d->slope <= PETSC_MACHINE_EPSILON * d->quotient) break; /* x is an eigenvector */
    PetscCall(RotateToMinimum(d));
    if (*steps == estimate.next && HasSettled(&estimate, *steps, d->quotient, 0)) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The smallest eigenvalue of A itself. The preconditioner, whose prefix is -condition_, decides only how soon it is found. */
static PetscErrorCode FindSmallest(Mat A, Vec start, PetscReal *smallest, PetscInt *steps)
{
  RayleighDescent d;
  Vec            *work;
  PetscErrorCode  error;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(start, 5, &work));
  d = (RayleighDescent){
      .A = A, .x = start, .Ax = work[0], .gradient = work[1], .preconditioned = work[2], .direction = work[3], .product = work[4]};
  PetscCall(PCCreate(PETSC_COMM_WORLD, &d.pc));
  PetscCall(PCSetOptionsPrefix(d.pc, "condition_"));
  PetscCall(PCSetOperators(d.pc, A, A));
  PetscCall(PCSetType(d.pc, PCBPXTHB));
  PetscCall(PCBPXTHBSetPreset(d.pc, PC_BPXTHB_PRESET_FAST));
  error = PCSetFromOptions(d.pc);
  if (!error) error = Descend(&d, steps);
  *smallest = d.quotient;
  PetscCall(PCDestroy(&d.pc));
  PetscCall(VecDestroyVecs(5, &work));
  PetscFunctionReturn(error);
}

PetscErrorCode EstimateSpectrum(KSP solver, PetscReal *smallest, PetscReal *largest, PetscBool *settled)
{
  PC             pc;
  Mat            A;
  MatNullSpace   null;
  Vec            start;
  PetscBool      descend;
  PetscInt       lanczosSteps = 0, descentSteps = 0;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(KSPGetOperators(solver, &A, NULL));
  PetscCall(MatCreateVecs(A, NULL, &start));
  PetscCall(VecSetRandom(start, NULL));
  PetscCall(VecShift(start, -0.5));
  PetscCall(MatGetNullSpace(A, &null));
  if (null) PetscCall(MatNullSpaceRemove(null, start));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCNONE, &descend));
  if (null) descend = PETSC_FALSE;
  PetscCall(Lanczos(pc, start, descend, smallest, largest, &lanczosSteps));
  error = descend ? FindSmallest(A, start, smallest, &descentSteps) : PETSC_SUCCESS;
  PetscCall(VecDestroy(&start));
  PetscCall(error);
  PetscCall(PetscInfo(solver, "%" PetscInt_FMT " steps of Lanczos, %" PetscInt_FMT " of descent\n", lanczosSteps, descentSteps));
  *settled = (PetscBool)(PetscMax(lanczosSteps, descentSteps) < MOST_STEPS);
  PetscFunctionReturn(PETSC_SUCCESS);
}
