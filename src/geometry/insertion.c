/* Knot insertion and removal in one direction of a patch. */
#include "reader/reader.h"

/* Fine coefficient j is the sum over k of weight[j * width + k] times coarse coefficient first[j] + k. It acts on `outer` blocks
   of coefficients, each coefficient being `inner` consecutive reals. */
typedef struct {
  PetscInt   coarse, fine, width, inner, outer;
  PetscInt  *first;
  PetscReal *weight;
} Insertion;

/* The blossom at u[0], ..., u[p-1] of the polynomial on the span [t[0], t[1]), as weights of the span's p + 1 coefficients. */
static void Blossom(PetscInt p, const PetscReal t[], const PetscReal u[], PetscReal weight[])
{
  weight[0] = 1;
  for (PetscInt k = 1; k <= p; k++) {
    weight[k] = 0;
    for (PetscInt j = k - 1; j >= 0; j--) {
      const PetscReal left = t[j + 1 - k], right = t[j + 1], share = (u[k - 1] - left) / (right - left);

      weight[j + 1] += share * weight[j];
      weight[j] *= 1 - share;
    }
  }
}

/* The Oslo algorithm: a coefficient is the blossom, at its inner knots, of the first piece in its support. */
static PetscErrorCode InsertionCreate(const Spline *spline, PetscInt d, const Knots *coarse, const Knots *fine, Insertion *r)
{
  const PetscInt p = coarse->degree;

  PetscFunctionBegin;
  *r = (Insertion){KnotsFunctions(coarse), KnotsFunctions(fine), p + 1, 4, 1, NULL, NULL};
  for (PetscInt e = 0; e < d; e++) r->inner *= KnotsFunctions(&spline->knots[e]);
  for (PetscInt e = d + 1; e < spline->dim; e++) r->outer *= KnotsFunctions(&spline->knots[e]);
  PetscCall(PetscMalloc2(r->fine, &r->first, (size_t)r->fine * r->width, &r->weight));
  for (PetscInt j = 0, span = p; j < r->fine; j++) {
    while (coarse->value[span + 1] <= fine->value[j]) span++;
    r->first[j] = span - p;
    Blossom(p, coarse->value + span, fine->value + j + 1, r->weight + (size_t)j * r->width);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AddMultiple(PetscInt n, PetscReal factor, const PetscReal x[], PetscReal y[])
{
  for (PetscInt i = 0; i < n; i++) y[i] += factor * x[i];
}

/* The image of `in`, or with `transpose` its image under the transpose, in new memory. */
static PetscErrorCode InsertionApply(const Insertion *r, PetscBool transpose, const PetscReal in[], PetscReal **out)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1((size_t)r->outer * (transpose ? r->coarse : r->fine) * r->inner, out));
  for (size_t o = 0; o < (size_t)r->outer; o++)
    for (size_t j = 0; j < (size_t)r->fine; j++)
      for (PetscInt k = 0; k < r->width; k++) {
        const size_t fine = (o * r->fine + j) * r->inner, coarse = (o * r->coarse + r->first[j] + k) * r->inner;

        AddMultiple(r->inner, r->weight[j * r->width + k], in + (transpose ? fine : coarse), *out + (transpose ? coarse : fine));
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The U of R^T R = U^T D^-1 U, where D is the diagonal of U. Entry (i, i + k) is band[i * width + k]. */
static void FactorNormalMatrix(const Insertion *r, PetscReal band[])
{
  const size_t w = r->width;

  for (PetscInt j = 0; j < r->fine; j++)
    for (PetscInt k = 0; k < r->width; k++)
      AddMultiple(r->width - k, r->weight[j * w + k], r->weight + j * w + k, band + (r->first[j] + k) * w);
  for (PetscInt i = 0; i < r->coarse; i++)
    for (PetscInt k = 1; k < PetscMin(r->width, r->coarse - i); k++)
      AddMultiple(r->width - k, -band[i * w + k] / band[i * w], band + i * w + k, band + (i + k) * w);
}

static void SolveNormalEquations(const Insertion *r, const PetscReal band[], PetscReal x[])
{
  const size_t w = r->width, n = r->inner;

  for (PetscInt i = 0; i < r->coarse; i++) {
    for (PetscInt c = 0; c < r->inner; c++) x[i * n + c] /= band[i * w];
    for (PetscInt k = 1; k < PetscMin(r->width, r->coarse - i); k++) AddMultiple(r->inner, -band[i * w + k], x + i * n, x + (i + k) * n);
  }
  for (PetscInt i = r->coarse - 1; i >= 0; i--)
    for (PetscInt k = 1; k < PetscMin(r->width, r->coarse - i); k++)
      AddMultiple(r->inner, -band[i * w + k] / band[i * w], x + (i + k) * n, x + i * n);
}

/* The coarse coefficients that come closest to the fine ones. Least squares keep rounding errors from growing level by level, as
   they would by extrapolation. */
static PetscErrorCode InsertionInvert(const Insertion *r, const PetscReal fine[], PetscReal **coarse)
{
  PetscReal *band;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1((size_t)r->coarse * r->width, &band));
  FactorNormalMatrix(r, band);
  PetscCall(InsertionApply(r, PETSC_TRUE, fine, coarse));
  for (size_t o = 0; o < (size_t)r->outer; o++) SolveNormalEquations(r, band, *coarse + o * r->coarse * r->inner);
  PetscCall(PetscFree(band));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Replace(Spline *spline, PetscInt d, Knots knots, PetscReal points[])
{
  PetscFunctionBegin;
  PetscCall(PetscFree(spline->knots[d].value));
  PetscCall(PetscFree(spline->point));
  spline->knots[d] = knots;
  spline->point    = (PetscReal(*)[4])points;
  spline->points   = points ? (PetscInt)SplineFunctions(spline) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplineInsertKnots(Spline *spline, PetscInt d, Knots knots)
{
  PetscReal *fine = NULL;
  Insertion  r;

  PetscFunctionBegin;
  if (spline->point) {
    PetscCall(InsertionCreate(spline, d, &spline->knots[d], &knots, &r));
    PetscCall(InsertionApply(&r, PETSC_FALSE, (PetscReal *)spline->point, &fine));
    PetscCall(PetscFree2(r.first, r.weight));
  }
  PetscCall(Replace(spline, d, knots, fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplineRemoveKnots(Spline *spline, PetscInt d, Knots knots, PetscBool *removed)
{
  const PetscReal rounding = 1e-11 * SplineReach(spline, 0, 3); /* room for what removal in other directions has amplified */
  PetscReal      *coarse, *back;
  Insertion       r;

  PetscFunctionBegin;
  PetscCall(InsertionCreate(spline, d, &knots, &spline->knots[d], &r));
  PetscCall(InsertionInvert(&r, (PetscReal *)spline->point, &coarse));
  PetscCall(InsertionApply(&r, PETSC_FALSE, coarse, &back));
  *removed = PETSC_TRUE;
  for (PetscInt i = 0; i < spline->points; i++)
    for (PetscInt c = 0; c < 3; c++)
      if (!(PetscAbsReal(back[4 * i + c] - spline->point[i][c]) <= rounding)) *removed = PETSC_FALSE;
  PetscCall(PetscFree(back));
  PetscCall(PetscFree2(r.first, r.weight));
  if (*removed) PetscCall(Replace(spline, d, knots, coarse));
  else {
    PetscCall(PetscFree(knots.value));
    PetscCall(PetscFree(coarse));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
