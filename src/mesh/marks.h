/* Marking cells, also those of other ranks. */
#pragma once
#include "mesh/mesh.h"

/* Marks are an array like the states of the owned tiles, with 1 for a marked cell. The caller frees them. */
typedef unsigned char Mark;

/* Marks the owned active cells with the given numbers, or all of them if n is negative. */
PetscErrorCode MarksCreate(const Mesh *mesh, PetscInt n, const PetscInt cells[], Mark *marks[]);
void           MarksAddRefined(const Mesh *mesh, Mark marks[]);
/* Sends a box to the ranks that own a part of it. */
PetscErrorCode MarksPostBox(const Mesh *mesh, Post *post, const LevelBox *box);
/* Delivers the boxes, and sets to `mark` those of their cells that are in the given state. */
PetscErrorCode MarksReceiveBoxes(const Mesh *mesh, Post *post, State state, Mark mark, Mark marks[]);
