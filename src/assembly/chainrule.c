/* Let u_a be the parameters as functions of the coordinates, and N_a and N_ab the partials of a B-spline. Then

     grad N = sum_a N_a grad u_a,    Hess N = H(N) - sum_m (grad N)_m H(x_m),    where H(f) = sum_ab f_ab grad u_a (x) grad u_b.

   On a curve or a surface these are the tangential gradient and the covariant Hessian. The rational basis has R = N / w in the place of
   N, and the product rule for w R = N gives

     grad R = (grad N - R grad w) / w,    Hess R = (Hess N - grad w (x) grad R - grad R (x) grad w - R Hess w) / w.

   All these are linear in the partials of N, so they are applied to the rows of T. */
#include "assembly/chainrule.h"

#define GRADIENT(c)   (1 + (c))
#define HESSIAN(c, e) (4 + 3 * (c) + (e))
/* The number in PARTIAL of the derivative by the parameters a <= b. */
#define SECOND(a, b) (4 + (b) * ((b) + 1) / 2 + (a))

/* Sums on `quads` times four points at once, in registers. */
INLINED void SumQuads(const ProductSum *sum, int quads, PetscInt k, const PetscReal scale[], PetscScalar out[])
{
  Quad total[4] = {{0}};

  for (PetscInt t = 0; t < sum->count; t++)
    for (int q = 0; q < quads; q++) total[q] += ((const Quad *)(sum->left[t] + k))[q] * ((const Quad *)(sum->right[t] + k))[q];
  if (scale)
    for (int q = 0; q < quads; q++) total[q] *= ((const Quad *)(scale + k))[q];
  for (int q = 0; q < quads; q++) ((Quad *)(out + k))[q] = total[q];
}

VECTORISED static void SumProducts(const ProductSum *sum, PetscInt n, const PetscReal scale[], PetscScalar out[])
{
  PetscInt k = 0;

  for (; k + 16 <= n; k += 16) SumQuads(sum, 4, k, scale, out);
  for (; k < n; k += 4) SumQuads(sum, 1, k, scale, out);
}

void ProductSumEvaluate(const ProductSum *sum, PetscInt n, const PetscReal scale[], PetscScalar out[])
{
  SumProducts(sum, n, scale, out);
}

/* Takes the next array from memory. */
static PetscReal *TakeArray(const ChainRule *chain, const Grid *grid, PetscReal *memory[])
{
  PetscReal *array = *memory;

  *memory += chain->stride;
  PadWithZeros(grid->size, array);
  return array;
}

/* The row of T for the derivative by the coordinates c and e. `curved` is room for H(x_m) of three coordinates m. */
static void SetHessianRow(ChainRule *chain, const Grid *grid, PetscInt c, PetscInt e, PetscReal curved[], PetscReal *memory[])
{
  const PetscReal **row = chain->T[HESSIAN(c, e)];
  const size_t      n   = grid->size;

  memset(curved, 0, grid->coordinates * n * sizeof(*curved));
  for (PetscInt b = 0; b < grid->dim; b++)
    for (PetscInt a = 0; a <= b; a++) {
      PetscReal *const *ua = grid->inverse[a], *const *ub = grid->inverse[b], *entry = TakeArray(chain, grid, memory);
      const PetscReal   scale = a == b ? 0.5 : 1;

      for (size_t k = 0; k < n; k++) entry[k] = scale * (ua[c][k] * ub[e][k] + ub[c][k] * ua[e][k]);
      for (PetscInt m = 0; m < grid->coordinates; m++)
        for (size_t k = 0; k < n; k++) curved[m * n + k] += entry[k] * chain->map.mapHessian[m][a][b][k];
      row[SECOND(a, b)] = entry;
    }
  for (PetscInt a = 0; a < grid->dim; a++) {
    PetscReal *entry = TakeArray(chain, grid, memory);

    memset(entry, 0, n * sizeof(*entry));
    for (PetscInt m = 0; m < grid->coordinates; m++)
      for (size_t k = 0; k < n; k++) entry[k] -= grid->inverse[a][m][k] * curved[m * n + k];
    row[1 + a] = entry;
  }
  if (c != e) memcpy(chain->T[HESSIAN(e, c)], row, sizeof(chain->T[0]));
}

static PetscErrorCode SetHessianRows(ChainRule *chain, Grid *grid, PetscReal *memory[])
{
  PetscReal *curved;

  PetscFunctionBegin;
  chain->map.derivatives = 2;
  PetscCall(TabulationSetGrid(&chain->map, grid));
  PetscCall(BufferGet(&chain->scratch, 3 * (size_t)grid->size, &curved));
  for (PetscInt c = 0; c < grid->coordinates; c++)
    for (PetscInt e = c; e < grid->coordinates; e++) SetHessianRow(chain, grid, c, e, curved, memory);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As ChainRuleEvaluate, or without coefficients the same for the weight function of the geometry. */
static PetscErrorCode Evaluate(ChainRule *chain, Grid *grid, const PetscScalar coefficient[], PetscScalar *const derivative[DERIVATIVES])
{
  PetscScalar *partial[PARTIALS] = {NULL}, *memory;

  PetscFunctionBegin;
  PetscCall(BufferGet(&chain->scratch, (size_t)chain->stride * PARTIALS_UP_TO[chain->order], &memory));
  for (PetscInt s = 0; s < DERIVATIVES; s++) {
    ProductSum sum = {0};

    if (!derivative[s]) continue;
    for (PetscInt r = 0; r < PARTIALS; r++) {
      if (chain->T[s][r] && !partial[r]) {
        partial[r] = TakeArray(chain, grid, &memory);
        if (coefficient) PetscCall(GridEvaluate(grid, PARTIAL[r], coefficient, partial[r]));
        else PetscCall(GridEvaluateMap(grid, WEIGHT, PARTIAL[r], partial[r]));
      }
      ProductSumAdd(&sum, chain->T[s][r], 0, partial[r]);
    }
    ProductSumEvaluate(&sum, grid->size, NULL, derivative[s]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Applies the product rule to row s, after the rows of lower order. w[0] is 1 / w, and the other w[t] are -D_t w. */
static void DivideRow(ChainRule *chain, const Grid *grid, PetscInt s, PetscReal *const w[], const PetscReal ones[], PetscReal *memory[])
{
  for (PetscInt r = 0; r < PARTIALS; r++) {
    ProductSum sum = {0};
    PetscReal *entry;

    ProductSumAdd(&sum, chain->T[s][r], 0, ones);
    if (s > 0) ProductSumAdd(&sum, chain->T[0][r], 0, w[s]);
    if (s >= HESSIAN(0, 0)) {
      const PetscInt c = (s - HESSIAN(0, 0)) / 3, e = (s - HESSIAN(0, 0)) % 3;

      ProductSumAdd(&sum, chain->T[GRADIENT(c)][r], 0, w[GRADIENT(e)]);
      ProductSumAdd(&sum, chain->T[GRADIENT(e)][r], 0, w[GRADIENT(c)]);
    }
    if (!sum.count) continue;
    entry = TakeArray(chain, grid, memory);
    ProductSumEvaluate(&sum, grid->size, w[0], entry);
    chain->T[s][r] = entry;
  }
}

static PetscErrorCode DivideByWeight(ChainRule *chain, Grid *grid, PetscReal *memory[])
{
  const PetscReal *ones           = chain->T[0][0];
  PetscReal       *w[DERIVATIVES] = {NULL};

  PetscFunctionBegin;
  for (PetscInt s = 0; s < DERIVATIVES; s++)
    if (!s || chain->T[s][1]) w[s] = TakeArray(chain, grid, memory);
  PetscCall(Evaluate(chain, grid, NULL, w));
  for (PetscInt s = 0; s < DERIVATIVES; s++) {
    if (!w[s]) continue;
    for (PetscInt k = 0; k < grid->size; k++) w[s][k] = s ? -w[s][k] : 1 / w[s][k];
    DivideRow(chain, grid, s, w, ones, memory);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChainRuleSetGrid(ChainRule *chain, Grid *grid)
{
  const PetscInt rows = DERIVATIVES_UP_TO[chain->order], entries = rows * PARTIALS_UP_TO[chain->order];
  const PetscInt arrays = 1 + (chain->order == 2 ? entries : 0) + (grid->divided ? rows + entries : 0);
  PetscReal     *memory, *ones;

  PetscFunctionBegin;
  chain->stride = grid->size / 8 * 8 + 8;
  PetscCall(PetscMemzero(chain->T, sizeof(chain->T)));
  PetscCall(BufferGet(&chain->memory, (size_t)chain->stride * arrays, &memory));
  ones = TakeArray(chain, grid, &memory);
  for (PetscInt k = 0; k < grid->size; k++) ones[k] = 1;
  chain->T[0][0] = ones;
  if (chain->order > 0)
    for (PetscInt c = 0; c < grid->coordinates; c++)
      for (PetscInt a = 0; a < grid->dim; a++) chain->T[GRADIENT(c)][1 + a] = grid->inverse[a][c];
  if (chain->order > 1) PetscCall(SetHessianRows(chain, grid, &memory));
  if (grid->divided) PetscCall(DivideByWeight(chain, grid, &memory));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChainRuleFree(ChainRule *chain)
{
  PetscFunctionBegin;
  PetscCall(TabulationFree(&chain->map));
  PetscCall(BufferFree(&chain->memory));
  PetscCall(BufferFree(&chain->scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChainRuleEvaluate(ChainRule *chain, Grid *grid, const PetscScalar coefficient[], PetscScalar *const derivative[DERIVATIVES])
{
  return Evaluate(chain, grid, coefficient, derivative);
}

PetscErrorCode ChainRuleIntegrate(ChainRule *chain, Grid *grid, const PetscScalar *const f[DERIVATIVES], PetscScalar integral[])
{
  const PetscInt n = BoxSize(&grid->functions);
  PetscScalar   *value, *term;

  PetscFunctionBegin;
  PetscCall(BufferGet(&chain->scratch, (size_t)chain->stride + n, &value));
  term = value + chain->stride;
  PetscCall(PetscArrayzero(integral, n));
  for (PetscInt r = 0; r < PARTIALS_UP_TO[chain->order]; r++) {
    ProductSum sum = {0};

    for (PetscInt s = 0; s < DERIVATIVES; s++) ProductSumAdd(&sum, chain->T[s][r], 0, f[s]);
    if (!sum.count) continue;
    ProductSumEvaluate(&sum, grid->size, grid->measure, value);
    PetscCall(GridIntegrate(grid, PARTIAL[r], value, term));
    for (PetscInt i = 0; i < n; i++) integral[i] += term[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
