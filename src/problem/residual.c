/* Evaluating the weak form of a DMTHB: its residual, its Jacobian, and other integrals. */
#include "problem/residual.h"
#include "assembly/formnitsche.h"
#include "dm/auxiliary.h"
#include "mesh/limits.h"
#include "problem/equation.h"
#include "problem/fixed.h"
#include "problem/form.h"

/* A FormState with the vectors whose arrays it has. */
typedef struct {
  FormState state;
  Vec       vector[RATE + 1], stored;
  Auxiliary auxiliary;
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

/*@
  DMTHBHasForm - Tells whether a `DMTHB` has a weak form

  Not Collective

  Input Parameter:
. dm - the `DMTHB`

  Output Parameter:
. has - whether it has a term of a residual or of a Jacobian

  Level: intermediate

.seealso: `DMTHB`, `DMTHBSetResidual()`, `DMTHBSetJacobian()`
@*/
PetscErrorCode DMTHBHasForm(DM dm, PetscBool *has)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGet(dm, &thb));
  const Contents contents = FindContents(&thb->traits.form);

  if (has) *has = (PetscBool)(contents.residual || contents.jacobian);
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
  state->states = form->states;
  for (PetscInt k = 0; k < form->count; k++) PetscCall(DMTHBCheckFormSide(dm, form->integrand[k].side));
  if (state->order == 2) PetscCall(CheckSecondDerivatives(thb->space->mesh, state->domain));
  for (PetscInt which = SOLUTION; which <= RATE; which++) {
    state->field[which] = (LocalField){.space = thb->space, .dof = thb->traits.dof};
    if (!evaluation->vector[which]) continue;
    PetscValidHeaderSpecific(evaluation->vector[which], VEC_CLASSID, 3);
    PetscCall(DMTHBCheckLocal(dm, evaluation->vector[which]));
  }
  if (form->states) PetscCall(DMTHBGetState(dm, &evaluation->stored));
  PetscCall(AuxiliaryBegin(dm, &evaluation->auxiliary));
  state->field[AUXILIARY] = evaluation->auxiliary.field;
  if (form->states) PetscCall(VecGetArrayRead(evaluation->stored, &state->stored));
  for (PetscInt which = SOLUTION; which <= RATE; which++)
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
  PetscCall(AuxiliaryEnd(&evaluation->auxiliary));
  if (evaluation->stored) PetscCall(VecRestoreArrayRead(evaluation->stored, &evaluation->state.stored));
  for (PetscInt which = SOLUTION; which <= RATE; which++)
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

static PetscErrorCode CheckIntegrand(DM dm, PetscInt side, PetscInt n, DMTHBTermFn *function, const void *integrals)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCheck(function && integrals, Comm(dm), PETSC_ERR_ARG_NULL, "The function or the place for the integrals is NULL");
  PetscCheck(n >= 1, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE, "The number of integrands is %" PetscInt_FMT "; it must be at least 1", n);
  PetscCall(DMTHBCheckFormSide(dm, side));
  PetscFunctionReturn(PETSC_SUCCESS);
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
  Evaluation     evaluation;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(CheckIntegrand(dm, side, n, function, integrals));
  PetscCall(EvaluationBegin(dm, time, 0, u, NULL, &evaluation));
  error = IntegrateTerm(&evaluation.state, side, &(Term){function, ctx}, n, integrals);
  PetscCall(EvaluationEnd(&evaluation));
  PetscFunctionReturn(error);
}

/*@C
  DMTHBIntegrateOnCells - Integrates functions of a solution over each active cell, such as the square of an error indicator

  Collective

  Input Parameters:
+ dm       - the `DMTHB`, after DMSetUp()
. side     - as for DMTHBSetResidual(); a cell gets the integral over its faces on those sides, if it has any
. time     - is passed to the function
. u        - the solution as a local vector, or NULL for zero
. u_t      - its derivative by the time, likewise
. n        - the number of integrands
. function - as for DMTHBIntegrate()
- ctx      - is passed to the function

  Output Parameter:
. integrals - a new parallel vector with a block of n entries for each cell, in the order of DMTHBGetCell(); the caller destroys it

  Level: intermediate

  Note:
  With n = 1, the vector can go to DMTHBMark(), after VecSqrtAbs() if it holds squares.

.seealso: `DMTHB`, `DMTHBIntegrate()`, `DMTHBMark()`, `DMTHBSetFormPoints()`
@*/
PetscErrorCode DMTHBIntegrateOnCells(DM dm, PetscInt side, PetscReal time, Vec u, Vec u_t, PetscInt n, DMTHBTermFn *function, void *ctx,
                                     Vec *integrals)
{
  Evaluation     evaluation;
  PetscScalar   *integral;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(CheckIntegrand(dm, side, n, function, integrals));
  const Mesh *mesh = ((DM_THB *)dm->data)->space->mesh;

  PetscCall(CheckCountable(mesh->comm, (PetscReal)mesh->cells * (PetscReal)n));
  PetscCall(EvaluationBegin(dm, time, 0, u, u_t, &evaluation));
  PetscCall(VecCreateMPI(Comm(dm), MeshOwnedCells(mesh) * n, mesh->cells * n, integrals));
  PetscCall(VecSetBlockSize(*integrals, n));
  PetscCall(VecGetArray(*integrals, &integral));
  error = IntegrateTermOnCells(&evaluation.state, side, &(Term){function, ctx}, n, integral);
  PetscCall(VecRestoreArray(*integrals, &integral));
  PetscCall(EvaluationEnd(&evaluation));
  if (error) PetscCall(VecDestroy(integrals));
  PetscFunctionReturn(error);
}

/*@C
  DMTHBUpdateState - Replaces the state of each quadrature point by a function of the point, as after a load step that has converged

  Collective

  Input Parameters:
+ dm       - the `DMTHB`, after DMSetUp() and DMTHBSetStateSize()
. time     - is passed to the function
. u        - the solution as a local vector, or NULL for zero
. u_t      - its derivative by the time, likewise
. function - is called as function(point, f, ctx), and writes all of the new state to f, which starts as zeros; point->state is the old one
- ctx      - is passed to the function

  Level: intermediate

  Note:
  After an error, all points have the state that they had before.

.seealso: `DMTHB`, `DMTHBSetStateSize()`, `DMTHBGetState()`
@*/
PetscErrorCode DMTHBUpdateState(DM dm, PetscReal time, Vec u, Vec u_t, DMTHBTermFn *function, void *ctx)
{
  Evaluation     evaluation;
  Vec            state, next;
  PetscScalar   *value;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(DMTHBGetState(dm, &state));
  PetscCheck(function, Comm(dm), PETSC_ERR_ARG_NULL, "The function is NULL");
  PetscCall(EvaluationBegin(dm, time, 0, u, u_t, &evaluation));
  PetscCall(VecDuplicate(state, &next));
  PetscCall(VecGetArray(next, &value));
  error = SampleTerm(&evaluation.state, &(Term){function, ctx}, value);
  PetscCall(VecRestoreArray(next, &value));
  PetscCall(EvaluationEnd(&evaluation));
  if (!error) PetscCall(VecCopy(next, state));
  PetscCall(VecDestroy(&next));
  PetscFunctionReturn(error);
}
