/* With the names of sumfact.c, but with x along the lines of a plane, y between them and z across the planes:

     X[t][px]         = the sum over the points of a line  of  C_t Bx_t(px)
     Y[g][py][px]     = the sum over the lines of a plane  of  By_t(py) X[t][px],  for the terms t of the kind g along z
     K[pz][py][px]    = the sum over the planes            of  Bz_g(pz) Y[g][py][px]

   A pair p is two functions (i, j) of a direction. Those along x are padded to a multiple of four. */
#include "assembly/scattered.h"
#include "spline/knots.h"

#define MAX_PAIRS ((MAX_DEGREE + 1) * (MAX_DEGREE + 1) + 3)

void ScatteredEvaluate(const Rows *const factor[3], const PetscScalar coefficient[], PetscScalar value[])
{
  for (PetscInt k = 0; k < factor[0]->count; k++) {
    const SparseRow x = RowsGet(factor[0], k), y = RowsGet(factor[1], k), z = RowsGet(factor[2], k);
    PetscScalar     sum = 0;

    for (PetscInt c = 0; c < z.length; c++)
      for (PetscInt b = 0; b < y.length; b++) {
        const PetscScalar *line  = coefficient + (z.column[c] * factor[1]->columns + y.column[b]) * factor[0]->columns + x.column[0];
        PetscScalar        along = 0;

        for (PetscInt a = 0; a < x.length; a++) along += x.value[a] * line[a];
        sum += z.value[c] * y.value[b] * along;
      }
    value[k] = sum;
  }
}

void ScatteredIntegrate(const Rows *const factor[3], const PetscScalar value[], PetscScalar coefficient[])
{
  memset(coefficient, 0, sizeof(*coefficient) * factor[0]->columns * factor[1]->columns * factor[2]->columns);
  for (PetscInt k = 0; k < factor[0]->count; k++) {
    const SparseRow x = RowsGet(factor[0], k), y = RowsGet(factor[1], k), z = RowsGet(factor[2], k);

    for (PetscInt c = 0; c < z.length; c++)
      for (PetscInt b = 0; b < y.length; b++) {
        PetscScalar      *line   = coefficient + (z.column[c] * factor[1]->columns + y.column[b]) * factor[0]->columns + x.column[0];
        const PetscScalar across = value[k] * z.value[c] * y.value[b];

        for (PetscInt a = 0; a < x.length; a++) line[a] += across * x.value[a];
      }
  }
}

typedef struct {
  const ScatteredPoint *point;
  const ScatteredBasis *basis;
  const TermList       *terms;
  PetscInt              axis[3], pairs[3]; /* the directions x, y and z of the current points */
  PetscInt              line, plane;       /* the sizes of one X and one Y */
  unsigned              kinds[3];          /* that the terms have along each of those, as bits */
  PetscScalar          *X, *Y, *K;
} Sums;

/* The products B of one point along x, y or z, for each kind that occurs. */
INLINED void FindProducts(const Sums *sums, PetscInt a, PetscInt k, PetscScalar B[KINDS][MAX_PAIRS])
{
  const PetscInt d = sums->axis[a], n = sums->basis->functions[d];

  for (PetscInt kind = 0; kind < KINDS; kind++) {
    if (!(sums->kinds[a] >> kind & 1)) continue;
    const PetscReal *test = sums->basis->value[d][kind % 3] + (size_t)k * n, *trial = sums->basis->value[d][kind / 3] + (size_t)k * n;

    for (PetscInt i = 0; i < n; i++)
      for (PetscInt j = 0; j < n; j++) B[kind][i * n + j] = test[i] * trial[j];
  }
}

/* out[i][k] += left[i] right[k], where n is a multiple of four. */
INLINED void AddOuterProduct(PetscInt m, const PetscScalar left[], PetscInt n, const PetscScalar right[], PetscScalar out[])
{
  for (PetscInt k = 0; k < n; k += 4) {
    const Quad factor = *(const Quad *)(right + k);

    for (PetscInt i = 0; i < m; i++) *(Quad *)(out + (size_t)i * n + k) += left[i] * factor;
  }
}

/* Whether point k lies in the plane of the one before, and with `line` also on its line. */
INLINED PetscBool GoesOn(const Sums *sums, PetscInt k, PetscBool line)
{
  const ScatteredPoint *a = &sums->point[k - 1], *b = a + 1;

  return (PetscBool)(a->u[sums->axis[2]] == b->u[sums->axis[2]] && (!line || a->u[sums->axis[1]] == b->u[sums->axis[1]]));
}

/* K of some points that have the same directions. X and Y are zero before and after. */
VECTORISED static void SumPoints(const Sums *sums, PetscInt first, PetscInt end)
{
  const TermList *terms = sums->terms;
  const size_t    line = sums->line, plane = sums->plane;
  PetscScalar     B[KINDS][MAX_PAIRS], along[KINDS][MAX_PAIRS];

  for (PetscInt kind = 0; kind < KINDS; kind++) *(Quad *)&along[kind][line - 4] = (Quad){0};
  for (PetscInt k = first; k < end; k++) {
    FindProducts(sums, 0, k, along);
    for (PetscInt t = 0; t < terms->count; t++)
      AddOuterProduct(1, &terms->coefficient[t][k], sums->line, along[terms->kind[t][sums->axis[0]]], sums->X + t * line);
    if (k + 1 < end && GoesOn(sums, k + 1, PETSC_TRUE)) continue;
    FindProducts(sums, 1, k, B);
    for (PetscInt t = 0; t < terms->count; t++)
      AddOuterProduct(sums->pairs[1], B[terms->kind[t][sums->axis[1]]], sums->line, sums->X + t * line,
                      sums->Y + terms->kind[t][sums->axis[2]] * plane);
    memset(sums->X, 0, terms->count * line * sizeof(PetscScalar));
    if (k + 1 < end && GoesOn(sums, k + 1, PETSC_FALSE)) continue;
    FindProducts(sums, 2, k, B);
    for (PetscInt g = 0; g < KINDS; g++) {
      if (!(sums->kinds[2] >> g & 1)) continue;
      AddOuterProduct(sums->pairs[2], B[g], sums->plane, sums->Y + g * plane, sums->K);
      memset(sums->Y + g * plane, 0, plane * sizeof(PetscScalar));
    }
  }
}

static void AddToMatrix(const Sums *sums, const PetscInt rowStride[3], const PetscInt columnStride[3], PetscScalar matrix[])
{
  PetscInt place[3][MAX_PAIRS];

  for (PetscInt a = 0; a < 3; a++) {
    const PetscInt d = sums->axis[a], n = sums->basis->functions[d];

    for (PetscInt pair = 0; pair < sums->pairs[a]; pair++) place[a][pair] = pair / n * rowStride[d] + pair % n * columnStride[d];
  }
  for (PetscInt z = 0; z < sums->pairs[2]; z++)
    for (PetscInt y = 0; y < sums->pairs[1]; y++) {
      const PetscScalar *from = sums->K + (size_t)z * sums->plane + (size_t)y * sums->line;
      PetscScalar       *to   = matrix + place[2][z] + place[1][y];

      for (PetscInt x = 0; x < sums->pairs[0]; x++) to[place[0][x]] += from[x];
    }
}

PetscErrorCode ScatteredAddForm(PetscInt n, const ScatteredPoint point[], const ScatteredBasis *basis, const TermList *terms,
                                const PetscInt rowStride[3], const PetscInt columnStride[3], PetscScalar matrix[], Buffer *work)
{
  PetscFunctionBegin;
  for (PetscInt first = 0, end = 0; first < n; first = end) {
    const PetscInt along = point[first].along, across = point[first].across;
    Sums           sums = {.point = point, .basis = basis, .terms = terms, .axis = {along, 3 - along - across, across}};

    while (end < n && point[end].along == along && point[end].across == across) end++;
    for (PetscInt a = 0; a < 3; a++) {
      sums.pairs[a] = PetscSqr(basis->functions[sums.axis[a]]);
      for (PetscInt t = 0; t < terms->count; t++) sums.kinds[a] |= 1U << terms->kind[t][sums.axis[a]];
    }
    sums.line         = (sums.pairs[0] + 3) / 4 * 4;
    sums.plane        = sums.line * sums.pairs[1];
    const size_t size = (size_t)terms->count * sums.line + (size_t)(KINDS + sums.pairs[2]) * sums.plane;

    PetscCall(BufferGet(work, size, &sums.X));
    PetscCall(PetscArrayzero(sums.X, size));
    sums.Y = sums.X + (size_t)terms->count * sums.line;
    sums.K = sums.Y + (size_t)KINDS * sums.plane;
    SumPoints(&sums, first, end);
    AddToMatrix(&sums, rowStride, columnStride, matrix);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
