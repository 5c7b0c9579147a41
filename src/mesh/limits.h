/* Refusing what is too large or too deep before it takes memory. The preconditioner numbers the functions of all levels, so it is the
   cells or functions of all levels, times the components, that PetscInt must be able to count. A mesh is also refused if there is
   no memory for its space. All is collective. */
#pragma once
#include "mesh/mesh.h"

PetscErrorCode CheckCountable(MPI_Comm comm, PetscReal count);
PetscErrorCode CheckLevelCount(MPI_Comm comm, PetscInt levels);
/* For the mesh with so many more refined cells. */
PetscErrorCode MeshCheckGrowth(const Mesh *mesh, PetscReal refined);
/* For the mesh after MeshRefineBoxes and so many uniform refinements. Very many boxes may pass although they are too large together. */
PetscErrorCode MeshCheckPlan(const Mesh *mesh, PetscInt n, const LevelBox boxes[], PetscInt refinements, PetscInt dof);
/* The same without regard to memory. Gives a lower bound on the cells of all levels. */
PetscErrorCode MeshCountPlan(const Mesh *mesh, PetscInt n, const LevelBox boxes[], PetscInt refinements, PetscInt dof, PetscReal *cells);
