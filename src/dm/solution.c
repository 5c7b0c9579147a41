/* Looking at a solution, which is a local vector. */
#include "dm/problem.h"
#include "geometry/map.h"

/*@C
  DMTHBComputeErrors - Computes the norms of a solution less a function, over all components

  Collective

  Input Parameters:
+ dm       - the `DMTHB`, after DMSetUp()
. local    - the solution, as a local vector
. exact    - writes the function, or NULL for zero
. gradient - writes dim derivatives for each component; if it is NULL, `exact` is differenced within each cell
- ctx      - is passed to both functions

  Output Parameters:
+ l2 - the L2 norm, or NULL
- h1 - the H1 seminorm, or NULL

  Level: beginner

  Note:
  Quadrature is Gauss with degree + 1 points along each direction.

.seealso: `DMTHB`, `DMTHBEvaluate()`, `DMTHBEstimate()`
@*/
PetscErrorCode DMTHBComputeErrors(DM dm, Vec local, DMTHBFunctionFn *exact, DMTHBFunctionFn *gradient, void *ctx, PetscReal *l2,
                                  PetscReal *h1)
{
  const Function value = {.call = exact, .context = ctx, .name = "exact solution"},
                 slope = {.call = gradient, .context = ctx, .name = "exact gradient"};
  DiffusionProblem   problem;
  const PetscScalar *array;
  PetscErrorCode     error;

  PetscFunctionBegin;
  PetscCall(DMTHBGetProblem(dm, local, &problem));
  PetscCall(VecGetArrayRead(local, &array));
  error = ComputeErrors(&problem, array, &value, &slope, l2, h1);
  PetscCall(VecRestoreArrayRead(local, &array));
  PetscFunctionReturn(error);
}

static PetscErrorCode CheckParameters(DM dm, PetscInt n, const PetscReal parameters[])
{
  Fault fault = {0};

  PetscFunctionBegin;
  if (n < 0 || (n && !parameters)) {
    FaultSet(&fault, PETSC_ERR_ARG_WRONG, "There are %" PetscInt_FMT " points%s", n, n < 0 ? "" : ", but no parameters");
  } else {
    for (size_t k = 0; k < (size_t)n * dm->dim; k++) {
      if (!PetscIsInfOrNanReal(parameters[k]) && PetscAbsReal(parameters[k] - 0.5) <= 0.5 + 1e-12) continue;
      FaultSet(&fault, PETSC_ERR_ARG_OUTOFRANGE,
               "Point %zu has the parameter %g; parameters run from 0 to 1, and DMTHBFindParameters() finds them", k / dm->dim,
               (double)parameters[k]);
    }
  }
  PetscCall(FaultRaise(PetscObjectComm((PetscObject)dm), &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBEvaluate - Evaluates the map, a solution and its gradient at points of the parametric domain [0,1]^dim

  Collective

  Input Parameters:
+ dm         - the `DMTHB`, after DMSetUp()
. local      - the solution, as a local vector
. n          - the number of points that this rank asks for, which may lie anywhere
- parameters - dim parameters for each point

  Output Parameters:
+ x         - dim coordinates for each point, or NULL
. values    - one for each component at each point, or NULL
- gradients - dim derivatives for each component at each point, or NULL

  Level: intermediate

  Notes:
  The arrays are the caller's. A gradient that jumps is taken from the cell above the point, and is meaningless where the map is
  singular.

.seealso: `DMTHB`, `DMTHBFindParameters()`
@*/
PetscErrorCode DMTHBEvaluate(DM dm, Vec local, PetscInt n, const PetscReal parameters[], PetscReal x[], PetscScalar values[],
                             PetscScalar gradients[])
{
  DiffusionProblem   problem;
  const PetscScalar *array;

  PetscFunctionBegin;
  PetscCall(DMTHBGetProblem(dm, local, &problem));
  PetscCall(CheckParameters(dm, n, parameters));
  PetscCall(VecGetArrayRead(local, &array));
  PetscCall(EvaluateAtPoints(&problem, array, n, parameters, x, values, gradients));
  PetscCall(VecRestoreArrayRead(local, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBFindParameters - Inverts the map at some points

  Not Collective

  Input Parameters:
+ dm - the `DMTHB`, after DMSetUp()
. n  - the number of points
- x  - dim coordinates for each point

  Output Parameters:
+ parameters - dim parameters for each point
- inside     - for each point, whether it is in the domain, to 1e-10 of its size; or NULL

  Level: intermediate

  Notes:
  The arrays are the caller's. A point outside gets the parameters of a nearby point of the boundary.

.seealso: `DMTHB`, `DMTHBEvaluate()`
@*/
PetscErrorCode DMTHBFindParameters(DM dm, PetscInt n, const PetscReal x[], PetscReal parameters[], PetscBool inside[])
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCheck(n >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "There are %" PetscInt_FMT " points", n);
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscAssertPointer(x, 3);
  PetscAssertPointer(parameters, 4);
  for (size_t k = 0; k < (size_t)n * dm->dim; k++)
    PetscCheck(!PetscIsInfOrNanReal(x[k]), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "Point %zu has the coordinate %g; it must be finite",
               k / dm->dim, (double)x[k]);
  PetscCall(NurbsInvert(thb->traits.domain->patch[0], n, x, parameters, inside));
  PetscFunctionReturn(PETSC_SUCCESS);
}
