/* What a DMTHB tells of itself. Results that are not wanted may be NULL. */
#include "assembly/assembly.h"
#include "dm/thb.h"

/*@
  DMTHBGetDegree - Gets the degree along each direction

  Not Collective

  Input Parameter:
. dm - the `DMTHB`

  Output Parameters:
+ p - the degree along the first direction, or NULL
. q - the degree along the second, or NULL
- r - the degree along the third, or NULL

  Level: beginner

.seealso: `DMTHB`, `DMTHBSetDegree()`
@*/
PetscErrorCode DMTHBGetDegree(DM dm, PetscInt *p, PetscInt *q, PetscInt *r)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGet(dm, &thb));
  if (p) *p = thb->traits.degree[0];
  if (q) *q = thb->traits.degree[1];
  if (r) *r = thb->traits.degree[2];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBGetBasis - Tells whether the basis is truncated

  Not Collective

  Input Parameter:
. dm - the `DMTHB`

  Output Parameter:
. basis - `DMTHB_BASIS_THB` or `DMTHB_BASIS_HB`

  Level: beginner

.seealso: `DMTHB`, `DMTHBSetBasis()`
@*/
PetscErrorCode DMTHBGetBasis(DM dm, DMTHBBasis *basis)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGet(dm, &thb));
  if (basis) *basis = thb->traits.basis;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBGetDof - Gets the number of components

  Not Collective

  Input Parameter:
. dm - the `DMTHB`

  Output Parameter:
. dof - the number of components

  Level: beginner

.seealso: `DMTHB`, `DMTHBSetDof()`
@*/
PetscErrorCode DMTHBGetDof(DM dm, PetscInt *dof)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGet(dm, &thb));
  if (dof) *dof = thb->traits.dof;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBGetNumPatches - Gets the number of patches of the domain

  Not Collective

  Input Parameter:
. dm - the `DMTHB`, after DMSetUp()

  Output Parameter:
. patches - the number on all ranks together

  Level: beginner

.seealso: `DMTHB`, `DMTHBGetCellPatch()`, `DMTHBGetNumBoundaries()`
@*/
PetscErrorCode DMTHBGetNumPatches(DM dm, PetscInt *patches)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  if (patches) *patches = thb->traits.domain->patches;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBGetNumLevels - Gets the number of levels of the mesh

  Not Collective

  Input Parameter:
. dm - the `DMTHB`, after DMSetUp()

  Output Parameter:
. levels - the number on all ranks together, which is 1 for level 0 alone

  Level: beginner

.seealso: `DMTHB`, `PCBPXTHBGetNumLevels()`
@*/
PetscErrorCode DMTHBGetNumLevels(DM dm, PetscInt *levels)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  if (levels) *levels = thb->space->mesh->levels;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBGetNumCells - Gets the number of active cells

  Not Collective

  Input Parameter:
. dm - the `DMTHB`, after DMSetUp()

  Output Parameters:
+ owned - the number on this rank, or NULL
- total - the number on all ranks, or NULL

  Level: beginner

  Note:
  Each rank numbers its cells from 0.

.seealso: `DMTHB`, `DMTHBGetCell()`
@*/
PetscErrorCode DMTHBGetNumCells(DM dm, PetscInt *owned, PetscInt *total)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  if (owned) *owned = MeshOwnedCells(thb->space->mesh);
  if (total) *total = thb->space->mesh->cells;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBGetNumFunctions - Gets the number of basis functions of one component, the Dirichlet functions included

  Not Collective

  Input Parameter:
. dm - the `DMTHB`, after DMSetUp()

  Output Parameters:
+ owned - the number on this rank, or NULL
- total - the number on all ranks, or NULL

  Level: beginner

.seealso: `DMTHB`, `DMTHBGetNumUnknowns()`
@*/
PetscErrorCode DMTHBGetNumFunctions(DM dm, PetscInt *owned, PetscInt *total)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  if (owned) *owned = thb->space->functions.owned;
  if (total) *total = thb->space->functions.total;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBGetNumUnknowns - Gets the number of basis functions of one component that vanish on the Dirichlet sides

  Not Collective

  Input Parameter:
. dm - the `DMTHB`, after DMSetUp()

  Output Parameters:
+ owned - the number on this rank, or NULL
- total - the number on all ranks, or NULL

  Level: beginner

  Note:
  A global vector has an entry for each component of each unknown.

.seealso: `DMTHB`, `DMTHBGetNumFunctions()`, `DMTHBSetDirichletSides()`
@*/
PetscErrorCode DMTHBGetNumUnknowns(DM dm, PetscInt *owned, PetscInt *total)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  if (owned) *owned = thb->space->unknowns.owned;
  if (total) *total = thb->space->unknowns.total;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBComputeAdmissibilityClass - Finds the least class for which the mesh is strictly admissible

  Collective

  Input Parameters:
+ dm   - the `DMTHB`, after DMSetUp()
- type - `DMTHB_ADMISSIBLE_T` or `DMTHB_ADMISSIBLE_H`

  Output Parameter:
. m - the class, at least 2

  Level: intermediate

  Note:
  A mesh is trivially admissible with m equal to its number of levels.

.seealso: `DMTHB`, `DMTHBSetAdmissibility()`
@*/
PetscErrorCode DMTHBComputeAdmissibilityClass(DM dm, DMTHBAdmissibility type, PetscInt *m)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscAssertPointer(m, 3);
  PetscCheck(type == DMTHB_ADMISSIBLE_T || type == DMTHB_ADMISSIBLE_H, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "The admissibility is %d; it must be DMTHB_ADMISSIBLE_T or DMTHB_ADMISSIBLE_H", (int)type);
  PetscCall(MeshGetClass(thb->space->mesh, (GradingType)type, MAX_LEVELS, m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBComputeMeasure - Integrates 1 over the physical domain

  Collective

  Input Parameter:
. dm - the `DMTHB`, after DMSetUp()

  Output Parameter:
. measure - the length, area or volume, on all ranks

  Level: beginner

.seealso: `DMTHB`, `DMTHBSetGeometryFile()`
@*/
PetscErrorCode DMTHBComputeMeasure(DM dm, PetscReal *measure)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscAssertPointer(measure, 2);
  PetscCall(MeasureDomain(thb->space->mesh, thb->traits.domain, measure));
  PetscFunctionReturn(PETSC_SUCCESS);
}
