/* The vectors and matrices of a DMTHB. */
#include "dm/dmthb.h"

static PetscErrorCode CreateVector(DM dm, MPI_Comm comm, PetscInt owned, PetscInt total, Vec *v)
{
  const PetscInt dof = ((DM_THB *)dm->data)->traits.dof;

  PetscFunctionBegin;
  PetscCall(VecCreate(comm, v));
  PetscCall(VecSetSizes(*v, owned * dof, total * dof));
  PetscCall(VecSetBlockSize(*v, dof));
  PetscCall(VecSetType(*v, dm->vectype));
  PetscCall(VecSetDM(*v, dm));
  PetscCall(VecUseCheckpoints(*v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMCreateGlobalVector_THB(DM dm, Vec *v)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCall(CreateVector(dm, PetscObjectComm((PetscObject)dm), thb->space->unknowns.owned, thb->space->unknowns.total, v));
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

/* Dirichlet functions map to -1, which MatSetValuesLocal() and VecSetValuesLocal() can pass over. */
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

/* One half of a scatter between a global and a local vector, in either direction. */
static PetscErrorCode Scatter(DM dm, Vec from, InsertMode mode, Vec to, PetscBool toLocal, PetscBool begin)
{
  const MPI_Op       op = mode == ADD_VALUES ? MPIU_SUM : MPI_REPLACE;
  DM_THB            *thb;
  const PetscScalar *source;
  PetscScalar       *target;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCheck(mode == ADD_VALUES || mode == INSERT_VALUES, PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "The insert mode is %d; use INSERT_VALUES or ADD_VALUES", (int)mode);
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

/* Inserting takes the values of the owners, and needs no communication. */
static PetscErrorCode InsertOwned(const DM_THB *thb, Vec local, Vec global)
{
  const Space       *space = thb->space;
  const size_t       dof   = thb->traits.dof;
  const PetscScalar *from;
  PetscScalar       *to;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(local, &from));
  PetscCall(VecGetArrayWrite(global, &to));
  for (PetscInt s = 0; s < space->owned; s++) {
    if (space->unknowns.of[s] < 0) continue;
    for (size_t c = 0; c < dof; c++) to[(space->unknowns.of[s] - space->unknowns.first) * dof + c] = from[space->local[s] * dof + c];
  }
  PetscCall(VecRestoreArrayWrite(global, &to));
  PetscCall(VecRestoreArrayRead(local, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMLocalToGlobalBegin_THB(DM dm, Vec local, InsertMode mode, Vec global)
{
  return mode == INSERT_VALUES ? InsertOwned(dm->data, local, global) : Scatter(dm, local, mode, global, PETSC_FALSE, PETSC_TRUE);
}

PetscErrorCode DMLocalToGlobalEnd_THB(DM dm, Vec local, InsertMode mode, Vec global)
{
  return mode == INSERT_VALUES ? PETSC_SUCCESS : Scatter(dm, local, mode, global, PETSC_FALSE, PETSC_FALSE);
}

/* The matrix is made as AIJ and converted, which other types do not survive. */
static PetscErrorCode CheckMatrixType(DM dm)
{
  const char *const type = dm->mattype;
  const PetscMPIInt size = ((DM_THB *)dm->data)->space->mesh->size;

  PetscFunctionBegin;
  PetscCheck((strstr(type, "aij") || strstr(type, "dense") || strstr(type, "sell") || strstr(type, "hypre")) &&
                 (size == 1 || !strstr(type, "seq")),
             PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP, "The matrix type is %s; use aij, baij or sbaij", type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMCreateMatrix_THB(DM dm, Mat *A)
{
  DM_THB                *thb;
  ISLocalToGlobalMapping mapping;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCall(CheckMatrixType(dm));
  PetscCall(PetscLogEventBegin(DMTHB_Pattern, dm, 0, 0, 0));
  PetscCall(SpaceCreateMatrix(thb->space, &thb->space->unknowns, thb->traits.dof, A));
  PetscCall(MatSetBlockSize(*A, thb->traits.dof));
  PetscCall(MatSetOption(*A, MAT_KEEP_NONZERO_PATTERN, PETSC_TRUE));
  if (strcmp(dm->mattype, MATAIJ) != 0 && strcmp(dm->mattype, ((PetscObject)*A)->type_name) != 0) {
    PetscBool symmetric;

    PetscCall(PetscStrendswith(dm->mattype, MATSBAIJ, &symmetric));
    if (symmetric) PetscCall(MatSetOption(*A, MAT_SYMMETRIC, PETSC_TRUE));
    PetscCall(MatConvert(*A, dm->mattype, MAT_INPLACE_MATRIX, A));
    if (symmetric) PetscCall(MatSetOption(*A, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
  }
  PetscCall(DMGetLocalToGlobalMapping(dm, &mapping));
  PetscCall(MatSetLocalToGlobalMapping(*A, mapping, mapping));
  PetscCall(MatSetDM(*A, dm));
  if (thb->traits.dof > 1) PetscCall(MatHandOnDMToBlocks(*A));
  PetscCall(PetscLogEventEnd(DMTHB_Pattern, dm, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSize(DM dm, const char what[], PetscInt size, PetscInt functions, const char maker[])
{
  const PetscInt expected = functions * ((DM_THB *)dm->data)->traits.dof;
  Fault          fault    = {0};

  PetscFunctionBegin;
  if (size != expected)
    FaultSet(&fault, PETSC_ERR_ARG_SIZ,
             "The %s has %" PetscInt_FMT " rows on a rank where the DM has %" PetscInt_FMT "; make it with %s() of this DM", what, size,
             expected, maker);
  PetscCall(FaultRaise(PetscObjectComm((PetscObject)dm), &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBCheckGlobal(DM dm, Vec v)
{
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &size));
  PetscCall(CheckSize(dm, "global vector", size, ((DM_THB *)dm->data)->space->unknowns.owned, "DMCreateGlobalVector"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBCheckLocal(DM dm, Vec v)
{
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &size));
  PetscCall(CheckSize(dm, "local vector", size, ((DM_THB *)dm->data)->space->locals, "DMCreateLocalVector"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBCheckMatrix(DM dm, Mat A)
{
  const PetscInt owned = ((DM_THB *)dm->data)->space->unknowns.owned;
  PetscInt       rows, columns;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &rows, &columns));
  PetscCall(CheckSize(dm, "matrix", rows, owned, "DMCreateMatrix"));
  PetscCall(CheckSize(dm, "transpose of the matrix", columns, owned, "DMCreateMatrix"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
