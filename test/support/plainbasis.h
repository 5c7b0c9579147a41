/* The HB and THB bases of a plain mesh, from the definitions: Cox-de Boor, Boehm's knot insertion, and truncation by
   dropping coefficients. Nothing here shares code with the library. */
#pragma once
#include "support/patchfiles.h"
#include "support/plainmesh.h"

/* The basis of a mesh cut off at a level, without the Dirichlet functions, in natural order. */
typedef struct {
  const Plain *plain;
  PetscInt     top, count;
  PetscInt     first[PLAIN_LEVELS + 1]; /* of each level, among the functions */
  PetscInt    *mother;                  /* of each function, among the B-splines of its level */
  PetscInt     splines;                 /* of the top level */
  PetscBool   *inside[PLAIN_LEVELS];    /* for each B-spline: whether its support lies in the subdomain of its level */
} PlainBasis;

static inline Box PlainSplines(const Plain *plain, Index l)
{
  Box box = {{0, 0, 0}, {0, 0, 0}};

  for (PetscInt d = 0; d < 3; d++) box.hi[d] = plain->axis[l][d].count - plain->axis[l][d].degree - 1;
  return box;
}

static inline Box PlainSupport(const Plain *plain, Index l, const Index i[3])
{
  Box box;

  for (PetscInt d = 0; d < 3; d++) {
    box.lo[d] = plain->axis[l][d].cellAt[i[d]];
    box.hi[d] = plain->axis[l][d].cellAt[i[d] + plain->axis[l][d].degree + 1];
  }
  return box;
}

static inline PetscBool PlainIsDirichlet(const Plain *plain, const Box *splines, const Index i[3])
{
  for (PetscInt side = 0; side < 2 * plain->dim; side++)
    if (plain->sides >> side & 1 && i[side / 2] == (side % 2 ? splines->hi[side / 2] - 1 : 0)) return PETSC_TRUE;
  return PETSC_FALSE;
}

static inline PetscErrorCode PlainBasisCreate(const Plain *plain, PetscInt top, PlainBasis *basis)
{
  const Box finest = PlainSplines(plain, top);

  PetscFunctionBegin;
  *basis = (PlainBasis){.plain = plain, .top = top, .splines = BoxSize(&finest)};
  PetscCall(PetscMalloc1((top + 1) * basis->splines, &basis->mother));
  for (PetscInt l = 0; l <= top; l++) {
    const Box splines = PlainSplines(plain, l);

    PetscCall(PetscMalloc1(BoxSize(&splines), &basis->inside[l]));
    ForBox (i, &splines) {
      const Box      support = PlainSupport(plain, l, i);
      const PetscInt k       = BoxOffset(&splines, i);

      basis->inside[l][k] = (PetscBool)(PlainExists(plain, l, support.lo) && PlainCount(plain, l, support, ACTIVE) == BoxSize(&support));
      if (!basis->inside[l][k] || PlainIsDirichlet(plain, &splines, i)) continue;
      if (l == top || PlainCount(plain, l, support, REFINED) < BoxSize(&support)) basis->mother[basis->count++] = k;
    }
    basis->first[l + 1] = basis->count;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode PlainBasisFree(PlainBasis *basis)
{
  PetscFunctionBegin;
  for (PetscInt l = 0; l <= basis->top; l++) PetscCall(PetscFree(basis->inside[l]));
  PetscCall(PetscFree(basis->mother));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Inserts the midpoints of its cells into B-spline i, and returns how many B-splines of the next level it then is. */
static inline PetscInt Subdivide(const PlainAxis *axis, Index i, PetscReal weight[MAX_DEGREE + 2])
{
  const PetscInt p = axis->degree;
  PetscReal      t[2 * MAX_DEGREE + 3];
  PetscInt       n = 1;

  memcpy(t, axis->knot + i, (p + 2) * sizeof(*t));
  weight[0] = 1;
  if (!p) return n;
  for (PetscInt k = p; k >= 0; k--) {
    const PetscReal middle = (t[k] + t[k + 1]) / 2;

    if (t[k] == t[k + 1]) continue;
    weight[n] = 0;
    for (PetscInt j = n; j >= 0; j--) {
      const PetscReal share = middle <= t[j] ? 0 : middle >= t[j + p] ? 1 : (middle - t[j]) / (t[j + p] - t[j]);

      weight[j] = share * weight[j] + (j ? (1 - share) * weight[j - 1] : 0);
    }
    memmove(t + k + 2, t + k + 1, (n++ + p - k) * sizeof(*t));
    t[k + 1] = middle;
  }
  return n;
}

/* Adds the two-scale relation of `coarse`, on level l, to `fine`; or its transpose of `fine` to `coarse`. */
static inline void TwoScale(const Plain *plain, PetscInt l, PetscBool transpose, PetscReal coarse[], PetscReal fine[])
{
  const Box splines = PlainSplines(plain, l), next = PlainSplines(plain, l + 1);
  PetscReal weight[3][MAX_DEGREE + 2];
  Box       children;

  ForBox (i, &splines) {
    PetscReal *parent = coarse + BoxOffset(&splines, i);

    for (PetscInt d = 0; d < 3; d++) {
      children.lo[d] = i[d] + plain->axis[l][d].cellAt[i[d]];
      children.hi[d] = children.lo[d] + Subdivide(&plain->axis[l][d], i[d], weight[d]);
    }
    ForBox (j, &children) {
      const PetscReal w = weight[0][j[0] - children.lo[0]] * weight[1][j[1] - children.lo[1]] * weight[2][j[2] - children.lo[2]];

      if (transpose) *parent += w * fine[BoxOffset(&next, j)];
      else fine[BoxOffset(&next, j)] += w * *parent;
    }
  }
}

static inline void PlainTruncate(const PlainBasis *basis, PetscInt l, PetscReal coefficient[])
{
  const Box splines = PlainSplines(basis->plain, l);

  if (basis->plain->basis != DMTHB_BASIS_THB) return;
  for (PetscInt k = 0; k < BoxSize(&splines); k++)
    if (basis->inside[l][k]) coefficient[k] = 0;
}

/* From coefficients in the basis, `stride` apart, to those of the B-splines of the top level. */
static inline PetscErrorCode PlainExpand(const PlainBasis *basis, const PetscReal x[], PetscInt stride, PetscReal spline[])
{
  PetscReal *below;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(basis->splines, &below));
  for (PetscInt l = 0; l <= basis->top; l++) {
    if (l) PetscCall(PetscArraycpy(below, spline, basis->splines));
    PetscCall(PetscArrayzero(spline, basis->splines));
    if (l) TwoScale(basis->plain, l - 1, PETSC_FALSE, below, spline);
    PlainTruncate(basis, l, spline);
    for (PetscInt f = basis->first[l]; f < basis->first[l + 1]; f++) spline[basis->mother[f]] += x[f * stride];
  }
  PetscCall(PetscFree(below));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The transpose: from the values of a functional on the B-splines of the top level, which are lost, to those on the basis. */
static inline PetscErrorCode PlainCollect(const PlainBasis *basis, PetscReal spline[], PetscInt stride, PetscReal y[])
{
  PetscReal *above;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(basis->splines, &above));
  for (PetscInt l = basis->top; l >= 0; l--) {
    for (PetscInt f = basis->first[l]; f < basis->first[l + 1]; f++) y[f * stride] = spline[basis->mother[f]];
    PlainTruncate(basis, l, spline);
    PetscCall(PetscArraycpy(above, spline, basis->splines));
    PetscCall(PetscArrayzero(spline, basis->splines));
    if (l) TwoScale(basis->plain, l - 1, PETSC_TRUE, spline, above);
  }
  PetscCall(PetscFree(above));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The tensor-product B-splines that do not vanish at a point: their places, their values, and their three derivatives. */
typedef struct {
  PetscInt  count, place[(MAX_DEGREE + 1) * (MAX_DEGREE + 1) * (MAX_DEGREE + 1)];
  PetscReal value[(MAX_DEGREE + 1) * (MAX_DEGREE + 1) * (MAX_DEGREE + 1)][4];
} PointValues;

static inline PetscReal BSplineSlope(PetscInt p, const PetscReal t[], PetscReal u)
{
  return (p && t[p] > t[0] ? (PetscReal)p / (t[p] - t[0]) * BSpline(p - 1, t, u) : 0) -
         (p && t[p + 1] > t[1] ? (PetscReal)p / (t[p + 1] - t[1]) * BSpline(p - 1, t + 1, u) : 0);
}

/* The entries of u must be below 1. */
static inline void PlainEvaluate(const PlainAxis axis[3], const PetscReal u[3], PointValues *at)
{
  PetscReal factor[3][MAX_DEGREE + 1][2];
  Box       all = {{0, 0, 0}, {0, 0, 0}}, box;

  for (PetscInt d = 0; d < 3; d++) {
    const PetscInt p    = axis[d].degree;
    PetscInt       span = p;

    while (axis[d].knot[span + 1] <= u[d]) span++;
    all.hi[d] = axis[d].count - p - 1;
    box.lo[d] = span - p;
    box.hi[d] = span + 1;
    for (PetscInt k = 0; k <= p; k++) {
      factor[d][k][0] = BSpline(p, axis[d].knot + span - p + k, u[d]);
      factor[d][k][1] = BSplineSlope(p, axis[d].knot + span - p + k, u[d]);
    }
  }
  at->count = 0;
  ForBox (i, &box) {
    const PetscReal *x = factor[0][i[0] - box.lo[0]], *y = factor[1][i[1] - box.lo[1]], *z = factor[2][i[2] - box.lo[2]];

    for (PetscInt r = 0; r < 4; r++) at->value[at->count][r] = x[r == 1] * y[r == 2] * z[r == 3];
    at->place[at->count++] = BoxOffset(&all, i);
  }
}

/* The point of a cell that has the given coordinates in [0,1)^3; returns the size of the cell. */
static inline PetscReal PlainPoint(const Plain *plain, Index l, const Index cell[3], const PetscReal within[3], PetscReal u[3])
{
  PetscReal size = 1;

  for (PetscInt d = 0; d < 3; d++) {
    const PetscReal *knot = plain->axis[l][d].knot + plain->axis[l][d].span[cell[d]];

    u[d] = knot[0] + within[d] * (knot[1] - knot[0]);
    size *= knot[1] - knot[0];
  }
  return size;
}
