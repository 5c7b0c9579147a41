/* New meshes from old: refinement and coarsening, and the strict admissibility that they keep. All is collective. */
#pragma once
#include "mesh/mesh.h"

typedef enum { GRADING_NONE, GRADING_T, GRADING_H } GradingType;

/* Strict T- or H-admissibility of class m. */
typedef struct {
  GradingType type;
  PetscInt    m;
} Grading;

/* Marks are an array like the states of the owned tiles, with 1 for a marked cell. The caller frees them. */
typedef unsigned char Mark;

/* marks.c */
/* Marks the owned active cells with the given numbers, or all of them if n is negative. */
PetscErrorCode MarksCreate(const Mesh *mesh, PetscInt n, const PetscInt cells[], Mark *marks[]);
void           MarksAddRefined(const Mesh *mesh, Mark marks[]);
/* Sends a box to the ranks that own a part of it. */
PetscErrorCode MarksPostBox(const Mesh *mesh, Post *post, const LevelBox *box);
/* Delivers the boxes, and sets to `mark` those of their cells that are in the given state. */
PetscErrorCode MarksReceiveBoxes(const Mesh *mesh, Post *post, State state, Mark mark, Mark marks[]);

/* grading.c */
/* Posts the cells that must be refined wherever the selected cells of a level are. */
PetscErrorCode GradingPostRequired(const Mesh *mesh, Grading grading, PetscInt level, const Mark selected[], Post *post);
/* The least m >= 2 for which the mesh is strictly admissible of the given type. */
PetscErrorCode MeshGetClass(const Mesh *mesh, GradingType type, PetscInt *m);
/* On how many coarser levels a rank needs ghosts, for the THB (type T) or the HB basis (type H). With all levels, the owners of the
   coarsest tiles would serve every rank. */
PetscErrorCode MeshGetDepth(const Mesh *mesh, GradingType type, PetscInt *depth);

/* refine.c */
/* Refines the cells, given as for MarksCreate, and those that the grading adds. */
PetscErrorCode MeshRefine(const Mesh *mesh, Grading grading, PetscInt n, const PetscInt cells[], Mesh **fine);
/* Replaces the mesh by one that has at least the level of each box on its cells. Any rank may give any box. */
PetscErrorCode MeshRefineBoxes(Mesh **mesh, PetscInt n, const LevelBox boxes[]);
/* Reactivates the cells whose children are all given, unless the grading needs them refined; counts those in *skipped. */
PetscErrorCode MeshCoarsen(const Mesh *mesh, Grading grading, PetscInt n, const PetscInt cells[], Mesh **coarse, PetscInt *skipped);
