/* The test of symmetry. With L and U for the strict triangles of A, and a pseudo-random vector x, it compares L x with U^T x, entry
   by entry. One pass over the rows gives both: the left part of row i is entry i of L x, and its right part adds to the later entries
   of U^T x. Each difference is measured against its own row, so an asymmetry shows even where the entries are small. */
#include "sparse/symmetry.h"
#include <petsc/private/petscimpl.h>

#define TOLERANCE 1e-11 /* well above the rounding of an assembly */
#define PERIOD    2048  /* of x, which therefore stays in cache */
#define NOTE      "bpxthb_semidefinite"

/* Some operations on a parallel matrix, such as MatAXPY() in PETSc 3.18, raise only the states of its two blocks. */
typedef struct {
  PetscObjectId    id;
  PetscObjectState state, ownState, ghostState;
} MatVersion;

static PetscErrorCode MatGetVersion(Mat A, MatVersion *version)
{
  PetscBool parallel;
  Mat       own, ghost;

  PetscFunctionBegin;
  *version = (MatVersion){0};
  PetscCall(PetscObjectGetId((PetscObject)A, &version->id));
  PetscCall(PetscObjectStateGet((PetscObject)A, &version->state));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMPIAIJ, &parallel));
  if (!parallel) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMPIAIJGetSeqAIJ(A, &own, &ghost, NULL));
  PetscCall(PetscObjectStateGet((PetscObject)own, &version->ownState));
  PetscCall(PetscObjectStateGet((PetscObject)ghost, &version->ghostState));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyNote(void *argument)
{
  MatVersion *note = ContextOf(argument);

  return PetscFree(note);
}

PetscErrorCode MatNoteSemidefinite(Mat A)
{
  MatVersion *note;
  PetscBool   aij;

  PetscFunctionBegin;
  PetscCall(MatIsAIJ(A, &aij));
  if (!aij) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&note));
  PetscCall(MatGetVersion(A, note));
  PetscCall(ComposeContext((PetscObject)A, NOTE, note, DestroyNote));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatIsNotedSemidefinite(Mat A, PetscBool *noted)
{
  PetscContainer container;
  MatVersion    *note, version;
  int            same;

  PetscFunctionBegin;
  *noted = PETSC_FALSE;
  PetscCall(PetscObjectQuery((PetscObject)A, NOTE, (PetscObject *)&container));
  if (!container) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscContainerGetPointer(container, (void **)&note));
  PetscCall(MatGetVersion(A, &version));
  same = note->id == version.id && note->state == version.state && note->ownState == version.ownState &&
         note->ghostState == version.ghostState;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &same, 1, MPI_INT, MPI_LAND, PetscObjectComm((PetscObject)A)));
  *noted = (PetscBool)same;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets `difference` to the share of the ghost columns in U^T x - L x. */
static PetscErrorCode CompareGhostBlock(Mat A, const Blocks *blocks, const PetscReal x[], PetscScalar difference[])
{
  const Rows  *ghost = &blocks->ghost;
  PetscScalar *upper;
  PetscSF      sf;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(blocks->ghosts, &upper));
  for (PetscInt i = 0; i < ghost->count; i++)
    for (PetscInt k = ghost->start[i]; k < ghost->start[i + 1]; k++) {
      const PetscInt j = blocks->global[ghost->column[k]];

      if (j < blocks->firstRow) difference[i] -= ghost->value[k] * x[j % PERIOD];
      else upper[ghost->column[k]] += ghost->value[k] * x[(blocks->firstRow + i) % PERIOD];
    }
  PetscCall(MatCreateGhostSF(A, blocks, &sf));
  PetscCall(PetscSFReduceBegin(sf, MPIU_SCALAR, upper, difference, MPIU_SUM));
  PetscCall(PetscSFReduceEnd(sf, MPIU_SCALAR, upper, difference, MPIU_SUM));
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(PetscFree(upper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscReal RowNorm(const Rows *rows, PetscInt i)
{
  PetscReal norm = 0;

  for (PetscInt k = rows->start[i]; k < rows->start[i + 1]; k++) norm += PetscAbsScalar(rows->value[k]);
  return norm;
}

/* Adds the share of the owned columns, and tells whether all differences vanish. The diagonal entry mostly settles that; the norm of
   the row is needed only for a function that is much smaller than its neighbours. */
static PetscBool CompareOwnBlock(const Blocks *blocks, const PetscReal x[], PetscScalar difference[])
{
  const PetscInt    *column = blocks->own.column;
  const PetscScalar *value  = blocks->own.value;

  for (PetscInt i = 0; i < blocks->own.count; i++) {
    const PetscInt  end   = blocks->own.start[i + 1];
    const PetscReal xi    = x[i % PERIOD];
    PetscInt        k     = blocks->own.start[i];
    PetscScalar     lower = 0, diagonal = 0;

    while (k < end && column[k] < i) {
      lower += value[k] * x[(size_t)column[k] % PERIOD];
      k++;
    }
    if (k < end && column[k] == i) diagonal = value[k++];
    for (; k < end; k++) difference[column[k]] += value[k] * xi;
    const PetscReal error = PetscAbsScalar(difference[i] - lower);

    if (error > TOLERANCE * PetscAbsScalar(diagonal) && error > TOLERANCE * (RowNorm(&blocks->own, i) + RowNorm(&blocks->ghost, i)))
      return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

PetscErrorCode MatTestSymmetry(Mat A, PetscBool *symmetric)
{
  PetscReal    x[2 * PERIOD]; /* two periods, so that it can start at any row */
  PetscScalar *difference;
  Blocks       blocks;
  PetscMPIInt  size;
  int          all;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < 2 * PERIOD; k++) x[k] = PseudoRandom(k % PERIOD);
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)A), &size));
  PetscCall(MatGetBlocks(A, &blocks));
  PetscCall(PetscCalloc1(blocks.own.count, &difference));
  if (size > 1) PetscCall(CompareGhostBlock(A, &blocks, x, difference));
  all = CompareOwnBlock(&blocks, x + blocks.firstRow % PERIOD, difference);
  PetscCall(PetscFree(difference));
  PetscCall(MatRestoreBlocks(A, &blocks));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &all, 1, MPI_INT, MPI_LAND, PetscObjectComm((PetscObject)A)));
  *symmetric = (PetscBool)all;
  PetscFunctionReturn(PETSC_SUCCESS);
}
