static const char help[] =
    "Solves the Cahn-Hilliard equation c_t = laplace(c^3 - c - eps^2 laplace(c)) with TS, on the periodic unit square.\n"
    "A long drop that lies across the seam becomes round, and the mesh follows its interface.\n\n";

#include <bpxthb.h>
#include <petscts.h>

#define EPS    0.02 /* about half the thickness of the interface */
#define LEVELS 3
#define STAGES 8    /* meshes */
#define STEP   1e-3 /* below 4 eps^2, so that each step of backward Euler lowers the energy */
#define STEPS  3    /* on each mesh */

/* An ellipse about (0.1, 0.5), in which c is 1; outside it is -1. */
static PetscErrorCode Drop(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar c[], void *ctx)
{
  *c = PetscTanhReal(0.2 * (1 - hypot(remainder(x[0] - 0.1, 1) / 0.35, (x[1] - 0.5) / 0.15)) / (PETSC_SQRT2 * EPS));
  return 0;
}

/* The weak form is c_t v + (3 c^2 - 1) grad c . grad v + eps^2 laplace(c) laplace(v). Entries 0 and 3 of a Hessian are its diagonal. */
static PetscErrorCode Rate(const DMTHBFormPoint *p, PetscScalar f[], void *ctx)
{
  *f = p->u_t.value[0];
  return 0;
}

static PetscErrorCode Flux(const DMTHBFormPoint *p, PetscScalar f[], void *ctx)
{
  for (int d = 0; d < 2; d++) f[d] = (3 * PetscSqr(p->u.value[0]) - 1) * p->u.gradient[d];
  return 0;
}

static PetscErrorCode Tension(const DMTHBFormPoint *p, PetscScalar f[], void *ctx)
{
  f[0] = f[3] = EPS * EPS * (p->u.hessian[0] + p->u.hessian[3]);
  return 0;
}

static PetscErrorCode RateSlope(const DMTHBFormPoint *p, PetscScalar g[], void *ctx)
{
  *g = p->shift;
  return 0;
}

static PetscErrorCode FluxByValue(const DMTHBFormPoint *p, PetscScalar g[], void *ctx)
{
  for (int d = 0; d < 2; d++) g[d] = 6 * p->u.value[0] * p->u.gradient[d];
  return 0;
}

static PetscErrorCode FluxByGradient(const DMTHBFormPoint *p, PetscScalar g[], void *ctx)
{
  g[0] = g[3] = 3 * PetscSqr(p->u.value[0]) - 1;
  return 0;
}

static PetscErrorCode TensionSlope(const DMTHBFormPoint *p, PetscScalar g[], void *ctx)
{
  g[0] = g[3] = g[4 * 3] = g[4 * 3 + 3] = EPS * EPS;
  return 0;
}

enum { MASS, ENERGY, TOTALS };

static PetscErrorCode Densities(const DMTHBFormPoint *p, PetscScalar f[], void *ctx)
{
  const PetscScalar c = p->u.value[0], *dc = p->u.gradient;

  f[MASS]   = c;
  f[ENERGY] = PetscSqr(c * c - 1) / 4 + EPS * EPS / 2 * (dc[0] * dc[0] + dc[1] * dc[1]);
  return 0;
}

/* The L2 projection of the drop. */
static PetscErrorCode Start(DM dm, Vec local)
{
  Mat M;
  Vec b, c;
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(dm, &M));
  PetscCall(MatCreateVecs(M, &c, &b));
  PetscCall(DMTHBAssembleMass(dm, M));
  PetscCall(DMTHBAssembleLoad(dm, NULL, b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, M, M));
  PetscCall(KSPSetTolerances(ksp, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSolve(ksp, b, c));
  PetscCall(DMGlobalToLocal(dm, c, INSERT_VALUES, local));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&c));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(0);
}

/* Refines the cells in the interface, or coarsens those that are well away from it, by one level. The solution moves along. */
static PetscErrorCode Remesh(PetscBool refine, DM *dm, Vec *local)
{
  PetscInt     cells, n = 0, *level, *marked;
  PetscReal   *centre;
  PetscScalar *c;
  IS           is;
  DM           next;
  Vec          moved;

  PetscFunctionBeginUser;
  PetscCall(DMTHBGetNumCells(*dm, &cells, NULL));
  PetscCall(PetscMalloc4(cells, &level, cells, &marked, 2 * cells, &centre, cells, &c));
  for (PetscInt cell = 0; cell < cells; cell++) {
    PetscReal lower[2], upper[2];

    PetscCall(DMTHBGetCell(*dm, cell, &level[cell], NULL, lower, upper));
    for (int d = 0; d < 2; d++) centre[2 * cell + d] = (lower[d] + upper[d]) / 2;
  }
  PetscCall(DMTHBEvaluate(*dm, *local, cells, centre, NULL, c, NULL));
  for (PetscInt cell = 0; cell < cells; cell++)
    if (refine ? PetscAbsScalar(c[cell]) < 0.9 && level[cell] < LEVELS - 1 : PetscAbsScalar(c[cell]) > 0.94) marked[n++] = cell;
  PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, n, marked, PETSC_COPY_VALUES, &is));
  PetscCall(refine ? DMTHBRefine(*dm, is, &next) : DMTHBCoarsen(*dm, is, &next, NULL));
  PetscCall(DMCreateLocalVector(next, &moved));
  PetscCall(DMTHBTransfer(*dm, *local, next, moved));
  PetscCall(PetscFree4(level, marked, centre, c));
  PetscCall(ISDestroy(&is));
  PetscCall(VecDestroy(local));
  PetscCall(DMDestroy(dm));
  *dm    = next;
  *local = moved;
  PetscFunctionReturn(0);
}

/* Steps to the given time on the present mesh. */
static PetscErrorCode Advance(TS ts, DM dm, Vec local, PetscReal end)
{
  Vec c;

  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(dm, &c));
  PetscCall(DMLocalToGlobal(dm, local, INSERT_VALUES, c));
  PetscCall(TSReset(ts));
  PetscCall(TSSetDM(ts, dm));
  PetscCall(DMTHBUseFormInTS(dm));
  PetscCall(TSSetMaxTime(ts, end));
  PetscCall(TSSolve(ts, c));
  PetscCall(DMGlobalToLocal(dm, c, INSERT_VALUES, local));
  PetscCall(VecDestroy(&c));
  PetscFunctionReturn(0);
}

static PetscErrorCode CreateSpace(DM *dm)
{
  PetscFunctionBeginUser;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMTHBSetCells(*dm, 16, 16, 1));
  PetscCall(DMTHBSetPeriodic(*dm, PETSC_TRUE, PETSC_TRUE, PETSC_FALSE));
  PetscCall(DMTHBSetCoefficient(*dm, DMTHB_SOURCE, Drop, NULL));
  PetscCall(DMTHBSetResidual(*dm, DMTHB_DOMAIN, 0, Rate, NULL));
  PetscCall(DMTHBSetResidual(*dm, DMTHB_DOMAIN, 1, Flux, NULL));
  PetscCall(DMTHBSetResidual(*dm, DMTHB_DOMAIN, 2, Tension, NULL));
  PetscCall(DMTHBSetJacobian(*dm, DMTHB_DOMAIN, 0, 0, RateSlope, NULL));
  PetscCall(DMTHBSetJacobian(*dm, DMTHB_DOMAIN, 1, 0, FluxByValue, NULL));
  PetscCall(DMTHBSetJacobian(*dm, DMTHB_DOMAIN, 1, 1, FluxByGradient, NULL));
  PetscCall(DMTHBSetJacobian(*dm, DMTHB_DOMAIN, 2, 2, TensionSlope, NULL));
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(0);
}

static PetscErrorCode CreateStepper(TS *ts)
{
  SNES snes;
  KSP  ksp;
  PC   pc;

  PetscFunctionBeginUser;
  PetscCall(TSCreate(PETSC_COMM_WORLD, ts));
  PetscCall(TSSetType(*ts, TSBEULER));
  PetscCall(TSSetTimeStep(*ts, STEP));
  PetscCall(TSSetExactFinalTime(*ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSGetSNES(*ts, &snes));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(PCBPXTHBSetPreset(pc, PC_BPXTHB_PRESET_FAST));
  PetscCall(TSSetFromOptions(*ts));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  DM          dm;
  Vec         local;
  TS          ts;
  PetscInt    cells;
  PetscScalar first[TOTALS], before[TOTALS], after[TOTALS];

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(CreateSpace(&dm));
  PetscCall(CreateStepper(&ts));
  PetscCall(DMCreateLocalVector(dm, &local));
  for (int l = 0; l < LEVELS; l++) {
    if (l) PetscCall(Remesh(PETSC_TRUE, &dm, &local));
    PetscCall(Start(dm, local));
  }
  PetscCall(DMTHBIntegrate(dm, DMTHB_DOMAIN, 0, local, TOTALS, Densities, NULL, first));

  PetscCall(PetscPrintf(PETSC_COMM_WORLD, " time  cells  area of the drop    energy\n"));
  for (int k = 1; k <= STAGES; k++) {
    PetscCall(Remesh(PETSC_FALSE, &dm, &local));
    PetscCall(Remesh(PETSC_TRUE, &dm, &local));
    PetscCall(DMTHBIntegrate(dm, DMTHB_DOMAIN, 0, local, TOTALS, Densities, NULL, before));
    PetscCall(Advance(ts, dm, local, k * STEPS * STEP));
    PetscCall(DMTHBIntegrate(dm, DMTHB_DOMAIN, 0, local, TOTALS, Densities, NULL, after));
    PetscCall(DMTHBGetNumCells(dm, NULL, &cells));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%.3f %6d %17.6f %9.6f\n", k * STEPS * STEP, (int)cells, (double)(after[MASS] + 1) / 2,
                          (double)after[ENERGY]));
    PetscCheck(PetscAbsScalar(after[MASS] - before[MASS]) < 1e-8, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "The steps should keep the mass");
    PetscCheck(after[ENERGY] < before[ENERGY], PETSC_COMM_WORLD, PETSC_ERR_PLIB, "The energy should fall");
  }
  PetscCheck(PetscAbsScalar(after[MASS] - first[MASS]) < 1e-3, PETSC_COMM_WORLD, PETSC_ERR_PLIB,
             "Coarsening should hardly change the mass");

  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&local));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
