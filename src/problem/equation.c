/* Which equation a DMTHB assembles and estimates, and the boundaries on which single components are fixed. */
#include "problem/equation.h"
#include "dm/boundaries.h"

/*@
  DMTHBSetEquation - Chooses the equation of DMTHBAssembleStiffness(), DMTHBAssembleLoad() and DMTHBEstimate()

  Logically Collective

  Input Parameters:
+ dm       - the `DMTHB`, before DMSetUp()
- equation - `DMTHB_EQUATION_DIFFUSION`, the default, or `DMTHB_EQUATION_ELASTICITY`

  Level: beginner

  Notes:
  Elasticity is -div sigma(u) + c u = f for an isotropic material, and plane strain in 2D. It sets the components to the dimension, and
  is not for curves or surfaces in space. The coefficients `DMTHB_YOUNG` and `DMTHB_POISSON_RATIO` take the place of `DMTHB_DIFFUSION`, and
  the Neumann value is the traction. DMTHBWriteVTK() adds the stress of its first field. The program's -equation calls this.

.seealso: `DMTHB`, `DMTHBSetPlaneStress()`, `DMTHBSetCoefficient()`, `DMTHBFixComponent()`, `DMTHBCreateRigidMotions()`
@*/
PetscErrorCode DMTHBSetEquation(DM dm, DMTHBEquation equation)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  PetscCheck((unsigned)equation <= DMTHB_EQUATION_ELASTICITY, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE, "%d is not a DMTHBEquation",
             (int)equation);
  thb->traits.equation = equation;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBGetEquation - Gets the built-in equation

  Not Collective

  Input Parameter:
. dm - the `DMTHB`

  Output Parameter:
. equation - that of DMTHBSetEquation()

  Level: intermediate

.seealso: `DMTHB`, `DMTHBSetEquation()`, `DMTHBHasForm()`
@*/
PetscErrorCode DMTHBGetEquation(DM dm, DMTHBEquation *equation)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGet(dm, &thb));
  if (equation) *equation = thb->traits.equation;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBSetPlaneStress - Makes elasticity in 2D that of a thin plate, in place of plane strain

  Logically Collective

  Input Parameters:
+ dm          - the `DMTHB`, before DMSetUp()
- planeStress - whether the stress across the plane is 0, and not the strain

  Level: beginner

  Note:
  Forces are those on a plate of thickness 1. The program's -plane_stress calls this.

.seealso: `DMTHB`, `DMTHBSetEquation()`
@*/
PetscErrorCode DMTHBSetPlaneStress(DM dm, PetscBool planeStress)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetOpen(dm, &thb));
  thb->traits.planeStress = planeStress;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBFixComponent - Gives one component the Dirichlet value on a boundary, and leaves the Neumann value to the others

  Logically Collective

  Input Parameters:
+ dm        - the `DMTHB`, after DMSetUp()
. boundary  - the number of the boundary, from 1; on one patch, its side
- component - the component, from 0

  Level: intermediate

  Notes:
  A plane of symmetry or a roller is such a boundary. The coefficients stay among the unknowns, and DMTHBProjectBoundary() sets their values.
  The stiffness matrix, the load, weak forms with their `SNES` and `TS`, the estimate and the null spaces all obey the condition.
  Refined and coarsened DMs inherit it, but checkpoints do not keep it.
  The program's -fixed_x, -fixed_y and -fixed_z call this.

.seealso: `DMTHB`, `DMTHBCreateFixedIS()`, `DMTHBSetDirichletSides()`
@*/
PetscErrorCode DMTHBFixComponent(DM dm, PetscInt boundary, PetscInt component)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  const PetscInt boundaries = DomainCountBoundaries(thb->traits.domain), dof = thb->traits.dof;

  PetscCheck(boundary >= 1 && boundary <= boundaries, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE,
             "There is no boundary %" PetscInt_FMT " to fix a component on; the domain has %" PetscInt_FMT ", which count from 1", boundary,
             boundaries);
  PetscCheck(component >= 0 && component < dof, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE,
             "There is no component %" PetscInt_FMT " to fix; they are numbered from 0 to %" PetscInt_FMT, component, dof - 1);
  PetscCall(DMTHBCheckSupports(dm, 1, &boundary));
  if (!thb->fixed) PetscCall(PetscCalloc1((size_t)boundaries * dof, &thb->fixed));
  thb->fixed[(boundary - 1) * dof + component] = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBGetEquationData(DM dm, EllipticProblem *problem)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  const Function *given = thb->traits.coefficient;

  *problem = (EllipticProblem){.space       = thb->space,
                               .domain      = thb->traits.domain,
                               .dof         = thb->traits.dof,
                               .form        = {given[DMTHB_DIFFUSION], given[DMTHB_REACTION]},
                               .source      = given[DMTHB_SOURCE],
                               .dirichlet   = given[DMTHB_DIRICHLET],
                               .neumann     = given[DMTHB_NEUMANN],
                               .robin       = given[DMTHB_ROBIN],
                               .pointLoads  = thb->pointLoads,
                               .planeStress = thb->traits.planeStress,
                               .elastic     = (PetscBool)(thb->traits.equation == DMTHB_EQUATION_ELASTICITY),
                               .young       = given[DMTHB_YOUNG],
                               .poisson     = given[DMTHB_POISSON_RATIO],
                               .fixed       = thb->fixed};
  /* Without any load, diffusion is the model problem f = 1. */
  problem->source.constant = !problem->elastic && !problem->dirichlet.call && !problem->neumann.call && !problem->pointLoads.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBGetProblem(DM dm, Vec local, EllipticProblem *problem)
{
  PetscFunctionBegin;
  PetscCall(DMTHBGetEquationData(dm, problem));
  PetscCall(DMTHBCheckLocal(dm, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}
