/* The preset fast on the HB basis is the operator that it is on the THB basis, written in the other basis. */
/* ranks: 1 3 */
#include "support/direct.h"

static PetscErrorCode Source(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *context)
{
  for (PetscInt c = 0; c < *(PetscInt *)context; c++) value[c] = PetscSinReal(90 * x[0] + 70 * x[dim - 1] + (PetscReal)c);
  return PETSC_SUCCESS;
}

/* b^T B b for the load b of a source that oscillates on the scale of the mesh. That number does not depend on the basis. */
static PetscErrorCode MeasureWork(DM dm, PC pc, PetscScalar *work)
{
  PetscInt dof;
  Vec      b, x;

  PetscFunctionBegin;
  PetscCall(DMCreateGlobalVector(dm, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(VecGetBlockSize(b, &dof));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_SOURCE, Source, &dof));
  PetscCall(DMTHBAssembleLoad(dm, NULL, b));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_SOURCE, NULL, NULL));
  PetscCall(PCApply(pc, b, x));
  PetscCall(VecDot(b, x, work));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The next set-up fills the patterns that the last one has left. */
static PetscErrorCode CheckNewValues(DM dm, PC pc, Mat A, PetscScalar work)
{
  PetscScalar scaled;

  PetscFunctionBegin;
  PetscCall(MatScale(A, 4));
  PetscCall(MeasureWork(dm, pc, &scaled));
  CheckClose(4 * scaled / work, 1, 1e-10);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A penalty on a single HB function has entries outside the pattern of the THB basis. The same PC must cope before and after. */
static PetscErrorCode CheckPenalty(PC pc, Mat A)
{
  Random random = {5};
  KSP    ksp;
  Vec    exact, b, x;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &exact, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(MatGetDiagonal(A, x));
  PetscCall(VecScale(x, 100));
  PetscCall(MatDiagonalSet(A, x, ADD_VALUES));
  PetscCall(FillAtRandom(&random, exact));
  PetscCall(MatMult(A, exact, b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetPC(ksp, pc));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, 20));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(CheckSameVector("The solution with a penalty", x, exact, 1e-6));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSpace(const char space[])
{
  const char *const bases[] = {"thb", "hb"};
  PetscScalar       work[2] = {0};

  PetscFunctionBegin;
  for (int k = 0; k < 2; k++) {
    char options[2 * PETSC_MAX_PATH_LEN];
    DM   dm;
    Mat  A;
    PC   pc;

    PetscCall(PetscSNPrintf(options, sizeof(options), "%s -dm_thb_tile_size 4 -dm_thb_basis %s", space, bases[k]));
    PetscCall(CreateFromOptions(options, &dm));
    PetscCall(CreateStiffness(dm, &A));
    PetscCall(CreatePC(A, &pc));
    PetscCall(PCBPXTHBSetPreset(pc, PC_BPXTHB_PRESET_FAST));
    PetscCall(MeasureWork(dm, pc, &work[k]));
    if (k) PetscCall(CheckNewValues(dm, pc, A, work[k]));
    if (k) PetscCall(CheckPenalty(pc, A));
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&A));
    PetscCall(DMDestroy(&dm));
  }
  Check(work[0] > 0 && PetscAbsScalar(work[1] / work[0] - 1) < 1e-5, "With %s, b^T B b is %.8e in the THB basis and %.8e in the HB basis",
        space, (double)work[0], (double)work[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  char patches[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(CheckSpace("-dm_thb_degree 3 -dm_thb_cells 12 -dm_thb_boxes 1,4,0,20,16,2,16,4,32,24"));
  PetscCall(CheckSpace("-dm_thb_degree 2,4 -dm_thb_cells 8 -dm_thb_dirichlet 1 -dm_thb_boxes 3,16,16,32,40")); /* not graded */
  PetscCall(CheckSpace("-dm_thb_cells 32 -dm_thb_dof 2 -dm_thb_boxes 2,0,0,40,40"));
  PetscCall(CheckSpace("-dm_thb_dim 3 -dm_thb_cells 6 -dm_thb_boxes 1,0,2,4,8,10,12"));
  PetscCall(CheckSpace("-dm_thb_cells 10 -dm_thb_periodic x -dm_thb_boxes 2,0,8,12,28,2,32,8,40,20"));
  PetscCall(PetscSNPrintf(patches, sizeof(patches),
                          "-dm_thb_geometry %s/tutorials/geometry/l-shape.txt -dm_thb_cells 6 -dm_thb_patch_boxes 0,2,0,0,24,12",
                          getenv("ROOT")));
  PetscCall(CheckSpace(patches));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
