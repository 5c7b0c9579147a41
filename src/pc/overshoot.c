/* Keeps the V-cycle positive definite, by a test of each smoother at set-up.

   A smoother R on a level matrix A multiplies an eigenvector of RA in the error by 1 - lambda. The V-cycle is positive definite if
   every eigenvalue lambda is below 2. An incomplete factor, or a sweep that is cut into ranks, may have larger ones: it overshoots.

   The Lanczos method estimates the largest eigenvalue, and also tells when to stop. Let p_0, ..., p_k be its orthonormal polynomials,
   and t a number above all its Ritz values. Then the eigenvectors with lambda >= t have a share of at most 1 / sum_j p_j(t)^2 in the
   start vector (the Chebyshev-Markov-Stieltjes inequality). A random vector gives each of n eigenvectors a share of about 1 / n. So
   once that sum is c n, a single eigenvalue just above t has stayed hidden with a chance of about 1 / sqrt(c).

   Where steps are cheap, c is huge. On the largest levels even a small c takes four or five steps, a third of the set-up at degree 2.
   But there a mode that overshoots stands in many places, and a level resembles the ones below it. If those are large and far from an
   overshoot, the test only asks as much as it would of a small level, which takes about two steps. */
#include "pc/hierarchy.h"
#include "sparse/symmetry.h"
#include <petscblaslapack.h>

#define MOST_STEPS         20
#define CERTAINTY          4    /* c on the largest levels */
#define CHEAP_CERTAINTY    1e8  /* and on small ones */
#define LARGEST_ACCEPTED   1.8  /* an estimate above this counts as an overshoot */
#define MARGIN             1.15 /* t is this multiple of the estimate, and at least 2 */
#define LARGEST_FOR_STEP   4.5  /* up to here |(1 - lambda) (1 - lambda / estimate)| stays below 0.7 */
#define DAMPED             1.3  /* where damping puts the largest eigenvalue */
#define SMALL_LEVEL        100  /* unknowns; no test asks less than for these */
#define LARGE_LEVEL        4000
#define FAR_FROM_OVERSHOOT 1.2

/* The tridiagonal matrix of the Lanczos method. `beside[j]` couples the steps j and j + 1. */
typedef struct {
  PetscInt  steps;
  PetscReal diagonal[MOST_STEPS], beside[MOST_STEPS];
} Tridiagonal;

static PetscErrorCode LargestRitzValue(Tridiagonal copy, PetscReal *largest)
{
  PetscBLASInt n = (PetscBLASInt)copy.steps, one = 1, info;
  PetscReal    unused;

  PetscFunctionBegin;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCallBLAS("LAPACKsteqr", LAPACKREALsteqr_("N", &n, copy.diagonal, copy.beside, &unused, &one, &unused, &info));
  PetscCall(PetscFPTrapPop());
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK's steqr has failed with code %d", (int)info);
  *largest = copy.diagonal[n - 1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether sum_j p_j(t)^2 reaches `wanted`, where beside[j] p_(j+1) = (t - diagonal[j]) p_j - beside[j-1] p_(j-1) and p_0 = 1. */
static PetscBool ExcludesEigenvaluesAbove(const Tridiagonal *T, PetscReal t, PetscReal wanted)
{
  PetscReal previous = 0, current = 1, sum = 1;

  for (PetscInt j = 0; j < T->steps; j++) {
    const PetscReal next = ((t - T->diagonal[j]) * current - (j ? T->beside[j - 1] * previous : 0)) / T->beside[j];

    previous = current;
    current  = next;
    sum += next * next;
    if (sum >= wanted) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* Entry i is the root of A_ii times a number in [-1, 1) that depends on i alone, so that the scale of the rows does not matter. */
static PetscErrorCode FillStartVector(const Level *level, Vec r)
{
  PetscScalar *entry;
  PetscInt     first, end;

  PetscFunctionBegin;
  PetscCall(MatGetDiagonal(level->matrix, r));
  PetscCall(VecGetOwnershipRange(r, &first, &end));
  PetscCall(VecGetArray(r, &entry));
  for (PetscInt k = 0; k < end - first; k++) entry[k] = PetscSqrtReal(PetscAbsReal(entry[k])) * PseudoRandom(first + k);
  PetscCall(VecRestoreArray(r, &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What sum_j p_j(t)^2 must reach on a level, given its estimate so far and those of the levels below. */
static PetscReal WantedSum(const Hierarchy *h, const Level *level)
{
  PetscBool foreseen = (PetscBool)(level[-1].dimension >= LARGE_LEVEL && level[-1].largest > 0);

  if (level->dimension < LARGE_LEVEL) return CHEAP_CERTAINTY * (PetscReal)level->dimension;
  for (const Level *below = h->level + 1; below <= level; below++) {
    if (!below->incomplete || below->variant.compensation > 0 || below->largest > FAR_FROM_OVERSHOOT) foreseen = PETSC_FALSE;
  }
  return CERTAINTY * (PetscReal)(foreseen ? SMALL_LEVEL : level->dimension);
}

/* The Lanczos method in the form of preconditioned CG, whose step lengths a_j and quotients b_j = rho_(j+1) / rho_j give
   diagonal[j] = 1 / a_j + b_(j-1) / a_(j-1) and beside[j] = sqrt(b_j) / a_j. It ends early if A or R is not positive. */
PetscErrorCode LevelEstimateEigenvalue(PC pc, Hierarchy *h, Level *level)
{
  Vec         r = level->residual, p = level->correction, w;
  Tridiagonal T = {0};
  PetscReal   rho, next, energy, carried = 0;

  PetscFunctionBegin;
  level->largest = 0;
  PetscCall(LevelCreateWork(h, level));
  w = level->remainder;
  PetscCall(FillStartVector(level, r));
  PetscCall(HierarchySmooth(pc, h, level, r, p));
  PetscCall(VecDot(r, p, &rho));
  while (rho > 0 && T.steps < MOST_STEPS) {
    PetscCall(MatMult(level->matrix, p, w));
    PetscCall(VecDot(p, w, &energy));
    if (energy < 0) level->indefinite = PETSC_TRUE;
    if (!(energy > 0) || PetscIsInfOrNanReal(energy / rho)) break;
    T.diagonal[T.steps++] = energy / rho + carried;
    level->mean           = T.diagonal[0];
    PetscCall(LargestRitzValue(T, &level->largest));
    PetscCall(VecAXPY(r, -rho / energy, w));
    PetscCall(HierarchySmooth(pc, h, level, r, w));
    PetscCall(VecDot(r, w, &next));
    if (!(next > PETSC_MACHINE_EPSILON * rho)) break;
    T.beside[T.steps - 1]  = PetscSqrtReal(next / rho) * energy / rho;
    const PetscReal wanted = WantedSum(h, level);

    if (ExcludesEigenvaluesAbove(&T, PetscMax(2, MARGIN * level->largest), wanted)) break;
    carried = next / rho * energy / rho;
    PetscCall(VecAYPX(p, next / rho, w));
    rho = next;
  }
  PetscCall(PetscInfo(pc, "Level %d: %d Lanczos steps put the largest eigenvalue of the smoothed matrix at %g, and the mean at %g\n",
                      (int)(level - h->level - h->thinned), (int)T.steps, (double)level->largest, (double)level->mean));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool LevelNeedsDamping(const Level *level)
{
  return (PetscBool)(level->largest > (level->incomplete ? LARGEST_FOR_STEP : LARGEST_ACCEPTED));
}

/* An incomplete factor is nearly exact on most eigenvectors, which damping would spoil. It gets a second step instead, whose weight
   removes the eigenvector that overshoots most. */
void LevelSetWeights(Level *level, PetscInt steps)
{
  level->steps = steps;
  for (PetscInt step = 0; step < MOST_SMOOTHING_STEPS; step++) level->weight[step] = LevelNeedsDamping(level) ? DAMPED / level->largest : 1;
  if (level->largest > LARGEST_ACCEPTED && !LevelNeedsDamping(level)) {
    level->steps     = 2;
    level->weight[1] = 1 / level->largest;
  }
  level->tested = PETSC_TRUE;
}
