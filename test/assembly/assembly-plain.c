/* The stiffness and mass matrices and the load on random spaces and patches, against quadrature point by point and cell by cell.
   The matrices are compared through their products with a random vector in natural numbering. */
/* ranks: 1 2 3 5 */
#include "support/plainbasis.h"
#include "support/steps.h"
#include <petscdt.h>

enum { STIFFNESS, MASS, LOAD, FORMS };

typedef struct {
  Plain      plain;
  PlainBasis basis;
  PetscBool  mapped, varying; /* else the unit cube, and the default coefficients */
  Patch      patch;
  PlainAxis  map[3];
  PetscReal  measure;
} Case;

static PetscErrorCode Diffusion(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context)
{
  *value = 2 + PetscSinReal(3 * x[0] + 2 * x[1] - x[2]);
  return PETSC_SUCCESS;
}

static PetscErrorCode Reaction(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context)
{
  *value = 30 * (x[0] - x[1] * x[2] + 0.2);
  return PETSC_SUCCESS;
}

static PetscErrorCode Source(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *dof)
{
  for (PetscInt c = 0; c < *(PetscInt *)dof; c++) value[c] = PetscCosReal((PetscReal)c + 4 * x[0] - x[1] + 2 * x[2]);
  return PETSC_SUCCESS;
}

/* A sheared and dented cube, polynomial or rational, of either orientation, with an interior knot in some directions. */
static void RandomPatch(Random *random, PetscInt dim, Patch *patch, PlainAxis map[3])
{
  const PetscReal mirror = RandomInt(random, 0, 1) ? 1 : -1, rational = RandomInt(random, 0, 2) ? 0.1 : 0;
  Box             net = {{0, 0, 0}, {1, 1, 1}};

  *patch = (Patch){.dim = (int)dim, .coordinates = (int)dim};
  for (PetscInt d = 0; d < 3; d++) {
    const PetscInt p = d < dim ? RandomInt(random, 1, 3) : 0;

    map[d] = (PlainAxis){.degree = p};
    PlainAddKnot(&map[d], 0, p + 1);
    if (p && RandomInt(random, 0, 1)) PlainAddKnot(&map[d], 0.4 + 0.2 * RandomReal(random), RandomInt(random, 1, p));
    PlainAddKnot(&map[d], 1, p + 1);
    patch->degree[d] = (int)p;
    net.hi[d] = patch->n[d] = (int)(map[d].count - p - 1);
    memcpy(patch->knots[d], map[d].knot, map[d].count * sizeof(PetscReal));
  }
  ForBox (i, &net) {
    PetscReal *point = patch->point[BoxOffset(&net, i)], before = 0;

    for (PetscInt d = 0; d < dim; d++) {
      point[d] = 0.3 * before + ((PetscReal)i[d] + 0.15 * RandomReal(random)) / (PetscReal)(net.hi[d] - 1);
      before   = point[d];
    }
    point[0] *= 1.5 * mirror;
    point[3] = 1 + rational * RandomReal(random);
  }
}

/* Knots that miss a kink of the map are refused. So this puts the control points on a multilinear function of their Greville points,
   which the map then is. Its interior knots still lie inside the cells. */
static void SmoothPatch(const PlainAxis map[3], Patch *patch)
{
  const Box net = {{0, 0, 0}, {patch->n[0], patch->n[1], patch->n[2]}};

  ForBox (i, &net) {
    PetscReal *point = patch->point[BoxOffset(&net, i)], u[3] = {0, 0, 0};

    for (PetscInt d = 0; d < patch->dim; d++)
      for (PetscInt j = 1; j <= map[d].degree; j++) u[d] += map[d].knot[i[d] + j] / (PetscReal)map[d].degree;
    point[3] = 1 + 0.1 * u[0] * (1 + u[1]);
    for (PetscInt d = 0; d < patch->dim; d++) point[d] = (u[d] + 0.3 * (d ? u[d - 1] : u[0] * u[1])) / point[3];
  }
}

/* What DMTHBSetCells() promises: equal cells in each span of the patch, and its continuity where that is the lower. */
static void DivideSpans(const PlainAxis *map, PetscInt cells, PlainAxis *axis)
{
  for (PetscInt s = 0; s < map->cells; s++) {
    const PetscReal *knot       = map->knot + map->span[s];
    const PetscInt   continuity = s ? map->degree - (map->span[s] - map->span[s - 1]) : -1;

    PlainAddKnot(axis, knot[0], axis->degree - PetscMin(continuity, axis->degree - 1));
    for (PetscInt c = 1; c < cells; c++) PlainAddKnot(axis, knot[0] + (knot[1] - knot[0]) * (PetscReal)c / (PetscReal)cells, 1);
  }
  PlainAddKnot(axis, 1, axis->degree + 1);
}

/* The first cases have each degree along each direction of each dimension; beyond degree 4 the mesh is kept small. */
static PetscErrorCode CreateCase(Random *random, PetscInt number, Case *c, DM *dm)
{
  Plain          *plain = &c->plain;
  const PetscInt  dim = 1 + number % 3, degree = 1 + number / 3 % MAX_DEGREE, cells = RandomInt(random, 1, dim == 3 ? 2 : 4);
  const PetscBool divides = (PetscBool)!RandomInt(random, 0, 3);

  PetscFunctionBegin;
  RandomTraits(random, dim, dim == 3 ? 2 : degree, plain);
  plain->axis[0][(number / (3 * MAX_DEGREE) + PetscGlobalSize) % dim].degree = degree;
  plain->dof                                                                 = RandomInt(random, 0, 2) ? 1 : RandomInt(random, 2, 3);
  c->mapped                                                                  = (PetscBool)(divides || RandomInt(random, 0, 3));
  c->varying                                                                 = (PetscBool)(RandomInt(random, 0, 2) > 0);
  RandomPatch(random, dim, &c->patch, c->map);
  if (!divides && c->map[0].cells * c->map[1].cells * c->map[2].cells > 1) SmoothPatch(c->map, &c->patch);
  if (divides)
    for (PetscInt d = 0; d < dim; d++) DivideSpans(&c->map[d], cells, &plain->axis[0][d]);
  if (divides) PlainBisect(plain);
  else RandomLevelZero(random, plain);
  RefineAtRandom(random, plain, plain->most - RandomInt(random, 0, 1) - (dim > 1 && degree > 4) - (dim == 3 && plain->grading));
  PetscCall(PlainBasisCreate(plain, PlainLevels(plain) - 1, &c->basis));

  PetscCall(PlainDescribe(plain, dm));
  if (divides) PetscCall(DMTHBSetCells(*dm, cells, cells, cells));
  else PetscCall(PlainSetKnots(plain, *dm));
  if (c->mapped) PetscCall(DMTHBSetGeometryFile(*dm, Save(AsGeoPDEs(&c->patch)), PETSC_DECIDE));
  PetscCall(DMSetUp(*dm));
  PetscCall(DMTHBSetCoefficient(*dm, DMTHB_DIFFUSION, c->varying ? Diffusion : NULL, NULL));
  PetscCall(DMTHBSetCoefficient(*dm, DMTHB_REACTION, c->varying ? Reaction : NULL, NULL));
  PetscCall(DMTHBSetCoefficient(*dm, DMTHB_SOURCE, c->varying ? Source : NULL, &plain->dof));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The image of u, and the inverse of J^T J; returns |det J|. */
static PetscReal MapPoint(const Case *c, const PetscReal u[3], PetscReal x[3], PetscReal metric[3][3])
{
  static PointValues at;
  const PetscInt     dim     = c->plain.dim;
  PetscReal          h[4][4] = {{0}}, J[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, cross[3][3], determinant = 0;

  PlainEvaluate(c->map, u, &at);
  for (PetscInt k = 0; k < at.count; k++)
    for (PetscInt r = 0; r < 4; r++)
      for (int i = 0; i < 4; i++) h[i][r] += at.value[k][r] * Weighted(&c->patch, (int)at.place[k], i);
  for (PetscInt i = 0; i < 3; i++) {
    x[i] = i >= dim ? 0 : c->mapped ? h[i][0] / h[3][0] : u[i];
    if (c->mapped && i < dim)
      for (PetscInt a = 0; a < dim; a++) J[a][i] = (h[i][1 + a] * h[3][0] - h[i][0] * h[3][1 + a]) / PetscSqr(h[3][0]);
  }
  for (PetscInt a = 0; a < 3; a++) {
    const PetscReal *s = J[(a + 1) % 3], *t = J[(a + 2) % 3];

    memcpy(cross[a], (PetscReal[]){s[1] * t[2] - s[2] * t[1], s[2] * t[0] - s[0] * t[2], s[0] * t[1] - s[1] * t[0]}, sizeof(cross[a]));
    determinant += J[0][a] * (J[1][(a + 1) % 3] * J[2][(a + 2) % 3] - J[1][(a + 2) % 3] * J[2][(a + 1) % 3]);
  }
  for (PetscInt a = 0; a < 3; a++)
    for (PetscInt b = 0; b < 3; b++)
      metric[a][b] = (cross[a][0] * cross[b][0] + cross[a][1] * cross[b][1] + cross[a][2] * cross[b][2]) / PetscSqr(determinant);
  return PetscAbsReal(determinant);
}

/* Adds what one point gives to the forms of `spline` with each finest B-spline. The arrays hold one component after another. */
static PetscErrorCode AddPoint(Case *c, const PetscReal u[3], PetscReal weight, const PetscReal spline[], PetscReal *const form[FORMS])
{
  static PointValues at;
  PetscReal          x[3], metric[3][3], diffusion = 1, reaction = 0, source[3] = {1, 1, 1};

  PetscFunctionBegin;
  weight *= MapPoint(c, u, x, metric);
  c->measure += weight;
  if (c->varying) PetscCall(Diffusion(c->plain.dim, x, NULL, &diffusion, NULL));
  if (c->varying) PetscCall(Reaction(c->plain.dim, x, NULL, &reaction, NULL));
  if (c->varying) PetscCall(Source(c->plain.dim, x, NULL, source, &c->plain.dof));
  PlainEvaluate(c->plain.axis[c->basis.top], u, &at);
  for (PetscInt component = 0; component < PetscMin(c->plain.dof, 3); component++) {
    const PetscInt first    = component * c->basis.splines;
    PetscReal      value[4] = {0}, flux[3] = {0};

    for (PetscInt k = 0; k < at.count; k++)
      for (PetscInt r = 0; r < 4; r++) value[r] += spline[first + at.place[k]] * at.value[k][r];
    for (PetscInt a = 0; a < 3; a++)
      for (PetscInt b = 0; b < 3; b++) flux[a] += diffusion * metric[a][b] * value[1 + b];
    for (PetscInt k = 0; k < at.count; k++) {
      const PetscReal *v = at.value[k];

      form[STIFFNESS][first + at.place[k]] += weight * (flux[0] * v[1] + flux[1] * v[2] + flux[2] * v[3] + reaction * value[0] * v[0]);
      form[MASS][first + at.place[k]] += weight * value[0] * v[0];
      form[LOAD][first + at.place[k]] += weight * source[component] * v[0];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ranks take turns at the active cells. */
static PetscErrorCode Integrate(Case *c, const PetscReal spline[], PetscReal *const form[FORMS])
{
  const Plain *plain = &c->plain;
  PetscReal    point[3][MAX_DEGREE + 1], weight[3][MAX_DEGREE + 1], u[3];
  Box          points = {{0, 0, 0}, {0, 0, 0}};

  PetscFunctionBegin;
  for (PetscInt d = 0; d < 3; d++) {
    points.hi[d] = plain->axis[0][d].degree + 1;
    PetscCall(PetscDTGaussQuadrature(BoxWidth(&points, d), 0, 1, point[d], weight[d]));
  }
  c->measure = 0;
  for (PetscInt l = 0, turn = 0; l <= c->basis.top; l++) {
    const Box cells = PlainCells(plain, l);

    ForBox (cell, &cells) {
      if (PlainState(plain, l, cell) != ACTIVE || ++turn % PetscGlobalSize != PetscGlobalRank) continue;
      ForBox (q, &points) {
        const PetscReal size = PlainPoint(plain, l, cell, (PetscReal[]){point[0][q[0]], point[1][q[1]], point[2][q[2]]}, u);

        PetscCall(AddPoint(c, u, size * weight[0][q[0]] * weight[1][q[1]] * weight[2][q[2]], spline, form));
      }
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &c->measure, 1, MPIU_REAL, MPIU_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From an array in natural numbering that every rank has. */
static PetscErrorCode Distribute(DM dm, const PetscReal all[], Vec *v)
{
  const PetscInt *number;
  PetscScalar    *entry;
  PetscInt        n;
  IS              natural;

  PetscFunctionBegin;
  PetscCall(DMTHBCreateNaturalIS(dm, &natural));
  PetscCall(ISGetLocalSize(natural, &n));
  PetscCall(ISGetIndices(natural, &number));
  PetscCall(DMCreateGlobalVector(dm, v));
  PetscCall(VecGetArrayWrite(*v, &entry));
  for (PetscInt k = 0; k < n; k++) entry[k] = all[number[k]];
  PetscCall(VecRestoreArrayWrite(*v, &entry));
  PetscCall(ISRestoreIndices(natural, &number));
  PetscCall(ISDestroy(&natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A random x, and what the forms should give for it. */
static PetscErrorCode AssemblePlainly(Random *random, Case *c, DM dm, Vec *x, Vec expected[FORMS])
{
  const PetscInt dof = c->plain.dof, n = c->basis.count * dof, size = c->basis.splines;
  PetscReal     *natural, *spline, *form[FORMS];

  PetscFunctionBegin;
  PetscCall(PetscCalloc5(n + dof, &natural, size * dof, &spline, size * dof, &form[0], size * dof, &form[1], size * dof, &form[2]));
  for (PetscInt k = 0; k < n; k++) natural[k] = 2 * RandomReal(random) - 1;
  PetscCall(Distribute(dm, natural, x));
  for (PetscInt k = 0; k < dof; k++) PetscCall(PlainExpand(&c->basis, natural + k, dof, spline + k * size));
  PetscCall(Integrate(c, spline, form));
  for (PetscInt f = 0; f < FORMS; f++) {
    for (PetscInt k = 0; k < dof; k++) PetscCall(PlainCollect(&c->basis, form[f] + k * size, dof, natural + k));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, natural, (PetscMPIInt)n, MPIU_REAL, MPIU_SUM, PETSC_COMM_WORLD));
    PetscCall(Distribute(dm, natural, &expected[f]));
  }
  PetscCall(PetscFree5(natural, spline, form[0], form[1], form[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each unknown of this rank is the B-spline that the natural numbering has at its place. */
static PetscErrorCode CheckUnknowns(const Case *c, DM dm)
{
  const PetscInt *number;
  PetscInt        owned, total, *level;
  PetscInt64     *index;
  IS              natural;

  PetscFunctionBegin;
  PetscCall(DMTHBGetNumUnknowns(dm, &owned, &total));
  Check(total == c->basis.count, "There are %d unknowns, not %d", (int)total, (int)c->basis.count);
  PetscCall(PetscMalloc2(owned, &level, owned * c->plain.dim, &index));
  PetscCall(DMTHBGetUnknownFunctions(dm, level, index));
  PetscCall(DMTHBCreateNaturalIS(dm, &natural));
  PetscCall(ISBlockGetIndices(natural, &number));
  for (PetscInt k = 0; k < owned; k++) {
    const Box splines = PlainSplines(&c->plain, level[k]);
    Index     i[3]    = {0, 0, 0};

    memcpy(i, index + k * c->plain.dim, c->plain.dim * sizeof(*i));
    Check(number[k] >= c->basis.first[level[k]] && number[k] < c->basis.first[level[k] + 1] &&
              c->basis.mother[number[k]] == BoxOffset(&splines, i),
          "Unknown %d is not function %d of the natural numbering", (int)k, (int)number[k]);
    Check(PetscGlobalSize > 1 || number[k] == k, "On one rank the numbering is not the natural one");
  }
  PetscCall(ISBlockRestoreIndices(natural, &number));
  PetscCall(ISDestroy(&natural));
  PetscCall(PetscFree2(level, index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pattern of a mass matrix is symmetric and has not grown. For HB, every stored block has a positive diagonal. */
static PetscErrorCode CheckPattern(const Plain *plain, Mat M, PetscLogDouble allocated)
{
  PetscInt first, end;
  MatInfo  info;
  Mat      sum;

  PetscFunctionBegin;
  PetscCall(MatGetInfo(M, MAT_GLOBAL_SUM, &info));
  Check(!info.mallocs && info.nz_unneeded <= 0 && info.nz_used == allocated, "Assembly took %g mallocs and used %g of %g entries",
        info.mallocs, info.nz_used, allocated);
  PetscCall(MatTranspose(M, MAT_INITIAL_MATRIX, &sum));
  PetscCall(MatAXPY(sum, 1, M, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatGetInfo(sum, MAT_GLOBAL_SUM, &info));
  Check(info.nz_used == allocated, "The pattern is not symmetric");
  PetscCall(MatDestroy(&sum));
  PetscCall(MatGetOwnershipRange(M, &first, &end));
  if (plain->basis == DMTHB_BASIS_HB)
    for (PetscInt i = first; i < end; i++) {
      const PetscInt    *column;
      const PetscScalar *value;
      PetscInt           n;

      PetscCall(MatGetRow(M, i, &n, &column, &value));
      for (PetscInt k = 0; k < n; k++)
        Check((value[k] > 0) == ((column[k] - i) % plain->dof == 0), "Entry (%d, %d) is %g", (int)i, (int)column[k], (double)value[k]);
      PetscCall(MatRestoreRow(M, i, &n, &column, &value));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One matrix takes both forms, and one vector all results, so nothing may be left of the one before. */
static PetscErrorCode RunCase(PetscInt number)
{
  static Case c;
  Random      random = RandomCase(number);
  PetscReal   measure;
  MatInfo     info;
  DM          dm;
  Mat         A;
  Vec         x, y, expected[FORMS];

  PetscFunctionBegin;
  PetscCall(CreateCase(&random, number, &c, &dm));
  PetscCall(CheckUnknowns(&c, dm));
  PetscCall(AssemblePlainly(&random, &c, dm, &x, expected));
  PetscCall(VecDuplicate(x, &y));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  PetscCall(DMTHBAssembleStiffness(dm, A));
  PetscCall(MatMult(A, x, y));
  PetscCall(CheckSameVector("The stiffness", y, expected[STIFFNESS], 1e-11));
  PetscCall(DMTHBAssembleMass(dm, A));
  PetscCall(MatMult(A, x, y));
  PetscCall(CheckSameVector("The mass", y, expected[MASS], 1e-11));
  PetscCall(CheckPattern(&c.plain, A, info.nz_used));
  PetscCall(DMTHBAssembleLoad(dm, NULL, y));
  PetscCall(CheckSameVector("The load", y, expected[LOAD], 1e-11));
  PetscCall(DMTHBComputeMeasure(dm, &measure));
  CheckClose(measure, c.measure, 1e-11);
  for (PetscInt f = 0; f < FORMS; f++) PetscCall(VecDestroy(&expected[f]));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscCall(PlainBasisFree(&c.basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  return RunCases(3 * MAX_DEGREE * (PetscGlobalSize == 1 ? 3 : 1), RunCase);
}

TEST_MAIN(Test)
