/* Problems without a reaction, on a domain that has no Dirichlet side, such as a closed surface. The solution is free up to a constant in
   each component. If the patches fall into pieces, that holds for each piece without a Dirichlet side. */
#include "neumann.h"

/* The function that is 1 in one component on one piece, and else 0. */
typedef struct {
  PetscInt        dof, component, piece;
  const PetscInt *pieceOfPatch;
  Vec             vector;    /* of the null space, which is a multiple of it */
  Vec             integrals; /* of the function times each basis function */
} FreeConstant;

/* What is done for each such constant. */
typedef PetscErrorCode FreeConstantFn(ProblemData *problem, DM dm, const FreeConstant *constant, Vec v);

static PetscErrorCode EvaluateConstant(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context)
{
  const FreeConstant *constant = context;
  PetscInt            patch;

  PetscFunctionBegin;
  PetscCall(DMTHBGetLocation(x, &patch, NULL));
  for (PetscInt c = 0; c < constant->dof; c++) value[c] = c == constant->component && constant->pieceOfPatch[patch] == constant->piece;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ForEachConstant(ProblemData *problem, DM dm, MatNullSpace null, FreeConstantFn *function, Vec v)
{
  PetscErrorCode error = PETSC_SUCCESS;
  FreeConstant   constant;
  PetscInt       patches, pieces, *pieceOfPatch;
  const Vec     *vector;

  PetscFunctionBegin;
  PetscCall(DMTHBGetDof(dm, &constant.dof));
  PetscCall(DMTHBGetNumPatches(dm, &patches));
  PetscCall(PetscMalloc1(patches, &pieceOfPatch));
  PetscCall(DMTHBGetFreePieces(dm, &pieces, pieceOfPatch));
  PetscCall(MatNullSpaceGetVecs(null, NULL, NULL, &vector));
  PetscCall(VecDuplicate(v, &constant.integrals));
  constant.pieceOfPatch = pieceOfPatch;
  for (constant.piece = 0; constant.piece < pieces && !error; constant.piece++)
    for (constant.component = 0; constant.component < constant.dof && !error; constant.component++) {
      constant.vector = vector[constant.piece * constant.dof + constant.component];
      PetscCall(ProblemIntegrate(problem, dm, EvaluateConstant, &constant, constant.integrals));
      error = function(problem, dm, &constant, v);
    }
  PetscCall(VecDestroy(&constant.integrals));
  PetscCall(PetscFree(pieceOfPatch));
  PetscFunctionReturn(error);
}

static PetscInt FirstPatch(const FreeConstant *constant)
{
  PetscInt patch = 0;

  while (constant->pieceOfPatch[patch] != constant->piece) patch++;
  return patch;
}

/* The load on the constant is a sum. If that is small beside its terms, it is an error of quadrature. */
static PetscErrorCode CheckBalance(DM dm, const FreeConstant *constant, Vec b, PetscScalar load, PetscScalar mean)
{
  char      where[64] = "";
  Vec       terms;
  PetscReal size;
  PetscInt  patches;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(b, &terms));
  PetscCall(VecPointwiseMult(terms, constant->vector, b));
  PetscCall(VecNorm(terms, NORM_1, &size));
  PetscCall(VecDestroy(&terms));
  if (PetscAbsScalar(load) <= 1e-2 * size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMTHBGetNumPatches(dm, &patches));
  if (patches > 1)
    PetscCall(PetscSNPrintf(where, sizeof(where), " on the patches connected to patch %" PetscInt_FMT, FirstPatch(constant)));
  SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
          "The loads do not balance: with no Dirichlet side%s, -source (1 without other loads) and -neumann must integrate to 0; take %g "
          "from the source, or give -dm_thb_dirichlet or -reaction",
          where, (double)mean);
}

/* Takes from the source what quadrature has left of a load on the constant. */
static PetscErrorCode Balance(ProblemData *problem, DM dm, const FreeConstant *constant, Vec b)
{
  PetscScalar load, integral; /* of the null vector */

  PetscFunctionBegin;
  PetscCall(VecDot(constant->vector, b, &load));
  PetscCall(VecDot(constant->vector, constant->integrals, &integral));
  PetscCall(CheckBalance(dm, constant, b, load, load / integral));
  PetscCall(VecAXPY(b, -load / integral, constant->integrals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NeumannPrepare(ProblemData *problem, DM dm, Mat A, Vec b)
{
  PetscInt     pieces;
  MatNullSpace null;

  PetscFunctionBegin;
  PetscCall(DMTHBGetFreePieces(dm, &pieces, NULL));
  if (!pieces || problem->expression[DMTHB_REACTION].parser) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMTHBCreateNullSpace(dm, &null));
  PetscCall(MatSetNullSpace(A, null));
  PetscCall(MatSetTransposeNullSpace(A, null));
  PetscCall(MatNullSpaceDestroy(&null));
  PetscCall(MatGetNullSpace(A, &null));
  PetscCall(ForEachConstant(problem, dm, null, Balance, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The value that the null vector has on its piece. */
static PetscErrorCode GetScale(DM dm, const FreeConstant *constant, PetscScalar *scale)
{
  const PetscInt  patch    = FirstPatch(constant);
  const PetscReal centre[] = {0.5, 0.5, 0.5};
  PetscScalar    *value;
  Vec             local;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(constant->dof, &value));
  PetscCall(DMCreateLocalVector(dm, &local));
  PetscCall(DMGlobalToLocal(dm, constant->vector, INSERT_VALUES, local));
  PetscCall(DMTHBEvaluateInPatches(dm, local, 1, &patch, centre, NULL, value, NULL));
  *scale = value[constant->component];
  PetscCall(VecDestroy(&local));
  PetscCall(PetscFree(value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The integral of the exact solution times the constant. */
static PetscErrorCode IntegrateExact(ProblemData *problem, DM dm, const FreeConstant *constant, PetscScalar *integral)
{
  PetscScalar scale = 1;
  Vec         integrals;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(constant->vector, &integrals));
  PetscCall(ProblemIntegrate(problem, dm, ExpressionEvaluate, &problem->expression[EXACT], integrals));
  PetscCall(VecDot(constant->vector, integrals, integral));
  PetscCall(VecDestroy(&integrals));
  PetscCall(GetScale(dm, constant, &scale));
  *integral /= scale;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the multiple of the constant that gives u the integral of the exact solution, or 0. */
static PetscErrorCode Shift(ProblemData *problem, DM dm, const FreeConstant *constant, Vec u)
{
  PetscScalar wanted = 0, present, integral; /* the last is that of the null vector */

  PetscFunctionBegin;
  if (problem->expression[EXACT].parser) PetscCall(IntegrateExact(problem, dm, constant, &wanted));
  PetscCall(VecDot(constant->integrals, u, &present));
  PetscCall(VecDot(constant->integrals, constant->vector, &integral));
  PetscCall(VecAXPY(u, (wanted - present) / integral, constant->vector));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NeumannFixMean(ProblemData *problem, DM dm, Mat A, Vec u)
{
  MatNullSpace null;

  PetscFunctionBegin;
  PetscCall(MatGetNullSpace(A, &null));
  if (!null) PetscFunctionReturn(PETSC_SUCCESS);
  if (problem->expression[EXACT].parser) PetscCall(ProblemCheckExact(problem, dm));
  PetscCall(ForEachConstant(problem, dm, null, Shift, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}
