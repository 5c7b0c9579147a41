/* Bad input to the C interface gets, on every rank, an error that quotes it. The objects stay usable, and nothing leaks. */
/* ranks: 1 3 */
#include "dm/thb.h"
#include "support/patchfiles.h"
#include "support/steps.h"

#define SPACE "-dm_thb_tile_size 2 -dm_thb_cells 6 -dm_thb_boxes 1,0,0,6,6"

static PetscBool IsLastRank(void)
{
  return (PetscBool)(PetscGlobalRank == PetscGlobalSize - 1);
}

static PetscErrorCode TestSetters(void)
{
  PetscInt unknowns;
  DM       dm, other;
  Mat      A;

  PetscFunctionBegin;
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &dm));
  CheckFails(DMTHBAddBoxes(dm, 1, (PetscInt64[]){1, 0, 2}), "DMSetDimension");
  CheckFails(DMTHBSetDegree(dm, 2, 0, 2), "degree is 0");
  CheckFails(DMTHBSetDegree(dm, 9, 2, 2), "degree is 9");
  CheckFails(DMTHBSetCells(dm, 4, -3, 4), "cells is -3");
  CheckFails(DMTHBSetKnots(dm, 3, 4, (PetscReal[]){0, 0, 1, 1}), "direction is 3");
  CheckFails(DMTHBSetKnots(dm, 0, 2, (PetscReal[]){0, 1}), "2 knots");
  CheckFails(DMTHBSetKnots(dm, 0, 5, (PetscReal[]){0, 0, 1.5, 1, 1}), "after 1.5");
  CheckFails(DMTHBSetKnots(dm, 0, 5, (PetscReal[]){0, 0, NAN, 1, 1}), "Knot 2");
  CheckFails(DMTHBSetKnots(dm, 0, 4, (PetscReal[]){0, 0, INFINITY, INFINITY}), "finite");
  CheckFails(DMTHBSetKnots(dm, 0, 4, (PetscReal[]){2, 2, 2, 2}), "from 2");
  CheckFails(DMTHBSetBasis(dm, (DMTHBBasis)7), "7 is not");
  CheckFails(DMTHBSetDof(dm, 0), "components is 0");
  CheckFails(DMTHBSetDirichletSides(dm, 2, (PetscInt[]){1, 0}), "no side 0");
  CheckFails(DMTHBSetDirichletSides(dm, -5, NULL), "-5");
  CheckFails(DMTHBSetGeometryFile(dm, "any", -2), "-2");
  CheckFails(DMTHBSetUniformRefinements(dm, 40), "refinements is 40");
  CheckFails(DMTHBSetAdmissibility(dm, DMTHB_ADMISSIBLE_H, 1), "class is 1");
  CheckFails(DMTHBSetAdmissibility(dm, (DMTHBAdmissibility)3, 2), "3 is not");
  CheckFails(DMTHBSetTileSize(dm, 6), "size is 6");
  CheckFails(DMTHBSetCoefficient(dm, (DMTHBCoefficient)9, NULL, NULL), "9 is not");
  CheckFails(DMTHBGetNumCells(dm, NULL, NULL), "DMSetUp");
  CheckFails(DMCreateMatrix(dm, &A), "DMSetUp");
  PetscCall(DMSetUp(dm));
  PetscCall(DMTHBGetNumUnknowns(dm, NULL, &unknowns));
  Check(unknowns == 64, "Refused calls have changed the default space, to %d unknowns", (int)unknowns);
  CheckFails(DMTHBSetDegree(dm, 3, 3, 3), "after DMSetUp");
  PetscCall(DMDestroy(&dm));
  PetscCall(DMCreate(PETSC_COMM_WORLD, &other));
  PetscCall(DMSetType(other, DMSHELL));
  CheckFails(DMTHBSetDof(other, 1), "type shell");
  PetscCall(DMDestroy(&other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRefused(const char options[], const char message[])
{
  DM dm = NULL;

  PetscFunctionBegin;
  CheckFails(CreateFromOptions(options, &dm), message);
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestOptions(void)
{
  const char *const cases[][2] = {
      {"-dm_thb_dim 4", "dimension is 4"},
      {"-dm_thb_degree 2,9", "degree is 9"},
      {"-dm_thb_degree two", "\"two\""},
      {"-dm_thb_degree 2.5", "\"2.5\""},
      {"-dm_thb_degree 1,2,3,4", "\"1,2,3,4\""},
      {"-dm_thb_degree", "needs a value"},
      {"-dm_thb_cells 0", "cells is 0"},
      {"-dm_thb_cells 99999999999999999999", "99999999999999999999"},
      {"-dm_thb_cells 5000000,1", "5000000"},
      {"-dm_thb_basis nurbs", "\"nurbs\"; it must be thb or hb"},
      {"-dm_thb_admissible", "\"\"; it must be none, t or h"},
      {"-dm_thb_admissible_class 1", "class is 1"},
      {"-dm_thb_dirichlet 1,5", "no side 5 in 2D"},
      {"-dm_thb_dirichlet left", "\"left\""},
      {"-dm_thb_knots_x 0,0,1,1", "stands 2 times"},
      {"-dm_thb_knots_y 0,0,0,0.5,0.5,0.5,1,1,1", "0.5 of direction 1 stands 3 times"},
      {"-dm_thb_boxes 1,0,0,4", "4 numbers"},
      {"-dm_thb_boxes 1,0,0,4,4,1,0,0,4,17", "from 0 to 17"},
      {"-dm_thb_boxes 1,4,0,4,4", "from 4 to 4"},
      {"-dm_thb_boxes 1,-2,0,4,4", "from -2 to 4"},
      {"-dm_thb_boxes 40,0,0,2,2", "level 40"},
      {"-dm_thb_dim 1 -dm_thb_boxes 39,0,2 -dm_refine 1", "41 levels"},
      {"-dm_refine -1", "refinements is -1"},
      {"-dm_thb_geometry no-such-file", "no-such-file"},
      {"-dm_thb_load no-such-file", "no-such-file"},
  };

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(cases); k++) PetscCall(CheckRefused(cases[k][0], cases[k][1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What one rank alone gets wrong; and a set-up that is repeated once the cause is mended. */
static PetscErrorCode TestOneRank(DM ready)
{
  PetscInt owned;
  DM       dm = NULL;
  IS       cells;

  PetscFunctionBegin;
  PetscCall(DMTHBGetNumCells(ready, &owned, NULL));
  CheckFails(DMTHBGetCell(ready, owned, NULL, NULL, NULL, NULL), "no cell");
  PetscCall(ISCreateStride(PETSC_COMM_SELF, IsLastRank(), 777, 1, &cells));
  CheckFails(DMTHBRefine(ready, cells, &dm), "no cell 777");
  CheckFails(DMTHBCoarsen(ready, cells, &dm, NULL), "no cell 777");
  if (PetscGlobalSize > 1) CheckFails(DMTHBRefine(ready, IsLastRank() ? NULL : cells, &dm), "NULL on some ranks");
  CheckFails(DMTHBComputeAdmissibilityClass(ready, DMTHB_ADMISSIBLE_NONE, &owned), "admissibility is 0");
  PetscCall(ISDestroy(&cells));
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetDimension(dm, 1));
  PetscCall(DMTHBAddBoxes(dm, IsLastRank(), (PetscInt64[]){1, 14, 18}));
  CheckFails(DMSetUp(dm), "from 14 to 18");
  PetscCall(DMTHBSetCells(dm, 9, 1, 1));
  PetscCall(DMSetUp(dm));
  PetscCall(DMTHBGetNumCells(dm, NULL, &owned));
  Check(owned == 11, "The second set-up made %d cells", (int)owned);
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Good but in one corner, where it gives a bad value; without one, it fails. */
static PetscErrorCode Spoilt(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *bad)
{
  const PetscBool corner = (PetscBool)(x[0] > 0.9 && x[1] > 0.9);

  PetscCheck(bad || !corner, PETSC_COMM_SELF, PETSC_ERR_USER, "The function failed at the corner");
  *value = corner ? *(PetscScalar *)bad : 1;
  return PETSC_SUCCESS;
}

static PetscErrorCode TestCoefficients(DM dm, Mat A, Vec b)
{
  PetscScalar zero = 0, notANumber = NAN;

  PetscFunctionBegin;
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_DIFFUSION, Spoilt, &zero));
  CheckFails(DMTHBAssembleStiffness(dm, A), "diffusion is 0");
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_DIFFUSION, Spoilt, NULL));
  CheckFails(DMTHBAssembleStiffness(dm, A), "function failed at");
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_DIFFUSION, NULL, NULL));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_REACTION, Spoilt, &notANumber));
  CheckFails(DMTHBAssembleStiffness(dm, A), "reaction is nan");
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_REACTION, NULL, NULL));
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_SOURCE, Spoilt, NULL));
  CheckFails(DMTHBAssembleLoad(dm, NULL, b), "function failed at");
  PetscCall(DMTHBSetCoefficient(dm, DMTHB_SOURCE, NULL, NULL));
  PetscCall(DMTHBAssembleStiffness(dm, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A bow tie, on which each rank may see one sign only; and a patch flattened to a line. */
static PetscErrorCode TestPatches(void)
{
  const char *const cases[][2] = {{"2\n0 0 1 -1\n", "folds over"}, {"2\n0 0 0 0\n", "singular"}};

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(cases); k++) {
    char      options[128];
    PetscReal measure;
    DM        dm;
    Mat       A;

    PetscCall(PetscSNPrintf(options, sizeof(options), "-dm_thb_geometry %s -dm_thb_tile_size 2 -dm_thb_cells 4,2 -dm_thb_dim 3",
                            SaveEdited(TRAPEZOID_TEXT, "1.5\n0 0 1 1\n", cases[k][0])));
    PetscCall(CheckRefused(options, "dimension 2, but the DM has 3"));
    *strstr(options, " -dm_thb_dim") = 0;
    PetscCall(CreateFromOptions(options, &dm));
    PetscCall(DMCreateMatrix(dm, &A));
    CheckFails(DMTHBAssembleStiffness(dm, A), cases[k][1]);
    CheckFails(DMTHBComputeMeasure(dm, &measure), cases[k][1]);
    PetscCall(MatDestroy(&A));
    PetscCall(DMDestroy(&dm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The identity, with no DM. */
static PetscErrorCode CreateIdentity(PetscInt rows, PetscInt columns, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, columns, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, A));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  if (rows == columns) PetscCall(MatShift(*A, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestSizes(DM dm)
{
  PetscInt owned;
  Mat      A;
  Vec      b;
  PC       pc;

  PetscFunctionBegin;
  PetscCall(DMTHBGetNumUnknowns(dm, &owned, NULL));
  PetscCall(CreateIdentity(owned + IsLastRank(), owned + IsLastRank(), &A));
  PetscCall(MatCreateVecs(A, NULL, &b));
  CheckFails(DMTHBAssembleMass(dm, A), "DMCreateMatrix");
  CheckFails(DMTHBAssembleLoad(dm, NULL, b), "DMCreateGlobalVector");
  PetscCall(CreatePC(A, &pc));
  CheckFails(PCSetUp(pc), "no hierarchy");
  PetscCall(PCBPXTHBSetDM(pc, dm));
  CheckFails(PCSetUp(pc), "has 58 rows, but the space has 91 functions of which 57 are unknowns");
  PetscCall(PCDestroy(&pc));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(CreateIdentity(2, 3, &A));
  PetscCall(CreatePC(A, &pc));
  CheckFails(PCSetUp(pc), "must be square");
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestPC(Mat A)
{
  PetscInt levels;
  IS       subspace;
  Mat      P;
  KSP      smoother;
  PC       pc;

  PetscFunctionBegin;
  PetscCall(CreatePC(A, &pc));
  CheckFails(PCBPXTHBSetDecomposition(pc, (PCBPXTHBDecomposition)6), "6 is not");
  CheckFails(PCBPXTHBSetType(pc, (PCBPXTHBType)2), "2 is not");
  CheckFails(PCBPXTHBSetPreset(pc, (PCBPXTHBPreset)-1), "-1 is not");
  CheckFails(PCBPXTHBSetCoarseLimit(pc, -7), "limit is -7");
  CheckFails(PCBPXTHBGetNumLevels(pc, &levels), "PCSetUp");
  PetscCall(PCBPXTHBSetDecomposition(pc, PC_BPXTHB_DECOMPOSITION_HSUPP));
  CheckFails(PCSetUp(pc), "hsupp needs the HB basis");
  PetscCall(PCBPXTHBSetDecomposition(pc, PC_BPXTHB_DECOMPOSITION_MOD));
  PetscCall(PCSetUp(pc));
  CheckFails(PCBPXTHBGetSubspace(pc, 2, &subspace), "level is 2");
  CheckFails(PCBPXTHBGetProlongation(pc, 0, &P), "level is 0");
  CheckFails(PCBPXTHBGetSmoother(pc, -1, &smoother), "level is -1");
  PetscCall(PCSetType(pc, PCJACOBI));
  CheckFails(PCBPXTHBGetNumLevels(pc, &levels), "not of type bpxthb");
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row of zeros has no solution. Its column is still there, so the symmetric part does not show that. */
static PetscErrorCode CheckUnsolvable(Mat A, Vec b, Vec x)
{
  KSPConvergedReason reason;
  KSP                ksp;
  PC                 pc;

  PetscFunctionBegin;
  PetscCall(CreatePC(A, &pc));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetPC(ksp, pc));
  PetscCall(KSPSetTolerances(ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 200));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  Check(reason < 0, "The solver ended with %s", KSPConvergedReasons[reason]);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A smoother that breaks down on one rank, which has the finest cells, stops the solver on all. */
static PetscErrorCode TestBreakdown(DM dm, Mat A, Vec b)
{
  KSPConvergedReason reason;
  PCFailedReason     failure;
  PetscInt           rows;
  PetscOptions       options;
  Vec                x;
  KSP                ksp;
  PC                 pc;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatZeroRows(A, !PetscGlobalRank, (PetscInt[]){rows - 1}, 0, NULL, NULL));
  PetscCall(VecSet(b, 1));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(CheckUnsolvable(A, b, x));
  PetscCall(DMTHBAssembleStiffness(dm, A));
  PetscCall(UseOptions("-bpxthb_coarse_pc_type none -bpxthb_levels_pc_type bjacobi -bpxthb_levels_sub_pc_type ilu", &options));
  if (!PetscGlobalRank) PetscCall(PetscOptionsSetValue(options, "-bpxthb_levels_sub_pc_factor_zeropivot", "1e10"));
  PetscCall(CreatePC(A, &pc));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetPC(ksp, pc));
  PetscCall(KSPSetUp(ksp));
  PetscCall(DropOptions(&options));
  PetscCall(PCGetFailedReason(pc, &failure));
  Check(PetscGlobalRank || failure == PC_SUBPC_ERROR, "The set-up ended with %s", PCFailedReasons[failure]);
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  Check(reason == KSP_DIVERGED_PC_FAILED, "The solver ended with %s", KSPConvergedReasons[reason]);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(PCDestroy(&pc));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  DM  dm;
  Mat A;
  Vec b;

  PetscFunctionBegin;
  PetscCall(TestSetters());
  PetscCall(TestOptions());
  PetscCall(TestPatches());
  PetscCall(CreateFromOptions(SPACE, &dm));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(DMCreateGlobalVector(dm, &b));
  PetscCall(TestOneRank(dm));
  PetscCall(TestCoefficients(dm, A, b));
  PetscCall(TestSizes(dm));
  PetscCall(TestPC(A));
  PetscCall(TestBreakdown(dm, A, b));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
