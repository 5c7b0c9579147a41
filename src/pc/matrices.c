/* The level matrices, from the finest down. The rows of each pass by once, and go both to the form that its smoother wants and to the
   Galerkin product for the level below. So a level exists as an AIJ matrix only if its smoother asks for one. */
#include "galerkin/galerkin.h"
#include "pc/splines.h"
#include "smoother/inplace.h"
#include "smoother/packed.h"
#include "sparse/rounded.h"

typedef struct {
  Hierarchy       *h;
  Submatrix        user;                      /* the user's matrix on the members of the level */
  PetscInt        *ownCoarser, *ghostCoarser; /* the number of each of its columns in a coupling, or -1 once it has been a member */
  PetscInt         coarserEnd;                /* from this column on, ownCoarser is -1 */
  const PetscInt  *target;                    /* as for HierarchySetMatrices */
  PetscInt        *source;                    /* the inverse of that, if it is not NULL */
  PetscBool        shuffled;                  /* whether `target` changes the order of the rows, and does not only leave some out */
  LowerMatrix      G;
  GalerkinProduct *product;
  Fault            fault;
} Descent;

static PetscErrorCode InvertTarget(Descent *descent)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(descent->h->rows, &descent->source));
  for (PetscInt j = 0; j < descent->user.blocks.columns; j++)
    if (descent->target[j] >= 0) descent->source[descent->target[j]] = j;
  for (PetscInt i = 1; i < descent->h->rows; i++)
    if (descent->source[i] < descent->source[i - 1]) descent->shuffled = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescentCreate(Hierarchy *h, Mat A, const PetscInt target[], Descent *descent)
{
  const Blocks *blocks = &descent->user.blocks;

  PetscFunctionBegin;
  *descent = (Descent){.h = h, .target = target};
  PetscCall(SubmatrixCreate(A, &descent->user));
  PetscCall(PetscMalloc2(blocks->columns, &descent->ownCoarser, blocks->ghosts, &descent->ghostCoarser));
  for (PetscInt j = 0; j < blocks->columns; j++) descent->ownCoarser[j] = target ? target[j] : j;
  descent->coarserEnd = blocks->columns;
  PetscCall(PetscArraycpy(descent->ghostCoarser, blocks->global, blocks->ghosts));
  if (target) PetscCall(InvertTarget(descent));
  PetscCall(GalerkinProductCreate(&descent->product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescentFree(Descent *descent)
{
  PetscFunctionBegin;
  PetscCall(GalerkinProductDestroy(&descent->product));
  PetscCall(LowerMatrixFree(&descent->G));
  PetscCall(PetscFree2(descent->ownCoarser, descent->ghostCoarser));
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
  PetscCall(LowerMatrixSetUp(&descent->G, &descent->user, descent->shuffled, level->owned));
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
  if (level->storage == STORAGE_PACKED) PetscCall(PackerBegin(&descent->G, level->order, level->earlier, &packer));
  PetscCall(MatDestroy(&level->earlier));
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

/* The coupling has no column for a member of this level or of a finer one. */
static void StrikeMembers(Descent *descent)
{
  const Submatrix *user = &descent->user;

  for (PetscInt k = 0; k < user->owned; k++)
    if (user->row[k] >= 0) descent->ownCoarser[user->row[k]] = -1;
  for (PetscInt g = 0; g < user->blocks.ghosts; g++)
    if (user->number[g] >= 0) descent->ghostCoarser[g] = -1;
  while (descent->coarserEnd && descent->ownCoarser[descent->coarserEnd - 1] < 0) descent->coarserEnd--;
}

/* Minus the selection, with that many rows. */
static PetscErrorCode CreateCouplingBlock(const RowSelection *selection, PetscInt rows, Rows *to)
{
  size_t room = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < selection->count; i++) room += RowsLength(selection->from, selection->row[i]);
  PetscCall(RowsCreate(rows, room, to));
  for (PetscInt i = 0; i < rows; i++) {
    const SparseRow row = i < selection->count ? RowsGet(selection->from, selection->row[i]) : (SparseRow){0};
    PetscInt        n   = to->entries;

    /* Each entry is written, and then counted if it is wanted, which saves a branch. */
    for (PetscInt k = 0; k < row.length; k++) {
      const PetscInt column = selection->number[row.column[k]];

      to->column[n] = column;
      to->value[n]  = -row.value[k];
      n += column >= 0;
    }
    to->entries = n;
    RowsEnd(to);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A correction on a level also changes the residual of the rows whose last level is coarser, and the coupling has the entries for that.
   Only the old members have any. Beside a packed matrix it is in single precision too. */
static PetscErrorCode CreateCoupling(Descent *descent, Level *level)
{
  const Hierarchy   *h     = descent->h;
  const Submatrix   *user  = &descent->user;
  const RowSelection own   = {&user->blocks.own, level->old, user->row, descent->ownCoarser, descent->coarserEnd};
  const RowSelection ghost = {&user->blocks.ghost, level->old, user->row, descent->ghostCoarser, user->blocks.ghosts};
  Rows               ownRows, ghostRows;

  PetscFunctionBegin;
  if (level->storage == STORAGE_PACKED) {
    PetscCall(MatCreateRounded(h->comm, &own, &ghost, -1, level->owned, h->rows, &level->coupling));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(CreateCouplingBlock(&own, level->owned, &ownRows));
  PetscCall(CreateCouplingBlock(&ghost, level->owned, &ghostRows));
  if (descent->shuffled) PetscCall(RowsMergeRepeats(&ownRows)); /* which sorts them */
  PetscCall(MatCreateFromBlocks(h->comm, h->rows, &ownRows, &ghostRows, &level->coupling));
  PetscCall(MatSetOption(level->coupling, MAT_USE_INODES, PETSC_FALSE)); /* Its empty rows would count as inodes. */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Drops the earlier matrices unless they come from the same pattern. */
static PetscErrorCode CompareSource(Hierarchy *h, Mat A)
{
  PetscObjectId    id;
  PetscObjectState pattern;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetId((PetscObject)A, &id));
  PetscCall(MatGetNonzeroState(A, &pattern));
  if (id != h->source || pattern != h->sourcePattern) PetscCall(HierarchyDropMatrices(h));
  h->source        = id;
  h->sourcePattern = pattern;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchySetMatrices(Hierarchy *h, Mat A, const PetscInt target[], PetscBool couplings)
{
  Descent descent;

  PetscFunctionBegin;
  PetscCall(CompareSource(h, A));
  PetscCall(DescentCreate(h, A, target, &descent));
  for (PetscInt l = h->count - 1; l >= 0; l--) {
    PetscCall(DescendLevel(&descent, l));
    if (!couplings || !h->splines || l <= h->thinned || !h->level[l - 1].size) continue;
    StrikeMembers(&descent);
    PetscCall(CreateCoupling(&descent, &h->level[l]));
  }
  PetscCall(DescentFree(&descent));
  PetscCall(FaultRaise(h->comm, &descent.fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
