/* The iterations of the preset fast hardly depend on the degree, and it works with other smoothers and subspaces. */
/* ranks: 1 3 */
#include "support/direct.h"
#include "support/models.h"

static PetscErrorCode SolveModel(ModelMesh mesh, int degree, const char options[], PetscInt *iterations)
{
  DM  dm;
  Mat A;

  PetscFunctionBegin;
  PetscCall(CreateModel(&(Model){mesh, 2, degree, 4, "t", 2, "thb"}, NULL, &dm));
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(CheckAgainstDirect(dm, A, options, iterations));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Given only prolongations, the preset cannot see the degree, and starts with a smoother that is too weak for 8. The explicit method
   keeps it from a direct solve. */
static PetscErrorCode CheckBreakdown(void)
{
  Mat       A, P[5] = {NULL};
  IS        V[5] = {NULL};
  DM        dm;
  PC        splines, pc;
  KSP       ksp;
  Vec       b, x, r;
  PetscReal norm[2];

  PetscFunctionBegin;
  PetscCall(CreateModel(&(Model){MESH_FRONT, 2, 8, 5, "t", 2, "thb"}, NULL, &dm));
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(CreatePC(A, &splines));
  PetscCall(PCSetUp(splines));
  for (PetscInt l = 1; l < 5; l++) {
    PetscCall(PCBPXTHBGetProlongation(splines, l, &P[l]));
    PetscCall(PCBPXTHBGetSubspace(splines, l, &V[l]));
  }
  PetscCall(CreatePC(A, &pc));
  PetscCall(PCBPXTHBSetPreset(pc, PC_BPXTHB_PRESET_FAST));
  PetscCall(PCBPXTHBSetMethod(pc, PC_BPXTHB_METHOD_LEVELS));
  PetscCall(PCBPXTHBSetHierarchy(pc, 5, P, V));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetPC(ksp, pc));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-11, PETSC_DEFAULT, PETSC_DEFAULT, 200));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(b, &r));
  PetscCall(DMTHBAssembleLoad(dm, NULL, b));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(MatResidual(A, b, x, r));
  PetscCall(VecNorm(b, NORM_2, &norm[0]));
  PetscCall(VecNorm(r, NORM_2, &norm[1]));
  Check(norm[1] <= 1e-8 * norm[0], "After a breakdown the relative residual is %g", (double)(norm[1] / norm[0]));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&r));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(PCDestroy(&pc));
  PetscCall(PCDestroy(&splines));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  const char *const others[] = {
      "-pc_bpxthb_type multiplicative -bpxthb_levels_pc_type jacobi", /* which overshoots */
      "-pc_bpxthb_type multiplicative -bpxthb_levels_pc_type jacobi -ksp_type gmres -ksp_gmres_restart 200",
      FAST "-pc_bpxthb_type additive",
      FAST "-pc_bpxthb_decomposition mod",
      FAST "-pc_bpxthb_decomposition all",
      FAST "-bpxthb_levels_2_pc_type sor",
      "-bpxthb_levels_pc_type bpxthbicc",
  };
  PetscInt low, high;

  PetscFunctionBegin;
  for (PetscInt front = 0; front < 2; front++) {
    PetscCall(SolveModel(front ? MESH_FRONT : MESH_CORNER, 2, FAST "-ksp_rtol 1e-8", &low));
    PetscCall(SolveModel(front ? MESH_FRONT : MESH_CORNER, 6, FAST "-ksp_rtol 1e-8", &high));
    Check(high <= 2 * low, "Degree 6 takes %d iterations, and degree 2 takes %d", (int)high, (int)low);
  }
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(others); k++) PetscCall(SolveModel(MESH_FRONT, 3, others[k], &low));
  PetscCall(CheckBreakdown());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
