/* The preconditioner on random meshes, against the same built from global parts: whole prolongations, MatPtAP() and submatrices. */
/* ranks: 1 2 3 5 */
#include "pc/pcbpxthb.h"
#include "sparse/split.h"
#include "support/plainmesh.h"
#include "support/steps.h"

#define TOLERANCE 1e-9

typedef struct {
  Mat       A, P;   /* on the whole space of the level; P from the level below */
  IS        V;      /* or NULL for all of it */
  KSP       solver; /* on V */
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
    PetscCall(KSPGetOperators(theirs, &local, NULL));
    PetscCall(CheckSameMatrix(random, local, block));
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

/* The public functions do not show the levels below 0, so those come from inside the PC. */
static PetscErrorCode PartsCreate(Random *random, PC pc, Mat A, Parts *parts)
{
  const Hierarchy *h = ((PC_BPXTHB *)pc->data)->hierarchy;

  PetscFunctionBegin;
  *parts = (Parts){.count = h->count, .thinned = h->thinned};
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &parts->part[h->count - 1].A));
  for (PetscInt k = h->count - 1; k >= 0; k--) {
    const PetscInt l        = k - h->thinned;
    Part          *part     = &parts->part[k];
    KSP            smoother = h->level[k].smoother;
    Mat            P        = h->level[k].prolongation;

    part->weight = PetscGlobalSize > 1 ? h->level[k].weight[0] : 1;
    if (l > 0) PetscCall(PCBPXTHBGetProlongation(pc, l, &P));
    if (k) PetscCall(MatExpandSplit(P, &part->P));
    if (l >= 0) PetscCall(PCBPXTHBGetSubspace(pc, l, &part->V));
    if (l > 0 || !k) PetscCall(PCBPXTHBGetSmoother(pc, PetscMax(l, 0), &smoother));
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
    PetscCall(KSPDestroy(&parts->part[k].solver));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x += weight I R I^T r. */
static PetscErrorCode Smooth(const Part *part, Vec r, Vec x)
{
  Vec from, to;
  Mat block;

  PetscFunctionBegin;
  if (!part->solver) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetOperators(part->solver, &block, NULL));
  PetscCall(MatCreateVecs(block, &from, &to));
  PetscCall(part->V ? VecISCopy(r, part->V, SCATTER_REVERSE, from) : VecCopy(r, from));
  PetscCall(KSPSolve(part->solver, from, to));
  PetscCall(part->V ? VecISAXPY(x, part->V, part->weight, to) : VecAXPY(x, part->weight, to));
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
  PetscCall(Smooth(part, b, x));
  if (!part->P) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(b, &r));
  PetscCall(MatCreateVecs(part[-1].A, &coarse[0], &coarse[1]));
  PetscCall(updates ? MatResidual(part->A, b, x, r) : VecCopy(b, r));
  PetscCall(MatMultTranspose(part->P, r, coarse[0]));
  PetscCall(Cycle(part - 1, type, coarse[0], coarse[1]));
  PetscCall(MatMultAdd(part->P, coarse[1], x, x));
  if (updates) PetscCall(MatResidual(part->A, b, x, r));
  if (updates) PetscCall(Smooth(part, r, x));
  PetscCall(VecDestroy(&coarse[0]));
  PetscCall(VecDestroy(&coarse[1]));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* B is the cycle, B^T is B, and y . B x = x . B y. The right-hand sides are in the range of A, which keeps round-off small. */
static PetscErrorCode CheckApplication(Random *random, PC pc, PCBPXTHBType type, const Parts *parts)
{
  const Part *finest = &parts->part[parts->count - 1];
  Vec         b[2], x[2], other;
  PetscReal   product[2][2];

  PetscFunctionBegin;
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(MatCreateVecs(finest->A, &x[k], &b[k]));
    PetscCall(FillAtRandom(random, x[k]));
    PetscCall(MatMult(finest->A, x[k], b[k]));
    PetscCall(PCApply(pc, b[k], x[k]));
  }
  PetscCall(VecDuplicate(b[0], &other));
  PetscCall(Cycle(finest, type, b[1], other));
  PetscCall(CheckSameVector(PCBPXTHBTypes[type], x[1], other, TOLERANCE));
  PetscCall(PCApplyTranspose(pc, b[0], other));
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

/* Until the caller gets the finest smoother, it sweeps on the matrix itself; from then on, PETSc's own kernel sweeps on a copy. */
static PetscErrorCode CheckInPlace(Random *random, PC pc, Mat A)
{
  PetscInt levels;
  KSP      finest;
  Vec      b, x[2];

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &x[0], &b));
  PetscCall(VecDuplicate(b, &x[1]));
  PetscCall(FillAtRandom(random, x[0]));
  PetscCall(MatMult(A, x[0], b));
  PetscCall(PCApply(pc, b, x[0]));
  PetscCall(PCBPXTHBGetNumLevels(pc, &levels));
  PetscCall(PCBPXTHBGetSmoother(pc, levels - 1, &finest));
  PetscCall(PCApply(pc, b, x[1]));
  PetscCall(CheckSameVector("The sweep in place", x[0], x[1], TOLERANCE));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x[0]));
  PetscCall(VecDestroy(&x[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckPC(Random *random, const Plain *plain, Mat A, PCBPXTHBDecomposition decomposition, PCBPXTHBType type,
                              PetscInt limit)
{
  Parts parts;
  PC    pc;

  PetscFunctionBegin;
  PetscCall(CreatePC(A, &pc));
  PetscCall(PCBPXTHBSetDecomposition(pc, decomposition));
  PetscCall(PCBPXTHBSetType(pc, type));
  PetscCall(PCBPXTHBSetCoarseLimit(pc, limit));
  PetscCall(PCSetUp(pc));
  PetscCall(CheckInPlace(random, pc, A));
  PetscCall(PartsCreate(random, pc, A, &parts));
  PetscCall(CheckApplication(random, pc, type, &parts));
  if (limit) PetscCall(CheckThinned(plain, limit, &parts));
  else Check(!parts.thinned, "There are levels below 0, with no limit");
  PetscCall(PartsFree(&parts));
  PetscCall(PCDestroy(&pc));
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
    const PetscInt limit = RandomInt(&random, 0, 1) ? 0 : RandomInt(&random, 1, 12 * plain.dim * plain.dim);

    PetscCall(CheckPC(&random, &plain, A, k ? others[other] : PC_BPXTHB_DECOMPOSITION_DEFAULT, (PCBPXTHBType)((number + k) % 2), limit));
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
