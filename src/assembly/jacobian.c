/* The map at the points of a grid: its inverse Jacobian, the weights of the points, the normals, and whether it is singular or folds.

   On a curve or a surface the Jacobian J is not square. Its place is taken by the pseudo-inverse (J^T J)^-1 J^T, whose rows are the
   tangential gradients of the parameters, and that of the determinant by sqrt(det J^T J). With these, the formulas of a domain give
   tangential gradients, co-normals and the Laplace-Beltrami operator. The director is the derivative of a curve, or the cross product
   of the two derivatives of a surface; its length is that root. */
#include "assembly/grid.h"
#include "geometry/map.h"

enum { POSITIVE = 1, NEGATIVE = 2 }; /* the bits of grid->orientations */

/* A derivative of the map carries at most this part of the coordinates as rounding error. */
#define ROUNDING (32 * PETSC_MACHINE_EPSILON)

static PetscReal Dot(const PetscReal a[3], const PetscReal b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static PetscReal Length(const PetscReal a[3])
{
  return PetscSqrtReal(Dot(a, a));
}

static void Cross(const PetscReal a[3], const PetscReal b[3], PetscReal product[3])
{
  for (PetscInt c = 0; c < 3; c++) product[c] = a[(c + 1) % 3] * b[(c + 2) % 3] - a[(c + 2) % 3] * b[(c + 1) % 3];
}

/* Returns the length of the director of dim tangents, and gives its unit vector. Both are 0 if the length is at most `least`. */
static PetscReal FindDirector(PetscInt dim, PetscReal tangent[2][3], PetscReal least, PetscReal unit[3])
{
  PetscReal length;

  if (dim == 2) Cross(tangent[0], tangent[1], unit);
  else memcpy(unit, tangent[0], sizeof(tangent[0]));
  length = Length(unit);
  if (length <= least) length = 0;
  const PetscReal scale = length != 0 ? 1 / length : 0;

  for (PetscInt c = 0; c < 3; c++) unit[c] *= scale;
  return length;
}

void GridFindFlatDirector(Grid *grid)
{
  const Nurbs    *map        = grid->geometry;
  const PetscReal resolution = NurbsResolution(map), anywhere[] = {0.382, 0.414, 0};
  PetscReal       x[3], jacobian[3][3], tangent[2][3], director[3];

  NurbsEvaluate(map, anywhere, x, jacobian);
  for (PetscInt a = 0; a < 2; a++)
    for (PetscInt c = 0; c < 3; c++) tangent[a][c] = jacobian[c][a];
  FindDirector(grid->dim, tangent, 0, director);
  memset(grid->flatDirector, 0, sizeof(director));
  for (PetscInt i = 0; i < NurbsSize(map); i++) {
    PetscReal offset[3], across[3];

    for (PetscInt c = 0; c < 3; c++) offset[c] = map->control[c][i] / map->control[WEIGHT][i] - x[c];
    Cross(offset, director, across);
    if ((grid->dim == 2 ? PetscAbsReal(Dot(offset, director)) : Length(across)) > resolution) return;
  }
  memcpy(grid->flatDirector, director, sizeof(director));
}

/* From the homogeneous map to the points and the inverse Jacobians, in place and four points at a time:

     x_c = (w x_c) / w,    J_ca = (d_a (w x_c) - x_c d_a w) / w,    (J^-1)_ac = cofactor_ca / det J.

   Each h[c][r] is an array over the points, padded to a multiple of four. On entry h[c][0] is w x_c and h[c][1 + a] its derivative by
   parameter a; h[WEIGHT] has the same for w, if the map is rational. On return h[c][0] is x_c, h[c][1 + a] is (J^-1)_ac, and
   h[WEIGHT][0] is det J. Beyond the dimension J is the identity, so one formula for the cofactors serves all dimensions.
   Where J is singular, its inverse is given as 0. */
INLINED void InvertQuads(PetscInt dim, PetscBool rational, PetscInt size, PetscReal *const h[4][4])
{
  const Quad one = {1, 1, 1, 1}, zero = {0};

  for (PetscInt k = 0; k < size; k += 4) {
    Quad J[3][3] = {{one, zero, zero}, {zero, one, zero}, {zero, zero, one}}, cofactor[3][3], determinant, reciprocal;
    Quad scale = one, slope[3] = {zero, zero, zero};

    if (rational) {
      scale /= *(Quad *)(h[WEIGHT][0] + k);
      for (PetscInt a = 0; a < dim; a++) slope[a] = *(Quad *)(h[WEIGHT][1 + a] + k);
    }
    for (PetscInt c = 0; c < dim; c++) {
      const Quad x = *(Quad *)(h[c][0] + k) * scale;

      *(Quad *)(h[c][0] + k) = x;
      for (PetscInt a = 0; a < dim; a++) J[c][a] = (*(Quad *)(h[c][1 + a] + k) - x * slope[a]) * scale;
    }
    for (PetscInt c = 0; c < dim; c++)
      for (PetscInt a = 0; a < dim; a++)
        cofactor[c][a] =
            J[(c + 1) % 3][(a + 1) % 3] * J[(c + 2) % 3][(a + 2) % 3] - J[(c + 1) % 3][(a + 2) % 3] * J[(c + 2) % 3][(a + 1) % 3];
    determinant = zero;
    for (PetscInt a = 0; a < dim; a++) determinant += J[0][a] * cofactor[0][a];
    const Quad singular = (Quad)((determinant == 0) & (__typeof__(determinant == 0))one); /* 1 or 0 */

    reciprocal = (1 - singular) / (determinant + singular);
    for (PetscInt c = 0; c < dim; c++)
      for (PetscInt a = 0; a < dim; a++) *(Quad *)(h[c][1 + a] + k) = cofactor[c][a] * reciprocal;
    *(Quad *)(h[WEIGHT][0] + k) = determinant;
  }
}

VECTORISED static void Invert(PetscInt dim, PetscBool rational, PetscInt size, PetscReal *const h[4][4])
{
  if (dim == 3) InvertQuads(3, rational, size, h);
  else if (dim == 2) InvertQuads(2, rational, size, h);
  else InvertQuads(1, rational, size, h);
}

/* The same for point k of a curve or a surface. With t_a the derivative by parameter a, and n the unit director, the gradient of the
   parameter of a curve is n / |t_0|. Those of a surface are (t_1 x n) / |t_0 x t_1| and (n x t_0) / |t_0 x t_1|. */
static void InvertEmbedded(const Grid *grid, PetscInt k, PetscReal *const h[4][4])
{
  const PetscInt  dim   = grid->dim;
  const PetscReal scale = grid->rational ? 1 / h[WEIGHT][0][k] : 1;
  PetscReal       x[3] = {0, 0, 0}, tangent[2][3] = {{0}}, gradient[2][3], unit[3], noise;

  for (PetscInt c = 0; c < grid->coordinates; c++) {
    x[c] = h[c][0][k] * scale;
    for (PetscInt a = 0; a < dim; a++) tangent[a][c] = (h[c][1 + a][k] - (grid->rational ? x[c] * h[WEIGHT][1 + a][k] : 0)) * scale;
  }
  noise = Length(x);
  if (dim == 2) {
    const PetscReal first = Length(tangent[0]), second = Length(tangent[1]);

    noise = noise * (first + second) + first * second;
  }
  const PetscReal length = FindDirector(dim, tangent, ROUNDING * noise, unit), reciprocal = length != 0 ? 1 / length : 0;

  Cross(tangent[1], unit, gradient[0]);
  Cross(unit, tangent[0], gradient[1]);
  for (PetscInt c = 0; c < grid->coordinates; c++) {
    h[c][0][k] = x[c];
    for (PetscInt a = 0; a < dim; a++) h[c][1 + a][k] = (dim == 2 ? gradient[a][c] : unit[c]) * reciprocal;
  }
  h[WEIGHT][0][k] = Dot(unit, grid->flatDirector) < 0 ? -length : length;
}

/* Takes W and its derivatives from `weight`, the row of h, into dim + 1 arrays that start at `room`. */
static void KeepWeights(Grid *grid, PetscReal *const weight[4], PetscInt stride, PetscReal room[])
{
  grid->reciprocal = room;
  for (PetscInt k = 0; k < stride; k++) room[k] = 1 / weight[0][k];
  for (PetscInt a = 0; a < PetscMin(grid->dim, 3); a++) {
    grid->weightSlope[a] = room + (size_t)stride * (1 + a);
    for (PetscInt k = 0; k < stride; k++) grid->weightSlope[a][k] = weight[1 + a][k] * room[k];
  }
}

PetscErrorCode GridMapPoints(Grid *grid)
{
  const PetscInt dim = grid->dim, coordinates = grid->coordinates;
  const PetscInt stride = (grid->size + 7) / 8 * 8 + 8; /* not a power of two, for the caches */
  PetscReal     *memory, *h[4][4];

  PetscFunctionBegin;
  PetscCall(BufferGet(&grid->mapValues, (size_t)stride * (coordinates + 1 + grid->divided) * (dim + 1), &memory));
  /* There is room for the coordinates and then the weight. Entries of h beyond the dimensions are not used. */
  for (PetscInt c = 0; c < 4; c++)
    for (PetscInt r = 0; r < 4; r++) h[c][r] = memory + (size_t)stride * (PetscMin(c, coordinates) * (dim + 1) + PetscMin(r, dim));
  for (PetscInt c = 0; c < 4; c++) {
    if (c == WEIGHT ? !grid->rational : c >= coordinates) continue;
    for (PetscInt r = 0; r <= PetscMin(dim, 3); r++) {
      PetscCall(GridEvaluateMap(grid, c, r ? ALONG[r - 1] : VALUE, h[c][r]));
      for (PetscInt k = grid->size; k < stride; k++) h[c][r][k] = h[c][r][0];
    }
  }
  if (grid->divided) KeepWeights(grid, h[WEIGHT], stride, memory + (size_t)stride * (coordinates + 1) * (dim + 1));
  if (coordinates == dim) Invert(dim, grid->rational, grid->size, h);
  else
    for (PetscInt k = 0; k < grid->size; k++) InvertEmbedded(grid, k, h);
  for (PetscInt c = 0; c < coordinates; c++) {
    grid->x[c] = h[c][0];
    for (PetscInt a = 0; a < dim; a++) grid->inverse[a][c] = h[c][1 + a];
  }
  grid->measure = h[WEIGHT][0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal CellWidth(const Grid *grid, PetscInt d)
{
  return KnotsDistance(grid->tensor->knots[d], grid->level, grid->cells.lo[d], grid->cells.lo[d] + 1);
}

/* The gradient that GridNormalLength measures, turned outwards. */
static void GetOutwardGradient(const Grid *grid, PetscInt point, PetscReal gradient[3])
{
  memset(gradient, 0, 3 * sizeof(*gradient));
  for (PetscInt a = 0; a < grid->dim; a++) {
    PetscReal outward = a != grid->side / 2 ? 0 : grid->side % 2 ? 1 : -1;

    if (grid->side == CUT_SIDE) outward = grid->mesh->cuts->rules.point[grid->cut->point[0] + point].normal[a] / CellWidth(grid, a);
    if (outward == 0) continue;
    for (PetscInt c = 0; c < grid->coordinates; c++) gradient[c] += outward * grid->inverse[a][c][point];
  }
}

PetscReal GridNormalLength(const Grid *grid, PetscInt point)
{
  PetscReal gradient[3];

  GetOutwardGradient(grid, point, gradient);
  return hypot(hypot(gradient[0], gradient[1]), gradient[2]);
}

void GridGetNormal(const Grid *grid, PetscInt point, PetscReal normal[3])
{
  GetOutwardGradient(grid, point, normal);
  const PetscReal length = hypot(hypot(normal[0], normal[1]), normal[2]), scale = length > 0 ? 1 / length : 0;

  for (PetscInt c = 0; c < 3; c++) normal[c] *= scale;
}

/* The gradients of the parameters span the same tangent space as the derivatives of the map, with the same orientation. */
void GridGetDirector(const Grid *grid, PetscInt point, PetscReal director[3])
{
  PetscReal gradient[2][3] = {{0}};

  for (PetscInt a = 0; a < PetscMin(grid->dim, 2); a++)
    for (PetscInt c = 0; c < grid->coordinates; c++) gradient[a][c] = grid->inverse[a][c][point];
  FindDirector(grid->dim, gradient, 0, director);
}

void GridKeepTangential(const Grid *grid, PetscScalar vector[])
{
  const size_t size = grid->size;

  if (grid->coordinates == grid->dim) return;
  for (PetscInt k = 0; k < grid->size; k++) {
    PetscReal director[3], v[3] = {0, 0, 0};

    GridGetDirector(grid, k, director);
    for (PetscInt c = 0; c < grid->coordinates; c++) v[c] = vector[c * size + k];
    const PetscReal along = Dot(v, director);

    for (PetscInt c = 0; c < grid->coordinates; c++)
      vector[c * size + k] = grid->dim == 1 ? along * director[c] : v[c] - along * director[c];
  }
}

/* Looks at a determinant that may not have the sign seen so far. */
static void NoteOrientation(Grid *grid, PetscInt point)
{
  const PetscReal determinant = grid->measure[point];
  PetscReal       x[3]        = {0, 0, 0};

  for (PetscInt c = 0; c < grid->coordinates; c++) x[c] = grid->x[c][point];
  if (determinant == 0 || PetscIsInfOrNanReal(determinant)) {
    FaultSet(&grid->fault, PETSC_ERR_USER_INPUT, "%s: the patch is singular; its Jacobian is %g at the quadrature point (%g, %g, %g)",
             grid->geometry->name, (double)determinant, (double)x[0], (double)x[1], (double)x[2]);
  } else if (determinant < 0) {
    grid->orientations[grid->patch] |= NEGATIVE;
    memcpy(grid->negativeAt[grid->patch], x, sizeof(x));
  } else grid->orientations[grid->patch] |= POSITIVE;
}

VECTORISED static PetscBool HaveSign(PetscInt n, const PetscReal determinant[], PetscReal sign)
{
  PetscInt64 count = 0;

  for (PetscInt i = 0; i < n; i++) count += determinant[i] * sign > 0;
  return (PetscBool)(count == n);
}

VECTORISED static void WeighLine(PetscInt n, PetscReal across, const PetscReal along[], PetscReal *restrict determinant)
{
  for (PetscInt i = 0; i < n; i++) determinant[i] = fabs(determinant[i]) * across * along[i];
}

/* Turns the determinants into weights: |det J| times those of the rules, and on a side times |grad u_d|, by Nanson's formula.
   Only Gauss points count for the orientation, since the map may be singular on faces, and nearly so beside them. */
void GridWeighPoints(Grid *grid, PetscReal *const weight[3], const State state[])
{
  const Box       points = {{0, 0, 0}, {1, grid->n[1], grid->n[2]}};
  const PetscInt  count = grid->rule[0].count, cells = BoxWidth(&grid->cells, 0);
  const PetscBool gauss = (PetscBool)(grid->side < 0 && grid->rule[0].point[0] > 1e-4 && count > 1);
  PetscInt        k     = 0;

  if (grid->density != 0)
    for (PetscInt i = 0; i < grid->size; i++) grid->measure[i] = grid->density;
  ForBox (q, &points) {
    const Index     first[] = {grid->cells.lo[0], grid->cells.lo[1] + q[1] / grid->rule[1].count,
                               grid->cells.lo[2] + q[2] / grid->rule[2].count};
    const State    *line    = state ? state + MeshPlace(grid->mesh, first) : NULL;
    const PetscReal sign    = grid->orientations[grid->patch] == NEGATIVE ? -1 : grid->orientations[grid->patch] == POSITIVE ? 1 : 0;

    if (gauss && !HaveSign(grid->n[0], grid->measure + k, sign))
      for (PetscInt i = 0; i < grid->n[0]; i++)
        if (!line || line[i / count] == ACTIVE) NoteOrientation(grid, k + i);
    WeighLine(grid->n[0], weight[1][q[1]] * weight[2][q[2]], weight[0], grid->measure + k);
    for (PetscInt c = 0; line && c < cells; c++)
      if (line[c] != ACTIVE) memset(grid->measure + k + (size_t)c * count, 0, count * sizeof(PetscReal));
    k += grid->n[0];
  }
  if (grid->side < 0 || grid->density != 0) return;
  for (k = 0; k < grid->size; k++) grid->measure[k] *= GridNormalLength(grid, k);
}

void GridWeighScattered(Grid *grid)
{
  PetscReal widths = 1;

  for (PetscInt d = 0; d < grid->dim; d++)
    if (grid->side < 0 || grid->side / 2 != d) widths *= CellWidth(grid, d);
  for (PetscInt k = 0; k < grid->size; k++)
    grid->measure[k] = PetscAbsReal(grid->measure[k]) * widths * grid->point[k].weight * (grid->side < 0 ? 1 : GridNormalLength(grid, k));
}

PetscErrorCode GridFindFolds(Grid *grid)
{
  const PetscInt patches = grid->domain->patches;
  unsigned char *seen;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(patches, &seen));
  PetscCallMPI(MPI_Allreduce(grid->orientations, seen, (PetscMPIInt)patches, MPI_UNSIGNED_CHAR, MPI_BOR, grid->mesh->comm));
  for (PetscInt k = 0; k < patches; k++) {
    const PetscReal *point = grid->negativeAt[k];

    if (seen[k] == (POSITIVE | NEGATIVE) && grid->orientations[k] & NEGATIVE)
      FaultSet(&grid->fault, PETSC_ERR_USER_INPUT, "%s: the patch folds over; its Jacobian changes sign, and is negative at (%g, %g, %g)",
               grid->domain->patch[k]->name, (double)point[0], (double)point[1], (double)point[2]);
  }
  PetscCall(PetscFree(seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}
