/* ranks: 1 3 */
/* A matrix may have rows for any subset of the functions, or rows that are empty or diagonal for the others, on one patch or several. */
#include "support/foreign.h"

/* The Laplacian with a unit mass term, on the cells outside two discs. One disc covers a corner and the whole of a side. */
static PetscErrorCode OutsideDiscs(const DMTHBCell *cell, PetscScalar matrix[], PetscScalar vector[], void *ctx)
{
  const PetscReal *x = cell->point[0].x;

  if (hypot(x[0] - 0.55, x[1] - 0.3) < 0.2 || hypot(x[0] + 2, x[1] - 0.9) < 2.3) return PETSC_SUCCESS;
  return CoupledDiffusion(cell, matrix, vector, ctx);
}

typedef enum { NO_ROWS, EMPTY_ROWS, DIAGONAL_ROWS } Outside;

/* With no rows for the functions outside, the others are shuffled and named. Otherwise all are in natural numbering. */
static PetscErrorCode CreateMatrix(DM dm, Mat whole, Outside outside, PC pc, Mat *A)
{
  PetscInt    total, count = 0, first, end, *function, *number, *level, *patch, *names;
  PetscInt64 *index, *indices;
  PetscScalar diagonal;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(whole, &total, NULL));
  PetscCall(PetscMalloc7(total, &function, total, &number, total, &level, total, &patch, 2 * total, &index, 2 * total, &names, 2 * total,
                         &indices));
  PetscCall(DMTHBGetUnknownFunctions(dm, level, index));
  PetscCall(DMTHBGetUnknownPatches(dm, patch));
  for (PetscInt f = 0; f < total; f++) {
    PetscCall(MatGetValue(whole, f, f, &diagonal));
    number[f] = -1;
    if (diagonal != 0 || outside != NO_ROWS) function[count++] = f;
  }
  Check(outside != NO_ROWS || count < total, "No function is outside");
  if (outside == NO_ROWS) Shuffle(count, function);
  for (PetscInt i = 0; i < count; i++) number[function[i]] = i;
  first = FirstRow(EVEN, count, 1, PetscGlobalRank, PetscGlobalSize);
  end   = FirstRow(EVEN, count, 1, PetscGlobalRank + 1, PetscGlobalSize);
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, end - first, end - first, count, count, 200, NULL, 200, NULL, A));
  for (PetscInt i = first; i < end; i++) {
    PetscCall(MatGetValue(whole, function[i], function[i], &diagonal));
    if (diagonal != 0) PetscCall(CopyRow(whole, function[i], number, *A, i));
    else if (outside == DIAGONAL_ROWS) PetscCall(MatSetValue(*A, i, i, 1, ADD_VALUES));
    names[i - first]         = patch[function[i]];
    names[total + i - first] = level[function[i]];
    PetscCall(PetscArraycpy(indices + 2 * (i - first), index + 2 * function[i], 2));
  }
  PetscCall(Assemble(*A));
  if (outside == NO_ROWS) PetscCall(PCBPXTHBSetRowFunctionsInPatches(pc, 2, end - first, names, names + total, indices));
  PetscCall(PetscFree7(function, number, level, patch, index, names, indices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* To 1e-10, a condition number of 2.5 allows 16 iterations. Gauss-Seidel is a poor smoother at a cut, so bpx only has to converge. */
static PetscErrorCode CheckSpace(const char space[])
{
  DM  dm;
  Mat whole;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions("%s -dm_thb_dirichlet none", space));
  PetscCall(DMFromOptions(PETSC_COMM_SELF, &dm));
  PetscCall(DMCreateMatrix(dm, &whole));
  PetscCall(DMTHBLoopCells(dm, DMTHB_DOMAIN, 1, PETSC_DECIDE, OutsideDiscs, NULL, whole, NULL));
  for (PetscInt k = 0; k < 6; k++) {
    Mat A;
    KSP ksp;
    PC  pc = NULL;

    PetscCall(SwitchOptions("%s %s", space, k % 2 ? "-pc_bpxthb_preset fast -pc_bpxthb_coarse_limit 50 -ksp_max_it 16" : ""));
    PetscCall(MatCreate(PETSC_COMM_WORLD, &A));
    PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
    PetscCall(MatDestroy(&A));
    PetscCall(CreateMatrix(dm, whole, (Outside)(k / 2), pc, &A));
    PetscCall(KSPSetOperators(ksp, A, A));
    PetscCall(CheckSolves(ksp, NULL));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(MatDestroy(&whole));
  PetscCall(DMDestroy(&dm));
  PetscCall(RestoreOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  char patches[2 * PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  PetscCall(CheckSpace("-dm_thb_cells 20 -dm_thb_tile_size 4 -dm_thb_boxes 1,0,0,40,28"));
  PetscCall(CheckSpace("-dm_thb_cells 20 -dm_thb_tile_size 4 -dm_thb_boxes 1,0,0,40,28 -dm_thb_basis hb"));
  PetscCall(PetscSNPrintf(patches, sizeof(patches), "-dm_thb_geometry %s/tutorials/geometry/l-shape.txt -dm_thb_cells 6 -dm_refine 1",
                          getenv("ROOT")));
  PetscCall(CheckSpace(patches));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
