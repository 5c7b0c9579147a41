/* ranks: 1 2 */
/* Fixed components under every way of solving, methods of TS that must know of the mass matrix, and residuals that are not finite. */
#include "support/application.h"
#include <petscts.h>

/* u = (1 + t) (2 + x, 3 - y), in which side 1 fixes the first component and side 3 the second. The context is the time. */
static PetscErrorCode Exact(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar u[], void *time)
{
  u[0] = (1 + *(PetscReal *)time) * (2 + x[0]);
  u[1] = (1 + *(PetscReal *)time) * (3 - x[1]);
  return PETSC_SUCCESS;
}

static PetscErrorCode Zero(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar f[], void *context)
{
  f[0] = f[1] = 0;
  return PETSC_SUCCESS;
}

/* The flux where a component is free. Where it is fixed, it must not matter. */
static PetscErrorCode Neumann(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar g[], void *context)
{
  g[0] = PetscMax(normal[0], 0);
  g[1] = -PetscMax(normal[1], 0);
  return PETSC_SUCCESS;
}

static PetscErrorCode Outflow(const DMTHBFormPoint *p, PetscScalar f[], void *context)
{
  f[0] = -(1 + p->time) * PetscMax(p->normal[0], 0);
  f[1] = (1 + p->time) * PetscMax(p->normal[1], 0);
  return PETSC_SUCCESS;
}

static PetscErrorCode Flux(const DMTHBFormPoint *p, PetscScalar f[], void *context)
{
  return PetscArraycpy(f, p->u.gradient, (size_t)p->dof * p->dim);
}

static PetscErrorCode FluxSlope(const DMTHBFormPoint *p, PetscScalar g[], void *context)
{
  for (PetscInt a = 0; a < p->dof; a++)
    for (PetscInt c = 0; c < p->dim; c++) g[((a * p->dof + a) * p->dim + c) * p->dim + c] = 1;
  return PETSC_SUCCESS;
}

static PetscErrorCode Rate(const DMTHBFormPoint *p, PetscScalar f[], void *context)
{
  f[0] = p->u_t.value[0] - (2 + p->x[0]);
  f[1] = p->u_t.value[1] - (3 - p->x[1]);
  return PETSC_SUCCESS;
}

static PetscErrorCode Shift(const DMTHBFormPoint *p, PetscScalar g[], void *context)
{
  for (PetscInt a = 0; a < p->dof; a++) g[a * p->dof + a] = p->shift;
  return PETSC_SUCCESS;
}

static PetscErrorCode MovingBoundary(DM dm, PetscReal time, Vec u, Vec u_t, void *clock)
{
  PetscFunctionBeginUser;
  *(PetscReal *)clock = 0;
  PetscCall(DMTHBProjectBoundary(dm, u_t));
  *(PetscReal *)clock = time;
  PetscCall(DMTHBProjectBoundary(dm, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckError(DM dm, Vec u, DMTHBFunctionFn *exact, PetscReal time, PetscReal tolerance, const char method[])
{
  Vec       local;
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(DMCreateLocalVector(dm, &local));
  PetscCall(DMGlobalToLocal(dm, u, INSERT_VALUES, local));
  PetscCall(DMTHBComputeErrors(dm, local, exact, NULL, &time, &error, NULL));
  Check(error < tolerance, "%s leaves the error %g", method, error);
  PetscCall(VecDestroy(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Mat A, Vec b, Vec u)
{
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, NULL));
  PetscCall(KSPSetTolerances(ksp, 1e-12, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The built-in assembly, and that of the form. */
static PetscErrorCode CheckLinear(DM dm, Vec u)
{
  Mat A;
  Vec b, boundary;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(DMCreateGlobalVector(dm, &b));
  PetscCall(DMCreateLocalVector(dm, &boundary));
  PetscCall(DMTHBProjectBoundary(dm, boundary));
  PetscCall(DMTHBAssembleStiffness(dm, A));
  PetscCall(DMTHBAssembleLoad(dm, boundary, b));
  PetscCall(Solve(A, b, u));
  PetscCall(CheckError(dm, u, Exact, 0, 1e-9, "The built-in assembly"));

  PetscCall(DMTHBAssembleJacobian(dm, 0, NULL, NULL, 0, A));
  PetscCall(DMTHBAssembleResidual(dm, 0, boundary, NULL, b));
  PetscCall(Solve(A, b, u));
  PetscCall(DMLocalToGlobal(dm, boundary, INSERT_VALUES, b));
  PetscCall(VecAYPX(u, -1, b));
  PetscCall(CheckError(dm, u, Exact, 0, 1e-9, "The assembly of the form"));
  CheckFails(DMTHBEstimate(dm, boundary, NULL, NULL), "has a weak form");
  PetscCall(VecDestroy(&boundary));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveSteady(DM dm, Vec u)
{
  SNES snes;

  PetscFunctionBeginUser;
  PetscCall(DMTHBUseFormInSNES(dm));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetDM(snes, dm));
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(SNESSolve(snes, NULL, u));
  PetscCall(SNESDestroy(&snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Up to the time 0.4. */
static PetscErrorCode SolveTransient(DM dm, TSType type, Vec u)
{
  TS ts;

  PetscFunctionBeginUser;
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, dm));
  PetscCall(TSSetType(ts, type));
  PetscCall(TSSetTimeStep(ts, 0.1));
  PetscCall(TSSetMaxTime(ts, 0.4));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define SPACE   "-dm_thb_cells 4 -dm_thb_tile_size 2 -dm_thb_dirichlet none -dm_thb_boxes 1,0,0,4,4 "
#define SOLVERS "-ksp_type cg -pc_type bpxthb -ksp_rtol 1e-12 -snes_rtol 1e-10 -ts_adapt_type none "

static PetscErrorCode CheckFixed(void)
{
  const TSType types[] = {TSBEULER, TSARKIMEX, TSBDF};
  PetscReal    time    = 0;
  PetscInt     constants;
  MatNullSpace null;
  DM           dm, clone;
  Vec          u, later;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions(SPACE SOLVERS "-dm_thb_dof 2"));
  PetscCall(DMFromOptions(PETSC_COMM_WORLD, &dm));
  PetscCall(DMTHBFixComponent(dm, 1, 0));
  PetscCall(DMTHBCreateNullSpace(dm, &null));
  PetscCall(MatNullSpaceGetVecs(null, NULL, &constants, NULL));
  Check(constants == 1, "A fixed component has kept its constant");
  PetscCall(MatNullSpaceDestroy(&null));
  PetscCall(DMTHBFixComponent(dm, 3, 1));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_SOURCE, Zero, NULL));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_DIRICHLET, Exact, &time));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_NEUMANN, Neumann, NULL));
  PetscCall(DMTHBSetResidual(dm, DMTHB_DOMAIN, 1, Flux, NULL));
  PetscCall(DMTHBSetResidual(dm, DMTHB_NEUMANN_SIDES, 0, Outflow, NULL));
  PetscCall(DMTHBSetJacobian(dm, DMTHB_DOMAIN, 1, 1, FluxSlope, NULL));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(DMCreateGlobalVector(dm, &later));
  PetscCall(CheckLinear(dm, u));
  PetscCall(VecZeroEntries(u));
  PetscCall(SolveSteady(dm, u));
  PetscCall(CheckError(dm, u, Exact, 0, 1e-9, "SNES"));

  PetscCall(DMTHBSetResidual(dm, DMTHB_DOMAIN, 0, Rate, NULL));
  PetscCall(DMTHBSetJacobian(dm, DMTHB_DOMAIN, 0, 0, Shift, NULL));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(types); k++) {
    PetscCall(DMClone(dm, &clone));
    PetscCall(DMTHBUseFormInTS(clone));
    PetscCall(DMTSSetBoundaryLocal(clone, MovingBoundary, &time));
    PetscCall(VecCopy(u, later));
    PetscCall(SolveTransient(clone, types[k], later));
    PetscCall(CheckError(dm, later, Exact, 0.4, 1e-6, types[k]));
    PetscCall(DMDestroy(&clone));
  }
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&later));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode One(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar u[], void *context)
{
  *u = 1;
  return PETSC_SUCCESS;
}

static PetscErrorCode Logarithm(const DMTHBFormPoint *p, PetscScalar f[], void *context)
{
  *f = log(p->u.value[0]);
  return PETSC_SUCCESS;
}

static PetscErrorCode LogarithmSlope(const DMTHBFormPoint *p, PetscScalar g[], void *context)
{
  *g = 1 / p->u.value[0];
  return PETSC_SUCCESS;
}

/* From 10, a whole step of Newton's method for log u = 0 leads to -13. */
static PetscErrorCode CheckSteppingBack(void)
{
  DM  dm;
  Vec u;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions(SPACE SOLVERS));
  PetscCall(DMFromOptions(PETSC_COMM_WORLD, &dm));
  PetscCall(DMTHBSetResidual(dm, DMTHB_DOMAIN, 0, Logarithm, NULL));
  PetscCall(DMTHBSetJacobian(dm, DMTHB_DOMAIN, 0, 0, LogarithmSlope, NULL));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(VecSet(u, 10));
  PetscCall(SolveSteady(dm, u));
  PetscCall(CheckError(dm, u, One, 0, 1e-8, "The line search"));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckFixed());
  PetscCall(CheckSteppingBack());
  PetscCall(RestoreOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
