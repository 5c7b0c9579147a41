/* Files to look at. All is collective, and each rank writes its own cells. */
#pragma once
#include "writer/field.h"
#include "assembly/assembly.h"

typedef struct {
  const Space           *space;
  const Domain          *domain;
  PetscInt               fields;
  const Field           *field;
  PetscBool              estimated;
  const PetscScalar     *estimate; /* for each owned cell */
  const EllipticProblem *elastic;  /* the problem whose displacement the first field is, or NULL */
} Scene;

/* One .vtu file; or, if the name ends in .pvtu, that file and a .vtu file for each rank that has cells. */
PetscErrorCode WriteVTK(const Scene *scene, const char filename[]);
/* One frame, as DMTHBWriteSeries describes it. */
PetscErrorCode WriteSeries(const Scene *scene, const char filename[], PetscInt step, PetscReal time);
/* A mesh on a line or in the plane, which is no curve or surface in space. */
PetscErrorCode WriteSVG(const Mesh *mesh, const Domain *domain, const char filename[]);
