/* Problems without Dirichlet sides and reaction, whose solution is free up to a constant in each component. */
#include "cli.h"

typedef struct {
  PetscInt component, dof;
} UnitVector;

static PetscErrorCode One(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context)
{
  const UnitVector *unit = context;

  for (PetscInt c = 0; c < unit->dof; c++) value[c] = c == unit->component;
  return PETSC_SUCCESS;
}

/* The integrals of a function times each basis function. */
static PetscErrorCode Integrate(ProblemData *problem, DM dm, DMTHBFunctionFn *function, void *context, Vec integrals)
{
  PetscFunctionBegin;
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_SOURCE, function, context));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_NEUMANN, NULL, NULL));
  PetscCall(DMTHBAssembleLoad(dm, NULL, integrals));
  PetscCall(ProblemSetCoefficients(problem, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Small imbalances are errors of quadrature. */
static PetscErrorCode WarnOfImbalance(DM dm, Vec b, PetscScalar mean)
{
  PetscReal measure, size;

  PetscFunctionBegin;
  PetscCall(DMTHBComputeMeasure(dm, &measure));
  PetscCall(VecNorm(b, NORM_1, &size));
  if (PetscAbsScalar(mean) * measure > 1e-2 * size)
    PetscCall(PetscFPrintf(PETSC_COMM_WORLD, stderr,
                           "bpxthb: warning: with no Dirichlet side, -source and -neumann must integrate to 0; taking %g from the source\n",
                           (double)mean));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NeumannPrepare(ProblemData *problem, DM dm, Mat A, Vec b)
{
  PetscInt     functions, unknowns, dof;
  MatNullSpace null;
  const Vec   *constant;
  Vec          integrals;

  PetscFunctionBegin;
  PetscCall(DMTHBGetNumFunctions(dm, NULL, &functions));
  PetscCall(DMTHBGetNumUnknowns(dm, NULL, &unknowns));
  if (unknowns < functions || problem->expression[DMTHB_REACTION].parser) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMTHBCreateNullSpace(dm, &null));
  PetscCall(MatSetNullSpace(A, null));
  PetscCall(MatSetTransposeNullSpace(A, null));
  PetscCall(MatNullSpaceGetVecs(null, NULL, &dof, &constant));
  PetscCall(VecDuplicate(b, &integrals));
  for (PetscInt c = 0; c < dof; c++) {
    PetscScalar load, one; /* the constant's products with b, and with the integrals of 1 */

    PetscCall(Integrate(problem, dm, One, &(UnitVector){c, dof}, integrals));
    PetscCall(VecDot(constant[c], b, &load));
    PetscCall(VecDot(constant[c], integrals, &one));
    PetscCall(WarnOfImbalance(dm, b, load / one));
    PetscCall(VecAXPY(b, -load / one, integrals));
  }
  PetscCall(VecDestroy(&integrals));
  PetscCall(MatNullSpaceDestroy(&null));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `exact` holds the integrals of the exact solution times each basis function; `integrals` is a work vector. */
static PetscErrorCode Shift(ProblemData *problem, DM dm, MatNullSpace null, Vec exact, Vec integrals, Vec u)
{
  PetscInt   dof;
  const Vec *constant;
  PetscReal  measure;

  PetscFunctionBegin;
  PetscCall(MatNullSpaceGetVecs(null, NULL, &dof, &constant));
  PetscCall(DMTHBComputeMeasure(dm, &measure));
  if (problem->expression[EXACT].parser) PetscCall(Integrate(problem, dm, ExpressionEvaluate, &problem->expression[EXACT], exact));
  for (PetscInt c = 0; c < dof; c++) {
    PetscScalar wanted, one, present; /* the constant's products with `exact` and with the integrals of 1; the integral of u */

    PetscCall(Integrate(problem, dm, One, &(UnitVector){c, dof}, integrals));
    PetscCall(VecDot(constant[c], exact, &wanted));
    PetscCall(VecDot(constant[c], integrals, &one));
    PetscCall(VecDot(integrals, u, &present));
    PetscCall(VecAXPY(u, (measure * wanted / one - present) / one, constant[c]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses a bad value under its own name. Integrate() would call it the source. */
static PetscErrorCode CheckExact(Expression *exact, DM dm)
{
  Vec            zero;
  PetscReal      norm;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(DMCreateLocalVector(dm, &zero));
  error = DMTHBComputeErrors(dm, zero, ExpressionEvaluate, NULL, exact, &norm, NULL);
  PetscCall(VecDestroy(&zero));
  PetscFunctionReturn(error);
}

PetscErrorCode NeumannFixMean(ProblemData *problem, DM dm, Mat A, Vec u)
{
  MatNullSpace   null;
  Vec            exact, integrals;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(MatGetNullSpace(A, &null));
  if (!null) PetscFunctionReturn(PETSC_SUCCESS);
  if (problem->expression[EXACT].parser) PetscCall(CheckExact(&problem->expression[EXACT], dm));
  PetscCall(MatCreateVecs(A, &exact, &integrals));
  error = Shift(problem, dm, null, exact, integrals, u);
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&integrals));
  PetscFunctionReturn(error);
}
