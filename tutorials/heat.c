static const char help[] = "Solves u_t - laplace(u) = f with TS, for a hot spot that crosses the unit square.\n"
                           "The mesh is refined ahead of the spot and coarsened behind it.\n\n";

#include <bpxthb.h>
#include <petscts.h>

#define WIDTH  0.04 /* of the spot */
#define SPEED  0.5
#define LEVELS 4
#define STAGES 10 /* meshes, from time 0 to 1 */

typedef struct {
  PetscReal time;
  DM        dm;
  Vec       local; /* the solution between stages */
} Heat;

/* The distance from the centre of the spot, squared. */
static PetscReal Square(const PetscReal x[], PetscReal time, PetscReal *ahead)
{
  *ahead = x[0] - 0.25 - SPEED * time;
  return PetscSqr(*ahead) + PetscSqr(x[1] - 0.5);
}

/* The exact solution, which is below 1e-16 on the boundary. */
static PetscErrorCode Spot(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar u[], void *heat)
{
  PetscReal ahead;

  *u = PetscExpReal(-Square(x, ((Heat *)heat)->time, &ahead) / (WIDTH * WIDTH));
  return 0;
}

/* The weak form is (u_t - f) v + grad u . grad v. */
static PetscErrorCode Storage(const DMTHBFormPoint *p, PetscScalar f[], void *ctx)
{
  PetscReal       ahead;
  const PetscReal square = Square(p->x, p->time, &ahead) / (WIDTH * WIDTH);

  *f = p->u_t.value[0] - (2 * SPEED * ahead + 4 - 4 * square) / (WIDTH * WIDTH) * PetscExpReal(-square);
  return 0;
}

static PetscErrorCode Flux(const DMTHBFormPoint *p, PetscScalar f[], void *ctx)
{
  for (PetscInt c = 0; c < p->dim; c++) f[c] = p->u.gradient[c];
  return 0;
}

static PetscErrorCode StorageSlope(const DMTHBFormPoint *p, PetscScalar g[], void *ctx)
{
  *g = p->shift;
  return 0;
}

static PetscErrorCode FluxSlope(const DMTHBFormPoint *p, PetscScalar g[], void *ctx)
{
  for (PetscInt c = 0; c < p->dim; c++) g[c * p->dim + c] = 1;
  return 0;
}

/* Steps to the given time on the present mesh. */
static PetscErrorCode Advance(TS ts, Heat *heat, PetscReal end)
{
  Vec u;

  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(heat->dm, &u));
  PetscCall(DMLocalToGlobal(heat->dm, heat->local, INSERT_VALUES, u));

  PetscCall(TSReset(ts));
  PetscCall(TSSetDM(ts, heat->dm));
  PetscCall(DMTHBUseFormInTS(heat->dm));
  PetscCall(TSSetMaxTime(ts, end));
  PetscCall(TSSolve(ts, u));
  PetscCall(TSGetTime(ts, &heat->time));

  PetscCall(DMGlobalToLocal(heat->dm, u, INSERT_VALUES, heat->local));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(0);
}

/* Refines the cells near the spot at the given time, or coarsens the others, by one level. The solution moves along. */
static PetscErrorCode Remesh(Heat *heat, PetscReal time, PetscBool refine)
{
  PetscInt cells, level, n = 0, *marked;
  IS       is;
  DM       dm;
  Vec      local;

  PetscFunctionBeginUser;
  PetscCall(DMTHBGetNumCells(heat->dm, &cells, NULL));
  PetscCall(PetscMalloc1(cells, &marked));
  for (PetscInt cell = 0; cell < cells; cell++) {
    PetscReal lower[2], upper[2], ahead;

    PetscCall(DMTHBGetCell(heat->dm, cell, &level, NULL, lower, upper));
    const PetscReal centre[] = {(lower[0] + upper[0]) / 2, (lower[1] + upper[1]) / 2};
    const PetscBool close    = (PetscBool)(Square(centre, time, &ahead) < PetscSqr(4 * WIDTH));

    if (refine ? close && level < LEVELS - 1 : !close) marked[n++] = cell;
  }
  PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, n, marked, PETSC_OWN_POINTER, &is));
  PetscCall(refine ? DMTHBRefine(heat->dm, is, &dm) : DMTHBCoarsen(heat->dm, is, &dm, NULL));
  PetscCall(DMCreateLocalVector(dm, &local));
  PetscCall(DMTHBTransfer(heat->dm, heat->local, dm, local));
  PetscCall(ISDestroy(&is));
  PetscCall(VecDestroy(&heat->local));
  PetscCall(DMDestroy(&heat->dm));
  heat->dm    = dm;
  heat->local = local;
  PetscFunctionReturn(0);
}

static PetscErrorCode CreateStepper(TS *ts)
{
  KSP ksp;
  PC  pc;

  PetscFunctionBeginUser;
  PetscCall(TSCreate(PETSC_COMM_WORLD, ts));
  PetscCall(TSSetType(*ts, TSBEULER));
  PetscCall(TSSetProblemType(*ts, TS_LINEAR));
  PetscCall(TSSetTimeStep(*ts, 0.25 / STAGES));
  PetscCall(TSSetExactFinalTime(*ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSGetKSP(*ts, &ksp));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(TSSetFromOptions(*ts));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  Heat      heat = {0};
  TS        ts;
  PetscInt  cells[STAGES];
  PetscReal error;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));

  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &heat.dm));
  PetscCall(DMTHBSetResidual(heat.dm, DMTHB_DOMAIN, 0, Storage, NULL));
  PetscCall(DMTHBSetResidual(heat.dm, DMTHB_DOMAIN, 1, Flux, NULL));
  PetscCall(DMTHBSetJacobian(heat.dm, DMTHB_DOMAIN, 0, 0, StorageSlope, NULL));
  PetscCall(DMTHBSetJacobian(heat.dm, DMTHB_DOMAIN, 1, 1, FluxSlope, NULL));
  PetscCall(DMSetFromOptions(heat.dm));
  PetscCall(DMSetUp(heat.dm));
  PetscCall(DMCreateLocalVector(heat.dm, &heat.local)); /* a cold start, which has died away at time 1 */
  PetscCall(CreateStepper(&ts));
  for (PetscInt l = 2; l < LEVELS; l++) PetscCall(Remesh(&heat, 0, PETSC_TRUE));

  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "time  cells  relative L2 error\n"));
  for (PetscInt k = 0; k < STAGES; k++) {
    PetscCall(Remesh(&heat, (k + 0.5) / STAGES, PETSC_FALSE));
    PetscCall(Remesh(&heat, (k + 0.5) / STAGES, PETSC_TRUE));
    PetscCall(Advance(ts, &heat, (k + 1.) / STAGES));
    PetscCall(DMTHBGetNumCells(heat.dm, NULL, &cells[k]));
    PetscCall(DMTHBComputeErrors(heat.dm, heat.local, Spot, NULL, &heat, &error, NULL));
    error /= WIDTH * PetscSqrtReal(PETSC_PI / 2);
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%4.1f %6" PetscInt_FMT "  %.2e\n", (double)heat.time, cells[k], (double)error));
  }
  PetscCheck(error < 0.01, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "The error should be below 1%%");
  PetscCheck(cells[STAGES - 1] < 1.25 * cells[1], PETSC_COMM_WORLD, PETSC_ERR_PLIB, "The spot should leave no trail of fine cells");

  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&heat.local));
  PetscCall(DMDestroy(&heat.dm));
  PetscCall(PetscFinalize());
  return 0;
}
