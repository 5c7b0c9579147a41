/* New DMs from old. They inherit the geometry, the basis, the sides, the admissibility and the coefficients. */
#include "dm/derived.h"
#include "dm/state.h"
#include "dm/thb.h"
#include "trim/trim.h"

static PetscErrorCode CheckCells(DM dm, IS cells)
{
  const PetscInt owned = MeshOwnedCells(((DM_THB *)dm->data)->space->mesh);
  PetscInt       n = 0, least = 0, most = 0;
  int            given = cells != NULL;
  Fault          fault = {0};

  PetscFunctionBegin;
  if (cells) {
    PetscValidHeaderSpecific(cells, IS_CLASSID, 2);
    PetscCall(ISGetLocalSize(cells, &n));
    PetscCall(ISGetMinMax(cells, &least, &most));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &given, 1, MPI_INT, MPI_LOR, PetscObjectComm((PetscObject)dm)));
  if (given && !cells) FaultSet(&fault, PETSC_ERR_ARG_NULL, "The cells are NULL on some ranks only; a rank with none gives an empty IS");
  if (n && (least < 0 || most >= owned))
    FaultSet(&fault, PETSC_ERR_ARG_OUTOFRANGE,
             "There is no cell %" PetscInt_FMT " on a rank that has %" PetscInt_FMT "; each rank numbers its cells from 0",
             least < 0 ? least : most, owned);
  PetscCall(FaultRaise(PetscObjectComm((PetscObject)dm), &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refines the cells, or coarsens them if there is a place for the count of skipped ones. NULL stands for all cells. */
static PetscErrorCode Remesh(DM dm, IS cells, PetscInt *skipped, DM *result)
{
  DM_THB         *thb;
  const PetscInt *cell = NULL;
  PetscInt        n    = -1;
  Mesh           *mesh = NULL;
  PetscErrorCode  error;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCall(CheckCells(dm, cells));
  if (cells) {
    PetscCall(ISGetLocalSize(cells, &n));
    PetscCall(ISGetIndices(cells, &cell));
  }
  PetscCall(PetscLogEventBegin(DMTHB_Mesh, dm, 0, 0, 0));
  if (skipped) error = MeshCoarsen(thb->space->mesh, thb->traits.grading, n, cell, &mesh, skipped);
  else error = MeshRefine(thb->space->mesh, thb->traits.grading, n, cell, &mesh);
  if (!error && thb->space->mesh->cuts) error = MeshTrim(&mesh, thb->traits.domain, thb->traits.grading, thb->space->mesh);
  if (error) PetscCall(MeshDestroy(&mesh));
  PetscCall(PetscLogEventEnd(DMTHB_Mesh, dm, 0, 0, 0));
  if (cells) PetscCall(ISRestoreIndices(cells, &cell));
  PetscCall(error);
  PetscCall(DMTHBCreateLike(dm, &mesh, thb->traits.dof, result));
  PetscCall(DMTHBInheritState(dm, *result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBRefine - Makes the space in which some active cells are bisected, and as many others as the admissibility needs

  Collective

  Input Parameters:
+ dm    - the `DMTHB`, after DMSetUp()
- cells - the active cells of this rank, numbered as for DMTHBGetCell(); or NULL on all ranks for all cells

  Output Parameter:
. fine - the new DM, which is set up and which the caller destroys

  Level: beginner

  Notes:
  The new mesh is balanced over the ranks. The new DM inherits the geometry, basis, components, sides, admissibility and coefficients.

.seealso: `DMTHB`, `DMTHBMark()`, `DMTHBCoarsen()`, `DMTHBTransfer()`, `DMTHBSetAdmissibility()`, `DMRefine()`
@*/
PetscErrorCode DMTHBRefine(DM dm, IS cells, DM *fine)
{
  PetscFunctionBegin;
  PetscAssertPointer(fine, 3);
  PetscCall(Remesh(dm, cells, NULL, fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBCoarsen - Makes the space in which the cells whose children are all given are active again

  Collective

  Input Parameters:
+ dm    - the `DMTHB`, after DMSetUp()
- cells - the active cells of this rank, numbered as for DMTHBGetCell(); or NULL on all ranks for all cells

  Output Parameters:
+ coarse  - the new DM, which is set up and which the caller destroys
- skipped - how many such parents, on all ranks, stay refined because the admissibility needs them; or NULL

  Level: beginner

  Note:
  The new DM inherits as from DMTHBRefine().

.seealso: `DMTHB`, `DMTHBMark()`, `DMTHBRefine()`, `DMTHBTransfer()`, `DMCoarsen()`
@*/
PetscErrorCode DMTHBCoarsen(DM dm, IS cells, DM *coarse, PetscInt *skipped)
{
  PetscInt count;

  PetscFunctionBegin;
  PetscAssertPointer(coarse, 3);
  PetscCall(Remesh(dm, cells, skipped ? skipped : &count, coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
