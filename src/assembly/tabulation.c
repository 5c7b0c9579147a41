/* At each point of a cell, the (p + 1)^dim B-splines N of its level are products of univariate ones, and so are their derivatives N_a
   and N_ab by the parameters. With J^-1 the inverse of the map's Jacobian, the derivatives by the coordinates are

     grad N = J^-T (N_a),    Hess N = J^-T (N_ab - grad N . x_ab) J^-1.

   On a curve or a surface, with the pseudo-inverse for J^-1, these are the tangential gradient and the covariant Hessian.

   In the rational basis, N / W and its derivatives take the place of N; derivatives.c has the formulas.

   Basis function j is the sum over i of E_ij N_i, where E is the extraction matrix of the cell (CellBasis). On most cells E is the
   identity, and the B-splines are written straight to the result.

   The result is stored point after point. For n functions a point has n values, then n x 3 first derivatives, and then n x 3 x 3 second
   derivatives, as far as they are asked for. */
#include "assembly/tabulation.h"

/* The numbers that each function has at a point, up to each order of derivatives. */
static const size_t NUMBERS[] = {1, 1 + 3, 1 + 3 + 9};

/* The functions at one point. Derivatives that are not asked for are not there. */
typedef struct {
  PetscReal *value, (*gradient)[3], (*hessian)[3][3];
} PointValues;

static PointValues PointValuesAt(PetscReal memory[], size_t functions, PetscInt derivatives)
{
  return (PointValues){memory, derivatives > 0 ? (PetscReal(*)[3])(memory + NUMBERS[0] * functions) : NULL,
                       derivatives > 1 ? (PetscReal(*)[3][3])(memory + NUMBERS[1] * functions) : NULL};
}

/* The derivative of the homogeneous coordinate c by parameters a and b, either of which is -1 for none. */
static PetscErrorCode Differentiate(Grid *grid, PetscInt c, PetscInt a, PetscInt b, PetscReal value[])
{
  const PetscInt order[] = {(a == 0) + (b == 0), (a == 1) + (b == 1), (a == 2) + (b == 2)};

  return GridEvaluateMap(grid, c, order, value);
}

/* From (w x)_ab to x_ab, by Leibniz's rule: (w x)_ab = w x_ab + w_a x_b + w_b x_a + w_ab x. */
static PetscErrorCode Dehomogenise(Grid *grid, PetscInt c, PetscInt a, PetscInt b, PetscReal work[], PetscReal second[])
{
  const size_t     n = grid->size;
  const PetscReal *x = grid->x[c];
  PetscReal       *w = work, *wa = w + n, *wb = wa + n, *wab = wb + n, *wxa = wab + n, *wxb = wxa + n;

  PetscFunctionBegin;
  PetscCall(Differentiate(grid, 3, -1, -1, w));
  PetscCall(Differentiate(grid, 3, a, -1, wa));
  PetscCall(Differentiate(grid, 3, b, -1, wb));
  PetscCall(Differentiate(grid, 3, a, b, wab));
  PetscCall(Differentiate(grid, c, a, -1, wxa));
  PetscCall(Differentiate(grid, c, b, -1, wxb));
  for (size_t k = 0; k < n; k++) {
    const PetscReal xa = (wxa[k] - x[k] * wa[k]) / w[k], xb = (wxb[k] - x[k] * wb[k]) / w[k];

    second[k] = (second[k] - xa * wb[k] - xb * wa[k] - x[k] * wab[k]) / w[k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TabulationSetGrid(Tabulation *t, Grid *grid)
{
  const PetscInt dim = grid->dim;
  PetscReal     *work, *next;

  PetscFunctionBegin;
  if (t->derivatives < 2) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BufferGet(&t->mapHessianMemory, (size_t)grid->size * (6 + (grid->coordinates + grid->divided) * dim * (dim + 1) / 2), &work));
  next = work + (size_t)6 * grid->size;
  for (PetscInt c = 0; c < grid->coordinates; c++)
    for (PetscInt a = 0; a < dim; a++)
      for (PetscInt b = 0; b <= a; b++) {
        t->mapHessian[c][a][b] = t->mapHessian[c][b][a] = next;
        PetscCall(Differentiate(grid, c, a, b, next));
        if (grid->rational) PetscCall(Dehomogenise(grid, c, a, b, work, next));
        next += grid->size;
      }
  if (!grid->divided) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt a = 0; a < dim; a++)
    for (PetscInt b = 0; b <= a; b++) {
      t->mapHessian[WEIGHT][a][b] = t->mapHessian[WEIGHT][b][a] = next;
      PetscCall(Differentiate(grid, WEIGHT, a, b, next));
      next += grid->size;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the B-splines of a cell need at one point. */
typedef struct {
  PetscInt         count[3];
  const PetscReal *along[3][MAX_ORDER + 1]; /* by direction and derivative */
  PetscReal        inverse[3][3], mapHessian[3][3][3];
} PointFactors;

/* The derivative of B-spline i by parameters a and b, either of which is -1 for none. */
INLINED PetscReal Partial(PetscInt dim, const PointFactors *factors, const PetscInt i[3], PetscInt a, PetscInt b)
{
  PetscReal product = 1;

  for (PetscInt d = 0; d < dim; d++) product *= factors->along[d][(a == d) + (b == d)][i[d]];
  return product;
}

/* The chain rule, N_ab = x_a . H x_b + grad N . x_ab, solved for H. */
INLINED void GetHessian(PetscInt dim, PetscInt coordinates, const PointFactors *factors, const PetscInt i[3], const PetscReal gradient[3],
                        PetscReal hessian[3][3])
{
  PetscReal half[3][3] = {{0}}, whole[3][3] = {{0}};

  for (PetscInt a = 0; a < dim; a++)
    for (PetscInt b = 0; b < dim; b++) {
      PetscReal second = Partial(dim, factors, i, a, b);

      for (PetscInt c = 0; c < coordinates; c++) second -= gradient[c] * factors->mapHessian[c][a][b];
      for (PetscInt e = 0; e < coordinates; e++) half[a][e] += second * factors->inverse[b][e];
    }
  for (PetscInt a = 0; a < dim; a++)
    for (PetscInt c = 0; c < coordinates; c++)
      for (PetscInt e = 0; e < coordinates; e++) whole[c][e] += factors->inverse[a][c] * half[a][e];
  memcpy(hessian, whole, sizeof(whole));
}

INLINED void EvaluateSplinesIn(PetscInt dim, PetscInt coordinates, const PointFactors *restrict factors, PointValues result)
{
  PetscInt next = 0;

  for (PetscInt z = 0; z < factors->count[2]; z++)
    for (PetscInt y = 0; y < factors->count[1]; y++)
      for (PetscInt x = 0; x < factors->count[0]; x++) {
        const PetscInt k           = next++;
        const PetscInt i[]         = {x, y, z};
        PetscReal      gradient[3] = {0, 0, 0};

        result.value[k] = Partial(dim, factors, i, -1, -1);
        if (!result.gradient) continue;
        for (PetscInt a = 0; a < dim; a++)
          for (PetscInt c = 0; c < coordinates; c++) gradient[c] += Partial(dim, factors, i, a, -1) * factors->inverse[a][c];
        for (PetscInt c = 0; c < 3; c++) result.gradient[k][c] = gradient[c];
        if (result.hessian) GetHessian(dim, coordinates, factors, i, gradient, result.hessian[k]);
      }
}

/* The dimensions are constants in each branch, so that the compiler unrolls the loops over them. Factors beyond them are 0. */
VECTORISED static void EvaluateSplines(PetscInt dim, PetscInt coordinates, const PointFactors *factors, PointValues result)
{
  if (dim == 3) EvaluateSplinesIn(3, 3, factors, result);
  else if (dim == 2 && coordinates == 2) EvaluateSplinesIn(2, 2, factors, result);
  else if (dim == 2) EvaluateSplinesIn(2, 3, factors, result);
  else if (coordinates == 1) EvaluateSplinesIn(1, 1, factors, result);
  else EvaluateSplinesIn(1, 3, factors, result);
}

/* functions += E^T splines, where row i of `weights` is that of B-spline i in E. */
VECTORISED static void Combine(const Rows *weights, PointValues splines, PointValues functions)
{
  for (PetscInt i = 0; i < weights->count; i++)
    for (PetscInt k = weights->start[i]; k < weights->start[i + 1]; k++) {
      const PetscInt  j      = weights->column[k];
      const PetscReal weight = weights->value[k];

      functions.value[j] += weight * splines.value[i];
      if (!functions.gradient) continue;
      for (PetscInt c = 0; c < 3; c++) functions.gradient[j][c] += weight * splines.gradient[i][c];
      if (!functions.hessian) continue;
      for (PetscInt c = 0; c < 3; c++)
        for (PetscInt e = 0; e < 3; e++) functions.hessian[j][c][e] += weight * splines.hessian[i][c][e];
    }
}

/* The Hessian of W over W at point k, by the coordinates, given its gradient over W. */
static void GetWeightHessian(const Tabulation *t, const Grid *grid, PetscInt k, const PetscReal slope[3], PetscReal hessian[3][3])
{
  for (PetscInt a = 0; a < grid->dim; a++)
    for (PetscInt b = 0; b < grid->dim; b++) {
      PetscReal second = t->mapHessian[WEIGHT][a][b][k] * grid->reciprocal[k];

      for (PetscInt c = 0; c < PetscMin(grid->coordinates, 3); c++) second -= slope[c] * t->mapHessian[c][a][b][k];
      for (PetscInt c = 0; c < PetscMin(grid->coordinates, 3); c++)
        for (PetscInt e = 0; e < PetscMin(grid->coordinates, 3); e++)
          hessian[c][e] += grid->inverse[a][c][k] * second * grid->inverse[b][e][k];
    }
}

/* Divides n functions by W at point k. Leibniz's rule holds for derivatives by the coordinates as it does for those by the parameters. */
static void DivideByWeight(const Tabulation *t, const Grid *grid, PetscInt k, PetscInt n, PointValues functions)
{
  const PetscReal reciprocal = grid->reciprocal[k];
  PetscReal       slope[3] = {0, 0, 0}, curvature[3][3] = {{0}};

  for (PetscInt a = 0; a < grid->dim; a++)
    for (PetscInt c = 0; c < PetscMin(grid->coordinates, 3); c++) slope[c] += grid->weightSlope[a][k] * grid->inverse[a][c][k];
  if (functions.hessian) GetWeightHessian(t, grid, k, slope, curvature);
  for (PetscInt j = 0; j < n; j++) {
    functions.value[j] *= reciprocal;
    if (!functions.gradient) continue;
    const PetscReal value    = functions.value[j];
    PetscReal      *gradient = functions.gradient[j];

    for (PetscInt c = 0; c < 3; c++) gradient[c] = gradient[c] * reciprocal - value * slope[c];
    if (!functions.hessian) continue;
    for (PetscInt c = 0; c < 3; c++)
      for (PetscInt e = 0; e < 3; e++)
        functions.hessian[j][c][e] =
            functions.hessian[j][c][e] * reciprocal - value * curvature[c][e] - gradient[c] * slope[e] - gradient[e] * slope[c];
  }
}

static PetscInt PointOffset(const Grid *grid, const Index q[3])
{
  return (PetscInt)(q[0] + grid->n[0] * (q[1] + grid->n[1] * q[2]));
}

/* Takes what the grid has at its point q. */
static void GetPoint(const Tabulation *t, const Grid *grid, const Index q[3], PointFactors *factors, DMTHBPoint *point)
{
  const PetscInt dim = grid->dim, k = PointOffset(grid, q);

  *point = (DMTHBPoint){.weight = grid->measure[k]};
  if (grid->side >= 0) GridGetNormal(grid, k, point->normal);
  for (PetscInt a = 0; a < 3; a++)
    for (PetscInt r = 0; r <= MAX_ORDER; r++) {
      const Rows *basis = &grid->basis[a][PetscMin(r, t->derivatives)];

      factors->along[a][r] = basis->value + basis->start[grid->cut ? k : q[a]];
    }
  for (PetscInt c = 0; c < grid->coordinates; c++) {
    point->x[c] = grid->x[c][k];
    for (PetscInt a = 0; a < dim; a++) {
      factors->inverse[a][c] = grid->inverse[a][c][k];
      if (t->derivatives < 2) continue;
      for (PetscInt b = 0; b < dim; b++) factors->mapHessian[c][a][b] = t->mapHessian[c][a][b][k];
    }
  }
}

/* The normals at the points of a cell. That of a curve in the plane is its tangent turned clockwise. */
static PetscErrorCode SetSurfaceNormals(Tabulation *t, const Grid *grid, const Box *points)
{
  PetscFunctionBeginHot;
  PetscCall(BufferGet(&t->normalMemory, t->points, &t->surfaceNormal));
  ForBox (q, points) {
    PetscReal *normal = t->surfaceNormal[BoxOffset(points, q)];

    GridGetDirector(grid, PointOffset(grid, q), normal);
    if (grid->dim == 1) memcpy(normal, (PetscReal[]){normal[1], -normal[0]}, 2 * sizeof(*normal));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TabulationSetCell(Tabulation *t, const Grid *grid, const Index cell[3], const CellBasis *cellBasis)
{
  const size_t size    = NUMBERS[t->derivatives] * cellBasis->count;
  PointFactors factors = {0};
  Box          points;
  DMTHBPoint  *point;
  PetscReal   *memory, *scratch;

  PetscFunctionBeginHot;
  for (PetscInt d = 0; d < 3; d++) {
    factors.count[d] = grid->tensor->knots[d]->degree + 1;
    points.lo[d]     = (cell[d] - grid->cells.lo[d]) * grid->rule[d].count;
    points.hi[d]     = points.lo[d] + grid->rule[d].count;
  }
  if (grid->cut) points = (Box){{0, 0, 0}, {grid->size, 1, 1}};
  t->points = BoxSize(&points);
  PetscCall(BufferGet(&t->pointMemory, t->points, &t->point));
  PetscCall(BufferGet(&t->functions, size * t->points, &memory));
  PetscCall(BufferGet(&t->splines, NUMBERS[t->derivatives] * cellBasis->weights.count, &scratch));
  if (!cellBasis->plain) PetscCall(PetscArrayzero(memory, size * t->points));
  if (grid->coordinates == grid->dim + 1) PetscCall(SetSurfaceNormals(t, grid, &points));
  point = t->point;
  ForBox (q, &points) {
    const PointValues functions = PointValuesAt(memory, cellBasis->count, t->derivatives);
    const PointValues splines   = cellBasis->plain ? functions : PointValuesAt(scratch, cellBasis->weights.count, t->derivatives);

    GetPoint(t, grid, q, &factors, point);
    EvaluateSplines(grid->dim, grid->coordinates, &factors, splines);
    if (!cellBasis->plain) Combine(&cellBasis->weights, splines, functions);
    if (grid->divided) DivideByWeight(t, grid, PointOffset(grid, q), cellBasis->count, functions);
    point->value    = functions.value;
    point->gradient = (const PetscReal(*)[3])functions.gradient;
    point->hessian  = (const PetscReal(*)[3][3])functions.hessian;
    point++;
    memory += size;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TabulationFree(Tabulation *t)
{
  PetscFunctionBegin;
  PetscCall(BufferFree(&t->mapHessianMemory));
  PetscCall(BufferFree(&t->pointMemory));
  PetscCall(BufferFree(&t->normalMemory));
  PetscCall(BufferFree(&t->functions));
  PetscCall(BufferFree(&t->splines));
  PetscFunctionReturn(PETSC_SUCCESS);
}
