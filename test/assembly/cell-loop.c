/* ranks: 1 3 */
/* The cell loop, against the assembly by sum factorisation, and against functions that lie in the space. */
#include "support/application.h"

static PetscReal Dot(const PetscReal a[3], const PetscReal b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* grad u . grad v for each component, or u v if there are no gradients; and the load of f = 1. */
static PetscErrorCode Laplace(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *ctx)
{
  const PetscInt dof = cell->dof, n = cell->functions * dof;

  for (const DMTHBPoint *p = cell->point; p < cell->point + cell->points; p++)
    for (PetscInt i = 0; i < n; i++) {
      if (vector) vector[i] += p->weight * p->value[i / dof];
      if (matrix)
        for (PetscInt j = i % dof; j < n; j += dof)
          matrix[i * n + j] +=
              p->weight * (p->gradient ? Dot(p->gradient[i / dof], p->gradient[j / dof]) : p->value[i / dof] * p->value[j / dof]);
    }
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckAgainstAssembly(DM dm)
{
  Mat A, B;
  Vec a, b, x, y;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(DMCreateMatrix(dm, &B));
  PetscCall(MatCreateVecs(A, &a, &b));
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(VecSetRandom(x, NULL));
  for (PetscInt derivatives = 0; derivatives < 2; derivatives++) {
    PetscCall((derivatives ? DMTHBAssembleStiffness : DMTHBAssembleMass)(dm, A));
    PetscCall(MatZeroEntries(B));
    PetscCall(DMTHBLoopCells(dm, DMTHB_DOMAIN, derivatives, PETSC_DECIDE, Laplace, NULL, B, b));
    PetscCall(MatMult(A, x, a));
    PetscCall(MatMult(B, x, y));
    PetscCall(CheckSameVector("The product with the matrix of the loop", y, a, 1e-13));
  }
  PetscCall(DMTHBAssembleLoad(dm, NULL, a));
  PetscCall(VecScale(a, 2));
  PetscCall(CheckSameVector("The sum of the vectors of the two loops", b, a, 1e-13));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&a));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A function, with its gradient and Hessian. */
typedef struct {
  PetscReal value, gradient[3], hessian[3][3];
} Jet;

/* On the cube, the product of (1 + x_d)^p_d. On the annuli, whose radius r is a parameter, r^p_0 (1 + z)^p_2. */
typedef struct {
  DM        dm;
  PetscBool annulus;
  PetscInt  degree[3], side, next;
  Vec       local, twice;
  PetscReal sum[3]; /* the measure, the integral of x . n, and the number of cells */
} Known;

static PetscReal Power(PetscReal base, PetscInt exponent, PetscInt derivative)
{
  return derivative ? (exponent ? exponent * Power(base, exponent - 1, derivative - 1) : 0) : PetscPowRealInt(base, exponent);
}

static Jet Exact(const Known *known, PetscInt dim, const PetscReal x[3])
{
  const PetscReal r = hypot(x[0], x[1]), s[] = {known->annulus ? r : 1 + x[0], 1 + x[1], 1 + x[2]};
  PetscReal       slope[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, partial[4][4]; /* by s_a and s_b; 3 for neither */
  Jet             jet         = {0};

  for (PetscInt k = 0; k < 16; k++) {
    partial[k / 4][k % 4] = 1;
    for (PetscInt d = 0; d < 3; d++)
      partial[k / 4][k % 4] *= Power(s[d], d >= dim || (known->annulus && d == 1) ? 0 : known->degree[d], (k / 4 == d) + (k % 4 == d));
  }
  if (known->annulus)
    for (PetscInt c = 0; c < 2; c++) slope[0][c] = x[c] / r;
  jet.value = partial[3][3];
  for (PetscInt c = 0; c < 3; c++)
    for (PetscInt e = 0; e < 3; e++) {
      jet.gradient[c] += partial[e][3] * slope[e][c];
      for (PetscInt k = 0; k < 9; k++) jet.hessian[c][e] += partial[k / 3][k % 3] * slope[k / 3][c] * slope[k % 3][e];
      if (known->annulus && c < 2 && e < 2) jet.hessian[c][e] += partial[0][3] * ((c == e) - slope[0][c] * slope[0][e]) / r;
    }
  return jet;
}

/* Component c is to be c + 1 times the function. */
static PetscErrorCode Project(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *known)
{
  for (const DMTHBPoint *p = cell->point; p < cell->point + cell->points; p++) {
    const PetscReal value = Exact(known, cell->dim, p->x).value;

    for (PetscInt i = 0; i < cell->functions * cell->dof; i++)
      vector[i] += p->weight * p->value[i / cell->dof] * value * (1 + i % cell->dof);
  }
  return Laplace(cell, matrix, NULL, NULL);
}

static PetscErrorCode CompareAtPoint(const DMTHBCell *cell, const DMTHBPoint *p, const PetscScalar u[], Jet exact)
{
  const PetscReal scale = PetscAbsReal(exact.value), h = 1. / (4 << cell->level);
  Jet             jet = {0};

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < cell->functions; i++) {
    const PetscReal coefficient = u[(i + 1) * cell->dof - 1] / cell->dof;

    jet.value += coefficient * p->value[i];
    for (PetscInt c = 0; c < 3; c++) jet.gradient[c] += coefficient * p->gradient[i][c];
    for (PetscInt k = 0; k < 9; k++) jet.hessian[k / 3][k % 3] += coefficient * p->hessian[i][k / 3][k % 3];
  }
  CheckClose(jet.value, exact.value, 1e-9);
  for (PetscInt c = 0; c < 3; c++) CheckClose(jet.gradient[c], exact.gradient[c], 1e-9 * scale / h);
  for (PetscInt k = 0; k < 9; k++) CheckClose(jet.hessian[k / 3][k % 3], exact.hessian[k / 3][k % 3], 1e-9 * scale / h / h);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *ctx)
{
  Known             *known = ctx;
  const PetscScalar *u, *twice;
  PetscReal          corner[2][3];
  PetscInt           level;

  PetscFunctionBeginUser;
  Check(!matrix && !vector, "There is room for results that nobody has asked for");
  Check(known->side ? cell->number >= known->next : cell->number == known->next, "Cell %d is out of order", (int)cell->number);
  known->next = cell->number + 1;
  PetscCall(DMTHBGetCell(known->dm, cell->number, &level, NULL, corner[0], corner[1]));
  Check(level == cell->level, "A cell of level %d is said to have level %d", (int)level, (int)cell->level);
  if (known->side) CheckClose(corner[(known->side - 1) % 2][(known->side - 1) / 2], (known->side - 1) % 2, 0);
  PetscCall(DMTHBCellGetCoefficients(cell, known->local, &u));
  PetscCall(DMTHBCellGetCoefficients(cell, known->twice, &twice));
  for (PetscInt i = 0; i < cell->functions * cell->dof; i++) CheckClose(twice[i], 2 * u[i], 0);
  if (!known->side)
    for (PetscInt i = 0; i < cell->functions; i++) Check(cell->point->value[i] > 0, "A function vanishes on its cell");
  for (const DMTHBPoint *p = cell->point; p < cell->point + cell->points; p++) {
    PetscCall(CompareAtPoint(cell, p, u, Exact(known, cell->dim, p->x)));
    CheckClose(Dot(p->normal, p->normal), known->side != DMTHB_DOMAIN, 1e-14);
    known->sum[0] += known->side ? 0 : p->weight;
    known->sum[1] += p->weight * Dot(p->x, p->normal);
  }
  known->sum[2] += !known->side;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The L2 projection gives the function back, with all its derivatives, in the cells and on the sides. */
static PetscErrorCode CheckReproduces(DM dm, PetscBool annulus)
{
  Known    known = {.dm = dm, .annulus = annulus};
  Mat      M;
  Vec      u, b;
  KSP      ksp;
  PetscInt dim, cells;

  PetscFunctionBeginUser;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMTHBGetDegree(dm, &known.degree[0], &known.degree[1], &known.degree[2]));
  PetscCall(DMCreateMatrix(dm, &M));
  PetscCall(MatCreateVecs(M, &u, &b));
  PetscCall(DMTHBLoopCells(dm, DMTHB_DOMAIN, 0, PETSC_DECIDE, Project, &known, M, b));
  PetscCall(KSPFromOptions(NULL, M, M, &ksp, NULL));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(DMCreateLocalVector(dm, &known.local));
  PetscCall(DMCreateLocalVector(dm, &known.twice));
  PetscCall(DMGlobalToLocal(dm, u, INSERT_VALUES, known.local));
  PetscCall(VecAXPY(known.twice, 2, known.local));
  for (PetscInt side = 0; side <= 2 * dim; side++) {
    known.side = side;
    known.next = 0;
    PetscCall(DMTHBLoopCells(dm, known.side, 2, annulus ? 4 : 1 + known.side % 2, Compare, &known, NULL, NULL));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, known.sum, 3, MPIU_REAL, MPIU_SUM, PETSC_COMM_WORLD));
  PetscCall(DMTHBGetNumCells(dm, NULL, &cells));
  CheckClose(known.sum[0], annulus ? 0.75 * PETSC_PI : 1, annulus ? 1e-8 : 1e-13);
  CheckClose(known.sum[1], dim * known.sum[0], annulus ? 1e-8 : 1e-13); /* the divergence theorem */
  CheckClose(known.sum[2], cells, 0);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&known.local));
  PetscCall(VecDestroy(&known.twice));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IntegrateMonomial(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *sum)
{
  for (const DMTHBPoint *p = cell->point; p < cell->point + cell->points; p++)
    *(PetscReal *)sum += p->weight * PetscPowRealInt(p->x[0], 2 * cell->points);
  return PETSC_SUCCESS;
}

/* On [0,1] the error of n Gauss points for x^2n is n!^4 / ((2n + 1) (2n)!^2). */
static PetscErrorCode CheckQuadrature(void)
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions("-dm_thb_dim 1 -dm_thb_cells 1"));
  PetscCall(DMFromOptions(PETSC_COMM_SELF, &dm));
  for (PetscInt n = 1; n <= 16; n++) {
    PetscReal sum = 0;

    PetscCall(DMTHBLoopCells(dm, DMTHB_DOMAIN, 0, n, IntegrateMonomial, &sum, NULL, NULL));
    CheckClose(sum, (1 - pow(tgamma(n + 1.), 4) / pow(tgamma(2. * n + 1), 2)) / (2 * n + 1), 1e-14);
  }
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailInCorner(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *ctx)
{
  return cell->point->x[0] > 0.8 && cell->point->x[1] > 0.75 ? PETSC_ERR_USER : Laplace(cell, matrix, vector, ctx);
}

static PetscErrorCode Fetch(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *local)
{
  const PetscScalar *u;

  return DMTHBCellGetCoefficients(cell, (Vec)local, &u);
}

static PetscErrorCode CheckRefusals(void)
{
  DM  dm;
  Mat A;
  Vec b, other;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions(MESH_2D));
  PetscCall(DMFromOptions(PETSC_COMM_WORLD, &dm));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(DMCreateGlobalVector(dm, &b));
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, 1, &other));
  CheckFails(DMTHBLoopCells(dm, 5, 0, 1, Laplace, NULL, A, b), "no side 5 in 2D");
  CheckFails(DMTHBLoopCells(dm, 1, 3, 1, Laplace, NULL, A, b), "derivatives is 3");
  CheckFails(DMTHBLoopCells(dm, 1, 0, 17, Laplace, NULL, A, b), "points is 17");
  CheckFails(DMTHBLoopCells(dm, 1, 0, 1, NULL, NULL, A, b), "is NULL");
  CheckFails(DMTHBLoopCells(dm, 1, 0, 1, Laplace, NULL, A, other), "DMCreateGlobalVector");
  CheckFails(DMTHBLoopCells(dm, DMTHB_DOMAIN, 0, 1, Fetch, other, A, b), "of this DM");
  CheckFails(DMTHBLoopCells(dm, DMTHB_DOMAIN, 0, 1, FailInCorner, NULL, A, b), "level 0 at (0.9, 0.875, 0)");
  PetscCall(CheckAgainstAssembly(dm));
  PetscCall(VecDestroy(&other));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  const struct {
    const char *options, *geometry;
  } cases[] = {{MESH_1D "-dm_thb_degree 1", NULL},
               {MESH_1D "-dm_thb_degree 4 -dm_thb_dof 3", NULL},
               {MESH_2D "-dm_thb_degree 1 -dm_thb_dof 2 -dm_mat_type baij", NULL},
               {MESH_2D "-dm_thb_degree 3,2 -dm_thb_tile_size 16", NULL},
               {MESH_2D "-dm_thb_knots_x 0,0,0,.1,.4,.4,.7,.8,1,1,1", NULL},
               {MESH_2D "-dm_thb_dof 2 -dm_mat_type sbaij", "annulus"},
               {MESH_3D "-dm_thb_degree 1,2,2", NULL},
               {MESH_3D "-dm_thb_degree 2,1,2", "thick-annulus"}};

  PetscFunctionBeginUser;
  for (size_t k = 0; k < 4 * PETSC_STATIC_ARRAY_LENGTH(cases); k++) {
    const char *name                         = cases[k / 4].geometry;
    char        geometry[PETSC_MAX_PATH_LEN] = "";
    DM          dm;

    if (name) PetscCall(PetscSNPrintf(geometry, sizeof(geometry), "-dm_thb_geometry %s/tutorials/geometry/%s.txt", getenv("ROOT"), name));
    PetscCall(SwitchOptions("%s %s -dm_thb_basis %s %s", cases[k / 4].options, geometry, k & 1 ? "hb" : "thb",
                            k & 2 ? "-dm_thb_dirichlet none -dm_mat_type aij -pc_type redundant -ksp_rtol 1e-14" : "-dm_thb_dirichlet 1"));
    PetscCall(DMFromOptions(PETSC_COMM_WORLD, &dm));
    if (k & 2) PetscCall(CheckReproduces(dm, (PetscBool)(name != NULL)));
    else PetscCall(CheckAgainstAssembly(dm));
    PetscCall(DMDestroy(&dm));
  }
  PetscCall(CheckQuadrature());
  PetscCall(CheckRefusals());
  PetscCall(RestoreOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
