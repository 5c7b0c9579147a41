/* The prolongations and the five families of subspaces on random meshes, and the widened ones, against their definitions. */
/* ranks: 1 2 3 5 */
#include "support/levels.h"
#include "support/plainbasis.h"
#include "support/steps.h"

/* Each is part of the next. */
enum { NEW, MOD, SUPP, WIDENED, ALL, FAMILIES };

/* The basis of the mesh cut off at a level. The arrays are in natural order. */
typedef struct {
  PlainBasis basis;
  PetscReal *value;    /* of one functional: a weighted sum of point values */
  PetscInt  *smallest; /* family that has the function */
  PetscInt  *natural;  /* for each function in the numbering of the PC */
} CutOff;

enum { NO_NEW_FUNCTION, NO_ACTIVE_CELL, REPEATED_KNOT, WIDER, IDLE_RANK, EMPTY_LEVEL_ZERO, FEATURES };
static PetscInt seen[FEATURES];

/* One random point in each active cell of the whole mesh. Any two functions differ in this, and none gives 0. */
static PetscErrorCode SumPointValues(Random random, const Plain *plain, CutOff *level)
{
  static PointValues at;
  PetscReal         *spline, u[3];

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(level->basis.splines, &spline));
  for (PetscInt l = 0; l < plain->most; l++) {
    const Box cells = PlainCells(plain, l);

    ForBox (c, &cells) {
      PetscReal within[4];

      if (PlainState(plain, l, c) != ACTIVE) continue;
      for (PetscInt k = 0; k < 4; k++) within[k] = 0.1 + 0.8 * RandomReal(&random);
      (void)PlainPoint(plain, l, c, within, u);
      PlainEvaluate(plain->axis[level->basis.top], u, &at);
      for (PetscInt k = 0; k < at.count; k++) spline[at.place[k]] += within[3] * at.value[k][0];
    }
  }
  PetscCall(PlainCollect(&level->basis, spline, 1, level->value));
  PetscCall(PetscFree(spline));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts in a family the functions that have a B-spline which meets the top subdomain, or the one before it; or, before the last truncation, one inside. */
static PetscErrorCode FindMembers(const Plain *plain, PetscInt family, CutOff *level)
{
  PlainBasis *basis   = &level->basis;
  const Box   splines = PlainSplines(plain, basis->top);
  PetscBool  *inside  = basis->inside[basis->top];
  PetscReal  *spline, *share;
  PetscBool  *none;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(basis->splines, &spline, basis->count, &share, basis->splines, &none));
  ForBox (i, &splines) {
    const PetscInt k       = BoxOffset(&splines, i);
    const Box      support = PlainSupport(plain, basis->top, i);

    if (family == MOD) spline[k] = inside[k];
    else if (family == WIDENED && basis->top) spline[k] = PlainCount(plain, basis->top - 1, BoxCoarsen(support, 1), ACTIVE) > 0;
    else spline[k] = PlainCount(plain, basis->top, support, ACTIVE) > 0;
  }
  if (family == MOD) basis->inside[basis->top] = none;
  PetscCall(PlainCollect(basis, spline, 1, share));
  basis->inside[basis->top] = inside;
  for (PetscInt f = 0; f < basis->count; f++) {
    Check(share[f] > 0 || level->smallest[f] > family, "The subspaces are not nested");
    if (share[f] > 0) level->smallest[f] = PetscMin(level->smallest[f], family);
  }
  PetscCall(PetscFree3(spline, share, none));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CutOffCreate(Random points, const Plain *plain, PetscInt l, CutOff *level)
{
  const PlainBasis *basis = &level->basis;

  PetscFunctionBegin;
  PetscCall(PlainBasisCreate(plain, l, &level->basis));
  PetscCall(PetscMalloc3(basis->count, &level->value, basis->count, &level->smallest, basis->count, &level->natural));
  PetscCall(SumPointValues(points, plain, level));
  for (PetscInt f = 0; f < basis->count; f++) level->smallest[f] = f >= basis->first[l] ? NEW : ALL;
  if (plain->basis == DMTHB_BASIS_THB) PetscCall(FindMembers(plain, MOD, level));
  PetscCall(FindMembers(plain, SUPP, level));
  PetscCall(FindMembers(plain, WIDENED, level));
  seen[l ? NO_NEW_FUNCTION : EMPTY_LEVEL_ZERO] += basis->first[l] == basis->count;
  seen[NO_ACTIVE_CELL] += !PlainCountActive(plain, l);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells the functions of a level by their point values, which is the proof that the transfers above have kept those. */
static PetscErrorCode Identify(Vec values, CutOff *level)
{
  const PetscInt     dof = level->basis.plain->dof, count = level->basis.count;
  const PetscScalar *value;
  PetscInt           size, *order[2];
  PetscReal         *first;
  VecScatter         gather;
  Vec                all;

  PetscFunctionBegin;
  PetscCall(VecGetSize(values, &size));
  Check(size == count * dof, "Level %d has %d unknowns, not %d", (int)level->basis.top, (int)size, (int)(count * dof));
  PetscCall(VecScatterCreateToAll(values, &gather, &all));
  PetscCall(VecScatterBegin(gather, values, all, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(gather, values, all, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetArrayRead(all, &value));
  PetscCall(PetscMalloc3(count, &order[0], count, &order[1], count, &first));
  for (PetscInt f = 0; f < count; f++) {
    order[0][f] = order[1][f] = f;
    first[f]                  = value[f * dof];
  }
  PetscCall(PetscSortRealWithPermutation(count, first, order[0]));
  PetscCall(PetscSortRealWithPermutation(count, level->value, order[1]));
  for (PetscInt k = 0; k < count; k++) {
    const PetscInt f = order[0][k], natural = level->natural[f] = order[1][k];

    for (PetscInt c = 0; c < dof; c++) CheckClose(value[f * dof + c] / level->value[natural], (PetscReal)c + 1, 1e-10);
    Check(PetscGlobalSize > 1 || f == natural, "On one rank level %d is not in natural order", (int)level->basis.top);
  }
  PetscCall(PetscFree3(order[0], order[1], first));
  PetscCall(VecRestoreArrayRead(all, &value));
  PetscCall(VecScatterDestroy(&gather));
  PetscCall(VecDestroy(&all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Component c has c + 1 times the point values. */
static PetscErrorCode CreateFinestValues(DM dm, const CutOff *finest, Vec *values)
{
  const PetscInt  dof = finest->basis.plain->dof;
  const PetscInt *number;
  PetscScalar    *value;
  PetscInt        n;
  IS              natural;

  PetscFunctionBegin;
  PetscCall(DMTHBCreateNaturalIS(dm, &natural));
  PetscCall(ISGetIndices(natural, &number));
  PetscCall(DMCreateGlobalVector(dm, values));
  PetscCall(VecGetLocalSize(*values, &n));
  PetscCall(VecGetArrayWrite(*values, &value));
  for (PetscInt k = 0; k < n; k++) value[k] = finest->value[number[k] / dof] * (PetscReal)(number[k] % dof + 1);
  PetscCall(VecRestoreArrayWrite(*values, &value));
  PetscCall(ISRestoreIndices(natural, &number));
  PetscCall(ISDestroy(&natural));
  seen[IDLE_RANK] += !n && finest->basis.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without Dirichlet sides, the THB functions of each level sum to those of the next. */
static PetscErrorCode CheckKeepsUnity(Mat P)
{
  Vec sums, ones;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(P, NULL, &sums));
  PetscCall(VecDuplicate(sums, &ones));
  PetscCall(VecSet(ones, 1));
  PetscCall(MatGetRowSum(P, sums));
  PetscCall(CheckSameVector("The prolongation of 1", sums, ones, 1e-14));
  PetscCall(VecDestroy(&sums));
  PetscCall(VecDestroy(&ones));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckProlongations(const Plain *plain, DM dm, PC pc, PetscInt levels, CutOff level[])
{
  Vec values, coarse;
  Mat P;

  PetscFunctionBegin;
  PetscCall(CreateFinestValues(dm, &level[levels - 1], &values));
  for (PetscInt l = levels - 1; l > 0; l--) {
    PetscCall(Identify(values, &level[l]));
    PetscCall(PCBPXTHBGetProlongation(pc, l, &P));
    if (plain->basis == DMTHB_BASIS_THB && !plain->sides) PetscCall(CheckKeepsUnity(P));
    PetscCall(MatCreateVecs(P, &coarse, NULL));
    PetscCall(MatMultTranspose(P, values, coarse));
    PetscCall(VecDestroy(&values));
    values = coarse;
  }
  PetscCall(Identify(values, &level[0]));
  PetscCall(VecDestroy(&values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSubspace(PC pc, PetscInt family, const CutOff *level)
{
  const PetscInt  dof = level->basis.plain->dof, l = level->basis.top;
  const PetscInt *member;
  PetscInt        n, size, expected = 0;
  IS              subspace;

  PetscFunctionBegin;
  for (PetscInt f = 0; f < level->basis.count; f++) expected += level->smallest[f] <= family ? dof : 0;
  PetscCall(PCBPXTHBGetSubspace(pc, l, &subspace));
  PetscCall(ISGetSize(subspace, &size));
  Check(size == expected, "Subspace %d of family %d has %d functions, not %d", (int)l, (int)family, (int)size, (int)expected);
  PetscCall(ISGetLocalSize(subspace, &n));
  PetscCall(ISGetIndices(subspace, &member));
  for (PetscInt k = 0; k < n; k++) {
    Check(!k || member[k] > member[k - 1], "Subspace %d of family %d is not in order", (int)l, (int)family);
    Check(level->smallest[level->natural[member[k] / dof]] <= family, "Subspace %d of family %d has a stranger", (int)l, (int)family);
  }
  PetscCall(ISRestoreIndices(subspace, &member));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One PC goes through all the decompositions. It is never applied, so the identity serves as the matrix. */
static PetscErrorCode CheckHierarchy(const Plain *plain, DM dm, PetscInt levels, CutOff level[])
{
  const PetscBool             truncated       = (PetscBool)(plain->basis == DMTHB_BASIS_THB);
  const PCBPXTHBDecomposition decomposition[] = {[NEW]  = PC_BPXTHB_DECOMPOSITION_NEW,
                                                 [MOD]  = PC_BPXTHB_DECOMPOSITION_MOD,
                                                 [SUPP] = truncated ? PC_BPXTHB_DECOMPOSITION_TSUPP : PC_BPXTHB_DECOMPOSITION_HSUPP,
                                                 [ALL]  = PC_BPXTHB_DECOMPOSITION_ALL};
  PetscInt                    count;
  Mat                         A;
  PC                          pc;

  PetscFunctionBegin;
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatShift(A, 1));
  PetscCall(CreatePC(A, &pc));
  for (PetscInt family = NEW; family < FAMILIES; family++) {
    if (family == WIDENED || (family == MOD && !truncated)) continue;
    PetscCall(PCBPXTHBSetDecomposition(pc, decomposition[family]));
    PetscCall(PCSetUp(pc));
    PetscCall(PCBPXTHBGetNumLevels(pc, &count));
    Check(count == levels, "The PC has %d levels, not %d", (int)count, (int)levels);
    if (family == NEW) PetscCall(CheckProlongations(plain, dm, pc, levels, level));
    for (PetscInt l = 0; l < levels; l++) PetscCall(CheckSubspace(pc, family, &level[l]));
  }
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. For each level, whether a plan gives it each function of its basis. The caller frees the arrays. */
static PetscErrorCode AskPlan(DM dm, SplinePlan plan, PetscInt levels, const CutOff level[], PetscBool *member[])
{
  SplineLevels *splines;
  PetscInt      dof;
  Mat           A;

  PetscFunctionBegin;
  PetscCall(DMTHBGetDof(dm, &dof));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(CreateSplineLevels(dm, A, PETSC_FALSE, &plan, &splines));
  for (PetscInt l = 0; l < levels; l++) {
    const PetscInt *index;
    PetscInt        n;
    IS              own, all;

    PetscCall(PetscCalloc1(level[l].basis.count, &member[l]));
    PetscCall(SplineLevelsCreateSubspace(splines, l, &own));
    PetscCall(ISAllGather(own, &all));
    PetscCall(ISGetLocalSize(all, &n));
    PetscCall(ISGetIndices(all, &index));
    for (PetscInt k = 0; k < n; k++) member[l][level[l].natural[index[k] / dof]] = PETSC_TRUE;
    PetscCall(ISRestoreIndices(all, &index));
    PetscCall(ISDestroy(&own));
    PetscCall(ISDestroy(&all));
  }
  PetscCall(SplineLevelsDestroy(&splines));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Widening at most doubles the subspaces. */
static PetscErrorCode CheckWidened(DM dm, PetscInt levels, const CutOff level[])
{
  SplinePlan plan = PlainPlan(dm);
  PetscBool *member[PLAIN_LEVELS];

  PetscFunctionBegin;
  plan.growth = 1;
  PetscCall(AskPlan(dm, plan, levels, level, member));
  for (PetscInt l = 0; l < levels; l++) {
    for (PetscInt f = 0; f < level[l].basis.count; f++) {
      Check(member[l][f] == (level[l].smallest[f] <= WIDENED), "Widened subspace %d is wrong about function %d", (int)l, (int)f);
      seen[WIDER] += level[l].smallest[f] == WIDENED;
    }
    PetscCall(PetscFree(member[l]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether function f is of the level below the top, and next to a B-spline of that level that is refined or is a function of tsupp or hsupp.
   A Dirichlet function may be either, so `withDirichlet` says what to assume of those. */
static PetscBool IsInRing(const CutOff *cutOff, PetscInt f, PetscBool withDirichlet)
{
  const PlainBasis *basis = &cutOff->basis;
  const PetscInt    l     = basis->top - 1;

  if (l < 0 || f < basis->first[l] || f >= basis->first[l + 1]) return PETSC_FALSE;
  const Box   splines = PlainSplines(basis->plain, l);
  const Index width = BoxWidth(&splines, 0), height = BoxWidth(&splines, 1), mother = basis->mother[f];
  const Index i[]  = {mother % width, mother / width % height, mother / width / height};
  const Box   ring = BoxIntersect((Box){{i[0] - 1, i[1] - 1, i[2] - 1}, {i[0] + 2, i[1] + 2, i[2] + 2}}, &splines);

  ForBox (j, &ring) {
    PetscBool onSide = PETSC_FALSE;
    PetscInt  g      = basis->first[l];

    for (PetscInt d = 0; d < PetscMin(basis->plain->dim, 3); d++)
      if (j[d] == 0 || j[d] == splines.hi[d] - 1) onSide = PETSC_TRUE;
    while (g < basis->first[l + 1] && basis->mother[g] != BoxOffset(&splines, j)) g++;
    if (g < basis->first[l + 1] ? cutOff->smallest[g] <= SUPP : basis->inside[l][BoxOffset(&splines, j)] && (withDirichlet || !onSide))
      return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

static PetscErrorCode CheckRing(DM dm, PetscInt levels, const CutOff level[])
{
  SplinePlan plan = PlainPlan(dm);
  PetscBool *member[PLAIN_LEVELS];

  PetscFunctionBegin;
  plan.rings = 1;
  PetscCall(AskPlan(dm, plan, levels, level, member));
  for (PetscInt l = 0; l < levels; l++) {
    for (PetscInt f = 0; f < level[l].basis.count; f++) {
      if (member[l][f])
        Check(level[l].smallest[f] <= SUPP || IsInRing(&level[l], f, PETSC_TRUE), "Subspace %d has more than a ring", (int)l);
      else Check(level[l].smallest[f] > SUPP && !IsInRing(&level[l], f, PETSC_FALSE), "Subspace %d lacks a part of its ring", (int)l);
    }
    PetscCall(PetscFree(member[l]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunCase(PetscInt number)
{
  static Plain plain;
  Random       random = RandomCase(number);
  CutOff       level[PLAIN_LEVELS];
  DM           dm;

  PetscFunctionBegin;
  RandomSpace(&random, number, &plain);
  const PetscInt levels = PlainLevels(&plain);

  seen[REPEATED_KNOT] += plain.axis[0][0].count > plain.axis[0][0].cells + 2 * plain.axis[0][0].degree + 1;
  for (PetscInt l = 0; l < levels; l++) PetscCall(CutOffCreate(random, &plain, l, &level[l]));
  PetscCall(PlainCreateDM(&plain, &dm));
  PetscCall(CheckHierarchy(&plain, dm, levels, level));
  PetscCall(CheckWidened(dm, levels, level));
  PetscCall(CheckRing(dm, levels, level));
  PetscCall(DMDestroy(&dm));
  for (PetscInt l = 0; l < levels; l++) {
    PetscCall(PetscFree3(level[l].value, level[l].smallest, level[l].natural));
    PetscCall(PlainBasisFree(&level[l].basis));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBegin;
  PetscCall(RunCases(PetscGlobalSize == 1 ? 90 : 18, RunCase));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, seen, FEATURES, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  for (PetscInt k = 0; k < FEATURES; k++)
    Check(seen[k] || (k == IDLE_RANK && PetscGlobalSize < 3) || (k == EMPTY_LEVEL_ZERO && PetscGlobalSize > 1), "No case has feature %d",
          (int)k);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
