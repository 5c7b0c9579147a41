/* Integrals of given functions. */
#include "assembly/assembly.h"
#include "space/extraction.h"
#include "geometry/map.h"

PetscErrorCode AddLoad(const Space *space, const Domain *domain, PetscInt side, const Function *function, PetscInt dof, PetscScalar local[])
{
  Extraction extraction = {0};
  Buffer     memory     = {0};
  Grid       grid;

  PetscFunctionBegin;
  if (FunctionIsZero(function)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GridBegin(&grid, space->mesh, domain, 0));
  if (side >= 0) GridSetSide(&grid, side);
  for (PetscInt t = 0; t < space->mesh->owned; t++) {
    PetscScalar *samples, *integral;

    if (grid.fault.code) break;
    PetscCall(GridSetTile(&grid, t));
    if (!grid.size) continue;
    PetscCall(BufferGet(&memory, (size_t)grid.size * dof, &samples));
    PetscCall(GridSample(&grid, function, dof, samples));
    PetscCall(ExtractionStart(&extraction, space, grid.patch, grid.level, &grid.functions));
    for (PetscInt c = 0; c < dof; c++) {
      PetscScalar *value = samples + (size_t)c * grid.size;

      for (PetscInt k = 0; k < grid.size; k++) value[k] *= grid.measure[k];
      PetscCall(ExtractionGetInput(&extraction, &grid.functions, &integral));
      PetscCall(GridIntegrate(&grid, VALUE, value, integral));
      PetscCall(ExtractionAddToLocal(&extraction, local + c, dof));
    }
  }
  PetscCall(BufferFree(&memory));
  PetscCall(ExtractionFree(&extraction));
  PetscCall(GridEnd(&grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddLoads(const DiffusionProblem *problem, PetscScalar local[])
{
  const Space *space = problem->space;

  PetscFunctionBegin;
  PetscCall(AddLoad(space, problem->domain, -1, &problem->source, problem->dof, local));
  for (PetscInt side = 0; side < 2 * space->mesh->dim; side++)
    if (!(space->dirichlet[0] >> side & 1) && !NurbsIsCollapsed(problem->domain->patch[0], side))
      PetscCall(AddLoad(space, problem->domain, side, &problem->neumann, problem->dof, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeasureDomain(const Mesh *mesh, const Domain *domain, PetscReal *measure)
{
  PetscReal sum = 0;
  Grid      grid;

  PetscFunctionBegin;
  PetscCall(GridBegin(&grid, mesh, domain, 0));
  for (PetscInt t = 0; t < mesh->owned; t++) {
    PetscReal tile = 0;

    PetscCall(GridSetTile(&grid, t));
    for (PetscInt k = 0; k < grid.size; k++) tile += grid.measure[k];
    sum += tile;
  }
  PetscCall(GridEnd(&grid));
  PetscCallMPI(MPI_Allreduce(&sum, measure, 1, MPIU_REAL, MPIU_SUM, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
