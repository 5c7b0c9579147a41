/* Each option of the library acts under the prefix of its object and not without it, and its setter does the same. */
#include "support/application.h"
#include "dm/thb.h"
#include "pc/pcbpxthb.h"

#define PATCH   "2 2 1 0 0\n1 1\n3 2\n0 0 0.5 1 1\n0 0 1 1\n0 1 2 0 1 3\n0 0 0 1 1 1\n1 1.1 1 1 1.1 1\n"
#define SQUARES "2 2 2 0 0\n1 1\n2 2\n0 0 1 1\n0 0 1 1\n0 1 0 1\n0 0 1 1\n1 1 1 1\n1 1\n2 2\n0 0 1 1\n0 0 1 1\n1 2 1 2\n0 0 1 1\n1 1 1 1\n"
#define CUBE    "-my_dm_thb_dim 3 -my_dm_thb_cells 2"
#define LOCAL   "-my_dm_thb_boxes 1,0,0,8,8,2,0,0,8,8"

typedef struct {
  DM dm;
  PC pc;
} Objects;

/* The norm of B times ones, and the settings that do not show in it. */
typedef struct {
  PetscReal norm;
  PetscInt  setting[5], choice[CHOICES];
} Effect;

static PetscErrorCode Begin(const char base[], const char dash[], const char option[], Objects *o)
{
  PetscFunctionBeginUser;
  PetscCall(SwitchOptions("%s %s%s", base, dash, option));
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &o->dm));
  PetscCall(DMSetOptionsPrefix(o->dm, "my_"));
  PetscCall(DMSetDimension(o->dm, 2));
  PetscCall(DMSetFromOptions(o->dm));
  PetscCall(PCCreate(PETSC_COMM_WORLD, &o->pc));
  PetscCall(PCSetOptionsPrefix(o->pc, "my_"));
  PetscCall(PCSetType(o->pc, PCBPXTHB));
  PetscCall(PCSetFromOptions(o->pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode End(Objects *o, Effect *effect)
{
  const DM_THB *thb = o->dm->data;
  Mat           A;
  Vec           ones, x;

  PetscFunctionBeginUser;
  *effect = (Effect){
      .setting = {thb->recipe.geometry.index, thb->recipe.load.index, thb->recipe.tile, thb->traits.grading.type, thb->traits.grading.m}};
  PetscCall(PetscArraycpy(effect->choice, ((PC_BPXTHB *)o->pc->data)->settings.choice, CHOICES));
  PetscCall(DMSetUp(o->dm));
  PetscCall(CreateStiffness(o->dm, &A));
  PetscCall(MatCreateVecs(A, &x, &ones));
  PetscCall(VecSet(ones, 1));
  PetscCall(PCSetOperators(o->pc, A, A));
  PetscCall(PCApply(o->pc, ones, x));
  PetscCall(VecNorm(x, NORM_2, &effect->norm));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&ones));
  PetscCall(MatDestroy(&A));
  PetscCall(PCDestroy(&o->pc));
  PetscCall(DMDestroy(&o->dm));
  PetscCall(RestoreOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Agree(const Effect *a, const Effect *b)
{
  return (PetscBool)(IsClose(a->norm, b->norm, 1e-12) && !memcmp(a->setting, b->setting, sizeof(a->setting)) &&
                     !memcmp(a->choice, b->choice, sizeof(a->choice)));
}

/* Ends the objects on which the setter was called, and makes them again without it. */
static PetscErrorCode Compare(const char base[], const char option[], Objects *o)
{
  Effect set, neither, prefixed, bare;

  PetscFunctionBeginUser;
  PetscCall(End(o, &set));
  PetscCall(Begin(base, "", "", o));
  PetscCall(End(o, &neither));
  PetscCall(Begin(base, "-my_", option, o));
  PetscCall(End(o, &prefixed));
  PetscCall(Begin(base, "-", option, o));
  PetscCall(End(o, &bare));
  Check(!Agree(&prefixed, &neither), "-my_%s does nothing", option);
  Check(Agree(&bare, &neither), "-%s acts without the prefix", option);
  Check(Agree(&set, &prefixed), "-my_%s and its setter differ", option);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `setter` is a call on o.dm or o.pc. */
#define CheckOption(base, option, setter)                                                                                                  \
  do {                                                                                                                                     \
    Objects o;                                                                                                                             \
    PetscCall(Begin(base, "", "", &o));                                                                                                    \
    PetscCall(setter);                                                                                                                     \
    PetscCall(Compare(base, option, &o));                                                                                                  \
  } while (0)

static PetscErrorCode CheckLevelZero(void)
{
  const PetscReal knots[] = {0, 0, 0, 0.1, 0.6, 1, 1, 1};
  FILE           *file;

  PetscFunctionBeginUser;
  CheckOption("", "dm_thb_dim 1", DMSetDimension(o.dm, 1));
  CheckOption("", "dm_thb_degree 1,3", DMTHBSetDegree(o.dm, 1, 3, 3));
  CheckOption("", "dm_thb_cells 5,6", DMTHBSetCells(o.dm, 5, 6, 6));
  CheckOption(CUBE, "dm_thb_knots_x 0,0,0,0.1,0.6,1,1,1", DMTHBSetKnots(o.dm, 0, 8, knots));
  CheckOption(CUBE, "dm_thb_knots_y 0,0,0,0.1,0.6,1,1,1", DMTHBSetKnots(o.dm, 1, 8, knots));
  CheckOption(CUBE, "dm_thb_knots_z 0,0,0,0.1,0.6,1,1,1", DMTHBSetKnots(o.dm, 2, 8, knots));
  PetscCall(PetscFOpen(PETSC_COMM_WORLD, "patch.txt", "w", &file));
  PetscCall(PetscFPrintf(PETSC_COMM_WORLD, file, PATCH));
  PetscCall(PetscFClose(PETSC_COMM_WORLD, file));
  CheckOption("", "dm_thb_geometry patch.txt", DMTHBSetGeometryFile(o.dm, "patch.txt", PETSC_DECIDE));
  CheckOption("-my_dm_thb_geometry patch.txt", "dm_thb_geometry_index 0", DMTHBSetGeometryFile(o.dm, "patch.txt", 0));
  CheckOption("-my_dm_thb_geometry patch.txt", "dm_thb_rational", DMTHBSetRational(o.dm, PETSC_TRUE));
  CheckOption("-my_dm_refine 1", "dm_thb_load patch.txt", DMTHBSetLoadFile(o.dm, "patch.txt", PETSC_DECIDE));
  CheckOption("-my_dm_refine 1 -my_dm_thb_load patch.txt", "dm_thb_load_index 0", DMTHBSetLoadFile(o.dm, "patch.txt", 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSpace(void)
{
  const PetscInt   sides[] = {1, 4};
  const PetscInt64 box[]   = {1, 4, 2, 12, 10};

  PetscFunctionBeginUser;
  CheckOption(LOCAL, "dm_thb_basis hb", DMTHBSetBasis(o.dm, DMTHB_BASIS_HB));
  CheckOption("", "dm_thb_periodic y", DMTHBSetPeriodic(o.dm, PETSC_FALSE, PETSC_TRUE, PETSC_FALSE));
  CheckOption("", "dm_thb_dof 2", DMTHBSetDof(o.dm, 2));
  CheckOption("", "dm_thb_dirichlet 1,4", DMTHBSetDirichletSides(o.dm, 2, sides));
  CheckOption("", "dm_thb_boxes 1,4,2,12,10", DMTHBAddBoxes(o.dm, 1, box));
  CheckOption("", "dm_refine 1", DMTHBSetUniformRefinements(o.dm, 1));
  CheckOption("", "dm_thb_admissible h", DMTHBSetAdmissibility(o.dm, DMTHB_ADMISSIBLE_H, 2));
  CheckOption("", "dm_thb_admissible_class 3", DMTHBSetAdmissibility(o.dm, DMTHB_ADMISSIBLE_T, 3));
  CheckOption("", "dm_thb_tile_size 4", DMTHBSetTileSize(o.dm, 4));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckPatches(void)
{
  const PetscInt64 box[] = {1, 1, 0, 2, 12, 10};
  FILE            *file;

  PetscFunctionBeginUser;
  PetscCall(PetscFOpen(PETSC_COMM_WORLD, "squares.txt", "w", &file));
  PetscCall(PetscFPrintf(PETSC_COMM_WORLD, file, SQUARES));
  PetscCall(PetscFClose(PETSC_COMM_WORLD, file));
  CheckOption("-my_dm_thb_geometry squares.txt", "dm_thb_interfaces none", DMTHBSetInterfaces(o.dm, DMTHB_INTERFACES_NONE));
  CheckOption("-my_dm_thb_geometry squares.txt", "dm_thb_patch_boxes 1,1,0,2,12,10", DMTHBAddPatchBoxes(o.dm, 1, box));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define CheckChoice(option, choice, value) CheckOption(LOCAL " -my_pc_bpxthb_preset fast", option, PCBPXTHBSetChoice(o.pc, choice, value))

static PetscErrorCode CheckChoices(void)
{
  PetscFunctionBeginUser;
  CheckOption(LOCAL, "pc_bpxthb_method cholesky", PCBPXTHBSetMethod(o.pc, PC_BPXTHB_METHOD_CHOLESKY));
  CheckChoice("pc_bpxthb_kept_levels 2", PC_BPXTHB_CHOICE_KEPT_LEVELS, 2);
  CheckChoice("pc_bpxthb_rings 2", PC_BPXTHB_CHOICE_RINGS, 2);
  CheckChoice("pc_bpxthb_change_basis 0", PC_BPXTHB_CHOICE_CHANGE_BASIS, 0);
  CheckChoice("pc_bpxthb_semicoarsen 0", PC_BPXTHB_CHOICE_SEMICOARSEN, 0);
  CheckChoice("pc_bpxthb_balance 0", PC_BPXTHB_CHOICE_BALANCE, 0);
  CheckChoice("pc_bpxthb_single 0", PC_BPXTHB_CHOICE_SINGLE, 0);
  CheckChoice("pc_bpxthb_fill 1", PC_BPXTHB_CHOICE_FILL, 1);
  CheckChoice("pc_bpxthb_probe 1", PC_BPXTHB_CHOICE_PROBE, 1);
  CheckChoice("pc_bpxthb_rim 1", PC_BPXTHB_CHOICE_RIM, 1);
  CheckChoice("pc_bpxthb_wide_overlap 1", PC_BPXTHB_CHOICE_WIDE_OVERLAP, 1);
  CheckChoice("pc_bpxthb_guard 1", PC_BPXTHB_CHOICE_GUARD, 1);
  CheckChoice("pc_bpxthb_check_residual 0", PC_BPXTHB_CHOICE_CHECK_RESIDUAL, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckLevelZero());
  PetscCall(CheckSpace());
  PetscCall(CheckPatches());
  PetscCall(CheckChoices());
  CheckOption(LOCAL, "pc_bpxthb_preset fast", PCBPXTHBSetPreset(o.pc, PC_BPXTHB_PRESET_FAST));
  CheckOption(LOCAL, "pc_bpxthb_decomposition new", PCBPXTHBSetDecomposition(o.pc, PC_BPXTHB_DECOMPOSITION_NEW));
  CheckOption(LOCAL, "pc_bpxthb_type multiplicative", PCBPXTHBSetType(o.pc, PC_BPXTHB_MULTIPLICATIVE));
  CheckOption(LOCAL, "pc_bpxthb_coarse_limit 20", PCBPXTHBSetCoarseLimit(o.pc, 20));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
