#include "import/petiga.h"
#include "spline/knots.h"
#include <bpxthb.h>
#include <petscdmda.h>

/* A stencil of width w couples the points that splines of degree w do. The DMDA counts only if every rank has the rows of its points. */
static PetscErrorCode TakeIfDMDA(DM dm, PetscLayout rows, PointGrid *grid)
{
  const PetscInt *ranges = NULL; /* which it has once it is set up */
  DMDALocalInfo   info;
  PetscMPIInt     alike;
  PetscBool       is;
  int             fits;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, &is));
  if (is) PetscCall(DMDAGetOwnershipRanges(dm, &ranges, NULL, NULL));
  if (!ranges) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMDAGetLocalInfo(dm, &info));
  PetscCallMPI(MPI_Comm_compare(rows->comm, PetscObjectComm((PetscObject)dm), &alike));
  const PetscInt       points[] = {info.mx, info.my, info.mz}, dof = rows->N / (info.mx * info.my * info.mz);
  const DMBoundaryType ends[] = {info.bx, info.by, info.bz};

  fits = (alike == MPI_IDENT || alike == MPI_CONGRUENT) && dof && rows->n == dof * info.xm * info.ym * info.zm;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fits, 1, MPI_INT, MPI_LAND, rows->comm));
  if (!fits) PetscFunctionReturn(PETSC_SUCCESS);
  *grid = (PointGrid){.owner = (PetscObject)dm, .dim = info.dim, .dof = dof};
  for (PetscInt d = 0; d < 3; d++)
    grid->axis[d] =
        (GridAxis){.points = points[d], .degree = PetscMax(info.sw, 1), .periodic = (PetscBool)(ends[d] == DM_BOUNDARY_PERIODIC)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PointGridFind(const Mat matrix[2], DM dm, PointGrid *grid)
{
  DM          candidate[3] = {NULL, NULL, dm};
  PetscLayout rows;

  PetscFunctionBegin;
  *grid = (PointGrid){0};
  PetscCall(MatGetLayouts(matrix[0], &rows, NULL));
  for (PetscInt k = 0; k < 2 && !grid->owner && !grid->unreachable; k++) {
    PetscCall(MatGetPetIGAGrid(matrix[k], rows->N, grid));
    PetscCall(MatGetDM(matrix[k], &candidate[k]));
  }
  for (PetscInt k = 0; k < 3 && !grid->owner && !grid->unreachable; k++) PetscCall(TakeIfDMDA(candidate[k], rows, grid));
  PetscCall(PetscObjectReference(grid->owner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PointGridFree(PointGrid *grid)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectDereference(grid->owner));
  *grid = (PointGrid){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The splines of a direction. A periodic one that is no longer than its stencil couples all its points, as a single span does. */
static GridAxis ChooseSplines(GridAxis axis)
{
  const PetscInt given = axis.degree;

  if (axis.points <= given + 1) axis.periodic = PETSC_FALSE;
  axis.degree = PetscClipInterval(PetscMin(given, axis.points - 1), 1, MAX_DEGREE);
  axis.points = PetscMax(axis.points, 2);
  if (axis.degree != given) axis.knots = NULL;
  return axis;
}

static PetscInt CountSpans(const GridAxis *axis)
{
  return axis->periodic ? axis->points : axis->points - axis->degree;
}

/* Whether PetIGA's knots, once clamped, give as many functions. They do not if a periodic direction has a repeated knot at its seam. */
static PetscBool KnotsFit(const GridAxis *axis)
{
  const PetscInt p = axis->degree, last = axis->count - 1 - p;

  if (!axis->knots || last - p != CountSpans(axis)) return PETSC_FALSE;
  for (PetscInt j = p; j < last; j++) {
    const PetscBool simple = (PetscBool)(j == p || j == last - 1);

    if (axis->knots[j] == axis->knots[j + (simple ? 1 : p)]) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* Clamping changes only the B-splines next to the ends, and not what they span. Without knots that fit, the spans are equal. */
static PetscErrorCode SetKnots(DM dm, PetscInt direction, const GridAxis *axis)
{
  const PetscInt  p = axis->degree, spans = CountSpans(axis), count = spans + 2 * p + 1;
  const PetscBool fit = KnotsFit(axis);
  PetscReal      *knots;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &knots));
  for (PetscInt j = 0; j < count; j++) {
    const PetscInt inside = PetscClipInterval(j, p, p + spans);

    knots[j] = fit ? axis->knots[inside] : (PetscReal)inside;
  }
  PetscCall(DMTHBSetKnots(dm, direction, count, knots));
  PetscCall(PetscFree(knots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A grid of one point is a span with a Dirichlet function at its end. */
PetscErrorCode PointGridDescribe(const PointGrid *grid, DM dm)
{
  GridAxis axis[3] = {{.degree = 1}, {.degree = 1}, {.degree = 1}};
  PetscInt dim     = 0;

  PetscFunctionBegin;
  for (PetscInt d = 0; d < grid->dim; d++)
    if (grid->axis[d].points > 1) axis[dim++] = ChooseSplines(grid->axis[d]);
  if (!dim) {
    axis[dim++] = ChooseSplines(grid->axis[0]);
    PetscCall(DMTHBSetDirichletSides(dm, 1, (PetscInt[]){2}));
  }
  PetscCall(DMSetDimension(dm, dim));
  PetscCall(DMTHBSetDof(dm, grid->dof));
  PetscCall(DMTHBSetDegree(dm, axis[0].degree, axis[1].degree, axis[2].degree));
  PetscCall(DMTHBSetPeriodic(dm, axis[0].periodic, axis[1].periodic, axis[2].periodic));
  for (PetscInt d = 0; d < dim; d++) PetscCall(SetKnots(dm, d, &axis[d]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PointGridGetRanges(const PointGrid *grid, GridRanges along[3])
{
  GridRanges *x = along, *y = along + 1, *z = along + 2;
  DM          da = (DM)grid->owner;

  PetscFunctionBegin;
  if (grid->ofPetIGA) PetscCall(PetIGAGetNodes(grid->owner, &da));
  PetscCall(
      DMDAGetInfo(da, NULL, &x->points, &y->points, &z->points, &x->ranges, &y->ranges, &z->ranges, NULL, NULL, NULL, NULL, NULL, NULL));
  PetscCall(DMDAGetOwnershipRanges(da, &x->length, &y->length, &z->length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where a point lies along one direction: in which of the ranks' ranges, how long that is, and at which place in it. */
typedef struct {
  PetscInt range, length, place;
} RangePlace;

static PetscErrorCode ListRangePlaces(GridRanges along, RangePlace *list[])
{
  PetscInt point = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(along.points, list));
  for (PetscInt r = 0; r < along.ranges; r++) {
    const PetscInt n = along.ranges > 1 ? along.length[r] : along.points;

    for (PetscInt k = 0; k < n; k++) (*list)[point++] = (RangePlace){r, n, k};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both the ranks, and the points of each, are counted with the first direction fastest. */
PetscErrorCode PointGridGetRowsOfPoints(const PointGrid *grid, PetscLayout rows, PetscInt dof, PetscInt n, PetscInt number[])
{
  GridRanges  axis[3];
  RangePlace *along[3];

  PetscFunctionBegin;
  PetscCall(PointGridGetRanges(grid, axis));
  for (PetscInt d = 0; d < 3; d++) PetscCall(ListRangePlaces(axis[d], &along[d]));
  for (PetscInt k = 0; k < n; k++) {
    if (number[k] < 0) continue;
    const PetscInt    line = number[k] / axis[0].points;
    const RangePlace *x = &along[0][number[k] % axis[0].points], *y = &along[1][line % axis[1].points],
                     *z = &along[2][line / axis[1].points];
    const PetscInt rank = x->range + axis[0].ranges * (y->range + axis[1].ranges * z->range);

    number[k] = rows->range[rank] + dof * (x->place + x->length * (y->place + y->length * z->place));
  }
  for (PetscInt d = 0; d < 3; d++) PetscCall(PetscFree(along[d]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
