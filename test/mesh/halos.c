/* On a deep graded mesh a rank has ghosts on a few coarser levels only. Everything must come out as on one rank, which needs none. */
/* ranks: 5 */
#include "dm/thb.h"
#include "support/steps.h"

#define POINTS  40
#define FIGURES (POINTS + 16)
#define FOCUS   0.3

typedef struct {
  PetscInt  n;
  PetscReal value[FIGURES];
} Figures;

static PetscReal *Next(Figures *figures)
{
  return &figures->value[figures->n++];
}

/* With a diffusion that varies, the estimator visits every face. */
static PetscErrorCode Diffusion(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscScalar value[], void *ctx)
{
  *value = x[0] < FOCUS ? 1 : 3 + x[1];
  return PETSC_SUCCESS;
}

/* Refines the cell that holds the focus, so many times, into a new DM. */
static PetscErrorCode CloseIn(DM dm, PetscInt times, DM *fine)
{
  PetscInt owned, n = 0, found = 0;
  IS       marked;
  DM       next;

  PetscFunctionBegin;
  PetscCall(DMTHBGetNumCells(dm, &owned, NULL));
  for (PetscInt k = 0; k < owned; k++) {
    PetscReal lower[3], upper[3];

    PetscCall(DMTHBGetCell(dm, k, NULL, NULL, lower, upper));
    n     = 1;
    found = k;
    for (PetscInt d = 0; d < PetscMin(dm->dim, 3); d++) n &= lower[d] < FOCUS && FOCUS < upper[d];
    if (n) break;
  }
  PetscCall(ISCreateStride(PETSC_COMM_SELF, n, found, 1, &marked));
  PetscCall(DMTHBRefine(dm, marked, times > 1 ? &next : fine));
  PetscCall(ISDestroy(&marked));
  if (times == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CloseIn(next, times - 1, fine));
  PetscCall(DMDestroy(&next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives a local vector that does not depend on the numbering: the preconditioner with Jacobi smoothers, applied to ones. */
static PetscErrorCode AddOperators(DM dm, Vec local, Figures *figures)
{
  Mat A;
  Vec b, x;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(CreateStiffness(dm, &A));
  PetscCall(MatNorm(A, NORM_FROBENIUS, Next(figures)));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSet(b, 1));
  PetscCall(PCCreate(PetscObjectComm((PetscObject)dm), &pc));
  PetscCall(PCSetType(pc, PCBPXTHB));
  PetscCall(PCSetOperators(pc, A, A));
  PetscCall(PCApply(pc, b, x));
  PetscCall(VecNorm(x, NORM_2, Next(figures)));
  PetscCall(DMGlobalToLocal(dm, x, INSERT_VALUES, local));
  PetscCall(PCDestroy(&pc));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Values at all distances from the focus, and the error estimate. */
static PetscErrorCode AddLooks(DM dm, Vec local, Figures *figures)
{
  Random    random = {1};
  PetscReal at[3 * POINTS];
  Vec       indicators;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < dm->dim * POINTS; k++) at[k] = FOCUS + (RandomReal(&random) - FOCUS) / (1 << k / dm->dim % 16);
  PetscCall(DMTHBEvaluate(dm, local, POINTS, at, NULL, Next(figures), NULL));
  figures->n += POINTS - 1;
  PetscCall(DMTHBEstimate(dm, local, &indicators, Next(figures)));
  PetscCall(VecDestroy(&indicators));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddTransfer(DM from, Vec local, DM to, PetscBool finer, Figures *figures)
{
  Vec moved;
  Mat P;

  PetscFunctionBegin;
  PetscCall(DMCreateLocalVector(to, &moved));
  PetscCall(DMTHBTransfer(from, local, to, moved));
  PetscCall(DMTHBComputeErrors(to, moved, NULL, NULL, NULL, NULL, Next(figures)));
  PetscCall(VecDestroy(&moved));
  PetscCall(DMCreateInterpolation(finer ? from : to, finer ? to : from, &P, NULL));
  PetscCall(MatNorm(P, NORM_FROBENIUS, Next(figures)));
  PetscCall(MatDestroy(&P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(MPI_Comm comm, PetscInt *depth, Figures *figures)
{
  DM  uniform, dm, fine;
  Vec local;

  PetscFunctionBegin;
  PetscCall(DMTHBCreate(comm, &uniform));
  PetscCall(DMTHBSetTileSize(uniform, 2));
  PetscCall(DMSetFromOptions(uniform));
  PetscCall(DMTHBSetCoefficient(uniform, DMTHB_DIFFUSION, Diffusion, NULL));
  PetscCall(DMSetUp(uniform));
  PetscCall(CloseIn(uniform, 14, &dm));
  *depth = ((DM_THB *)dm->data)->space->depth;
  PetscCall(DMCreateLocalVector(dm, &local));
  PetscCall(AddOperators(dm, local, figures));
  PetscCall(AddLooks(dm, local, figures));
  PetscCall(AddTransfer(dm, local, uniform, PETSC_FALSE, figures));
  for (PetscInt times = 1; times <= 4; times += 3) {
    PetscCall(CloseIn(dm, times, &fine));
    PetscCall(AddTransfer(dm, local, fine, PETSC_TRUE, figures));
    PetscCall(DMDestroy(&fine));
  }
  PetscCall(VecDestroy(&local));
  PetscCall(DMDestroy(&dm));
  PetscCall(DMDestroy(&uniform));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(void)
{
  const struct {
    const char *options;
    PetscInt    depth; /* 2 (m - 1) in class m */
  } cases[] = {
      {"-dm_thb_cells 2 -dm_refine 1 -dm_thb_degree 1", 2},
      {"-dm_thb_cells 3 -dm_thb_degree 2,3 -dm_thb_admissible_class 3", 4},
      {"-dm_thb_cells 1 -dm_refine 2 -dm_thb_basis hb -dm_thb_admissible h", 2},
      {"-dm_thb_dim 1 -dm_thb_cells 64 -dm_thb_degree 1", 2},
      {"-dm_thb_dim 1 -dm_thb_cells 5 -dm_refine 3 -dm_thb_degree 4 -dm_thb_basis hb -dm_thb_admissible h -dm_thb_admissible_class 3", 4},
  };

  PetscFunctionBegin;
  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++) {
    Figures      alone = {0}, shared = {0};
    PetscInt     depth = 0;
    PetscOptions options;

    PetscCall(UseOptions(cases[c].options, &options));
    PetscCall(PetscOptionsSetValue(options, "-bpxthb_levels_pc_type", "jacobi"));
    if (!PetscGlobalRank) PetscCall(Measure(PETSC_COMM_SELF, &depth, &alone));
    PetscCall(Measure(PETSC_COMM_WORLD, &depth, &shared));
    PetscCall(DropOptions(&options));
    Check(depth == cases[c].depth, "%s has ghosts on %d coarser levels", cases[c].options, (int)depth);
    for (PetscInt k = 0; k < alone.n; k++)
      Check(IsClose(shared.value[k], alone.value[k], 1e-9), "%s: figure %d is %.16g, and %.16g on one rank", cases[c].options, (int)k,
            (double)shared.value[k], (double)alone.value[k]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Test)
