/* The set-up of the sub-solves on the level matrices, from the coarsest level up.

   An incomplete factor that breaks down, or overshoots by much, is computed again with more compensation. Only that level is redone, and
   from the matrix that it already has. Compensation in turn can make a factor weak. The whole matrix is then factored if that is
   affordable (direct.c), and otherwise a very weak factor gets one level of fill. */
#include "pc/pcbpxthb.h"
#include "smoother/gather.h"

/* The relative shift that makes a singular matrix definite. The solver removes what it lets into the null space. */
#define SINGULAR_SHIFT 1e-9
/* Bounds on level->mean, which is 1 for an exact factor. Below the first, CG takes about 50 iterations or more. */
#define WEAK      0.33
#define VERY_WEAK 0.2
/* Stands for both with a hierarchy from the caller, whose degree is unknown. From degree 8 on, even such a mean hides a weak factor. */
#define SUSPECT 0.7

/* With the last, no factor of a positive definite matrix breaks down or overshoots. */
static const PetscReal Compensations[] = {0, 0.01, 0.1, 0.3, 1};

/* The Galerkin matrix of the subspace of a level. */
static PetscErrorCode GetSmoothedMatrix(const Level *level, Mat *matrix)
{
  const PetscInt *member;
  PetscInt        n, *row;
  Submatrix       submatrix;

  PetscFunctionBegin;
  *matrix = level->matrix;
  if (!level->subspace) PetscFunctionReturn(PetscObjectReference((PetscObject)*matrix));
  PetscCall(SubmatrixCreate(level->matrix, &submatrix));
  PetscCall(ISGetLocalSize(level->subspace, &n));
  PetscCall(ISGetIndices(level->subspace, &member));
  PetscCall(PetscMalloc1(n, &row));
  for (PetscInt k = 0; k < n; k++) row[k] = member[k] - submatrix.blocks.firstRow;
  PetscCall(ISRestoreIndices(level->subspace, &member));
  PetscCall(SubmatrixSelect(&submatrix, n, row));
  PetscCall(SubmatrixCopy(&submatrix, matrix));
  PetscCall(SubmatrixFree(&submatrix));
  PetscCall(PetscFree(row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetOperators(Level *level, PetscBool coarsest, PetscReal shift)
{
  Mat matrix;

  PetscFunctionBegin;
  if (coarsest && shift > 0) {
    PetscCall(MatGetDiagonal(level->matrix, level->residual));
    PetscCall(VecScale(level->residual, shift));
    PetscCall(MatDiagonalSet(level->matrix, level->residual, ADD_VALUES));
  }
  PetscCall(GetSmoothedMatrix(level, &matrix));
  /* Inodes would turn PCSOR into block SOR. */
  if (level->storage == STORAGE_AIJ) PetscCall(MatSetOption(matrix, MAT_USE_INODES, PETSC_FALSE));
  PetscCall(MatSetOption(matrix, MAT_SYMMETRIC, PETSC_TRUE));
  if (coarsest) PetscCall(KSPSetOperatorForCholmod(level->smoother, matrix));
  else PetscCall(KSPSetOperators(level->smoother, matrix, matrix));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fixes the steps that a smoother takes in the V-cycle. The additive method is definite whatever its smoothers overshoot, and
   Gauss-Seidel on one rank cannot overshoot. */
static PetscErrorCode TestSmoother(PC pc, Level *level)
{
  const PC_BPXTHB *bpx = pc->data;
  Hierarchy       *h   = bpx->hierarchy;
  PetscMPIInt      size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(h->comm, &size));
  const PetscBool gaussSeidel = (PetscBool)(size == 1 && level->bare && !level->incomplete);

  level->largest = 0;
  level->mean    = 1;
  if (SettingsType(&bpx->settings) == PC_BPXTHB_MULTIPLICATIVE && level > h->level && level->dimension && !gaussSeidel)
    PetscCall(LevelEstimateEigenvalue(pc, h, level));
  LevelSetWeights(level, h->steps);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpAndTest(PC pc, Level *level, PetscReal shift, PetscBool *failed)
{
  PC             inner;
  PCFailedReason reason;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(level->smoother, &inner));
  if (level->incomplete) {
    PetscCall(ICCConfigure(inner, level->variant, shift, level->order));
    PetscCall(PCSetUp(inner));
  }
  PetscCall(PCGetFailedReason(inner, &reason));
  if (!level->incomplete || reason == PC_NOERROR) {
    PetscCall(KSPSetUp(level->smoother));
    PetscCall(KSPSetUpOnBlocks(level->smoother));
    PetscCall(PCGetFailedReason(inner, &reason));
  }
  *failed = (PetscBool)(reason != PC_NOERROR);
  if (!*failed) PetscCall(TestSmoother(pc, level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tries no compensation, and then more and more from `least` on. */
static PetscErrorCode SetUpWithLeastCompensation(PC pc, Level *level, PetscReal least, PetscReal shift, PetscBool *failed)
{
  const Hierarchy *h = ((PC_BPXTHB *)pc->data)->hierarchy;

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(Compensations); k++) {
    if (k && Compensations[k] < least) continue;
    level->variant.compensation = Compensations[k];
    PetscCall(SetUpAndTest(pc, level, shift, failed));
    if (!*failed && !LevelNeedsDamping(level)) break;
    PetscCall(PetscInfo(pc, "Level %d: the factor with compensation %g %s\n", (int)(level - h->level - h->thinned),
                        (double)Compensations[k], *failed ? "breaks down" : "overshoots"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The compensation of the level below, or more if that was 0.1 and still overshot: the need grows from level to level. */
static PetscReal LeastCompensation(const Hierarchy *h, const Level *level)
{
  if (level == h->level) return 0;
  const Level *below = level - 1;

  if (below->variant.compensation >= 0.1 && below->largest > 1.8) return 0.3;
  return PetscMin(below->variant.compensation, 0.3);
}

/* May set up the direct solve in place of the levels. */
static PetscErrorCode SetUpIncompleteFactor(PC pc, Level *level, PetscReal shift, PetscBool *failed)
{
  const PC_BPXTHB *bpx     = pc->data;
  const PetscBool  splines = (PetscBool)(HierarchyGetDM(bpx->hierarchy) != NULL);
  const PetscReal  least   = LeastCompensation(bpx->hierarchy, level);

  PetscFunctionBegin;
  PetscCall(SetUpWithLeastCompensation(pc, level, least, shift, failed));
  if (*failed) level->indefinite = PETSC_TRUE;
  if (level->indefinite || level->variant.compensation == 0 || level->mean >= (splines ? WEAK : SUSPECT))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCBPXTHBTryDirect(pc));
  if (bpx->direct || level->variant.fill || level->mean >= (splines ? VERY_WEAK : SUSPECT)) PetscFunctionReturn(PETSC_SUCCESS);
  level->variant.fill = 1;
  PetscCall(SetUpWithLeastCompensation(pc, level, 0, shift, failed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A distributed level on which the V-cycle takes one step of our own incomplete factor can do with fewer messages. */
static PetscErrorCode SetUpJointStep(PC pc, Level *level)
{
  const PC_BPXTHB *bpx = pc->data;
  LocalOperators   operators;
  PC               inner;

  PetscFunctionBegin;
  PetscCall(JointStepDestroy(&level->joint));
  if (SettingsType(&bpx->settings) != PC_BPXTHB_MULTIPLICATIVE || level < bpx->hierarchy->level + PetscMax(bpx->hierarchy->gathered, 1))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (!level->bare || !level->incomplete || level->steps > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(level->smoother, &inner));
  ICCGetOperators(inner, level->matrix, &operators);
  if (operators.overlap) PetscCall(JointStepCreate(&operators, level->coupling, &level->joint));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBPXTHBSetUpSmoothers(PC pc, PetscInt levels)
{
  const PC_BPXTHB *bpx      = pc->data;
  Hierarchy       *h        = bpx->hierarchy;
  PetscBool        singular = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PCBPXTHBHasNullSpace(pc, &singular));
  const PetscReal shift = singular ? SINGULAR_SHIFT : 0;

  for (Level *level = h->level; level < h->level + levels; level++) {
    PetscBool failed = PETSC_FALSE;

    if (!level->dimension) continue;
    PetscCall(SetOperators(level, (PetscBool)(level == h->level), shift));
    if (level->incomplete) PetscCall(SetUpIncompleteFactor(pc, level, shift, &failed));
    else PetscCall(SetUpAndTest(pc, level, shift, &failed));
    if (bpx->direct) break;
    if (failed) pc->failedreason = PC_SUBPC_ERROR;
    else PetscCall(SetUpJointStep(pc, level));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCBPXTHBTestExposedSmoothers(PC pc)
{
  Hierarchy *h = ((PC_BPXTHB *)pc->data)->hierarchy;

  PetscFunctionBegin;
  for (Level *level = h->level; level < h->level + h->count; level++)
    if (!level->tested) PetscCall(TestSmoother(pc, level));
  PetscFunctionReturn(PETSC_SUCCESS);
}
