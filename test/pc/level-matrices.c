/* Every level matrix and coupling on random meshes, against its definition: x^T G_l y = (I_l x)^T A (I_l y), where I_l prolongs to the
   user's rows. That holds the structured Galerkin product, with rings and widened, and the compact forms against plain products. */
/* ranks: 1 3 */
#include "pc/splines.h"
#include "sparse/split.h"
#include "support/plainmesh.h"
#include "support/steps.h"

/* A symmetric matrix with values that look random on the whole pattern of the space, which couples the components too. */
static PetscErrorCode CreateOperator(DM dm, Mat *A)
{
  PetscInt first, end;
  Mat      full;

  PetscFunctionBegin;
  PetscCall(DMCreateMatrix(dm, A));
  PetscCall(MatDuplicate(*A, MAT_DO_NOT_COPY_VALUES, &full));
  PetscCall(MatGetOwnershipRange(*A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt *column;
    PetscInt        n;

    PetscCall(MatGetRow(*A, i, &n, &column, NULL));
    for (PetscInt k = 0; k < n; k++)
      PetscCall(MatSetValue(full, i, column[k], column[k] == i ? n : -PetscAbsReal(PetscSinReal(i + column[k])), INSERT_VALUES));
    PetscCall(MatRestoreRow(*A, i, &n, &column, NULL));
  }
  PetscCall(MatAssemblyBegin(full, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(full, MAT_FINAL_ASSEMBLY));
  PetscCall(MatDestroy(A));
  *A = full;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u = I_l x, by the AIJ form of each prolongation. */
static PetscErrorCode ProlongToUser(const Hierarchy *h, PetscInt l, Vec x, Vec u)
{
  PetscFunctionBegin;
  PetscCall(VecZeroEntries(u));
  PetscCall(VecCopy(x, h->level[l].remainder));
  for (const Level *level = h->level + l; level < h->level + h->count; level++) {
    const PetscScalar *from;
    PetscScalar       *to;
    Mat                P;

    if (level > h->level + l) {
      PetscCall(MatExpandSplit(level->prolongation, &P));
      PetscCall(MatMult(P, level[-1].remainder, level->remainder));
      PetscCall(MatDestroy(&P));
    }
    PetscCall(VecGetArrayRead(level->remainder, &from));
    PetscCall(VecGetArray(u, &to));
    for (const FinalRange *e = level->finalRange; e < level->finalRange + level->finalRanges; e++)
      PetscCall(PetscArraycpy(to + e->row, from + e->place, e->length));
    PetscCall(VecRestoreArray(u, &to));
    PetscCall(VecRestoreArrayRead(level->remainder, &from));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the entries of the rows whose last level is coarser than l at random, and the others to 0. */
static PetscErrorCode FillCoarserRows(Random *random, const Hierarchy *h, PetscInt l, Vec v)
{
  PetscScalar *entry;

  PetscFunctionBegin;
  PetscCall(FillAtRandom(random, v));
  PetscCall(VecGetArray(v, &entry));
  for (PetscInt i = 0; i < h->rows; i++)
    if (h->last[i] >= l) entry[i] = 0;
  PetscCall(VecRestoreArray(v, &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares x^T Gy with `sign` times u^T A v, beside the norms of u and A v. */
static PetscErrorCode CheckForm(const char what[], const Level *level, Vec x, Vec Gy, PetscReal sign, Mat A, Vec u, Vec v)
{
  const PetscReal tolerance = level->storage == STORAGE_PACKED ? 1e-6 : 1e-13;
  PetscReal       value, expected, left, right;
  Vec             Av;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(v, &Av));
  PetscCall(MatMult(A, v, Av));
  PetscCall(VecDot(u, Av, &expected));
  PetscCall(VecDot(x, Gy, &value));
  PetscCall(VecNorm(u, NORM_2, &left));
  PetscCall(VecNorm(Av, NORM_2, &right));
  Check(PetscAbsReal(value - sign * expected) <= tolerance * left * right, "%s gives %.15g, not %.15g", what, (double)value,
        (double)(sign * expected));
  PetscCall(VecDestroy(&Av));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckLevel(Random *random, const Hierarchy *h, PetscInt l, Mat A)
{
  const Level *level = &h->level[l];
  Vec          x = level->residual, y = level->correction, Gy = level->remainder, u, v;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &u, &v));
  PetscCall(FillAtRandom(random, x));
  PetscCall(FillAtRandom(random, y));
  PetscCall(ProlongToUser(h, l, x, u));
  PetscCall(ProlongToUser(h, l, y, v));
  PetscCall(MatMult(level->matrix, y, Gy));
  PetscCall(CheckForm("A level matrix", level, x, Gy, 1, A, u, v));
  if (level->coupling) {
    PetscCall(FillCoarserRows(random, h, l, v));
    PetscCall(VecZeroEntries(Gy));
    PetscCall(MatMultAdd(level->coupling, v, Gy, Gy));
    PetscCall(CheckForm("A coupling", level, x, Gy, -1, A, u, v));
  }
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunCase(PetscInt number)
{
  static Plain          plain;
  Random                random = RandomCase(number);
  const LevelSpacesPlan plan   = {.growth = number % 4 == 3, .rings = RandomInt(&random, 0, 2), .coarsest = RandomInt(&random, 0, 1) * 20};
  Hierarchy            *h;
  DM                    dm;
  Mat                   A;

  PetscFunctionBegin;
  RandomSpace(&random, number, &plain);
  PetscCall(PlainCreateDM(&plain, &dm));
  PetscCall(CreateOperator(dm, &A));
  PetscCall(HierarchyCreateFromDM(dm, ((DM_THB *)dm->data)->space, PC_BPXTHB_DECOMPOSITION_DEFAULT, plan, &h));
  for (Level *level = h->level; level < h->level + h->count; level++) {
    level->storage = RandomInt(&random, 0, 2) ? STORAGE_AIJ : STORAGE_PACKED;
    PetscCall(VecDuplicate(level->residual, &level->remainder));
  }
  PetscCall(HierarchySetMatrices(h, A, NULL, PETSC_TRUE));
  for (PetscInt l = 0; l < h->count; l++) PetscCall(CheckLevel(&random, h, l, A));
  PetscCall(HierarchyDestroy(&h));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  return RunCases(PetscGlobalSize == 1 ? 60 : 18, RunCase);
}

TEST_MAIN(Test)
