/* The norms of a spline less a given function. The leading term of an error has one degree more than the splines, so its square needs
   one Gauss point more than their products. */
#include "assembly/assembly.h"
#include "space/extraction.h"

typedef struct {
  const EllipticProblem *problem;
  const Function        *exact, *gradient; /* the second is NULL if the seminorm is not wanted */
  Grid                   grid;
  Extraction             extraction;
  Buffer                 samples;
  PetscReal              l2Squared, h1Squared;
} ErrorNorms;

static PetscReal SquareOfDifference(const Grid *grid, const PetscScalar a[], const PetscScalar b[])
{
  PetscReal sum = 0;

  for (PetscInt k = 0; k < grid->size; k++) sum += grid->measure[k] * PetscSqr(a[k] - b[k]);
  return sum;
}

static PetscErrorCode AddTile(ErrorNorms *errors, const PetscScalar local[])
{
  Grid           *grid        = &errors->grid;
  const PetscInt  coordinates = grid->coordinates, dof = errors->problem->dof;
  const size_t    size  = grid->size;
  const PetscBool given = (PetscBool)(errors->gradient && errors->gradient->call);
  PetscScalar    *spline, *value, *gradient;

  PetscFunctionBegin;
  PetscCall(BufferGet(&errors->samples, (coordinates + dof + dof * coordinates) * size, &spline));
  value    = spline + coordinates * size;
  gradient = value + dof * size;
  PetscCall(GridSample(grid, errors->exact, dof, value));
  if (given) PetscCall(GridSample(grid, errors->gradient, dof * coordinates, gradient));
  else if (errors->gradient) PetscCall(GridSampleGradient(grid, errors->exact, dof, value, gradient));
  PetscCall(ExtractionStart(&errors->extraction, errors->problem->space, grid->patch, grid->level, &grid->functions));
  for (PetscInt c = 0; c < dof; c++) {
    const PetscScalar *coefficient;

    PetscCall(ExtractionExpand(&errors->extraction, local + c, dof, &coefficient));
    PetscCall(GridEvaluateValue(grid, coefficient, spline));
    errors->l2Squared += SquareOfDifference(grid, spline, value + c * size);
    if (!errors->gradient) continue;
    PetscCall(GridEvaluateGradient(grid, coefficient, spline));
    if (given) GridKeepTangential(grid, gradient + c * size * coordinates);
    for (PetscInt d = 0; d < coordinates; d++)
      errors->h1Squared += SquareOfDifference(grid, spline + d * size, gradient + (given ? c * coordinates + d : d * dof + c) * size);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ComputeErrors(const EllipticProblem *problem, const PetscScalar local[], const Function *exact, const Function *gradient,
                             PetscReal *l2, PetscReal *h1)
{
  const Mesh *mesh   = problem->space->mesh;
  ErrorNorms  errors = {.problem = problem, .exact = exact, .gradient = h1 ? gradient : NULL};
  Region      region = {0};

  PetscFunctionBegin;
  PetscCall(GridBegin(&errors.grid, mesh, problem->domain, 1));
  while (RegionNext(&region, &errors.grid)) {
    PetscCall(GridSetPart(&errors.grid, &region));
    PetscCall(AddTile(&errors, local));
  }
  PetscCall(BufferFree(&errors.samples));
  PetscCall(ExtractionFree(&errors.extraction));
  PetscCall(GridEnd(&errors.grid));
  PetscReal square[] = {errors.l2Squared, errors.h1Squared};

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, square, 2, MPIU_REAL, MPIU_SUM, mesh->comm));
  if (l2) *l2 = PetscSqrtReal(square[0]);
  if (h1) *h1 = PetscSqrtReal(square[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
