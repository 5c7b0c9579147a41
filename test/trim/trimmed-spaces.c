/* What else a trimmed DMTHB does: refining and coarsening, patches, weak forms and the cell loop, its balance, and its refusals. */
/* ranks: 1 3 */
#include "support/trimmed.h"

/* u = x^2 + 3xy - y + 1, which every space here holds. */
static PetscErrorCode Quadratic(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context)
{
  value[0] = x[0] * x[0] + 3 * x[0] * x[1] - x[1] + 1;
  return PETSC_SUCCESS;
}

static PetscErrorCode MinusTwo(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context)
{
  value[0] = -2;
  return PETSC_SUCCESS;
}

static PetscErrorCode QuadraticFlux(PetscInt dim, const PetscReal x[], const PetscReal n[], PetscScalar value[], void *context)
{
  value[0] = (2 * x[0] + 3 * x[1]) * n[0] + (3 * x[0] - 1) * n[1];
  return PETSC_SUCCESS;
}

/* All that is left is the error of the quadrature on coarse cells. */
static PetscErrorCode CheckIsQuadratic(DM dm, Vec u)
{
  PetscInt  dim;
  PetscReal l2, h1, estimate;
  Vec       indicators;

  PetscFunctionBeginUser;
  PetscCall(DMTHBComputeErrors(dm, u, Quadratic, NULL, NULL, &l2, &h1));
  PetscCall(DMTHBEstimate(dm, u, &indicators, &estimate));
  PetscCall(VecDestroy(&indicators));
  PetscCall(DMGetDimension(dm, &dim));
  const PetscReal tolerance = dim == 2 ? 1e-7 : 1e-5;

  Check(l2 < tolerance && h1 < 100 * tolerance && estimate < 1000 * tolerance, "A polynomial has the errors %g and %g, and the estimate %g",
        l2, h1, estimate);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveQuadratic(DM dm, Vec *u)
{
  PetscFunctionBeginUser;
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_SOURCE, MinusTwo, NULL));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_DIRICHLET, Quadratic, NULL));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_NEUMANN, QuadraticFlux, NULL));
  PetscCall(SolveTrimmed(dm, u, NULL));
  PetscCall(CheckIsQuadratic(dm, *u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mass matrix, scaled to a unit diagonal, must have a Cholesky factor whose pivots are clear of rounding. */
static PetscErrorCode CheckIndependent(DM dm)
{
  MatFactorError failure;
  Mat            M, whole, factor;
  Vec            scale;
  PC             pc;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(dm, &M));
  PetscCall(DMTHBAssembleMass(dm, M));
  PetscCall(DMCreateGlobalVector(dm, &scale));
  PetscCall(MatGetDiagonal(M, scale));
  PetscCall(VecSqrtAbs(scale));
  PetscCall(VecReciprocal(scale));
  PetscCall(MatDiagonalScale(M, scale, scale));
  PetscCall(MatCreateRedundantMatrix(M, 0, PETSC_COMM_SELF, MAT_INITIAL_MATRIX, &whole));
  PetscCall(PCCreate(PETSC_COMM_SELF, &pc));
  PetscCall(PCSetType(pc, PCCHOLESKY));
  PetscCall(PCFactorSetMatOrderingType(pc, MATORDERINGND));
  PetscCall(PCFactorSetZeroPivot(pc, 1e-11));
  PetscCall(PCSetOperators(pc, whole, whole));
  PetscCall(PCSetUp(pc));
  PetscCall(PCFactorGetMatrix(pc, &factor));
  PetscCall(MatFactorGetError(factor, &failure));
  Check(failure == MAT_FACTOR_NOERROR, "The basis is dependent on the domain");
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&whole));
  PetscCall(MatDestroy(&M));
  PetscCall(VecDestroy(&scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt count, cell[1 << 15];
  Random   random;
} Choice;

/* The loop meets only cells of the domain. */
static PetscErrorCode ChooseCell(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *context)
{
  Choice *choice = context;

  if (RandomReal(&choice->random) < 0.7) choice->cell[choice->count++] = cell->number;
  return PETSC_SUCCESS;
}

static PetscErrorCode Move(DM *dm, Vec *u, DM to)
{
  Vec moved;

  PetscFunctionBeginUser;
  PetscCall(DMCreateLocalVector(to, &moved));
  PetscCall(DMTHBTransfer(*dm, *u, to, moved));
  PetscCall(CheckIsQuadratic(to, moved));
  PetscCall(VecDestroy(u));
  PetscCall(DMDestroy(dm));
  *dm = to;
  *u  = moved;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refines most of the cells along the cut, and then coarsens again. The measure and the polynomial must stay. */
static PetscErrorCode CheckRemeshing(const char options[], const Shape *shape, PetscInt steps, PetscReal measure)
{
  static Choice choice;
  PetscInt      cut;
  PetscReal     found;
  DM            dm, next;
  Vec           u;

  PetscFunctionBeginUser;
  PetscCall(CreateTrimmed(options, shape, &dm));
  PetscCall(DMTHBGetNumBoundaries(dm, &cut));
  PetscCall(SolveQuadratic(dm, &u));
  for (PetscInt step = 0; step < steps; step++) {
    IS cells;

    choice.count = 0;
    PetscCall(DMTHBLoopCells(dm, cut, 0, PETSC_DECIDE, ChooseCell, &choice, NULL, NULL));
    PetscCall(ISCreateGeneral(PETSC_COMM_SELF, choice.count, choice.cell, PETSC_USE_POINTER, &cells));
    PetscCall(DMTHBRefine(dm, cells, &next));
    PetscCall(ISDestroy(&cells));
    PetscCall(Move(&dm, &u, next));
  }
  PetscCall(CheckIndependent(dm));
  PetscCall(DMTHBComputeMeasure(dm, &found));
  CheckClose(found, measure, 1e-7);
  PetscCall(VecDestroy(&u));
  PetscCall(SolveQuadratic(dm, &u));
  for (PetscInt step = 0; step < steps; step++) {
    PetscCall(DMTHBCoarsen(dm, NULL, &next, NULL));
    PetscCall(Move(&dm, &u, next));
    PetscCall(CheckIndependent(dm));
  }
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* -div((1 + u^2) grad u) = f, for the quadratic. */
static PetscErrorCode NonlinearSource(const DMTHBFormPoint *point, PetscScalar f0[], void *context)
{
  const PetscReal *x = point->x;
  PetscScalar      u;

  PetscFunctionBeginUser;
  PetscCall(Quadratic(2, x, NULL, &u, NULL));
  f0[0] = 2 * (1 + u * u) + 2 * u * (PetscSqr(2 * x[0] + 3 * x[1]) + PetscSqr(3 * x[0] - 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NonlinearFlux(const DMTHBFormPoint *point, PetscScalar f1[], void *context)
{
  for (PetscInt c = 0; c < 2; c++) f1[c] = (1 + PetscSqr(point->u.value[0])) * point->u.gradient[c];
  return PETSC_SUCCESS;
}

static PetscErrorCode FluxByValue(const DMTHBFormPoint *point, PetscScalar g[], void *context)
{
  for (PetscInt c = 0; c < 2; c++) g[c] = 2 * point->u.value[0] * point->u.gradient[c];
  return PETSC_SUCCESS;
}

static PetscErrorCode FluxByGradient(const DMTHBFormPoint *point, PetscScalar g[], void *context)
{
  g[0] = g[3] = 1 + PetscSqr(point->u.value[0]);
  return PETSC_SUCCESS;
}

/* The exact solution has no residual. There the Jacobian is the derivative of the residual, and at u = 0 it is the stiffness matrix. */
static PetscErrorCode CheckWeakForm(void)
{
  const Shape shape  = {Ball, 0};
  Random      random = {7};
  PetscReal   norm, scale;
  DM          dm;
  Mat         A, J;
  Vec         u, step, product, F, moved;

  PetscFunctionBeginUser;
  PetscCall(CreateTrimmed("-dm_thb_degree 3", &shape, &dm));
  PetscCall(SolveQuadratic(dm, &u));
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(DMCreateMatrix(dm, &J));
  PetscCall(MatCreateVecs(J, &step, &F));
  PetscCall(MatCreateVecs(J, &product, &moved));
  PetscCall(DMTHBSetFormPoints(dm, 1, 8));
  PetscCall(DMTHBSetResidual(dm, DMTHB_DOMAIN, 0, NonlinearSource, NULL));
  PetscCall(DMTHBSetResidual(dm, DMTHB_DOMAIN, 1, NonlinearFlux, NULL));
  CheckFails(DMTHBAssembleResidual(dm, 0, u, NULL, F), "Jacobian term (1, 1)");
  PetscCall(DMTHBSetJacobian(dm, DMTHB_DOMAIN, 1, 0, FluxByValue, NULL));
  PetscCall(DMTHBSetJacobian(dm, DMTHB_DOMAIN, 1, 1, FluxByGradient, NULL));
  PetscCall(DMTHBAssembleJacobian(dm, 0, NULL, NULL, 0, J));
  PetscCall(MatNorm(A, NORM_FROBENIUS, &scale));
  PetscCall(MatAXPY(A, -1, J, SAME_NONZERO_PATTERN));
  PetscCall(MatNorm(A, NORM_FROBENIUS, &norm));
  CheckClose(norm / scale, 0, 1e-12);

  PetscCall(DMTHBAssembleResidual(dm, 0, u, NULL, F));
  PetscCall(VecNorm(F, NORM_2, &norm));
  CheckClose(norm, 0, 1e-8);
  PetscCall(DMTHBAssembleJacobian(dm, 0, u, NULL, 0, J));
  PetscCall(FillAtRandom(&random, step));
  PetscCall(VecScale(step, 1e-6));
  PetscCall(MatMultAdd(J, step, F, product));
  PetscCall(DMGlobalToLocal(dm, step, ADD_VALUES, u));
  PetscCall(DMTHBAssembleResidual(dm, 0, u, NULL, moved));
  PetscCall(CheckSameVector("The linearised residual", product, moved, 1e-5));
  PetscCall(DMTHBSetResidual(dm, 5, 0, NonlinearSource, NULL));
  CheckFails(DMTHBAssembleResidual(dm, 0, u, NULL, F), "both Dirichlet values and terms");
  for (Vec *const *v = (Vec *[]){&u, &step, &product, &F, &moved, NULL}; *v; v++) PetscCall(VecDestroy(*v));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&J));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stiffness matrix of a cell, or Nitsche's terms on the cut as the manual gives them. */
static PetscErrorCode StiffnessOfCell(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *context)
{
  for (PetscInt q = 0; q < cell->points; q++) {
    const DMTHBPoint *point = &cell->point[q];
    const PetscReal  *v = point->value, (*g)[3] = point->gradient, *n = point->normal;

    for (PetscInt i = 0; i < cell->functions; i++)
      for (PetscInt j = 0; j < cell->functions; j++) {
        PetscReal sum = cell->thickness ? 2 * 9 / cell->thickness[q] * v[i] * v[j] : 0;

        for (PetscInt c = 0; c < 3; c++) sum += cell->thickness ? -n[c] * (g[i][c] * v[j] + g[j][c] * v[i]) : g[i][c] * g[j][c];
        matrix[i * cell->functions + j] += point->weight * sum;
      }
  }
  return PETSC_SUCCESS;
}

/* Its plain sums are the reference for the sum factorisation on cut cells. */
static PetscErrorCode CheckCellLoop(const char options[], const Shape *shape)
{
  PetscInt  cut;
  PetscReal norm, scale;
  DM        dm;
  Mat       A, B;

  PetscFunctionBeginUser;
  PetscCall(CreateTrimmed(options, shape, &dm));
  PetscCall(DMTHBGetNumBoundaries(dm, &cut));
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(DMCreateMatrix(dm, &B));
  PetscCall(DMTHBLoopCells(dm, DMTHB_DOMAIN, 1, PETSC_DECIDE, StiffnessOfCell, NULL, B, NULL));
  PetscCall(DMTHBLoopCells(dm, cut, 1, PETSC_DECIDE, StiffnessOfCell, NULL, B, NULL));
  PetscCall(MatNorm(A, NORM_FROBENIUS, &scale));
  PetscCall(MatAXPY(A, -1, B, SAME_NONZERO_PATTERN));
  PetscCall(MatNorm(A, NORM_FROBENIUS, &norm));
  CheckClose(norm / scale, 0, 1e-13);
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&B));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal InCorner(const PetscReal x[3])
{
  return hypot(x[0] - 0.2, x[1] - 0.2) - 0.19;
}

/* A domain in one corner of the patch is still shared among all ranks. */
static PetscErrorCode CheckBalance(void)
{
  const Shape shape = {InCorner, 0};
  PetscInt    owned, total;
  PetscMPIInt size;
  DM          dm;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCall(CreateTrimmed("-dm_thb_cells 128", &shape, &dm));
  PetscCall(DMTHBGetNumUnknowns(dm, &owned, &total));
  Check(owned < 1.25 * total / size, "A rank has %d of %d unknowns", (int)owned, (int)total);
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Nowhere(const PetscReal x[3])
{
  return 1 + x[0];
}

static PetscReal Undefined(const PetscReal x[3])
{
  return sqrt(0.9 - x[0]) - 0.5;
}

static PetscReal Jumping(const PetscReal x[3])
{
  return Ball(x) < 0 ? -1 : 1;
}

/* A strip along side 1, and a disc beside it. */
static PetscReal Island(const PetscReal x[3])
{
  return fmin(x[0] - 0.3, hypot(x[0] - 0.7, x[1] - 0.6) - 0.05);
}

static PetscErrorCode CheckRefusals(void)
{
  const Shape island = {Island, 0};
  PetscBool   inside[3];
  PetscReal   parameters[6];
  DM          dm;
  Mat         A;

  PetscFunctionBeginUser;
  CheckFails(CreateTrimmed("", &(Shape){Nowhere, 0}, &dm), "The trimmed domain is empty");
  CheckFails(CreateTrimmed("", &(Shape){Undefined, 0}, &dm), "The level set is nan at (0.9");
  CheckFails(CreateTrimmed("", &(Shape){Jumping, 0}, &dm), "cannot be followed through the cell at (0.");
  CheckFails(CreateTrimmed("-dm_thb_dim 1", &island, &dm), "two or three dimensions");
  CheckFails(CreateTrimmed("-dm_thb_dirichlet 6", &island, &dm), "has 5");
  PetscCall(CreateTrimmed("-dm_thb_cells 16 -dm_thb_boxes 1,0,0,22,32 -dm_thb_dirichlet 1", &island, &dm));
  PetscCall(DMCreateMatrix(dm, &A));
  CheckFails(DMTHBAssembleStiffness(dm, A), "Nothing holds the piece of the trimmed domain near (0.");
  PetscCall(DMTHBFixComponent(dm, 5, 0));
  PetscCall(DMTHBAssembleStiffness(dm, A));
  PetscCall(DMTHBFindParameters(dm, 3, (PetscReal[]){0.7, 0.6, 0.3, 0.1, 0.301, 0.1}, parameters, inside));
  Check(inside[0] && inside[1] && !inside[2], "Points in the domain, on the cut and outside are not told apart");
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A hole about the inner corner of the L. */
static PetscReal RoundedCorner(const PetscReal x[3])
{
  return 0.45 - hypot(x[0], x[1]);
}

static PetscErrorCode Test(void)
{
  const PetscReal pi = PETSC_PI, notch = 0.17 * 0.17 * (pi - acos(3.0 / 17)) + 0.03 * sqrt(0.028);
  char            ell[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(ell, sizeof(ell), "-dm_thb_geometry \"%s/tutorials/geometry/l-shape.txt\" -dm_thb_cells 5", getenv("ROOT")));
  PetscCall(CheckRemeshing("-dm_thb_degree 3", &(Shape){Ball, 0.013}, 3, 0.16 * pi));
  PetscCall(CheckRemeshing("-dm_thb_degree 3 -dm_thb_basis hb -dm_thb_dirichlet 1", &(Shape){Holes, 0}, 3, 1 - 0.04 * pi - notch));
  PetscCall(CheckRemeshing("-dm_thb_degree 4 -dm_thb_admissibility none", &(Shape){Holes, 0}, 3, 1 - 0.04 * pi - notch));
  PetscCall(CheckRemeshing(ell, &(Shape){RoundedCorner, 0}, 2, 3 - 0.75 * pi * 0.45 * 0.45));
  PetscCall(CheckRemeshing("-dm_thb_dim 3 -dm_thb_cells 4", &(Shape){Ball, 0.013}, 1, 0.064 * 4 * pi / 3));
  PetscCall(CheckWeakForm());
  PetscCall(CheckCellLoop("-dm_thb_boxes 1,0,0,8,16", &(Shape){Cube, 1e-6}));
  PetscCall(CheckCellLoop("-dm_thb_dim 3 -dm_thb_cells 3 -dm_thb_degree 2,1,2", &(Shape){Holes, 0}));
  PetscCall(CheckBalance());
  PetscCall(CheckRefusals());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
