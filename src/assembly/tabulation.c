#include "assembly/tabulation.h"

/* The numbers that each function has at a point, up to each order of derivatives. */
static const size_t NUMBERS[] = {1, 1 + 3, 1 + 3 + 9};

/* The functions at one point. Derivatives that are not asked for are not there. */
typedef struct {
  PetscReal *value, (*gradient)[3], (*hessian)[3][3];
} Table;

static Table TableIn(PetscReal memory[], size_t functions, PetscInt derivatives)
{
  return (Table){memory, derivatives > 0 ? (PetscReal(*)[3])(memory + NUMBERS[0] * functions) : NULL,
                 derivatives > 1 ? (PetscReal(*)[3][3])(memory + NUMBERS[1] * functions) : NULL};
}

/* The derivative of the homogeneous coordinate c by parameters a and b, either of which is -1 for none. */
static PetscErrorCode Differentiate(Grid *grid, PetscInt c, PetscInt a, PetscInt b, PetscReal value[])
{
  const PetscInt order[] = {(a == 0) + (b == 0), (a == 1) + (b == 1), (a == 2) + (b == 2)};

  return GridEvaluateMap(grid, c, order, value);
}

/* From (w x)_ab to x_ab, by Leibniz's rule. */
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
  const PetscInt dim = grid->mesh->dim;
  PetscReal     *work, *next;

  PetscFunctionBegin;
  if (t->derivatives < 2) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(BufferGet(&t->memory[0], (size_t)grid->size * (6 + dim * dim * (dim + 1) / 2), &work));
  next = work + (size_t)6 * grid->size;
  for (PetscInt c = 0; c < dim; c++)
    for (PetscInt a = 0; a < dim; a++)
      for (PetscInt b = 0; b <= a; b++, next += grid->size) {
        t->curvature[c][a][b] = t->curvature[c][b][a] = next;
        PetscCall(Differentiate(grid, c, a, b, next));
        if (grid->rational) PetscCall(Dehomogenise(grid, c, a, b, work, next));
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the B-splines of a cell need at one point. */
typedef struct {
  PetscInt           count[3];
  const FactorEntry *along[3][MAX_ORDER + 1]; /* by direction and derivative */
  PetscReal          inverse[3][3], curvature[3][3][3];
} Site;

/* The derivative of B-spline i by parameters a and b, either of which is -1 for none. */
INLINED PetscReal Partial(PetscInt dim, const Site *site, const PetscInt i[3], PetscInt a, PetscInt b)
{
  PetscReal product = 1;

  for (PetscInt d = 0; d < dim; d++) product *= site->along[d][(a == d) + (b == d)][i[d]].weight;
  return product;
}

/* The chain rule, N_ab = x_a . H x_b + grad N . x_ab, solved for H. */
INLINED void GetHessian(PetscInt dim, const Site *site, const PetscInt i[3], const PetscReal gradient[3], PetscReal hessian[3][3])
{
  PetscReal half[3][3] = {{0}}, whole[3][3] = {{0}};

  for (PetscInt a = 0; a < dim; a++)
    for (PetscInt b = 0; b < dim; b++) {
      PetscReal second = Partial(dim, site, i, a, b);

      for (PetscInt c = 0; c < dim; c++) second -= gradient[c] * site->curvature[c][a][b];
      for (PetscInt e = 0; e < dim; e++) half[a][e] += second * site->inverse[b][e];
    }
  for (PetscInt a = 0; a < dim; a++)
    for (PetscInt c = 0; c < dim; c++)
      for (PetscInt e = 0; e < dim; e++) whole[c][e] += site->inverse[a][c] * half[a][e];
  memcpy(hessian, whole, sizeof(whole));
}

INLINED void EvaluateSplinesIn(PetscInt dim, const Site *restrict site, Table table)
{
  for (PetscInt z = 0, k = 0; z < site->count[2]; z++)
    for (PetscInt y = 0; y < site->count[1]; y++)
      for (PetscInt x = 0; x < site->count[0]; x++, k++) {
        const PetscInt i[]         = {x, y, z};
        PetscReal      gradient[3] = {0, 0, 0};

        table.value[k] = Partial(dim, site, i, -1, -1);
        if (!table.gradient) continue;
        for (PetscInt a = 0; a < dim; a++)
          for (PetscInt c = 0; c < dim; c++) gradient[c] += Partial(dim, site, i, a, -1) * site->inverse[a][c];
        for (PetscInt c = 0; c < 3; c++) table.gradient[k][c] = gradient[c];
        if (table.hessian) GetHessian(dim, site, i, gradient, table.hessian[k]);
      }
}

VECTORISED static void EvaluateSplines(PetscInt dim, const Site *site, Table table)
{
  if (dim == 3) EvaluateSplinesIn(3, site, table);
  else if (dim == 2) EvaluateSplinesIn(2, site, table);
  else EvaluateSplinesIn(1, site, table);
}

/* Adds the B-splines to the functions that they are part of. */
VECTORISED static void Combine(const Rows *weights, Table splines, Table functions)
{
  for (PetscInt i = 0; i < weights->count; i++)
    for (PetscInt k = weights->start[i]; k < weights->start[i + 1]; k++) {
      const PetscInt  j      = weights->column[k];
      const PetscReal weight = weights->value[k];

      functions.value[j] += weight * splines.value[i];
      for (PetscInt c = 0; functions.gradient && c < 3; c++) functions.gradient[j][c] += weight * splines.gradient[i][c];
      for (PetscInt c = 0; functions.hessian && c < 3; c++)
        for (PetscInt e = 0; e < 3; e++) functions.hessian[j][c][e] += weight * splines.hessian[i][c][e];
    }
}

/* Takes what the grid has at its point q. */
static void Locate(const Tabulation *t, const Grid *grid, const Index q[3], Site *site, DMTHBPoint *point)
{
  const PetscInt dim = grid->mesh->dim, k = (PetscInt)(q[0] + grid->n[0] * (q[1] + grid->n[1] * q[2]));

  *point = (DMTHBPoint){.weight = grid->measure[k]};
  if (grid->side >= 0) GridGetNormal(grid, k, point->normal);
  for (PetscInt a = 0; a < 3; a++)
    for (PetscInt r = 0; r <= MAX_ORDER; r++) {
      const Factor *basis = &grid->basis[a][PetscMin(r, t->derivatives)];

      site->along[a][r] = basis->entry + basis->start[q[a]];
    }
  for (PetscInt a = 0; a < dim; a++) {
    point->x[a] = grid->x[a][k];
    for (PetscInt c = 0; c < dim; c++) {
      site->inverse[a][c] = grid->inverse[a][c][k];
      for (PetscInt b = 0; t->derivatives > 1 && b < dim; b++) site->curvature[c][a][b] = t->curvature[c][a][b][k];
    }
  }
}

PetscErrorCode TabulationSetCell(Tabulation *t, const Grid *grid, const Index cell[3], const CellBasis *cellBasis)
{
  const size_t size = NUMBERS[t->derivatives] * cellBasis->count;
  Site         site = {0};
  Box          points;
  DMTHBPoint  *point;
  PetscReal   *memory, *scratch;

  PetscFunctionBeginHot;
  for (PetscInt d = 0; d < 3; d++) {
    site.count[d] = grid->mesh->tensor.knots[d]->degree + 1;
    points.lo[d]  = (cell[d] - grid->cells.lo[d]) * grid->rule[d].count;
    points.hi[d]  = points.lo[d] + grid->rule[d].count;
  }
  t->points = BoxSize(&points);
  PetscCall(BufferGet(&t->memory[1], t->points, &t->point));
  PetscCall(BufferGet(&t->memory[2], size * t->points, &memory));
  PetscCall(BufferGet(&t->memory[3], NUMBERS[t->derivatives] * cellBasis->weights.count, &scratch));
  if (!cellBasis->plain) PetscCall(PetscArrayzero(memory, size * t->points));
  point = t->point;
  ForBox (q, &points) {
    const Table functions = TableIn(memory, cellBasis->count, t->derivatives);
    const Table splines   = cellBasis->plain ? functions : TableIn(scratch, cellBasis->weights.count, t->derivatives);

    Locate(t, grid, q, &site, point);
    EvaluateSplines(grid->mesh->dim, &site, splines);
    if (!cellBasis->plain) Combine(&cellBasis->weights, splines, functions);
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
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(t->memory); k++) PetscCall(BufferFree(&t->memory[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
