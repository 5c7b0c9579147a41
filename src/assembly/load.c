/* Integrals of given functions. */
#include "assembly/assembly.h"
#include "space/extraction.h"

PetscErrorCode AddLoad(const Space *space, const Domain *domain, Region region, const Function *function, PetscInt dof, PetscScalar local[])
{
  Extraction extraction = {0};
  ChainRule  chain      = {.order = 0};
  Buffer     memory     = {0};
  Grid       grid;

  PetscFunctionBegin;
  if (FunctionIsZero(function)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GridBegin(&grid, space->mesh, domain, 0));
  while (RegionNext(&region, &grid)) {
    PetscScalar *samples, *integral;

    PetscCall(GridSetPart(&grid, &region));
    PetscCall(ChainRuleSetGrid(&chain, &grid));
    PetscCall(BufferGet(&memory, (size_t)grid.size * dof + 3, &samples));
    PetscCall(GridSample(&grid, function, dof, samples));
    PetscCall(PetscArrayzero(samples + (size_t)grid.size * dof, 3)); /* the padding of the last component */
    PetscCall(ExtractionStart(&extraction, space, grid.patch, grid.level, &grid.functions));
    for (PetscInt c = 0; c < dof; c++) {
      const PetscScalar *f[DERIVATIVES] = {samples + (size_t)c * grid.size};

      PetscCall(ExtractionGetInput(&extraction, &grid.functions, &integral));
      PetscCall(ChainRuleIntegrate(&chain, &grid, f, integral));
      PetscCall(ExtractionAddToLocal(&extraction, local + c, dof));
    }
  }
  PetscCall(BufferFree(&memory));
  PetscCall(ChainRuleFree(&chain));
  PetscCall(ExtractionFree(&extraction));
  PetscCall(GridEnd(&grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AddLoads(const EllipticProblem *problem, PetscScalar local[])
{
  const Space   *space = problem->space;
  SideSet       *sides;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(AddLoad(space, problem->domain, (Region){0}, &problem->source, problem->dof, local));
  PetscCall(AddPointLoads(problem, local));
  if (FunctionIsZero(&problem->neumann)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindSidesOfKinds(space, problem->domain, NEUMANN_SIDES, &sides));
  error = AddLoad(space, problem->domain, (Region){.sides = sides}, &problem->neumann, problem->dof, local);
  PetscCall(PetscFree(sides));
  PetscFunctionReturn(error);
}

PetscErrorCode MeasureDomain(const Mesh *mesh, const Domain *domain, PetscReal *measure)
{
  PetscReal sum    = 0;
  Region    region = {0};
  Grid      grid;

  PetscFunctionBegin;
  PetscCall(GridBegin(&grid, mesh, domain, 0));
  while (RegionNext(&region, &grid)) {
    PetscReal tile = 0;

    PetscCall(GridSetPart(&grid, &region));
    for (PetscInt k = 0; k < grid.size; k++) tile += grid.measure[k];
    sum += tile;
  }
  PetscCall(GridEnd(&grid));
  PetscCallMPI(MPI_Allreduce(&sum, measure, 1, MPIU_REAL, MPIU_SUM, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
