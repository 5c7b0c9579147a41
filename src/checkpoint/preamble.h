/* The small part of a checkpoint, which every rank reads whole: all but the cells and the fields. docs/file-formats.md has the format. */
#pragma once
#include "checkpoint/archive.h"
#include "reader/splinefile.h"

typedef struct {
  BasisFile basis; /* without boxes */
  PetscInt  dof, sides, admissibility[2];
} Preamble;

/* Collective. The caller frees the basis, of which nothing is left after an error. */
PetscErrorCode PreambleRead(Archive *archive, Preamble *preamble);
PetscErrorCode PreambleWrite(Archive *archive, const Preamble *preamble);
