/* ranks: 1 2 */
/* The matrices of a DMTHB: their types, and their sums, copies and blocks under PCBPXTHB. */
#include "support/foreign.h"

/* The stiffness matrix, filled twice, and a form from the cell loop. */
static PetscErrorCode Fill(DM dm, MatType type, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(DMSetMatType(dm, type));
  PetscCall(DMCreateMatrix(dm, A));
  PetscCall(DMTHBAssembleMass(dm, *A));
  PetscCall(DMTHBAssembleStiffness(dm, *A));
  PetscCall(DMTHBLoopCells(dm, DMTHB_DOMAIN, 1, PETSC_DECIDE, CoupledDiffusion, NULL, *A, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each type acts like AIJ, which test/assembly holds against plain quadrature, or is refused. */
static PetscErrorCode CheckTypes(PetscInt dof)
{
  const MatType good[] = {MATBAIJ,   MATSBAIJ,  MATDENSE,   MATSELL,     MATAIJPERM,  MATAIJSELL,
                          MATAIJCRL, MATMPIAIJ, MATMPIBAIJ, MATMPISBAIJ, MATMPIDENSE, MATHYPRE};
  const MatType bad[]  = {MATIS, MATSHELL, MATNEST, MATMAIJ, MATKAIJ, MATMPIADJ, MATCONSTANTDIAGONAL, "aijunheardof"};
  DM            dm;
  Mat           A, reference;
  Vec           x, y, expected;
  PetscReal     size, error;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions(MESH_2D "-dm_thb_dof %d", (int)dof));
  PetscCall(DMFromOptions(PETSC_COMM_WORLD, &dm));
  PetscCall(Fill(dm, MATAIJ, &reference));
  PetscCall(MatCreateVecs(reference, &x, &y));
  PetscCall(VecDuplicate(x, &expected));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(MatMult(reference, x, expected));
  PetscCall(VecNorm(expected, NORM_2, &size));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(good); k++) {
    if (!strcmp(good[k], MATHYPRE) && !PetscDefined(HAVE_HYPRE)) continue;
    PetscCall(Fill(dm, good[k], &A));
    PetscCall(MatMult(A, x, y));
    PetscCall(VecAXPY(y, -1, expected));
    PetscCall(VecNorm(y, NORM_2, &error));
    Check(error < 1e-13 * size, "%s with %d components is off by %g", good[k], (int)dof, error / size);
    PetscCall(MatDestroy(&A));
  }
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(bad); k++) {
    PetscCall(DMSetMatType(dm, bad[k]));
    CheckFails(DMCreateMatrix(dm, &A), bad[k]);
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&expected));
  PetscCall(MatDestroy(&reference));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountIterations(Mat A, DM given, const char options[], PetscInt *iterations)
{
  KSP ksp;
  PC  pc = NULL;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions("%s", options));
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
  PetscCall(PCBPXTHBSetDM(pc, given));
  PetscCall(CheckSolves(ksp, iterations));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* K + M is the same matrix however it is added up, and so takes the same iterations. A DM of the same sizes but with the mirrored mesh
   is alive too, and the blocks must not be taken for its own. */
static PetscErrorCode CheckSums(const char options[])
{
  DM       dm, mirrored;
  Mat      K, M, sum[4], other;
  PetscInt expected, iterations;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions("-dm_thb_dof 2 -dm_thb_tile_size 2 -dm_thb_boxes 1,0,0,8,16,2,0,0,8,32"));
  PetscCall(DMFromOptions(PETSC_COMM_WORLD, &dm));
  PetscCall(DMCreateMatrix(dm, &K));
  PetscCall(DMCreateMatrix(dm, &M));
  PetscCall(DMTHBAssembleStiffness(dm, K));
  PetscCall(DMTHBAssembleMass(dm, M));
  PetscCall(MatDuplicate(K, MAT_COPY_VALUES, &sum[0]));
  PetscCall(MatAXPY(sum[0], 1, M, SAME_NONZERO_PATTERN));
  PetscCall(CountIterations(sum[0], NULL, options, &expected));
  PetscCall(SwitchOptions("-dm_thb_dof 2 -dm_thb_tile_size 2 -dm_thb_boxes 1,8,0,16,16,2,24,0,32,32"));
  PetscCall(DMFromOptions(PETSC_COMM_WORLD, &mirrored));
  PetscCall(DMCreateMatrix(mirrored, &other));
  PetscCall(MatAXPY(K, 1, M, DIFFERENT_NONZERO_PATTERN));
  sum[1] = K;
  PetscCall(MatDuplicate(K, MAT_COPY_VALUES, &sum[2]));
  PetscCall(MatConvert(K, MATAIJPERM, MAT_INITIAL_MATRIX, &sum[3]));
  for (PetscInt k = 0; k < 4; k++) {
    for (PetscInt given = 0; given < 2; given++) {
      PetscCall(CountIterations(sum[k], given ? dm : NULL, options, &iterations));
      Check(PetscAbsInt(iterations - expected) <= 1, "Sum %d takes %d iterations, not %d, with %s", (int)k, (int)iterations, (int)expected,
            options);
    }
    PetscCall(MatDestroy(&sum[k]));
  }
  PetscCall(MatDestroy(&M));
  PetscCall(MatDestroy(&other));
  PetscCall(DMDestroy(&mirrored));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBeginUser;
  for (PetscInt dof = 1; dof <= 2; dof++) PetscCall(CheckTypes(dof));
  PetscCall(CheckSums("-pc_type bpxthb"));
  PetscCall(CheckSums("-pc_type fieldsplit -pc_fieldsplit_type additive -fieldsplit_pc_type bpxthb"));
  PetscCall(CheckSums("-pc_type fieldsplit -pc_fieldsplit_type additive -fieldsplit_pc_type jacobi"));
  PetscCall(RestoreOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
