/* Handing the weak form of a DMTHB to SNES and TS.

   PETSc's callbacks for local vectors do the scatters, and let the user replace the boundary values. They run inside callbacks of ours,
   which know the solver and impose the fixed components. While they run, the local vectors keep the boundary values g in the fixed
   components, so no other equation depends on those unknowns. Their own equations are u - g = 0. */
#include "problem/solvers.h"
#include "dm/thb.h"
#include "problem/fixed.h"
#include "problem/residual.h"

#define HELD "DMTHB_held" /* a named global vector, with g in the fixed components */

static SolverCallbacks *CallbacksOf(DM dm)
{
  return &((DM_THB *)dm->data)->traits.form.callbacks;
}

/* Numbers that are not finite go into the residual, so that the solver can step back. */
static PetscErrorCode AddResidualForSolver(DM dm, PetscReal time, Vec u, Vec u_t, Vec F)
{
  Vec held;

  PetscFunctionBegin;
  PetscCall(DMTHBAddLocalResidual(dm, time, u, u_t, PETSC_TRUE, F));
  if (!((DM_THB *)dm->data)->fixed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMGetNamedGlobalVector(dm, HELD, &held));
  PetscCall(DMLocalToGlobal(dm, u, INSERT_VALUES, held));
  PetscCall(DMRestoreNamedGlobalVector(dm, HELD, &held));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the equations of the fixed components to a global residual, and tells the solver if that is not finite. */
static PetscErrorCode CompleteResidual(SNES snes, DM dm, Vec u, Vec F)
{
  PetscReal size;
  Vec       held;

  PetscFunctionBegin;
  if (((DM_THB *)dm->data)->fixed) {
    PetscCall(DMGetNamedGlobalVector(dm, HELD, &held));
    PetscCall(VecAYPX(held, -1, u));
    PetscCall(DMTHBSetFixedEntries(dm, held, F));
    PetscCall(DMRestoreNamedGlobalVector(dm, HELD, &held));
  }
  PetscCall(VecNorm(F, NORM_2, &size));
  if (!isfinite(size)) PetscCall(SNESSetFunctionDomainError(snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes a call of one of PETSc's callbacks, with the fixed components held. */
#define CallHolding(dm, callback, ...)                                                                                                     \
  do {                                                                                                                                     \
    PetscSF whole_;                                                                                                                        \
    PetscCall(DMTHBHoldFixedBegin(dm, &whole_));                                                                                           \
    PetscCheck(CallbacksOf(dm)->callback, Comm(dm), PETSC_ERR_ARG_WRONGSTATE,                                                              \
               "Call DMTHBUseFormInSNES() or DMTHBUseFormInTS() on this DM");                                                              \
    const PetscErrorCode error_ = CallbacksOf(dm)->callback(__VA_ARGS__);                                                                  \
    PetscCall(DMTHBHoldFixedEnd(dm, whole_));                                                                                              \
    PetscCall(error_);                                                                                                                     \
  } while (0)

/* The Jacobian goes to the matrix of the preconditioner. Another operator is matrix-free, or gets the same. */
static PetscErrorCode AssembleOperators(DM dm, PetscReal time, Vec u, Vec u_t, PetscReal shift, Mat J, Mat P)
{
  PetscBool free;

  PetscFunctionBegin;
  PetscCall(DMTHBAssembleJacobian(dm, time, u, u_t, shift, P));
  if (J == P) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompareAny((PetscObject)J, &free, MATMFFD, MATSHELL, ""));
  if (!free) PetscCall(DMTHBAssembleJacobian(dm, time, u, u_t, shift, J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SteadyBoundary(DM dm, Vec u, void *ctx)
{
  return DMTHBProjectBoundary(dm, u);
}

static PetscErrorCode SteadyResidual(DM dm, Vec u, Vec F, void *ctx)
{
  return AddResidualForSolver(dm, 0, u, NULL, F);
}

static PetscErrorCode SteadyJacobian(DM dm, Vec u, Mat J, Mat P, void *ctx)
{
  return AssembleOperators(dm, 0, u, NULL, 0, J, P);
}

static PetscErrorCode SNESResidual_THB(SNES snes, Vec u, Vec F, void *ctx)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(SNESGetDM(snes, &dm));
  CallHolding(dm, snesResidual, snes, u, F, ctx);
  PetscCall(CompleteResidual(snes, dm, u, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESJacobian_THB(SNES snes, Vec u, Mat J, Mat P, void *ctx)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(SNESGetDM(snes, &dm));
  CallHolding(dm, snesJacobian, snes, u, J, P, ctx);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBUseFormInSNES - Makes the weak form of a `DMTHB` the problem of each `SNES` that has this DM

  Logically Collective

  Input Parameter:
. dm - the `DMTHB`, before or after DMSetUp()

  Level: beginner

  Notes:
  The solution takes the values of `DMTHB_DIRICHLET` on the Dirichlet sides and in the components of DMTHBFixComponent(). They are projected
  for each evaluation; a later call of DMSNESSetBoundaryLocal() replaces that. The time, the shift and u_t are 0.

  A residual that is not finite is a domain error, from which a line search steps back. DMTHBAssembleResidual() names the point.

  Without terms for the Jacobian, use -snes_mf.

.seealso: `DMTHB`, `DMTHBSetResidual()`, `DMTHBSetJacobian()`, `DMTHBUseFormInTS()`, `SNESSetDM()`
@*/
PetscErrorCode DMTHBUseFormInSNES(DM dm)
{
  DM_THB *thb;
  void   *ctx;

  PetscFunctionBegin;
  PetscCall(DMTHBGet(dm, &thb));
  PetscCall(DMSNESSetBoundaryLocal(dm, SteadyBoundary, NULL));
  PetscCall(DMSNESSetFunctionLocal(dm, SteadyResidual, NULL));
  PetscCall(DMSNESSetJacobianLocal(dm, SteadyJacobian, NULL));
  PetscCall(DMSNESGetFunction(dm, &CallbacksOf(dm)->snesResidual, &ctx));
  PetscCall(DMSNESSetFunction(dm, SNESResidual_THB, ctx));
  PetscCall(DMSNESGetJacobian(dm, &CallbacksOf(dm)->snesJacobian, &ctx));
  PetscCall(DMSNESSetJacobian(dm, SNESJacobian_THB, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TransientBoundary(DM dm, PetscReal time, Vec u, Vec u_t, void *ctx)
{
  return DMTHBProjectBoundary(dm, u);
}

static PetscErrorCode TransientResidual(DM dm, PetscReal time, Vec u, Vec u_t, Vec F, void *ctx)
{
  Vec wanted = ((DM_THB *)dm->data)->wanted;

  PetscFunctionBegin;
  PetscCall(wanted ? VecCopy(u, wanted) : AddResidualForSolver(dm, time, u, u_t, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TransientJacobian(DM dm, PetscReal time, Vec u, Vec u_t, PetscReal shift, Mat J, Mat P, void *ctx)
{
  return AssembleOperators(dm, time, u, u_t, shift, J, P);
}

/* Turns F(t, u, 0) into -u_t, by a very short step of the implicit Euler method. */
static PetscErrorCode DivideByMass(TS ts, SNES snes, PetscReal time, Vec u, Vec zero, Vec F)
{
  PetscReal step;
  KSP       ksp;
  Mat       J, P;

  PetscFunctionBegin;
  PetscCall(TSGetTimeStep(ts, &step));
  step *= 1e-6;
  PetscCall(SNESSetUp(snes));
  PetscCall(SNESGetJacobian(snes, &J, &P, NULL, NULL));
  PetscCall(TSComputeIJacobian(ts, time, u, zero, 1 / step, P, P, PETSC_TRUE));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPSetOperators(ksp, P, P));
  PetscCall(KSPSolve(ksp, F, F));
  PetscCall(VecScale(F, 1 / step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Some methods take the mass matrix for the identity unless the equation is declared implicit. A DM first meets its TS in a residual.
   For TSARKIMEX that is late: it is then in its first stage, and takes that residual for -u_t. So that is what it gets. */
static PetscErrorCode DeclareImplicit(TS ts, SNES snes, PetscReal time, Vec u, Vec u_t, Vec F)
{
  TSEquationType type;
  PetscBool      arkimex, atStart;
  Vec            solution, newtonResidual;
  PetscErrorCode (*explicitPart)(TS, PetscReal, Vec, Vec, void *);

  PetscFunctionBegin;
  PetscCall(TSGetEquationType(ts, &type));
  PetscCall(TSGetSolution(ts, &solution));
  if (type != TS_EQ_UNSPECIFIED || !solution) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSSetEquationType(ts, TS_EQ_IMPLICIT));
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSARKIMEX, &arkimex));
  PetscCall(SNESGetFunction(snes, &newtonResidual, NULL, NULL));
  PetscCall(VecEqual(u, solution, &atStart));
  if (!arkimex || !atStart || u == solution || F == newtonResidual) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSGetRHSFunction(ts, NULL, &explicitPart, NULL));
  PetscCheck(!explicitPart, Comm(ts), PETSC_ERR_ARG_WRONGSTATE,
             "TSARKIMEX would ignore the mass matrix of the form; call TSSetEquationType() with TS_EQ_IMPLICIT before TSSolve()");
  if (!ARKIMEX_KNOWS_MASS) PetscCall(DivideByMass(ts, snes, time, u, u_t, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSResidual_THB(TS ts, PetscReal time, Vec u, Vec u_t, Vec F, void *ctx)
{
  DM   dm;
  SNES snes;

  PetscFunctionBegin;
  PetscCall(TSGetDM(ts, &dm));
  PetscCall(TSGetSNES(ts, &snes));
  CallHolding(dm, tsResidual, ts, time, u, u_t, F, ctx);
  PetscCall(CompleteResidual(snes, dm, u, F));
  PetscCall(DeclareImplicit(ts, snes, time, u, u_t, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSJacobian_THB(TS ts, PetscReal time, Vec u, Vec u_t, PetscReal shift, Mat J, Mat P, void *ctx)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(TSGetDM(ts, &dm));
  CallHolding(dm, tsJacobian, ts, time, u, u_t, shift, J, P, ctx);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBUseFormInTS - Makes the weak form of a `DMTHB` the implicit problem F(t, u, u_t) = 0 of each `TS` that has this DM

  Logically Collective

  Input Parameter:
. dm - the `DMTHB`, before or after DMSetUp()

  Level: beginner

  Notes:
  The solution takes the values of `DMTHB_DIRICHLET` on the Dirichlet sides and in the components of DMTHBFixComponent(), and u_t is 0
  there. For values that change with time, call DMTSSetBoundaryLocal() afterwards, with a function that calls DMTHBProjectBoundary() for u
  and for u_t.

  Unless the `TS` has an equation type, it gets `TS_EQ_IMPLICIT`. A residual that is not finite is a domain error of its `SNES`.

.seealso: `DMTHB`, `DMTHBSetResidual()`, `DMTHBSetJacobian()`, `DMTHBUseFormInSNES()`, `TSSetDM()`
@*/
PetscErrorCode DMTHBUseFormInTS(DM dm)
{
  DM_THB *thb;
  void   *ctx;

  PetscFunctionBegin;
  PetscCall(DMTHBGet(dm, &thb));
  PetscCall(DMTSSetBoundaryLocal(dm, TransientBoundary, NULL));
  PetscCall(DMTSSetIFunctionLocal(dm, TransientResidual, NULL));
  PetscCall(DMTSSetIJacobianLocal(dm, TransientJacobian, NULL));
  PetscCall(DMTSGetIFunction(dm, &CallbacksOf(dm)->tsResidual, &ctx));
  PetscCall(DMTSSetIFunction(dm, TSResidual_THB, ctx));
  PetscCall(DMTSGetIJacobian(dm, &CallbacksOf(dm)->tsJacobian, &ctx));
  PetscCall(DMTSSetIJacobian(dm, TSJacobian_THB, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc does not hand out the function of DMTSSetBoundaryLocal(), so its values are taken from a residual that is only begun. */
PetscErrorCode DMTHBGetWholeSolution(TS ts, DM dm, PetscReal time, Vec u, Vec local)
{
  DM_THB        *thb = dm->data;
  Vec            F;
  PetscErrorCode error;

  PetscFunctionBegin;
  if (!CallbacksOf(dm)->tsResidual) {
    PetscCall(DMTHBProjectBoundary(dm, local));
    PetscCall(DMGlobalToLocal(dm, u, INSERT_VALUES, local));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecDuplicate(u, &F));
  thb->wanted = local;
  error       = TSComputeIFunction(ts, time, u, u, F, PETSC_TRUE);
  thb->wanted = NULL;
  PetscCall(VecDestroy(&F));
  PetscFunctionReturn(error);
}
