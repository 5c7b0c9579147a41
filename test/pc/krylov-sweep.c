/* ranks: 1 3 */
/* No solve converges with a large true residual, and the preconditioner is the same operator before and after each. The sweep is over
   the presets and cycles, the Krylov methods with their default norms and sides, the PC alone and inside two others, and matrices that
   are definite, singular, indefinite and not symmetric. On several ranks it takes a seeded part of that, unless -all is given. */
#include "support/operators.h"

#define LARGEST_RESIDUAL 1e-5

/* Which methods must converge. The others may fail, but visibly. */
typedef enum { NO_METHOD, GENERAL_METHODS, ALL_METHODS } Promise;

typedef struct {
  const char *name, *space;
  Operator    op;
  Promise     promise;
  PetscBool   singular;
} Case;

#define PLANE "-dm_thb_cells 4 -dm_thb_degree 3 -dm_thb_dof 2 -dm_thb_tile_size 4 "
#define FREE  PLANE "-dm_thb_dirichlet none"

static const Case CASES[] = {
    {"Poisson", PLANE, {.reaction = 0}, ALL_METHODS, PETSC_FALSE},
    {"Neumann", FREE, {.reaction = 0}, ALL_METHODS, PETSC_TRUE},
    {"Nitsche", FREE, {.nitsche = 40}, ALL_METHODS, PETSC_FALSE},
    {"zeroed rows", FREE, {.zeroedRows = 1}, GENERAL_METHODS, PETSC_FALSE},
    {"Helmholtz 30", PLANE, {.reaction = -30}, GENERAL_METHODS, PETSC_FALSE},
    {"Helmholtz 200", PLANE, {.reaction = -200}, NO_METHOD, PETSC_FALSE},
    {"Helmholtz 1000", PLANE, {.reaction = -1000}, NO_METHOD, PETSC_FALSE},
    {"Nitsche with a small penalty", FREE, {.nitsche = 5}, NO_METHOD, PETSC_FALSE},
    {"Nitsche with a smaller penalty", FREE " -dm_thb_cells 2", {.nitsche = 2}, NO_METHOD, PETSC_FALSE},
    {"Peclet 15", PLANE, {.velocity = 15}, GENERAL_METHODS, PETSC_FALSE},
    {"Peclet 100", PLANE, {.velocity = 100}, NO_METHOD, PETSC_FALSE},
    {"Peclet 15 with zeroed rows", PLANE "-dm_thb_dirichlet 3", {.velocity = 15, .zeroedRows = 1}, GENERAL_METHODS, PETSC_FALSE},
    {"scaled rows", PLANE, {.scaledRows = PETSC_TRUE}, NO_METHOD, PETSC_FALSE},
};

static const struct {
  KSPType   type;
  PetscBool general; /* whether it needs no symmetry, and cannot break down */
} METHODS[] = {{KSPCG, PETSC_FALSE},     {KSPGMRES, PETSC_TRUE}, {KSPFGMRES, PETSC_TRUE},
               {KSPMINRES, PETSC_FALSE}, {KSPBCGS, PETSC_FALSE}, {KSPPIPECG, PETSC_FALSE}};

static const struct {
  const char *options, *prefix; /* of the outer PC, and of PCBPXTHB */
} NESTINGS[] = {{"-pc_type bpxthb", ""},
                {"-pc_type fieldsplit -pc_fieldsplit_type additive -fieldsplit_pc_type bpxthb", "fieldsplit_"},
                {"-pc_type composite -pc_composite_pcs bpxthb,jacobi", "sub_0_"}};

static const char *const PRESETS[] = {"bpx", "fast"}, *const CYCLES[] = {"additive", "multiplicative"};

/* Setting k has the nesting k / 4, the preset k / 2 % 2 and the cycle k % 2. */
enum { FAST_ALONE = 3, FAST_IN_SPLITS = 7, SETTINGS = 12 };

static Random generator = {10};

/* The null space is the constants of each component. THB-splines sum to 1. */
static PetscErrorCode AttachConstants(DM dm, Mat A, Vec b)
{
  MatNullSpace null;

  PetscFunctionBegin;
  PetscCall(DMTHBCreateNullSpace(dm, &null));
  PetscCall(MatSetNullSpace(A, null));
  PetscCall(MatNullSpaceRemove(null, b));
  PetscCall(MatNullSpaceDestroy(&null));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The blocks of a split do not inherit the null space of the whole matrix, so each gets its own from its index set. */
static PetscErrorCode SetSingularSplits(Mat A, PC pc)
{
  PetscInt     first, end, dof;
  MatNullSpace constants;
  IS           component;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(MatGetBlockSize(A, &dof));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &constants));
  for (PetscInt c = 0; c < dof; c++) {
    PetscCall(ISCreateStride(PETSC_COMM_WORLD, (end - first) / dof, first + c, dof, &component));
    PetscCall(PetscObjectCompose((PetscObject)component, "nullspace", (PetscObject)constants));
    PetscCall(PCFieldSplitSetIS(pc, NULL, component));
    PetscCall(ISDestroy(&component));
  }
  PetscCall(MatNullSpaceDestroy(&constants));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMethods(const Case *c, const char options[], PC pc, PetscInt most, Vec b)
{
  Vec       before, after;
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(b, &before));
  PetscCall(VecDuplicate(b, &after));
  PetscCall(PCApply(pc, b, before));
  PetscCall(VecNorm(before, NORM_2, &norm));
  for (size_t m = 0; m < PETSC_STATIC_ARRAY_LENGTH(METHODS); m++) {
    const PetscBool promised = (PetscBool)(c->promise == ALL_METHODS || (c->promise == GENERAL_METHODS && METHODS[m].general));
    Outcome         outcome;

    /* MINRES needs a definite preconditioner, which that of an indefinite matrix is not. PETSc 3.18 does not notice, not even with PCLU
       in our place, and from inside PCCOMPOSITE its convergence test is out of reach. */
    if (!MINRES_CHECKS_ITS_PC && (c->op.reaction < 0 || (c->op.nitsche > 0 && c->promise == NO_METHOD)) &&
        !strcmp(METHODS[m].type, KSPMINRES) && strstr(options, "composite"))
      continue;
    PetscCall(SolveAndMeasure(pc, METHODS[m].type, promised ? 300 : most, b, &outcome));
    Check(outcome.reason < 0 ? !promised : outcome.residual <= LARGEST_RESIDUAL,
          "%s: %s with %s ends with %s after %d iterations, at a residual of %g", c->name, METHODS[m].type, options,
          KSPConvergedReasons[outcome.reason], (int)outcome.iterations, (double)outcome.residual);
    if (PetscIsInfOrNanReal(norm)) continue;
    PetscCall(PCApply(pc, b, after));
    PetscCall(
        CheckSameVector("The preconditioner after a solve", after, before, c->singular ? 1e-6 : 1e-10)); /* The shift amplifies rounding. */
  }
  PetscCall(VecDestroy(&before));
  PetscCall(VecDestroy(&after));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSetting(const Case *c, PetscInt nesting, const char preset[], const char cycle[], Mat A, Vec b)
{
  const char  *prefix = NESTINGS[nesting].prefix;
  char         text[256];
  PetscOptions options;
  PC           pc;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(text, sizeof(text), "%s -%spc_bpxthb_preset %s -%spc_bpxthb_type %s", NESTINGS[nesting].options, prefix, preset,
                          prefix, cycle));
  PetscCall(UseOptions(text, &options));
  PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
  PetscCall(PCSetOperators(pc, A, A));
  PetscCall(PCSetFromOptions(pc));
  if (c->singular) PetscCall(SetSingularSplits(A, pc));
  PetscCall(CheckMethods(c, text, pc, 60, b));
  PetscCall(PCDestroy(&pc));
  PetscCall(DropOptions(&options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Checks every `stride`th of the twelve settings, from the `first` on, with a random right-hand side. */
static PetscErrorCode CheckCase(const Case *c, PetscInt levels, PetscInt first, PetscInt stride)
{
  DM  dm;
  Mat A;
  Vec b;

  PetscFunctionBegin;
  PetscCall(CreateFront(c->space, levels, &dm));
  PetscCall(CreateOperator(dm, c->op, &A));
  PetscCall(DMCreateGlobalVector(dm, &b));
  PetscCall(FillAtRandom(&generator, b));
  if (c->singular) PetscCall(AttachConstants(dm, A, b));
  for (PetscInt k = first; k < SETTINGS; k += stride) PetscCall(CheckSetting(c, k / 4, PRESETS[k / 2 % 2], CYCLES[k % 2], A, b));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With -large they have four levels, on which incomplete Cholesky without fill overshoots. */
#define SOLID "-dm_thb_dim 3 -dm_thb_degree 4 "

static const Case SOLIDS[] = {{"Poisson in 3D", SOLID "-dm_thb_dof 2", {.reaction = 0}, ALL_METHODS, PETSC_FALSE},
                              {"Neumann in 3D", SOLID "-dm_thb_dirichlet none", {.reaction = 0}, ALL_METHODS, PETSC_TRUE}};

static PetscErrorCode Test(void)
{
  PetscBool all = (PetscBool)(PetscGlobalSize == 1), large = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-all", &all, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-large", &large, NULL));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(CASES); k++)
    PetscCall(CheckCase(&CASES[k], 3, all ? 0 : RandomInt(&generator, 0, 4), all ? 1 : 5));
  PetscCall(CheckCase(&SOLIDS[0], large ? 4 : 2, FAST_IN_SPLITS, SETTINGS));
  PetscCall(CheckCase(&SOLIDS[1], large ? 4 : 2, FAST_ALONE, SETTINGS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
