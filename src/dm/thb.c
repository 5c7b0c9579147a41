#include "dm/thb.h"

PetscLogEvent     DMTHB_Mesh, DMTHB_Space, DMTHB_Pattern, DMTHB_Matrix, DMTHB_Load;
const char *const DMTHBBases[]           = {"thb", "hb", "DMTHBBasis", "DMTHB_BASIS_", NULL};
const char *const DMTHBAdmissibilities[] = {"none", "t", "h", "DMTHBAdmissibility", "DMTHB_ADMISSIBLE_", NULL};

PetscBool DMIsTHB(DM dm)
{
  return (PetscBool)(dm && ((PetscObject)dm)->type_name && !strcmp(((PetscObject)dm)->type_name, DMTHB));
}

PetscErrorCode DMTHBGet(DM dm, DM_THB **thb)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(dm, DM_CLASSID, 1);
  PetscCheck(dm, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The DM is NULL");
  *thb = dm->data;
  PetscCheck(DMIsTHB(dm), PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONG, "The DM has the type %s, not " DMTHB,
             ((PetscObject)dm)->type_name ? ((PetscObject)dm)->type_name : "(none)");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBGetOpen(DM dm, DM_THB **thb)
{
  PetscFunctionBegin;
  PetscCall(DMTHBGet(dm, thb));
  PetscCheck(!(*thb)->space, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONGSTATE, "A DMTHB cannot be changed after DMSetUp()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMTHBGetReady(DM dm, DM_THB **thb)
{
  PetscFunctionBegin;
  PetscCall(DMTHBGet(dm, thb));
  PetscCheck((*thb)->space, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONGSTATE, "Call DMSetUp() first");
  PetscCheck(dm->dim == (*thb)->space->mesh->dim, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONGSTATE,
             "The dimension of a DMTHB cannot be changed after DMSetUp()");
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
  PetscCheck(v, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_NULL, "The local vector is NULL; make it with DMCreateLocalVector()");
  PetscValidHeaderSpecific(v, VEC_CLASSID, 2);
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

PetscErrorCode DMTHBCheckIndicators(DM dm, Vec indicators)
{
  const PetscInt cells = MeshOwnedCells(((DM_THB *)dm->data)->space->mesh);
  Fault          fault = {0};
  PetscInt       size;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(indicators, &size));
  if (size != cells)
    FaultSet(&fault, PETSC_ERR_ARG_SIZ,
             "There are %" PetscInt_FMT " indicators on a rank that has %" PetscInt_FMT " cells; get them from DMTHBEstimate() of this DM",
             size, cells);
  PetscCall(FaultRaise(Comm(dm), &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool DMHasRanks(DM dm, MPI_Comm comm)
{
  int relation = MPI_UNEQUAL;

  (void)MPI_Comm_compare(Comm(dm), comm, &relation);
  return (PetscBool)(relation == MPI_IDENT || relation == MPI_CONGRUENT);
}

PetscErrorCode VecGetDMTHB(Vec v, DM *dm)
{
  PetscFunctionBegin;
  PetscCall(VecGetDM(v, dm));
  if (!DMIsTHB(*dm)) *dm = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
