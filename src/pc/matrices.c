/* The level matrices, from the finest down. The rows of each pass by once, and go both to the form that its smoother wants and to the
   Galerkin product for the level below. So a level exists as an AIJ matrix only if its smoother asks for one. */
#include "galerkin/galerkin.h"
#include "pc/splines.h"
#include "smoother/inplace.h"
#include "smoother/packed.h"
#include "sparse/rounded.h"

typedef struct {
  Hierarchy       *h;
  Submatrix        user;                /* the user's matrix on the members of the level */
  PetscInt        *ownLast, *ghostLast; /* the last level of each of its columns */
  const PetscInt  *target;              /* as for HierarchySetMatrices */
  PetscInt        *source;              /* the inverse of that, if it is not NULL */
  LowerMatrix      G;
  GalerkinProduct *product;
  Fault            fault;
} Descent;

static PetscErrorCode DescentCreate(Hierarchy *h, Mat A, const PetscInt target[], Descent *descent)
{
  const Blocks *blocks = &descent->user.blocks;

  PetscFunctionBegin;
  *descent = (Descent){.h = h, .target = target};
  PetscCall(SubmatrixCreate(A, &descent->user));
  PetscCall(PetscMalloc1(blocks->columns, &descent->ownLast));
  PetscCall(PetscMalloc1(blocks->ghosts, &descent->ghostLast));
  if (target) PetscCall(PetscMalloc1(h->rows, &descent->source));
  for (PetscInt j = 0; j < blocks->columns; j++) {
    const PetscInt row = target ? target[j] : j;

    descent->ownLast[j] = row < 0 ? h->count : h->last[row];
    if (target && row >= 0) descent->source[row] = j;
  }
  PetscCall(BroadcastIntegers(descent->user.sf, descent->ownLast, descent->ghostLast));
  PetscCall(GalerkinProductCreate(&descent->product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescentFree(Descent *descent)
{
  PetscFunctionBegin;
  PetscCall(GalerkinProductDestroy(&descent->product));
  PetscCall(LowerMatrixFree(&descent->G));
  PetscCall(PetscFree(descent->ownLast));
  PetscCall(PetscFree(descent->ghostLast));
  PetscCall(PetscFree(descent->source));
  PetscCall(SubmatrixFree(&descent->user));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes descent->G the matrix of a level, given its addends. */
static PetscErrorCode SelectMembers(Descent *descent, const Level *level)
{
  const PetscInt n   = level->row ? level->owned : 0;
  PetscInt      *row = NULL;

  PetscFunctionBegin;
  if (descent->target) {
    PetscCall(PetscMalloc1(n, &row));
    for (PetscInt k = 0; k < n; k++) row[k] = level->row[k] < 0 ? -1 : descent->source[level->row[k]];
  }
  PetscCall(SubmatrixSelect(&descent->user, n, descent->target ? row : level->row));
  PetscCall(PetscFree(row));
  PetscCall(LowerMatrixSetUp(&descent->G, &descent->user, (PetscBool)(descent->target != NULL), level->owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each row to the packer, unless that is NULL, and to the product if there is one. */
static PetscErrorCode PassRows(Descent *descent, PetscBool multiply, Packer *packer)
{
  SparseRow row;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < descent->G.owned; i++) {
    PetscCall(LowerMatrixGetRow(&descent->G, i, &row));
    if (packer) PetscCall(PackerPutRow(packer, row));
    if (multiply) PetscCall(GalerkinProductAddRow(descent->product, i, row));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateUnpackedMatrix(Descent *descent, Level *level)
{
  const Hierarchy *h = descent->h;

  PetscFunctionBegin;
  if (level->storage == STORAGE_PACKED) {
    level->storage        = STORAGE_AIJ;
    level->variant.single = PETSC_FALSE;
  }
  if (descent->target) level->storage = STORAGE_AIJ;
  if (level->storage == STORAGE_IN_PLACE) PetscCall(MatCreateInPlace(&descent->user, &level->matrix));
  else if (level == &h->level[h->count - 1] && !descent->target) PetscCall(SubmatrixCopy(&descent->user, &level->matrix));
  else PetscCall(LowerMatrixCreateAIJ(&descent->G, &level->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates the matrix of level l, and leaves in descent->G the addends of the level below. */
static PetscErrorCode DescendLevel(Descent *descent, PetscInt l)
{
  const LevelSpaces *spaces   = HierarchyGetSpaces(descent->h);
  Level             *level    = &descent->h->level[l];
  Packer            *packer   = NULL;
  const PetscBool    multiply = (PetscBool)(l && level[-1].size);

  PetscFunctionBegin;
  PetscCall(SelectMembers(descent, level));
  if (level->storage == STORAGE_PACKED) PetscCall(PackerBegin(&descent->G, level->order, &packer));
  if (multiply)
    PetscCall(GalerkinProductBegin(descent->product, &descent->G, level->prolongation, spaces ? &spaces->level[l] : NULL,
                                   spaces ? spaces->dof : 1, &descent->fault));
  if (multiply || packer) PetscCall(PassRows(descent, multiply, packer));
  if (packer) PetscCall(PackerEnd(&packer, &level->matrix));
  if (!level->matrix) PetscCall(CreateUnpackedMatrix(descent, level));
  if (multiply) PetscCall(GalerkinProductEnd(descent->product));
  else PetscCall(LowerMatrixFree(&descent->G));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One block of the coupling of level l. `last` gives the last level of each column, and `global`, unless it is NULL, its number in the
   result. Only the old members have entries. */
static PetscErrorCode CreateCouplingBlock(const Rows *from, const PetscInt last[], const PetscInt global[], const Descent *descent,
                                          PetscInt l, Rows *to)
{
  const PetscInt *column = from->column, *row = descent->user.row;
  const Level    *level = &descent->h->level[l];
  size_t          room  = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < level->old; i++) room += RowsLength(from, row[i]);
  PetscCall(RowsCreate(level->owned, room, to));
  for (PetscInt i = 0; i < level->old; i++) {
    const PetscInt end = from->start[row[i] + 1];
    PetscInt       n   = to->entries;

    /* Each entry is written, and then counted if it is wanted, which saves a branch. */
    for (PetscInt k = from->start[row[i]]; k < end; k++) {
      to->column[n] = global ? global[column[k]] : column[k];
      to->value[n]  = -from->value[k];
      n += last[column[k]] < l;
    }
    to->entries = n;
    RowsEnd(to);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Beside a packed matrix on one rank it is in single precision too. */
static PetscErrorCode CreateCoupling(const Descent *descent, PetscInt l)
{
  const Blocks *A     = &descent->user.blocks;
  Level        *level = &descent->h->level[l];
  Rows          own, ghost;
  PetscMPIInt   size;

  PetscFunctionBegin;
  PetscCall(CreateCouplingBlock(&A->own, descent->ownLast, descent->target, descent, l, &own));
  PetscCallMPI(MPI_Comm_size(descent->h->comm, &size));
  if (size == 1 && level->storage == STORAGE_PACKED) {
    PetscCall(MatCreateRounded(descent->h->comm, &own, level->owned, descent->h->rows, &level->coupling));
    PetscFunctionReturn(RowsFree(&own));
  }
  PetscCall(CreateCouplingBlock(&A->ghost, descent->ghostLast, A->global, descent, l, &ghost));
  if (descent->target) PetscCall(RowsMergeRepeats(&own)); /* which sorts them */
  while (own.count < level->owned) RowsEnd(&own);
  while (ghost.count < level->owned) RowsEnd(&ghost);
  PetscCall(MatCreateFromBlocks(descent->h->comm, descent->h->rows, &own, &ghost, &level->coupling));
  PetscCall(MatSetOption(level->coupling, MAT_USE_INODES, PETSC_FALSE)); /* Its empty rows would count as inodes. */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchySetMatrices(Hierarchy *h, Mat A, const PetscInt target[], PetscBool couplings)
{
  Descent descent;

  PetscFunctionBegin;
  PetscCall(DescentCreate(h, A, target, &descent));
  for (PetscInt l = h->count - 1; l >= 0; l--) {
    PetscCall(DescendLevel(&descent, l));
    if (couplings && h->splines && l > h->thinned) PetscCall(CreateCoupling(&descent, l));
  }
  PetscCall(DescentFree(&descent));
  PetscCall(FaultRaise(h->comm, &descent.fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
