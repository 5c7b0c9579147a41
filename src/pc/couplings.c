/* Whether a matrix from another code can belong to a space: it may couple only functions whose mothers' supports meet. */
#include "pc/foreign.h"

typedef struct {
  Index patch, level, index[3];
} Mother;

/* The supports of the mothers of some rows, in cells of the finest level. That of row i has the parts from start[i] to start[i + 1], one
   for each copy, or none if it is not needed. */
typedef struct {
  PetscInt  rows, *start;
  PatchBox *part;
  Buffer    memory;
  Copies    copies; /* of the latest row */
} Supports;

static void ListOwnedMothers(const Space *space, PetscInt dof, Mother mother[])
{
  for (PetscInt r = 0; r < space->runs; r++) {
    const Run *run = &space->run[r];

    for (PetscInt k = 0; k < run->length; k++) {
      if (space->unknowns.of[run->slot + k] < 0) continue;
      for (PetscInt c = 0; c < dof; c++) *mother++ = (Mother){run->patch, run->level, {run->index[0] + k, run->index[1], run->index[2]}};
    }
  }
}

static PetscErrorCode SupportsCreate(PetscInt rows, Supports *supports)
{
  PetscFunctionBegin;
  *supports = (Supports){0};
  PetscCall(PetscCalloc1(rows + 1, &supports->start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a row without its support. */
static inline void SupportsSkip(Supports *supports)
{
  supports->start[supports->rows + 1] = supports->start[supports->rows];
  supports->rows++;
}

static PetscErrorCode SupportsAdd(Supports *supports, const Mesh *mesh, const Mother *mother)
{
  const Box      self   = BoxOf(mother->index);
  const PetscInt first  = supports->start[supports->rows];
  Copies        *copies = &supports->copies;

  PetscFunctionBeginHot;
  PetscCall(MultipatchFindCopies(mesh->multipatch, mother->patch, mother->level, &self, copies));
  PetscCall(BufferGet(&supports->memory, first + copies->count, &supports->part));
  for (PetscInt k = 0; k < copies->count; k++) {
    const Index patch = copies->part[k].patch;
    Box         box   = TensorSupport(MeshTensor(mesh, patch), mother->level, &copies->part[k].box);

    for (PetscInt d = 0; d < mesh->dim; d++) {
      box.lo[d] <<= mesh->levels - 1 - mother->level;
      box.hi[d] <<= mesh->levels - 1 - mother->level;
    }
    supports->part[first + k] = (PatchBox){patch, box};
  }
  supports->start[++supports->rows] = first + copies->count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SupportsFree(Supports *supports)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(supports->start));
  PetscCall(BufferFree(&supports->memory));
  PetscCall(BufferFree(&supports->copies.memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Boxes are apart if one of the six differences is negative, which shows in the sign bit of their bitwise or. */
static inline PetscBool PartsMeet(const PatchBox *a, const PatchBox *b)
{
  Index apart = 0;

  for (PetscInt d = 0; d < 3; d++) apart |= (a->box.hi[d] - 1 - b->box.lo[d]) | (b->box.hi[d] - 1 - a->box.lo[d]);
  return (PetscBool)(apart >= 0 && a->patch == b->patch);
}

static PetscBool SupportsMeet(const Supports *rows, PetscInt i, const Supports *columns, PetscInt j)
{
  for (PetscInt a = rows->start[i]; a < rows->start[i + 1]; a++)
    for (PetscInt b = columns->start[j]; b < columns->start[j + 1]; b++)
      if (PartsMeet(&rows->part[a], &columns->part[b])) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* The largest entry of a block that couples functions whose supports do not meet. For nearly all entries the first parts do. Of the
   block whose rows are its columns, the lower triangle is enough. */
static PetscReal LargestStray(const Rows *block, const PetscInt target[], const Doubt doubt[], const Supports *rows,
                              const Supports *columns)
{
  const Doubt inBlock = rows == columns ? DOUBT_OWN_ENTRIES : DOUBT_GHOST_ENTRIES;
  PetscReal   largest = 0;

  for (PetscInt row = 0; row < block->count; row++) {
    const PetscInt i = target ? target[row] : row;

    if (i < 0 || !(doubt[i] & inBlock)) continue;
    const PatchBox first = rows->part[rows->start[i]];

    for (PetscInt k = block->start[row]; k < block->start[row + 1]; k++) {
      const PetscInt j = target ? target[block->column[k]] : block->column[k];

      if (rows == columns && block->column[k] >= row) break;
      if (j < 0 || PetscLikely(PartsMeet(&first, &columns->part[columns->start[j]]))) continue;
      if (!SupportsMeet(rows, i, columns, j)) largest = PetscMax(largest, PetscAbsScalar(block->value[k]));
    }
  }
  return largest;
}

static PetscErrorCode GetOwnSupports(const Space *space, PetscInt dof, const Doubt doubt[], Supports *own)
{
  PetscFunctionBegin;
  PetscCall(SupportsCreate(space->unknowns.owned * dof, own));
  for (const Run *run = space->run; run < space->run + space->runs; run++)
    for (PetscInt k = 0; k < run->length; k++) {
      if (space->unknowns.of[run->slot + k] < 0) continue;
      for (PetscInt c = 0; c < dof; c++) {
        if (doubt[own->rows])
          PetscCall(SupportsAdd(own, space->mesh, &(Mother){run->patch, run->level, {run->index[0] + k, run->index[1], run->index[2]}}));
        else SupportsSkip(own);
      }
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetGhostSupports(const DM_THB *thb, Mat A, const Blocks *blocks, Supports *ghost)
{
  Mother      *ownMother, *ghostMother;
  PetscSF      sf;
  MPI_Datatype unit;

  PetscFunctionBegin;
  PetscCall(SupportsCreate(blocks->ghosts, ghost));
  if (thb->space->mesh->size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc2(blocks->columns, &ownMother, blocks->ghosts, &ghostMother));
  ListOwnedMothers(thb->space, thb->traits.dof, ownMother);
  PetscCall(MatCreateGhostSF(A, blocks, &sf));
  PetscCallMPI(MPI_Type_contiguous(sizeof(Mother) / sizeof(Index), MPIU_INT64, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(PetscSFBcastBegin(sf, unit, ownMother, ghostMother, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sf, unit, ownMother, ghostMother, MPI_REPLACE));
  PetscCall(PetscSFDestroy(&sf));
  PetscCallMPI(MPI_Type_free(&unit));
  for (PetscInt g = 0; g < blocks->ghosts; g++) PetscCall(SupportsAdd(ghost, thb->space->mesh, &ghostMother[g]));
  PetscCall(PetscFree2(ownMother, ghostMother));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscLogDouble CountNonzeros(const Rows *block)
{
  PetscLogDouble count = 0;

  for (PetscInt k = 0; k < block->entries; k++) count += block->value[k] != 0;
  return count;
}

/* Whether the matrix has more nonzeros than one of the space can have, in whatever order its rows are. */
static PetscErrorCode IsTooFull(const DM_THB *thb, Mat A, PetscBool *tooFull)
{
  PetscLogDouble nonzeros;
  Blocks         blocks;
  Mat            pattern;
  MatInfo        info;

  PetscFunctionBegin;
  PetscCall(MatGetBlocks(A, &blocks));
  nonzeros = CountNonzeros(&blocks.own) + CountNonzeros(&blocks.ghost);
  PetscCall(MatRestoreBlocks(A, &blocks));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &nonzeros, 1, MPI_DOUBLE, MPI_SUM, PetscObjectComm((PetscObject)A)));
  PetscCall(SpaceCreateMatrix(thb->space, &thb->space->unknowns, 1, &pattern));
  PetscCall(MatGetInfo(pattern, MAT_GLOBAL_SUM, &info));
  PetscCall(MatDestroy(&pattern));
  *tooFull = (PetscBool)(nonzeros > info.nz_used * PetscSqr((PetscLogDouble)thb->traits.dof));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseCouplings(const Foreign *foreign, Mat A, PetscReal stray)
{
  const DM_THB *thb = foreign->dm->data;
  const char   *cause;
  PetscBool     tooFull = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(IsTooFull(thb, A, &tooFull));
  if (tooFull)
    cause = "It has more nonzeros than the space allows in any numbering, so the degree is likely to be too low; check it, the dimension "
            "and the boxes";
  else if (foreign->order == ROWS_NAMED)
    cause = "Some rows are likely to be named wrongly; check the order of the functions, and of the indices of each";
  else if (foreign->order == ROWS_OF_GRID)
    cause = "The grid is likely to have another shape; check the cells, or leave out the description";
  else if (thb->traits.domain->patches > 1)
    cause = "Its numbering is likely to be another than the natural one; give it with PCBPXTHBSetRowFunctionsInPatches()";
  else
    cause = "Its numbering is likely to be another than the natural one; give it with PCBPXTHBSetRowFunctions(), or else check the cells "
            "and the boxes";
  SETERRQ(PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_WRONG,
          "The matrix couples functions whose supports do not meet, by entries up to %g. %s", (double)stray, cause);
}

PetscErrorCode ForeignCheckCouplings(const Foreign *foreign, Mat A, const PetscInt target[])
{
  const DM_THB *thb  = foreign->dm->data;
  MPI_Comm      comm = PetscObjectComm((PetscObject)A);
  Blocks        blocks;
  Supports      own, ghost;
  Doubt        *doubt;
  PetscReal     stray;

  PetscFunctionBegin;
  PetscCall(MatGetBlocks(A, &blocks));
  PetscCall(FindDoubtfulRows(thb->space, thb->traits.dof, &blocks, target, &doubt));
  PetscCall(GetOwnSupports(thb->space, thb->traits.dof, doubt, &own));
  PetscCall(GetGhostSupports(thb, A, &blocks, &ghost));
  stray = fmax(LargestStray(&blocks.own, target, doubt, &own, &own), LargestStray(&blocks.ghost, target, doubt, &own, &ghost));
  PetscCall(PetscFree(doubt));
  PetscCall(SupportsFree(&own));
  PetscCall(SupportsFree(&ghost));
  PetscCall(MatRestoreBlocks(A, &blocks));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &stray, 1, MPIU_REAL, MPIU_MAX, comm));
  if (stray != 0) PetscCall(RefuseCouplings(foreign, A, stray));
  PetscFunctionReturn(PETSC_SUCCESS);
}
