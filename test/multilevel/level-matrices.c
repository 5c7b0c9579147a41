/*
  Every level matrix and coupling, against its definition: x^T G_l y = (I_l x)^T A (I_l y), where I_l prolongs to the user's rows.

  The meshes are random, graded or not, on one patch, on several, or periodic. The levels stay or move, the rows may be in another order on
  other ranks, some may be left out, and some entries may be stray. On nine ranks, the small terms go over relays.
*/
/* ranks: 1 3 9 */
#include "support/levels.h"
#include "support/plainmesh.h"
#include "support/shapes.h"

/* Three or five patches round a vertex or an edge, each turned against the next; or one patch with periodic directions. */
static PetscErrorCode DescribeGlued(Random *random, PetscInt dim, DM *dm)
{
  const PetscInt patches = 1 + 2 * RandomInt(random, 0, 2);

  PetscFunctionBegin;
  PetscCall(StartShape(RandomInt(random, 1, 5 - dim), RandomInt(random, 1, 6 - dim), dm));
  if (patches == 1) {
    PetscCall(DMSetDimension(*dm, dim));
    PetscCall(DMTHBSetPeriodic(*dm, PETSC_TRUE, (PetscBool)RandomInt(random, 0, 1), PETSC_FALSE));
  }
  for (PetscInt k = 0; patches > 1 && k < patches; k++) {
    PetscReal corners[8 * 3], *x = corners;

    for (PetscInt c = 0; c < (dim == 2 ? 4 : 8); c++) {
      const PetscReal angle = 2 * PETSC_PI / (PetscReal)patches * ((PetscReal)k + (c % 4 == 3 ? 0.5 : c % 4 == 2));

      *x++ = c % 4 ? PetscCosReal(angle) : 0;
      *x++ = c % 4 ? PetscSinReal(angle) : 0;
      if (dim == 3) *x++ = c >= 4;
    }
    PetscCall(AddCorners(*dm, dim, dim, corners));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateGlued(Random *random, PetscInt dim, DM *dm)
{
  PetscFunctionBegin;
  PetscCall(DescribeGlued(random, dim, dm));
  PetscCall(DMTHBSetBasis(*dm, RandomInt(random, 0, 3) ? DMTHB_BASIS_THB : DMTHB_BASIS_HB));
  PetscCall(DMTHBSetAdmissibility(*dm, RandomInt(random, 0, 2) ? DMTHB_ADMISSIBLE_T : DMTHB_ADMISSIBLE_NONE, RandomInt(random, 2, 3)));
  PetscCall(DMTHBSetDof(*dm, RandomInt(random, 1, 2)));
  if (RandomInt(random, 0, 1)) PetscCall(DMTHBSetDirichletSides(*dm, 0, NULL));
  PetscCall(DMSetUp(*dm));
  for (PetscInt step = 0; step < 9 - 2 * dim; step++) {
    Random   own   = {RandomBits(random) + (uint64_t)PetscGlobalRank};
    PetscInt cells = MeshOwnedCells(SpaceOf(*dm)->mesh), marked[8];
    DM       fine;
    IS       refined;

    for (PetscInt k = 0; cells && k < 8; k++) marked[k] = RandomInt(&own, k < 4 ? 0 : PetscMax(cells - 12, 0), cells - 1);
    PetscCall(ISCreateGeneral(PETSC_COMM_SELF, cells ? 1 + 7 / PetscGlobalSize : 0, marked + 7 - 7 / PetscGlobalSize, PETSC_COPY_VALUES,
                              &refined));
    PetscCall(DMTHBRefine(*dm, refined, &fine));
    PetscCall(ISDestroy(&refined));
    PetscCall(DMDestroy(dm));
    *dm = fine;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A symmetric matrix with values that look random on the whole pattern of the space, which couples the components too. With `reversed`, its
   rows are spread evenly over the ranks, which may part the components of a function. With `stray`, the first is coupled to the last. */
static PetscErrorCode CreateOperator(DM dm, PetscBool reversed, PetscBool stray, Mat *A)
{
  PetscInt first, end, size, dof;
  Mat      pattern;

  PetscFunctionBegin;
  PetscCall(DMTHBGetDof(dm, &dof));
  PetscCall(DMCreateMatrix(dm, &pattern));
  PetscCall(MatGetOwnershipRange(pattern, &first, &end));
  PetscCall(MatGetSize(pattern, &size, NULL));
  const PetscInt owned = reversed ? PETSC_DECIDE : end - first, room = PetscMin(size, 1500);

  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, owned, owned, size, size, room, NULL, room, NULL, A));
  PetscCall(MatSetOption(*A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt *column;
    PetscInt        n;

    PetscCall(MatGetRow(pattern, i, &n, &column, NULL));
    for (PetscInt k = 0; k < n; k++) {
      const PetscInt j = column[reversed ? n - 1 - k : k];

      PetscCall(MatSetValue(*A, reversed ? size - dof - i + 2 * (i % dof) : i, reversed ? size - dof - j + 2 * (j % dof) : j,
                            j == i ? (PetscReal)n + PETSC_PI : -PetscAbsReal(PetscSinReal(i + j)), ADD_VALUES));
    }
    PetscCall(MatRestoreRow(pattern, i, &n, &column, NULL));
  }
  for (PetscInt e = 0; stray && size && !PetscGlobalRank && e < 2; e++)
    PetscCall(MatSetValue(*A, e * (size - 1), !e * (size - 1), 0.5, ADD_VALUES));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatDestroy(&pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the levels from `first` to l random corrections, and prolongs that of l to the user's rows. The others go there as they are. `whole`
   gets that of level l, and `coarser` what its transfers read. */
static PetscErrorCode Prolong(Random *random, Multilevel *m, PetscInt first, PetscInt l, PetscScalar whole[], PetscScalar coarser[], Vec u)
{
  Random       own = {RandomBits(random) + (uint64_t)PetscGlobalRank};
  PetscScalar *entry;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(m->x, m->entries));
  for (const Level *level = m->level + first; level <= m->level + l; level++)
    for (PetscInt i = 0; i < level->A.size; i++) level->x[i] = level->A.own[i] * (2 * RandomReal(&own) - 1);
  PetscCall(PetscArraycpy(whole, m->level[l].x, m->level[l].A.size));
  PetscCall(LevelSum(&m->level[l], whole));
  PetscCall(PetscArrayzero(coarser, m->level[l].coarser));
  PetscCall(ExchangeAdd(&m->level[l].transfer, PETSC_TRUE, m->x, coarser));
  for (const Level *level = m->level + l + 1; level < m->level + m->count; level++) {
    PetscCall(PetscArrayzero(m->coarser, level->coarser));
    PetscCall(ExchangeAdd(&level->transfer, PETSC_TRUE, m->x, m->coarser));
    RepeatedRowsAddProduct(&level->prolongation, PETSC_FALSE, 1, m->coarser, level->x);
  }
  PetscCall(VecZeroEntries(u));
  PetscCall(VecGetArray(u, &entry));
  PetscCall(ExchangeAdd(&m->rows, PETSC_TRUE, m->x, entry));
  PetscCall(VecRestoreArray(u, &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The core gives a row that is all zero the diagonal 1, which the definition lacks. */
static PetscErrorCode CheckLevel(Random *random, Multilevel *m, PetscInt l, PetscBool coupled, Mat A)
{
  const Level *level = &m->level[l];
  PetscScalar *x, *y, *Gy, *coarser, value = 0, expected;
  PetscReal    left, right;
  Vec          u, v, Av;

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(level->A.size, &x, level->A.size, &y, level->A.size, &Gy, level->coarser, &coarser));
  PetscCall(MatCreateVecs(A, &u, &v));
  PetscCall(VecDuplicate(v, &Av));
  PetscCall(Prolong(random, m, l, l, x, coarser, u));
  PetscCall(Prolong(random, m, coupled ? 0 : l, l, y, coarser, v));
  LocalMatrixMultiply(&level->A, y, Gy);
  RepeatedRowsAddProduct(&level->coupling, PETSC_FALSE, 1, coarser, Gy);
  for (PetscInt i = 0; i < level->A.size; i++)
    value += x[i] * (Gy[i] - (level->A.own[i] && LocalMatrixDiagonal(&level->A, i) == 1 ? y[i] : 0));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPIU_SCALAR, MPIU_SUM, PETSC_COMM_WORLD));
  PetscCall(MatMult(A, v, Av));
  PetscCall(VecDot(u, Av, &expected));
  PetscCall(VecNorm(u, NORM_2, &left));
  PetscCall(VecNorm(Av, NORM_2, &right));
  Check(PetscAbsReal(value - expected) <= (m->plan.single ? 1e-6 : 1e-13) * left * right, "Level %d gives %.15g, not %.15g",
        (int)level->number, (double)value, (double)expected);
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&v));
  PetscCall(VecDestroy(&Av));
  PetscCall(PetscFree4(x, y, Gy, coarser));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static SplinePlan RandomPlan(Random *random, DM dm, PetscBool stray)
{
  SplinePlan plan = PlainPlan(dm);

  plan.growth       = !RandomInt(random, 0, 3);
  plan.rings        = RandomInt(random, 0, 2);
  plan.coarseLimit  = RandomInt(random, 0, 2) * RandomInt(random, 1, 60);
  plan.highest      = RandomInt(random, 0, 2);
  plan.balance      = (PetscBool)(RandomInt(random, 0, 3) > 0);
  plan.smallestPart = (PetscReal)RandomInt(random, 1, 2000);
  /* Only these levels have both functions of any entry. */
  if (stray) plan.decomposition = PC_BPXTHB_DECOMPOSITION_ALL;
  return plan;
}

static PetscErrorCode RunCase(PetscInt number)
{
  static Plain    plain;
  Random          random = RandomCase(number);
  const PetscBool stray  = (PetscBool)(number % 7 == 5);
  Core            core   = {.cycle.single = (PetscBool)(number % 5 == 4), .reversed = (PetscBool)!RandomInt(&random, 0, 2)};
  unsigned char  *leftOut;
  PetscInt        first, end;
  DM              dm;
  Mat             A;

  PetscFunctionBegin;
  if (number % 2) {
    PetscCall(CreateGlued(&random, number % 6 == 5 ? 3 : 2, &dm));
  } else {
    RandomSpace(&random, number / 2, &plain);
    PetscCall(PlainCreateDM(&plain, &dm));
  }
  PetscCall(CreateOperator(dm, core.reversed, stray, &A));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(PetscMalloc1(end - first + 1, &leftOut));
  for (PetscInt i = first; i < end; i++) leftOut[i - first] = i % 11 == 3 || i / 40 % 3 == 1;
  core.leftOut    = RandomInt(&random, 0, 2) ? NULL : leftOut;
  core.cycle.wide = (PetscBool)(number % 3 > 0);
  core.spaces     = RandomPlan(&random, dm, stray);
  PetscCall(CoreSetUp(&core, dm, A));
  Check(stray || core.stray.row < 0, "Row %d is taken to have a stray entry", (int)core.stray.row);
  for (PetscInt l = 0; l < core.multilevel->count; l++) PetscCall(CheckLevel(&random, core.multilevel, l, (PetscBool)!stray, A));
  PetscCall(CoreFree(&core));
  PetscCall(PetscFree(leftOut));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  return RunCases(PetscGlobalSize == 1 ? 120 : PetscGlobalSize < 9 ? 48 : 10, RunCase);
}

TEST_MAIN(Test)
