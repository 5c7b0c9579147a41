/* The small levels at the bottom of a V-cycle, moved to rank 0, where they cost no messages.

   Up to any level, the cycle is a V-cycle on the mesh cut off at that level. A vector on that mesh has the user's rows whose last level is
   coarser, and then the level's own space. An application sends one such vector to rank 0, and gets one back.

   The levels are made where the mesh is, and moved afterwards. They stay on the communicator of the hierarchy, with all their entries on
   rank 0 and in natural order, so their smoothers are set up, tested and viewed like any others. What moves is what the cycle works on:
   the matrices, the vectors and the final ranges. `owned`, `old` and `row` of a Level go on describing the mesh. */
#pragma once
#include "pc/hierarchy.h"

struct Gathering {
  Level   *spare;       /* for each gathered level, the distributed form of what has moved */
  PetscInt rows, *row;  /* the local rows of the user's matrix whose last level is below the top gathered one */
  Vec      part, whole; /* on the cut-off mesh: as the ranks own it, and on rank 0 */
  PetscSF  sf;          /* from part to whole */
};

/* All is collective. Sets h->gathered to at most `most`, or to 0, and asks for AIJ matrices on those levels. A is the user's matrix. */
PetscErrorCode HierarchyChooseGathered(Hierarchy *h, Mat A, PetscInt most);
/* Moves these levels, once they have their matrices. */
PetscErrorCode HierarchyGather(Hierarchy *h);
/* Puts them back as they were, if there are any. */
PetscErrorCode HierarchyUngather(Hierarchy *h);

/* Fills `whole` from the residuals in the user's vector x and on the distributed form of the top gathered level. */
PetscErrorCode GatherResidual(const Hierarchy *h, Vec x);
/* The way back, for the correction. */
PetscErrorCode ScatterCorrection(const Hierarchy *h, Vec x);
