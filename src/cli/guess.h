/* Starting a solve from an earlier solution. */
#pragma once
#include "system.h"

/* A guess comes from a checkpoint, or from the mesh before. */
typedef enum { GUESS_NONE, GUESS_SAVED, GUESS_COARSER } GuessOrigin;

/* For a solver that is set up. Drops a guess that is worse than zero, and tightens the tolerance for one from the mesh before. */
PetscErrorCode GuessPrepare(const LinearSystem *system, GuessOrigin origin);
PetscErrorCode GuessDrop(const LinearSystem *system);
