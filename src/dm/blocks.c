/* Finds the DM of a block that has some of the components of all unknowns.

   When PCFIELDSPLIT has no DM it splits by block size, and its sub-solves get nothing but the results of MatCreateSubMatrix(). Those
   keep no trace of the matrix that they come from. So the DMs of several components that have made a matrix are kept in a list, and
   a block is recognised by its sizes and by the lengths of its rows. */
#include "dm/dmthb.h"

/* The list, newest first. It holds no references. The ranks of a communicator have its DMs in the same order. */
static DM listed = NULL;

/* A hash of the lengths of this rank's rows, counted in functions, for an AIJ matrix with that many components. */
static PetscErrorCode HashRowLengths(Mat A, PetscInt components, uint64_t *hash)
{
  PetscInt first, end, length;

  PetscFunctionBegin;
  *hash = 0;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end; i += components) {
    PetscCall(MatGetRow(A, i, &length, NULL, NULL));
    *hash = *hash * 1000003 + (uint64_t)(length / components);
    PetscCall(MatRestoreRow(A, i, &length, NULL, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void DMTHBUnlist(DM dm)
{
  DM *link = &listed;

  while (*link && *link != dm) link = &((DM_THB *)(*link)->data)->nextListed;
  if (*link) *link = ((DM_THB *)dm->data)->nextListed;
}

PetscErrorCode DMTHBListForBlocks(DM dm, Mat A)
{
  DM_THB *thb = dm->data;

  PetscFunctionBegin;
  PetscCall(HashRowLengths(A, thb->traits.dof, &thb->rowLengthHash));
  DMTHBUnlist(dm);
  thb->nextListed = listed;
  listed          = dm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum { BLOCK_FOREIGN, BLOCK_SAME_SIZES, BLOCK_SAME_ROWS } BlockMatch;

/* How well a matrix matches, on all ranks, a block of fewer components than the DM has; and how many components that would be. */
static PetscErrorCode MatchBlock(DM dm, Mat block, BlockMatch *match, PetscInt *components)
{
  MPI_Comm         comm     = PetscObjectComm((PetscObject)block);
  const DM_THB    *thb      = dm->data;
  const Numbering *unknowns = &thb->space->unknowns;
  PetscInt         rows, total;
  PetscMPIInt      relation;
  PetscBool        aij;
  uint64_t         hash;
  int              least = BLOCK_FOREIGN;

  PetscFunctionBegin;
  *match = BLOCK_FOREIGN;
  PetscCallMPI(MPI_Comm_compare(comm, PetscObjectComm((PetscObject)dm), &relation));
  PetscCall(MatGetSize(block, &total, NULL));
  PetscCall(MatGetLocalSize(block, &rows, NULL));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)block, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  *components = total / PetscMax(unknowns->total, 1);
  if (relation != MPI_IDENT && relation != MPI_CONGRUENT) PetscFunctionReturn(PETSC_SUCCESS);
  if (*components < 1 || *components >= thb->traits.dof) PetscFunctionReturn(PETSC_SUCCESS);
  if (rows == unknowns->owned * *components) least = BLOCK_SAME_SIZES;
  if (least == BLOCK_SAME_SIZES && aij) {
    PetscCall(HashRowLengths(block, *components, &hash));
    if (hash == thb->rowLengthHash) least = BLOCK_SAME_ROWS;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &least, 1, MPI_INT, MPI_MIN, comm));
  *match = (BlockMatch)least;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The application may have changed the pattern. Then the sizes decide, if only one DM has them. */
PetscErrorCode MatFindDMTHBOfBlock(Mat block, DM *dm)
{
  DM         whole      = NULL, present;
  BlockMatch match      = BLOCK_FOREIGN;
  PetscInt   candidates = 0, components = 0;

  PetscFunctionBegin;
  *dm = NULL;
  PetscCall(MatGetDM(block, &present));
  if (present) PetscFunctionReturn(PETSC_SUCCESS);
  for (DM candidate = listed; candidate; candidate = ((DM_THB *)candidate->data)->nextListed) {
    PetscInt n;

    PetscCall(MatchBlock(candidate, block, &match, &n));
    if (match == BLOCK_FOREIGN) continue;
    whole      = candidate;
    components = n;
    candidates++;
    if (match == BLOCK_SAME_ROWS) break;
  }
  if (match != BLOCK_SAME_ROWS && candidates != 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMTHBCreateWithComponents(whole, components, dm));
  PetscCall(MatSetDM(block, *dm));
  PetscCall(PetscObjectDereference((PetscObject)*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
