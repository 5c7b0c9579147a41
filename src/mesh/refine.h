/* New meshes from old: refinement and coarsening, and the strict admissibility that they keep. All is collective. */
#pragma once
#include "mesh/admissibility.h"

/* Refines the cells, given as for MarksCreate, and those that the grading adds. */
PetscErrorCode MeshRefine(const Mesh *mesh, Grading grading, PetscInt n, const PetscInt cells[], Mesh **fine);
/* Replaces the mesh by one that has at least the level of each box on its cells. Any rank may give any box. */
PetscErrorCode MeshRefineBoxes(Mesh **mesh, PetscInt n, const LevelBox boxes[]);
/* Reactivates the cells whose children are all given, unless the grading needs them refined; counts those in *skipped. */
PetscErrorCode MeshCoarsen(const Mesh *mesh, Grading grading, PetscInt n, const PetscInt cells[], Mesh **coarse, PetscInt *skipped);
