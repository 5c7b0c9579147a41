/* Error indicators, and the cells that they mark. */
#include "adapt/adapt.h"
#include "problem/equation.h"
#include "problem/residual.h"

/* Indicators within this factor count as equal. Those of symmetric cells differ by what the solver has left, which depends on the ranks. */
#define NEAR_TIE 0.999

/*@
  DMTHBEstimate - Estimates the error of a solution in the energy norm, cell by cell, from its residuals

  Collective

  Input Parameters:
+ dm    - the `DMTHB`, after DMSetUp()
- local - the solution, as a local vector

  Output Parameters:
+ indicators - a new parallel vector with an entry for each active cell, which the caller destroys; or NULL
- estimate   - the 2-norm of the indicators, or NULL

  Level: beginner

  Notes:
  The problem is that of DMTHBSetEquation() and DMTHBSetCoefficient(). An indicator has the residual in its cell, the jumps of the flux or
  the traction on its faces, those on interfaces too, and the misfit of the Neumann and Dirichlet values, for all components. The cells
  are in the order of DMTHBGetCell(). A DM with the residual of a weak form is refused.

  The data are also looked at between the Gauss points of large cells, at about 4096, 512^2 or 64^3 points of the whole domain.

.seealso: `DMTHB`, `DMTHBMark()`
@*/
PetscErrorCode DMTHBEstimate(DM dm, Vec local, Vec *indicators, PetscReal *estimate)
{
  EllipticProblem    problem;
  const PetscScalar *array;
  PetscScalar       *square;
  Vec                eta;
  PetscErrorCode     error;

  PetscFunctionBegin;
  PetscCall(DMTHBGetProblem(dm, local, &problem));
  PetscCheck(!WeakFormHasResidual(&((DM_THB *)dm->data)->traits.form), PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "DMTHBEstimate() knows only diffusion and elasticity, but the DM has a weak form; give DMTHBMark() indicators of your own, "
             "or estimate on a DMClone() whose terms are removed");
  PetscCall(VecCreateMPI(PetscObjectComm((PetscObject)dm), MeshOwnedCells(problem.space->mesh), problem.space->mesh->cells, &eta));
  PetscCall(PetscObjectSetName((PetscObject)eta, "indicator"));
  PetscCall(VecGetArrayRead(local, &array));
  PetscCall(VecGetArray(eta, &square));
  error = EstimateSquares(&problem, array, square);
  PetscCall(VecRestoreArray(eta, &square));
  PetscCall(VecRestoreArrayRead(local, &array));
  PetscCall(VecSqrtAbs(eta));
  if (estimate) PetscCall(VecNorm(eta, NORM_2, estimate));
  if (indicators && !error) *indicators = eta;
  else PetscCall(VecDestroy(&eta));
  PetscFunctionReturn(error);
}

static PetscErrorCode CheckValues(const Mesh *mesh, Vec indicators)
{
  const PetscScalar *eta;
  PetscInt           n;
  Fault              fault = {0};

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(indicators, &n));
  PetscCall(VecGetArrayRead(indicators, &eta));
  for (PetscInt k = 0; k < n; k++)
    if (!isfinite(eta[k]) || eta[k] < 0)
      FaultSet(&fault, PETSC_ERR_ARG_OUTOFRANGE, "The indicator of cell %" PetscInt_FMT " is %g; it must be finite and not negative", k,
               (double)eta[k]);
  PetscCall(VecRestoreArrayRead(indicators, &eta));
  PetscCall(FaultRaise(mesh->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkCells(MPI_Comm comm, PetscInt n, const PetscReal eta[], DMTHBMarking marking, PetscReal theta, IS *cells)
{
  PetscReal largest = 0, threshold = 0;
  PetscInt  count = 0, *marked;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < n; k++) largest = PetscMax(largest, eta[k]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPIU_REAL, MPIU_MAX, comm));
  if (marking == DMTHB_MARK_DOERFLER) PetscCall(FindDoerflerThreshold(comm, n, eta, largest, theta, &threshold));
  threshold = marking == DMTHB_MARK_DOERFLER ? NEAR_TIE * threshold : PetscMin(theta, NEAR_TIE) * largest;
  PetscCall(PetscMalloc1(n, &marked));
  for (PetscInt k = 0; k < n; k++)
    if (marking == DMTHB_MARK_SMALL ? eta[k] <= theta * largest : eta[k] >= threshold && eta[k] > 0) marked[count++] = k;
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, count, marked, PETSC_OWN_POINTER, cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBMark - Chooses cells by their indicators, for DMTHBRefine() or DMTHBCoarsen()

  Collective

  Input Parameters:
+ dm         - the `DMTHB`, after DMSetUp()
. indicators - an entry for each active cell, as from DMTHBEstimate()
. marking    - the rule
- theta      - its parameter, from 0 to 1

  Output Parameter:
. cells - a new sequential index set with the chosen cells of this rank, which the caller destroys

  Level: beginner

  Notes:
  `DMTHB_MARK_DOERFLER` takes the fewest cells whose squares make theta^2 of the sum, and those within 0.1% of the least of them.
  `DMTHB_MARK_MAXIMUM` takes those with at least theta times the largest indicator, or within 0.1% of the largest. Neither takes an
  indicator of 0. `DMTHB_MARK_SMALL` takes those with at most theta times the largest.

.seealso: `DMTHB`, `DMTHBEstimate()`, `DMTHBRefine()`, `DMTHBCoarsen()`
@*/
PetscErrorCode DMTHBMark(DM dm, Vec indicators, DMTHBMarking marking, PetscReal theta, IS *cells)
{
  DM_THB            *thb;
  const PetscScalar *eta;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  const Mesh *mesh = thb->space->mesh;

  PetscValidHeaderSpecific(indicators, VEC_CLASSID, 2);
  PetscAssertPointer(cells, 5);
  PetscCheck((unsigned)marking <= DMTHB_MARK_SMALL, mesh->comm, PETSC_ERR_ARG_OUTOFRANGE, "%d is not a DMTHBMarking", (int)marking);
  PetscCheck(theta >= 0 && theta <= 1, mesh->comm, PETSC_ERR_ARG_OUTOFRANGE, "Theta is %g; it must be from 0 to 1", (double)theta);
  PetscCall(DMTHBCheckIndicators(dm, indicators));
  PetscCall(CheckValues(mesh, indicators));
  PetscCall(VecGetArrayRead(indicators, &eta));
  PetscCall(MarkCells(mesh->comm, MeshOwnedCells(mesh), eta, marking, theta, cells));
  PetscCall(VecRestoreArrayRead(indicators, &eta));
  PetscFunctionReturn(PETSC_SUCCESS);
}
