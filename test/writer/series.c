/* Writes the files that series.py reads: a series under TS, and fields with different components. */
/* ranks: 2 */
#include "support/testing.h"
#include <bpxthb.h>

/* u = x^2 + 2t solves the heat equation. The context is the time. */
static PetscErrorCode Heat(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *time)
{
  value[0] = x[0] * x[0] + 2 * *(PetscReal *)time;
  return PETSC_SUCCESS;
}

static PetscErrorCode SetBoundary(DM dm, PetscReal time, Vec u, Vec u_t, void *now)
{
  PetscFunctionBegin;
  *(PetscReal *)now = time;
  PetscCall(VecSet(u_t, 2));
  PetscCall(DMTHBProjectBoundary(dm, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Rate(const DMTHBFormPoint *point, PetscScalar f[], void *ctx)
{
  f[0] = point->u_t.value[0];
  return PETSC_SUCCESS;
}

static PetscErrorCode Flux(const DMTHBFormPoint *point, PetscScalar f[], void *ctx)
{
  for (PetscInt c = 0; c < point->dim; c++) f[c] = point->u.gradient[c];
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateSpace(PetscInt dim, PetscInt dof, PetscInt dirichletSides, PetscInt cells, DM *dm)
{
  PetscFunctionBegin;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetDimension(*dm, dim));
  PetscCall(DMTHBSetDof(*dm, dof));
  PetscCall(DMTHBSetDirichletSides(*dm, dirichletSides, NULL));
  PetscCall(DMTHBSetCells(*dm, cells, cells, 1));
  PetscCall(DMTHBSetTileSize(*dm, 2));
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On 4 cells, x^2 has the inner coefficients 0, 2, 6 and 12 sixteenths. */
static PetscErrorCode WriteSeries(void)
{
  const PetscScalar square[] = {0, 0.125, 0.375, 0.75};
  PetscReal         now      = 0;
  DM                dm;
  Vec               u;
  TS                ts;

  PetscFunctionBegin;
  PetscCall(CreateSpace(1, 1, PETSC_DECIDE, 4, &dm));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_DIRICHLET, Heat, &now));
  PetscCall(DMTHBSetResidual(dm, DMTHB_DOMAIN, 0, Rate, NULL));
  PetscCall(DMTHBSetResidual(dm, DMTHB_DOMAIN, 1, Flux, NULL));
  PetscCall(DMTHBUseFormInTS(dm));
  PetscCall(DMTSSetBoundaryLocal(dm, SetBoundary, &now));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(VecSetValues(u, 4, (PetscInt[]){0, 1, 2, 3}, square, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(u));
  PetscCall(VecAssemblyEnd(u));
  PetscCall(
      PetscOptionsInsertString(NULL, "-ts_type theta -ts_dt 0.25 -ts_max_steps 3 -ts_exact_final_time stepover -snes_mf -snes_rtol 1e-11"));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, dm));
  PetscCall(TSMonitorSet(ts, DMTHBMonitorSeries, "heat & cold.pvd", NULL));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));

  /* A restart from step 1 drops what came after it. */
  for (PetscInt step = 0; step < 3; step++) PetscCall(DMTHBWriteSeries(dm, "restart.pvd", step, (PetscReal)step, 0, NULL, NULL));
  PetscCall(DMTHBWriteSeries(dm, "restart.pvd", 1, 0.5, 0, NULL, NULL));
  CheckFails(DMTHBWriteSeries(dm, "never.vtu", 0, 0, 0, NULL, NULL), "end in .pvd");
  CheckFails(DMTHBWriteSeries(dm, "no/folder.pvd", 0, 0, 0, NULL, NULL), "No such file");
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The velocity (1, 2) comes from a sub-DM, the pressure 3 from a part of a vector, and the temperature 4 from a DM of its own. */
static PetscErrorCode WriteMixedFields(void)
{
  const char *const names[] = {"velocity", "pressure", "temperature"};
  DM                dm, sub, other, finer;
  IS                last;
  Vec               whole, field[3], stranger;
  PetscViewer       viewer;

  PetscFunctionBegin;
  PetscCall(CreateSpace(2, 3, 0, 4, &dm));
  PetscCall(CreateSpace(2, 1, PETSC_DECIDE, 4, &other));
  PetscCall(CreateSpace(2, 1, 0, 5, &finer));
  PetscCall(DMCreateSubDM(dm, 2, (PetscInt[]){0, 1}, NULL, &sub));
  PetscCall(DMCreateSubDM(dm, 1, (PetscInt[]){2}, &last, NULL));
  PetscCall(DMCreateGlobalVector(dm, &whole));
  PetscCall(DMCreateGlobalVector(sub, &field[0]));
  PetscCall(DMCreateLocalVector(other, &field[2]));
  PetscCall(DMCreateGlobalVector(finer, &stranger));
  for (PetscInt c = 0; c < 3; c++) PetscCall(VecStrideSet(whole, c, (PetscReal)c + 1));
  for (PetscInt c = 0; c < 2; c++) PetscCall(VecStrideSet(field[0], c, (PetscReal)c + 1));
  PetscCall(VecSet(field[2], 4));
  PetscCall(VecGetSubVector(whole, last, &field[1]));
  for (int f = 0; f < 3; f++) PetscCall(PetscObjectSetName((PetscObject)field[f], names[f]));
  PetscCall(PetscObjectSetName((PetscObject)whole, "whole"));
  PetscCall(DMTHBWriteVTK(dm, "mixed.vtu", 3, field, NULL));
  if (PetscDefined(HAVE_HDF5)) PetscCall(DMTHBSave(dm, "mixed.h5", 3, field));
  CheckFails(DMTHBWriteVTK(dm, "never.vtu", 1, &stranger, NULL), "another mesh");
  PetscCall(PetscViewerVTKOpen(PETSC_COMM_WORLD, "viewer.vtu", FILE_MODE_WRITE, &viewer));
  PetscCall(VecView(field[0], viewer));
  PetscCall(VecView(whole, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(VecRestoreSubVector(whole, last, &field[1]));
  PetscCall(VecDestroy(&field[0]));
  PetscCall(VecDestroy(&field[2]));
  PetscCall(VecDestroy(&whole));
  PetscCall(VecDestroy(&stranger));
  PetscCall(ISDestroy(&last));
  PetscCall(DMDestroy(&finer));
  PetscCall(DMDestroy(&other));
  PetscCall(DMDestroy(&sub));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBegin;
  PetscCall(WriteSeries());
  PetscCall(WriteMixedFields());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
