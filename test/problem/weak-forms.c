/* Weak forms through the DM: what their points tell, SNES and TS on solutions that lie in the space, and the refusals. */
/* ranks: 1 3 */
#include "support/shapes.h"
#include <petscts.h>

/* The rectangle [0, 2] x [0, 1], with 4 x 4 cells of degree 2 and a refined corner. Sides 1 and 3 are Dirichlet sides. */
static PetscErrorCode CreateRectangle(DM *dm)
{
  PetscFunctionBegin;
  PetscCall(StartShape(2, 4, dm));
  PetscCall(AddCorners(*dm, 2, 2, (PetscReal[]){0, 0, 2, 0, 0, 1, 2, 1}));
  PetscCall(DMTHBAddBoxes(*dm, 1, (PetscInt64[]){1, 0, 0, 4, 4}));
  PetscCall(DMTHBSetDirichletSides(*dm, 2, (PetscInt[]){1, 3}));
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sizes(const DMTHBFormPoint *p, PetscScalar f[], void *context)
{
  f[0] = p->h;
  f[1] = p->x[0] * p->normal[0] + p->x[1] * p->normal[1];
  f[2] = p->aux.value ? p->aux.value[0] + 10 * p->aux.value[1] : -1;
  return PETSC_SUCCESS;
}

/* The cells are 1/2 by 1/4, and half of that in a quarter of the domain. */
static PetscErrorCode TestPoints(void)
{
  PetscScalar integral[3];
  DM          dm, pair;
  Vec         aux;

  PetscFunctionBegin;
  PetscCall(CreateRectangle(&dm));
  PetscCall(DMTHBIntegrate(dm, 1, 0, NULL, 3, Sizes, NULL, integral));
  CheckClose(integral[0], 0.5 * 0.25 + 0.5 * 0.5, 1e-13);
  PetscCall(DMTHBIntegrate(dm, DMTHB_NEUMANN_SIDES, 0, NULL, 3, Sizes, NULL, integral));
  CheckClose(integral[1], 4, 1e-13);
  CheckClose(integral[2], -3, 1e-13);
  PetscCall(DMCreateSuperDM((DM[]){dm, dm}, 2, NULL, &pair));
  PetscCall(DMCreateLocalVector(pair, &aux));
  PetscCall(VecStrideSet(aux, 0, 3));
  PetscCall(VecStrideSet(aux, 1, 5));
  PetscCall(DMSetAuxiliaryVec(dm, NULL, 0, 0, aux));
  PetscCall(DMTHBIntegrate(dm, DMTHB_DOMAIN, 0, NULL, 3, Sizes, NULL, integral));
  CheckClose(integral[0], 0.5 * 0.125 + 1.5 * 0.25, 1e-13);
  CheckClose(integral[2], 2 * 53, 1e-13);
  PetscCall(VecDestroy(&aux));
  PetscCall(DMDestroy(&pair));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u = (1 + t) (1 + x + y^2) solves u_t - laplace(u) + u^3 = f. Backward Euler is exact for it. The context is the time. */
static PetscErrorCode Exact(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar u[], void *time)
{
  *u = (1 + *(PetscReal *)time) * (1 + x[0] + x[1] * x[1]);
  return PETSC_SUCCESS;
}

/* The context tells whether the problem has u_t. */
static PetscErrorCode Reaction(const DMTHBFormPoint *p, PetscScalar f[], void *transient)
{
  const PetscReal shape = 1 + p->x[0] + p->x[1] * p->x[1];

  *f = p->u_t.value[0] - (*(PetscBool *)transient ? shape : 0) + 2 * (1 + p->time) + PetscPowRealInt(p->u.value[0], 3) -
       PetscPowRealInt((1 + p->time) * shape, 3);
  return PETSC_SUCCESS;
}

static PetscErrorCode ReactionSlope(const DMTHBFormPoint *p, PetscScalar g[], void *context)
{
  *g = p->shift + 3 * PetscSqr(p->u.value[0]);
  return PETSC_SUCCESS;
}

static PetscErrorCode Flux(const DMTHBFormPoint *p, PetscScalar f[], void *context)
{
  for (PetscInt c = 0; c < 2; c++) f[c] = p->u.gradient[c];
  return PETSC_SUCCESS;
}

static PetscErrorCode Identity(const DMTHBFormPoint *p, PetscScalar g[], void *context)
{
  g[0] = g[3] = 1;
  return PETSC_SUCCESS;
}

static PetscErrorCode Outflow(const DMTHBFormPoint *p, PetscScalar f[], void *context)
{
  *f = -(1 + p->time) * (p->normal[0] + 2 * p->x[1] * p->normal[1]);
  return PETSC_SUCCESS;
}

/* The rate of the solution is its value at the time 0. */
static PetscErrorCode MovingBoundary(DM dm, PetscReal time, Vec u, Vec u_t, void *clock)
{
  PetscFunctionBegin;
  *(PetscReal *)clock = 0;
  PetscCall(DMTHBProjectBoundary(dm, u_t));
  *(PetscReal *)clock = time;
  PetscCall(DMTHBProjectBoundary(dm, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSolution(DM dm, Vec u, PetscReal *time)
{
  Vec       local;
  PetscReal error;

  PetscFunctionBegin;
  PetscCall(DMCreateLocalVector(dm, &local));
  PetscCall(DMTHBProjectBoundary(dm, local));
  PetscCall(DMGlobalToLocal(dm, u, INSERT_VALUES, local));
  PetscCall(DMTHBComputeErrors(dm, local, Exact, NULL, time, &error, NULL));
  Check(error < 1e-7, "At the time %g, the error is %g", *time, error);
  PetscCall(VecDestroy(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestSolvers(void)
{
  PetscReal time      = 0;
  PetscBool transient = PETSC_FALSE;
  DM        dm, clone;
  SNES      snes;
  TS        ts;
  Vec       u;

  PetscFunctionBegin;
  PetscCall(CreateRectangle(&dm));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_DIRICHLET, Exact, &time));
  PetscCall(DMTHBSetResidual(dm, DMTHB_DOMAIN, 0, Reaction, &transient));
  PetscCall(DMTHBSetResidual(dm, DMTHB_DOMAIN, 1, Flux, NULL));
  PetscCall(DMTHBSetResidual(dm, DMTHB_NEUMANN_SIDES, 0, Outflow, NULL));
  PetscCall(DMTHBSetJacobian(dm, DMTHB_DOMAIN, 0, 0, ReactionSlope, NULL));
  PetscCall(DMTHBSetJacobian(dm, DMTHB_DOMAIN, 1, 1, Identity, NULL));
  PetscCall(DMClone(dm, &clone));
  PetscCall(DMCreateGlobalVector(dm, &u));

  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetDM(snes, dm));
  PetscCall(DMTHBUseFormInSNES(dm));
  PetscCall(SNESSetTolerances(snes, 1e-10, 0, 0, 12, 100));
  PetscCall(SNESSolve(snes, NULL, u));
  PetscCall(CheckSolution(dm, u, &time));

  transient = PETSC_TRUE;
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, clone));
  PetscCall(DMTHBUseFormInTS(clone));
  PetscCall(DMTSSetBoundaryLocal(clone, MovingBoundary, &time));
  PetscCall(TSSetType(ts, TSBEULER));
  PetscCall(TSSetTimeStep(ts, 0.125));
  PetscCall(TSSetMaxTime(ts, 0.25));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSolve(ts, u));
  time = 0.25;
  PetscCall(CheckSolution(dm, u, &time));

  PetscCall(TSDestroy(&ts));
  PetscCall(SNESDestroy(&snes));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&clone));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* These two go wrong only in the far corner, which one rank has. */
static PetscErrorCode NotANumber(const DMTHBFormPoint *p, PetscScalar f[], void *context)
{
  f[1] = p->x[0] > 1.9 && p->x[1] > 0.95 ? NAN : 1;
  return PETSC_SUCCESS;
}

static PetscErrorCode Failing(const DMTHBFormPoint *p, PetscScalar f[], void *context)
{
  return p->x[0] > 1.9 && p->x[1] > 0.95 ? PETSC_ERR_USER : PETSC_SUCCESS;
}

static PetscErrorCode Convection(const DMTHBFormPoint *p, PetscScalar g[], void *context)
{
  g[0] = p->x[0] > 1.9 && p->x[1] > 0.95;
  return PETSC_SUCCESS;
}

/* The last Gauss point of a cell lies at (1 + sqrt(0.6)) / 2 of its width, so that of the domain is (1.94365, 0.971825). */
static PetscErrorCode TestBadTerms(void)
{
  DM        dm, other;
  Mat       J, triangle;
  Vec       F, aux;
  PetscBool known, symmetric;

  PetscFunctionBegin;
  PetscCall(CreateRectangle(&dm));
  PetscCall(DMCreateMatrix(dm, &J));
  PetscCall(DMCreateGlobalVector(dm, &F));
  CheckFails(DMTHBAssembleResidual(dm, 0, NULL, NULL, F), "has no residual");
  CheckFails(DMTHBAssembleJacobian(dm, 0, NULL, NULL, 0, J), "has no Jacobian");
  CheckFails(DMTHBSetResidual(dm, 5, 0, Flux, NULL), "no boundary 5");
  CheckFails(DMTHBSetJacobian(dm, DMTHB_DOMAIN, 1, 3, Flux, NULL), "trial function is 3");
  CheckFails(DMTHBSetFormPoints(dm, 1, 17), "points is 17");
  PetscCall(DMTHBSetResidual(dm, DMTHB_DOMAIN, 1, NotANumber, NULL));
  PetscCall(DMTHBSetJacobian(dm, DMTHB_DOMAIN, 1, 1, NotANumber, NULL));
  CheckFails(DMTHBAssembleResidual(dm, 0, NULL, NULL, F), "Coefficient 1 of the residual term 1 is nan at (1.94365, 0.971825, 0)");
  CheckFails(DMTHBAssembleJacobian(dm, 0, NULL, NULL, 0, J), "Jacobian term (1, 1) is nan at (1.94365, 0.971825, 0)");
  CheckFails(DMTHBAssembleResidual(dm, 0, F, NULL, F), "DMCreateLocalVector");
  PetscCall(DMTHBSetJacobian(dm, DMTHB_DOMAIN, 1, 1, Failing, NULL));
  CheckFails(DMTHBAssembleJacobian(dm, 0, NULL, NULL, 0, J), "failed at (1.94365, 0.971825, 0)");

  PetscCall(DMTHBSetJacobian(dm, DMTHB_DOMAIN, 1, 1, Identity, NULL));
  PetscCall(DMTHBAssembleJacobian(dm, 0, NULL, NULL, 0, J));
  PetscCall(DMTHBSetJacobian(dm, DMTHB_DOMAIN, 0, 1, Convection, NULL));
  PetscCall(DMTHBAssembleJacobian(dm, 0, NULL, NULL, 0, J));
  PetscCall(MatIsSymmetricKnown(J, &known, &symmetric));
  Check(!known || !symmetric, "The matrix still counts as symmetric");
  PetscCall(DMSetMatType(dm, MATSBAIJ));
  PetscCall(DMCreateMatrix(dm, &triangle));
  CheckFails(DMTHBAssembleJacobian(dm, 0, NULL, NULL, 0, triangle), "not symmetric");

  PetscCall(DMTHBRefine(dm, NULL, &other));
  PetscCall(DMCreateLocalVector(other, &aux));
  PetscCall(DMSetAuxiliaryVec(dm, NULL, 0, 0, aux));
  CheckFails(DMTHBAssembleJacobian(dm, 0, NULL, NULL, 0, J), "on the same mesh");
  PetscCall(VecDestroy(&aux));
  PetscCall(VecDestroy(&F));
  PetscCall(MatDestroy(&J));
  PetscCall(MatDestroy(&triangle));
  PetscCall(DMDestroy(&other));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Destroys the DM. */
static PetscErrorCode CheckKink(DM *dm, const char where[])
{
  Vec F;

  PetscFunctionBegin;
  PetscCall(DMTHBSetResidual(*dm, DMTHB_DOMAIN, 2, Identity, NULL));
  PetscCall(DMSetUp(*dm));
  PetscCall(DMCreateGlobalVector(*dm, &F));
  CheckFails(DMTHBAssembleResidual(*dm, 0, NULL, NULL, F), where);
  PetscCall(VecDestroy(&F));
  PetscCall(DMDestroy(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestKinks(void)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(StartShape(1, 4, &dm));
  PetscCall(CheckKink(&dm, "(0.25, 0.5, 0): the degree is 1"));
  PetscCall(StartShape(2, 1, &dm));
  PetscCall(DMTHBSetKnots(dm, 1, 8, (PetscReal[]){0, 0, 0, 0.3, 0.3, 1, 1, 1}));
  PetscCall(CheckKink(&dm, "direction 1 is 0.3, as at the point (0.5, 0.3, 0): that knot is repeated"));
  PetscCall(StartShape(2, 2, &dm));
  PetscCall(AddCorners(dm, 2, 2, (PetscReal[]){0, 0, 1, 0, 0, 1, 1, 1}));
  PetscCall(AddCorners(dm, 2, 2, (PetscReal[]){1, 0, 2, 0, 1, 1, 2, 1}));
  PetscCall(CheckKink(&dm, "(1, 0.5, 0): its side 2 is glued to side 1 of patch 1"));
  PetscCall(StartShape(2, 2, &dm));
  PetscCall(
      DMTHBAddPatch(dm, 1, 2, (PetscInt[]){1}, (PetscInt[]){3}, (PetscReal[]){0, 0, 0.5, 1, 1}, (PetscReal[]){0, 0, 1, 0, 1, 1}, NULL));
  PetscCall(CheckKink(&dm, "(1, 0, 0): the geometry has a kink"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBegin;
  PetscCall(TestPoints());
  PetscCall(TestSolvers());
  PetscCall(TestBadTerms());
  PetscCall(TestKinks());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
