/* Random weak forms against the cell loop, and their Jacobians against differences of their residuals. */
/* ranks: 1 3 */
/* GCC 12 unrolls the recursion of PlainRefine() past level 0 here, and then warns of what it has made. */
#if defined(__GNUC__) && !defined(__clang__)
  #pragma GCC diagnostic ignored "-Wstringop-overflow"
#endif
#include "support/cutbox.h"
#include "support/shapes.h"

#define MOST_NUMBERS 39 /* three components with their gradients and Hessians */
#define TIME         0.3
#define SHIFT        1.7

typedef enum { SYMMETRIC, GENERAL, GENERAL_IN_PLACES, SYMMETRIES } Symmetry;

/* With z the values, gradients and Hessians of u in one list, the coefficient of that of the test function with the number i is

     f_i = c (sum_j (A_ij + d B_ij) (z + z_t)_j + Q_i z_i^2 / 2).

   The scalars c and d depend on all else that a point has. c is zero in a part of the domain, and A is symmetric. */
typedef struct {
  PetscInt  dim, dof, order, side;
  PetscInt  start[4]; /* of the numbers of each order */
  Symmetry  symmetry;
  PetscBool present[3][3];
  PetscReal A[MOST_NUMBERS][MOST_NUMBERS], B[MOST_NUMBERS][MOST_NUMBERS], Q[MOST_NUMBERS];
  Vec       u, u_t, aux;
} RandomForm;

typedef struct {
  const RandomForm *form;
  PetscInt          test, trial;
} RandomTerm;

static PetscInt Derivatives(const RandomForm *form, PetscInt order)
{
  return (form->start[order + 1] - form->start[order]) / form->dof;
}

static void DrawForm(Random *random, RandomForm *form)
{
  for (PetscInt m = 0; m < 3; m++) form->start[m + 1] = form->start[m] + (m > form->order ? 0 : form->dof * PetscPowInt(form->dim, m));
  for (PetscInt m = 0; m <= form->order; m++)
    for (PetscInt n = 0; n <= m; n++) {
      const PetscBool always = (PetscBool)(m == form->order && n == m);

      form->present[m][n] = (PetscBool)(always || RandomInt(random, 0, 3));
      form->present[n][m] = form->symmetry == GENERAL && !always ? (PetscBool)(RandomInt(random, 0, 3) > 0) : form->present[m][n];
    }
  for (PetscInt i = 0; i < form->start[3]; i++) {
    form->Q[i] = RandomReal(random);
    for (PetscInt j = 0; j < form->start[3]; j++) form->B[i][j] = RandomInt(random, 0, 2) ? 0 : RandomReal(random) - 0.5;
    for (PetscInt j = 0; j <= i; j++) form->A[i][j] = form->A[j][i] = RandomInt(random, 0, 2) ? RandomReal(random) - 0.5 : 0;
  }
}

static void GetScalars(const RandomForm *form, const DMTHBFormPoint *p, PetscReal *c, PetscReal *d)
{
  *c = PetscMax(0, PetscSinReal(1 + 3 * p->x[0] - p->x[1] + p->x[2])) *
       (1 + p->time + p->patch + 0.1 * p->boundary + p->normal[0] / 2 + p->surfaceNormal[1] / 4 + p->aux.value[0] + p->aux.gradient[0]);
  *d = form->symmetry == SYMMETRIC ? 0 : form->symmetry == GENERAL ? 1 : PetscMax(0, p->x[0] - 0.4);
}

static PetscScalar Number(const RandomForm *form, const DMTHBFieldValues *field, PetscInt order, PetscInt i)
{
  return (order == 0 ? field->value : order == 1 ? field->gradient : field->hessian)[i - form->start[order]];
}

static PetscErrorCode Residual(const DMTHBFormPoint *p, PetscScalar f[], void *context)
{
  const RandomForm *form = ((RandomTerm *)context)->form;
  const PetscInt    m    = ((RandomTerm *)context)->test;
  PetscReal         c, d;

  GetScalars(form, p, &c, &d);
  for (PetscInt i = form->start[m]; i < form->start[m + 1]; i++, f++) {
    if (form->present[m][m]) *f += c * form->Q[i] * PetscSqr(Number(form, &p->u, m, i)) / 2;
    for (PetscInt n = 0; n <= form->order; n++) {
      if (!form->present[m][n]) continue;
      for (PetscInt j = form->start[n]; j < form->start[n + 1]; j++)
        *f += c * (form->A[i][j] + d * form->B[i][j]) * (Number(form, &p->u, n, j) + Number(form, &p->u_t, n, j));
    }
  }
  return PETSC_SUCCESS;
}

/* The derivative of f_i, of the order m, by z_j. */
static PetscReal Slope(const RandomForm *form, const DMTHBFormPoint *p, PetscReal c, PetscReal d, PetscInt m, PetscInt i, PetscInt j)
{
  return c * ((form->A[i][j] + d * form->B[i][j]) * (1 + p->shift) + (i == j ? form->Q[i] * Number(form, &p->u, m, i) : 0));
}

static PetscErrorCode Jacobian(const DMTHBFormPoint *p, PetscScalar g[], void *context)
{
  const RandomTerm *term = context;
  const RandomForm *form = term->form;
  const PetscInt    m = term->test, n = term->trial, M = Derivatives(form, m), N = Derivatives(form, n);
  PetscReal         c, d;

  GetScalars(form, p, &c, &d);
  for (PetscInt a = 0; a < p->dof; a++)
    for (PetscInt b = 0; b < p->dof; b++)
      for (PetscInt i = 0; i < M; i++)
        for (PetscInt j = 0; j < N; j++) *g++ = Slope(form, p, c, d, m, form->start[m] + a * M + i, form->start[n] + b * N + j);
  return PETSC_SUCCESS;
}

/* Derivative k of an order, of function i of a cell. */
static PetscReal Shape(const DMTHBPoint *q, PetscInt dim, PetscInt i, PetscInt order, PetscInt k)
{
  return order == 0 ? q->value[i] : order == 1 ? q->gradient[i][k] : q->hessian[i][k / dim][k % dim];
}

/* A field at a point of a cell, by the sum over its functions. */
static DMTHBFieldValues SumField(const DMTHBCell *cell, const DMTHBPoint *q, PetscInt order, const PetscScalar coefficient[],
                                 PetscScalar z[])
{
  PetscScalar *next = z;

  for (PetscInt m = 0; m <= PetscMax(order, 1); m++)
    for (PetscInt a = 0; a < cell->dof; a++)
      for (PetscInt k = 0; k < PetscPowInt(cell->dim, m); k++, next++) {
        *next = 0;
        for (PetscInt i = 0; i < cell->functions; i++) *next += coefficient[i * cell->dof + a] * Shape(q, cell->dim, i, m, k);
      }
  return (DMTHBFieldValues){z, z + cell->dof, z + (size_t)cell->dof * (1 + cell->dim)};
}

/* Adds row i of the coefficients, of the order m, for all test and trial functions. */
static void AddRow(const RandomForm *form, const DMTHBCell *cell, const DMTHBPoint *q, const DMTHBFormPoint *p, PetscInt m, PetscInt i,
                   PetscScalar matrix[])
{
  const PetscInt size = cell->functions * cell->dof, M = Derivatives(form, m), a = (i - form->start[m]) / M;
  PetscScalar    row[size];
  PetscReal      c, d;

  GetScalars(form, p, &c, &d);
  memset(row, 0, sizeof(row));
  for (PetscInt n = 0; n <= form->order; n++) {
    const PetscInt N = Derivatives(form, n);

    if (!form->present[m][n]) continue;
    for (PetscInt j = 0; j < cell->dof * N; j++) {
      const PetscReal g = Slope(form, p, c, d, m, i, form->start[n] + j);

      for (PetscInt f = 0; f < cell->functions; f++) row[f * cell->dof + j / N] += g * Shape(q, cell->dim, f, n, j % N);
    }
  }
  for (PetscInt f = 0; f < cell->functions; f++) {
    const PetscReal test = q->weight * Shape(q, cell->dim, f, m, (i - form->start[m]) % M);

    for (PetscInt k = 0; k < size; k++) matrix[(f * cell->dof + a) * size + k] += test * row[k];
  }
}

static PetscErrorCode PlainCell(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *context)
{
  const RandomForm  *form = context;
  const PetscScalar *u, *u_t, *aux;

  PetscFunctionBegin;
  PetscCall(DMTHBCellGetCoefficients(cell, form->u, &u));
  PetscCall(DMTHBCellGetCoefficients(cell, form->u_t, &u_t));
  PetscCall(DMTHBCellGetCoefficients(cell, form->aux, &aux));
  for (const DMTHBPoint *q = cell->point; q < cell->point + cell->points; q++) {
    DMTHBFormPoint p = {.dim = cell->dim, .dof = cell->dof, .patch = cell->patch, .boundary = cell->boundary, .time = TIME, .shift = SHIFT};
    PetscScalar    z[3][MOST_NUMBERS];

    memcpy(p.x, q->x, sizeof(p.x));
    memcpy(p.normal, q->normal, sizeof(p.normal));
    if (cell->surfaceNormal) memcpy(p.surfaceNormal, cell->surfaceNormal[q - cell->point], sizeof(p.surfaceNormal));
    p.u   = SumField(cell, q, form->order, u, z[0]);
    p.u_t = SumField(cell, q, form->order, u_t, z[1]);
    p.aux = SumField(cell, q, form->order, aux, z[2]);
    for (PetscInt m = 0; m <= form->order; m++) {
      const PetscInt M               = Derivatives(form, m);
      PetscScalar    f[MOST_NUMBERS] = {0};

      PetscCall(Residual(&p, f, &(RandomTerm){form, m, 0}));
      for (PetscInt i = 0; i < cell->dof * M; i++) {
        for (PetscInt k = 0; k < cell->functions; k++) vector[k * cell->dof + i / M] += q->weight * f[i] * Shape(q, cell->dim, k, m, i % M);
        AddRow(form, cell, q, &p, m, form->start[m] + i, matrix);
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Small random values for all functions, the Dirichlet ones too. */
static PetscErrorCode CreateField(DM dm, Random *random, Vec *local)
{
  PetscScalar *value;
  PetscInt     n;
  Random       own = {RandomBits(random) + PetscGlobalRank};

  PetscFunctionBegin;
  PetscCall(DMCreateLocalVector(dm, local));
  PetscCall(VecGetLocalSize(*local, &n));
  PetscCall(VecGetArray(*local, &value));
  for (PetscInt k = 0; k < n; k++) value[k] = 0.01 * (RandomReal(&own) - 0.5);
  PetscCall(VecRestoreArray(*local, &value));
  PetscCall(DMLocalToLocalBegin(dm, *local, INSERT_VALUES, *local));
  PetscCall(DMLocalToLocalEnd(dm, *local, INSERT_VALUES, *local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Overwrites the second vector. */
static PetscErrorCode CheckSame(const char what[], Vec expected, Vec found, PetscReal tolerance)
{
  PetscReal size, error;

  PetscFunctionBegin;
  PetscCall(VecNorm(expected, NORM_INFINITY, &size));
  PetscCall(VecAXPY(found, -1, expected));
  PetscCall(VecNorm(found, NORM_INFINITY, &error));
  Check(error <= tolerance * size, "%s has the error %g, and the size %g", what, error, size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves u by a multiple of a global vector, and u_t along with it. */
static PetscErrorCode Move(DM dm, const RandomForm *form, PetscReal step, Vec direction)
{
  Vec local;

  PetscFunctionBegin;
  PetscCall(DMCreateLocalVector(dm, &local));
  PetscCall(DMGlobalToLocal(dm, direction, INSERT_VALUES, local));
  PetscCall(VecAXPY(form->u, step, local));
  PetscCall(VecAXPY(form->u_t, SHIFT * step, local));
  PetscCall(VecDestroy(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual is quadratic, so central differences are exact. */
static PetscErrorCode CheckDifferences(DM dm, const RandomForm *form, Mat J, Vec F, Vec other)
{
  Vec direction;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(F, &direction));
  PetscCall(VecSetRandom(direction, NULL));
  PetscCall(Move(dm, form, -0.01, direction));
  PetscCall(DMTHBAssembleResidual(dm, TIME, form->u, form->u_t, other));
  PetscCall(Move(dm, form, 0.02, direction));
  PetscCall(DMTHBAssembleResidual(dm, TIME, form->u, form->u_t, F));
  PetscCall(VecAXPBY(F, -50, 50, other));
  PetscCall(MatMult(J, direction, other));
  PetscCall(CheckSame("The product with the Jacobian", F, other, 1e-9));
  PetscCall(VecDestroy(&direction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(DM dm, RandomForm *form, PetscInt points)
{
  Mat       J, plain;
  Vec       F, expected;
  PetscReal size, error;
  PetscBool known, symmetric;

  PetscFunctionBegin;
  PetscCall(DMCreateMatrix(dm, &J));
  PetscCall(DMCreateMatrix(dm, &plain));
  PetscCall(MatCreateVecs(J, &F, &expected));
  PetscCall(DMTHBAssembleJacobian(dm, TIME, form->u, form->u_t, SHIFT, J));
  PetscCall(DMTHBAssembleResidual(dm, TIME, form->u, form->u_t, F));
  PetscCall(DMTHBLoopCells(dm, form->side, PetscMax(form->order, 1), points, PlainCell, form, plain, expected));
  PetscCall(CheckSame("The residual", expected, F, 1e-12));
  PetscCall(MatNorm(plain, NORM_INFINITY, &size));
  PetscCall(MatAXPY(plain, -1, J, SAME_NONZERO_PATTERN));
  PetscCall(MatNorm(plain, NORM_INFINITY, &error));
  Check(error <= 1e-12 * size, "The Jacobian has the error %g, and the size %g", error, size);
  PetscCall(MatIsSymmetricKnown(J, &known, &symmetric));
  Check(form->symmetry != SYMMETRIC || (known && symmetric), "The symmetry was not recognised");
  PetscCall(CheckDifferences(dm, form, J, F, expected));
  PetscCall(MatDestroy(&J));
  PetscCall(MatDestroy(&plain));
  PetscCall(VecDestroy(&F));
  PetscCall(VecDestroy(&expected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tests one form in the domain, or on a boundary, on a clone of the DM. */
static PetscErrorCode TestForm(DM dm, Random *random, PetscInt order, PetscInt side, Symmetry symmetry)
{
  const PetscInt points = RandomInt(random, 0, 3) ? PETSC_DECIDE : 2;
  RandomForm     form   = {.order = order, .side = side, .symmetry = symmetry};
  RandomTerm     term[3][3];
  DM             clone;

  PetscFunctionBegin;
  PetscCall(DMGetCoordinateDim(dm, &form.dim));
  PetscCall(DMTHBGetDof(dm, &form.dof));
  DrawForm(random, &form);
  PetscCall(DMClone(dm, &clone));
  PetscCall(CreateField(clone, random, &form.u));
  PetscCall(CreateField(clone, random, &form.u_t));
  PetscCall(CreateField(dm, random, &form.aux));
  PetscCall(DMSetAuxiliaryVec(clone, NULL, 0, 0, form.aux));
  PetscCall(DMTHBSetFormPoints(clone, PETSC_DECIDE, points));
  for (PetscInt m = 0; m <= order; m++) {
    for (PetscInt n = 0; n <= order; n++) {
      term[m][n] = (RandomTerm){&form, m, n};
      if (form.present[m][n]) PetscCall(DMTHBSetJacobian(clone, side, m, n, Jacobian, &term[m][n]));
    }
    PetscCall(DMTHBSetResidual(clone, side, m, Residual, &term[m][0]));
  }
  PetscCall(Compare(clone, &form, points));
  PetscCall(VecDestroy(&form.u));
  PetscCall(VecDestroy(&form.u_t));
  PetscCall(VecDestroy(&form.aux));
  PetscCall(DMDestroy(&clone));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Destroys the DM. */
static PetscErrorCode TestSpace(DM *dm, Random *random, PetscInt number, PetscInt order)
{
  PetscInt boundaries, unknowns;

  PetscFunctionBegin;
  PetscCall(DMTHBGetNumBoundaries(*dm, &boundaries));
  PetscCall(DMTHBGetNumUnknowns(*dm, NULL, &unknowns));
  if (unknowns) PetscCall(TestForm(*dm, random, order, DMTHB_DOMAIN, (Symmetry)(number % SYMMETRIES)));
  if (unknowns && boundaries) PetscCall(TestForm(*dm, random, order, RandomInt(random, 1, boundaries), (Symmetry)(number / 2 % 2)));
  PetscCall(DMDestroy(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefineSomeCells(Random *random, DM *dm)
{
  PetscInt cells, n = 0, *marked;
  Random   own = {RandomBits(random) + PetscGlobalRank};
  IS       is;
  DM       fine;

  PetscFunctionBegin;
  PetscCall(DMTHBGetNumCells(*dm, &cells, NULL));
  PetscCall(PetscMalloc1(cells, &marked));
  for (PetscInt cell = 0; cell < cells; cell++)
    if (RandomInt(&own, 0, 9) < (cell < cells / 3 ? 9 : 1)) marked[n++] = cell;
  PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, n, marked, PETSC_OWN_POINTER, &is));
  PetscCall(DMTHBRefine(*dm, is, &fine));
  PetscCall(ISDestroy(&is));
  PetscCall(DMDestroy(dm));
  *dm = fine;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Curved domains and surfaces, in the polynomial and the rational basis. All but the sphere, of six patches, are smooth. */
static PetscErrorCode TestCurved(Random *random, PetscInt number)
{
  const char *const files[] = {"annulus", NULL, "thick-annulus", "sphere"}, *file = files[number % 4];
  const PetscBool   large = (PetscBool)(number % 4 > 1);
  char              path[PETSC_MAX_PATH_LEN];
  DM                dm;

  PetscFunctionBegin;
  PetscCall(StartShape(large ? 2 : RandomInt(random, 2, 3), large ? 2 : 4, &dm));
  if (file) PetscCall(PetscSNPrintf(path, sizeof(path), "%s/tutorials/geometry/%s.txt", getenv("ROOT"), file));
  PetscCall(file ? DMTHBSetGeometryFile(dm, path, PETSC_DECIDE) : AddRevolved(dm, ArcOf(0, 1), ArcOf(0, 1), TORUS_RADIUS));
  PetscCall(DMTHBSetDof(dm, RandomInt(random, 1, number % 4 == 2 ? 2 : 3)));
  PetscCall(DMTHBSetBasis(dm, RandomInt(random, 0, 2) ? DMTHB_BASIS_THB : DMTHB_BASIS_HB));
  PetscCall(DMTHBSetRational(dm, (PetscBool)(number / 4 % 2)));
  PetscCall(DMTHBSetDirichletSides(dm, number % 4 == 3 ? 0 : 1, (PetscInt[]){1}));
  PetscCall(DMSetMatType(dm, number % 5 ? MATAIJ : MATBAIJ));
  PetscCall(DMSetUp(dm));
  for (PetscInt level = large; level < 2; level++) PetscCall(RefineSomeCells(random, &dm));
  PetscCall(TestSpace(&dm, random, number, number % 4 == 3 ? 1 : 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestCutBox(Random *random, PetscInt number)
{
  Plain *plain;
  CutBox whole, cut;
  DM     dm;

  PetscFunctionBegin;
  PetscCall(PetscNew(&plain));
  RandomCutBox(random, number, plain, &whole, &cut);
  plain->dof = RandomInt(random, 1, plain->dim == 3 ? 2 : 4);
  PetscCall(CutBoxDescribe(&cut, &dm));
  PetscCall(DMSetUp(dm));
  PetscCall(TestSpace(&dm, random, number + number / 3, number % 7 != 6));
  PetscCall(PetscFree(plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscInt cases = 8;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cases", &cases, NULL));
  for (PetscInt number = 0; number < cases; number++) {
    Random random = {number};

    PetscCall(TestCurved(&random, number));
    PetscCall(TestCutBox(&random, number));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
