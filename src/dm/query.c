/* What a DMTHB tells of itself. Results that are not wanted may be NULL. */
#include "assembly/assembly.h"
#include "dm/dmthb.h"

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
  DMTHBGetCell - Tells where an active cell of this rank lies

  Not Collective

  Input Parameters:
+ dm   - the `DMTHB`, after DMSetUp()
- cell - the number of the cell on this rank, from 0

  Output Parameters:
+ level - its level, or NULL
. index - its tensor index on that level, or NULL
. lower - its lower corner in the parametric domain [0,1]^dim, or NULL
- upper - its upper corner, or NULL

  Level: intermediate

  Note:
  The arrays are the caller's, and have dim entries.

.seealso: `DMTHB`, `DMTHBGetNumCells()`, `DMTHBRefine()`
@*/
PetscErrorCode DMTHBGetCell(DM dm, PetscInt cell, PetscInt *level, PetscInt64 index[], PetscReal lower[], PetscReal upper[])
{
  DM_THB  *thb;
  PetscInt tile;
  Index    at[3];

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  const Mesh *mesh = thb->space->mesh;

  PetscCheck(cell >= 0 && cell < MeshOwnedCells(mesh), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "There is no cell %" PetscInt_FMT "; this rank has %" PetscInt_FMT, cell, MeshOwnedCells(mesh));
  MeshGetCell(mesh, cell, &tile, at);
  if (level) *level = (PetscInt)mesh->key[tile].level;
  for (PetscInt d = 0; d < mesh->dim; d++) {
    if (index) index[d] = at[d];
    if (lower) lower[d] = KnotsPosition(MeshTensor(mesh, mesh->key[tile].patch)->knots[d], mesh->key[tile].level, at[d]);
    if (upper) upper[d] = KnotsPosition(MeshTensor(mesh, mesh->key[tile].patch)->knots[d], mesh->key[tile].level, at[d] + 1);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBGetUnknownFunctions - Tells which B-spline each unknown of this rank comes from

  Not Collective

  Input Parameter:
. dm - the `DMTHB`, after DMSetUp()

  Output Parameters:
+ level - the level of each, or NULL
- index - the dim tensor indices of each, or NULL

  Level: advanced

  Notes:
  The arrays are the caller's, and DMTHBGetNumUnknowns() gives their length. The indices count all B-splines of a level from 0.

.seealso: `DMTHB`, `DMTHBCreateNaturalIS()`, `PCBPXTHBSetRowFunctions()`
@*/
PetscErrorCode DMTHBGetUnknownFunctions(DM dm, PetscInt level[], PetscInt64 index[])
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  const Space *space = thb->space;

  for (const Run *run = space->run; run < space->run + space->runs; run++)
    for (PetscInt k = 0; k < run->length; k++) {
      if (space->unknowns.of[run->slot + k] < 0) continue;
      if (level) *level++ = (PetscInt)run->level;
      if (!index) continue;
      for (PetscInt d = 0; d < dm->dim; d++) *index++ = run->index[d] + (d ? 0 : k);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBCreateNaturalIS - Gives, for each entry of a global vector on this rank, its place in the natural numbering

  Collective

  Input Parameter:
. dm - the `DMTHB`, after DMSetUp()

  Output Parameter:
. natural - the new index set, which the caller destroys

  Level: advanced

  Notes:
  The natural numbering is by level, then by tensor index with the first direction fastest, without the Dirichlet functions. It is the
  numbering on one rank.

.seealso: `DMTHB`, `DMTHBGetUnknownFunctions()`
@*/
PetscErrorCode DMTHBCreateNaturalIS(DM dm, IS *natural)
{
  DM_THB   *thb;
  PetscInt *number;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscAssertPointer(natural, 2);
  PetscCall(PetscMalloc1(thb->space->unknowns.owned, &number));
  PetscCall(NumberingGetNatural(thb->space, &thb->space->unknowns, number));
  PetscCall(
      ISCreateBlock(PetscObjectComm((PetscObject)dm), thb->traits.dof, thb->space->unknowns.owned, number, PETSC_OWN_POINTER, natural));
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
