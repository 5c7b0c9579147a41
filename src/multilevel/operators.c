/*
  The matrices and the vectors of the sub-solves. They have the smoothed rows of a level, numbered by holder and then in their order.

  A KSP that the user may have changed gets an AIJ matrix. The default of the preset bpx is PCSOR, which sweeps over each rank's own rows. It
  gets a shell that sweeps over them where they are, since an AIJ matrix would double the memory and take collective operations on each level.
*/
#include "multilevel/level.h"

static PetscErrorCode Gather(const LevelKSP *sub, const PetscScalar all[], Vec v)
{
  PetscScalar *own;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(v, &own));
  for (PetscInt k = 0; k < sub->owned; k++) own[k] = all[sub->row[k]];
  PetscCall(VecRestoreArrayWrite(v, &own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The result is in terms. */
static PetscErrorCode Scatter(const Level *level, Vec v, PetscScalar all[])
{
  const PetscScalar *own;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(all, level->A.size));
  if (!v) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayRead(v, &own));
  for (PetscInt k = 0; k < level->sub.owned; k++) all[level->sub.row[k]] = own[k];
  PetscCall(VecRestoreArrayRead(v, &own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A failure spoils the result, which is how the outer solver learns of it on all ranks. */
PetscErrorCode LevelSolveByKSP(const Level *level, PC pc, PetscBool transpose, const PetscScalar b[], PetscScalar x[])
{
  const LevelKSP *sub = &level->sub;
  PC              inner;

  PetscFunctionBegin;
  if (sub->b) PetscCall(Gather(sub, b, sub->b));
  if (sub->b && sub->touched) {
    PetscCall((transpose ? KSPSolveTranspose : KSPSolve)(sub->ksp, sub->b, sub->x));
    if (pc) PetscCall(KSPCheckSolve(sub->ksp, pc, sub->x));
  } else if (sub->owned) {
    PetscCall(KSPGetPC(sub->ksp, &inner));
    PetscCall(PCApply(inner, sub->b, sub->x));
  }
  PetscCall(Scatter(level, sub->x, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What PCBPXTHBICC and PCBPXTHBGATHER do inside a KSP. */
static PetscErrorCode SolveOwn(void *context, Vec b, Vec x)
{
  const Level *level = context;
  PetscScalar *given = level->multilevel->work[2], *solution;

  PetscFunctionBegin;
  PetscCheck(level->own.ready && level->kind != SOLVER_OF_USER, level->multilevel->comm, PETSC_ERR_ARG_WRONGSTATE,
             "The sub-solve has got its type after the set-up; apply the whole preconditioner first");
  PetscCall(PetscMalloc1(level->A.size, &solution));
  PetscCall(Scatter(level, b, given));
  PetscCall(LevelSum(level, given));
  PetscCall(VecZeroEntries(x));
  for (PetscInt step = 0; step <= (PetscInt)level->own.hasRim; step++) {
    PetscScalar *own;

    PetscCall(LevelSolveOwn(level, step, PETSC_FALSE, given, solution));
    PetscCall(LevelSum(level, solution));
    PetscCall(VecGetArray(x, &own));
    for (PetscInt k = 0; k < level->sub.owned; k++) own[k] += solution[level->sub.row[k]];
    PetscCall(VecRestoreArray(x, &own));
  }
  PetscCall(PetscFree(solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatSOR_Level(Mat A, Vec b, PetscReal omega, MatSORType type, PetscReal shift, PetscInt its, PetscInt lits, Vec x)
{
  const Level       *level;
  const PetscScalar *given;
  PetscScalar       *solution;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &level));
  PetscCall(VecGetArrayRead(b, &given));
  PetscCall(VecGetArrayWrite(x, &solution));
  LocalMatrixSweep(&level->A, level->sub.owned, level->sub.row, given, solution, level->multilevel->work[2]);
  PetscCall(VecRestoreArrayWrite(x, &solution));
  PetscCall(VecRestoreArrayRead(b, &given));
  PetscCall(PetscLogFlops(2 * level->A.nonzeros));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateShell(Level *level, PetscLayout layout, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(MatCreate(level->multilevel->comm, A));
  PetscCall(MatSetLayouts(*A, layout, layout));
  PetscCall(MatSetType(*A, MATSHELL));
  PetscCall(MatShellSetContext(*A, level));
  PetscCall(MatShellSetOperation(*A, MATOP_SOR, (void (*)(void))MatSOR_Level));
  PetscCall(MatSetUp(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It is H + H^T, where H has the own lower rows with half their diagonal. */
static PetscErrorCode CreateAIJ(Level *level, PetscLayout layout, Mat *A)
{
  const LevelKSP *sub    = &level->sub;
  PetscScalar    *number = level->multilevel->work[2]; /* from 1 on, and 0 for a row that is not smoothed */
  Rows            lower, half;
  Mat             H;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(number, level->A.size));
  for (PetscInt k = 0; k < sub->owned; k++) number[sub->row[k]] = (PetscScalar)(layout->rstart + k + 1);
  PetscCall(LevelSum(level, number));
  PetscCall(LocalMatrixGetLower(&level->A, LevelIsCoarsestSolve(level) ? level->multilevel->plan.shift : 0, &lower));
  PetscCall(RowsCreate(sub->owned, lower.entries, &half));
  for (const PetscInt *i = sub->row; i < sub->row + sub->owned; i++) {
    for (PetscInt k = lower.start[*i]; k < lower.start[*i + 1]; k++)
      if (number[lower.column[k]] > 0)
        RowsPut(&half, (PetscInt)number[lower.column[k]] - 1, lower.value[k] / (lower.column[k] == *i ? 2 : 1));
    RowsEnd(&half);
  }
  PetscCall(RowsFree(&lower));
  PetscCall(MatCreateFromRows(layout->comm, layout->rstart, layout->n, &half, &H));
  PetscCall(MatTranspose(H, MAT_INITIAL_MATRIX, A));
  PetscCall(MatAXPY(*A, 1, H, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(&H));
  PetscCall(MatSetOption(*A, MAT_USE_INODES, PETSC_FALSE)); /* They would turn PCSOR into block SOR. */
  PetscCall(MatSetOption(*A, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatSetLevelSolve(*A, SolveOwn, level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatCreateVecs() would work out the layout again, with collective operations. */
static PetscErrorCode CreateVectors(PetscLayout layout, LevelKSP *sub)
{
  PetscFunctionBegin;
  PetscCall(VecCreate(layout->comm, &sub->b));
  PetscCall(VecSetLayout(sub->b, layout));
  PetscCall(VecSetType(sub->b, VECSTANDARD));
  PetscCall(VecDuplicate(sub->b, &sub->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetOperator(Level *level, const PetscInt range[])
{
  LevelKSP   *sub = &level->sub;
  PetscLayout layout;
  Mat         A;
  PC          pc;

  PetscFunctionBegin;
  sub->hasOperator = PETSC_TRUE;
  sub->hasAIJ      = sub->touched;
  if (!range[level->multilevel->size]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLayoutCreateFromRanges(level->multilevel->comm, range, PETSC_COPY_VALUES, 1, &layout));
  PetscCall((sub->touched ? CreateAIJ : CreateShell)(level, layout, &A));
  PetscCall(KSPReset(sub->ksp));
  PetscCall(KSPSetOperators(sub->ksp, A, A));
  if (!sub->b) PetscCall(CreateVectors(layout, sub));
  /* Only the ranks that have rows will apply the default, and its set-up is collective. */
  PetscCall(KSPGetPC(sub->ksp, &pc));
  if (!sub->touched) PetscCall(PCSetUp(pc));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListRows(Level *level)
{
  PetscFunctionBegin;
  if (level->sub.hasOperator) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(level->A.size, &level->sub.row));
  for (PetscInt i = 0; i < level->A.size; i++)
    if (level->A.own[i] && level->smoothed[i]) level->sub.row[level->sub.owned++] = i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One gathering gives the layouts of all levels. */
PetscErrorCode MultilevelSetOperators(Multilevel *multilevel)
{
  Level      *wanted[MOST_LEVELS];
  PetscInt    owned[MOST_LEVELS], *all, *range;
  PetscMPIInt n = 0;

  PetscFunctionBegin;
  for (Level *level = multilevel->level; level < multilevel->level + multilevel->count; level++) {
    if (!level->sub.ksp || (level->sub.hasOperator && level->sub.hasAIJ == level->sub.touched)) continue;
    PetscCall(ListRows(level));
    owned[n]    = level->sub.owned;
    wanted[n++] = level;
  }
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc2((size_t)n * multilevel->size, &all, multilevel->size + 1, &range));
  PetscCallMPI(MPI_Allgather(owned, n, MPIU_INT, all, n, MPIU_INT, multilevel->comm));
  for (PetscMPIInt k = 0; k < n; k++) {
    for (PetscMPIInt r = 0; r < multilevel->size; r++) range[r + 1] = range[r] + all[(size_t)r * n + k];
    PetscCall(SetOperator(wanted[k], range));
  }
  PetscCall(PetscFree2(all, range));
  PetscFunctionReturn(PETSC_SUCCESS);
}
