/* Files that describe a domain or a hierarchical basis. The format is told from the content. */
#pragma once
#include "spline/box.h"
#include "geometry/parts.h"

/* A (T)HB basis as a file gives it. */
typedef struct {
  PetscInt    dim, degree[3];
  PetscInt    count[3]; /* of the level-0 knots, which are clamped and scaled to [0,1] */
  PetscReal  *knots[3];
  PetscBool   truncated;
  PetscInt    boxes;
  LevelBox   *box;      /* as in Spline */
  DomainParts geometry; /* one patch: the file's own, or else the box of the knot ranges */
} BasisFile;

/* Collective; rank 0 opens the file. `choice` counts the file's geometries or bases from 0; PETSC_DECIDE takes the only
   basis or domain, or all geometries as one domain. After an error there is nothing to destroy. */
PetscErrorCode ReadGeometry(MPI_Comm comm, const char filename[], PetscInt choice, DomainParts *parts);
PetscErrorCode ReadBasis(MPI_Comm comm, const char filename[], PetscInt choice, BasisFile *basis);
PetscErrorCode BasisFileFree(BasisFile *basis);
