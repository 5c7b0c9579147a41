/* Knot insertion and removal in one direction of a patch. */
#include "geometry/spline.h"
#include "spline/bspline.h"
#include "spline/kronecker.h"

/* The matrix R from the coefficients on coarse knots to those on fine ones. The control points are an array [outer][n][inner] of
   reals, and R acts on its middle index: `inner` covers the four coordinates and the faster directions, `outer` the slower ones. */
typedef struct {
  Rows     matrix; /* each row has degree + 1 entries, in consecutive columns */
  PetscInt inner, outer;
} Insertion;

/* The Oslo algorithm: row j holds the blossoms, at the inner knots of fine B-spline j, of the coarse B-splines on the span in which
   its support starts. */
static PetscErrorCode InsertionCreate(const Spline *spline, PetscInt d, const KnotVector *coarse, const KnotVector *fine,
                                      Insertion *insertion)
{
  const PetscInt p = coarse->degree, rows = KnotVectorFunctions(fine);
  PetscInt       first = 0;

  PetscFunctionBegin;
  *insertion = (Insertion){.inner = 4, .outer = 1};
  for (PetscInt e = 0; e < d; e++) insertion->inner *= KnotVectorFunctions(&spline->knots[e]);
  for (PetscInt e = d + 1; e < spline->dim; e++) insertion->outer *= KnotVectorFunctions(&spline->knots[e]);
  PetscCall(RowsReset(&insertion->matrix, rows, KnotVectorFunctions(coarse), rows * (p + 1)));
  for (PetscInt j = 0; j < rows; j++) {
    PetscReal weight[MAX_GEOMETRY_DEGREE + 1];

    while (coarse->value[first + p + 1] <= fine->value[j]) first++;
    BSplineBlossom(p, coarse->value + first + 1, fine->value + j + 1, weight);
    for (PetscInt k = 0; k <= p; k++) RowsPut(&insertion->matrix, first + k, weight[k]);
    RowsEnd(&insertion->matrix);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Applies R or its transpose to control points. The result is in new memory. */
static PetscErrorCode InsertionApply(const Insertion *insertion, const Rows *matrix, const PetscReal in[], PetscReal **out)
{
  const size_t before = (size_t)matrix->columns * insertion->inner, after = (size_t)matrix->count * insertion->inner;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(insertion->outer * after, out));
  for (PetscInt o = 0; o < insertion->outer; o++)
    FactorApply(matrix, 0, matrix->count, insertion->inner, in + o * before, *out + o * after);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AddMultiple(PetscInt n, PetscReal factor, const PetscReal x[], PetscReal y[])
{
  for (PetscInt i = 0; i < n; i++) y[i] += factor * x[i];
}

/* The U of R^T R = U^T D^-1 U, where D is the diagonal of U. Entry (i, i + k) is band[i * width + k], which starts as zero. */
static void FactorNormalMatrix(const Rows *matrix, PetscInt width, PetscReal band[])
{
  for (PetscInt j = 0; j < matrix->count; j++) {
    const SparseRow row = RowsGet(matrix, j);

    for (PetscInt k = 0; k < width; k++)
      for (PetscInt l = k; l < width; l++) band[row.column[k] * width + l - k] += row.value[k] * row.value[l];
  }
  for (PetscInt i = 0; i < matrix->columns; i++) {
    PetscReal *row = band + (size_t)i * width;

    for (PetscInt k = 1; k < PetscMin(width, matrix->columns - i); k++)
      AddMultiple(width - k, -row[k] / row[0], row + k, row + (size_t)k * width);
  }
}

/* Solves U^T D^-1 U x = b in place, for an array x[n][inner]. */
static void SolveNormalEquations(PetscInt n, PetscInt width, const PetscReal band[], PetscInt inner, PetscReal x[])
{
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal *row = band + (size_t)i * width;
    PetscReal       *xi  = x + (size_t)i * inner;

    for (PetscInt c = 0; c < inner; c++) xi[c] /= row[0];
    for (PetscInt k = 1; k < PetscMin(width, n - i); k++) AddMultiple(inner, -row[k], xi, xi + (size_t)k * inner);
  }
  for (PetscInt i = n - 1; i >= 0; i--) {
    const PetscReal *row = band + (size_t)i * width;
    PetscReal       *xi  = x + (size_t)i * inner;

    for (PetscInt k = 1; k < PetscMin(width, n - i); k++) AddMultiple(inner, -row[k] / row[0], xi + (size_t)k * inner, xi);
  }
}

/* The coarse coefficients that come closest to the fine ones. Least squares keep rounding errors from growing level by level, as
   they would by extrapolation. */
static PetscErrorCode InsertionInvert(const Insertion *insertion, PetscInt degree, const PetscReal fine[], PetscReal **coarse)
{
  const PetscInt n = insertion->matrix.columns, width = degree + 1;
  Rows           transpose = {0};
  PetscReal     *band;

  PetscFunctionBegin;
  PetscCall(RowsTransposeInto(&insertion->matrix, &transpose));
  PetscCall(InsertionApply(insertion, &transpose, fine, coarse));
  PetscCall(RowsFree(&transpose));
  PetscCall(PetscCalloc1((size_t)n * width, &band));
  FactorNormalMatrix(&insertion->matrix, width, band);
  for (PetscInt o = 0; o < insertion->outer; o++)
    SolveNormalEquations(n, width, band, insertion->inner, *coarse + (size_t)o * n * insertion->inner);
  PetscCall(PetscFree(band));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Replace(Spline *spline, PetscInt d, KnotVector knots, PetscReal points[])
{
  PetscFunctionBegin;
  PetscCall(PetscFree(spline->knots[d].value));
  PetscCall(PetscFree(spline->point));
  spline->knots[d] = knots;
  spline->point    = (PetscReal(*)[4])points;
  spline->points   = points ? (PetscInt)SplineFunctions(spline) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplineInsertKnots(Spline *spline, PetscInt d, KnotVector knots)
{
  PetscReal *fine = NULL;
  Insertion  insertion;

  PetscFunctionBegin;
  if (spline->point) {
    PetscCall(InsertionCreate(spline, d, &spline->knots[d], &knots, &insertion));
    PetscCall(InsertionApply(&insertion, &insertion.matrix, (PetscReal *)spline->point, &fine));
    PetscCall(RowsFree(&insertion.matrix));
  }
  PetscCall(Replace(spline, d, knots, fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplineRemoveKnots(Spline *spline, PetscInt d, KnotVector knots, PetscBool *removed)
{
  const PetscReal rounding = 1e-11 * SplineLargestCoordinate(spline, 0, 3); /* room for what removal in other directions has amplified */
  PetscReal      *coarse, *back;
  Insertion       insertion;

  PetscFunctionBegin;
  PetscCall(InsertionCreate(spline, d, &knots, &spline->knots[d], &insertion));
  PetscCall(InsertionInvert(&insertion, knots.degree, (PetscReal *)spline->point, &coarse));
  PetscCall(InsertionApply(&insertion, &insertion.matrix, coarse, &back));
  *removed = PETSC_TRUE;
  for (PetscInt i = 0; i < spline->points; i++)
    for (PetscInt c = 0; c < 3; c++)
      if (!(PetscAbsReal(back[4 * i + c] - spline->point[i][c]) <= rounding)) *removed = PETSC_FALSE;
  PetscCall(PetscFree(back));
  PetscCall(RowsFree(&insertion.matrix));
  if (*removed) PetscCall(Replace(spline, d, knots, coarse));
  else {
    PetscCall(PetscFree(knots.value));
    PetscCall(PetscFree(coarse));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
