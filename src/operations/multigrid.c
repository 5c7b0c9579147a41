/* The levels that PCMG and grid sequencing ask a DM for. */
#include "adapt/adapt.h"
#include "dm/transfer.h"
#include "operations/methods.h"

static PetscErrorCode CheckCommunicator(DM dm, MPI_Comm comm)
{
  PetscFunctionBegin;
  PetscCheck(comm == MPI_COMM_NULL || DMHasRanks(dm, comm), PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "A DMTHB cannot move to other ranks; give its own communicator, or MPI_COMM_NULL");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMRefine_THB(DM dm, MPI_Comm comm, DM *fine)
{
  PetscFunctionBegin;
  PetscCall(CheckCommunicator(dm, comm));
  PetscCall(DMTHBRefine(dm, NULL, fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeStiffness(KSP ksp, Mat A, Mat P, void *ctx)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(KSPGetDM(ksp, &dm));
  PetscCall(DMTHBAssembleStiffness(dm, P));
  if (A != P) PetscCall(DMTHBAssembleStiffness(dm, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without Galerkin products, PCMG asks each coarser DM for its operator, with a function that the DM inherits. If the application has
   given none, and has assembled nothing but the stiffness matrix, then that is the operator. */
static PetscErrorCode OfferStiffness(DM dm)
{
  const DM_THB *thb = dm->data;
  PetscErrorCode (*given)(KSP, Mat, Mat, void *);

  PetscFunctionBegin;
  if (!thb->assembled.stiffness || thb->assembled.other) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMKSPGetComputeOperators(dm, &given, NULL));
  if (!given) PetscCall(DMKSPSetComputeOperators(dm, ComputeStiffness, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Coarsens wherever it can, which always removes the finest level. */
PetscErrorCode DMCoarsen_THB(DM dm, MPI_Comm comm, DM *coarse)
{
  DM_THB *thb;

  PetscFunctionBegin;
  PetscCall(DMTHBGetReady(dm, &thb));
  PetscCall(CheckCommunicator(dm, comm));
  PetscCheck(thb->space->mesh->levels > 1, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONGSTATE,
             "A mesh of level 0 alone cannot be coarsened; use fewer multigrid levels, or fewer -dm_thb_cells and more -dm_refine");
  PetscCall(DMTHBCoarsen(dm, NULL, coarse, NULL));
  PetscCall(OfferStiffness(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMCreateInterpolation_THB(DM coarse, DM fine, Mat *interpolation, Vec *scale)
{
  const DM_THB *from = coarse->data, *to = fine->data;

  PetscFunctionBegin;
  PetscCall(DMTHBCheckRelated(coarse, fine));
  PetscCall(CreateInterpolation(from->space, to->space, from->traits.dof, interpolation));
  if (scale) PetscCall(DMCreateInterpolationScale(coarse, fine, *interpolation, scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}
