/* The multilevel core on the levels of a DM, without the PC around it. */
#pragma once
#include "dm/thb.h"
#include "multilevel/level.h"
#include "provider/splines.h"
#include "support/steps.h"

static inline const Space *SpaceOf(DM dm)
{
  return ((DM_THB *)dm->data)->space;
}

/* All levels from 0 on, with the subspaces that suit the basis, where the mesh has them. */
static inline SplinePlan PlainPlan(DM dm)
{
  return (SplinePlan){.decomposition  = SpaceOf(dm)->truncated ? PC_BPXTHB_DECOMPOSITION_TSUPP : PC_BPXTHB_DECOMPOSITION_HSUPP,
                      .lowest         = ALL_LEVELS,
                      .gatherCoarsest = PETSC_TRUE};
}

/* The rows of A are those of the DM. With `reversed`, its functions come in the opposite order, and may be on any ranks. */
static inline PetscErrorCode CreateSplineLevels(DM dm, Mat A, PetscBool reversed, const SplinePlan *plan, SplineLevels **levels)
{
  const Space   *space   = SpaceOf(dm);
  const PetscInt patches = space->mesh->multipatch->patches;
  SplineRows     rows    = {.space = space};
  SplineSummary  summary;
  SideSet       *dirichlet;
  PetscInt      *row;

  PetscFunctionBegin;
  PetscCall(DMTHBGetDof(dm, &rows.dof));
  PetscCall(MatGetLayouts(A, &rows.layout, NULL));
  PetscCall(PetscMalloc2(space->owned, &row, patches * rows.dof, &dirichlet));
  for (PetscInt s = 0; s < space->owned; s++) {
    const PetscInt number = space->unknowns.of[s];

    row[s] = number < 0 ? -1 : (reversed ? space->unknowns.total - 1 - number : number) * rows.dof;
  }
  for (PetscInt k = 0; k < patches * rows.dof; k++) dirichlet[k] = space->dirichlet[k / rows.dof];
  rows.row       = row;
  rows.dirichlet = dirichlet;
  PetscCall(SplineLevelsCreate(&rows, plan, levels, &summary));
  PetscCall(PetscFree2(row, dirichlet));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The caller sets the first five members, or leaves them zero. */
typedef struct {
  SplinePlan           spaces;
  CyclePlan            cycle;
  PetscBool            sweeps, reversed;
  const unsigned char *leftOut;
  PC                   parent;
  SubSolves           *subSolves;
  SplineLevels        *levels;
  Multilevel          *multilevel;
  CycleFindings        findings;
  StrayEntry           stray;
} Core;

static inline PetscErrorCode CoreSetUp(Core *core, DM dm, Mat A)
{
  Hierarchy hierarchy;
  Blocks    blocks;

  PetscFunctionBegin;
  PetscCall(BPXTHBInitializePackage());
  PetscCall(PCCreate(PetscObjectComm((PetscObject)A), &core->parent));
  PetscCall(SubSolvesCreate(core->parent, core->sweeps ? PCSOR : PCBPXTHBICC, &core->subSolves));
  PetscCall(CreateSplineLevels(dm, A, core->reversed, &core->spaces, &core->levels));
  PetscCall(MatGetBlocks(A, &blocks));
  PetscCall(SplineLevelsGetHierarchy(core->levels, &(SymmetricRows){A, &blocks, core->leftOut}, PETSC_TRUE, &hierarchy, &core->stray));
  PetscCall(MultilevelCreate(&hierarchy, &core->cycle, core->subSolves, &core->multilevel, &core->findings));
  PetscCall(HierarchyFree(&hierarchy));
  PetscCall(MatRestoreBlocks(A, &blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CoreApply(const Core *core, Vec b, Vec x)
{
  return MultilevelApply(core->multilevel, core->parent, PETSC_FALSE, b, x);
}

static inline PetscErrorCode CoreFree(Core *core)
{
  PetscFunctionBegin;
  PetscCall(MultilevelDestroy(&core->multilevel));
  PetscCall(SplineLevelsDestroy(&core->levels));
  PetscCall(SubSolvesDestroy(&core->subSolves));
  PetscCall(PCDestroy(&core->parent));
  PetscFunctionReturn(PETSC_SUCCESS);
}
