/* The vectors of a DMTHB, and the scatters between them. */
#include "dm/thb.h"
#include "operations/methods.h"
#include "operations/viewers.h"

static PetscErrorCode CreateVector(DM dm, MPI_Comm comm, PetscInt owned, PetscInt total, Vec *v)
{
  const PetscInt dof = ((DM_THB *)dm->data)->traits.dof;

  PetscFunctionBegin;
  PetscCall(VecCreate(comm, v));
  PetscCall(VecSetSizes(*v, owned * dof, total * dof));
  PetscCall(VecSetBlockSize(*v, dof));
  PetscCall(VecSetType(*v, dm->vectype));
  PetscCall(VecSetDMTHB(*v, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMCreateGlobalVector_THB(DM dm, Vec *v)
{
  DM_THB                *thb;
  ISLocalToGlobalMapping mapping;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCall(CreateVector(dm, PetscObjectComm((PetscObject)dm), thb->space->unknowns.owned, thb->space->unknowns.total, v));
  PetscCall(DMGetLocalToGlobalMapping(dm, &mapping));
  PetscCall(VecSetLocalToGlobalMapping(*v, mapping));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMCreateLocalVector_THB(DM dm, Vec *v)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCall(CreateVector(dm, PETSC_COMM_SELF, thb->space->locals, thb->space->locals, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Dirichlet functions map to -1, which MatSetValuesLocal() and VecSetValuesLocal() pass over. */
PetscErrorCode DMGetLocalToGlobalMapping_THB(DM dm)
{
  DM_THB   *thb;
  PetscInt *global;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCall(PetscMalloc1(thb->space->locals, &global));
  for (PetscInt s = 0; s < thb->space->slots; s++)
    if (thb->space->local[s] >= 0) global[thb->space->local[s]] = thb->space->unknowns.of[s];
  PetscCall(ISLocalToGlobalMappingCreate(PetscObjectComm((PetscObject)dm), thb->traits.dof, thb->space->locals, global, PETSC_OWN_POINTER,
                                         &dm->ltogmap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMode(DM dm, InsertMode mode)
{
  PetscFunctionBegin;
  PetscCheck(mode == ADD_VALUES || mode == INSERT_VALUES, PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "The insert mode is %d; use INSERT_VALUES or ADD_VALUES", (int)mode);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps a scatter within its vectors. Scatters are frequent, so each rank checks alone, as in VecScatterBegin(). */
static PetscErrorCode CheckRoom(const DM_THB *thb, Vec global, Vec local)
{
  const PetscInt unknowns = thb->space->unknowns.owned * thb->traits.dof, locals = thb->space->locals * thb->traits.dof;
  PetscInt       globalSize, localSize;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(global, &globalSize));
  PetscCall(VecGetLocalSize(local, &localSize));
  PetscCheck(globalSize >= unknowns && localSize >= locals, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "The global and the local vector have %" PetscInt_FMT " and %" PetscInt_FMT
             " entries on a rank where the DM has %" PetscInt_FMT " and %" PetscInt_FMT "; make them with this DM",
             globalSize, localSize, unknowns, locals);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One half of a scatter between a global and a local vector, in either direction. */
static PetscErrorCode Scatter(DM dm, Vec from, InsertMode mode, Vec to, PetscBool toLocal, PetscBool begin)
{
  const MPI_Op       op = mode == ADD_VALUES ? MPIU_SUM : MPI_REPLACE;
  DM_THB            *thb;
  const PetscScalar *source;
  PetscScalar       *target;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCall(CheckMode(dm, mode));
  PetscCall(CheckRoom(thb, toLocal ? from : to, toLocal ? to : from));
  if (!thb->toLocal) PetscCall(NumberingCreateLocalSF(thb->space, &thb->space->unknowns, thb->traits.dof, &thb->toLocal));
  PetscCall(VecGetArrayRead(from, &source));
  PetscCall(VecGetArray(to, &target));
  if (toLocal) PetscCall((begin ? PetscSFBcastBegin : PetscSFBcastEnd)(thb->toLocal, MPIU_SCALAR, source, target, op));
  else PetscCall((begin ? PetscSFReduceBegin : PetscSFReduceEnd)(thb->toLocal, MPIU_SCALAR, source, target, op));
  PetscCall(VecRestoreArray(to, &target));
  PetscCall(VecRestoreArrayRead(from, &source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMGlobalToLocalBegin_THB(DM dm, Vec global, InsertMode mode, Vec local)
{
  return Scatter(dm, global, mode, local, PETSC_TRUE, PETSC_TRUE);
}

PetscErrorCode DMGlobalToLocalEnd_THB(DM dm, Vec global, InsertMode mode, Vec local)
{
  return Scatter(dm, global, mode, local, PETSC_TRUE, PETSC_FALSE);
}

/* Copies the entries of a local vector that belong to the owned members of a numbering, in its order. */
static PetscErrorCode CopyOwned(const DM_THB *thb, const Numbering *numbering, Vec local, PetscScalar to[])
{
  const Space       *space = thb->space;
  const size_t       dof   = thb->traits.dof;
  const PetscScalar *from;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(local, &from));
  for (PetscInt s = 0; s < space->owned; s++) {
    if (numbering->of[s] < 0) continue;
    for (size_t c = 0; c < dof; c++) to[(numbering->of[s] - numbering->first) * dof + c] = from[space->local[s] * dof + c];
  }
  PetscCall(VecRestoreArrayRead(local, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Inserting takes the values of the owners, and needs no communication. */
static PetscErrorCode InsertOwned(DM dm, Vec local, Vec global)
{
  DM_THB      *thb;
  PetscScalar *to;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCall(CheckRoom(thb, global, local));
  PetscCall(VecGetArrayWrite(global, &to));
  PetscCall(CopyOwned(thb, &thb->space->unknowns, local, to));
  PetscCall(VecRestoreArrayWrite(global, &to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMLocalToGlobalBegin_THB(DM dm, Vec local, InsertMode mode, Vec global)
{
  return mode == INSERT_VALUES ? InsertOwned(dm, local, global) : Scatter(dm, local, mode, global, PETSC_FALSE, PETSC_TRUE);
}

PetscErrorCode DMLocalToGlobalEnd_THB(DM dm, Vec local, InsertMode mode, Vec global)
{
  return mode == INSERT_VALUES ? PETSC_SUCCESS : Scatter(dm, local, mode, global, PETSC_FALSE, PETSC_FALSE);
}

/* Each function, the Dirichlet ones too, gets its owner's value. The owned values are copied out first, so that the two vectors may
   be the same. */
PetscErrorCode DMLocalToLocalBegin_THB(DM dm, Vec from, InsertMode mode, Vec to)
{
  const MPI_Op op = mode == ADD_VALUES ? MPIU_SUM : MPI_REPLACE;
  DM_THB      *thb;
  PetscScalar *owned, *target;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCall(CheckMode(dm, mode));
  PetscCall(DMTHBCheckLocal(dm, from));
  PetscCall(DMTHBCheckLocal(dm, to));
  if (!thb->functionsToLocal)
    PetscCall(NumberingCreateLocalSF(thb->space, &thb->space->functions, thb->traits.dof, &thb->functionsToLocal));
  PetscCall(PetscMalloc1((size_t)thb->space->functions.owned * thb->traits.dof, &owned));
  PetscCall(CopyOwned(thb, &thb->space->functions, from, owned));
  PetscCall(VecGetArray(to, &target));
  PetscCall(PetscSFBcastBegin(thb->functionsToLocal, MPIU_SCALAR, owned, target, op));
  PetscCall(PetscSFBcastEnd(thb->functionsToLocal, MPIU_SCALAR, owned, target, op));
  PetscCall(VecRestoreArray(to, &target));
  PetscCall(PetscFree(owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first half has done all the work. */
PetscErrorCode DMLocalToLocalEnd_THB(DM dm, Vec from, InsertMode mode, Vec to)
{
  return PETSC_SUCCESS;
}
