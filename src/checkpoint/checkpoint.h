/* The large part of a checkpoint, the cells and the fields, of which each rank reads and writes a slab. All is collective, and
   raises the faults of the Archive, whose preamble has been read or written. */
#pragma once
#include "writer/field.h"
#include "checkpoint/preamble.h"

/* cells.c */
/* The caller destroys the mesh, also after an error. */
PetscErrorCode CheckpointReadMesh(Archive *archive, Multipatch *multipatch, PetscInt tile, Mesh **mesh);
PetscErrorCode CheckpointWriteMesh(Archive *archive, const Mesh *mesh);
/* Names what makes the basis functions of the file other than those of the space; NULL if nothing does. */
PetscErrorCode CheckpointCompare(Archive *archive, const Preamble *preamble, const Space *space, const char *difference[]);

/* fields.c */
/* Whether the file has a field of this name with that many components. */
PetscBool CheckpointHasField(Archive *archive, const char name[], PetscInt dof);
/* Sets the coefficients that the file has. It was written with the given Dirichlet sides of each patch, which need not be those of the space. */
PetscErrorCode CheckpointReadField(Archive *archive, const Space *space, const SideSet sides[], Field *field);
PetscErrorCode CheckpointWriteField(Archive *archive, const Space *space, const Field *field);
