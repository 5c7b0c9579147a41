/* Which equation a DMTHB assembles and estimates, and the boundaries on which single components are fixed. */
#include "dm/problem.h"

#define Comm(dm) PetscObjectComm((PetscObject)(dm))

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

PetscErrorCode DMTHBFitEquation(DM dm)
{
  DM_THB       *thb    = dm->data;
  const Domain *domain = thb->traits.domain;

  PetscFunctionBegin;
  PetscCheck(!thb->traits.planeStress || (thb->traits.equation == DMTHB_EQUATION_ELASTICITY && domain->dim == 2), Comm(dm),
             PETSC_ERR_ARG_INCOMP,
             "Plane stress needs elasticity in 2D; give -equation elasticity on a plane domain, or leave out -plane_stress");
  if (thb->traits.equation != DMTHB_EQUATION_ELASTICITY) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(domain->coordinates == domain->dim, Comm(dm), PETSC_ERR_SUP,
             "%s is a %s in space, but elasticity needs a domain that fills its dimension", domain->name,
             domain->dim == 1 ? "curve" : "surface");
  PetscCheck(!thb->recipe.given.dof || thb->traits.dof == domain->dim, Comm(dm), PETSC_ERR_ARG_INCOMP,
             "Elasticity in %dD has %d components, not %" PetscInt_FMT "; leave out -dm_thb_dof", (int)domain->dim, (int)domain->dim,
             thb->traits.dof);
  thb->traits.dof = domain->dim;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBInheritEquation(DM like, DM dm)
{
  const DM_THB     *from  = like->data;
  DM_THB           *to    = dm->data;
  const PointLoads *loads = &from->pointLoads;
  const size_t      n     = (size_t)from->traits.domain->boundaries * from->traits.dof;

  PetscFunctionBegin;
  if (to->traits.dof != from->traits.dof) {
    to->traits.equation = DMTHB_EQUATION_DIFFUSION;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (from->fixed) {
    PetscCall(PetscMalloc1(n, &to->fixed));
    PetscCall(PetscArraycpy(to->fixed, from->fixed, n));
  }
  PetscCall(PointLoadsCreate(loads->count, like->dim, to->traits.dof, &to->pointLoads));
  PetscCall(PetscArraycpy(to->pointLoads.patch, loads->patch, loads->count));
  PetscCall(PetscArraycpy(to->pointLoads.parameters, loads->parameters, (size_t)loads->count * like->dim));
  PetscCall(PetscArraycpy(to->pointLoads.force, loads->force, (size_t)loads->count * to->traits.dof));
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
  const PetscInt boundaries = thb->traits.domain->boundaries, dof = thb->traits.dof;

  PetscCheck(boundary >= 1 && boundary <= boundaries, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE,
             "There is no boundary %" PetscInt_FMT " to fix a component on; the domain has %" PetscInt_FMT ", which count from 1", boundary,
             boundaries);
  PetscCheck(component >= 0 && component < dof, Comm(dm), PETSC_ERR_ARG_OUTOFRANGE,
             "There is no component %" PetscInt_FMT " to fix; they are numbered from 0 to %" PetscInt_FMT, component, dof - 1);
  if (!thb->fixed) PetscCall(PetscCalloc1((size_t)boundaries * dof, &thb->fixed));
  thb->fixed[(boundary - 1) * dof + component] = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBCreateFixedIS - Finds the entries of a global vector that DMTHBFixComponent() has fixed

  Collective

  Input Parameter:
. dm - the `DMTHB`, after DMSetUp()

  Output Parameter:
. fixed - a new index set with the global numbers of those that this rank owns, in order, which the caller destroys

  Level: intermediate

  Note:
  The sums of DMTHBLoopCells() and DMTHBAssembleMass() are plain integrals. To impose the condition on those, give this to
  MatZeroRowsColumnsIS(), with the values that DMLocalToGlobal() takes from the vector of DMTHBProjectBoundary().

.seealso: `DMTHB`, `DMTHBFixComponent()`, `MatZeroRowsColumnsIS()`
@*/
PetscErrorCode DMTHBCreateFixedIS(DM dm, IS *fixed)
{
  EllipticProblem problem;
  PetscInt        count, *entry;

  PetscFunctionBegin;
  PetscCall(DMTHBGetEquationData(dm, &problem));
  PetscAssertPointer(fixed, 2);
  PetscCall(FindFixedEntries(&problem, &count, &entry));
  PetscCall(ISCreateGeneral(Comm(dm), count, entry, PETSC_OWN_POINTER, fixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}
