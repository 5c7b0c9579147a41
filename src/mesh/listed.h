/* A mesh from a list of its active cells, of which any rank may have any.

   A rank's part of the list is a mesh that has been begun and is never finished. Its ACTIVE cells are the listed ones. All is collective. */
#pragma once
#include "mesh/marks.h"

/* The coarsest mesh that has the listed cells, from the one that has only level 0. */
PetscErrorCode MeshCreateFromListed(const Mesh *coarsest, const Mesh *listed, Mesh **mesh);
/* Marks the cells of the owned tiles that some rank lists. */
PetscErrorCode MarksCreateFromListed(const Mesh *mesh, const Mesh *listed, Mark *marks[]);
