/* What holds a solution beside its Dirichlet sides: fixed components, and pins for the motions that are still free. Those are the rigid
   motions in elasticity, and the constants in diffusion.

   Both are rows of the system that keep only their diagonal. There are as many pins as free motions, so under loads that balance they
   carry no force, and only choose one of the solutions. The matrix is then positive definite for every solver, also where the space holds
   the rotations only approximately. Afterwards the solution is moved to where the exact one is in the mean, or to rest. */
#include "supports.h"

/* The work of the loads on a free motion is a sum. Up to this part of its terms it passes for an error of quadrature. */
#define BALANCED 1e-2

/* Makes the motions orthonormal in L2, and finds their integrals. */
static PetscErrorCode Orthonormalise(Mat mass, Supports *supports)
{
  const Pieces *pieces  = &supports->pieces;
  PetscReal    *product = supports->number[0];
  Vec          *motion  = supports->motion;

  PetscFunctionBegin;
  for (PetscInt m = 0; m < supports->motions; m++) {
    for (PetscInt k = 0; k < m; k++) {
      PetscCall(PiecesDot(pieces, motion[m], supports->integrals[k], product));
      PetscCall(PiecesSubtract(pieces, product, motion[k], motion[m]));
    }
    PetscCall(MatMult(mass, motion[m], supports->integrals[m]));
    PetscCall(PiecesDot(pieces, motion[m], supports->integrals[m], product));
    for (PetscInt k = 0; k < pieces->count; k++) product[k] = PetscSqrtReal(product[k]);
    PetscCall(PiecesDivide(pieces, product, motion[m]));
    PetscCall(PiecesDivide(pieces, product, supports->integrals[m]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives 1 to each piece that a reaction or a spring holds, and else 0. Tells whether one is left. */
static PetscErrorCode FindHeldPieces(const ProblemData *problem, const Pieces *pieces, PetscReal held[], PetscBool *loose)
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(held, pieces->count + 1));
  for (PetscInt k = 0; k < pieces->patches; k++)
    if (problem->held[k] && pieces->ofPatch[k] >= 0) held[pieces->ofPatch[k]] = 1;
  PetscCall(PiecesReduce(pieces, MPIU_MAX, held));
  for (PetscInt k = 0; k < pieces->count; k++)
    if (held[k] == 0) *loose = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SupportsFindMotions(const ProblemData *problem, DM dm, Supports *supports)
{
  Mat            mass;
  PetscBool      loose = PETSC_FALSE;
  PetscErrorCode error;

  PetscFunctionBegin;
  if (!problem->held) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PiecesFind(dm, &supports->pieces));
  PetscCall(PetscMalloc2(supports->pieces.count + 1, &supports->number[0], supports->pieces.count + 1, &supports->number[1]));
  PetscCall(FindHeldPieces(problem, &supports->pieces, supports->number[0], &loose));
  if (loose) PetscCall(DMTHBCreateFreeMotions(dm, &supports->motions, &supports->motion));
  if (!supports->motions) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicateVecs(supports->motion[0], supports->motions, &supports->integrals));
  for (PetscInt m = 0; m < supports->motions; m++) {
    PetscCall(VecCopy(supports->motion[m], supports->integrals[m]));
    PetscCall(PiecesSubtract(&supports->pieces, supports->number[0], supports->integrals[m], supports->motion[m]));
  }
  PetscCall(DMCreateMatrix(dm, &mass));
  error = DMTHBAssembleMass(dm, mass);
  if (!error) error = Orthonormalise(mass, supports);
  PetscCall(MatDestroy(&mass));
  PetscFunctionReturn(error);
}

/* On each piece, the sum over the basis functions of the length of the load times that of the motion. A load has `width` components. */
static PetscErrorCode SumTerms(const Pieces *pieces, PetscInt width, Vec b, Vec motion, PetscReal sum[])
{
  const PetscScalar *load, *moved;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(sum, pieces->count + 1));
  PetscCall(VecGetArrayRead(b, &load));
  PetscCall(VecGetArrayRead(motion, &moved));
  for (PetscInt i = 0; i < pieces->rows; i += width) {
    PetscReal force = 0, distance = 0;

    for (PetscInt c = 0; c < width; c++) {
      force    = hypot(force, load[i + c]);
      distance = hypot(distance, moved[i + c]);
    }
    sum[pieces->ofRow[i]] += force * distance;
  }
  PetscCall(VecRestoreArrayRead(motion, &moved));
  PetscCall(VecRestoreArrayRead(b, &load));
  PetscCall(PiecesReduce(pieces, MPIU_SUM, sum));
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

static PetscErrorCode RefuseLoads(const ProblemData *problem, const Pieces *pieces, PetscInt piece, PetscReal share)
{
  char     where[64] = "";
  PetscInt patch     = 0;

  PetscFunctionBegin;
  while (pieces->ofPatch[patch] != piece) patch++;
  if (pieces->patches > 1) PetscCall(PetscSNPrintf(where, sizeof(where), " on the patches connected to patch %" PetscInt_FMT, patch));
  SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "The loads do not balance%s: %.3g%% of them are %s", where, 100 * (double)share,
          problem->elastic
              ? "a net force or moment that nothing holds; give -dm_thb_dirichlet or -fixed_x and the like, or balance -source and -neumann"
              : "a net source, and there is no Dirichlet side; give -dm_thb_dirichlet or -robin, or let -source (1 without other loads) "
                "and -neumann integrate to 0");
}

/* Refuses loads that do work on a free motion. What quadrature has left is taken from the source, as a multiple of that motion. */
static PetscErrorCode Balance(const ProblemData *problem, const Supports *supports, Vec b)
{
  const Pieces *pieces = &supports->pieces;
  PetscReal    *work = supports->number[0], *terms = supports->number[1];
  PetscInt      width = 1;

  PetscFunctionBegin;
  if (problem->elastic) PetscCall(VecGetBlockSize(b, &width));
  for (PetscInt m = 0; m < supports->motions; m++) {
    PetscCall(PiecesDot(pieces, b, supports->motion[m], work));
    PetscCall(SumTerms(pieces, width, b, supports->motion[m], terms));
    for (PetscInt k = 0; k < pieces->count; k++)
      if (PetscAbsReal(work[k]) > BALANCED * terms[k]) PetscCall(RefuseLoads(problem, pieces, k, PetscAbsReal(work[k]) / terms[k]));
    PetscCall(PiecesSubtract(pieces, work, supports->integrals[m], b));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends to the rows, on each piece that has a motion, one in which it has nearly the most energy. Of several it is the first in the
   natural order, so that the ranks do not matter. `pins` becomes 1 over the motion in those rows, and else 0. */
static PetscErrorCode ChoosePins(Vec motion, Vec diagonal, IS natural, Supports *supports, Vec pins)
{
  const Pieces      *pieces = &supports->pieces;
  const PetscInt    *piece  = pieces->ofRow, *number;
  const PetscScalar *value, *stiffness;
  PetscReal         *most = supports->number[0], *first = supports->number[1];
  PetscScalar       *pin;
  PetscInt           start;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(motion, &start, NULL));
  PetscCall(VecGetArrayRead(motion, &value));
  PetscCall(VecGetArrayRead(diagonal, &stiffness));
  PetscCall(ISGetIndices(natural, &number));
  PetscCall(PetscArrayzero(most, pieces->count + 1));
  for (PetscInt i = 0; i < pieces->rows; i++) most[piece[i]] = PetscMax(most[piece[i]], PetscSqr(value[i]) * stiffness[i]);
  PetscCall(PiecesReduce(pieces, MPIU_MAX, most));
  for (PetscInt k = 0; k <= pieces->count; k++) first[k] = PETSC_MAX_REAL;
  for (PetscInt i = 0; i < pieces->rows; i++)
    if (PetscSqr(value[i]) * stiffness[i] > 0.93 * most[piece[i]]) first[piece[i]] = PetscMin(first[piece[i]], (PetscReal)number[i]);
  PetscCall(PiecesReduce(pieces, MPIU_MIN, first));
  PetscCall(VecZeroEntries(pins));
  PetscCall(VecGetArray(pins, &pin));
  for (PetscInt i = 0; i < pieces->rows; i++) {
    if (piece[i] == pieces->count || (PetscReal)number[i] != first[piece[i]]) continue;
    pin[i]                          = 1 / value[i];
    supports->row[supports->rows++] = start + i;
  }
  PetscCall(VecRestoreArray(pins, &pin));
  PetscCall(ISRestoreIndices(natural, &number));
  PetscCall(VecRestoreArrayRead(diagonal, &stiffness));
  PetscCall(VecRestoreArrayRead(motion, &value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Subtracts from v, on each piece, the multiple of a motion that makes it vanish at the pin. */
static PetscErrorCode Eliminate(const Supports *supports, Vec motion, Vec pins, Vec v)
{
  PetscFunctionBegin;
  PetscCall(PiecesDot(&supports->pieces, pins, v, supports->number[0]));
  PetscCall(PiecesSubtract(&supports->pieces, supports->number[0], motion, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chooses the pins by Gaussian elimination on the motions, and isolates their rows. The guess is moved until it vanishes there. */
static PetscErrorCode AddPins(DM dm, LinearSystem *system)
{
  Supports *supports = &system->supports;
  IS        natural;
  Vec       diagonal, pins, *motion;

  PetscFunctionBegin;
  PetscCall(DMTHBCreateNaturalIS(dm, &natural));
  PetscCall(DMCreateGlobalVector(dm, &pins));
  PetscCall(DMCreateGlobalVector(dm, &diagonal));
  PetscCall(MatGetDiagonal(system->A, diagonal));
  PetscCall(VecDuplicateVecs(pins, supports->motions, &motion));
  for (PetscInt m = 0; m < supports->motions; m++) PetscCall(VecCopy(supports->motion[m], motion[m]));
  for (PetscInt m = 0; m < supports->motions; m++) {
    PetscCall(ChoosePins(motion[m], diagonal, natural, supports, pins));
    for (PetscInt k = m + 1; k < supports->motions; k++) PetscCall(Eliminate(supports, motion[m], pins, motion[k]));
    PetscCall(Eliminate(supports, motion[m], pins, system->u));
  }
  PetscCall(MatZeroRowsColumns(system->A, supports->rows, supports->row, 1, NULL, NULL));
  PetscCall(MatDiagonalSet(system->A, diagonal, INSERT_VALUES));
  PetscCall(SetToZero(supports->rows, supports->row, system->b));
  PetscCall(VecDestroyVecs(supports->motions, &motion));
  PetscCall(VecDestroy(&diagonal));
  PetscCall(VecDestroy(&pins));
  PetscCall(ISDestroy(&natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The constants of one piece need no pin. As a null space they leave the matrix and its spectrum alone, but each costs a vector. */
static PetscErrorCode AddNullSpace(DM dm, Mat A)
{
  MatNullSpace null;

  PetscFunctionBegin;
  PetscCall(DMTHBCreateNullSpace(dm, &null));
  PetscCall(MatSetNullSpace(A, null));
  PetscCall(MatSetTransposeNullSpace(A, null));
  PetscCall(MatNullSpaceDestroy(&null));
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
  PetscCall(PetscMalloc1(supports->rows + supports->motions * supports->pieces.count, &supports->row));
  PetscCall(PetscArraycpy(supports->row, row, supports->rows));
  PetscCall(ISRestoreIndices(fixed, &row));
  PetscCall(ISDestroy(&fixed));
  *any = (PetscBool)(total || supports->motions);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SupportsImpose(const ProblemData *problem, DM dm, LinearSystem *system)
{
  Supports *supports = &system->supports;
  PetscBool any      = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(FindFixedRows(dm, supports, &any));
  if (!any) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetToZero(supports->rows, supports->row, system->b));
  PetscCall(Balance(problem, supports, system->b));
  PetscCall(VecDuplicate(system->u, &supports->values));
  PetscCall(VecCopy(system->u, supports->values));
  PetscCall(SetToZero(supports->rows, supports->row, system->u));
  PetscCall(VecAXPY(supports->values, -1, system->u));
  if (!supports->motions) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(problem->elastic || supports->pieces.count > 1 ? AddPins(dm, system) : AddNullSpace(dm, system->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SupportsRelease(ProblemData *problem, DM dm, LinearSystem *system)
{
  const Supports *supports = &system->supports;
  Vec             integrals;

  PetscFunctionBegin;
  if (!supports->values) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetToZero(supports->rows, supports->row, system->u));
  PetscCall(VecAXPY(system->u, 1, supports->values));
  if (!supports->motions) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProblemIntegrateExact(problem, dm, &integrals));
  for (PetscInt m = 0; m < supports->motions; m++) {
    PetscReal *wanted = supports->number[0], *excess = supports->number[1];

    PetscCall(PiecesDot(&supports->pieces, integrals, supports->motion[m], wanted));
    PetscCall(PiecesDot(&supports->pieces, system->u, supports->integrals[m], excess));
    for (PetscInt k = 0; k < supports->pieces.count; k++) excess[k] -= wanted[k];
    PetscCall(PiecesSubtract(&supports->pieces, excess, supports->motion[m], system->u));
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
  PetscCall(PetscFree2(supports->number[0], supports->number[1]));
  PetscCall(PiecesFree(&supports->pieces));
  PetscFunctionReturn(PETSC_SUCCESS);
}
