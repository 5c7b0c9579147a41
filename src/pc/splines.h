/* What a hierarchy that comes from a DMTHB knows of its splines. Level l of the hierarchy is level space l. */
#pragma once
#include "pc/hierarchy.h"
#include "space/levelspaces.h"

struct SplineLevels {
  DM           dm;
  LevelSpaces *spaces;
  PetscInt     kept; /* as in the plan that they were made from */
};

/* These two give NULL for a hierarchy that the application has given. */
static inline DM HierarchyGetDM(const Hierarchy *hierarchy)
{
  return hierarchy->splines ? hierarchy->splines->dm : NULL;
}

static inline const LevelSpaces *HierarchyGetSpaces(const Hierarchy *hierarchy)
{
  return hierarchy->splines ? hierarchy->splines->spaces : NULL;
}

/* The space is that of the DM, or the same in the other basis; it must outlive the hierarchy. The decomposition decides plan.all. */
PetscErrorCode HierarchyCreateFromDM(DM dm, const Space *space, PCBPXTHBDecomposition decomposition, LevelSpacesPlan plan,
                                     Hierarchy **hierarchy);
/* Sets the order of the levels to the natural one, where it is known and differs. */
PetscErrorCode HierarchyOrder(Hierarchy *hierarchy);
/* Set the wholeSubspace of one level, and the wholeProlongation of all. */
PetscErrorCode HierarchySetUpWholeSubspace(Hierarchy *hierarchy, PetscInt l);
PetscErrorCode HierarchySetUpWholeProlongations(Hierarchy *hierarchy);
