/* The boxes in which DMSetUp() refines the mesh. */
#pragma once
#include "dm/thb.h"

/* Collective. Shares out the boxes of the options, and checks all against recipe.multipatch. */
PetscErrorCode DMTHBGatherBoxes(DM dm);
PetscErrorCode RecipeAddBox(Recipe *recipe, LevelBox box);
