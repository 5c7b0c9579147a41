/* Sum factorisation. In the parameters, the form between the B-splines i = (ix, iy, iz) and j is a sum over terms t and points q:

     K(i, j) = sum_t sum_q C_t(q) Bx_t(ix, jx; qx) By_t(iy, jy; qy) Bz_t(iz, jz; qz).

   There is a term for each two partials, of the test function i and of the trial function j, whose coefficient C is not zero (see
   pullback.h). Each B is the product of derivatives of two univariate B-splines at a point. Their orders are the kind of the term along
   that direction.

   The sums are taken one direction at a time. Each is a sparse matrix (a factor) from the points of the direction to its pairs (i, j),
   numbered i (2p + 1) + j - i + p. Arrays are written with their fastest index last:

     Z[t][pz][qy][qx] = sum_qz          Bz_t(pz; qz) C[t][qz][qy][qx]      SumAlongZ(), for the pairs of one iz
     Y[g][py][qx]     = sum_(t in g) sum_qy By_t(py; qy) Z[t][pz][qy][qx]  SumLines(), for one pz
     K[pz][py][px]    = sum_g sum_qx    Bx_g(px; qx) Y[g][py][qx]          SumLines()

   A group g holds the terms of one kind along x, so the last and largest sum has four parts for the nine terms of diffusion in 3D.
   A factor acts on the slower index of an array, so Y is transposed before the last sum, and its result afterwards.

   If K is symmetric, the planes with jz < iz, and the lines with jy < iy of the planes with jz = iz, are copied instead of computed. */
#include "assembly/sumfact.h"

typedef struct {
  TermList  list;
  PetscInt  groups, group[KINDS]; /* the kinds that occur along x */
  PetscBool symmetric;
} FormTerms;

static void FindTerms(const PulledBlock *block, PetscBool symmetric, FormTerms *terms)
{
  terms->list.count = terms->groups = 0;
  terms->symmetric                  = symmetric;
  for (PetscInt r = 0; r < PARTIALS; r++)
    for (PetscInt t = 0; t < PARTIALS; t++) {
      if (!block->C[r][t]) continue;
      PetscInt *kind = terms->list.kind[terms->list.count], g = 0;

      for (PetscInt d = 0; d < 3; d++) kind[d] = PARTIAL[r][d] + 3 * PARTIAL[t][d];
      terms->list.coefficient[terms->list.count++] = block->C[r][t];
      while (g < terms->groups && terms->group[g] != kind[0]) g++;
      if (g == terms->groups) terms->group[terms->groups++] = kind[0];
    }
}

/* Adds to the current row the products of functions i and j of direction d at the points that they share. */
static void PutProducts(Rows *factor, const Grid *grid, PetscInt d, PetscInt pair, PetscInt kind, PetscInt firstColumn)
{
  const PetscInt p = grid->tensor->knots[d]->degree, i = pair / (2 * p + 1), j = i + pair % (2 * p + 1) - p;
  const Rows    *test = &grid->test[d][kind % 3], *trial = &grid->test[d][kind / 3];

  if (j < 0 || j >= trial->count) return;
  const SparseRow a = RowsGet(test, i), b = RowsGet(trial, j);
  const PetscInt  end = PetscMin(a.column[0] + a.length, b.column[0] + b.length);

  for (PetscInt q = PetscMax(a.column[0], b.column[0]); q < end; q++)
    RowsPut(factor, firstColumn + q, a.value[q - a.column[0]] * b.value[q - b.column[0]]);
}

/* j - i for a pair (i, j) of direction d. */
static PetscInt PairOffset(const Stencil *stencil, PetscInt d, PetscInt pair)
{
  return pair % (2 * stencil->degree[d] + 1) - stencil->degree[d];
}

/* The most entries that the products of one term have along a direction: (p + 1)^2 at each point. */
static PetscInt CountProducts(const Grid *grid, const Stencil *stencil, PetscInt d)
{
  return grid->n[d] * (stencil->degree[d] + 1) * (stencil->degree[d] + 1);
}

/* Row pz has Bz(pz; qz) in column qz. */
static PetscErrorCode SetUpFactorZ(const Grid *grid, const Stencil *stencil, PetscInt kind, Rows *z)
{
  PetscFunctionBegin;
  PetscCall(RowsReset(z, stencil->pairs[2], grid->n[2], CountProducts(grid, stencil, 2)));
  for (PetscInt pair = 0; pair < stencil->pairs[2]; pair++) {
    PutProducts(z, grid, 2, pair, kind, 0);
    RowsEnd(z);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row (g, py) has By_t(py; qy) in column t * stride + qy, for each term t of the group g. The caller shifts Z to the wanted pz, and
   the terms lie `stride` lines along x apart there. With `upper`, the pairs j < i have no rows. */
static PetscErrorCode SetUpFactorY(const Grid *grid, const Stencil *stencil, const FormTerms *terms, PetscInt stride, PetscBool upper,
                                   Rows *y)
{
  PetscFunctionBegin;
  PetscCall(
      RowsReset(y, terms->groups * stencil->pairs[1], terms->list.count * stride, terms->list.count * CountProducts(grid, stencil, 1)));
  for (PetscInt g = 0; g < terms->groups; g++)
    for (PetscInt pair = 0; pair < stencil->pairs[1]; pair++) {
      if (upper && PairOffset(stencil, 1, pair) < 0) continue;
      for (PetscInt t = 0; t < terms->list.count; t++)
        if (terms->list.kind[t][0] == terms->group[g]) PutProducts(y, grid, 1, pair, terms->list.kind[t][1], t * stride);
      RowsEnd(y);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row px has Bx_g(px; qx) in column (g, qx). */
static PetscErrorCode SetUpFactorX(const Grid *grid, const Stencil *stencil, const FormTerms *terms, Rows *x)
{
  PetscFunctionBegin;
  PetscCall(RowsReset(x, stencil->pairs[0], terms->groups * grid->n[0], terms->groups * CountProducts(grid, stencil, 0)));
  for (PetscInt pair = 0; pair < stencil->pairs[0]; pair++) {
    for (PetscInt g = 0; g < terms->groups; g++) PutProducts(x, grid, 0, pair, terms->group[g], g * grid->n[0]);
    RowsEnd(x);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the matrices of the three sums. In one or two dimensions the only plane has jz = iz, so a symmetric K needs only yUpper. */
static PetscErrorCode SetUpFactors(SumFactorisation *work, const Grid *grid, const FormTerms *terms, const Stencil *stencil)
{
  PetscBool made[KINDS] = {PETSC_FALSE};

  PetscFunctionBegin;
  work->together = (terms->symmetric ? 1 : 2) * stencil->degree[2] + 1;
  for (PetscInt t = 0; t < terms->list.count; t++) {
    const PetscInt kind = terms->list.kind[t][2];

    if (!made[kind]) PetscCall(SetUpFactorZ(grid, stencil, kind, &work->z[kind]));
    made[kind] = PETSC_TRUE;
  }
  if (stencil->degree[2] > 0 || !terms->symmetric)
    PetscCall(SetUpFactorY(grid, stencil, terms, work->together * grid->n[1], PETSC_FALSE, &work->y));
  if (terms->symmetric) PetscCall(SetUpFactorY(grid, stencil, terms, work->together * grid->n[1], PETSC_TRUE, &work->yUpper));
  PetscCall(SetUpFactorX(grid, stencil, terms, &work->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Computes Z for the pairs of one function i at once, from the pair `first` on, as they read the same points. */
static PetscErrorCode SumAlongZ(SumFactorisation *work, const Grid *grid, const FormTerms *terms, PetscInt first, PetscScalar *summed[])
{
  const size_t points = (size_t)grid->n[0] * grid->n[1];

  PetscFunctionBegin;
  PetscCall(BufferGet(&work->alongZ, terms->list.count * points * work->together, summed));
  for (PetscInt t = 0; t < terms->list.count; t++)
    FactorApply(&work->z[terms->list.kind[t][2]], first, first + work->together, (PetscInt)points, terms->list.coefficient[t],
                *summed + t * points * work->together);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From one pz of Z, computes Y and then those lines of the plane of K that `y` has rows for. */
static PetscErrorCode SumLines(SumFactorisation *work, const Grid *grid, const FormTerms *terms, const Rows *y, const PetscScalar summedZ[],
                               PetscScalar out[])
{
  const PetscInt lines = y->count / terms->groups, width = work->x.count, mixed = grid->n[0] * lines;
  PetscScalar   *summedY, *transposed, *summedX;

  PetscFunctionBegin;
  PetscCall(BufferGet(&work->planes, (terms->groups + 1) * mixed + width * lines, &summedY));
  transposed = summedY + mixed;
  summedX    = transposed + (size_t)terms->groups * mixed;
  for (PetscInt g = 0; g < terms->groups; g++) {
    FactorApply(y, g * lines, (g + 1) * lines, grid->n[0], summedZ, summedY);
    Transpose(lines, grid->n[0], summedY, transposed + (size_t)g * mixed);
  }
  FactorApply(&work->x, 0, width, lines, transposed, summedX);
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

  for (PetscInt i = BoxWidth(&stencil->rows, 1) - 1; i >= 0; i--)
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

static PetscErrorCode GetMirrors(SumFactorisation *work, const Stencil *stencil, PetscInt *mirror[3])
{
  const PetscInt *pairs = stencil->pairs;

  PetscFunctionBegin;
  PetscCall(BufferGet(&work->mirror, pairs[0] + pairs[1] + pairs[2], &mirror[0]));
  mirror[1] = mirror[0] + pairs[0];
  mirror[2] = mirror[1] + pairs[1];
  for (PetscInt d = 0; d < 3; d++) MirrorPairs(stencil, d, mirror[d]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Plane z of the transpose of a stencil. */
static void MirrorPlane(const Stencil *original, PetscInt *const mirror[3], PetscInt z, PetscScalar plane[])
{
  const size_t       width = original->pairs[0], lines = original->pairs[1];
  const PetscScalar *image = original->value + mirror[2][z] * lines * width;

  for (size_t y = 0; y < lines; y++) MirrorLine(original->pairs[0], mirror[0], image + mirror[1][y] * width, plane + y * width);
}

/* On a cut cell. Its B-splines may be dependent on a small part to within rounding, which would leave a positive form indefinite. So a
   symmetric one gets a little more than that on its diagonal. */
static PetscErrorCode SumScattered(SumFactorisation *work, const Grid *grid, const FormTerms *terms, Stencil *stencil)
{
  ScatteredBasis basis;
  PetscInt       row[3], column[3];

  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) {
    basis.functions[d] = stencil->degree[d] + 1;
    for (PetscInt r = 0; r <= grid->order; r++) basis.value[d][r] = grid->basis[d][r].value;
    column[d] = d ? column[d - 1] * stencil->pairs[d - 1] : 1;
    row[d]    = 2 * stencil->degree[d] * column[d];
  }
  PetscCall(StencilZero(stencil));
  PetscCall(ScatteredAddForm(grid->size, grid->point, &basis, &terms->list, row, column,
                             StencilEntry(stencil, stencil->rows.lo, stencil->rows.lo), &work->planes));
  if (terms->symmetric)
    ForBox (i, &stencil->rows) *StencilEntry(stencil, i, i) += 256 * PETSC_MACHINE_EPSILON * PetscAbsScalar(*StencilEntry(stencil, i, i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFactorise(SumFactorisation *work, const Grid *grid, const PulledBlock *block, PetscBool symmetric, Stencil *stencil)
{
  FormTerms    terms;
  PetscInt    *mirror[3];
  PetscScalar *summedZ = NULL;

  PetscFunctionBegin;
  PetscCall(StencilSetBox(stencil, grid->tensor, &grid->functions));
  FindTerms(block, symmetric, &terms);
  if (!terms.list.count) PetscFunctionReturn(StencilZero(stencil));
  if (grid->cut) PetscFunctionReturn(SumScattered(work, grid, &terms, stencil));
  PetscCall(SetUpFactors(work, grid, &terms, stencil));
  PetscCall(GetMirrors(work, stencil, mirror));
  const size_t   size = (size_t)stencil->pairs[0] * stencil->pairs[1], points = (size_t)grid->n[0] * grid->n[1];
  const PetscInt lowest = symmetric ? 0 : -stencil->degree[2]; /* the least jz - iz that is computed */

  for (PetscInt z = 0; z < stencil->pairs[2]; z++) {
    PetscScalar    *plane  = stencil->value + z * size;
    const PetscInt  offset = PairOffset(stencil, 2, z);
    const PetscBool upper  = (PetscBool)(symmetric && !offset);

    if (offset == lowest) PetscCall(SumAlongZ(work, grid, &terms, z, &summedZ));
    if (!RowsLength(&work->z[terms.list.kind[0][2]], z)) {
      PetscCall(PetscArrayzero(plane, size));
    } else if (offset >= lowest) {
      PetscCall(SumLines(work, grid, &terms, upper ? &work->yUpper : &work->y, summedZ + (offset - lowest) * points, plane));
      if (upper) UnfoldPlane(stencil, mirror, plane);
    } else MirrorPlane(stencil, mirror, z, plane);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TransposeStencil(SumFactorisation *work, const Grid *grid, const Stencil *original, Stencil *stencil)
{
  const size_t size = (size_t)original->pairs[0] * original->pairs[1];
  PetscInt    *mirror[3];

  PetscFunctionBegin;
  PetscCall(StencilSetBox(stencil, grid->tensor, &original->rows));
  PetscCall(GetMirrors(work, stencil, mirror));
  for (PetscInt z = 0; z < stencil->pairs[2]; z++) MirrorPlane(original, mirror, z, stencil->value + z * size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFactorisationFree(SumFactorisation *work)
{
  PetscFunctionBegin;
  PetscCall(RowsFree(&work->x));
  PetscCall(RowsFree(&work->y));
  PetscCall(RowsFree(&work->yUpper));
  for (PetscInt kind = 0; kind < KINDS; kind++) PetscCall(RowsFree(&work->z[kind]));
  PetscCall(BufferFree(&work->alongZ));
  PetscCall(BufferFree(&work->planes));
  PetscCall(BufferFree(&work->mirror));
  PetscFunctionReturn(PETSC_SUCCESS);
}
