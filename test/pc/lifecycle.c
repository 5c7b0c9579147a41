/* One PC through changes of its matrix, its space and its settings is always what a new one would be. Its options, prefixes,
   log events and transpose. */
/* ranks: 1 3 */
#include "support/steps.h"

#define SPACE "-dm_thb_tile_size 2 -dm_thb_cells 7,6 -dm_thb_boxes 1,0,0,10,8,2,0,2,12,12,3,4,8,14,16"

static Random generator = {1};

/* Whether two PCs are the same operator. */
static PetscErrorCode CheckSamePC(const char what[], PC pc, PC expected)
{
  Mat A;
  Vec b, x, y;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(expected, NULL, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(x, &y));
  PetscCall(FillAtRandom(&generator, b));
  PetscCall(PCApply(pc, b, x));
  PetscCall(PCApply(expected, b, y));
  PetscCall(CheckSameVector(what, x, y, 1e-12));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpWith(PC pc, const char text[])
{
  PetscOptions options;
  PetscInt     unused;

  PetscFunctionBegin;
  PetscCall(UseOptions(text, &options));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(PCSetUp(pc));
  PetscCall(PetscOptionsAllUsed(options, &unused));
  Check(!unused, "Some of \"%s\" was not used", text);
  PetscCall(DropOptions(&options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckLikeNew(const char what[], PC pc, Mat A, const char options[])
{
  PC fresh;

  PetscFunctionBegin;
  PetscCall(CreatePC(A, &fresh));
  PetscCall(SetUpWith(fresh, options));
  PetscCall(CheckSamePC(what, pc, fresh));
  PetscCall(PCDestroy(&fresh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountEvent(const char name[], int *count)
{
  PetscLogEvent      event;
  PetscEventPerfInfo info;

  PetscFunctionBegin;
  PetscCall(PetscLogEventGetId(name, &event));
  Check(event >= 0, "There is no event %s", name);
  PetscCall(PetscLogEventGetPerfInfo(0, event, &info));
  *count = info.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Bump(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *height)
{
  *value = 1 + *(PetscReal *)height * x[0] * x[1];
  return PETSC_SUCCESS;
}

/* The PC notices by itself that the values have changed, and keeps its levels. */
static PetscErrorCode TestNewValues(DM dm, Mat A, const char options[])
{
  static PetscReal height;
  int              before[2], after[2];
  PC               pc;

  PetscFunctionBegin;
  PetscCall(CreatePC(A, &pc));
  PetscCall(SetUpWith(pc, options));
  PetscCall(CheckLikeNew("The first set-up", pc, A, options));
  height += 20;
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_DIFFUSION, Bump, &height));
  PetscCall(DMTHBAssembleStiffness(dm, A));
  PetscCall(CountEvent("BPXHierarchy", &before[0]));
  PetscCall(CountEvent("BPXGalerkin", &before[1]));
  PetscCall(PCSetUp(pc));
  PetscCall(CountEvent("BPXHierarchy", &after[0]));
  PetscCall(CountEvent("BPXGalerkin", &after[1]));
  Check(after[0] == before[0] && after[1] > before[1], "New values should give new level matrices, and no new levels");
  PetscCall(CheckLikeNew("The PC for new values", pc, A, options));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates a matrix that has a part of the pattern of A, and a diagonal that keeps it positive definite. */
static PetscErrorCode CreateThinner(Mat A, Mat *thinner)
{
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, end - first, end - first, PETSC_DETERMINE, PETSC_DETERMINE, 99, NULL, 99, NULL, thinner));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt *column;
    PetscInt        n;

    PetscCall(MatGetRow(A, i, &n, &column, NULL));
    for (PetscInt k = 0; k < n; k++)
      if (column[k] == i || (i + column[k]) % 3) PetscCall(MatSetValue(*thinner, i, column[k], column[k] == i ? n : -1, INSERT_VALUES));
    PetscCall(MatRestoreRow(A, i, &n, &column, NULL));
  }
  PetscCall(MatAssemblyBegin(*thinner, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*thinner, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The packed matrices of the preset fast keep their pattern from one set-up to the next only if the user's matrix does. */
static PetscErrorCode TestNewPattern(DM dm, Mat A)
{
  const char options[] = "-pc_bpxthb_preset fast -pc_bpxthb_coarse_limit 9";
  Mat        B;
  PC         pc;

  PetscFunctionBegin;
  PetscCall(CreateThinner(A, &B));
  PetscCall(MatSetDM(B, dm));
  PetscCall(CreatePC(B, &pc));
  PetscCall(SetUpWith(pc, options));
  PetscCall(CheckLikeNew("The PC for a part of the pattern", pc, B, options));
  PetscCall(MatShift(B, 5));
  PetscCall(CheckLikeNew("The PC for the same pattern", pc, B, options));
  PetscCall(MatAXPY(B, 1, A, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatAssemblyBegin(B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatSetDM(B, dm));
  PetscCall(CheckLikeNew("The PC for a new pattern", pc, B, options));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* To a space with more levels and back; the PC outlives that DM. Then through other settings, and another type. */
static PetscErrorCode TestReuse(DM dm, Mat A)
{
  DM  fine;
  Mat B;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(CreatePC(A, &pc));
  PetscCall(SetUpWith(pc, "-pc_bpxthb_decomposition mod"));
  PetscCall(DMRefine(dm, PETSC_COMM_WORLD, &fine));
  PetscCall(CreateStiffness(fine, &B));
  PetscCall(DMDestroy(&fine));
  PetscCall(PCReset(pc));
  PetscCall(PCSetOperators(pc, B, B));
  PetscCall(CheckLikeNew("The PC on a finer space", pc, B, "-pc_bpxthb_decomposition mod"));
  PetscCall(MatDestroy(&B));
  PetscCall(PCReset(pc));
  PetscCall(PCReset(pc));
  PetscCall(PCSetOperators(pc, A, A));
  PetscCall(CheckLikeNew("The PC back on its first space", pc, A, "-pc_bpxthb_decomposition mod"));
  PetscCall(PCBPXTHBSetType(pc, PC_BPXTHB_MULTIPLICATIVE));
  PetscCall(CheckLikeNew("The PC of another type", pc, A, "-pc_bpxthb_decomposition mod -pc_bpxthb_type multiplicative"));
  PetscCall(PCBPXTHBSetDecomposition(pc, PC_BPXTHB_DECOMPOSITION_TSUPP));
  PetscCall(CheckLikeNew("The PC with other subspaces", pc, A, "-pc_bpxthb_type multiplicative"));
  PetscCall(PCBPXTHBSetCoarseLimit(pc, 10));
  PetscCall(CheckLikeNew("The PC with a limit", pc, A, "-pc_bpxthb_type multiplicative -pc_bpxthb_coarse_limit 10"));
  PetscCall(PCBPXTHBSetPreset(pc, PC_BPXTHB_PRESET_FAST));
  PetscCall(
      CheckLikeNew("The PC of another preset", pc, A,
                   "-pc_bpxthb_preset fast -pc_bpxthb_decomposition tsupp -pc_bpxthb_type multiplicative -pc_bpxthb_coarse_limit 10"));
  PetscCall(PCSetType(pc, PCJACOBI));
  PetscCall(PCBPXTHBSetCoarseLimit(pc, 5));
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(CheckLikeNew("The PC after being Jacobi", pc, A, ""));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The levels come from the preconditioning matrix, and the DM from wherever it is. */
static PetscErrorCode TestWhichMatrix(DM dm, Mat A)
{
  Mat M, bare;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(DMCreateMatrix(dm, &M));
  PetscCall(DMTHBAssembleMass(dm, M));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &bare));
  PetscCall(MatSetDM(bare, NULL));
  PetscCall(CreatePC(A, &pc));
  PetscCall(PCSetOperators(pc, M, bare));
  PetscCall(CheckLikeNew("The PC with the DM on the operator", pc, A, ""));
  PetscCall(PCDestroy(&pc));
  PetscCall(CreatePC(bare, &pc));
  PetscCall(PCSetDM(pc, dm));
  PetscCall(CheckLikeNew("The PC with a DM of its own", pc, A, ""));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&bare));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetLevelPC(PC pc, PetscInt level, PC *inner)
{
  KSP smoother;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBGetSmoother(pc, level, &smoother));
  PetscCall(KSPGetPC(smoother, inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An option for one level wins over one for all; both take the prefix, and are the same as calls before the set-up. */
static PetscErrorCode TestLevelOptions(Mat A)
{
  const PCType types[] = {PCSVD, PCJACOBI, PCNONE, PCJACOBI};
  PC           pc[2], inner;

  PetscFunctionBegin;
  PetscCall(CreatePC(A, &pc[0]));
  PetscCall(PCSetOptionsPrefix(pc[0], "my_"));
  PetscCall(SetUpWith(
      pc[0],
      "-my_pc_bpxthb_decomposition new -my_bpxthb_levels_pc_type jacobi -my_bpxthb_levels_2_pc_type none -my_bpxthb_coarse_pc_type svd"));
  PetscCall(CreatePC(A, &pc[1]));
  PetscCall(PCBPXTHBSetDecomposition(pc[1], PC_BPXTHB_DECOMPOSITION_NEW));
  for (PetscInt l = 0; l < 4; l++) {
    PCType type;

    PetscCall(GetLevelPC(pc[0], l, &inner));
    PetscCall(PCGetType(inner, &type));
    Check(!strcmp(type, types[l]), "Level %d has %s, not %s", (int)l, type, types[l]);
    PetscCall(GetLevelPC(pc[1], l, &inner));
    PetscCall(PCSetType(inner, types[l]));
  }
  PetscCall(CheckSamePC("The PC from options", pc[0], pc[1]));
  for (PetscInt k = 0; k < 2; k++) PetscCall(PCDestroy(&pc[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A smoother that is not symmetric: the identity plus half a shift. */
static PetscErrorCode Shift(Vec b, Vec x, PetscInt step)
{
  const PetscScalar *from;
  PetscScalar       *to;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(b, &n));
  PetscCall(VecGetArrayRead(b, &from));
  PetscCall(VecGetArrayWrite(x, &to));
  for (PetscInt k = 0; k < n; k++) to[k] = from[k] + from[(k + n + step) % n] / 2;
  PetscCall(VecRestoreArrayWrite(x, &to));
  PetscCall(VecRestoreArrayRead(b, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShiftUp(PC pc, Vec b, Vec x)
{
  return Shift(b, x, 1);
}

static PetscErrorCode ShiftDown(PC pc, Vec b, Vec x)
{
  return Shift(b, x, -1);
}

static PetscErrorCode TestTranspose(Mat A, const char options[])
{
  PetscReal forward, backward;
  Vec       u, v, w;
  PC        pc, inner;

  PetscFunctionBegin;
  PetscCall(CreatePC(A, &pc));
  for (PetscInt l = 1; l < 4; l++) {
    PetscCall(GetLevelPC(pc, l, &inner));
    PetscCall(PCSetType(inner, PCSHELL));
    PetscCall(PCShellSetApply(inner, ShiftUp));
    PetscCall(PCShellSetApplyTranspose(inner, ShiftDown));
  }
  PetscCall(SetUpWith(pc, options));
  PetscCall(MatCreateVecs(A, &u, &v));
  PetscCall(VecDuplicate(u, &w));
  PetscCall(FillAtRandom(&generator, u));
  PetscCall(FillAtRandom(&generator, v));
  PetscCall(PCApply(pc, u, w));
  PetscCall(VecDot(v, w, &forward));
  PetscCall(PCApplyTranspose(pc, v, w));
  PetscCall(VecDot(u, w, &backward));
  CheckClose(backward, forward, 1e-11);
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&v));
  PetscCall(VecDestroy(&w));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Options under a prefix describe the DM, and those without it do not. A refined DM keeps what they said, and the prefix. */
static PetscErrorCode TestPrefixOfDM(void)
{
  const char  *prefix;
  PetscOptions options;
  PetscInt     unknowns;
  PetscBool    blocked;
  DM           dm, fine;
  Mat          A;

  PetscFunctionBegin;
  PetscCall(UseOptions("-dm_thb_degree 5 -dm_refine 3 -a_dm_thb_dim 1 -a_dm_thb_degree 3 -a_dm_thb_knots_x 2,2,2,2,3,3,7,7,7,7 "
                       "-a_dm_refine 1 -a_dm_thb_dirichlet 2 -a_dm_thb_dof 2 -a_dm_mat_type baij",
                       &options));
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetOptionsPrefix(dm, "a_"));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DropOptions(&options));
  PetscCall(DMTHBRefine(dm, NULL, &fine));
  PetscCall(DMCreateMatrix(fine, &A));
  PetscCall(MatGetSize(A, &unknowns, NULL));
  Check(unknowns == 2 * (8 + 3 + 1 - 1), "2 components on 8 cubic cells, with a double knot and a Dirichlet end, have %d unknowns",
        (int)unknowns);
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &blocked, MATSEQBAIJ, MATMPIBAIJ, ""));
  PetscCall(DMGetOptionsPrefix(fine, &prefix));
  Check(blocked && prefix && !strcmp(prefix, "a_"), "The refined DM has lost the matrix type or the prefix");
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&fine));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  const char *const settings[] = {"", "-pc_bpxthb_type multiplicative -pc_bpxthb_decomposition mod",
                                  "-pc_bpxthb_coarse_limit 9 -pc_bpxthb_decomposition all"};
  DM                dm;
  Mat               A;

  PetscFunctionBegin;
  PetscCall(PetscLogDefaultBegin());
  PetscCall(CreateFromOptions(SPACE, &dm));
  PetscCall(CreateStiffness(dm, &A));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(settings); k++) {
    PetscCall(TestNewValues(dm, A, settings[k]));
    PetscCall(TestTranspose(A, settings[k]));
  }
  PetscCall(TestNewValues(dm, A, "-pc_bpxthb_preset fast"));
  PetscCall(TestNewPattern(dm, A));
  PetscCall(TestReuse(dm, A));
  PetscCall(TestWhichMatrix(dm, A));
  PetscCall(TestLevelOptions(A));
  PetscCall(TestPrefixOfDM());
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
