/* Point loads, and the answers that an engineer asks for: the solution at some points, and the reactions of the supports. */
#include "adapt/adapt.h"
#include "assembly/reactions.h"
#include "problem/equation.h"
#include "geometry/inverse.h"
#include "geometry/map.h"
#include "trim/trim.h"

/* A point that misses a patch by this part of its size has been typed with too few digits. */
#define NEAR_ENOUGH 1e-4

/* Moves a point that lies on the cut of a trimmed domain just inside, where the functions live. Tells whether it has got there. */
static PetscBool StepInside(const Domain *domain, PetscInt patch, PetscReal u[], Fault *fault)
{
  const PetscReal steps[] = {0, 1e-12, 1e-8, NEAR_ENOUGH};

  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(steps); s++)
    for (PetscInt side = 0; side < 2 * domain->dim; side++) {
      PetscReal moved[3] = {0, 0, 0}, x[3], level;

      memcpy(moved, u, domain->dim * sizeof(*u));
      moved[side / 2] = PetscClipInterval(u[side / 2] + (side % 2 ? steps[s] : -steps[s]), 0, 1);
      NurbsEvaluate(domain->patch[patch], moved, x, NULL);
      LevelSetEvaluate(domain, 1, x, &level, fault);
      if (level >= 0) continue;
      u[side / 2] = moved[side / 2];
      return PETSC_TRUE;
    }
  return PETSC_FALSE;
}

/* Finds the patches and the parameters of physical points. One that is not in the domain is a fault. */
static PetscErrorCode LocatePoints(const Domain *domain, const char what[], PetscInt n, const PetscReal x[], PetscInt patch[],
                                   PetscReal u[], Fault *fault)
{
  PetscFunctionBegin;
  for (size_t k = 0; k < (size_t)n * domain->coordinates; k++)
    if (!isfinite(x[k])) FaultSet(fault, PETSC_ERR_ARG_OUTOFRANGE, "A %s has the coordinate %g; it must be finite", what, (double)x[k]);
  if (!n || fault->code) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DomainInvert(domain, n, x, patch, u, NULL));
  for (size_t k = 0; k < (size_t)n; k++) {
    PetscReal parameters[3] = {0, 0, 0}, given[3] = {0, 0, 0}, nearest[3], distance = 0;

    PetscCall(PetscArraycpy(parameters, u + k * domain->dim, domain->dim));
    PetscCall(PetscArraycpy(given, x + k * domain->coordinates, domain->coordinates));
    NurbsEvaluate(domain->patch[patch[k]], parameters, nearest, NULL);
    for (PetscInt c = 0; c < domain->coordinates; c++) distance = hypot(distance, nearest[c] - given[c]);
    if (distance > NEAR_ENOUGH * NurbsDiameter(domain->patch[patch[k]]))
      FaultSet(fault, PETSC_ERR_ARG_OUTOFRANGE, "The %s at (%g, %g, %g) lies outside the domain, by %.2g", what, (double)given[0],
               (double)given[1], (double)given[2], (double)distance);
    else if (domain->levelSet.call && !StepInside(domain, patch[k], u + k * domain->dim, fault))
      FaultSet(fault, PETSC_ERR_ARG_OUTOFRANGE, "The %s at (%g, %g, %g) lies outside the domain, in the part that is trimmed away", what,
               (double)given[0], (double)given[1], (double)given[2]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMTHBSetPointLoads - Sets the forces, or the sources, that act at single points

  Collective

  Input Parameters:
+ dm     - the `DMTHB`, after DMSetUp()
. n      - the number of loads, which replace those before
. x      - the coordinates of each, as many as DMGetCoordinateDim() says; the same on all ranks
- forces - the components of each, likewise

  Level: beginner

  Notes:
  The arrays are copied. DMTHBAssembleLoad() adds the loads, and refined and coarsened DMs inherit them. A point may miss the domain by
  1e-4 of the size of its patch. Beyond 1D the exact solution is infinite at a load, and so is its energy. The program's -point_load
  calls this.

.seealso: `DMTHB`, `DMTHBSetCoefficient()`, `DMTHBProbe()`
@*/
PetscErrorCode DMTHBSetPointLoads(DM dm, PetscInt n, const PetscReal x[], const PetscScalar forces[])
{
  DM_THB    *thb;
  PointLoads loads;
  Fault      fault = {0};

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCheck(n >= 0, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE, "The number of point loads is %" PetscInt_FMT, n);
  PetscCheck(!n || (x && forces), Comm(dm), PETSC_ERR_ARG_NULL, "The array of the points or of the forces is NULL");
  PetscCall(PointLoadsCreate(n, dm->dim, thb->traits.dof, &loads));
  for (size_t k = 0; k < (size_t)n * thb->traits.dof; k++) {
    loads.force[k] = forces[k];
    if (!isfinite(forces[k])) FaultSet(&fault, PETSC_ERR_ARG_OUTOFRANGE, "A point load is %g; it must be finite", (double)forces[k]);
  }
  PetscCall(LocatePoints(thb->traits.domain, "point load", n, x, loads.patch, loads.parameters, &fault));
  const PetscErrorCode error = FaultRaise(Comm(dm), &fault);

  PetscCall(PointLoadsFree(error ? &loads : &thb->pointLoads));
  PetscCall(error);
  thb->pointLoads = loads;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMTHBProbe - Evaluates a solution, its gradient and its stress at physical points

  Collective

  Input Parameters:
+ dm    - the `DMTHB`, after DMSetUp()
. local - the solution, as a local vector
. n     - the number of points that this rank asks for, which may lie anywhere in the domain
- x     - the coordinates of each point, as many as DMGetCoordinateDim() says

  Output Parameters:
+ values    - one for each component at each point, or NULL
. gradients - the derivative by each coordinate, for each component at each point, or NULL
- stresses  - in elasticity, the dim rows of the stress at each point; or NULL

  Level: beginner

  Notes:
  The arrays are the caller's. A point may miss the domain by 1e-4 of the size of its patch. Where the gradient or the material jumps,
  both are those of one cell. Gradients and stresses are NaN where the map is singular. The program's -probe calls this.

.seealso: `DMTHB`, `DMTHBEvaluateInPatches()`, `DMTHBComputeReactions()`
@*/
PetscErrorCode DMTHBProbe(DM dm, Vec local, PetscInt n, const PetscReal x[], PetscScalar values[], PetscScalar gradients[],
                          PetscScalar stresses[])
{
  EllipticProblem    problem;
  const PetscScalar *array;
  PetscInt          *patch;
  PetscReal         *parameters;
  Fault              fault = {0};
  PetscErrorCode     error;

  PetscFunctionBegin;
  PetscCall(DMTHBGetProblem(dm, local, &problem));
  if (n < 0 || (n && !x)) FaultSet(&fault, PETSC_ERR_ARG_WRONG, "There are %" PetscInt_FMT " probes, or their array is NULL", n);
  if (stresses && !problem.elastic) FaultSet(&fault, PETSC_ERR_ARG_WRONGSTATE, "Only elasticity has stresses; pass NULL for them");
  PetscCall(FaultRaise(Comm(dm), &fault));
  PetscCall(PetscMalloc2(n, &patch, (size_t)n * dm->dim, &parameters));
  PetscCall(LocatePoints(problem.domain, "probe", x ? n : 0, x, patch, parameters, &fault));
  PetscCall(VecGetArrayRead(local, &array));
  error = FaultRaise(Comm(dm), &fault);
  if (!error) error = ProbeAtPoints(&problem, array, n, patch, parameters, values, gradients, stresses);
  PetscCall(VecRestoreArrayRead(local, &array));
  PetscCall(PetscFree2(patch, parameters));
  PetscFunctionReturn(error);
}

/*@C
  DMTHBComputeReactions - Computes the force that each supported boundary puts on the body

  Collective

  Input Parameters:
+ dm    - the `DMTHB`, after DMSetUp()
- local - the solution of its built-in equation, as a local vector

  Output Parameters:
+ supported - for each boundary, whether it has a Dirichlet side, a fixed component or a spring
- forces    - for each boundary, the components of its force; for diffusion, the integral of k du/dn

  Level: intermediate

  Notes:
  The arrays are the caller's, and are filled on all ranks; boundary 1 comes first. The forces come from the residual of the discrete
  equations. So on any mesh, they and the loads add up to the integral of c u, to within the tolerance of the solver. A Neumann value
  counts as a load, also on a spring.

.seealso: `DMTHB`, `DMTHBGetNumBoundaries()`, `DMTHBFixComponent()`, `DMTHBProbe()`
@*/
PetscErrorCode DMTHBComputeReactions(DM dm, Vec local, PetscBool supported[], PetscScalar forces[])
{
  EllipticProblem    problem;
  const PetscScalar *array;
  PetscScalar       *one;
  PetscErrorCode     error;

  PetscFunctionBegin;
  PetscCall(DMTHBGetProblem(dm, local, &problem));
  PetscCheck(!problem.domain->boundaries || (supported && forces), Comm(dm), PETSC_ERR_ARG_NULL, "An array for the reactions is NULL");
  PetscCall(FindCoefficientsOfOne(problem.space, problem.domain, &one));
  PetscCall(VecGetArrayRead(local, &array));
  error = ComputeReactions(&problem, array, one, supported, forces);
  PetscCall(VecRestoreArrayRead(local, &array));
  PetscCall(PetscFree(one));
  PetscFunctionReturn(error);
}
