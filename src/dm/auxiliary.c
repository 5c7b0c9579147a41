#include "dm/auxiliary.h"
#include "dm/thb.h"
#include "geometry/weights.h"

static PetscBool HaveSameBreaks(const Knots *a, const Knots *b)
{
  if (a->spans != b->spans) return PETSC_FALSE;
  for (PetscInt s = 0; s < a->spans; s++)
    if (PetscAbsReal(a->breaks[s] - b->breaks[s]) > 1e-14) return PETSC_FALSE;
  return PETSC_TRUE;
}

static PetscErrorCode CheckLevelZero(MPI_Comm comm, const DM_THB *thb, const DM_THB *other)
{
  const Domain *domain = thb->traits.domain, *theirs = other->traits.domain;
  PetscMPIInt   relation;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_compare(comm, other->space->mesh->comm, &relation));
  PetscCheck(relation == MPI_IDENT || relation == MPI_CONGRUENT, comm, PETSC_ERR_ARG_NOTSAMECOMM,
             "The DM of the auxiliary vector is on another communicator");
  PetscCheck(DomainHasPatches(domain, theirs->patches, theirs->patch), comm, PETSC_ERR_ARG_INCOMP,
             "The DM of the auxiliary vector has another geometry");
  PetscCheck(DomainsDivideAlike(domain, theirs), comm, PETSC_ERR_ARG_INCOMP,
             "The DM of the auxiliary vector must have the rational basis if and only if that of the form has");
  for (PetscInt k = 0; k < domain->patches; k++)
    for (PetscInt d = 0; d < domain->dim; d++)
      PetscCheck(HaveSameBreaks(SpaceTensor(thb->space, k)->knots[d], SpaceTensor(other->space, k)->knots[d]), comm, PETSC_ERR_ARG_INCOMP,
                 "The DM of the auxiliary vector has other cells on level 0, along direction %d of patch %d", (int)d, (int)k);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetView(DM dm, DM owner, const TransferSource **source)
{
  MPI_Comm        comm = PetscObjectComm((PetscObject)dm);
  DM_THB         *thb = dm->data, *other = owner->data;
  AuxiliaryView **view = &thb->traits.form.auxiliary;
  PetscObjectId   id;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetId((PetscObject)owner, &id));
  if (!*view || (*view)->owner != id) {
    PetscCall(CheckLevelZero(comm, thb, other));
    PetscCall(AuxiliaryViewDestroy(view));
    PetscCall(PetscNew(view));
    (*view)->owner = id;
    PetscCall(TransferSourceCreate(other->space, thb->space->mesh, &(*view)->source));
  }
  *source = &(*view)->source;
  PetscCheck((*source)->nested, comm, PETSC_ERR_ARG_INCOMP,
             "The mesh of the auxiliary vector is finer than that of the form somewhere; move the vector to a DM on the same mesh with "
             "DMTHBTransfer()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AuxiliaryBegin(DM dm, Auxiliary *auxiliary)
{
  const TransferSource *source = NULL;
  const PetscScalar    *local;
  Vec                   vector;
  DM                    owner;
  PetscBool             ours;

  PetscFunctionBegin;
  *auxiliary = (Auxiliary){0};
  PetscCall(DMGetAuxiliaryVec(dm, NULL, 0, 0, &vector));
  if (!vector) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetDM(vector, &owner));
  PetscCall(PetscObjectTypeCompare((PetscObject)owner, DMTHB, &ours));
  PetscCheck(ours && owner, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_INCOMP,
             "The auxiliary vector is not one of a DMTHB; make it with DMCreateLocalVector()");
  PetscCall(DMTHBCheckLocal(owner, vector));
  const DM_THB *other = owner->data;

  if (other->space->mesh != ((DM_THB *)dm->data)->space->mesh) PetscCall(GetView(dm, owner, &source));
  PetscCall(VecGetArrayRead(vector, &local));
  if (source) {
    PetscCall(SlotSplineCreateFromLocal(source, other->space, other->traits.dof, local, &auxiliary->copy));
    PetscCall(VecRestoreArrayRead(vector, &local));
    auxiliary->field = (LocalField){&auxiliary->copy.space, other->traits.dof, auxiliary->copy.value};
  } else *auxiliary = (Auxiliary){.vector = vector, .field = {other->space, other->traits.dof, local}};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AuxiliaryEnd(Auxiliary *auxiliary)
{
  PetscFunctionBegin;
  if (auxiliary->vector) PetscCall(VecRestoreArrayRead(auxiliary->vector, &auxiliary->field.local));
  if (auxiliary->copy.value) PetscCall(SlotSplineFree(&auxiliary->copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AuxiliaryViewDestroy(AuxiliaryView **view)
{
  PetscFunctionBegin;
  if (*view) PetscCall(TransferSourceFree(&(*view)->source));
  PetscCall(PetscFree(*view));
  PetscFunctionReturn(PETSC_SUCCESS);
}
