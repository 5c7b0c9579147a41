/* The solution at the points of -probe, and the reactions of the supports. */
#pragma once
#include "numbers.h"

/* A zeroed Findings is empty. The arrays are laid out as the library fills them. */
typedef struct {
  PetscInt         coordinates, dof, probes;
  const PetscReal *x;
  PetscScalar     *value, *gradient, *stress; /* on rank 0; the last is NULL for diffusion */
  PetscInt         boundaries;                /* 0 if the reactions are not wanted */
  PetscBool       *supported;
  PetscScalar     *force;
} Findings;

/* Collective. Refuses points outside the domain. FindingsFree follows, also after an error. */
PetscErrorCode FindingsCreate(DM dm, const NumberList *points, PetscBool elastic, PetscBool reactions, Findings *findings);
PetscErrorCode FindingsFree(Findings *findings);
/* Collective. */
PetscErrorCode FindingsUpdate(Findings *findings, DM dm, Vec solution);
/* A line for each probe. */
void FindingsPrint(const Findings *findings);
/* Further members of an object. */
void FindingsPutJSON(const Findings *findings, FILE *file);
