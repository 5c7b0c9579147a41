/* Meshes that are strictly admissible; admissibility.c has the definition. */
#pragma once
#include "mesh/marks.h"

typedef enum { GRADING_NONE, GRADING_T, GRADING_H } GradingType;

/* Strict T- or H-admissibility of class m. */
typedef struct {
  GradingType type;
  PetscInt    m;
} Grading;

/* Posts the cells that must be refined wherever the selected cells of a level are. */
PetscErrorCode PostRequiredCells(const Mesh *mesh, Grading grading, PetscInt level, const Mark selected[], Post *post);
/* Collective. The least class m >= 2 of the given type that the mesh has, or `most` if that is less. */
PetscErrorCode MeshGetClass(const Mesh *mesh, GradingType type, PetscInt most, PetscInt *m);
