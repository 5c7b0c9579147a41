/* The model meshes, which each patch gets in its own parameters. */
#pragma once
#include "library.h"

typedef enum { MESH_UNIFORM, MESH_CORNER, MESH_THIRD, MESH_FRONT, MESH_POINT } ModelMesh;

extern const char *const ModelMeshes[];

/* Gives a DM that is not yet set up the level 0 of a model mesh, unless the options do. */
PetscErrorCode ModelDescribe(ModelMesh mesh, DM dm);
/* Gives the DM the grading of the model, unless the options do, and replaces it until it has that many levels. */
PetscErrorCode ModelRefine(ModelMesh mesh, PetscInt levels, DM *dm);
