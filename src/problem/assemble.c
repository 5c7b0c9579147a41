/* The problem -div(k grad u) + c u = f, or that of elasticity, on a DMTHB: its data, matrices and right-hand side. */
#include "problem/equation.h"
#include "assembly/elasticity.h"
#include "assembly/springs.h"
#include "problem/fixed.h"
#include "problem/held.h"
#include "sparse/symmetry.h"

/*@C
  DMTHBSetCoefficient - Sets one of the data of the problem -div(k grad u) + c u = f

  Logically Collective

  Input Parameters:
+ dm       - the `DMTHB`, before or after DMSetUp()
. which    - `DMTHB_DIFFUSION` (k), `DMTHB_REACTION` (c), `DMTHB_SOURCE` (f), `DMTHB_DIRICHLET`, `DMTHB_NEUMANN` or
             `DMTHB_ROBIN` (alpha); for elasticity, `DMTHB_YOUNG` (E) and `DMTHB_POISSON_RATIO` (nu) in place of k
. function - writes the value at a point; or NULL for the default, which is 1 for k and E, 0.3 for nu, and else 0
- ctx      - is passed to the function; it must live as long as this DM, and those made from it, use it

  Level: beginner

  Notes:
  k, c and alpha are one number, the same for all components, and k must be positive. The others have one number for each component. The
  Neumann value is k du/dn + alpha u on the outer sides that are not Dirichlet sides. For elasticity it is the traction, and alpha is a
  spring. E must be positive, and nu above -1 and below 1/2. For diffusion with no source, Dirichlet value, Neumann value or point load,
  f is 1.

  The function gets the number of coordinates as its `dim`. On a curve or a surface, the operator is that of Laplace and Beltrami, and
  the normal on a side is the co-normal, which is tangential.

.seealso: `DMTHB`, `DMTHBSetEquation()`, `DMTHBGetLocation()`, `DMTHBAssembleStiffness()`, `DMTHBAssembleLoad()`, `DMTHBProjectBoundary()`
@*/
PetscErrorCode DMTHBSetCoefficient(DM dm, DMTHBCoefficient which, DMTHBFunctionFn *function, void *ctx)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGet(dm, &thb));
  PetscCheck((unsigned)which < COEFFICIENTS, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE, "%d is not a DMTHBCoefficient",
             (int)which);
  thb->traits.coefficient[which].call    = function;
  thb->traits.coefficient[which].context = ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMTHBGetCoefficient - Gets what DMTHBSetCoefficient() was given

  Not Collective

  Input Parameters:
+ dm    - the `DMTHB`
- which - the coefficient

  Output Parameters:
+ function - its function, which is NULL for the default; or NULL
- ctx      - the context of that; or NULL

  Level: intermediate

.seealso: `DMTHB`, `DMTHBSetCoefficient()`
@*/
PetscErrorCode DMTHBGetCoefficient(DM dm, DMTHBCoefficient which, DMTHBFunctionFn **function, void **ctx)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGet(dm, &thb));
  PetscCheck((unsigned)which < COEFFICIENTS, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "%d is not a DMTHBCoefficient", (int)which);
  if (function) *function = thb->traits.coefficient[which].call;
  if (ctx) *ctx = thb->traits.coefficient[which].context;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMTHBGetLocation - Tells a `DMTHBFunctionFn` in which patch, and on which boundary, it is being called

  Not Collective

  Input Parameter:
. x - the array that the function was given, and not a copy of it

  Output Parameters:
+ patch    - the patch, from 0; or NULL
- boundary - the number of the boundary, from 1; 0 within a patch and on a side without a number; or NULL

  Level: intermediate

  Note:
  The function of DMTHBLoopCells() has both in its `DMTHBCell` instead.

.seealso: `DMTHB`, `DMTHBSetCoefficient()`, `DMTHBComputeErrors()`
@*/
PetscErrorCode DMTHBGetLocation(const PetscReal x[], PetscInt *patch, PetscInt *boundary)
{
  PetscFunctionBeginHot;
  PetscCheck(LocateSample(x, patch, boundary), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "The point has no location; pass the very array x that a DMTHBFunctionFn was given, before it returns");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With `isolated`, the rows and columns of fixed components keep only their diagonal. */
static PetscErrorCode DMTHBAssembleProblem(DM dm, const EllipticProblem *problem, PetscBool isolated, Mat A)
{
  const Form *form = &problem->form;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 2);
  PetscCall(DMTHBCheckMatrix(dm, A));
  PetscCall(PetscLogEventBegin(DMTHB_Matrix, dm, A, 0, 0));
  PetscCall(MatZeroEntries(A));
  if (problem->elastic) PetscCall(AddElasticForm(problem, A));
  else PetscCall(AddForm(problem->space, problem->domain, (Region){0}, form, &problem->space->unknowns, problem->dof, A));
  PetscCall(AddSprings(problem, A));
  PetscCall(AddNitscheForm(problem, A));
  if (isolated && problem->fixed) PetscCall(DMTHBIsolateFixedRows(dm, A, PETSC_TRUE));
  PetscCall(MatSetOption(A, MAT_SYMMETRIC, PETSC_TRUE));
  if (!form->reaction.call && form->reaction.constant >= 0 && !problem->robin.call) PetscCall(MatNoteSemidefinite(A));
  PetscCall(PetscLogEventEnd(DMTHB_Matrix, dm, A, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBAssembleStiffness - Fills a matrix with the integrals of k grad u . grad v + c u v, and of alpha u v on the Neumann sides

  Collective

  Input Parameter:
. dm - the `DMTHB`, after DMSetUp()

  Output Parameter:
. A - a matrix from DMCreateMatrix(), which is zeroed first and assembled on return

  Level: beginner

  Notes:
  Components are not coupled, except for elasticity, which has sigma(u) : grad v in place of the first term.
  Quadrature is Gauss with degree + 1 points along each direction. The rows and columns of DMTHBFixComponent() keep only their diagonal.

.seealso: `DMTHB`, `DMTHBSetCoefficient()`, `DMTHBAssembleMass()`, `DMTHBLoopCells()`
@*/
PetscErrorCode DMTHBAssembleStiffness(DM dm, Mat A)
{
  EllipticProblem problem;

  PetscFunctionBegin;
  PetscCall(DMTHBGetEquationData(dm, &problem));
  ((DM_THB *)dm->data)->assembled.stiffness = PETSC_TRUE;
  PetscCall(CheckPiecesAreHeld(&problem));
  PetscCall(DMTHBAssembleProblem(dm, &problem, PETSC_TRUE, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBAssembleMass - Fills a matrix with the integrals of u v

  Collective

  Input Parameter:
. dm - the `DMTHB`, after DMSetUp()

  Output Parameter:
. M - a matrix from DMCreateMatrix(), which is zeroed first and assembled on return

  Level: beginner

.seealso: `DMTHB`, `DMTHBAssembleStiffness()`
@*/
PetscErrorCode DMTHBAssembleMass(DM dm, Mat M)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  thb->assembled.other = PETSC_TRUE;
  PetscCall(DMTHBAssembleProblem(
      dm, &(EllipticProblem){.space = thb->space, .domain = thb->traits.domain, .dof = thb->traits.dof, .form.reaction.constant = 1},
      PETSC_FALSE, M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleLocalLoad(DM dm, Vec boundary, Vec local)
{
  EllipticProblem    problem;
  const PetscScalar *lifted = NULL;
  PetscScalar       *array;
  PetscErrorCode     error;

  PetscFunctionBegin;
  PetscCall(DMTHBGetProblem(dm, boundary ? boundary : local, &problem));
  PetscCall(PetscLogEventBegin(DMTHB_Load, dm, 0, 0, 0));
  if (boundary) PetscCall(VecGetArrayRead(boundary, &lifted));
  PetscCall(VecGetArray(local, &array));
  error = AddLoads(&problem, array);
  if (!error && boundary) error = AddLifting(&problem, lifted, array);
  PetscCall(VecRestoreArray(local, &array));
  if (boundary) PetscCall(VecRestoreArrayRead(boundary, &lifted));
  PetscCall(PetscLogEventEnd(DMTHB_Load, dm, 0, 0, 0));
  PetscFunctionReturn(error);
}

/* Subtracts the whole stiffness matrix times the values, and leaves them times its diagonal in `work`. */
static PetscErrorCode Lift(DM dm, Vec values, Vec work, Vec b)
{
  EllipticProblem problem;
  Mat             A;
  PetscErrorCode  error;

  PetscFunctionBegin;
  PetscCall(DMTHBGetEquationData(dm, &problem));
  PetscCall(DMCreateMatrix(dm, &A));
  error = DMTHBAssembleProblem(dm, &problem, PETSC_FALSE, A);
  if (!error) {
    PetscCall(MatMult(A, values, work));
    PetscCall(VecAXPY(b, -1, work));
    PetscCall(MatGetDiagonal(A, work));
    PetscCall(VecPointwiseMult(work, work, values));
  }
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(error);
}

/* Changes a load so that the solution has the values of a local vector in the fixed components; or 0, without one. */
static PetscErrorCode ImposeFixedValues(DM dm, Vec boundary, Vec b)
{
  Vec            values, work;
  PetscReal      size;
  PetscErrorCode error = PETSC_SUCCESS;

  PetscFunctionBegin;
  if (!((DM_THB *)dm->data)->fixed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMCreateGlobalVector(dm, &values));
  PetscCall(DMCreateGlobalVector(dm, &work));
  if (boundary) PetscCall(DMLocalToGlobal(dm, boundary, INSERT_VALUES, work));
  PetscCall(DMTHBSetFixedEntries(dm, work, values));
  PetscCall(VecNorm(values, NORM_INFINITY, &size));
  if (size > 0) error = Lift(dm, values, work, b);
  PetscCall(DMTHBSetFixedEntries(dm, work, b));
  PetscCall(VecDestroy(&values));
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(error);
}

/*@
  DMTHBAssembleLoad - Fills a vector with the integrals of f v and of the Neumann value times v, and with the point loads

  Collective

  Input Parameters:
+ dm       - the `DMTHB`, after DMSetUp()
- boundary - a local vector whose Dirichlet entries are moved to the right-hand side, or NULL for zero

  Output Parameter:
. b - a global vector, which is overwritten

  Level: beginner

  Notes:
  DMTHBProjectBoundary() fills `boundary`. Its other entries are ignored, but for those of DMTHBFixComponent(). If these are not all 0,
  the call takes as long as DMTHBAssembleStiffness().

.seealso: `DMTHB`, `DMTHBSetCoefficient()`, `DMTHBProjectBoundary()`
@*/
PetscErrorCode DMTHBAssembleLoad(DM dm, Vec boundary, Vec b)
{
  DM_THB        *thb;
  Vec            local;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscValidHeaderSpecific(b, VEC_CLASSID, 3);
  PetscCall(DMTHBCheckGlobal(dm, b));
  PetscCall(DMCreateLocalVector(dm, &local));
  error = AssembleLocalLoad(dm, boundary, local);
  PetscCall(VecZeroEntries(b));
  PetscCall(DMLocalToGlobal(dm, local, ADD_VALUES, b));
  if (!error) error = ImposeFixedValues(dm, boundary, b);
  PetscCall(VecDestroy(&local));
  PetscFunctionReturn(error);
}

/*@
  DMTHBProjectBoundary - Computes the L2 projection of the Dirichlet value on its sides

  Collective

  Input Parameter:
. dm - the `DMTHB`, after DMSetUp()

  Output Parameter:
. local - a local vector, whose Dirichlet entries, and those of DMTHBFixComponent(), are set, and whose other entries stay

  Level: beginner

  Note:
  After a solve, DMGlobalToLocal() into the same vector completes the solution.

.seealso: `DMTHB`, `DMTHBSetCoefficient()`, `DMTHBAssembleLoad()`
@*/
PetscErrorCode DMTHBProjectBoundary(DM dm, Vec local)
{
  EllipticProblem problem;
  PetscScalar    *array;
  PetscErrorCode  error;

  PetscFunctionBegin;
  PetscCall(DMTHBGetProblem(dm, local, &problem));
  PetscCall(VecGetArray(local, &array));
  error = ProjectBoundary(&problem, array);
  if (!error) error = ProjectFixedComponents(&problem, array);
  PetscCall(VecRestoreArray(local, &array));
  PetscFunctionReturn(error);
}
