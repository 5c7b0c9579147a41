/* Looking at a solution, which is a local vector. */
#include "problem/equation.h"
#include "geometry/inverse.h"
#include "trim/trim.h"

/*@C
  DMTHBComputeErrors - Computes the norms of a solution less a function, over all components

  Collective

  Input Parameters:
+ dm       - the `DMTHB`, after DMSetUp()
. local    - the solution, as a local vector
. exact    - writes the function, or NULL for zero
. gradient - writes the derivative by each coordinate, for each component; if it is NULL, `exact` is differenced within each cell
- ctx      - is passed to both functions

  Output Parameters:
+ l2 - the L2 norm, or NULL
- h1 - the H1 seminorm, or NULL

  Level: beginner

  Notes:
  Quadrature is Gauss with degree + 2 points along each direction. On a curve or a surface only the tangential part of the gradient
  counts, so it may be that of any extension of the function into space.

.seealso: `DMTHB`, `DMTHBEvaluate()`, `DMTHBEstimate()`
@*/
PetscErrorCode DMTHBComputeErrors(DM dm, Vec local, DMTHBFunctionFn *exact, DMTHBFunctionFn *gradient, void *ctx, PetscReal *l2,
                                  PetscReal *h1)
{
  const Function value = {.call = exact, .context = ctx, .name = "exact solution"},
                 slope = {.call = gradient, .context = ctx, .name = "exact gradient"};
  EllipticProblem    problem;
  const PetscScalar *array;
  PetscErrorCode     error;

  PetscFunctionBegin;
  PetscCall(DMTHBGetProblem(dm, local, &problem));
  PetscCall(VecGetArrayRead(local, &array));
  error = ComputeErrors(&problem, array, &value, &slope, l2, h1);
  PetscCall(VecRestoreArrayRead(local, &array));
  PetscFunctionReturn(error);
}

static void CheckPoint(const Domain *domain, PetscInt k, PetscInt patch, const PetscReal u[], Fault *fault)
{
  if (patch < 0 || patch >= domain->patches)
    FaultSet(fault, PETSC_ERR_ARG_OUTOFRANGE,
             "Point %" PetscInt_FMT " has the patch %" PetscInt_FMT "; patches run from 0 to %" PetscInt_FMT, k, patch,
             domain->patches - 1);
  for (PetscInt d = 0; d < domain->dim; d++) {
    if (!PetscIsInfOrNanReal(u[d]) && PetscAbsReal(u[d] - 0.5) <= 0.5 + 1e-12) continue;
    FaultSet(fault, PETSC_ERR_ARG_OUTOFRANGE,
             "Point %" PetscInt_FMT " has the parameter %g; parameters run from 0 to 1, and %s() finds them", k, (double)u[d],
             domain->patches > 1 ? "DMTHBFindPatches" : "DMTHBFindParameters");
  }
}

static PetscErrorCode CheckPoints(MPI_Comm comm, const Domain *domain, PetscInt n, const PetscInt patches[], const PetscReal parameters[])
{
  Fault fault = {0};

  PetscFunctionBegin;
  if (n < 0 || (n && !parameters)) {
    FaultSet(&fault, PETSC_ERR_ARG_WRONG, "There are %" PetscInt_FMT " points%s", n, n < 0 ? "" : ", but no parameters");
  } else if (n && !patches && domain->patches > 1) {
    FaultSet(&fault, PETSC_ERR_ARG_WRONG, "The domain has %" PetscInt_FMT " patches; give DMTHBEvaluateInPatches() that of each point",
             domain->patches);
  } else {
    for (PetscInt k = 0; k < n; k++) CheckPoint(domain, k, patches ? patches[k] : 0, parameters + (size_t)k * domain->dim, &fault);
  }
  PetscCall(FaultRaise(comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBEvaluateInPatches - Evaluates the map, a solution and its gradient at points that are given by their patches and parameters

  Collective

  Input Parameters:
+ dm         - the `DMTHB`, after DMSetUp()
. local      - the solution, as a local vector
. n          - the number of points that this rank asks for, which may lie anywhere
. patches    - the patch of each point, from 0; may be NULL if there is only one
- parameters - dim parameters for each point, from 0 to 1

  Output Parameters:
+ x         - the coordinates of each point, or NULL
. values    - one for each component at each point, or NULL
- gradients - the derivative by each coordinate, for each component at each point, or NULL

  Level: intermediate

  Notes:
  The arrays are the caller's. DMGetDimension() gives dim, and DMGetCoordinateDim() the number of coordinates, which is greater on a curve
  or a surface. There the gradient is tangential. A gradient that jumps is taken from the cell above the point in its patch, and is
  NaN where the map is singular.

.seealso: `DMTHB`, `DMTHBFindPatches()`, `DMTHBEvaluate()`
@*/
PetscErrorCode DMTHBEvaluateInPatches(DM dm, Vec local, PetscInt n, const PetscInt patches[], const PetscReal parameters[], PetscReal x[],
                                      PetscScalar values[], PetscScalar gradients[])
{
  EllipticProblem    problem;
  const PetscScalar *array;

  PetscFunctionBegin;
  PetscCall(DMTHBGetProblem(dm, local, &problem));
  PetscCall(CheckPoints(PetscObjectComm((PetscObject)dm), problem.domain, n, patches, parameters));
  PetscCall(VecGetArrayRead(local, &array));
  PetscCall(EvaluateAtPoints(&problem, array, n, patches, parameters, x, values, gradients));
  PetscCall(VecRestoreArrayRead(local, &array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBEvaluate - Evaluates the map, a solution and its gradient at points of the parametric domain [0,1]^dim of a single patch

  Collective

  Input Parameters:
+ dm         - the `DMTHB`, after DMSetUp()
. local      - the solution, as a local vector
. n          - the number of points that this rank asks for, which may lie anywhere
- parameters - dim parameters for each point

  Output Parameters:
+ x         - the coordinates of each point, or NULL
. values    - one for each component at each point, or NULL
- gradients - the derivative by each coordinate, for each component at each point, or NULL

  Level: intermediate

  Notes:
  The arrays are the caller's. This is DMTHBEvaluateInPatches() without the patches, and fails if there are several. A curve or a surface
  has more coordinates than dim; DMGetCoordinateDim() gives their number.

.seealso: `DMTHB`, `DMTHBFindParameters()`, `DMTHBEvaluateInPatches()`
@*/
PetscErrorCode DMTHBEvaluate(DM dm, Vec local, PetscInt n, const PetscReal parameters[], PetscReal x[], PetscScalar values[],
                             PetscScalar gradients[])
{
  PetscFunctionBegin;
  PetscCall(DMTHBEvaluateInPatches(dm, local, n, NULL, parameters, x, values, gradients));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBFindPatches - Finds the patches and the parameters of physical points

  Not Collective

  Input Parameters:
+ dm - the `DMTHB`, after DMSetUp()
. n  - the number of points
- x  - the coordinates of each point, as many as DMGetCoordinateDim() says

  Output Parameters:
+ patches    - the patch of each point; may be NULL if there is only one
. parameters - dim parameters for each point
- inside     - for each point, whether it is in the domain, to 1e-10 of the size of its patch; or NULL

  Level: intermediate

  Notes:
  The arrays are the caller's. A point on an interface gets one of its patches. For a point outside the domain, or off a curve or a
  surface, the result is the nearest point that a local search from several starts finds. Each call first sorts the patches into a tree
  of boxes, so give it many points at once.

.seealso: `DMTHB`, `DMTHBEvaluateInPatches()`, `DMTHBFindParameters()`
@*/
PetscErrorCode DMTHBFindPatches(DM dm, PetscInt n, const PetscReal x[], PetscInt patches[], PetscReal parameters[], PetscBool inside[])
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  const Domain *domain = thb->traits.domain;

  PetscCheck(n >= 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "There are %" PetscInt_FMT " points", n);
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscAssertPointer(x, 3);
  PetscAssertPointer(parameters, 5);
  PetscCheck(patches || domain->patches == 1, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "The domain has %" PetscInt_FMT " patches; give DMTHBFindPatches() an array for that of each point", domain->patches);
  for (size_t k = 0; k < (size_t)n * domain->coordinates; k++)
    PetscCheck(!PetscIsInfOrNanReal(x[k]), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "Point %zu has the coordinate %g; it must be finite",
               k / domain->coordinates, (double)x[k]);
  PetscCall(DomainInvert(domain, n, x, patches, parameters, inside));
  if (inside && domain->levelSet.call) PetscCall(ExcludeTrimmedPoints(domain, n, x, inside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBFindParameters - Inverts the map of a single patch at some points

  Not Collective

  Input Parameters:
+ dm - the `DMTHB`, after DMSetUp()
. n  - the number of points
- x  - the coordinates of each point, as many as DMGetCoordinateDim() says

  Output Parameters:
+ parameters - dim parameters for each point
- inside     - for each point, whether it is in the domain, to 1e-10 of its size; or NULL

  Level: intermediate

  Notes:
  The arrays are the caller's. This is DMTHBFindPatches() without the patches, and fails if there are several. A point outside gets the
  parameters of a nearby point of the domain.

.seealso: `DMTHB`, `DMTHBEvaluate()`, `DMTHBFindPatches()`
@*/
PetscErrorCode DMTHBFindParameters(DM dm, PetscInt n, const PetscReal x[], PetscReal parameters[], PetscBool inside[])
{
  PetscFunctionBegin;
  PetscCall(DMTHBFindPatches(dm, n, x, NULL, parameters, inside));
  PetscFunctionReturn(PETSC_SUCCESS);
}
