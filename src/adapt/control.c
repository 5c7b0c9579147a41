/* The control points of the geometry in the space: the THB coefficients of W x and of the weight function W.

   A THB coefficient is that of the mother B-spline on its own level. Along one direction, if the B-spline has the inner knots t_1 to t_p
   with the mean g, the coefficient of a spline f is the blossom of any of its pieces on the support,

     sum over r of f^(r)(g) e_r(t_1 - g, ..., t_p - g) (p - r)! / p!,

   where e_r is the elementary symmetric polynomial. If the B-splines do not hold those of the map, only the term f(g) is taken. */
#include "adapt/adapt.h"
#include "adapt/source.h"
#include "spline/bspline.h"

/* Whether the B-splines of level 0 span those of the map along direction d. */
static PetscBool KnotsHoldMap(const Knots *knots, const Nurbs *map, PetscInt d)
{
  const PetscInt   raised = knots->degree - map->degree[d];
  const PetscReal *knot   = map->knots[d];
  PetscInt         b = 1, repeats = 0;

  if (raised < 0) return PETSC_FALSE;
  for (PetscInt j = map->degree[d] + 1; j < map->points[d]; j++) {
    repeats = knot[j] == knot[j - 1] ? repeats + 1 : 1;
    while (b < knots->spans && knots->breaks[b] < knot[j] - NEAR_KNOTS) b++;
    if (b == knots->spans || knots->breaks[b] > knot[j] + NEAR_KNOTS) return PETSC_FALSE;
    if (1 + knots->surplus[b] - knots->surplus[b - 1] < repeats + raised) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

PetscBool SpaceHoldsGeometry(const Space *space, const Domain *domain)
{
  for (PetscInt k = 0; k < domain->patches; k++) {
    if (!domain->rational && NurbsIsRational(domain->patch[k])) return PETSC_FALSE;
    for (PetscInt d = 0; d < domain->dim; d++) {
      const Knots *knots = SpaceTensor(space, k)->knots[d];

      if (knots->periodic || !KnotsHoldMap(knots, domain->patch[k], d)) return PETSC_FALSE;
    }
  }
  return PETSC_TRUE;
}

typedef struct {
  const Nurbs  *map;
  const Tensor *tensor;
  PetscBool     held[3];
  Box           net;       /* the control points of the map that a tile needs */
  Rows          factor[3]; /* from those to the B-splines of the tile */
  Buffer        given, result;
  KroneckerWork work;
} Insertion;

/* The weights of the control points of the map, from the one that is returned on, in the coefficient of B-spline i. */
static PetscInt FindWeights(const Insertion *insertion, Index level, PetscInt d, Index i, PetscReal weight[])
{
  const Knots    *knots = insertion->tensor->knots[d];
  const Nurbs    *map   = insertion->map;
  const PetscInt  p = knots->degree, q = map->degree[d];
  const Index     cell  = (KnotsBreak(knots, level, i) + KnotsBreak(knots, level, i + p + 1)) / 2;
  const PetscReal lower = KnotsPosition(knots, level, cell);
  PetscReal       around[2 * MAX_DEGREE], symmetric[MAX_DEGREE + 1] = {1}, mean = 0, scale = 1;

  KnotsAround(knots, level, cell, around);
  const PetscReal *inner = around + (i - KnotsFirst(knots, level, cell));

  for (PetscInt j = 0; j < p; j++) mean += inner[j] / (PetscReal)p;
  for (PetscInt j = 0; j < p; j++)
    for (PetscInt r = j + 1; r > 0; r--) symmetric[r] += (inner[j] - mean) * symmetric[r - 1];
  const PetscReal greville = insertion->held[d] ? lower + mean : PetscClipInterval(lower + mean, 0, 1);
  const PetscInt  first    = NurbsFirst(map, d, insertion->held[d] ? lower + KnotsDistance(knots, level, cell, cell + 1) / 2 : greville);

  BSplineEvaluate(q, map->knots[d] + first + 1, greville, 0, weight);
  if (!insertion->held[d]) return first;
  for (PetscInt r = 1; r <= q; r++) {
    PetscReal derivative[MAX_GEOMETRY_DEGREE + 1];

    scale /= (PetscReal)(p - r + 1);
    if (r == 1) continue; /* e_1 vanishes at the mean */
    BSplineEvaluate(q, map->knots[d] + first + 1, greville, r, derivative);
    for (PetscInt k = 0; k <= q; k++) weight[k] += scale * symmetric[r] * derivative[k];
  }
  return first;
}

static PetscErrorCode SetFactor(Insertion *insertion, Index level, const Box *functions, PetscInt d)
{
  const Nurbs   *map   = insertion->map;
  const Knots   *knots = insertion->tensor->knots[d];
  const PetscInt q = map->degree[d], n = BoxWidth(functions, d);
  Rows          *factor = &insertion->factor[d];
  PetscReal      weight[MAX_GEOMETRY_DEGREE + 1];

  PetscFunctionBegin;
  insertion->net.lo[d] = PetscMax(NurbsFirst(map, d, KnotsPosition(knots, level, KnotsBreak(knots, level, functions->lo[d]))) - q, 0);
  insertion->net.hi[d] =
      NurbsFirst(map, d, KnotsPosition(knots, level, KnotsBreak(knots, level, functions->hi[d] + knots->degree))) + q + 1;
  PetscCall(RowsReset(factor, n, BoxWidth(&insertion->net, d), n * (q + 1)));
  for (Index i = functions->lo[d]; i < functions->hi[d]; i++) {
    const PetscInt first = FindWeights(insertion, level, d, i, weight) - (PetscInt)insertion->net.lo[d];

    for (PetscInt k = 0; k <= q; k++) RowsPut(factor, first + k, weight[k]);
    RowsEnd(factor);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InsertTile(Insertion *insertion, PetscInt tile, SlotSpline *points)
{
  const Space      *space     = &points->space;
  const Box        *functions = &space->tile[tile].functions, all = NurbsNet(insertion->map);
  const PetscInt   *slot = SpaceTileOwnedSlots(space, tile), n = BoxSize(functions);
  const Rows *const factor[] = {&insertion->factor[0], &insertion->factor[1], &insertion->factor[2]};
  PetscScalar      *given, *result;

  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) PetscCall(SetFactor(insertion, space->mesh->key[tile].level, functions, d));
  PetscCall(BufferGet(&insertion->given, BoxSize(&insertion->net), &given));
  PetscCall(BufferGet(&insertion->result, n, &result));
  for (PetscInt c = 0; c < points->dof; c++) {
    const PetscReal *control = insertion->map->control[c + 1 < points->dof ? c : WEIGHT];

    ForBox (i, &insertion->net) given[BoxOffset(&insertion->net, i)] = control[BoxOffset(&all, i)];
    PetscCall(KroneckerApply(factor, given, result, &insertion->work));
    for (PetscInt k = 0; k < n; k++)
      if (slot[k] >= 0) points->value[(size_t)slot[k] * points->dof + c] = result[k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasActiveSlot(const Space *space, PetscInt tile)
{
  const PetscInt *slot = SpaceTileOwnedSlots(space, tile), n = BoxSize(&space->tile[tile].functions);

  for (PetscInt k = 0; k < n; k++)
    if (slot[k] >= 0 && space->state[slot[k]] == ACTIVE) return PETSC_TRUE;
  return PETSC_FALSE;
}

PetscErrorCode FindControlPoints(const Space *space, const Domain *domain, PetscScalar position[], PetscScalar weight[])
{
  const size_t coordinates = domain->coordinates;
  Insertion    insertion   = {0};
  SlotSpline   points;

  PetscFunctionBegin;
  PetscCall(SlotSplineCreate(space, PETSC_TRUE, domain->coordinates + 1, &points));
  for (PetscInt t = 0; t < space->mesh->owned; t++) {
    const Index patch = space->mesh->key[t].patch;

    if (!HasActiveSlot(space, t)) continue;
    if (insertion.tensor != SpaceTensor(space, patch)) {
      insertion.tensor = SpaceTensor(space, patch);
      insertion.map    = domain->patch[patch];
      for (PetscInt d = 0; d < 3; d++) insertion.held[d] = KnotsHoldMap(insertion.tensor->knots[d], insertion.map, d);
    }
    PetscCall(InsertTile(&insertion, t, &points));
  }
  PetscCall(SlotSplineShare(&points));
  for (PetscInt s = 0; s < space->slots; s++) {
    const PetscScalar *homogeneous = points.value + s * (coordinates + 1);

    if (space->local[s] < 0) continue;
    if (weight) weight[space->local[s]] = homogeneous[coordinates];
    if (!position) continue;
    for (size_t c = 0; c < coordinates; c++) position[space->local[s] * coordinates + c] = homogeneous[c] / homogeneous[coordinates];
  }
  for (PetscInt d = 0; d < 3; d++) PetscCall(RowsFree(&insertion.factor[d]));
  PetscCall(BufferFree(&insertion.given));
  PetscCall(BufferFree(&insertion.result));
  PetscCall(KroneckerWorkFree(&insertion.work));
  PetscCall(SlotSplineFree(&points));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The THB basis is a partition of unity, and in the rational one the coefficients are the weights. */
PetscErrorCode FindCoefficientsOfOne(const Space *space, const Domain *domain, PetscScalar *one[])
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(space->locals, one));
  for (PetscInt k = 0; k < space->locals; k++) (*one)[k] = 1;
  if (domain->rational) PetscCall(FindControlPoints(space, domain, NULL, *one));
  PetscCall(ConvertFromTruncated(space, 1, *one));
  PetscFunctionReturn(PETSC_SUCCESS);
}
