/* The cycles with PCSOR on random meshes, against the same built from global parts: whole prolongations, MatPtAP() and submatrices. */
/* ranks: 1 2 3 5 */
#include "support/levels.h"
#include "support/plainmesh.h"
#include "support/steps.h"

#define TOLERANCE 1e-9

typedef struct {
  Mat       A, P;   /* on the whole space of the level; P from the level below */
  IS        V;      /* or NULL for all of it */
  KSP       solver; /* on V */
  PetscReal guard;  /* the weight of the step that keeps the V-cycle definite; one rank needs none */
  PetscReal weight; /* of its corrections: 1, unless a sweep that is cut into ranks overshoots */
} Part;

typedef struct {
  PetscInt count, thinned;
  Part     part[2 * PLAIN_LEVELS];
} Parts;

static PetscErrorCode Reaction(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context)
{
  *value = 40;
  return PETSC_SUCCESS;
}

/* K (x) C for the stiffness K and a full SPD block C, plus the mass, so that the blocks are not multiples of one another. */
static PetscErrorCode CreateOperator(DM dm, Mat *A)
{
  PetscInt dof, first, end;
  Mat      K;

  PetscFunctionBegin;
  PetscCall(DMTHBGetDof(dm, &dof));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_REACTION, Reaction, NULL));
  PetscCall(DMCreateMatrix(dm, &K));
  PetscCall(DMCreateMatrix(dm, A));
  PetscCall(DMTHBAssembleStiffness(dm, K));
  PetscCall(DMTHBAssembleMass(dm, *A));
  PetscCall(MatGetOwnershipRange(K, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt    *column;
    const PetscScalar *value;
    PetscScalar       *coupled;
    PetscInt           n;

    PetscCall(MatGetRow(K, i, &n, &column, &value));
    PetscCall(PetscMalloc1(n, &coupled));
    for (PetscInt k = 0; k < n; k++) coupled[k] = value[k - k % dof + i % dof] * (PetscReal)(1 + PetscMin(k % dof, i % dof));
    PetscCall(MatSetValues(*A, 1, &i, n, column, coupled, ADD_VALUES));
    PetscCall(PetscFree(coupled));
    PetscCall(MatRestoreRow(K, i, &n, &column, &value));
  }
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatDestroy(&K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSameMatrix(Random *random, Mat A, Mat expected)
{
  Vec x, y, z;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(expected, &x, &y));
  PetscCall(VecDuplicate(y, &z));
  PetscCall(FillAtRandom(random, x));
  PetscCall(MatMult(A, x, y));
  PetscCall(MatMult(expected, x, z));
  PetscCall(CheckSameVector("A level matrix", y, z, 1e-11));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives a part its solver, unless its subspace is empty, and holds the matrix of the PC's own solver against it. */
static PetscErrorCode PartSetUp(Random *random, PCType type, KSP theirs, Part *part)
{
  Mat      block, local;
  PC       pc;
  PetscInt size;

  PetscFunctionBegin;
  if (part->V) PetscCall(MatCreateSubMatrix(part->A, part->V, part->V, MAT_INITIAL_MATRIX, &block));
  else PetscCall(MatDuplicate(part->A, MAT_COPY_VALUES, &block));
  PetscCall(MatGetSize(block, &size, NULL));
  if (size) {
    if (theirs) PetscCall(KSPGetOperators(theirs, &local, NULL));
    if (theirs) PetscCall(CheckSameMatrix(random, local, block));
    PetscCall(MatSetOption(block, MAT_USE_INODES, PETSC_FALSE));
    PetscCall(KSPCreate(PETSC_COMM_WORLD, &part->solver));
    PetscCall(KSPSetOperators(part->solver, block, block));
    PetscCall(KSPSetType(part->solver, KSPPREONLY));
    PetscCall(KSPGetPC(part->solver, &pc));
    PetscCall(PCSetType(pc, type));
  }
  PetscCall(MatDestroy(&block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The prolongations between the whole spaces, which stay with the mesh. */
static PetscErrorCode CreateProlongations(DM dm, Mat A, SplinePlan plan, Mat P[])
{
  SplineLevels *levels;
  Hierarchy     hierarchy;

  PetscFunctionBegin;
  plan.decomposition  = PC_BPXTHB_DECOMPOSITION_ALL;
  plan.gatherCoarsest = PETSC_FALSE;
  PetscCall(CreateSplineLevels(dm, A, PETSC_FALSE, &plan, &levels));
  PetscCall(SplineLevelsGetHierarchy(levels, NULL, PETSC_FALSE, &hierarchy, NULL));
  PetscCall(HierarchyCreateProlongations(&hierarchy, 0, P, NULL));
  PetscCall(HierarchyFree(&hierarchy));
  PetscCall(SplineLevelsDestroy(&levels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It fetches every smoother, so that from then on PETSc's own kernel sweeps, on an AIJ matrix. */
static PetscErrorCode PartsCreate(Random *random, const Core *core, DM dm, Mat A, Parts *parts)
{
  const Multilevel *m = core->multilevel;
  Mat               P[MOST_LEVELS];

  PetscFunctionBegin;
  *parts = (Parts){.count = m->count, .thinned = -m->level[0].number};
  PetscCall(CreateProlongations(dm, A, core->spaces, P));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &parts->part[m->count - 1].A));
  for (PetscInt k = m->count - 1; k >= 0; k--) {
    const PetscInt l        = m->level[k].number;
    Part          *part     = &parts->part[k];
    KSP            smoother = NULL;

    part->weight = m->level[k].weight;
    part->guard  = PetscGlobalSize > 1 ? 0.26 : 0;
    part->P      = k ? P[k] : NULL;
    if (l > 0) PetscCall(SplineLevelsCreateSubspace(core->levels, l, &part->V));
    if (k) PetscCall(SubSolvesGet(core->subSolves, l, &smoother));
    if (k) PetscCall(MultilevelAttachSubSolves(core->multilevel));
    if (k) PetscCall(MatPtAP(part->A, part->P, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &part[-1].A));
    PetscCall(PartSetUp(random, k ? PCSOR : PCREDUNDANT, smoother, part));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PartsFree(Parts *parts)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < parts->count; k++) {
    PetscCall(MatDestroy(&parts->part[k].A));
    PetscCall(MatDestroy(&parts->part[k].P));
    PetscCall(ISDestroy(&parts->part[k].V));
    PetscCall(KSPDestroy(&parts->part[k].solver));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x += a weight I R I^T r. */
static PetscErrorCode Smooth(const Part *part, PetscReal a, Vec r, Vec x)
{
  Vec from, to;
  Mat block;

  PetscFunctionBegin;
  if (!part->solver) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetOperators(part->solver, &block, NULL));
  PetscCall(MatCreateVecs(block, &from, &to));
  PetscCall(part->V ? VecISCopy(r, part->V, SCATTER_REVERSE, from) : VecCopy(r, from));
  PetscCall(KSPSolve(part->solver, from, to));
  PetscCall(part->V ? VecISAXPY(x, part->V, a * part->weight, to) : VecAXPY(x, a * part->weight, to));
  PetscCall(VecDestroy(&from));
  PetscCall(VecDestroy(&to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The textbook recursion; the additive method is the one that never updates the residual, and smooths once. */
static PetscErrorCode Cycle(const Part *part, PCBPXTHBType type, Vec b, Vec x)
{
  const PetscBool updates = (PetscBool)(type == PC_BPXTHB_MULTIPLICATIVE);
  Vec             r, coarse[2];

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(x));
  PetscCall(Smooth(part, 1, b, x));
  if (!part->P) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(b, &r));
  PetscCall(MatCreateVecs(part[-1].A, &coarse[0], &coarse[1]));
  PetscCall(updates ? MatResidual(part->A, b, x, r) : VecCopy(b, r));
  if (updates) PetscCall(Smooth(part, part->guard, r, x));
  PetscCall(MatMultTranspose(part->P, r, coarse[0]));
  PetscCall(Cycle(part - 1, type, coarse[0], coarse[1]));
  PetscCall(MatMultAdd(part->P, coarse[1], x, x));
  if (updates) PetscCall(MatResidual(part->A, b, x, r));
  if (updates) PetscCall(Smooth(part, 1, r, x));
  PetscCall(VecDestroy(&coarse[0]));
  PetscCall(VecDestroy(&coarse[1]));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* B is the cycle, B^T is B, and y . B x = x . B y. The right-hand sides are in the range of A, which keeps round-off small. */
static PetscErrorCode CheckApplication(Random *random, const Core *core, PCBPXTHBType type, const Parts *parts)
{
  const Part *finest = &parts->part[parts->count - 1];
  Vec         b[2], x[2], other;
  PetscReal   product[2][2];

  PetscFunctionBegin;
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(MatCreateVecs(finest->A, &x[k], &b[k]));
    PetscCall(FillAtRandom(random, x[k]));
    PetscCall(MatMult(finest->A, x[k], b[k]));
    PetscCall(CoreApply(core, b[k], x[k]));
  }
  PetscCall(VecDuplicate(b[0], &other));
  PetscCall(Cycle(finest, type, b[1], other));
  PetscCall(CheckSameVector("The cycle", x[1], other, TOLERANCE));
  PetscCall(MultilevelApply(core->multilevel, core->parent, PETSC_TRUE, b[0], other));
  PetscCall(CheckSameVector("The transpose", other, x[0], TOLERANCE));
  for (PetscInt k = 0; k < 2; k++) PetscCall(VecMDot(x[k], 2, b, product[k]));
  Check(PetscAbsReal(product[0][1] - product[1][0]) <= TOLERANCE * (product[0][0] + product[1][1]), "B is not symmetric and positive");
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(VecDestroy(&b[k]));
    PetscCall(VecDestroy(&x[k]));
  }
  PetscCall(VecDestroy(&other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Level 0 alone, without every other interior break. */
static void Thin(const Plain *fine, Plain *coarse)
{
  *coarse      = *fine;
  coarse->most = 0;
  for (PetscInt d = 0; d < fine->dim; d++) {
    const PlainAxis *axis = &fine->axis[0][d];

    coarse->axis[0][d] = (PlainAxis){.degree = axis->degree};
    for (PetscInt c = 0; c < axis->cells; c++)
      if (PetscMin(c, axis->cells - c) % 2 == 0)
        PlainAddKnot(&coarse->axis[0][d], axis->knot[axis->span[c]], axis->span[c] - (c ? axis->span[c - 1] : -1));
    PlainAddKnot(&coarse->axis[0][d], 1, axis->degree + 1);
  }
}

/* Each level below 0 has the matrix that is assembled on its knots. They go on until the limit is met or one cell is left. */
static PetscErrorCode CheckThinned(const Plain *plain, PetscInt limit, const Parts *parts)
{
  static Plain thinned[2];

  PetscFunctionBegin;
  thinned[parts->thinned % 2] = *plain;
  for (PetscInt k = parts->thinned; k >= 0; k--) {
    const Box cells = PlainCells(&thinned[k % 2], 0);
    PetscReal norm, expected;
    PetscInt  size;
    DM        dm;
    Mat       A;

    PetscCall(MatGetSize(parts->part[k].A, &size, NULL));
    Check(!k == (size <= limit || BoxSize(&cells) == 1), "With the limit %d, level %d has %d unknowns", (int)limit, (int)k, (int)size);
    if (!k) break;
    Thin(&thinned[k % 2], &thinned[(k - 1) % 2]);
    PetscCall(PlainCreateDM(&thinned[(k - 1) % 2], &dm));
    PetscCall(CreateOperator(dm, &A));
    PetscCall(MatNorm(A, NORM_FROBENIUS, &expected));
    PetscCall(MatNorm(parts->part[k - 1].A, NORM_FROBENIUS, &norm));
    CheckClose(norm, expected, 1e-11);
    PetscCall(MatDestroy(&A));
    PetscCall(DMDestroy(&dm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCore(Random *random, const Plain *plain, DM dm, Mat A, SplinePlan plan, PCBPXTHBType type)
{
  Core  core = {plan, {.additive = (PetscBool)(type == PC_BPXTHB_ADDITIVE), .exactCoarsest = PETSC_TRUE}, .sweeps = PETSC_TRUE};
  Parts parts;
  Vec   b, x[2];

  PetscFunctionBegin;
  PetscCall(CoreSetUp(&core, dm, A));
  PetscCall(MatCreateVecs(A, &x[0], &b));
  PetscCall(VecDuplicate(b, &x[1]));
  PetscCall(FillAtRandom(random, x[0]));
  PetscCall(MatMult(A, x[0], b));
  PetscCall(CoreApply(&core, b, x[0]));
  PetscCall(PartsCreate(random, &core, dm, A, &parts));
  PetscCall(CoreApply(&core, b, x[1]));
  PetscCall(CheckSameVector("The sweep in place", x[0], x[1], TOLERANCE));
  PetscCall(CheckApplication(random, &core, type, &parts));
  if (plan.coarseLimit) PetscCall(CheckThinned(plain, plan.coarseLimit, &parts));
  else Check(!parts.thinned, "There are levels below 0, with no limit");
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x[0]));
  PetscCall(VecDestroy(&x[1]));
  PetscCall(PartsFree(&parts));
  PetscCall(CoreFree(&core));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each case has both types: one with the default subspaces, and one with others. */
static PetscErrorCode RunCase(PetscInt number)
{
  static Plain                plain;
  const PCBPXTHBDecomposition others[] = {PC_BPXTHB_DECOMPOSITION_NEW, PC_BPXTHB_DECOMPOSITION_ALL, PC_BPXTHB_DECOMPOSITION_MOD};
  Random                      random   = RandomCase(number);
  DM                          dm;
  Mat                         A;

  PetscFunctionBegin;
  RandomSpace(&random, number, &plain);
  PetscCall(PlainCreateDM(&plain, &dm));
  PetscCall(CreateOperator(dm, &A));
  for (PetscInt k = 0; k < 2; k++) {
    const PetscInt other = RandomInt(&random, 0, plain.basis == DMTHB_BASIS_THB ? 2 : 1);
    SplinePlan     plan  = PlainPlan(dm);

    plan.coarseLimit = RandomInt(&random, 0, 1) ? 0 : RandomInt(&random, 1, 12 * plain.dim * plain.dim);
    if (k) plan.decomposition = others[other];
    PetscCall(CheckCore(&random, &plain, dm, A, plan, (PCBPXTHBType)((number + k) % 2)));
  }
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  return RunCases(PetscGlobalSize == 1 ? 72 : 18, RunCase);
}

TEST_MAIN(Test)
