/* Evaluating the weak form of a DMTHB: its residual, its Jacobian, and other integrals. */
#include "problem/residual.h"
#include "assembly/formnitsche.h"
#include "problem/equation.h"
#include "problem/fixed.h"
#include "problem/form.h"

/* A FormState with the vectors whose arrays it has. */
typedef struct {
  FormState state;
  Vec       vector[LOCAL_FIELDS];
} Evaluation;

/* Which terms a form has. */
typedef struct {
  PetscBool residual, jacobian, secondDerivatives;
} Contents;

static Contents FindContents(const WeakForm *form)
{
  Contents contents = {.secondDerivatives = (PetscBool)(form->derivatives == 2)};

  for (const Integrand *integrand = form->integrand; integrand != form->integrand + form->count; integrand++)
    for (PetscInt m = 0; m <= MAX_ORDER; m++) {
      if (integrand->residual[m].call) contents.residual = PETSC_TRUE;
      for (PetscInt n = 0; n <= MAX_ORDER; n++)
        if (integrand->jacobian[m][n].call) contents.jacobian = PETSC_TRUE;
      if (integrand->residual[2].call || integrand->jacobian[m][2].call || integrand->jacobian[2][m].call)
        contents.secondDerivatives = PETSC_TRUE;
    }
  return contents;
}

PetscBool WeakFormHasResidual(const WeakForm *form)
{
  return FindContents(form).residual;
}

/* Sets the space and the components of the auxiliary vector, if there is one. */
static PetscErrorCode FindAuxiliary(DM dm, Vec *aux, LocalField *field)
{
  const DM_THB *thb = dm->data, *other = NULL;
  DM            owner;
  PetscBool     ours;

  PetscFunctionBegin;
  PetscCall(DMGetAuxiliaryVec(dm, NULL, 0, 0, aux));
  if (!*aux) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetDM(*aux, &owner));
  PetscCall(PetscObjectTypeCompare((PetscObject)owner, DMTHB, &ours));
  if (ours) other = owner->data;
  PetscCheck(other && other->space->mesh == thb->space->mesh, Comm(dm), PETSC_ERR_ARG_INCOMP,
             "The auxiliary vector is not one of a DMTHB on the same mesh; make it with a DM from DMClone(), DMCreateSubDM() or "
             "DMCreateSuperDM(), and fill it with DMTHBTransfer()");
  PetscCall(DMTHBCheckLocal(owner, *aux));
  *field = (LocalField){.space = other->space, .dof = other->traits.dof};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Checks everything, and only then takes the arrays. */
static PetscErrorCode EvaluationBegin(DM dm, PetscReal time, PetscReal shift, Vec u, Vec u_t, Evaluation *evaluation)
{
  const DM_THB   *thb   = dm->data;
  const WeakForm *form  = &thb->traits.form;
  FormState      *state = &evaluation->state;

  PetscFunctionBegin;
  *evaluation =
      (Evaluation){.state = {.domain = thb->traits.domain, .time = time, .shift = shift}, .vector = {[SOLUTION] = u, [RATE] = u_t}};
  state->order  = FindContents(form).secondDerivatives ? 2 : 1;
  state->points = form->points;
  for (PetscInt k = 0; k < form->count; k++) PetscCall(DMTHBCheckFormSide(dm, form->integrand[k].side));
  if (state->order == 2) PetscCall(CheckSecondDerivatives(thb->space->mesh, state->domain));
  for (PetscInt which = SOLUTION; which <= RATE; which++) {
    state->field[which] = (LocalField){.space = thb->space, .dof = thb->traits.dof};
    if (!evaluation->vector[which]) continue;
    PetscValidHeaderSpecific(evaluation->vector[which], VEC_CLASSID, 3);
    PetscCall(DMTHBCheckLocal(dm, evaluation->vector[which]));
  }
  PetscCall(FindAuxiliary(dm, &evaluation->vector[AUXILIARY], &state->field[AUXILIARY]));
  for (PetscInt which = 0; which < LOCAL_FIELDS; which++)
    if (evaluation->vector[which]) PetscCall(VecGetArrayRead(evaluation->vector[which], &state->field[which].local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the residual to the array of a local vector, or else the Jacobian to a matrix. The terms for a Dirichlet cut come last. */
static PetscErrorCode AddIntegrands(DM dm, const FormState *state, PetscScalar sum[], Mat J, PetscBool *symmetric)
{
  const WeakForm *form = &((DM_THB *)dm->data)->traits.form;
  EllipticProblem problem;
  CutForm         cut;
  PetscErrorCode  error = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(DMTHBGetEquationData(dm, &problem));
  PetscCall(CutFormCreate(&problem, form->count, form->integrand, &cut));
  for (PetscInt k = 0; k <= form->count && !error; k++) {
    const Integrand *integrand = k < form->count ? &form->integrand[k] : &cut.terms;

    error = J ? AddJacobian(state, integrand, J, symmetric) : AddResidual(state, integrand, sum);
  }
  PetscCall(CutFormFree(&cut));
  PetscFunctionReturn(error);
}

static PetscErrorCode EvaluationEnd(Evaluation *evaluation)
{
  PetscFunctionBegin;
  for (PetscInt which = 0; which < LOCAL_FIELDS; which++)
    if (evaluation->vector[which]) PetscCall(VecRestoreArrayRead(evaluation->vector[which], &evaluation->state.field[which].local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBAddLocalResidual(DM dm, PetscReal time, Vec u, Vec u_t, PetscBool lenient, Vec local)
{
  DM_THB        *thb;
  Evaluation     evaluation;
  PetscScalar   *sum;
  PetscErrorCode error = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCheck(FindContents(&thb->traits.form).residual, Comm(dm), PETSC_ERR_ARG_WRONGSTATE,
             "The form has no residual; call DMTHBSetResidual()");
  PetscCall(EvaluationBegin(dm, time, 0, u, u_t, &evaluation));
  evaluation.state.lenient = lenient;
  PetscCall(PetscLogEventBegin(DMTHB_Load, dm, 0, 0, 0));
  PetscCall(VecGetArray(local, &sum));
  error = AddIntegrands(dm, &evaluation.state, sum, NULL, NULL);
  PetscCall(VecRestoreArray(local, &sum));
  PetscCall(PetscLogEventEnd(DMTHB_Load, dm, 0, 0, 0));
  PetscCall(EvaluationEnd(&evaluation));
  PetscFunctionReturn(error);
}

/*@
  DMTHBAssembleResidual - Fills a vector with the residual of the weak form

  Collective

  Input Parameters:
+ dm   - the `DMTHB`, after DMSetUp()
. time - is passed to the terms
. u    - the solution as a local vector, with its Dirichlet values; or NULL for zero
- u_t  - its derivative by the time, likewise

  Output Parameter:
. F - a global vector, which is overwritten

  Level: beginner

  Note:
  For a linear problem, take for u the vector of DMTHBProjectBoundary(). Then -F is the right-hand side for what is to be added to u.
  F is 0 in the components of DMTHBFixComponent().

.seealso: `DMTHB`, `DMTHBSetResidual()`, `DMTHBAssembleJacobian()`, `DMTHBUseFormInSNES()`
@*/
PetscErrorCode DMTHBAssembleResidual(DM dm, PetscReal time, Vec u, Vec u_t, Vec F)
{
  DM_THB        *thb;
  Vec            local;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCheck(F, Comm(dm), PETSC_ERR_ARG_NULL, "The vector is NULL; make it with DMCreateGlobalVector()");
  PetscValidHeaderSpecific(F, VEC_CLASSID, 5);
  PetscCall(DMTHBCheckGlobal(dm, F));
  PetscCall(DMCreateLocalVector(dm, &local));
  error = DMTHBAddLocalResidual(dm, time, u, u_t, PETSC_FALSE, local);
  if (!error) PetscCall(VecZeroEntries(F));
  if (!error) PetscCall(DMLocalToGlobal(dm, local, ADD_VALUES, F));
  if (!error) PetscCall(DMTHBSetFixedEntries(dm, NULL, F));
  PetscCall(VecDestroy(&local));
  PetscFunctionReturn(error);
}

/* Tells the matrix that it is symmetric, or takes that back. `symmetric` is what this rank has found. */
static PetscErrorCode NoteSymmetry(Mat J, PetscBool symmetric)
{
  int       everywhere = symmetric;
  PetscBool triangle, known, was;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &everywhere, 1, MPI_INT, MPI_LAND, Comm(J)));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)J, &triangle, MATSEQSBAIJ, MATMPISBAIJ, ""));
  PetscCheck(everywhere || !triangle, Comm(J), PETSC_ERR_ARG_INCOMP,
             "The Jacobian is not symmetric, so a matrix of the type sbaij cannot hold it; use aij or baij");
  PetscCall(MatIsSymmetricKnown(J, &known, &was));
  if (everywhere || known) PetscCall(MatSetOption(J, MAT_SYMMETRIC, (PetscBool)everywhere));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillJacobian(DM dm, const FormState *state, Mat J)
{
  PetscBool symmetric = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(MatZeroEntries(J));
  PetscCall(AddIntegrands(dm, state, NULL, J, &symmetric));
  PetscCall(DMTHBIsolateFixedRows(dm, J, PETSC_FALSE));
  PetscCall(NoteSymmetry(J, symmetric));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBAssembleJacobian - Fills a matrix with the Jacobian of the weak form, by sum factorisation

  Collective

  Input Parameters:
+ dm    - the `DMTHB`, after DMSetUp()
. time  - is passed to the terms
. u     - the solution as a local vector, with its Dirichlet values; or NULL for zero, which is quickest for a linear problem
. u_t   - its derivative by the time, likewise
- shift - is passed to the terms

  Output Parameter:
. J - a matrix from DMCreateMatrix(), which is zeroed first and assembled on return

  Level: beginner

  Note:
  The matrix gets the option `MAT_SYMMETRIC` if the coefficients are symmetric at all points. The components of DMTHBFixComponent() get the
  rows and columns of the identity.

.seealso: `DMTHB`, `DMTHBSetJacobian()`, `DMTHBAssembleResidual()`, `DMTHBUseFormInSNES()`
@*/
PetscErrorCode DMTHBAssembleJacobian(DM dm, PetscReal time, Vec u, Vec u_t, PetscReal shift, Mat J)
{
  DM_THB        *thb;
  Evaluation     evaluation;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCheck(J, Comm(dm), PETSC_ERR_ARG_NULL, "The matrix is NULL; make it with DMCreateMatrix()");
  PetscValidHeaderSpecific(J, MAT_CLASSID, 6);
  PetscCall(DMTHBCheckMatrix(dm, J));
  PetscCheck(FindContents(&thb->traits.form).jacobian, Comm(dm), PETSC_ERR_ARG_WRONGSTATE,
             "The form has no Jacobian; call DMTHBSetJacobian(), or use -snes_mf");
  PetscCall(EvaluationBegin(dm, time, shift, u, u_t, &evaluation));
  thb->assembled.other = PETSC_TRUE;
  PetscCall(PetscLogEventBegin(DMTHB_Matrix, dm, J, 0, 0));
  error = FillJacobian(dm, &evaluation.state, J);
  PetscCall(PetscLogEventEnd(DMTHB_Matrix, dm, J, 0, 0));
  PetscCall(EvaluationEnd(&evaluation));
  PetscFunctionReturn(error);
}

/*@C
  DMTHBIntegrate - Integrates functions of a solution, such as its mass and its energy

  Collective

  Input Parameters:
+ dm       - the `DMTHB`, after DMSetUp()
. side     - as for DMTHBSetResidual()
. time     - is passed to the function
. u        - the solution as a local vector, or NULL for zero
. n        - the number of integrands
. function - is called as function(point, f, ctx), and writes them to f[0] to f[n - 1], which start as zeros
- ctx      - is passed to the function

  Output Parameter:
. integrals - the n results, on all ranks

  Level: intermediate

  Note:
  The points are those of the weak form, with its auxiliary vector and its derivatives.

.seealso: `DMTHB`, `DMTHBSetResidual()`, `DMTHBSetFormPoints()`, `DMTHBComputeErrors()`
@*/
PetscErrorCode DMTHBIntegrate(DM dm, PetscInt side, PetscReal time, Vec u, PetscInt n, DMTHBTermFn *function, void *ctx,
                              PetscScalar integrals[])
{
  DM_THB        *thb;
  Evaluation     evaluation;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCheck(function && integrals, Comm(dm), PETSC_ERR_ARG_NULL, "The function or the array for the integrals is NULL");
  PetscCheck(n >= 1, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE, "The number of integrands is %" PetscInt_FMT "; it must be at least 1", n);
  PetscCall(DMTHBCheckFormSide(dm, side));
  PetscCall(EvaluationBegin(dm, time, 0, u, NULL, &evaluation));
  error = IntegrateTerm(&evaluation.state, side, &(Term){function, ctx}, n, integrals);
  PetscCall(EvaluationEnd(&evaluation));
  PetscFunctionReturn(error);
}
