/* What holds an elastic body beside its Dirichlet sides: fixed components, and pins for the rigid motions that are still free.

   Both are rows of the system that keep only their diagonal. There are as many pins as free motions, so under loads that balance they
   carry no force, and only choose one of the solutions. The matrix is then positive definite for every solver, also where the space holds
   the rotations only approximately. Afterwards the solution is moved to where the exact one is in the mean, or to rest. */
#include "supports.h"

/* The work of the loads on a free motion is a sum. Up to this part of its terms it passes for an error of quadrature. */
#define BALANCED        1e-4
#define NEARLY_BALANCED 1e-2

/* Makes the motions orthonormal in L2, and finds their integrals. */
static PetscErrorCode Orthonormalise(Mat mass, Supports *supports)
{
  Vec *motion = supports->motion;

  PetscFunctionBegin;
  for (PetscInt m = 0; m < supports->motions; m++) {
    PetscScalar product;

    for (PetscInt k = 0; k < m; k++) {
      PetscCall(VecDot(motion[m], supports->integrals[k], &product));
      PetscCall(VecAXPY(motion[m], -product, motion[k]));
    }
    PetscCall(MatMult(mass, motion[m], supports->integrals[m]));
    PetscCall(VecDot(motion[m], supports->integrals[m], &product));
    PetscCall(VecScale(motion[m], 1 / PetscSqrtReal(product)));
    PetscCall(VecScale(supports->integrals[m], 1 / PetscSqrtReal(product)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SupportsFindMotions(DM dm, Supports *supports)
{
  MatNullSpace   unheld;
  const Vec     *vector;
  Mat            mass;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(DMTHBCreateRigidMotions(dm, NULL, &unheld));
  if (!unheld) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatNullSpaceGetVecs(unheld, NULL, &supports->motions, &vector));
  PetscCall(VecDuplicateVecs(vector[0], supports->motions, &supports->motion));
  PetscCall(VecDuplicateVecs(vector[0], supports->motions, &supports->integrals));
  for (PetscInt m = 0; m < supports->motions; m++) PetscCall(VecCopy(vector[m], supports->motion[m]));
  PetscCall(MatNullSpaceDestroy(&unheld));
  PetscCall(DMCreateMatrix(dm, &mass));
  error = DMTHBAssembleMass(dm, mass);
  if (!error) error = Orthonormalise(mass, supports);
  PetscCall(MatDestroy(&mass));
  PetscFunctionReturn(error);
}

/* The sum over the basis functions of the length of the load times that of the motion. Fixed components have no load. */
static PetscErrorCode SumTerms(Vec b, Vec motion, PetscReal *sum)
{
  const PetscScalar *load, *moved;
  PetscInt           n, dof;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(b, &n));
  PetscCall(VecGetBlockSize(b, &dof));
  PetscCall(VecGetArrayRead(b, &load));
  PetscCall(VecGetArrayRead(motion, &moved));
  *sum = 0;
  for (PetscInt i = 0; i < n; i += dof) {
    PetscReal force = 0, distance = 0;

    for (PetscInt c = 0; c < dof; c++) {
      force    = hypot(force, load[i + c]);
      distance = hypot(distance, moved[i + c]);
    }
    *sum += force * distance;
  }
  PetscCall(VecRestoreArrayRead(motion, &moved));
  PetscCall(VecRestoreArrayRead(b, &load));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, 1, MPIU_REAL, MPIU_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetToZero(PetscInt n, const PetscInt row[], Vec v)
{
  PetscScalar *array;
  PetscInt     first;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(v, &first, NULL));
  PetscCall(VecGetArray(v, &array));
  for (PetscInt k = 0; k < n; k++) array[row[k] - first] = 0;
  PetscCall(VecRestoreArray(v, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses loads that would accelerate the body. What quadrature has left is taken from the source, as a rigid motion. */
static PetscErrorCode Balance(const Supports *supports, Vec b)
{
  PetscReal worst = 0;

  PetscFunctionBegin;
  for (PetscInt m = 0; m < supports->motions; m++) {
    PetscScalar work;
    PetscReal   terms;

    PetscCall(VecDot(b, supports->motion[m], &work));
    PetscCall(SumTerms(b, supports->motion[m], &terms));
    if (terms > 0) worst = PetscMax(worst, PetscAbsScalar(work) / terms);
    PetscCall(VecAXPY(b, -work, supports->integrals[m]));
  }
  PetscCheck(worst <= NEARLY_BALANCED, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "The loads do not balance: the body has %" PetscInt_FMT
             " rigid motion%s that nothing holds, and %.3g%% of the loads are a net "
             "force or moment; hold it with -dm_thb_dirichlet or -fixed_x and the like, or balance -source and -neumann",
             supports->motions, supports->motions > 1 ? "s" : "", 100 * (double)worst);
  if (worst > BALANCED)
    PetscCall(PetscFPrintf(PETSC_COMM_WORLD, stderr,
                           "bpxthb: warning: %.2g%% of the loads are a net force or moment that nothing holds; taking it from the source\n",
                           100 * (double)worst));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The row in which a motion has nearly the most energy, if this rank owns it, and else -1. Of several it is the first in the natural order,
   so that the ranks do not matter. */
static PetscErrorCode ChoosePin(Vec motion, Vec diagonal, IS natural, PetscInt *pin)
{
  const PetscScalar *value, *stiffness;
  const PetscInt    *number;
  PetscInt           n, first = PETSC_MAX_INT;
  PetscReal          most = 0;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(motion, &n));
  PetscCall(VecGetArrayRead(motion, &value));
  PetscCall(VecGetArrayRead(diagonal, &stiffness));
  PetscCall(ISGetIndices(natural, &number));
  for (PetscInt i = 0; i < n; i++) most = PetscMax(most, PetscSqr(value[i]) * stiffness[i]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPIU_REAL, MPIU_MAX, PETSC_COMM_WORLD));
  for (PetscInt i = 0; i < n; i++)
    if (PetscSqr(value[i]) * stiffness[i] >= 0.93 * most) first = PetscMin(first, number[i]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPIU_INT, MPI_MIN, PETSC_COMM_WORLD));
  *pin = -1;
  for (PetscInt i = 0; i < n; i++)
    if (number[i] == first) *pin = i;
  PetscCall(ISRestoreIndices(natural, &number));
  PetscCall(VecRestoreArrayRead(diagonal, &stiffness));
  PetscCall(VecRestoreArrayRead(motion, &value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Subtracts from v the multiple of a motion that makes it vanish at a pin from ChoosePin. */
static PetscErrorCode Eliminate(Vec motion, PetscInt pin, Vec v)
{
  const PetscScalar *value, *moved;
  PetscScalar        factor;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(v, &value));
  PetscCall(VecGetArrayRead(motion, &moved));
  factor = pin < 0 ? 0 : value[pin] / moved[pin];
  PetscCall(VecRestoreArrayRead(motion, &moved));
  PetscCall(VecRestoreArrayRead(v, &value));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &factor, 1, MPIU_SCALAR, MPIU_SUM, PETSC_COMM_WORLD));
  if (factor != 0) PetscCall(VecAXPY(v, -factor, motion));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the pins of this rank to its rows, by Gaussian elimination on the motions. The guess is moved until it vanishes at the pins. */
static PetscErrorCode AddPins(DM dm, Vec diagonal, Vec guess, Supports *supports)
{
  IS       natural;
  Vec     *motion;
  PetscInt first;

  PetscFunctionBegin;
  PetscCall(DMTHBCreateNaturalIS(dm, &natural));
  PetscCall(VecGetOwnershipRange(guess, &first, NULL));
  PetscCall(VecDuplicateVecs(guess, supports->motions, &motion));
  for (PetscInt m = 0; m < supports->motions; m++) PetscCall(VecCopy(supports->motion[m], motion[m]));
  for (PetscInt m = 0; m < supports->motions; m++) {
    PetscInt pin;

    PetscCall(ChoosePin(motion[m], diagonal, natural, &pin));
    if (pin >= 0) supports->row[supports->rows++] = first + pin;
    for (PetscInt k = m + 1; k < supports->motions; k++) PetscCall(Eliminate(motion[m], pin, motion[k]));
    PetscCall(Eliminate(motion[m], pin, guess));
  }
  PetscCall(VecDestroyVecs(supports->motions, &motion));
  PetscCall(ISDestroy(&natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Starts the rows with the fixed components, and leaves room for the pins. `any` tells whether some rank will have a row. */
static PetscErrorCode FindFixedRows(DM dm, Supports *supports, PetscBool *any)
{
  IS              fixed;
  const PetscInt *row;
  PetscInt        total;

  PetscFunctionBegin;
  PetscCall(DMTHBCreateFixedIS(dm, &fixed));
  PetscCall(ISGetSize(fixed, &total));
  PetscCall(ISGetLocalSize(fixed, &supports->rows));
  PetscCall(ISGetIndices(fixed, &row));
  PetscCall(PetscMalloc1(supports->rows + supports->motions, &supports->row));
  PetscCall(PetscArraycpy(supports->row, row, supports->rows));
  PetscCall(ISRestoreIndices(fixed, &row));
  PetscCall(ISDestroy(&fixed));
  *any = (PetscBool)(total || supports->motions);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SupportsImpose(DM dm, LinearSystem *system)
{
  Supports *supports = &system->supports;
  Vec       diagonal;
  PetscBool any = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(FindFixedRows(dm, supports, &any));
  if (!any) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetToZero(supports->rows, supports->row, system->b));
  PetscCall(Balance(supports, system->b));
  PetscCall(VecDuplicate(system->u, &supports->values));
  PetscCall(VecCopy(system->u, supports->values));
  PetscCall(SetToZero(supports->rows, supports->row, system->u));
  PetscCall(VecAXPY(supports->values, -1, system->u));

  PetscCall(VecDuplicate(system->u, &diagonal));
  PetscCall(MatGetDiagonal(system->A, diagonal));
  if (supports->motions) PetscCall(AddPins(dm, diagonal, system->u, supports));
  PetscCall(MatZeroRowsColumns(system->A, supports->rows, supports->row, 1, supports->values, system->b));
  PetscCall(MatDiagonalSet(system->A, diagonal, INSERT_VALUES));
  PetscCall(VecDestroy(&diagonal));
  PetscCall(SetToZero(supports->rows, supports->row, system->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SupportsRelease(ProblemData *problem, DM dm, LinearSystem *system)
{
  const Supports *supports = &system->supports;
  Expression     *exact    = &problem->expression[EXACT];
  Vec             integrals;

  PetscFunctionBegin;
  if (!supports->values) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetToZero(supports->rows, supports->row, system->u));
  PetscCall(VecAXPY(system->u, 1, supports->values));
  if (!supports->motions) PetscFunctionReturn(PETSC_SUCCESS);
  if (exact->parser) PetscCall(ProblemCheckExact(problem, dm));
  PetscCall(DMCreateGlobalVector(dm, &integrals));
  if (exact->parser) PetscCall(ProblemIntegrate(problem, dm, ExpressionEvaluate, exact, integrals));
  for (PetscInt m = 0; m < supports->motions; m++) {
    PetscScalar wanted, present;

    PetscCall(VecDot(integrals, supports->motion[m], &wanted));
    PetscCall(VecDot(system->u, supports->integrals[m], &present));
    PetscCall(VecAXPY(system->u, wanted - present, supports->motion[m]));
  }
  PetscCall(VecDestroy(&integrals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SupportsFree(Supports *supports)
{
  PetscFunctionBegin;
  PetscCall(VecDestroyVecs(supports->motions, &supports->motion));
  PetscCall(VecDestroyVecs(supports->motions, &supports->integrals));
  PetscCall(VecDestroy(&supports->values));
  PetscCall(PetscFree(supports->row));
  PetscFunctionReturn(PETSC_SUCCESS);
}
