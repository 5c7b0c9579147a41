/* Where the cells and unknowns of a rank lie: their patches, levels and tensor indices. Results that are not wanted may be NULL. */
#include "dm/thb.h"

static PetscErrorCode FindCell(const Mesh *mesh, PetscInt cell, PetscInt *tile, Index at[3])
{
  PetscFunctionBegin;
  PetscCheck(cell >= 0 && cell < MeshOwnedCells(mesh), PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "There is no cell %" PetscInt_FMT "; this rank has %" PetscInt_FMT, cell, MeshOwnedCells(mesh));
  MeshGetCell(mesh, cell, tile, at);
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
  The arrays are the caller's, and have dim entries. The index and the corners are those within the patch of the cell.

.seealso: `DMTHB`, `DMTHBGetCellPatch()`, `DMTHBGetNumCells()`, `DMTHBRefine()`
@*/
PetscErrorCode DMTHBGetCell(DM dm, PetscInt cell, PetscInt *level, PetscInt64 index[], PetscReal lower[], PetscReal upper[])
{
  DM_THB  *thb;
  PetscInt tile;
  Index    at[3];

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  const Mesh *mesh = thb->space->mesh;

  PetscCall(FindCell(mesh, cell, &tile, at));
  if (level) *level = (PetscInt)mesh->key[tile].level;
  for (PetscInt d = 0; d < mesh->dim; d++) {
    if (index) index[d] = at[d];
    if (lower) lower[d] = KnotsPosition(MeshTensor(mesh, mesh->key[tile].patch)->knots[d], mesh->key[tile].level, at[d]);
    if (upper) upper[d] = KnotsPosition(MeshTensor(mesh, mesh->key[tile].patch)->knots[d], mesh->key[tile].level, at[d] + 1);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBGetCellPatch - Tells which patch an active cell of this rank lies in

  Not Collective

  Input Parameters:
+ dm   - the `DMTHB`, after DMSetUp()
- cell - the number of the cell on this rank, from 0

  Output Parameter:
. patch - the patch, from 0

  Level: intermediate

.seealso: `DMTHB`, `DMTHBGetCell()`, `DMTHBGetNumPatches()`
@*/
PetscErrorCode DMTHBGetCellPatch(DM dm, PetscInt cell, PetscInt *patch)
{
  DM_THB  *thb;
  PetscInt tile;
  Index    at[3];

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCall(FindCell(thb->space->mesh, cell, &tile, at));
  if (patch) *patch = (PetscInt)thb->space->mesh->key[tile].patch;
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
  The arrays are the caller's, and DMTHBGetNumUnknowns() gives their length. The indices count all B-splines of a level from 0,
  within the patch that DMTHBGetUnknownPatches() gives.

.seealso: `DMTHB`, `DMTHBGetUnknownPatches()`, `DMTHBCreateNaturalIS()`, `PCBPXTHBSetRowFunctions()`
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
  DMTHBGetUnknownPatches - Tells which patch the B-spline of each unknown of this rank lies in

  Not Collective

  Input Parameter:
. dm - the `DMTHB`, after DMSetUp()

  Output Parameter:
. patch - the patch of each, from 0

  Level: advanced

  Notes:
  The array is the caller's, and DMTHBGetNumUnknowns() gives its length. A B-spline that several patches or sides share is named by its
  last copy, here and in DMTHBGetUnknownFunctions().

.seealso: `DMTHB`, `DMTHBGetUnknownFunctions()`, `DMTHBGetNumPatches()`
@*/
PetscErrorCode DMTHBGetUnknownPatches(DM dm, PetscInt patch[])
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  const Space *space = thb->space;

  if (!patch) PetscFunctionReturn(PETSC_SUCCESS);
  for (const Run *run = space->run; run < space->run + space->runs; run++)
    for (PetscInt k = 0; k < run->length; k++)
      if (space->unknowns.of[run->slot + k] >= 0) *patch++ = (PetscInt)run->patch;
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
  The natural numbering is by level, then by patch, then by tensor index with the first direction fastest, without the Dirichlet
  functions. A function that several patches or sides share stands at its last copy. It is the numbering on one rank.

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
