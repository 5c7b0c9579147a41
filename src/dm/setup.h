/* From the description of a DMTHB to its space. */
#pragma once
#include "dm/thb.h"

PetscErrorCode DMSetUp_THB(DM dm);
PetscErrorCode DMLoad_THB(DM dm, PetscViewer viewer);
PetscErrorCode RecipeFree(Recipe *recipe);
/* Makes the space of a DM whose traits are complete, and gives up the reference to the mesh. */
PetscErrorCode DMTHBAdoptMesh(DM dm, const SideSet dirichlet[], Mesh **mesh);
