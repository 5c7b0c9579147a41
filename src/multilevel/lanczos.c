/*
  Estimates the eigenvalues of the smoother times the matrix, on many levels at once, so that they share each reduction.

  It is the Lanczos method in the form of preconditioned CG. The step lengths a_j and the quotients b_j = rho_(j+1) / rho_j give a tridiagonal
  matrix with the diagonal 1 / a_j + b_(j-1) / a_(j-1), and sqrt(b_j) / a_j beside it. Only the speed of the cycle rests on the result.
*/
#include "multilevel/level.h"
#include "sparse/symmetry.h"
#include <petscblaslapack.h>

#define MOST_LANCZOS_STEPS 16

typedef struct {
  PetscBool    running;
  PetscInt     steps;
  PetscReal    diagonal[MOST_LANCZOS_STEPS], beside[MOST_LANCZOS_STEPS];
  PetscReal    rho, energy;
  PetscScalar *w; /* the terms of R r, and then those of A p. The level's own vectors are the whole r and p. */
} Lanczos;

/* The start is random, times the root of the diagonal, so that the scale of the rows does not matter. */
static PetscErrorCode Start(const Level *level, Lanczos *lanczos)
{
  const LocalMatrix *A = &level->A;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(A->size, &lanczos->w));
  for (PetscInt i = 0; i < A->size; i++) {
    level->b[i] =
        A->own[i] * PetscSqrtReal(PetscAbsScalar(LocalMatrixDiagonal(A, i))) * PseudoRandom(i + level->multilevel->rank % 1024 * 1009);
    level->x[i] = 0;
  }
  PetscCall(LevelSum(level, level->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Given the new rho, makes the next direction and multiplies it. Sets *rho to the rank's term of its energy. */
static PetscErrorCode Multiply(const Level *level, Lanczos *lanczos, PetscReal *rho)
{
  const PetscReal quotient = lanczos->steps ? *rho / lanczos->rho : 0;

  PetscFunctionBegin;
  lanczos->running = (PetscBool)(*rho > 0 && (!lanczos->steps || quotient > PETSC_MACHINE_EPSILON));
  if (!lanczos->running) PetscFunctionReturn(PETSC_SUCCESS);
  if (lanczos->steps) {
    lanczos->beside[lanczos->steps - 1] = PetscSqrtReal(quotient) * lanczos->energy / lanczos->rho;
    lanczos->diagonal[lanczos->steps]   = quotient * lanczos->energy / lanczos->rho;
  }
  lanczos->rho = *rho;
  PetscCall(LevelSum(level, lanczos->w));
  for (PetscInt i = 0; i < level->A.size; i++) level->x[i] = lanczos->w[i] + quotient * level->x[i];
  LocalMatrixMultiply(&level->A, level->x, lanczos->w);
  *rho = LevelDot(level, level->x, lanczos->w);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Advance(const Level *level, Lanczos *lanczos, PetscReal energy)
{
  PetscFunctionBegin;
  lanczos->running = (PetscBool)(energy > 0 && !PetscIsInfOrNanReal(energy / lanczos->rho));
  if (!lanczos->running) PetscFunctionReturn(PETSC_SUCCESS);
  lanczos->energy = energy;
  lanczos->diagonal[lanczos->steps++] += energy / lanczos->rho;
  PetscCall(LevelSum(level, lanczos->w));
  for (PetscInt i = 0; i < level->A.size; i++) level->b[i] -= lanczos->rho / energy * lanczos->w[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finish(Level *level, Lanczos *lanczos)
{
  PetscBLASInt n = (PetscBLASInt)lanczos->steps, one = 1, info;
  PetscReal    unused;

  PetscFunctionBegin;
  PetscCall(PetscFree(lanczos->w));
  level->mean = n ? lanczos->diagonal[0] : 1;
  PetscCallBLAS("LAPACKsteqr", LAPACKREALsteqr_("N", &n, lanczos->diagonal, lanczos->beside, &unused, &one, &unused, &info));
  level->largest = n ? lanczos->diagonal[n - 1] : 1;
  PetscCall(PetscInfo(NULL, "Level %d: %d Lanczos steps put the largest eigenvalue of the smoothed matrix at %g, and the mean at %g\n",
                      (int)level->number, (int)n, (double)level->largest, (double)level->mean));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MultilevelEstimateEigenvalues(Multilevel *multilevel, const PetscBool wanted[], PetscInt steps)
{
  const PetscMPIInt count = (PetscMPIInt)multilevel->count;
  Level            *level = multilevel->level;
  Lanczos          *lanczos;
  PetscReal        *sum;

  PetscFunctionBegin;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCall(PetscCalloc2(count, &lanczos, count, &sum));
  for (PetscInt l = 0; l < count; l++) {
    lanczos[l].running = wanted[l];
    if (wanted[l]) PetscCall(Start(&level[l], &lanczos[l]));
  }
  for (PetscInt step = 0; step < PetscMin(steps, MOST_LANCZOS_STEPS); step++) {
    for (PetscInt l = 0; l < count; l++) {
      if (lanczos[l].running) PetscCall(LevelSmooth(&level[l], 0, NULL, PETSC_FALSE, level[l].b, lanczos[l].w));
      sum[l] = lanczos[l].running ? LevelDot(&level[l], level[l].b, lanczos[l].w) : 0;
    }
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, count, MPIU_REAL, MPIU_SUM, multilevel->comm));
    for (PetscInt l = 0; l < count; l++)
      if (lanczos[l].running) PetscCall(Multiply(&level[l], &lanczos[l], &sum[l]));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, count, MPIU_REAL, MPIU_SUM, multilevel->comm));
    for (PetscInt l = 0; l < count; l++)
      if (lanczos[l].running) PetscCall(Advance(&level[l], &lanczos[l], sum[l]));
  }
  for (PetscInt l = 0; l < count; l++)
    if (wanted[l]) PetscCall(Finish(&level[l], &lanczos[l]));
  PetscCall(PetscFree2(lanczos, sum));
  PetscCall(PetscFPTrapPop());
  PetscFunctionReturn(PETSC_SUCCESS);
}
