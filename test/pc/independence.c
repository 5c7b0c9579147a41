/* ranks: 1 3 */
/* A PC is the same operator whatever another PC is told, whatever is fetched from it, and whichever defaults are spelt out. */
#include "support/application.h"

#define FAST  "-pc_bpxthb_preset fast "
#define SPACE "-dm_thb_degree 3 -dm_thb_cells 32 -dm_thb_boxes 1,0,0,48,48,2,0,0,64,64 "

/* Applies a PC to a vector that is always the same. */
static PetscErrorCode Apply(PC pc, Vec *x)
{
  Random random = {1};
  Mat    A;
  Vec    b;

  PetscFunctionBeginUser;
  PetscCall(PCGetOperators(pc, &A, NULL));
  PetscCall(MatCreateVecs(A, x, &b));
  PetscCall(FillAtRandom(&random, b));
  PetscCall(PCApply(pc, b, *x));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckGives(const char what[], PC pc, Vec expected)
{
  Vec x;

  PetscFunctionBeginUser;
  PetscCall(Apply(pc, &x));
  PetscCall(CheckSameVector(what, x, expected, 1e-12));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallGetters(PC pc)
{
  PetscInt levels;
  IS       subspace;
  Mat      prolongation;
  KSP      smoother;

  PetscFunctionBeginUser;
  PetscCall(PCBPXTHBGetNumLevels(pc, &levels));
  for (PetscInt l = 0; l < levels; l++) {
    PetscCall(PCBPXTHBGetSubspace(pc, l, &subspace));
    if (l) PetscCall(PCBPXTHBGetProlongation(pc, l, &prolongation));
    PetscCall(PCBPXTHBGetSmoother(pc, l, &smoother));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMatrix(Mat A, const char preset[], const char defaults[])
{
  KSP ksp, other, smoother;
  PC  pc = NULL;
  Vec expected;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions("%s", preset));
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
  PetscCall(Apply(pc, &expected));
  PetscCall(CallGetters(pc));
  PetscCall(CheckGives("The PC after its getters", pc, expected));
  PetscCall(MatScale(A, 2));
  PetscCall(MatScale(A, 0.5));
  PetscCall(CheckGives("The next set-up after them", pc, expected));
  PetscCall(KSPDestroy(&ksp));

  PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
  for (PetscInt l = 0; l < 2; l++) PetscCall(PCBPXTHBGetSmoother(pc, l, &smoother));
  PetscCall(CheckGives("The PC whose smoothers were fetched first", pc, expected));
  PetscCall(KSPDestroy(&ksp));

  PetscCall(SwitchOptions("%s %s -pc_bpxthb_method auto -pc_bpxthb_rings -1 -bpxthb_levels_ksp_type preonly", preset, defaults));
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
  PetscCall(CheckGives("The PC with its defaults spelt out", pc, expected));
  PetscCall(KSPDestroy(&ksp));

  PetscCall(SwitchOptions("%s -other_pc_bpxthb_preset fast -other_pc_bpxthb_coarse_limit 20 -other_pc_bpxthb_type additive "
                          "-other_bpxthb_levels_pc_type jacobi -file bpxthb_levels_pc_bpxthb_type.txt",
                          preset));
  PetscCall(KSPFromOptions("other_", A, A, &other, NULL));
  PetscCall(KSPSetUp(other));
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
  PetscCall(CheckGives("The PC beside another", pc, expected));
  PetscCall(KSPDestroy(&other));
  PetscCall(CheckGives("The PC that outlives another", pc, expected));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&expected));
  PetscCall(RestoreOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `mass` makes fast drop levels, the HB basis makes it change the basis, and degree 8 makes it factor the matrix. */
static PetscErrorCode CheckSpace(const char space[], PetscReal mass, const char decomposition[])
{
  char defaults[256];
  DM   dm;
  Mat  A, M;

  PetscFunctionBeginUser;
  PetscCall(CreateFromOptions(space, &dm));
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(DMCreateMatrix(dm, &M));
  PetscCall(DMTHBAssembleMass(dm, M));
  PetscCall(MatAXPY(A, mass, M, SAME_NONZERO_PATTERN));
  PetscCall(PetscSNPrintf(defaults, sizeof(defaults),
                          "-pc_bpxthb_decomposition %s -pc_bpxthb_type multiplicative -pc_bpxthb_coarse_limit 600 "
                          "-bpxthb_levels_pc_type bpxthbicc",
                          decomposition));
  PetscCall(CheckMatrix(A, FAST, defaults));
  if (mass > 0) PetscCall(CheckMatrix(A, "-pc_bpxthb_preset bpx", "-pc_bpxthb_coarse_limit 0 -bpxthb_levels_pc_type sor"));
  PetscCall(MatDestroy(&M));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckSpace(SPACE, 1e6, "tsupp"));
  PetscCall(CheckSpace(SPACE "-dm_thb_basis hb", 0, "hsupp"));
  PetscCall(CheckSpace("-dm_thb_degree 8 -dm_thb_cells 10 -dm_refine 1", 0, "tsupp"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
