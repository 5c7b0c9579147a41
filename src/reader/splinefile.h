/* Files that describe a domain or a hierarchical basis. The format is told from the content. */
#pragma once
#include "geometry/parts.h"
#include "geometry/spline.h"

/* A zeroed one is empty. The patch of a basis is the file's own, or else the box of its knot ranges. */
typedef struct {
  Spline      spline; /* the patch or basis that is being read; in the end the last one, clamped and scaled to [0,1] */
  DomainParts parts;
} FileContents;

/* Collective; rank 0 opens the file. `choice` counts the file's geometries or bases from 0; PETSC_DECIDE takes the only
   basis or domain, or all geometries as one domain. After an error there is nothing to destroy. */
PetscErrorCode ReadGeometry(MPI_Comm comm, const char filename[], PetscInt choice, DomainParts *parts);
PetscErrorCode ReadBasis(MPI_Comm comm, const char filename[], PetscInt choice, FileContents *contents);
PetscErrorCode FileContentsFree(FileContents *contents);
