/* Giving a DMTHB a weak form. */
#include "problem/form.h"
#include "dm/thb.h"

static PetscErrorCode CheckOrder(DM dm, const char function[], PetscInt order)
{
  PetscFunctionBegin;
  PetscCheck(order >= 0 && order <= MAX_ORDER, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE,
             "The order of derivatives of the %s is %" PetscInt_FMT "; it must be 0, 1 or 2", function, order);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the terms of a side, or makes room for them. Before DMSetUp() it is not known which boundaries there are. */
static PetscErrorCode GetIntegrand(DM dm, PetscInt side, Integrand **integrand)
{
  DM_THB   *thb  = dm->data;
  WeakForm *form = &thb->traits.form;
  PetscInt  k    = 0;

  PetscFunctionBegin;
  while (k < form->count && form->integrand[k].side != side) k++;
  if (k == form->count) {
    if (thb->space || side < DMTHB_NEUMANN_SIDES) PetscCall(DMTHBCheckFormSide(dm, side));
    PetscCall(PetscMalloc1(k + 1, integrand));
    PetscCall(PetscArraycpy(*integrand, form->integrand, k));
    PetscCall(PetscFree(form->integrand));
    form->integrand                = *integrand;
    form->integrand[form->count++] = (Integrand){.side = side};
  }
  *integrand = &form->integrand[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBCheckFormSide(DM dm, PetscInt side)
{
  const DM_THB *thb = dm->data;

  PetscFunctionBegin;
  PetscCheck(side >= DMTHB_NEUMANN_SIDES, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE,
             "There is no boundary %" PetscInt_FMT "; give a number from 1, DMTHB_DOMAIN or DMTHB_NEUMANN_SIDES", side);
  PetscCheck(side <= DomainCountBoundaries(thb->traits.domain), Comm(dm), PETSC_ERR_ARG_OUTOFRANGE,
             "There is no boundary %" PetscInt_FMT "; the domain has %" PetscInt_FMT ", which count from 1", side,
             DomainCountBoundaries(thb->traits.domain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMTHBSetResidual - Sets one term of the residual of the weak form of a `DMTHB`

  Logically Collective

  Input Parameters:
+ dm       - the `DMTHB`, before or after DMSetUp()
. side     - `DMTHB_DOMAIN`, the number of a boundary, or `DMTHB_NEUMANN_SIDES` for all outer sides that are not Dirichlet sides
. test     - 0, 1 or 2, for the term with the values, the gradients or the Hessians of the test function
. function - is called as function(point, f, ctx), and writes the coefficients of the term; or NULL to remove the term
- ctx      - is passed to the function; it must live as long as this DM, and those made from it, use it

  Level: beginner

  Notes:
  The residual is the integral of f0 . v + f1 : grad v + f2 : Hess v, summed over the sides that have terms. For component a of v,
  and the coordinates c and e, the coefficients are f0[a], f1[a dim + c] and f2[(a dim + c) dim + e]. They start as zeros.

  The function must not communicate, and may be called more than once at a point. If it fails on one rank, or writes a number that is
  not finite, the assembly fails on all, and names the point. Second derivatives need a space that is C1.

  The point has the values of the vector of DMSetAuxiliaryVec(dm, NULL, 0, 0, aux). That is a local vector of another `DMTHB` on the same
  geometry, with the same cells or coarser ones, and with any degree, sides and components. It must not be of this DM, since a DM that
  holds one of its own vectors is never freed.

  DMs that are refined, coarsened or cloned from this one inherit the terms and the state, but not the auxiliary vector.

.seealso: `DMTHB`, `DMTHBSetJacobian()`, `DMTHBSetFormPoints()`, `DMTHBAssembleResidual()`, `DMTHBUseFormInSNES()`
@*/
PetscErrorCode DMTHBSetResidual(DM dm, PetscInt side, PetscInt test, DMTHBTermFn *function, void *ctx)
{
  DM_THB    *thb;
  Integrand *integrand;

  PetscFunctionBegin;
  PetscCall(DMTHBGet(dm, &thb));
  PetscCall(CheckOrder(dm, "test function", test));
  PetscCall(GetIntegrand(dm, side, &integrand));
  integrand->residual[test] = (Term){function, ctx};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMTHBSetJacobian - Sets one term of the Jacobian of the weak form of a `DMTHB`

  Logically Collective

  Input Parameters:
+ dm       - the `DMTHB`, before or after DMSetUp()
. side     - as for DMTHBSetResidual()
. test     - 0, 1 or 2, the order of the derivatives of the test function
. trial    - the same for the trial function
. function - is called as function(point, g, ctx), and writes the coefficients of the term; or NULL to remove the term
- ctx      - is passed to the function; it must live as long as this DM, and those made from it, use it

  Level: beginner

  Notes:
  A function has 1, dim or dim^2 derivatives of the order 0, 1 or 2. If the test function has M and the trial function N, the coefficient
  of derivative i of component a of the first and derivative j of component b of the second is g[((a dof + b) M + i) N + j]. So the
  terms (0, 0), (0, 1), (1, 0) and (1, 1) are g0 to g3 of `PetscDS`. Under `TS` they are those of dF/du + point->shift dF/du_t.

  The coefficients start as zeros, and those that stay zero are skipped. A form that is symmetric is recognised, and takes about half
  the work. The notes of DMTHBSetResidual() apply.

.seealso: `DMTHB`, `DMTHBSetResidual()`, `DMTHBAssembleJacobian()`, `DMTHBLoopCells()`
@*/
PetscErrorCode DMTHBSetJacobian(DM dm, PetscInt side, PetscInt test, PetscInt trial, DMTHBTermFn *function, void *ctx)
{
  DM_THB    *thb;
  Integrand *integrand;

  PetscFunctionBegin;
  PetscCall(DMTHBGet(dm, &thb));
  PetscCall(CheckOrder(dm, "test function", test));
  PetscCall(CheckOrder(dm, "trial function", trial));
  PetscCall(GetIntegrand(dm, side, &integrand));
  integrand->jacobian[test][trial] = (Term){function, ctx};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBSetFormPoints - Sets how many quadrature points the weak form has, and which derivatives of the fields they give

  Logically Collective

  Input Parameters:
+ dm          - the `DMTHB`, before or after DMSetUp()
. derivatives - 2 for Hessians; with 0, 1 or `PETSC_DECIDE` there are Hessians only if some term has second derivatives
- points      - the Gauss points along each direction of a cell, at most 16, or `PETSC_DECIDE` for the degree + 1

  Level: intermediate

  Note:
  Values and gradients are always there.

.seealso: `DMTHB`, `DMTHBSetResidual()`, `DMTHBIntegrate()`
@*/
PetscErrorCode DMTHBSetFormPoints(DM dm, PetscInt derivatives, PetscInt points)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGet(dm, &thb));
  if (derivatives != PETSC_DECIDE) PetscCall(CheckOrder(dm, "fields", derivatives));
  PetscCheck(points == PETSC_DECIDE || (points >= 1 && points <= MAX_POINTS), Comm(dm), PETSC_ERR_ARG_OUTOFRANGE,
             "The number of points is %" PetscInt_FMT "; it must be from 1 to %d, or PETSC_DECIDE", points, MAX_POINTS);
  PetscCheck(!thb->traits.form.state || thb->traits.form.points == PetscMax(points, 0), Comm(dm), PETSC_ERR_ARG_WRONGSTATE,
             "The points have a state already, which other points would lose; call DMTHBSetFormPoints() before it is used");
  thb->traits.form.derivatives = PetscMax(derivatives, 0);
  thb->traits.form.points      = PetscMax(points, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}
