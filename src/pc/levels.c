#include "pc/levels.h"
#include "import/anisotropy.h"
#include "multilevel/events.h"
#include "provider/given.h"

PetscErrorCode KeptLevelsFree(KeptLevels *kept)
{
  PetscFunctionBegin;
  if (kept->splines) PetscCall(SplineLevelsDestroy(&kept->splines));
  for (PetscInt l = 0; l < MAX_LEVELS; l++) {
    PetscCall(ISDestroy(&kept->subspace[l]));
    PetscCall(MatDestroy(&kept->prolongation[l]));
  }
  *kept = (KeptLevels){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSplineLevels(const LevelSource *source, const LevelPlan *plan, const SplinePlan *spaces, PetscBool carried,
                                         Mat A, KeptLevels *levels)
{
  SplineRows rows;

  PetscFunctionBegin;
  PetscCall(ImportGetSplineRows(source->pc, source->given, source->import, carried, &rows));
  PetscCall(PetscLogEventBegin(PCBPXTHB_Hierarchy, source->pc, 0, 0, 0));
  if (A && plan->anisotropy > 0) PetscCall(PointGridFindDelays(&source->import->description.grid, A, plan->anisotropy, rows.delay));
  PetscCall(SplineLevelsCreate(&rows, spaces, &levels->splines, &levels->summary));
  PetscCall(PetscLogEventEnd(PCBPXTHB_Hierarchy, source->pc, 0, 0, 0));
  PetscCall(PetscArraycpy(levels->delay, rows.delay, 3));
  levels->plan    = *spaces;
  levels->carried = carried;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool AreSamePlans(const SplinePlan *a, const SplinePlan *b)
{
  return (PetscBool)(a->decomposition == b->decomposition && a->growth == b->growth && a->rings == b->rings && a->lowest == b->lowest &&
                     a->coarseLimit == b->coarseLimit && a->highest == b->highest && a->balance == b->balance &&
                     a->gatherCoarsest == b->gatherCoarsest);
}

PetscErrorCode LevelsUpdate(const LevelSource *source, const LevelPlan *plan, PetscBool carried, Mat A)
{
  KeptLevels *kept   = source->kept;
  SplinePlan  spaces = plan->spaces;

  PetscFunctionBegin;
  if (carried) spaces.decomposition = PC_BPXTHB_DECOMPOSITION_TSUPP;
  if (kept->splines && kept->carried == carried && AreSamePlans(&kept->plan, &spaces)) PetscFunctionReturn(PETSC_SUCCESS);
  if (kept->splines) PetscCall(KeptLevelsFree(kept));
  PetscCall(CreateSplineLevels(source, plan, &spaces, carried, A, kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A grid may have any stencil, and the matrix of a DM any entries. For others, a stray entry tells that the description is wrong. */
static PetscErrorCode GetHierarchy(const LevelSource *source, const LevelPlan *plan, PetscBool single, const SymmetricRows *matrix,
                                   Hierarchy *hierarchy)
{
  const Import       *import = source->import;
  const CallerLevels *caller = &import->checked.levels;
  const GivenLevels   given  = {single ? 1 : caller->count, caller->prolongation, caller->subspace, plan->spaces.gatherCoarsest};
  StrayEntry          stray;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(PCBPXTHB_Galerkin, source->pc, 0, 0, 0));
  if (given.count) PetscCall(GivenLevelsGetHierarchy(&given, matrix, hierarchy));
  else PetscCall(SplineLevelsGetHierarchy(source->kept->splines, matrix, (PetscBool)!plan->cycle.additive, hierarchy, &stray));
  PetscCall(PetscLogEventEnd(PCBPXTHB_Galerkin, source->pc, 0, 0, 0));
  if (!given.count && import->map.order != ROWS_OF_DM && !DescriptionIsOfGrid(&import->description))
    PetscCall(RowMapCheckStray(&import->map, matrix->blocks, stray.row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelsCreateCycle(const LevelSource *source, const LevelPlan *plan, PetscBool single, Mat A, SubSolves *subSolves,
                                 Multilevel **cycle, CycleFindings *findings, PetscBool *carried)
{
  Import        *import    = source->import;
  Hierarchy      hierarchy = {0};
  Blocks         blocks;
  SymmetricRows  matrix = {A, &blocks, import->constrained.is};
  SplineRows     rows;
  PetscErrorCode error;

  PetscFunctionBegin;
  *carried = PETSC_FALSE;
  if (!single && !import->checked.levels.count) {
    if (plan->changeBasis) {
      PetscCall(ImportGetSplineRows(source->pc, source->given, import, PETSC_TRUE, &rows));
      PetscCall(BasisChangeMatrix(&import->basis, A, carried));
    }
    if (*carried) matrix = (SymmetricRows){import->basis.matrix, &blocks, import->basis.leftOut};
    PetscCall(LevelsUpdate(source, plan, *carried, A));
  }
  PetscCall(MatGetBlocks(matrix.A, &blocks));
  error = GetHierarchy(source, plan, single, &matrix, &hierarchy);
  if (!error) error = MultilevelCreate(&hierarchy, &plan->cycle, subSolves, cycle, findings);
  PetscCall(HierarchyFree(&hierarchy));
  PetscCall(MatRestoreBlocks(matrix.A, &blocks));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LevelsCreateProlongations(const LevelSource *source, const LevelPlan *plan, Mat A, PetscReal most, Prolongations *P)
{
  const CallerLevels *caller    = &source->import->checked.levels;
  KeptLevels          levels    = {0};
  Hierarchy           hierarchy = {0};
  StrayEntry          stray;

  PetscFunctionBegin;
  *P = (Prolongations){.count = caller->count};
  for (PetscInt l = 1; l < caller->count; l++) {
    P->matrix[l] = caller->prolongation[l];
    PetscCall(PetscObjectReference((PetscObject)P->matrix[l]));
  }
  if (caller->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateSplineLevels(source, plan, &plan->spaces, PETSC_FALSE, A, &levels));
  if (levels.summary.members <= most) {
    PetscCall(SplineLevelsGetHierarchy(levels.splines, NULL, PETSC_FALSE, &hierarchy, &stray));
    P->count = hierarchy.count;
    PetscCall(HierarchyCreateProlongations(&hierarchy, source->import->map.layout->n, P->matrix, A ? &P->embedding : NULL));
    PetscCall(HierarchyFree(&hierarchy));
  }
  PetscCall(KeptLevelsFree(&levels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProlongationsFree(Prolongations *P)
{
  PetscFunctionBegin;
  for (PetscInt l = 1; l < P->count; l++) PetscCall(MatDestroy(&P->matrix[l]));
  PetscCall(MatDestroy(&P->embedding));
  PetscFunctionReturn(PETSC_SUCCESS);
}
