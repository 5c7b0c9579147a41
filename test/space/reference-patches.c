/* Spaces on several patches, against the figures of an independent NumPy model, which GeoPDEs confirms. The eigenvalues are those of the
   additive preconditioner with Jacobi smoothers. */
/* ranks: 1 2 3 5 */
#include "support/steps.h"
#include "cli/condition.c" // NOLINT(bugprone-suspicious-include)

typedef struct {
  const char *geometry, *options, *boxes;
  PetscReal   reaction;
  PetscInt    functions, unknowns, cells;
  PetscReal   measure, trace, frobenius, energy, smallest, largest;
} Reference;

static const Reference REFERENCES[] = {
    {"l-shape.txt", "-dm_thb_degree 2 -dm_thb_cells 4 -dm_thb_basis thb -dm_thb_dirichlet all", "1,1,0,0,8,8", 0, 152, 104, 96, 3,
     118.66666667, 13.385792778, 0.21335460087, 0.330211, 3.07608},
    {"l-shape.txt", "-dm_thb_degree 3 -dm_thb_cells 4 -dm_thb_basis thb -dm_thb_dirichlet all",
     "0,1,2,2,8,8,0,2,10,10,16,16,0,3,26,26,32,32,0,4,58,58,64,64,1,1,2,0,8,6,1,2,10,0,16,6,1,3,26,0,32,6,1,4,58,0,64,6,"
     "2,1,0,0,6,6,2,2,0,0,6,6,2,3,0,0,6,6,2,4,0,0,6,6",
     0, 433, 361, 372, 3, 236.51126521, 17.647018899, 0.2140640472, 0.12072, 10.5829},
    {"l-shape.txt", "-dm_thb_degree 3 -dm_thb_cells 4 -dm_thb_basis hb -dm_thb_dirichlet all",
     "0,1,2,2,8,8,0,2,10,10,16,16,0,3,26,26,32,32,0,4,58,58,64,64,1,1,2,0,8,6,1,2,10,0,16,6,1,3,26,0,32,6,1,4,58,0,64,6,"
     "2,1,0,0,6,6,2,2,0,0,6,6,2,3,0,0,6,6,2,4,0,0,6,6",
     0, 433, 361, 372, 3, 278.04376984, 23.15132951, 0.2140640472, 0.0449724, 16.5463},
    {"fichera.txt", "-dm_thb_degree 2 -dm_thb_cells 2 -dm_thb_basis thb -dm_thb_dirichlet all",
     "1,1,0,0,0,4,4,4,1,2,0,4,4,4,8,8,1,3,0,12,12,4,16,16,0,1,0,0,0,4,4,4,0,2,4,4,4,8,8,8,0,3,12,12,12,16,16,16,"
     "3,1,0,0,0,4,4,4,3,2,0,0,4,4,4,8,3,3,0,0,12,4,4,16,2,1,0,0,0,4,4,4,2,2,4,0,4,8,4,8,2,3,12,0,12,16,4,16,5,1,0,0,0,4,4,4,"
     "5,2,0,4,0,4,8,4,5,3,0,12,0,4,16,4,4,1,0,0,0,4,4,4,4,2,4,4,0,8,8,4,4,3,12,12,0,16,16,4,6,1,0,0,0,4,4,4,6,2,4,0,0,8,4,4,"
     "6,3,12,0,0,16,4,4",
     0, 1786, 1124, 1232, 7, 144.47532769, 5.7323753581, 0.396946171, 0.113361, 8.03657},
    {"fichera.txt", "-dm_thb_degree 2 -dm_thb_cells 2 -dm_thb_basis thb -dm_thb_dirichlet none",
     "1,2,0,4,2,4,8,8,2,2,4,0,4,8,4,8,4,1,2,2,0,4,4,2", 1, 392, 392, 224, 7, 73.218242512, 5.0679762465, 7, 0.152621, 6.82592},
};

static PetscErrorCode Constant(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *ctx)
{
  *value = *(const PetscReal *)ctx;
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckSpectrum(Mat A, const Reference *expected)
{
  PetscReal    smallest = 0, largest = 0;
  PetscOptions options;
  KSP          ksp;

  PetscFunctionBegin;
  PetscCall(UseOptions("-pc_type bpxthb -bpxthb_levels_pc_type jacobi", &options));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSetUp(ksp));
  PetscCall(DropOptions(&options));
  PetscCall(EstimateSpectrum(ksp, &smallest, &largest, &(PetscBool){PETSC_FALSE}));
  CheckClose(smallest / expected->smallest, 1, 0.02);
  CheckClose(largest / expected->largest, 1, 0.02);
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckReference(const Reference *expected)
{
  char      options[PETSC_MAX_PATH_LEN + 1024];
  PetscInt  cells, functions, unknowns;
  PetscReal measure, trace, frobenius, energy;
  DM        dm;
  Mat       A;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(options, sizeof(options),
                          "-dm_thb_geometry %s/tutorials/geometry/%s %s -dm_thb_patch_boxes %s -dm_thb_tile_size 4", getenv("ROOT"),
                          expected->geometry, expected->options, expected->boxes));
  PetscCall(CreateFromOptions(options, &dm));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_REACTION, Constant, (void *)&expected->reaction));
  PetscCall(DMTHBGetNumCells(dm, NULL, &cells));
  PetscCall(DMTHBGetNumFunctions(dm, NULL, &functions));
  PetscCall(DMTHBGetNumUnknowns(dm, NULL, &unknowns));
  Check(cells == expected->cells && functions == expected->functions && unknowns == expected->unknowns,
        "Row %d has %d cells, %d functions and %d unknowns", (int)(expected - REFERENCES), (int)cells, (int)functions, (int)unknowns);
  PetscCall(DMTHBComputeMeasure(dm, &measure));
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(MatGetTrace(A, &trace));
  PetscCall(MatNorm(A, NORM_FROBENIUS, &frobenius));
  PetscCall(SolveForEnergy(dm, A, 300, &energy));
  CheckClose(measure, expected->measure, 1e-9);
  CheckClose(trace, expected->trace, 1e-9);
  CheckClose(frobenius, expected->frobenius, 1e-9);
  CheckClose(energy / expected->energy, 1, 1e-7);
  PetscCall(CheckSpectrum(A, expected));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(REFERENCES); k++) PetscCall(CheckReference(&REFERENCES[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
