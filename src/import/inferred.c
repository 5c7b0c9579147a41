#include "import/inferred.h"
#include "sparse/symmetry.h"
#include "spline/knots.h"
#include <petscdmda.h>

#define SAMPLES 16 /* rows of each rank, and as many more that have columns of other ranks */

typedef struct {
  PetscInt n[3];
} Shape;

/* How far the entries of a row reach along each direction, and whether they do so round its ends. */
typedef struct {
  PetscInt width[3], periodic[3];
  PetscInt steps; /* the most that lead to one entry, along all directions together */
} Reach;

/* Declares a Shape and runs it over all with `total` points. */
#define ForShapes(shape, total) for (Shape shape = {{total, 1, 1}}; (shape).n[0]; NextShape(total, &(shape))) // NOLINT

static void NextShape(PetscInt total, Shape *shape)
{
  PetscInt *n = shape->n;

  do {
    if (--n[1] > 0) continue;
    do n[0]--;
    while (n[0] && total % n[0]);
    if (!n[0]) return;
    n[1] = total / n[0];
  } while (total / n[0] % n[1]);
  n[2] = total / n[0] / n[1];
}

static Shape Locate(const Shape *shape, PetscInt k)
{
  return (Shape){{k % shape->n[0], k / shape->n[0] % shape->n[1], k / shape->n[0] / shape->n[1]}};
}

static void Extend(Reach *reach, const Shape *shape, Shape from, Shape to)
{
  PetscInt steps = 0;

  for (PetscInt d = 0; d < 3; d++) {
    const PetscInt distance = PetscAbs(from.n[d] - to.n[d]), round = shape->n[d] - distance;

    reach->width[d] = PetscMax(reach->width[d], PetscMin(distance, round));
    if (round < distance) reach->periodic[d] = 1;
    steps += PetscMin(distance, round);
  }
  reach->steps = PetscMax(reach->steps, steps);
}

/* The points of the box that holds the entries. A star is just as wide in a shape that shears it, so the steps break a tie. */
static PetscReal StencilSize(const Reach *reach)
{
  PetscReal size = 1;

  for (PetscInt d = 0; d < 3; d++) size *= (PetscReal)(2 * reach->width[d] + 1);
  return size - 1 / (PetscReal)(reach->steps + 1);
}

/* The first row, which is a corner; the longest; and others at random. */
static void ChooseRows(const Blocks *A, PetscInt row[2 * SAMPLES], PetscInt *longest)
{
  const PetscInt n = A->own.count;

  for (PetscInt k = 0; k < 2 * SAMPLES; k++) {
    row[k] = k ? (PetscInt)(PetscAbsReal(PseudoRandom(k)) * (PetscReal)(n - 1)) : 0;
    while (k >= SAMPLES && A->ghosts && !RowsLength(&A->ghost, row[k])) row[k] = (row[k] + 1) % n;
  }
  for (PetscInt i = 0; i < n; i++) {
    if (RowsLength(&A->own, i) > RowsLength(&A->own, row[1])) row[1] = i;
    *longest = PetscMax(*longest, RowsLength(&A->own, i) + RowsLength(&A->ghost, i));
  }
}

static Shape FindOwnShape(const Blocks *A, PetscInt dof, const PetscInt row[])
{
  PetscReal least = PETSC_MAX_REAL;
  Shape     best  = {{0}};

  ForShapes (shape, A->own.count / dof) {
    Reach reach = {0};

    for (PetscInt m = 0; m < 2 * SAMPLES && StencilSize(&reach) < least; m++)
      for (PetscInt k = A->own.start[row[m]]; k < A->own.start[row[m] + 1]; k += dof)
        Extend(&reach, &shape, Locate(&shape, row[m] / dof), Locate(&shape, A->own.column[k] / dof));
    if (StencilSize(&reach) < least) best = shape;
    least = PetscMin(least, StencilSize(&reach));
  }
  return best;
}

/* The boxes of all ranks, put together in some shape. */
typedef struct {
  const Shape *box;
  Shape        ranks, points;
  PetscInt    *length[3], *start[3]; /* of the ranges of each direction */
} Tiling;

/* Sets the ranges, and tells whether the boxes fit together. */
static PetscBool Tile(Tiling *t, Shape ranks)
{
  t->ranks  = ranks;
  t->points = (Shape){{0}};
  for (PetscInt d = 0, stride = 1; d < 3; stride *= ranks.n[d++])
    for (PetscInt k = 0; k < ranks.n[d]; k++) {
      t->start[d][k]  = t->points.n[d];
      t->length[d][k] = t->box[k * stride].n[d];
      t->points.n[d] += t->length[d][k];
    }
  for (PetscInt r = 0; r < ranks.n[0] * ranks.n[1] * ranks.n[2]; r++)
    for (PetscInt d = 0; d < 3; d++)
      if (!t->box[r].n[d] || t->box[r].n[d] != t->length[d][Locate(&ranks, r).n[d]]) return PETSC_FALSE;
  return PETSC_TRUE;
}

static PetscErrorCode LocateRow(const Tiling *t, PetscLayout layout, PetscInt dof, PetscInt row, Shape *point)
{
  PetscMPIInt rank;

  PetscFunctionBeginHot;
  PetscCall(PetscLayoutFindOwner(layout, row, &rank));
  *point = Locate(&t->box[rank], (row - layout->range[rank]) / dof);
  for (PetscInt d = 0; d < 3; d++) point->n[d] += t->start[d][Locate(&t->ranks, rank).n[d]];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureReach(const Tiling *t, PetscLayout layout, const Blocks *A, PetscInt dof, const PetscInt row[], Reach *reach)
{
  Rows  entries;
  Shape from, to;

  PetscFunctionBegin;
  *reach = (Reach){0};
  PetscCall(RowsCreate(1, 0, &entries));
  for (PetscInt m = 0; m < 2 * SAMPLES; m++) {
    entries.entries = 0;
    PetscCall(BlocksCopyRow(A, row[m], &entries));
    PetscCall(LocateRow(t, layout, dof, A->firstRow + row[m], &from));
    for (PetscInt k = 0; k < entries.entries; k += dof) {
      PetscCall(LocateRow(t, layout, dof, entries.column[k], &to));
      Extend(reach, &t->points, from, to);
    }
  }
  PetscCall(RowsFree(&entries));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, reach, sizeof(*reach) / sizeof(PetscInt), MPIU_INT, MPI_MAX, layout->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the longest row, of so many points, is a star or most of a box. A diagonal matrix shows no grid. */
static PetscBool FillsStencil(const Reach *reach, const Shape *points, PetscInt longest)
{
  PetscInt star = 1, box = 1;

  for (PetscInt d = 0; d < 3; d++) {
    if (reach->width[d] > MAX_DEGREE) return PETSC_FALSE;
    star += PetscMin(2 * reach->width[d], points->n[d] - 1);
    box *= PetscMin(2 * reach->width[d] + 1, points->n[d]);
  }
  return (PetscBool)(longest > 1 && (longest == star || 3 * longest >= 2 * box));
}

static PetscErrorCode CreateGrid(MPI_Comm comm, const Tiling *t, const Reach *reach, PetscInt dof, PointGrid *grid)
{
  const PetscInt *n = t->points.n, *ranks = t->ranks.n;
  DM              da;

  PetscFunctionBegin;
  *grid = (PointGrid){.dim = 3, .dof = dof, .inferred = PETSC_TRUE};
  for (PetscInt d = 0; d < 3; d++)
    grid->axis[d] = (GridAxis){.points = n[d], .degree = PetscMax(reach->width[d], 1), .periodic = (PetscBool)reach->periodic[d]};
  PetscCall(DMDACreate3d(comm, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, n[0], n[1], n[2], ranks[0],
                         ranks[1], ranks[2], 1, 0, t->length[0], t->length[1], t->length[2], &da));
  PetscCall(DMSetUp(da));
  grid->owner = (PetscObject)da;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Infer(PetscLayout layout, const Blocks *A, PetscInt dof, PointGrid *grid)
{
  const PetscMPIInt size             = layout->size;
  PetscInt          row[2 * SAMPLES] = {0}, longest = 0, *ranges;
  Shape             own = {{0}}, *box, best = {{0}};
  Reach             reach, least = {0};

  PetscFunctionBegin;
  if (A->own.count) ChooseRows(A, row, &longest);
  if (A->own.count) own = FindOwnShape(A, dof, row);
  PetscCall(PetscMalloc2(size, &box, 6 * size, &ranges));
  PetscCallMPI(MPI_Allgather(&own, 3, MPIU_INT, box, 3, MPIU_INT, layout->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &longest, 1, MPIU_INT, MPI_MAX, layout->comm));
  Tiling tiling = {.box = box};

  for (PetscInt d = 0; d < 3; d++) {
    tiling.length[d] = ranges + 2 * d * size;
    tiling.start[d]  = tiling.length[d] + size;
  }
  ForShapes (ranks, size) {
    if (!Tile(&tiling, ranks)) continue;
    PetscCall(MeasureReach(&tiling, layout, A, dof, row, &reach));
    if (best.n[0] && StencilSize(&reach) >= StencilSize(&least)) continue;
    best  = ranks;
    least = reach;
  }
  if (best.n[0] && Tile(&tiling, best) && FillsStencil(&least, &tiling.points, longest / dof))
    PetscCall(CreateGrid(layout->comm, &tiling, &least, dof, grid));
  PetscCall(PetscFree2(box, ranges));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PointGridInfer(Mat A, PointGrid *grid)
{
  PetscLayout layout;
  PetscInt    dof;
  Blocks      blocks;
  Mat         aij;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(A, &layout, NULL));
  PetscCall(MatGetBlockSize(A, &dof));
  PetscCall(MatGetAIJ(A, &aij));
  PetscCall(MatGetBlocks(aij, &blocks));
  PetscCall(Infer(layout, &blocks, dof, grid));
  PetscCall(MatRestoreBlocks(aij, &blocks));
  PetscCall(MatDestroy(&aij));
  PetscFunctionReturn(PETSC_SUCCESS);
}
