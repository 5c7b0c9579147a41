#include "pc/gathered.h"
#include "smoother/packed.h"
#include "sparse/split.h"
#include "spline/knots.h"
#include <petsc/private/hashmapi.h>

/* On a level, a V-cycle takes about 1.5 ns for a matrix entry, and 12 to 20 messages of 2 microseconds for a neighbouring rank. */
#define ENTRIES_PER_NEIGHBOUR 20000
#define MOST_NEIGHBOURS       12 /* which the busiest rank has on a level in 2D; in 3D it has more */

/* A level moves if its messages cost more than its work. The other ranks wait for rank 0 meanwhile, so all that moves must also be less
   than a rank's share of the levels. Level 0 alone is gathered by its own solver. */
PetscErrorCode HierarchyChooseGathered(Hierarchy *h, Mat A, PetscInt most)
{
  PetscReal   share = 0;
  PetscMPIInt ranks;
  PetscInt    rows, count = 0;
  MatInfo     info;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(h->comm, &ranks));
  if (ranks == 1 || most < 2 || !h->splines) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetSize(A, &rows, NULL));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  const PetscReal largest = ENTRIES_PER_NEIGHBOUR * PetscMin(ranks - 1, MOST_NEIGHBOURS) * (PetscReal)rows / PetscMax(info.nz_used, 1);

  for (PetscInt l = 0; l < h->count; l++) share += (PetscReal)h->level[l].size / ranks;
  while (count < PetscMin(most, h->count - 1) && (PetscReal)h->level[count].size <= PetscMin(largest, share))
    share -= (PetscReal)h->level[count++].size;
  h->gathered = count < 2 ? 0 : count;
  for (PetscInt l = 0; l < h->gathered; l++) h->level[l].storage = STORAGE_AIJ;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What rank 0 learns of an entry of a level. */
typedef struct {
  PetscInt    key, number; /* its place in the natural order, and its global number on the level */
  PetscInt    row;         /* its global row in the user's matrix, if this is its last level */
  PetscSFNode source;      /* its place in `part`; the index is -1 if it has none on this level */
} Member;

/* What is built up from level to level. */
typedef struct {
  PetscBool    isRoot;
  PetscInt     firstRow;              /* of this rank in the user's matrix */
  PetscInt     parts, wholes;         /* the entries of `part` and of `whole` so far */
  PetscSFNode *source;                /* of each entry of `whole` */
  PetscHMapI   placeOfRow;            /* in `whole`, for global rows of the user's matrix */
  PetscInt    *place[2 * MAX_LEVELS]; /* on each gathered level, by global number */
} Mover;

static int CompareMembers(const void *a, const void *b)
{
  return (((const Member *)a)->key > ((const Member *)b)->key) - (((const Member *)a)->key < ((const Member *)b)->key);
}

/* Also gives the entries their places in `part`. */
static PetscErrorCode PostMembers(const Hierarchy *h, PetscInt l, Mover *mover, Post *post)
{
  const Level    *level     = &h->level[l];
  const PetscBool top       = (PetscBool)(l == h->gathered - 1);
  Gathering      *gathering = h->gathering;
  PetscMPIInt     rank;
  PetscInt        first;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(h->comm, &rank));
  PetscCall(VecGetOwnershipRange(level->residual, &first, NULL));
  for (PetscInt k = 0; k < level->owned; k++) {
    Member member = {level->order[k], first + k, -1, {rank, top ? mover->parts++ : -1}};

    if (!top && level->row && level->row[k] >= 0 && h->last[level->row[k]] == l) {
      gathering->row[gathering->rows++] = level->row[k];
      member.row                        = mover->firstRow + level->row[k];
      member.source.index               = mover->parts++;
    }
    PetscCall(PostWrite(post, 0, 1, &member));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the entries of a level in natural order on rank 0, and gives those that are final there their places in `whole`. */
static PetscErrorCode GatherMembers(const Hierarchy *h, PetscInt l, Mover *mover, Level *moved)
{
  Post    post = {0};
  Member *member;

  PetscFunctionBegin;
  PetscCall(PostMembers(h, l, mover, &post));
  PetscCall(PostDeliver(h->comm, &post));
  PetscCall(PetscMalloc1(mover->isRoot ? h->level[l].size : 0, &member));
  while (PostNext(&post)) member[moved->owned++] = *PostRead(&post, 1, Member);
  PetscCall(PostFree(&post));
  if (moved->owned) qsort(member, moved->owned, sizeof(*member), CompareMembers);
  PetscCall(PetscMalloc1(moved->owned, &mover->place[l]));
  for (PetscInt k = 0; k < moved->owned; k++) {
    mover->place[l][member[k].number] = k;
    if (member[k].source.index < 0) continue;
    if (member[k].row >= 0) PetscCall(PetscHMapISet(mover->placeOfRow, member[k].row, mover->wholes));
    PetscCall(LevelAddFinalEntry(moved, k, mover->wholes));
    mover->source[mover->wholes++] = member[k].source;
  }
  PetscCall(PetscFree(member));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gathers a matrix whose rows are those of level l. Its columns get the places in `column`, or without that those in `whole`. */
static PetscErrorCode MoveMatrix(const Mover *mover, Mat A, PetscInt l, const PetscInt column[], PetscInt columns, Mat *moved)
{
  PetscInt *number;
  Rows      rows, ordered;
  Mat       plain;

  PetscFunctionBegin;
  PetscCall(MatExpandSplit(A, &plain));
  PetscCall(MatGatherRows(plain, &rows));
  PetscCall(MatDestroy(&plain));
  for (PetscInt k = 0; k < rows.entries; k++) {
    if (column) rows.column[k] = column[rows.column[k]];
    else PetscCall(PetscHMapIGet(mover->placeOfRow, rows.column[k], &rows.column[k]));
  }
  PetscCall(PetscMalloc1(rows.count, &number));
  for (PetscInt i = 0; i < rows.count; i++) number[mover->place[l][i]] = i;
  PetscCall(RowsCreate(rows.count, rows.entries, &ordered));
  for (PetscInt i = 0; i < rows.count; i++) {
    const SparseRow row = RowsGet(&rows, number[i]);

    for (PetscInt k = 0; k < row.length; k++) RowsPut(&ordered, row.column[k], row.value[k]);
    RowsEnd(&ordered);
  }
  PetscCall(PetscFree(number));
  PetscCall(RowsFree(&rows));
  PetscCall(MatCreateFromRows(PetscObjectComm((PetscObject)A), 0, columns, &ordered, moved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Packs a gathered matrix if its smoother would. */
static PetscErrorCode PackMatrix(const Level *level, Level *moved)
{
  Mat packed;

  PetscFunctionBegin;
  if (!level->incomplete || !level->variant.single) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreatePacked(moved->matrix, NULL, &packed));
  if (!packed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatDestroy(&moved->matrix));
  moved->matrix  = packed;
  moved->storage = STORAGE_PACKED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveMatrices(const Hierarchy *h, PetscInt l, const Mover *mover, Level *moved)
{
  const Level *level = &h->level[l];

  PetscFunctionBegin;
  PetscCall(MoveMatrix(mover, level->matrix, l, mover->place[l], moved->owned, &moved->matrix));
  PetscCall(MatCreateVecs(moved->matrix, &moved->correction, &moved->residual));
  if (!l) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PackMatrix(level, moved));
  PetscCall(MoveMatrix(mover, level->prolongation, l, mover->place[l - 1], moved[-1].owned, &moved->prolongation));
  if (!level->coupling) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MoveMatrix(mover, level->coupling, l, NULL, mover->wholes, &moved->coupling));
  PetscCall(MatSetOption(moved->coupling, MAT_USE_INODES, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CopyMovingMembers(const Level *from, Level *to)
{
  to->finalRanges      = from->finalRanges;
  to->finalRange       = from->finalRange;
  to->finalRangeMemory = from->finalRangeMemory;
  to->prolongation     = from->prolongation;
  to->storage          = from->storage;
  to->matrix           = from->matrix;
  to->coupling         = from->coupling;
  to->residual         = from->residual;
  to->correction       = from->correction;
  to->remainder        = from->remainder;
  to->update           = from->update;
  to->order            = from->order;
}

/* Changes between the distributed and the gathered form of the levels. */
static void SwapWithSpares(Hierarchy *h)
{
  for (PetscInt l = 0; l < h->gathered; l++) {
    const Level before = h->level[l];

    CopyMovingMembers(&h->gathering->spare[l], &h->level[l]);
    CopyMovingMembers(&before, &h->gathering->spare[l]);
  }
}

static PetscErrorCode MoverCreate(const Hierarchy *h, Mover *mover)
{
  PetscInt    entries = 0;
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(h->comm, &rank));
  *mover = (Mover){.isRoot = (PetscBool)!rank};
  PetscCallMPI(MPI_Scan(&h->rows, &mover->firstRow, 1, MPIU_INT, MPI_SUM, h->comm));
  mover->firstRow -= h->rows;
  for (PetscInt l = 0; l < h->gathered; l++) entries += h->level[l].size;
  PetscCall(PetscMalloc1(mover->isRoot ? entries : 0, &mover->source));
  PetscCall(PetscHMapICreate(&mover->placeOfRow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoverFree(Mover *mover)
{
  PetscFunctionBegin;
  for (size_t l = 0; l < PETSC_STATIC_ARRAY_LENGTH(mover->place); l++) PetscCall(PetscFree(mover->place[l]));
  PetscCall(PetscFree(mover->source));
  PetscCall(PetscHMapIDestroy(&mover->placeOfRow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyGather(Hierarchy *h)
{
  Gathering *gathering;
  Mover      mover;
  PetscInt   owned = 0;

  PetscFunctionBegin;
  if (!h->gathered) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&h->gathering));
  gathering = h->gathering;
  for (PetscInt l = 0; l < h->gathered; l++) owned += h->level[l].owned;
  PetscCall(PetscMalloc1(owned, &gathering->row));
  PetscCall(PetscCalloc1(h->gathered, &gathering->spare));
  PetscCall(MoverCreate(h, &mover));
  for (PetscInt l = 0; l < h->gathered; l++) PetscCall(GatherMembers(h, l, &mover, &gathering->spare[l]));
  for (PetscInt l = 0; l < h->gathered; l++) PetscCall(MoveMatrices(h, l, &mover, &gathering->spare[l]));
  SwapWithSpares(h);
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, mover.parts, &gathering->part));
  PetscCall(VecCreateMPI(h->comm, mover.wholes, PETSC_DETERMINE, &gathering->whole));
  PetscCall(PetscSFCreate(h->comm, &gathering->sf));
  PetscCall(PetscSFSetGraph(gathering->sf, mover.parts, mover.wholes, NULL, PETSC_COPY_VALUES, mover.source, PETSC_COPY_VALUES));
  PetscCall(MoverFree(&mover));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HierarchyUngather(Hierarchy *h)
{
  Gathering *gathering = h->gathering;

  PetscFunctionBegin;
  if (gathering) {
    SwapWithSpares(h);
    for (PetscInt l = 0; l < h->gathered; l++) PetscCall(LevelFree(&gathering->spare[l]));
    PetscCall(PetscFree(gathering->spare));
    PetscCall(PetscFree(gathering->row));
    PetscCall(VecDestroy(&gathering->part));
    PetscCall(VecDestroy(&gathering->whole));
    PetscCall(PetscSFDestroy(&gathering->sf));
    PetscCall(PetscFree(h->gathering));
  }
  h->gathered = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GatherResidual(const Hierarchy *h, Vec x)
{
  const Gathering   *gathering = h->gathering;
  const PetscScalar *user, *top;
  PetscScalar       *part;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(x, &user));
  PetscCall(VecGetArrayRead(gathering->spare[h->gathered - 1].residual, &top));
  PetscCall(VecGetArrayWrite(gathering->part, &part));
  for (PetscInt k = 0; k < gathering->rows; k++) part[k] = user[gathering->row[k]];
  for (PetscInt k = 0; k < h->level[h->gathered - 1].owned; k++) part[gathering->rows + k] = top[k];
  PetscCall(VecRestoreArrayWrite(gathering->part, &part));
  PetscCall(VecRestoreArrayRead(gathering->spare[h->gathered - 1].residual, &top));
  PetscCall(VecRestoreArrayRead(x, &user));
  PetscCall(BroadcastVector(gathering->sf, gathering->part, gathering->whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScatterCorrection(const Hierarchy *h, Vec x)
{
  const Gathering   *gathering = h->gathering;
  PetscScalar       *user, *top;
  const PetscScalar *part;

  PetscFunctionBegin;
  PetscCall(ReduceVector(gathering->sf, gathering->whole, gathering->part, MPI_REPLACE));
  PetscCall(VecGetArray(x, &user));
  PetscCall(VecGetArrayWrite(gathering->spare[h->gathered - 1].correction, &top));
  PetscCall(VecGetArrayRead(gathering->part, &part));
  for (PetscInt k = 0; k < gathering->rows; k++) user[gathering->row[k]] = part[k];
  for (PetscInt k = 0; k < h->level[h->gathered - 1].owned; k++) top[k] = part[gathering->rows + k];
  PetscCall(VecRestoreArrayRead(gathering->part, &part));
  PetscCall(VecRestoreArrayWrite(gathering->spare[h->gathered - 1].correction, &top));
  PetscCall(VecRestoreArray(x, &user));
  PetscFunctionReturn(PETSC_SUCCESS);
}
