#include "operations/maker.h"
#include "dm/thb.h"

#define MAKER "DMTHB_maker"

/* MatAXPY() with another pattern, and MatConvert(), make a matrix anew. That may drop its DM, but keeps its local-to-global mapping,
   so the mapping refers to the DM too. It is a copy, since the DM's own mapping would keep the DM alive for ever. */
PetscErrorCode MatSetDMTHB(Mat A, DM dm)
{
  const DM_THB          *thb = dm->data;
  ISLocalToGlobalMapping original, copy;
  const PetscInt        *block;

  PetscFunctionBegin;
  PetscCall(DMGetLocalToGlobalMapping(dm, &original));
  PetscCall(ISLocalToGlobalMappingGetBlockIndices(original, &block));
  PetscCall(
      ISLocalToGlobalMappingCreate(PetscObjectComm((PetscObject)dm), thb->traits.dof, thb->space->locals, block, PETSC_COPY_VALUES, &copy));
  PetscCall(ISLocalToGlobalMappingRestoreBlockIndices(original, &block));
  PetscCall(PetscObjectCompose((PetscObject)copy, MAKER, (PetscObject)dm));
  PetscCall(MatSetLocalToGlobalMapping(A, copy, copy));
  PetscCall(ISLocalToGlobalMappingDestroy(&copy));
  PetscCall(MatSetDM(A, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatGetDMTHB(Mat A, DM *dm)
{
  ISLocalToGlobalMapping rows, columns;

  PetscFunctionBegin;
  PetscCall(MatGetDM(A, dm));
  if (DMIsTHB(*dm)) PetscFunctionReturn(PETSC_SUCCESS);
  *dm = NULL;
  PetscCall(MatGetLocalToGlobalMapping(A, &rows, &columns));
  if (rows && rows == columns) PetscCall(PetscObjectQuery((PetscObject)rows, MAKER, (PetscObject *)dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
