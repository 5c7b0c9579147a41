/* From physical points to patches and parameters. */
#pragma once
#include "geometry/domain.h"

typedef struct {
  PetscReal u[3], x[3];
} StartPoint;

/* What the inversion of a patch keeps from one point to the next. It is ready with `nurbs` and `rough` set and the rest zeroed; free `start`. */
typedef struct {
  const Nurbs *nurbs;
  PetscBool    rough; /* whether a few digits of the distance will do, and a near point may be missed now and then */
  PetscReal    resolution;
  PetscInt     starts;
  StartPoint  *start; /* samples of the map, which are taken when they are first needed */
} PatchInverse;

/* inverse.c */
/* The parameters of the point of the patch that is nearest to x, as far as a local search finds it, and its distance. */
PetscErrorCode PatchInvert(PatchInverse *inverse, const PetscReal x[3], PetscReal u[3], PetscReal *distance);

/* search.c */
typedef struct {
  PetscInt          patches;
  struct PatchNode *node;
} PatchTree;

PetscErrorCode PatchTreeCreate(const Domain *domain, PetscBool rough, PatchTree *tree);
PetscErrorCode PatchTreeFree(PatchTree *tree);
/* The nearest patch other than `own` that lies within `reach` of x, or -1. */
PetscErrorCode PatchTreeFindOther(PatchTree *tree, const PetscReal x[3], PetscReal reach, PetscInt own, PetscInt *other);
/* PatchInvert among all patches, for n points of domain->coordinates entries. Each gets dim parameters. `patch` and `inside` may be NULL. */
PetscErrorCode DomainInvert(const Domain *domain, PetscInt n, const PetscReal x[], PetscInt patch[], PetscReal u[], PetscBool inside[]);
