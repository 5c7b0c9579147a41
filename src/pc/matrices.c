/* The level matrices, from the finest down. The rows of each pass by once, and go both to the form that its smoother wants and to the
   Galerkin product for the level below. So a level exists as an AIJ matrix only if its smoother asks for one. */
#include "galerkin/galerkin.h"
#include "pc/splines.h"
#include "smoother/inplace.h"
#include "smoother/packed.h"
#include "sparse/rounded.h"

typedef struct {
  Hierarchy       *h;
  Submatrix        user;      /* the user's matrix on the members of the level */
  PetscInt        *ghostLast; /* the last level of each of its ghost columns */
  LowerMatrix      G;
  GalerkinProduct *product;
  Fault            fault;
} Descent;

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
  if (level->storage == STORAGE_IN_PLACE) PetscCall(MatCreateInPlace(&descent->user, &level->matrix));
  else if (level == &h->level[h->count - 1]) PetscCall(SubmatrixCopy(&descent->user, &level->matrix));
  else PetscCall(LowerMatrixCreateAIJ(&descent->G, &level->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates the matrix of level l, and leaves in descent->G the addends of the level below. */
static PetscErrorCode DescendLevel(Descent *descent, PetscInt l)
{
  const LevelSpaces *spaces = HierarchyGetSpaces(descent->h);
  Level             *level  = &descent->h->level[l];
  Packer            *packer = NULL;
  const PetscBool multiply = (PetscBool)(l && level[-1].size);

  PetscFunctionBegin;
  PetscCall(SubmatrixSelect(&descent->user, level->row ? level->owned : 0, level->row));
  PetscCall(LowerMatrixSetUp(&descent->G, &descent->user, level->owned));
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
static PetscErrorCode CreateCouplingBlock(const Rows *from, const PetscInt last[], const PetscInt global[], const Level *level, PetscInt l,
                                          Rows *to)
{
  const PetscInt *column = from->column, *row = level->row;
  size_t          room = 0;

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
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCall(CreateCouplingBlock(&A->own, descent->h->last, NULL, level, l, &own));
  PetscCallMPI(MPI_Comm_size(descent->h->comm, &size));
  if (size == 1 && level->storage == STORAGE_PACKED) {
    PetscCall(MatCreateRounded(descent->h->comm, &own, level->owned, A->columns, &level->coupling));
    PetscFunctionReturn(RowsFree(&own));
  }
  PetscCall(CreateCouplingBlock(&A->ghost, descent->ghostLast, A->global, level, l, &ghost));
  while (own.count < level->owned) RowsEnd(&own);
  while (ghost.count < level->owned) RowsEnd(&ghost);
  PetscCall(MatCreateFromBlocks(descent->h->comm, A->columns, &own, &ghost, &level->coupling));
  PetscCall(MatSetOption(level->coupling, MAT_USE_INODES, PETSC_FALSE)); /* Its empty rows would count as inodes. */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchySetMatrices(Hierarchy *h, Mat A, PetscBool couplings)
{
  Descent descent = {.h = h};

  PetscFunctionBegin;
  PetscCall(SubmatrixCreate(A, &descent.user));
  PetscCall(PetscMalloc1(descent.user.blocks.ghosts, &descent.ghostLast));
  PetscCall(BroadcastIntegers(descent.user.sf, h->last, descent.ghostLast));
  PetscCall(GalerkinProductCreate(&descent.product));
  for (PetscInt l = h->count - 1; l >= 0; l--) {
    PetscCall(DescendLevel(&descent, l));
    if (couplings && h->splines && l > h->thinned) PetscCall(CreateCoupling(&descent, l));
  }
  PetscCall(GalerkinProductDestroy(&descent.product));
  PetscCall(LowerMatrixFree(&descent.G));
  PetscCall(PetscFree(descent.ghostLast));
  PetscCall(SubmatrixFree(&descent.user));
  PetscCall(FaultRaise(h->comm, &descent.fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
