/* The model meshes, made by the program's own code. */
#pragma once
#include "support/steps.h"
#include "cli/models.c" // NOLINT(bugprone-suspicious-include)

typedef struct {
  ModelMesh   mesh;
  int         dim, degree, levels;
  const char *admissible;
  int         m;
  const char *basis;
} Model;

/* On several ranks the tiles are small. Without a geometry file, the domain is the unit cube. */
static inline PetscErrorCode CreateModel(const Model *model, const char geometry[], DM *dm)
{
  char         text[256];
  PetscOptions options;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(text, sizeof(text),
                          "-dm_thb_dim %d -dm_thb_degree %d -dm_thb_admissible %s -dm_thb_admissible_class %d -dm_thb_basis %s", model->dim,
                          model->degree, model->admissible, model->m, model->basis));
  PetscCall(UseOptions(text, &options));
  PetscCall(DMTHBCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMTHBSetGeometryFile(*dm, geometry, PETSC_DECIDE));
  if (PetscGlobalSize > 1) PetscCall(DMTHBSetTileSize(*dm, PetscGlobalSize == 2 && model->dim < 3 ? 2 : 4));
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(ModelDescribe(model->mesh, *dm));
  PetscCall(DMSetUp(*dm));
  PetscCall(ModelRefine(model->mesh, model->levels, dm));
  PetscCall(DropOptions(&options));
  PetscFunctionReturn(PETSC_SUCCESS);
}
