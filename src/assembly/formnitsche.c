/* Nitsche's terms for a weak form with Dirichlet values g on the cut, made from its terms in the domain.

   The flux is f1 . n, with f1 the residual term of the gradient. Let G be its derivative by the gradient, which is the Jacobian term
   (1, 1), and w = u - g in the components that are given. Then the residual gets the integral over the cut of

     gamma w . v - (f1 . n) . v - (n . G grad v) . w,

   where gamma is as in nitsche.c, with the norm of n . G n for s. The Jacobian leaves out how G and gamma vary, since those terms have
   the small factor w. */
#include "assembly/formnitsche.h"

/* Calls a term of the domain at a point of the cut, on zeros. */
static PetscErrorCode CallTerm(const Term *term, const DMTHBFormPoint *point, size_t n, PetscScalar coefficient[])
{
  PetscFunctionBeginHot;
  PetscCall(PetscArrayzero(coefficient, n));
  if (term->call) PetscCall(term->call(point, coefficient, term->context));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets cut->flux, whose entry (a dof + b) dim + j is that of n . G for the components a and b and the derivative j; and gives gamma. */
static PetscErrorCode FindFlux(CutForm *cut, const DMTHBFormPoint *point, PetscReal *gamma)
{
  const size_t dof = point->dof, dim = point->dim;
  PetscReal    norm = 0;

  PetscFunctionBeginHot;
  PetscCall(CallTerm(&cut->domain->jacobian[1][1], point, dof * dof * dim * dim, cut->work));
  PetscCall(PetscArrayzero(cut->flux, dof * dof * dim));
  for (size_t a = 0; a < dof; a++) {
    PetscReal row = 0;

    for (size_t ab = a * dof; ab < (a + 1) * dof; ab++) {
      PetscScalar across = 0;

      for (size_t j = 0; j < dim; j++) {
        for (size_t i = 0; i < dim; i++) cut->flux[ab * dim + j] += point->normal[i] * cut->work[(ab * dim + i) * dim + j];
        across += cut->flux[ab * dim + j] * point->normal[j];
      }
      row += PetscAbsScalar(across);
    }
    norm = PetscMax(norm, row);
  }
  *gamma = NITSCHE_MARGIN * norm * (PetscReal)PetscSqr(cut->degree + 1) / point->h;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsGiven(const CutForm *cut, size_t component)
{
  return ComponentIsHeld(cut->problem, 0, CUT_SIDE, (PetscInt)component);
}

/* Sets cut->misfit to w. */
static PetscErrorCode FindMisfit(CutForm *cut, const DMTHBFormPoint *point)
{
  PetscFunctionBeginHot;
  PetscCall(FunctionCallAt(&cut->problem->dirichlet, point, cut->misfit));
  for (PetscInt a = 0; a < point->dof; a++) cut->misfit[a] = IsGiven(cut, a) ? point->u.value[a] - cut->misfit[a] : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ValueResidual(const DMTHBFormPoint *point, PetscScalar f0[], void *context)
{
  CutForm     *cut = context;
  const size_t dof = point->dof, dim = point->dim;
  PetscReal    gamma;

  PetscFunctionBeginHot;
  PetscCall(FindFlux(cut, point, &gamma));
  PetscCall(FindMisfit(cut, point));
  PetscCall(CallTerm(&cut->domain->residual[1], point, dof * dim, cut->work));
  for (size_t a = 0; a < dof; a++) {
    if (!IsGiven(cut, a)) continue;
    f0[a] = gamma * cut->misfit[a];
    for (size_t i = 0; i < dim; i++) f0[a] -= cut->work[a * dim + i] * point->normal[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GradientResidual(const DMTHBFormPoint *point, PetscScalar f1[], void *context)
{
  CutForm     *cut = context;
  const size_t n   = (size_t)point->dof * point->dim;
  PetscReal    gamma;

  PetscFunctionBeginHot;
  PetscCall(FindFlux(cut, point, &gamma));
  PetscCall(FindMisfit(cut, point));
  for (PetscInt a = 0; a < point->dof; a++)
    for (size_t k = 0; k < n; k++) f1[k] -= cut->flux[a * n + k] * cut->misfit[a];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Penalty(const DMTHBFormPoint *point, PetscScalar g[], void *context)
{
  CutForm     *cut = context;
  const size_t dof = point->dof, dim = point->dim;
  PetscReal    gamma;

  PetscFunctionBeginHot;
  PetscCall(FindFlux(cut, point, &gamma));
  PetscCall(CallTerm(&cut->domain->jacobian[1][0], point, dof * dof * dim, cut->work));
  for (size_t a = 0; a < dof; a++) {
    if (!IsGiven(cut, a)) continue;
    g[a * dof + a] = gamma;
    for (size_t ab = a * dof; ab < (a + 1) * dof; ab++)
      for (size_t i = 0; i < dim; i++) g[ab] -= cut->work[ab * dim + i] * point->normal[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The term (0, 1), or its transpose. */
static PetscErrorCode SetFluxTerm(CutForm *cut, const DMTHBFormPoint *point, PetscBool transposed, PetscScalar g[])
{
  const size_t dof = point->dof, dim = point->dim;
  PetscReal    gamma;

  PetscFunctionBeginHot;
  PetscCall(FindFlux(cut, point, &gamma));
  for (size_t a = 0; a < dof; a++)
    for (size_t b = 0; b < dof && IsGiven(cut, a); b++)
      for (size_t j = 0; j < dim; j++) g[(transposed ? b * dof + a : a * dof + b) * dim + j] = -cut->flux[(a * dof + b) * dim + j];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TrialFlux(const DMTHBFormPoint *point, PetscScalar g[], void *context)
{
  return SetFluxTerm(context, point, PETSC_FALSE, g);
}

static PetscErrorCode TestFlux(const DMTHBFormPoint *point, PetscScalar g[], void *context)
{
  return SetFluxTerm(context, point, PETSC_TRUE, g);
}

PetscErrorCode CutFormCreate(const EllipticProblem *problem, PetscInt n, const Integrand integrand[], CutForm *cut)
{
  const size_t     dof = problem->dof, dim = problem->domain->coordinates;
  Integrand       *terms  = &cut->terms;
  const Integrand *domain = NULL;
  PetscBool        given  = PETSC_FALSE;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < n; k++) {
    if (integrand[k].side == DMTHB_DOMAIN) domain = &integrand[k];
    PetscCheck(integrand[k].side != DomainCountBoundaries(problem->domain) || !(problem->space->dirichlet[0] >> CUT_SIDE & 1),
               problem->space->mesh->comm, PETSC_ERR_ARG_INCOMP,
               "The cut has both Dirichlet values and terms of the form; leave boundary %" PetscInt_FMT " out of -dm_thb_dirichlet",
               integrand[k].side);
  }
  *cut = (CutForm){.problem = problem, .domain = domain};
  for (size_t a = 0; a < dof; a++) given = (PetscBool)(given || IsGiven(cut, a));
  if (!given || !domain) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(
      !domain->residual[2].call && !domain->jacobian[2][2].call && (domain->jacobian[1][1].call || !domain->residual[1].call),
      problem->space->mesh->comm, PETSC_ERR_SUP,
      "Dirichlet values on the cut need a form of first derivatives with its Jacobian term (1, 1). Give that term, or leave boundary "
      "%" PetscInt_FMT " out of -dm_thb_dirichlet and give it terms of your own",
      DomainCountBoundaries(problem->domain));
  if (!domain->jacobian[1][1].call) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt d = 0; d < 3; d++) cut->degree = PetscMax(cut->degree, SpaceTensor(problem->space, 0)->knots[d]->degree);
  PetscCall(PetscMalloc3(dof * dof * dim * dim, &cut->work, dof * dof * dim, &cut->flux, dof, &cut->misfit));
  terms->side           = DomainCountBoundaries(problem->domain);
  terms->residual[0]    = (Term){ValueResidual, cut};
  terms->residual[1]    = (Term){GradientResidual, cut};
  terms->jacobian[0][0] = (Term){Penalty, cut};
  terms->jacobian[0][1] = (Term){TrialFlux, cut};
  terms->jacobian[1][0] = (Term){TestFlux, cut};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CutFormFree(CutForm *cut)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(cut->work, cut->flux, cut->misfit));
  PetscFunctionReturn(PETSC_SUCCESS);
}
