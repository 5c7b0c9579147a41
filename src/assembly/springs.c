#include "assembly/springs.h"
#include "space/extraction.h"

PetscErrorCode AddSprings(const EllipticProblem *problem, Mat A)
{
  const Space   *space = problem->space;
  SideSet       *sides;
  PetscErrorCode error;

  PetscFunctionBegin;
  if (FunctionIsZero(&problem->robin)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindSidesOfKinds(space, problem->domain, NEUMANN_SIDES, &sides));
  error = AddForm(space, problem->domain, (Region){.sides = sides}, &(Form){.reaction = problem->robin}, &space->unknowns, problem->dof, A);
  PetscCall(PetscFree(sides));
  PetscFunctionReturn(error);
}

PetscErrorCode SubtractSprings(const EllipticProblem *problem, const PetscScalar spline[], PetscScalar local[])
{
  Extraction extraction = {0};
  ChainRule  chain      = {.order = 0};
  Buffer     memory     = {0};
  SideSet   *sides;
  Grid       grid;

  PetscFunctionBegin;
  if (FunctionIsZero(&problem->robin)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindSidesOfKinds(problem->space, problem->domain, NEUMANN_SIDES, &sides));
  PetscCall(GridBegin(&grid, problem->space->mesh, problem->domain, 0));
  for (Region region = {.sides = sides}; RegionNext(&region, &grid);) {
    PetscScalar *force, *integral;

    PetscCall(GridSetPart(&grid, &region));
    PetscCall(ChainRuleSetGrid(&chain, &grid));
    PetscCall(BufferGet(&memory, 2 * (size_t)chain.stride, &force));
    PetscScalar *alpha = force + chain.stride;

    PetscCall(GridSample(&grid, &problem->robin, 1, alpha));
    PetscCall(ExtractionStart(&extraction, problem->space, grid.patch, grid.level, &grid.functions));
    for (PetscInt c = 0; c < problem->dof; c++) {
      const PetscScalar *coefficient, *f[DERIVATIVES] = {force};

      PetscCall(ExtractionExpand(&extraction, spline + c, problem->dof, &coefficient));
      PetscCall(GridEvaluateValue(&grid, coefficient, force));
      for (PetscInt k = 0; k < grid.size; k++) force[k] *= -alpha[k];
      PadWithZeros(grid.size, force);
      PetscCall(ExtractionGetInput(&extraction, &grid.functions, &integral));
      PetscCall(ChainRuleIntegrate(&chain, &grid, f, integral));
      PetscCall(ExtractionAddToLocal(&extraction, local + c, problem->dof));
    }
  }
  PetscCall(PetscFree(sides));
  PetscCall(BufferFree(&memory));
  PetscCall(ChainRuleFree(&chain));
  PetscCall(ExtractionFree(&extraction));
  PetscCall(GridEnd(&grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}
