/* The integrand is a sum of terms: a coefficient times a derivative of the test function times one of the trial function.
   The sum over the points is taken along z, y and x in turn, each time from points to pairs of functions. Terms that agree in
   the remaining directions are added up on the way, and symmetry gives half of the planes along z, and half of the lines of the
   plane in the middle. */
#include "assembly/sumfact.h"

typedef struct {
  PetscInt           count;
  PetscInt           kind[10][3]; /* along each direction, bit 0: the test function is differentiated; bit 1: the trial function */
  const PetscScalar *coefficient[10];
  PetscInt           groups, group[4]; /* the kinds that occur along x */
} Integrand;

/* A term with derivatives along a and b; -1 for none. */
static void AddTerm(Integrand *integrand, PetscInt a, PetscInt b, const PetscScalar coefficient[])
{
  PetscInt *kind = integrand->kind[integrand->count], g = 0;

  for (PetscInt d = 0; d < 3; d++) kind[d] = (a == d) + 2 * (b == d);
  integrand->coefficient[integrand->count++] = coefficient;
  while (g < integrand->groups && integrand->group[g] != kind[0]) g++;
  if (g == integrand->groups) integrand->group[integrand->groups++] = kind[0];
}

/* out = scale times the product of the gradients of parameters a and b. */
VECTORISED static void Metric(const Grid *grid, PetscInt a, PetscInt b, const PetscScalar scale[], PetscScalar out[])
{
  for (PetscInt k = 0; k < grid->size; k += 4) {
    Quad sum = {0};

    for (PetscInt c = 0; c < grid->mesh->dim; c++)
      sum += *(const Quad *)(grid->inverse[a][c] + k) * *(const Quad *)(grid->inverse[b][c] + k);
    *(Quad *)(out + k) = sum * *(const Quad *)(scale + k);
  }
}

static PetscErrorCode SampleWeighted(Grid *grid, const Function *function, PetscScalar value[])
{
  PetscFunctionBegin;
  PetscCall(GridSample(grid, function, 1, value));
  for (PetscInt k = 0; k < grid->size; k++) value[k] *= grid->measure[k];
  for (PetscInt k = grid->size; k % 4; k++) value[k] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindTerms(SumFactorisation *work, Grid *grid, const Form *form, Integrand *integrand)
{
  const PetscInt dim = grid->mesh->dim, stride = grid->size / 8 * 8 + 8;
  PetscScalar   *sample, *next;

  PetscFunctionBegin;
  PetscCall(BufferGet(&work->coefficients, (size_t)stride * 7, &sample));
  next = sample + stride;
  if (!FunctionIsZero(&form->diffusion)) {
    PetscCall(SampleWeighted(grid, &form->diffusion, sample));
    for (PetscInt a = 0; a < dim; a++)
      for (PetscInt b = a; b < dim; b++, next += stride) {
        Metric(grid, a, b, sample, next);
        AddTerm(integrand, a, b, next);
        if (a != b) AddTerm(integrand, b, a, next);
      }
  }
  if (!FunctionIsZero(&form->reaction)) {
    PetscCall(SampleWeighted(grid, &form->reaction, sample));
    AddTerm(integrand, -1, -1, sample);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds to the current row the products of functions i and j of direction d at the points that they share. */
static void PutProducts(Factor *factor, const Grid *grid, PetscInt d, PetscInt pair, PetscInt kind, PetscInt firstColumn)
{
  const PetscInt p = grid->mesh->tensor.knots[d]->degree, i = pair / (2 * p + 1), j = i + pair % (2 * p + 1) - p;
  const Factor  *test = &grid->test[d][kind & 1], *trial = &grid->test[d][kind >> 1];

  if (j < 0 || j >= trial->rows) return;
  const FactorEntry *a = test->entry + test->start[i], *b = trial->entry + trial->start[j];
  const PetscInt     end = PetscMin(a->column + test->start[i + 1] - test->start[i], b->column + trial->start[j + 1] - trial->start[j]);

  for (PetscInt q = PetscMax(a->column, b->column); q < end; q++)
    FactorPut(factor, firstColumn + q, a[q - a->column].weight * b[q - b->column].weight);
}

/* j - i for a pair (i, j) of direction d. */
static PetscInt PairOffset(const Stencil *stencil, PetscInt d, PetscInt pair)
{
  return pair % (2 * stencil->degree[d] + 1) - stencil->degree[d];
}

static PetscErrorCode SetUpFactors(SumFactorisation *work, const Grid *grid, const Integrand *integrand, const Stencil *stencil)
{
  const PetscInt *pairs = stencil->pairs, *n = grid->n;
  PetscInt        products[3];

  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) products[d] = n[d] * (stencil->degree[d] + 1) * (stencil->degree[d] + 1);
  work->together = stencil->degree[2] + 1;
  for (PetscInt kind = 0; kind < 4; kind++) {
    PetscCall(FactorBegin(&work->z[kind], pairs[2], n[2], products[2]));
    for (PetscInt pair = 0; pair < pairs[2]; pair++) {
      PutProducts(&work->z[kind], grid, 2, pair, kind, 0);
      FactorEnd(&work->z[kind]);
    }
  }
  for (PetscInt half = !stencil->degree[2]; half < 2; half++) {
    Factor *y = &work->y[half];

    PetscCall(FactorBegin(y, integrand->groups * pairs[1], integrand->count * n[1] * work->together, integrand->count * products[1]));
    for (PetscInt g = 0; g < integrand->groups; g++)
      for (PetscInt pair = 0; pair < pairs[1]; pair++) {
        if (half && PairOffset(stencil, 1, pair) < 0) continue;
        for (PetscInt t = 0; t < integrand->count; t++)
          if (integrand->kind[t][0] == integrand->group[g]) PutProducts(y, grid, 1, pair, integrand->kind[t][1], t * n[1] * work->together);
        FactorEnd(y);
      }
  }
  PetscCall(FactorBegin(&work->x, pairs[0], integrand->groups * n[0], integrand->groups * products[0]));
  for (PetscInt pair = 0; pair < pairs[0]; pair++) {
    for (PetscInt g = 0; g < integrand->groups; g++) PutProducts(&work->x, grid, 0, pair, integrand->group[g], g * n[0]);
    FactorEnd(&work->x);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sums along z for the pairs j >= i of one function i at once, as they read the same points: by term, pair and point of a plane. */
static PetscErrorCode SumAlongZ(SumFactorisation *work, const Grid *grid, const Integrand *integrand, PetscInt first, PetscScalar *summed[])
{
  const size_t points = (size_t)grid->n[0] * grid->n[1];

  PetscFunctionBegin;
  PetscCall(BufferGet(&work->alongZ, integrand->count * points * work->together, summed));
  for (PetscInt t = 0; t < integrand->count; t++)
    FactorApply(&work->z[integrand->kind[t][2]], first, first + work->together, (PetscInt)points, integrand->coefficient[t],
                *summed + t * points * work->together);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sums along y and x, to the lines of a plane of the stencil that `y` has rows for. */
static PetscErrorCode SumLines(SumFactorisation *work, const Grid *grid, const Integrand *integrand, const Factor *y,
                               const PetscScalar summedZ[], PetscScalar out[])
{
  const PetscInt lines = y->rows / integrand->groups, width = work->x.rows, mixed = grid->n[0] * lines;
  PetscScalar   *summedY, *turned, *summedX;

  PetscFunctionBegin;
  PetscCall(BufferGet(&work->planes, (integrand->groups + 1) * mixed + width * lines, &summedY));
  turned  = summedY + mixed;
  summedX = turned + (size_t)integrand->groups * mixed;
  for (PetscInt g = 0; g < integrand->groups; g++) {
    FactorApply(y, g * lines, (g + 1) * lines, grid->n[0], summedZ, summedY);
    Transpose(lines, grid->n[0], summedY, turned + (size_t)g * mixed);
  }
  FactorApply(&work->x, 0, width, lines, turned, summedX);
  Transpose(width, lines, summedX, out);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline void MirrorLine(PetscInt n, const PetscInt mirror[], const PetscScalar image[], PetscScalar line[])
{
  for (PetscInt x = 0; x < n; x++) line[x] = image[mirror[x]];
}

/* Completes a plane that is its own mirror image, from the lines with j >= i, which lie packed at its start. */
static void UnfoldPlane(const Stencil *stencil, PetscInt *const mirror[3], PetscScalar plane[])
{
  const size_t p = stencil->degree[1], width = stencil->pairs[0];

  for (size_t i = BoxWidth(&stencil->rows, 1); i--;)
    memmove(plane + (i * (2 * p + 1) + p) * width, plane + i * (p + 1) * width, (p + 1) * width * sizeof(*plane));
  for (PetscInt y = 0; y < stencil->pairs[1]; y++) {
    if (PairOffset(stencil, 1, y) >= 0) continue;
    if (mirror[1][y] == y) memset(plane + y * width, 0, width * sizeof(*plane));
    else MirrorLine(stencil->pairs[0], mirror[0], plane + mirror[1][y] * width, plane + y * width);
  }
}

/* The place of (j, i) for each pair (i, j) of a direction. A pair that leaves the box, and so is zero, maps to itself. */
static void MirrorPairs(const Stencil *stencil, PetscInt d, PetscInt mirror[])
{
  const Index lo = stencil->rows.lo[d], hi = stencil->rows.hi[d], p = stencil->degree[d];

  for (Index i = lo; i < hi; i++)
    for (Index j = i - p; j <= i + p; j++) *mirror++ = j >= lo && j < hi ? StencilPair(stencil, d, j, i) : StencilPair(stencil, d, i, j);
}

PetscErrorCode SumFactorise(SumFactorisation *work, Grid *grid, const Form *form, Stencil *stencil)
{
  const PetscInt *pairs     = stencil->pairs;
  Integrand       integrand = {0};
  PetscInt       *mirror[3];
  PetscScalar    *summedZ = NULL;

  PetscFunctionBegin;
  PetscCall(StencilSetBox(stencil, &grid->mesh->tensor, &grid->functions));
  PetscCall(FindTerms(work, grid, form, &integrand));
  PetscCall(SetUpFactors(work, grid, &integrand, stencil));
  PetscCall(BufferGet(&work->mirror, pairs[0] + pairs[1] + pairs[2], &mirror[0]));
  mirror[1] = mirror[0] + pairs[0];
  mirror[2] = mirror[1] + pairs[1];
  for (PetscInt d = 0; d < 3; d++) MirrorPairs(stencil, d, mirror[d]);
  for (PetscInt z = 0; z < pairs[2]; z++) {
    const size_t       size   = (size_t)pairs[0] * pairs[1];
    PetscScalar       *plane  = stencil->value + z * size;
    const PetscScalar *image  = stencil->value + mirror[2][z] * size;
    const PetscInt     offset = PairOffset(stencil, 2, z);

    if (!offset) PetscCall(SumAlongZ(work, grid, &integrand, z, &summedZ));
    if (!integrand.count || work->z[0].start[z] == work->z[0].start[z + 1]) {
      PetscCall(PetscArrayzero(plane, size));
    } else if (offset >= 0) {
      PetscCall(SumLines(work, grid, &integrand, &work->y[!offset], summedZ + (size_t)offset * grid->n[0] * grid->n[1], plane));
      if (!offset) UnfoldPlane(stencil, mirror, plane);
    } else {
      for (size_t y = 0; y < (size_t)pairs[1]; y++)
        MirrorLine(pairs[0], mirror[0], image + (size_t)mirror[1][y] * pairs[0], plane + y * pairs[0]);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFactorisationFree(SumFactorisation *work)
{
  PetscFunctionBegin;
  PetscCall(FactorFree(&work->x));
  for (PetscInt half = 0; half < 2; half++) PetscCall(FactorFree(&work->y[half]));
  for (PetscInt kind = 0; kind < 4; kind++) PetscCall(FactorFree(&work->z[kind]));
  PetscCall(BufferFree(&work->coefficients));
  PetscCall(BufferFree(&work->alongZ));
  PetscCall(BufferFree(&work->planes));
  PetscCall(BufferFree(&work->mirror));
  PetscFunctionReturn(PETSC_SUCCESS);
}
