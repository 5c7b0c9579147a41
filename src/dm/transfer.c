/* Between two DMs with the same level 0. */
#include "dm/transfer.h"
#include "adapt/adapt.h"
#include "dm/thb.h"
#include "geometry/weights.h"

static PetscBool KnotsAgree(const Knots *a, const Knots *b)
{
  if (a->spans != b->spans) return PETSC_FALSE;
  for (PetscInt s = 0; s < a->spans; s++)
    if (a->surplus[s] != b->surplus[s] || PetscAbsReal(a->breaks[s] - b->breaks[s]) > 1e-14) return PETSC_FALSE;
  return PETSC_TRUE;
}

PetscErrorCode DMTHBCheckRelated(DM from, DM to)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)from);
  DM_THB  *thb[2];

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(from, &thb[0]));
  PetscCall(DMTHBGetReady(to, &thb[1]));
  PetscCheck(DMHasRanks(from, Comm(to)), comm, PETSC_ERR_ARG_NOTSAMECOMM, "The DMs are on different communicators");
  PetscCheck(from->dim == to->dim, comm, PETSC_ERR_ARG_INCOMP, "The DMs have the dimensions %d and %d", (int)from->dim, (int)to->dim);
  PetscCheck(thb[0]->traits.dof == thb[1]->traits.dof, comm, PETSC_ERR_ARG_INCOMP,
             "The DMs have %" PetscInt_FMT " and %" PetscInt_FMT " components", thb[0]->traits.dof, thb[1]->traits.dof);
  PetscCheck(
      ConnectivityEqual(thb[0]->traits.domain->connectivity, thb[1]->traits.domain->connectivity), comm, PETSC_ERR_ARG_INCOMP,
      "The DMs have different patches, interfaces or periodic directions; make one from the other with DMTHBRefine() or DMTHBCoarsen()");
  PetscCheck(
      DomainsDivideAlike(thb[0]->traits.domain, thb[1]->traits.domain), comm, PETSC_ERR_ARG_INCOMP,
      "Only one of the DMs has the rational basis, or their weights differ; make one from the other with DMTHBRefine() or DMTHBCoarsen()");
  for (PetscInt k = 0; k < thb[0]->traits.domain->patches * from->dim; k++) {
    const PetscInt patch = k / from->dim, d = k % from->dim;
    const Knots   *a = SpaceTensor(thb[0]->space, patch)->knots[d], *b = SpaceTensor(thb[1]->space, patch)->knots[d];

    PetscCheck(a->degree == b->degree && KnotsAgree(a, b), comm, PETSC_ERR_ARG_INCOMP,
               "The DMs have different knots on level 0 along direction %d of patch %d, of degree %d on %" PetscInt_FMT
               " cells and of degree %d on %" PetscInt_FMT "; make one from the other with DMTHBRefine() or DMTHBCoarsen()",
               (int)d, (int)patch, (int)a->degree, a->spans, (int)b->degree, b->spans);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMTHBTransfer - Moves a solution from one DM to another with the same level 0

  Collective

  Input Parameters:
+ from      - the `DMTHB` of the solution
. fromLocal - the solution, as a local vector of `from`
- to        - the other `DMTHB`

  Output Parameter:
. toLocal - a local vector of `to`, which is overwritten

  Level: intermediate

  Notes:
  The meshes, the bases and the Dirichlet sides may differ in any way, but both bases must be rational, or neither. Where the new mesh
  is at least as fine, the spline stays the same. Elsewhere it is replaced by a quasi-interpolant, which reproduces the splines of the
  new space and takes the values on each side from that side alone.

.seealso: `DMTHB`, `DMTHBRefine()`, `DMTHBCoarsen()`, `DMCreateInterpolation()`
@*/
PetscErrorCode DMTHBTransfer(DM from, Vec fromLocal, DM to, Vec toLocal)
{
  const PetscScalar *before;
  PetscScalar       *after;

  PetscFunctionBegin;
  PetscCall(DMTHBCheckRelated(from, to));
  const DM_THB *source = from->data, *target = to->data;

  PetscCall(DMTHBCheckLocal(from, fromLocal));
  PetscCall(DMTHBCheckLocal(to, toLocal));
  PetscCheck(fromLocal != toLocal, PetscObjectComm((PetscObject)from), PETSC_ERR_ARG_IDN, "The two vectors must differ");
  PetscCall(VecGetArrayRead(fromLocal, &before));
  PetscCall(VecGetArrayWrite(toLocal, &after));
  PetscCall(TransferSpline(source->space, before, target->space, source->traits.dof, after));
  PetscCall(VecRestoreArrayWrite(toLocal, &after));
  PetscCall(VecRestoreArrayRead(fromLocal, &before));
  PetscFunctionReturn(PETSC_SUCCESS);
}
