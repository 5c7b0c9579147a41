/* The small part of a checkpoint, which every rank reads whole: all but the cells and the fields. docs/file-formats.md has the format.

   All versions are read, and only the newest is written. */
#pragma once
#include "checkpoint/archive.h"
#include "geometry/domain.h"
#include "geometry/spline.h"
#include "space/space.h"

typedef enum { NO_CUT, FREE_CUT, DIRICHLET_CUT } CutKind;

/* A zeroed Preamble is empty. A further trait of the space gets a member here, and lines in the functions of preamble.c that have
   "Traits" in their names. */
typedef struct {
  PetscInt  dim, patches;
  Spline   *basis;     /* of each patch: the level-0 knots, clamped and on [0,1], and no points */
  SideSet  *dirichlet; /* of each patch */
  Domain   *domain;    /* as the file has it: the interfaces have not been held against the maps */
  PetscBool truncated, rational;
  CutKind   cut;
  PetscInt  dof, admissibility[2];
} Preamble;

/* The caller fills in the components and the admissibility, which a Space does not know. */
PetscErrorCode PreambleCreate(const Space *space, Domain *domain, Preamble *preamble);
PetscErrorCode PreambleFree(Preamble *preamble);
/* Collective. Both set archive->version. Nothing is left of the preamble after an error. */
PetscErrorCode PreambleRead(Archive *archive, Preamble *preamble);
PetscErrorCode PreambleWrite(Archive *archive, const Preamble *preamble);
/* No less than the numbers that PreambleWrite writes, with room for HDF5's own data. */
PetscInt64 PreambleBoundNumbers(const Space *space, const Domain *domain);
/* Names what makes the B-splines of the preamble other than those of the space; NULL if nothing does. */
const char *PreambleCompare(const Preamble *preamble, const Space *space);
/* Refuses the file unless its knots match across these interfaces, which need not be its own. */
void PreambleCheckInterfaces(Archive *archive, const Preamble *preamble, const Connectivity *connectivity);
