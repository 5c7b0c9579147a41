/* How thick a cut cell is behind its cut. For all polynomials g of the degrees of the splines,

     the integral of g^2 over the cut  <=  C  times that over the cell's part of the domain,

   where C is the largest eigenvalue of the two mass matrices. Behind a face of a whole cell of thickness h it is (p + 1)^2 / h, and the
   same formula here defines h. So the penalty that makes Nitsche's method stable on whole cells does so on every cut.

   The matrices are those of Legendre's polynomials on the smallest box around the part, which keeps them well conditioned on slivers.

   On a long sliver C grows without bound, and with it the error of the gradient and the condition number. The cause is the term t^p of a
   spline, with t the distance from the face that the sliver leans on. All other terms go on from the cell behind it, which keeps them in
   check. So there the derivative of that term is damped, and C falls with the square of the damping. For a sliver of the thickness d this
   changes a flux by less than d^(p - 1) times derivative p of the solution. The idea is that of Buffa, Puppi and Vazquez (SIAM J. Numer.
   Anal. 58, 2020), but it couples no functions that do not share a cell. */
#include "assembly/grid.h"
#include "spline/bspline.h"
#include <petscblaslapack.h>

/* The power method comes within a few percent of C in so many steps. */
#define STEPS 12
/* Polynomials with less than this share of the mass are lost in rounding. */
#define NEGLIGIBLE 1e-13
/* Damping starts where C times the measure of the cut is so many times that of a face of a whole cell. */
#define MOST_SLENDER 30

static void EvaluateLegendre(PetscInt count, PetscReal t, PetscReal value[])
{
  for (PetscInt k = 0; k < count; k++) {
    const PetscReal n = (PetscReal)k;

    value[k] = k == 0 ? 1 : k == 1 ? t : ((2 * n - 1) * t * value[k - 1] - (n - 1) * value[k - 2]) / n;
  }
}

/* The mass matrices of the first `inner` points, and of the others. */
static PetscErrorCode AddMasses(Grid *grid, PetscInt inner, PetscInt all, const ScatteredPoint point[], PetscScalar *const mass[2])
{
  PetscInt   functions[3], row[3], column[3], size = 1;
  PetscReal *value[3], *weight;
  Buffer     work = {0};

  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) {
    functions[d] = grid->tensor->knots[d]->degree + 1;
    column[d]    = size;
    size *= functions[d];
  }
  PetscCall(PetscMalloc4(all * functions[0], &value[0], all * functions[1], &value[1], all * functions[2], &value[2], all, &weight));
  for (PetscInt d = 0; d < 3; d++) {
    PetscReal lo = 1, hi = 0;

    for (PetscInt k = 0; k < all; k++) {
      lo        = PetscMin(lo, point[k].u[d]);
      hi        = PetscMax(hi, point[k].u[d]);
      weight[k] = point[k].weight;
    }
    for (PetscInt k = 0; k < all; k++)
      EvaluateLegendre(functions[d], hi > lo ? 2 * (point[k].u[d] - lo) / (hi - lo) - 1 : 0, value[d] + (size_t)k * functions[d]);
    row[d] = column[d] * size;
  }
  for (PetscInt m = 0; m < 2; m++) {
    const size_t   first = m ? inner : 0;
    const TermList term  = {.count = 1, .coefficient = {weight + first}};
    ScatteredBasis basis;

    for (PetscInt d = 0; d < 3; d++) {
      basis.functions[d] = functions[d];
      basis.value[d][0]  = value[d] + first * functions[d];
    }
    PetscCall(ScatteredAddForm(m ? all - inner : inner, point + first, &basis, &term, row, column, mass[m], &work));
  }
  PetscCall(PetscFree4(value[0], value[1], value[2], weight));
  PetscCall(BufferFree(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest eigenvalue of M^-1 B. With y = B x and z = M^-1 y, it is at least y . z / y . x. M is overwritten. */
static PetscErrorCode FindLargestEigenvalue(PetscBLASInt n, PetscScalar M[], const PetscScalar B[], PetscScalar x[], PetscReal *largest)
{
  const PetscBLASInt one  = 1;
  const PetscScalar  unit = 1, zero = 0;
  PetscScalar       *y = x + n, trace = 0;
  PetscBLASInt       info;

  PetscFunctionBegin;
  for (size_t i = 0; i < (size_t)n; i++) trace += M[i * n + i];
  for (size_t i = 0; i < (size_t)n; i++) {
    M[i * n + i] += NEGLIGIBLE * trace;
    x[i] = 1 / (1 + (PetscReal)i);
  }
  PetscCallBLAS("LAPACKpotrf", LAPACKpotrf_("L", &n, M, &n, &info));
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK's potrf has failed with code %d", (int)info);
  for (PetscInt step = 0; step < STEPS; step++) {
    PetscScalar before = 0, after = 0;

    PetscCallBLAS("BLASgemv", BLASgemv_("N", &n, &n, &unit, B, &n, x, &one, &zero, y, &one));
    for (PetscInt i = 0; i < n; i++) before += y[i] * x[i];
    PetscCall(PetscArraycpy(x, y, n));
    PetscCallBLAS("LAPACKpotrs", LAPACKpotrs_("L", &n, &one, M, &n, x, &n, &info));
    for (PetscInt i = 0; i < n; i++) after += y[i] * x[i];
    *largest = after / before;
    for (PetscInt i = 0; i < n; i++) x[i] /= *largest;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindTraceConstant(Grid *grid)
{
  const size_t n      = BoxSize(&grid->functions);
  PetscInt     count  = 0;
  Buffer       points = {0};
  PetscScalar *mass[2], *vectors;

  PetscFunctionBegin;
  PetscCall(GridAppendPoints(grid, -1, &points, &count));
  const PetscInt inner = count;

  PetscCall(GridAppendPoints(grid, CUT_SIDE, &points, &count));
  PetscCall(PetscCalloc3(n * n, &mass[0], n * n, &mass[1], 2 * n, &vectors));
  PetscCall(AddMasses(grid, inner, count, points.data, mass));
  PetscCall(FindLargestEigenvalue((PetscBLASInt)n, mass[0], mass[1], vectors, &grid->cut->trace));
  PetscCall(PetscFree3(mass[0], mass[1], vectors));
  PetscCall(BufferFree(&points));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes a share of the derivative of t^p from the table of first derivatives. */
static void DampHighestTerm(Grid *grid, PetscReal share)
{
  const PetscInt  d = grid->cut->leansOn / 2, end = grid->cut->leansOn % 2;
  const Knots    *knots = grid->tensor->knots[d];
  const PetscInt  p     = knots->degree;
  const PetscReal width = KnotsDistance(knots, grid->level, grid->cells.lo[d], grid->cells.hi[d]);
  PetscReal       knot[2 * MAX_DEGREE], highest[MAX_DEGREE + 1];

  KnotsAround(knots, grid->level, grid->cells.lo[d], knot);
  BSplineEvaluate(p, knot, 0, p, highest);
  for (PetscInt k = 0; k < grid->size; k++) {
    PetscReal term = share;

    for (PetscInt r = 1; r < p; r++) term *= width * (grid->point[k].u[d] - (PetscReal)end) / (PetscReal)r;
    for (PetscInt i = 0; i <= p; i++) RowsGet(&grid->basis[d][1], k).value[i] -= term * highest[i];
  }
}

PetscErrorCode GridStabiliseCut(Grid *grid, PetscReal h[])
{
  const PetscReal whole   = (PetscReal)PetscSqr(GridLargestDegree(grid) + 1);
  PetscReal       measure = 0;

  PetscFunctionBegin;
  if (grid->cut->trace == 0) PetscCall(FindTraceConstant(grid));
  for (PetscInt k = 0; k < grid->size; k++) measure += grid->point[k].weight;
  const PetscReal C = grid->cut->leansOn < 0 ? grid->cut->trace : PetscMin(grid->cut->trace, MOST_SLENDER * whole / PetscMin(measure, 1));

  if (C < grid->cut->trace && grid->order > 0) DampHighestTerm(grid, 1 - PetscSqrtReal(C / grid->cut->trace));
  for (PetscInt k = 0; k < grid->size; k++) h[k] = whole / (C * GridNormalLength(grid, k));
  PetscFunctionReturn(PETSC_SUCCESS);
}
