/* ranks: 1 3 */
/* Levels that the application gives as matrices and index sets: against the other interfaces, and on two patches. */
#include "support/foreign.h"

#define LEVELS 6

/* A numbering of the functions of one level, on one patch or two, and its distribution. */
typedef struct {
  PetscInt *number[2], total, first, end;
} Layer;

typedef struct {
  PetscInt levels, patches;
  Layer    layer[LEVELS];
  Mat      prolongation[LEVELS];
  IS       subspace[LEVELS];
} Levels;

static PetscErrorCode Distribute(Layer *layer, Distribution distribution)
{
  PetscMPIInt rank, size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  layer->first = FirstRow(distribution, layer->total, 1, rank, size);
  layer->end   = FirstRow(distribution, layer->total, 1, rank + 1, size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the matrix of one patch. A row that the patches share is their sum, or if `once`, that of the first. */
static PetscErrorCode Glue(Mat patch, PetscInt patches, const Layer *rows, const Layer *columns, PetscBool once, Mat *A)
{
  PetscInt n;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(patch, &n, NULL));
  PetscCall(CreateLooseMatrix(PETSC_COMM_WORLD, MATAIJ, 1, rows->end - rows->first, columns->end - columns->first, A));
  for (PetscInt k = 0; k < patches; k++)
    for (PetscInt i = 0; i < n; i++) {
      const PetscInt row = rows->number[k][i];

      if (row >= rows->first && row < rows->end && !(once && k && row == rows->number[0][i]))
        PetscCall(CopyRow(patch, i, columns->number[k], *A, row));
    }
  PetscCall(Assemble(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Renumbers the levels of the PC of one patch. Every rank gives all of each subspace. */
static PetscErrorCode LevelsTake(Levels *levels, PC patch)
{
  PetscFunctionBeginUser;
  for (PetscInt l = 1; l < levels->levels; l++) {
    const PetscInt *member;
    PetscInt        n, *index;
    Mat             P;
    IS              V;

    PetscCall(PCBPXTHBGetProlongation(patch, l, &P));
    PetscCall(Glue(P, levels->patches, &levels->layer[l], &levels->layer[l - 1], PETSC_TRUE, &levels->prolongation[l]));
    PetscCall(PCBPXTHBGetSubspace(patch, l, &V));
    PetscCall(ISGetSize(V, &n));
    PetscCall(ISGetIndices(V, &member));
    PetscCall(PetscMalloc1(n * levels->patches, &index));
    for (PetscInt k = 0; k < n * levels->patches; k++) index[k] = levels->layer[l].number[k / n][member[k % n]];
    PetscCall(ISRestoreIndices(V, &member));
    PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, n * levels->patches, index, PETSC_OWN_POINTER, &levels->subspace[l]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LevelsFree(Levels *levels)
{
  PetscFunctionBeginUser;
  for (PetscInt l = 0; l < levels->levels; l++) {
    PetscCall(PetscFree2(levels->layer[l].number[0], levels->layer[l].number[1]));
    PetscCall(MatDestroy(&levels->prolongation[l]));
    PetscCall(ISDestroy(&levels->subspace[l]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The finest level is numbered like the application's rows, and the others at random. */
static PetscErrorCode LevelsShuffle(const Whole *whole, const Order *order, PC reference, Levels *levels)
{
  PetscFunctionBeginUser;
  *levels = (Levels){.patches = 1};
  PetscCall(PCSetUp(reference));
  PetscCall(PCBPXTHBGetNumLevels(reference, &levels->levels));
  for (PetscInt l = 0; l < levels->levels; l++) {
    Layer *layer = &levels->layer[l];
    Mat    P     = whole->A;

    if (l + 1 < levels->levels) PetscCall(PCBPXTHBGetProlongation(reference, l + 1, &P));
    PetscCall(MatGetSize(P, NULL, &layer->total));
    PetscCall(PetscMalloc2(layer->total, &layer->number[0], 0, &layer->number[1]));
    for (PetscInt i = 0; i < layer->total; i++) layer->number[0][P == whole->A ? NaturalRow(whole, order, i) : i] = i;
    if (P != whole->A) Shuffle(layer->total, layer->number[0]);
    PetscCall(Distribute(layer, (Distribution)(l % DISTRIBUTIONS)));
  }
  levels->layer[levels->levels - 1].first = order->first;
  levels->layer[levels->levels - 1].end   = order->end;
  PetscCall(LevelsTake(levels, reference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSpectrum(KSP ksp, const PetscReal expected[2])
{
  PetscReal spectrum[2];

  PetscFunctionBeginUser;
  PetscCall(GetSpectrum(ksp, spectrum));
  for (PetscInt k = 0; k < 2; k++) CheckClose(spectrum[k] / expected[k], 1, 2e-3);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both ways to describe shuffled rows give the preconditioner of the natural ones; and for the Laplacian, the given spectrum. */
static PetscErrorCode CheckShuffled(const char options[], const PetscReal spectrum[2])
{
  Whole  whole;
  Order  order;
  Levels levels;
  Mat    A;
  KSP    natural, ksp;
  PC     reference, pc = NULL;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions(JACOBI "%s", options));
  PetscCall(WholeFromOptions(&whole));
  if (spectrum) PetscCall(DMTHBAssembleStiffness(whole.dm, whole.A));
  PetscCall(KSPFromOptions(NULL, whole.A, whole.A, &natural, &reference));
  PetscCall(OrderCreate(PETSC_COMM_WORLD, &whole, PETSC_FALSE, PETSC_TRUE, EVEN, &order));
  PetscCall(OrderCreateMatrix(PETSC_COMM_WORLD, &whole, &order, spectrum ? MATAIJ : MATBAIJ, &A));
  PetscCall(LevelsShuffle(&whole, &order, reference, &levels));
  for (PetscInt algebraic = 0; algebraic < 2; algebraic++) {
    PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
    if (algebraic)
      PetscCall(PCBPXTHBSetHierarchy(pc, levels.levels, levels.prolongation, strstr(options, " all") ? NULL : levels.subspace));
    else PetscCall(OrderNameRows(&whole, &order, pc));
    PetscCall(CheckActsLike(&whole, &order, reference, pc));
    if (spectrum) PetscCall(CheckSpectrum(ksp, spectrum));
    PetscCall(KSPDestroy(&ksp));
  }
  PetscCall(LevelsFree(&levels));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFree(order.function));
  PetscCall(KSPDestroy(&natural));
  PetscCall(WholeFree(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A patch and its mirror image share the functions on side 1. */
static PetscErrorCode LayerMirror(DM dm, Layer *layer)
{
  PetscInt64 *index;
  PetscInt    n;

  PetscFunctionBeginUser;
  PetscCall(DMTHBGetNumUnknowns(dm, &n, NULL));
  PetscCall(PetscMalloc1(2 * n, &index));
  PetscCall(PetscMalloc2(n, &layer->number[0], n, &layer->number[1]));
  PetscCall(DMTHBGetUnknownFunctions(dm, NULL, index));
  layer->total = n;
  for (PetscInt i = 0; i < n; i++) {
    layer->number[0][i] = i;
    layer->number[1][i] = index[2 * i] ? layer->total++ : i;
  }
  PetscCall(PetscFree(index));
  PetscCall(Distribute(layer, EVEN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreatePatchSolver(const char sides[], const char boxes[], DM *dm, KSP *ksp)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(SwitchOptions("-bpxthb_levels_pc_type jacobi -dm_thb_cells 4 -dm_thb_dirichlet %s %s", sides, boxes));
  PetscCall(DMFromOptions(PETSC_COMM_SELF, dm));
  PetscCall(CreateStiffness(*dm, &A));
  PetscCall(KSPFromOptions(NULL, A, A, ksp, NULL));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRefusals(Mat A, const Levels *levels)
{
  const Mat   swapped[] = {NULL, levels->prolongation[2], levels->prolongation[1]};
  IS          wrong[3]  = {NULL};
  KSP         ksp;
  PC          pc;
  PetscMPIInt rank, size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
  CheckFails(PCBPXTHBSetHierarchy(pc, 4, levels->prolongation, NULL), "level 3 is NULL");
  PetscCall(PCBPXTHBSetHierarchy(pc, 3, swapped, NULL));
  CheckFails(PCSetUp(pc), "The prolongation to level 2 has");
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, rank == size - 1, 1000, 1, &wrong[1]));
  PetscCall(PCBPXTHBSetHierarchy(pc, 3, levels->prolongation, wrong));
  CheckFails(PCSetUp(pc), "level 1 has the index 1000");
  PetscCall(ISDestroy(&wrong[1]));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, 0, 0, 1, &wrong[1])); /* an empty subspace is not wrong */
  PetscCall(PCBPXTHBSetHierarchy(pc, 3, levels->prolongation, wrong));
  PetscCall(CheckSolves(ksp, NULL));
  wrong[2] = wrong[1]; /* but two are, since level 0 is smaller than the whole space */
  PetscCall(PCBPXTHBSetHierarchy(pc, 3, levels->prolongation, wrong));
  CheckFails(PCSetUp(pc), "The subspaces leave out row");
  PetscCall(PCBPXTHBSetHierarchy(pc, 3, levels->prolongation, (IS[]){NULL, NULL, wrong[1]})); /* and so is level 1 */
  CheckFails(PCSetUp(pc), "The subspaces leave out row");
  PetscCall(PCBPXTHBSetHierarchy(pc, 1, NULL, NULL));
  PetscCall(CheckSolves(ksp, NULL));
  PetscCall(ISDestroy(&wrong[1]));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Eigenfunctions on the two patches are even or odd, and so are those of one patch with a free or a Dirichlet side 1. */
static PetscErrorCode CheckTwoPatches(void)
{
  const char *const boxes[] = {"", "-dm_thb_boxes 1,0,0,6,6", "-dm_thb_boxes 1,0,0,6,6,2,0,2,6,10"};
  Levels            levels  = {.levels = 3, .patches = 2};
  PetscReal         even[2], odd[2];
  DM                dm;
  KSP               ksp = NULL;
  PC                pc;
  Mat               patch, A;

  PetscFunctionBeginUser;
  PetscCall(CreatePatchSolver("all", boxes[2], &dm, &ksp));
  PetscCall(GetSpectrum(ksp, odd));
  for (PetscInt l = 0; l < 3; l++) {
    PetscCall(DMDestroy(&dm));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(CreatePatchSolver("2,3,4", boxes[l], &dm, &ksp));
    PetscCall(LayerMirror(dm, &levels.layer[l]));
  }
  PetscCall(GetSpectrum(ksp, even));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(KSPGetOperators(ksp, &patch, NULL));
  PetscCall(LevelsTake(&levels, pc));
  PetscCall(Glue(patch, 2, &levels.layer[2], &levels.layer[2], PETSC_FALSE, &A));
  PetscCall(DMDestroy(&dm));
  PetscCall(KSPDestroy(&ksp));

  PetscCall(KSPFromOptions(NULL, A, A, &ksp, &pc));
  PetscCall(PCBPXTHBSetHierarchy(pc, 3, levels.prolongation, levels.subspace));
  PetscCall(CheckSpectrum(ksp, (PetscReal[]){PetscMin(even[0], odd[0]), PetscMax(even[1], odd[1])}));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(CheckRefusals(A, &levels));
  PetscCall(MatDestroy(&A));
  PetscCall(LevelsFree(&levels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The model mesh `corner` of degree 2 with 5 levels, with the undamped Jacobi smoother. */
#define CORNER                                                                                                                             \
  "-dm_thb_cells 5 -dm_thb_tile_size 4 -dm_thb_boxes 1,0,0,6,6,2,0,0,8,8,3,0,0,12,12,4,0,0,20,20 -bpxthb_levels_ksp_richardson_scale 1 "

static PetscErrorCode Test(void)
{
  PetscFunctionBeginUser;
  /* The spectra are from an independent NumPy model. */
  PetscCall(CheckShuffled(CORNER, (PetscReal[]){0.3286, 3.541}));
  PetscCall(CheckShuffled(CORNER "-pc_bpxthb_decomposition all", (PetscReal[]){0.3286, 7.357}));
  PetscCall(CheckShuffled(MESH_2D "-dm_thb_dof 2 -pc_bpxthb_decomposition mod -pc_bpxthb_type multiplicative", NULL));
  PetscCall(CheckShuffled(MESH_1D "-dm_thb_basis hb -pc_bpxthb_type multiplicative", NULL));
  PetscCall(CheckTwoPatches());
  PetscCall(RestoreOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
