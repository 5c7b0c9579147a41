/* A domain: NURBS patches of one dimension in one space, the interfaces between them, and its boundaries. It never changes once a DM has
   been set up on it. */
#pragma once
#include "geometry/parts.h"

/* A function that the user gives, as DMTHBLevelSetFn. */
typedef struct {
  PetscErrorCode (*call)(PetscInt dim, PetscInt n, const PetscReal x[], PetscReal value[], void *context);
  void *context;
} LevelSet;

typedef struct {
  PetscInt      references;
  char          name[256];        /* for messages: its file */
  PetscInt      dim, coordinates; /* the parametric and the physical dimension */
  PetscInt      patches;
  Nurbs       **patch;
  Connectivity *connectivity;
  PetscInt      boundaries; /* the numbers by which users name outer sides, which are from 1 to this */
  PetscInt (*boundary)[6];  /* that number, by patch and side; 0 if the side is glued, or has collapsed inside the domain */
  PetscBool rational;       /* whether the basis is divided by the weight functions; see weights.h */
  LevelSet  levelSet;       /* if it has `call`, the domain is trimmed to where that is negative; see src/trim */
} Domain;

/* With the cut, which comes after the others. */
static inline PetscInt DomainCountBoundaries(const Domain *domain)
{
  return domain->boundaries + (domain->levelSet.call != NULL);
}

/* The number of the boundary of a side of a patch, which may be CUT_SIDE; 0 if there is none. */
static inline PetscInt DomainBoundary(const Domain *domain, Index patch, PetscInt side)
{
  if (side == CUT_SIDE) return domain->levelSet.call ? domain->boundaries + 1 : 0;
  return domain->boundary[patch][side];
}

/* Takes references to the patches, and the name of the first. No side is glued, and each is a boundary of its own, in order. */
PetscErrorCode DomainCreate(PetscInt patches, Nurbs *const patch[], Domain **domain);
Domain        *DomainReference(Domain *domain);
PetscErrorCode DomainDestroy(Domain **domain);
/* The parts that would give this domain. The caller frees them. */
PetscErrorCode DomainGetParts(const Domain *domain, DomainParts *parts);
/* Whether some patches have the control points of the domain's. */
PetscBool DomainHasPatches(const Domain *domain, PetscInt patches, Nurbs *const patch[]);
/* Gives parts with such patches the interfaces of the domain in place of their own. Their boundaries lose the sides that are no outer ones there. */
PetscErrorCode DomainGiveInterfaces(const Domain *domain, DomainParts *parts);
